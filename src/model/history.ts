import { iso } from '../lib/time';
import type { HistoryEntry } from './alert';
import { isWaitingEscalation, rearmed } from './delivery';
import type { Delivery, StoredAlert } from './stored/alert';

const MAX_HISTORY = 200;

export function withHistory(stored: StoredAlert, now: number, entry: Omit<HistoryEntry, 'at'>): StoredAlert {
  const history = [...stored.details.history, { at: iso(now), ...entry }].slice(-MAX_HISTORY);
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
    if (!delivery.told && delivery.settled?.as === 'summarized')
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
