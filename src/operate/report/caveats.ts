// Where an answer from the archive may fall short. The terminal and the pages print the same sentences.
import type { Store } from '../../adapters/store/store';
import { DAY } from '../../lib/time';
import { clampTo, lengthOf, type TimeRange } from '../../lib/time-range';
import { ON_TIME_MS } from '../../model/cursors';
import { type Coverage, coverageOf, type Retention } from './coverage';
import { lengthText, rangeText, timeText } from './wording';

export interface Caveats {
  /** The answer may be wrong because of these. */
  warnings: string[];
  /** These hold of any answer. */
  limits: string[];
}

/** Such as `2d, from A to B`. */
export function stretchesText(ranges: TimeRange[]): string {
  const total = lengthText(lengthOf(ranges));
  if (ranges.length <= 2) return `${total}, from ${ranges.map(rangeText).join(' and from ')}`;
  const longest = ranges.reduce((best, each) => (each.to - each.from > best.to - best.from ? each : best));
  return `${total} in ${ranges.length.toLocaleString('en-US')} stretches, the longest from ${rangeText(longest)}`;
}

export const damageWarnings = (objects: Iterable<string>): string[] =>
  [...objects].map((object) => `A damaged part of the archive is left out, with its events: ${object}`);

export function expiryWarnings(monitored: TimeRange[], { alertDays, alertsFrom }: Retention): string[] {
  if (!monitored.some(({ from }) => from < alertsFrom)) return [];
  return [
    `Alerts and silences are kept for ${alertDays} days, so those from before ${timeText(alertsFrom)} may have been deleted, and are then not counted.`,
  ];
}

/** What the archive holds, up to a time. */
export interface Extent {
  /** Undefined if it holds nothing. */
  from?: number;
  coverage: Coverage;
  retention: Retention;
  now: number;
}

export async function extentOf(
  store: Store,
  { firstEventAt = Infinity, until, now }: { firstEventAt?: number; until: number; now: number },
  retention: Retention,
): Promise<Extent> {
  const coverage = await coverageOf(store, await store.collector.peek(), { from: 0, to: Math.min(until, now) });
  // Time that was read and held no event is known too, but only as far back as the archive keeps events.
  const from = Math.min(firstEventAt, Math.max(coverage.whole[0]?.from ?? Infinity, retention.eventsFrom));
  return { from: from === Infinity ? undefined : from, coverage, retention, now };
}

/** Of an answer that rests on the events from `since` on. `backfill` is the command to suggest. */
export function archiveCaveats({ from, coverage, now }: Extent, since: number, backfill: string): Caveats {
  if (from === undefined)
    return {
      warnings: [`The archive has no events of this time to tell from. ${backfill} loads history.`],
      limits: [],
    };
  const unread = clampTo(coverage.unread, { from: Math.max(from, since), to: now - ON_TIME_MS });
  const more = from > now - 365 * DAY ? ` ${backfill} loads history.` : '';
  return {
    warnings:
      unread.length > 0
        ? [`The log was not read for ${stretchesText(unread)}. Whatever happened then may be missing here.`]
        : [],
    limits:
      since < from
        ? [`The archive begins at ${timeText(from)}, and cannot tell what was done or granted before.${more}`]
        : [],
  };
}

/** Of a list of the alerts of a period. */
export function alertCaveats({ coverage, retention }: Extent, period: TimeRange): string[] {
  const within = (ranges: TimeRange[]): TimeRange[] => clampTo(ranges, period);
  const unmonitored = within(coverage.unmonitored);
  return [
    ...(unmonitored.length > 0
      ? [
          `Not monitored: ${stretchesText(unmonitored)}. No rule ran on that time, so it has no alerts, whatever happened.`,
        ]
      : []),
    ...expiryWarnings(within([...coverage.onTime, ...coverage.late, ...coverage.unrecorded]), retention),
  ];
}

export const KEY_LIMITS = 'The log does not show a key expire, or which key was used, so check each in Devin.';
export const ROLE_LIMITS = 'The log does not show who is in a group that has a role, or what a custom role allows.';
