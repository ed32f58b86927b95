// A parent's message lists its parts, and stands in for those that are due at the same destination (see model/parts.ts).

import type { Versioned } from '../../adapters/store/items';
import type { Store } from '../../adapters/store/store';
import { mapConcurrently } from '../../lib/concurrency';
import { type Alert, isRecordOnly } from '../../model/alert';
import { dueOf, isWaitingEscalation, summarized } from '../../model/delivery';
import { endOfQuiet } from '../../model/local-time';
import type { RelatedAlert } from '../../model/message';
import { withNames } from '../../model/names';
import { isMember, isPart, maySpeakFor } from '../../model/parts';
import { coveringSilences } from '../../model/silence';
import type { Delivery, StoredAlert } from '../../model/stored/alert';
import type { StoredSilence } from '../../model/stored/silence';
import { changeDelivery, type DestinationRun } from './run';

export interface Parts {
  /** The parts that are routed to this destination. */
  listed: RelatedAlert[];
  /** The parts that need no message of their own once the parent is there, with their deliveries that are due. */
  covered: { alert: Pick<Alert, 'id' | 'count' | 'status'>; due: Delivery[] }[];
}

const isHeldBack = ({ run }: DestinationRun, stored: StoredAlert, silences: StoredSilence[]): boolean =>
  isRecordOnly(run.config, stored.alert) || coveringSilences(stored, silences).length > 0;

/** The parts that the parent's message, sent now for this delivery, tells of. */
export async function partsAt(
  destinationRun: DestinationRun,
  parent: StoredAlert,
  sending: Delivery,
  silences: StoredSilence[],
): Promise<Parts> {
  const { run, name, policy } = destinationRun;
  const parts: Parts = { listed: [], covered: [] };
  const related = (policy.audience === 'people' && parent.alert.related) || [];
  for await (const part of run.store.alerts.each(related)) {
    const { id, rule, level, count, status, names = {} } = part.alert;
    const here = part.deliveries.filter(({ destination }) => destination === name);
    if (here.length === 0 || !isPart(part, parent)) continue;
    const isHeld = isHeldBack(destinationRun, part, silences);
    // A correlation's part is made of the correlation's own events, but a member is news, which its silence holds back.
    if (isHeld && !isPart(part, { candidates: parent.candidates })) continue;

    const due = isHeld ? [] : here.filter((each) => standsInFor(parent, sending, part, each, run.clock.now()));
    if (due.length > 0) parts.covered.push({ alert: { id, count, status }, due });
    const told = here.find((each) => each.told)?.told;
    const summary = withNames(part.alert.summary, names);
    const isNew = sending.told !== undefined && due.length > 0;
    parts.listed.push({ id, title: rule.title, level, summary, sent: told !== undefined, ref: told?.ref, isNew });
  }
  return parts;
}

/** Whether the parent's message, sent now, says all that this delivery of its part would. */
function standsInFor(
  parent: StoredAlert,
  sending: Delivery,
  part: StoredAlert,
  delivery: Delivery,
  now: number,
): boolean {
  const { destination, step, mention, settled, failure } = delivery;
  const next = dueOf(part, delivery);
  if (!next || next.silent || !maySpeakFor(parent, part, delivery)) return false;
  if (next.at <= now || failure) return true;
  if (settled) return false;
  // An incident escalates as one.
  if (step > 0) return isWaitingEscalation(sending) && isMember(part, parent);
  // A first message that waits for quiet hours to end would only repeat it, unless it mentions someone else.
  const mentioned = parent.deliveries.find((each) => each.destination === destination && each.step === 0)?.mention;
  return mention.every((each) => mentioned?.includes(each));
}

/** A parent, and its delivery that would carry news of a part. */
export interface Carrier {
  known: Versioned<StoredAlert>;
  delivery: Delivery;
}

