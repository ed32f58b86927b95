// What rules need to know of the time before the events that they are to alert on.
import { isWithin } from '../../model/local-time';
import { type FieldAliases, withAliases } from '../../model/log-shape/aliases';
import { wantedPaths } from '../../model/log-shape/coverage';
import { LogShape } from '../../model/log-shape/shape';
import { noteNames } from '../../model/names';
import type { Rule } from '../../model/rule';
import { traitsOf } from '../../model/traits';
import { createMatcher } from '../../sigma/matcher';
import { statefulKindOf } from './kinds';
import type { Timed } from './match';
import { mayBeRoutine, needsUsual, type RoutineConfig } from './usual/routine';
import { Usual } from './usual/usual';

/** Whether some rule matches by what came before, or learns before it starts. */
export function usesHistory(rules: Rule[], config?: RoutineConfig): boolean {
  return rules.some(statefulKindOf) || needsUsual(rules, config);
}

/** How long before a rule fires the events that decide it can lie, through any chain of correlations. */
export function lookBackMs(rules: Rule[]): number {
  const byRule = new Map<string, number>();
  for (const rule of rules) {
    const inputs = rule.kind === 'correlation' ? rule.correlation.rules : [];
    byRule.set(rule.id, traitsOf(rule).lookBackMs + Math.max(0, ...inputs.map((id) => byRule.get(id) ?? 0)));
  }
  return Math.max(0, ...byRule.values());
}

/**
 * A filter for past events in time order. It passes the very first, which starts the learning period, and those that
 * stateful rules need in order to decide on events from `now` on. One on which such a rule throws passes too, to be reported.
 */
export function createBaselineFilter(rules: Rule[], config?: RoutineConfig, now = Infinity): (timed: Timed) => boolean {
  const usual = needsUsual(rules, config) ? new Usual() : undefined;
  const stateful = rules.flatMap((rule) => {
    const kind = statefulKindOf(rule);
    if (rule.kind !== 'event' || !(kind || (usual && mayBeRoutine(rule)))) return [];
    const remembers = kind ? kind.remembers?.(rule) : ({ event, at }: Timed) => usual?.noteAlert(event, rule, at);
    const lookBack = traitsOf(rule).lookBackMs;
    const needs = (timed: Timed): boolean =>
      isWithin(rule.during, timed.at) && (remembers?.(timed) ?? timed.at >= now - lookBack);
    return { detection: rule.detection, needs };
  });
  let passes = stateful.length > 0;
  const rulesFor = createMatcher(stateful, () => (passes = true));
  return (timed) => {
    // Every rule must see the event, also when another has passed it.
    for (const { needs } of rulesFor(timed.event)) passes = needs(timed) || passes;
    const result = Boolean(usual?.note(timed)) || passes;
    passes = false;
    return result;
  };
}

/**
 * What a backfill sends the detector, of events as Devin sent them: the baselines, what correlations can still
 * use, people's names, and fields new to the log's shape.
 */
export function createHistoryFilter(
  rules: Rule[],
  config: RoutineConfig & { devin: { fieldAliases?: FieldAliases } },
  now = -Infinity,
): (timed: Timed) => boolean {
  const aliases = config.devin.fieldAliases;
  const isInBaseline = createBaselineFilter(rules, config, now);
  const feedsCorrelation = createInputFilter(rules, now);
  const shape = new LogShape(wantedPaths(rules, aliases));
  const names = new Map<string, string>();
  return ({ event, at }) => {
    const [changesShape, named] = [shape.add(event, at), names.size];
    noteNames(event, names);
    const aliased = { event: withAliases(event, aliases), at };
    return isInBaseline(aliased) || feedsCorrelation(aliased) || changesShape || names.size > named;
  };
}

/** Passes the events that may take part in a correlation that fires from `now` on. */
function createInputFilter(rules: Rule[], now: number): (timed: Timed) => boolean {
  const reaches = new Map<string, number>();
  for (const rule of rules.toReversed()) {
    if (rule.kind !== 'correlation') continue;
    const reachMs = (reaches.get(rule.id) ?? 0) + traitsOf(rule).lookBackMs;
    for (const id of rule.correlation.rules) reaches.set(id, Math.max(reachMs, reaches.get(id) ?? 0));
  }
  const feeding = rules.filter((rule) => rule.kind === 'event').filter(({ id }) => reaches.has(id));
  const rulesFor = createMatcher(feeding, () => {});
  const from = now - Math.max(0, ...reaches.values());
  return ({ event, at }) => at >= from && rulesFor(event).some(({ id }) => at >= now - reaches.get(id)!);
}
