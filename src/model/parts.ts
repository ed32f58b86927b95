// One incident is one page: a parent's messages tell people of its parts, and working the parent works them too.
// An alert is a part in either of two ways:
// - of a correlation, if it is a single-event alert, no more severe, all of whose matches are the correlation's too;
// - as a member of an identity's incident, which an alert of high or above begins (`incidentWindow`).
import { type Level, levelRank } from '../lib/level';
import { isWaitingEscalation, owesAllClear, rearmed } from './delivery';
import type { Delivery, Listing, StoredAlert } from './stored/alert';

/** Their ids must fit in the parent's item. Any more stay alerts of their own, or begin another incident. */
export const MAX_PARTS = 1000;

type Parent = Pick<StoredAlert, 'candidates' | 'members'>;

export const isGrave = (level: Level): boolean => levelRank(level) >= levelRank('high');

export const isMember = ({ alert }: StoredAlert, { members = [] }: Parent): boolean => members.includes(alert.id);

/** An alert stops being a correlation's part as soon as it has a match outside the correlation. */
export function isPart(part: StoredAlert, parent: Parent): boolean {
  const { id, count } = part.alert;
  return isMember(part, parent) || (parent.candidates ?? []).some((each) => each.id === id && each.shared === count);
}

/** Whether whoever works the parent stands in for everyone who would hear of the part. */
export function reachesAllOf(parent: StoredAlert, part: StoredAlert): boolean {
  const reached = new Set(parent.deliveries.map(({ destination }) => destination));
  return part.deliveries.every(({ destination }) => reached.has(destination));
}

/** Whether the parent, as it stands, may speak for this delivery of its part. */
export function maySpeakFor(parent: StoredAlert, part: StoredAlert, delivery: Delivery): boolean {
  const [status, { settled, step }] = [parent.alert.status, delivery];
  if (owesAllClear(part, delivery)) return false;
  if (status === 'resolved') return part.alert.status === 'resolved';
  if (status === 'open' || part.alert.status !== 'open') return true;
  // A message that reads "acknowledged" calls nobody to a grave part, or to an escalation, that is new to them.
  const isKnown = settled?.as === 'summarized' && !settled.unshown;
  return isKnown || (isMember(part, parent) && !isGrave(part.alert.level) && step === 0);
}

const hasListed = ({ told }: Delivery, place: number): boolean =>
  place >= 0 && place < (told?.parts ?? 0) && !told?.leftOut?.includes(place);

/** Whether a message of the parent has listed the part. */
export function hasShown({ alert, deliveries }: StoredAlert, part: StoredAlert): boolean {
  const place = alert.related?.indexOf(part.alert.id) ?? -1;
  return deliveries.some((delivery) => hasListed(delivery, place));
}

/** What `hasShown` reads, for a delivery of the parent whose next message lists these parts. */
export function listingAfter({ alert }: StoredAlert, delivery: Delivery, listed: { id: string }[]): Listing {
  const { related = [] } = alert;
  const ids = new Set(listed.map(({ id }) => id));
  const isListed = related.map((id, place) => ids.has(id) || hasListed(delivery, place));
  const parts = isListed.lastIndexOf(true) + 1;
  const leftOut = isListed.slice(0, parts).flatMap((is, place) => (is ? [] : place));
  return { parts: parts || undefined, leftOut: leftOut.length > 0 ? leftOut : undefined };
}

export function withMembers(parent: StoredAlert, ids: string[]): StoredAlert {
  const joined = (before: string[] = []): string[] => [...new Set([...before, ...ids])];
  if (ids.length === 0) return parent;
  return {
    ...parent,
    members: joined(parent.members),
    alert: { ...parent.alert, related: joined(parent.alert.related) },
  };
}

/** `partOf` names the first parent until a message has stood in for the part. */
export function withParents(part: StoredAlert, parents: string[]): StoredAlert {
  return { ...part, parents: parents.length > 0 ? parents : undefined, partOf: parents[0] };
}

/** The part with all that was waiting for its parent, or kept from a pager because of the parent, due again. */
export function released(part: StoredAlert, now: number): StoredAlert {
  const deliveries = part.deliveries.map((delivery): Delivery => {
    const { settled, told, failure, notBefore, step } = delivery;
    if (settled?.unshown) return { ...rearmed(delivery, now), heardAt: undefined };
    const isWaiting = !told && !settled && !failure;
    const at = now + (isWaitingEscalation(delivery) ? step : 0);
    return isWaiting ? { ...delivery, notBefore: Math.min(notBefore, at) } : delivery;
  });
  return { ...part, deliveries };
}
