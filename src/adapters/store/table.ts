import { ExplainedError } from '../../lib/errors';
import type { Clock } from '../../lib/time';
import { hasLapsed } from '../../model/timeouts';
import type { TABLE } from './schema';

export interface Key {
  pk: string;
  sk: string;
}

/** What the indexes and the time to live read. */
export interface Attributes {
  /** Unix seconds. No decision rests on it: it only bounds the bill. */
  expires?: number;
  outbox?: string;
  due?: string;
  list?: string;
  listAt?: string;
}

export interface Item extends Key, Attributes {
  format: number;
  /** JSON. */
  body: string;
  /** New on every conditional write. */
  version?: string;
}

export interface Query {
  partition: string;
  /** Bounds on the sort key, both inclusive. */
  from?: string;
  to?: string;
  descending?: boolean;
  /** How many to fetch at a time, for a reader that stops early. */
  pageSize?: number;
}

export type IndexName = (typeof TABLE.indexes)[number]['name'];

/** The little that we ask of DynamoDB. Reads of the table are consistent; an index may lag. Batches are not atomic. */
export interface Table {
  get(key: Key): Promise<Item | undefined>;
  /** Those that exist, in any order. */
  getMany(keys: Key[]): Promise<Item[]>;
  /**
   * Writes only if the stored version is the expected one; else false. A missing item has no version, and nor has an
   * item from `putMany`, which is how release 0.1.0 wrote its silences.
   */
  replace(item: Item & { version: string }, expected: string | undefined): Promise<boolean>;
  putMany(items: Item[]): Promise<void>;
  deleteMany(keys: Key[]): Promise<void>;
  query(query: Query): AsyncIterable<Item>;
  queryIndex(index: IndexName, query: Query): AsyncIterable<Key & Attributes>;
}

/** The table did not answer. Nothing is wrong with the work itself, so it can be tried again. */
export class StoreError extends ExplainedError {}

export function keyText({ pk, sk }: Key): string {
  return `${pk}\n${sk}`;
}

/**
 * A table that takes no write from `until` on. A process that was suspended past the end of its lease would otherwise
 * go on to write what it had decided, over the work of the run that took its place.
 */
export function fencedTable(table: Table, clock: Clock, until: number): Table {
  async function inTime<T>(write: () => Promise<T>): Promise<T> {
    if (hasLapsed(until, clock.now()))
      throw new StoreError('This run outlasted its lease. The next poll does its work again.');
    return write();
  }
  return {
    get: (key) => table.get(key),
    getMany: (keys) => table.getMany(keys),
    query: (query) => table.query(query),
    queryIndex: (index, query) => table.queryIndex(index, query),
    replace: (item, expected) => inTime(() => table.replace(item, expected)),
    putMany: (items) => inTime(() => table.putMany(items)),
    deleteMany: (keys) => inTime(() => table.deleteMany(keys)),
  };
}
