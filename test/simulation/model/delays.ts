import { HOUR, iso, MINUTE, SECOND } from '../../../src/lib/time';
import type { CollectorState } from '../../../src/model/stored/collector';
import { spoilsReplies } from '../scenario/faults';
import { type Line, tagOf } from '../scenario/log';
import { POISON } from '../scenario/rules';
import { lastingFault } from '../world/destinations';
import type { Tick } from '../world/world';
import { selects } from './correlations';
import { isOutOfReach } from './events';
import type { AlertLife, Evidence } from './evidence';
import { listingsOf } from './parts';
import { isEscalation, isUndisturbed, tellingsOf, wasCapFull, type Way, waysOf } from './policy';

const POLLS_TO_ALERT = 3;
/** An event that Devin shows later than this waits for a trailing cursor. */
export const SHOWN_IN_TIME_MS = 4 * MINUTE;
/** An event that is up to so late is read so long after its own time. */
const TRAILING = [
  { upToMs: 15 * MINUTE, foundAfterMs: 20 * MINUTE },
  { upToMs: HOUR, foundAfterMs: 75 * MINUTE },
  { upToMs: 4 * HOUR, foundAfterMs: 5 * HOUR },
  { upToMs: 25 * HOUR, foundAfterMs: 26 * HOUR },
];
/** A poll may make so many requests, and so many more for each record of the log. */
const TO_DEVIN = { aPoll: 150, aRecord: 4 };
const IN_ALL = { aPoll: 250, aRecord: 12 };
/** Where requests fail, it may search for the time that is broken: 30 failures, and 30 pieces around each. */
const IN_SEARCH = 900;

/** Promise 6: whatever stays broken, what is healthy is prompt, and no poll asks without end. */
export function* checkDelays(evidence: Evidence) {
  const { scenario, history } = evidence;
  const mayFail =
    spoilsReplies(scenario.lasting) || Object.keys(scenario.faults).some((fault) => /Devin|dead/.test(fault));
  const most = ({ aPoll, aRecord }: typeof IN_ALL) => aPoll + aRecord * scenario.log.length + (mayFail ? IN_SEARCH : 0);
  const busiest = history.polls.find(({ by }) => by.requestsToDevin > most(TO_DEVIN) || by.requests > most(IN_ALL))?.by;
  if (busiest)
    yield `unbounded: ${busiest.name} made ${busiest.requests} requests, ${busiest.requestsToDevin} to Devin`;
  for (const line of scenario.log) yield* checkEvent(evidence, line);
  for (const life of evidence.alerts.values())
    for (const way of waysOf(evidence, life).owed) yield* checkDelivery(evidence, life, way);
}

/** The ticks after that time, a minute or more apart, during which the clock was right. */
function ticksAfter<T>(evidence: Evidence, all: Tick<T>[], time: number): Tick<T>[] {
  const ticks: Tick<T>[] = [];
  for (const tick of all) {
    const isOwnMinute = tick.from > (ticks.at(-1)?.from ?? -Infinity) + 55 * SECOND;
    if (tick.from > time && isOwnMinute && !evidence.clockJumped(tick.from, tick.to)) ticks.push(tick);
  }
  return ticks;
}

export function isHealthy({ scenario }: Evidence, line: Line, api: 'v2' | 'v3'): boolean {
  return !line.flaw && !line.bytes && line.action !== POISON && !isOutOfReach(scenario, line, api);
}

/** A limit in docs/v2.md: v2's bounds are tested on an event, and what is broken can hide the first. */
function isBeforeBoundsWereTested({ scenario, history }: Evidence, at: number): boolean {
  if (at >= scenario.v3From || !spoilsReplies(scenario.lasting)) return false;
  return !history.writes.some(
    (each) => each.at <= at && each.item.pk === 'collector' && each.item.body.includes('"v2Dialect"'),
  );
}

const liesBeforeUnreadable = ({ scenario }: Evidence, { at }: Line) =>
  scenario.log.some((other) => other.flaw && other.at >= at && other.at < at + SHOWN_IN_TIME_MS);

/** Whether the collector reported a gap around the event at that time. */
function wasInGap({ history }: Evidence, { at }: Line, time: number): boolean {
  const saved = history.writes.findLast((each) => each.at <= time && each.item.pk === 'collector')!;
  return (JSON.parse(saved.item.body).state as CollectorState).gaps.some(({ from, to }) => from <= at && at < to);
}

function hadCrashedTwice({ history }: Evidence, until: number): boolean {
  const crashes = ({ state }: { state: CollectorState }) => state.deaths?.count ?? 0;
  return history.writes.some(
    ({ at, item }) => at <= until && item.pk === 'collector' && crashes(JSON.parse(item.body)) > 1,
  );
}

