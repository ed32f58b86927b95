import { DAY, MINUTE } from '../../../src/lib/time';
import { OfflineDetector } from '../../../src/pipeline/detect/offline';
import { anEvent, T0 } from '../../support/events';
import { rulesFrom } from '../../support/pipeline';

const ANY = 'name: any, title: any, logsource: { product: devin }, detection: { s: { action: "*" }, condition: s }';

function replayed(rules: string, events: ReturnType<typeof anEvent>[], options = {}) {
  const replay = new OfflineDetector(rulesFrom(rules), options);
  for (const event of events) replay.add({ event, at: Date.parse(event.created_at) });
  return replay.finish();
}

test('an event added twice does not reach a threshold twice as fast', () => {
  const rules = `{ ${ANY} }\n---\n{ title: three, correlation: { type: event_count, rules: [any], timespan: 1h, condition: { gte: 3 } } }`;
  const [first, second, third] = [0, 1, 2].map((minute) => anEvent({ at: T0 + minute * MINUTE }));
  expect(replayed(rules, [first, second, first])).toEqual([]);
  expect(replayed(rules, [first, second, first, third])).toMatchObject([{ count: 3 }]);
});

test('the first sight of a value is its earliest event, in any order and any letter case', () => {
  const rules = `{ ${ANY}, alert: { first-seen: { fields: [action], learn: 1d } } }`;
  const sight = (audit_log_id: string, action: string, days: number) =>
    anEvent({ audit_log_id, action, at: T0 + days * DAY });
  const events = [
    sight('a', 'old', 0),
    sight('b', 'OLD', 2),
    sight('c', 'new', 3),
    sight('d', 'new', 3),
    sight('e', 'New', 4),
  ];
  for (const order of [events, events.toReversed()]) {
    expect(replayed(rules, order)).toMatchObject([{ count: 1, events: [{ audit_log_id: 'c' }] }]);
  }
});

test('alerts of one instant come in one order, whatever the order of the log', () => {
  const events = ['ada', 'bo', 'cy'].map((name) => anEvent({ actor: `${name}@example.com` }));
  expect(replayed(`{ ${ANY} }`, events.toReversed())).toEqual(replayed(`{ ${ANY} }`, events));
});

test('without grouping, each burst of a correlation is an alert of its own', () => {
  const rules = `{ ${ANY} }\n---\n{ title: two, correlation: { type: event_count, rules: [any], timespan: 5m, condition: { gte: 2 } } }`;
  const events = [0, 1, 2, 20, 21].map((minute) => anEvent({ at: T0 + minute * MINUTE }));
  expect(replayed(rules, events)).toMatchObject([{ count: 5 }]);
  expect(replayed(rules, events, { group: false })).toMatchObject([{ count: 3 }, { count: 2 }]);
});
