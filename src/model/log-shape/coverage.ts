// Which rules are blind: their actions occur, but never with a field that they need.
import { compile } from '../../sigma/compile';
import { type Expression, fieldsRead, type FieldTest, partsOf, testsOf } from '../../sigma/expression';
import { holds } from '../../sigma/number';
import { ACTIONS, V2_ACTIONS } from '../actions';
import type { CorrelationRule, EventRule, Rule } from '../rule';
import { SPELLINGS } from '../spellings';
import { traitsOf, UNUSUAL_FIELDS } from '../traits';
import { aliasedPaths, type FieldAliases } from './aliases';
import { MASK } from './names';
import { type ActionShape, carries, LogShape, type Need } from './shape';
import { adviceFor, type BlindRule } from './suggest';

/** One action as a rule meets it. */
interface View {
  action: string;
  has(field: string, need: Need): boolean;
}

/** The missing fields that rule something out: undefined if nothing does, and none if the action alone does. */
type Obstacles = string[] | undefined;
type Check = (view: View) => Obstacles;

/** An action that occurs without what a rule needs. */
interface Lack {
  action: string;
  fields: string[];
}

/** Whether a rule is `able` to match this log, and if not, what it lacks. With neither, its actions have not occurred. */
interface Visibility {
  able: boolean;
  lacks: Lack[];
}

const REMOVALS = ['delete_member', 'delete_scim_user'];
const ADDITIONS = ['add_member', 'add_enterprise_member', 'create_scim_user'];

const unique = (names: string[]): string[] => [...new Set(names)];

const allOf =
  (checks: Check[]): Check =>
  (view) => {
    const failed = checks.map((check) => check(view)).filter((obstacles) => obstacles !== undefined);
    if (failed.length === 0) return undefined;
    return failed.some((obstacles) => obstacles.length === 0) ? [] : failed.flat();
  };

const anyOf =
  (checks: Check[]): Check =>
  (view) => {
    const all = checks.map((check) => check(view));
    return all.every((obstacles) => obstacles !== undefined) ? all.flat() : undefined;
  };

const needs =
  (field: string, need: Need): Check =>
  (view) =>
    view.has(field, need) ? undefined : [field];

/** Of the spellings that a `$name` stands for, report the one that lacks the fewest fields; on a tie, the documented one. */
const nearestOf =
  (checks: Check[]): Check =>
  (view) => {
    const all = checks.map((check) => check(view));
    return all.every((obstacles) => obstacles !== undefined)
      ? (all.sort((a, b) => a.length - b.length)[0] ?? [])
      : undefined;
  };

/** What stands in the way of an expression's being true, or false. A field that is there may hold any value. */
function checkOf(expression: Expression, outcome: boolean, either = anyOf): Check {
  if (!('of' in expression)) return checkOfTest(expression, outcome);
  if (expression.kind === 'named')
    return checkOf(expression.of, outcome, expression.name.startsWith('$') ? nearestOf : either);
  const parts = partsOf(expression).map((part) =>
    checkOf(part, expression.kind === 'not' ? !outcome : outcome, either),
  );
  return (expression.kind === 'or') === outcome ? either(parts) : allOf(parts);
}

function checkOfTest(test: FieldTest, outcome: boolean): Check {
  const fields = fieldsRead(test);
  if (fields.every((field) => field === 'action')) {
    const passes = compile(test);
    return ({ action }) => (passes({ action }) === outcome ? undefined : []);
  }
  // A missing field passes a test for null and fails every other, so only the opposite outcome needs it.
  if (outcome === (test.kind === 'null')) return allOf([]);
  const need = test.kind === 'exists' ? 'key' : test.kind === 'null' || test.kind === 'differs' ? 'value' : 'text';
  return allOf(fields.flatMap((field) => (field === undefined ? [] : needs(field, need))));
}

/** The fields that a correlation reads from one input's events. `alert.group-by` is not among them: absent is a group. */
function fieldsFrom({ correlation: { groupBy, fields, aliases } }: CorrelationRule, input: string): string[] {
  return [...groupBy, ...fields].map((name) => aliases[name]?.[input] ?? name);
}

/** What an event must match to raise the rule's own alert. */
function alertingOf({ detection, alertsIf }: EventRule): Expression {
  return alertsIf ? { kind: 'and', of: [detection, alertsIf] } : detection;
}

/** Every path that could decide whether one of these rules is blind. */
export function wantedPaths(rules: Rule[], aliases: FieldAliases | undefined): Set<string> {
  const read = rules.flatMap((rule) =>
    rule.kind === 'event'
      ? [
          ...testsOf(alertingOf(rule)).flatMap(fieldsRead),
          ...traitsOf(rule).ownFields,
          ...(rule.unusual ? SPELLINGS.$member : []),
        ]
      : rule.correlation.rules.flatMap((input) => fieldsFrom(rule, input)),
  );
  const paths = unique(read.filter((path) => path !== undefined));
  return new Set(paths.flatMap((path) => [path, ...aliasedPaths(path, aliases).flatMap((alias) => alias.paths)]));
}

