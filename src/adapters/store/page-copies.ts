import type { Page, Queue } from '../../model/stored/collector';
import { endOf, expiring, type StoreContext, timeKey } from './items';
import { joinPieces, toPieces } from './pieces';
import type { Key } from './table';

export interface Copy extends Page {
  name: string;
  keys: Key[];
}

/** Whole copies, prompts and all, of pages that are on their way through the pipeline. */
export class PageCopyStore {
  constructor(private readonly context: StoreContext) {}

  async keep(queue: Queue, page: Page): Promise<Key[]> {
    const { entries, bad = [], timers = [] } = page;
    if (entries.length + bad.length + timers.length === 0) return [];
    // In the other queues the events are marked seen, so the copy is all that there is and must not expire.
    const attributes = queue === 'unfinished' ? expiring(this.context) : undefined;
    const items = toPieces(queue, `${timeKey(entries[0]?.at ?? timers[0]?.dueAt ?? 0)}-`, page, attributes);
    await this.context.table.putMany(items);
    return items.map(({ pk, sk }) => ({ pk, sk }));
  }

  /** Oldest events first, from after the copy of that name. Nothing rests on a half-written one, so it is dropped. */
  async *list(queue: Queue, after?: string): AsyncGenerator<Copy> {
    const items = this.context.table.query({ partition: queue, from: after && endOf(after), pageSize: 4 });
    for await (const { name, keys, value } of joinPieces<Page>(items)) {
      if (value) yield { ...value, name, keys };
      else await this.drop(keys);
    }
  }

  /** The time of the first event or timer in the queue, or Infinity. */
  async earliest(queue: Queue): Promise<number> {
    for await (const { sk } of this.context.table.query({ partition: queue, pageSize: 1 })) return parseInt(sk, 10);
    return Infinity;
  }

  drop(keys: Key[]): Promise<void> {
    return this.context.table.deleteMany(keys);
  }
}
