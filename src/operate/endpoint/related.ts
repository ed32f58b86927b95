import type { Store } from '../../adapters/store/store';
import { mapConcurrently } from '../../lib/concurrency';
import { levelRank } from '../../lib/level';
import { isWaitingEscalation } from '../../model/delivery';
import type { Delivery, StoredAlert } from '../../model/stored/alert';

/** Far more incidents than ever wait at once, unless a destination has long been broken. */
const MAX_INCIDENTS = 50;
/** A page reads no more parts than this, of up to a thousand. */
const MAX_READ = 100;

export interface Related {
  /** Those that the alert is a part of. */
  incidents: StoredAlert[];
  parts: StoredAlert[];
  /** How many parts were not read. */
  unread: number;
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
export async function relatedTo(stored: StoredAlert, store: Store): Promise<Related> {
  const { alert, partOf, parents = [], successor } = stored;
  // One at a time, since the endpoint has no right to read in batches.
  const read = async (ids: string[]): Promise<StoredAlert[]> =>
    (await mapConcurrently([...new Set(ids)], (id) => store.alerts.get(id)))
      .flatMap((each) => each ?? [])
      .sort(byUrgency);
  const outbox = (await store.alerts.outbox()).filter(({ id }) => id !== alert.id);
  const waiting = outbox.filter(({ hasParts }) => hasParts).slice(0, MAX_INCIDENTS);
  const known = [...parents, ...(partOf ? [partOf] : [])];
  // Only a part with something left to send can still escalate, so those are read first.
  const unsent = new Set(outbox.map(({ id }) => id));
  const partIds = [...new Set([...(successor ? [successor] : []), ...(alert.related ?? [])])].sort(
    (a, b) => Number(unsent.has(b)) - Number(unsent.has(a)),
  );
  const [candidates, parts] = await Promise.all([
    read([...known, ...waiting.map(({ id }) => id)]),
    read(partIds.slice(0, MAX_READ)),
  ]);
  const incidents = candidates.filter(
    ({ alert: { id, related } }) => known.includes(id) || related?.includes(alert.id),
  );
  return { incidents, parts, unread: Math.max(0, partIds.length - MAX_READ) };
}
