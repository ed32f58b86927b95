export type CorrelationType =
  'event_count' | 'value_count' | 'temporal' | 'temporal_ordered' | 'value_sum' | 'value_avg';

export interface Comparison {
  operator: 'gt' | 'gte' | 'lt' | 'lte' | 'eq' | 'neq';
  value: number;
}

export interface Correlation {
  type: CorrelationType;
  /** Ids of the rules that it refers to, in order. One may appear twice. */
  rules: string[];
  groupBy: string[];
  timespanMs: number;
  /** Alias, then rule id, to that rule's field. */
  aliases: Record<string, Record<string, string>>;
  /** What `value_count`, `value_sum` and `value_avg` measure; empty for the other types. */
  fields: string[];
  /** All must hold. A temporal type with no condition gets `gte` the number of its rules. */
  condition: Comparison[];
  /** In place of `condition`, for a `temporal` one with `and`, `or` and `not`: it holds if any of these does. */
  anyOf?: Term[];
}

/** Rule ids: those that must all match, of which there is at least one, and those of which none may. */
export interface Term {
  all: string[];
  none: string[];
}

export const OPERATOR_SIGNS = { gt: '>', gte: '≥', lt: '<', lte: '≤', eq: '=', neq: '≠' };

export const isNegated = ({ none }: Term): boolean => none.length > 0;

/** Whether it can hold early and fail later, so that nothing can be said until a window has closed. */
export function waitsForClose({ type, condition, anyOf }: Correlation): boolean {
  if (anyOf) return anyOf.some(isNegated);
  return type === 'value_avg' || condition.some(({ operator }) => operator !== 'gt' && operator !== 'gte');
}
