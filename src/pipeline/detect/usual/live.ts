import type { Store } from '../../../adapters/store/store';
import { mapConcurrently } from '../../../lib/concurrency';
import { USUAL_KEY } from '../../../model/traits';
import type { LiveCall } from '../kinds/kind';
import type { Match } from '../match';
import { membershipOf } from './membership';
import { Profile, trimmed } from './profile';
import { applyRoutine, goesByPeers, isWeighed, ownHabit, type RoutineConfig } from './routine';
import { COMPANY, idOfActor, type Journal, MAX_COUNTED, nameOf, ruleHabit, Usual } from './usual';

/** The part of what is usual that one call of the detector needs, read from the table and written back. */
export class LiveUsual {
  private readonly journal: Journal = { profiles: new Set(), doers: new Map() };
  readonly usual = new Usual(this.journal);
  private readonly counted = new Set<string>();

  constructor(private readonly store: Store) {}

  /** Reads the profiles of all whom the page names, and takes in its events. */
  async notePage({ page, revisions }: LiveCall): Promise<void> {
    this.usual.since = revisions.startOf(USUAL_KEY);
    const subjects = page.flatMap(({ event }) => membershipOf(event, nameOf(event.action))?.subjects.map(nameOf) ?? []);
    await this.read([COMPANY, ...page.map(({ event }) => idOfActor(event)), ...subjects]);
    for (const timed of page) this.usual.note(timed);
  }

  /** Reads those of these profiles that it lacks. None may be changed before it is read, or the stored one is lost. */
  async read(ids: (string | undefined)[]): Promise<void> {
    const { usual } = this;
    const unread = [...new Set(ids)].filter((id): id is string => id !== undefined && !usual.profiles.has(id));
    if (unread.length === 0) return;
    for (const stored of await this.store.usual.profiles(unread)) usual.profiles.set(stored.id, new Profile(stored));
    for (const id of unread) usual.profile(id);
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
