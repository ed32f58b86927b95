import { fieldValue, isUnset } from '../../../lib/field';
import { shortHash } from '../../../lib/hash';
import { truncate } from '../../../lib/text';
import { iso } from '../../../lib/time';
import { type AuditEvent, UNKNOWN_ACTOR } from '../../../model/event';
import { isWithin } from '../../../model/local-time';
import type { CorrelationRule, Rule } from '../../../model/rule';
import { isWithheld, withoutPromptsOf } from '../../../model/sample';
import type { WindowEntry, WindowGroup } from '../../../model/stored/detector';
import { traitsOf } from '../../../model/traits';
import { waitsForClose } from '../../../sigma/correlation';
import { elementKeys, idOf, type Timed, valuesKey } from '../match';

const MAX_GROUP_VALUE = 2000;

/** What a correlation takes in: an event that a rule matched, or another correlation's result. */
export interface SourceMatch extends Timed {
  /** For a result, its group. No other field of it is defined, since several events may be its last. */
  fields?: Record<string, unknown>;
  /** For a stored input that is carried over an edit: what need not be read from its event again. */
  kept?: { group: Record<string, unknown>; value?: WindowEntry['value'] };
}

export interface Plan {
  rule: CorrelationRule;
  /** How many correlations lie below it. */
  depth: number;
  /** How long after its own time a result may come, since windows must close first. */
  delayMs: number;
  /** Begins the keys of its inputs. */
  signature: string;
  /** Of its definition. Absent for 0, and offline. */
  revision?: number;
  /** Changes with when it fires, so that inputs which an earlier version of it evaluated are evaluated again. */
  version: string;
}

/** The correlations in the order in which they must run. */
export function planCorrelations(rules: Rule[]): Plan[] {
  const correlations = rules.filter((rule) => rule.kind === 'correlation');
  const plans = new Map<string, Plan>();
  // A spike's or an expect's match, too, is known only some time after its event.
  const ofEvents = new Map(rules.flatMap((rule) => (rule.kind === 'event' ? [[rule.id, traitsOf(rule).reachMs]] : [])));
  for (const rule of correlations) {
    const { type, rules: referred, timespanMs, condition, anyOf } = rule.correlation;
    const below = referred.flatMap((id) => plans.get(id) ?? []);
    const inputDelayMs = Math.max(0, ...referred.map((id) => plans.get(id)?.delayMs ?? ofEvents.get(id) ?? 0));
    plans.set(rule.id, {
      rule,
      depth: Math.max(0, ...below.map(({ depth }) => depth + 1)),
      delayMs: inputDelayMs + (waitsForClose(rule.correlation) ? timespanMs : 0),
      signature: signatureOf(rule),
      version: shortHash(JSON.stringify([type, timespanMs, anyOf ?? condition, rule.alerts]), 8),
    });
  }
  return [...plans.values()];
}

function signatureOf({ id, correlation: { rules, groupBy, aliases, fields } }: CorrelationRule): string {
  return shortHash(JSON.stringify([id, rules, groupBy, aliases, fields]));
}

/** The plan with the keys of one revision. Those of revision 0 are an earlier release's. */
export function atRevision(plan: Plan, number: number): Plan {
  return { ...plan, signature: signatureOf(plan.rule) + (number ? `@${number} ` : ''), revision: number || undefined };
}

/** Tells a correlation's groups apart. */
export function groupId({ rule }: Plan, group: Record<string, unknown>): string {
  return valuesKey(rule.correlation.groupBy.map((name) => group[name]));
}

/** What a group's inputs are stored under. */
export function storageKey({ signature }: Plan, id: string): string {
  return signature + id;
}

/** Sorts what the referred rules matched by `groupId`. An event that several of them matched is one input. */
export function gatherInputs(plan: Plan, sources: Map<string, SourceMatch[]>): Map<string, WindowGroup> {
  const groups = new Map<string, WindowGroup>();
  const { rules } = plan.rule.correlation;
  rules.forEach((ruleId, step) => {
    const steps = [step];
    for (const source of sources.get(ruleId) ?? []) {
      const read = isWithin(plan.rule.during, source.at) && readSource(plan, ruleId, source);
      if (!read) continue;
      const key = groupId(plan, read.group);
      const isInput = rules.length === 1 && read.value === undefined && 'steps' in source;
      const input = isInput ? (source as WindowEntry) : new Input(source, steps, read.value);
      const windowGroup = groups.get(key);
      if (windowGroup) windowGroup.inputs.push(input);
      else groups.set(key, { key: storageKey(plan, key), group: read.group, inputs: [input] });
    }
  });
  for (const group of groups.values()) {
    if (group.inputs[0]?.steps[0] !== group.inputs.at(-1)?.steps[0]) group.inputs = withStepsJoined(group.inputs);
  }
  return groups;
}

