import { DAY, HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import type { DetectRequest } from '../../../src/model/detect-request';
import { addGap, type Gaps } from '../../../src/pipeline/collect/gaps';
import { startArchiving } from '../../support/archiving';
import { json, problem, type SimulatedReply } from '../../support/devin/reply';
import { T0 } from '../../support/events';
import { rulesFrom } from '../../support/pipeline';
import { REMOVED, type Rig, startRig } from './rig';

const endless = () => json({ items: [], has_next_page: true, end_cursor: `${Math.random()}` });

/** Each takes the clock, since a time-out takes half a minute. */
const FAILURES: [string, (rig: Rig) => SimulatedReply][] = [
  ['a 500', () => problem(500)],
  ['HTML', () => ({ status: 200, headers: {}, body: '<html>Blocked</html>' })],
  ['a time-out', ({ p }) => (p.clock.advance(30 * SECOND), { status: 200, headers: {}, body: '<html>Late</html>' })],
];

/** Every reply that would hold an event of the action `broken` fails. */
function breakRecords(rig: Rig, fail: (rig: Rig) => SimulatedReply) {
  rig.p.devin.intercept = (_url, answer) => (answer().body.includes('"broken"') ? fail(rig) : undefined);
}

/** Every v3 request that touches this time fails. */
function breakTime(rig: Rig, from: number, to: number, fail: (rig: Rig) => SimulatedReply) {
  const bound = (url: URL, name: string) => Number(url.searchParams.get(name)) * SECOND;
  rig.p.devin.intercept = (url) =>
    bound(url, 'time_after') < to && bound(url, 'time_before') >= from ? fail(rig) : undefined;
}

test('a gap that was cut is narrowed when a broken record turns up in it', async () => {
  const rig = await startRig();
  rig.p.clock.advance(30 * HOUR);
  for (let n = 0; n < 3; n++) await rig.tick();
  rig.remove('bo', { at: T0 + MINUTE });
  rig.p.happen('broken', { at: T0 + 10 * MINUTE });
  breakRecords(rig, () => problem(500));
  await rig.editState((state) => addGap(state, { from: T0, to: T0 + 20 * MINUTE, reason: 'cut' }));
  expect(await rig.pollsUntilAlert('bo')).toBeLessThanOrEqual(3);
});

test('with our clock hours behind, a broken record does not hide the events beside it', async () => {
  const rig = await startRig();
  rig.p.clock.advance(MINUTE);
  const devinNow = () => rig.p.clock.now() + 2 * HOUR;
  rig.remove('bo', { at: devinNow() - 20 * SECOND, visibleAt: T0 });
  rig.p.happen('broken', { at: devinNow() - 5 * SECOND, visibleAt: T0 });
  rig.p.devin.intercept = (_url, answer) => {
    const reply = answer().body.includes('"broken"') ? problem(500) : answer();
    return { ...reply, headers: { ...reply.headers, date: new Date(devinNow()).toUTCString() } };
  };
  expect(await rig.pollsUntilAlert('bo')).toBeLessThanOrEqual(3);
});

test('on v2, a reply is used although a broken record keeps us from learning whether it was cut', async () => {
  const rig = await startRig('v2', { quirks: { v2Keeps: 'oldest', v2Bounds: 'seconds' } });
  rig.p.happen('login');
  await rig.tick();
  rig.p.clock.advance(30 * HOUR);
  await rig.tick();
  rig.p.happen('broken', { at: T0 - DAY });
  breakRecords(rig, () => problem(500));
  const at = rig.p.clock.now() + MINUTE;
  for (const actor of ['bo', 'cy']) rig.remove(actor, { at: at + 500 });
  await rig.editState((state) => addGap(state, { from: at, to: at + SECOND, reason: 'failing' }));
  rig.p.clock.advance(10 * MINUTE);
  expect(await rig.pollsUntilAlert('bo')).toBe(1);
});

describe.each(['v2', 'v3'])('on %s', (api) => {
  test.each(FAILURES)(
    'a record that always brings %s becomes a narrow gap, which closes once fixed',
    async (_, fail) => {
      const rig = await startRig(api);
      rig.p.happen('login');
      await rig.tick();
      const at = rig.p.clock.now() + 20 * SECOND;
      rig.p.happen('broken', { at });
      rig.remove('before', { at: at - 10 * SECOND });
      rig.remove('beside', { at: at + SECOND });
      rig.remove('after', { at: at + 30 * SECOND });
      breakRecords(rig, fail);
      expect(await rig.pollsUntilAlert('after')).toBeLessThanOrEqual(3);
      rig.remove('later');
      expect(await rig.pollsUntilAlert('later')).toBe(1);

      for (let n = 0; n < 12; n++) await rig.tick();
      expect(await rig.p.alerts()).toHaveLength(4);
      const { gaps, problems } = await rig.state();
      expect(gaps.map(({ from, to }) => from <= at && at < to && to - from <= 3 * SECOND)).toEqual([true]);
      expect(problems).toEqual([expect.stringMatching(/may be missing.*keep failing.*redrive --dismiss/)]);

      rig.p.devin.intercept = undefined;
      rig.p.clock.advance(HOUR);
      expect(await rig.tick()).toMatchObject({ events: 1, problems: [] });
    },
  );

  test.each([...FAILURES, ['no connection', () => JSON.parse('')]])(
    'an outage with %s leaves no gap',
    async (_, fail) => {
      const rig = await startRig(api);
      rig.remove('bo');
      rig.p.devin.intercept = () => fail(rig);
      for (let n = 0; n < 5; n++) expect(await rig.tick()).toMatchObject({ outcome: 'failed', problems: [] });
      rig.p.devin.intercept = undefined;
      expect(await rig.pollsUntilAlert('bo')).toBe(1);
    },
  );
});

test('an outage that ends just after a request has failed leaves no gap', async () => {
  const rig = await startRig();
  let requests = 0;
  rig.p.devin.intercept = () => (++requests <= 3 ? problem(500) : undefined);
  expect(await rig.tick()).toMatchObject({ outcome: 'caught-up', requests: 5 });
});

test.each([...FAILURES, ['endless paging', endless]])(
  'an hour that always brings %s becomes a gap, and is then rarely asked for',
  async (_, fail) => {
    const rig = await startRig();
    breakTime(rig, T0 + MINUTE, T0 + HOUR, fail);
    rig.remove('before', { at: T0 + 30 * SECOND });
    rig.p.clock.advance(HOUR);
    rig.remove('after', { at: T0 + HOUR + 30 * SECOND });
    expect(await rig.pollsUntilAlert('after')).toBeLessThanOrEqual(3);
    for (let n = 0; n < 180; n++) expect((await rig.tick()).requests).toBeLessThan(150);
    expect(await rig.p.alerts()).toHaveLength(2);

    const polls = [];
    for (let n = 0; n < 60; n++) polls.push(await rig.tick());
    expect(polls.filter(({ requests }) => requests > 3).length).toBeLessThanOrEqual(2);
    expect(polls.at(-1)).toMatchObject({ lagMs: 0, problems: [expect.stringContaining('may be missing')] });
  },
);

test('paging that is both slow and endless does not hold up newer events, and becomes a gap', async () => {
  const rig = await startRig();
  breakTime(rig, T0 + SECOND, T0 + 2 * SECOND, () => (rig.p.clock.advance(5 * SECOND), endless()));
  await rig.tick();
  rig.remove('bo');
  expect(await rig.pollsUntilAlert('bo')).toBe(1);
  for (let n = 0; n < 5; n++) await rig.tick();
  expect((await rig.state()).gaps).toMatchObject([{ error: expect.stringContaining('never ends') }]);
});

test('a gap that was dismissed stays so when the trailing cursors meet it, and redrive tries one at once', async () => {
  const rig = await startRig();
  rig.p.happen('broken', { at: T0 + 20 * SECOND });
  breakRecords(rig, () => problem(500));
  for (let n = 0; n < 20; n++) await rig.tick();
  expect((await rig.tick()).requests).toBe(1);
  await rig.redrive();
  expect((await rig.tick()).requests).toBeGreaterThan(1);

  expect((await rig.redrive(true)).dismissed.gaps).toBe(1);
  for (let hour = 0; hour < 28; hour++) {
    rig.p.clock.advance(HOUR);
    expect(await rig.poll()).toMatchObject({ outcome: 'caught-up', problems: [] });
  }

  const requests: DetectRequest[] = [];
  const detect = (request: DetectRequest) => (requests.push(request), rig.p.detect(request));
  await rig.p.store.windows.schedule([{ dueAt: T0, ruleId: 'gone', group: {}, from: T0, to: T0 }]);
  await rig.p.poll({ ...rig.deps, detect });
  const [gap, another] = requests[0].gaps!;
  expect([gap.dismissed, gap.from <= T0 + 20 * SECOND, gap.to > T0 + 20 * SECOND, another]).toEqual([
    true,
    true,
    true,
    undefined,
  ]);
});

test.each<[string, (rig: Rig) => SimulatedReply]>([
  ['is rate limited', () => problem(429, undefined, { 'retry-after': '600' })],
  ['is slow', ({ p }) => (p.clock.advance(MINUTE), endless())],
])('a trailing cursor that %s does not keep windows from closing', async (_, fail) => {
  const lone = `${REMOVED}---
title: Lone
name: lone
correlation: { type: event_count, rules: [removed], timespan: 1m, condition: { lt: 2 } }`;
  const rig = await startRig('v3', { rules: rulesFrom(lone) });
  rig.p.clock.advance(70 * MINUTE);
  await rig.tick();
  breakTime(rig, 0, T0 + HOUR, fail);
  rig.p.clock.advance(20 * MINUTE);
  rig.remove('bo');
  for (let n = 0; n < 9; n++) await rig.tick();
  expect(await rig.p.alerts('lone')).toHaveLength(1);
});

test('a gap that takes many polls to read is read to its end', async () => {
  const rig = await startRig('v3', { quirks: { pageCap: 5 } });
  for (let n = 0; n < 200; n++) rig.p.happen('broken', { at: T0 + 20 * SECOND });
  breakRecords(rig, () => problem(500));
  for (let n = 0; n < 7; n++) await rig.tick();
  rig.p.devin.intercept = () => void rig.p.clock.advance(5 * SECOND);
  await rig.redrive();
  for (let n = 0; n < 20; n++) await rig.tick();
  expect([rig.archived.ids.length, (await rig.state()).gaps]).toEqual([200, []]);
});

test('of 50 gaps, none is forgotten when one splits and then a request fails', async () => {
  const rig = await startRig('v2', { quirks: { pageCap: 10 } });
  const crowded = [T0 + SECOND, T0 + 5 * SECOND];
  for (const at of crowded) for (let n = 0; n < 12; n++) rig.p.happen('login', { at, data: { n } });
  const others = Array.from({ length: 49 }, (_, n) => T0 - (n + 1) * MINUTE);
  const lease = (await rig.p.store.collector.acquire(T0 + MINUTE, () => undefined!))!;
  lease.state.gaps = [...others.toReversed().map((from) => ({ from, to: from + SECOND })), { from: T0, to: T0 + 9000 }];
  await lease.release();
  rig.p.devin.intercept = ({ searchParams }) =>
    Number(searchParams.get('before') ?? T0) < T0 ? problem(500) : undefined;
  await rig.tick();
  const { gaps } = await rig.state();
  expect(gaps).toHaveLength(50);
  expect([...others, ...crowded].filter((at) => !gaps.some(({ from, to }) => from <= at && at < to))).toEqual([]);
});

test('past 50 gaps, the closest are joined', () => {
  const state: Gaps = { gaps: [] };
  for (const from of [...Array.from({ length: 50 }, (_, n) => n * DAY), 3 * SECOND])
    addGap(state, { from, to: from + 1 });
  expect([state.gaps.length, state.gaps[0]]).toEqual([50, { from: 0, to: 4 * SECOND }]);
});

test('backfill and verify go round a record that always fails, and say where it is', async () => {
  const { pipeline, backfill, verify, archived } = await startArchiving();
  const at = T0 - 2 * DAY + HOUR;
  pipeline.happen('broken', { at });
  for (const offset of [-DAY, -MINUTE, 5 * SECOND, DAY]) pipeline.happen('login', { at: at + offset });
  pipeline.devin.intercept = (_url, answer) => (answer().body.includes('"broken"') ? problem(500) : undefined);
  expect((await backfill(T0 - 4 * DAY)).flatMap(({ gaps }) => gaps)).toMatchObject([{ from: at - SECOND }]);
  expect(await archived()).toHaveLength(4);
  expect((await verify(T0 - 4 * DAY)).findings).toMatchObject([
    { problem: 'not_shown_whole', cause: 'Devin answered 500 (Internal Server Error)' },
  ]);
});

test('on a v2 server that refuses our first dialect, a broken record does not keep us from finding the right one', async () => {
  const rig = await startRig('v2', { quirks: { v2Bounds: 'iso' } });
  rig.p.happen('broken', { at: T0 + 10 * SECOND });
  rig.remove('bo', { at: T0 + 50 * SECOND });
  breakRecords(rig, () => problem(500));
  expect(await rig.pollsUntilAlert('bo')).toBeLessThanOrEqual(3);
});

test.each([
  ['v3', { endCursor: 'never', order: 'desc' }],
  ['v2', { v2Bounds: 'seconds' }],
] as const)('on %s, a bound that covers only its first instant does not lose a crowded second', async (api, more) => {
  const quirks = { pageCap: 7, lowerBound: 'exclusive', upperBound: 'inclusive', boundCovers: 'instant' } as const;
  const rig = await startRig(api, { quirks: { ...quirks, ...more } });
  for (let n = 1; n <= 12; n++) rig.p.happen('login', { at: T0 + 2 * SECOND + 50 * n, data: { n } });
  rig.p.happen('login', { at: T0 + 3 * SECOND });
  await rig.tick();
  expect((await rig.state()).gaps).toMatchObject([{ from: T0 + 2 * SECOND, reason: 'cut' }]);
});
