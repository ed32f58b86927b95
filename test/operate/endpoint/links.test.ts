import { createLinker } from '../../../src/adapters/action-link';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import { acknowledge, reopen, resolve } from '../../../src/operate/on-call';
import { FakeClock } from '../../support/clock';
import { T0 } from '../../support/events';
import { aMessage } from '../../support/messages';
import { anEndpoint, ID } from './rig';

const LINKS = { signingSecret: { env: 'SIGNING' }, url: 'https://example.com/devin/' };
const EMAIL = { type: 'email', to: ['oncall@example.com'] };
const CONFIG = { actionLinks: LINKS, destinations: { oncall: EMAIL, boss: EMAIL } };

async function setUp(...[fields, more]: [Parameters<typeof anEndpoint>[1]?, Parameters<typeof anEndpoint>[2]?]) {
  const endpoint = await anEndpoint({ ...CONFIG, name: 'Acme EU', orgs: { 'org-1': 'Payments' } }, fields, more);
  const linkTo = createLinker(LINKS, endpoint.deps);
  const pathTo = async (id = ID, destination = 'oncall') => new URL((await linkTo(id, destination))!).pathname;
  const read = async (id = ID) => {
    const { body } = await endpoint.request({ method: 'GET', path: await pathTo(id) });
    return body.replace(/<style>.*<\/style>|<[^>]+>/gs, ' ').replace(/\s+/g, ' ');
  };
  return { ...endpoint, pathTo, read, path: await pathTo() };
}

test('opening a link changes nothing, and a POST acknowledges once, by link and by name', async () => {
  const { request, read, state, path, logged } = await setUp();
  const before = await state();
  for (const method of ['GET', 'HEAD', 'OPTIONS', 'PUT']) expect((await request({ method, path })).status).toBe(200);
  expect(await state()).toEqual(before);

  const { status, headers } = await request({ path, rawBody: 'name=Gr%C3%A2ce%0A&action=resolve' });
  expect([status, new URL(headers.location!, `https://example.com${path}`).pathname]).toEqual([303, path]);
  await request({ path, rawBody: 'name=Late' });
  expect(await read()).toMatch(/Escalation has stopped.*Grâce/);
  const { stored, woken } = await state();
  expect(stored.alert.status).toBe('acknowledged');
  expect(stored.details.history).toMatchObject([{ by: 'link sent to oncall (name given: Grâce)' }]);
  expect(woken).toEqual([ID]);
  expect(logged.join()).not.toContain(path.slice(-32));
});

test('a link does not undo a resolution', async () => {
  const { request, read, state, path, deps } = await setUp();
  await resolve(deps, ID, 'bo');
  const before = await state();
  await request({ path });
  expect(await read()).toMatch(/Resolved by bo/);
  expect(await state()).toEqual(before);
});

const escalation = { destination: 'boss', step: 15 * MINUTE, notBefore: T0 + 15 * MINUTE, mention: [] };

