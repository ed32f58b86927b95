import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import type { DateOrder } from '../../adapters/logfile/dates';
import { readLogs, type ReadTotals } from '../../adapters/logfile/read';
import { defaultConfigFile } from '../../config/find';
import type { Config } from '../../config/schema';
import { plural } from '../../lib/text';
import type { Alert } from '../../model/alert';
import { entryWithAliases } from '../../model/log-shape/aliases';
import type { Rule } from '../../model/rule';
import { OfflineDetector } from '../../pipeline/detect/offline';
import { parsedPack } from '../../rules/pack';
import { type ConfigOptions, dateOrderOption, formatOption, withConfig } from '../options';
import { note } from '../output';
import { levelCounts, printAlert } from '../print/alert';
import { createProgress } from '../progress';
import { RuleFailures } from '../rule-failures';

const MAX_PROBLEMS_NAMED = 1000;

interface ScanOptions extends ConfigOptions {
  rules?: string[];
  group: boolean;
  anyLogsource?: boolean;
  dateOrder?: DateOrder;
  format: string;
}

export function register(program: Command): void {
  withConfig(program.command('scan'))
    .description('run the rules over saved logs and print the alerts; nothing is sent')
    .usage('<file...> [options]')
    .argument('<file...>', 'JSON, JSON Lines or CSV, gzipped or not; a folder of them; or - for standard input')
    .option('--rules <path...>', "rule files or folders, in place of the built-in pack and the config's")
    .option('--no-group', 'print one alert a match')
    .option('--any-logsource', "also run other products' rules, on records of any shape")
    .addOption(dateOrderOption())
    .addOption(formatOption())
    .showHelpAfterError('Usage: devin-alerts scan FILE… [--rules PATH…], with the files first. See scan --help.')
    .action(scan);
}

async function scan(files: string[], options: ScanOptions): Promise<void> {
  const { anyLogsource, dateOrder } = options;
  const { rules, config } = await rulesFor(options);
  const aliases = config?.devin.fieldAliases;
  const progress = createProgress();
  const failures = new RuleFailures(() => progress.clear());
  const place = { file: '', line: 0 };
  const detector = new OfflineDetector(rules, {
    group: options.group,
    config,
    route: config && (await import('../../pipeline/detect/routes.js')).createRouter(config),
    onFailure: (rule, event, error) => failures.add(rule, event, error, `${place.file}:${place.line}`),
  });
  // Rules hold many events only for a while, and left alone V8 lets those pile up to four times what is in use.
  setFlagsFromString('--heap-growing-percent=60');
  let named = 0;
  let untimed = 0;
  const totals = await readLogs(files, {
    anyLogsource,
    dateOrder,
    deferIds: true,
    onEntry(entry, file, line) {
      place.file = file;
      place.line = line;
      if (entry.at === 0) untimed++;
      detector.add(entryWithAliases(entry, aliases));
    },
    onProblem(message, ofFile) {
      progress.clear();
      if (ofFile || ++named <= MAX_PROBLEMS_NAMED) note(`error: ${message}`);
    },
    onProgress: process.stderr.isTTY ? (sofar) => progress.update(progressLine(sofar)) : undefined,
  }).finally(() => progress.clear());
  if (totals.problems > 0) process.exitCode = 1;

  const levels: Pick<Alert, 'level'>[] = [];
  for (const alert of detector.alerts()) {
    levels.push({ level: alert.level });
    await printAlert(alert, options.format, config);
  }

  failures.summarize();
  if (untimed > 0 && rules.some((rule) => rule.kind === 'correlation')) {
    note(
      `warning: correlations take the ${plural(untimed, 'record')} with no clear time as simultaneous. ` +
        'Give each a timestamp field, or add --date-order for dates such as 01/02/2026.',
    );
  }
  if (totals.events + totals.problems === 0) note('warning: the input holds no events. Check that the export worked.');
  note(summary(totals, rules.filter((rule) => rule.alerts).length, levels));
}

async function rulesFor({
  config = defaultConfigFile(),
  rules: paths,
  anyLogsource,
}: ScanOptions): Promise<{ rules: Rule[]; config?: Config }> {
  const parsed = config === undefined && paths === undefined && parsedPack();
  if (parsed) return { rules: parsed };
  const [{ loadConfig }, { loadRules }] = [await import('../../config/load.js'), await import('../../rules/load.js')];
  const loaded = loadConfig(config);
  const { rules, warnings } = loadRules(loaded, { paths, anyLogsource });
  for (const warning of warnings) note(`warning: ${warning}`);
  return { rules, config: loaded.config };
}

function progressLine({ events, bytesRead, bytes }: ReadTotals): string {
  return `Scanning: ${bytesRead <= bytes ? `${Math.floor((100 * bytesRead) / bytes)}%, ` : ''}${plural(events, 'event')}`;
}

function summary(
  { files, events, repeats, problems }: ReadTotals,
  ruleCount: number,
  alerts: Pick<Alert, 'level'>[],
): string {
  const sentences = [
    `Scanned ${plural(events, 'event')} in ${plural(files, 'file')} with ${plural(ruleCount, 'rule')}: ${levelCounts(alerts)}.`,
    repeats > 0 && `Left out ${plural(repeats, 'repeat')} of an event already read.`,
    problems > 0 && `Could not read ${plural(problems, 'record or file', 'records or files')}.`,
    problems > MAX_PROBLEMS_NAMED && `The first ${plural(MAX_PROBLEMS_NAMED, 'is', 'are')} named above.`,
  ];
  return sentences.filter(Boolean).join(' ');
}
