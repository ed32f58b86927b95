import { DAY, HOUR, iso, MINUTE, SECOND } from '../../../src/lib/time';
import type { Alert } from '../../../src/model/alert';
import type { DetectRequest } from '../../../src/model/detect-request';
import type { AuditEvent } from '../../../src/model/event';
import type { Rule } from '../../../src/model/rule';
import { createHistoryFilter } from '../../../src/pipeline/detect/baseline';
import { OfflineDetector } from '../../../src/pipeline/detect/offline';
import { anEvent, T0 } from '../../support/events';
import { type Pipeline, rulesFrom, startPipeline } from '../../support/pipeline';

const ruleOn = (action: string, alert = '{}') =>
  `{ title: ${action}, logsource: { product: devin }, detection: { s: { action: ${action} }, condition: s }, alert: ${alert} }`;
const temporal = (condition: string, actions = ['a', 'b']) =>
  rulesFrom(
    [
      ...actions.map((action) => ruleOn(action)),
      `{ title: x, correlation: { type: temporal, group-by: [actor], timespan: 1h, condition: ${condition} } }`,
    ].join('\n---\n'),
  );

const series = (count: number, from: number, stepMs: number, fields = {}) =>
  Array.from({ length: count }, (_, n) => anEvent({ action: 'a', at: T0 + from + n * stepMs, ...fields }));
const at = (action: string, after: number, fields = {}) => anEvent({ action, at: T0 + after, ...fields });

function scanned(rules: Rule[], events: AuditEvent[]): Alert[] {
  const detector = new OfflineDetector(rules);
  for (const event of events) detector.add({ event, at: Date.parse(event.created_at) });
  return detector.finish();
}

async function closeUntil(p: Pipeline, after: number, gaps?: DetectRequest['gaps']) {
  while ((await p.detect({ events: [], completeUntil: T0 + after, gaps })).more);
}

/** The alerts of a log that comes in pages of seven, which must be those of a scan. */
async function alertsOf(rules: Rule[], events: AuditEvent[]): Promise<Alert[]> {
  const p = await startPipeline({ rules });
  for (let from = 0; from < events.length; from += 7) await p.detect({ events: events.slice(from, from + 7) });
  await closeUntil(p, Math.max(...events.map(({ created_at }) => Date.parse(created_at))) - T0);
  const brief = (alerts: Alert[]) =>
    alerts.map(({ related, ...alert }) => alert).sort((a, b) => (a.id < b.id ? -1 : 1));
  const alerts = scanned(rules, events.toReversed());
  expect(brief(await p.alerts())).toEqual(brief(alerts));
  return alerts;
}

describe('during', () => {
  const NIGHT = "{ from: '22:00', to: '06:00', timeZone: Europe/Berlin, allDay: [sat] }";
  test.each([
    ['2026-03-27T04:59:59Z', 1],
    ['2026-03-27T05:00:00Z', 0],
    ['2026-03-27T20:59:59Z', 0],
    ['2026-03-28T12:00:00Z', 1],
    // The clocks went forward that night, and go back in October.
    ['2026-03-29T03:59:59Z', 1],
    ['2026-03-29T04:00:00Z', 0],
    ['2026-03-29T20:00:00Z', 1],
    ['2026-10-25T04:30:00Z', 1],
    ['2026-10-25T20:30:00Z', 0],
  ])('an event at %s raises %d', async (time, count) => {
    const event = anEvent({ action: 'a', at: Date.parse(time) });
    expect(await alertsOf(rulesFrom(ruleOn('a', `{ during: ${NIGHT} }`)), [event])).toHaveLength(count);
  });

  test('a correlation counts only the events within its hours', async () => {
    const rules = rulesFrom(`${ruleOn('a')}\n---
title: two
correlation: { type: event_count, rules: [a], timespan: 1d, condition: { gte: 2 } }
alert: { during: { from: '13:00', to: '24:00', timeZone: UTC } }`);
    expect(await alertsOf(rules, series(2, 0, HOUR))).toEqual([]);
    expect(await alertsOf(rules, series(3, 0, HOUR))).toMatchObject([{ count: 2 }]);
  });
});

