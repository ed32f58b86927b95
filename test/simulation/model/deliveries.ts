import { groupBy } from '../../../src/lib/lists';
import { MINUTE, SECOND } from '../../../src/lib/time';
import type { AlertMessage } from '../../../src/model/message';
import { lastingFault } from '../world/destinations';
import type { Arrival } from '../world/world';
import type { AlertLife, Evidence } from './evidence';
import { isKeptFromPager, isWholeIn, listingsOf } from './parts';
import { isEscalation, isUnknown, silences, type Telling, tellingsOf, type Way, waysOf } from './policy';

/** A slow request may be overtaken, once a leap of the clock has ended its sender's lease. */
const inOrderOfSending = <T extends Arrival>(arrivals: T[]) => arrivals.toSorted((a, b) => a.at - b.at);

/** Promise 3: each alert reaches each destination that its routes name, once. */
export function* checkDeliveries(evidence: Evidence) {
  const { scenario, history, alerts, summaries } = evidence;
  const names = new Set(scenario.editions.flatMap(({ config }) => Object.keys(config.destinations)));
  for (const [id, life] of alerts) {
    const [{ owed, allowed }, tellings] = [waysOf(evidence, life), tellingsOf(evidence, id)];
    for (const destination of names) {
      const there = <T extends { destination: string }>(all: T[]) =>
        all.filter((each) => each.destination === destination);
      const told = there(tellings);
      const faults = [
        ...(told.length > 0 && there(allowed).length === 0 ? ['sent astray: no route leads there'] : []),
        ...checkArrival(evidence, life, there(owed), told),
        ...checkRepeats(life, there(allowed), told),
        ...checkTried(evidence, life, destination),
      ];
      for (const fault of faults) yield `${fault} (${id} to ${destination})`;
    }
  }

  for (const same of groupBy(inOrderOfSending(history.arrivals), ({ message }) => message.id).values()) {
    const { destination, message } = same[0];
    evidence.count('repeats after an unknown outcome', same.length - 1);
    // A clock that jumps cannot tell whether the day's digest has gone, or whether a silence has ended.
    const isExcused = (each: Arrival, index: number) =>
      isUnknown(each) ||
      (['digest', 'silence'].includes(message.kind) && evidence.clockJumped(each.at, same[index + 1].at));
    if (!same.slice(0, -1).every(isExcused))
      yield `repeat: ${destination} got the same ${message.kind} again after a sure send, at ${same.map(({ at }) => new Date(at).toISOString())}`;
    if (message.kind !== 'summary') continue;
    const stated = message.totals.reduce((sum, total) => sum + total.alerts, 0);
    if (stated !== new Set(summaries.get(message.id)?.members.map(([id]) => id)).size)
      yield `count: a summary to ${destination} says ${stated} alerts, and stands for another number`;
  }
}

function* checkArrival(evidence: Evidence, life: AlertLife, ways: Way[], told: Telling[]) {
  const { scenario, edition } = evidence;
  const { alert } = life.final;
  const owed = ways.filter(({ afterMs }) => afterMs === 0 || alert.status === 'open');
  if (owed.length === 0) return;
  const [{ destination }] = owed;
  const silenced = (afterMs?: number) => wasSilenced(evidence, life, destination, afterMs);

  const listings = listingsOf(evidence, alert.id, destination);
  // A pager hears of an alert, and not of its growth.
  const isPager = destination === 'pager';
  const isWhole =
    told.some(({ count, reason }) => count === alert.count || (isPager && reason !== 'summary')) ||
    listings.some((listing) => isWholeIn(evidence, life, listing)) ||
    (isPager && isKeptFromPager(evidence, life));
  evidence.count('parts that needed no message of their own', Number(isWhole && told.length === 0));
  // No pager is rung for an absence that is over.
  const isOver = life.versions.some(({ value }) => value.resolvedItself);
  if (
    isPager &&
    isOver &&
    alert.status === 'resolved' &&
    !told.some(({ isSure, reason }) => isSure && reason !== 'summary')
  )
    return evidence.count('pages spared, as the absence was over');
  const isRemoved = !(destination in edition.config.destinations);
  if (isRemoved || lastingFault(scenario, destination, [alert.rule.name])) {
    if (isWhole || silenced()) return;
    evidence.count(isRemoved ? 'deliveries to a removed destination' : 'deliveries visibly failed');
    const stored = life.final.deliveries.some((each) => each.destination === destination && !each.closed);
    if (!stored || evidence.undelivered === 0) yield 'alert dropped: it cannot be sent, and no alarm says so';
    return;
  }
  if (!isWhole) {
    if (!silenced()) yield `alert dropped: the count of ${alert.count} was never told`;
    else if (alert.status === 'open' && told.length === 0 && isExpected(evidence, life))
      yield 'alert dropped: the absence has outlasted its silence';
    else evidence.count('deliveries silenced');
  }
  const firstStepMs = Math.min(...owed.flatMap(({ afterMs }) => afterMs || []));
  const isListedInTime = ({ at, message }: Arrival) =>
    at >= life.final.raisedAt + firstStepMs - SECOND ||
    (message.kind === 'alert' && message.reason === 'escalation') ||
    scenario.clock.jump;
  const isEscalated =
    told.some(isEscalation) ||
    listings.some(isListedInTime) ||
    (isPager && isKeptFromPager(evidence, life, { escalated: true }));
  if (firstStepMs < Infinity && !isEscalated)
    if (!owed.some(({ afterMs }) => afterMs > 0 && silenced(afterMs))) yield 'alert dropped: it was never escalated';

  const last = told.findLast(({ message }) => message.kind === 'alert');
  const follows = edition.config.destinations[destination].type !== 'slack';
  // A send that seemed to fail may give way to a summary, a parent or a silence, or be called off, and then no status follows.
  const gaveWayToParent =
    listings.length > 0 || life.final.deliveries.some((each) => each.destination === destination && each.settled?.by);
  if (
    !follows ||
    !last ||
    (isUnknown(last) && (told.at(-1) !== last || gaveWayToParent || silenced() || isEscalation(last)))
  )
    return;
  // A reopening rings a pager, so a silence holds it back.
  if (isPager && alert.status === 'open' && silenced()) return;
  if (last.message.kind === 'alert' && last.message.alert.status !== alert.status)
    yield `alert dropped: it is ${alert.status}, and was last told to be ${last.message.alert.status}`;
}