function withStepsJoined(inputs: WindowEntry[]): WindowEntry[] {
  const byId = new Map<string, WindowEntry>();
  for (const input of inputs) {
    const same = byId.get(input.id);
    if (same) same.steps = [...same.steps, ...input.steps];
    else byId.set(input.id, input);
  }
  return [...byId.values()];
}

/** Leaves its event unopened, since offline it may be packed. */
class Input implements WindowEntry {
  constructor(
    private readonly source: Timed,
    public steps: number[],
    readonly value: WindowEntry['value'],
  ) {}

  get id(): string {
    return idOf(this.source);
  }

  get at(): number {
    return this.source.at;
  }

  get event(): AuditEvent {
    return this.source.event;
  }
}

const fieldOf = ({ rule }: Plan, ruleId: string, name: string): string =>
  rule.correlation.aliases[name]?.[ruleId] ?? name;

/** Undefined when a field that the correlation groups by is absent. */
export function groupOfSource(plan: Plan, ruleId: string, source: SourceMatch): Record<string, unknown> | undefined {
  const group: Record<string, unknown> = {};
  for (const name of plan.rule.correlation.groupBy) {
    const field = fieldOf(plan, ruleId, name);
    const kept = source.kept && fieldValue(source.kept.group, name);
    const value = kept ?? fieldValue(source.fields ?? source.event, field);
    if (isUnset(value)) return undefined;
    group[name] = source.fields || kept !== undefined ? value : storable(value, holdsPrompt(source.event, field));
  }
  return group;
}

/** Undefined when a field that the correlation needs is absent. */
function readSource(plan: Plan, ruleId: string, source: SourceMatch): SourceMatch['kept'] {
  const { type, fields: names } = plan.rule.correlation;
  const group = groupOfSource(plan, ruleId, source);
  if (!group) return undefined;
  // Two events by nobody in particular are not one person's doing.
  if (type === 'temporal' || type === 'temporal_ordered') return group.actor === UNKNOWN_ACTOR ? undefined : { group };
  if (type === 'event_count') return { group };
  if (source.kept?.value !== undefined) return { group, value: source.kept.value };

  const fields = names.map((name) => fieldOf(plan, ruleId, name));
  const record = source.fields ?? source.event;
  const values = fields.map((field) => fieldValue(record, field));
  if (values.some(isUnset)) return undefined;
  if (type === 'value_count') {
    const isSecret = fields.some((field) => holdsPrompt(record, field));
    const keys = elementKeys(values).map((key) => (isSecret || key.length > 100 ? shortHash(key, 32) : key));
    return keys.length > 0 ? { group, value: keys.length === 1 ? keys[0] : keys } : undefined;
  }
  const [value] = values;
  const number = typeof value === 'number' || (typeof value === 'string' && value.trim()) ? Number(value) : NaN;
  return Number.isFinite(number) ? { group, value: number } : undefined;
}

function holdsPrompt(record: Record<string, unknown>, field: string): boolean {
  const value = fieldValue(record, field);
  if (typeof value !== 'object' && !record._prompts) return isWithheld(field);
  return JSON.stringify(withoutPromptsOf(record, { [field]: value })[field]) !== JSON.stringify(value);
}

/** A group's value is stored with its windows, so a prompt or a huge value is known by its hash. */
function storable(value: unknown, prompt: boolean): unknown {
  const text = typeof value === 'object' ? JSON.stringify(value) : String(value);
  if (!prompt && text.length <= MAX_GROUP_VALUE) return value;
  return `${prompt ? '(withheld)' : truncate(text, MAX_GROUP_VALUE / 2)} #${shortHash(text.toLowerCase(), 32)}`;
}

/**
 * A stored input as the correlation now measures it. An edit between `value_count` and a sum or an average keeps the
 * stored key, so the value is then read again from the input's event.
 */
export function remeasured(plan: Plan, inputs: WindowEntry[]): WindowEntry[] {
  const { type, rules } = plan.rule.correlation;
  return inputs.flatMap((input) => {
    if (input.value === undefined || (typeof input.value === 'number') !== (type === 'value_count')) return input;
    const { id, at, steps, event } = input;
    const value = readSource(plan, rules[steps[0] ?? 0] ?? '', input)?.value;
    return value === undefined ? [] : { id, at, steps, value, event };
  });
}

/** A result has the time of its last event, and there is one for each such time. */
export function resultOf(plan: Plan, { key, group }: WindowGroup, last: WindowEntry): SourceMatch {
  // Without the revision, so that a result which is found again after an edit is the same result.
  const origin = plan.revision ? signatureOf(plan.rule) + groupId(plan, group) : key;
  const audit_log_id = `result-${shortHash(`${origin} ${last.at}`, 24)}`;
  return { at: last.at, fields: group, event: { ...last.event, ...group, audit_log_id, created_at: iso(last.at) } };
}
