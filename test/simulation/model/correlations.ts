import type { AuditEvent } from '../../../src/model/event';
import type { CorrelationRule, Rule } from '../../../src/model/rule';
import type { Comparison, Correlation } from '../../../src/sigma/correlation';
import type { Expression } from '../../../src/sigma/expression';
import { inNewYork } from '../scenario/rules';

// What the rules mean, by trying every window and every sequence. It shares no code with the detector.

/** An event that a rule matched, or a correlation's result. */
export interface Fact {
  /** An event's id; for a result, its rule, group and time. */
  id: string;
  at: number;
  fields: Record<string, unknown>;
  isResult?: boolean;
}

export interface Input extends Fact {
  steps: number[];
}

/** One way in which a correlation holds. */
export interface Holding {
  inputs: Input[];
  at: number;
}

/** For each rule, its matches by `matchName`. */
export type Matches = Map<string, string[]>;

const isAbsent = (value: unknown) => value === undefined || value === null;

/** A result is known by its time, since any event of that time may stand for it. */
export function matchName(id: string, at: number, isResult = id.startsWith('result-')): string {
  return isResult ? `the result at ${at}` : id;
}

export function judgedOnceClosed({ type, condition }: Correlation): boolean {
  return type === 'value_avg' || !condition.every(({ operator }) => operator.startsWith('gt'));
}

function compares(x: number, { operator, value: y }: Comparison): boolean {
  return { gt: x > y, gte: x >= y, lt: x < y, lte: x <= y, eq: x === y, neq: x !== y }[operator];
}

function satisfies({ condition }: Correlation, x: number): boolean {
  return condition.every((comparison) => compares(x, comparison));
}

/** The most steps, from this one on, that different inputs fill in order of time. */
function longestRun(inputs: Input[], stepCount: number, step = 0, used: Input[] = []): number {
  if (step === stepCount) return 0;
  let best = longestRun(inputs, stepCount, step + 1, used);
  for (const input of inputs) {
    if (best === stepCount - step) break;
    if (mayFollow(used, input, step))
      best = Math.max(best, 1 + longestRun(inputs, stepCount, step + 1, [...used, input]));
  }
  return best;
}

function mayFollow(used: Input[], input: Input, step: number): boolean {
  return input.steps.includes(step) && !used.includes(input) && input.at >= (used.at(-1)?.at ?? -Infinity);
}

function measure({ type, fields: [field], rules }: Correlation, inputs: Input[]): number {
  const values = inputs.map(({ fields }) => fields[field] as number);
  const sum = () => values.reduce((total, value) => total + value, 0);
  return {
    event_count: () => inputs.length,
    value_count: () => new Set(values).size,
    value_sum: sum,
    value_avg: () => sum() / inputs.length,
    temporal: () => new Set(inputs.flatMap(({ steps }) => steps)).size,
    temporal_ordered: () => longestRun(inputs, rules.length),
  }[type]();
}

function sequences(correlation: Correlation, inputs: Input[], used: Input[] = []): Holding[] {
  if (used.length === correlation.rules.length) return [{ inputs: used, at: used.at(-1)!.at }];
  return inputs
    .filter(
      (input) => mayFollow(used, input, used.length) && input.at - (used[0] ?? input).at <= correlation.timespanMs,
    )
    .flatMap((input) => sequences(correlation, inputs, [...used, input]));
}

/** Every way in which it holds for one group. Windows that end after `closedUntil` are still open. */
export function holdings(correlation: Correlation, inputs: Input[], closedUntil = Infinity): Holding[] {
  const { type, rules, timespanMs } = correlation;
  const waits = judgedOnceClosed(correlation);
  if (type === 'temporal_ordered' && !waits && satisfies(correlation, rules.length))
    if (!satisfies(correlation, rules.length - 1)) return sequences(correlation, inputs);

  const windows = [...new Set(inputs.map(({ at }) => at))].map((at) => ({
    at,
    inputs: inputs.filter((input) => input.at >= at - timespanMs && input.at <= at),
  }));
  const isMaximal = (window: Holding) =>
    !windows.some((other) => other.at > window.at && window.inputs.every((input) => other.inputs.includes(input)));
  const isClosed = (window: Holding) => Math.min(...window.inputs.map(({ at }) => at)) + timespanMs <= closedUntil;
  return windows.filter(
    (window) =>
      (!waits || (isMaximal(window) && isClosed(window))) &&
      satisfies(correlation, measure(correlation, window.inputs)),
  );
}

