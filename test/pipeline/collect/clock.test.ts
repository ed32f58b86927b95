import { DAY, HOUR, MINUTE } from '../../../src/lib/time';
import { T0 } from '../../support/events';
import { rulesFrom, startPipeline } from '../../support/pipeline';
import { REMOVED, type Rig, startRig } from './rig';

const wrongBy = ({ clock }: Rig['p'], ms: number) => ({ now: () => clock.now() + ms, sleep: clock.sleep });

/** Polls once a minute with our clock so far ahead, and returns the last result. */
async function pollWith(rig: Rig, aheadMs: number, polls = 1) {
  const clock = wrongBy(rig.p, aheadMs);
  // The store shares the clock, as in a function.
  (rig.p.store as any).context.clock = clock;
  for (;;) {
    rig.p.clock.advance(MINUTE);
    const result = await rig.p.poll({ ...rig.deps, clock, forMs: 50_000 + aheadMs });
    if (--polls === 0) return result;
  }
}

describe.each(['v2', 'v3'])('on %s', (api) => {
  test.each([
    [7 * MINUTE, '7m ahead of'],
    [-7 * MINUTE, '7m behind'],
    [2 * HOUR, '2h ahead of'],
    [-2 * HOUR, '2h behind'],
    [400 * DAY, '400d ahead of'],
    [-400 * DAY, '400d behind'],
  ])('a clock that is off by %d ms is reported, and holds up no event', async (aheadMs, words) => {
    const rig = await startRig(api);
    rig.p.happen('login', { at: T0 - HOUR });
    for (let n = 0; n < 3; n++) {
      await pollWith(rig, aheadMs, 7);
      rig.remove(`user-${n}`);
      const result = await pollWith(rig, aheadMs);
      expect(result).toMatchObject({ outcome: 'caught-up', events: 1, lagMs: 0 });
      expect(result.problems[0]).toContain(words);
    }
    rig.remove('late', { at: rig.p.clock.now() - 3 * MINUTE });
    expect(await pollWith(rig, 0)).toMatchObject({ events: 1, problems: [] });
  });

  test('one poll with the clock three hours ahead moves no cursor and closes no window early', async () => {
    const lone = `${REMOVED}---
title: Lone
correlation: { type: event_count, rules: [removed], timespan: 10m, condition: { lt: 2 } }`;
    const rig = await startRig(api, { rules: rulesFrom(lone) });
    rig.remove('bo');
    await pollWith(rig, 3 * HOUR);
    const { live, recent } = (await rig.state()).cursors;
    expect([live.at, recent.at]).toEqual([T0 + MINUTE, T0]);
    rig.remove('bo');
    await pollWith(rig, 0, 3);
    expect([rig.p.evaluated.length, await rig.p.alerts()]).toEqual([2, []]);
  });
});

test('a first poll with the clock ahead starts from the real time', async () => {
  const p = await startPipeline({ rules: [] });
  p.happen('login', { at: T0 - MINUTE });
  await p.poll({ clock: wrongBy(p, 3 * HOUR), forMs: 4 * HOUR });
  expect([(await p.store.collector.peek())?.startAt, p.evaluated]).toEqual([T0, []]);
});

test.each<[string, (now: number) => string, number]>([
  ['two hours slow', (now) => new Date(now - 2 * HOUR).toUTCString(), 1],
  ['two hours fast', (now) => new Date(now + 2 * HOUR).toUTCString(), 1],
  ['stuck in 1970', () => new Date(0).toUTCString(), 1],
  ['not a date', () => '0', 0],
  ['empty', () => '', 0],
])("a proxy's Date header that is %s holds up no event, and brings up no old one", async (_, date, problems) => {
  const rig = await startRig();
  rig.remove('old', { at: T0 - HOUR });
  rig.p.devin.intercept = (_url, answer) => ({ ...answer(), headers: { date: date(rig.p.clock.now()) } });
  for (let n = 0; n < 3; n++) {
    for (let quiet = 0; quiet < 7; quiet++) expect((await rig.tick()).requests).toBeLessThanOrEqual(4);
    rig.remove(`user-${n}`);
    expect(await rig.pollsUntilAlert(`user-${n}`)).toBe(1);
  }
  const { cursors, ...state } = await rig.state();
  expect([cursors.live.at, state.problems.length, rig.p.evaluated.length]).toEqual([rig.p.clock.now(), problems, 3]);
});
