import { DAY, HOUR, MINUTE } from '../../../src/lib/time';
import { OfflineDetector } from '../../../src/pipeline/detect/offline';
import { anEvent, T0 } from '../../support/events';
import { rulesFrom, startPipeline } from '../../support/pipeline';

const STEPS = ['a', 'b', 'c'].map(
  (name) =>
    `{ title: ${name}, name: ${name}, logsource: { product: devin }, detection: { s: { action|contains: ${name} }, condition: s } }`,
);

const rulesWith = (...correlations: string[]) =>
  rulesFrom(
    [
      ...STEPS,
      ...correlations.map(
        (body, n) => `{ title: k${n}, name: k${n}, correlation: { group-by: [actor], timespan: 10m, ${body} } }`,
      ),
    ].join('\n---\n'),
  );

type Arrival = [action: string, minute: number, fields?: object];

/** The counts of the correlations' alerts when each event comes in a poll of its own. `scan` must agree. */
async function counts(correlations: string | string[], arrivals: Arrival[]) {
  const p = await startPipeline({ rules: rulesWith(...[correlations].flat()) });
  const replay = new OfflineDetector(p.rules);
  for (const [action, minute, fields] of arrivals) {
    const event = anEvent({ action, at: T0 + minute * MINUTE, ...fields });
    await p.detect({ events: [event] });
    await p.detect({ events: [event] });
    replay.add({ event, at: Date.parse(event.created_at) });
  }
  while ((await p.detect({ events: [], completeUntil: T0 + DAY })).more);
  const [live, scanned] = [await p.alerts(), replay.finish()].map((alerts) =>
    alerts.filter(({ rule }) => rule.name.startsWith('k')).map(({ count }) => count),
  );
  expect(scanned).toEqual(live);
  return live;
}

const BO = { actor: 'bo@example.com' };
const ORDERED = 'type: temporal_ordered, rules: [a, b, c]';
const THREE = 'type: event_count, rules: [a], condition: { gte: 3 }';
const of = (operator: string) => `type: event_count, rules: [a], condition: { ${operator} }`;

test.each<[string, string | string[], Arrival[], number[]]>([
  [
    'a sequence in order',
    ORDERED,
    [
      ['a', 0],
      ['b', 1],
      ['c', 10],
    ],
    [3],
  ],
  [
    'a sequence that arrives backwards',
    ORDERED,
    [
      ['c', 2],
      ['b', 1],
      ['a', 0],
    ],
    [3],
  ],
  [
    'a sequence out of order',
    ORDERED,
    [
      ['a', 0],
      ['c', 1],
      ['b', 2],
    ],
    [],
  ],
  [
    'a sequence that takes too long',
    ORDERED,
    [
      ['a', 0],
      ['b', 1],
      ['c', 11],
    ],
    [],
  ],
  [
    'a sequence by two actors',
    ORDERED,
    [
      ['a', 0],
      ['b', 1, BO],
      ['c', 2, BO],
    ],
    [],
  ],
  [
    'a sequence by nobody known',
    ORDERED,
    [
      ['a', 0, { actor: 'unknown' }],
      ['b', 1, { actor: 'unknown' }],
      ['c', 2, { actor: 'unknown' }],
    ],
    [],
  ],
  [
    'a sequence within one instant',
    ORDERED,
    [
      ['c', 0],
      ['ab', 0],
      ['a', 0],
    ],
    [3],
  ],
  [
    'one event for two steps',
    ORDERED,
    [
      ['ab', 0],
      ['c', 1],
    ],
    [],
  ],
  [
    'stray steps around a sequence',
    ORDERED,
    [
      ['b', 0],
      ['a', 1],
      ['b', 2],
      ['c', 3],
      ['a', 4],
    ],
    [3],
  ],
  [
    'two steps of three in order',
    `${ORDERED}, condition: { gte: 2 }`,
    [
      ['a', 0],
      ['c', 1],
    ],
    [2],
  ],
  [
    'two steps of three out of order',
    `${ORDERED}, condition: { gte: 2 }`,
    [
      ['c', 0],
      ['a', 1],
    ],
    [],
  ],
  [
    'rules in any order',
    'type: temporal, rules: [a, b]',
    [
      ['b', 0],
      ['a', 5],
    ],
    [2],
  ],
  [
    'three that are not close in event time',
    THREE,
    [
      ['a', 20],
      ['a', 0],
      ['a', 21],
    ],
    [],
  ],
  [
    'three that are, arriving out of order',
    THREE,
    [
      ['a', 6],
      ['a', 4],
      ['a', 5],
    ],
    [3],
  ],
  [
    'a window that slides',
    THREE,
    [
      ['a', 0],
      ['a', 9],
      ['a', 11],
      ['a', 19],
    ],
    [3],
  ],
  [
    'an event that two rules match',
    'type: event_count, rules: [a, b], condition: { gte: 3 }',
    [
      ['ab', 0],
      ['ab', 1],
    ],
    [],
  ],
  [
    'distinct values, case aside',
    'type: value_count, rules: [a], condition: { field: v, gte: 2 }',
    [
      ['a', 0, { v: 'x' }],
      ['a', 1, { v: 'X' }],
      ['a', 2],
    ],
    [],
  ],
  [
    'a sum',
    'type: value_sum, rules: [a], condition: { field: v, gt: 10 }',
    [
      ['a', 0, { v: 6 }],
      ['a', 1, { v: '5' }],
    ],
    [2],
  ],
  [
    'a mean that falls again',
    'type: value_avg, rules: [a], condition: { field: v, gt: 5 }',
    [
      ['a', 0, { v: 9 }],
      ['a', 1, { v: 0 }],
    ],
    [],
  ],
  [
    'fewer than three, in a burst of four',
    of('lt: 3'),
    [
      ['a', 0],
      ['a', 1],
      ['a', 2],
      ['a', 3],
    ],
    [],
  ],
  [
    'fewer than three, in a burst of two',
    of('lt: 3'),
    [
      ['a', 0],
      ['a', 1],
    ],
    [2],
  ],
  [
    'a range that is overshot',
    of('gte: 2, lte: 3'),
    [
      ['a', 0],
      ['a', 1],
      ['a', 2],
      ['a', 3],
    ],
    [],
  ],
  [
    'a chain whose first part comes last',
    [THREE, 'type: temporal_ordered, rules: [k0, b]'],
    [
      ['b', 5],
      ['a', 0],
      ['a', 1],
      ['a', 2],
    ],
    [2],
  ],
  [
    'a chain of windows that must close',
    [of('eq: 1'), 'type: event_count, rules: [k0], condition: { eq: 1 }'],
    [['a', 0]],
    [1],
  ],
  [
    'fields joined by an alias',
    'type: temporal, rules: [a, b], aliases: { actor: { a: target, b: user_id } }',
    [
      ['a', 0, { target: 'u2' }],
      ['b', 1, { ...BO, user_id: 'u2' }],
    ],
    [2],
  ],
  [
    'a group field that is absent',
    'type: temporal, rules: [a, b], aliases: { actor: { a: target, b: target } }',
    [
      ['a', 0],
      ['b', 1],
    ],
    [],
  ],
])('%s', async (_, correlations, arrivals, expected) => {
  expect(await counts(correlations, arrivals)).toEqual(expected);
});

