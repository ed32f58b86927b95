import { ExplainedError } from '../lib/errors';
import type { TimeRange } from '../lib/time-range';
import type { AuditEvent } from './event';
import type { Timer } from './stored/detector';

/** The most timers that the detector runs in one call. */
export const TIMERS_A_CALL = 100;

/** What the collector asks of the detector. With no events, it only proves that the detector works. */
export interface DetectRequest {
  events: AuditEvent[];
  /** Seed the rules that keep a baseline, and raise nothing. */
  learnOnly?: boolean;
  /** With `learnOnly`: more of the past is to come, so no rule has learnt enough yet. */
  unfinished?: boolean;
  /**
   * With `learnOnly`: a backfill has shown all of this time, up to the present if there is no `to`. `keys` names the
   * rules for which it chose its events, at `chosenAt`.
   */
  backfilled?: { from: number; to?: number; keys: string[]; chosenAt: number };
  /** The log has been read up to this time, so windows that ended before it can be evaluated. */
  completeUntil?: number;
  /** With `completeUntil`: the timers to run, in place of those that are due in the table. */
  timers?: Timer[];
  /** With `completeUntil`: time that was not read, so proves no absence. A `dismissed` gap never will be. */
  gaps?: (TimeRange & { dismissed?: boolean })[];
  /** Every event from this time on is shown to the rules, so a new first-seen rule starts to learn no earlier. */
  liveFrom?: number;
  /** The end of the lease that makes this call the one writer of matches. */
  leaseUntil?: number;
  /** Tell people that Devin has shut us out. One alert is raised for each `lastSuccessAt`. */
  accessLost?: { lastSuccessAt: number; message: string };
  /** Devin lets us in again, so the alert for that `lastSuccessAt` resolves itself. */
  accessRestored?: { lastSuccessAt: number };
}

export interface DetectResponse {
  /** The events on which a rule threw. They are kept for `redrive`. */
  failures: { eventId: string; message: string }[];
  /** More windows are due, or a page raised more matches than one call records. `completeUntil` requests finish either. */
  more?: boolean;
  /** The table failed, or Lambda refused the call. Nothing is wrong with the events: send them again later. */
  unavailable?: string;
}

/** Throws `UnknownOutcomeError` if the call was cut off; any other error means that the detector crashed. */
export type Detect = (request: DetectRequest) => Promise<DetectResponse>;

/** The detector may still be running, so the lease must be left to run out. */
export class UnknownOutcomeError extends ExplainedError {}
