import { fieldValue, isUnset } from '../../lib/field';
import { truncate, valueText } from '../../lib/text';
import type { AuditEvent } from '../../model/event';
import type { Rule } from '../../model/rule';
import { withoutPromptsOf } from '../../model/sample';

const MAX_GROUP_VALUE = 500;
const MAX_ELEMENTS = 2000;

/** An event that a rule matched, or that took part in a correlation. */
export interface Match extends Timed {
  rule: Rule;
  /** When the rule came true: for a correlation, the time of the event that completed it. */
  firedAt: number;
  /** A correlation's group, whose fields outrank the event's. */
  correlated?: Record<string, unknown>;
  /** Live: what the log has called the ids in this call's matches. */
  names?: ReadonlyMap<string, string>;
  /** Offline: an absence that a later event has ended. */
  isOver?: boolean;
  /** Why it is routine. Its `rule` is then a copy that is one level lower. */
  routine?: string;
}

/** A match that a rule made of an earlier one, or of a stored input, without opening its event. */
export class DerivedMatch implements Match {
  readonly at: number;
  readonly id: string;

  constructor(
    readonly rule: Rule,
    private readonly source: Timed,
    readonly firedAt: number,
    readonly correlated?: Record<string, unknown>,
    /** For a spike, the group's usual count. */
    private readonly usual?: number,
  ) {
    this.at = source.at;
    this.id = idOf(source);
  }

  get event(): AuditEvent {
    return this.usual === undefined ? this.source.event : { ...this.source.event, usual: this.usual };
  }
}

export interface Timed {
  event: AuditEvent;
  at: number;
  /** The event's id, where the event itself is packed away and slow to get. */
  id?: string;
  /** Its id comes from its content, so any copy of it has the same time. A scan works such an id out only if asked. */
  derivedId?: boolean;
}

export const idOf = (timed: Timed): string => timed.id ?? timed.event.audit_log_id;

/** Time, then id: the one order in which events are taken, whatever order they came in. */
export function byEventTime(a: Timed, b: Timed): number {
  return a.at - b.at || (idOf(a) < idOf(b) ? -1 : 1);
}

/** Sorts in place, and returns each event once. */
export function inEventOrder<T extends Timed>(events: T[]): T[] {
  const ids = new Set<string>();
  return events.sort(byEventTime).filter((each, index) => {
    const before = index > 0 ? events[index - 1] : undefined;
    if (before?.at === each.at && idOf(before) === idOf(each)) return false;
    return each.derivedId === true || ids.size < ids.add(idOf(each)).size;
  });
}

/** Equal for values that a rule takes to be equal: case is ignored, and 403 is "403". */
export function valuesKey(values: unknown[]): string {
  let key = '';
  for (const value of values) {
    const text = typeof value === 'string' ? value : isUnset(value) ? undefined : JSON.stringify(value);
    key += text === undefined ? '-' : `${text.length}:${text.toLowerCase()}`;
  }
  return key;
}

/**
 * The `valuesKey` of each way of taking one element from every list among these values, since a list counts element by
 * element. An empty list is an absent value. Past a limit, the lists count whole.
 */
export function elementKeys(values: unknown[]): string[] {
  if (!values.some(Array.isArray)) return values.every(isUnset) ? [] : [valuesKey(values)];
  const choices = values.map((value) => [value].flat(Infinity).filter((element) => !isUnset(element)));
  if (choices.every(({ length }) => length === 0)) return [];
  if (choices.reduce((ways, { length }) => ways * (length || 1), 1) > MAX_ELEMENTS) return [valuesKey(values)];
  let keys = [''];
  for (const elements of choices) {
    const endings = new Set(elements.length > 0 ? elements.map((each) => valuesKey([each])) : [valuesKey([undefined])]);
    keys = keys.flatMap((key) => [...endings].map((ending) => key + ending));
  }
  return keys;
}

function groupValues(match: Match): unknown[] {
  return match.rule.groupBy.map((field) => match.correlated?.[field] ?? fieldValue(match.event, field));
}

/** Matches with the same key may share an alert. An absent field is a value of its own, and a lowered alert takes no other match. */
export function groupKey(match: Match): string {
  return `${match.rule.id} ${valuesKey(groupValues(match))}${match.routine ? ' routine' : ''}`;
}

export function groupOf(match: Match): Record<string, unknown> {
  const shown = (value: unknown): unknown => {
    const text = valueText(value);
    return text.length > MAX_GROUP_VALUE ? truncate(text, MAX_GROUP_VALUE) : value;
  };
  const values = groupValues(match);
  const group = withoutPromptsOf(
    match.event,
    Object.fromEntries(match.rule.groupBy.map((field, index) => [field, values[index] ?? null])),
  );
  return Object.fromEntries(Object.entries(group).map(([field, value]) => [field, shown(value)]));
}
