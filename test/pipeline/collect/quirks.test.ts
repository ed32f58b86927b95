import { DAY, HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import { seededRandom } from '../../../src/operate/demo/random';
import { type Quirks, randomQuirks } from '../../support/devin/quirks';
import { json } from '../../support/devin/reply';
import { T0 } from '../../support/events';
import { startPipeline } from '../../support/pipeline';

async function readLog(api: string, quirks: Partial<Quirks>, times: number[]) {
  const p = await startPipeline({ config: { devin: { api } }, quirks, rules: [] });
  for (const at of times) p.happen('login', { at });
  return { p, result: await p.poll({ since: T0 - 30 * DAY }) };
}

const spread = (count: number, stepMs: number) => Array.from({ length: count }, (_, n) => T0 - n * stepMs);

test.each(Array.from({ length: 40 }, (_, seed) => [seed % 2 ? 'v2' : 'v3', seed] as const))(
  '%s is read whole under the quirks of seed %d',
  async (api, seed) => {
    const quirks = randomQuirks(seededRandom(seed));
    // No date bound can tell apart more than a page of events in three days.
    const times =
      quirks.v2Bounds === 'date' && api === 'v2'
        ? spread(28, DAY)
        : [...spread(150, 7 * MINUTE + 1), T0 - HOUR, T0 - HOUR];
    const { p, result } = await readLog(api, quirks, times);
    expect(result).toMatchObject({ outcome: 'caught-up', faults: [] });
    await p.runFor(MINUTE);
    expect(new Set(p.evaluated).size).toBe(times.length);
    expect(p.evaluated).toHaveLength(times.length);
  },
);

test('a v2 server that cuts our bounds to whole days is not trusted because its first reply fits', async () => {
  const quirks = { v2Bounds: 'date', v2OtherBounds: 'misread', upperBound: 'exclusive', pageCap: 10 } as const;
  const p = await startPipeline({ config: { devin: { api: 'v2' } }, quirks, rules: [] });
  for (const at of spread(12, MINUTE)) p.happen('login', { at: at - 20 * HOUR });
  const { faults } = await p.poll({ since: T0 - 21 * HOUR });
  expect(faults).toEqual([expect.stringMatching(/may be missing from 2026-03-01T15:00:00.000Z to 2026-03-02/)]);
});

test('two identical v2 events in one millisecond are two events, with the same ids on every read', async () => {
  const { p, result } = await readLog('v2', {}, [T0, T0]);
  await p.runFor(2 * MINUTE);
  expect(result.faults).toEqual([]);
  expect(p.evaluated).toEqual([expect.stringMatching(/-0$/), expect.stringMatching(/-1$/)]);
});

test.each(['newest', 'oldest'] as const)(
  'a full v2 millisecond beside a crowded one is whole when limit keeps the %s',
  async (v2Keeps) => {
    const times = [...spread(40, 0), ...spread(40, 0).map((at) => at - 1), ...spread(40, 0).map((at) => at - 2)];
    const { p, result } = await readLog('v2', { pageCap: 50, v2Keeps }, times);
    expect(result.faults).toEqual([]);
    expect(p.evaluated).toHaveLength(120);
  },
);

test.each([5, 50])(
  'more in one v2 millisecond than a cap of %d is a loud gap, which a switch to v3 fills',
  async (pageCap) => {
    const { p, result } = await readLog('v2', { pageCap }, [T0 - HOUR, ...spread(pageCap + 3, 0)]);
    expect(result.faults).toEqual([
      expect.stringMatching(/may be missing from 2026-03-02T12:00:00.000Z .* cannot narrow/),
    ]);

    p.happen('login', { at: T0 + 10 * MINUTE });
    await p.runFor(3 * DAY, 12 * HOUR);
    expect(p.evaluated).toHaveLength(pageCap + 2);
    expect((await p.poll()).problems).toHaveLength(1);

    p.reconfigure({ devin: { api: 'v3' } });
    expect(await p.poll()).toMatchObject({ faults: [], problems: [] });
    expect(p.evaluated).toHaveLength(pageCap + 5);
  },
);

test('a v2 server that heeds no bounds is read while its log is small, and is a loud gap once it may be cut', async () => {
  const p = await startPipeline({ config: { devin: { api: 'v2' } }, rules: [] });
  const log = (count: number) =>
    json({ audit_logs: spread(count, HOUR).map((created_at) => ({ action: 'login', created_at })) });
  p.devin.intercept = () => log(5);
  expect(await p.poll({ since: T0 - 90 * MINUTE })).toMatchObject({ events: 2, faults: [] });
  p.devin.intercept = () => log(100);
  expect((await p.poll()).faults).toHaveLength(1);
});

test.each([
  ['newest', 2 * HOUR, 0],
  ['newest', 30 * HOUR, 1],
  ['oldest', 2 * HOUR, 1],
])(
  'a v2 server that heeds only limit and keeps its %s 25, read %d ms back, leaves %d gaps',
  async (keeps, backMs, gaps) => {
    const p = await startPipeline({ config: { devin: { api: 'v2' } }, rules: [] });
    const log = spread(60, HOUR).map((created_at) => ({ action: 'login', created_at }));
    p.devin.intercept = ({ searchParams }) => {
      const size = Math.min(25, Number(searchParams.get('limit')));
      return json({ audit_logs: keeps === 'newest' ? log.slice(0, size) : log.slice(-size) });
    };
    const { outcome, faults } = await p.poll({ since: T0 - backMs });
    expect([outcome, faults.length]).toEqual(['caught-up', gaps]);
  },
);

test('more in one v3 second than a page, with no cursor, is a loud gap', async () => {
  const { result } = await readLog('v3', { endCursor: 'never', pageCap: 25 }, [...spread(30, 0), T0 - SECOND]);
  expect(result).toMatchObject({ events: 26, faults: [expect.stringContaining('cannot narrow')] });
});
