import { chunks, toArray } from '../../lib/lists';
import { idBound, isAlertId, splitAlertId } from '../../model/alert';
import { isStampedAhead, withWaitsFrom } from '../../model/delivery';
import { withinItem } from '../../model/history';
import type { OutboxEntry, StoredAlert } from '../../model/stored/alert';
import {
  type Change,
  endOf,
  expiring,
  read,
  type StoreContext,
  timeKey,
  update,
  versioned,
  type Versioned,
} from './items';
import { outboxAttributes, outboxEntry, readOutbox } from './outbox';
import type { Attributes, Key } from './table';

/** An alert may hold 200 KB, and a function has 256 MB for all its destinations. */
export const ALERTS_PER_READ = 25;

const PARTITION = 'alerts#';

// An id is its key, so a group's alerts can be read consistently, with no index.
function keyOf(id: string): Key {
  const { group, rest } = splitAlertId(id);
  return { pk: PARTITION + group, sk: rest };
}

const idOf = ({ pk, sk }: Key): string => `${pk.slice(PARTITION.length)}-${sk}`;

/** An alert and its deliveries are one item, so no crash can come between them. */
export class AlertStore {
  constructor(private readonly context: StoreContext) {}

  async get(id: string): Promise<StoredAlert | undefined> {
    return isAlertId(id) ? (await read<StoredAlert>(this.context.table, keyOf(id)))?.value : undefined;
  }

  async getMany(ids: string[]): Promise<Versioned<StoredAlert>[]> {
    return (await this.context.table.getMany(ids.filter(isAlertId).map(keyOf))).map(versioned<StoredAlert>);
  }

  /** Those that exist, in this order, a few in memory at a time. */
  async *each(ids: string[]): AsyncIterable<StoredAlert> {
    for (const some of chunks(ids, ALERTS_PER_READ)) {
      const found = new Map((await this.getMany(some)).map(({ value }) => [value.alert.id, value]));
      yield* some.flatMap((id) => found.get(id) ?? []);
    }
  }

  /** A group's alerts whose first match fell between these times. */
  async inGroup(group: string, from: number, to: number): Promise<Versioned<StoredAlert>[]> {
    const query = { partition: PARTITION + group, from: idBound(from), to: endOf(idBound(to)) };
    return (await toArray(this.context.table.query(query))).map(versioned<StoredAlert>);
  }

  update(
    id: string,
    change: Change<StoredAlert>,
    known?: Versioned<StoredAlert> | null,
  ): Promise<Versioned<StoredAlert> | undefined> {
    const stamped: Change<StoredAlert> = async (stored) => {
      const changed = await change(stored);
      return (
        changed && withinItem({ ...changed, writtenAt: Math.max(changed.writtenAt ?? 0, this.context.clock.now()) })
      );
    };
    return update(this.context.table, keyOf(id), stamped, { known, attributes: (stored) => this.attributes(stored) });
  }

  /** Brings back the waits of an alert that was written by a clock that ran ahead. */
  async correctTimes(known: Versioned<StoredAlert>): Promise<Versioned<StoredAlert> | undefined> {
    const now = this.context.clock.now();
    if (!isStampedAhead(known.value, now)) return known;
    return this.update(known.value.alert.id, (stored) => stored && withWaitsFrom(now, stored), known);
  }

  /** Newest first, by when they were raised. */
  async *list({ since = 0, until }: { since?: number; until?: number } = {}): AsyncIterable<StoredAlert> {
    const to = until === undefined ? undefined : timeKey(until);
    // A kill can leave the embedded server with a second entry for an alert, from the try that failed.
    const listed = new Set<string>();
    let ids: string[] = [];
    for await (const key of this.context.table.queryIndex('alerts', {
      partition: 'alerts',
      from: timeKey(since),
      to,
      descending: true,
    })) {
      const id = idOf(key);
      if (listed.has(id)) continue;
      listed.add(id);
      if (ids.push(id) < ALERTS_PER_READ) continue;
      yield* this.each(ids);
      ids = [];
    }
    yield* this.each(ids);
  }

  /** All that is left to send, due now or later. It may lag, so it is a hint. */
  outbox(): Promise<OutboxEntry[]> {
    return readOutbox(this.context, idOf);
  }

  private attributes(stored: StoredAlert): Attributes {
    const listed = { list: 'alerts', listAt: `${timeKey(stored.raisedAt)}#${stored.alert.id}` };
    return { ...listed, ...outboxAttributes(outboxEntry(stored), expiring(this.context)) };
  }
}
