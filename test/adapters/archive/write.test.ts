import { createHash } from 'node:crypto';
import { gunzipSync } from 'node:zlib';
import { FolderBucket } from '../../../src/adapters/archive/bucket';
import { writeArchive } from '../../../src/adapters/archive/write';
import { HOUR } from '../../../src/lib/time';
import type { LogEntry } from '../../../src/model/event';
import { createNormalizer } from '../../../src/model/normalize';
import { anEntry, keysOf } from '../../support/archive';
import { aFolder, jsonLines } from '../../support/cli';
import { T0 } from '../../support/events';

let bucket: FolderBucket;
beforeEach(() => (bucket = new FolderBucket(aFolder())));

const linesOf = async (key: string) => jsonLines(gunzipSync((await bucket.get(key))!).toString());

test('a line holds the event as rules see it and as Devin sent it', async () => {
  const raw = { audit_log_id: 'a', action: 'add_member', created_at: T0 / 1000, data: { roles: ['admin'] } };
  await writeArchive(bucket, [createNormalizer()(raw) as LogEntry]);
  const [key] = await keysOf(bucket);
  const hash = createHash('sha256')
    .update(gunzipSync((await bucket.get(key))!))
    .digest('hex')
    .slice(0, 16);
  expect(key).toBe(`events/day=2026-03-02/120000000-120000000-${hash}.jsonl.gz`);
  const event = { audit_log_id: 'a', action: 'add_member', created_at: '2026-03-02T12:00:00.000Z', actor: 'unknown' };
  expect(await linesOf(key)).toEqual([{ event: { ...event, roles: ['admin'] }, raw }]);
});

test('a page is one object a UTC day, and a retry in any order adds none', async () => {
  const page = [T0 + 12 * HOUR, T0, T0 + 12 * HOUR - 1, T0].map((at) => anEntry({ at }));
  await writeArchive(bucket, page);
  await writeArchive(bucket, page.toReversed());
  expect((await keysOf(bucket)).map((key) => key.slice(0, 41))).toEqual([
    'events/day=2026-03-02/120000000-235959999',
    'events/day=2026-03-03/000000000-000000000',
  ]);
});

test('an empty page writes nothing', async () => {
  await writeArchive(bucket, []);
  expect(await keysOf(bucket, '')).toEqual([]);
});

test('unreadable records are kept apart, even beside one too deep to write', async () => {
  const deep = JSON.parse('['.repeat(50_000) + ']'.repeat(50_000));
  await writeArchive(
    bucket,
    [],
    [
      { raw: { x: 1 }, reason: 'it has no action' },
      { raw: deep, reason: 'too deep' },
    ],
  );
  const keys = await keysOf(bucket, '');
  expect(keys).toEqual(Array(2).fill(expect.stringMatching(/^unreadable\/[0-9a-f]{16}\.jsonl\.gz$/)));
  expect(await Promise.all(keys.map(linesOf))).toEqual(
    expect.arrayContaining([[{ raw: { x: 1 }, reason: 'it has no action' }], [{ reason: 'too deep' }]]),
  );
});
