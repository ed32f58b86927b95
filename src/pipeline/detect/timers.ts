// Work that waits in the table: windows to evaluate once the log has been read past them, and matches yet to be recorded.
import type { Store } from '../../adapters/store/store';
import { groupBy } from '../../lib/lists';
import { MINUTE } from '../../lib/time';
import type { TimeRange } from '../../lib/time-range';
import { type DetectRequest, TIMERS_A_CALL } from '../../model/detect-request';
import type { Rule } from '../../model/rule';
import type { Timer } from '../../model/stored/detector';
import { inFiringOrder } from './grouping';
import { groupKey, type Match } from './match';

/** A group's matches share a partition of the table, which takes about 1,000 writes a second. */
const MATCHES_A_CALL = 1000;
const GAP_RETRY_MS = 5 * MINUTE;

export interface DueTimers {
  due: Timer[];
  /** Every timer that is due before this is among them. */
  closedUntil: number;
  /** Others may be due as well. */
  more: boolean;
}

/** As many timers as one call takes. */
export async function dueTimers(store: Store, { completeUntil, timers }: DetectRequest): Promise<DueTimers> {
  const due = completeUntil === undefined ? [] : (timers ?? (await store.windows.due(completeUntil, TIMERS_A_CALL)));
  const last = due.at(-1);
  const more = due.length === TIMERS_A_CALL || last?.backlog !== undefined;
  return { due, more, closedUntil: (more ? last?.dueAt : completeUntil) ?? 0 };
}

/** Whether some of this time is unread, and may yet be read. */
export function openGapsIn(range: TimeRange, gaps: DetectRequest['gaps'] = []): boolean {
  return gaps.some(({ from, to, dismissed }) => !dismissed && from <= range.to && to > range.from);
}

/** The same timer a little later, by when a gap may have been read. */
export function putOff(timer: Timer, completeUntil: number): Timer {
  return { ...timer, dueAt: completeUntil + GAP_RETRY_MS };
}

/**
 * Returns the matches to record in this call. One event can complete a correlation with 70,000 others, so of such a
 * group only the first go now, with the last, and raise the alert. The rest are stored as timers that are due at once.
 */
export async function deferExcess(store: Store, matches: Match[]): Promise<{ now: Match[]; deferred: boolean }> {
  if (matches.length <= MATCHES_A_CALL) return { now: matches, deferred: false };
  const groups = [...groupBy(matches, groupKey).values()];
  let deferred = false;
  for (const group of groups.filter(({ length }) => length > MATCHES_A_CALL)) {
    const [{ rule, correlated = {} }] = group;
    const excess = group.sort(inFiringOrder).splice(MATCHES_A_CALL - 1, group.length - MATCHES_A_CALL);
    await store.windows.defer(rule.id, correlated, excess, MATCHES_A_CALL);
    deferred = true;
  }
  return { now: groups.flat(), deferred };
}

/** The deferred matches among these timers. They have fed correlations already. */
export function backlogOf(store: Store, rules: Rule[], due: Timer[]): Match[] {
  return due.flatMap((timer) => {
    const rule = timer.backlog === undefined ? undefined : rules.find(({ id }) => id === timer.ruleId);
    return rule ? store.windows.backlog(timer).map((match) => ({ ...match, rule, correlated: timer.group })) : [];
  });
}
