import { readdirSync } from 'node:fs';
import { HOUR } from '../../src/lib/time';
import { forThisTest, jsonLines } from '../support/cli';
import { problem } from '../support/devin/reply';
import { anEvent } from '../support/events';
import { startPagerDuty } from '../support/services/pagerduty';
import { TOPIC_ARN } from '../support/services/sns';
import { aRig } from './rig';

test('test-alert tries every destination, marks the message, resolves the page and stores nothing', async () => {
  const rig = await aRig();
  const pager = forThisTest(await startPagerDuty());
  const env = { ROUTING_KEY: pager.routingKey };
  const toPager = { type: 'pagerduty', url: pager.eventsUrl, routingKey: { env: 'ROUTING_KEY' } };
  rig.configure({ destinations: { security: rig.toSlack, siem: rig.toWebhook, pager: toPager } });
  rig.webhook.failNext({ status: 404 });

  expect(await rig.run('test-alert', env)).toEqual({
    code: 1,
    stdout: 'security: sent\npager: sent, and resolved at once\n',
    stderr: expect.stringMatching(/^error: siem: .*404.*\n$/),
  });
  expect(rig.slack.messages[0].text).toContain('This is a test');
  expect(pager.incidents).toMatchObject([{ status: 'resolved' }]);

  expect(await rig.json('test-alert --to siem')).toEqual([{ destination: 'siem', sent: true }]);
  expect([rig.webhook.alerts[0].rule.name, rig.slack.messages.length]).toEqual(['test_alert', 1]);
  expect(await rig.run('test-alert --to seim')).toMatchObject({ code: 2, stderr: expect.stringContaining('"siem"?') });
  expect(readdirSync(rig.cwd)).toEqual(['devin-alerts.yaml']);
});

describe('doctor', () => {
  const faults = (stdout: string) =>
    jsonLines(stdout).flatMap(({ result, subject, text }) => (result === 'ok' ? [] : `${result} ${subject}: ${text}`));

  test('passes a sound set-up without sending or storing anything', async () => {
    const rig = await aRig();
    rig.happen('send_message');
    const { code, stdout } = await rig.run('doctor --format json');
    expect([code, faults(stdout)]).toEqual([0, []]);
    expect(jsonLines(stdout).map(({ subject }) => subject)).toEqual(['config', 'rules', 'key', 'devin', 'slack']);
    expect([rig.slack.messages, readdirSync(rig.cwd)]).toEqual([[], []]);
  });

  test('tells a missing key, a wrong key, a missing permission and the wrong version apart', async () => {
    const rig = await aRig();
    rig.configure({ destinations: { security: rig.toSlack } });
    const finds = async (fault: RegExp, env = {}) => {
      const { code, stdout } = await rig.run('doctor --format json', env);
      expect([code, faults(stdout)]).toEqual([1, [expect.stringMatching(fault)]]);
    };
    await finds(/^failed key: .*export DEVIN_API_KEY/, { DEVIN_API_KEY: undefined });
    await finds(/^failed devin: Devin answered 401/, { DEVIN_API_KEY: 'cog_wrong' });
    rig.devin.intercept = (url) => (url.pathname.startsWith('/v3') ? problem(401) : undefined);
    await finds(/^failed version: .*Set devin.api to v2/);
    rig.devin.intercept = undefined;
    rig.devin.permissions.clear();
    await finds(/^failed permission: .*ViewAccountAuditLogs/);
  });

  test('names an unconfirmed subscription, a missing secret, an unrouted destination and an empty log', async () => {
    const rig = await aRig();
    rig.configure({
      destinations: { security: rig.toSlack, oncall: { type: 'sns', topicArn: TOPIC_ARN } },
      routes: [{ to: ['oncall'] }],
    });
    rig.sns.subscriptions[TOPIC_ARN] = [{ endpoint: 'oncall@example.com', state: 'pending' }];
    expect(faults((await rig.run('doctor --format json', { SLACK_WEBHOOK_URL: undefined })).stdout)).toEqual(
      [
        /^warning config: No route leads to security/,
        /^warning devin: .*no event for 7 days/,
        /^failed security: .*export SLACK_WEBHOOK_URL/,
        /^failed oncall: .*confirm a subscription/,
      ].map(expect.stringMatching),
    );
  });
});

