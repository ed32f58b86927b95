/** One flat shape for v2 and v3, under the vendor's own field names. */
export interface AuditEvent {
  audit_log_id: string;
  action: string;
  /** ISO 8601 in UTC. */
  created_at: string;
  actor: string;
  org_id?: string | null;
  user_id?: string | null;
  user_email?: string | null;
  service_user_id?: string | null;
  service_user_name?: string | null;
  [field: string]: unknown;
}

/** Those that are not an action's own, in the order of a CSV's columns. */
export const COMMON_FIELDS = [
  'created_at',
  'action',
  'actor',
  'org_id',
  'user_id',
  'user_email',
  'service_user_id',
  'service_user_name',
  'audit_log_id',
];

export const UNKNOWN_ACTOR = 'unknown';

/** Whether a service user acted, and no person. */
export const isServiceUser = (event: AuditEvent): boolean =>
  !event.user_id && !event.user_email && Boolean(event.service_user_id || event.service_user_name);

/** Who acted, by id where the event has one, since two may share a name. Undefined if it names nobody. */
export function identityOf(event: AuditEvent): string | undefined {
  const identity = event.user_id || event.user_email || event.service_user_id || event.service_user_name;
  return identity ? String(identity) : undefined;
}

/** One record of the log. */
export interface LogEntry {
  /** As Devin sent it. */
  raw: unknown;
  /** As rules see it. */
  event: AuditEvent;
  /** What rules are matched against in place of `event`: a record that `scan --any-logsource` leaves untouched. */
  subject?: Record<string, unknown>;
  /** `created_at` in milliseconds. */
  at: number;
  /** The record had no id, so `audit_log_id` comes from its content and occurrence. */
  derivedId: boolean;
}

export interface BadRecord {
  raw: unknown;
  /** In plain words, without the record's content. */
  reason: string;
  /** Its `created_at`, where Devin sent it with one that can be read. */
  at?: number;
}
