import fc from 'fast-check';
import { readRecords } from '../../../src/adapters/devin/source';
import { T0 } from '../../support/events';
import { asLines, readSaved } from '../../support/logs';

// Few values, so that records are often the same, or differ only in a type, a key or what goes with which key.
const value = fc.constantFrom<unknown>(
  '',
  'a',
  'b',
  'ab',
  '1',
  1,
  true,
  'true',
  null,
  'null',
  [],
  {},
  ['a', 'b'],
  ['b', 'a'],
  { 0: 'a', 1: 'b' },
  { a: { b: 1 } },
  { b: { a: 1 } },
);
const record = fc.record(
  {
    action: fc.constant('login'),
    created_at: fc.constantFrom<unknown>(T0, T0 + 1, new Date(T0).toISOString()),
    audit_log_id: fc.constant(null),
    actor: fc.constant('bo'),
    a: value,
    b: value,
  },
  { requiredKeys: ['action', 'created_at'] },
);
const reversed = (fields: object) => Object.fromEntries(Object.entries(fields).reverse());
const plain = (events: unknown[]) => JSON.parse(JSON.stringify(events));

test('deferred ids are the same ids, and leave out the same repeats, beside the archive or not', async () => {
  const records = fc.array(record, { minLength: 1, maxLength: 40, size: 'max' });
  await fc.assert(
    fc.asyncProperty(records, records, fc.boolean(), async (first, second, archiveFirst) => {
      const { entries } = readRecords(first.slice(0, 10));
      const archive = asLines(entries.map(({ event, raw }) => ({ event, raw })));
      const exports = [asLines([...first, ...first.slice(-3)]), asLines([...second, ...first.slice(5).map(reversed)])];
      const files = archiveFirst ? [archive, ...exports] : [...exports, archive];
      const [atOnce, deferred] = [await readSaved(files), await readSaved(files, { deferIds: true })];
      expect(deferred.totals).toEqual(atOnce.totals);
      expect(plain(deferred.events)).toEqual(plain(atOnce.events));
    }),
    { seed: 1, numRuns: 40 },
  );
});

test('a derived id is what release 0.1.0 gave', async () => {
  const line = asLines([{ action: 'login', created_at: T0, user_email: 'zoë@example.com', n: [1, { b: null }] }]);
  expect((await readSaved(line + line, { deferIds: true })).ids).toEqual([
    'derived-2237371a4722662b6298fd81-0',
    'derived-2237371a4722662b6298fd81-1',
  ]);
});