describe('spike', () => {
  const rules = rulesFrom(ruleOn('a', '{ spike: { times: 5, per: 1h, baseline: 2d, min: 10 } }'));
  const quiet = () => series(12, 0, 6 * HOUR);
  const burst = (count: number, from = 3 * DAY, fields = {}) => series(count, from, 30 * SECOND, fields);

  test('the summary gives the count and the usual', async () => {
    expect(await alertsOf(rules, [...quiet(), ...burst(70)])).toMatchObject([
      { count: 70, summary: 'a: ada@example.com: 70 in all, against a usual 1 in 1h' },
    ]);
  });

  test('it takes both the least count and so many times the usual', async () => {
    expect(await alertsOf(rules, [...quiet(), ...burst(9)])).toEqual([]);
    const daily = [0, 1, 2].flatMap((day) => burst(4, day * DAY));
    expect(await alertsOf(rules, [...daily, ...burst(19)])).toEqual([]);
    expect(await alertsOf(rules, [...daily, ...burst(20)])).toMatchObject([{ count: 20 }]);
  });

  test('it is silent while it learns, and then a group with no history fires at the least count', async () => {
    const bob = { actor: 'bob@example.com' };
    expect(await alertsOf(rules, [...burst(70, DAY, bob), ...quiet()])).toEqual([]);
    expect(await alertsOf(rules, [...quiet(), ...burst(10, 3 * DAY, bob)])).toMatchObject([{ count: 10, group: bob }]);
  });

  test('a late event that lowers the usual makes a spike of what was none', async () => {
    const [usual, later] = [[at('other', 0), ...burst(3, 2 * DAY)], burst(10)];
    expect(await alertsOf(rules, [...usual, ...later])).toEqual([]);
    expect(await alertsOf(rules, [...usual, ...later, at('a', 2.5 * DAY)])).toMatchObject([{ count: 10 }]);
  });

  test('events that were no spike in their own period join one when the threshold falls in the next', async () => {
    const p = await startPipeline({ rules });
    const pages = [[at('other', -DAY), ...burst(3, 0)], series(12, 50 * HOUR - MINUTE, SECOND), [at('a', 50 * HOUR)]];
    for (const events of pages) {
      expect(await p.alerts()).toEqual([]);
      await p.detect({ events });
    }
    expect(await p.alerts()).toMatchObject([{ count: 13 }]);
  });

  test('a page that is delivered again is counted once', async () => {
    const p = await startPipeline({ rules });
    const [history, page] = [[at('other', 0), ...burst(4, 2 * DAY)], burst(20)];
    for (const events of [history, history, page.slice(0, 19), page.slice(5, 19)]) await p.detect({ events });
    expect(await p.alerts()).toEqual([]);
    await p.detect({ events: page });
    expect(await p.alerts()).toMatchObject([{ count: 20, summary: expect.stringContaining('a usual 4 ') }]);
  });

  test('a backfill seeds the baseline from its last days, and raises nothing', async () => {
    const p = await startPipeline({ rules });
    const past = Array.from({ length: 9 }, (_, day) => burst(day === 8 ? 12 : 2, (day - 9) * DAY)).flat();
    const isNeeded = createHistoryFilter(rules, { rules: {}, devin: {} }, T0);
    const events = past.filter((event) => isNeeded({ event, at: Date.parse(event.created_at) }));
    expect(events.length).toBeLessThan(past.length);
    await p.detect({ events, learnOnly: true });
    await p.detect({ events: burst(34, 0), liveFrom: T0 });
    expect(await p.alerts()).toEqual([]);
    await p.detect({ events: burst(1, 20 * MINUTE), liveFrom: T0 });
    expect(await p.alerts()).toMatchObject([{ count: 35, summary: expect.stringContaining('a usual 7 ') }]);
  });
});

describe('expect', () => {
  const rules = rulesFrom(ruleOn('a', '{ expect: { every: 26h } }'));

  test('each absence is one alert, and a scan judges none past its last event', async () => {
    expect(await alertsOf(rules, series(3, 0, 26 * HOUR))).toEqual([]);
    expect(await alertsOf(rules, [at('a', 0), at('other', 26 * HOUR - 1)])).toEqual([]);
    expect(await alertsOf(rules, [at('a', 0), at('a', 2 * DAY), at('other', 9 * DAY)])).toMatchObject([
      { status: 'resolved', summary: `a: ada@example.com: nothing for 26h, since a at ${iso(T0)}` },
      { status: 'open', count: 1 },
    ]);
  });

  test('through the collector: people hear once, and again when the event returns', async () => {
    const p = await startPipeline({ rules });
    await p.poll();
    p.happen('a');
    await p.runFor(26 * HOUR, 13 * HOUR);
    expect(p.messages).toEqual([]);
    await p.runFor(3 * DAY, 12 * HOUR);
    expect(p.messages.map(({ alert }) => alert.status)).toEqual(['open']);
    p.happen('a');
    await p.runFor(MINUTE);
    expect(p.messages.map(({ alert }) => alert.status)).toEqual(['open', 'resolved']);
  });

  test('an event that turns up late resolves the alert', async () => {
    const p = await startPipeline({ rules });
    await p.detect({ events: [at('a', 0)] });
    await closeUntil(p, 27 * HOUR);
    await p.detect({ events: [at('a', DAY)] });
    await closeUntil(p, 28 * HOUR);
    expect(await p.alerts()).toMatchObject([{ status: 'resolved' }]);
  });

  test.each([
    ['is read and is empty', [], [], 30 * HOUR, 1],
    ['is read and holds the event', [at('a', DAY)], [], 30 * HOUR, 0],
    ['is dismissed', [], [{ dismissed: true }], 30 * HOUR, 0],
    ['stays, and a whole wait passes after it', [], [{}], 51 * HOUR, 1],
  ])('nothing is absent across a gap; if it %s', async (_, events, gaps, until, count) => {
    const p = await startPipeline({ rules });
    const gap = { from: T0 + DAY, to: T0 + DAY + MINUTE };
    await p.detect({ events: [at('a', 0)] });
    await closeUntil(p, 29 * HOUR, [gap]);
    expect(await p.alerts()).toEqual([]);
    await p.detect({ events });
    await closeUntil(
      p,
      until,
      gaps.map((each) => ({ ...gap, ...each })),
    );
    expect(await p.alerts()).toHaveLength(count);
  });

  test('a backfill starts the wait only for those that are not overdue yet', async () => {
    const p = await startPipeline({ rules });
    const now = p.clock.now() - T0;
    await p.detect({ events: [at('a', now - 2 * DAY, { actor: 'gone' }), at('a', now - DAY)], learnOnly: true });
    await closeUntil(p, now + 3 * HOUR);
    expect(await p.alerts()).toMatchObject([{ group: { actor: 'ada@example.com' } }]);
  });
});

