import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Level } from 'level';
import { aFolder, jsonLines } from '../support/cli';
import { json } from '../support/devin/reply';
import { TOPIC_ARN } from '../support/services/sns';
import { aRig, linesOf, until } from './rig';

describe('watch --once', () => {
  test.each(['v2', 'v3'])('on %s sends each alert where the routes say, and only once', async (api) => {
    const rig = await aRig();
    rig.configure({
      devin: { api },
      rules: { levels: { member_removed: 'high' } },
      destinations: { security: rig.toSlack, oncall: { type: 'sns', topicArn: TOPIC_ARN } },
      routes: [
        { minLevel: 'medium', to: ['security'] },
        { minLevel: 'high', to: ['oncall'] },
      ],
    });
    rig.happen('ai_guardrail_violation', 'ada', { rule_name: 'secrets', session_id: 'devin-1' });
    rig.happen('revoke_enterprise_api_key', 'bo');
    rig.happen('delete_member', 'cy', { target_user_id: 'user_9' });
    const sent = () => [rig.slack.messages.length, rig.sns.published.length];

    const first = await rig.run('watch --once --since 1h --format json');
    expect(first).toMatchObject({ code: 0, stderr: 'Read 3 new events: 3 alerts, 4 messages.\n' });
    const printed = jsonLines(first.stdout).map(({ rule }) => rule.name);
    expect(printed.sort()).toEqual(['api_key_revoked', 'guardrail_violation_secrets', 'member_removed']);
    expect(sent()).toEqual([3, 1]);
    expect(rig.sns.published[0].json.rule.name).toBe('member_removed');

    expect(await rig.run('watch --once --since 1h')).toMatchObject({ code: 0, stdout: '' });
    expect(sent()).toEqual([3, 1]);

    rig.happen('revoke_enterprise_api_key', 'dee', { at: Date.now() });
    expect((await rig.run('watch --once')).stdout).toContain('dee@example.com revoked an enterprise API key');
    expect(sent()).toEqual([4, 1]);
  });

  test('a prompt injection that v3 names only by guardrail_name, and by no user, reaches Slack and on-call', async () => {
    const rig = await aRig();
    rig.configure({
      rules: {},
      destinations: { security: rig.toSlack, oncall: { type: 'email', to: ['oncall@example.com'] } },
      routes: [
        { minLevel: 'medium', to: ['security'] },
        { minLevel: 'high', to: ['oncall'] },
      ],
    });
    rig.devin.add({ action: 'ai_guardrail_violation', at: Date.now(), data: { guardrail_name: 'Prompt Injection' } });

    const { code, stderr } = await rig.run('watch --once --since 1h --format json');
    expect(code).toBe(0);
    expect(rig.slack.messages).toMatchObject([
      { text: expect.stringMatching(/HIGH.*Someone tripped the Prompt Injection guardrail/) },
    ]);
    expect(stderr).toMatch(/To: oncall@example.com\n.*Subject: .*HIGH.*Prompt Injection/);
    expect(JSON.stringify(rig.slack.messages) + stderr).not.toContain('unknown');
  });

  test('a wrong key, an unreachable host, a missing secret and a misspelt key each give one line, and lose no event', async () => {
    const rig = await aRig();
    rig.happen('delete_member');
    const fails = async (code: number, line: RegExp, env = {}) => {
      const result = await rig.run('watch --once --since 1h', env);
      expect([result.code, result.stdout, linesOf(result.stderr)]).toEqual([code, '', [expect.stringMatching(line)]]);
    };

    rig.configure({ destinatons: {} });
    await fails(2, /^error: devin-alerts.yaml:\d+:3: .*Did you mean "destinations"\?/);
    expect(existsSync(join(rig.cwd, '.devin-alerts'))).toBe(false);
    rig.configure({ devin: { url: 'http://127.0.0.1:9' } });
    await fails(1, /^error: Cannot reach Devin at 127.0.0.1:9 .*Check devin.url/);
    rig.configure({ destinations: { security: rig.toSlack } });
    await fails(1, /^error: Devin answered 401.*Put a service user's key/, { DEVIN_API_KEY: 'cog_wrong' });
    await fails(1, /^error: .*DEVIN_API_KEY: it is missing or empty. Set it with/, { DEVIN_API_KEY: undefined });

    expect((await rig.run('watch --once')).code).toBe(0);
    expect(rig.slack.messages).toHaveLength(1);
  });

  test('--since counts until a poll has worked, and after that says that it does not', async () => {
    const rig = await aRig();
    rig.configure({});
    rig.happen('delete_member');
    await rig.run('watch --once', { DEVIN_API_KEY: 'cog_wrong' });
    expect(await rig.json('watch --once --since 1h')).toHaveLength(1);
    expect((await rig.run('watch --once --since 2h')).stderr).toContain('--since sets only where a first run starts');
  });

  test('sends what it found before the poll failed, and names a bad record and a failed delivery', async () => {
    const rig = await aRig();
    rig.configure({ destinations: { security: rig.toSlack, siem: rig.toWebhook } });
    rig.happen('delete_member');
    rig.devin.intercept = (url, answer) => {
      if (url.searchParams.has('after')) return { ...answer(), body: '<html>' };
      if (!url.pathname.endsWith('audit-logs')) return undefined;
      return json({ items: [...JSON.parse(answer().body).items, 7], has_next_page: true, end_cursor: 'next' });
    };

    const { code, stderr } = await rig.run('watch --once --since 1h', { SLACK_WEBHOOK_URL: undefined });
    expect(code).toBe(1);
    expect(linesOf(stderr).filter((line) => line.startsWith('error'))).toEqual([
      expect.stringMatching(/^error: (Devin answered|.* HTML)/),
      expect.stringMatching(/a record that cannot be read.*redrive --dismiss/),
      expect.stringMatching(/^error: security: .*SLACK_WEBHOOK_URL/),
    ]);
    expect(rig.webhook.alerts).toHaveLength(1);
  });

  test('prints an email and says so, away from the JSON; with no destination it says that', async () => {
    const rig = await aRig();
    rig.happen('delete_member');
    const alone = await rig.run('watch --once --since 1h --state other', { SLACK_WEBHOOK_URL: undefined });
    expect(alone.stdout).toContain('Member removed');
    expect(alone.stderr).toContain('No destination is configured');

    rig.configure({ destinations: { oncall: { type: 'email', to: ['oncall@example.com'] } } });
    const { stdout, stderr } = await rig.run('watch --once --since 1h --format json');
    expect(jsonLines(stdout)).toHaveLength(1);
    expect(stderr).toMatch(/This email is printed, not sent.*\n {2}\| To: oncall@example.com/);
  });

  test('sends an alert that a kill took off the index of the outbox', async () => {
    const rig = await aRig();
    rig.configure({ destinations: { security: rig.toSlack } });
    rig.happen('delete_member');
    rig.slack.failNext({ status: 503 });
    await rig.run('watch --once --since 1h');
    const table = new Level(join(rig.cwd, '.devin-alerts/table'));
    const entries = (await table.keys().all()).filter((key) => key.includes('~outbox~'));
    await table.batch(entries.map((key) => ({ type: 'del', key })));
    await table.close();
    writeFileSync(join(rig.cwd, '.devin-alerts/run/server'), '0123456789abcdef');

    await rig.run('watch --once');
    expect([entries.length, rig.slack.messages.length]).toEqual([1, 1]);
  });

  test('two at once on one new state send everything once', async () => {
    const rig = await aRig();
    rig.configure({ destinations: { siem: rig.toWebhook } });
    for (let n = 0; n < 20; n++) rig.happen('revoke_enterprise_api_key', `user${n}`);
    const results = await Promise.all([1, 2].map(() => rig.run('watch --once --since 1h --format json')));
    expect(results.map(({ code }) => code)).toEqual([0, 0]);
    expect(results.flatMap(({ stdout }) => jsonLines(stdout))).toHaveLength(20);
    expect(rig.webhook.alerts).toHaveLength(20);
  });
});

describe('watch', () => {
  test.each(['SIGINT', 'SIGTERM'] as const)(
    'carries on an acknowledgement made beside it, and ends on %s',
    async (signal) => {
      const rig = await aRig();
      rig.configure({ pollEvery: '5m', devin: { since: '1h' }, destinations: { siem: rig.toWebhook } });
      rig.happen('delete_member');
      const watch = rig.start(signal === 'SIGINT' ? 'watch' : '');
      await until(() => rig.webhook.alerts.length === 1);

      expect((await rig.run(`alerts ack ${rig.webhook.alerts[0].id}`)).code).toBe(0);
      await until(() => rig.webhook.alerts[1]?.status === 'acknowledged');
      watch.child.kill(signal);
      const { code, stdout, stderr } = await watch.done;
      expect(code).toBe(0);
      expect(stdout.match(/Member removed/g)).toHaveLength(1);
      expect(linesOf(stderr)).toEqual([/^Watching 127/, /^Alerts go to: siem/, /^Stopped/].map(expect.stringMatching));
      expect(readdirSync(join(rig.cwd, '.devin-alerts/run')).sort()).toEqual(['lock', 'wake']);
    },
  );

  test('with no key ends at once, and asks nobody', async () => {
    const rig = await aRig();
    const { code, stderr } = await rig.run('watch', { DEVIN_API_KEY: undefined });
    expect([code, linesOf(stderr).length, rig.devin.requests.length]).toEqual([1, 1, 0]);
  });
});

test('with no key and no config, no arguments run the demo, which touches nothing real and leaves nothing', async () => {
  const rig = await aRig();
  const TMPDIR = aFolder();
  const { code, stdout, stderr } = await rig.run('', { DEVIN_API_KEY: undefined, TMPDIR });
  expect(code).toBe(0);
  expect(stderr).toMatch(/^This is a demo\.[^]*The demo is over: \d+ events raised \d+ alerts \(1 high[^]*Next,/);
  for (const text of [
    'Probing for secrets',
    'the Secrets guardrail',
    'API key revoked',
    'Member removed',
    'Chain of unusual steps: resolved as true-positive',
  ])
    expect(stdout).toContain(text);
  expect(stdout.match(/^ +\| Subject: .*/gm)).toEqual([expect.stringContaining('Chain of unusual steps')]);
  expect(stdout).toContain('it-admin-1@example.com removed backend-2@example.com from Backend');
  expect(stdout).not.toMatch(/not delivered|(removed|from|in) (user_|org-)/);
  expect([rig.devin.requests, rig.slack.requests, readdirSync(rig.cwd), readdirSync(TMPDIR)]).toEqual([[], [], [], []]);
});
