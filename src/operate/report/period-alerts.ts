// An alert as a report on one period counts it: by all of its matches, and by who heard of it and when.
import type { Store } from '../../adapters/store/store';
import { policyOf } from '../../config/policies';
import type { Config } from '../../config/schema';
import { valueText } from '../../lib/text';
import type { TimeRange } from '../../lib/time-range';
import { splitAlertId } from '../../model/alert';
import { ON_TIME_MS } from '../../model/cursors';
import type { AuditEvent } from '../../model/event';
import type { Rule } from '../../model/rule';
import type { Delivery, StoredAlert } from '../../model/stored/alert';
import { type Actor, actorOf, type Directory } from '../archive/person';
import { alertsWithEventsSince } from '../archive/timeline';
import { waitsForPerson } from '../on-call';

export const FATES = [
  'sent',
  'silenced',
  'only recorded',
  'not routed',
  'waiting to be sent',
  'not delivered',
] as const;
export type Fate = (typeof FATES)[number];

export interface PeriodAlert extends StoredAlert {
  /** Of its matches within the period: how many, the time of the first, and their actors and organizations. */
  matches: number;
  firstAt: number;
  actors: Actor[];
  /** Empty stands for no organization. */
  orgs: string[];
  fate: Fate;
  /** Someone was meant to hear of it, and nobody has answered. */
  isWaiting: boolean;
  /** When its first message went out, if that is on record. */
  sentAt?: number;
  /** From the event that raised it until that message. Without one on record, until it was raised. */
  delayMs: number;
  isLate: boolean;
}

export const wasHeard = ({ told, settled }: Delivery): boolean => told !== undefined || settled?.as === 'summarized';

/** Without `now`, no wait counts as too long. */
export function fateOf(deliveries: Delivery[], now = 0): Fate {
  if (deliveries.length === 0) return 'not routed';
  if (deliveries.some(wasHeard)) return 'sent';
  const held = deliveries.map(({ settled }) => settled?.as);
  if (held.includes('silenced')) return 'silenced';
  if (held.includes('recorded')) return 'only recorded';
  const waits = ({ settled, failure, notBefore }: Delivery): boolean =>
    !settled && !failure && now < notBefore + ON_TIME_MS;
  return deliveries.some(waits) ? 'waiting to be sent' : 'not delivered';
}

interface Sources {
  store: Store;
  rules: Rule[];
  destinations: Config['destinations'];
  /** It learns of each alert's actors. */
  directory: Directory;
  now: number;
}

/** Newest first. An alert belongs to the period if one of its events does, however late it was raised. */
export async function* alertsIn(period: TimeRange, sources: Sources): AsyncGenerator<PeriodAlert> {
  const { store, rules, destinations, directory, now } = sources;
  for await (const stored of alertsWithEventsSince(store, period.from, rules)) {
    const { count, first_at, last_at } = stored.alert;
    if (Date.parse(first_at) >= period.to) continue;
    const [actors, orgs] = [new Map<string, Actor>(), new Set<string>()];
    let [matches, firstAt] = [0, Infinity];
    for await (const event of eventsOf(store, stored)) {
      const at = Date.parse(event.created_at);
      if (at < period.from || at >= period.to) continue;
      const actor = actorOf(event);
      directory.add(event);
      actors.set(JSON.stringify(actor), actor);
      orgs.add(valueText(event.org_id));
      [matches, firstAt] = [matches + 1, Math.min(firstAt, at)];
    }
    if (matches === 0) continue;
    // Its oldest matches expire before the alert does.
    if (Date.parse(first_at) >= period.from && Date.parse(last_at) < period.to) matches = count;
    const figures = { matches, firstAt, actors: [...actors.values()], orgs: [...orgs] };
    yield { ...stored, ...figures, ...deliveryOf(stored, destinations, now) };
  }
}

/** Each once. */
async function* eventsOf(store: Store, stored: StoredAlert): AsyncGenerator<AuditEvent> {
  const { events, count } = stored.alert;
  yield* events;
  if (count <= events.length) return;
  const sampled = new Set(events.map(({ audit_log_id }) => audit_log_id));
  for await (const { id, event } of store.matches.of(stored)) if (!sampled.has(id)) yield event;
}

function deliveryOf(
  stored: StoredAlert,
  destinations: Config['destinations'],
  now: number,
): Pick<PeriodAlert, 'fate' | 'isWaiting' | 'sentAt' | 'delayMs' | 'isLate'> {
  // A copy that went to a SIEM does not make up for people having heard nothing.
  const toPeople = stored.deliveries.filter(({ destination }) => {
    const config = destinations[destination];
    return !config || policyOf(config).audience === 'people';
  });
  const deliveries = toPeople.length > 0 ? toPeople : stored.deliveries;
  const fate = fateOf(deliveries, now);
  const heard = deliveries.filter(wasHeard);
  const times = heard.flatMap(({ heardAt }) => heardAt ?? []);
  const sentAt = fate === 'sent' && times.length === heard.length ? Math.min(...times) : undefined;
  const { firedAt } = splitAlertId(stored.alert.id);
  const delayMs = Math.max(0, (sentAt ?? stored.raisedAt) - firedAt);
  const wasMeantToWait = heard.every(({ quietHours, step }) => quietHours ?? step > 0);
  return {
    fate,
    isWaiting: waitsForPerson(stored, destinations) && fate !== 'silenced' && fate !== 'only recorded',
    sentAt,
    delayMs,
    isLate: fate === 'sent' && (wasMeantToWait ? stored.raisedAt - firedAt : delayMs) > ON_TIME_MS,
  };
}
