// How events, alerts and times are worded, alike in the terminal and on a page.
import { isUnset } from '../../lib/field';
import { isFields } from '../../lib/json';
import { plural, truncate, valueText } from '../../lib/text';
import { formatDuration, iso, MINUTE } from '../../lib/time';
import type { TimeRange } from '../../lib/time-range';
import type { Alert, HistoryEntry } from '../../model/alert';
import { type AuditEvent, COMMON_FIELDS } from '../../model/event';
import { type Names, withNames } from '../../model/names';

export const timeText = (at: number): string => iso(at).slice(0, 16).replace('T', ' ');

/** Those that belong to its action. */
export function ownFields(event: AuditEvent): [string, unknown][] {
  return Object.entries(event).filter(([field]) => !COMMON_FIELDS.includes(field));
}

/** `field=value` for each of an event's own fields and its organization, with long values cut. */
export function eventDetails(event: AuditEvent, names: Names = {}): string {
  const shown = (value: unknown): string => truncate(withNames(valueText(value).slice(0, 400), names), 80);
  const fields = [...ownFields(event), ['org_id', event.org_id] as const].flatMap(([field, value]) => {
    if (field !== 'data' || !isFields(value)) return isUnset(value) ? [] : `${field}=${shown(value)}`;
    // These are the fields whose names were taken. An id and a name among them would say the same thing twice.
    const displaced = Object.entries(value).flatMap(([key, inner]) => (isUnset(inner) ? [] : [[shown(inner), key]]));
    return [...new Map(displaced as [string, string][])].map(([text, key]) => `data.${key}=${text}`);
  });
  return fields.join(' ');
}

/** The entry that gave the alert its status, while that status holds. */
export function lastAnswer({ status }: Pick<Alert, 'status'>, history: HistoryEntry[]): HistoryEntry | undefined {
  return history.findLast(({ action }) => action === status);
}

/** Such as `resolved by ada as benign`. */
export function standingOf(alert: Pick<Alert, 'status' | 'verdict'>, history: HistoryEntry[]): string {
  const by = lastAnswer(alert, history)?.by;
  return [alert.status, by && `by ${by}`, alert.verdict && `as ${alert.verdict}`].filter(Boolean).join(' ');
}

const UNITS: Record<string, string> = { d: 'day', h: 'hour', m: 'minute', s: 'second' };

/** In words, since to an outsider `6m` may be months. */
export function lengthText(ms: number): string {
  const parts = [...formatDuration(ms < 2 * MINUTE ? ms : Math.round(ms / MINUTE) * MINUTE).matchAll(/(\d+)([dhms])/g)];
  return parts.map(([, count, unit = '']) => plural(Number(count), UNITS[unit] ?? unit)).join(' ');
}

export const rangeText = ({ from, to }: TimeRange): string => `${timeText(from)} to ${timeText(to)}`;

/** Such as `a, b and c`, or with more than `most`, `a, b and 4 more`. */
export function listText(items: string[], most = Infinity): string {
  const shown = items.length > most ? [...items.slice(0, most), `${items.length - most} more`] : items;
  return shown.length < 2 ? shown.join('') : `${shown.slice(0, -1).join(', ')} and ${shown.at(-1)}`;
}

export const capitalized = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);
