// What someone granted that the log never shows undone. Changes are filed under topics, and the answer is worked out
// from those alone, so the order in which events arrived makes no difference.
import { iso } from '../lib/time';
import { ACCESS_KINDS, folded, isCredential, isNamed } from './access';
import { UNKNOWN_ACTOR } from './event';
import { phraseOf } from './phrases';
import type { AccessChange, Reference } from './stored/access';

/** Every change filed under a topic, each once. */
export type Filed = (topic: string) => AccessChange[];

/** A grant, and what became of it. */
export interface Standing {
  grant: AccessChange;
  /** Absent while it is in force. */
  undoneBy?: AccessChange;
  /** Why it may be gone all the same, where the log cannot tell. */
  doubt?: string;
}

// Topics are part of stored keys.
const madeBy = (name: string): string => `by ${folded(name)}`;
const unnamed = (kind: string): string => `unnamed ${kind}`;
const about = (...things: (Reference | undefined)[]): string[] =>
  things.flatMap((thing) => [thing?.id, thing?.name]).flatMap((text) => (text ? `about ${folded(text)}` : []));

/** A grant is found by who made it, and by its service user. What undoes one is found by whatever it names. */
export function topicsOf(change: AccessChange): string[] {
  const { effect, kind, id, holder, by } = change;
  if (effect !== 'grant') return [...new Set([...about(change, holder), ...(id || holder ? [] : [unnamed(kind)])])];
  const serviceUser = kind === 'service-user' ? change : kind === 'api-key' ? holder : undefined;
  return [...new Set([...by.map(madeBy), ...about(serviceUser)])];
}

/** The same on every reading of an event, and different for each of its changes. */
export const changeId = ({ eventId, effect, id, holder }: AccessChange): string =>
  JSON.stringify([eventId, effect, id, holder?.id]);

/** Changes by topic, in memory. */
export class ChangesByTopic {
  private readonly topics = new Map<string, AccessChange[]>();
  private readonly ids = new Set<string>();

  readonly get: Filed = (topic) => this.topics.get(topic) ?? [];

  /** A change may be added again. */
  add(change: AccessChange): void {
    if (this.ids.size === this.ids.add(changeId(change)).size) return;
    for (const topic of topicsOf(change)) {
      if (!this.topics.get(topic)?.push(change)) this.topics.set(topic, [change]);
    }
  }
}

export const oldestFirst = (a: AccessChange, b: AccessChange): number =>
  a.at - b.at || (changeId(a) < changeId(b) ? -1 : 1);

/** All that the person with these ids and emails granted, oldest first. */
export function grantsBy(names: Iterable<string>, filed: Filed): Standing[] {
  const found = [...names].flatMap((name) => filed(madeBy(name)));
  // One person can have two ids, which their email links.
  const emails = new Set(found.flatMap(({ by }) => by.filter((name) => name.includes('@'))));
  const grants = new Set([...found, ...[...emails].flatMap((email) => filed(madeBy(email)))]);
  return [...grants].sort(oldestFirst).map((grant) => standingOf(grant, filed));
}

export const isInForce = ({ undoneBy }: Standing): boolean => undoneBy === undefined;

/** What a member had left in force at the moment of their removal, with what has become of each since. */
export function leftAtRemoval(member: string, at: number, filed: Filed): Standing[] {
  const then = grantsBy([member], (topic) => filed(topic).filter((change) => change.at <= at));
  return then.filter(isInForce).map(({ grant }) => standingOf(grant, filed));
}

export function standingOf(made: AccessChange, filed: Filed): Standing {
  // One event may give a service user's id and another its name. Its creation has both.
  const creations = about(made.holder).flatMap((topic) => filed(topic).filter((each) => createsHolderOf(made, each)));
  const creation = creations.findLast(({ org, at }) => org === made.org && at <= made.at) ?? creations[0];
  const holder = made.holder && { id: made.holder.id ?? creation?.id, name: made.holder.name ?? creation?.name };
  const grant = { ...made, holder };
  const topics = [...(grant.kind === 'role' ? [] : about(grant)), ...about(holder), unnamed(grant.kind)];

  let undoneBy: AccessChange | undefined;
  let possible: AccessChange | undefined;
  for (const topic of topics) {
    for (const change of filed(topic)) {
      if (change.effect === 'grant' || !follows(change, grant) || (undoneBy && change.at > undoneBy.at)) continue;
      const isUndone = undoes(change, grant);
      if (isUndone) undoneBy = earlier(undoneBy, change);
      else if (isUndone === undefined) possible = earlier(possible, change);
    }
  }
  if (creation && grant.kind === 'api-key') undoneBy ??= lastKeyRevoked(grant, [...new Set(topics.flatMap(filed))]);
  return undoneBy ? { grant, undoneBy } : { grant, doubt: doubtAbout(grant, possible) };
}

