import { groupBy, type NonEmpty } from '../../lib/lists';
import { iso } from '../../lib/time';
import { type Alert, type AlertDetails, alertId, MAX_SAMPLE_EVENTS } from '../../model/alert';
import { isWaitingEscalation, rearmed } from '../../model/delivery';
import type { AuditEvent } from '../../model/event';
import { reopened } from '../../model/history';
import { unnamedIn, withLoggedNames } from '../../model/names';
import type { Rule } from '../../model/rule';
import { sampleOf } from '../../model/sample';
import type { Candidate, Delivery, StoredAlert } from '../../model/stored/alert';
import { traitsOf } from '../../model/traits';
import { byEventTime, groupOf, idOf, type Match, type Timed } from './match';
import { audienceOf, mergeDeliveries, type Router } from './routes';
import { fillFor, summaryOf, type Told } from './summary';

/** An alert that matches may join. */
export interface Assignment {
  id: string;
  /** The earliest and the latest time at which one of its matches fired. */
  span: [number, number];
  /** Those that are joining it now. */
  matches: Match[];
}

/** Whether a match that fired at this time may join an alert with this span. */
type Fits = (span: [number, number], firedAt: number) => boolean;

/** A match joins an alert if all its matches then still lie within the rule's window, as the rule stands today. */
export function fitsWindow({ windowMs }: Rule): Fits {
  return ([from, to], firedAt) => Math.max(to, firedAt) - Math.min(from, firedAt) < windowMs;
}

/**
 * Divides one group's matches by `audienceOf` their deliveries, so that no team is shown another's events. A correlation
 * is never divided: it goes wherever any of its events is routed.
 */
export function byAudience(matches: NonEmpty<Match>, route?: Router): Map<string | undefined, NonEmpty<Match>> {
  if (!route || matches[0].rule.kind === 'correlation') return new Map([[undefined, matches]]);
  return groupBy(matches, ({ rule, event }) => audienceOf(route(rule, [event], 0)));
}

export const inFiringOrder = (a: Match, b: Match): number =>
  a.firedAt - b.firedAt || (idOf(a) === idOf(b) ? 0 : byEventTime(a, b));

/**
 * Puts each of one group's matches in the first of the `open` alerts that it fits, or in a new one. Alerts are never
 * merged. Returns the alerts that gained a match. The live detector and the offline one both group by this.
 */
export function assignToAlerts(
  group: string,
  matches: Match[],
  fits: Fits,
  open: Omit<Assignment, 'matches'>[] = [],
): (Assignment & { matches: NonEmpty<Match> })[] {
  const existing = open.map(({ id, span }): Assignment => ({ id, span: [...span], matches: [] }));
  const created: Assignment[] = [];
  for (const match of matches.sort(inFiringOrder)) {
    const { firedAt } = match;
    // Of the new alerts only the last can fit, since the matches come in order.
    const last = created.at(-1);
    let alert =
      existing.find(({ span }) => fits(span, firedAt)) ?? (last && fits(last.span, firedAt) ? last : undefined);
    if (!alert) {
      alert = { id: alertId(group, firedAt, idOf(match)), span: [firedAt, firedAt], matches: [] };
      created.push(alert);
    }
    widen(alert.span, firedAt);
    alert.matches.push(match);
  }
  return [...existing, ...created].filter(
    (alert): alert is typeof alert & { matches: NonEmpty<Match> } => alert.matches.length > 0,
  );
}

function widen(span: [number, number], firedAt: number): void {
  span[0] = Math.min(span[0], firedAt);
  span[1] = Math.max(span[1], firedAt);
}

/** What an alert knows of its matches. The order in which they are added makes no difference. */
export interface Tally {
  count: number;
  /** The earliest and the latest time at which one fired. */
  span: [number, number];
  /** The earliest, in order. */
  samples: Timed[];
  last: Timed;
  /** The matches of earlier alerts that counted towards its first firing. */
  earlier?: number;
  /** The fields that all of them share. Only a stored alert needs it, for silences. */
  common?: Record<string, unknown>;
}

export function addToTally(tally: Tally | undefined, match: Timed & { firedAt: number }): Tally {
  if (!tally) return { count: 1, span: [match.firedAt, match.firedAt], samples: [match], last: match };
  const { span, samples } = tally;
  tally.count++;
  widen(span, match.firedAt);
  if (byEventTime(match, tally.last) > 0) tally.last = match;
  const place = samples.findLastIndex((sample) => byEventTime(sample, match) < 0) + 1;
  if (place < MAX_SAMPLE_EVENTS) {
    samples.splice(place, 0, match);
    samples.length = Math.min(samples.length, MAX_SAMPLE_EVENTS);
  }
  return tally;
}

/** As `addToTally`, and keeps `common` too. */
export function addToStoredTally(tally: Tally | undefined, match: Timed & { firedAt: number }): Tally {
  const isShared = ([field, value]: [string, unknown]): boolean =>
    JSON.stringify(match.event[field]) === JSON.stringify(value);
  const common = tally?.common ? Object.fromEntries(Object.entries(tally.common).filter(isShared)) : match.event;
  return Object.assign(addToTally(tally, match), { common });
}

