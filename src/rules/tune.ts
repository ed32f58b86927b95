// What filters and the config change in a rule.
import type { LoadedConfig } from '../config/load';
import type { Config } from '../config/schema';
import type { RouteMatchers } from '../config/schema-routes';
import { UsageError } from '../lib/errors';
import { wildcardMatcher } from '../lib/wildcard';
import type { Path } from '../lib/yaml/document';
import type { EventRule } from '../model/rule';
import { traitsOf } from '../model/traits';
import type { Expression } from '../sigma/expression';
import { forAll, noSuchRule } from './catalogue';
import type { LinkedRule, Scope } from './link';
import type { FilterSource } from './parse';

/** With the rules that it narrows. */
export interface AppliedFilter extends FilterSource {
  targets: LinkedRule[];
}

export type Filter = Pick<FilterSource, 'title' | 'detection' | 'keepCorrelations'>;

export function applyFilter(rule: EventRule, { title, detection, keepCorrelations }: Filter): void {
  const filter: Expression = { kind: 'named', name: `filter "${title}"`, of: detection };
  const key = keepCorrelations ? 'alertsIf' : 'detection';
  const before = rule[key];
  rule[key] = before ? { kind: 'and', of: [before, filter] } : filter;
}

/** Undoes `applyFilter`, since a stack keeps only the result. */
export function splitFilters({ alertsIf, ...rule }: EventRule): { unfiltered: EventRule; filters: Filter[] } {
  const filters: Filter[] = [];
  function peel(expression: Expression | undefined, keepCorrelations: boolean): Expression | undefined {
    const [before, last] =
      expression?.kind === 'and' && expression.of.length === 2 ? expression.of : [undefined, expression];
    const title = last?.kind === 'named' ? /^filter "(.*)"$/s.exec(last.name)?.[1] : undefined;
    if (last?.kind !== 'named' || title === undefined) return expression;
    filters.unshift({ title, detection: last.of, keepCorrelations });
    return peel(before, keepCorrelations);
  }
  peel(alertsIf, true);
  return { unfiltered: { ...rule, detection: peel(rule.detection, false) ?? rule.detection }, filters };
}

/** Applies `rules.levels` and `rules.thresholds`, to those of the rules that `find` knows. */
export function applySettings({ config, locate }: LoadedConfig, find: (name: string) => LinkedRule | undefined): void {
  const { levels, thresholds = {} } = config.rules;
  for (const [name, level] of Object.entries(levels)) {
    const rule = find(name)?.rule;
    if (rule) rule.level = level;
  }
  forAll(Object.entries(thresholds), ([name, threshold]) => {
    const rule = find(name)?.rule;
    if (!rule) return;
    // Parts are replaced rather than changed, since the rule as written shares them.
    const changed = traitsOf(rule).withThreshold(threshold);
    if (changed) return void Object.assign(rule, changed);
    throw new UsageError(
      `${locate(['rules', 'thresholds', name], 'key')}: rules.thresholds: ${rule.name} has no one count to change. ` +
        'Name a spike, or a correlation that counts. To narrow another rule, write a filter.',
    );
  });
}

/** Each route, and each route's `except`, with its place in the config. */
export function matchersOf({ routes }: Config): [RouteMatchers, Path][] {
  return routes.flatMap((route, index): [RouteMatchers, Path][] => [
    [route, ['routes', index]],
    [route.except ?? {}, ['routes', index, 'except']],
  ]);
}

/** A misspelt name in the config would leave a rule on, untuned, or routed nowhere. */
export function checkNames({ config, locate }: LoadedConfig, scope: Scope): void {
  const { disable, levels, thresholds = {}, recordOnly } = config.rules;
  const listed = (path: Path, names: string[] = []): [string, Path][] =>
    names.map((name, index) => [name, [...path, index]]);
  const keyed = (path: Path, map: object): [string, Path][] => Object.keys(map).map((name) => [name, [...path, name]]);
  const names = [
    ...listed(['rules', 'disable'], disable),
    ...listed(['rules', 'recordOnly'], recordOnly),
    ...keyed(['rules', 'levels'], levels),
    ...keyed(['rules', 'thresholds'], thresholds),
    ...matchersOf(config).flatMap(([{ rules }, path]) => listed([...path, 'rules'], rules)),
  ];
  forAll(names, ([name, path]) => {
    if (scope.find(name)) return;
    const matches = wildcardMatcher(name);
    if (path[0] === 'routes' && scope.all().some(({ rule }) => matches(rule.name) || matches(rule.id))) return;
    const place = locate(path, typeof path.at(-1) === 'string' ? 'key' : 'value');
    throw new UsageError(`${place}: ${noSuchRule(name, scope.all())}`);
  });
}
