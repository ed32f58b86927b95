import { HOUR, MINUTE } from '../../../src/lib/time';
import { addSilence, removeSilence } from '../../../src/operate/silences';
import { startPipeline } from '../../support/pipeline';

const REMOVALS = { rule: ['member_removed'] };
const REQUEST = { forMs: HOUR, author: 'bo', reason: 'offboarding' };

test('a silence that starts later holds back only what comes within its own hours', async () => {
  const p = await startPipeline();
  await p.poll();
  await addSilence(p, REMOVALS, { ...REQUEST, from: p.clock.now() + HOUR });
  for (const name of ['before', 'during', 'after']) {
    p.happen('delete_member', { user_email: name, user_id: name });
    await p.runFor(MINUTE);
    p.clock.advance(HOUR);
  }
  expect(p.messages.map(({ alert }) => alert.group.actor)).toEqual(['before', 'after']);
});

test("a removed silence is over at once, though its remover's clock is ahead", async () => {
  const p = await startPipeline();
  const { id } = await addSilence(p, REMOVALS, REQUEST);
  await removeSilence(
    { ...p, clock: { ...p.clock, sleep: async () => {}, now: () => p.clock.now() + 7 * MINUTE } },
    id,
    'bo',
  );
  expect(await p.store.silences.active()).toEqual([]);
});
