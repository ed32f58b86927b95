// Finds a correlation's parts (see model/parts.ts): live from the stored matches, and offline from those in memory.

import { Store } from '../../adapters/store/store';
import { shortHash } from '../../lib/hash';
import { levelRank } from '../../lib/level';
import { groupBy, type NonEmpty } from '../../lib/lists';
import { isPart, MAX_PARTS } from '../../model/parts';
import type { EventRule, Rule } from '../../model/rule';
import type { Candidate } from '../../model/stored/alert';
import { createMatcher } from '../../sigma/matcher';
import { groupKey, idOf, type Match, type Timed } from './match';
import { mayBeRoutine } from './usual/routine';

/** Counts how many of a correlation's events each single-event alert holds. */
export class PartCounter {
  private readonly shared: Map<string, number>;

  constructor(
    private readonly store: Store,
    private readonly rules: Rule[],
    private readonly correlation: Rule,
    before: Candidate[] = [],
  ) {
    this.shared = new Map(before.map(({ id, shared }) => [id, shared]));
  }

  async add(events: Timed[]): Promise<void> {
    const rulesFor = matcherOf(this.rules);
    const keys = events.flatMap(({ event, at }) =>
      rulesFor(event)
        .filter((rule) => mayBePart(rule, this.correlation))
        // A match that was lowered is in a group of its own.
        .flatMap((rule) =>
          [undefined, ...(mayBeRoutine(rule) ? ['routine'] : [])].map((routine) => ({ rule, routine })),
        )
        .map((match) => ({
          group: shortHash(groupKey({ ...match, event, at, firedAt: at })),
          id: event.audit_log_id,
          at,
        })),
    );
    for (const id of await this.store.matches.alertIds(keys)) {
      if (id && (this.shared.has(id) || this.shared.size < MAX_PARTS))
        this.shared.set(id, (this.shared.get(id) ?? 0) + 1);
    }
  }

  /** `related` keeps an alert that has once been a part, since people may have been told so. */
  async result(relatedBefore: string[] = []): Promise<{ candidates: Candidate[]; related: string[] }> {
    const candidates = [...this.shared].map(([id, shared]) => ({ id, shared }));
    const related = [...relatedBefore];
    const unrelated = [...this.shared.keys()].filter((id) => !related.includes(id));
    for await (const stored of this.store.alerts.each(unrelated)) {
      if (isPart(stored, { candidates })) related.push(stored.alert.id);
    }
    return { candidates, related };
  }
}

export const mayBePart = (rule: Rule, correlation: Rule): boolean =>
  rule.kind === 'event' && rule.alerts && levelRank(rule.level) <= levelRank(correlation.level);

const matchers = new WeakMap<Rule[], (event: object) => readonly EventRule[]>();

/** Compiled when a correlation first fires. A rule that fails on an event was reported when that event came. */
function matcherOf(rules: Rule[]): (event: object) => readonly EventRule[] {
  const eventRules = (): EventRule[] => rules.filter((rule) => rule.kind === 'event');
  const matcher = matchers.get(rules) ?? createMatcher(eventRules(), () => {});
  matchers.set(rules, matcher);
  return matcher;
}

/** For a finished log: the ids of each correlation's parts, by its alert's id. */
export function partsOf(alerts: { id: string; matches: NonEmpty<Match> }[]): Map<string, string[]> {
  const correlations = alerts.filter(({ matches }) => matches[0].rule.kind === 'correlation');
  const byFirstEvent = groupBy(correlations.length > 0 ? alerts : [], ({ matches }) => idOf(matches[0]));
  return new Map(
    correlations.map(({ id, matches }) => {
      const events = new Set(matches.map(idOf));
      const parts = [...events]
        .flatMap((eventId) => byFirstEvent.get(eventId) ?? [])
        .filter((part) => mayBePart(part.matches[0].rule, matches[0].rule))
        .filter((part) => part.matches.every((match) => events.has(idOf(match))));
      return [id, parts.slice(0, MAX_PARTS).map((part) => part.id)];
    }),
  );
}
