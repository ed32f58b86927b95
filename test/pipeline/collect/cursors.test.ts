import { timeKey } from '../../../src/adapters/store/items';
import { toArray } from '../../../src/lib/lists';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import { problem } from '../../support/devin/reply';
import { T0 } from '../../support/events';
import { type Pipeline, startPipeline } from '../../support/pipeline';

const fill = (p: Pipeline, count: number, at: (n: number) => number) =>
  Array.from({ length: count }, (_, n) => p.happen('login', { at: at(n) }).id);
const sorted = (ids: string[]) => [...ids].sort();

test('a first run starts from now, unless told otherwise', async () => {
  const [plain, told, configured] = [
    await startPipeline(),
    await startPipeline(),
    await startPipeline({ config: { devin: { since: '3h' } } }),
  ];
  for (const p of [plain, told, configured]) fill(p, 3, (n) => T0 - n * 2 * HOUR);
  await Promise.all([
    plain.poll().then(() => plain.runFor(30 * HOUR, 10 * HOUR)),
    told.poll({ since: T0 - 5 * HOUR }),
    configured.poll(),
  ]);
  expect([plain, told, configured].map(({ evaluated }) => evaluated.length)).toEqual([1, 3, 2]);
});

describe.each(['v2', 'v3'])('on %s', (api) => {
  const start = async (options: any = {}) => {
    const p = await startPipeline({
      config: { devin: { api } },
      ...options,
      quirks: { v2Ids: true, ...options.quirks },
    });
    await p.poll();
    return p;
  };

  test('an event that shows after the cursor has passed it is evaluated once, and its neighbour not again', async () => {
    const p = await start();
    const late = p.happen('delete_member', { at: T0 + 2 * MINUTE, visibleAt: T0 + 8 * MINUTE });
    const prompt = p.happen('delete_member', { at: T0 + 4 * MINUTE });
    await p.runFor(2 * HOUR, 5 * MINUTE);
    expect(p.evaluated).toEqual([prompt.id, late.id]);
  });

  test.each([30 * MINUTE, 20 * HOUR, 24 * HOUR])('an event shown %d ms late alerts once', async (lateMs) => {
    const p = await start();
    p.happen('delete_member', { at: T0 + MINUTE, visibleAt: T0 + MINUTE + lateMs });
    await p.runFor(52 * HOUR, HOUR / 2);
    expect(p.messages.map(({ alert }) => alert.count)).toEqual([1]);
  });

  test('three cold starts over the same three events raise three alerts', async () => {
    const p = await start();
    for (const n of [0, 1, 2]) p.happen('delete_member', { at: T0 + n * SECOND, user_email: `u${n}@example.com` });
    await p.runFor(3 * MINUTE);
    expect(p.messages).toHaveLength(3);
    expect(p.evaluated).toHaveLength(3);
  });

  test.each(['inclusive', 'exclusive'])(
    'a second event in a second already read is found, with %s bounds',
    async (bound) => {
      const p = await start({ quirks: { lowerBound: bound, upperBound: bound } });
      const first = p.happen('login');
      await p.poll();
      const second = p.happen('login');
      await p.poll();
      expect(p.evaluated).toEqual([first.id, second.id]);
    },
  );

  test.each(['desc', 'asc', 'shuffled'])('a page that fails loses nothing when the order is %s', async (order) => {
    const p = await start({ quirks: { order, pageCap: 100 } });
    const ids = fill(p, 250, (n) => T0 + n * SECOND);
    p.clock.advance(5 * MINUTE);
    let requests = 0;
    p.devin.intercept = () => (++requests > 1 ? problem(500) : undefined);
    expect(await p.poll()).toMatchObject({ outcome: 'failed', error: expect.stringContaining('500') });
    p.devin.intercept = undefined;
    expect(await p.poll()).toMatchObject({ outcome: 'caught-up', faults: [] });
    expect(sorted(p.evaluated)).toEqual(sorted(ids));
  });

  test('the cursor moves through two quiet days, and the next event alerts once', async () => {
    const p = await start();
    for (let hour = 0; hour < 48; hour++) {
      p.clock.advance(HOUR);
      expect(await p.poll()).toMatchObject({ outcome: 'caught-up', lagMs: 0, problems: [] });
    }
    p.happen('delete_member');
    await p.runFor(2 * MINUTE);
    expect(p.messages).toHaveLength(1);
  });

  test('an outage of ten days drains, and the seen ids of that time are then let go', async () => {
    const p = await start();
    const ids = fill(p, 480, (n) => T0 + (n * HOUR) / 2);
    p.clock.advance(10 * DAY);
    expect(await p.poll()).toMatchObject({ outcome: 'caught-up', lagMs: 0 });
    await p.runFor(12 * MINUTE);
    expect(sorted(p.evaluated)).toEqual(sorted(ids));
    expect(await p.store.seen.restOfHour(T0 + 8 * DAY)).toEqual([]);
    expect(await p.store.seen.restOfHour(T0 + 9 * DAY)).toHaveLength(2);
  });
});