const earlier = (a: AccessChange | undefined, b: AccessChange): AccessChange => (a && oldestFirst(a, b) < 0 ? a : b);

/** Undefined where the two have no part to compare. */
function same(a: Reference | undefined, b: Reference | undefined): boolean | undefined {
  if (a?.id && b?.id) return folded(a.id) === folded(b.id);
  return a?.name && b?.name ? folded(a.name) === folded(b.name) : undefined;
}

const createsHolderOf = (grant: AccessChange, change: AccessChange): boolean =>
  change.kind === 'service-user' && change.effect === 'grant' && same(change, grant.holder) === true;

/** v3 gives times to the second. Within one, only an id shows that the undoing came last. */
const follows = (change: AccessChange, grant: AccessChange): boolean =>
  change.at > grant.at || (change.at === grant.at && change.effect === 'undo' && !!grant.id && change.id === grant.id);

/** Undefined where the log cannot tell. */
function undoes(change: AccessChange, grant: AccessChange): boolean | undefined {
  const inOtherOrg = change.org && grant.org && change.org !== grant.org;
  const serviceUser = grant.kind === 'service-user' ? grant : grant.holder;
  // Two organizations may each have a service user of one name.
  if (change.kind === 'service-user' && same(change, serviceUser))
    return inOtherOrg && !(change.id && serviceUser?.id) ? undefined : true;
  if (change.kind !== grant.kind) return false;
  // That action is older than service users, and Devin does not say whether it reaches their keys.
  if (change.effect === 'undo-all') return grant.action.includes('service_user') ? undefined : true;
  if (change.id && grant.id) return same(change, grant);
  const sameHolder = same(change.holder, grant.holder);
  if (sameHolder === false) return false;
  if (grant.kind === 'role') return takesRole(change, grant) && sameHolder;
  return inOtherOrg && !isCredential(grant) ? false : same(change, grant);
}

/** Leaving the enterprise ends every role. Any other change holds for its own organization. */
const takesRole = (change: AccessChange, grant: AccessChange): boolean =>
  change.org === grant.org ||
  (change.org === undefined && change.effect === 'undo' && !/group|role/.test(change.action));

/** Of a service user whose whole life is in the log, keys need no ids: at some time as many were revoked as made. */
function lastKeyRevoked(grant: AccessChange, related: AccessChange[]): AccessChange | undefined {
  const ofHolder = related.filter(({ kind, holder }) => kind === 'api-key' && same(holder, grant.holder));
  // A revocation that names a key which the log never showed being made proves that some are missing from the count.
  const made = ofHolder.filter(({ effect }) => effect === 'grant');
  if (ofHolder.some((change) => made.every((key) => same(change, key) === false))) return undefined;
  const grantsFirst = (change: AccessChange): number => (change.effect === 'grant' ? 0 : 1);
  let live = 0;
  return ofHolder
    .sort((a, b) => a.at - b.at || grantsFirst(a) - grantsFirst(b))
    .find(({ effect, at }) => (live += effect === 'grant' ? 1 : -1) === 0 && at > grant.at);
}

export const day = (at: number): string => iso(at).slice(0, 10);

function doubtAbout(grant: AccessChange, possible: AccessChange | undefined): string | undefined {
  if (possible)
    return `It may be gone: on ${day(possible.at)} someone ${phraseOf(possible.action)}, and the log does not say which.`;
  if (!isNamed(grant)) return 'The log does not say which, so it cannot tell whether it was undone.';
  const isPersonal = grant.holder?.id !== undefined && grant.by.includes(folded(grant.holder.id));
  return isPersonal && grant.kind !== 'role' ? 'The log cannot tell whether it ends with the account.' : undefined;
}

export const referenceText = ({ id, name }: Reference = {}): string =>
  id && name ? `${name} (${id})` : (name ?? id ?? '');

/** Such as `API key deploy (key-1) for ci-bot (service-user-7)`. */
export function describeAccess(change: AccessChange): string {
  const { kind, holder, by } = change;
  const isOwn = kind !== 'role' && by.includes(folded(holder?.id ?? holder?.name));
  return [ACCESS_KINDS[kind]?.label ?? kind, referenceText(change), holder && !isOwn && `for ${referenceText(holder)}`]
    .filter(Boolean)
    .join(' ');
}

export function describeStanding({ grant, undoneBy, doubt }: Standing): string {
  const made = `${describeAccess(grant)}, ${grant.kind === 'role' ? 'granted' : 'made'} on ${day(grant.at)}.`;
  return [made, undoneBy ? describeUndoing(undoneBy) : doubt].filter(Boolean).join(' ');
}

export function describeUndoing({ actor, action, at }: AccessChange): string {
  return `Undone on ${day(at)}, when ${actor === UNKNOWN_ACTOR ? 'someone' : actor} ${phraseOf(action)}.`;
}
