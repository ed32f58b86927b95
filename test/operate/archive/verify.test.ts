import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import { keysOf } from '../../support/archive';
import { startArchiving } from '../../support/archiving';
import { json } from '../../support/devin/reply';
import { T0 } from '../../support/events';

async function start(options?: Parameters<typeof startArchiving>[0]) {
  const archiving = await startArchiving(options);
  const { pipeline, bucket, poll } = archiving;
  return {
    ...pipeline,
    ...archiving,
    counts: async () => (await pipeline.alerts('member_removed')).map(({ count }) => count),
    files: async () => (await keysOf(bucket)).map((key) => bucket.locate(key)),
    async after(ms: number) {
      pipeline.clock.advance(ms);
      await poll();
    },
  };
}

const V2 = { config: { devin: { api: 'v2' } } };

test('an event that Devin shows three days late is found, and a repair alerts on it once', async () => {
  const { happen, after, verify, counts, archived } = await start();
  const late = happen('delete_member', { at: T0 + HOUR, visibleAt: T0 + HOUR + 3 * DAY });
  for (let day = 0; day < 4; day++) await after(DAY);
  expect(await counts()).toEqual([]);

  const missing = { problem: 'missing_from_archive', event: { audit_log_id: late.id } };
  const { findings, steps } = await verify(T0);
  expect(findings).toMatchObject([{ ...missing, repaired: false }]);
  expect(steps.flatMap(({ differing }) => differing)).toEqual([{ from: T0 + HOUR, to: T0 + 2 * HOUR }]);

  expect((await verify(T0, { repair: true })).findings).toMatchObject([{ ...missing, repaired: true }]);
  expect((await verify(T0, { repair: true })).findings).toEqual([]);
  await after(MINUTE);
  expect([await counts(), await archived()]).toEqual([[1], [late.id]]);
});

describe.each([
  ['a minute', MINUTE],
  ['three days', 3 * DAY],
])('an object deleted after %s', (_age, ageMs) => {
  test.each([
    ['v3', 'v3'],
    ['v2', 'v2'],
    ['v2', 'v3'],
  ])('that was read on %s is restored on %s, and nothing alerts twice', async (api, laterApi) => {
    const run = await start({ config: { devin: { api } } });
    for (let twin = 0; twin < 2; twin++) run.happen('delete_member', { at: T0 + 1700 });
    await run.after(MINUTE);
    await run.after(ageMs);
    run.reconfigure({ devin: { api: laterApi } });
    await run.after(MINUTE);
    rmSync((await run.files())[0]);

    expect((await run.verify(T0, { repair: true })).findings).toMatchObject(
      Array(2).fill({ problem: 'missing_from_archive' }),
    );
    expect((await run.verify(T0)).findings).toEqual([]);
    expect([await run.counts(), (await run.archived()).length]).toEqual([[2], 2]);
  });
});

test('after a switch to v3, only a late event is missing, even one that looks like another', async () => {
  const run = await start(V2);
  run.happen('delete_member', { at: T0 + DAY - 1 });
  run.happen('delete_member', { at: T0 + DAY - 2, visibleAt: T0 + 4 * DAY });
  run.happen('create_session', { at: T0 + DAY + 1 });
  await run.after(3 * DAY);
  await run.after(2 * DAY);
  run.reconfigure({ devin: { api: 'v3' } });
  expect((await run.verify(T0, { repair: true })).findings).toMatchObject([{ problem: 'missing_from_archive' }]);
  expect(await run.counts()).toEqual([2]);
});

test('an event that the collector has yet to take is missing only once it is overdue', async () => {
  const { happen, clock, verify } = await start();
  happen('delete_member', { at: T0 + MINUTE });
  clock.advance(2 * MINUTE);
  expect(await verify(T0)).toMatchObject({ findings: [], steps: [{ pending: 1, undecided: [{ from: T0 + MINUTE }] }] });
  clock.advance(HOUR);
  expect((await verify(T0)).findings).toMatchObject([{ problem: 'missing_from_archive' }]);
});

test('an event that Devin no longer shows is listed, and a repair keeps it', async () => {
  const { happen, after, devin, verify, archived } = await start();
  const { id } = happen('delete_member');
  await after(HOUR);
  devin.intercept = () => json({ items: [] });
  expect((await verify(T0, { repair: true })).findings).toMatchObject([
    { problem: 'missing_from_devin', repaired: false },
  ]);
  expect(await archived()).toEqual([id]);
});

test('a repair sets a damaged object aside and restores its events', async () => {
  const { happen, after, verify, files, bucket, archived, counts } = await start();
  const first = happen('delete_member');
  await after(MINUTE);
  const second = happen('delete_member');
  await after(HOUR);
  for (const file of await files()) writeFileSync(file, 'rubbish');
  expect((await verify(T0)).findings.map(({ problem }) => problem)).toEqual([
    ...Array(2).fill('damaged_object'),
    ...Array(2).fill('missing_from_archive'),
  ]);

  await verify(T0, { repair: true });
  expect([(await verify(T0)).findings, await archived(), await counts()]).toEqual([[], [first.id, second.id], [2]]);
  expect(readFileSync(bucket.locate((await keysOf(bucket, 'damaged/'))[0]), 'utf8')).toBe('rubbish');
});

test('a damaged object stays where it is when Devin cannot replace it', async () => {
  const { happen, after, verify, files, devin } = await start();
  happen('delete_member');
  await after(HOUR);
  writeFileSync((await files())[0], 'rubbish');
  devin.intercept = () => json({ items: [] });
  expect((await verify(T0, { repair: true })).findings).toMatchObject([{ problem: 'damaged_object', repaired: false }]);
});

test('an unreadable record is listed until it is archived', async () => {
  const { clock, verify, devin } = await start();
  clock.advance(3 * DAY);
  devin.intercept = () => json({ items: [{ action: 'login' }] });
  expect((await verify(T0)).findings).toMatchObject([{ problem: 'unreadable_record', repaired: false }]);
  await verify(T0, { repair: true });
  expect((await verify(T0)).findings).toEqual([]);
});

test('time that Devin will not show whole is never vouched for, and its events are not blamed on Devin', async () => {
  const { happen, after, verify, devin } = await start(V2);
  for (let index = 0; index < 30; index++)
    happen('create_session', { at: T0 + SECOND, data: { session_id: `${index}` } });
  await after(HOUR);
  devin.quirks.pageCap = 20;
  const { findings, steps } = await verify(T0);
  expect(findings).toMatchObject([{ problem: 'not_shown_whole' }]);
  expect(steps[0].undecided).toHaveLength(1);
});

test("an event that v3 rounds across a slice's edge is still the one that v2 showed", async () => {
  const run = await start(V2);
  run.happen('delete_member', { at: T0 + DAY - 1 });
  await run.after(2 * DAY);
  run.reconfigure({ devin: { api: 'v3' } });
  const second = (T0 + DAY) / SECOND;
  run.devin.intercept = (_url, answer) => ({ ...answer(), body: answer().body.replace(`${second - 1}`, `${second}`) });
  expect(await run.verify(T0)).toMatchObject({ findings: [], steps: [{ shown: 0 }, { shown: 1 }] });
});
