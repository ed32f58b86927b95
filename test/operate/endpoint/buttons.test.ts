import { buttonsFor } from '../../../src/adapters/destinations/slack/buttons';
import { MINUTE, SECOND } from '../../../src/lib/time';
import type { Alert } from '../../../src/model/alert';
import { T0 } from '../../support/events';
import { aMessage } from '../../support/messages';
import { type Service, startService } from '../../support/services/server';
import { rigs } from '../../adapters/destinations/rig';
import { anEndpoint, APP, ID, signedBySlack, slackPress } from './rig';

let slack: Service;
beforeEach(async () => (slack = await startService(() => ({ status: 200 }))));
afterEach(() => slack.close());

const told = () => slack.requests.map(({ body }) => JSON.parse(body));

const press = (action_id: string, options = {}) => slackPress(action_id, { responseUrl: slack.url, ...options });

async function setUp(apps: Record<string, object> = { security: {} }) {
  const destinations = Object.fromEntries(Object.entries(apps).map(([name, app]) => [name, { ...APP, ...app }]));
  const endpoint = await anEndpoint({ destinations });
  return { ...endpoint, handle: async (request: any) => (await endpoint.request(request)).status };
}

test('the buttons that a message carries acknowledge, silence and resolve its alert with a verdict', async () => {
  const app = await rigs['slack-app']({ signingSecret: APP.signingSecret });
  await app.send(aMessage({ id: ID }));
  const { block_id, elements } = app.received[0]!.blocks.find(({ type }) => type === 'actions');
  const [acknowledge, resolve, silence] = elements.map(({ action_id, value, options }: any) =>
    press(action_id, { block_id, value, selected: options?.[1].value }),
  );

  const { handle, state } = await setUp({ [block_id]: {}, other: { allowedUsers: ['U0BOSS'] } });
  expect([await handle(acknowledge), await handle(silence), await handle(resolve)]).toEqual([200, 200, 200]);
  const { stored, silences, woken } = await state();
  const by = 'grâce (Slack U0ONCALL)';
  expect(stored.alert).toMatchObject({ status: 'resolved', verdict: 'false-positive' });
  expect(stored.details.history).toMatchObject(
    ['acknowledged', 'silenced', 'resolved'].map((action) => ({ action, by })),
  );
  expect(silences).toMatchObject([
    { where: { rule: ['member_removed'], actor: ['ada@example.com'] }, expires_at: '2026-03-02T16:00:00.000Z' },
  ]);
  expect(woken).toEqual([ID, ID, ID]);
  expect(told()).toEqual([
    {
      response_type: 'ephemeral',
      replace_original: false,
      text: expect.stringContaining(`silence remove ${silences[0]!.id}`),
    },
  ]);
});

const withHeader = (name: string, value?: string) => ({
  ...press('resolve'),
  headers: { ...press('resolve').headers, [name]: value },
});

test.each([
  ['signed with another secret', () => press('resolve', { secret: 'guess' })],
  ['signed with an empty secret', () => press('resolve', { secret: '' })],
  ['changed after signing', () => ({ ...press('acknowledge'), rawBody: press('resolve').rawBody })],
  ['over five minutes old', () => press('resolve', { at: T0 - 5 * MINUTE - SECOND })],
  ['from the future', () => press('resolve', { at: T0 + 5 * MINUTE + SECOND })],
  ['with its timestamp moved', () => withHeader('X-Slack-Request-Timestamp', String(T0 / SECOND + 1))],
  ['with a timestamp that is no number', () => press('resolve', { at: NaN })],
  ['with no signature', () => withHeader('X-Slack-Signature')],
  ['with a short signature', () => withHeader('X-Slack-Signature', 'v0=ab')],
])('a request %s changes nothing', async (_, request) => {
  const { handle, state } = await setUp();
  const before = await state();
  expect(await handle(request())).toBe(401);
  expect(await state()).toEqual(before);
  expect(told()).toEqual([]);
});

test('a request counts once, even when its replay comes at the same moment or in other letters', async () => {
  const { handle, state } = await setUp();
  const request = press('silence');
  expect((await Promise.all([handle(request), handle(request)])).sort()).toEqual([200, 409]);
  const shouted = `v0=${request.headers['X-Slack-Signature'].slice(3).toUpperCase()}`;
  expect(await handle({ ...request, headers: { ...request.headers, 'X-Slack-Signature': shouted } })).toBe(401);
  expect((await state()).silences).toHaveLength(1);
});

test('only allowedUsers may press, and anyone else is told why not', async () => {
  const { handle, state } = await setUp({ security: { allowedUsers: ['U0ONCALL'] } });
  const before = await state();
  expect(await handle(press('resolve', { user: 'U0GUEST' }))).toBe(403);
  expect(await state()).toEqual(before);
  expect(told()[0].text).toContain('U0GUEST, is not in allowedUsers');
  expect(await handle(press('resolve'))).toBe(200);
});

