import { encode } from '../../../src/adapters/store/items';
import { HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import { json } from '../../support/devin/reply';
import { T0 } from '../../support/events';
import { startRig } from './rig';

const SPOILERS: [string, (record: any) => unknown][] = [
  ['no action', ({ action, ...rest }) => rest],
  ['no time', ({ created_at, ...rest }) => rest],
  ['nothing', () => ({})],
];

describe.each(SPOILERS)('a v2 record with %s', (_, spoiler) => {
  test.each([
    [1, 0],
    [1, 5],
    [3, 0],
    [3, 5],
  ])('and %d alone in a window, after %d events, is set aside in a few requests', async (count, before) => {
    const rig = await startRig('v2');
    for (let n = 1; n <= before; n++) rig.p.happen('login', { at: T0 - n * HOUR });
    for (let n = 0; n < count; n++) rig.p.happen('spoilt', { at: T0 + 20_123 });
    rig.spoil(spoiler);
    const result = await rig.tick();
    expect(result).toMatchObject({ outcome: 'caught-up', faults: [expect.stringContaining('cannot be read')] });
    expect(result.requests).toBeLessThanOrEqual(8);
    rig.remove('bo');
    expect(await rig.pollsUntilAlert('bo')).toBe(1);
    expect((await rig.state()).gaps).toEqual([]);
  });
});

test('v2 records with no time that fill a reply do not hide the events among them', async () => {
  const rig = await startRig('v2', { quirks: { pageCap: 20 } });
  rig.p.happen('login', { at: T0 + 50 * SECOND });
  for (let n = 0; n < 100; n++) rig.p.happen('spoilt', { at: T0 + n * 400, data: { n } });
  rig.remove('bo', { at: T0 + 10_001 });
  rig.spoil(({ n }) => ({ n }));
  expect(await rig.pollsUntilAlert('bo')).toBe(1);
  expect([rig.archived.bad.length, (await rig.state()).gaps]).toEqual([100, []]);
});

test('v2 records with no time that fill the start of the log do not hide later events, or leave a gap', async () => {
  const quirks = { pageCap: 10, v2Keeps: 'oldest', v2Bounds: 'seconds' } as const;
  const rig = await startRig('v2', { quirks });
  for (let n = 0; n < 30; n++) rig.p.happen('spoilt', { at: T0 - HOUR + n * SECOND, data: { n } });
  rig.spoil(({ n }) => ({ n }));
  rig.remove('bo', { at: T0 + 10 * SECOND });
  expect(await rig.pollsUntilAlert('bo')).toBe(1);
  for (let polls = 0; polls < 10; polls++) await rig.tick();
  expect((await rig.state()).gaps).toEqual([]);
});

test('a v2 server that adds a full reply of them to every answer costs a bounded number of requests', async () => {
  const rig = await startRig('v2');
  rig.p.happen('login', { at: T0 - HOUR });
  const rubbish = Array.from({ length: 20 }, (_, n) => ({ n }));
  rig.p.devin.intercept = (url, answer) =>
    json({ audit_logs: [...JSON.parse(answer().body).audit_logs, ...rubbish].slice(0, 20) });
  for (let n = 0; n < 3; n++) expect((await rig.tick()).requests).toBeLessThan(500);
  rig.remove('bo');
  expect(await rig.pollsUntilAlert('bo')).toBeLessThanOrEqual(3);
});

test.each([
  ['v3', ...SPOILERS[0]],
  ['v3', ...SPOILERS[1]],
  ['v2', ...SPOILERS[0]],
] as const)(
  'on %s, 11,000 records with %s cost a few requests a page, and eleven troubles',
  async (api, _, spoiler) => {
    const rig = await startRig(api);
    for (let n = 0; n < 11_000; n++) rig.p.happen('spoilt', { at: T0 + n * 4 });
    rig.remove('bo', { at: T0 + 50 * SECOND });
    rig.spoil(spoiler);
    rig.table.calls = 0;
    expect(await rig.pollsUntilAlert('bo')).toBe(1);
    expect(rig.p.devin.requests.length).toBeLessThan(150);
    expect(rig.table.calls + rig.archived.writes).toBeLessThan(250);
    expect([rig.archived.bad.length, (await rig.troubles()).length]).toEqual([11_000, 11]);

    expect((await rig.redrive(true)).dismissed).toMatchObject({ troubles: 11, gaps: 0 });
    expect(await rig.tick()).toMatchObject({ outcome: 'caught-up', problems: [] });
    expect(rig.archived.bad).toHaveLength(11_000);
  },
);

test('11,000 identical records, which look like paging that never ends, do not hold up the next event', async () => {
  const rig = await startRig();
  for (let n = 0; n < 11_000; n++) rig.p.happen('spoilt', { at: T0 + n * 4 });
  rig.remove('bo', { at: T0 + 50 * SECOND });
  rig.spoil(() => null);
  expect(await rig.pollsUntilAlert('bo')).toBe(1);
});

test('a flood that takes many polls to read does not hold up newer events', async () => {
  const rig = await startRig('v3', { quirks: { pageCap: 5 } });
  for (let n = 0; n < 500; n++) rig.p.happen('spoilt', { at: T0 + n * 100 });
  rig.spoil(SPOILERS[0][1]);
  const { intercept } = rig.p.devin;
  rig.p.devin.intercept = (url, answer) => (rig.p.clock.advance(5 * SECOND), intercept!(url, answer));
  expect((await rig.tick()).outcome).toBe('behind');
  rig.remove('bo');
  expect(await rig.pollsUntilAlert('bo')).toBe(1);
});

test.each<[string, unknown]>([
  ['a field', { data: { user_message: 'the SECRET' } }],
  ['a list', [{ Reasoning: ['the SECRET'] }]],
  ['JSON in a string', { data: JSON.stringify({ user_message: 'the SECRET' }) }],
  ['a record that is a string', JSON.stringify({ user_message: 'the SECRET' })],
])('a prompt in %s of an unreadable record goes only to the archive', async (_, record) => {
  const rig = await startRig();
  rig.p.happen('spoilt');
  rig.spoil(() => record);
  await rig.tick();
  expect(await rig.troubles()).toMatchObject([{ raw: expect.stringContaining('(withheld)') }]);
  expect(rig.leftovers('SECRET')).toEqual([]);
  expect(rig.archived.bad).toMatchObject([{ raw: record }]);
});

test('a prompt that an earlier release stored is not shown, and is gone once dismissed', async () => {
  const rig = await startRig();
  const trouble = { id: 'record-1', kind: 'record', at: T0, message: 'Old', raw: '{"a":1,"user_message":"the SECRET…' };
  await rig.table.putMany([encode({ pk: 'troubles', sk: trouble.id }, trouble)]);
  expect(await rig.troubles()).toMatchObject([{ raw: '{"a":1,"user_message (withheld)' }]);
  await rig.redrive(true);
  expect(rig.leftovers('SECRET')).toEqual([]);
});

test('a record nested too deeply to write out is reported, even while the archive is down', async () => {
  const rig = await startRig();
  rig.deps.archive = () => Promise.reject(new Error('S3 is down'));
  rig.p.devin.intercept = () => ({ ...json({}), body: `{"items":[${'['.repeat(50_000)}${']'.repeat(50_000)}]}` });
  rig.p.clock.advance(MINUTE);
  expect((await rig.poll()).outcome).toBe('caught-up');
  expect(await rig.troubles()).toMatchObject([{ kind: 'record' }]);
});