function groupsOf(correlating: CorrelationRule, facts: Map<string, Fact[]>) {
  const { type, rules, groupBy, fields: measured } = correlating.correlation;
  const groups = new Map<string, Map<string, Input>>();
  rules.forEach((rule, step) => {
    for (const fact of facts.get(rule)!) {
      if (!isDuring(correlating, fact.at)) continue;
      if ([...groupBy, ...measured].some((field) => isAbsent(fact.fields[field]))) continue;
      if (type.startsWith('temporal') && groupBy.includes('actor') && fact.fields.actor === 'unknown') continue;
      const key = JSON.stringify(Object.fromEntries(groupBy.map((field) => [field, fact.fields[field]])));
      const group = groups.get(key) ?? new Map<string, Input>();
      groups.set(key, group.set(fact.id, { ...fact, steps: [...(group.get(fact.id)?.steps ?? []), step] }));
    }
  });
  return groups;
}

/** As much of Sigma as the simulation's rules use. */
function holdsFor(test: Expression, event: AuditEvent): boolean {
  if (test.kind === 'and') return test.of.every((each) => holdsFor(each, event));
  if (test.kind === 'not') return !holdsFor(test.of, event);
  if (test.kind === 'named') return holdsFor(test.of, event);
  const value = 'field' in test ? event[test.field!] : undefined;
  if (isAbsent(value)) return false;
  if (test.kind === 'number') return compares(value as number, test);
  if (test.kind === 'regex') return new RegExp(test.pattern).test(value as string);
  if (test.kind !== 'text') throw new Error(`The model has yet to learn the test "${test.kind}".`);
  return test.patterns.some((pattern) =>
    pattern.includes('*') ? new RegExp(`^${pattern.replaceAll('*', '.*')}$`).test(value as string) : pattern === value,
  );
}

export function selects(rule: Rule, event: AuditEvent): boolean {
  return rule.kind === 'event' && holdsFor(rule.detection, event) && isDuring(rule, Date.parse(event.created_at));
}

export function isDuring({ during }: Rule, at: number): boolean {
  if (!during) return true;
  const [{ from, to, allDay }, { time, day }] = [during, inNewYork(at)];
  return allDay.includes(day) || (from <= to ? from <= time && time < to : from <= time || time < to);
}

/** What an observer is shown. */
export interface Sight {
  rules: Rule[];
  events: AuditEvent[];
  /** Windows that end after this are still open. */
  closedUntil?: number;
  /** A correlation is judged only where one of these events takes part. Default: everywhere. */
  fresh?: Set<string>;
}

/**
 * The matches of an observer that is shown the log again and again as it grows, and never takes anything back. Shown
 * the whole log once, it finds what must match. Shown it at each closing, it finds what may.
 */
export class Observer {
  private readonly facts = new Map<string, Map<string, Fact>>();
  private readonly matched = new Map<string, Map<string, string>>();

  look({ rules, events, closedUntil, fresh }: Sight): this {
    const known = new Map<string, Fact[]>();
    for (const rule of rules) {
      const [facts, matched] = [
        // A result is never taken back, but an event may be shown once and then wait in quarantine.
        (rule.kind === 'correlation' && this.facts.get(rule.id)) || new Map<string, Fact>(),
        this.matched.get(rule.id) ?? new Map<string, string>(),
      ];
      this.facts.set(rule.id, facts);
      this.matched.set(rule.id, matched);
      for (const event of events.filter((each) => selects(rule, each))) {
        const id = event.audit_log_id;
        facts.set(id, { id, at: Date.parse(event.created_at), fields: event });
        matched.set(id, id);
      }
      if (rule.kind === 'correlation' && !rule.correlation.anyOf) {
        for (const [group, inputs] of groupsOf(rule, known)) {
          for (const { at, inputs: taking } of holdings(rule.correlation, [...inputs.values()], closedUntil)) {
            if (fresh && !taking.some((input) => fresh.has(input.id))) continue;
            const id = `${rule.id} ${group} ${at}`;
            facts.set(id, { id, at, fields: JSON.parse(group), isResult: true });
            for (const input of taking) matched.set(input.id, matchName(input.id, input.at, input.isResult));
          }
        }
      }
      known.set(rule.id, [...facts.values()]);
    }
    return this;
  }

  matches(): Matches {
    return new Map([...this.matched].map(([rule, names]) => [rule, [...names.values()]]));
  }
}