const isExpected = ({ scenario }: Evidence, { final }: AlertLife) =>
  scenario.editions.every(({ rules }) => rules.some((rule) => rule.id === final.alert.rule.id && 'expect' in rule));

function* checkTried({ history, summaries }: Evidence, { final, versions }: AlertLife, name: string) {
  const failed = versions.find(({ value }) =>
    value.deliveries.some((each) => each.destination === name && each.failure),
  );
  if (!failed || !(name in failed.by.edition.config.destinations)) return;
  const wasTried = history.attempts.some(({ at, destination, message }) => {
    const ids = message.kind === 'alert' ? [message.alert.id] : summaries.get(message.id)?.members.map(([id]) => id);
    const isListed = message.kind === 'alert' && message.parts?.some(({ id }) => id === final.alert.id);
    return destination === name && at <= failed.from && (isListed || ids?.includes(final.alert.id));
  });
  if (!wasTried) yield 'starved: it was marked failed without being tried';
}

/** The store says that it was silenced at its final count, and silences then really covered every match. */
function wasSilenced(evidence: Evidence, life: AlertLife, destination: string, afterMs?: number): boolean {
  const { alert } = life.final;
  return life.versions.some(({ value, from: writtenAt }) =>
    value.deliveries.some(({ settled, step, destination: name }) => {
      if (name !== destination || step !== (afterMs ?? step)) return false;
      if (settled?.as !== 'silenced' || settled.count !== alert.count) return false;
      // The host's clock may have run ahead.
      const readAt = Math.min(settled.at, writtenAt) - MINUTE;
      const inForce = evidence.silences.filter(({ from, until }) => from <= writtenAt && until > readAt);
      return life.matches.every(({ event }) => inForce.some((silence) => silences(silence, alert, event)));
    }),
  );
}

/** A reopening or a changed verdict is news, though count and status may be what they once were. */
const newsIn = ({ details }: AlertMessage) =>
  details.history.filter(({ action, verdict }) => action === 'reopened' || verdict).length;

function* checkRepeats({ final }: AlertLife, ways: Way[], told: Telling[]) {
  const steps = new Set(ways.map(({ afterMs }) => afterMs)).size;
  const stateOf = ({ message, count }: Telling) =>
    `${count} ${message.kind === 'alert' ? `${message.alert.status} ${newsIn(message)}` : 'summary'}`;
  const hasNewParts = ({ message }: Telling) => message.kind === 'alert' && message.parts?.some(({ isNew }) => isNew);
  for (const [state, same] of groupBy(
    told.filter((each) => !hasNewParts(each)),
    stateOf,
  )) {
    // A reopening starts the escalations again, and a summary that may have arrived can give way to another.
    const reopenings = final.details.history.filter(({ action }) => action === 'reopened').length;
    const isSummary = same[0].reason === 'summary';
    const ids = new Set(same.flatMap(({ message, isSure }) => (isSummary && !isSure ? [] : message.id)));
    if (ids.size > steps * (isSummary ? 1 + reopenings : 1)) yield `repeat: "${state}" came under two ids`;
  }
  const openings = inOrderOfSending(told).filter(({ reason }) => reason === 'new');
  if (!openings.slice(0, -1).every(isUnknown)) yield 'repeat: it came as new after a sure send';
}
