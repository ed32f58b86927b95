import { randomUUID } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import { type Clock, DAY, SECOND } from '../../lib/time';
import { type Attributes, type Item, type Key, StoreError, type Table } from './table';

/** Raise it, with a migration, when a stored shape changes in a way that an older release cannot read. */
const FORMAT = 1;
const UPDATE_ATTEMPTS = 30;

export interface StoreContext {
  table: Table;
  clock: Clock;
  retentionDays: number;
  /** Names this process in the leases that it takes. */
  holder?: string;
  /** Lets a lease be taken early from a holder known to be dead. Only processes on one machine can know that. */
  isGone?: (holder: string) => boolean | Promise<boolean>;
  /** For the CLI on a stack: where its clock and a function's disagree, the function's is right. */
  doubtfulClock?: boolean;
}

export interface Versioned<T> {
  value: T;
  version: string | undefined;
}

export function encode(key: Key, value: unknown, attributes?: Attributes): Item {
  return { ...key, format: FORMAT, body: JSON.stringify(value), ...attributes };
}

export function decode<T>(item: Item): T {
  if (item.format > FORMAT)
    throw new StoreError('This state was written by a newer release. Upgrade devin-audit-alerts.');
  return JSON.parse(item.body) as T;
}

export function versioned<T>(item: Item): Versioned<T> {
  return { value: decode<T>(item), version: item.version };
}

/** Gzipped JSON, as text that an item can hold. */
export function pack(value: unknown): string {
  return gzipSync(JSON.stringify(value)).toString('base64');
}

export function unpack<T>(packed: string): T {
  return JSON.parse(gunzipSync(Buffer.from(packed, 'base64')).toString()) as T;
}

/** A time that sorts as text. */
export function timeKey(ms: number): string {
  return String(Math.max(0, Math.floor(ms))).padStart(15, '0');
}

/** Sorts after every key that starts with this prefix, since keys go on with `#` or `-`. */
export function endOf(prefix: string): string {
  return `${prefix}~`;
}

/** The partitions whose items do not follow `aws.retentionDays`, and for how many days each outlives its use. */
const OWN_DAYS = {
  /** So that a window can still span the start of a long outage. */
  inputs: 60,
  outline: 60,
  /** Less, since losing a baseline's oldest few periods only shifts a mean. */
  periods: 3,
  /** From an identity's last act: long enough for what is done once a year. */
  profile: 400,
  /** Longer than a doer goes on being counted. */
  doers: 130,
};

/** For an item that is kept for the retention period, or for its partition's own, once `afterMs` has passed. */
export function expiring(
  { clock, retentionDays }: StoreContext,
  afterMs = 0,
  partition?: keyof typeof OWN_DAYS,
): Attributes {
  const days = partition ? OWN_DAYS[partition] : retentionDays;
  return { expires: Math.ceil((clock.now() + afterMs + days * DAY) / SECOND) };
}

/** Whether the date at which an item of this partition expires depends on `aws.retentionDays`. */
export function followsRetention(pk: string): boolean {
  return !Object.hasOwn(OWN_DAYS, pk.replace(/#.*/s, ''));
}

export async function read<T>(table: Table, key: Key): Promise<Versioned<T> | undefined> {
  const item = await table.get(key);
  return item && versioned<T>(item);
}

/** The new version, or undefined if somebody else wrote first. */
export async function replace(table: Table, item: Item, expected: string | undefined): Promise<string | undefined> {
  const version = randomUUID();
  return (await table.replace({ ...item, version }, expected)) ? version : undefined;
}

/** Returns the value to store, or undefined to leave things as they are. It runs again if another writer got in. */
export type Change<T> = (current: T | undefined) => T | undefined | Promise<T | undefined>;

export interface UpdateOptions<T> {
  /** What the caller has just read, to save a read; null if it found nothing. */
  known?: Versioned<T> | null;
  attributes?: (value: T) => Attributes;
}

export async function update<T>(
  table: Table,
  key: Key,
  change: Change<T>,
  { known, attributes }: UpdateOptions<T> = {},
): Promise<Versioned<T> | undefined> {
  for (let attempt = 0; attempt < UPDATE_ATTEMPTS; attempt++) {
    const current = attempt === 0 && known !== undefined ? (known ?? undefined) : await read<T>(table, key);
    const value = await change(current?.value);
    if (value === undefined) return current;
    const version = await replace(table, encode(key, value, attributes?.(value)), current?.version);
    if (version) return { value, version };
  }
  throw new StoreError(`The item ${key.pk} kept changing under us.`);
}
