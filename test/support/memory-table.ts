import { TABLE } from '../../src/adapters/store/schema';
import {
  type Attributes,
  type IndexName,
  type Item,
  type Key,
  type Query,
  type Table,
} from '../../src/adapters/store/table';

const MAX_ITEM_BYTES = 400 * 1024;

function select(items: Iterable<Item>, sortKey: 'sk' | 'listAt', { from, to, descending }: Query): Item[] {
  const keyOf = (item: Item): string => item[sortKey] ?? '';
  const found = [...items].filter((item) => (!from || keyOf(item) >= from) && (!to || keyOf(item) <= to));
  found.sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
  return descending ? found.reverse() : found;
}

/** A table in memory, for simulations. One contract suite holds it and the real one to the same behaviour. */
export class MemoryTable implements Table {
  private readonly partitions = new Map<string, Map<string, Item>>();
  private readonly indexed = new Set<Item>();

  async get(key: Key): Promise<Item | undefined> {
    return this.find(key);
  }

  async getMany(keys: Key[]): Promise<Item[]> {
    return [...new Set(keys.flatMap((key) => this.find(key) ?? []))];
  }

  async replace(item: Item & { version: string }, expected: string | undefined): Promise<boolean> {
    const old = this.find(item);
    const allowed = old?.version === item.version || old?.version === expected;
    if (allowed) this.put(item);
    return allowed;
  }

  async putMany(items: Item[]): Promise<void> {
    items.forEach((item) => this.put(item));
  }

  async deleteMany(keys: Key[]): Promise<void> {
    keys.forEach((key) => this.delete(key));
  }

  async *query(query: Query): AsyncIterable<Item> {
    yield* select(this.partitions.get(query.partition)?.values() ?? [], 'sk', query);
  }

  async *queryIndex(name: IndexName, query: Query): AsyncIterable<Key & Attributes> {
    for (const { partitionKey, sortKey, include } of TABLE.indexes.filter((index) => index.name === name)) {
      const members = [...this.indexed].filter((item) => item[partitionKey] === query.partition);
      for (const item of select(members, sortKey, query)) {
        const projected = [partitionKey, sortKey, ...include].map((attribute) => [attribute, item[attribute]]);
        yield { pk: item.pk, sk: item.sk, ...(Object.fromEntries(projected) as Attributes) };
      }
    }
  }

  private find({ pk, sk }: Key): Item | undefined {
    return this.partitions.get(pk)?.get(sk);
  }

  private put(item: Item): void {
    const bytes = (value: unknown): number => Buffer.byteLength(String(value ?? ''));
    const size = Object.entries(item).reduce((sum, [name, value]) => sum + name.length + bytes(value), 0);
    if (size > MAX_ITEM_BYTES || bytes(item.pk) > 2048 || bytes(item.sk) > 1024)
      throw new Error('The table refused an item as too large.');
    this.delete(item);
    this.partitions.set(item.pk, (this.partitions.get(item.pk) ?? new Map<string, Item>()).set(item.sk, item));
    if (item.outbox ?? item.list) this.indexed.add(item);
  }

  private delete(key: Key): void {
    const old = this.find(key);
    if (old) this.indexed.delete(old);
    this.partitions.get(key.pk)?.delete(key.sk);
  }
}
