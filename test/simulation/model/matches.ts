import type { AuditEvent } from '../../../src/model/event';
import type { Rule } from '../../../src/model/rule';
import { OfflineDetector } from '../../../src/pipeline/detect/offline';
import type { DetectorCall } from '../world/world';
import { checkBehaviour, isBehavioural } from './behaviour';
import { judgedOnceClosed, type Matches, matchName, Observer } from './correlations';
import { type Evidence, type Match, surplus } from './evidence';
import { checkFirstSeen } from './first-seen';

const timeOf = (event: AuditEvent) => Date.parse(event.created_at);

export function replayed(rules: Rule[], events: AuditEvent[]): Matches {
  const replay = new OfflineDetector(rules);
  for (const event of events) replay.add({ event, at: timeOf(event) });
  const found: Matches = new Map(rules.map(({ id }) => [id, []]));
  for (const { rule, event, at } of replay.finishWithMatches().flatMap(({ matches }) => matches))
    found.get(rule.id)!.push(matchName(event.audit_log_id, at));
  return found;
}

/** Whether this is true of a correlation that lies below the rule. */
function isFedBy(rule: Rule, rules: Rule[], test: (input: Rule) => boolean): boolean {
  const inputs = rules.filter(({ id }) => rule.kind === 'correlation' && rule.correlation.rules.includes(id));
  return inputs.some((input) => test(input) || isFedBy(input, rules, test));
}

/** A late event can leave it with a match that the finished log does not call for. */
const waits = (rule: Rule) => rule.kind === 'correlation' && judgedOnceClosed(rule.correlation);

/** Promises 1 and 2, past the detector's door: the stored matches are those that the rules call for, and counts are exact. */
export function* checkMatches(evidence: Evidence) {
  const { scenario, evaluated, alerts, count } = evidence;
  const { rules } = evidence.edition;
  count('alerts', alerts.size);
  const mayBeUncounted = (match: Match) =>
    (match.by.edition.rules !== rules && evidence.isHalfDone(match)) ||
    isOfFailedRepeat(evidence, match) ||
    mayBeUndone(evidence, match);
  // The alert about lost access is no event's. It is tried again only for as long as Devin refuses us.
  for (const { alertId, id } of evidence.matches.filter(
    (match) => !match.id.startsWith('access-lost') && !mayBeUncounted(match),
  ))
    if (!alerts.has(alertId)) yield `alert dropped: the match ${id} belongs to ${alertId}, which does not exist`;
  for (const [id, { final, matches, versions }] of alerts) {
    if (final.alert.count < matches.filter((match) => !mayBeUncounted(match)).length)
      yield `count: ${id} says ${final.alert.count}, and has ${matches.length}`;
    if (versions.some(({ value }) => value.alert.count > matches.length)) yield `count: ${id} was once too high`;
  }

  const [{ rules: before }] = scenario.editions;
  const isEdited = (rule: Rule) => !before.includes(rule);
  const whole = new Observer().look({ rules, events: evaluated }).matches();
  const acrossEdit = rules === before ? whole : acrossTheEdit(evidence);
  const may = rules !== before || rules.some(waits) ? asItGrew(evidence) : whole;
  const inReplay = replayed(rules, evaluated);
  for (const rule of rules.filter((each) => each.alerts)) {
    const found = [...alerts.values()]
      .filter(({ final }) => final.alert.rule.id === rule.id)
      .flatMap(({ matches }) => matches.map(({ id, at }) => matchName(id, at)));
    const again = inReplay.get(rule.id)!;
    count('matches: during certain hours', rule.during ? found.length : 0);
    if (isBehavioural(rule)) {
      yield* checkBehaviour(evidence, rule, found, again);
      continue;
    }
    if (rule.kind === 'event' && rule.firstSeen) {
      count(isEdited(rule) ? 'matches: first-seen, added later' : 'matches: first-seen', found.length);
      yield* checkFirstSeen(evidence, rule, found, again);
      continue;
    }
    count(`matches: ${rule.kind === 'event' ? 'single event' : rule.correlation.type}`, found.length);
    count('matches: chained', found.filter((name) => name.startsWith('the result')).length);
    count('matches: edited correlation', isEdited(rule) ? found.length : 0);
    for (const name of [...surplus(whole.get(rule.id)!, again), ...surplus(again, whole.get(rule.id)!)])
      yield `scan: ${rule.name} differs on ${name}`;

    // A result that came and stayed can spoil a window of a correlation above that waits, which then need not match.
    const everWaits = (each: Rule) => waits(each) || before.some((old) => old.id === each.id && waits(old));
    if (everWaits(rule) && isFedBy(rule, rules, isEdited)) continue;
    const isCertain = !everWaits(rule) || !isFedBy(rule, rules, waits);
    const must = isEdited(rule) || isFedBy(rule, rules, isEdited) ? acrossEdit : whole;
    for (const name of isCertain ? surplus(must.get(rule.id)!, found) : [])
      yield `lost: ${rule.name} did not match ${name}`;
    for (const name of surplus(found, may.get(rule.id)!))
      yield `counted twice or wrongly: ${rule.name} matched ${name}`;
  }
  for (const { completeUntil, by } of evidence.history.calls)
    if (completeUntil! > by.startedAt - scenario.clock.skewMs)
      yield `too soon: ${by.name} closed windows that lay ahead`;
}

