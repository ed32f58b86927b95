// What the archive's commands remember, each under its name in the table's `jobs` partition.
import type { TimeRange } from '../../lib/time-range';

/**
 * Each names a list of time ranges: a backfill read them whole, `verify` found them the same as in Devin or differing,
 * or `redrive` gave them up as gaps.
 */
export type PeriodKind = 'backfilled' | 'verified' | 'differing' | 'dismissed';

/** What an unfinished backfill has done so far; null once it has finished. */
export type BackfillProgress =
  | (TimeRange & {
      /** The time of the first event that it read. */
      firstAt?: number;
      /** Names the rules that it has seeded from the start. */
      keys?: string[];
    })
  | null;
