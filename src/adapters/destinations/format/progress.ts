import { plural } from '../../../lib/text';
import type { Alert, HistoryEntry, Verdict } from '../../../model/alert';
import type { AlertMessage } from '../../../model/message';
import { clip, type FormatContext, MAX_LINE, unlink } from './card';
import { newParts } from './part-lists';
import { type Times, timesIn } from './times';

// What has become of an alert since it was raised, in words.

const MAX_NEWS = 5;

const VERDICT_WORDS: Record<Verdict, string> = {
  'true-positive': 'a true positive',
  'false-positive': 'a false positive',
  benign: 'benign',
};

export const lastReopening = ({ details }: AlertMessage): HistoryEntry | undefined =>
  details.history.findLast(({ action }) => action === 'reopened');

export function labelOf(message: AlertMessage): string {
  const { alert, reason, previousCount } = message;
  const level = alert.level.toUpperCase();
  if (alert.status !== 'open') return `${level}, ${alert.status}`;
  if (reason === 'escalation') return `${level}, escalated`;
  const added = newParts(message).length;
  if (reason === 'update' && added > 0) return `${level}, update: ${plural(added, 'related alert')}`;
  if (reason === 'update' && previousCount > 0) return `${level}, now ${plural(alert.count, 'event')}`;
  return lastReopening(message) ? `${level}, reopened` : level;
}

export function countText({ alert, previousCount }: AlertMessage): string {
  const added = previousCount > 0 ? alert.count - previousCount : 0;
  return `${plural(alert.count, 'event')}${added > 0 ? ` (${added.toLocaleString('en-US')} new)` : ''}`;
}

function doneText(action: HistoryEntry['action'], verdict?: Verdict): string {
  // Devin may have refused, so only the note can say what came of it.
  if (action === 'stop-session') return 'Stop requested';
  const done = action.replace(/^./, (letter) => letter.toUpperCase());
  return action === 'resolved' && verdict ? `${done} as ${VERDICT_WORDS[verdict]}` : done;
}

/** `Resolved as benign by grace at 12:03:00 UTC: a drill` */
export function entryText({ action, verdict, by, at, note }: HistoryEntry, alert: Alert, times: Times): string {
  return `${doneText(action, verdict)} by ${by} at ${times.zoned(at, alert.first_at)}${note ? `: ${note}` : ''}`;
}

export function statusText(message: AlertMessage, times: Times): string {
  const { alert, details, reason } = message;
  if (alert.status === 'open') {
    if (reason === 'escalation') return 'Open: nobody has acknowledged it';
    const reopening = lastReopening(message);
    return reopening ? entryText(reopening, alert, times) : 'Open';
  }
  const entry = details.history.findLast(({ action }) => action === alert.status);
  const { verdict } = alert;
  return entry ? entryText({ ...entry, verdict }, alert, times) : doneText(alert.status, verdict);
}

/** What to say in an alert's thread, under a message that is already up to date. Often nothing. */
export function followUpLines(message: AlertMessage, { timeZone }: FormatContext): string[] {
  const { alert, reason, news = [] } = message;
  const times = timesIn(timeZone);
  const lines = news.slice(-MAX_NEWS).map((entry) => clip(unlink(entryText(entry, alert, times)), MAX_LINE));
  if (reason === 'escalation') lines.push(`Escalated, as nobody has acknowledged it: ${clip(alert.rule.title, 200)}`);
  if (reason === 'update' && alert.count > message.previousCount)
    lines.push(`Now ${countText(message)}, the latest at ${times.zoned(alert.last_at, alert.first_at)}.`);
  const added = newParts(message);
  for (const { level, summary } of added.slice(0, MAX_NEWS))
    lines.push(clip(unlink(`Also in this incident: ${level.toUpperCase()} · ${summary}`), MAX_LINE));
  if (added.length > MAX_NEWS) lines.push(`And ${plural(added.length - MAX_NEWS, 'more alert')}, totalled above.`);
  return lines;
}
