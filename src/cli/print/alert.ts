import type { Counts } from '../../lib/counts';
import { type Level, levelRank, LEVELS } from '../../lib/level';
import { oneLine, plural, readableTime, truncate, valueText } from '../../lib/text';
import type { Alert } from '../../model/alert';
import { namedJson, type Names, namesOfAlert, type Naming, withNames } from '../../model/names';
import { unusualSteps } from '../../model/unusual-steps';
import { printJson, write } from '../output';

const LEVEL_STYLES: Record<Level, string> = {
  informational: '2',
  low: '36',
  medium: '33',
  high: '1;31',
  critical: '1;97;41',
};
const BOLD = '1';
const DIM = '2';
const INDENT = ' '.repeat(10);

function when({ first_at, last_at }: Alert): string {
  if (Date.parse(last_at) === 0) return 'no time';
  const [first, last] = [readableTime(first_at), readableTime(last_at)];
  if (first === last) return `${first} UTC`;
  return `${first} to ${last.startsWith(first.slice(0, 10)) ? last.slice(11) : last} UTC`;
}

export const levelLabel = (level: Level): string => (level === 'informational' ? 'INFO' : level.toUpperCase());

/** An alert as a few lines: how bad and what, the summary, why it was lowered, when and who, and the names that other commands take. */
export function alertText(alert: Alert, colour: boolean, names: Names = {}, install?: string): string {
  const styled = (style: string, text: string): string =>
    colour ? `\x1b[${style}m${oneLine(text)}\x1b[0m` : oneLine(text);
  const level = levelLabel(alert.level);
  const status = alert.status === 'open' ? '' : ` (${alert.status})`;
  const group = Object.entries(alert.group)
    .filter(([, value]) => value !== null)
    .map(([field, value]) => `${field}=${truncate(withNames(valueText(value), names), 100)}`);
  return [
    styled(LEVEL_STYLES[alert.level], level) + INDENT.slice(level.length) + styled(BOLD, alert.rule.title) + status,
    oneLine(withNames(alert.summary, names)),
    ...unusualSteps(alert).map(({ at, text }) => oneLine(`${readableTime(at).slice(0, 16)} ${withNames(text, names)}`)),
    ...(alert.routine ? [styled(DIM, withNames(alert.routine, names))] : []),
    styled(DIM, [when(alert), plural(alert.count, 'event'), ...group].join(' · ')),
    styled(DIM, `${install ? `${install} · ` : ''}rule ${alert.rule.name} · alert ${alert.id}`),
  ].join(`\n${INDENT}`);
}

/** `format` is the value of `--format`. `users` are the names that were looked up in Devin. */
export async function printAlert(alert: Alert, format: string, naming?: Naming, users?: Names): Promise<void> {
  if (format === 'json' && !naming) return printJson(alert);
  const names = namesOfAlert(naming ?? {}, alert, users);
  if (format === 'json') return printJson(namedJson(alert, naming ?? {}, names));
  const colour = process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  await write(`${alertText(alert, colour, names, naming?.name)}\n\n`);
}

/** Such as `3 alerts (1 high, 2 low)`. */
export function levelCounts(alerts: Pick<Alert, 'level'>[]): string {
  const byLevel = LEVELS.toReversed().flatMap((level) => {
    const count = alerts.filter((alert) => alert.level === level).length;
    return count > 0 ? `${count.toLocaleString('en-US')} ${level}` : [];
  });
  return alerts.length > 0 ? `${plural(alerts.length, 'alert')} (${byLevel.join(', ')})` : 'no alerts';
}

/** Whether an alert is background: low, and routed nowhere. Most alerts are, so a long listing totals them. */
export const isUnheard = (level: Level, deliveries: unknown[]): boolean =>
  deliveries.length === 0 && levelRank(level) <= levelRank('low');

/** Such as `12 low alerts that no route takes (9 member_added, 3 role_changed).` Empty if there are none. */
export function unheardText(byRule: Counts): string {
  const rules = byRule.top(Infinity);
  const total = rules.reduce((sum, [, count]) => sum + count, 0);
  const figures = rules.map(([rule, count]) => `${count.toLocaleString('en-US')} ${rule}`);
  return total > 0 ? `${plural(total, 'low alert')} that no route takes (${figures.join(', ')}).` : '';
}
