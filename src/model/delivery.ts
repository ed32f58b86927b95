import { HOUR, MINUTE } from '../lib/time';
import type { AlertStatus, HistoryEntry } from './alert';
import type { DestinationPolicy, SendResult } from './message';
import type { Delivery, Due, Listing, Retry, Settlement, StoredAlert } from './stored/alert';

/** How long a send may keep failing, or lie untouched, before it counts as undelivered. */
const GRACE_MS = 10 * MINUTE;
/** Clocks that differ by less are taken to agree. */
const CLOCK_TOLERANCE_MS = MINUTE;

export function retryDue(destination: string, { notBefore: at, failure }: Retry): Due {
  if (!failure) return { destination, at };
  return { destination, at, failingSince: failure.since, permanent: failure.permanent, attempts: failure.attempts };
}

/** What is over a cap rightly waits half the cap's period longer, for the next summary. */
export function isUndelivered(due: Due, now: number, capPeriodMs = 0): boolean {
  if (due.failingSince !== undefined) return due.permanent === true || now - due.failingSince >= GRACE_MS;
  return now - due.at >= GRACE_MS + capPeriodMs / 2;
}

/** Whether the item was written by a clock that ran ahead of this one, so that its waits would end too late. */
export function isStampedAhead({ writtenAt = 0 }: { writtenAt?: number }, now: number): boolean {
  return writtenAt > now + CLOCK_TOLERANCE_MS;
}

/** The alert with its waits counted from now. Quiet hours are applied again when a delivery falls due. */
export function withWaitsFrom(now: number, stored: StoredAlert): StoredAlert {
  const deliveries = stored.deliveries.map((delivery) => ({
    ...delivery,
    notBefore: Math.min(delivery.notBefore, now + (isWaitingEscalation(delivery) ? delivery.step : 0)),
    failure: delivery.failure && { ...delivery.failure, since: Math.min(delivery.failure.since, now) },
  }));
  return { ...stored, deliveries, changedAt: Math.min(stored.changedAt, now), writtenAt: now };
}

export function isWaitingEscalation(delivery: Delivery): boolean {
  return delivery.step > 0 && !delivery.told;
}

/** An escalation that starts its wait from now, whatever became of it before. */
export function rearmed(delivery: Delivery, now: number): Delivery {
  return { ...delivery, settled: undefined, closed: undefined, failure: undefined, notBefore: now + delivery.step };
}

/** Whether the destination has yet to hear that the status changed, or some other news about it. */
export function owesStatus({ alert, revision }: StoredAlert, { told, settled }: Delivery): boolean {
  return told?.followsStatus === true && (settled?.status !== alert.status || settled.revision !== revision);
}

/** A send whose answer was lost is not on record, so after a reopening the recorded status proves nothing. */
export function knowsStatus({ alert, details }: StoredAlert, { settled }: Delivery): boolean {
  const isUnheard = ({ action, revision = 0 }: HistoryEntry): boolean =>
    action === 'reopened' && revision > (settled?.revision ?? 0);
  return settled?.status === alert.status && !details.history.some(isUnheard);
}

/** The entries of its history that this destination has yet to hear of. */
export function newsFor({ details }: StoredAlert, { told, settled }: Delivery): HistoryEntry[] {
  return told ? details.history.filter(({ revision = 0 }) => revision > (settled?.revision ?? 0)) : [];
}

/** Unlike any other change of status, a reopening rings a pager. */
export function owesReopening(stored: StoredAlert, delivery: Delivery): boolean {
  return owesStatus(stored, delivery) && stored.alert.status === 'open' && !knowsStatus(stored, delivery);
}

/** Nobody resolved the alert, so even a destination that follows no status must hear that the alert is over. */
export function owesAllClear({ alert, resolvedItself }: StoredAlert, { told, settled }: Delivery): boolean {
  return Boolean(resolvedItself && told) && alert.status === 'resolved' && settled?.status !== 'resolved';
}

export function dueOf(stored: StoredAlert, delivery: Delivery): Due | undefined {
  const { destination, settled, failure, notBefore } = delivery;
  if (delivery.closed) return undefined;
  const silent =
    owesStatus(stored, delivery) || (isWaitingEscalation(delivery) && !settled && stored.alert.status !== 'open');
  const isOwed = owesAllClear(stored, delivery) || (settled?.resumes && stored.alert.status === 'open');
  if (!silent && !isOwed && settled?.count === stored.alert.count) return undefined;
  const isReopening = owesReopening(stored, delivery);
  const followUp = !isReopening && (silent || delivery.told !== undefined);
  // A first message has waited since its own time, however often the alert has grown meanwhile.
  const waitedFrom = settled ? Math.max(notBefore, stored.changedAt) : notBefore;
  const at = failure ? notBefore : silent && !isReopening ? stored.changedAt : waitedFrom;
  return { ...retryDue(destination, delivery), at, ...(silent && { silent }), ...(followUp && { followUp }) };
}

