import { groupBy, uniqueBy } from '../../../src/lib/lists';
import type { AuditEvent } from '../../../src/model/event';
import type { CorrelationRule, EventRule, Rule } from '../../../src/model/rule';
import type { CollectorState } from '../../../src/model/stored/collector';
import { tagOf } from '../scenario/log';
import { isDuring, selects } from './correlations';
import { isHealthy, SHOWN_IN_TIME_MS } from './delays';
import { type Evidence, surplus } from './evidence';
import { learningStart } from './first-seen';

// What `spike`, `expect` and a temporal condition with `and`, `or` and `not` mean, by counting from scratch for every
// event. It shares no code with the detector.

const timeOf = (event: AuditEvent) => Date.parse(event.created_at);
const idOf = (event: AuditEvent) => event.audit_log_id;
const groupsOf = ({ groupBy: fields }: Rule, events: AuditEvent[]) => [
  ...groupBy(events, (event) => JSON.stringify(fields.map((field) => event[field] ?? null))).values(),
];
const candidatesOf = (rule: Rule, events: AuditEvent[]) =>
  groupsOf(
    rule,
    events.filter((event) => selects(rule, event)),
  );

/** What an observer knows: these events, and whether the log was read whole from one time to another. */
interface Knowledge {
  events: AuditEvent[];
  isRead: (from: number, to: number) => boolean;
  learningSince: number;
}

function spikes(rule: EventRule, { events, learningSince }: Knowledge, ignoringUsual = false): AuditEvent[] {
  const { times, perMs, baselineMs, min } = rule.spike!;
  const periodOf = (at: number) => Math.floor(at / perMs);
  return candidatesOf(rule, events).flatMap((group) =>
    group.map(timeOf).flatMap((at) => {
      const window = group.filter((event) => timeOf(event) > at - perMs && timeOf(event) <= at);
      // The period before this one is left out, since the window may reach into it.
      const isInBaseline = (period: number) =>
        period < periodOf(at) - 1 && period >= periodOf(at) - 1 - Math.ceil(baselineMs / perMs);
      const periods = group.map((event) => periodOf(timeOf(event))).filter(isInBaseline);
      const usual = periods.length > 0 && !ignoringUsual ? periods.length / new Set(periods).size : 0;
      return at >= learningSince + baselineMs && window.length >= Math.max(min, times * usual) ? window : [];
    }),
  );
}

/** The last event before each silence. Of several at one instant, the last by id. */
function absences(rule: EventRule, { events, isRead }: Knowledge): AuditEvent[] {
  const { everyMs } = rule.expect!;
  return candidatesOf(rule, events).flatMap((group) =>
    group.filter((event) => {
      const at = timeOf(event);
      const follows = (other: AuditEvent) => (timeOf(other) === at ? idOf(other) > idOf(event) : timeOf(other) > at);
      return isRead(at, at + everyMs) && !group.some((other) => follows(other) && timeOf(other) <= at + everyMs);
    }),
  );
}

function booleans(rule: CorrelationRule, rules: Rule[], { events, isRead }: Knowledge): AuditEvent[] {
  const { anyOf, groupBy: fields, timespanMs } = rule.correlation;
  const matches = (event: AuditEvent) => (id: string) =>
    selects(
      rules.find((each) => each.id === id)!,
      event,
    );
  const inputs = events.filter(
    (event) => isDuring(rule, timeOf(event)) && fields.every((field) => (event[field] ?? 'unknown') !== 'unknown'),
  );
  return groupsOf(rule, inputs).flatMap((group) =>
    anyOf!.flatMap(({ all, none }) => {
      const isClear = (at: number) =>
        none.length === 0 ||
        (isRead(at - timespanMs, at + timespanMs) &&
          !group.some((other) => Math.abs(timeOf(other) - at) <= timespanMs && none.some(matches(other))));
      const clear = group.filter((event) => all.some(matches(event)) && isClear(timeOf(event)));
      return clear.map(timeOf).flatMap((at) => {
        const window = clear.filter((event) => timeOf(event) >= at - timespanMs && timeOf(event) <= at);
        return all.every((id) => window.some((event) => matches(event)(id))) ? window : [];
      });
    }),
  );
}

export const isBehavioural = (rule: Rule) =>
  Boolean(rule.kind === 'event' ? (rule.spike ?? rule.expect) : rule.correlation.anyOf);

