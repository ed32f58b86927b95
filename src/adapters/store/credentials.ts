import { shortHash } from '../../lib/hash';
import { folded } from '../../model/access';
import { changeId, topicsOf } from '../../model/left-behind';
import type { AccessChange, Removal } from '../../model/stored/access';
import { decode, encode, expiring, type StoreContext, timeKey } from './items';

const partitionOf = (topic: string): string => `credentials#${shortHash(topic, 24)}`;
const removalsOf = (member: string): string => `removals#${shortHash(folded(member), 24)}`;

/**
 * The index of credentials: each creation and revocation, once under each of its topics. Items are only ever added, so
 * a write can be repeated and needs no read. They never expire, because a credential may not.
 */
export class CredentialStore {
  constructor(private readonly context: StoreContext) {}

  async add(changes: AccessChange[]): Promise<void> {
    const items = changes.flatMap((change) => {
      const sk = `${timeKey(change.at)}#${shortHash(changeId(change), 24)}`;
      return topicsOf(change).map((topic) => encode({ pk: partitionOf(topic), sk }, change));
    });
    if (items.length > 0) await this.context.table.putMany(items);
  }

  async *under(topic: string): AsyncIterable<AccessChange> {
    for await (const item of this.context.table.query({ partition: partitionOf(topic) }))
      yield decode<AccessChange>(item);
  }

  /** Keeps each removal under every member whom it names, in case a credential of theirs is read after it. */
  async addRemovals(removals: Removal[]): Promise<void> {
    const items = removals.flatMap((removal) => {
      const sk = `${timeKey(removal.at)}#${shortHash(`${removal.ruleId} ${removal.event.audit_log_id}`, 24)}`;
      const partitions = new Set(removal.members.map(removalsOf));
      return [...partitions].map((pk) => encode({ pk, sk }, { ...removal, members: [] }, expiring(this.context)));
    });
    if (items.length > 0) await this.context.table.putMany(items);
  }

  async *removalsSince(member: string, at: number): AsyncIterable<Removal> {
    for await (const item of this.context.table.query({ partition: removalsOf(member), from: timeKey(at) }))
      yield { ...decode<Removal>(item), members: [member] };
  }
}
