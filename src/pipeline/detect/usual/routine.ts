// `rules.routine: lower`: an alert of something usual is raised one level lower.
import { levelRank, LEVELS } from '../../../lib/level';
import { plural } from '../../../lib/text';
import { DAY, durationMs, floorTo, HOUR } from '../../../lib/time';
import { isServiceUser } from '../../../model/event';
import { isGrave } from '../../../model/parts';
import type { Rule } from '../../../model/rule';
import { kindOf, traitsOf } from '../../../model/traits';
import { inFiringOrder } from '../grouping';
import type { Match } from '../match';
import { idOfActor, MAX_COUNTED, ownHabitName, ruleHabit, type Usual } from './usual';

/** A habit is this old, and was kept up for a week, so that nobody can make one in a few days. */
const HABIT_AGE_MS = 14 * DAY;
const HABIT_SPAN_MS = 7 * DAY;
const HABIT_LAPSES_MS = 90 * DAY;
const MANY_PEOPLE = 5;
const DEFAULT_INCIDENT_MS = 6 * HOUR;

export interface RoutineConfig {
  rules: { routine?: 'keep' | 'lower' };
  incidentWindow?: string;
}

/** Whether anything asks what is usual. If nothing does, nothing is spent on learning it. */
export const needsUsual = (rules: Rule[], config?: RoutineConfig): boolean =>
  config?.rules.routine === 'lower' || rules.some((rule) => kindOf(rule) === 'unusual');

/** An alert over several events is lowered whole or not at all, so it must be one identity's. */
export function mayBeRoutine(rule: Rule): boolean {
  if (!rule.alerts || rule.routine === false || rule.level === 'critical' || rule.level === 'informational')
    return false;
  const { isAbsence, reachMs } = traitsOf(rule);
  return !isAbsence && (reachMs === 0 || rule.groupBy.includes('actor'));
}

/** Whether the match makes a habit, or an incident. */
export const isWeighed = ({ rule }: Match): boolean => isGrave(rule.level) || mayBeRoutine(rule);

/** Whether others' habits can make this rule's alert routine. What would page takes the identity's own. */
export const goesByPeers = (rule: Rule): boolean => mayBeRoutine(rule) && !isGrave(rule.level);

/** Why this match is routine by its own identity's habit. */
export function ownHabit(usual: Usual, { rule, event, firedAt }: Match): string | undefined {
  const times = usual.profiles.get(idOfActor(event) ?? '')?.rules.get(ownHabitName(rule, event))?.times ?? [];
  const earlier = times.filter((time) => time < floorTo(firedAt, DAY));
  const [first, last] = [earlier[0] ?? firedAt, earlier.at(-1) ?? firedAt];
  const isHabit = firedAt - first >= HABIT_AGE_MS && last - first >= HABIT_SPAN_MS && firedAt - last < HABIT_LAPSES_MS;
  const weeks = Math.floor((firedAt - first) / (7 * DAY));
  return isHabit ? `${event.actor} has been doing this for ${plural(weeks, 'week')}.` : undefined;
}

function whyRoutine(usual: Usual, match: Match, id: string): string | undefined {
  const { rule, event, firedAt } = match;
  if (rule.routine === 'service-users' && !isServiceUser(event)) return undefined;
  const own = ownHabit(usual, match);
  if (own || !goesByPeers(rule) || rule.routine === 'service-users') return own;
  const others = usual.others(ruleHabit(rule.id), id, firedAt, firedAt - HABIT_AGE_MS);
  const count = `${others.toLocaleString('en-US')}${others === MAX_COUNTED ? ' or more' : ''}`;
  return others >= MANY_PEOPLE ? `${count} other people here do this kind of thing.` : undefined;
}

const loweredRules = new WeakMap<Rule, Rule>();

function lowered(match: Match, routine: string): Match {
  const { rule } = match;
  if (!loweredRules.has(rule)) loweredRules.set(rule, { ...rule, level: LEVELS[levelRank(rule.level) - 1]! });
  const { event, at, firedAt, correlated } = match;
  return { rule: loweredRules.get(rule)!, event, at, firedAt, correlated, routine };
}

/**
 * Learns from these matches, and returns them with the routine ones lowered if the config asks for that. Correlations
 * have already taken them in. It learns in either case, so that the key works from the day that it is set.
 */
export function applyRoutine(usual: Usual, matches: Match[], config: RoutineConfig): Match[] {
  const incidentMs = config.incidentWindow ? durationMs(config.incidentWindow) : DEFAULT_INCIDENT_MS;
  const gravestFirst = (a: Match, b: Match): number => levelRank(b.rule.level) - levelRank(a.rule.level);
  const weighed = matches
    .filter(isWeighed)
    .sort((a, b) => a.firedAt - b.firedAt || gravestFirst(a, b) || inFiringOrder(a, b));

  const results = weighed.map((match) => {
    const { rule, event, firedAt } = match;
    const id = idOfActor(event);
    if (id === undefined) return match;
    const profile = usual.profile(id);
    const isInIncident = firedAt - (profile.paged.findLast((time) => time <= firedAt) ?? -Infinity) < incidentMs;
    const mayLower = config.rules.routine === 'lower' && mayBeRoutine(rule) && !isInIncident;
    const routine = mayLower ? whyRoutine(usual, match, id) : undefined;
    if (mayBeRoutine(rule)) usual.noteAlert(event, rule, firedAt);
    if (routine) return lowered(match, routine);
    if (isGrave(rule.level)) usual.notePage(profile, firedAt);
    return match;
  });
  return [...matches.filter((match) => !isWeighed(match)), ...results];
}
