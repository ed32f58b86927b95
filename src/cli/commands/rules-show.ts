import { UsageError } from '../../lib/errors';
import { formatDuration } from '../../lib/time';
import type { Rule } from '../../model/rule';
import { traitsOf } from '../../model/traits';
import { noSuchRule } from '../../rules/catalogue';
import { conditionsOf, CONNECTIVES, demandOf } from '../../rules/explain';
import { withInputs } from '../../rules/link';
import type { LoadedRule, RuleSet, RuleState } from '../../rules/load';
import { splitFilters } from '../../rules/tune';
import { spellingsOf } from '../../model/spellings';
import { type Expression, partsOf, testsOf } from '../../sigma/expression';
import type { Config } from '../../config/schema';
import { print, printJson, printRows } from '../output';

export interface RulesInForce extends RuleSet {
  config: Config;
}

const MAX_LINE = 110;

const STATES: Record<RuleState, string> = {
  on: 'on',
  disabled: 'disabled by rules.disable',
  'building-block': 'only feeds correlations',
  muted: 'muted by a correlation that lacks "generate: true"',
  input: 'only feeds correlations',
};

/** What `rules list` and `rules show` say of any rule. */
interface RuleRow extends Pick<Rule, 'id' | 'name' | 'title' | 'level' | 'tags' | 'description'> {
  type: string;
  state: RuleState;
  record_only: boolean;
  builtin: boolean;
  file: string;
}

export function rowOf({ rule, state, source }: LoadedRule, { rules }: Config): RuleRow {
  const { id, name, title, level, tags, description } = rule;
  const record_only = rules.recordOnly?.some((each) => isNamed(rule, each)) ?? false;
  return {
    id,
    name,
    title,
    level,
    type: traitsOf(rule).name,
    state,
    record_only,
    tags,
    description,
    builtin: source.builtIn,
    file: source.file,
  };
}

const isNamed = ({ name, id }: Rule, reference: string): boolean =>
  [name, id].some((each) => each.toLowerCase() === reference.toLowerCase());

export async function show({ rules, config }: RulesInForce, name: string, format: string): Promise<void> {
  const linked = rules.find(({ rule }) => isNamed(rule, name));
  if (!linked)
    throw new UsageError(
      noSuchRule(
        name,
        rules.map(({ source }) => source),
      ),
    );
  const { rule, source, state } = linked;
  const row = rowOf(linked, config);
  const split = rule.kind === 'event' ? splitFilters(rule) : undefined;
  const filters = split?.filters ?? [];
  const feeds = rules
    .filter((other) => other.rule.alerts && withInputs(other.inputs).includes(linked))
    .map((other) => other.rule.name);
  if (format === 'json') {
    const applied = filters.map(({ title, keepCorrelations }) => ({ title, keep_correlations: keepCorrelations }));
    return printJson({ ...row, filters: applied, feeds, compiled: rule });
  }

  const tuned = (['levels', 'thresholds'] as const).filter((key) =>
    Object.keys(config.rules[key] ?? {}).some((each) => isNamed(rule, each)),
  );
  const sections: [string, (string | undefined)[]][] = [
    ['Id', [rule.id]],
    ['From', [source.builtIn ? `the built-in pack (${source.file})` : source.file]],
    ['State', [STATES[state] + (row.record_only ? '; stored and not sent, by rules.recordOnly' : '')]],
    ['Level', [rule.level]],
    ['Tuned by', tuned.map((key) => `rules.${key}`)],
    ['Matches', [...(split ? linesOf(split.unfiltered.detection) : []), ...conditionsOf(linked)]],
    ...filters.map(({ title, detection, keepCorrelations }): [string, string[]] => [
      'Filter',
      [
        `${title} (${keepCorrelations ? 'of its alerts only' : 'of its alerts and its correlations'})`,
        ...linesOf(detection, '  '),
      ],
    ]),
    ['Feeds', feeds],
    ['One alert', [groupingOf(rule)]],
    ['Tags', [rule.tags.join(', ')]],
    ['Summary', [rule.summary]],
    ['Next steps', rule.nextSteps],
    ['Runbook', [rule.runbook]],
  ];
  await print(`${rule.name}: ${rule.title}`);
  if (rule.description) await print(rule.description);
  await print('');
  await printRows(
    sections.flatMap(([label, lines]) =>
      lines.filter(Boolean).map((line = '', index) => [index === 0 ? label : '', line]),
    ),
  );
}

/** A condition as an indented tree. A field such as `$guardrail` takes one line, whatever its spellings. */
function linesOf(expression: Expression, indent = '', label = ''): string[] {
  if (!('of' in expression)) {
    // A long list takes several lines, since one would be cut short.
    const isLong = expression.kind === 'text' && expression.patterns.join("' or '").length > MAX_LINE;
    const tests = isLong
      ? expression.patterns.map((pattern) => ({ ...expression, patterns: [pattern] }))
      : [expression];
    const start = `${indent}${label}${expression.field ?? 'some value'}`;
    return tests.map((test, index) => `${index === 0 ? start : 'or'.padStart(start.length)} ${demandOf(test)}`);
  }
  if (expression.kind !== 'named') {
    const parts = partsOf(expression).flatMap((part) => linesOf(part, `${indent}  `));
    return [`${indent}${label}${CONNECTIVES[expression.kind]}`, ...parts];
  }
  const { name, of } = expression;
  const [first] = spellingsOf(name) ? testsOf(of) : [];
  return first ? linesOf({ ...first, field: name }, indent, label) : linesOf(of, indent, `${label}${name}: `);
}

function groupingOf(rule: Rule): string {
  const fields = rule.groupBy.join(', ');
  if (rule.kind === 'event' && traitsOf(rule).isAbsence) return `for each absence${fields && `, by ${fields}`}`;
  return `for each ${fields || 'burst'}, within ${formatDuration(rule.windowMs)}`;
}
