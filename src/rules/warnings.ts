// Mistakes that load, and then fail in silence. They are warnings, since earlier releases accept them.
import type { LoadedConfig } from '../config/load';
import { unknownFieldWarnings } from '../model/log-shape/known-fields';
import { uniqueBy } from '../lib/lists';
import { literalOf } from '../lib/wildcard';
import { type Names, nameWarning } from '../model/names';
import { COMMON_FIELDS } from '../model/event';
import type { CorrelationRule } from '../model/rule';
import type { StoredAction } from '../model/stored/detector';
import { kindOf } from '../model/traits';
import type { Term } from '../sigma/correlation';
import { combine } from '../sigma/expression';
import { holds } from '../sigma/number';
import { isSatisfiable, numbersAround } from '../sigma/satisfiable';
import { type LinkedRule, type Scope, withInputs } from './link';
import { type FilterSource, isDevin, type RuleSource } from './parse';
import { type AppliedFilter, matchersOf } from './tune';

/** A warning for each of these rules that no log could make alert, at the rule or at the filter that is the cause. */
export function neverFiresWarnings(rules: LinkedRule[], filters: AppliedFilter[]): string[] {
  const warnings = new Map<LinkedRule, string | undefined>();
  const neverMatch = new Set<LinkedRule>();
  for (const linked of withInputs(rules)) {
    const { rule, source, inputs } = linked;
    const warn = (place: string, reason: string): unknown =>
      warnings.set(linked, `${place}: ${rule.name} can never fire: ${reason}`);
    const own = filters.filter(({ targets }) => targets.includes(linked));
    const reason = rule.kind === 'event' ? whyNoMatch(source) : whyNoResult(rule, inputs, neverMatch);
    if (reason) {
      warn(source.document.locate([rule.kind === 'event' ? 'detection' : 'correlation']), reason);
      neverMatch.add(linked);
    } else if (own.length > 0 && !canMatch(source, own)) {
      const culprit = own.find((filter) => !canMatch(source, [filter])) ?? own.at(-1);
      warn(
        culprit?.document.locate(['filter']) ?? '',
        'its filters drop every match. Narrow this one, or use rules.disable.',
      );
      if (
        !canMatch(
          source,
          own.filter(({ keepCorrelations }) => !keepCorrelations),
        )
      )
        neverMatch.add(linked);
    } else if (rule.kind === 'correlation') warnings.set(linked, uncountedWarning(rule, linked));
  }
  return rules.flatMap((linked) => warnings.get(linked) ?? []);
}

function canMatch({ rule, logsource }: RuleSource, filters: FilterSource[]): boolean {
  if (rule.kind !== 'event') return true;
  const all = combine(
    'and',
    [rule, ...filters].map(({ detection }) => detection),
  );
  return isSatisfiable(all, isDevin(logsource) ? COMMON_FIELDS : []);
}

function whyNoMatch(source: RuleSource): string | undefined {
  if (source.builtIn || canMatch(source, [])) return undefined;
  return 'its condition contradicts itself, or needs a value from an empty list. Check each "and" and "not".';
}

/** A field that a correlation needs and an input lacks. The results of a correlation have only its group-by fields. */
function lackOf(
  { correlation: { groupBy, fields, aliases } }: CorrelationRule,
  { rule: input }: LinkedRule,
): string | undefined {
  if (input.kind !== 'correlation') return undefined;
  const needed = [...groupBy, ...fields].map((name) => aliases[name]?.[input.id] ?? name);
  const absent = needed.find((field) => !input.correlation.groupBy.includes(field));
  return (
    absent && `the results of ${input.name} have only its group-by fields, so without "${absent}" none is counted.`
  );
}

/** For a correlation that can fire by its other inputs. */
function uncountedWarning(rule: CorrelationRule, { source, inputs }: LinkedRule): string | undefined {
  const lack = inputs.map((input) => lackOf(rule, input)).find(Boolean);
  return lack && `${source.document.locate(['correlation', 'rules'])}: ${lack}`;
}

