// What a version of a rule said, for `rules.csv`. Unlike `rules show`, it shortens no value.
import type { Rule } from '../../model/rule';
import { spellingsOf } from '../../model/spellings';
import { traitsOf } from '../../model/traits';
import { demandOf, hoursText } from '../../rules/explain';
import { splitFilters } from '../../rules/tune';
import { type Expression, testsOf } from '../../sigma/expression';

function expressionText(expression: Expression, isNested = false): string {
  if (!('of' in expression)) return `${expression.field ?? 'some value'} ${demandOf(expression, Infinity)}`;
  if (expression.kind === 'not') return `not (${expressionText(expression.of)})`;
  if (expression.kind === 'named') {
    const [first] = spellingsOf(expression.name) ? testsOf(expression.of) : [];
    return expressionText(first ? { ...first, field: expression.name } : expression.of, isNested);
  }
  const text = expression.of.map((part) => expressionText(part, true)).join(` ${expression.kind} `);
  return isNested && expression.of.length > 1 ? `(${text})` : text;
}

/** `nameOf` names a rule by its id. */
export function matchesText(rule: Rule, nameOf: (id: string) => string): string {
  return [
    rule.kind === 'event' && expressionText(splitFilters(rule).unfiltered.detection),
    rule.during && hoursText(rule.during),
    traitsOf(rule).condition(nameOf)?.text,
    rule.groupBy.length > 0 && `one alert for each ${rule.groupBy.join(', ')}`,
  ]
    .filter(Boolean)
    .join('. ');
}

export function filtersText(rule: Rule): string {
  const filters = rule.kind === 'event' ? splitFilters(rule).filters : [];
  return filters
    .map(({ title, detection, keepCorrelations }) => {
      const scope = keepCorrelations ? 'alerts' : 'alerts and correlations';
      return `${title} (of its ${scope}): only if ${expressionText(detection)}`;
    })
    .join(' | ');
}
