import { type Level, levelRank } from '../lib/level';
import { truncate } from '../lib/text';
import type { Alert, AlertDetails, HistoryEntry } from './alert';
import { withNames } from './names';
import type { Lookups } from './stored/alert';
import type { Notice, Silence } from './stored/silence';

interface MessageBase {
  /** The same on every retry of the same content, and different between installs. */
  id: string;
  /** Tells this install from another that shares a destination. */
  installId: string;
}

export interface AlertMessage extends MessageBase {
  kind: 'alert';
  /** `update`: the count grew, or there are new parts. `status`: only the status changed. `escalation`: nobody acknowledged in time. */
  reason: 'new' | 'update' | 'status' | 'escalation';
  alert: Alert;
  details: AlertDetails;
  lookups: Lookups;
  /** The count that this destination last heard; 0 if it has heard nothing. */
  previousCount: number;
  /** `@here`, `@channel`, or Slack user and group ids. */
  mention: string[];
  /** What the destination returned for this alert before, such as a Slack message's place. */
  ref?: string;
  /** Of a correlation or an incident: those of its parts that are routed to this destination. */
  parts?: RelatedAlert[];
  /** What this destination has not heard yet: reopenings, changed verdicts, and attempts to stop a session. */
  news?: HistoryEntry[];
}

export interface RelatedAlert {
  id: string;
  title: string;
  level: Level;
  summary: string;
  /** Whether this destination has had a message of its own for it. */
  sent: boolean;
  ref?: string;
  /** It has joined or grown since the parent's last message to this destination. */
  isNew?: boolean;
}

export interface RuleTotal {
  name: string;
  title: string;
  level: Level;
  alerts: number;
  matches: number;
  /** Up to three alerts' summaries. */
  examples: string[];
}

/** Stands for the alerts that a cap held back. */
export interface SummaryMessage extends MessageBase {
  kind: 'summary';
  /** Highest level first. */
  totals: RuleTotal[];
  /** When the oldest of them was raised, for `devin-alerts alerts list --since`. */
  since: string;
  mention: string[];
  /** How many more are held back, for a later summary. */
  waiting?: number;
}

/** Tells that a wide or long silence was added, or what one that has ended held back. */
export interface SilenceMessage extends MessageBase {
  kind: 'silence';
  about: Notice['about'];
  silence: Silence;
  /** The high and critical alerts that it kept from this destination. */
  totals: RuleTotal[];
  since: string;
  mention: string[];
}

export interface DigestMessage extends MessageBase {
  kind: 'digest';
  every: 'day' | 'week';
  since: string;
  until: string;
  /** Every alert raised in the period, highest level first. May be empty. */
  totals: RuleTotal[];
  /** There were too many to read in time, so the totals are of the newest only. */
  partial?: boolean;
  lastPollAt?: string;
  /** What is wrong with alerting itself; empty when all is well. */
  problems: string[];
  /** What is no fault, yet may keep alerts from people: silences, record-only mode and blind rules. */
  caveats?: string[];
  /** One line that names the period's noisiest rule. */
  noisiest?: string;
  /** The alerts that were raised one level lower, as routine. Absent if there were none. */
  lowered?: Lowered;
}

/** Rules go by level and people by their alerts. Each list holds only the first few, and `people` counts them all. */
export interface Lowered extends ByPerson {
  rules: (ByPerson & { title: string; level: Level })[];
}

export interface ByPerson {
  alerts: number;
  people: number;
  top: { actor: string; alerts: number }[];
}

export type Message = AlertMessage | SummaryMessage | DigestMessage | SilenceMessage;

export type SendResult =
  | { sent: true; ref?: string; /** Formatting failed for this reason, so a plain form was sent. */ fallback?: string }
  | {
      sent: false;
      /** One line with the cause and the fix, and no secret. */
      error: string;
      /** Trying again cannot help until somebody changes something. */
      permanent: boolean;
      /** Set when the service asked us to slow down. */
      retryAfterMs?: number;
      /** No answer came, so it may have arrived all the same. */
      unanswered?: boolean;
    };

/** Formats and sends once, within 10 seconds. It never throws and never retries: the outbox does that. */
export interface Destination {
  send(message: Message): Promise<SendResult>;
}

const EXAMPLES = 3;
const RULES_WITH_EXAMPLES = 25;

/** Adds alerts up by rule, for a summary or a digest, without keeping them. */
export class RuleTotals {
  private readonly totals = new Map<string, RuleTotal>();

  add(alert: Pick<Alert, 'rule' | 'level' | 'count' | 'summary' | 'names'>): void {
    const {
      rule: { name, title },
      level,
      count,
      summary,
      names = {},
    } = alert;
    const total = this.totals.get(name + level) ?? { name, title, level, alerts: 0, matches: 0, examples: [] };
    this.totals.set(name + level, total);
    total.alerts++;
    total.matches += count;
    if (total.examples.length < EXAMPLES) total.examples.push(truncate(withNames(summary, names), 200));
  }

  /** Highest level first. */
  list(): RuleTotal[] {
    const sorted = [...this.totals.values()].sort(
      (a, b) => levelRank(b.level) - levelRank(a.level) || b.alerts - a.alerts,
    );
    return sorted.map((total, index) => (index < RULES_WITH_EXAMPLES ? total : { ...total, examples: [] }));
  }
}

export interface Limits {
  messages: number;
  criticalMessages: number;
  periodMs: number;
  updateAfterMs: number;
}

/** At most `messages` in `perMs`. */
export interface Pace {
  messages: number;
  perMs: number;
}

/** How the notifier treats a destination. Each type declares its own in config/policies.ts. */
export interface DestinationPolicy {
  /** People get text, and are spared what they need not read. Machines get the JSON of every alert. */
  audience: 'people' | 'machines';
  /** Whether a message here is taken to interrupt whoever is on call, and so counts as a page. */
  pages: boolean;
  /** Whether its messages are worth a short wait for names and other details from Devin. */
  looksUp: boolean;
  /** The cap, and the wait between updates. Without them every message goes out when it is due. */
  limits?: Limits;
  /** Whether it hears of acknowledgement and resolution: only where that disturbs nobody. */
  followsStatus: boolean;
  /** Whether it hears that a count has grown. At a pager that would open an incident that was resolved there. */
  followsCount: boolean;
  /** Whether it takes what is to be read at leisure: the digest, and notices about silences. */
  takesNotices: boolean;
  pace?: Pace;
}