export function tallyOf({ alert, span, lastEvent, common }: StoredAlert): Tally {
  const timed = (event: AuditEvent): Timed => ({ event, at: Date.parse(event.created_at) });
  return { count: alert.count, span: [...span], samples: alert.events.map(timed), last: timed(lastEvent), common };
}

/**
 * From when a rule whose summary gives a count had been counting, when it fired. Some of those events may
 * be in an alert that was resolved or has ended, and the summary would be false without them.
 */
export function countedFrom(rule: Rule, firedAt: number): number | undefined {
  const { burstMs } = traitsOf(rule);
  return burstMs !== undefined && rule.summary?.includes('{count}') ? firedAt - burstMs : undefined;
}

function toldOf(rule: Rule, group: Record<string, unknown>, { count, earlier = 0, samples, last }: Tally): Told {
  const events = (count > samples.length ? [...samples, last] : samples).map(({ event }) => event);
  return { rule, group, count: count + earlier, events };
}

export function describeAlert(id: string, rule: Rule, group: Record<string, unknown>, tally: Tally): Alert {
  const { count, samples, last } = tally;
  const { name, title, tags, level } = rule;
  return {
    version: 1,
    id,
    rule: { id: rule.id, name, title, tags },
    level,
    summary: summaryOf(toldOf(rule, group, tally)),
    status: 'open',
    group,
    count,
    first_at: iso((samples[0] ?? last).at),
    last_at: iso(last.at),
    events: samples.map(({ event }) => sampleOf(event)),
  };
}

export interface AlertUpdate {
  id: string;
  /** Any of its matches, for the rule and the group. */
  match: Match;
  tally: Tally;
  /** The deliveries that its new matches call for. */
  wanted: Delivery[];
  recentActions: AlertDetails['recentActions'];
  /** Of a correlation. */
  parts?: { candidates: Candidate[]; related: string[] };
  /** Whether a correlation's alert, by its id, holds all the new matches too. */
  isWithin: (correlationId: string) => boolean;
  now: number;
}

/** The alert as it should now be stored; undefined if that is how it already is. */
export function updateAlert(stored: StoredAlert | undefined, update: AlertUpdate): StoredAlert | undefined {
  const { id, match, tally, wanted, parts, now } = update;
  if (stored && tally.count <= stored.alert.count) return withNewDeliveries(stored, wanted, now);
  const { rule } = match;
  const group = stored?.alert.group ?? groupOf(match);
  const related = parts?.related ?? stored?.alert.related;
  const routine = stored?.alert.routine ?? match.routine;
  const described = {
    ...describeAlert(id, rule, group, tally),
    ...(related && { related }),
    ...(routine && { routine }),
  };
  if (stored?.alert.names) described.names = stored.alert.names;
  const alert = match.names ? withLoggedNames(described, unnamedIn(described), match.names) : described;
  const counted = {
    changedAt: now,
    span: tally.span,
    lastEvent: sampleOf(tally.last.event),
    common: tally.common ?? {},
    candidates: parts?.candidates,
    earlier: tally.earlier,
  };
  if (!stored) {
    const { description, falsePositives, runbook } = rule;
    const nextSteps = rule.nextSteps.map((step) => fillFor(toldOf(rule, group, tally), step)).filter(Boolean);
    const details = {
      description,
      nextSteps,
      falsePositives,
      runbook,
      recentActions: update.recentActions,
      history: [],
    };
    return { alert, details, raisedAt: now, ...counted, deliveries: wanted };
  }

  const { rule: asRaised, level, status } = stored.alert;
  const deliveries = mergeDeliveries(stored.deliveries, wanted);
  const grown = { ...stored, ...counted, alert: { ...alert, rule: asRaised, level, status }, deliveries };
  if (status === 'open') return { ...grown, deliveries: deliveries.map((each) => resumed(each, now)) };
  const reason = reasonToReopen(stored, deliveries, update);
  return reason ? reopened(grown, now, reason) : grown;
}

/** After a crash, a correlation's matches may all have been counted while only some of them were routed. */
function withNewDeliveries(stored: StoredAlert, wanted: Delivery[], now: number): StoredAlert | undefined {
  const deliveries = mergeDeliveries(stored.deliveries, wanted);
  if (deliveries.length === stored.deliveries.length) return undefined;
  const widened = { ...stored, deliveries, changedAt: now };
  return stored.alert.status === 'acknowledged' ? reopened(widened, now, ANOTHER_DESTINATION) : widened;
}

const ANOTHER_DESTINATION = 'a match for another destination';

/** No acknowledgement or resolution covers what its author was not shown. */
function reasonToReopen(stored: StoredAlert, deliveries: Delivery[], { isWithin }: AlertUpdate): string | undefined {
  // It was resolved while this match was on its way in.
  if (stored.alert.status === 'resolved') return 'a new match';
  if (deliveries.length > stored.deliveries.length) return ANOTHER_DESTINATION;
  const { followsCorrelation, partOf } = stored;
  return followsCorrelation && partOf && !isWithin(partOf) ? 'a match outside the correlation' : undefined;
}

/** An escalation that was called off, as by a silence, starts its wait again with the next match. */
function resumed(delivery: Delivery, now: number): Delivery {
  const wasCalledOff = isWaitingEscalation(delivery) && delivery.settled && delivery.settled.as !== 'summarized';
  return wasCalledOff ? rearmed(delivery, now) : delivery;
}
