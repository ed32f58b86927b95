// What each kind of rule is like. Code elsewhere asks this table, and never which kind a rule is.
import { formatDuration } from '../lib/time';
import { type Comparison, type Correlation, isNegated, OPERATOR_SIGNS, waitsForClose } from '../sigma/correlation';
import type { Behaviours, CorrelationRule, EventRule, Rule, StatefulRule } from './rule';

export interface Traits {
  /** The kind of rule, in the words of its file. */
  name: string;
  /** How long before the rule fires the event of one of its matches can lie. */
  reachMs: number;
  /** For how long an event bears on what the rule does. A backfill and a backtest show the rule all of that time. */
  lookBackMs: number;
  /** It judges nothing until it has seen so much of the log. Rules with one `key` learn together, and a new key anew. */
  learning: { key: string; ms: number } | undefined;
  /** If it stores something of the events that it takes, so that an edit bears on that: the fields that it goes by. */
  storesBy: string[] | undefined;
  /** With grouping off, firings that follow each other within this time are still one alert. */
  burstMs: number | undefined;
  /** It sets timers, so the detector must hear how far the log has been read. */
  setsTimers: boolean;
  /** It fires only when something does not happen. */
  isAbsence: boolean;
  /** The fields that `alert.<name>` lists. */
  ownFields: string[];
  /** The places that it can fill in a summary, besides an event's fields. */
  places: string[];
  /** What `rules.thresholds` changes in the rule. Undefined if the rule has no one count. */
  withThreshold(value: number): Partial<Rule> | undefined;
  /** What the rule asks of an event that has passed a detection. `nameOf` names a rule by its id. */
  condition(nameOf: (id: string) => string): Condition | undefined;
}

export interface Condition {
  text: string;
  /** The fields that decide it. */
  fields: string[];
}

type RuleOfKind = { [K in keyof Behaviours]: StatefulRule<K> } & { single: EventRule; correlation: CorrelationRule };
type Kind = keyof RuleOfKind;

const lengthOf = (ms: number): string => formatDuration(ms).replace(/^60m$/, '1h').replace(/^24h$/, '1d');

/** All `unusual` rules learn together. */
export const USUAL_KEY = 'usual';

/** The fields that an event gains when an `unusual` rule matches it. */
export const UNUSUAL_FIELDS = ['unusual', 'rarity', 'sponsor'];

/** No row spreads another, so that a new trait or a new kind has to be thought about in each place. */
const TRAITS: { [K in Kind]: (rule: RuleOfKind[K]) => Traits } = {
  single: () => ({
    name: 'event',
    reachMs: 0,
    lookBackMs: 0,
    learning: undefined,
    storesBy: undefined,
    burstMs: undefined,
    setsTimers: false,
    isAbsence: false,
    ownFields: [],
    places: ['count'],
    withThreshold: () => undefined,
    condition: () => undefined,
  }),
  firstSeen: ({ id, firstSeen: { fields, learnMs } }) => ({
    name: 'first-seen',
    reachMs: 0,
    lookBackMs: 0,
    learning: { key: `${id} ${fields.join()}`, ms: learnMs },
    storesBy: fields,
    burstMs: undefined,
    setsTimers: false,
    isAbsence: false,
    ownFields: fields,
    places: ['count'],
    withThreshold: () => undefined,
    condition: () => ({ text: `first seen, and after the log's first ${lengthOf(learnMs)}`, fields }),
  }),
  spike: ({ id, spike, groupBy }) => ({
    name: 'spike',
    reachMs: spike.perMs,
    // The baseline ends before the period in which a window begins.
    lookBackMs: spike.baselineMs + 3 * spike.perMs,
    learning: { key: `${id} spike ${spike.perMs} ${groupBy.join()}`, ms: spike.baselineMs },
    storesBy: groupBy,
    burstMs: spike.perMs,
    setsTimers: false,
    isAbsence: false,
    ownFields: [],
    places: ['count', 'usual'],
    withThreshold: (min) => ({ spike: { ...spike, min } }),
    condition() {
      const count = `≥ ${spike.min} within ${lengthOf(spike.perMs)}, and ≥ ${spike.times} times its usual`;
      const text = `its group's matches ${count}, after the log's first ${lengthOf(spike.baselineMs)}`;
      return { text, fields: groupBy };
    },
  }),
  expect: ({ expect: { everyMs }, groupBy }) => ({
    name: 'expect',
    reachMs: everyMs,
    lookBackMs: everyMs,
    learning: undefined,
    storesBy: groupBy,
    burstMs: undefined,
    setsTimers: true,
    isAbsence: true,
    ownFields: [],
    places: ['count'],
    withThreshold: () => undefined,
    condition: () => ({ text: `no other match of its group within ${lengthOf(everyMs)} after it`, fields: groupBy }),
  }),
  unusual: ({ unusual }) => ({
    name: 'unusual',
    reachMs: 0,
    lookBackMs: 0,
    learning: { key: USUAL_KEY, ms: unusual.learnMs },
    // Profiles take in every event, so no edit of a detection bears on them.
    storesBy: undefined,
    burstMs: undefined,
    setsTimers: false,
    isAbsence: false,
    ownFields: [],
    places: ['count', ...UNUSUAL_FIELDS],
    withThreshold: () => undefined,
    condition: () => ({ text: unusualText(unusual), fields: ['actor', ...(unusual.new ?? [])] }),
  }),
  leftBehind: () => ({
    name: 'left-behind',
    reachMs: 0,
    // The index of credentials holds what came before, however old, whatever the rule's detection.
    lookBackMs: 0,
    learning: undefined,
    storesBy: undefined,
    burstMs: undefined,
    setsTimers: false,
    isAbsence: false,
    ownFields: [],
    places: ['count'],
    withThreshold: () => undefined,
    condition: () => ({ text: 'its $member had made a credential that was not yet revoked', fields: [] }),
  }),
  correlation: ({ correlation }) => ({
    name: correlation.type,
    reachMs: correlation.timespanMs,
    // An unwanted event counts on either side of a wanted one.
    lookBackMs: (correlation.anyOf ? 2 : 1) * correlation.timespanMs,
    learning: undefined,
    storesBy: [...new Set(fieldsRead(correlation))],
    burstMs: correlation.timespanMs,
    setsTimers: waitsForClose(correlation),
    isAbsence: correlation.anyOf?.every(isNegated) ?? false,
    ownFields: [],
    places: ['count'],
    withThreshold(value) {
      const condition = withBound(correlation, value);
      return condition && { correlation: { ...correlation, condition } };
    },
    condition: (nameOf) => ({ text: correlationText(correlation, nameOf), fields: fieldsRead(correlation) }),
  }),
};

