// A rule's definition is the part of it that decides which events it stores, and under which values. Its text, level
// and thresholds are not part of it, since stored state holds whatever they are.
import { isDeepStrictEqual } from 'node:util';
import { fieldValue, isUnset } from '../../lib/field';
import { shortHash } from '../../lib/hash';
import { canonicalJson } from '../../lib/json';
import { valueText } from '../../lib/text';
import { escapeWildcards } from '../../lib/wildcard';
import { type AuditEvent, COMMON_FIELDS } from '../../model/event';
import { isWithin } from '../../model/local-time';
import { aliasedPaths, type FieldAliases, withAliases } from '../../model/log-shape/aliases';
import type { Rule } from '../../model/rule';
import { isWhole, mayBeCut } from '../../model/sample';
import type { Definition, Revision, Selection } from '../../model/stored/detector';
import { kindOf, traitsOf } from '../../model/traits';
import { compile, fieldReader } from '../../sigma/compile';
import { type Expression, fieldsRead, type FieldTest, partsOf, testsOf } from '../../sigma/expression';
import { isSatisfiable } from '../../sigma/satisfiable';
import { planCorrelations } from './correlation/plan';

const ANYTHING: Expression = { kind: 'and', of: [] };

/** For each rule that stores something of its events. */
export function definitionsOf(rules: Rule[], aliases: FieldAliases = {}): { rule: Rule; definition: Definition }[] {
  const byId = new Map(rules.map((rule) => [rule.id, rule]));
  const delays = new Map(planCorrelations(rules).map(({ rule, delayMs }) => [rule.id, delayMs]));
  return rules.flatMap((rule) => {
    const { storesBy: fields, learning, setsTimers, reachMs } = traitsOf(rule);
    if (!fields) return [];
    const correlation = rule.kind === 'correlation' ? rule.correlation : undefined;
    const selecting = [rule, ...(correlation?.rules.flatMap((id) => byId.get(id) ?? []) ?? [])];
    const selections = Object.fromEntries(selecting.map((each) => [each.id, selectionOf(each)]));
    const tested = Object.values(selections).flatMap(({ detection }) => testsOf(detection).flatMap(fieldsRead));
    const aliased = [...fields, ...tested].flatMap((path) => (path === undefined ? [] : aliasedPaths(path, aliases)));
    const definition: Definition = {
      key: learning?.key ?? kindOf(rule),
      selections,
      fields,
      aliases: Object.fromEntries(aliased.map(({ field }) => [field, aliases[field] ?? []])),
      waitMs: setsTimers ? (delays.get(rule.id) ?? reachMs) : undefined,
      correlation: correlation && {
        rules: correlation.rules,
        groupBy: correlation.groupBy,
        aliases: correlation.aliases,
        fields: correlation.fields,
      },
    };
    // Through JSON, as a deploy ships the rules and the table stores this, so that all compare and hash the same thing.
    return { rule, definition: JSON.parse(JSON.stringify(definition)) as Definition };
  });
}

function selectionOf(rule: Rule): Selection {
  return { detection: rule.kind === 'event' ? rule.detection : ANYTHING, during: rule.during };
}

export const hashOf = (definition: Definition): string => shortHash(canonicalJson(definition));

/** How many of the events that one definition takes were taken, under the same values, by an earlier one. */
export function shareTaken(now: Definition, earlier: Definition | undefined): NonNullable<Revision['took']> {
  if (earlier?.key !== now.key) return 'none';
  if (!isDeepStrictEqual(now.fields, earlier.fields) || mayTakeMore(now, earlier)) return 'some';
  // Runs hold no events, so those that are dropped cannot be taken out of them.
  return now.key === 'expect' && mayThinGroups(now, earlier) ? 'some' : 'all';
}

/** Whether an edit that only drops events goes by more than the fields of a group, and so may drop a part of one. */
function mayThinGroups(now: Definition, earlier: Definition): boolean {
  const conditionsOf = ({ selections }: Definition): string[] =>
    Object.values(selections).flatMap(({ detection, during }) => [
      canonicalJson(during),
      ...testsOf(detection)
        .filter((test) => fieldsRead(test).some((field) => !now.fields.includes(field ?? '')))
        .map((test) => canonicalJson(test)),
    ]);
  return !isDeepStrictEqual(conditionsOf(now), conditionsOf(earlier));
}