test("a request cannot borrow the open list of another app's destination, or of one that is gone", async () => {
  process.env.OTHER = 'other';
  const { handle } = await setUp({
    security: { allowedUsers: ['U0BOSS'] },
    open: { signingSecret: { env: 'OTHER' } },
    twin: {},
  });
  expect(await handle(press('resolve', { block_id: 'open' }))).toBe(403);
  expect(await handle(press('resolve', { block_id: 'renamed' }))).toBe(403);
});

test('with no signing secret configured, nothing is accepted', async () => {
  const { handle } = await setUp({ security: { signingSecret: undefined } });
  expect(await handle(press('resolve'))).toBe(401);
});

test('a rotated secret is picked up, but forgeries cause one fresh read a minute', async () => {
  const { handle, clock } = await setUp();
  expect(await handle(press('resolve', { secret: 'guess' }))).toBe(401);
  process.env.SIGNING = 'second';
  expect(await handle(press('resolve', { secret: 'second' }))).toBe(401);
  clock.advance(MINUTE);
  expect(await handle(press('resolve', { secret: 'second' }))).toBe(200);
});

test("an unreadable secret is a fault, not a forgery, and does not stop another app's buttons", async () => {
  const { handle } = await setUp({ broken: { signingSecret: { env: 'NOT_SET' } }, security: {} });
  expect(await handle(press('resolve', { secret: 'unknown' }))).toBe(500);
  expect(await handle(press('resolve'))).toBe(200);
});

test('a signed request for an unknown alert or of another kind changes nothing', async () => {
  const { handle, state } = await setUp();
  const before = await state();
  for (const request of [
    press('silence', { value: 'test' }),
    press('delete'),
    signedBySlack('ssl_check=1'),
    signedBySlack('payload={'),
  ]) {
    expect(await handle(request)).toBe(200);
  }
  expect(await state()).toEqual(before);
  expect(told()).toMatchObject([{ text: expect.stringContaining('not stored here') }]);
});

test('the change stands when the notifier cannot be woken', async () => {
  const { handle, state, deps } = await setUp();
  deps.wake = () => Promise.reject(new Error('throttled'));
  expect(await handle(press('acknowledge'))).toBe(200);
  expect((await state()).stored.alert.status).toBe('acknowledged');
});

test('Slack gets its answer though the wake and its own response URL never answer', async () => {
  const { handle, state, deps } = await setUp();
  deps.wake = () => new Promise(() => {});
  slack.failAlways('stall');
  expect(await handle(press('silence'))).toBe(200);
  expect((await state()).silences).toHaveLength(1);
});

test("an older message's Resolve button still resolves, with no verdict", async () => {
  const { handle, state } = await setUp();
  await handle(press('resolve'));
  const { status, verdict } = (await state()).stored.alert;
  expect([status, verdict]).toEqual(['resolved', undefined]);
});

describe('Stop session', () => {
  const inSession = aMessage({ id: ID, events: [{ ...aMessage().alert.events[0]!, session_id: 'abc' }] }).alert;
  const stopButton = (alert: Alert, canStop: boolean) =>
    (buttonsFor(alert, 'security', { canStop })[0]!.elements as any[]).find(
      (each) => each.action_id === 'stop-session',
    );

  test('asks first, and is offered only where it could work', () => {
    expect(stopButton(inSession, true).confirm.title.text).toBe('Stop this Devin session?');
    expect([stopButton(inSession, false), stopButton(aMessage().alert, true)]).toEqual([undefined, undefined]);
  });

  test.each([
    ['someone in allowedUsers', ['U0ONCALL'], 200, [{ alertId: ID, by: 'grâce (Slack U0ONCALL)' }]],
    ['nobody else', ['U0BOSS'], 403, []],
    ['nobody where there is no list', undefined, 403, []],
  ])('is passed on for %s', async (_, allowedUsers, status, expected) => {
    const { handle, deps } = await setUp({ security: { allowedUsers } });
    const passed: unknown[] = [];
    deps.startStopping = async (request) => void passed.push(request);
    expect([await handle(press('stop-session')), passed]).toEqual([status, expected]);
  });

  test('says so when it cannot be passed on', async () => {
    const { handle, deps, clock } = await setUp({ security: { allowedUsers: ['U0ONCALL'] } });
    await handle(press('stop-session'));
    deps.startStopping = () => Promise.reject(new Error('throttled'));
    await handle(press('stop-session', { at: clock.now() + SECOND }));
    expect(told().map(({ text }) => text)).toEqual([
      expect.stringContaining('devin.responseKey'),
      expect.stringContaining('may not have got through'),
    ]);
  });
});
