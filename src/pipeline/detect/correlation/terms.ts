// A temporal correlation with `and`, `or` and `not`.
import type { TimeRange } from '../../../lib/time-range';
import type { WindowEntry } from '../../../model/stored/detector';
import { type Correlation, isNegated, type Term } from '../../../sigma/correlation';
import { distinct, slide } from './aggregators';
import type { Firing } from './sequences';

/** How much can be said of what did not happen. */
interface Absence {
  /** The first and last times at which a term with a `not` may come true. */
  closed: [number, number];
  /** Times near which an unwanted event may have gone unseen. */
  unread: TimeRange[];
}

/** How far apart the events of one term can be. An event that suffices alone is its own window. */
export function spreadMs({ timespanMs }: Correlation, { all }: Term): number {
  return all.length > 1 ? timespanMs : 0;
}

/** Whether an input is a match of one of these rules. */
export function isOf({ rules }: Correlation, ids: string[]): (input: WindowEntry) => boolean {
  return ({ steps }) => steps.some((step) => ids.includes(rules[step] ?? ''));
}

/**
 * Each term is an ordinary temporal correlation of its wanted rules, over those of their events that have no unwanted
 * one within a timespan on either side. The inputs must be `inEventOrder`.
 */
export function evaluateTerms(correlation: Correlation, inputs: WindowEntry[], absence: Absence): Firing {
  const { rules, anyOf = [] } = correlation;
  const participants: Firing['participants'] = new Map();
  const ends = new Map<number, WindowEntry>();
  for (const term of anyOf) {
    const [from, to] = isNegated(term) ? absence.closed : [-Infinity, Infinity];
    const wanted = distinct(({ steps }) => steps.filter((step) => term.all.includes(rules[step] ?? '')));
    const firing = slide(
      inputsThatCount(correlation, term, inputs, absence),
      spreadMs(correlation, term),
      wanted,
      ({ end }) => end >= from && end <= to && wanted.read() === term.all.length,
    );
    for (const [input, at] of firing.participants) participants.set(input, Math.min(at, participants.get(input) ?? at));
    for (const last of firing.ends) if (!ends.has(last.at)) ends.set(last.at, last);
  }
  return { participants, ends: [...ends.values()] };
}

function inputsThatCount(correlation: Correlation, term: Term, inputs: WindowEntry[], absence: Absence): WindowEntry[] {
  const { timespanMs } = correlation;
  const unwanted = inputs.filter(isOf(correlation, term.none));
  const unread = isNegated(term) ? absence.unread : [];
  let next = 0;
  return inputs.filter(isOf(correlation, term.all)).filter(({ at }) => {
    while ((unwanted[next]?.at ?? Infinity) < at - timespanMs) next++;
    if ((unwanted[next]?.at ?? Infinity) <= at + timespanMs) return false;
    return !unread.some(({ from, to }) => from <= at + timespanMs && to > at - timespanMs);
  });
}
