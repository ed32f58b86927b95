import { gunzipSync, gzipSync } from 'node:zlib';
import { compareEntries, inOrder } from '../../../src/adapters/archive/in-order';
import { S3Bucket } from '../../../src/adapters/archive/s3-bucket';
import { writeArchive } from '../../../src/adapters/archive/write';
import { DAY, HOUR } from '../../../src/lib/time';
import type { LogEntry } from '../../../src/model/event';
import { createNormalizer } from '../../../src/model/normalize';
import { anEntry, keysOf, readAll } from '../../support/archive';
import { T0 } from '../../support/events';
import { startS3 } from '../../support/s3';
import fc from 'fast-check';

let s3: Awaited<ReturnType<typeof startS3>>;
let bucket: S3Bucket;
beforeEach(async () => {
  s3 = await startS3({ pageSize: 50 });
  bucket = new S3Bucket(s3.client, 'archive');
});
afterEach(() => s3.close());

const entry = (audit_log_id: string, at: number) => anEntry({ audit_log_id, at });

test('entries come back as they were written', async () => {
  const entries = [
    entry('a', T0),
    createNormalizer()({ action: 'login', created_at: T0 + 1, note: 'é\n😀' }) as LogEntry,
  ];
  await writeArchive(bucket, entries);
  expect((await readAll(bucket)).entries).toMatchObject(entries);
});

test('retried pages that overlap differently give each event once, in time order', async () => {
  const [a, b, c, d] = [entry('a', T0), entry('b', T0), entry('c', T0 + HOUR), entry('d', T0 + DAY)];
  for (const page of [[d, b], [a, b, c], [c, d], [a]]) await writeArchive(bucket, page);
  expect((await readAll(bucket)).ids).toEqual(['a', 'b', 'c', 'd']);
});

test('a period includes its start and not its end', async () => {
  await writeArchive(bucket, [entry('a', T0 - 1), entry('b', T0), entry('c', T0 + HOUR - 1), entry('d', T0 + HOUR)]);
  expect((await readAll(bucket, { since: T0, until: T0 + HOUR })).ids).toEqual(['b', 'c']);
});

test("one day out of a year opens only that day's objects, after one listing", async () => {
  await writeArchive(
    bucket,
    Array.from({ length: 365 }, (_, day) => entry(`day-${day}`, T0 + day * DAY)),
  );
  s3.requests.length = 0;
  const since = T0 + 100 * DAY - 12 * HOUR;
  expect((await readAll(bucket, { since, until: since + DAY })).ids).toEqual(['day-100']);
  expect(s3.requests).toEqual(['LIST', expect.stringContaining('GET events/day=2026-06-10/')]);
});

test.each<[string, (body: Buffer) => Buffer, string]>([
  ['cut short', (body) => body.subarray(0, -10), 'cannot be unzipped'],
  ['emptied', () => Buffer.alloc(0), 'cannot be unzipped'],
  ['not gzip', () => Buffer.from('<html>'), 'cannot be unzipped'],
  ['edited', (body) => gzipSync(gunzipSync(body).toString().replaceAll('ada', 'bob')), 'not what was written'],
])('an object that is %s is named, and the rest are read', async (_how, damage, reason) => {
  for (const each of [entry('a', T0), entry('b', T0 + 1), entry('c', T0 + 2)]) await writeArchive(bucket, [each]);
  const [, key] = await keysOf(bucket);
  s3.objects.set(key, damage(s3.objects.get(key)!));
  expect(await readAll(bucket)).toMatchObject({ ids: ['a', 'c'], damaged: { [key]: expect.stringContaining(reason) } });
});

test('an object under a name of its own is read if it holds archived events', async () => {
  await writeArchive(bucket, [entry('a', T0)]);
  const line = JSON.stringify(entry('b', T0 - 1));
  s3.objects.set('events/day=2026-03-02/copy.jsonl.gz', gzipSync(`${line}\r\n`));
  s3.objects.set('events/day=2026-03-02/other.jsonl.gz', gzipSync(`${line}\nnull\n`));
  s3.objects.set('events/notes.txt', Buffer.from('hello'));
  expect(await readAll(bucket)).toMatchObject({
    ids: ['b', 'a'],
    damaged: { 'events/day=2026-03-02/other.jsonl.gz': 'line 2 is not an archived event of that day' },
  });
});

test('an object that may not be read stops the reading, since it is not damaged', async () => {
  for (const each of [entry('a', T0), entry('b', T0 + 1)]) await writeArchive(bucket, [each]);
  s3.denied.add((await keysOf(bucket))[1]);
  await expect(readAll(bucket)).rejects.toThrow('AccessDenied');
});

test('any pages merge to the sorted set of their events, however little may wait in memory', async () => {
  const pages = fc.array(fc.array(fc.nat(80), { minLength: 1, maxLength: 20 }), { maxLength: 15 });
  await fc.assert(
    fc.asyncProperty(pages, fc.integer({ min: 1, max: 30 }), fc.nat(40), async (numbers, instants, room) => {
      const sized = (n: number) => ({ ...entry(`id-${n}`, T0 + (n % instants)), size: 20_000 });
      const parts = numbers.map((page) => ({
        start: entry('', Math.min(...page.map((n) => sized(n).at))),
        fetch: async () => () => page.map(sized),
      }));
      const merged = [];
      for await (const batch of inOrder(parts, room * 20_000)) merged.push(...batch);
      expect(merged).toEqual([...new Set(numbers.flat())].map(sized).sort(compareEntries));
    }),
    { seed: 1, numRuns: 60 },
  );
});
