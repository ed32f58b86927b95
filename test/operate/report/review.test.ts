import { DAY, HOUR, MINUTE } from '../../../src/lib/time';
import { acknowledge, resolve } from '../../../src/operate/on-call';
import { Review } from '../../../src/operate/report/review';
import { anEntry } from '../../support/archive';
import { T0 } from '../../support/events';
import { startPipeline } from '../../support/pipeline';

test.each([
  [MINUTE, HOUR],
  [7 * DAY, 6 * HOUR],
  [90 * DAY, DAY],
  [400 * DAY, 7 * DAY],
])('a period of %i ms has bars of %i ms, from its first event to its last', (lengthMs, barMs) => {
  const review = new Review({ from: T0 + 1, to: T0 + 1 + lengthMs });
  for (const at of [T0 + 1, T0 + lengthMs]) review.addEvent(anEntry({ at }));
  expect(review.barMs).toBe(barMs);
  expect(review.bars.reduce((sum, { events }) => sum + events, 0)).toBe(2);
  expect([review.bars[0].events, review.bars.at(-1)!.events]).not.toContain(0);
});

test('time to acknowledge runs to the first answer, and leaves out alerts that had none', async () => {
  const pipeline = await startPipeline();
  for (const name of ['a', 'b', 'c']) pipeline.happen('delete_member', { user_email: `${name}@example.com` });
  pipeline.happen('delete_org');
  pipeline.happen('delete_org', { at: T0 - 3 * HOUR });
  await pipeline.poll({ since: T0 - 4 * HOUR });
  const [first, second] = await pipeline.alerts('member_removed');
  pipeline.clock.advance(4 * MINUTE);
  await acknowledge(pipeline, first.id, 'ada');
  pipeline.clock.advance(6 * MINUTE);
  for (const { id } of [first, second]) await resolve(pipeline, id, 'ada');

  const review = new Review({ from: T0 - HOUR, to: T0 + HOUR });
  for (const stored of await pipeline.stored()) review.addAlert(stored);
  expect(review.byLevel()).toMatchObject([
    { level: 'high', alerts: 1, answered: 0, medianMs: undefined },
    { level: 'medium', alerts: 3, open: 1, answered: 2, medianMs: 7 * MINUTE, slowestMs: 10 * MINUTE },
  ]);
  expect(review.byRule().map(({ level, matches }) => [level, matches])).toEqual([
    ['high', 1],
    ['medium', 3],
  ]);
});
