import { StoreError, type Table } from '../../../src/adapters/store/table';
import { toArray } from '../../../src/lib/lists';
import { startDynalite } from '../../support/dynalite';
import { MemoryTable } from '../../support/memory-table';
import { startService } from '../../support/services/server';

let dynamo: Awaited<ReturnType<typeof startDynalite>>;
beforeAll(async () => (dynamo = await startDynalite()));
afterAll(() => dynamo.close());

const item = (sk: string, more = {}) => ({ pk: 'p', sk, format: 1, body: '{}', ...more });
const many = (count: number, more = {}) =>
  Array.from({ length: count }, (_, n) => item(String(n).padStart(4, '0'), more));
const keysOf = async (items: AsyncIterable<{ sk: string }>) => (await toArray(items)).map(({ sk }) => sk);

describe.each([
  ['memory', async () => new MemoryTable()],
  ['DynamoDB', () => dynamo.newTable()],
])('the table in %s', (_, open: () => Promise<Table>) => {
  let table: Table;
  beforeEach(async () => (table = await open()));

  test('returns an item as it was put, and nothing for another key', async () => {
    const stored = item('a', { body: '"é 🔑"', expires: 12 });
    await table.putMany([stored]);
    expect(await table.get(stored)).toEqual(stored);
    expect(await table.get({ pk: 'p', sk: 'b' })).toBeUndefined();
  });

  test('lets one of many racing writers create an item', async () => {
    const won = await Promise.all(
      many(20).map(({ sk }) => table.replace(item('a', { version: sk }) as any, undefined)),
    );
    expect(won.filter(Boolean)).toHaveLength(1);
  });

  test('replaces only the version that was read, and takes its own write again', async () => {
    const write = (version: string, over?: string) => table.replace(item('a', { version }) as any, over);
    const results = [
      await write('1', '0'),
      await write('1'),
      await write('2', '0'),
      await write('2', '1'),
      await write('2', '1'),
      await write('3', '1'),
    ];
    expect(results).toEqual([false, true, false, true, true, false]);
  });

  test('lets one of many racing writers replace an item that was put with no version', async () => {
    await table.putMany([item('a')]);
    expect(await table.replace(item('a', { version: '2' }) as any, '1')).toBe(false);
    const won = await Promise.all(
      many(20).map(({ sk }) => table.replace(item('a', { version: sk }) as any, undefined)),
    );
    expect(won.filter(Boolean)).toHaveLength(1);
  });

  test('takes batches of any size, with repeated and absent keys', async () => {
    await table.putMany([...many(230), item('0001')]);
    await table.deleteMany([...many(30), item('0001')]);
    expect(await table.getMany([...many(300), item('0100')])).toHaveLength(200);
    expect(await table.getMany([])).toEqual([]);
  });

  test('queries one partition between inclusive bounds, either way', async () => {
    await table.putMany([item('c'), item('a'), item('d'), item('b'), item('b', { pk: 'other' })]);
    expect(await keysOf(table.query({ partition: 'p', from: 'b', to: 'c' }))).toEqual(['b', 'c']);
    expect(await keysOf(table.query({ partition: 'p', from: 'c' }))).toEqual(['c', 'd']);
    expect(await keysOf(table.query({ partition: 'p', to: 'c', descending: true, pageSize: 2 }))).toEqual([
      'c',
      'b',
      'a',
    ]);
    expect(await keysOf(table.query({ partition: 'p', from: 'c', to: 'b' }))).toEqual([]);
  });

  test('reads past the 1 MB of one reply', async () => {
    await table.putMany(many(12, { body: 'x'.repeat(200_000) }));
    expect(await keysOf(table.query({ partition: 'p' }))).toHaveLength(12);
    expect(await table.getMany(many(12))).toHaveLength(12);
  });

  test.each([
    ['an item over 400 KB', item('a', { body: 'x'.repeat(410 * 1024) })],
    ['a key over 1 KB', item('a'.repeat(1100))],
  ])('refuses %s, and not as an outage', async (_, refused) => {
    const error = await table.putMany([refused]).catch((thrown) => thrown);
    expect([error.message, error instanceof StoreError]).toEqual([expect.stringMatching(/too large/), false]);
  });

  test('indexes only the items that have the key, and only what is projected', async () => {
    const due = { outbox: 'outbox', due: '[1]' };
    await table.putMany([
      item('a', due),
      item('b', due),
      item('c', { list: 'l', listAt: '2' }),
      item('d', { list: 'l', listAt: '1' }),
    ]);
    await table.putMany([item('b')]);
    expect(await toArray(table.queryIndex('outbox', { partition: 'outbox' }))).toEqual([{ pk: 'p', sk: 'a', ...due }]);
    expect(await keysOf(table.queryIndex('alerts', { partition: 'l' }))).toEqual(['d', 'c']);
  });
});

test('sends again the part of a batch that DynamoDB left undone', async () => {
  // Does only the first five of each batch, as a throttled table may.
  const proxy = await startService(async ({ headers, body }) => {
    const request = JSON.parse(body);
    const asked = request.RequestItems.throttled;
    const undone = (asked.Keys ?? asked).splice(5);
    const { host: _host, 'content-length': _length, ...passed } = headers;
    const answer = await fetch(dynamo.url, { method: 'POST', headers: passed as any, body: JSON.stringify(request) });
    const left = asked.Keys
      ? { UnprocessedKeys: { throttled: { Keys: undone } } }
      : { UnprocessedItems: { throttled: undone } };
    return { status: 200, body: { ...((await answer.json()) as object), ...left } };
  });
  const table = await dynamo.newTable('throttled', proxy.url);
  await table.putMany(many(40));
  expect(await table.getMany(many(40))).toHaveLength(40);
  await proxy.close();
});
