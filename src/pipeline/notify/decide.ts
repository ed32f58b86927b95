// What becomes of a delivery that is due. Nothing here reads or writes: deliver.ts brings the facts, and acts.

import { MINUTE, SECOND } from '../../lib/time';
import {
  isWaitingEscalation,
  knowsStatus,
  newsFor,
  owesAllClear,
  owesReopening,
  owesStatus,
} from '../../model/delivery';
import { endOfQuiet } from '../../model/local-time';
import type { DestinationPolicy } from '../../model/message';
import type { Delivery, StoredAlert } from '../../model/stored/alert';

/** What a destination has yet to hear of an alert. `nothing`: the alert changed in a way that it does not follow. */
export type Owed = 'first' | 'escalation' | 'count' | 'status' | 'reopening' | 'all-clear' | 'nothing';

export interface Facts {
  stored: StoredAlert;
  delivery: Delivery;
  policy: DestinationPolicy;
  now: number;
  /** The destination has left the config, and `redrive --dismiss` has given up this alert. */
  isDismissed: boolean;
  isRecordOnly: boolean;
  isSilenced: boolean;
  /** In the destination's cap, for an alert of this level. */
  hasRoom: boolean;
  /** The correlation or incident that speaks for the alert here. */
  parent?: ParentFacts;
}

export interface ParentFacts {
  /** What the destination has yet to hear of the parent itself, were it sent now. */
  owed: Owed;
  /** When the parent may next be sent. */
  notBefore: number;
  /** Its last attempt was refused. */
  isFailing: boolean;
  hasRoom: boolean;
}

export type Decision =
  | {
      action:
        'send' | 'give-up' | 'skip' | 'cancel' | 'record' | 'silence' | 'summarize' | 'send-parent' | 'keep-quiet';
    }
  | { action: 'wait'; until: number };

/** Holds a message back by returning what happens instead. */
type Gate = (facts: Facts) => Decision | undefined;

const unless = (isHeld: boolean, action: Exclude<Decision['action'], 'wait'>): Decision | undefined =>
  isHeld ? { action } : undefined;

const waitUntil = (until: number, now: number): Decision | undefined =>
  until > now ? { action: 'wait', until } : undefined;

const waitFrom = (earliest: number, { stored, delivery, now }: Facts): Decision | undefined =>
  waitUntil(endOfQuiet(delivery.quietHours, stored.alert.level, earliest), now);

const answered: Gate = ({ stored }) => unless(stored.alert.status !== 'open', 'cancel');
/** Nobody is woken, and no ticket made, for what is over. An attempt that failed may have arrived, and must be followed up. */
const over: Gate = ({ stored, delivery, policy }) =>
  unless(stored.resolvedItself === true && (policy.pages || !policy.followsCount) && !delivery.failure, 'cancel');
const recordOnly: Gate = ({ isRecordOnly }) => unless(isRecordOnly, 'record');
const silence: Gate = ({ isSilenced }) => unless(isSilenced, 'silence');
const quietHours: Gate = (facts) => waitFrom(facts.now, facts);
/** A part is told of in its parent's next message. A pager that the parent has rung is sent none. */
const parent: Gate = ({ parent, policy, now }) => {
  if (!parent) return undefined;
  if (!policy.followsCount && (parent.owed === 'nothing' || parent.owed === 'status')) return { action: 'keep-quiet' };
  // The parent's change of status is about to go, and would name no new part.
  if (parent.owed === 'status') return parent.isFailing ? undefined : waitUntil(now + SECOND, now);
  const action = parent.hasRoom ? 'send-parent' : 'summarize';
  return waitUntil(parent.isFailing ? now : parent.notBefore, now) ?? { action };
};
const cap: Gate = ({ hasRoom }) => unless(!hasRoom, 'summarize');
/** A summary cannot say that an alert is over, or open again, so that message waits for room. */
const room: Gate = (facts) => (facts.hasRoom ? undefined : waitFrom(facts.now + MINUTE, facts));

/** The first gate that holds a message back decides. A message that passes them all is sent. */
const GATES: Record<Owed, Gate[]> = {
  first: [over, recordOnly, silence, quietHours, parent, cap],
  escalation: [answered, recordOnly, silence, quietHours, parent, cap],
  count: [recordOnly, silence, quietHours, parent, cap],
  reopening: [recordOnly, silence, room, quietHours],
  'all-clear': [recordOnly, silence, room, quietHours],
  // A change of status disturbs nobody, and it stops a pager ringing.
  status: [],
  nothing: [() => ({ action: 'skip' })],
};

export function decide(owed: Owed, facts: Facts): Decision {
  if (facts.isDismissed) return { action: 'give-up' };
  for (const gate of GATES[owed]) {
    const decision = gate(facts);
    if (decision) return decision;
  }
  return { action: 'send' };
}

export function owedOf(stored: StoredAlert, delivery: Delivery, policy: DestinationPolicy): Owed {
  if (!delivery.told) return isWaitingEscalation(delivery) ? 'escalation' : 'first';
  if (policy.pages && hasUnrungReopening(stored, delivery)) return 'reopening';
  // A pager is sent no update for a new count, a verdict or a note.
  if (!policy.followsCount && (knowsStatus(stored, delivery) || !owesStatus(stored, delivery))) return 'nothing';
  // Under a new id, a program would take the same JSON for a change, and act on the alert again.
  if (policy.audience === 'machines' && hasSameJson(stored, delivery)) return 'nothing';
  if (owesStatus(stored, delivery)) return 'status';
  return owesAllClear(stored, delivery) ? 'all-clear' : 'count';
}

/** A reopening that a silence or record-only mode held back rings with the next news. */
function hasUnrungReopening(stored: StoredAlert, delivery: Delivery): boolean {
  const wasHeldBack = delivery.settled?.as === 'silenced' || delivery.settled?.as === 'recorded';
  const isReopened =
    stored.alert.status === 'open' && stored.details.history.some(({ action }) => action === 'reopened');
  return owesReopening(stored, delivery) || (wasHeldBack && isReopened);
}

/** A request to stop a session is the one piece of news that an alert's JSON does not show. */
function hasSameJson(stored: StoredAlert, delivery: Delivery): boolean {
  const { as, count, status } = delivery.settled ?? {};
  const isAsSent = as === 'sent' && count === stored.alert.count && status === stored.alert.status;
  const news = newsFor(stored, delivery);
  return isAsSent && news.length > 0 && news.every(({ action }) => action === 'stop-session');
}
