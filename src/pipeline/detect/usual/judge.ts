// Whether an event is unusual, as a rule's `alert.unusual` asks it, and the words that say why.
import { plural } from '../../../lib/text';
import { DAY, HOUR, MINUTE } from '../../../lib/time';
import { isServiceUser } from '../../../model/event';
import { EVERYDAY_ACTIONS } from '../../../model/everyday';
import type { Behaviours } from '../../../model/rule';
import type { MembershipChange, Habit } from '../../../model/stored/usual';
import { idOf, type Timed } from '../match';
import { removalInForce } from './membership';
import type { Profile } from './profile';
import { ANYTHING, COMPANY, idOfActor, isActivity, MAX_COUNTED, nameOf, orgOf, type Usual } from './usual';

/**
 * An identity that first shows up this long after it was added, or after the log began, is dormant and not new. By then
 * a monthly job has run.
 */
const DORMANT_MS = 35 * DAY;
/** For how long whoever added or promoted an identity is its sponsor. */
const SPONSOR_MS = 14 * DAY;
/** An identity that already works in this many organizations works wherever it is needed. */
const ROAMING_ORGS = 4;
/** The most people who may do a thing of rarity 3, 2 and 1: a share of all, or in a small company that many. */
const RARITIES = [
  { rarity: 3, share: 0.015, people: 1 },
  { rarity: 2, share: 0.08, people: 2 },
  { rarity: 1, share: 0.25, people: 2 },
];

/** Whoever has long done so many things that hardly anyone else does is taken for an administrator. */
const ADMINISTRATOR = { habits: 3, ageMs: 7 * DAY, share: 0.03, people: 3 };

type Conditions = Behaviours['unusual'];

/** The fields that a match's event gains. */
export interface Finding {
  unusual: string;
  rarity?: number;
  sponsor?: string;
}

function lengthOf(ms: number): string {
  if (ms >= 2 * DAY) return plural(Math.floor(ms / DAY), 'day');
  return ms >= 2 * HOUR ? plural(Math.floor(ms / HOUR), 'hour') : plural(Math.floor(ms / MINUTE), 'minute');
}

const byWhom = ({ by }: MembershipChange): string => (by ? ` by ${by.actor}` : '');

function isFirst(habit: Habit | undefined, timed: Timed): boolean {
  const first = habit?.times[0] ?? Infinity;
  return timed.at < first || (timed.at === first && idOf(timed).endsWith(habit?.event ?? ''));
}

/** What of the things that the rule asks about is new for this identity, as the start of a sentence. */
export function novelty({ new: asked = [] }: Conditions, profile: Profile, timed: Timed): string | undefined {
  const { event, at } = timed;
  const [action, org] = [nameOf(event.action), orgOf(event)];
  if (asked.includes('org_id') && org && isFirst(profile.orgs.get(org), timed)) {
    const earlier = [...profile.orgs.values()].filter(({ times }) => times[0]! < at - DAY);
    if (earlier.length < ROAMING_ORGS) return 'first time in this organization';
  }
  const isRemembered = isServiceUser(event) || !EVERYDAY_ACTIONS.has(action);
  return asked.includes('action') && isRemembered && isFirst(profile.actions.get(action), timed)
    ? 'first time'
    : undefined;
}

/** The change by which someone else brought this identity in. That someone answers for it. */
export const admissionIn = (changes: MembershipChange[]): MembershipChange | undefined =>
  changes.find(({ kind }) => kind !== 'removed');

/** Since when the identity has done nothing, leaving aside this day and the one before. */
function idleSince(usual: Usual, profile: Profile, changes: MembershipChange[], at: number): number {
  const activeUntil = profile.activeUntil(at);
  if (activeUntil !== undefined) return Math.max(activeUntil, usual.since);
  // Anyone never seen before may be the one whom an addition did not name.
  const additions = [...changes, ...usual.profile(COMPANY).changes].filter((change) => change.at <= at);
  return Math.max(usual.since, ...additions.map((change) => change.at));
}

/** Since when the log has known the identity. */
function knownSince(usual: Usual, profile: Profile, changes: MembershipChange[]): number {
  const first = profile.active[0] ?? Infinity;
  const before = idleSince(usual, profile, changes, first);
  return Math.max(usual.since, first - before >= DORMANT_MS ? before : first);
}

/** The sensitive actions that the identity has long done. */
export function settledActions({ actions }: Profile, at: number): string[] {
  const settled = [...actions].filter(([, { times }]) => times[0]! <= at - ADMINISTRATOR.ageMs);
  const sensitive = settled
    .map(([action]) => action)
    .filter((action) => action !== ANYTHING && !EVERYDAY_ACTIONS.has(action));
  return sensitive.length < ADMINISTRATOR.habits ? [] : sensitive;
}

