import { shortHash } from '../../lib/hash';
import type { IncidentRef } from '../../model/stored/detector';
import { decode, encode, expiring, type StoreContext } from './items';
import type { Key } from './table';

const keyOf = (identity: string): Key => ({ pk: `incidents#${shortHash(identity, 24)}`, sk: 'latest' });

/** For each identity, the alerts that began its latest incidents, oldest first. Only the detector writes these. */
export class IncidentStore {
  constructor(private readonly context: StoreContext) {}

  async read(identities: string[]): Promise<Map<string, IncidentRef[]>> {
    const items = await this.context.table.getMany(identities.map(keyOf));
    const found = new Map(items.map((item) => [item.pk, decode<IncidentRef[]>(item)]));
    return new Map(identities.map((identity) => [identity, found.get(keyOf(identity).pk) ?? []]));
  }

  write(incidents: Map<string, IncidentRef[]>): Promise<void> {
    const attributes = expiring(this.context);
    return this.context.table.putMany(
      [...incidents].map(([identity, refs]) => encode(keyOf(identity), refs, attributes)),
    );
  }
}
