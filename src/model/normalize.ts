import { shortHash } from '../lib/hash';
import { canonicalJson, type Fields, isFields } from '../lib/json';
import { Occurrences } from '../lib/occurrences';
import { iso } from '../lib/time';
import { type AuditEvent, type BadRecord, COMMON_FIELDS, type LogEntry, UNKNOWN_ACTOR } from './event';
import { timestampMs } from './timestamp';

/** A record's own fields. One of the action's with the same name moves to `data.<name>`. */
export const OWN_FIELDS = new Set([...COMMON_FIELDS, '__proto__']);

const MAX_NESTING = 64;
const MAX_ID_LENGTH = 200;

export function nestsDeeper(value: object, levels: number): boolean {
  if (levels === 0) return true;
  for (const key in value) {
    const inner = (value as Fields)[key];
    if (typeof inner === 'object' && inner !== null && nestsDeeper(inner, levels - 1)) return true;
  }
  return false;
}

export function nestingFault(record: Fields): string | undefined {
  return nestsDeeper(record, MAX_NESTING) ? `it nests deeper than ${MAX_NESTING} levels` : undefined;
}

function actorOf(record: Fields): string {
  const actor = record.user_email || record.service_user_name || record.user_id || record.service_user_id;
  return typeof actor === 'string' || typeof actor === 'number' ? String(actor) : UNKNOWN_ACTOR;
}

/** A copy without `data`. Spelling out v3's usual record is several times faster than copying it key by key. */
function ownFields(record: Fields): Fields {
  // V8 gives each spread copy a shape of its own once a field is added. But `assign` would set the prototype from `__proto__`.
  if (!('data' in record)) return Object.hasOwn(record, '__proto__') ? { ...record } : Object.assign({}, record);
  const { audit_log_id, action, created_at, org_id, user_id, user_email, service_user_id, service_user_name } = record;
  const usual = [audit_log_id, org_id, user_id, user_email, service_user_id, service_user_name, record.data];
  if (!usual.includes(undefined) && Object.keys(record).length === usual.length + 2) {
    return {
      audit_log_id,
      action,
      created_at,
      org_id,
      user_id,
      user_email,
      service_user_id,
      service_user_name,
      actor: '',
    };
  }
  const { data, ...others } = record;
  return others;
}

/** Lifts v3's `data` to the top level, beside v2's extra fields. Nothing is overwritten and nothing dropped. */
function flatten(record: Fields, actor: string): Fields {
  const { data } = record;
  const event = ownFields(record);
  let displaced: [string, unknown][] | undefined;
  if (isFields(data)) {
    for (const key in data) {
      if (OWN_FIELDS.has(key) || key === 'data' || Object.hasOwn(event, key)) (displaced ??= []).push([key, data[key]]);
      else event[key] = data[key];
    }
  } else if (data !== undefined && data !== null) {
    event.data = data;
  }
  if (record.actor !== undefined && record.actor !== actor) event['data.actor'] = record.actor;
  if (displaced) event.data = Object.fromEntries(displaced);
  return event;
}

/** Gives an id to an event that has none. */
export type DeriveId = (event: Fields, at: number) => void;

/** Of an event whose id is null. */
export const contentHash = (event: Fields): string => shortHash(canonicalJson(event), 24);

export const derivedId = (hash: string, occurrence: number): string => `derived-${hash}-${occurrence}`;

/** Identical records are numbered as they come, so a reply that is read again gives the same ids. */
export function hashingEach(): DeriveId {
  let occurrences: Occurrences | undefined;
  return (event) => {
    event.audit_log_id = null;
    const hash = contentHash(event);
    event.audit_log_id = derivedId(hash, (occurrences ??= new Occurrences()).add(hash));
  };
}

/** Turns the records of one reply or file into events. Checked by hand, since this runs for every line of a scan. */
export function createNormalizer(deriveId = hashingEach()): (raw: unknown) => LogEntry | BadRecord {
  return (raw) => {
    if (!isFields(raw)) return { raw, reason: 'it is not a JSON object' };
    if (typeof raw.action !== 'string' || raw.action === '') return { raw, reason: 'it has no action' };
    const at = timestampMs(raw.created_at);
    if (at === undefined) return { raw, reason: 'its created_at is not Unix seconds, milliseconds or an ISO date' };
    const reason = nestingFault(raw);
    if (reason) return { raw, reason };

    const actor = actorOf(raw);
    const event = flatten(raw, actor);
    event.actor = actor;
    event.created_at = iso(at);
    const id = typeof raw.audit_log_id === 'number' ? String(raw.audit_log_id) : raw.audit_log_id;
    const hasNoId = typeof id !== 'string' || id === '';
    if (!hasNoId && id.length > MAX_ID_LENGTH) return { raw, reason: `its id is over ${MAX_ID_LENGTH} characters` };
    if (hasNoId) deriveId(event, at);
    else event.audit_log_id = id;
    return { raw, event: event as AuditEvent, at, derivedId: hasNoId };
  };
}

export function isBadRecord(result: LogEntry | BadRecord): result is BadRecord {
  return 'reason' in result;
}