/** By the third poll the detector has answered for it, and each plain rule that selects it has its alert. */
function* checkEvent(evidence: Evidence, line: Line): Generator<string, void> {
  const { scenario, history } = evidence;
  const lateMs = line.visibleAt - line.at;
  const foundAfterMs =
    lateMs > SHOWN_IN_TIME_MS ? TRAILING.find(({ upToMs }) => lateMs < upToMs)!.foundAfterMs : lateMs;
  const shownAt = line.at + foundAfterMs + scenario.clock.skewMs;
  if (line.at + scenario.clock.skewMs < scenario.startAt || (lateMs > SHOWN_IN_TIME_MS && scenario.clock.skewMs))
    return;
  // A poll that waits out the detector's time-out lasts past the next tick, which then is no poll.
  const ran = history.polls.filter(
    ({ result }) => scenario.lasting.poison !== 'times it out' || result?.outcome !== 'busy',
  );
  // The trailing cursors then take turns with the search for that event.
  const allowed = POLLS_TO_ALERT + Number(scenario.lasting.poison === 'times it out' && lateMs > SHOWN_IN_TIME_MS);
  const polls = ticksAfter(evidence, ran, shownAt).slice(0, allowed);
  const by = polls[allowed - 1]?.to;
  if (!by || !isUndisturbed(evidence, shownAt, by)) return;
  if (!polls.every(({ from }) => isHealthy(evidence, line, from < scenario.v3From ? 'v2' : 'v3'))) return;
  if (isBeforeBoundsWereTested(evidence, shownAt)) return evidence.count('events not timed: v2 had yet to be tested');
  // Pages of like records can make a gap, which takes some polls to narrow.
  // A late event may lie behind them too, or any if the server lists the newest first.
  const mayLieBehind = () =>
    lateMs > SHOWN_IN_TIME_MS ||
    wasInGap(evidence, line, by) ||
    (scenario.quirks.order === 'desc' && liesBeforeUnreadable(evidence, line));
  if (scenario.lasting.unreadable === 'pages of records' && mayLieBehind()) return;
  // After two crashes it reads only smaller replies for a while, and a huge event then makes a gap.
  if (scenario.lasting.huge && wasInGap(evidence, line, by) && hadCrashedTwice(evidence, by)) return;
  evidence.count('events timed');
  evidence.count('events timed though shown late', Number(lateMs > SHOWN_IN_TIME_MS));
  evidence.count('events timed while something stays broken', Number(Object.keys(scenario.lasting).length > 0));

  const isIt = (event: Parameters<Evidence['tagOf']>[0]) => evidence.tagOf(event) === tagOf(line);
  // A limit in docs/promises.md: two crashes on an event alone quarantine it, even if both were chance.
  const crashes = history.calls.filter(
    ({ outcome, events }) => outcome === 'died' && events.length === 1 && isIt(events[0]),
  );
  if (crashes.length >= 2) return evidence.count('events quarantined by chance');
  const call = history.calls.find(({ outcome, events }) => outcome === 'answered' && events.some(isIt));
  if (!call || call.endedAt > by) return yield `late: ${tagOf(line)} was not evaluated by ${iso(by)}`;
  const event = call.events.find(isIt)!;
  for (const rule of call.by.edition.rules) {
    if (
      rule.kind !== 'event' ||
      !rule.alerts ||
      (rule.firstSeen ?? rule.spike ?? rule.expect) ||
      rule.name === 'fragile' ||
      !selects(rule, event)
    )
      continue;
    const raised = [...evidence.alerts.values()].some(
      ({ final, versions, matches }) =>
        final.alert.rule.id === rule.id &&
        versions[0].from <= by &&
        matches.some(({ id, storedAt }) => id === event.audit_log_id && storedAt <= by),
    );
    if (!raised) yield `late: ${rule.name} had no alert of ${tagOf(line)} by ${iso(by)}`;
  }
}

/** With nothing to hold it back, an alert goes by the first tick after its time. */
function* checkDelivery(evidence: Evidence, life: AlertLife, { destination, afterMs, routedAt }: Way) {
  const { scenario, history } = evidence;
  const { alert } = life.final;
  if (lastingFault(scenario, destination, [alert.rule.name])) return;
  if (destination === 'pager' && life.versions.some(({ value }) => value.resolvedItself)) return;
  // A part waits for its parent's next message, as a higher count does.
  if (destination !== 'siem' && life.versions.some(({ value }) => value.parents)) return;
  if (waysOf(evidence, life).allowed.some((way) => way.destination === destination && way.quietHours)) return;

  // A wait that was stamped by a wrong clock starts again at the first tick with the right one.
  const next = (time: number) => ticksAfter(evidence, history.notifierTicks, time)[0]?.to ?? Infinity;
  const startsAt = evidence.clockJumped(routedAt, routedAt + afterMs + MINUTE)
    ? next(scenario.clock.jump!.until)
    : routedAt;
  const by = next(startsAt + afterMs + SECOND) + MINUTE;
  if (by === Infinity || !isUndisturbed(evidence, routedAt, by)) return;
  if (!(destination in evidence.edition.config.destinations)) return;
  const raisedAt = Math.min(routedAt, life.versions[0].from);
  if (evidence.silences.some(({ from, until }) => from <= by && (until > raisedAt - MINUTE || scenario.clock.jump)))
    return;
  if (afterMs > 0 && life.versions.some(({ from, value }) => from <= by && value.alert.status !== 'open')) return;
  if (wasCapFull(evidence, destination, alert.level === 'critical', routedAt, by)) return;

  evidence.count('deliveries timed');
  evidence.count('deliveries timed beside one that is refused', Number(destination === scenario.broken.destination));
  const told = tellingsOf(evidence, alert.id).filter((each) => each.destination === destination && each.at <= by);
  const isListed = listingsOf(evidence, alert.id, destination).some(({ at }) => at <= by);
  if (!isListed && !told.some((each) => afterMs === 0 || isEscalation(each)))
    yield `late: ${destination} was not told of ${alert.id} by ${iso(by)}`;
}
