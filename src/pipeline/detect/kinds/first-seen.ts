// `alert.first-seen`: only the first event with each value matches, and none while the rule is still learning.
import { fieldValue } from '../../../lib/field';
import { uniqueBy } from '../../../lib/lists';
import type { AuditEvent } from '../../../model/event';
import type { StatefulRule } from '../../../model/rule';
import { isWhole, sampleOf } from '../../../model/sample';
import type { SeenValue } from '../../../model/stored/detector';
import { traitsOf } from '../../../model/traits';
import { fieldReader } from '../../../sigma/compile';
import { byEventTime, elementKeys, idOf, type Match, type Timed, valuesKey } from '../match';
import type { Revisions } from '../revisions';
import type { LiveCall, LogSpan, OfflineState, StatefulKind } from './kind';

type FirstSeenRule = StatefulRule<'firstSeen'>;

/** A value is stored with a few of the events that showed it, to be tried again after an edit. */
const [MAX_SAMPLES, SAMPLE_BYTES] = [20, 1000];

export const firstSeen: StatefulKind<FirstSeenRule> = {
  live: async (_rules, candidates, call) => ({ matches: await keepFirstEvents(candidates, call) }),
  offline: (rule) => new FirstEvents(rule),
  remembers(rule) {
    const sources = new Map<string, string[]>();
    const isSampled = (value: string, event: AuditEvent): boolean => {
      const known = sources.get(value) ?? [];
      if (!wantsSample(known, event)) return false;
      sources.set(value, [...known, sourceOf(event)]);
      return true;
    };
    return ({ event }) => seenValues(rule, event).filter((value) => isSampled(value, event)).length > 0;
  },
};

const fieldValues = ({ firstSeen }: FirstSeenRule, event: AuditEvent): unknown[] =>
  firstSeen.fields.map((field) => fieldValue(event, field));

/** The values that this event shows the rule; none if none of the fields is set. */
const seenValues = (rule: FirstSeenRule, event: AuditEvent): string[] => elementKeys(fieldValues(rule, event));

/** These are what filters mostly go by, so one event stands for all that share them. */
const sourceOf = ({ action, actor, org_id }: AuditEvent): string => valuesKey([action, actor, org_id]);

const wantsSample = (sources: string[], event: AuditEvent): boolean =>
  sources.length < MAX_SAMPLES && !sources.includes(sourceOf(event));

/** A value is stored with the id of its first event, so that event matches again when a page is delivered again. */
async function keepFirstEvents(candidates: Match[], { store, revisions }: LiveCall): Promise<Match[]> {
  const sightings = candidates.map((candidate) => {
    const rule = candidate.rule as FirstSeenRule;
    const values = seenValues(rule, candidate.event).map((value) => storageKey(rule, value));
    // Earlier releases stored a list as one value. Its elements cannot be read back, but the same list is not new.
    return { candidate, rule, values, whole: storageKey(rule, valuesKey(fieldValues(rule, candidate.event))) };
  });
  const wanted = new Map<string, FirstSeenRule>();
  for (const { rule, values, whole } of sightings)
    for (const value of values.length > 0 ? [...values, whole] : []) wanted.set(value, rule);
  const known = new Map<string, SeenValue | undefined>();
  for (const [value, stored] of await store.learning.seenValues([...wanted.keys()]))
    known.set(value, asNowSeen(wanted.get(value)!, value, stored, revisions));

  const changed = new Map<string, SeenValue>();
  const matches = sightings.filter(({ candidate, rule, values, whole }) => {
    const id = idOf(candidate);
    const owner = known.get(whole)?.firstId ?? id;
    const sample = sampleOf(candidate.event, SAMPLE_BYTES);
    for (const value of values) {
      const { firstId = owner, samples = [] } = known.get(value) ?? {};
      if (!wantsSample(samples.map(sourceOf), sample)) continue;
      const seen = { firstId, samples: [...samples, sample], revision: revisions.current(rule).number };
      for (const each of [known, changed]) each.set(value, seen);
    }
    return values.some((value) => known.get(value)?.firstId === id) && revisions.hasLearnt(rule, candidate);
  });
  await store.learning.setSeenValues(changed);
  return matches.map(({ candidate }) => candidate);
}

const storageKey = (rule: FirstSeenRule, value: string): string => `${traitsOf(rule).learning?.key} ${value}`;

/** Without the samples that an edit has dropped. Undefined if that is all of them, since the value is then new again. */
function asNowSeen(rule: FirstSeenRule, key: string, seen: SeenValue, revisions: Revisions): SeenValue | undefined {
  const maker = revisions.maker(rule, seen.revision);
  if (!maker || seen.samples.length === 0) return seen;
  const samples = seen.samples
    .flatMap((sample) => revisions.reread(rule, sample, maker) ?? [])
    .filter((sample) => !isWhole(sample) || seenValues(rule, sample).some((value) => storageKey(rule, value) === key));
  return samples.length > 0 ? { ...seen, samples } : undefined;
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
