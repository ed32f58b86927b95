import type { Command } from 'commander';
import type { DateOrder } from '../../adapters/logfile/dates';
import { readLogs } from '../../adapters/logfile/read';
import type { Config } from '../../config/schema';
import { Counts } from '../../lib/counts';
import { plural, readableTime } from '../../lib/text';
import { formatDuration, iso } from '../../lib/time';
import { namesOfAlert, withNames } from '../../model/names';
import { DryRun } from '../../operate/dry-run';
import type { PlannedDelivery, RoutedAlert } from '../../operate/routed-alerts';
import type { Install } from '../install/install';
import { withInstall } from '../install/open';
import { dateOrderOption, formatOption, type StateOptions, withState } from '../options';
import { note, print, printJson, printRows } from '../output';
import { isUnheard, unheardText } from '../print/alert';
import { RuleFailures } from '../rule-failures';

const MAX_PROBLEMS_NAMED = 20;
const MAX_UNHEARD_LISTED = 10;

interface RoutesOptions extends StateOptions {
  dateOrder?: DateOrder;
  format: string;
}

export function register(program: Command): void {
  withState(program.command('routes').description('try the routes').command('test'))
    .description(
      'for each alert that a saved log raises, show who would hear, when, and by which route; nothing is sent',
    )
    .argument('<file...>', 'saved logs, as scan reads them; - is standard input')
    .addOption(dateOrderOption())
    .addOption(formatOption())
    .action((files: string[], options: RoutesOptions) =>
      withInstall(options, (install) => run(install, files, options), { stateless: true }),
    );
}

async function run(install: Install, files: string[], { dateOrder, format }: RoutesOptions): Promise<void> {
  const config = await install.config();
  const failures = new RuleFailures();
  const dryRun = new DryRun({ config, rules: await install.rules() }, failures.add.bind(failures));
  let named = 0;
  const { events, problems } = await readLogs(files, {
    dateOrder,
    onEntry: (entry) => dryRun.add(entry),
    onProblem(message, ofFile) {
      if (ofFile || ++named <= MAX_PROBLEMS_NAMED) note(`error: ${message}`);
    },
  });

  const alerts = dryRun.finish();
  if (format === 'json') for (const alert of alerts) await printJson(jsonOf(alert));
  else await printAll(alerts, config);

  failures.summarize();
  if (problems > 0) {
    process.exitCode = 1;
    note(`error: could not read ${plural(problems, 'record or file', 'records or files')}.`);
  } else if (events === 0) note('warning: the input holds no events. Check that the export worked.');
  if (config.recordOnly) note('warning: recordOnly is on, so none of this is sent until you turn it off.');
  note(summary(events, alerts, config));
}

function jsonOf(routed: RoutedAlert): object {
  const { id, rule, level, routine, summary, count } = routed.alert;
  const deliveries = routed.deliveries.map((delivery) => ({
    destination: delivery.destination,
    at: iso(delivery.notBefore),
    routes: delivery.routes,
    mention: delivery.mention,
    escalation: delivery.step > 0,
    part_of: delivery.partOf?.alert.id,
  }));
  return {
    id,
    rule,
    level,
    routine,
    summary,
    count,
    fired_at: iso(routed.firedAt),
    record_only: routed.recordOnly,
    deliveries: routed.recordOnly ? [] : deliveries,
  };
}

const timeText = (at: number): string => `${readableTime(iso(at))} UTC`;

function whenText(routed: RoutedAlert, delivery: PlannedDelivery): string {
  const { step, notBefore } = delivery;
  const isDeferred = notBefore - step > routed.firedAt;
  const within = delivery.partOf;
  const first =
    step > 0 ? `if nobody acknowledges in ${formatDuration(step)}` : isDeferred ? 'after quiet hours' : 'at once';
  if (within && routed.parents?.includes(within.alert.id))
    return `${step > 0 ? `${first}, ` : ''}as part of the incident of ${within.alert.rule.name}, ${timeText(within.firedAt)}`;
  return [first, isDeferred && `at ${timeText(notBefore)}`, within && `in the message of ${within.alert.rule.name}`]
    .filter(Boolean)
    .join(', ');
}

/** A few low alerts that no route takes are worth a line each, since that may be the very thing being tested. */
async function printAll(alerts: RoutedAlert[], config: Config): Promise<void> {
  const isBackground = ({ alert, deliveries }: RoutedAlert): boolean => isUnheard(alert.level, deliveries);
  const totalsSome = alerts.filter(isBackground).length > MAX_UNHEARD_LISTED;
  const unheard = new Counts();
  for (const routed of alerts) {
    if (totalsSome && isBackground(routed)) unheard.add(routed.alert.rule.name);
    else await printRouted(routed, config);
  }
  if (totalsSome) await print(`Also ${unheardText(unheard)} --format json lists them.`);
}

async function printRouted(routed: RoutedAlert, config: Config): Promise<void> {
  const { alert, firedAt, deliveries, recordOnly } = routed;
  const what = withNames(alert.summary, namesOfAlert(config, alert));
  await print(`${timeText(firedAt)}  ${alert.level}  ${alert.rule.name}: ${what}`);
  if (alert.routine) await print(`  ${alert.routine}`);
  const rows = deliveries.map((delivery) => [
    '',
    [delivery.destination, ...delivery.mention].join(' '),
    delivery.routes.map((index) => `routes[${index}]`).join(', ') || 'the default route',
    whenText(routed, delivery),
  ]);
  const why = recordOnly ? 'the rule is in rules.recordOnly' : rows.length === 0 && 'no route takes it';
  await printRows(why ? [['', `nobody: ${why}`]] : rows);
}

function summary(events: number, alerts: RoutedAlert[], { routes }: Config): string {
  const unheard = alerts.filter(({ deliveries, recordOnly }) => recordOnly || deliveries.length === 0);
  const used = new Set(alerts.flatMap(({ deliveries }) => deliveries.flatMap((delivery) => delivery.routes)));
  const unused = [...routes.keys()].filter((index) => !used.has(index)).map((index) => `routes[${index}]`);
  return [
    `${plural(events, 'event')} raised ${plural(alerts.length, 'alert')}, and nobody would hear of ${unheard.length}.`,
    unused.length > 0 && `No alert took ${unused.join(', ')}.`,
    'Nothing was sent. Caps and silences are left out.',
  ]
    .filter(Boolean)
    .join(' ');
}
