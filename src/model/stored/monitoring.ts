import type { TimeRange } from '../../lib/time-range';

/** A stretch of the log that the collector's polls have accounted for. Of time in no such stretch, nothing is known. */
export interface MonitoredStretch extends TimeRange {
  /** Time that reached the rules late. It may lie before `from`, if it was a gap then. */
  late: TimeRange[];
}

/** The newest stretch, which grows in the collector's state. */
export interface Monitoring extends MonitoredStretch {
  /** The `lastSuccessAt` of the poll that wrote this. A release that keeps no such record leaves the two unequal. */
  polledAt: number;
  /** The gaps after that poll. */
  gaps: TimeRange[];
}
