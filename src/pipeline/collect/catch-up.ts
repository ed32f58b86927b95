// Bringing a cursor up to date. cursors.ts has the arithmetic; this file does the reading.
import { CLOCK_TOLERANCE_MS, mayBeLocal } from '../../adapters/devin/client';
import { DAY, durationMs, floorTo, SECOND } from '../../lib/time';
import { type CursorPlan, LIVE_CURSOR } from '../../model/cursors';
import type { ReadWindow } from '../../model/stored/collector';
import { advance, cursorOf, nextWindow, OVERLAP_MS, rewindTo, SKEW_MS, startNoLaterThan, WINDOW_MS } from './cursors';
import { dropGapsFrom, type Gaps, rangesToRead, probe, readAround, retryGaps } from './gaps';
import type { Poll } from './poll';
import { LONGEST_WINDOW_MS } from './read-window';

/** Catches the live cursor up. When something holds it back, the newest events are read ahead of it. */
export async function readNewEvents(poll: Poll): Promise<boolean> {
  const { state, time, pages } = poll;
  await rewindIfInFuture(poll);

  const { window } = state.cursors.live;
  if (window?.stalled) await readAhead(poll, Math.max(window.to, time.now() - OVERLAP_MS));
  const eventsBefore = pages.events;
  const isDone = await catchUp(poll, LIVE_CURSOR);

  const { live } = state.cursors;
  if (live.window) live.window.stalled = pages.events === eventsBefore || undefined;
  const isTimeInDoubt = state.clockSkewMs && !state.laterClockIsRight;
  if (isDone && isTimeInDoubt) await readAhead(poll, live.at - OVERLAP_MS);
  return isDone;
}

/** Reads window after window until the cursor is where it should be. False if time ran out first. */
export async function catchUp(poll: Poll, plan: CursorPlan): Promise<boolean> {
  const { state, source, pages, time, clock } = poll;
  const startedOnClock = clock.now();
  // A window is planned by our own clock, and Devin's first reply may show that to be ahead.
  const isFromWrongClock = ({ openedAt }: ReadWindow): boolean =>
    time.isChecked && openedAt > time.now() + CLOCK_TOLERANCE_MS;
  for (let lengthMs = WINDOW_MS; ;) {
    const cursor = cursorOf(state, plan);
    const resumed = cursor.window;
    const window = (cursor.window = nextWindow(state, plan, source.api, time.now(), lengthMs));
    if (!window) return true;
    const eventsBefore = pages.events;
    await readAround({ ...poll, goOn: () => !isFromWrongClock(window) && poll.goOn() }, state, window.parts);
    const startedAt = time.now() - Math.max(0, clock.now() - startedOnClock);
    if (isFromWrongClock(window)) {
      delete cursor.window;
      // A gap in time that is yet to come would, once dismissed, hide a real one there.
      if (plan === LIVE_CURSOR) dropGapsFrom(state, cursor.at);
      correctStart(poll, startedAt);
      continue;
    }
    if (window.parts.length > 0) return false;
    advance(state, plan.name, window);
    if (window !== resumed && window.to > startedAt - plan.lagMs - SECOND) return true;
    // Empty time is crossed in ever longer steps.
    lengthMs = pages.events > eventsBefore ? WINDOW_MS : Math.min(2 * lengthMs, LONGEST_WINDOW_MS);
  }
}

async function rewindIfInFuture(poll: Poll): Promise<void> {
  const { state, time } = poll;
  // Only Devin can say whether the cursor is in the future or our clock in the past.
  if (state.cursors.live.at > time.now() + SKEW_MS) {
    await probe(poll).catch((error: unknown) => {
      if (!time.isChecked) throw error;
    });
  }
  rewindTo(state, time.latest());
}

/** Reads from that time until now, and moves no cursor: the live one will read it all again. */
async function readAhead(poll: Poll, from: number): Promise<void> {
  const { state, time } = poll;
  const to = floorTo(time.latest() + SKEW_MS, SECOND);
  const range = { from: floorTo(Math.max(from, state.startAt, to - LONGEST_WINDOW_MS), SECOND), to };
  // The gaps met here are not kept, since the live cursor will meet them too.
  const ahead: Gaps = { gaps: [] };
  // The search takes at most half of the poll's budget, and leaves the rest to the gaps that are kept.
  const share = { wasted: (poll.gapBudget.wasted /= 2) };
  try {
    await readAround(poll, ahead, rangesToRead(state, range));
    await retryGaps(poll, ahead, share);
  } catch (error) {
    if (!mayBeLocal(error)) throw error;
  }
  poll.gapBudget.wasted += share.wasted;
}

/** A first poll whose clock was ahead has put the start in the future. A `Date` header days off is not believed. */
function correctStart({ deps, state, clock, options }: Poll, now: number): void {
  const sinceMs = options.since === undefined ? durationMs(deps.config.devin.since ?? '0s') : 0;
  if (clock.now() - now < 2 * DAY) startNoLaterThan(state, now - sinceMs);
}