test('the trailing cursors do not read an outage again', async () => {
  const p = await startPipeline();
  await p.poll();
  await p.runFor(2 * DAY, 12 * HOUR);
  p.devin.requests.length = 0;
  p.clock.advance(10 * DAY);
  expect(await p.poll()).toMatchObject({ outcome: 'caught-up', lagMs: 0 });
  const secondsAsked = p.devin.requests.map(
    ({ searchParams: query }) => Number(query.get('time_before')) - Number(query.get('time_after')),
  );
  expect(Math.round((secondsAsked.reduce((a, b) => a + b) * SECOND) / DAY)).toBe(11);
});

test('every page of a window is asked for with the same bounds', async () => {
  const p = await startPipeline({ quirks: { pageCap: 100 } });
  fill(p, 1000, (n) => T0 - HOUR - n * SECOND);
  fill(p, 150, (n) => T0 - n * SECOND);
  await p.poll({ since: T0 - 10 * MINUTE });
  expect(p.evaluated).toHaveLength(150);
  const bounds = p.devin.requests.map(
    ({ searchParams }) => `${searchParams.get('time_after')} ${searchParams.get('time_before')}`,
  );
  expect(bounds.length).toBeGreaterThan(1);
  expect(new Set(bounds).size).toBe(1);
});

test('a backlog of 50 pages drains in runs of 10, each ending by its deadline', async () => {
  const p = await startPipeline({ quirks: { pageCap: 10 } });
  const ids = fill(p, 500, (n) => T0 - HOUR + n * SECOND);
  p.devin.intercept = () => void p.clock.advance(5 * SECOND);
  for (let run = 0; run < 5; run++) {
    const startedAt = p.clock.now();
    expect((await p.poll({ since: T0 - HOUR })).outcome).toBe('behind');
    expect(p.clock.now() - startedAt).toBeLessThanOrEqual(50 * SECOND);
  }
  expect(p.evaluated).toEqual(ids);
});

test('a backlog drains even when every page cursor has expired by the next run', async () => {
  const p = await startPipeline({ quirks: { pageCap: 10, cursorLifeMs: 30 * SECOND } });
  const ids = fill(p, 500, (n) => T0 - HOUR + n * SECOND);
  p.devin.intercept = () => void p.clock.advance(5 * SECOND);
  await p.poll({ since: T0 - HOUR });
  await p.runFor(40 * MINUTE);
  expect(sorted(p.evaluated)).toEqual(sorted(ids));
});

test('50,000 events in one second all arrive', async () => {
  const p = await startPipeline({ rules: [] });
  fill(p, 50_000, () => T0);
  expect(await p.poll()).toMatchObject({ outcome: 'caught-up', events: 50_000 });
  expect(new Set(p.evaluated).size).toBe(50_000);
});