/** In one word, for people. */
export function deliveryState(stored: StoredAlert, delivery: Delivery): Settlement | 'pending' | 'failed' {
  const isHeld = delivery.settled?.resumes && !delivery.failure;
  if (delivery.settled && (isHeld || !dueOf(stored, delivery))) return delivery.settled.as;
  return delivery.failure ? 'failed' : 'pending';
}

/** The first retry is at the next tick. A permanent failure is tried as rarely as the last, in case it was fixed. */
const RETRY_DELAYS_MS = [0, MINUTE, 2 * MINUTE, 5 * MINUTE];
const SLOWEST_RETRY_MS = 10 * MINUTE;
export const LONGEST_RETRY_AFTER_MS = HOUR;
/** From the default of 5 minutes, a count is told at least twice a day, and a new part within 80 minutes. */
const MAX_UPDATE_DOUBLINGS = { count: 7, part: 4 };

export type Failure = Extract<SendResult, { sent: false }>;

/** The alert as it stood when it was dealt with. It may have grown since, and then it is due again. */
export interface Covered {
  count: number;
  status: AlertStatus;
  revision?: number;
}

export const asItStands = ({ alert: { count, status }, revision }: StoredAlert): Covered => ({
  count,
  status,
  revision,
});

export function settled(
  delivery: Delivery,
  as: Settlement,
  { count, status, revision }: Covered,
  now: number,
): Delivery {
  const hadHeard = delivery.heardAt !== undefined || delivery.told || delivery.settled?.as === 'summarized';
  const first = !hadHeard && (as === 'sent' || as === 'summarized') && { heardAt: now };
  return { ...delivery, ...first, settled: { as, at: now, count, status, revision }, failure: undefined };
}

/** Another message has told of this many matches. A change of status is still owed to a destination that has the alert itself. */
export function summarized(
  delivery: Delivery,
  covered: Covered,
  now: number,
  notBefore: number,
  parentId?: string,
): Delivery {
  if ((delivery.settled?.count ?? 0) >= covered.count && !delivery.settled?.resumes) return delivery;
  const heard = delivery.told && delivery.settled ? delivery.settled : covered;
  const done = settled(delivery, 'summarized', { ...heard, count: covered.count }, now);
  return { ...done, settled: done.settled && { ...done.settled, by: parentId }, notBefore };
}

/** People hear of a growing alert less and less often; machines hear of every change. */
export function sent(
  delivery: Delivery,
  covered: Covered,
  { limits, followsStatus }: DestinationPolicy,
  { ref, hasNewParts, ...listing }: Listing & { ref?: string; hasNewParts?: boolean },
  now: number,
): Delivery {
  const { told } = delivery;
  const times = (told?.times ?? 0) + (told?.count === covered.count && !hasNewParts ? 0 : 1);
  const waitMs = (limits?.updateAfterMs ?? 0) * 2 ** Math.min(times - 1, MAX_UPDATE_DOUBLINGS.count);
  return {
    ...settled(delivery, 'sent', covered, now),
    told: { ...told, ...listing, times, count: covered.count, followsStatus, ref: ref ?? told?.ref },
    notBefore: now + waitMs,
  };
}

/** When a parent that was sent may next tell of a part, which matters more than a higher count of its own. */
export function nextUpdateForPart({ notBefore, settled }: Delivery, { limits }: DestinationPolicy): number {
  const longestMs = (limits?.updateAfterMs ?? 0) * 2 ** MAX_UPDATE_DOUBLINGS.part;
  return Math.min(notBefore, (settled?.at ?? Infinity) + longestMs);
}

/** Every attempt that got no answer may have reached people, or opened a ticket, so the longer that lasts, the rarer the attempts. */
export function failed<T extends Partial<Retry>>(
  before: T,
  { error, permanent, retryAfterMs, unanswered }: Failure,
  { audience, followsCount }: DestinationPolicy,
  now: number,
): T & Retry {
  const { since = now, attempts = 0 } = before.failure ?? {};
  const backoffMs = Math.max(
    (permanent ? undefined : RETRY_DELAYS_MS[attempts]) ?? SLOWEST_RETRY_MS,
    unanswered && (audience === 'people' || !followsCount) ? (now - since) / 2 : 0,
  );
  return {
    ...before,
    failure: { since, attempts: attempts + 1, error, permanent, ...(unanswered && { unanswered }) },
    notBefore: now + Math.round(Math.min(retryAfterMs ?? backoffMs, LONGEST_RETRY_AFTER_MS)),
  };
}

/** Ends a delivery to a destination that is gone. What it was sent stays on record. */
export function givenUp(delivery: Delivery, covered: Covered, now: number): Delivery {
  const ended = delivery.told ? { ...delivery, failure: undefined } : settled(delivery, 'cancelled', covered, now);
  return { ...ended, closed: true };
}

/** A silenced absence, due again when the silence ends. An escalation starts its wait then. */
export function resumingAt(delivery: Delivery, at: number): Delivery {
  const { settled, step } = delivery;
  return { ...delivery, settled: settled && { ...settled, resumes: true }, notBefore: at + step };
}
