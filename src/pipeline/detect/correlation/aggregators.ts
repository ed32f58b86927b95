import type { WindowEntry } from '../../../model/stored/detector';
import type { Correlation } from '../../../sigma/correlation';
import { type Firing, RunsInOrder } from './sequences';

/** Measures a sliding window. Inputs leave in the order in which they came. */
export interface Aggregator {
  add(input: WindowEntry): void;
  remove(input: WindowEntry): void;
  read(): number;
}

export function aggregatorFor({ type, rules }: Correlation): Aggregator {
  switch (type) {
    case 'event_count':
      return summing((_, count) => count);
    case 'value_sum':
      return summing((sum) => sum);
    case 'value_avg':
      return summing((sum, count) => sum / count);
    case 'value_count':
      return distinct(({ value }) => (Array.isArray(value) ? value : [value]));
    case 'temporal':
      return distinct(({ steps }) => steps);
    case 'temporal_ordered':
      return new RunsInOrder(rules.length);
  }
}

function summing(measure: (sum: number, count: number) => number): Aggregator {
  let [sum, count] = [0, 0];
  const change = ({ value }: WindowEntry, sign: number): void => {
    count += sign;
    sum += sign * Number(value ?? 0);
  };
  return {
    add: (input) => change(input, 1),
    remove: (input) => change(input, -1),
    // Adding and taking away leaves dust in the last digits, which must not tip a threshold.
    read: () => Math.round(measure(sum, count) * 1e9) / 1e9,
  };
}

export function distinct(valuesOf: (input: WindowEntry) => unknown[]): Aggregator {
  const counts = new Map<unknown, number>();
  const change = (input: WindowEntry, by: number): void => {
    for (const value of valuesOf(input)) {
      const count = (counts.get(value) ?? 0) + by;
      if (count === 0) counts.delete(value);
      else counts.set(value, count);
    }
  };
  return { add: (input) => change(input, 1), remove: (input) => change(input, -1), read: () => counts.size };
}

/** A window as `slide` shows it: the times of its first and last inputs, and of the next input after it. */
export interface Window {
  start: number;
  end: number;
  next: number;
}

/** Slides a window over inputs that are `inEventOrder`. It includes both its ends, and does not reset when it holds. */
export function slide(
  inputs: WindowEntry[],
  timespanMs: number,
  aggregator: Aggregator,
  holds: (window: Window) => boolean,
): Firing {
  const firing: Firing = { participants: new Map(), ends: [] };
  const at = (index: number): number => inputs[index]?.at ?? Infinity;
  let [first, marked] = [0, 0];
  for (const [last, input] of inputs.entries()) {
    aggregator.add(input);
    if (at(last + 1) === input.at) continue;
    while (at(first) < input.at - timespanMs) aggregator.remove(inputs[first++] as WindowEntry);
    if (!holds({ start: at(first), end: input.at, next: at(last + 1) })) continue;
    for (marked = Math.max(marked, first); marked <= last; marked++) {
      firing.participants.set(inputs[marked] as WindowEntry, input.at);
    }
    firing.ends.push(input);
  }
  return firing;
}
