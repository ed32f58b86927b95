import type { Command } from 'commander';
import { loadConfig } from '../../config/load';
import { UsageError } from '../../lib/errors';
import { levelRank } from '../../lib/level';
import { plural } from '../../lib/text';
import { playScenarios } from '../../operate/scenarios';
import { type LoadedRule, loadRuleSet, type RuleSet } from '../../rules/load';
import { isAmong } from '../../rules/sources';
import { logOfScenario, testsOfRule } from '../../rules/test-events';
import { SINCE } from '../archive';
import { withInstall } from '../install/open';
import { dateOrderOption, formatOption, parseTime, type StateOptions, withConfig, withState } from '../options';
import { note, print, printJson, printRows } from '../output';
import { inForceOn } from '../rules-in-force';
import type { CoverageOptions } from './rules-coverage';
import { explain, parseLimit } from './rules-explain';
import { rowOf, type RulesInForce, show } from './rules-show';
import type { StatsOptions } from './rules-stats';
import { runTests } from './rules-test';

interface Options extends StateOptions {
  format: string;
  anyLogsource?: boolean;
  rules?: string[];
}

const ANY_LOGSOURCE = "also accept other products' rules";
const PATHS = 'rule files and folders (default: the rules in force)';

export function register(program: Command): void {
  const rules = program.command('rules').description('show, check, test and explain rules, and find the blind ones');
  const command = (name: string, description: string): Command =>
    withConfig(rules.command(name).description(description))
      .option('--any-logsource', ANY_LOGSOURCE)
      .addOption(formatOption());

  const onInstall = (name: string, description: string): Command =>
    withState(rules.command(name).description(description)).addOption(formatOption());

  onInstall('list', 'show the rules, with their levels and whether they alert')
    .option('--any-logsource', ANY_LOGSOURCE)
    .argument('[paths...]', PATHS)
    .action(async (paths: string[], options: Options) =>
      list(paths.length > 0 ? load(paths, options) : await loadInForce(options), options),
    );

  onInstall('show', 'show one rule as it is in force, with its filters, lists, level and threshold')
    .argument('<rule>', "a rule's name or id")
    .action(async (name: string, options: Options) => show(await loadInForce(options), name, options.format));

  command(
    'check',
    'validate rules and filters, and warn of unknown fields, rules that can never fire, and blinded correlations',
  )
    .argument('[paths...]', PATHS)
    .option('--strict', 'fail on a warning too')
    .action((paths: string[], options: Options) => check(loadToCheck(paths, options), options));

  command('test', "run each rule's own tests, and play the config's scenarios")
    .argument('[paths...]', PATHS)
    .action(test);

  command('explain', 'show why events did or did not match a rule')
    .argument('<rule>', "a rule's name or id, or its file")
    .argument('<file>', 'a saved log; - is standard input')
    .option('--rules <paths...>', 'where to find the rule (default: the rules in force)')
    .addOption(dateOrderOption())
    .option('--event <id>', 'explain only the event with this audit_log_id')
    .option('--limit <count>', 'how many matches to show, and how many nearest misses', parseLimit, 5)
    .action((rule: string, file: string, options: Options & { limit: number }) => {
      const isFile = /\.ya?ml$/i.test(rule);
      const set = load([...(options.rules ?? []), ...(isFile ? [rule] : [])], options);
      return explain(asked(set), isFile ? { file: rule } : { reference: rule }, file, {
        ...options,
        aliases: set.config.devin.fieldAliases,
      });
    });

  withState(rules.command('coverage'))
    .description(
      'show which rules in force fire on the archive, which are quiet, and which lack a field that they need',
    )
    .option('--since <time>', `${SINCE} (default: the start of the archive)`, parseTime)
    .addOption(formatOption())
    .action(async (options: CoverageOptions) => (await import('./rules-coverage.js')).coverage(options));

  withState(rules.command('stats'))
    .description(
      "show each rule's alerts, pages, verdicts and time to acknowledge, and who is behind its false positives",
    )
    .option('--since <time>', `${SINCE} (default: 30d)`, parseTime)
    .addOption(formatOption())
    .action(async (options: StatsOptions) => (await import('./rules-stats.js')).rulesStats(options));
}

