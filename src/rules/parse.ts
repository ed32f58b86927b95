import type { z } from 'zod';
import { UsageError } from '../lib/errors';
import { fieldValue } from '../lib/field';
import { isFields } from '../lib/json';
import { didYouMean } from '../lib/suggest';
import { valueText } from '../lib/text';
import { durationMs } from '../lib/time';
import type { Path, SourceDocument } from '../lib/yaml/document';
import { validate } from '../lib/yaml/validate';
import type { Rule } from '../model/rule';
import { traitsOf } from '../model/traits';
import type { Comparison, Correlation } from '../sigma/correlation';
import { type Context, parseDetection } from '../sigma/detection';
import { type Expression, type FieldTest, partsOf } from '../sigma/expression';
import { parseTerms } from '../sigma/terms';
import type { Lists } from '../sigma/values';
import { behaviourOf, duringOf, keepsCorrelations, refuseBehaviour, warnOfEmptyKeys } from './parse-alert';
import {
  boundedCorrelationSchema,
  type CorrelationDocument,
  correlationSchema,
  type EventRuleDocument,
  eventRuleSchema,
  filterSchema,
  type Logsource,
  type RuleTest,
} from './schema';

interface Source {
  file: string;
  document: SourceDocument;
  warnings: string[];
  /** Each test of a field, with where it was written. */
  fieldTests: { test: FieldTest; path: Path; keyPath: Path }[];
}

/** A rule as its document alone gives it: its name and id may be empty, and it refers to others as it was typed. */
export interface RuleSource extends Source {
  rule: Rule;
  builtIn: boolean;
  logsource?: Logsource;
  generate: boolean;
  tests: RuleTest[];
}

export interface FilterSource extends Source {
  title: string;
  logsource: Logsource;
  rules: string[];
  detection: Expression;
  /** `alert.keep-correlations` */
  keepCorrelations: boolean;
}

export interface ParseOptions {
  file: string;
  lists: Lists;
  builtIn: boolean;
  anyLogsource?: boolean;
}

const SCHEMAS = { detection: eventRuleSchema, correlation: correlationSchema, filter: filterSchema };

/** One YAML document: a rule, a correlation or a filter. */
export function parseDocument(document: SourceDocument, options: ParseOptions): RuleSource | FilterSource {
  const source: Source = { file: options.file, document, warnings: [], fieldTests: [] };
  const context: Context = {
    document,
    lists: options.lists,
    warn: (path, message) => source.warnings.push(`${document.locate(path, 'key')}: ${message}`),
    onTest: (test, path, keyPath) => source.fieldTests.push({ test, path, keyPath }),
  };
  const kind = documentTypeOf(document);
  warnOfNearKeys(SCHEMAS[kind], context);

  if (kind === 'filter') {
    const { title, logsource, filter } = validate(filterSchema, document);
    checkLogsource(logsource, document, options);
    const { rules, ...body } = filter;
    const detection = parseDetection(body, ['filter'], context);
    if (!negates(detection)) {
      context.warn(
        ['filter', 'condition'],
        'this filter keeps only what it matches. To drop that, write "not" before it.',
      );
    }
    // pySigma takes an empty list so.
    const targets = rules.length > 0 ? rules : ['any'];
    return { ...source, title, logsource, rules: targets, detection, keepCorrelations: keepsCorrelations(context) };
  }

  warnOfEmptyKeys(context);
  const { builtIn } = options;
  if (kind === 'correlation') {
    const isText = typeof fieldValue(document.value as object, 'correlation.condition') === 'string';
    const parsed = validate<CorrelationDocument>(isText ? correlationSchema : boundedCorrelationSchema, document);
    refuseBehaviour(parsed.alert, context);
    const correlation = correlationOf(parsed.correlation, context);
    const rule: Rule = {
      ...commonOf(parsed, correlation.groupBy, context),
      kind,
      correlation,
      ...obsoletesOf(parsed.related),
    };
    if (!correlation.type.startsWith('temporal')) fitWindow(rule, correlation.timespanMs, context);
    const generate = parsed.generate ?? parsed.correlation.generate ?? false;
    return { ...source, rule, builtIn, generate, tests: parsed.alert.tests };
  }

  const parsed = validate(eventRuleSchema, document);
  checkLogsource(parsed.logsource, document, options);
  const common = commonOf(parsed, ['actor'], context);
  const rule: Rule = {
    ...common,
    ...behaviourOf(parsed.alert, common, context),
    kind: 'event',
    detection: parseDetection(parsed.detection, ['detection'], context),
  };
  fitWindow(rule, traitsOf(rule).burstMs ?? 0, context);
  return { ...source, rule, builtIn, logsource: parsed.logsource, generate: false, tests: parsed.alert.tests };
}

export function refuse(document: Pick<SourceDocument, 'locate'>, path: Path, message: string): never {
  throw new UsageError(`${document.locate(path)}: ${message}`);
}

function keysOf({ value }: SourceDocument): string[] {
  return isFields(value) ? Object.keys(value) : [];
}

