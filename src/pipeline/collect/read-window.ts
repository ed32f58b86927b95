import { DevinError, isFault } from '../../adapters/devin/client';
import type { Records, Source } from '../../adapters/devin/source';
import { extent } from '../../lib/lists';
import { type Clock, DAY, floorTo, SECOND } from '../../lib/time';
import { type TimeRange, union } from '../../lib/time-range';
import type { PendingRange } from '../../model/stored/collector';

/** Within v3's 100 days. */
export const LONGEST_WINDOW_MS = 64 * DAY;
/** Narrowing that leaves so many ranges is getting nowhere. */
const MAX_PENDING = 100;
/** Passes that add nothing before we accept that a server really does repeat rows from page to page. */
const MAX_QUIET_PASSES = 6;

type Pass = NonNullable<PendingRange['pass']>;

export interface Sink {
  /** Takes a page, and says how many of its events were new. If it throws, the page counts as unread. */
  process(records: Records): Promise<number>;
  /** How many different events it holds for that time. */
  count(range: TimeRange): Promise<number>;
}

export interface Reader {
  source: Source;
  sink: Sink;
  clock: Pick<Clock, 'now'>;
  /** Whether there is time for another page. */
  goOn(): boolean | Promise<boolean>;
}

/**
 * Reads `pending` until none is left or `goOn` says stop. The list is changed in place and is always what remains to be
 * read, so the caller may store it after any page or any failure. `onCut` hears of time that Devin would not show whole.
 *
 * Each reply replaces the first range with what is left of it:
 *
 *   [0──────60]          v3: a page, and a cursor to the next  ▶  [0──────60, page 2]
 *   [0──────60, page 2]  the last page, and events were new    ▶  [0──────60] once more (see `toReadAgain`)
 *   [0──────60]          v2: a full reply, of times 20 to 40   ▶  [0─21] [21─40] [40─60]
 *   [20─21]              a full reply, and it cannot narrow    ▶  nothing, and `onCut`
 *   [0──────60]          a whole reply                         ▶  nothing
 */
export async function readWindow(
  { source, sink, goOn }: Reader,
  pending: PendingRange[],
  onCut: (range: TimeRange) => void,
): Promise<void> {
  for (let range = pending[0]; range && (await goOn()); range = pending[0]) {
    const { page, pass, failed, ...bounds } = range;
    const reply = await source.read(range).catch((error: unknown) => {
      if (isFault(error, 'paging')) pending[0] = bounds;
      throw error;
    });
    const added = await sink.process(reply);
    const soFar = addToPass(range, reply, added);
    const isLastOfMany = page && !reply.nextPage && !reply.splitInto && !reply.gap;
    const again = isLastOfMany && (await toReadAgain(bounds, soFar, sink));

    if (reply.nextPage) {
      pending[0] = { ...bounds, page: reply.nextPage, pass: soFar };
    } else if (again) {
      pending[0] = again;
    } else {
      // If a request with exact bounds shows fewer events than we already hold, that time counts as cut.
      const leftSomeOut = range.exact && !reply.splitInto && (await sink.count(bounds)) > soFar.rows;
      if (reply.gap ?? leftSomeOut) onCut({ from: bounds.from, to: bounds.to });
      // Narrowed ranges wait their turn: the short ones finish at once, so the list stays small whichever end the server
      // keeps. Paging that was broken off carries on first.
      pending.shift();
      pending.splice(page ? 0 : pending.length, 0, ...(reply.splitInto ?? []));
    }

    if (pending.length > MAX_PENDING) {
      const left = union(pending);
      pending.splice(0, Infinity, { from: (left[0] ?? range).from, to: (left.at(-1) ?? range).to });
      throw new DevinError(
        'paging',
        "Devin's replies are cut however narrow the time that we ask for. Check devin.url.",
      );
    }
  }
}

function addToPass({ from, page, pass }: PendingRange, { entries }: Records, added: number): Pass {
  const before = pass ?? { rows: 0, added: 0, quietPasses: 0 };
  const after = { ...before, rows: before.rows + entries.length, added: before.added + added };
  if (added === 0) return after;
  const pageFrom = page ? Math.min(page.reached, extent(entries, ({ at }) => at)[0]) : from;
  return { ...after, newFrom: Math.min(pageFrom, before.added > 0 ? (before.newFrom ?? from) : Infinity) };
}

/**
 * Events within one second have no known order, so they can move between pages while we read, and be skipped. We read a
 * range again until we hold as many events as it had rows, and then its pages that had new events until they have none.
 */
async function toReadAgain(bounds: PendingRange, pass: Pass, sink: Sink): Promise<PendingRange | undefined> {
  const quietPasses = pass.added > 0 ? 0 : pass.quietPasses + 1;
  const whole = { ...bounds, pass: { rows: 0, added: 0, quietPasses } };
  if (quietPasses <= MAX_QUIET_PASSES && (await sink.count(bounds)) < pass.rows) return whole;
  if (pass.added === 0) return undefined;
  const from = floorTo(pass.newFrom ?? bounds.from, SECOND);
  return from > bounds.from && from < bounds.to ? { ...whole, from } : whole;
}
