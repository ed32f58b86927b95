import type { Versioned } from '../../adapters/store/items';
import { formatDuration } from '../../lib/time';
import { isOwnAlert, isRecordOnly, messageId, PRODUCT } from '../../model/alert';
import {
  asItStands,
  failed,
  type Failure,
  givenUp,
  newsFor,
  nextUpdateForPart,
  resumingAt,
  sent,
  settled,
} from '../../model/delivery';
import { withHistory } from '../../model/history';
import type { AlertMessage } from '../../model/message';
import { listingAfter } from '../../model/parts';
import { coveringSilences, withSilence } from '../../model/silence';
import type { Delivery, Lookups, Settlement, StoredAlert } from '../../model/stored/alert';
import type { StoredSilence } from '../../model/stored/silence';
import { traitsOf } from '../../model/traits';
import { decide, type Facts, type Owed, owedOf } from './decide';
import { type Carrier, carrierFor, keepFromPager, mentionsOf, type Parts, partsAt, summarizeParts } from './parents';
import { changeDelivery, type DestinationRun, reportFailure } from './run';
import { noteHeldBack } from './silence-notices';

/**
 * Deals with one delivery that is due, as `decide` says. Returns the alert as it is then stored, or `over-cap` if the
 * delivery must wait for a summary.
 */
export async function deliver(
  destinationRun: DestinationRun,
  known: Versioned<StoredAlert>,
  delivery: Delivery,
  silences: StoredSilence[],
): Promise<Versioned<StoredAlert> | 'over-cap' | undefined> {
  const { policy, limiter, dismissedAt } = destinationRun;
  const { config, clock } = destinationRun.run;
  const stored = known.value;
  const { alert } = stored;
  const target = { id: alert.id, step: delivery.step, known };
  const settle = (as: Settlement): ReturnType<typeof changeDelivery> =>
    changeDelivery(destinationRun, target, (current) => settled(current, as, asItStands(stored), clock.now()));

  const now = clock.now();
  const owed = owedOf(stored, delivery, policy);
  const covering = coveringSilences(stored, silences);
  const facts: Facts = {
    stored,
    delivery,
    policy,
    now,
    // A time still to come was written by a wrong clock, so that alert may be as old as any.
    isDismissed: dismissedAt !== undefined && (stored.raisedAt <= dismissedAt || stored.raisedAt > now),
    isRecordOnly: isRecordOnly(config, alert),
    isSilenced: covering.length > 0,
    hasRoom: limiter.hasRoom(alert.level === 'critical'),
  };
  const carrier = owed === 'status' ? undefined : await carrierFor(destinationRun, stored, delivery, silences);
  facts.parent = carrier && {
    owed: owedOf(carrier.known.value, carrier.delivery, policy),
    notBefore: nextUpdateForPart(carrier.delivery, policy),
    isFailing: carrier.delivery.failure !== undefined,
    hasRoom: limiter.hasRoom(carrier.known.value.alert.level === 'critical'),
  };
  const decision = decide(owed, facts);

  switch (decision.action) {
    case 'send':
      return send(destinationRun, known, delivery, silences);
    case 'send-parent':
      return sendParent(destinationRun, carrier as Carrier, known, delivery, silences);
    case 'keep-quiet':
      return keepFromPager(destinationRun, known, delivery, (carrier as Carrier).known.value.alert.id);
    case 'summarize':
      return 'over-cap';
    case 'wait':
      return changeDelivery(destinationRun, target, (current) => ({ ...current, notBefore: decision.until }));
    case 'skip':
      return settle('sent');
    case 'record':
      return settle('recorded');
    case 'silence':
      return holdBack(destinationRun, known, delivery, covering);
    case 'cancel':
      return cancel(destinationRun, target);
    case 'give-up':
      return changeDelivery(destinationRun, target, (current) => givenUp(current, alert, clock.now()));
  }
}

