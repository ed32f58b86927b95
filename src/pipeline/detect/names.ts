// Devin names a removed member by id alone, and then no longer says whose id it was. So the detector remembers.
import type { NameStore } from '../../adapters/store/names';
import { messageOf } from '../../lib/errors';
import type { Log } from '../../lib/log';
import { type Clock, DAY, floorTo } from '../../lib/time';
import { noteNames, userIdsIn } from '../../model/names';
import type { Match, Timed } from './match';

/** No real id or address is longer. */
const MAX_LENGTH = 200;
/** For one page: ten requests. A message names only a few people. */
const MAX_READ = 1000;

function namesIn(page: Timed[]): Map<string, string> {
  const names = new Map<string, string>();
  for (const { event } of page) noteNames(event, names);
  return names;
}

/** A name is only a courtesy, so neither method throws. */
export class NameIndex {
  /** What this process has stored today. Storing a name again each day keeps it from expiring. */
  private stored = { day: 0, names: new Map<string, string>() };

  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** Gives the matches the names of their ids: from this page, which is not stored yet, and else from the table. */
  async attach(store: NameStore, page: Timed[], matches: Match[]): Promise<void> {
    const ids = userIdsIn([...new Set(matches.map(({ event }) => event))]);
    if (ids.length === 0) return;
    const names = new Map([...this.stored.names, ...namesIn(page)]);
    const missing = ids.filter((id) => !names.has(id)).slice(0, MAX_READ);
    const found = missing.length > 0 ? await store.read(missing).catch((error: unknown) => this.warn(error)) : [];
    for (const [id, name] of found ?? []) names.set(id, name);
    for (const match of matches) match.names = names;
  }

  async save(store: NameStore, page: Timed[]): Promise<void> {
    const day = floorTo(this.clock.now(), DAY);
    if (day !== this.stored.day) this.stored = { day, names: new Map() };
    const { names } = this.stored;
    const fresh = [...namesIn(page)].filter(
      ([id, name]) => names.get(id) !== name && Math.max(id.length, name.length) <= MAX_LENGTH,
    );
    try {
      if (fresh.length > 0) await store.add(fresh);
      for (const [id, name] of fresh) names.set(id, name);
    } catch (error) {
      this.warn(error);
    }
  }

  private warn(error: unknown): undefined {
    this.log.warn(`Messages may show an id in place of a name: ${messageOf(error)}`);
    return undefined;
  }
}
