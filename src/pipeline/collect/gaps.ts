// A gap lets the cursors go on past time that Devin will not show. Were they to wait there, one crowded millisecond or
// one record that breaks its reply would cost every later event.
import { DevinError, isFault, mayBeLocal } from '../../adapters/devin/client';
import { truncate } from '../../lib/text';
import { floorTo, HOUR, MINUTE, SECOND } from '../../lib/time';
import { cutAt, lengthOf, type TimeRange, union, without } from '../../lib/time-range';
import type { CollectorState, Gap, GapWindow, PendingRange } from '../../model/stored/collector';
import { isOver } from '../../model/timeouts';
import { LONGEST_WINDOW_MS, type Reader, readWindow } from './read-window';

const MAX_GAPS = 50;
/** A failing gap is read in this many pieces, and finer ones at its ends, to find what can be read of it. */
const PIECES = 16;
const FAILURES_A_TRY = 4;
/** What a request for a piece that can be read takes from the budget. A piece may need several, as on v2. */
const READABLE_COST = 1 / 20;
/** One try from each end. The tries after those back off. */
const PROMPT_TRIES = 2;
const LONGEST_BACKOFF_MS = HOUR;
/** The time that one broken record makes unreadable: its own second, and the margins of the requests beside it. */
const NARROW_MS = 4 * SECOND;
/** A gap's reading that paused for longer starts over: the cursors skip a failing gap, so would miss its late events. */
const RESUME_WITHIN_MS = 30 * MINUTE;

export type Gaps = Pick<CollectorState, 'gaps' | 'gapWindow' | 'dismissedGaps'>;

const fails = ({ reason = 'cut' }: Gap): boolean => reason !== 'cut';
const overlap = (a: TimeRange, b: TimeRange): boolean => a.from < b.to && b.from < a.to;

const except = (gaps: Gap[], holes: TimeRange[]): Gap[] =>
  gaps.flatMap((gap) => without([gap], holes).map((left) => ({ ...gap, ...left })));

/** What a cursor reads of a range. Time that fails is left to the gap's own retries. */
export function rangesToRead({ gaps }: Gaps, range: TimeRange): PendingRange[] {
  return without([range], gaps.filter(fails));
}

export function addGap(state: Gaps, gap: Gap): void {
  // Whole seconds, so that v3 can read a gap that v2 left.
  const whole = { ...gap, from: floorTo(gap.from, SECOND), to: floorTo(gap.to - 1, SECOND) + SECOND };
  const added = except([whole], [...(state.dismissedGaps ?? []), ...(fails(gap) ? [] : state.gaps)]);
  setGaps(state, [...except(state.gaps, added), ...added]);
}

/** Joins those of a kind that touch, and then the closest until few enough are left. Time is only ever added. */
function setGaps(state: Gaps, unsorted: Gap[]): void {
  const gaps: Gap[] = [];
  for (const gap of unsorted.toSorted((a, b) => a.from - b.from)) {
    const last = gaps.at(-1);
    if (last && gap.from <= last.to && fails(gap) === fails(last)) gaps.splice(-1, 1, join(last, gap));
    else gaps.push(gap);
  }
  while (gaps.length > MAX_GAPS) {
    const spaces = gaps.map(({ to }, index) => (gaps[index + 1]?.from ?? Infinity) - to);
    const index = spaces.indexOf(Math.min(...spaces));
    gaps.splice(index, 2, gaps.slice(index, index + 2).reduce(join));
  }
  state.gaps = gaps;
}

/** The joined gap takes the backoff of the failing one with fewer tries; of two cut ones, that with more. */
function join(a: Gap, b: Gap): Gap {
  const byTries = [a, b].sort((x, y) => (x.tries ?? 0) - (y.tries ?? 0));
  return { ...(byTries.find(fails) ?? byTries[1]), from: a.from, to: Math.max(a.to, b.to) };
}

function addCut({ clock }: Reader, state: Gaps, range: TimeRange): void {
  addGap(state, { ...range, reason: 'cut', retryAt: clock.now() + MINUTE });
}

