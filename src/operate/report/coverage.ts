import { readPeriods } from '../../adapters/archive/periods';
import type { Store } from '../../adapters/store/store';
import { SECOND } from '../../lib/time';
import { clampTo, type TimeRange, union, without } from '../../lib/time-range';
import type { PeriodKind } from '../../model/stored/archive';
import type { CollectorState } from '../../model/stored/collector';

/**
 * How well a moment was watched. `late`: it reached the rules after `ON_TIME_MS`. `unrecorded`: it reached them under a
 * release that did not record when. `unmonitored`: it is in the archive, and no rule ran on it.
 */
export type Watch = 'onTime' | 'late' | 'unrecorded' | 'unmonitored' | 'unread';

/** Each list is in order and within the period. Every moment is in the list of exactly one `Watch`. */
export interface Coverage extends Record<Watch, TimeRange[]> {
  /** All but `unread`. */
  whole: TimeRange[];
  verified: TimeRange[];
  /** Where the last `verify` left a difference between Devin and the archive. */
  differing: TimeRange[];
}

/** A backfill's end and the collector's start were once taken from the clock a moment apart. */
const SEAM_MS = 3 * SECOND;

export async function coverageOf(
  store: Store,
  state: CollectorState | undefined,
  period: TimeRange,
): Promise<Coverage> {
  const recorded = (kind: PeriodKind): Promise<TimeRange[]> => readPeriods(store, kind);
  const polled = state ? [{ from: state.startAt, to: state.cursors.live.at }] : [];
  const collected = without(polled, [...(state?.gaps ?? []), ...(await recorded('dismissed'))]);
  const [backfilled, verified] = [await recorded('backfilled'), await recorded('verified')];
  const startAt = state?.startAt ?? 0;
  const seams = backfilled.flatMap(({ to }) => (startAt - to < SEAM_MS ? { from: to, to: startAt } : []));
  const whole = clampTo([...collected, ...backfilled, ...seams, ...verified], period);

  const stretches = [...(await store.monitoring.all()), ...(state?.monitoring ? [state.monitoring] : [])];
  const monitored = clampTo(collected, period);
  const notLate = except(monitored, union(stretches.flatMap(({ late }) => late)));
  const unrecorded = except(notLate, union(stretches));
  return {
    onTime: except(notLate, unrecorded),
    late: except(monitored, notLate),
    unrecorded,
    unmonitored: except(whole, monitored),
    unread: except([period], whole),
    whole,
    verified: clampTo(verified, period),
    differing: clampTo(await recorded('differing'), period),
  };
}

/** `without`, for lists that are in order. A year of hourly polls has thousands of each, so this takes one pass. */
function except(ranges: TimeRange[], holes: TimeRange[]): TimeRange[] {
  const left: TimeRange[] = [];
  let next = 0;
  for (const range of ranges) {
    let { from } = range;
    for (let hole = holes[next]; hole && hole.from < range.to; hole = holes[++next]) {
      if (hole.from > from) left.push({ from, to: hole.from });
      from = Math.max(from, hole.to);
      if (hole.to > range.to) break;
    }
    if (from < range.to) left.push({ from, to: range.to });
  }
  return left;
}

/** From when alerts and events are still kept. */
export interface Retention {
  alertDays: number;
  alertsFrom: number;
  /** 0 for a local archive, which keeps everything. */
  eventsFrom: number;
}
