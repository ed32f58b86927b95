import { createLookups, type LookupOptions } from '../../../src/adapters/devin/lookups';
import { createSecrets } from '../../../src/config/secrets';
import { HOUR, MINUTE } from '../../../src/lib/time';
import { FakeClock } from '../../support/clock';
import { serve, SimulatedDevin } from '../../support/devin/devin';
import { anEvent, T0 } from '../../support/events';
import { anAlert } from '../../support/messages';
import { startService } from '../../support/services/server';

const servers: { close(): Promise<void> }[] = [];
afterEach(() => Promise.all(servers.splice(0).map((server) => server.close())));

async function setUp(config: Partial<LookupOptions['devin']> = {}, patienceMs = 10_000) {
  const clock = new FakeClock(T0 + MINUTE);
  const devin = new SimulatedDevin({ clock });
  devin.users.set('user_789', { email: 'bob@example.com', name: 'Bob' });
  const server = await serve(devin);
  servers.push(server);
  process.env.TEST_KEY = devin.apiKey;
  const settings = { url: server.url, api: 'v3' as const, apiKey: { env: 'TEST_KEY' }, lookups: true, ...config };
  return { clock, devin, lookUp: createLookups({ devin: settings, secrets: createSecrets(clock), clock, patienceMs }) };
}

const removing = (...ids: string[]) => anAlert({ events: ids.map((id) => anEvent({ target_user_id: id })) });

function violation(devin: SimulatedDevin, id: string, action_taken: string) {
  const data = { session_id: 'devin-1', offending_event_id: id };
  devin.add({ action: 'ai_guardrail_violation', at: T0, data, violation: { action_taken } });
  return anEvent({ action: 'ai_guardrail_violation', ...data });
}

test('names the target, and an actor who has no email', async () => {
  const { devin, lookUp } = await setUp();
  devin.users.set('okta|a/b', { email: 'eve@example.com' });
  const event = anEvent({ actor: 'okta|a/b', user_id: 'okta|a/b', target_user_id: 'user_789', service_user_id: 's1' });
  expect(await lookUp(anAlert({ events: [event] }))).toEqual({
    names: { 'okta|a/b': 'eve@example.com', user_789: 'Bob (bob@example.com)' },
  });
  expect(devin.requests).toHaveLength(2);
});

test('asks once an hour for a name, however many alerts want it at once', async () => {
  const { clock, devin, lookUp } = await setUp();
  await Promise.all([lookUp(anAlert()), lookUp(anAlert())]);
  clock.advance(HOUR - 1);
  await lookUp(anAlert());
  expect(devin.requests).toHaveLength(1);
  clock.advance(1);
  await lookUp(anAlert());
  expect(devin.requests).toHaveLength(2);
});

test('asks about five users at most, and an unknown one does not stop the next', async () => {
  const { devin, lookUp } = await setUp();
  expect(await lookUp(removing('..', 'a', 'b', 'c', 'd', 'e', 'f'))).toEqual({ names: {} });
  expect(devin.requests.map(({ pathname }) => pathname.at(-1)).sort()).toEqual(['a', 'b', 'c', 'd', 'e']);
  expect((await lookUp(anAlert())).names).toHaveProperty('user_789');
});

test("gives what the guardrail did to this alert's messages, the mildest of them, and nothing else", async () => {
  const { devin, lookUp } = await setUp();
  violation(devin, 'unrelated', 'log_only');
  const events = [violation(devin, 'first', 'block_message'), violation(devin, 'second', 'warn_user')];
  expect(await lookUp(anAlert({ events: events.slice(0, 1) }))).toEqual({
    names: {},
    guardrailAction: 'block_message',
  });
  expect(await lookUp(anAlert({ events }))).toEqual({ names: {}, guardrailAction: 'warn_user' });
  const unlisted = anEvent({ ...events[0], audit_log_id: 'late', offending_event_id: 'late' });
  expect(await lookUp(anAlert({ events: [events[0]!, unlisted] }))).toEqual({ names: {} });
});

test('finds users under other spellings, and no service user', async () => {
  const { devin, lookUp } = await setUp();
  const data = [
    { member: { id: 'a' } },
    { data: { user_id: 'b' } },
    { target_user_ids: ['c'] },
    { service_user: { id: 'd' } },
  ];
  for (const id of 'abcd') devin.users.set(id, { email: `${id}@example.com` });
  const { names } = await lookUp(anAlert({ events: data.map((fields) => anEvent(fields)) }));
  expect(Object.keys(names)).toEqual(['a', 'b', 'c']);
});

