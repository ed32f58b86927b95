import { shortHash } from '../lib/hash';
import type { Level } from '../lib/level';
import type { AuditEvent } from './event';

export const MAX_SAMPLE_EVENTS = 20;

export type AlertStatus = 'open' | 'acknowledged' | 'resolved';

export const VERDICTS = ['true-positive', 'false-positive', 'benign'] as const;
export type Verdict = (typeof VERDICTS)[number];

/** The public JSON of an alert. */
export interface Alert {
  version: 1;
  id: string;
  rule: { id: string; name: string; title: string; tags: string[] };
  level: Level;
  /** Why `level` is one lower than the rule's, in a sentence. */
  routine?: string;
  summary: string;
  status: AlertStatus;
  /** An absent field is null. */
  group: Record<string, unknown>;
  /** Exact, however few of the events are shown. */
  count: number;
  first_at: string;
  last_at: string;
  /** The earliest matches, each cut to 8 KB. */
  events: AuditEvent[];
  /** The ids of its parts: the alerts of a correlation's own events, and those that have joined an incident. */
  related?: string[];
  /** What whoever resolved it found. */
  verdict?: Verdict;
  /** For ids in its events that those events do not name: what the rest of the log calls them. */
  names?: Record<string, string>;
}

export interface HistoryEntry {
  at: string;
  action: 'acknowledged' | 'resolved' | 'reopened' | 'silenced' | 'escalated' | 'noted' | 'stop-session';
  by: string;
  /** For a command on a stack: the ARN of its AWS caller, since `by` is whatever was typed. */
  caller?: string;
  note?: string;
  verdict?: Verdict;
  /** Set on news for the destinations: the alert's revision that it made. */
  revision?: number;
}

/** What people are told besides the JSON. It is copied from the rule, which a later deploy may change. */
export interface AlertDetails {
  description?: string;
  nextSteps: string[];
  falsePositives: string[];
  /** What the actor did just before, newest first. */
  recentActions: { at: string; action: string; /** Set if it was done more than once. */ times?: number }[];
  history: HistoryEntry[];
  /** The rule's `alert.runbook`. */
  runbook?: string;
  /** For a removed member: one line for each credential of theirs that the log never shows undone. */
  leftBehind?: string[];
}

/** A time as it stands in an id, where it sorts as text. */
export function idBound(ms: number): string {
  return Math.max(0, Math.floor(ms)).toString(36).padStart(10, '0');
}

/** Fixed by the first match, so it is the same on every try and no later event changes it. */
export function alertId(group: string, firedAt: number, eventId: string): string {
  return `${group}-${idBound(firedAt)}${shortHash(eventId, 4)}`;
}

export function isAlertId(text: string): boolean {
  return /^[0-9a-f]{16}-[0-9a-z]{14}$/.test(text);
}

export function splitAlertId(id: string): { group: string; rest: string; firedAt: number } {
  return { group: id.slice(0, 16), rest: id.slice(17), firedAt: parseInt(id.slice(17, 27), 36) };
}

/** The same for the same parts, so that a receiver can drop a retry. */
export function messageId(...parts: unknown[]): string {
  return `msg_${shortHash(JSON.stringify(parts), 32)}`;
}

/** The rule of the alert that tells people that Devin has shut us out. */
export const ACCESS_LOST_RULE = 'devin_access_lost';

type OfRule = { rule: Pick<Alert['rule'], 'id' | 'name'> };

/** Whether it is about alerting itself. Neither record-only mode nor a silence of other things holds it back. */
export const isOwnAlert = ({ rule }: OfRule): boolean => rule.name === ACCESS_LOST_RULE;

/** Whether the config says to store it and not send it. */
export function isRecordOnly(
  config: { recordOnly: boolean; rules: { recordOnly?: string[] } },
  alert: OfRule,
): boolean {
  const names = [alert.rule.name.toLowerCase(), alert.rule.id.toLowerCase()];
  const named = config.rules.recordOnly?.some((rule) => names.includes(rule.toLowerCase()));
  return (config.recordOnly || named === true) && !isOwnAlert(alert);
}

/** Who goes on record for what the product does by itself. */
export const PRODUCT = 'devin-audit-alerts';
