import { MINUTE, SECOND } from '../lib/time';

export type FunctionName = 'collector' | 'detector' | 'notifier' | 'slack-actions' | 'stop-session';

export const TIMEOUT_MS: Record<FunctionName, number> = {
  collector: 120 * SECOND,
  detector: 60 * SECOND,
  notifier: 60 * SECOND,
  'slack-actions': 10 * SECOND,
  'stop-session': 30 * SECOND,
};

/** How long a run goes on starting work. The rest of its time-out is for the page or the send that is under way. */
export const WORK_MS = { collector: 50 * SECOND, notifier: 35 * SECOND };

/** Well over the longest that any run asks for. */
const LONGEST_LEASE_MS = 15 * MINUTE;

/** Whether a wait until that time is over. An end more than `longestMs` off was set by a clock that has since been put back. */
export function isOver(until: number, now: number, longestMs: number): boolean {
  return until <= now || until > now + longestMs;
}

/** Whether a lease that ends at `until` is over. */
export function hasLapsed(until: number, now: number): boolean {
  return isOver(until, now, LONGEST_LEASE_MS);
}
