import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Bucket, FolderBucket } from '../../../src/adapters/archive/bucket';
import { S3Bucket } from '../../../src/adapters/archive/s3-bucket';
import { keysOf } from '../../support/archive';
import { aFolder } from '../../support/cli';
import { startS3 } from '../../support/s3';

let s3: Awaited<ReturnType<typeof startS3>>;
beforeEach(async () => (s3 = await startS3({ pageSize: 2 })));
afterEach(() => s3.close());

describe.each<[string, () => Bucket]>([
  ['S3', () => new S3Bucket(s3.client, 'archive')],
  ['a folder', () => new FolderBucket(join(aFolder(), 'archive'))],
])('a bucket in %s', (_name, create) => {
  test('is empty at first', async () => {
    expect(await keysOf(create())).toEqual([]);
    expect(await create().get('events/a')).toBeUndefined();
  });

  test('returns the bytes last put under a key', async () => {
    const bucket = create();
    await bucket.put('events/day=1/a', Buffer.from('a longer first version'));
    await bucket.put('events/day=1/a', Buffer.from([0, 255, 10]));
    expect([...(await bucket.get('events/day=1/a'))!]).toEqual([0, 255, 10]);
    expect(await keysOf(bucket)).toEqual(['events/day=1/a']);
  });

  test('lists a folder in order, from after a key', async () => {
    const bucket = create();
    const keys = ['events/1/a', 'events/2-x', 'events/2/a', 'events/2/b', 'events/3/a'];
    for (const key of [...keys.toReversed(), 'other/1']) await bucket.put(key, Buffer.from('x'));
    expect(await keysOf(bucket)).toEqual(keys);
    expect(await keysOf(bucket, 'events/', 'events/2/')).toEqual(keys.slice(2));
    expect(await keysOf(bucket, 'events/', 'events/2/a')).toEqual(keys.slice(3));
  });
});

test('an S3 refusal names the object', async () => {
  s3.denied.add('events/a');
  await expect(new S3Bucket(s3.client, 'archive').get('events/a')).rejects.toThrow(
    'Could not read s3://archive/events/a: AccessDenied',
  );
});

test("a folder is its owner's alone, and never lists a write that was cut short", async () => {
  const root = join(aFolder(), 'archive');
  const bucket = new FolderBucket(root);
  await bucket.put('events/a', Buffer.from('x'));
  expect(readdirSync(join(root, 'events'))).toEqual(['a']);
  expect(['', 'events', 'events/a'].map((path) => statSync(join(root, path)).mode & 0o777)).toEqual([
    0o700, 0o700, 0o600,
  ]);
  writeFileSync(join(root, 'events/.draft'), 'half');
  expect(await keysOf(bucket)).toEqual(['events/a']);
});
