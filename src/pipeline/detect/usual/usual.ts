import { DAY } from '../../../lib/time';
import { type AuditEvent, identityOf, isServiceUser } from '../../../model/event';
import { EVERYDAY_ACTIONS } from '../../../model/everyday';
import { isGrave } from '../../../model/parts';
import type { Rule } from '../../../model/rule';
import type { Doer, Habit, MembershipChange, Times } from '../../../model/stored/usual';
import type { Timed } from '../match';
import { membershipOf } from './membership';
import { addTime, latestBefore, Profile } from './profile';

/** The profile of the company itself, which holds the additions that name nobody. */
export const COMPANY = '';
/** The habit that everyone has, so its doers are the company's people. */
export const ANYTHING = '*';
/** No count goes further, so that none reads more items than this. */
export const MAX_COUNTED = 2000;

/** Coarse, so that a habit is written about once a month. */
const ACTION_PERIOD_MS = 28 * DAY;
/** Someone who has not done a thing for this long, give or take a period, no longer counts among those who do. */
const RECENT_MS = 120 * DAY;
const STARTS_WORK = new Set(['login', 'create_session', 'search_query']);
const MAX_NAME = 100;
const ID_ENDING = 8;

/** Ids and actions are compared as rules compare them, whatever their case. */
export const nameOf = (text: string): string => text.slice(0, MAX_NAME).toLowerCase();

export const idOfActor = (event: AuditEvent): string | undefined => {
  const id = identityOf(event);
  return id && nameOf(id);
};

export const orgOf = ({ org_id }: AuditEvent): string | undefined => (org_id ? nameOf(String(org_id)) : undefined);

/**
 * Whether an event shows its actor at work. Three in four only continue a person's session, and leaving those out saves
 * a read of a profile for each.
 */
export const isActivity = (event: AuditEvent): boolean =>
  !EVERYDAY_ACTIONS.has(event.action) || STARTS_WORK.has(event.action) || isServiceUser(event);

export const ruleHabit = (ruleId: string): string => `rule ${ruleId}`;

/** What would page is a habit only if it is the same act each time. */
export const ownHabitName = ({ id, level }: Rule, { action }: AuditEvent): string =>
  isGrave(level) ? `${id} ${nameOf(action)}` : id;

/** What changed, for whoever stores it. */
export interface Journal {
  profiles: Set<Profile>;
  doers: Map<Times, Doer>;
}

/**
 * What is usual: who does what, where and since when, and how many people do each thing. Every answer is for a given
 * time, and ignores what came after it, so the order of events does not matter. It holds a whole log offline, and live
 * only the part that one page needs.
 */
export class Usual {
  /** From when the log has been watched without a break. */
  since = Infinity;
  readonly profiles = new Map<string, Profile>();
  private readonly doers = new Map<string, Map<string, Times>>();

  constructor(private readonly journal?: Journal) {}

  profile(id: string): Profile {
    return this.profiles.get(id) ?? this.profiles.set(id, new Profile({ id })).get(id)!;
  }

  /** The profile of whoever acted. An id is as a rule in lower case already, and is then found without a copy. */
  profileOf(event: AuditEvent): Profile | undefined {
    const identity = identityOf(event);
    return identity === undefined ? undefined : (this.profiles.get(identity) ?? this.profile(nameOf(identity)));
  }

  /** Takes in one event. False if it taught nothing new. */
  note({ event, at }: Timed): boolean {
    // Another product's record may have no action.
    if (typeof event.action !== 'string') return false;
    const action = nameOf(event.action);
    const changesAccess = this.noteAccess(event, action, at);
    const profile = isActivity(event) ? this.profileOf(event) : undefined;
    if (!profile) return changesAccess;

    const [org, isPerson] = [orgOf(event), !isServiceUser(event)];
    let isNews = addTime(profile.active, at, DAY);
    if (isNews && isPerson) this.noteHabit(profile, profile.actions, ANYTHING, at, ACTION_PERIOD_MS, ANYTHING);
    // Most events are people's everyday use, and remembering each kind of it would triple the writes.
    if (!isPerson || !EVERYDAY_ACTIONS.has(action)) {
      const counted = isPerson ? action : undefined;
      isNews = this.noteHabit(profile, profile.actions, action, at, ACTION_PERIOD_MS, counted, event) || isNews;
    }
    if (org) isNews = this.noteHabit(profile, profile.orgs, org, at, Infinity) || isNews;
    if (isNews) this.journal?.profiles.add(profile);
    return isNews || changesAccess;
  }