test('a window is judged by the polls alone, once it has closed', async () => {
  const p = await startPipeline({ rules: rulesWith(of('lt: 3')) });
  p.happen('a');
  await p.poll();
  await p.runFor(14 * MINUTE);
  expect(await p.alerts('k0')).toEqual([]);
  await p.runFor(2 * MINUTE);
  expect(await p.alerts('k0')).toHaveLength(1);
});

test('steps that lie days apart make one alert', async () => {
  const p = await startPipeline();
  await p.detect({ events: [anEvent({ action: 'create_org_api_key', user_id: 'leaver' })] });
  await p.detect({ events: [anEvent({ at: T0 + 6 * DAY + HOUR, target_user_id: 'leaver', ...BO })] });
  expect(await p.alerts('key_created_then_member_removed')).toMatchObject([
    { count: 2, first_at: '2026-03-02T12:00:00.000Z' },
  ]);
});

test('an event that is read again with another time counts once towards a threshold', () => {
  const replay = new OfflineDetector(rulesWith(THREE));
  for (const [minute, audit_log_id] of ['same', 'other', 'same'].entries()) {
    const at = T0 + minute * MINUTE;
    replay.add({ event: anEvent({ action: 'a', at, audit_log_id }), at });
  }
  expect(replay.finish()).toEqual([]);
});

test('what a filter with keep-correlations drops raises no alert of its rule, and still counts', async () => {
  const p = await startPipeline({
    rules: rulesFrom(`
{ title: a, logsource: { product: devin }, detection: { s: { action: a }, condition: s } }
---
{ title: two, generate: true, correlation: { type: event_count, rules: [a], timespan: 1h, condition: { gte: 2 } } }
---
{ title: Bots, logsource: { product: devin }, filter: { rules: [a], s: { actor: bot }, condition: not s }, alert: { keep-correlations: true } }`),
  });
  await p.detect({ events: [anEvent({ action: 'a', actor: 'bot' }), anEvent({ action: 'a' })] });
  expect(await p.alerts('a')).toMatchObject([{ group: { actor: 'ada@example.com' } }]);
  expect(await p.alerts('two')).toMatchObject([{ count: 2 }]);
});
