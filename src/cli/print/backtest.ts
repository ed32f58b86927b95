import { groupBy } from '../../lib/lists';
import { plural } from '../../lib/text';
import { type BacktestResult, type RuleResult, type Volume, volumeOf } from '../../operate/backtest';
import type { RuleChange } from '../../operate/rule-changes';
import { print, printRows } from '../output';

const HEAD = ['RULE', 'LEVEL', 'MATCHES', 'ALERTS', 'PAGES', 'SENT TO'];

const volumeText = ({ alerts, pages }: Volume): string => `${plural(alerts, 'alert')}, ${plural(pages, 'page')}`;

/** `54 → 0`, or `54` if it stays. */
function arrow(before: string | number, after: string | number): string {
  return [...new Set([before, after])].map((value) => value.toLocaleString('en-US')).join(' → ');
}

/** The cells that count, summed over some rules. */
function countCells(before: RuleResult[], after: RuleResult[]): string[] {
  const cell = (count: (result: RuleResult) => number): string => {
    const sum = (results: RuleResult[]): number => results.reduce((total, result) => total + count(result), 0);
    return arrow(sum(before), sum(after));
  };
  const destinations = new Set([...before, ...after].flatMap(({ sent_to }) => Object.keys(sent_to)));
  const sentTo = [...destinations].map(
    (name) => `${name} (${cell(({ sent_to }) => (Object.hasOwn(sent_to, name) ? (sent_to[name] ?? 0) : 0))})`,
  );
  return [
    cell(({ matches }) => matches),
    cell(({ alerts }) => alerts),
    cell(({ pages }) => pages),
    sentTo.join(', ') || '-',
  ];
}

/** The rules that matched, the loudest first. */
export async function printResults({ rules }: BacktestResult): Promise<void> {
  const matched = rules.filter(({ matches }) => matches > 0);
  await printRows([
    HEAD,
    ...matched.map((result) => [result.rule.name, result.level, ...countCells([result], [result])]),
    [`All ${plural(rules.length, 'rule')}`, '', ...countCells(rules, rules)],
  ]);
}

/** A row for each of `shown`, the total of `all`, and what was edited. `settings` are the config's changed sections. */
export async function printChanges(shown: RuleChange[], all: RuleChange[], settings: string[]): Promise<void> {
  const cells = (changes: RuleChange[]): string[] =>
    countCells(
      changes.flatMap(({ before }) => before ?? []),
      changes.flatMap(({ after }) => after ?? []),
    );
  await printRows([
    HEAD,
    ...shown.map((change) => [
      change.name,
      arrow(change.before?.level ?? 'off', change.after?.level ?? 'off'),
      ...cells([change]),
    ]),
    ['All rules', '', ...cells(all)],
  ]);
  const changed = shown.filter(({ differs }) => differs);
  await print(changed.length > 0 ? 'An arrow reads before → after. No other rule changes.' : 'No rule changes.');

  // One filter can change dozens of inputs, which would bury the line that names the filter.
  const briefly = (edit: string): string => (edit.startsWith('input ') ? 'what they correlate' : edit);
  const edits = changed.flatMap(({ name, edits }) => [...new Set(edits.map(briefly))].map((edit) => ({ name, edit })));
  const byEdit = [...groupBy(edits, ({ edit }) => edit)].map(([edit, rules]) => `${edit}: ${namesOf(rules)}`);
  const lines = [...byEdit, ...(settings.length > 0 ? [`in the config: ${settings.join(', ')}`] : [])];
  if (lines.length > 0)
    for (const line of ['', 'What changed:', ...lines.map((each) => `  ${each}`)]) await print(line);

  const unseen = changed.filter(
    ({ before, after, edits }) => !before?.matches && !after?.matches && edits.some((edit) => edit !== 'text'),
  );
  if (unseen.length === 0) return;
  await print('');
  await print(`With no match in this period, the counts cannot show what this does to: ${namesOf(unseen)}.`);
}

const namesOf = (rules: { name: string }[]): string => rules.map(({ name }) => name).join(', ');

/** The days and actors of these rules, and then each run's totals by day, under its heading. */
export async function printDetails(rules: RuleResult[], runs: Record<string, BacktestResult>): Promise<void> {
  await print('');
  for (const { rule, by_day, top_actors } of rules.filter(({ alerts }) => alerts > 0)) {
    const days = Object.entries(by_day).map(
      ([day, volume]) => `${day} (${volume.pages > 0 ? volumeText(volume) : volume.alerts})`,
    );
    await print(`${rule.name}: ${rule.title}`);
    await print(`  Alerts by day: ${days.join(', ')}`);
    await print(`  Top actors:    ${top_actors.map(({ actor, alerts }) => `${actor} (${alerts})`).join(', ')}`);
    await print('');
  }
  const byDay = Object.values(runs).map(({ alerts }) => groupBy(alerts, ({ day }) => day));
  const days = [...new Set(byDay.flatMap((each) => [...each.keys()]))].sort();
  await printRows([
    ['DAY (UTC)', ...Object.keys(runs)],
    ...days.map((day) => [day, ...byDay.map((each) => volumeText(volumeOf(each.get(day) ?? [])))]),
  ]);
}
