import { existsSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { type Command, Option } from 'commander';
import { parse } from 'yaml';
import { defaultConfigFile } from '../../config/find';
import { parseConfig } from '../../config/load';
import { type Config, DEFAULT_URL } from '../../config/schema';
import { createSecrets, describeSecret, howToStore } from '../../config/secrets';
import { starterConfig } from '../../config/starter';
import { messageOf, UsageError } from '../../lib/errors';
import { systemClock } from '../../lib/time';
import { awsRegion, storeSecret } from '../../operate/store-secret';
import { pathToPackage, prepareForCdk, runner } from '../cdk-folder';
import { type InitOptions, interview, type Secret } from '../interview';
import { withRegion } from '../options';
import { note, print, printRows } from '../output';
import { Questions } from '../questions';

export function register(program: Command): void {
  withRegion(program.command('init'))
    .description('write devin-alerts.yaml and cdk.json, and store the secrets')
    .option('--config <file>', 'the file to write (default: devin-alerts.yaml)')
    .addOption(
      new Option('--store <store>', 'where secrets go; ssm is free, and env is for this machine only')
        .choices(['ssm', 'secrets-manager', 'env'])
        .default('ssm'),
    )
    .option('--prefix <name>', "the start of the secrets' names", 'devin-alerts')
    .option('--url <url>', `Devin's API (default: DEVIN_API_URL, or ${DEFAULT_URL})`)
    .addOption(
      new Option('--api <version>', 'default: v2 for a key that starts with apk_, else v3').choices(['v2', 'v3']),
    )
    .option('--email <address...>', 'who is on call')
    .option('--slack', 'post to a Slack incoming webhook (default: if its URL is given)')
    .option('--no-slack', 'leave Slack out')
    .option('--stack-name <name>', 'default: DevinAuditAlerts')
    .option('--record-only', 'store alerts and send none, for a first week')
    .option('--force', 'replace an existing config and existing secrets')
    .addHelpText(
      'after',
      '\nSecrets come from DEVIN_API_KEY and SLACK_WEBHOOK_URL, or are typed unseen, or are piped in one a line.',
    )
    .action(init);
}

async function init(options: InitOptions): Promise<void> {
  const { config: file = defaultConfigFile() ?? 'devin-alerts.yaml', store, force = false } = options;
  if (existsSync(file) && !force) throw new UsageError(`${file} exists. Edit it, or add --force to replace it.`);
  if (store !== 'env')
    note(`Secrets will be stored in AWS (${store}, ${await awsRegion()}). To stay on this machine, use --store env.`);

  const questions = new Questions();
  const { starter, secrets } = await interview(questions, options).finally(() => questions.close());
  const text = starterConfig(starter, pathToPackage(dirname(file)));
  const { config } = parseConfig(parse(text));

  // The file comes last, so that a run that fails here can simply be repeated.
  for (const { ref, value } of secrets) {
    if ('env' in ref || value === undefined) continue;
    const warning = await storeSecret(createSecrets(systemClock), ref, value, force);
    if (warning) note(`warning: ${warning}`);
    await print(`Stored ${describeSecret(ref)}.`);
  }
  try {
    writeFileSync(file, text, { flag: force ? 'w' : 'wx' });
  } catch (error) {
    throw new UsageError(`Cannot write ${file} (${messageOf(error)}). Give --config a path in a folder that exists.`);
  }
  const { written, deployFlags } = store === 'env' ? { written: [], deployFlags: '' } : prepareForCdk();
  await print(`Wrote ${[file, ...written].join(', ')}. Next:`);
  await printRows(nextSteps(options, config, secrets, deployFlags).map((row) => ['', ...row]));
}

function nextSteps(
  { store, config: file, region }: InitOptions,
  { aws, destinations }: Config,
  secrets: Secret[],
  deployFlags: string,
): string[][] {
  const flag = file ? ` --config ${file}` : '';
  const first = [
    ...(region ? [[`export AWS_REGION=${region}`, 'the stack must be where its secrets are']] : []),
    ...secrets
      .filter(({ value }) => value === undefined)
      .map(({ ref, key }) => ['env' in ref ? howToStore(ref) : `${runner()} devin-alerts secrets set ${key}${flag}`]),
    [`${runner()} devin-alerts doctor${flag}`, 'checks the key and the destinations from here'],
  ];
  if (store === 'env') return [...first, [`${runner()} devin-alerts watch${flag}`, 'runs it all on this machine']];
  const cdkFlags = deployFlags + (file ? ` -c config=${file}` : '');
  return [
    ...first,
    ...(destinations.oncall ? [] : [['Add alarms.to to the config', 'somebody must hear if alerting itself breaks']]),
    [`${runner()} cdk bootstrap${cdkFlags}`, 'once for each AWS account and region'],
    [`${runner()} cdk deploy${cdkFlags}`, 'then follow the link in each email from AWS Notifications'],
    [`${runner()} devin-alerts doctor --stack ${aws.stackName}`, 'checks it all again, from the stack'],
    [`${runner()} devin-alerts test-alert --stack ${aws.stackName}`, 'sends a test to every destination'],
  ];
}
