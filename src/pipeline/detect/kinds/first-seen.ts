// `alert.first-seen`: only the first event with each value matches, and none while the rule is still learning.
import { fieldValue, isUnset } from '../../../lib/field';
import type { AuditEvent } from '../../../model/event';
import type { StatefulRule } from '../../../model/rule';
import { fieldReader } from '../../../sigma/compile';
import { byEventTime, type Match, type Timed, valuesKey } from '../match';
import type { LiveCall, LogSpan, OfflineState, StatefulKind } from './kind';
import { startLearning } from './learning';

type FirstSeenRule = StatefulRule<'firstSeen'>;

export const firstSeen: StatefulKind<FirstSeenRule> = {
  live: async (rules, candidates, call) => ({ matches: await keepFirstEvents(rules, candidates, call) }),
  offline: (rule) => new FirstEvents(rule),
  remembers(rule) {
    const known = new Set<string | undefined>();
    return ({ event }) => known.size < known.add(seenValue(rule, event)).size;
  },
};

/** With other fields, a rule has to learn again. */
const ruleKey = (rule: FirstSeenRule): string => `${rule.id} ${rule.firstSeen.fields.join()}`;

/** The value that this event shows the rule; undefined if none of the fields is set. */
function seenValue(rule: FirstSeenRule, event: AuditEvent): string | undefined {
  const values = rule.firstSeen.fields.map((field) => fieldValue(event, field));
  return values.every(isUnset) ? undefined : valuesKey(values);
}

function hasLearnt({ firstSeen: { learnMs } }: FirstSeenRule, learningSince: number, at: number): boolean {
  return learnMs === 0 || at >= learningSince + learnMs;
}

/** A value is stored with the id of its first event, so that event matches again when a page is delivered again. */
async function keepFirstEvents(rules: FirstSeenRule[], candidates: Match[], call: LiveCall): Promise<Match[]> {
  if (call.page.length === 0) return [];
  const values = candidates.map(({ rule, event }) => {
    const value = seenValue(rule as FirstSeenRule, event);
    return value && `${ruleKey(rule as FirstSeenRule)} ${value}`;
  });
  const { learningSince, firstEvents } = await call.store.firstSeen.read(
    [...new Set(values)].filter((value) => value !== undefined),
  );
  call.learningSince = learningSince;
  const startedEarlier = startLearning(learningSince, rules.map(ruleKey), call);

  const added = new Map<string, string>();
  const matches = candidates.filter(({ event, at, ...candidate }, index) => {
    const rule = candidate.rule as FirstSeenRule;
    const value = values[index];
    if (value === undefined) return false;
    if (!firstEvents.has(value) && !added.has(value)) added.set(value, event.audit_log_id);
    const firstEvent = firstEvents.get(value) ?? added.get(value);
    return firstEvent === event.audit_log_id && hasLearnt(rule, learningSince[ruleKey(rule)] ?? at, at);
  });
  await call.store.firstSeen.add({ firstEvents: added, learningSince: startedEarlier ? learningSince : undefined });
  return matches;
}

/** The earliest event of each value. */
class FirstEvents implements OfflineState {
  private readonly byValue = new Map<string, Timed>();
  /** A short cut for a rule on one field, which may meet every event: the earliest time of each value as it is spelt. */
  private readonly timeBySpelling = new Map<string, number>();
  private readonly readSoleField?: (event: AuditEvent) => unknown;

  constructor(private readonly rule: FirstSeenRule) {
    const { fields } = rule.firstSeen;
    if (fields.length === 1) this.readSoleField = fieldReader(fields[0]);
  }

  add({ event, at }: Timed): void {
    const spelling = this.readSoleField?.(event);
    if (typeof spelling === 'string') {
      if (at > (this.timeBySpelling.get(spelling) ?? Infinity)) return;
      this.timeBySpelling.set(spelling, at);
    }
    const value = seenValue(this.rule, event);
    if (value === undefined) return;
    const earliest = this.byValue.get(value);
    if (!earliest || byEventTime({ event, at }, earliest) < 0) this.byValue.set(value, { event, at });
  }

  matches({ startAt }: LogSpan): Match[] {
    const { rule } = this;
    return [...this.byValue.values()]
      .filter(({ at }) => hasLearnt(rule, startAt, at))
      .map(({ event, at }) => ({ rule, event, at, firedAt: at }));
  }
}
