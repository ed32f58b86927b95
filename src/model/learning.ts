// What a rule has seen of the log, after all its edits and backfills, and so from when it can judge an event.
import { type TimeRange, without } from '../lib/time-range';
import type { Rule } from './rule';
import type { Learnt, Revision } from './stored/detector';
import { traitsOf } from './traits';

/** A revision, the time at which the next took its place, and the time in the log from which the next was shown events. */
export type Ended = Revision & { to: number; shownTo: number };

export function withEnds(revisions: Revision[]): Ended[] {
  return revisions.map((revision, index) => {
    const { from: to = Infinity, shownFrom: shownTo = to } = revisions[index + 1] ?? {};
    return { ...revision, to, shownTo };
  });
}

/** The time in which a rule was not shown some kind of event. `took` says whether an earlier revision took that kind. */
export function unseenTime(
  rule: Rule,
  { since, revisions }: Learnt,
  took: (earlier: Revision) => boolean,
): TimeRange[] {
  const { learning } = traitsOf(rule);
  const start = learning ? (since[learning.key] ?? Infinity) : 0;
  const seen = withEnds(revisions[rule.id] ?? [{ number: 0, hash: '', from: 0 }])
    .filter((revision) => revision.to === Infinity || took(revision))
    .flatMap(({ from, shownFrom = from, to, backfilled = [] }) => [
      { from: Math.max(shownFrom, start), to },
      ...backfilled.map((range) => ({ from: range.from, to: range.to ?? to })),
    ]);
  return without([{ from: -Infinity, to: Infinity }], seen.map(fromTheStart));
}

/** A stored time cannot be infinite, so 0 stands for "always". */
const fromTheStart = ({ from, to }: TimeRange): TimeRange => ({ from: from || -Infinity, to });

/**
 * From when a rule that learns for `learnMs` has made up for this time. What it missed in a short stretch is likely to
 * show again within as long, so an hour without the rule costs an hour, and not weeks.
 */
export function learntAt(unseen: TimeRange[], learnMs: number): number {
  return learnMs === 0 ? 0 : Math.max(0, ...unseen.map(({ from, to }) => to + Math.min(to - from, learnMs)));
}

/** A rule that cannot judge every event yet. */
export interface Learning {
  rule: string;
  /** Absent until the rule has been shown its first event. */
  until?: number;
  /** It goes on alerting, but may be late or wrong on the events that an edit has added, dropped or regrouped. */
  partly: boolean;
}

export function stillLearning(rules: Rule[], learnt: Learnt, now: number): Learning[] {
  return rules.flatMap((rule): Learning[] => {
    const { learning, lookBackMs } = traitsOf(rule);
    const until = (ms: number, took: (earlier: Revision) => boolean): number =>
      learntAt(unseenTime(rule, learnt, took), ms);
    const learnMs = learning?.ms ?? 0;
    const lacksSome = learnt.revisions[rule.id]?.some(({ took = 'all' }) => took !== 'all');
    const some = until(learnMs, ({ took }) => took !== 'none');
    const all = until(Math.max(learnMs, lacksSome ? lookBackMs : 0), ({ took }) => took === 'all');
    const silent = { rule: rule.name, until: some < Infinity ? some : undefined, partly: false };
    const partly = { rule: rule.name, until: all, partly: true };
    return [...(some > now ? [silent] : []), ...(all > Math.max(some, now) ? [partly] : [])];
  });
}
