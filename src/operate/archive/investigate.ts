import type { Store } from '../../adapters/store/store';
import { DAY } from '../../lib/time';
import { accessChangesOf, folded, membersRemovedBy } from '../../model/access';
import { isAlertId } from '../../model/alert';
import { type AuditEvent, UNKNOWN_ACTOR } from '../../model/event';
import { ChangesByTopic, grantsBy, isInForce, type Standing } from '../../model/left-behind';
import { type Names, withNames } from '../../model/names';
import { bareSessionId, sessionOf } from '../../model/spellings';
import type { StoredAlert } from '../../model/stored/alert';
import { findAlert } from '../on-call';
import { Directory, involves, type ReadEvents } from './person';
import { timeline, type TimelineEntry } from './timeline';

/** How far on either side of an alert its timeline reaches, unless a period is given. */
const AROUND_ALERT_MS = DAY;
/** Only an id of this form is taken for a session's without asking the log, since a service user can have any name. */
const SESSION_ID = /^devin-[0-9a-f]{12,}$/i;

export interface InvestigationDeps {
  store: Store;
  read: ReadEvents;
  /** The config's names for organizations. */
  orgs?: Names;
}

export interface Leftover extends Standing {
  /** For a service user or its credential: when it last acted, or null if the archive never shows it acting. */
  lastActedAt?: number | null;
}

export interface Investigation {
  /** For people, such as `ada@example.com (user_1)`. */
  title: string;
  /** Whether the log names the subject at all. Otherwise `suggestion` may hold one that is spelt much like it. */
  known: boolean;
  suggestion: string;
  since: number;
  until: number;
  names: Names;
  /** Reads the period again each time. */
  timeline(): AsyncIterable<TimelineEntry[]>;
  /** Undefined where the subject is nobody: a session, or an alert whose events name no one. */
  leftBehind?: {
    by: string;
    items: Leftover[];
    /** The time of the first event that was read, and whether that is the archive's first. */
    from?: number;
    isWhole: boolean;
  };
}

/** Whom and what a timeline follows. */
interface Subject {
  people: string[];
  sessions: string[];
  /** Those of `people` whose every grant counts, however old. Of the others, only those made in the period do. */
  leavers: string[];
  alert?: StoredAlert;
}

/**
 * Follows a person, a service user, a session or an alert. The archive is read twice: first to learn who is who and what
 * was granted and undone, and then for the timeline, which is never held in memory.
 */
export async function investigate(
  deps: InvestigationDeps,
  query: string,
  asked: { since?: number; until?: number } = {},
): Promise<Investigation> {
  const { store, read } = deps;
  const subject = await subjectOf(store, query);
  const period = periodOf(subject, asked);

  // Whatever the period, a grant may be older than it, and its undoing newer.
  const isWhole = subject.leavers.length > 0;
  const past = await readPast(deps, {
    since: isWhole ? 0 : period.since,
    until: subject.people.length > 0 ? Infinity : period.until,
  });
  const { directory } = past;
  const namesOf = (people: string[]): Set<string> => new Set(people.flatMap((who) => [...directory.namesOf(who)]));
  const people = namesOf(subject.people);
  const sessions = new Set(subject.sessions.map(sessionKey));
  const own = new Set(subject.alert?.alert.events.map(({ audit_log_id }) => audit_log_id));
  const isKnown = !subject.alert && directory.knows(query);
  const concerns = (event: Partial<AuditEvent>): boolean =>
    own.has(event.audit_log_id ?? '') ||
    (people.size > 0 && involves(event, people)) ||
    (!isKnown && sessions.size > 0 && sessions.has(sessionKey(sessionOf(event) ?? '')));

  const makers = isWhole ? subject.leavers : subject.people;
  const left = grantsBy(namesOf(makers), past.changes.get).filter(isInForce);
  const label = (who: string): string => labelOf(directory, who);
  return {
    title: subject.alert ? withNames(subject.alert.alert.summary, directory.names) : label(query),
    known: isKnown || subject.alert !== undefined,
    suggestion: directory.suggest(query),
    ...period,
    names: directory.names,
    timeline: () => timeline({ store, read, concerns, period, alert: subject.alert }),
    leftBehind:
      makers.length > 0 && (isKnown || subject.alert || left.length > 0 || past.isNamed(query))
        ? { by: makers.map(label).join(', '), items: left.map(past.withLastUse), from: past.from, isWhole }
        : undefined,
  };
}