test.each([
  ['an id that does not join', { session_id: 'devin-1', offending_event_id: 'other' }],
  ['a session without its prefix', { session_id: '1' }],
  ['a nested session', { session: { id: '1' } }],
  ["v3's name for the message", { event_id: 'first' }],
])('finds what the guardrail did, given %s', async (_, fields) => {
  const { devin, lookUp } = await setUp();
  violation(devin, 'first', 'block_message');
  const elsewhere = { data: { session_id: 'devin-2' }, violation: { action_taken: 'log_only' } };
  devin.add({ action: 'ai_guardrail_violation', at: T0, ...elsewhere });
  const events = [anEvent({ action: 'ai_guardrail_violation', ...fields })];
  expect((await lookUp(anAlert({ events }))).guardrailAction).toBe('block_message');
  expect(devin.requests[0].searchParams.has('session_id')).toBe(false);
});

test("gives the title of any event's session, and asks for no name that the event has", async () => {
  const { devin, lookUp } = await setUp();
  devin.sessions.set('devin-1', { user_id: 'user_1', title: 'Fix the build' });
  const events = [anEvent({ user_id: 'user_1', user_email: 'eve@example.com', session_id: '1' })];
  expect((await lookUp(anAlert({ events }))).sessions).toEqual({
    1: { owner: 'eve@example.com', title: 'Fix the build' },
  });
  expect(devin.requests).toHaveLength(1);
});

describe('an event with no user', () => {
  const inSession = (session_id: string) =>
    anAlert({ events: [anEvent({ actor: 'unknown', user_id: null, session_id })] });

  test.each(['devin-1', '1'])('gets the owner of its session, %s, by name or else by id', async (id) => {
    const { clock, devin, lookUp } = await setUp();
    devin.sessions.set('devin-1', { user_id: 'user_789', title: 'Fix the build' });
    devin.permissions.delete('ViewAccountMembership');
    expect((await lookUp(inSession(id))).sessions).toEqual({ [id]: { owner: 'user_789', title: 'Fix the build' } });
    devin.permissions.add('ViewAccountMembership');
    clock.advance(HOUR);
    expect((await lookUp(inSession(id))).sessions[id].owner).toBe('Bob (bob@example.com)');
  });

  test('an odd id is not asked about, and a session that is gone holds up others only briefly', async () => {
    const { clock, devin, lookUp } = await setUp();
    devin.sessions.set('devin-2', { service_user_id: 'service-user-ci' });
    expect([await lookUp(inSession('../x')), devin.requests]).toEqual([{ names: {} }, []]);
    expect(await lookUp(inSession('gone'))).toEqual({ names: {} });
    clock.advance(5 * MINUTE);
    expect((await lookUp(inSession('2'))).sessions).toEqual({ 2: { owner: 'service-user-ci' } });
  });
});

test('a key that may not read members is not tried again for an hour, and still reads guardrails', async () => {
  const { clock, devin, lookUp } = await setUp();
  devin.permissions.delete('ViewAccountMembership');
  await lookUp(removing('a'));
  clock.advance(HOUR - 1);
  await lookUp(removing('b'));
  expect(devin.requests).toHaveLength(1);
  expect(await lookUp(anAlert({ events: [violation(devin, 'e', 'log_only')] }))).toHaveProperty('guardrailAction');

  devin.permissions.add('ViewAccountMembership');
  clock.advance(1);
  expect((await lookUp(anAlert())).names).toHaveProperty('user_789');
});

test.each(['reset', 'endless', { status: 500 }, { status: 429 }, { status: 200, body: '<html>' }] as const)(
  'a fault (%j) costs one request and no alert',
  async (fault) => {
    const server = await startService(() => fault);
    servers.push(server);
    const { lookUp } = await setUp({ url: server.url });
    expect([await lookUp(removing('a')), await lookUp(removing('b'))]).toEqual([{ names: {} }, { names: {} }]);
    expect(server.requests).toHaveLength(1);
  },
);

test('a missing key costs no alert', async () => {
  const { lookUp } = await setUp({ apiKey: { env: 'NOT_SET' } });
  expect(await lookUp(anAlert())).toEqual({ names: {} });
});

test('does not wait for a slow answer, but keeps it for the next message', async () => {
  const gate = { open: () => {} };
  const opened = new Promise<void>((resolve) => (gate.open = resolve));
  const server = await startService(() => opened.then(() => ({ status: 200, body: { email: 'bob@example.com' } })));
  servers.push(server);
  const { lookUp } = await setUp({ url: server.url }, 20);
  expect(await lookUp(anAlert())).toEqual({ names: {} });

  gate.open();
  while (!(await lookUp(anAlert())).names.user_789) await new Promise((resolve) => setTimeout(resolve, 5));
  expect(server.requests).toHaveLength(1);
});

test.each([{ api: 'v2' as const }, { lookups: false }])('asks nothing with %j', async (config) => {
  const { devin, lookUp } = await setUp(config);
  expect(await lookUp(anAlert())).toEqual({ names: {} });
  expect(devin.requests).toEqual([]);
});
