import { randomBytes } from 'node:crypto';
import { FolderBucket } from '../../../src/adapters/archive/bucket';
import { writeArchive } from '../../../src/adapters/archive/write';
import { encode } from '../../../src/adapters/store/items';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import type { DetectRequest } from '../../../src/model/detect-request';
import { sampleOf } from '../../../src/model/sample';
import { aFolder } from '../../support/cli';
import { anEvent, T0 } from '../../support/events';
import { rulesFrom } from '../../support/pipeline';
import { REMOVED, type Rig, startRig } from './rig';

const CRASHES: [string, number][] = [
  ['at once', 0],
  ['by time-out', MINUTE],
];

function crashOn(rig: Rig, afterMs: number, crashes: (request: DetectRequest) => boolean | Promise<boolean>) {
  rig.deps.detect = async (request) => {
    if (!(await crashes(request))) return rig.p.detect(request);
    rig.p.clock.advance(afterMs);
    throw new Error('Task timed out');
  };
}

const hasPoison = ({ events }: DetectRequest) => events.some(({ poison }) => poison);
const POISON = { data: { poison: true } };

describe.each(CRASHES)('when the detector crashes %s', (_, afterMs) => {
  test.each(['v2', 'v3'])('on one %s event of 200, the last of the others alerts within three polls', async (api) => {
    const rig = await startRig(api);
    for (let n = 0; n < 199; n++) rig.remove(n === 7 ? 'poison' : 'many', { at: T0 + n, ...(n === 7 && POISON) });
    rig.remove('bo', { at: T0 + SECOND });
    crashOn(rig, afterMs, hasPoison);
    expect(await rig.pollsUntilAlert('bo')).toBeLessThanOrEqual(3);
    await rig.tick();
    expect((await rig.tick()).problems).toEqual([expect.stringContaining('quarantined')]);
    expect((await rig.p.alerts()).map(({ count }) => count).sort()).toEqual([1, 198]);
    expect([rig.archived.ids.length, rig.leftovers()]).toEqual([200, []]);
  });

  test('on 30 events in a row and more each minute, other events alert within three polls', async () => {
    const rig = await startRig();
    crashOn(rig, afterMs, hasPoison);
    for (let n = 0; n < 30; n++) rig.p.happen('login', POISON);
    for (let n = 0; n < 5; n++) {
      rig.p.happen('login', POISON);
      rig.remove(`user-${n}`);
      expect(await rig.pollsUntilAlert(`user-${n}`)).toBeLessThanOrEqual(n === 0 ? 3 : 1);
    }
    expect((await rig.state()).problems.join()).toMatch(/fix the rule/i);

    const evaluated = rig.p.evaluated;
    rig.deps.detect = (request) => (
      evaluated.push(...request.events.map((e) => e.audit_log_id)),
      rig.p.detect(request)
    );
    await rig.redrive();
    expect([(await rig.tick()).problems, rig.leftovers()]).toEqual([[], []]);
    expect(new Set(evaluated).size).toBe(40);
  });

  test('on one window, it is quarantined, the others are evaluated, and redrive evaluates it', async () => {
    const lone = `${REMOVED}---
title: Lone
name: lone
correlation: { type: event_count, rules: [removed], group-by: [actor], timespan: 1m, generate: true, condition: { lt: 2 } }`;
    const rig = await startRig('v3', { rules: rulesFrom(lone) });
    const actors = ['a', 'b', 'poison', 'c', 'd'];
    for (const actor of actors) rig.remove(actor);
    crashOn(rig, afterMs, async ({ completeUntil, timers }) =>
      (timers ?? (await rig.p.store.windows.due(completeUntil ?? 0, 100))).some(
        ({ group }) => group.actor === 'poison',
      ),
    );
    await rig.tick();
    rig.p.clock.advance(6 * MINUTE);
    rig.remove('bo');
    expect(await rig.pollsUntilAlert('bo')).toBe(1);
    rig.remove('cy');
    expect(await rig.pollsUntilAlert('cy')).toBeLessThanOrEqual(2);
    const evaluated = async () =>
      (await rig.p.alerts('lone')).flatMap(({ group }) => actors.filter((actor) => actor === group.actor)).sort();
    await rig.tick();
    expect(await evaluated()).toEqual(['a', 'b', 'c', 'd']);
    expect((await rig.state()).problems).toEqual([expect.stringMatching(/window.*quarantined.*redrive/)]);

    expect((await rig.redrive()).problems).toEqual([expect.stringContaining('still crashes')]);
    expect((await rig.tick()).outcome).toBe('caught-up');
    delete rig.deps.detect;
    expect(await rig.redrive()).toMatchObject({ evaluated: 1, problems: [] });
    expect(await evaluated()).toEqual(expect.arrayContaining(actors));
  });
});

