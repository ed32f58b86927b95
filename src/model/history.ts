import { iso } from '../lib/time';
import type { HistoryEntry } from './alert';
import { isWaitingEscalation, rearmed } from './delivery';
import type { Delivery, StoredAlert } from './stored/alert';

const MAX_HISTORY = 200;

export function withHistory(stored: StoredAlert, now: number, entry: Omit<HistoryEntry, 'at'>): StoredAlert {
  const history = [...stored.details.history, { at: iso(now), ...entry }].slice(-MAX_HISTORY);
  return { ...stored, details: { ...stored.details, history } };
}

/** Below DynamoDB's 400 KB, with room for the item's keys and its place in the outbox. */
const MAX_ALERT_BYTES = 360_000;
const NOTE_REMOVED = '[removed to make room]';

const bytesOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));

/** The alert, small enough to store. Its oldest notes give way first, and then its oldest entries. */
export function withinItem(stored: StoredAlert): StoredAlert {
  let excess = stored.details.history.length > 0 ? bytesOf(stored) - MAX_ALERT_BYTES : 0;
  if (excess <= 0) return stored;
  const shortened = stored.details.history.map((entry) => {
    const saved = bytesOf(entry.note ?? '') - bytesOf(NOTE_REMOVED);
    if (excess <= 0 || saved <= 0) return entry;
    excess -= saved;
    return { ...entry, note: NOTE_REMOVED };
  });
  const history = shortened.filter((entry) => {
    if (excess <= 0) return true;
    excess -= bytesOf(entry);
    return false;
  });
  return { ...stored, details: { ...stored.details, history } };
}

/** An entry that the destinations which follow the alert's status must hear of, in a message with a new id. */
export function withNews(stored: StoredAlert, now: number, entry: Omit<HistoryEntry, 'at'>): StoredAlert {
  const revision = (stored.revision ?? 0) + 1;
  return withHistory({ ...stored, revision, changedAt: now }, now, { ...entry, revision });
}

/**
 * Open again, with no verdict. The escalations that have not gone out start their waits again. Where only a summary or a
 * parent has told of it, there is no message to follow up, so it goes out as itself.
 */
export function reopened(stored: StoredAlert, now: number, by: string, note?: string, caller?: string): StoredAlert {
  const { verdict: _, ...alert } = stored.alert;
  const deliveries = stored.deliveries.map((delivery): Delivery => {
    if (isWaitingEscalation(delivery)) return rearmed(delivery, now);
    if (!delivery.told && (delivery.settled?.as === 'summarized' || delivery.settled?.as === 'cancelled'))
      return { ...delivery, settled: undefined, notBefore: delivery.failure ? delivery.notBefore : now };
    return delivery.told?.followsStatus && !delivery.failure ? { ...delivery, notBefore: now } : delivery;
  });
  return withNews(
    {
      ...stored,
      alert: { ...alert, status: 'open' },
      deliveries,
      resolvedItself: undefined,
      followsCorrelation: undefined,
      followsIncident: undefined,
      parents: undefined,
    },
    now,
    { action: 'reopened', by, note, caller },
  );
}
