import { readPeriods } from '../../../src/adapters/archive/periods';
import { DAY, HOUR, MINUTE } from '../../../src/lib/time';
import { seededRandom } from '../../../src/operate/demo/random';
import { withCollectorLease } from '../../../src/pipeline/collect/exclusive';
import { keysOf } from '../../support/archive';
import { startArchiving } from '../../support/archiving';
import { randomQuirks } from '../../support/devin/quirks';
import { problem } from '../../support/devin/reply';
import { T0 } from '../../support/events';
import { rulesFrom, startPipeline } from '../../support/pipeline';

const SINCE = T0 - 30 * DAY;

test.each([1, 2, 3, 4, 5, 6])('history arrives whole and once, and raises nothing, under quirks %i', async (seed) => {
  const quirks = { ...randomQuirks(seededRandom(seed)), pathPrefix: '' };
  const config = { devin: { api: seed % 2 ? 'v2' : 'v3' } };
  const { pipeline, backfill, archived, bucket, verify } = await startArchiving({ quirks, config });
  for (let at = SINCE; at < T0; at += 12 * HOUR) pipeline.happen('delete_member', { at });

  await backfill(SINCE);
  const keys = await keysOf(bucket);
  expect(await archived()).toHaveLength(60);
  await backfill(SINCE - HOUR);
  expect([await keysOf(bucket), await pipeline.alerts(), (await verify(SINCE)).findings]).toEqual([keys, [], []]);
  expect(await readPeriods(pipeline.store, 'backfilled')).toEqual([{ from: SINCE - HOUR, to: T0 }]);
});

test('a crowded day is taken in slices that each fit in memory', async () => {
  const { pipeline, backfill, archived } = await startArchiving();
  for (let index = 0; index < 10_500; index++) pipeline.happen('login', { at: SINCE + index * 8000 });
  const sizes = (await backfill(SINCE)).map(({ entries }) => entries.length);
  expect(Math.max(...sizes)).toBeLessThan(3000);
  expect(await archived()).toHaveLength(10_500);
});

test('after a failure it goes on from where it stopped', async () => {
  const { pipeline, backfill, archived } = await startArchiving();
  for (let at = SINCE; at < T0; at += DAY) pipeline.happen('login', { at });
  pipeline.devin.intercept = (url) =>
    Number(url.searchParams.get('time_after')) * 1000 > SINCE + 5 * DAY ? problem(500) : undefined;
  await expect(backfill(SINCE)).rejects.toThrow('500');
  expect(await archived()).toHaveLength(7);

  pipeline.devin.intercept = undefined;
  // "30d" means a little later each time.
  expect((await backfill(SINCE + MINUTE))[0].from).toBe(SINCE + 7 * DAY);
  expect(await archived()).toHaveLength(30);
});

test('after an edit it starts over, so that the edited rule learns from all of it', async () => {
  const newHost = (action: string) =>
    rulesFrom(
      `{ title: x, logsource: { product: devin }, detection: { s: { action: ${action} }, condition: s }, alert: { first-seen: [host] } }`,
    );
  const { pipeline, backfill, poll } = await startArchiving({ rules: newHost('logout') });
  pipeline.happen('login', { at: SINCE, data: { host: 'old' } });
  pipeline.devin.intercept = (url) =>
    Number(url.searchParams.get('time_after')) * 1000 > SINCE + 5 * DAY ? problem(500) : undefined;
  await expect(backfill(SINCE)).rejects.toThrow('500');

  pipeline.devin.intercept = undefined;
  pipeline.rules = newHost('login');
  await backfill(SINCE);
  for (const host of ['old', 'new']) pipeline.happen('login', { data: { host } });
  pipeline.clock.advance(MINUTE);
  await poll();
  expect(await pipeline.alerts()).toMatchObject([{ events: [{ host: 'new' }] }]);
});

test('first-seen rules learn from it, and the collector still evaluates what it had not reached', async () => {
  const { pipeline, backfill, poll, archived } = await startArchiving();
  pipeline.happen('create_user_api_key', { at: SINCE });
  pipeline.clock.advance(MINUTE);
  pipeline.happen('create_user_api_key');
  pipeline.happen('create_user_api_key', { user_email: 'bob@example.com' });
  pipeline.clock.advance(MINUTE);

  await backfill(SINCE);
  expect(await pipeline.alerts()).toEqual([]);
  await poll();
  expect(await pipeline.alerts('personal_key_created')).toHaveLength(2);
  expect(await pipeline.alerts('first_key_for_actor')).toMatchObject([{ group: { actor: 'bob@example.com' } }]);
  expect(await archived()).toHaveLength(3);
});

test('an event that the collector missed is left for verify to find', async () => {
  const { pipeline, backfill, poll, verify } = await startArchiving();
  pipeline.clock.advance(3 * DAY);
  await poll();
  pipeline.happen('delete_member', { at: T0 + HOUR });
  expect((await backfill(T0))[0]).toMatchObject({ added: 0, leftForRepair: 1 });
  expect((await verify(T0)).findings).toMatchObject([{ problem: 'missing_from_archive' }]);
});

test('on a state that a backfill made, the first poll still reaches back as far as devin.since says', async () => {
  const pipeline = await startPipeline({ config: { devin: { since: '2h' } } });
  const { id } = pipeline.happen('delete_member', { at: T0 - HOUR });
  await withCollectorLease(pipeline, 'v3', async () => {});
  await pipeline.poll();
  expect(pipeline.evaluated).toEqual([id]);
});
