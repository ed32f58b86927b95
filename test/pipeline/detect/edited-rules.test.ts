import { toArray } from '../../../src/lib/lists';
import { HOUR, MINUTE } from '../../../src/lib/time';
import { anEvent, T0 } from '../../support/events';
import { rulesFrom, startPipeline } from '../../support/pipeline';

const correlating = (correlation: string) =>
  rulesFrom(`
title: Upload
name: upload
logsource: { product: devin }
detection: { selection: { action: upload }, condition: selection }
---
title: Uploads
correlation: { rules: [upload], timespan: 1h, ${correlation} }
`);
const uploads = (count: number, from = 0) =>
  Array.from({ length: count }, (_, n) => anEvent({ action: 'upload', at: T0 + (from + n) * MINUTE, size: n + 1 }));

test.each([
  ['a lower threshold', 'type: event_count, condition: { gte: 10 }', 'type: event_count, condition: { gte: 5 }'],
  [
    'a count made a sum',
    'type: value_count, condition: { field: size, gte: 29 }',
    'type: value_sum, condition: { field: size, gte: 29 }',
  ],
  [
    'a sum made a count',
    'type: value_sum, condition: { field: size, gte: 100 }',
    'type: value_count, condition: { field: size, gte: 7 }',
  ],
])('after %s, the next event is judged with all that is stored', async (_, before, after) => {
  const p = await startPipeline({ rules: correlating(before) });
  await p.detect({ events: uploads(7) });
  expect(await p.alerts()).toEqual([]);
  p.rules = correlating(after);
  await p.detect({ events: uploads(1, 7) });
  expect(await p.alerts()).toMatchObject([{ count: 8 }]);
  await p.detect({ events: uploads(1, 8) });
  expect(await p.alerts()).toMatchObject([{ count: 9 }]);
});

test.each([
  ['450 KB', 'note', (tail: string) => `${'x'.repeat(450_000)}MARKER${tail}`],
  ['a prompt', 'user_message', (tail: string) => `MARKER ${tail}`],
  ['an object with a prompt', 'detail', (tail: string) => ({ user_message: `MARKER ${tail}` })],
])('a window grouped by %s closes, keeps its groups apart, and stores none of it', async (_, field, value) => {
  const p = await startPipeline({
    rules: correlating(`type: event_count, group-by: [${field}], condition: { lt: 2 }`),
  });
  const events = ['a', 'b', 'b'].map((tail) => anEvent({ action: 'upload', [field]: value(tail) }));
  expect(await p.detect({ events })).not.toHaveProperty('unavailable');
  expect(JSON.stringify(await toArray(p.table.query({ partition: 'closings' })))).not.toContain('MARKER');
  await p.detect({ events: [], completeUntil: T0 + 2 * HOUR });
  expect(await p.alerts()).toMatchObject([{ count: 1, events: [{ audit_log_id: events[0].audit_log_id }] }]);
  expect(JSON.stringify(await p.stored())).not.toContain('MARKER');
});
