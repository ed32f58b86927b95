import { didYouMean } from '../lib/suggest';
import { literalOf, wildcardMatcher } from '../lib/wildcard';
import type { Path } from '../lib/yaml/document';
import { ACTIONS, V2_ACTIONS } from '../model/actions';
import { DOCUMENTED_FIELDS } from '../model/log-shape/known-fields';
import { OWN_FIELDS } from '../model/normalize';
import { PHRASE_FIELDS } from '../model/phrases';
import { SPELLINGS, spellingsOf } from '../model/spellings';
import { traitsOf } from '../model/traits';
import type { FieldTest } from '../sigma/expression';
import { exactValues, requiredBy } from '../sigma/required';
import { eventRulesOf, type LinkedRule } from './link';
import { type FilterSource, isDevin, type RuleSource } from './parse';

/** Each suggestion is a search of the whole catalogue, which a generated list of thousands would make slow. */
const MAX_CHECKED_VALUES = 1000;
const ALL_ACTIONS = [...ACTIONS.keys()];

/** The actions of the events that can reach a rule; undefined when it does not limit them. */
function actionsOf(linked: LinkedRule): string[] | undefined {
  const patterns = eventRulesOf(linked).flatMap(({ rule }) => requiredBy(rule.detection).get('action') ?? '*');
  return exactValues(patterns);
}

function actionWarnings(test: FieldTest): string[] {
  if (test.kind !== 'text' || test.field !== 'action') return [];
  return test.patterns.flatMap((pattern) => {
    const action = literalOf(pattern);
    if (action === undefined) {
      return ALL_ACTIONS.some(wildcardMatcher(pattern)) ? [] : `no known action matches "${pattern}".`;
    }
    return ACTIONS.has(action.toLowerCase()) ? [] : `unknown action "${action}".${didYouMean(action, ALL_ACTIONS)}`;
  });
}

function fieldWarnings(field: string, actions: string[] | undefined, aliased: string[]): string[] {
  if (spellingsOf(field)) return [];
  if (field.startsWith('$')) return [`unknown field "${field}".${didYouMean(field, Object.keys(SPELLINGS))}`];
  const extra = actions?.flatMap((action) => ACTIONS.get(action) ?? []) ?? DOCUMENTED_FIELDS;
  const known = [...OWN_FIELDS, ...extra, ...aliased];
  if (known.some((each) => field === each || field.startsWith(`${each}.`))) return [];
  const respelt = Object.values(SPELLINGS).filter((spellings) => spellings.some((each) => known.includes(each)));
  if (respelt.flat().includes(field)) return [];
  // Only a field that clashes with one of the event's own stays under data.
  const lifted = /^data\.(.+)/.exec(field)?.[1];
  if (lifted)
    return OWN_FIELDS.has(lifted) ? [] : [`the fields of data are at the top level. Did you mean "${lifted}"?`];

  const documented = actions?.every((action) => V2_ACTIONS.includes(action)) ?? true;
  if (DOCUMENTED_FIELDS.includes(field)) {
    return documented ? [`Devin documents no field "${field}" for ${actions?.join(', ')}.`] : [];
  }
  const advice = didYouMean(field, known) || didYouMean(field, DOCUMENTED_FIELDS);
  return advice || documented ? [`unknown field "${field}".${advice}`] : [];
}

