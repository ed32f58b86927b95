import { DAY } from '../../../src/lib/time';
import { ACTIONS } from '../../../src/model/actions';
import { ordinaryActivity } from '../../../src/operate/demo/company';
import { ATTACKS } from '../../support/devin/attacks';
import { T0 } from '../../support/events';

const week = (seed: number) => [...ordinaryActivity({ users: 50, from: T0 + 5, to: T0 + 7 * DAY, seed })];

test('a seed always gives the same events, and another seed others', () => {
  expect(JSON.stringify(week(1))).toBe(JSON.stringify(week(1)));
  expect(week(1)[0]).not.toEqual(week(2)[0]);
});

test('events come in order, inside the period, each with an id of its own', () => {
  const events = week(1);
  expect(events.filter(({ at }, n) => at < (events[n - 1]?.at ?? T0 + 5) || at >= T0 + 7 * DAY)).toEqual([]);
  expect(new Set(events.map(({ id }) => id)).size).toBe(events.length);
});

test('most of the activity is sessions and messages', () => {
  const events = week(1);
  expect(events.filter(({ action }) => /session|message/.test(action)).length / events.length).toBeGreaterThan(0.75);
  expect(events.length / 50).toBeGreaterThan(120);
});

test('a stream with no end can be read from, and holds only actions that Devin has', () => {
  const actions = new Set(Object.values(ATTACKS).flatMap(({ steps }) => steps.map(({ action }) => action)));
  let left = 100_000;
  for (const { action } of ordinaryActivity({ users: 200, from: T0 })) {
    actions.add(action);
    if (--left === 0) break;
  }
  expect([...actions].filter((action) => !ACTIONS.has(action))).toEqual([]);
});
