import { DAY, HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import { problem } from '../../support/devin/reply';
import { T0 } from '../../support/events';
import { type Rig, startRig } from './rig';

async function pollFor(rig: Rig, ms: number, stepMs = MINUTE) {
  for (const end = rig.p.clock.now() + ms; rig.p.clock.now() < end;) {
    rig.p.clock.advance(stepMs);
    expect(await rig.poll()).toMatchObject({ outcome: 'caught-up', lagMs: 0 });
  }
}

test.each([
  ['v3', 4 * MINUTE, 5 * MINUTE, 3],
  ['v3', 10 * MINUTE, 21 * MINUTE, 6],
  ['v2', 10 * MINUTE, 21 * MINUTE, 6],
  ['v3', 50 * MINUTE, 76 * MINUTE, 16],
  ['v3', 2 * HOUR, 5 * HOUR + MINUTE, 61],
])('on %s, an event shown %d ms late alerts within %d ms, whenever it falls', async (api, lateMs, withinMs, count) => {
  const rig = await startRig(api);
  const times = Array.from({ length: count }, (_, n) => T0 + n * MINUTE + 7 * SECOND);
  times.forEach((at, n) => rig.remove(`user-${n}`, { at, visibleAt: at + lateMs }));
  await pollFor(rig, count * MINUTE + withinMs);

  const delays = (await rig.p.stored()).map(({ alert, raisedAt }) => raisedAt - Date.parse(alert.first_at));
  expect([delays.length, rig.p.evaluated.length]).toEqual([count, count]);
  expect(Math.max(...delays)).toBeLessThanOrEqual(withinMs);
  const { events, worst } = (await rig.state()).lateness!;
  expect([events, worst!.atLeastMs <= lateMs, worst!.atMostMs >= lateMs]).toEqual([count, true, true]);
});

test('the events of an outage, of a gap and of prompt polls are not counted as late', async () => {
  const rig = await startRig();
  for (const minutes of [1, 30, 600]) rig.remove('outage', { at: T0 + minutes * MINUTE });
  await pollFor(rig, 2 * DAY, 2 * DAY);

  rig.p.happen('broken', { at: rig.p.clock.now() + 20 * SECOND });
  rig.p.devin.intercept = (_url, answer) => (answer().body.includes('broken') ? problem(500) : undefined);
  for (let n = 0; n < 8; n++) await rig.tick();
  expect((await rig.state()).gaps).toHaveLength(1);
  rig.p.devin.intercept = undefined;
  rig.remove('prompt');
  await rig.redrive();
  await rig.tick();

  expect(rig.p.evaluated).toHaveLength(5);
  expect((await rig.state()).lateness).toEqual({ since: T0, events: 0 });
});

test.each([
  ['lacks the new cursors', undefined],
  ['has left them behind', { at: T0 }],
])('a state in which release 0.1.0 %s carries on, with no backlog and no repeat', async (_, stale) => {
  const rig = await startRig();
  rig.remove('old', { at: T0 + MINUTE });
  await pollFor(rig, 2 * DAY, 12 * HOUR);
  const lease = (await rig.p.store.collector.acquire(rig.p.clock.now() + MINUTE, () => undefined!))!;
  Object.assign(lease.state.cursors, { minutes: stale, hours: stale });
  delete lease.state.lateness;
  await lease.release();

  const now = rig.p.clock.now();
  rig.remove('late', { at: now - 2 * MINUTE, visibleAt: now + 8 * MINUTE });
  expect((await rig.tick()).requests).toBe(1);
  await pollFor(rig, 20 * MINUTE);
  expect(await rig.p.alerts()).toMatchObject([{ count: 1 }, { count: 1, group: { actor: 'late' } }]);
  expect(rig.p.evaluated).toHaveLength(2);
});