/** The parent that speaks for this delivery of a part, if it has one that nothing keeps from the destination. */
export async function carrierFor(
  destinationRun: DestinationRun,
  part: StoredAlert,
  delivery: Delivery,
  silences: StoredSilence[],
): Promise<Carrier | undefined> {
  const { run, name, policy } = destinationRun;
  if (policy.audience !== 'people') return undefined;
  for (const known of await parentsInTurn(run.store, part, delivery)) {
    const parent = known.value;
    if (!isPart(part, parent) || !parent.alert.related?.includes(part.alert.id)) continue;
    if (!maySpeakFor(parent, part, delivery) || isHeldBack(destinationRun, parent, silences)) continue;

    const here = parent.deliveries.filter(({ destination }) => destination === name);
    if (isWaitingEscalation(delivery) && !here.some(({ step, told }) => step > 0 && told)) continue;
    const isUnsent = ({ step, settled, closed }: Delivery): boolean =>
      step === 0 && !closed && parent.alert.status === 'open' && (!settled || settled.as === 'summarized');
    const carrying = here.find(({ told, closed }) => told && !closed) ?? here.find(isUnsent);
    // A parent that was refused is tried again with each part, or the end of an outage would be a page for each.
    if (!carrying || carrying.failure?.unanswered) continue;
    const now = run.clock.now();
    if (endOfQuiet(carrying.quietHours, parent.alert.level, now) === now) return { known, delivery: carrying };
  }
  return undefined;
}

/** The one that has spoken for it comes first. One that is a part of another comes last: it leads only where that does not go. */
async function parentsInTurn(
  store: Store,
  part: StoredAlert,
  { settled }: Delivery,
): Promise<Versioned<StoredAlert>[]> {
  const spoke = settled?.as === 'summarized' ? (settled.by ?? part.partOf) : undefined;
  const ids = [...new Set([...(spoke ? [spoke] : []), ...(part.parents ?? [])])];
  const parents = ids.length > 0 ? await store.alerts.getMany(ids) : [];
  const turnOf = ({ value }: Versioned<StoredAlert>): number =>
    ids.indexOf(value.alert.id) + ids.length * parents.filter((other) => isPart(value, other.value)).length;
  return parents.toSorted((a, b) => turnOf(a) - turnOf(b));
}

/** Whom the parts' own first messages would have mentioned. */
export function mentionsOf({ covered }: Parts): string[] {
  return covered.flatMap(({ due }) => due.flatMap(({ told, settled, mention }) => (told || settled ? [] : mention)));
}

/** Marks the parts as told, once the parent has been sent. A crash before this leaves the parts due. */
export async function summarizeParts(
  destinationRun: DestinationRun,
  parentId: string,
  covered: Parts['covered'],
): Promise<void> {
  await mapConcurrently(covered, async ({ alert: { id, count }, due }) => {
    destinationRun.changed.add(id);
    for (const { step } of due) {
      await changeDelivery(
        destinationRun,
        { id, step },
        (delivery, { alert }) =>
          summarized(delivery, { ...alert, count }, destinationRun.run.clock.now(), delivery.notBefore, parentId),
        // A part of two parents stays with the one whose acknowledgement it has.
        (stored) => ((stored.followsCorrelation ?? stored.followsIncident) ? stored : { ...stored, partOf: parentId }),
      );
    }
  });
}

/** Settles a part at a pager that its parent has rung, with no message. `released` undoes this. */
export function keepFromPager(
  destinationRun: DestinationRun,
  known: Versioned<StoredAlert>,
  { step }: Delivery,
  parentId: string,
): ReturnType<typeof changeDelivery> {
  const { id, count } = known.value.alert;
  return changeDelivery(destinationRun, { id, step, known }, (delivery, { alert, parents }) => {
    // The parent has been acknowledged since it was read, and has let this part go.
    if (!parents?.includes(parentId) && known.value.parents?.includes(parentId)) return delivery;
    const now = destinationRun.run.clock.now();
    const kept = summarized(delivery, { ...alert, count }, now, delivery.notBefore, parentId);
    const isUnshown = !delivery.told && (delivery.settled?.as !== 'summarized' || delivery.settled.unshown);
    return kept.settled && isUnshown ? { ...kept, settled: { ...kept.settled, unshown: true } } : kept;
  });
}
