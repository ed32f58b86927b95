import type { Store } from '../../adapters/store/store';
import { DAY } from '../../lib/time';
import { type Alert, type HistoryEntry, splitAlertId } from '../../model/alert';
import type { AuditEvent, LogEntry } from '../../model/event';
import type { Rule } from '../../model/rule';
import type { Delivery, StoredAlert } from '../../model/stored/alert';
import type { ReadEvents } from './person';

/** Alerts are listed by when they were raised, and one goes on gaining events for as long as its rule's window. */
const LONGEST_USUAL_WINDOW_MS = 7 * DAY;

export interface AlertEntry {
  /** The time of the event on which it fired. */
  at: number;
  alert: Alert;
  history: HistoryEntry[];
  deliveries: Delivery[];
}

export type TimelineEntry = { at: number; event: AuditEvent } | AlertEntry;

export interface TimelineQuery {
  store: Store;
  read: ReadEvents;
  period: Parameters<ReadEvents>[0];
  concerns(event: Partial<AuditEvent>): boolean;
  /** The alert under investigation, which belongs even if its events name nobody. */
  alert?: StoredAlert;
}

/** An alert with more matches than it shows, none of the shown being the subject's. */
interface Undecided {
  id: string;
  first: number;
  last: number;
  common: Pick<Partial<AuditEvent>, 'actor' | 'action'>;
}

/** The subject's events and alerts, oldest first, in batches. Each alert follows the event that raised it. */
export async function* timeline(query: TimelineQuery): AsyncGenerator<TimelineEntry[]> {
  const { alerts, undecided } = await readAlerts(query);
  for await (const batch of query.read(query.period)) {
    const events = batch.filter(({ event }) => query.concerns(event));
    const last = events.at(-1);
    if (!last) continue;
    alerts.push(...(await decide(query.store, undecided, events)));
    alerts.sort(latestFirst);
    // The next batch may hold more events of this instant, so an alert at that instant waits for it.
    const due = alerts.splice(alerts.findLastIndex(({ at }) => at >= last.at) + 1).reverse();
    yield [...events.map(({ at, event }) => ({ at, event })), ...due].sort((a, b) => a.at - b.at);
  }
  if (alerts.length > 0) yield alerts.sort(latestFirst).reverse();
}

const latestFirst = (a: AlertEntry, b: AlertEntry): number => b.at - a.at || (a.alert.id < b.alert.id ? 1 : -1);

function entryOf({ alert, details, deliveries }: StoredAlert, notBefore: number): AlertEntry {
  return { at: Math.max(splitAlertId(alert.id).firedAt, notBefore), alert, history: details.history, deliveries };
}

async function readAlerts({
  store,
  period: { since, until },
  concerns,
  alert: asked,
}: TimelineQuery): Promise<{ alerts: AlertEntry[]; undecided: Set<Undecided> }> {
  const alerts = asked ? [entryOf(asked, 0)] : [];
  const undecided = new Set<Undecided>();
  for await (const stored of alertsWithEventsSince(store, since)) {
    const { alert, lastEvent, common } = stored;
    const [first, last] = [Date.parse(alert.first_at), Date.parse(alert.last_at)];
    if (first >= until || alert.id === asked?.alert.id) continue;
    const shown = alert.events.find(concerns);
    if (shown) alerts.push(entryOf(stored, Date.parse(shown.created_at)));
    else if (concerns(alert.group)) alerts.push(entryOf(stored, 0));
    else if (alert.count > alert.events.length) {
      const shared = (field: 'actor' | 'action'): string | undefined =>
        field in common ? lastEvent[field] : undefined;
      undecided.add({ id: alert.id, first, last, common: { actor: shared('actor'), action: shared('action') } });
    }
  }
  return { alerts, undecided };
}

/** Newest first. */
export async function* alertsWithEventsSince(
  store: Store,
  since: number,
  rules: Rule[] = [],
): AsyncGenerator<StoredAlert> {
  const windowMs = Math.max(LONGEST_USUAL_WINDOW_MS, ...rules.map((rule) => rule.windowMs));
  for await (const stored of store.alerts.list({ since: Math.max(0, since - windowMs) }))
    if (Date.parse(stored.alert.last_at) >= since) yield stored;
}

/** Asks the stored matches whether one of these events is in an undecided alert, as the 30th of a mass removal is. */
async function decide(store: Store, undecided: Set<Undecided>, events: LogEntry[]): Promise<AlertEntry[]> {
  const found: AlertEntry[] = [];
  const [from, to] = [events[0]?.at ?? 0, events.at(-1)?.at ?? 0];
  for (const each of undecided) {
    const { id, first, last, common } = each;
    if (last < from) undecided.delete(each);
    if (last < from || first > to) continue;
    const possible = events.filter(
      ({ at, event: { actor, action } }) =>
        at >= first && at <= last && (common.actor ?? actor) === actor && (common.action ?? action) === action,
    );
    const keys = possible.map(({ at, event }) => ({ group: splitAlertId(id).group, id: event.audit_log_id, at }));
    const match = possible[(await store.matches.alertIds(keys)).indexOf(id)];
    const stored = match && (await store.alerts.get(id));
    if (!stored) continue;
    found.push(entryOf(stored, match.at));
    undecided.delete(each);
  }
  return found;
}
