import type { Store } from '../../../adapters/store/store';
import { mapConcurrently } from '../../../lib/concurrency';
import { shortHash } from '../../../lib/hash';
import type { AuditEvent } from '../../../model/event';
import type { Match, Timed } from '../match';
import { membershipOf } from './membership';
import { Profile, trimmed } from './profile';
import { applyRoutine, goesByPeers, isWeighed, ownHabit, type RoutineConfig } from './routine';
import { COMPANY, idOfActor, isActivity, type Journal, MAX_COUNTED, nameOf, ruleHabit, Usual } from './usual';

/** An earlier leaver is still caught at a login, a new session, a search or anything sensitive. */
const MAX_LEAVERS = 2000;

const leaverHash = (name: string): string => shortHash(nameOf(name), 6);

/** The part of what is usual that one call of the detector needs, read from the table and written back. */
export class LiveUsual {
  private readonly journal: Journal = { profiles: new Set(), doers: new Map() };
  readonly usual = new Usual(this.journal);
  private readonly known = new Set<string>();
  private leavers = new Set<string>();
  private readonly counted = new Set<string>();

  constructor(private readonly store: Store) {}

  /** Reads the profiles of all whom the page names, and takes in its events. */
  async notePage(page: Timed[], since: number): Promise<void> {
    this.usual.since = since;
    const memberships = page.flatMap(({ event }) => membershipOf(event, nameOf(event.action)) ?? []);
    const actors = page.filter(({ event }) => isActivity(event)).map(({ event }) => idOfActor(event));
    await this.read([COMPANY, ...actors, ...memberships.flatMap(({ subjects }) => subjects.map(nameOf))]);
    for (const timed of page) this.usual.note(timed);

    const company = this.usual.profile(COMPANY);
    const leavers = memberships.flatMap(({ kind, subjects }) => (kind === 'removed' ? subjects.map(leaverHash) : []));
    this.leavers = new Set([...(company.leavers ?? []), ...leavers]);
    if (this.leavers.size === (company.leavers?.length ?? 0)) return;
    company.leavers = [...this.leavers].slice(-MAX_LEAVERS);
    this.journal.profiles.add(company);
  }

  /** Whether this event's actor is worth a read of their profile. */
  mayBeUnusual(event: AuditEvent): boolean {
    return (
      isActivity(event) || [idOfActor(event) ?? '', event.actor].some((name) => this.leavers.has(leaverHash(name)))
    );
  }

  /** Reads those of these profiles that it lacks. None may be changed before it is read, or the stored one is lost. */
  async read(ids: (string | undefined)[]): Promise<void> {
    const unread = ids.filter((id): id is string => id !== undefined && this.known.size < this.known.add(id).size);
    if (unread.length === 0) return;
    for (const stored of await this.store.usual.profiles(unread))
      this.usual.profiles.set(stored.id, new Profile(stored));
  }

  /** Reads what the log has said of these identities by address or name, if it ever does so. */
  readByName(actors: string[]): Promise<void> {
    return this.read(this.usual.profiles.get(COMPANY)?.byName ? actors.map(nameOf) : []);
  }

  async readDoers(habits: string[]): Promise<void> {
    const unread = habits.filter((habit) => this.counted.size < this.counted.add(habit).size);
    const lists = await mapConcurrently(unread, (habit) => this.store.usual.doers(habit, MAX_COUNTED + 1));
    for (const doer of lists.flat()) this.usual.addDoer(doer);
  }

  async applyRoutine(matches: Match[], config: RoutineConfig): Promise<Match[]> {
    await this.read(matches.filter(isWeighed).map(({ event }) => idOfActor(event)));
    if (config.rules.routine === 'lower') {
      const open = matches.filter((match) => goesByPeers(match.rule) && !ownHabit(this.usual, match));
      await this.readDoers(open.map(({ rule }) => ruleHabit(rule.id)));
    }
    return applyRoutine(this.usual, matches, config);
  }

  async save(): Promise<void> {
    const { profiles, doers } = this.journal;
    if (profiles.size === 0) return;
    await this.store.usual.save(
      [...profiles].map((profile) => profile.toStored()),
      [...doers.values()].map((doer) => ({ ...doer, times: trimmed(doer.times) })),
    );
  }
}
