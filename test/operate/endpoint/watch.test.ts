import { aRig, until } from '../../cli/rig';
import { forThisTest } from '../../support/cli';
import { RESPONSE_KEY, startDevinSessions } from './devin-sessions';
import { APP, slackPress } from './rig';

test("watch serves Slack's buttons and stops a session, and the CLI does so only with --yes", async () => {
  const rig = await aRig();
  const devin = forThisTest(await startDevinSessions(rig.url));
  rig.configure({
    devin: { url: devin.url, responseKey: { env: 'RESPONSE_KEY' } },
    destinations: { security: { ...APP, apiUrl: rig.slack.apiUrl, allowedUsers: ['U0ONCALL'] } },
    actionLinks: { signingSecret: { env: 'NOT_SET' } },
  });
  const env = { RESPONSE_KEY, SIGNING: 'first', TOKEN: rig.slack.token };
  devin.run('org-1/devin-abc');
  rig.happen('delete_member', 'ada', { session_id: 'abc' });
  const { output, child, done } = rig.start('watch --since 1h --listen 0', env);
  await until(() => rig.slack.messages.length > 0);
  const [url] = /http:\/\/127\.0\.0\.1:\d+(?=\n)/.exec(output.stderr)!;
  const { elements } = rig.slack.messages[0]!.blocks.find(({ type }) => type === 'actions');
  const { action_id, value: id } = elements.at(-1);

  const unasked = await rig.run(`alerts stop-session ${id}`, env);
  expect(unasked).toMatchObject({ code: 2, stderr: expect.stringMatching(/session abc in org-1.*--yes/) });
  const refused = await rig.run(`alerts stop-session ${id} --yes --by bo`, { RESPONSE_KEY: 'cog_only_reads' });
  expect(refused).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('answered 403') });
  expect(devin.archived()).toEqual([]);
  await until(() => rig.slack.messages.length === 2);

  const { rawBody: body, headers } = slackPress(action_id, { value: id, at: Date.now() });
  expect((await fetch(url, { method: 'POST', headers, body })).status).toBe(200);
  await until(() => rig.slack.messages.length === 3);
  expect(devin.archived()).toEqual(['org-1/devin-abc']);
  const [{ ts: thread_ts }, ...thread] = rig.slack.messages;
  expect(thread).toMatchObject([
    { thread_ts, text: expect.stringMatching(/bo.*answered 403/) },
    { thread_ts, text: expect.stringMatching(/grâce.*Stopped session abc/) },
  ]);

  expect((await fetch(url, { method: 'POST', body: 'x'.repeat(2 ** 21) })).status).toBe(413);
  const taken = await rig.run(`watch --listen ${new URL(url).host}`, env);
  expect(taken).toMatchObject({ code: 1, stderr: expect.stringContaining('Give --listen another address') });
  child.kill('SIGINT');
  expect(await done).toMatchObject({ code: 0, stderr: expect.stringContaining('NOT_SET') });
});

test('test-alert links to a running watch, and says so when there is none', async () => {
  const rig = await aRig();
  rig.configure({ destinations: { security: rig.toSlack }, actionLinks: { signingSecret: { env: 'SIGNING' } } });
  const env = { SIGNING: 'a'.repeat(64) };
  expect((await rig.run('test-alert', env)).stderr).toContain('the test has no action link');

  const { output } = rig.start('watch --listen 0', env);
  await until(() => output.stderr.includes('Watching'));
  expect(await rig.run('test-alert', env)).toMatchObject({ code: 0, stderr: '' });
  const [link] = /http:[^|"]+\/alert\/[\w.-]+/.exec(JSON.stringify(rig.slack.messages.at(-1)))!;
  expect(await (await fetch(link)).text()).toContain('This was a test alert');
});
