// How events, alerts and what was left behind are worded, alike in the terminal and on a page.
import { isUnset } from '../../lib/field';
import { isFields } from '../../lib/json';
import { truncate, valueText } from '../../lib/text';
import { iso } from '../../lib/time';
import type { Alert, HistoryEntry } from '../../model/alert';
import { type AuditEvent, COMMON_FIELDS } from '../../model/event';
import { describeStanding } from '../../model/left-behind';
import { type Names, withNames } from '../../model/names';
import type { Leftover } from '../archive/investigate';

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

export function leftoverText({ grant, doubt, lastActedAt }: Leftover, names: Names): string {
  const { holder } = grant;
  const named = holder && { ...holder, name: holder.name ?? (holder.id && names[holder.id]) };
  const name = grant.name ?? (grant.kind === 'service-user' && grant.id ? names[grant.id] : undefined);
  const who = grant.kind === 'service-user' || grant.kind === 'role' ? 'It' : 'Its service user';
  return [
    describeStanding({ grant: { ...grant, name, holder: named } }),
    grant.org && `Organization: ${withNames(grant.org, names)}.`,
    lastActedAt === null && `${who} has not acted in the archive.`,
    lastActedAt && `${who} last acted on ${timeText(lastActedAt)}.`,
    doubt,
  ]
    .filter(Boolean)
    .join(' ');
}