function documentTypeOf(document: SourceDocument): keyof typeof SCHEMAS {
  const keys = keysOf(document);
  const kinds = Object.keys(SCHEMAS) as (keyof typeof SCHEMAS)[];
  if (/^(global|reset|repeat)$/.test(document.written(['action']) ?? '')) {
    refuse(document, ['action'], 'rule collections are obsolete in Sigma. Write each rule whole.');
  }
  const [kind, second] = kinds.filter((each) => keys.includes(each));
  if (second)
    refuse(
      document,
      [second],
      `a document has a ${kind} or a ${second}, not both. Check the indentation, or put --- between them.`,
    );
  if (kind) return kind;
  const near = keys.find((key) => didYouMean(key, kinds) && !(key in eventRuleSchema.shape));
  if (near) refuse(document, [near], `unknown key "${near}".${didYouMean(near, kinds)}`);
  return refuse(document, [], 'this is not a Sigma rule: it has no detection, correlation or filter.');
}

/** Sigma allows custom keys, so a misspelt or misplaced one of ours can only be a warning. */
function warnOfNearKeys(schema: z.ZodObject, { document, warn }: Context): void {
  // A filter's `alert` is in no schema, so that nothing in it can stop the filter from loading.
  const keys = keysOf(document).filter((key) => key !== 'alert' || key in schema.shape);
  const absent = Object.keys(schema.shape).filter((key) => !keys.includes(key));
  for (const key of keys.filter((each) => !Object.hasOwn(schema.shape, each))) {
    const misplaced = Object.hasOwn(eventRuleSchema.shape.alert.unwrap().shape, key);
    const advice = misplaced ? ' It belongs under alert.' : didYouMean(key, absent);
    if (advice) warn([key], `the key "${key}" has no effect.${advice}`);
  }
}

export function isDevin(logsource?: Logsource): boolean {
  return /^devin$/i.test(logsource?.product ?? '') && /^audit$/i.test(logsource?.service ?? 'audit');
}

function checkLogsource(logsource: Logsource, document: SourceDocument, options: ParseOptions): void {
  if (options.anyLogsource || isDevin(logsource)) return;
  refuse(
    document,
    ['logsource'],
    'this rule is for another log. Write logsource: { product: devin, service: audit }, or pass --any-logsource to scan.',
  );
}

function negates(expression: Expression): boolean {
  return expression.kind === 'not' || expression.kind === 'differs' || partsOf(expression).some(negates);
}

/** A count stays over its bound for as long as it looks back, so a shorter window would page again for the same events. */
function fitWindow(rule: Rule, countsOverMs: number, { document }: Context): void {
  if (fieldValue(document.value as object, 'alert.window') === undefined)
    rule.windowMs = Math.max(rule.windowMs, countsOverMs);
}

/** `related` has always been allowed any shape, so what is not Sigma's is passed over. */
function obsoletesOf(related: unknown): { obsoletes?: string[] } {
  const obsoletes = [related]
    .flat()
    .flatMap((each) => (isFields(each) && each.type === 'obsolete' ? valueText(each.id) : []));
  return obsoletes.length > 0 ? { obsoletes } : {};
}

function commonOf(
  parsed: EventRuleDocument | CorrelationDocument,
  defaultGroupBy: string[],
  context: Context,
): Omit<Rule, 'kind'> {
  const { id = '', name = '', title, level, tags, alert } = parsed;
  if (alert['keep-correlations'] !== undefined) {
    context.warn(['alert', 'keep-correlations'], 'keep-correlations has an effect only on a filter.');
  }
  return {
    id,
    name,
    title,
    level,
    tags,
    description: valueText(parsed.description).trim() || undefined,
    falsePositives: parsed.falsepositives,
    alerts: !alert['building-block'],
    summary: alert.summary?.trim(),
    nextSteps: alert['next-steps'],
    runbook: alert.runbook,
    routine: alert.routine === true ? undefined : alert.routine,
    during: duringOf(alert, context),
    groupBy: alert['group-by'] ?? defaultGroupBy,
    windowMs: durationMs(alert.window),
  };
}

function correlationOf(parsed: CorrelationDocument['correlation'], { document, warn }: Context): Correlation {
  const { type, rules = [], aliases } = parsed;
  const common = { type, rules, groupBy: parsed['group-by'], timespanMs: durationMs(parsed.timespan), aliases };
  const path = ['correlation', 'condition'];
  if (typeof parsed.condition === 'string') {
    if (type !== 'temporal') {
      refuse(document, path, `only temporal takes and, or and not. Give ${type} a bound, such as { gte: 2 }.`);
    }
    const anyOf = parseTerms(parsed.condition, rules, (message) => refuse(document, path, message));
    const named = anyOf.flatMap(({ all, none }) => [...all, ...none]);
    return { ...common, rules: [...new Set([...rules, ...named])], fields: [], condition: [], anyOf };
  }

  const { field: fields = [], ...bounds } = parsed.condition ?? {};
  const condition = Object.entries(bounds).flatMap(([operator, value]) =>
    value === undefined ? [] : ({ operator, value } as Comparison),
  );
  const measuresField = type.startsWith('value_');
  if (condition.length === 0 && !type.startsWith('temporal')) {
    refuse(document, path, `${type} needs a condition with a bound, such as { gte: 10 }.`);
  }
  if (measuresField && fields.length === 0) refuse(document, path, `${type} needs condition.field: what to measure.`);
  if (measuresField && type !== 'value_count' && fields.length > 1) refuse(document, path, `${type} takes one field.`);
  if (!measuresField && fields.length > 0) warn([...path, 'field'], `${type} ignores field. Did you mean value_count?`);
  return { ...common, fields: measuresField ? fields : [], condition };
}
