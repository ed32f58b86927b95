// A new user's path through an installed package: "Your first week" as it is printed, then the example workflow.
import { exec } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { DAY } from '../../src/lib/time';
import { startServices } from '../support/aws/local-stack';
import { ResolvedTemplate } from '../support/aws/template';
import { aFolder, forThisTest } from '../support/cli';
import { serve, SimulatedDevin } from '../support/devin/devin';
import { startService } from '../support/services/server';
import { startSlack } from '../support/services/slack';

const STACK = 'DevinAuditAlerts';

const filterOn = (rules: string, actor: string) => `title: Our own people
logsource: { product: devin }
filter: { rules: [${rules}], ours: { actor: '${actor}' }, condition: not ours }
alert: { keep-correlations: true }`;

export async function followFirstWeek(project: string) {
  const cwd = join(project, 'first-week');
  mkdirSync(join(cwd, 'my-rules'), { recursive: true });
  const shipped = (file: string) => readFileSync(join(project, 'node_modules/devin-audit-alerts', file), 'utf8');
  const configFile = join(cwd, 'devin-alerts.yaml');
  function editConfig(from: string, to: string) {
    expect(readFileSync(configFile, 'utf8')).toContain(from);
    writeFileSync(configFile, readFileSync(configFile, 'utf8').replace(from, to));
  }

  const devin = new SimulatedDevin({ clock: { now: Date.now } });
  const [devinServer, slack] = [forThisTest(await serve(devin)), forThisTest(await startSlack())];
  const happen = (action: string, ago: number) =>
    devin.add({
      action,
      at: Date.now() - ago,
      org_id: 'org-1',
      user_id: 'user_1',
      user_email: 'ada@example.com',
      data: { target_user_id: 'user_2' },
    });
  happen('delete_org', 3 * DAY);
  const secrets: Record<string, string> = {};
  const beforeTheStack = forThisTest(
    await startService(({ body }) => {
      const { Name, Value } = JSON.parse(body);
      secrets[Name] = Value;
      return { status: 200, body: {} };
    }),
  );
  const env: NodeJS.ProcessEnv = {
    ...process.env,
    DEVIN_API_URL: devinServer.url,
    DEVIN_API_KEY: devin.apiKey,
    SLACK_WEBHOOK_URL: slack.webhookUrl,
    AWS_ENDPOINT_URL: beforeTheStack.url,
    npm_config_update_notifier: 'false',
  };
  const sh = (command: string, more = {}) =>
    new Promise<{ command: string; code: number; output: string }>((resolve) =>
      exec(command, { cwd, env: { ...env, ...more } }, (error, stdout, stderr) =>
        resolve({ command, code: error?.code ?? 0, output: stdout + stderr }),
      ).stdin!.end(),
    );
  const passed = (command: string) => ({ command, code: 0, output: expect.any(String) });

  /** The app in cdk.json is synthesized, and its functions run on local servers. test/deploy runs CDK's own CLI. */
  let stack!: Awaited<ReturnType<typeof startServices>>;
  async function deploy() {
    const outdir = aFolder();
    const { app } = JSON.parse(readFileSync(join(cwd, 'cdk.json'), 'utf8'));
    expect(await sh(app, { CDK_OUTDIR: outdir, CDK_VALIDATION: 'false' })).toEqual(passed(app));
    const template = new ResolvedTemplate(
      JSON.parse(readFileSync(join(outdir, `${STACK}.template.json`), 'utf8')),
      STACK,
    );
    stack = forThisTest(await startServices({ name: STACK, template, outdir }, secrets));
    Object.assign(env, stack.envOf('administrator'));
    await stack.invoke('Collector');
    happen('delete_member', 0);
    stack.clock.aheadMs += 5000;
    await stack.invoke('Collector');
    await stack.invoke('Notifier');
  }

  const outputs = new Map<string, string>();
  const steps = shipped('docs/first-week.md').matchAll(/^```(\w*)\n([^]*?)^```|[Cc]hange\s+`(.+?)`\s+to\s+`(.+?)`/gm);
  for (const [, language, block = '', from, to] of steps) {
    // The page may ask for nothing that is not followed here.
    if (from) editConfig(from, to);
    else expect(language).toBe('sh');
    for (const line of block.split('\n').filter(Boolean)) {
      const [, name, value] = /^export (\w+)=(\S+)$/.exec(line) ?? [];
      if (name) env[name] = value;
      else if (line === 'npx --no-install cdk deploy') {
        // Until this deploy, Slack has had the test message and no alert.
        expect(slack.messages).toHaveLength(stack ? 1 : 0);
        await deploy();
      } else if (line !== 'npx --no-install cdk bootstrap') {
        const result = await sh(line);
        expect(result).toEqual({ ...passed(line), output: result.code === 0 ? result.output : '' });
        outputs.set(line.replace('npx --no-install devin-alerts ', ''), result.output);
      }
    }
  }
  expect(outputs.get('backtest --since 90d')).toMatch(/org_deleted +high +1 +1 +1/);
  expect(outputs.get('alerts list --since 7d')).toContain('ada@example.com');
  expect(slack.messages.at(-1)!.text).toContain('ada@example.com removed');

  const jobs = Object.values<any>(parse(shipped('examples/github-workflow.yml')).jobs);
  const commands = jobs.flatMap((job) =>
    job.steps.flatMap(({ run }: any) => (run?.startsWith('npx') ? { run, job } : [])),
  );
  const checks = () =>
    Promise.all(
      commands.map(({ run, job }) =>
        sh(run, {
          ...{ DEVIN_API_KEY: undefined, SLACK_WEBHOOK_URL: undefined, DEVIN_ALERTS_STACK: undefined, ...job.env },
          ...(job.permissions?.['id-token'] ? stack.envOf('reader') : { AWS_ACCESS_KEY_ID: undefined }),
        }),
      ),
    );
  editConfig('\nrules:\n', '\nrules:\n  paths: [my-rules]\n');
  writeFileSync(join(cwd, 'my-rules/filter.yml'), filterOn('port_exposed', '*@frontend.example.com'));
  const harmless = await checks();
  expect(harmless).toEqual(commands.map(({ run }) => passed(run)));
  expect(harmless[2].output).toContain('What changed:\n  filter "Our own people" added: port_exposed\n\n');

  const blinded = ['audit_export_changed', 'guardrail_changed', 'secure_mode_removed'];
  writeFileSync(join(cwd, 'my-rules/filter.yml'), filterOn(blinded.join(), '*@example.com'));
  const [, tested, backtested] = await checks();
  expect([tested.code, tested.output]).toEqual([
    1,
    expect.stringMatching(
      /FAIL +scenario: .*on-call\n.*oncall is not told\n.*"Our own people" \(my-rules.filter.yml:3:1\)/,
    ),
  ]);
  for (const rule of blinded) expect(backtested.output).toMatch(new RegExp(`added: .*${rule}`));
  expect(stack.denied()).toEqual([]);
}
