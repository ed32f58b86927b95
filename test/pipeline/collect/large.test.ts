import { toArray } from '../../../src/lib/lists';
import { DAY, MINUTE, SECOND } from '../../../src/lib/time';
import type { Detect } from '../../../src/model/detect-request';
import { cutToFit } from '../../../src/model/sample';
import { anEvent, T0 } from '../../support/events';
import { startRig } from './rig';

const MB = 1_000_000;
/** The text is filled in on its way out of Devin, since writing megabytes of JSON for each reply takes seconds. */
const padded = (bytes: number) => ({ data: { text: `<${bytes} bytes>` } });

/** The rig, with a detector that refuses what Lambda would, and notes the size of each call. */
async function start(api: string, quirks = {}) {
  const rig = await startRig(api, { quirks });
  rig.p.devin.intercept = (_, answer) => {
    const reply = answer();
    return { ...reply, body: reply.body.replace(/<(\d+) bytes>/g, (_, bytes) => 'x'.repeat(Number(bytes))) };
  };
  const calls: number[] = [];
  const detect: Detect = async (request) => {
    if (calls[calls.push(JSON.stringify(request).length) - 1] > 6 * MB) throw new Error('413');
    return rig.p.detect(request);
  };
  rig.deps.detect = detect;
  return { ...rig, calls };
}

test.each([
  ['v2', 900, 20_000, 50, {}],
  ['v2', 5, 3.5 * MB, 2000, {}],
  ['v2', 80, 70_000, 0, {}],
  ['v3', 5, 3.5 * MB, 0, {}],
  ['v3', 80, 70_000, 0, { endCursor: 'never' }],
])(
  'on %s, %d events of %d bytes, %d ms apart, are read in smaller pages (%j)',
  async (api, count, bytes, stepMs, quirks) => {
    const rig = await start(api, quirks);
    for (let n = 0; n < count; n++) rig.p.happen('login', { at: T0 + n * stepMs, ...padded(bytes + n) });
    rig.remove('bo', { at: T0 + 50 * SECOND });
    expect(await rig.tick()).toMatchObject({ outcome: 'caught-up', events: count + 1, problems: [] });
    expect([await rig.p.alerts(), rig.leftovers()]).toMatchObject([{ length: 1 }, []]);
  },
);

test.each(['v2', 'v3'])('on %s, an event of 17 MB is a gap, and the events around it alert', async (api) => {
  const rig = await start(api);
  rig.remove('before', { at: T0 + 10 * SECOND });
  rig.p.happen('login', { at: T0 + 20 * SECOND, ...padded(17 * MB) });
  rig.remove('after', { at: T0 + 30 * SECOND });
  expect(await rig.pollsUntilAlert('after')).toBe(1);
  expect(await rig.p.alerts()).toHaveLength(2);
  expect((await rig.state()).problems).toEqual([expect.stringMatching(/may be missing.*too large/)]);
});

test('an event too large for Lambda alerts on what fits, is archived, and is reported', async () => {
  const rig = await start('v3');
  const { id } = rig.remove('bo', padded(7 * MB));
  expect((await rig.tick()).problems).toEqual([expect.stringMatching(/too large for the detector.*--dismiss/)]);
  expect([await rig.p.alerts(), rig.archived.ids]).toMatchObject([[{ count: 1 }], [id]]);
  expect((await rig.redrive()).problems).toHaveLength(1);
  await rig.redrive(true);
  expect((await rig.tick()).problems).toEqual([]);
});

test('each run that dies makes the pages of the next smaller, for a day', async () => {
  const rig = await start('v3');
  const { detect } = rig.deps;
  const burst = () => Array.from({ length: 25 }, () => rig.p.happen('login', padded(70_000)));
  burst();
  const sizes: number[] = [];
  for (let deaths = 0; deaths < 2; deaths++) {
    await new Promise((died) => {
      rig.deps.detect = ({ events }) => new Promise(() => died(sizes.push(events.length)));
      void rig.poll();
    });
    rig.p.clock.advance(5 * MINUTE);
  }
  rig.deps.detect = detect;
  expect((await rig.poll()).events).toBe(25);
  expect([...sizes, Math.floor(Math.max(...rig.calls) / 70_000)]).toEqual([25, 3, 1]);

  rig.p.clock.advance(2 * DAY);
  burst();
  await rig.poll();
  expect(Math.max(...rig.calls)).toBeGreaterThan(MB);
});

test('redrive is given an event that was cut for the detector as the detector saw it', async () => {
  const { p } = await startRig();
  const cut = cutToFit(anEvent({ text: 'x'.repeat(2 * MB) }), MB);
  await p.store.troubles.keepEvent('rule', cut, 'A rule failed.');
  const [trouble] = await toArray(p.store.troubles.list());
  expect(await p.store.troubles.wholeEvent(trouble)).toEqual(cut);
});
