import type { Store } from '../../adapters/store/store';
import { DAY } from '../../lib/time';
import { folded, membersRemovedBy } from '../../model/access';
import { isAlertId } from '../../model/alert';
import { type AuditEvent, UNKNOWN_ACTOR } from '../../model/event';
import { isInForce } from '../../model/left-behind';
import { type Names, withNames } from '../../model/names';
import { bareSessionId, sessionOf } from '../../model/spellings';
import type { StoredAlert } from '../../model/stored/alert';
import type { MembershipChange } from '../../model/stored/usual';
import { findAlert } from '../on-call';
import { Habits } from './habits';
import { type Access, Ledger } from './ledger';
import { actorOf, type Directory, involves, type ReadEvents } from './person';
import { timeline, type TimelineEntry } from './timeline';

/** How far on either side of an alert its timeline reaches, unless a period is given. */
const AROUND_ALERT_MS = DAY;
/** Only an id of this form is taken for a session's without asking the log, since a service user can have any name. */
const SESSION_ID = /^devin-[0-9a-f]{12,}$/i;
/** An alert may name thousands. */
const MAX_DESCRIBED = 3;

export interface InvestigationDeps {
  store: Store;
  read: ReadEvents;
  /** The config's names for organizations. */
  orgs?: Names;
}

/** A person or a service user, as the whole of what was read shows them. */
export interface Identity {
  /** Such as `ada@example.com (user_1)`. */
  label: string;
  /** Their ids and names, in lower case. */
  names: Set<string>;
  isServiceUser: boolean;
  removal?: MembershipChange;
  /** Perhaps after the period. */
  lastActedAt: number | null;
  granted: Access[];
  received: Access[];
}

export interface Investigation {
  /** For people. */
  title: string;
  /** Whether the log names the subject at all. Otherwise `suggestion` may hold one that is spelt much like it. */
  known: boolean;
  suggestion: string;
  since: number;
  until: number;
  names: Names;
  /** The time of the first event that was read. */
  from?: number;
  /** Whether the archive was read from its start, and not only from `since`. */
  isWhole: boolean;
  alert?: StoredAlert;
  /** The first few of those whom the timeline follows, and how many more there are. */
  identities: Identity[];
  otherIdentities: number;
  habits: Habits;
  /** Whether the event is one of the alert's own, or of a session that is followed. */
  isCentral(event: AuditEvent): boolean;
  /** Reads the period again each time. */
  timeline(): AsyncIterable<TimelineEntry[]>;
  /** Undefined where the subject is nobody: a session, or an alert whose events name no one. */
  leftBehind?: { by: string; items: Access[]; undone: Access[] };
}

/** Whom and what a timeline follows. */
interface Subject {
  people: string[];
  sessions: string[];
  /** Those of `people` whose grants are listed, however old. Without any, those that all made in the period are. */
  leavers: string[];
  alert?: StoredAlert;
}

/**
 * Follows a person, a service user, a session or an alert. The archive is read twice: first to learn who is who and what
 * was granted and undone, and then for the timeline, which is never held in memory.
 */
export async function investigate(
  { store, read, orgs }: InvestigationDeps,
  query: string,
  asked: { since?: number; until?: number } = {},
): Promise<Investigation> {
  const subject = await subjectOf(store, query);
  const { alert } = subject;
  const period = periodOf(subject, asked);

  // Whatever the period, a grant may be older than it, and its undoing newer.
  const isWhole = subject.leavers.length > 0;
  const habits = new Habits();
  const ledger = await new Ledger(orgs).addAll(
    read({ since: isWhole ? 0 : period.since, until: subject.people.length > 0 ? Infinity : period.until }),
    (entry) => habits.add(entry),
  );
  const { directory } = ledger;
  const namesOf = (people: string[]): Set<string> => new Set(people.flatMap((who) => [...directory.namesOf(who)]));
  const people = namesOf(subject.people);
  const sessions = new Set(subject.sessions.map(sessionKey));
  const own = new Set(alert?.alert.events.map(({ audit_log_id }) => audit_log_id));
  const isKnown = !alert && directory.knows(query);
  const isCentral = (event: Partial<AuditEvent>): boolean =>
    own.has(event.audit_log_id ?? '') ||
    (!isKnown && sessions.size > 0 && sessions.has(sessionKey(sessionOf(event) ?? '')));
  const concerns = (event: Partial<AuditEvent>): boolean =>
    (people.size > 0 && involves(event, people)) || isCentral(event);

  const isSomeone = subject.people.length > 0 && (isKnown || alert !== undefined || ledger.mentions(people));
  const followed = isSomeone ? subject.people.flatMap((who) => apart(directory, who)) : [];
  const makers = isWhole ? subject.leavers : subject.people;
  const granted = ledger.grantedBy(namesOf(makers));
  const label = (who: string): string => labelOf(directory, who);
  return {
    title: alert ? withNames(alert.alert.summary, directory.names) : label(query),
    known: isSomeone || alert !== undefined,
    suggestion: directory.suggest(query),
    ...{ ...period, names: directory.names, from: ledger.from, isWhole, alert, habits, isCentral },
    identities: followed.slice(0, MAX_DESCRIBED).map((who) => identityOf(ledger, who)),
    otherIdentities: Math.max(0, followed.length - MAX_DESCRIBED),
    timeline: () => timeline({ store, read, concerns, period, alert }),
    leftBehind: isSomeone
      ? {
          by: makers.map(label).join(', '),
          items: granted.filter(isInForce),
          undone: granted.filter((each) => !isInForce(each)),
        }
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
    // By id, since another service user may have the same name.
    if (event.actor !== UNKNOWN_ACTOR) actors.add(event.user_email || actorOf(event).id || event.actor);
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

/** Service users that share a name are several identities. A person with several ids is one. */
function apart(directory: Directory, who: string): string[] {
  const ids = directory.idsOf(who);
  return ids.length > 1 && ids.every((id) => directory.isServiceUser(id)) ? ids : [who];
}

function identityOf(ledger: Ledger, who: string): Identity {
  const { directory } = ledger;
  const names = directory.namesOf(who);
  return {
    label: labelOf(directory, who),
    names,
    isServiceUser: [...names].some((name) => directory.isServiceUser(name)),
    removal: ledger.removalOf(names),
    lastActedAt: ledger.lastActOf(names),
    granted: ledger.grantedBy(names),
    received: ledger.grantedTo(names),
  };
}

/** A name, with the ids that it stands for. */
function labelOf(directory: Directory, who: string): string {
  const ids = directory.idsOf(who);
  return ids[0] === undefined ? who : `${directory.names[ids[0]]} (${ids.join(', ')})`;
}