describe('redrive', () => {
  const rules = rulesFrom(`
title: Secret in a prompt
logsource: { product: devin }
detection: { selection: { user_message|endswith: CRET }, condition: selection }
`);

  async function quarantine(padding: number) {
    const rig = await startRig('v3', { rules });
    rig.p.happen('login', { data: { poison: true, user_message: `${randomBytes(padding).toString('hex')} SECRET` } });
    crashOn(rig, 0, hasPoison);
    await rig.tick();
    expect(JSON.stringify(await rig.troubles())).not.toContain('SECRET');
    return rig;
  }

  test.each([0, 500_000])(
    'evaluates the whole event, prompt and all, and then drops it (%d bytes)',
    async (padding) => {
      const rig = await quarantine(padding);
      delete rig.deps.detect;
      expect(await rig.redrive()).toMatchObject({ evaluated: 1, problems: [] });
      expect([(await rig.p.alerts()).length, rig.leftovers('SECRET')]).toEqual([1, []]);
    },
  );

  test('drops the whole event when it is dismissed', async () => {
    const rig = await quarantine(0);
    await rig.redrive(true);
    expect(rig.leftovers('SECRET')).toEqual([]);
  });

  test("takes an earlier release's event from the archive, and says so if it has only the withheld copy", async () => {
    const rig = await startRig('v3', { rules });
    const event = anEvent({ user_message: 'SECRET' });
    const trouble = { id: 'event-1', kind: 'event', at: T0, message: 'Old', event: sampleOf(event) };
    await rig.table.putMany([encode({ pk: 'troubles', sk: trouble.id }, trouble)]);
    const bucket = new FolderBucket(aFolder());
    expect(await rig.redrive(false, { bucket })).toMatchObject({
      evaluated: 0,
      problems: [expect.stringContaining('without its prompt')],
    });
    await writeArchive(bucket, [{ event, at: Date.parse(event.created_at), raw: {}, derivedId: false }]);
    expect(await rig.redrive(false, { bucket })).toMatchObject({ evaluated: 1, problems: [] });
    expect(await rig.p.alerts()).toHaveLength(1);
  });

  test('of an old event does not end the learning of a new first-seen rule', async () => {
    const rig = await quarantine(0);
    rig.p.clock.advance(20 * DAY);
    await rig.tick();
    delete rig.deps.detect;
    rig.p.rules = rulesFrom(`${REMOVED}alert: { first-seen: { fields: [actor], learn: 7d } }`);
    await rig.redrive();
    rig.remove('bo');
    await rig.tick();
    expect(await rig.p.alerts()).toEqual([]);
  });
});

test('timers still fall due after their rule is edited away, and then cost nothing more', async () => {
  const lone = `${REMOVED}---
title: Lone
correlation: { type: event_count, rules: [removed], timespan: 1m, condition: { lt: 2 } }`;
  const rig = await startRig('v3', { rules: rulesFrom(lone) });
  rig.remove('bo');
  await rig.tick();
  const timers = () => rig.p.store.windows.due(rig.p.clock.now() + HOUR, 5);
  expect(await timers()).toHaveLength(1);
  rig.p.rules = rulesFrom(REMOVED);
  for (let n = 0; n < 8; n++) await rig.tick();
  rig.deps.detect = jest.fn();
  await rig.tick();
  expect(await timers()).toEqual([]);
  expect(rig.deps.detect).not.toHaveBeenCalled();
});
