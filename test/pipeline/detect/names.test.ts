import { cardOf } from '../../../src/adapters/destinations/format';
import { parseConfig } from '../../../src/config/load';
import { DAY } from '../../../src/lib/time';
import { createHistoryFilter } from '../../../src/pipeline/detect/baseline';
import { OfflineDetector } from '../../../src/pipeline/detect/offline';
import { anEvent, T0 } from '../../support/events';
import { rulesFrom, startPipeline } from '../../support/pipeline';

const login = (name: string, at = T0) =>
  anEvent({ at, action: 'login', user_id: `user_${name}`, actor: `${name}@example.com` });
const removal = (name: string, at: number) =>
  anEvent({ at, actor: 'sync', org_id: null, target_user_id: `user_${name}` });
const LATER = T0 + 30 * DAY;

test('removed members are named by the addresses that the log showed, in an earlier run, a backfill or the same page', async () => {
  const p = await startPipeline();
  await p.detect({ events: [login('bo')] });
  await p.detect({ events: [login('cy')], learnOnly: true });
  p.clock.advance(30 * DAY);
  await p.detect({ events: [removal('bo', LATER), removal('cy', LATER + 1)] });
  await p.detect({ events: [login('dee', LATER), removal('dee', LATER + 2), removal('never', LATER + 3)] });
  await p.send();
  const message = p.messages.find(({ alert }) => alert?.rule.name === 'member_removed')!;
  expect(cardOf(message, p.config).lead).toBe(
    'sync removed bo@example.com, cy@example.com, dee@example.com and user_never',
  );
});

test('an alert is raised all the same when names cannot be read or stored', async () => {
  const p = await startPipeline();
  const [getMany, putMany] = [p.table.getMany.bind(p.table), p.table.putMany.bind(p.table)];
  const refuse = (keys) => keys.some(({ pk }) => pk.startsWith('names#')) && Promise.reject(new Error('throttled'));
  p.table.getMany = (keys) => refuse(keys) || getMany(keys);
  p.table.putMany = (items) => refuse(items) || putMany(items);
  expect(await p.detect({ events: [removal('bo', T0)] })).toMatchObject({ failures: [] });
  expect(await p.alerts('member_removed')).toHaveLength(1);
  expect(p.logged.filter((line) => line.includes('in place of a name: throttled'))).toHaveLength(2);
});

test('a scan names them too', () => {
  const detector = new OfflineDetector(rulesFrom());
  for (const event of [removal('bo', LATER), login('bo')]) detector.add({ event, at: Date.parse(event.created_at) });
  expect(detector.finish().find(({ rule }) => rule.name === 'member_removed')!.names).toEqual({
    user_bo: 'bo@example.com',
  });
});

test('a backfill shows the detector each person once, though no rule wants the event', () => {
  const isShown = createHistoryFilter([], parseConfig({}).config);
  expect(['bo', 'cy', 'cy'].map((name) => isShown({ event: login(name), at: T0 }))).toEqual([true, true, false]);
});