test('events that change places between pages are read until all are held', async () => {
  const p = await startPipeline({ quirks: { reshuffleTies: true, cursor: 'offset', pageCap: 20 } });
  const ids = fill(p, 300, () => T0);
  await p.poll();
  expect(sorted(p.evaluated)).toEqual(sorted(ids));
});

test.each([
  ['with the same fields', {}],
  ['with less on either side', { emptyData: true, v2OrgId: false }],
  ['with the same ids', { v2Ids: true }],
])('switching from v2 to v3 %s alerts on nothing twice, and still finds what is new', async (_, quirks) => {
  const p = await startPipeline({ config: { devin: { api: 'v2' } }, quirks });
  await p.poll();
  const remove = (target_user_id: string, more = {}) =>
    p.happen('delete_member', { at: T0 + 10_400, data: { target_user_id }, ...more });
  ['a', 'a', 'b'].forEach((target) => remove(target));
  remove('a', { visibleAt: T0 + 3 * HOUR });
  await p.runFor(2 * MINUTE);
  expect(await p.alerts()).toMatchObject([{ count: 3 }]);
  p.reconfigure({ devin: { api: 'v3' } });
  await p.runFor(2 * MINUTE);
  expect(await p.alerts()).toMatchObject([{ count: 3 }]);
  await p.runFor(27 * HOUR, HOUR);
  expect(await p.alerts()).toMatchObject([{ count: 4 }]);
});

test('a poll within the same second as the last one still finds what is new', async () => {
  const p = await startPipeline({ rules: [] });
  await p.poll();
  p.happen('login');
  expect(await p.poll()).toMatchObject({ outcome: 'caught-up', events: 1 });
});

test('after a clock that ran days ahead is set right, new events and those of the last day are read', async () => {
  const p = await startPipeline({ rules: [] });
  await p.runFor(2 * HOUR, HOUR);
  await p.runFor(3 * DAY, 3 * DAY);
  p.clock.advance(-3 * DAY);
  const ids = fill(p, 2, (n) => p.clock.now() - (n * HOUR) / 2);
  await p.runFor(2 * HOUR, HOUR);
  expect(sorted(p.evaluated)).toEqual(sorted(ids));
});

test('a busy log is read once a poll, and only its new pages twice', async () => {
  const p = await startPipeline({ rules: [], quirks: { pageCap: 10 } });
  await p.poll();
  const ids = fill(p, 7 * 30, (n) => T0 + 2 * n * SECOND);
  await p.runFor(6 * MINUTE);
  p.devin.requests.length = 0;
  await p.runFor(MINUTE);
  // Six minutes are 18 pages, of which the last minute is three.
  expect(p.devin.requests.length).toBeLessThanOrEqual(18 + 3 + 2);
  expect(p.evaluated).toEqual(ids);
});

test('events that change places among the new pages of a window are all read in that poll', async () => {
  const p = await startPipeline({ rules: [], quirks: { reshuffleTies: true, cursor: 'offset', pageCap: 10 } });
  const old = fill(p, 50, (n) => T0 + n * SECOND);
  await p.poll();
  await p.runFor(MINUTE);
  const fresh = fill(p, 60, () => T0 + 90 * SECOND);
  await p.runFor(MINUTE);
  expect(sorted(p.evaluated)).toEqual(sorted([...old, ...fresh]));
});

test('the seen ids of a full page are stored in under half their size, as rows that release 0.1.0 can open', async () => {
  const p = await startPipeline({ rules: [] });
  const ids = fill(p, 200, () => T0);
  await p.poll();
  const [{ format, body }] = await toArray(p.table.query({ partition: `seen#${timeKey(T0)}` }));
  const seen = await p.store.seen.restOfHour(T0);
  expect(sorted(seen.map(({ id }) => id))).toEqual(sorted(ids));
  expect(body.length).toBeLessThan(JSON.stringify(seen.map(Object.values)).length / 2);
  expect([format, JSON.parse(body)]).toEqual([1, [['', 0, 'packed', '', '', '', expect.any(String)]]]);
});
