import { type Fields, isFields, mapText, parseJson } from '../lib/json';
import { truncate, valueText } from '../lib/text';
import type { AuditEvent } from './event';

const SAMPLE_BYTES = 8000;
/**
 * The fields that hold or quote a user's prompt, which may be the very secret that a guardrail caught: `user_message`
 * and `reasoning`, also as `userMessage`, `user.message`, `guardrail_reasoning` or `user_message_text`.
 */
const PROMPT = '(?:user[_. -]?messages?|reasoning)(?:_?(?:text|content|preview))?';
const PROMPT_PATH = new RegExp(`${PROMPT}(\\.|$)`, 'i');
const MAY_HOLD_PROMPT = /(message|reasoning)[\w.]*":|"_prompts":/i;
const WITHHELD = '(withheld)';
const PROMPT_IN_TEXT = new RegExp(`(${PROMPT})(?![\\w.]*":"\\(withheld\\)")[^]*`, 'i');
const ESSENTIAL_FIELDS = ['audit_log_id', 'action', 'created_at', 'actor'];

export const bytesOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value) ?? '');

/** Whether the name says that this field, or one that it lies in, holds a prompt. */
export const isWithheld = (path: string): boolean => PROMPT_PATH.test(path);

/**
 * A copy with prompts withheld at any depth; the value itself if it has none. An event may list more fields that hold
 * one under `_prompts`, as `withAliases` does, so that whoever shows the event needs no config.
 */
export function withoutPrompts<T extends object>(value: T, json = JSON.stringify(value)): T {
  if (!MAY_HOLD_PROMPT.test(json)) return value;
  let found = false;
  const copy = JSON.parse(json, (key, field: unknown) => {
    if (isWithheld(key)) return ((found = true), WITHHELD);
    if (!isFields(field)) return field;
    const { _prompts: listed } = field;
    const paths = Array.isArray(listed) ? listed.map(String) : [];
    if (Array.isArray(listed)) found = delete field._prompts;
    paths.push(...Object.keys(field).filter((inner) => !isWithheld(inner) && isWithheld(`${key}.${inner}`)));
    for (const path of paths) withhold(field, path);
    found ||= paths.length > 0;
    return field;
  }) as T;
  return found ? copy : value;
}

/** Wherever `fieldValue` would find the path, or a field inside it. */
function withhold(value: unknown, path: string): void {
  if (Array.isArray(value)) for (const element of value) withhold(element, path);
  if (!isFields(value)) return;
  for (const key of Object.keys(value)) {
    if (`${key}.`.startsWith(`${path}.`)) value[key] = WITHHELD;
    else if (path.startsWith(`${key}.`)) withhold(value[key], path.slice(key.length + 1));
  }
}

/** Values that were read from an event, by the path of each, with the event's prompts withheld. */
export function withoutPromptsOf({ _prompts }: Fields, values: Fields): Fields {
  return withoutPrompts(_prompts ? { ...values, _prompts } : values);
}

/** An unreadable record's JSON without prompts. It may be cut short, or hold more JSON in a string. */
export function recordWithoutPrompts(json: string): string {
  const record = parseJson(json);
  const text = typeof record === 'object' && record !== null ? JSON.stringify(withoutPrompts(record, json)) : json;
  return text.replace(PROMPT_IN_TEXT, `$1 ${WITHHELD}`);
}

/** Whether `sampleOf` took nothing from it. */
export function isWhole(sample: AuditEvent): boolean {
  return !sample._truncated && !JSON.stringify(sample).includes(`"${WITHHELD}"`);
}

/** Whether one field of a sample, as text, may not be as it was in the event. */
export function mayBeCut(sample: AuditEvent, text: string | undefined): boolean {
  return Boolean(text?.includes(WITHHELD) || (sample._truncated && (text === undefined || text.includes('…'))));
}

/** The event within a size, for rules to evaluate: its prompts stay, and so does the start of each long text. */
export function cutToFit(event: AuditEvent, maxBytes: number): AuditEvent {
  const cut = mapText(event, (text) => truncate(text, Math.floor(maxBytes / 20))) as AuditEvent;
  return bytesOf(cut) <= maxBytes ? { ...cut, _truncated: true } : sampleOf(event, maxBytes);
}

/** The event as an alert may carry it: without prompts, and with its largest fields shortened until it fits. */
export function sampleOf(event: AuditEvent, maxBytes = SAMPLE_BYTES): AuditEvent {
  const json = JSON.stringify(event);
  const sample = withoutPrompts(event, json);
  if ((sample === event ? Buffer.byteLength(json) : bytesOf(sample)) <= maxBytes) return sample;

  const rank = (name: string): number => (ESSENTIAL_FIELDS.includes(name) ? 0 : 1);
  const fields = Object.entries(sample).map(([name, value]) => ({ name, value, bytes: bytesOf(value) }));
  fields.sort((a, b) => rank(a.name) - rank(b.name) || a.bytes - b.bytes);
  const kept: [string, unknown][] = [['_truncated', true]];
  let room = maxBytes - 32;
  for (const { name, value, bytes } of fields) {
    const fits = bytes <= (rank(name) === 0 ? 1500 : room - name.length);
    const field: [string, unknown] = [name, fits ? value : truncate(valueText(value), 200)];
    if (bytesOf(field) > room) continue;
    room -= bytesOf(field);
    kept.push(field);
  }
  return Object.fromEntries(kept) as AuditEvent;
}
