// Stored in the table: a name changed here changes the stored format.
import type { TimeRange } from '../../lib/time-range';
import type { AuditEvent, BadRecord, LogEntry } from '../event';
import type { Timer } from './detector';
import type { Monitoring } from './monitoring';

/** Time that is being read, and what is left of it. */
export interface ReadWindow extends TimeRange {
  api: string;
  openedAt: number;
  parts: PendingRange[];
  /** The last poll ended in it without finding a new event. */
  stalled?: boolean;
}

/** A piece of a gap that is being read. */
export interface GapWindow extends ReadWindow {
  /** What of it has proved to be cut so far. */
  gaps: Gap[];
  /** It is asked for without margins, which may avoid a broken record but proves nothing of the piece's ends. */
  isGlance?: boolean;
}

export interface Cursor {
  /** Everything before this was read whole, or is listed in `gaps`. */
  at: number;
  /** Later time that the live cursor read when it was already old enough, as after an outage. This one will skip it. */
  served?: TimeRange;
  window?: ReadWindow;
}

/** Release 0.1.0 had no `minutes` and no `hours`. */
export type Cursors = Record<'live' | 'recent' | 'late', Cursor> & Partial<Record<'minutes' | 'hours', Cursor>>;

export type CursorName = keyof Cursors;

/** How late Devin has shown events. */
export interface Lateness {
  /** Of the events from this time on: the first poll of this API. */
  since: number;
  /** How many were late by a minute or more. */
  events: number;
  /** The latest: its own time, and the bounds of its delay. */
  worst?: { at: number; atLeastMs: number; atMostMs: number };
}

export interface CollectorState {
  /** No cursor reaches back before this. */
  startAt: number;
  /** The API that the last poll read. */
  api?: string;
  cursors: Cursors;
  lateness?: Lateness;
  monitoring?: Monitoring;
  /** What polls have learned of a v2 server. */
  v2Path?: string;
  v2Dialect?: string;
  /** In order. Each is tried again, less and less often. */
  gaps: Gap[];
  /** The piece of a gap that the last poll had no time to finish. */
  gapWindow?: GapWindow;
  /** The latest gaps that a person gave up: they are not reported again, and never taken for a quiet time. */
  dismissedGaps?: TimeRange[];
  /** The work that the next poll does first after the live cursor's, when the last one did not get through it all. */
  nextChore?: string;
  /** The hours for which there may be seen ids, as one range. */
  seenHours?: TimeRange;
  /** Set when the table is known to hold no copy of an unfinished page. */
  noCopies?: boolean;
  /** Set while events or timers wait in the table to be tried one at a time, because the detector crashed. */
  setAside?: {
    since: number;
    /** How it last crashed. */
    error: string;
    /** The actions of the events, and the rules of the timers, that have crashed it alone. Their like wait behind all others. */
    actions: string[];
    /** A batch has just crashed it, so the next poll begins with that batch. */
    isNew?: boolean;
  };
  /** Set while pages wait in the table for the archive. */
  archiveFailure?: {
    since: number;
    message: string;
    /** Set when it was slow to fail: nothing is asked of it before this. */
    retryAt?: number;
    /** The page that it last refused. The next try begins after it. */
    refused?: string;
  };
  /** Runs that have lately crashed, perhaps for lack of memory. */
  deaths?: { count: number; at: number };
  /** The last run left its lease to run out on purpose, and did not crash. */
  leaseKept?: boolean;
  /** Devin's `Date` header less our clock, if they disagree. */
  clockSkewMs?: number;
  /** Devin has shown an event from after the earlier of the two times, so that one is wrong. */
  laterClockIsRight?: boolean;
  /** Set while the timers due by this time are run, and left set if that fails. */
  closing?: number;
  /** A hash of the rules and config with which the detector last ran its timers. */
  ruleSet?: string;
  /** The `lastSuccessAt` of each alert about lost access that is yet to be resolved. */
  accessLost?: number[];
  lastSuccessAt?: number;
  lastEventAt?: number;
  lastFailure?: { at: number; message: string };
  /** The stored troubles as last read, so that a healthy minute need not read them. */
  troubles: { checkedAt: number; lines: string[] };
  /** All that is wrong, in plain words, as of the last poll. */
  problems: string[];
}

/** Time that Devin would not show whole. */
export interface Gap extends TimeRange {
  /** `cut`, the default: more events share one moment than fit in a reply. Otherwise, requests for this time fail. */
  reason?: 'cut' | 'too-large' | 'failing';
  /** How the request failed. */
  error?: string;
  /** How often it has been read again to no avail, and when it is next due. */
  tries?: number;
  retryAt?: number;
}

/** A piece of a window that is still to be read. It is stored between runs. */
export interface PendingRange extends TimeRange {
  /** v3's page cursor, and the time that the page before it reached. */
  page?: {
    cursor: string;
    reached: number;
    /** That page's hash, and how long paging has gone nowhere. Stored, since slow pages spread over many runs. */
    hash?: string;
    stale?: number;
  };
  /** Ask for a full page, however large: a smaller one was cut, and the range cannot narrow. */
  fullPage?: boolean;
  /** It has failed once while Devin answered for other time. */
  failed?: boolean;
  /** Bounds that this server has shown to be inclusive, which are asked for with no margin. */
  exact?: { from: boolean; to: boolean };
  /** For a range of many pages: how this pass over it is going. Its pages with new events began at `newFrom`. */
  pass?: { rows: number; added: number; quietPasses: number; newFrom?: number };
}

export interface Trouble {
  id: string;
  /**
   * `rule`: a rule threw. `event`: it crashed the detector, or was too large for it. `window`: evaluating it crashed the
   * detector. `record`: it is not an event. `note`: something else.
   */
  kind: 'rule' | 'event' | 'window' | 'record' | 'note';
  at: number;
  message: string;
  /** As an alert may carry it. `redrive` needs `wholeEvent`. */
  event?: AuditEvent;
  /** Kept for `redrive`. */
  closing?: Timer;
  /** The start of an unreadable record, without prompts; the archive has all of it. */
  raw?: string;
}

/**
 * What a copy waits for. `unfinished`: to be marked seen. `unarchived`: the archive. The others wait to be evaluated
 * one item at a time: `untried` ones were in a batch that crashed the detector, a `suspect` has crashed it alone, and
 * `alike` ones have a suspect's action.
 */
export type Queue = 'unfinished' | 'unarchived' | 'untried' | 'alike' | 'suspect';

export interface Page {
  api: string;
  entries: LogEntry[];
  bad?: BadRecord[];
  /** Only in the queues of the search for poison. */
  timers?: Timer[];
}

/** Enough of an event to know it again, even under another API's id. */
export interface SeenEvent {
  id: string;
  at: number;
  /** Where the id came from. Ids from two sources cannot be compared. */
  source: string;
  action: string;
  actor: string;
  user: string;
  subject: string;
  /** The id under which this event was first seen, if that was through another source. */
  twinOf?: string;
}
