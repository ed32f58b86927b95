import { policyOf } from '../../config/policies';
import { Counts } from '../../lib/counts';
import { plural } from '../../lib/text';
import { DAY, formatDuration, SECOND } from '../../lib/time';
import { type RuleFigures, RuleStats } from '../../model/rule-stats';
import { timeText } from '../archive';
import type { Install } from '../install/install';
import { withInstall } from '../install/open';
import type { StateOptions } from '../options';
import { note, print, printJson, printRows, suggest } from '../output';
import { isUnheard, unheardText } from '../print/alert';

export interface StatsOptions extends StateOptions {
  since?: number;
  format: string;
}

const HEADINGS = ['RULE', 'LEVEL', 'ALERTS', 'PAGES', 'TRUE', 'FALSE', 'BENIGN', 'TO ACK', 'MOST FALSE POSITIVES'];

export function rulesStats(options: StatsOptions): Promise<void> {
  return withInstall(options, (install) => run(install, options));
}

async function run(install: Install, options: StatsOptions): Promise<void> {
  const since = options.since ?? install.clock.now() - 30 * DAY;
  const { destinations } = await install.config();
  const stats = new RuleStats((name) => destinations[name] !== undefined && policyOf(destinations[name]).pages);
  const heard = new Set<string>();
  for await (const stored of install.store.alerts.list({ since })) {
    const { rule, level, verdict } = stored.alert;
    stats.add(stored);
    if (verdict || !isUnheard(level, stored.deliveries)) heard.add(rule.name);
  }

  const rules = stats.list();
  if (options.format === 'json') for (const figures of rules) await printJson(figures);
  else if (rules.length > 0) await printTable(rules, heard);

  const alerts = rules.reduce((sum, figures) => sum + figures.alerts, 0);
  note(`${plural(rules.length, 'rule')} raised ${plural(alerts, 'alert')} since ${timeText(since)}.`);
  if (alerts > 0 && rules.every(({ verdicts }) => Object.values(verdicts).every((count) => count === 0)))
    note(`None has a verdict. Give one with ${suggest('alerts resolve ID --as false-positive', install)}.`);
}

/** A row for each rule that people hear from or have judged, and one total for the others. */
async function printTable(rules: RuleFigures[], heard: Set<string>): Promise<void> {
  const listed = heard.size > 0 ? rules.filter(({ rule }) => heard.has(rule)) : rules;
  await printRows([HEADINGS, ...listed.map(row)]);
  const unheard = new Counts();
  for (const { rule, alerts } of rules.filter((each) => !listed.includes(each))) unheard.add(rule, alerts);
  if (listed.length < rules.length) await print(`Also ${unheardText(unheard)}`);
}

function row({ rule, level, alerts, pages, verdicts, ...figures }: RuleFigures): string[] {
  const counts = [alerts, pages, verdicts['true-positive'], verdicts['false-positive'], verdicts.benign];
  const seconds = figures.median_seconds_to_acknowledge;
  return [
    rule,
    level,
    ...counts.map((count) => count.toLocaleString('en-US')),
    seconds === null ? '-' : formatDuration(seconds * SECOND),
    figures.false_positive_actors.map((each) => `${each.actor} (${each.alerts})`).join(', '),
  ];
}
