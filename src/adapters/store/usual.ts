import { shortHash } from '../../lib/hash';
import type { Doer, StoredProfile, Times } from '../../model/stored/usual';
import { decode, encode, expiring, type StoreContext } from './items';
import type { Key } from './table';

const profileKey = (id: string): Key => ({ pk: `profile#${shortHash(id, 24)}`, sk: 'profile' });
const doersPartition = (habit: string): string => `doers#${shortHash(habit, 24)}`;

/** What is usual: one profile for each identity, and under each habit one small item for each person who has it. */
export class UsualStore {
  constructor(private readonly context: StoreContext) {}

  async profiles(ids: string[]): Promise<StoredProfile[]> {
    return (await this.context.table.getMany(ids.map(profileKey))).map((item) => decode<StoredProfile>(item));
  }

  async doers(habit: string, limit: number): Promise<Doer[]> {
    const doers: Doer[] = [];
    for await (const item of this.context.table.query({ partition: doersPartition(habit), pageSize: limit })) {
      const [id, times] = decode<[string, Times]>(item);
      if (doers.push({ habit, id, times }) === limit) break;
    }
    return doers;
  }

  /** The doers go first: once a profile holds a habit, a retry no longer finds it new. */
  async save(profiles: StoredProfile[], doers: Doer[]): Promise<void> {
    const { context } = this;
    const keyOf = ({ habit, id }: Doer): Key => ({ pk: doersPartition(habit), sk: shortHash(id, 16) });
    await context.table.putMany(
      doers.map((doer) => encode(keyOf(doer), [doer.id, doer.times], expiring(context, 0, 'doers'))),
    );
    await context.table.putMany(
      profiles.map((each) => encode(profileKey(each.id), each, expiring(context, 0, 'profile'))),
    );
  }
}
