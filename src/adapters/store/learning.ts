import { shortHash } from '../../lib/hash';
import type { Definition, Learnt, SeenValue } from '../../model/stored/detector';
import { decode, encode, pack, unpack } from './items';
import type { Key, Table } from './table';

const SINCE: Key = { pk: 'first-seen', sk: 'learning' };
const REVISIONS: Key = { pk: 'revisions', sk: 'all' };
const MAX_DEFINITION_CHARACTERS = 350_000;

const valueKey = (value: string): Key => ({ pk: `first-seen#${shortHash(value, 24)}`, sk: 'owner' });
const definitionKey = (hash: string): Key => ({ pk: 'definitions', sk: hash });

/** Earlier releases stored only the first event's id. */
type StoredValue = string | (Omit<SeenValue, 'samples'> & { samples: string });

const opened = (stored: StoredValue): SeenValue =>
  typeof stored === 'string'
    ? { firstId: stored, samples: [], revision: 0 }
    : { ...stored, samples: unpack<SeenValue['samples']>(stored.samples) };

/** What the rules have learnt. None of it expires: a value that was forgotten would alert as new. */
export class LearningStore {
  constructor(private readonly table: Table) {}

  async read(): Promise<Learnt> {
    const items = await this.table.getMany([SINCE, REVISIONS]);
    const [since, revisions] = [SINCE, REVISIONS].map((key) => items.find(({ pk }) => pk === key.pk));
    return { since: since ? decode(since) : {}, revisions: revisions ? decode(revisions) : {} };
  }

  async write({ since, revisions }: Partial<Learnt>): Promise<void> {
    const items = [since && encode(SINCE, since), revisions && encode(REVISIONS, revisions)].flatMap(
      (item) => item ?? [],
    );
    if (items.length > 0) await this.table.putMany(items);
  }

  /** By hash. */
  async definitions(hashes: string[]): Promise<Map<string, Definition>> {
    const items = hashes.length > 0 ? await this.table.getMany([...new Set(hashes)].map(definitionKey)) : [];
    return new Map(items.map((item) => [item.sk, unpack<Definition>(decode<string>(item))]));
  }

  /** One that is too large for an item is left out. */
  async addDefinitions(definitions: [hash: string, definition: Definition][]): Promise<void> {
    const items = definitions
      .map(([hash, definition]) => encode(definitionKey(hash), pack(definition)))
      .filter(({ body }) => body.length <= MAX_DEFINITION_CHARACTERS);
    if (items.length > 0) await this.table.putMany(items);
  }

  /** Those of these values that a first-seen rule has seen. */
  async seenValues(values: string[]): Promise<Map<string, SeenValue>> {
    const items = new Map((await this.table.getMany(values.map(valueKey))).map((item) => [item.pk, item]));
    return new Map(
      values.flatMap((value) => {
        const item = items.get(valueKey(value).pk);
        return item ? [[value, opened(decode<StoredValue>(item))]] : [];
      }),
    );
  }

  async setSeenValues(values: Map<string, SeenValue>): Promise<void> {
    await this.table.putMany(
      [...values].map(([value, seen]) => encode(valueKey(value), { ...seen, samples: pack(seen.samples) })),
    );
  }
}
