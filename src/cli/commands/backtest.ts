import { type Command, InvalidArgumentError } from 'commander';
import { plural } from '../../lib/text';
import { Backtest, type BacktestResult, LEARN_MS, type Setup, volumeOf, wholePeriods } from '../../operate/backtest';
import { changedSettings, changesOf } from '../../operate/rule-changes';
import {
  ArchiveReading,
  checkPeriod,
  type PeriodOptions,
  requireBucket,
  SINCE,
  UNTIL,
  warnOfNoEvents,
} from '../archive';
import type { Install } from '../install/install';
import { withInstall } from '../install/open';
import { formatOption, parseTime, type StateOptions, withState } from '../options';
import { note, printJson } from '../output';
import { printAlert } from '../print/alert';
import { printChanges, printDetails, printResults } from '../print/backtest';
import { type Proposal, readProposal } from '../proposal';
import { RuleFailures } from '../rule-failures';

interface BacktestOptions extends StateOptions, PeriodOptions {
  learnSince?: number;
  maxPages?: number;
  alerts?: boolean;
  details?: boolean;
  format: string;
}

export function register(program: Command): void {
  withState(program.command('backtest'))
    .description('count what rules would have raised over the archive, before and after a change; nothing is sent')
    .argument('[path...]', 'rules or filters to add to those in force, in files or folders; or a whole proposed config')
    .option('--since <time>', `${SINCE} (default: the start of the archive)`, parseTime)
    .option('--until <time>', UNTIL, parseTime)
    .option(
      '--learn-since <time>',
      'what first-seen, spike and expect rules remember (default: 90 days before --since)',
      parseTime,
    )
    .option('--max-pages <count>', 'exit 1 if the proposal, or else what is in force, gives more pages', parseCount)
    .option('--details', 'also print the alerts by day, and the top actors')
    .option('--alerts', 'print the alerts themselves, in place of the counts')
    .addOption(formatOption())
    .action((paths: string[], options: BacktestOptions) =>
      withInstall(options, (install) => run(install, paths, options)),
    );
}

function parseCount(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('Write a whole number, such as 10.');
  return Number(text);
}

async function run(install: Install, paths: string[], options: BacktestOptions): Promise<void> {
  const { since = 0, until = Infinity, learnSince = since - LEARN_MS } = options;
  checkPeriod(since, until);
  const proposal = paths.length > 0 ? await readProposal(install, paths, options) : undefined;
  const before = proposal?.before ?? { config: await install.config(), rules: await install.rules() };
  const reading = new ArchiveReading(await requireBucket(install));
  const failures: RuleFailures[] = [];
  const start = (setup: Setup): Backtest => {
    const own = new RuleFailures(() => reading.progress.clear());
    failures.push(own);
    return new Backtest(setup, { since, learnSince, onFailure: own.add.bind(own) });
  };
  const [first, second] = [start(before), proposal && start(proposal.after)];

  const whole = await wholePeriods(install.store, [...before.rules, ...(proposal?.after.rules ?? [])], until);
  let events = 0;
  for await (const batch of reading.batches({ since: Math.min(first.startAt, second?.startAt ?? Infinity), until })) {
    for (const entry of batch) {
      first.add(entry);
      second?.add(entry);
      if (entry.at >= since) events++;
    }
  }
  for (const each of [first, second]) await each?.recall(install.store);
  const [was, is] = [first.finish(whole), second?.finish(whole)];
  if (proposal && is) await showChange(proposal, was, is, options);
  else await showInForce(before, was, options);

  for (const each of failures) each.summarize();
  if (events === 0) warnOfNoEvents(install);
  const { destinations } = (proposal?.after ?? before).config;
  if (Object.keys(destinations).length === 0) note('warning: the config has no destinations, so nothing pages.');
  note(`Ran over ${plural(events, 'event')}, and sent nothing. A page is an alert sent to email, SNS or PagerDuty.`);
  checkPages(is ?? was, is && was, options);
}

function checkPages(result: BacktestResult, before: BacktestResult | undefined, { maxPages }: BacktestOptions): void {
  const { pages } = volumeOf(result.alerts);
  if (maxPages === undefined || pages <= maxPages) return;
  process.exitCode = 1;
  const loudest = result.rules.filter((rule) => rule.pages > 0).slice(0, 3);
  note(
    `error: ${plural(pages, 'page')}${before ? ` (${volumeOf(before.alerts).pages} before this change)` : ''} is more than --max-pages ${maxPages}. ` +
      `The loudest: ${loudest.map((each) => `${each.rule.name} (${each.pages})`).join(', ')}.`,
  );
}

async function showInForce(
  { config }: Setup,
  result: BacktestResult,
  { alerts, details, format }: BacktestOptions,
): Promise<void> {
  if (alerts) for (const { alert } of result.alerts) await printAlert(alert, format, config);
  else if (format === 'json') for (const rule of result.rules) await printJson({ set: 'in_force', ...rule });
  else {
    await printResults(result);
    if (details) await printDetails(result.rules, { 'IN FORCE': result });
  }
}

async function showChange(
  proposal: Proposal,
  before: BacktestResult,
  after: BacktestResult,
  { alerts, details, format }: BacktestOptions,
): Promise<void> {
  const { named, kind, isInForce } = proposal;
  const { config } = proposal.after;
  const changes = changesOf([proposal.before, proposal.after], [before, after]);
  const shown = changes.filter(({ name, differs }) => differs || named.has(name));
  // A script that tries one rule expects that rule's line or alerts alone.
  const subject = { rules: shown.filter(({ name }) => named.has(name)), filters: shown, config: changes }[kind];
  const proposed = subject.flatMap((change) => change.after ?? []);
  if (alerts) {
    const ids = new Set(proposed.map(({ rule }) => rule.id));
    for (const { alert } of after.alerts) if (ids.has(alert.rule.id)) await printAlert(alert, format, config);
  } else if (format === 'json') {
    const edits = new Map(changes.map(({ name, edits }) => [name, edits.length > 0 ? edits : undefined]));
    for (const rule of proposed) await printJson({ set: 'proposed', ...rule });
    for (const result of (isInForce ? after : before).rules)
      await printJson({ set: 'in_force', ...result, changed: edits.get(result.rule.name) });
  } else {
    await printChanges(shown, changes, changedSettings([proposal.before, proposal.after]));
    if (details)
      await printDetails(
        shown.flatMap((change) => change.after ?? []),
        { BEFORE: before, AFTER: after },
      );
  }
}