test('a form from before a reopening acknowledges nothing, and the page says who reopened it and why', async () => {
  const { request, read, state, path, deps } = await setUp({}, { deliveries: [escalation] });
  const formOf = async () =>
    `opening=${/name="opening" value="(\d+)"/.exec((await request({ method: 'GET', path })).body)![1]}`;
  const stale = await formOf();
  await request({ path, rawBody: stale });
  await resolve(deps, ID, 'bo');
  await reopen(deps, ID, 'cy', 'it was real');
  const before = await state();
  expect((await request({ path, rawBody: stale })).headers.location).toMatch(/#changed$/);
  expect(await state()).toEqual(before);
  expect(await read()).toMatch(/Reopened by cy .*: it was real Escalates to boss in 15m/);

  await request({ path, rawBody: await formOf() });
  expect((await state()).stored.alert.status).toBe('acknowledged');
});

test('the page gives the age of the event, not of the alert, and why its level was lowered', async () => {
  const { read, clock } = await setUp({ routine: 'ada does this weekly.' }, { raisedAt: T0 + 5 * HOUR });
  clock.advance(5 * HOUR);
  expect(await read()).toMatch(/Happened 5h ago 2026-03-02 12:00:00 UTC ada does this weekly.* Acknowledge/);
});

test('an acknowledged page names what still escalates, but not the events of another team', async () => {
  const PART = ID.replace('0', 'a');
  const { read, state, deps } = await setUp({ title: 'Campaign', related: [PART] } as object, {
    deliveries: [escalation],
  });
  const { stored } = await state();
  const alert = { ...aMessage({ id: PART, title: 'Port exposed', summary: 'theirs alone' }).alert };
  await deps.store.alerts.update(PART, () => ({
    ...stored,
    alert,
    deliveries: [{ ...escalation, destination: 'web' }],
  }));

  await acknowledge(deps, PART, 'bo');
  expect(await read(PART)).toMatch(/Acknowledged, but 1 related alert is still escalating.*Part of.*Campaign/);
  await reopen(deps, PART, 'bo');
  await acknowledge(deps, ID, 'bo');
  const text = await read();
  expect(text).toMatch(new RegExp(`still escalating.*Port exposed. Escalates to web in 15m.*alerts ack ${PART}`));
  expect(text).not.toMatch(/Escalation has stopped|theirs alone/);
  await acknowledge(deps, PART, 'bo');
  expect(await read()).toContain('Escalation has stopped');
});

test('every link that is altered, expired or recalled gets one and the same page', async () => {
  const { request, state, path, pathTo, clock, deps } = await setUp();
  const before = await state();
  const start = path.lastIndexOf('/') + 1;
  const altered = [...path.slice(start)].map(
    (letter, at) => path.slice(0, start + at) + (letter === '1' ? '2' : '1') + path.slice(start + at + 1),
  );
  const others = [path.replace('oncall', 'boss'), path.slice(0, -1), path.slice(0, start), await pathTo(ID, 'removed')];
  const pages = await Promise.all([...altered, ...others].map((each) => request({ path: each })));

  pages.push(await request({ method: 'GET', path: '/devin/ale' }));
  clock.advance(DAY - SECOND);
  expect((await request({ method: 'GET', path })).status).toBe(200);
  clock.advance(SECOND);
  pages.push(await request({ path }));
  clock.advance(-DAY);
  deps.config.actionLinks = undefined;
  pages.push(await request({ path }));

  expect(new Set(pages.map((page) => JSON.stringify(page))).size).toBe(1);
  expect(pages[0]).toMatchObject({ status: 403, body: expect.not.stringContaining('example.com') });
  expect(await state()).toEqual(before);
});

test("the page has names, keeps event text as text, and leaves out the session's title", async () => {
  const markup = '"><script>alert(1)</script> https://evil.example';
  const event = {
    ...aMessage().alert.events[0]!,
    org_id: 'org-1',
    target_user_id: 'user_9',
    session_id: 'abc',
    markup,
  };
  const lookups = { names: { user_9: 'Carol' }, sessions: { abc: { owner: 'Dan', title: 'From the prompt' } } };
  const { request, path } = await setUp({ summary: `user_9 ${markup}`, events: [event] }, { lookups });
  await request({ path, rawBody: `name=${encodeURIComponent(markup)}` });
  const { body, headers } = await request({ method: 'GET', path });
  for (const name of ['Acme EU', 'Payments', 'Carol', 'Dan']) expect(body).toContain(name);
  expect(body).not.toMatch(/<script|From the prompt|https:\/\/evil/);
  expect(headers).toMatchObject({ 'referrer-policy': 'no-referrer', 'cache-control': 'no-store' });
});

test("a test alert's link, and a secret that cannot be read, each say so", async () => {
  const { request, read, pathTo, path, deps, logged } = await setUp();
  expect((await request({ path: await pathTo('test') })).status).toBe(404);
  expect(await read('test-1')).toContain('a test alert');
  expect(await read(ID.replace('0', 'f'))).not.toContain('test');
  deps.config.actionLinks = { signingSecret: { env: 'NOT_SET' } };
  expect(await request({ path })).toMatchObject({ status: 500, body: expect.stringContaining('not acknowledged') });
  expect(logged.join()).toContain('NOT_SET');
});

test('a secret that never answers holds up one message briefly, and links come once it does', async () => {
  jest.useFakeTimers();
  try {
    const clock = new FakeClock();
    const secrets = { read: () => new Promise<string>(() => {}) };
    const linkTo = createLinker(LINKS, { secrets, clock });
    const first = linkTo(ID, 'oncall');
    await jest.advanceTimersByTimeAsync(2 * SECOND);
    expect([await first, await linkTo(ID, 'oncall')]).toEqual([undefined, undefined]);

    for (const read of [async () => 'secret', () => Promise.reject(new Error('throttled'))]) {
      secrets.read = read;
      clock.advance(MINUTE);
      expect(await linkTo(ID, 'oncall')).toMatch(/^https:\/\/example.com\/devin\/alert\/[\w.-]+$/);
    }
  } finally {
    jest.useRealTimers();
  }
});

test('of very many parts, the page finds the last one, which alone still escalates', async () => {
  const related = Array.from({ length: 150 }, (_, n) => `${String(n).padStart(16, 'a')}${ID.slice(16)}`);
  const { read, state, deps } = await setUp({ status: 'acknowledged', related });
  const { stored } = await state();
  const sent = { destination: 'oncall', step: 0, notBefore: T0, mention: [], closed: true };
  for (const id of related) {
    const deliveries = id === related.at(-1) ? [sent, escalation] : [sent];
    await deps.store.alerts.update(id, () => ({ ...stored, alert: aMessage({ id }).alert, deliveries }));
  }
  expect(await read()).toMatch(
    /1 related alert is still escalating.*\(10 of 150, the most urgent first\) HIGH[^·]*·[^·]*Escalates to boss/,
  );
});