/** Whether some event, of the group that `like` is in if that is given, passes one definition and failed an earlier one. */
export function mayTakeMore(now: Definition, earlier: Definition, like?: AuditEvent): boolean {
  if (Object.entries(now.aliases).some(([field, sources]) => !isDeepStrictEqual(sources, earlier.aliases[field])))
    return true;
  if (Object.keys(earlier.aliases).some((field) => !(field in now.aliases) && reads(now, field))) return true;
  const inGroup = now.fields.flatMap((field): Expression[] => {
    const value = like?.[field];
    return typeof value === 'string' ? [{ kind: 'text', field, patterns: [escapeWildcards(value)] }] : [];
  });
  return Object.entries(now.selections).some(([id, { detection, during }]) => {
    const before = earlier.selections[id];
    if (!before || (before.during && canonicalJson(before.during) !== canonicalJson(during))) return true;
    const added: Expression[] = [
      withListsSplit(detection, before.detection),
      { kind: 'not', of: withListsSplit(before.detection, detection) },
    ];
    return isSatisfiable({ kind: 'and', of: [...inGroup, ...added] }, COMMON_FIELDS);
  });
}

function reads({ fields, selections }: Definition, field: string): boolean {
  const tested = Object.values(selections).flatMap(({ detection }) => testsOf(detection).flatMap(fieldsRead));
  return [...fields, ...tested].some((path) => path === field || path?.startsWith(`${field}.`));
}

/** Each list as two: the values that the other expression has too, and the rest. A longer list then shows as one. */
function withListsSplit(expression: Expression, other: Expression): Expression {
  const shared = new Set(testsOf(other).flatMap((test) => (test.kind === 'text' ? test.patterns : [])));
  function split(part: Expression): Expression {
    if (part.kind === 'not' || part.kind === 'named') return { ...part, of: split(part.of) };
    if ('of' in part) return { ...part, of: part.of.map(split) };
    if (part.kind !== 'text' || part.every) return part;
    const halves = [true, false].map((isShared) => part.patterns.filter((each) => shared.has(each) === isShared));
    return { kind: 'or', of: halves.map((patterns) => ({ ...part, patterns: patterns.sort() })) };
  }
  return split(expression);
}

/** An event that has had one definition's aliases applied, with another's in their place. */
export function realiased(event: AuditEvent, from: FieldAliases, to: FieldAliases): AuditEvent {
  const isSupplied = ([field, value]: [string, unknown]): boolean =>
    !isDeepStrictEqual(from[field], to[field]) &&
    Object.hasOwn(from, field) &&
    from[field]!.some((source) => isDeepStrictEqual(fieldValue(event, source), value));
  const supplied = Object.keys(from).some((field) => isSupplied([field, event[field]]));
  const bare = supplied ? Object.fromEntries(Object.entries(event).filter((entry) => !isSupplied(entry))) : event;
  return withAliases(bare as AuditEvent, to);
}

/** Whether a selection takes an event. Undefined if that depends on something that a stored event has lost, or on a test that throws. */
export function selects({ detection, during }: Selection, event: AuditEvent): boolean | undefined {
  if (!isWithin(during, Date.parse(event.created_at))) return false;
  try {
    return isWhole(event) ? compiled(detection)(event) : verdictOn(detection, event);
  } catch {
    return undefined;
  }
}

function verdictOn(expression: Expression, sample: AuditEvent): boolean | undefined {
  if (!('of' in expression)) return needsLostValue(expression, sample) ? undefined : compiled(expression)(sample);
  const verdicts = partsOf(expression).map((part) => verdictOn(part, sample));
  const decisive = expression.kind === 'or';
  if (expression.kind !== 'not' && verdicts.includes(decisive)) return decisive;
  if (verdicts.includes(undefined)) return undefined;
  return expression.kind === 'not' ? !verdicts[0] : !decisive;
}

function needsLostValue(test: FieldTest, sample: AuditEvent): boolean {
  return fieldsRead(test).some((field) => {
    const value = fieldReader(field)(sample);
    return mayBeCut(sample, isUnset(value) ? undefined : valueText(value));
  });
}

const predicates = new WeakMap<Expression, (event: object) => boolean>();

function compiled(expression: Expression): (event: object) => boolean {
  return predicates.get(expression) ?? predicates.set(expression, compile(expression)).get(expression)!;
}