describe('and, or and not', () => {
  const end = () => at('other', DAY);

  test.each([
    [-HOUR - 1, 1],
    [-HOUR, 0],
    [HOUR, 0],
    [HOUR + 1, 1],
  ])('a and not b, with b at %d ms, raises %d', async (after, count) => {
    expect(await alertsOf(temporal('a and not b'), [at('a', 0), at('b', after), end()])).toHaveLength(count);
  });

  test("someone else's b does not count, and a scan judges nothing past its last event", async () => {
    const events = [at('a', 0), at('b', MINUTE, { actor: 'bob' })];
    expect(await alertsOf(temporal('a and not b'), events)).toEqual([]);
    expect(await alertsOf(temporal('a and not b'), [...events, at('other', HOUR)])).toMatchObject([{ count: 1 }]);
  });

  test('an alternative without a not does not wait', async () => {
    const rules = temporal('c or (a and not b)', ['a', 'b', 'c']);
    expect(await alertsOf(rules, [at('a', 0), at('c', MINUTE)])).toMatchObject([
      { count: 1, events: [{ action: 'c' }] },
    ]);
  });

  test.each([
    ['{ expect: { every: 60d } }', [0]],
    ['{ spike: { per: 6h, baseline: 6h, min: 2 } }', [0, 5 * HOUR]],
  ])('it waits for the matches of a rule with %s, which come after their events', async (alert, times) => {
    const rules = rulesFrom(`${ruleOn('a')}\n---\n${ruleOn('b', alert)}\n---
{ title: x, correlation: { type: temporal, group-by: [actor], timespan: 1h, condition: a and not b } }`);
    const p = await startPipeline({ rules });
    const bob = { actor: 'bob@example.com' };
    await p.detect({ events: [at('other', -DAY), at('a', 0), at('a', 0, bob)] });
    for (const after of times) {
      await closeUntil(p, after);
      await p.detect({ events: [at('b', after)] });
    }
    for (const after of [2 * HOUR, 61 * DAY]) await closeUntil(p, after);
    expect(await p.alerts()).toMatchObject([{ group: bob }]);
  });

  test('a late event completes a term whose other events were judged long ago', async () => {
    const p = await startPipeline({ rules: temporal('a and c and not b', ['a', 'b', 'c']) });
    for (const event of [at('c', 30 * MINUTE), at('a', 0)]) {
      expect(await p.alerts()).toEqual([]);
      await p.detect({ events: [event] });
      await closeUntil(p, 5 * HOUR);
    }
    expect(await p.alerts()).toMatchObject([{ count: 2 }]);
  });

  test.each([
    [[], 1],
    [[{ dismissed: true }], 0],
  ])('it waits for a gap; with the gaps %j after that, it raises %d', async (gaps, count) => {
    const p = await startPipeline({ rules: temporal('a and not b') });
    const gap = { from: T0 - MINUTE, to: T0 };
    await p.detect({ events: [at('a', 0)] });
    await closeUntil(p, 2 * HOUR, [gap]);
    expect(await p.alerts()).toEqual([]);
    await closeUntil(
      p,
      3 * HOUR,
      gaps.map((each) => ({ ...gap, ...each })),
    );
    expect(await p.alerts()).toHaveLength(count);
    expect(await p.store.windows.due(T0 + DAY, 1)).toEqual([]);
  });
});

test('one event that completes a correlation with thousands records them over several calls', async () => {
  const rules = rulesFrom(`${ruleOn('a')}\n---\n${ruleOn('b')}\n---
{ title: x, correlation: { type: temporal_ordered, rules: [a, b], timespan: 1h } }`);
  const p = await startPipeline({ rules });
  await p.detect({ events: series(2500, 0, 100) });
  expect(await p.detect({ events: [at('b', HOUR)] })).toMatchObject({ more: true });
  expect(await p.alerts()).toMatchObject([{ count: 1000, first_at: iso(T0), last_at: iso(T0 + HOUR) }]);
  await closeUntil(p, 0);
  expect(await p.alerts()).toMatchObject([{ count: 2501 }]);
});