/** A later match brings a silenced alert up again. An absence has none, so it waits for the silence to end. */
async function holdBack(
  destinationRun: DestinationRun,
  known: Versioned<StoredAlert>,
  { step, told }: Delivery,
  covering: StoredSilence[],
): ReturnType<typeof changeDelivery> {
  const { rules, clock, store } = destinationRun.run;
  const { alert } = known.value;
  for (const silence of covering) await noteHeldBack(destinationRun, silence, alert);
  const now = clock.now();
  const isAbsence = isOwnAlert(alert) || rules.some((rule) => rule.id === alert.rule.id && traitsOf(rule).isAbsence);
  const target = { id: alert.id, step };
  const endsAt = Math.min(...covering.map(({ expires_at }) => Date.parse(expires_at)));
  const resumes = isAbsence && !told;
  const saved = await changeDelivery(
    destinationRun,
    { ...target, known },
    (current) => {
      const silenced = settled(current, 'silenced', asItStands(known.value), now);
      return resumes ? resumingAt(silenced, endsAt) : silenced;
    },
    (current) => covering.reduce((each, silence) => withSilence(each, silence, now), current),
  );
  // Whoever has removed the silence since this run read it has not seen this wait.
  const isLifted = resumes && coveringSilences(known.value, await store.silences.active()).length === 0;
  return isLifted ? changeDelivery(destinationRun, target, (current) => resumingAt(current, now)) : saved;
}

/** Calls a message off, unless the alert has been opened again since it was read. */
function cancel(
  destinationRun: DestinationRun,
  target: Parameters<typeof changeDelivery>[1],
): ReturnType<typeof changeDelivery> {
  const now = destinationRun.run.clock.now();
  return changeDelivery(destinationRun, target, (current, stored) =>
    stored.alert.status === 'open'
      ? current
      : { ...settled(current, 'cancelled', asItStands(stored), now), closed: current.step > 0 || undefined },
  );
}

/** Tells of a part in its parent's message. If that is refused, the part may still get through as itself. */
async function sendParent(
  destinationRun: DestinationRun,
  parent: Carrier,
  known: Versioned<StoredAlert>,
  delivery: Delivery,
  silences: StoredSilence[],
): Promise<Versioned<StoredAlert> | undefined> {
  const { run, limiter, changed } = destinationRun;
  const { id, level } = known.value.alert;
  changed.add(parent.known.value.alert.id);
  const { failure } = await attempt(destinationRun, parent.known, parent.delivery, silences, true);
  if (!failure) return (await run.store.alerts.getMany([id]))[0];
  const mayGoItself = !failure.unanswered && limiter.isOpen() && limiter.hasRoom(level === 'critical');
  return mayGoItself ? send(destinationRun, known, delivery, silences) : fail(destinationRun, known, delivery, failure);
}

export async function send(
  destinationRun: DestinationRun,
  known: Versioned<StoredAlert>,
  delivery: Delivery,
  silences: StoredSilence[],
  { counted = true } = {},
): Promise<Versioned<StoredAlert> | undefined> {
  const { failure, saved } = await attempt(destinationRun, known, delivery, silences, counted);
  return failure ? fail(destinationRun, known, delivery, failure) : saved;
}

export function fail(
  destinationRun: DestinationRun,
  known: Versioned<StoredAlert>,
  { step }: Delivery,
  failure: Failure,
): ReturnType<typeof changeDelivery> {
  const { run, policy } = destinationRun;
  const now = run.clock.now();
  const target = { id: known.value.alert.id, step, known };
  return changeDelivery(destinationRun, target, (current) => failed(current, failure, policy, now));
}

