import { NotifierLoop } from '../../../src/adapters/local/notifier-loop';

beforeEach(() => jest.useFakeTimers({ now: 0 }));
afterEach(() => jest.useRealTimers());

/** Records when each run starts and with which ids. `all` stands for the whole outbox. */
function aLoop(lastsMs: number, nextDueAt?: number) {
  const runs: [number, ...string[]][] = [];
  const loop = new NotifierLoop(async (ids, onlyThese) => {
    runs.push([Math.round(Date.now() / 100) * 100, ...(onlyThese ? [] : ['all']), ...ids]);
    await new Promise((resolve) => setTimeout(resolve, lastsMs));
    return { nextDueAt: runs.length === 1 ? nextDueAt : undefined };
  });
  return { loop, runs };
}

test.each([
  ['as soon as it ends', 500, 500],
  ['beside it, if it is slow', 30_000, 2000],
])('wakes during a run share one more, which starts %s', async (_, lastsMs, startsAt) => {
  const { loop, runs } = aLoop(lastsMs);
  loop.wake(['a']);
  await jest.advanceTimersByTimeAsync(100);
  loop.wake(['b']);
  loop.wake(['b', 'c']);
  await jest.advanceTimersByTimeAsync(50_000);
  expect(runs).toEqual([
    [0, 'all', 'a'],
    [startsAt, 'b', 'c'],
  ]);
});

test('it runs when something falls due and every minute, until it is stopped', async () => {
  const { loop, runs } = aLoop(10, 20_000);
  loop.wake();
  await jest.advanceTimersByTimeAsync(90_000);
  await loop.stop();
  loop.wake();
  await jest.advanceTimersByTimeAsync(200_000);
  expect(runs).toEqual([0, 20_000, 80_000].map((at) => [at, 'all']));
});

test('a burst of wakes reads only its own alerts, and puts off neither the tick nor what falls due', async () => {
  const { loop, runs } = aLoop(10, 25_000);
  loop.wake();
  for (let wakes = 0; wakes < 9; wakes++) {
    await jest.advanceTimersByTimeAsync(10_000);
    loop.wake([`alert${wakes}`]);
  }
  await jest.advanceTimersByTimeAsync(1000);
  expect(runs.filter(([, first]) => first === 'all')).toEqual([0, 25_000, 85_000].map((at) => [at, 'all']));
  expect(runs).toHaveLength(12);
});