function isAdministrator(usual: Usual, id: string, at: number, people: number): boolean {
  const few = Math.max(ADMINISTRATOR.people, ADMINISTRATOR.share * people);
  const rare = settledActions(usual.profile(id), at).filter((action) => usual.others(action, id, at) <= few);
  return rare.length >= ADMINISTRATOR.habits;
}

function commonness(usual: Usual, id: string, { event, at }: Timed): { share: number; rarity: number; text: string } {
  const action = nameOf(event.action);
  if (EVERYDAY_ACTIONS.has(action)) return { share: 1, rarity: 0, text: 'this is everyday use' };
  const others = usual.others(action, id, at);
  const people = Math.min(MAX_COUNTED, usual.others(ANYTHING, id, at) + (isServiceUser(event) ? 0 : 1));
  const all = `${people.toLocaleString('en-US')}${people === MAX_COUNTED ? ' or more' : ''}`;
  const count = others === 0 ? 'nobody else here does' : `${others} of ${all} people ${others === 1 ? 'does' : 'do'}`;
  const rarity = RARITIES.find((most) => others <= Math.max(most.people, most.share * people))?.rarity ?? 0;
  return {
    // One or two people are few in any company.
    share: others <= 2 ? 0 : others / people,
    // Administrators keep meeting rare tasks, so what another of them does is not rare for them.
    rarity: others > 0 && rarity > 0 && isAdministrator(usual, id, at, people) ? 0 : rarity,
    text: `${count} this`,
  };
}

/** Undefined unless every condition holds. What `usual` lacks counts as never having happened. */
export function judge(conditions: Conditions, usual: Usual, timed: Timed): Finding | undefined {
  const { learnMs, removed, idleMs, knownMs, doneBy } = conditions;
  const { event, at } = timed;
  const id = idOfActor(event);
  if (id === undefined || (learnMs > 0 && at < usual.since + learnMs)) return undefined;
  if (!isActivity(event) && (conditions.new || idleMs !== undefined || knownMs !== undefined)) return undefined;
  const profile = usual.profile(id);
  const changes = usual.changesTo(id, event.actor).filter((change) => change.at <= at);
  const reasons: string[] = [];

  if (removed) {
    const removal = removalInForce(changes, at, orgOf(event));
    if (!removal) return undefined;
    reasons.push(`removed${byWhom(removal)} ${lengthOf(at - removal.at)} earlier, and not added back`);
  }
  if (idleMs !== undefined) {
    const idleForMs = at - idleSince(usual, profile, changes, at);
    if (idleForMs < idleMs) return undefined;
    const without = isServiceUser(event) ? 'any activity' : 'a login, a new session or a search';
    reasons.push(`after ${lengthOf(idleForMs)} without ${without}`);
  }
  const knownForMs = at - knownSince(usual, profile, changes);
  if (conditions.new) {
    const first = novelty(conditions, profile, timed);
    if (!first) return undefined;
    reasons.push(knownForMs < DAY ? first : `${first}${first === 'first time' ? '' : ','} in ${lengthOf(knownForMs)}`);
  }
  if (knownMs !== undefined) {
    const by = admissionIn(changes)?.by;
    const ofSponsor = by && usual.changesTo(by.id, by.actor);
    const departure = ofSponsor && isServiceUser(event) && removalInForce(ofSponsor, at, ofSponsor.at(-1)?.org);
    const promotedAt = changes.findLast(({ kind }) => kind === 'promoted')?.at ?? -Infinity;
    // A leaver's service user has nobody left to vouch for what it does, however new it is.
    if (departure) reasons.push(`${by.actor} set it up, and was removed ${lengthOf(at - departure.at)} earlier`);
    else if (Math.min(knownForMs, at - promotedAt) < knownMs) return undefined;
  }

  // Adding a known colleague to one more organization plants nobody.
  const grant = changes.findLast(
    (change) =>
      change.by &&
      at - change.at < SPONSOR_MS &&
      (change.kind === 'promoted' || (change.kind === 'added' && change.at <= profile.active[0]!)),
  );
  if (grant && knownMs === undefined && !removed)
    reasons.push(`${grant.kind}${byWhom(grant)} ${lengthOf(at - grant.at)} earlier`);
  const common = doneBy === undefined ? undefined : commonness(usual, id, timed);
  if (common && common.share > doneBy!) return undefined;
  return {
    unusual: [...reasons, ...(common ? [common.text] : [])].join('; '),
    ...(common && { rarity: common.rarity }),
    ...(grant && { sponsor: grant.by?.actor }),
  };
}
