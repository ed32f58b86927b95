import type { Level } from '../../lib/level';
import type { Alert, AlertDetails, AlertStatus } from '../alert';
import type { AuditEvent } from '../event';
import type { QuietHours } from '../local-time';

export interface StoredAlert {
  alert: Alert;
  details: AlertDetails;
  /** By the wall clock. */
  raisedAt: number;
  /** When the count or the status last changed, by the wall clock. */
  changedAt: number;
  /** The event times at which its matches fired. Another joins if all still fit in the rule's window. */
  span: [number, number];
  lastEvent: AuditEvent;
  /** The matches of earlier alerts that counted towards its first firing. Its summary's count includes them. */
  earlier?: number;
  /** The fields that all its matches share, so that a silence can cover more matches than the sample holds. */
  common: Record<string, unknown>;
  deliveries: Delivery[];
  /** Its cause went away, and no person resolved it. */
  resolvedItself?: boolean;
  /** The latest that any writer's clock has shown. */
  writtenAt?: number;
  /** Counts the news that neither count nor status shows: a reopening, a changed verdict, a stopped session. */
  revision?: number;
  /** Of a correlation: the single-event alerts that share events with it. */
  candidates?: Candidate[];
  /** Of an identity's incident: the alerts that have joined it. `alert.related` has them too. */
  members?: string[];
  /** Of an incident that was answered before it had shown some grave parts: the part that now leads those. */
  successor?: string;
  /** Of a part: the parents that it joined as it was raised, whose messages it waits for. */
  parents?: string[];
  /** Of a part: the parent whose message was last sent in place of its own, or is to be. */
  partOf?: string;
  /** Its status was set through that correlation, by someone who did not look at this alert. */
  followsCorrelation?: boolean;
  /** The same through an incident. Unlike a correlation's, that acknowledgement covers the alert's later matches. */
  followsIncident?: boolean;
  /** What Devin said when the notifier asked. */
  lookups?: Lookups;
}

/** It is a part of the correlation for as long as its count equals `shared`. */
export interface Candidate {
  id: string;
  /** How many of its matches are among the correlation's events. */
  shared: number;
}

/** `summarized`: covered by a summary, or by its parent's message. `recorded`: held back by record-only mode. `cancelled`: an escalation, or a page for what was already over, that was not needed. */
export type Settlement = 'sent' | 'summarized' | 'silenced' | 'recorded' | 'cancelled';

/** Where anything that is to be sent stands: an alert, a summary, a digest or a notice. */
export interface Retry {
  /** Nothing but a change of status goes out before this. */
  notBefore: number;
  failure?: { since: number; attempts: number; error: string; permanent: boolean; unanswered?: boolean };
}

/** What one destination has been sent of one alert. It is due whenever the alert has changed since `settled`. */
export interface Delivery extends Retry {
  destination: string;
  /** 0, or for an escalation the milliseconds that it waits for an acknowledgement. */
  step: number;
  mention: string[];
  quietHours?: QuietHours;
  /** How the alert was last dealt with, and how it stood then. */
  settled?: {
    as: Settlement;
    at: number;
    count: number;
    status: AlertStatus;
    revision?: number;
    /** The parent that stood in for it. */
    by?: string;
    /** That parent had rung this pager already, so no message here has named the alert. */
    unshown?: true;
    /** A silence holds back an absence, which no new match will bring up again. It is due at `notBefore` while it lasts. */
    resumes?: true;
  };
  /** What the destination has been sent. */
  told?: Listing & { times: number; count: number; followsStatus: boolean; ref?: string };
  /** When the destination first heard of the alert, in its own message or another's. Earlier releases kept none. */
  heardAt?: number;
  /** Nothing more is sent, however the alert changes. */
  closed?: boolean;
}

export interface Due {
  destination: string;
  at: number;
  failingSince?: number;
  permanent?: boolean;
  attempts?: number;
  /** It disturbs nobody, so it needs no room in the cap. */
  silent?: true;
  /** It follows up a message, and calls nobody anew, so it may queue behind one that does. */
  followUp?: true;
}

/** An alert or a silence with something left to send, as the outbox index shows it. */
export interface OutboxEntry {
  id: string;
  /** Absent for an alert. */
  kind?: 'silence';
  level: Level;
  due: Due[];
  writtenAt?: number;
  /** A parent, which goes ahead of its parts. */
  hasParts?: true;
  /** A correlation's parts may lead incidents of their own, so it goes ahead of other parents too. */
  correlates?: true;
}

/** What Devin told us when asked. Any of it may be missing. */
export interface Lookups {
  /** User id to a name or email. */
  names: Record<string, string>;
  /** A guardrail's `action_taken`, as Devin spells it. */
  guardrailAction?: string;
  /** By session id, as the events spell it. `owner` is a name or email, else an id. */
  sessions?: Record<string, { owner?: string; title?: string }>;
}

/** Which of `alert.related` a parent's messages have listed: the first `parts`, but for the places in `leftOut`. */
export interface Listing {
  parts?: number;
  leftOut?: number[];
}
