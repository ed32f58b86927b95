import type { Store } from '../../adapters/store/store';
import { mapConcurrently } from '../../lib/concurrency';
import { levelRank } from '../../lib/level';
import { isWaitingEscalation } from '../../model/delivery';
import type { Delivery, StoredAlert } from '../../model/stored/alert';

/** Far more incidents than ever wait at once, unless a destination has long been broken. */
const MAX_INCIDENTS = 50;

export interface Related {
  /** Those that the alert is a part of. */
  incidents: StoredAlert[];
  parts: StoredAlert[];
}

/** The escalations that will go out unless somebody acknowledges the alert, soonest first. */
export function escalationsLeft({ alert, deliveries }: StoredAlert): Delivery[] {
  const left = deliveries.filter((each) => isWaitingEscalation(each) && !each.settled && !each.closed);
  return alert.status === 'open' ? left.sort((a, b) => a.notBefore - b.notBefore) : [];
}

/** What still escalates first, then what is open, then the gravest. */
function byUrgency(a: StoredAlert, b: StoredAlert): number {
  const urgency = (stored: StoredAlert): number =>
    Number(escalationsLeft(stored).length > 0) + Number(stored.alert.status === 'open');
  return urgency(b) - urgency(a) || levelRank(b.alert.level) - levelRank(a.alert.level);
}

/** A part that was sent before its incident began does not know of it, but an incident that escalates is in the outbox. */
export async function relatedTo({ alert, partOf }: StoredAlert, store: Store): Promise<Related> {
  // One at a time, since the endpoint has no right to read in batches.
  const read = async (ids: string[]): Promise<StoredAlert[]> =>
    (await mapConcurrently([...new Set(ids)], (id) => store.alerts.get(id)))
      .flatMap((stored) => stored ?? [])
      .sort(byUrgency);
  const waiting = (await store.alerts.outbox()).filter(({ id, hasParts }) => hasParts && id !== alert.id);
  const [candidates, parts] = await Promise.all([
    read([...(partOf ? [partOf] : []), ...waiting.slice(0, MAX_INCIDENTS).map(({ id }) => id)]),
    read(alert.related ?? []),
  ]);
  const incidents = candidates.filter(({ alert: { id, related } }) => id === partOf || related?.includes(alert.id));
  return { incidents, parts };
}
