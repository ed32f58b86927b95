// `alert.first-seen`: only the first event with each value matches, and none while the rule is still learning.
import { fieldValue } from '../../../lib/field';
import { uniqueBy } from '../../../lib/lists';
import type { AuditEvent } from '../../../model/event';
import type { StatefulRule } from '../../../model/rule';
import { traitsOf } from '../../../model/traits';
import { fieldReader } from '../../../sigma/compile';
import { byEventTime, elementKeys, idOf, type Match, type Timed, valuesKey } from '../match';
import type { LiveCall, LogSpan, OfflineState, StatefulKind } from './kind';

type FirstSeenRule = StatefulRule<'firstSeen'>;

export const firstSeen: StatefulKind<FirstSeenRule> = {
  live: async (_rules, candidates, call) => ({ matches: await keepFirstEvents(candidates, call) }),
  offline: (rule) => new FirstEvents(rule),
  remembers(rule) {
    const known = new Set<string>();
    return ({ event }) => seenValues(rule, event).filter((value) => known.size < known.add(value).size).length > 0;
  },
};

const fieldValues = ({ firstSeen }: FirstSeenRule, event: AuditEvent): unknown[] =>
  firstSeen.fields.map((field) => fieldValue(event, field));

/** The values that this event shows the rule; none if none of the fields is set. */
const seenValues = (rule: FirstSeenRule, event: AuditEvent): string[] => elementKeys(fieldValues(rule, event));

/** A value is stored with the id of its first event, so that event matches again when a page is delivered again. */
async function keepFirstEvents(candidates: Match[], { store, revisions }: LiveCall): Promise<Match[]> {
  const sightings = candidates.map((candidate) => {
    const [key, fields] = [
      traitsOf(candidate.rule).learning?.key,
      fieldValues(candidate.rule as FirstSeenRule, candidate.event),
    ];
    // Earlier releases stored a list as one value. Its elements cannot be read back, but the same list is not new.
    return {
      candidate,
      values: elementKeys(fields).map((value) => `${key} ${value}`),
      whole: `${key} ${valuesKey(fields)}`,
    };
  });
  const wanted = new Set(sightings.flatMap(({ values, whole }) => (values.length > 0 ? [...values, whole] : [])));
  const firstEvents = await store.learning.firstEvents([...wanted]);

  const added = new Map<string, string>();
  const matches = sightings.filter(({ candidate, values, whole }) => {
    const id = idOf(candidate);
    const owner = firstEvents.get(whole) ?? id;
    for (const value of values) if (!firstEvents.has(value) && !added.has(value)) added.set(value, owner);
    const isFirst = values.some((value) => (firstEvents.get(value) ?? added.get(value)) === id);
    return isFirst && revisions.hasLearnt(candidate.rule, candidate);
  });
  await store.learning.addFirstEvents(added);
  return matches.map(({ candidate }) => candidate);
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
    for (const value of seenValues(this.rule, event)) {
      const earliest = this.byValue.get(value);
      if (!earliest || byEventTime({ event, at }, earliest) < 0) this.byValue.set(value, { event, at });
    }
  }

  matches({ startAt }: LogSpan): Match[] {
    const { rule } = this;
    return uniqueBy([...this.byValue.values()], idOf)
      .filter(({ at }) => at >= startAt + rule.firstSeen.learnMs)
      .map(({ event, at }) => ({ rule, event, at, firedAt: at }));
  }
}