/** An old page that comes again is not retried. It finds new matches only if a rule's learning has since begun earlier. */
function isOfFailedRepeat({ history: { calls } }: Evidence, { by, id }: Match): boolean {
  const index = calls.findIndex((call) => call.by === by);
  const answersFor = ({ outcome, events }: DetectorCall) =>
    outcome === 'answered' && events.some((e) => e.audit_log_id === id);
  const call = calls[index];
  return (
    call.outcome !== 'answered' &&
    call.events.some((e) => e.audit_log_id === id) &&
    calls.slice(0, index).some(answersFor)
  );
}

/** The detector died over a spike or a window. Before the retry, a late event may have raised the usual or filled the window. */
function mayBeUndone({ history: { calls }, evaluated }: Evidence, { by, event, at }: Match): boolean {
  const index = calls.findIndex((call) => call.by === by);
  const { outcome, completeUntil } = calls[index];
  const until = event.usual === undefined ? completeUntil : at;
  if (until === undefined || outcome === 'answered') return false;
  const taken = calls.slice(0, index + 1).filter((call) => call.outcome === 'answered' || call.by === by);
  const known = new Set(taken.flatMap(({ events }) => events.map(({ audit_log_id }) => audit_log_id)));
  return evaluated.some(({ audit_log_id, created_at }) => !known.has(audit_log_id) && Date.parse(created_at) < until);
}

/** What the old rules found, and what the new ones make of each later event together with those stored before. */
function acrossTheEdit({ scenario, history, evaluated }: Evidence): Matches {
  const [old, now] = scenario.editions;
  const answered = history.calls.filter(({ outcome, by }) => outcome === 'answered' && by.edition === old);
  const earlier = new Set(answered.flatMap(({ events }) => events.map(({ audit_log_id }) => audit_log_id)));
  const fresh = new Set(evaluated.map(({ audit_log_id }) => audit_log_id).filter((id) => !earlier.has(id)));
  return new Observer()
    .look({ rules: old.rules, events: evaluated.filter((e) => earlier.has(e.audit_log_id)), closedUntil: -Infinity })
    .look({ rules: now.rules, events: evaluated, fresh })
    .matches();
}

/** All that any of the rules could have found, in the log as the detector knew it at some time. */
function asItGrew({ scenario, history, evaluated, edition }: Evidence): Matches {
  const observer = new Observer();
  const known = new Set<string>();
  const given: AuditEvent[] = [];
  const look = (rules: Rule[], closedUntil: number, also: AuditEvent[] = []) => {
    const ids = new Set([...known, ...also.map(({ audit_log_id }) => audit_log_id)]);
    observer.look({ rules, events: evaluated.filter(({ audit_log_id }) => ids.has(audit_log_id)), closedUntil });
  };
  history.calls.forEach(({ events, completeUntil, outcome, by }, index) => {
    const { rules } = by.edition;
    if (outcome === 'answered') for (const { audit_log_id } of events) known.add(audit_log_id);
    if (rules !== edition.rules && events.length > 0) look(rules, -Infinity, events);
    // A call that died may have stored its events.
    given.push(...events);
    const isInDoubt = given.some(({ audit_log_id }) => !known.has(audit_log_id));
    if (rules !== edition.rules && isInDoubt) look(rules, completeUntil ?? -Infinity, given);
    // Of the closings that saw the same events and rules, the last saw the most.
    const next = history.calls[index + 1];
    const isOutdone = (next?.completeUntil ?? -Infinity) >= completeUntil! && next.by.edition.rules === rules;
    if (completeUntil !== undefined && !isOutdone) look(rules, completeUntil);
  });
  look(scenario.editions.at(-1)!.rules, Infinity);
  return observer.matches();
}