/** Sends the alert once, and records a success: on the alert, and on the parts that its message told of. */
async function attempt(
  destinationRun: DestinationRun,
  known: Versioned<StoredAlert>,
  delivery: Delivery,
  silences: StoredSilence[],
  counted: boolean,
): Promise<{ failure?: Failure; saved?: Versioned<StoredAlert> }> {
  const { run, name, limiter, policy } = destinationRun;
  const { alert, deliveries } = known.value;
  const target = { id: alert.id, step: delivery.step, known };
  // An escalation to a destination that already has the alert goes into its thread, and leaves the updates to it.
  const threadOwner = deliveries.find(
    (other) => other.destination === name && other !== delivery && other.told && !other.closed,
  );
  const owed = owedOf(known.value, delivery, policy);
  const parts = await partsAt(destinationRun, known.value, delivery, silences);
  const message = await messageFor(
    destinationRun,
    known.value,
    delivery,
    owed,
    parts,
    (delivery.told ?? threadOwner?.told)?.ref,
  );
  const isSilent = message.reason === 'status' && policy.followsStatus && owed !== 'reopening';
  const outcome = await (isSilent || !counted
    ? limiter.send(message)
    : limiter.sendCounted(message, alert.level === 'critical'));
  const now = run.clock.now();
  if (!outcome.sent) {
    reportFailure(destinationRun, outcome.error, alert.id);
    return { failure: outcome };
  }

  run.sent++;
  const fields = {
    destination: name,
    alertId: alert.id,
    eventIds: alert.events.map(({ audit_log_id }) => audit_log_id),
  };
  run.log.info('Sent', { ...fields, reason: message.reason, count: alert.count });
  if (outcome.fallback) {
    run.faults++;
    run.log.error(`${name}: sent in the plain form, since formatting failed: ${outcome.fallback}`, fields);
  }
  const escalated = message.reason === 'escalation';
  const receipt = {
    ref: outcome.ref,
    ...(!isSilent && { ...listingAfter(known.value, delivery, parts.listed), hasNewParts: parts.covered.length > 0 }),
  };
  const saved = await changeDelivery(
    destinationRun,
    target,
    (current) => ({
      ...sent(current, asItStands(known.value), policy, receipt, now),
      closed: (escalated && threadOwner !== undefined) || undefined,
    }),
    (current) => {
      const note = `to ${name}, after ${formatDuration(delivery.step)}`;
      const withNames = withLookups(current, message.lookups);
      return escalated ? withHistory(withNames, now, { action: 'escalated', by: PRODUCT, note }) : withNames;
    },
  );

  if (!isSilent) await summarizeParts(destinationRun, alert.id, parts.covered);
  return { saved };
}

async function messageFor(
  { run, name, policy }: DestinationRun,
  stored: StoredAlert,
  delivery: Delivery,
  owed: Owed,
  parts: Parts,
  ref: string | undefined,
): Promise<AlertMessage> {
  const { alert, details, revision } = stored;
  const { told, step, mention } = delivery;
  const installId = await run.store.installId();
  const news = newsFor(stored, delivery);
  const first = step > 0 ? 'escalation' : 'new';
  const isAboutStatus = owed === 'reopening' || (owed === 'status' && policy.audience === 'people');
  const isAboutParts = told?.count === alert.count && !isAboutStatus && parts.covered.length > 0;
  const later = (told?.count === alert.count && !isAboutParts) || isAboutStatus ? 'status' : 'update';
  const newParts = parts.covered.map(({ alert: { id, count }, due }) => [id, count, due.map((each) => each.step)]);
  const version = [alert.count, alert.status, ...(revision ? [revision] : []), ...(isAboutParts ? newParts : [])];
  return {
    kind: 'alert',
    id: messageId(installId, alert.id, name, step, ...version),
    installId,
    reason: told ? later : first,
    alert,
    details,
    lookups: (policy.looksUp ? await run.lookUp?.(alert) : undefined) ?? { names: {} },
    previousCount: told?.count ?? 0,
    mention: [...new Set([...(told ? [] : mention), ...mentionsOf(parts)])],
    ref,
    ...(parts.listed.length > 0 && { parts: parts.listed }),
    ...(news.length > 0 && { news }),
  };
}

/** Kept for the CLI and the action page, which may not read Devin's key. */
function withLookups(stored: StoredAlert, lookups: Lookups): StoredAlert {
  const { names, ...rest } = lookups;
  if (Object.keys(names).length === 0 && Object.values(rest).every((value) => value === undefined)) return stored;
  return { ...stored, lookups: { ...stored.lookups, ...rest, names: { ...stored.lookups?.names, ...names } } };
}