function causeOf(error: DevinError): Pick<Gap, 'reason' | 'error'> {
  if (isFault(error, 'too-large')) return { reason: 'too-large', error: undefined };
  return { reason: 'failing', error: truncate(error.message.replace(/\. (Check|The next poll) .*/, ''), 100) };
}

/** Asks for a moment that is yet to come, which no record can have broken. Throws unless Devin works. */
export async function probe({ source, clock }: Reader): Promise<void> {
  const from = floorTo(clock.now() + Math.max(0, source.client.skewMs ?? 0), SECOND) + 6 * SECOND;
  if ((await source.read({ from, to: from + SECOND })).nextPage)
    throw new DevinError('paging', "Devin's paging never ends, even where there are no events. Check devin.url.");
}

/**
 * Reads `pending` as `readWindow` does, but a range that keeps failing while Devin answers for other time becomes a gap.
 * An outage fails both, and is thrown.
 */
export async function readAround(reader: Reader, state: Gaps, pending: PendingRange[]): Promise<void> {
  for (;;) {
    try {
      return await readWindow(reader, pending, (cut) => addCut(reader, state, cut));
    } catch (error) {
      const [range] = pending;
      if (!range || !mayBeLocal(error)) throw error;
      await probe(reader).catch(() => {
        delete range.failed;
        throw error;
      });
      // One failure may be chance, unless it took many requests or the time beside it fails too.
      const isBesideGap = state.gaps.some((gap) => fails(gap) && gap.from <= range.to && range.from <= gap.to);
      if (range.failed || isBesideGap || isFault(error, 'paging', 'too-large')) {
        // The live cursor asks a few seconds ahead. Those are not lost: it reads them again.
        const now = floorTo(reader.clock.now(), SECOND);
        const to = range.to - now <= NARROW_MS ? Math.min(range.to, now) : range.to;
        addGap(state, { from: range.from, to, ...causeOf(error) });
        pending.shift();
      } else range.failed = true;
    }
  }
}

/** Where the first gap begins that is still being narrowed, or Infinity. Most of its events are about to be read. */
export function earliestSearched({ gaps }: Gaps): number {
  return gaps.find((gap) => fails(gap) && (gap.tries ?? 0) < PROMPT_TRIES)?.from ?? Infinity;
}

/** Forgets the gaps from that time on, which the caller is going to read. */
export function dropGapsFrom(state: Gaps, from: number): void {
  state.gaps = except(state.gaps, [{ from, to: Infinity }]);
}

/** Makes every gap due now, as after a change that may have fixed it. */
export function hurryGaps(state: Gaps): void {
  state.gaps = state.gaps.map(({ tries, retryAt, ...gap }) => gap);
}

/** Gives up every gap, and says how many there were. */
export function dismissGaps(state: Gaps): number {
  const given = state.gaps.splice(0);
  if (given.length > 0) state.dismissedGaps = union([...(state.dismissedGaps ?? []), ...given]).slice(-MAX_GAPS);
  return given.length;
}

/**
 * Reads the gaps that are due, the newest first, until the budget of requests is spent. False if
 * time ran out.
 */
export async function retryGaps(reader: Reader, state: Gaps, budget: { wasted: number }): Promise<boolean> {
  const { source, clock } = reader;
  const startedAt = clock.now();
  // Judged from the start, with an hour's room, so that no gap that backs off during this call falls due in it.
  const isDue = ({ retryAt = 0 }: Gap): boolean => isOver(retryAt, startedAt, 2 * LONGEST_BACKOFF_MS);
  source.client.retries = false;
  try {
    while (budget.wasted > 0) {
      const { gapWindow } = state;
      const paused = gapWindow && state.gaps.find((gap) => overlap(gap, gapWindow));
      const gap = paused ?? state.gaps.filter(isDue).sort((a, b) => (a.tries ?? 0) - (b.tries ?? 0) || b.to - a.to)[0];
      if (!paused) delete state.gapWindow;
      if (!gap) break;
      if (!(await retryGap(reader, state, gap, budget))) return false;
    }
    return true;
  } finally {
    source.client.retries = true;
  }
}

