import { gunzipSync } from 'node:zlib';
import { DAY, floorTo, iso, MINUTE, SECOND } from '../../../src/lib/time';
import type { Scenario } from '../scenario';
import { type Line, tagOf, UNREADABLE } from '../scenario/log';
import { LAMBDA_PAYLOAD_BYTES } from '../world/functions';
import { type Evidence, surplus } from './evidence';

const LARGEST_REPLY_BYTES = 8 * 2 ** 20;

const isNoEvent = ({ flaw }: Line) => UNREADABLE.some((each) => each === flaw);

/**
 * Whether no question to this API is sure to show the line: the answer to the narrowest one is broken, or is longer
 * than a page and has no cursor.
 */
export function isOutOfReach({ quirks, log }: Scenario, { at }: Line, api: 'v2' | 'v3'): boolean {
  const unitMs = api === 'v2' ? { ms: 1, iso: 1, seconds: SECOND, date: DAY }[quirks.v2Bounds] : SECOND;
  const within = (ms: number) => log.filter((other) => Math.abs(floorTo(other.at, ms) - floorTo(at, ms)) <= ms);
  // A gap is made of whole seconds.
  const [near, inOneGap] = [within(unitMs), within(Math.max(unitMs, SECOND))];
  if (inOneGap.some((other) => other.flaw && !isNoEvent(other))) return true;
  if (inOneGap.reduce((sum, { bytes = 0 }) => sum + bytes, 0) > LARGEST_REPLY_BYTES) return true;
  return (api === 'v2' || quirks.endCursor === 'never') && near.length > quirks.pageCap;
}

/** A limit in ../README.md: asked for with a margin it is crowded out, and without one it is left out. */
function isOnHiddenEdge(scenario: Scenario, line: Line, api: 'v2' | 'v3'): boolean {
  const { lowerBound, boundCovers, v2Bounds, pageCap } = scenario.quirks;
  const isInSeconds = api === 'v3' || v2Bounds === 'seconds';
  const beside = scenario.log.filter(({ at }) => at > line.at - SECOND && at < line.at + SECOND);
  const isCrowded = beside.length > pageCap && (api === 'v2' || scenario.quirks.endCursor === 'never');
  return isInSeconds && lowerBound === 'exclusive' && boundCovers === 'instant' && line.at % SECOND === 0 && isCrowded;
}

/** Promises 1 and 2, up to the detector's door: each event gets there under one identity, and into the archive. */
export function* checkEvents(evidence: Evidence) {
  const { scenario, history, evaluated, collector, redriven, troubles, problems, count } = evidence;
  const api = scenario.v3From === Infinity ? 'v2' : 'v3';
  const lines = scenario.log.filter(({ at }) => at >= scenario.startAt - scenario.clock.skewMs);
  const owed = lines.filter((line) => !isNoEvent(line));
  const given = evaluated.map((event) => evidence.tagOf(event));
  const answered = new Set(
    history.calls.flatMap(({ outcome, events }) => (outcome === 'answered' ? events.map((e) => e.audit_log_id) : [])),
  );
  const quarantined = redriven.flatMap(({ kind, event }) => (kind === 'event' && event) || []);
  count('events', owed.length);
  count('events shown late', owed.filter(({ at, visibleAt }) => visibleAt - at > 5 * MINUTE).length);
  count('identical twins', owed.length - new Set(owed.map(tagOf)).size);
  count('switches from v2 to v3', Number(scenario.v3From > 0 && scenario.v3From < Infinity));
  count('gaps reported', collector.gaps.length);
  count('events quarantined, then redriven', quarantined.length);
  count('events that a rule threw on, then redriven', redriven.filter(({ kind }) => kind === 'rule').length);

  // A wrong clock cannot say where the first start was.
  const allowed = scenario.clock.skewMs || scenario.clock.jump ? scenario.log : owed;
  for (const tag of surplus(given, allowed.map(tagOf)))
    yield `counted twice: ${tag} reached the detector as two events`;
  const isOwed = (tag: string) => owed.some((line) => tagOf(line) === tag);
  for (const event of evaluated.filter(({ audit_log_id }) => !answered.has(audit_log_id)))
    if (isOwed(evidence.tagOf(event))) yield `lost: the detector never answered for ${evidence.tagOf(event)}`;

  const inGap = ({ at }: Line) => collector.gaps.some(({ from, to }) => from <= at && at < to);
  for (const line of owed.filter((each) => each.bytes! > LAMBDA_PAYLOAD_BYTES && given.includes(tagOf(each)))) {
    count('events cut to fit the detector, and reported');
    if (!troubles.some(({ kind }) => kind === 'event'))
      yield `silent: ${tagOf(line)} was cut, and that is not reported`;
  }
  for (const tag of surplus(owed.map(tagOf), given)) {
    const line = owed.find((each) => tagOf(each) === tag)!;
    if (!inGap(line) && isOnHiddenEdge(scenario, line, api))
      count('events out of reach, on the edge of a crowded second');
    else if (!inGap(line)) yield `lost: ${tag} of ${iso(line.at)} never reached the detector`;
    else if (!isOutOfReach(scenario, line, api)) yield `lost: ${tag} is in a gap, though it could be read`;
    else count('events out of reach, in a reported gap');
  }
  if (collector.gaps.length > 0 && !problems.some((line) => line.includes('may be missing')))
    yield 'silent: a gap is not reported';
  if (troubles.length > 0 && problems.length === 0) yield 'silent: a trouble is not reported';

  for (const event of quarantined) {
    const deaths = history.calls.filter(
      ({ outcome, events }) => outcome === 'died' && events.at(-1)?.audit_log_id === event.audit_log_id,
    );
    if (deaths.length < 2) yield `lost: ${evidence.tagOf(event)} was quarantined without killing the detector twice`;
  }

  const archived = new Map(linesIn(evidence, 'events/').map(({ event }) => [event.audit_log_id, event]));
  const inArchive = [...archived.values()].map((event) => evidence.tagOf(event));
  for (const tag of surplus(given.filter(isOwed), inArchive)) yield `archive: ${tag} is missing`;
  for (const tag of surplus(inArchive, allowed.map(tagOf))) yield `archive: ${tag} is there under two ids`;

  if (lines.some((line) => isNoEvent(line) && !inGap(line))) {
    count('runs with unreadable records, reported');
    if (!troubles.some(({ kind }) => kind === 'record')) yield 'silent: an unreadable record is not reported';
    if (linesIn(evidence, 'unreadable/').length === 0) yield 'archive: an unreadable record is missing';
  }
}

function linesIn({ history }: Evidence, folder: string) {
  return [...history.archive]
    .flatMap(([key, body]) => (key.startsWith(folder) ? gunzipSync(body).toString().trim().split('\n') : []))
    .map((line) => JSON.parse(line));
}
