import { isFields } from '../../lib/json';
import { extent } from '../../lib/lists';
import { floorTo } from '../../lib/time';
import { cutAt, type TimeRange } from '../../lib/time-range';
import type { BadRecord, LogEntry } from '../../model/event';
import { createNormalizer, isBadRecord, nestsDeeper } from '../../model/normalize';
import { bytesOf } from '../../model/sample';
import type { Gap, PendingRange } from '../../model/stored/collector';
import { timestampMs } from '../../model/timestamp';
import type { DevinAccess, DevinClient } from './client';

/** JSON.parse takes deeper nesting than JSON.stringify can write. */
const WRITABLE_NESTING = 500;

export interface SourceReply {
  /** Only those within the range. */
  entries: LogEntry[];
  bad: BadRecord[];
  /** Continues this very range. */
  nextPage?: PendingRange['page'];
  /** To be read in place of this range, since the reply may have been cut. */
  splitInto?: PendingRange[];
  /** The reply may have been cut, and there is no narrower question to ask. */
  gap?: boolean;
}

export interface Source {
  api: 'v2' | 'v3';
  client: DevinClient;
  /** What it has learned of the server that is worth keeping for later runs. */
  learned: Pick<DevinAccess, 'v2Path' | 'v2Dialect'>;
  read(range: PendingRange): Promise<SourceReply>;
}

export interface Records {
  entries: LogEntry[];
  bad: BadRecord[];
}

/** All that Devin shows for some time: each event once, oldest first. */
export interface RangeResult extends Records {
  /** Time that it would not show whole. */
  gaps: Gap[];
}

export function readRecords(records: unknown[]): Records {
  const results = records.map(createNormalizer());
  return {
    entries: results.filter((result): result is LogEntry => !isBadRecord(result)),
    bad: results.filter(isBadRecord).map(({ raw, reason }) => ({
      raw: typeof raw === 'object' && raw !== null && nestsDeeper(raw, WRITABLE_NESTING) ? undefined : raw,
      reason,
      at: isFields(raw) ? timestampMs(raw.created_at) : undefined,
    })),
  };
}

/** The time of each record that has one, whether or not the rest of it can be read. */
export function timesOf({ entries, bad }: Records): number[] {
  return [...entries, ...bad].flatMap(({ at }) => at ?? []);
}

/** How many ordinary events' worth of memory a record takes. */
export function weightOf({ raw }: LogEntry | BadRecord): number {
  return 1 + Math.floor(bytesOf(raw) / 4000);
}

export function within({ from, to }: TimeRange, entries: LogEntry[]): LogEntry[] {
  return entries.filter(({ at }) => at >= from && at < to);
}

/** The bounds to ask for. Nobody says whether Devin's are inclusive, so each gets a margin of one unit. */
export function boundsOf({ from, to, exact }: PendingRange, unitMs: number): { after: number; before: number } {
  return {
    after: Math.max(0, floorTo(from, unitMs) - (exact?.from ? 0 : unitMs)),
    before: floorTo(to - 1, unitMs) + (exact?.to ? 0 : unitMs),
  };
}

/**
 * Narrower questions that cover the range, after a reply that may have been cut at either end: both sides of what came
 * back, and the middle again, which will now be shorter. None if the range cannot narrow.
 */
export function narrow(range: PendingRange, records: Records, unitMs: number): PendingRange[] {
  const { after, before } = boundsOf(range, unitMs);
  const times = timesOf(records).filter((at) => at >= after && at < before + unitMs);
  // With no time to go by, halve it.
  if (times.length === 0)
    return cutAt(range, [floorTo(Math.max(range.from + unitMs, (range.from + range.to) / 2), unitMs)]);
  const inside = times.filter((at) => at >= range.from && at < range.to);
  const [first, last] = inside.length > 0 ? extent(inside, (at) => at) : [range.from, range.to - 1];
  return cutAt(range, [floorTo(first, unitMs) + unitMs, floorTo(last, unitMs)]);
}

/**
 * The range again without the margins in which these times lie, if any do. It is the last resort, after a full page: an
 * exclusive bound on a whole second shows the rest of that second, and would then hide an event on its first millisecond.
 */
export function withoutMargins(range: PendingRange, times: number[], unitMs: number): PendingRange[] {
  const { after, before } = boundsOf(range, unitMs);
  const shows = (unit: number): boolean => times.some((at) => floorTo(at, unitMs) === unit);
  const exact = { from: range.exact?.from || shows(after), to: range.exact?.to || shows(before) };
  const changed = exact.from !== (range.exact?.from ?? false) || exact.to !== (range.exact?.to ?? false);
  return changed ? [{ from: range.from, to: range.to, exact }] : [];
}
