import { shortHash } from '../../lib/hash';
import { decode, encode, expiring, type StoreContext } from './items';
import type { Key } from './table';

const keyOf = (id: string): Key => ({ pk: `names#${shortHash(id, 24)}`, sk: 'name' });

type Named = [id: string, name: string];

/** The email or name that the log last gave with each id. */
export class NameStore {
  constructor(private readonly context: StoreContext) {}

  async read(ids: string[]): Promise<Named[]> {
    return (await this.context.table.getMany(ids.map(keyOf))).map(decode<Named>);
  }

  async add(names: Named[]): Promise<void> {
    await this.context.table.putMany(names.map((named) => encode(keyOf(named[0]), named, expiring(this.context))));
  }
}