async function retryGap(reader: Reader, state: Gaps, gap: Gap, budget: { wasted: number }): Promise<boolean> {
  const { source, clock } = reader;
  const failingBefore = lengthOf(state.gaps.filter(fails));
  const paused = state.gapWindow;
  const resumes = paused?.api === source.api && Math.abs(clock.now() - paused.openedAt) < RESUME_WITHIN_MS;
  let [failures, inTime, cause] = [0, true, {}];

  for (const window of resumes ? [paused] : windowsOf(gap, source.api, clock.now())) {
    inTime = await reader.goOn();
    if (!inTime) break;
    const requestsBefore = source.client.requests;
    state.gapWindow = window;
    try {
      // A cut gap may hold a broken record too, and must then become one that is read in pieces.
      if (fails(gap)) await readWindow(reader, window.parts, (range) => addCut(reader, window, range));
      else await readAround(reader, window, window.parts);
      budget.wasted -= READABLE_COST * (source.client.requests - requestsBefore);
      inTime = window.parts.length === 0;
      if (!inTime) break;
      if (!window.isGlance) setGaps(state, [...except(state.gaps, [window]), ...window.gaps]);
    } catch (error) {
      if (!(error instanceof DevinError)) throw error;
      failures++;
      budget.wasted = mayBeLocal(error) ? budget.wasted - (source.client.requests - requestsBefore) : 0;
      if (fails(gap) && mayBeLocal(error)) cause = causeOf(error);
    }
    delete state.gapWindow;
    if (failures === FAILURES_A_TRY || budget.wasted <= 0) break;
  }

  const hasShrunk = lengthOf(state.gaps.filter(fails)) < failingBefore;
  if (!inTime && !hasShrunk && failures === 0) return false;
  const tries = hasShrunk ? 0 : Math.max((gap.tries ?? 0) + 1, fails(gap) ? 0 : PROMPT_TRIES);
  const waitMs = Math.min(MINUTE * 2 ** (tries - PROMPT_TRIES), LONGEST_BACKOFF_MS);
  const retryAt = tries < PROMPT_TRIES ? undefined : clock.now() + waitMs;
  state.gaps = state.gaps.map((left) =>
    overlap(left, gap) && fails(left) === fails(gap) ? { ...left, ...cause, tries, retryAt } : left,
  );
  return inTime;
}

/** The pieces to read on this try, in order: from the newest end, then from the oldest, then from ever further in. */
function windowsOf(gap: Gap, api: string, openedAt: number): GapWindow[] {
  const { from, to, tries = 0 } = gap;
  const stepMs = Math.min(fails(gap) ? Math.ceil((to - from) / PIECES / SECOND) * SECOND : Infinity, LONGEST_WINDOW_MS);
  const cuts: number[] = [];
  for (let at = from + stepMs; at < to; at += stepMs) cuts.push(at);
  for (let edgeMs = SECOND; fails(gap) && edgeMs < stepMs; edgeMs *= 2) cuts.push(from + edgeMs, to - edgeMs);
  const pieces = cuts.length > 0 ? cutAt(gap, cuts) : [{ from, to }];
  // A narrow gap has no other end to come from, so its second try looks for the events right beside the broken one.
  const isGlance = fails(gap) && tries === 1 && to - from <= NARROW_MS;
  const exact = isGlance ? { from: true, to: true } : undefined;
  if (tries % 2 === 0 || isGlance) pieces.reverse();
  const skipped = ((tries >> 1) * (FAILURES_A_TRY - 1)) % pieces.length;
  return [...pieces.slice(skipped), ...pieces.slice(0, skipped)].map((piece) => {
    return { ...piece, api, openedAt, parts: [{ ...piece, exact }], gaps: [], isGlance };
  });
}