function viewOf(action: string, shape: ActionShape, aliases: FieldAliases | undefined): View {
  const has: View['has'] = (path, need) =>
    carries(shape, path, need) ||
    aliasedPaths(path, aliases).some(
      ({ field, paths }) => !carries(shape, field, 'value') && paths.some((source) => carries(shape, source, need)),
    );
  return { action, has };
}

/**
 * Whether a lack is to be expected, since Devin documents the field for another of the rule's actions and not for this.
 * An undocumented action that the rule names should have it, unless the rule does without it even where it is documented.
 */
function isExpected({ action, fields }: Lack, check: Check): boolean {
  const canMatch = (name: string, hasFields: boolean): boolean => !check({ action: name, has: () => hasFields });
  const documents = (name: string): boolean => fields.some((field) => ACTIONS.get(name)?.includes(field));
  if (documents(action)) return false;
  const isNamed = !V2_ACTIONS.includes(action) && !canMatch(MASK, true);
  return V2_ACTIONS.some((other) => documents(other) && canMatch(other, !isNamed));
}

/** The rules that can alert and are blind to a log of this shape. */
export function findBlind({ actions }: LogShape, rules: Rule[], aliases: FieldAliases | undefined): BlindRule[] {
  const byId = new Map(rules.map((rule) => [rule.id, rule]));
  const logged = [...actions].filter(([action]) => action !== MASK);
  const visibilities = new Map<Rule, Visibility>();

  /** Those of these actions that occur, if none of them says whom it is about. */
  function unnamedIn(wanted: string[]): Lack[] {
    const views = logged.flatMap(([action, shape]) => (wanted.includes(action) ? viewOf(action, shape, aliases) : []));
    const isNamed = views.some(({ has }) => SPELLINGS.$member.some((field) => has(field, 'text')));
    return isNamed ? [] : views.map(({ action }) => ({ action, fields: SPELLINGS.$member.slice(0, 1) }));
  }

  function visibilityOfEvents({ detection, firstSeen, unusual }: EventRule, needed: string[]): Visibility {
    const unnamed = unnamedIn(unusual?.removed ? REMOVALS : unusual && needed.includes('sponsor') ? ADDITIONS : []);
    if (unnamed.length > 0) return { able: false, lacks: unnamed };
    const alsoNeeded = needed.filter((field) => !unusual || !UNUSUAL_FIELDS.includes(field));
    const check = allOf([
      checkOf(detection, true),
      ...(firstSeen ? [anyOf(firstSeen.fields.map((field) => needs(field, 'value')))] : []),
      ...alsoNeeded.map((field) => needs(field, 'value')),
    ]);
    const lacks: Lack[] = [];
    let [ableOn, lostAfter] = [0, 0];
    for (const [action, shape] of logged) {
      const fields = check(viewOf(action, shape, aliases));
      if (!fields) ableOn = Math.max(ableOn, shape.lastDay);
      if (!fields?.length || isExpected({ action, fields }, check)) continue;
      lacks.push({ action, fields });
      for (const field of fields) lostAfter = Math.max(lostAfter, shape.fields.get(field)?.lastDay.text ?? 0);
    }
    // An action that has not been logged since another lost the field has most likely lost it too.
    return ableOn > lostAfter ? { able: true, lacks: [] } : { able: false, lacks };
  }

  function visibilityOfCorrelation(rule: CorrelationRule): Visibility {
    const { type, condition, rules: ids, anyOf: terms } = rule.correlation;
    const inputs = ids.flatMap((id) => {
      const input = byId.get(id);
      if (!input) return [];
      return {
        id,
        ...(input.kind === 'event' ? visibilityOfEvents(input, fieldsFrom(rule, id)) : visibilityOf(input)),
      };
    });
    // An input under `not` is no obstacle: without its events the rule fires all the more.
    const needed = inputs.filter(({ id }) => terms?.some(({ all }) => all.includes(id)) ?? true);
    const lacks = needed.flatMap((input) => input.lacks);
    const areEnough = (some: { id: string }[]): boolean =>
      terms
        ? terms.some(({ all }) => all.every((id) => some.some((input) => input.id === id)))
        : some.some((_, index) => condition.every((bound) => holds(index + 1, bound)));
    if (!type.startsWith('temporal'))
      return inputs.some(({ able }) => able) ? { able: true, lacks: [] } : { able: false, lacks };
    const notBlind = inputs.filter((input) => input.lacks.length === 0);
    return { able: areEnough(inputs.filter(({ able }) => able)), lacks: areEnough(notBlind) ? [] : lacks };
  }

  function visibilityOf(rule: Rule): Visibility {
    const visibility =
      visibilities.get(rule) ??
      (rule.kind === 'event'
        ? visibilityOfEvents({ ...rule, detection: alertingOf(rule) }, [])
        : visibilityOfCorrelation(rule));
    visibilities.set(rule, visibility);
    return visibility;
  }

  return rules.flatMap((rule) => {
    const lacks = rule.alerts ? visibilityOf(rule).lacks : [];
    if (lacks.length === 0) return [];
    return {
      rule: rule.name,
      missingFields: unique(lacks.flatMap(({ fields }) => fields)),
      actions: unique(lacks.map(({ action }) => action)).sort(),
      ...adviceFor(lacks, actions),
    };
  });
}
