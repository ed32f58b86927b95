import { parseConfig } from '../../../src/config/load';
import { createSecrets } from '../../../src/config/secrets';
import { systemClock } from '../../../src/lib/time';
import { checkResponseKey } from '../../../src/operate/doctor/response-key';
import { stopSession } from '../../../src/operate/stop-session';
import { forThisTest } from '../../support/cli';
import { startPipeline } from '../../support/pipeline';
import { RESPONSE_KEY, startDevinSessions } from './devin-sessions';

/** One alert of these events, as the real detector stores it, and a Devin in which session `abc` runs. */
async function setUp(events: { org_id?: string | null; data: object }[] = [{ data: { session_id: 'abc' } }]) {
  const p = await startPipeline({ env: { RESPONSE_KEY } });
  const devin = forThisTest(await startDevinSessions());
  devin.run('org-1/devin-abc');
  await p.poll();
  for (const event of events) {
    p.clock.advance(1000);
    p.happen('delete_member', event);
  }
  p.clock.advance(1000);
  await p.poll();
  const [{ id }] = await p.alerts('member_removed');
  const settings = { ...p.config.devin, url: devin.url, responseKey: { env: 'RESPONSE_KEY' } };
  async function stop(session?: string) {
    const deps = { ...p, devin: settings, wake: async () => {} };
    const result = await stopSession({ alertId: id, by: 'bo', session }, deps);
    const { history } = (await p.store.alerts.get(id))!.details;
    expect(history.at(-1)).toMatchObject({ action: 'stop-session', by: 'bo', note: result.text });
    expect(JSON.stringify([result, p.logged])).not.toMatch(/cog_|Made from the prompt/);
    return result;
  }
  return { devin, settings, stop };
}

const inSession = (session_id: string, more = {}) => ({ data: { session_id }, ...more });

test('it archives the one session, however the events spell it, and names children that may still run', async () => {
  const { devin, stop } = await setUp([inSession('devin-abc'), { data: { devin_id: 'abc' }, org_id: null }]);
  devin.run('org-1/devin-abc', { child_session_ids: ['kid'] });
  expect(await stop()).toMatchObject({
    outcome: 'stopped',
    text: 'Stopped session devin-abc by archiving it. Devin answered 200 (suspended). Its child sessions may still run: kid.',
  });
  expect(devin.archived()).toEqual(['org-1/devin-abc']);
});

test("of several it stops only the one chosen, which must be the alert's own, past the sample too", async () => {
  const { devin, stop } = await setUp([...Array(21).fill(inSession('first')), inSession('abc')]);
  expect((await stop()).text).toContain('has 2 sessions: first, abc');
  expect((await stop('other')).text).toContain("not one of this alert's: first, abc");
  expect(devin.requests).toEqual([]);
  expect((await stop('devin-abc')).outcome).toBe('stopped');
});

test.each([
  ['no session', [{ data: {} }], 'name no session'],
  ['no organization', [inSession('abc', { org_id: null })], 'abc has no organization'],
  ['two organizations', [inSession('abc'), inSession('abc', { org_id: 'org-2' })], 'org-1, org-2'],
  ['a session id that is a path', [inSession('abc/../other')], 'not safe to send'],
  ['a session id that is only the prefix', [inSession('devin-')], 'not safe to send'],
  ['an organization that is a path', [inSession('abc', { org_id: '..' })], 'not safe to send'],
])('with %s it asks Devin nothing', async (_, events, why) => {
  const { devin, stop } = await setUp(events);
  expect(await stop()).toEqual({ outcome: 'refused', text: expect.stringContaining(why) });
  expect(devin.requests).toEqual([]);
});

test('nothing but an archived session is reported as done', async () => {
  const { devin, settings, stop } = await setUp();
  const answers = [
    [{ status: 403, body: { detail: `No: ${RESPONSE_KEY}` } }, 'refused', 'ManageOrgSessions'],
    [{ status: 404 }, 'refused', 'answered 404'],
    [{ status: 429 }, 'refused', 'Try again'],
    [{ status: 307, headers: { location: `${devin.url}/elsewhere` } }, 'refused', 'answered 307'],
    [{ status: 200, body: { is_archived: false } }, 'refused', 'not archived'],
    [{ status: 200, body: '<html>Sign in</html>' }, 'unknown', 'may still be running'],
    ['echo', 'unknown', 'answered 500'],
    ['reset', 'unknown', 'may still be running'],
  ] as const;
  for (const [fault, outcome, why] of answers) {
    devin.failNext(fault);
    expect(await stop()).toMatchObject({ outcome, text: expect.stringContaining(why) });
  }
  expect(devin.requests).toHaveLength(answers.length);

  const gone = await startDevinSessions();
  await gone.close();
  settings.url = gone.url;
  expect(await stop()).toMatchObject({ outcome: 'refused', text: expect.stringContaining('Cannot reach Devin') });
  process.env.RESPONSE_KEY = `"${RESPONSE_KEY}"`;
  expect(await stop()).toMatchObject({ outcome: 'refused', text: expect.stringContaining('no quotes or JSON') });
  settings.responseKey = { env: 'NOT_SET' };
  expect(await stop()).toMatchObject({ outcome: 'refused', text: expect.stringContaining('NOT_SET') });
  expect(await checkResponseKey(settings, createSecrets(systemClock))).toMatchObject([{ result: 'failed' }]);
});

test.each([
  [{ status: 200, body: { org_id: null } }, /^ok: [^\n]*$/],
  [{ status: 200, body: { org_id: 'org-1' } }, /\nwarning: .*only in org-1.*enterprise service user/],
  [
    { status: 401, body: { detail: RESPONSE_KEY } },
    /^failed: No session can be stopped. Devin answered 401 \(…\).*expired/,
  ],
  [{ status: 503 }, /^warning: The key could not be tried/],
  [{ status: 200, body: '<html>' }, /^warning: The key could not be tried/],
])('doctor tries the response key, and Devin answers %j', async (answer, expected) => {
  process.env.RESPONSE_KEY = RESPONSE_KEY;
  const { url, failNext } = forThisTest(await startDevinSessions());
  failNext(answer);
  const { devin } = parseConfig({ devin: { url, responseKey: { env: 'RESPONSE_KEY' } } }).config;
  const results = await checkResponseKey(devin, createSecrets(systemClock));
  expect(results.map(({ result, text }) => `${result}: ${text}`).join('\n')).toMatch(expected);
});
