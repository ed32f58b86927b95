import { type Command, Option } from 'commander';
import type { DestinationConfig } from '../../config/schema-destinations';
import { UsageError } from '../../lib/errors';
import { type Level, LEVELS } from '../../lib/level';
import { didYouMean, safeWord } from '../../lib/suggest';
import { opensIncident } from '../../operate/test-alert';
import type { Install } from '../install/install';
import { withInstall } from '../install/open';
import { formatOption, type StateOptions, withState } from '../options';
import { note, print, printJson } from '../output';

interface Options extends StateOptions {
  to?: string[];
  level?: Level;
  format: string;
}

export function register(program: Command): void {
  withState(program.command('test-alert'))
    .description('send a message marked as a test to every destination; nothing is stored')
    .option('--to <name...>', 'only these destinations')
    .addOption(
      new Option(
        '--level <level>',
        'send it at this level, and leave its incident open, so that a phone rings',
      ).choices(LEVELS),
    )
    .addOption(formatOption())
    .action((options: Options) => withInstall(options, (install) => testAlert(install, options), { stateless: true }));
}

async function testAlert(install: Install, { to, level, format }: Options): Promise<void> {
  const { destinations } = await install.config();
  const known = Object.keys(destinations);
  if (known.length === 0)
    throw new UsageError(
      'No destination is configured. Add one to the config, or with no config set SLACK_WEBHOOK_URL.',
    );
  const unknown = to?.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    const hint = didYouMean(unknown, known) || ` There are: ${known.join(', ')}.`;
    throw new UsageError(`No destination is named "${safeWord(unknown)}".${hint}`);
  }

  const outcomes = await install.sendTest(to ?? known, level);
  for (const outcome of outcomes) {
    const { destination, sent, error } = outcome;
    if (format === 'json') await printJson(outcome);
    else if (sent) await print(`${destination}: ${howSent(destinations[destination]!, install, outcome.level)}`);
    if (sent) continue;
    note(`error: ${destination}: ${error}`);
    process.exitCode = 1;
  }
  if (outcomes.some((outcome) => outcome.level !== level)) {
    note('error: this stack is from before --level, so the test went out as low. Run cdk deploy, and try again.');
    process.exitCode = 1;
  }
}

function howSent(config: DestinationConfig, { outputs }: Install, level?: Level): string {
  if (config.type === 'email' && !outputs) return 'printed, not sent';
  if (!opensIncident(config)) return 'sent';
  return level ? 'sent. The incident stays open until you resolve it there' : 'sent, and resolved at once';
}