/** The finished log's matches are stored, and besides only those that the log called for while it grew. */
export function* checkBehaviour(evidence: Evidence, rule: Rule, found: string[], inScan: string[]) {
  const { evaluated, history, scenario, edition } = evidence;
  const idsOf = (events: AuditEvent[]) => [...new Set(events.map(idOf))];
  const matchesOf = (knowledge: Knowledge) =>
    idsOf(
      rule.kind === 'correlation'
        ? booleans(rule, edition.rules, knowledge)
        : rule.spike
          ? spikes(rule, knowledge)
          : absences(rule, knowledge),
    );
  evidence.count(`matches: ${rule.name}`, found.length);

  const times = evaluated.map(timeOf);
  const scanned = matchesOf({
    events: evaluated,
    isRead: (_, to) => to <= Math.max(...times),
    learningSince: Math.min(...times),
  });
  for (const id of [...surplus(scanned, inScan), ...surplus(inScan, scanned)])
    yield `scan: ${rule.name} differs on ${id}`;

  const [atBest, atWorst] = rule.kind === 'event' ? learningStart(evidence, rule) : [0, 0];
  const gaps = history.writes.flatMap(({ item }) =>
    item.pk === 'collector' && !item.body.includes('"gaps":[],"')
      ? (JSON.parse(item.body).state as CollectorState).gaps
      : [],
  );
  const isRead = (from: number, to: number) => !gaps.some((gap) => gap.from <= to && gap.to > from);
  // Of events at one instant, any may stand for the absence after it: a late one does not raise it again.
  const nameOf = (id: string) => {
    const event = evaluated.find((each) => idOf(each) === id);
    return event && rule.kind === 'event' && rule.expect
      ? `${rule.groupBy.map((field) => event[field])} ${event.created_at}`
      : id;
  };
  const lacks = (ids: string[], others: string[]) => surplus(ids.map(nameOf), others.map(nameOf));
  // A late event may move the start of learning back, and a spike that was let pass meanwhile then counts as told.
  const doubtUntil = rule.kind === 'event' && rule.spike && atBest < atWorst ? atWorst + rule.spike.baselineMs : 0;
  const isDoubtful = (id: string) => evaluated.some((event) => idOf(event) === id && timeOf(event) < doubtUntil);
  const owed = matchesOf({ events: evaluated, isRead, learningSince: atWorst }).filter((id) => !isDoubtful(id));
  for (const id of lacks(owed, found)) yield `lost: ${rule.name} did not match ${id}`;

  const may = new Set<string>();
  const known = new Map<string, AuditEvent>();
  for (const { events, completeUntil = -Infinity, outcome } of history.calls) {
    const soFar = [...new Map([...known, ...events.map((event) => [idOf(event), event] as const)]).values()];
    const knowledge = { events: soFar, isRead: (_: number, to: number) => to <= completeUntil, learningSince: atBest };
    if (events.length > 0 || completeUntil > 0) for (const id of matchesOf(knowledge)) may.add(id);
    if (outcome === 'answered') for (const event of events) known.set(idOf(event), event);
  }
  // A page that was half stored can leave any count in the baseline for a while.
  if (rule.kind === 'event' && rule.spike && history.calls.some(({ outcome }) => outcome !== 'answered'))
    for (const event of spikes(rule, { events: evaluated, isRead, learningSince: atBest }, true)) may.add(idOf(event));
  for (const id of lacks(found, uniqueBy([...may], nameOf)))
    yield `counted twice or wrongly: ${rule.name} matched ${id}`;

  if (rule.kind === 'event' && rule.spike) return;
  // Whatever becomes of us, an event that Devin showed in time is never taken to be absent.
  // One that is quarantined does, until it is redriven: a limit in ../README.md.
  const quarantined = evidence.redriven.flatMap(({ kind, event }) =>
    kind === 'event' && event ? evidence.tagOf(event) : [],
  );
  const inTime = new Set(
    scenario.log
      .filter(
        (line) =>
          line.visibleAt - line.at <= SHOWN_IN_TIME_MS &&
          !quarantined.includes(tagOf(line)) &&
          isHealthy(evidence, line, 'v2') &&
          isHealthy(evidence, line, 'v3'),
      )
      .map(tagOf),
  );
  for (const id of surplus(found, matchesOf({ events: evaluated, isRead: () => true, learningSince: 0 }))) {
    evidence.count('absences that a late event undid');
    const self = evaluated.find((event) => idOf(event) === id)!;
    const events = evaluated.filter((event) => event === self || inTime.has(evidence.tagOf(event)));
    const needsOthers = rule.kind === 'correlation' && rule.correlation.anyOf!.some(({ all }) => all.length > 1);
    if (!needsOthers && lacks([id], matchesOf({ events, isRead: () => true, learningSince: 0 })).length > 0)
      yield `false alarm: ${rule.name} matched ${id}, though what it missed was shown in time`;
  }
  if (rule.kind === 'event') yield* checkReturns(evidence, rule);
}

/** The alert of an absence resolves itself when the event returns, and not before. */
function* checkReturns({ alerts, evaluated, count }: Evidence, rule: EventRule) {
  for (const [id, { final, matches, versions }] of alerts) {
    if (final.alert.rule.id !== rule.id) continue;
    const [last] = matches;
    const group = candidatesOf(rule, evaluated).find((events) => events.some((event) => idOf(event) === last.id))!;
    const hasReturned = group.some((event) => timeOf(event) > last.at);
    count('absences that ended', Number(hasReturned));
    if (hasReturned && !versions.some(({ value }) => value.alert.status === 'resolved'))
      yield `stale: ${id} is open, though the event has returned`;
    const isTied = group.some((event) => timeOf(event) === last.at && idOf(event) !== last.id);
    if (!hasReturned && !isTied && versions.some(({ value }) => value.resolvedItself))
      yield `alert dropped: ${id} resolved itself, though the event has not returned`;
  }
}