function load(paths: string[], { config, anyLogsource }: Options): RulesInForce {
  const loaded = loadConfig(config);
  return reported({ ...loadRuleSet(loaded, { paths, anyLogsource }), config: loaded.config });
}

async function loadInForce(options: Options): Promise<RulesInForce> {
  if (options.stack === undefined) return load([], options);
  const { loaded, deployed } = await withInstall(options, (install) => inForceOn(install, options));
  const set = loadRuleSet(loaded, { deployed });
  const { disable } = loaded.config.rules;
  if (disable.length > 0)
    note(`A stack keeps a disabled rule only if it feeds another. Disabled: ${disable.join(', ')}.`);
  return reported({ ...set, config: loaded.config });
}

async function test(paths: string[], { config, anyLogsource, format }: Options): Promise<void> {
  const loaded = loadConfig(config);
  const set = reported(loadRuleSet(loaded, { paths, anyLogsource }));
  // A scenario is about the whole config, so for it the files that were named join the rules in force.
  const whole = paths.length > 0 && loaded.scenarios ? loadRuleSet(loaded, { adding: paths, anyLogsource }) : set;
  await runTests(asked(set), playScenarios(loaded, whole), loaded.config.devin.fieldAliases, format);
}

/** What a filter does to other rules shows only beside them, so one that is checked alone is also tried there. */
function loadToCheck(paths: string[], { config, anyLogsource }: Options): RuleSet {
  const loaded = loadConfig(config);
  const set = loadRuleSet(loaded, { paths, anyLogsource });
  // Building a scenario's events finds those that could never be logged.
  loaded.scenarios?.forEach((_, index) => logOfScenario(loaded, index));
  if (paths.length === 0 || set.filters.length === 0) return reported(set);
  const { warnings } = loadRuleSet(loaded, { adding: paths, anyLogsource });
  const isGiven = isAmong(paths);
  const added = warnings.filter((warning) => isGiven(/^(.*?):\d+:\d+: /.exec(warning)?.[1] ?? ''));
  return reported({ ...set, warnings: [...new Set([...set.warnings, ...added])] });
}

function reported<T extends RuleSet>(set: T): T {
  for (const warning of set.warnings) note(`warning: ${warning}`);
  return set;
}

const asked = ({ rules }: RuleSet): LoadedRule[] => rules.filter(({ state }) => state !== 'input');

async function list(set: RulesInForce, { format }: Options): Promise<void> {
  const rows = asked(set)
    .map((rule) => rowOf(rule, set.config))
    .sort((a, b) => levelRank(b.level) - levelRank(a.level) || (a.name < b.name ? -1 : 1));
  if (format === 'json') {
    for (const row of rows) await printJson(row);
    return;
  }
  await printRows([
    ['LEVEL', 'NAME', 'TYPE', 'STATE', 'TITLE'],
    ...rows.map(({ level, name, type, state, record_only, title }) => [
      level,
      name,
      type,
      record_only && state === 'on' ? 'record-only' : state,
      title,
    ]),
  ]);
}

async function check(set: RuleSet, { format, strict }: Options & { strict?: boolean }): Promise<void> {
  const { filters, warnings } = set;
  const rules = asked(set);
  if (rules.length + filters.length === 0) throw new UsageError('There is nothing to check.');
  // Building a test's events finds those that could never be logged.
  for (const { source } of rules) testsOfRule(source);
  if (format === 'json') {
    await printJson({ rules: rules.length, filters: filters.length, warnings });
  } else {
    const counted =
      plural(rules.length, 'rule') + (filters.length > 0 ? ` and ${plural(filters.length, 'filter')}` : '');
    await print(`Checked ${counted}: no errors, ${plural(warnings.length, 'warning')}.`);
  }
  if (strict && warnings.length > 0) process.exitCode = 2;
}
