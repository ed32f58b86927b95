import type { TimeRange } from '../../../lib/time-range';
import type { WindowEntry } from '../../../model/stored/detector';
import { type Correlation, waitsForClose } from '../../../sigma/correlation';
import { holds as compares } from '../../../sigma/number';
import { aggregatorFor, slide } from './aggregators';
import { findSequences, type Firing } from './sequences';
import { evaluateTerms } from './terms';

/** For `evaluate`: no window has closed, so only what need not wait may fire. */
export const NONE_CLOSED: [number, number] = [Infinity, -Infinity];

export function holds({ condition }: Correlation, measure: number): boolean {
  return condition.every((comparison) => compares(measure, comparison));
}

/** Whether it asks for all of its steps in order, so that only the events of a whole sequence take part. */
export function isSequence(correlation: Correlation): boolean {
  const steps = correlation.rules.length;
  if (correlation.type !== 'temporal_ordered' || waitsForClose(correlation)) return false;
  return holds(correlation, steps) && !holds(correlation, steps - 1);
}

/**
 * Evaluates one group's inputs, which must be `inEventOrder`. For a correlation that waits, `closed` says which windows
 * to look at: by their first input, or with a `not` by their last.
 */
export function evaluate(
  correlation: Correlation,
  inputs: WindowEntry[],
  closed: [number, number] = [-Infinity, Infinity],
  unread: TimeRange[] = [],
): Firing {
  const { rules, timespanMs, anyOf } = correlation;
  if (anyOf) return evaluateTerms(correlation, inputs, { closed, unread });
  if (isSequence(correlation)) return findSequences(inputs, rules.length, timespanMs);

  const waits = waitsForClose(correlation);
  const aggregator = aggregatorFor(correlation);
  return slide(inputs, timespanMs, aggregator, ({ start, next }) => {
    // "Fewer than three" is true of the start of any burst, so such tests see only windows that cannot grow.
    const canGrow = next - start <= timespanMs;
    if (waits && (canGrow || start < closed[0] || start > closed[1])) return false;
    return holds(correlation, aggregator.read());
  });
}
