import { randomBytes } from 'node:crypto';
import { encode, pack } from '../../../src/adapters/store/items';
import { DAY, HOUR, MINUTE } from '../../../src/lib/time';
import { UnknownOutcomeError } from '../../../src/model/detect-request';
import { anEvent, T0 } from '../../support/events';
import { startRig } from './rig';

const refuse = () => Promise.reject(new Error('Access denied'));

test.each(['v2', 'v3'])('on %s, alerts go on for an hour without the archive, which then catches up', async (api) => {
  const rig = await startRig(api);
  rig.deps.archive = refuse;
  // Too large for one item, even gzipped.
  rig.p.happen('login', { data: { user_message: `SECRET ${randomBytes(500_000).toString('hex')}` } });
  for (let minute = 0; minute < 60; minute++) {
    rig.remove(`user-${minute}`);
    expect(await rig.pollsUntilAlert(`user-${minute}`)).toBe(1);
  }
  expect((await rig.state()).problems).toEqual([
    expect.stringMatching(/archive has been failing since 2026-03-02T12:01.*Access denied.*archive\.enabled/),
  ]);

  rig.p.reconfigure({ devin: { api: 'v3' } });
  rig.deps.archive = rig.archive;
  expect((await rig.tick()).problems).toEqual([]);
  expect(rig.archived.ids.toSorted()).toEqual(rig.p.evaluated.toSorted());
  expect([rig.archived.ids.length, rig.leftovers('SECRET')]).toEqual([61, []]);
});

test('an archive that hangs is waited for once, and then only now and then', async () => {
  const rig = await startRig();
  let writes = 0;
  Object.assign(rig.deps, { archive: () => new Promise(() => writes++), archiveTimeoutMs: 5 });
  for (let minute = 0; minute < 15; minute++) {
    rig.remove(`user-${minute}`);
    expect(await rig.pollsUntilAlert(`user-${minute}`)).toBe(1);
  }
  expect(writes).toBe(4);
  rig.deps.archive = rig.archive;
  await rig.redrive();
  expect([(await rig.tick()).problems, rig.archived.ids.length]).toEqual([[], 15]);
});

test('an archive that is slow costs a backlog one wait', async () => {
  const rig = await startRig('v3', { quirks: { pageCap: 5 } });
  rig.deps.archive = (entries, bad) => (rig.p.clock.advance(20_000), rig.archive(entries, bad));
  for (let n = 0; n < 100; n++) rig.p.happen('login');
  rig.remove('bo');
  expect(await rig.pollsUntilAlert('bo')).toBe(1);
  for (let n = 0; n < 12; n++) await rig.tick();
  expect([new Set(rig.archived.ids).size, (await rig.state()).problems]).toEqual([101, []]);
});

test('a page that the archive always refuses does not keep out the others', async () => {
  const rig = await startRig();
  rig.deps.archive = refuse;
  const ids = [];
  for (const actor of ['a', 'b', 'c']) {
    ids.push(rig.remove(actor).id);
    await rig.tick();
  }
  rig.deps.archive = (entries, bad) => (entries[0].event.actor === 'a' ? refuse() : rig.archive(entries, bad));
  await rig.tick();
  expect([(await rig.tick()).problems.length, rig.archived.ids.toSorted()]).toEqual([1, ids.slice(1)]);
});

test('a page that is read after the backlog was written, in the poll of the failure, reaches the archive', async () => {
  const rig = await startRig();
  rig.remove('late', { at: T0 + MINUTE, visibleAt: T0 + 10 * MINUTE });
  rig.p.clock.advance(7 * MINUTE);
  await rig.poll();
  rig.p.clock.advance(15 * MINUTE);
  await rig.editState((state) => (state.nextChore = 'archive'));
  rig.remove('new');
  let writes = 0;
  rig.deps.archive = (entries, bad) => (writes++ === 0 ? refuse() : rig.archive(entries, bad));
  await rig.tick();
  await rig.tick();
  expect([rig.archived.ids.length, rig.leftovers()]).toEqual([2, []]);
});

test('turning the archive off gives up what waited for it', async () => {
  const rig = await startRig();
  rig.deps.archive = refuse;
  rig.remove('bo');
  await rig.tick();
  rig.deps.archive = undefined;
  expect([(await rig.tick()).problems, rig.leftovers()]).toEqual([[], []]);
});

test.each<[string, (died: () => void) => Promise<never>]>([
  ['dies', (died) => new Promise(() => died())],
  ['loses its answer', (died) => (died(), Promise.reject(new UnknownOutcomeError('Cut off')))],
  ['cannot call the detector', (died) => (died(), Promise.reject(new Error('Init failed')))],
])("a v2 page's copy is dropped although its run %s and the page is then another", async (_, fail) => {
  const rig = await startRig('v2');
  rig.remove('bo', { data: { user_message: 'SECRET' } });
  await new Promise<void>((died) => void rig.p.poll({ ...rig.deps, detect: () => fail(died) }));
  await new Promise(setImmediate);
  expect(rig.leftovers()).toEqual(['unfinished']);
  rig.remove('cy');
  rig.p.clock.advance(5 * MINUTE);
  await rig.poll();
  expect([rig.leftovers('SECRET'), rig.archived.ids.length]).toEqual([[], 2]);
});

test('a copy that an earlier release left behind is dropped, and not evaluated again', async () => {
  const rig = await startRig('v2');
  for (const stepMs of [3 * DAY, HOUR]) {
    rig.p.clock.advance(stepMs);
    await rig.poll();
  }
  const entries = [{ event: anEvent({ action: 'delete_member' }), at: T0, raw: {}, derivedId: true }];
  await rig.table.putMany([encode({ pk: 'unfinished', sk: 'abc' }, pack({ api: 'v2', entries }))]);
  await rig.editState((state) => delete state.noCopies);
  await rig.tick();
  expect([rig.leftovers(), await rig.p.alerts()]).toEqual([[], []]);
});

test('a half-written copy is dropped, and the whole ones beside it are kept', async () => {
  const { p, table, leftovers } = await startRig();
  const pageAt = (at: number) => ({
    api: 'v3',
    entries: [{ event: anEvent(), at, raw: randomBytes(400_000).toString('hex'), derivedId: false }],
  });
  const keys = await Promise.all([1, 2, 3].map((at) => p.store.copies.keep('unarchived', pageAt(at))));
  await table.deleteMany([keys[0][1], keys[2][0]]);
  const times = [];
  for await (const { entries } of p.store.copies.list('unarchived')) times.push(entries[0].at);
  expect([times, leftovers().length]).toEqual([[2], keys[1].length]);
});
