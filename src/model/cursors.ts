import { floorTo, HOUR, MINUTE, SECOND } from '../lib/time';
import type { CollectorState, CursorName } from './stored/collector';

export interface CursorPlan {
  name: CursorName;
  /** How far behind now it stays. */
  lagMs: number;
  /** How far it must be able to move before it bothers. */
  everyMs: number;
}

/** A healthy collector has read the log up to within this of now. What it reads any later is monitored late. */
export const ON_TIME_MS = 10 * MINUTE;

/** Finds events at once. */
export const LIVE_CURSOR: CursorPlan = { name: 'live', lagMs: 0, everyMs: 0 };

/** These read the same time again. Each finds what Devin shows up to `lagMs` late, by `lagMs + everyMs` after it happened. */
export const TRAILING_CURSORS: CursorPlan[] = [
  { name: 'minutes', lagMs: 15 * MINUTE, everyMs: 5 * MINUTE },
  { name: 'recent', lagMs: HOUR, everyMs: 15 * MINUTE },
  { name: 'hours', lagMs: 4 * HOUR, everyMs: HOUR },
  { name: 'late', lagMs: 25 * HOUR, everyMs: HOUR },
];

export const CURSORS = [LIVE_CURSOR, ...TRAILING_CURSORS];

export function initialState(startAt: number): CollectorState {
  const at = floorTo(startAt, SECOND);
  const cursors = { live: { at }, minutes: { at }, recent: { at }, hours: { at }, late: { at } };
  return { startAt: at, cursors, gaps: [], troubles: { checkedAt: 0, lines: [] }, problems: [] };
}

/** The furthest that any cursor is behind where it should be. */
export function lagMs({ cursors, clockSkewMs = 0 }: CollectorState, clockAt: number): number {
  const now = clockAt + Math.min(0, clockSkewMs);
  return Math.max(0, ...CURSORS.map((plan) => now - plan.lagMs - plan.everyMs - (cursors[plan.name]?.at ?? Infinity)));
}
