import { leavesOf } from '../lib/leaves';
import { truncate } from '../lib/text';
import type { Alert } from './alert';
import type { AuditEvent } from './event';

/** A name for each id of an organization or a user. */
export type Names = Record<string, string>;

/** The part of the config that names things. */
export interface Naming {
  /** Of the install. */
  name?: string;
  orgs?: Names;
}

/** An id as it stands in a sentence: `org-4f1c`, `okta|7`, `a.b@example.com`, but not the full stop after it. */
const WORD = /[\w|-]+(?:[.@][\w|-]+)*/g;

const isText = (value: unknown): value is string => typeof value === 'string' && value !== '';

/** Such as `target_user_id`, `member.id` and `data.user_id`. */
const USER_ID_FIELD = /(?<!service_?)(user|member|target)[._]?ids?$/i;

/** The ids that the config names so, if the field holds an organization's id. */
export function orgIdsNamed(field: string, name: string, orgs: Names = {}): string[] {
  if (!/org(ani[sz]ation)?[._]?ids?$/i.test(field) || Object.hasOwn(orgs, name)) return [];
  return Object.keys(orgs).filter((id) => orgs[id]?.toLowerCase() === name.toLowerCase());
}

export const isEmailForId = (field: string, value: string): boolean =>
  USER_ID_FIELD.test(field) && /^[^@|]+@[^@]+$/.test(value);

/** For a rule or a route that compares a field with a name which we print in place of its id. */
export function nameWarning(field: string, value: string, orgs?: Names): string | undefined {
  const ids = orgIdsNamed(field, value, orgs);
  if (ids.length > 0) return `"${value}" is only a name from orgs, and ${field} holds ids. Write ${ids.join(' and ')}.`;
  if (!isEmailForId(field, value)) return undefined;
  return `${field} holds ids, not addresses. \`devin-alerts search --user ${value}\` gives that person's id.`;
}

/** The ids that a message would show for want of a name: targets, and an actor who has no email. */
export function userIdsIn(events: AuditEvent[]): string[] {
  const ids = events.flatMap((event) =>
    leavesOf(event)
      .filter(([field, id]) => (field === 'user_id' ? id === event.actor : USER_ID_FIELD.test(field)))
      .flatMap(([, id]) => id),
  );
  return [...new Set(ids)].filter((id): id is string => typeof id === 'string' && /^\w.{0,199}$/.test(id));
}

/** Notes the names that an event tells. Devin gives a target by id alone, but an actor by both id and email. */
export function noteNames(event: AuditEvent, names: Map<string, string>): void {
  const { user_id, user_email, service_user_id, service_user_name } = event;
  noteName(user_id, user_email, names);
  noteName(service_user_id, service_user_name, names);
}

/** Storing a known name again would keep each event's copy of it alive, which slows a scan. */
function noteName(id: unknown, name: unknown, names: Map<string, string>): void {
  if (isText(id) && isText(name) && names.get(id) !== name) names.set(id, name);
}

/** Every name that is known: the config's for organizations, then `users` (those found elsewhere), then the events' own. */
export function knownNames({ orgs }: Naming, events: Iterable<AuditEvent> = [], users: Names = {}): Names {
  const logged = new Map<string, string>();
  for (const event of events) noteNames(event, logged);
  return { ...Object.fromEntries(logged), ...users, ...orgs };
}

/** The names for an alert's text. Those that were looked up in Devin outrank those that the log has shown. */
export function namesOfAlert(naming: Naming, { events, names }: Alert, lookedUp?: Names): Names {
  return knownNames(naming, events, { ...names, ...lookedUp });
}

/** The ids in an alert that its own events do not name. */
export function unnamedIn({ events }: Alert): string[] {
  const ids = userIdsIn(events);
  const own = ids.length > 0 ? knownNames({}, events) : {};
  return ids.filter((id) => !Object.hasOwn(own, id));
}

/** The alert, with `names` for those of these ids that the log has named. */
export function withLoggedNames(alert: Alert, ids: string[], logged: ReadonlyMap<string, string>): Alert {
  const found = ids.flatMap((id) => (logged.has(id) ? [[id, truncate(logged.get(id) ?? '', 200)] as const] : []));
  return found.length > 0 ? { ...alert, names: { ...alert.names, ...Object.fromEntries(found) } } : alert;
}

/** Text for people, with each whole id replaced by its name. People choose their own names, so escape it afterwards. */
export function withNames(text: string, names: Names): string {
  return text.replace(WORD, (word) => (Object.hasOwn(names, word) && names[word]) || word);
}

/** Those of `names` whose id is a value in the record, at any depth. */
export function namesIn(record: object, names: Names): Names {
  const ids = leavesOf(record).flatMap(([, value]) => value);
  return Object.fromEntries(ids.flatMap((id) => (isText(id) && Object.hasOwn(names, id) ? [[id, names[id]!]] : [])));
}

/** An alert's JSON as it leaves the product: every value as it was, and `install` and `names` where there are any. */
export function namedJson<T extends object>(
  record: T,
  naming: Naming,
  names = knownNames(naming),
): T & { install?: string; names?: Names } {
  const found = { ...(record as { names?: Names }).names, ...namesIn(record, names) };
  return {
    ...record,
    ...(naming.name && { install: naming.name }),
    ...(Object.keys(found).length > 0 && { names: found }),
  };
}