const sessionKey = (id: string): string => bareSessionId(folded(id));

async function subjectOf(store: Store, query: string): Promise<Subject> {
  if (SESSION_ID.test(query)) return { people: [], sessions: [query], leavers: [] };
  if (!isAlertId(query)) return { people: [query], sessions: [query], leavers: [query] };

  const alert = await findAlert(store, query);
  const [actors, sessions, leavers] = [new Set<string>(), new Set<string>(), new Set<string>()];
  for await (const event of store.matches.eventsOf(alert)) {
    if (event.actor !== UNKNOWN_ACTOR) actors.add(event.actor);
    const session = sessionOf(event);
    if (session) sessions.add(session);
    for (const member of membersRemovedBy(event)) leavers.add(member);
  }
  return { people: [...actors, ...leavers], sessions: [...sessions], leavers: [...leavers], alert };
}

function periodOf({ alert: stored }: Subject, { since, until }: { since?: number; until?: number }): Period {
  if (!stored) return { since: since ?? 0, until: until ?? Infinity };
  const [first, last] = [Date.parse(stored.alert.first_at), Date.parse(stored.alert.last_at)];
  const end = since === undefined ? last + AROUND_ALERT_MS : Infinity;
  return { since: since ?? Math.max(0, first - AROUND_ALERT_MS), until: until ?? end };
}

type Period = Parameters<ReadEvents>[0];

interface Past {
  directory: Directory;
  changes: ChangesByTopic;
  from?: number;
  /** Whether it is an actor's only name, or names someone whose access changed. */
  isNamed(who: string): boolean;
  withLastUse(left: Standing): Leftover;
}

async function readPast({ read, orgs }: InvestigationDeps, period: Period): Promise<Past> {
  const directory = new Directory(orgs);
  const changes = new ChangesByTopic();
  const [byId, byName] = [new Map<string, number>(), new Map<string, number>()];
  const named = new Set<string>();
  let from: number | undefined;
  for await (const batch of read(period)) {
    for (const { event, at } of batch) {
      from ??= at;
      directory.add(event);
      named.add(event.actor);
      if (event.service_user_id) byId.set(folded(event.service_user_id), at);
      if (event.service_user_name) byName.set(folded(event.service_user_name), at);
      for (const change of accessChangesOf(event)) {
        changes.add(change);
        named.add(change.holder?.id ?? change.holder?.name ?? event.actor);
      }
    }
  }

  function withLastUse(left: Standing): Leftover {
    const { grant } = left;
    const { id, name } = (grant.kind === 'service-user' ? grant : grant.holder) ?? {};
    const lastActedAt = id ? byId.get(folded(id)) : byName.get(folded(name));
    const isServiceUser = /^(service-user|api-key|federated-credential)$/.test(grant.kind) && (id ?? name);
    return { ...left, lastActedAt: lastActedAt ?? (isServiceUser ? null : undefined) };
  }
  const isNamed = (who: string): boolean => [...named].some((name) => folded(name) === folded(who));
  return { directory, changes, from, isNamed, withLastUse };
}

/** A name, with the ids that it stands for. */
function labelOf(directory: Directory, who: string): string {
  const names = directory.namesOf(who);
  const ids = Object.keys(directory.names).filter((id) => names.has(folded(id)));
  return ids[0] === undefined ? who : `${directory.names[ids[0]]} (${ids.join(', ')})`;
}
