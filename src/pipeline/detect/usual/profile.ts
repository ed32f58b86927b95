import { DAY, floorTo } from '../../../lib/time';
import type { MembershipChange, Habit, StoredProfile, Times } from '../../../model/stored/usual';

/** How many times a stored list keeps after its first. An event can be that many periods late and be judged alike. */
const TIMES_KEPT = 10;
const CHANGES_KEPT = 40;
/** Of each sort. Past it a habit is not remembered, and so stays new. */
const MAX_HABITS = 500;

/** Adds a time, rounded down to its period. False if the list is as it was. */
export function addTime(times: Times, at: number, periodMs: number): boolean {
  const first = times[0] ?? Infinity;
  if (at < first) {
    times[0] = at;
    if (first < Infinity) addTime(times, first, periodMs);
    return true;
  }
  const period = periodMs === Infinity ? 0 : floorTo(at, periodMs);
  if (period <= first) return false;
  let place = times.length;
  while (times[place - 1]! > period) place--;
  if (times[place - 1] === period) return false;
  times.splice(place, 0, period);
  return true;
}

export const latestBefore = (times: Times, at: number): number | undefined => times.findLast((time) => time < at);

export const trimmed = (times: Times): Times => [...times.slice(0, 1), ...times.slice(1).slice(-TIMES_KEPT)];

/** What one identity has done, and what was done to its access. */
export class Profile {
  readonly id: string;
  readonly active: Times;
  readonly paged: Times;
  readonly actions: Map<string, Habit>;
  readonly orgs: Map<string, Habit>;
  readonly rules: Map<string, Habit>;
  /** Oldest first. */
  readonly changes: MembershipChange[];
  byName?: true;
  leavers?: string[];
  /** The days between the first and this one were trimmed from `active`. */
  private readonly activeKnownFrom: number;

  constructor(stored: Pick<StoredProfile, 'id'> & Partial<StoredProfile>) {
    this.id = stored.id;
    this.active = stored.active ?? [];
    this.paged = stored.paged ?? [];
    this.actions = new Map(stored.actions);
    this.orgs = new Map(stored.orgs);
    this.rules = new Map(stored.rules);
    this.changes = stored.changes ?? [];
    this.byName = stored.byName;
    this.leavers = stored.leavers;
    this.activeKnownFrom = this.active.length > TIMES_KEPT ? this.active[1]! : 0;
  }

  /** The habit of that name, begun now if there is room for it. */
  habit(habits: Map<string, Habit>, name: string): Habit | undefined {
    return habits.get(name) ?? (habits.size < MAX_HABITS ? habits.set(name, { times: [] }).get(name) : undefined);
  }

  /** False if the change was known. */
  addChange(change: MembershipChange): boolean {
    const { changes } = this;
    const place = changes.findLastIndex(({ at }) => at <= change.at) + 1;
    for (let index = place - 1; changes[index]?.at === change.at; index--) {
      if (changes[index]?.kind === change.kind && changes[index]?.org === change.org) return false;
    }
    changes.splice(place, 0, change);
    return true;
  }

  /** The end of the last day of activity before `at`'s own day and the day before it. Undefined if there was none. */
  activeUntil(at: number): number | undefined {
    const yesterday = floorTo(at, DAY) - DAY;
    const last = latestBefore(this.active, yesterday);
    if (last === undefined) return undefined;
    return yesterday <= this.activeKnownFrom ? at : floorTo(last, DAY) + DAY;
  }

  toStored(): StoredProfile {
    const listed = (habits: Map<string, Habit>): [string, Habit][] =>
      [...habits].map(([name, habit]) => [name, { ...habit, times: trimmed(habit.times) }]);
    return {
      id: this.id,
      active: trimmed(this.active),
      paged: trimmed(this.paged),
      actions: listed(this.actions),
      orgs: listed(this.orgs),
      rules: listed(this.rules),
      changes: this.changes.slice(-CHANGES_KEPT),
      byName: this.byName,
      leavers: this.leavers,
    };
  }
}