function whyNoResult(rule: CorrelationRule, inputs: LinkedRule[], neverMatch: Set<LinkedRule>): string | undefined {
  const { type, rules, condition, groupBy, fields, anyOf } = rule.correlation;
  const fed = inputs.filter((input) => !neverMatch.has(input) && !lackOf(rule, input)).map((input) => input.rule.id);
  const meets = (measure: number): boolean => condition.every((bound) => holds(measure, bound));

  const steps = rules.filter((id) => fed.includes(id));
  const isFed = anyOf
    ? anyOf.some(({ all }) => all.every((id) => fed.includes(id)))
    : steps.some((_, index) => !type.startsWith('temporal') || meets(index + 1));
  const starved = inputs.find((input) => !fed.includes(input.rule.id));
  if (!isFed && starved) return lackOf(rule, starved) ?? `it needs ${starved.rule.name}, which never matches.`;

  const clashes = anyOf?.map((term) => clashIn(rule, term, inputs));
  if (clashes?.every(Boolean)) return clashes[0];
  if (type.startsWith('temporal')) return undefined;
  if (type === 'value_count' && fields.every((field) => groupBy.includes(field)) && !meets(1)) {
    return `it groups by ${fields.join(', ')}, so each group has one value of that. Take it out of group-by.`;
  }
  const around = numbersAround(condition);
  if (!type.endsWith('_count')) return around.some(meets) ? undefined : 'no number meets all of its condition.';
  if ([1, ...around.map(Math.floor), ...around.map(Math.ceil)].some((count) => count >= 1 && meets(count)))
    return undefined;
  return meets(0)
    ? 'only a group that has an event is counted, so a count is at least 1. For an event that does not come, use alert.expect.'
    : 'no count meets all of its condition.';
}

/** In `a and not b`, an event that both match rules itself out. */
function clashIn({ correlation }: CorrelationRule, { all, none }: Term, inputs: LinkedRule[]): string | undefined {
  const fieldsOf = (id: string): string =>
    correlation.groupBy.map((name) => correlation.aliases[name]?.[id] ?? name).join();
  for (const { rule: wanted, source } of inputs.filter(({ rule }) => all.includes(rule.id))) {
    for (const { rule: unwanted } of inputs.filter(({ rule }) => none.includes(rule.id))) {
      if (wanted.kind !== 'event' || unwanted.kind !== 'event' || fieldsOf(wanted.id) !== fieldsOf(unwanted.id))
        continue;
      if (unwanted.during || kindOf(unwanted) !== 'single') continue;
      const onlyWanted = combine('and', [wanted.detection, { kind: 'not', of: unwanted.detection }]);
      if (isSatisfiable(onlyWanted, isDevin(source.logsource) ? COMMON_FIELDS : [])) continue;
      return `every event of ${wanted.name} is also one of ${unwanted.name}, which must be absent. Narrow ${unwanted.name}.`;
    }
  }
  return undefined;
}

/** A building block never alerts, so one that nothing refers to does nothing. */
export function unusedBlockWarnings(rules: LinkedRule[], scope: Scope): string[] {
  const blocks = rules.filter(({ source }) => !source.rule.alerts && !source.builtIn);
  if (blocks.length === 0) return [];
  const references = scope.all().flatMap(({ rule }) => (rule.kind === 'correlation' ? rule.correlation.rules : []));
  const used = new Set(references.map(scope.find));
  return blocks
    .filter(({ source }) => !used.has(source))
    .map(
      ({ source, rule }) =>
        `${source.document.locate(['alert', 'building-block'])}: ${rule.name} can never fire: it is a building block, and no correlation refers to it.`,
    );
}

/** Names the correlations that lose a filter's events, unless the filter says either way what it wants. */
export function blindingWarnings(filter: AppliedFilter, alerting: LinkedRule[]): string[] {
  if (filter.keepCorrelations || filter.document.written(['alert', 'keep-correlations']) !== undefined) return [];
  const blinded = alerting.filter(({ inputs }) => withInputs(inputs).some((input) => filter.targets.includes(input)));
  if (blinded.length === 0) return [];
  return [
    `${filter.document.locate(['filter', 'rules'])}: this filter also hides its events from ${blinded.map(({ rule }) => rule.name).join(', ')}. ` +
      'To go on counting them there, add "alert: { keep-correlations: true }". If it is meant, write false.',
  ];
}

/** Messages show names in place of ids, and a name that is copied from there into a rule matches nothing. */
export function namedValueWarnings({ document, fieldTests }: RuleSource | FilterSource, orgs?: Names): string[] {
  const found = fieldTests.flatMap(({ test, path }) =>
    (test.kind === 'text' ? test.patterns : []).flatMap((pattern) => {
      const warning = nameWarning(test.field ?? '', literalOf(pattern) ?? '', orgs);
      return warning ? { place: document.locate(path), warning } : [];
    }),
  );
  // A list of thousands has one mistake, and needs one warning.
  return uniqueBy(found, ({ place }) => place).map(({ place, warning }) => `${place}: ${warning}`);
}

/** A route's `where` on a field that no event has matches nothing. `logged` is the log's stored shape, if known. */
export function routeWarnings(
  { config, locate }: Pick<LoadedConfig, 'config' | 'locate'>,
  logged?: StoredAction[],
): string[] {
  return matchersOf(config).flatMap(([{ where = {} }, path]) =>
    Object.entries(where).flatMap(([field, values]) =>
      [
        ...unknownFieldWarnings([field], config.devin.fieldAliases, logged),
        ...[values].flat().flatMap((value) => nameWarning(field, String(value), config.orgs) ?? []),
      ].map((warning) => `${locate([...path, 'where', field], 'key')}: ${warning}`),
    ),
  );
}
