import type { Store } from '../../../adapters/store/store';
import type { Clock } from '../../../lib/time';
import type { DetectRequest } from '../../../model/detect-request';
import type { EventRule } from '../../../model/rule';
import { groupKey, inEventOrder, type Match, type Timed } from '../match';
import type { Revisions } from '../revisions';
import type { DueTimers } from '../timers';
import type { LiveUsual } from '../usual/live';
import type { Usual } from '../usual/usual';

/**
 * A kind of rule whose detection only finds candidates: whether one is a match depends on other events. One module
 * holds all of a kind, so that the live detector, `scan`, `backtest` and `backfill` cannot come to disagree.
 */
export interface StatefulKind<R extends EventRule = EventRule> {
  /** Live, against the table. Given its own rules and their candidates, in time order, it finds their matches. */
  live(rules: R[], candidates: Match[], call: LiveCall): Promise<LiveResult>;
  /** Over a finished log, in memory. */
  offline(rule: R, keep: Keep, usual: Usual): OfflineState;
  /** A filter for candidates older than the rule looks back, in time order: it passes those that the rule remembers for good. */
  remembers?(rule: R): (candidate: Timed) => boolean;
}

/** One call of the live detector. */
export interface LiveCall {
  store: Store;
  clock: Clock;
  request: DetectRequest;
  /** The request's events, oldest first. */
  page: Timed[];
  timers: DueTimers;
  revisions: Revisions;
  /** It has taken in the page, if any rule or setting needs that. */
  usual: LiveUsual;
}

export interface LiveResult {
  matches: Match[];
  /** Stores what must wait until the matches are recorded. Returns the ids of any alerts that it changed. */
  finish?(): Promise<string[]>;
}

/** A copy of a candidate that is cheap to hold to the end of the log. */
export type Keep = (candidate: Match) => Match;

export interface OfflineState {
  /** Candidates may come in any order. */
  add(candidate: Match): void;
  /** Hears of every event, for a kind whose matches depend on more than its candidates. */
  observe?(timed: Timed): void;
  /** For a backtest, once the log is finished: fetches what an install remembers of the time before it. */
  recall?(store: Store): Promise<void>;
  matches(log: LogSpan): Match[];
  /** For `rules explain`: the figures that decided this candidate. */
  explain?(candidate: Match, log: LogSpan): string;
}

/** The times of a finished log's first and last events. */
export interface LogSpan {
  startAt: number;
  endAt: number;
}

/** The offline state of a kind that looks at each group's candidates together, oldest first. */
export function byGroup(
  keep: Keep,
  matchesOf: (candidates: Match[], log: LogSpan) => Match[],
  explain: (at: number, candidates: Match[], log: LogSpan) => string,
): OfflineState {
  const groups = new Map<string, Match[]>();
  return {
    add(candidate) {
      const key = groupKey(candidate);
      const group = groups.get(key);
      if (group) group.push(keep(candidate));
      else groups.set(key, [keep(candidate)]);
    },
    matches: (log) => [...groups.values()].flatMap((group) => matchesOf(inEventOrder(group), log)),
    explain: (candidate, log) => explain(candidate.at, inEventOrder(groups.get(groupKey(candidate)) ?? []), log),
  };
}
