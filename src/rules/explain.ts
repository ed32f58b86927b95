import { fieldValue } from '../lib/field';
import { truncate } from '../lib/text';
import type { LogEntry } from '../model/event';
import { type Hours, isWithin, localTimeText } from '../model/local-time';
import { spellingsOf } from '../model/spellings';
import { type Condition, traitsOf } from '../model/traits';
import { compile } from '../sigma/compile';
import { OPERATOR_SIGNS } from '../sigma/correlation';
import { combine, type Expression, fieldsRead, type FieldTest, partsOf, testsOf } from '../sigma/expression';
import { eventRulesOf, type LinkedRule } from './link';

/** One part of a rule, and what it made of a record. */
export interface Step {
  holds: boolean;
  /** From 0 to 1: how near it came to holding. */
  nearness: number;
  text: string;
  parts: Step[];
}

const MAX_TEXT = 120;
const RELATIONS = { contains: 'contains', startswith: 'starts with', endswith: 'ends with' };
export const CONNECTIVES = { and: 'all of', or: 'any of', not: 'not' };

export function demandOf(test: FieldTest, maxText = MAX_TEXT): string {
  const quoted = (values: string[]): string => truncate(values.map((value) => `'${value}'`).join(' or '), maxText);
  switch (test.kind) {
    case 'text':
      return `${test.every ? 'wholly ' : ''}matches ${quoted(test.patterns)}${test.cased ? ' in that case' : ''}${test.windash ? ' with any dash' : ''}`;
    case 'regex':
      return `matches /${truncate(test.pattern, maxText)}/${test.flags}`;
    case 'number':
      return `${test.part ? `has its ${test.part} ` : ''}${OPERATOR_SIGNS[test.operator]} ${test.value}`;
    case 'cidr':
      return `is in ${quoted(test.ranges)}`;
    case 'fieldref':
      return `${test.position ? RELATIONS[test.position] : 'equals'} the field ${test.other}`;
    case 'null':
      return 'is null or absent';
    case 'exists':
      return 'exists';
    case 'differs':
      return `is set and never ${test.from.map((each) => demandOf(each, maxText)).join(' or ') || 'in an empty list'}`;
  }
}

function valuesText(record: object, fields: (string | undefined)[]): string {
  const values = [...new Set(fields)]
    .filter((field) => field !== undefined)
    .map((field) => {
      const value = fieldValue(record, field);
      return `${field} is ${value === undefined ? 'absent' : truncate(JSON.stringify(value), MAX_TEXT)}`;
    });
  return values.length > 0 ? ` (${values.join(', ')})` : '';
}

const leaf = (holds: boolean, text: string): Step => ({ holds, nearness: Number(holds), text, parts: [] });

/** Evaluates every part of an expression with the engine's own tests, and never stops early. */
export function explainer(expression: Expression): (record: object) => Step {
  if (!('of' in expression)) {
    const passes = compile(expression);
    const demand = `${expression.field ?? 'some value'} ${demandOf(expression)}`;
    return (record) => leaf(passes(record), demand + valuesText(record, fieldsRead(expression)));
  }
  if (expression.kind === 'named') {
    const explain = spellingsOf(expression.name) ? spellingsExplainer(expression.of) : explainer(expression.of);
    return (record) => {
      const step = explain(record);
      return { ...step, text: `${expression.name}: ${step.text}` };
    };
  }
  const { kind } = expression;
  const explainers = partsOf(expression).map(explainer);
  return (record) => {
    const parts = explainers.map((explain) => explain(record));
    const nearness = nearnessOf(
      kind,
      parts.map((part) => part.nearness),
    );
    return { holds: nearness === 1, nearness, text: CONNECTIVES[kind], parts };
  };
}

/** Of the many spellings of one field, only those that the record has are worth a line. */
function spellingsExplainer(expression: Expression): (record: object) => Step {
  const explain = explainer(expression);
  const fields = testsOf(expression).map(({ field = '' }) => field);
  return (record) => {
    const step = explain(record);
    const parts = step.parts.filter((_, index) => fieldValue(record, fields[index] ?? '') !== undefined);
    return parts.length > 0 ? { ...step, parts } : leaf(step.holds, `absent, as ${fields[0]} or in any other spelling`);
  };
}

function nearnessOf(kind: keyof typeof CONNECTIVES, [first = Number(kind === 'and'), ...rest]: number[]): number {
  if (kind === 'not') return Number(first < 1);
  if (kind === 'or') return rest.reduce((best, near) => Math.max(best, near), first);
  // The first part is most often the action, so it outweighs all the rest: another action is no near miss.
  const weight = rest.length + 1;
  return rest.reduce((sum, near) => sum + near, first * weight) / (weight + rest.length);
}

/** For a correlation, the detections of the rules that feed it. */
export function detectionExplainer(linked: LinkedRule): (record: object) => Step {
  if (linked.rule.kind === 'event') return explainer(linked.rule.detection);
  const named = eventRulesOf(linked).map(({ rule }): Expression => ({
    kind: 'named',
    name: `rule ${rule.name}`,
    of: rule.detection,
  }));
  return explainer(combine('or', named));
}

export function hoursText({ from, to, timeZone, allDay }: Hours): string {
  return `from ${from} to ${to}${allDay.length > 0 ? `, or on ${allDay.join(' or ')},` : ''} in ${timeZone}`;
}

function statefulCondition({ rule, inputs }: LinkedRule): Condition | undefined {
  return traitsOf(rule).condition((id) => inputs.find((input) => input.rule.id === id)?.rule.name ?? id);
}

/** In words, what a rule asks besides its detection and filters. */
export function conditionsOf(linked: LinkedRule): string[] {
  const { during } = linked.rule;
  return [during && hoursText(during), statefulCondition(linked)?.text].filter((text) => text !== undefined);
}

/** What a rule goes on to ask of an event that has passed a detection. `matched` is what the detector made of it. */
export function laterSteps(
  linked: LinkedRule,
  { event, at, subject = event }: LogEntry,
  matched: boolean,
  detail = '',
): Step[] {
  const { rule } = linked;
  const steps: Step[] = [];
  if (rule.during) {
    const local = localTimeText(at, rule.during.timeZone);
    steps.push(leaf(isWithin(rule.during, at), `${hoursText(rule.during)} (it is ${local} there)`));
  }
  if (rule.kind === 'event' && rule.alertsIf) {
    const step = explainer(rule.alertsIf)(event);
    steps.push({ ...step, text: `to alert, ${step.text}` });
  }
  const condition = statefulCondition(linked);
  if (!condition || steps.some(({ holds }) => !holds)) return steps;
  return [...steps, leaf(matched, condition.text + valuesText(subject, condition.fields) + (detail && `: ${detail}`))];
}

export function stepLines({ holds, text, parts }: Step, indent = ''): string[] {
  return [`${indent}${holds ? '✓' : '✗'} ${text}`, ...parts.flatMap((part) => stepLines(part, `${indent}  `))];
}
