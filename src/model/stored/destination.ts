import type { SummaryMessage } from '../message';
import type { Retry } from './alert';

/** What the notifier remembers of one destination. */
export interface DestinationState {
  /** When recent messages went out, for the caps. */
  sent: { at: number; critical: boolean }[];
  /** When the last few requests ended, for the pace. */
  recent?: number[];
  /** From `Retry-After`. */
  notBefore?: number;
  lastSummaryAt?: number;
  /** Stored before it is sent, so that a crash repeats this very summary. Members are alert id, step and count. */
  summary?: { message: SummaryMessage; members: [string, number, number][]; sent: boolean };
  /** Set while summaries fail. */
  summaryRetry?: Retry;
  /** The last one that was sent. */
  digest?: { period: string; at: number };
  digestRetry?: Retry;
  /** What the last run that tried everything could not get past, other than a failed send. */
  error?: string;
  /** The clock of the last run. */
  writtenAt?: number;
}

/** What `redrive --dismiss` last said: alerts raised before `at` owe nothing to a destination that is not in `kept`. */
export interface Dismissal {
  at: number;
  kept: string[];
}

export const DISMISSAL_JOB = 'dismissed-destinations';
