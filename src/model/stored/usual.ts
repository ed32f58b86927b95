/**
 * When something was done: the first time exactly, then the start of each later period that held it, oldest first.
 * That is the same list in whatever order the events come, and it can answer for any time, not only for now.
 */
export type Times = number[];

export interface Habit {
  times: Times;
  /** Of an action: the end of the first event's id, which tells that event from others of the same instant. */
  event?: string;
}

/** A change to an identity's access. */
export interface MembershipChange {
  at: number;
  kind: 'added' | 'promoted' | 'removed';
  /** Absent for the whole enterprise. */
  org?: string;
  by?: { id: string; actor: string };
  /** The identity did it to itself. */
  own?: true;
}

/** What one identity has done, and what was done to its access. */
export interface StoredProfile {
  id: string;
  /** By day. */
  active: Times;
  /** When it raised an alert of `high` or above. */
  paged: Times;
  actions: [string, Habit][];
  orgs: [string, Habit][];
  /** By day, under each rule's id. */
  rules: [string, Habit][];
  changes: MembershipChange[];
  /** Only on the company's own profile: some change has named its subject by address or name, and not by id. */
  byName?: true;
  /** Only on the company's own profile: a short hash of each of the latest leavers. */
  leavers?: string[];
}

/** One person who has a habit. Counting these says how common the habit is. */
export interface Doer {
  habit: string;
  id: string;
  times: Times;
}