const KINDS = Object.keys(TRAITS) as Kind[];

/** Derived, and never stored in the rule: `versionOf` hashes a rule's JSON, and auditors read a new hash as an edit. */
export function kindOf(rule: Rule): Kind {
  if (rule.kind === 'correlation') return 'correlation';
  return KINDS.find((kind) => rule[kind as keyof Behaviours] !== undefined) ?? 'single';
}

export function traitsOf(rule: Rule): Traits {
  return (TRAITS[kindOf(rule)] as (rule: Rule) => Traits)(rule);
}

function unusualText({ new: fields, knownMs, doneBy, idleMs, removed, learnMs }: Behaviours['unusual']): string {
  const parts = [
    removed && 'after its actor was removed',
    idleMs !== undefined && `after ${lengthOf(idleMs)} in which its actor did nothing`,
    fields && `a new ${fields.join(' or ')} for its actor`,
    knownMs !== undefined && `by someone known for ${lengthOf(knownMs)}`,
    doneBy !== undefined && `done by at most ${Math.round(doneBy * 1000) / 10}% of people`,
    learnMs > 0 && `after the log's first ${lengthOf(learnMs)}`,
  ];
  return parts.filter(Boolean).join(', ');
}

function withBound({ type, condition }: Correlation, value: number): Comparison[] | undefined {
  if (type.startsWith('temporal')) return undefined;
  const upper = condition.filter(({ operator }) => operator !== 'gt' && operator !== 'gte');
  if (upper.length < condition.length) return [{ operator: 'gte', value }, ...upper];
  return upper.length === 1 ? upper.map((only) => ({ ...only, value })) : undefined;
}

function fieldsRead({ rules, groupBy, fields, aliases }: Correlation): string[] {
  return [...groupBy, ...fields].flatMap((name) => rules.map((id) => aliases[name]?.[id] ?? name));
}

function correlationText(
  { type, rules, condition, anyOf, timespanMs }: Correlation,
  nameOf: (id: string) => string,
): string {
  const within = `within ${lengthOf(timespanMs)}`;
  if (anyOf) {
    const terms = anyOf.map(({ all, none }) => [...all.map(nameOf), ...none.map((id) => `not ${nameOf(id)}`)]);
    const bracketed = terms.map((term) =>
      terms.length > 1 && term.length > 1 ? `(${term.join(' and ')})` : term.join(' and '),
    );
    return `${type} of ${bracketed.join(' or ')} ${within}`;
  }
  const bounds = condition.map(({ operator, value }) => `${OPERATOR_SIGNS[operator]} ${value}`).join(' and ');
  return `${type} of ${rules.map(nameOf).join(', ')} ${bounds} ${within}`;
}