/** The fields that a rule names outside its detection. */
function otherFields({ source, rule }: LinkedRule): [string, Path][] {
  const at = (path: Path, fields: string[] = []): [string, Path][] =>
    fields.map((field, index) => [field, [...path, index]]);
  const traits = traitsOf(rule);
  const places = [...(rule.summary ?? '').matchAll(/\{([^{}|]+)[^{}]*\}/g)].map(([, field = '']) => field.trim());
  const supplied = [...traits.places, ...PHRASE_FIELDS];
  const summary = at(
    ['alert', 'summary'],
    places.filter((field) => !supplied.includes(field)),
  );
  if (rule.kind === 'event') {
    return [...summary, ...at(['alert', traits.name], traits.ownFields), ...at(['alert', 'group-by'], rule.groupBy)];
  }
  const { groupBy, fields, aliases } = rule.correlation;
  const aliased = Object.entries(source.rule.kind === 'correlation' ? source.rule.correlation.aliases : {}).flatMap(
    ([alias, byRule]) =>
      Object.entries(byRule).map(([name, field]): [string, Path] => [field, ['correlation', 'aliases', alias, name]]),
  );
  const named = [
    ...summary,
    ...at(['correlation', 'group-by'], groupBy),
    ...at(['correlation', 'condition', 'field'], fields),
    ...at(['alert', 'group-by'], rule.groupBy === groupBy ? [] : rule.groupBy),
  ];
  return [...aliased, ...named.filter(([field]) => !Object.hasOwn(aliases, field))];
}

/** A sequence needs its group's fields in each step, though any one step that has a field makes it a known one. */
function stepWarnings({ rule, source, inputs }: LinkedRule, aliased: string[]): string[] {
  if (rule.kind !== 'correlation' || !rule.correlation.type.startsWith('temporal')) return [];
  const { groupBy, aliases, anyOf } = rule.correlation;
  return inputs.flatMap((input) => {
    const isWanted = anyOf?.some(({ all }) => all.includes(input.rule.id)) ?? true;
    const actions = input.rule.kind === 'event' ? actionsOf(input) : undefined;
    return groupBy.flatMap((name, index) => {
      const field = aliases[name]?.[input.rule.id] ?? name;
      if (!actions || !DOCUMENTED_FIELDS.includes(field) || fieldWarnings(field, actions, aliased).length === 0)
        return [];
      return `${source.document.locate(['correlation', 'group-by', index])}: Devin documents no field "${field}" for ${actions.join(', ')}. Without it, ${input.rule.name} never counts here, and ${rule.name} ${isWanted ? 'may never fire' : 'fires as if it had not happened'}.`;
    });
  });
}

function testWarnings(
  { document, fieldTests }: RuleSource | FilterSource,
  actions: string[] | undefined,
  aliased: string[],
): string[] {
  return fieldTests
    .slice(0, MAX_CHECKED_VALUES)
    .flatMap(({ test, path, keyPath }) => [
      ...(test.field === undefined ? [] : fieldWarnings(test.field, actions, aliased)).map(
        (message) => `${document.locate(keyPath, 'key')}: ${message}`,
      ),
      ...(test.kind === 'fieldref' ? fieldWarnings(test.other, actions, aliased) : actionWarnings(test)).map(
        (message) => `${document.locate(path)}: ${message}`,
      ),
    ]);
}

/**
 * Actions and fields that Devin is not known to log, and that no alias supplies. Only warnings, since Devin adds both
 * without notice.
 */
export function vocabularyWarnings(rules: LinkedRule[], filters: FilterSource[], aliased: string[]): string[] {
  const ofRules = rules.flatMap((linked) => {
    if (!eventRulesOf(linked).every(({ source }) => isDevin(source.logsource))) return [];
    const actions = actionsOf(linked);
    return [
      ...testWarnings(linked.source, actions, aliased),
      ...stepWarnings(linked, aliased),
      ...otherFields(linked).flatMap(([field, path]) => {
        const [usual] = path[1] === 'summary' ? [] : (spellingsOf(field) ?? []);
        const messages = usual
          ? [`"${field}" works only in a search, a summary or a step. Write "${usual}", and alias that if need be.`]
          : fieldWarnings(field, actions, aliased);
        return messages.map((message) => `${linked.source.document.locate(path)}: ${message}`);
      }),
    ];
  });
  const ofFilters = filters
    .filter(({ logsource }) => isDevin(logsource))
    .flatMap((filter) => testWarnings(filter, undefined, aliased));
  return [...new Set([...ofRules, ...ofFilters])];
}