test('status shows a failing delivery, and redrive sends it at once, past a Retry-After', async () => {
  const rig = await aRig();
  rig.happen('delete_member');
  rig.slack.failNext({ status: 429, headers: { 'retry-after': '3000' } });
  expect((await rig.run('watch --once --since 1h')).code).toBe(1);

  const { code, stdout } = await rig.run('status');
  expect([code, stdout]).toEqual([1, expect.stringMatching(/Problem: 1 delivery to slack is failing: .*429/)]);
  const unconfigured = await rig.run('redrive --dismiss', { DEVIN_API_KEY: undefined, SLACK_WEBHOOK_URL: undefined });
  expect(unconfigured).toMatchObject({ code: 2, stderr: expect.stringContaining('--config') });

  expect(await rig.json('redrive')).toMatchObject([{ retried: 1, sent: 1, problems: [] }]);
  expect(rig.slack.messages).toHaveLength(1);
  expect(await rig.run('status')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/are blind.*\nAll is well\./),
  });

  await rig.run('watch --once', { DEVIN_API_KEY: 'cog_revoked' });
  expect(await rig.json('status')).toMatchObject([
    { ok: false, problems: [expect.stringMatching(/last poll failed.*401/)] },
  ]);
});

test('redrive evaluates kept events, and gives up the rest only with --dismiss', async () => {
  const rig = await aRig();
  rig.configure({ destinations: { old: rig.toSlack } });
  rig.happen('delete_member');
  rig.slack.failAlways({ status: 410 });
  const [{ id }] = await rig.json('watch --once --since 1h');
  await rig.inStore(async (store) => {
    await store.troubles.keepEvent(
      'event',
      anEvent({ actor: 'bo@example.com', at: Date.now() }),
      'It was quarantined.',
    );
    await store.troubles.keepRecords([{ raw: { odd: true }, reason: 'A record is unreadable.' }], String);
    const lease = (await store.collector.acquire(Date.now() + HOUR, () => undefined!))!;
    lease.state.gaps.push({ from: Date.now() - 0.75 * HOUR, to: Date.now() - 0.4 * HOUR });
    await lease.release();
  });
  rig.configure({ destinations: { siem: rig.toWebhook } });
  const [before] = await rig.json('status');
  expect([before.gaps.length, before.troubles.length, before.deliveries.length, before.problems.length]).toEqual([
    1, 2, 1, 4,
  ]);

  const kept = await rig.run('redrive');
  expect([kept.code, kept.stdout]).toEqual([1, 'Evaluated 1 kept event, retried 1 alert, and sent 1 message.\n']);
  expect(kept.stderr).toMatch(/A record is unreadable[^]*Events may be missing[^]*old: This destination is no longer/);
  expect(rig.webhook.alerts).toMatchObject([{ group: { actor: 'bo@example.com' } }]);

  expect(await rig.json('redrive --dismiss')).toMatchObject([
    { dismissed: { troubles: 1, gaps: 1, deliveries: 1 }, problems: [] },
  ]);
  expect(await rig.json('status')).toMatchObject([{ ok: true, gaps: [], troubles: [], deliveries: [] }]);
  expect((await rig.run('report --since 1h')).stdout).toMatch(/Monitored on time<\/dt>\s*<dd>\d\d?(\.\d)?%/);
  expect(await rig.json(`alerts show ${id}`)).toMatchObject([
    { deliveries: [{ destination: 'old', state: 'cancelled' }] },
  ]);
});

test('status, doctor and the report agree: a silence is shown and fails nothing, and a failing delivery fails each', async () => {
  const rig = await aRig();
  rig.configure({ destinations: { security: rig.toSlack }, devin: { lookups: false } });
  await rig.run('watch --once --since 1h');
  const added = await rig.run('silence add --where rule=api_key_revoked --for 60d --reason rotation --by ops');
  expect(added.stderr).toMatch(/^warning: this silence lasts over 30 days, so it will be announced/);
  const everywhere = async (text: RegExp) => {
    const runs = await Promise.all(['status', 'doctor', 'report --out -'].map((words) => rig.run(words)));
    for (const { stdout } of runs) expect(stdout).toMatch(text);
    expect(runs[0].stdout).not.toContain('All is well');
    return runs.map(({ code }) => code);
  };
  expect(await everywhere(/holds back rule=api_key_revoked until .*ops: rotation/)).toEqual([0, 0, 0]);

  rig.slack.failAlways({ status: 410, body: 'channel_is_archived' });
  rig.happen('delete_member');
  await rig.run('watch --once');
  expect(await everywhere(/2 deliveries to security are failing: .*Unarchive/)).toEqual([1, 1, 0]);
  expect(await rig.json('status')).toMatchObject([{ ok: false, silences: [{ author: 'ops' }], record_only: false }]);
});
