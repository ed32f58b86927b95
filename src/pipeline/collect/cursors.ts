import { DAY, floorTo, MINUTE, SECOND } from '../../lib/time';
import { type CursorPlan, CURSORS, initialState } from '../../model/cursors';
import type { CollectorState, Cursor, CursorName, ReadWindow } from '../../model/stored/collector';
import { rangesToRead } from './gaps';

/** The live cursor reads this much again on every poll. */
export const OVERLAP_MS = 5 * MINUTE;
/** It also asks this far into the future, in case Devin's clock is ahead of ours. */
export const SKEW_MS = 3 * SECOND;

export const WINDOW_MS = DAY;

/**
 * One that an earlier release did not have starts where it would be by now, so an upgrade brings no backlog. So does one
 * that was left behind while such a release ran again: the seen ids of its time may be gone.
 */
export function cursorOf({ cursors }: CollectorState, { name, lagMs }: CursorPlan): Cursor {
  const cursor = cursors[name];
  if (cursor && (name === 'live' || cursor.at >= cursors.late.at)) return cursor;
  return (cursors[name] = { at: Math.max(cursors.late.at, cursors.live.at - lagMs) });
}

/** A clock that was set back leaves the cursors in the future, where they would read nothing until it caught up. */
export function rewindTo(state: CollectorState, now: number): void {
  if (state.cursors.live.at <= now + SKEW_MS) return;
  state.startAt = Math.min(state.startAt, floorTo(now, SECOND));
  const at = Math.min(state.cursors.late.at, Math.max(state.startAt, floorTo(now - DAY, SECOND)));
  state.cursors = initialState(at).cursors;
}

/** A state that a backfill made, or whose polls have all failed, can still be told where to start. */
export function isUnstarted({ lastSuccessAt, lastEventAt }: CollectorState): boolean {
  return (lastSuccessAt ?? lastEventAt) === undefined;
}

/** Moves the start of such a state back. */
export function startNoLaterThan(state: CollectorState, startAt: number): void {
  if (!isUnstarted(state) || startAt >= state.startAt) return;
  const fresh = initialState(startAt);
  [state.startAt, state.cursors] = [fresh.startAt, fresh.cursors];
}

/** The window that this cursor should read next, if one is due. */
export function nextWindow(
  state: CollectorState,
  plan: CursorPlan,
  api: string,
  now: number,
  lengthMs: number,
): ReadWindow | undefined {
  const { at, served, window } = cursorOf(state, plan);
  if (window?.api === api) return window;
  const live = plan.name === 'live';
  // A trailing cursor never overtakes the live one: the live one would then find its seen ids gone.
  const target = floorTo(live ? now + SKEW_MS : Math.min(now - plan.lagMs, state.cursors.live.at), SECOND);
  // The live cursor reads even when it cannot move, as on a second poll within one second.
  if (target - at < plan.everyMs) return undefined;
  const range = {
    from: live ? liveFrom(state) : at,
    to: Math.min(target, at + lengthMs, served?.from ?? Infinity),
  };
  return { ...range, api, openedAt: now, parts: rangesToRead(state, range) };
}

/**
 * Moves the cursor that read this window, and each other cursor for which that time was already old enough. After an
 * outage of three days, the live cursor's one reading does most of the others' work:
 *
 *                  outage began                    25 h ago      now
 *   live    ───────────────●━━━━━━━━━━━━━━━━━━━━━━━━━━━━━━━━━━━━━━▶    reads the window
 *   late    ──●············┝━━━━━━━ served ━━━━━━━━━━━┥                reads only the dots, then jumps over `served`
 */
export function advance(state: CollectorState, reader: CursorName, window: ReadWindow): void {
  delete state.cursors[reader]?.window;
  for (const plan of CURSORS) {
    const cursor = cursorOf(state, plan);
    const reached = Math.min(window.to, floorTo(window.openedAt - plan.lagMs, SECOND));
    const { served } = cursor;
    if (reached > Math.max(window.from, cursor.at)) {
      if (cursor.at >= window.from) cursor.at = cursor.window ? cursor.at : reached;
      else if (!served) cursor.served = { from: window.from, to: reached };
      else if (served.from <= window.from && served.to >= window.from) served.to = Math.max(served.to, reached);
    }
    if (served && !cursor.window && cursor.at >= served.from) {
      cursor.at = Math.max(cursor.at, served.to);
      delete cursor.served;
    }
  }
}

/** Where the live cursor's next window starts. Every event from here on is still to be read at least once more. */
export function liveFrom({ startAt, cursors }: CollectorState): number {
  return Math.max(startAt, cursors.live.at - OVERLAP_MS);
}

/** Nothing before this will be read again, so its seen ids may go. */
export function oldestUnread({ cursors, gaps }: CollectorState): number {
  // No cursor stays behind `late`.
  return Math.min(cursors.live.at - OVERLAP_MS, cursors.late.at, ...gaps.map(({ from }) => from)) - SECOND;
}