  /** Takes in that this event's actor raised an alert of this rule. False if it taught nothing new. */
  noteAlert(event: AuditEvent, rule: Rule, at: number): boolean {
    const id = idOfActor(event);
    if (id === undefined) return false;
    const profile = this.profile(id);
    const counted = isServiceUser(event) ? undefined : ruleHabit(rule.id);
    const isNews = this.noteHabit(profile, profile.rules, ownHabitName(rule, event), at, DAY, counted);
    if (isNews) this.journal?.profiles.add(profile);
    return isNews;
  }

  notePage(profile: Profile, at: number): void {
    if (addTime(profile.paged, at, 1)) this.journal?.profiles.add(profile);
  }

  /** What the store knows of a doer. What this page has taught is newer, and stays. */
  addDoer({ habit, id, times }: Doer): void {
    if (!this.doersOf(habit).has(id)) this.doersOf(habit).set(id, times);
  }

  /** How many people, but this one, had the habit at that time and had begun it before `begunBy`. */
  others(habit: string, id: string, at: number, begunBy = at): number {
    let count = 0;
    for (const [doer, times] of this.doersOf(habit)) {
      const counts = doer !== id && times[0]! < begunBy && (latestBefore(times, at) ?? 0) > at - RECENT_MS;
      if (counts && ++count === MAX_COUNTED) break;
    }
    return count;
  }

  /** What was done to the access of this identity, oldest first, whether the log named it by id or by `actor`. */
  changesTo(id: string, actor: string): MembershipChange[] {
    const own = this.profiles.get(id)?.changes ?? [];
    const named = this.profiles.get(COMPANY)?.byName && nameOf(actor) !== id && this.profiles.get(nameOf(actor));
    return named ? [...own, ...named.changes].sort((a, b) => a.at - b.at) : own;
  }

  private doersOf(habit: string): Map<string, Times> {
    return this.doers.get(habit) ?? this.doers.set(habit, new Map()).get(habit)!;
  }

  private noteHabit(
    profile: Profile,
    habits: Map<string, Habit>,
    name: string,
    at: number,
    periodMs: number,
    countedAs?: string,
    event?: AuditEvent,
  ): boolean {
    const habit = profile.habit(habits, name);
    if (!habit) return false;
    const { times } = habit;
    // Offline the kind itself keeps only the earliest candidate.
    if (event && this.journal && at < (times[0] ?? Infinity)) habit.event = event.audit_log_id.slice(-ID_ENDING);
    if (!addTime(times, at, periodMs)) return false;
    if (countedAs) {
      this.doersOf(countedAs).set(profile.id, times);
      this.journal?.doers.set(times, { habit: countedAs, id: profile.id, times });
    }
    return true;
  }

  private noteAccess(event: AuditEvent, action: string, at: number): boolean {
    const membership = membershipOf(event, action);
    if (!membership) return false;
    const [company, actorId] = [this.profile(COMPANY), idOfActor(event)];
    if (membership.byName && !company.byName) {
      company.byName = true;
      this.journal?.profiles.add(company);
    }
    for (const id of membership.admitsUnnamed ? [COMPANY] : membership.subjects.map(nameOf)) {
      const isOwn = id === actorId || id === nameOf(event.actor);
      const by =
        actorId && !isOwn && id !== COMPANY ? { id: actorId, actor: event.actor.slice(0, MAX_NAME) } : undefined;
      // Joining by a rule of the company's is not the joiner's own decision.
      const own = (isOwn && action !== 'automatic_join_event') || undefined;
      // Nobody earns a newcomer's leeway by promoting themselves.
      const kind = membership.kind === 'promoted' && isOwn ? 'added' : membership.kind;
      if (this.profile(id).addChange({ at, kind, org: membership.org ? orgOf(event) : undefined, by, own }))
        this.journal?.profiles.add(this.profile(id));
    }
    return true;
  }
}
