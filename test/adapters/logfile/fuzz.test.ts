import fc from 'fast-check';
import { createRowReader } from '../../../src/adapters/logfile/columns';
import { DATE_ORDERS, readDate } from '../../../src/adapters/logfile/dates';
import { createEntryReader, wrappedIn } from '../../../src/adapters/logfile/entries';
import { parseRecords } from '../../../src/adapters/logfile/format';
import { ExplainedError } from '../../../src/lib/errors';
import { isBadRecord } from '../../../src/model/normalize';
import { damaged, fuzzing, hostileValue, soupOf } from '../../support/fuzz';
import { aRecord, asLines } from '../../support/logs';

/** The ids and the problems of a log. Anything thrown that is no explanation fails the test. */
async function read(text: string, anyLogsource = false) {
  const found = { ids: [] as string[], problems: [] as string[] };
  const problem = (reason: string, line: number) => {
    expect(line).toBeGreaterThan(0);
    expect(line).toBeLessThanOrEqual(text.split('\n').length);
    found.problems.push(reason);
  };
  const batch = () => {
    const toEntry = createEntryReader({ anyLogsource }, String);
    return (record: unknown, line: number) => {
      for (const each of wrappedIn(record, { anyLogsource }) ?? [record]) {
        const entry = toEntry(each, line);
        if (isBadRecord(entry)) problem(entry.reason, line);
        else found.ids.push(entry.event.audit_log_id);
      }
    };
  };
  async function* pieces() {
    // As the text reaches a parser.
    yield text.replaceAll('\r', '');
  }
  await parseRecords(pieces(), { batch, problem }, anyLogsource).catch((error) => {
    if (!(error instanceof ExplainedError)) throw error;
    found.problems.push(error.message);
  });
  return found;
}

const JSON_PIECES = [
  ...'{}[]",:\\\n ',
  '{"',
  '"items":[',
  '"action":"a"',
  '"created_at":1',
  '"_raw":',
  'null',
  '12:00 ',
  '\ufeff',
];
const CSV_PIECES = [
  ...',;\t"\n\'=a1 .',
  '""',
  '{',
  '}',
  '[',
  ']',
  '@{',
  '; ',
  'a=',
  'None',
  'action',
  'created_at',
  'sep=',
];
const RECORDS = [1, 2, 3].map((n) => aRecord(n, { roles: [{ name: '}"]' }] }));
const JSON_LOGS = [
  asLines(RECORDS),
  JSON.stringify(RECORDS),
  JSON.stringify({ items: RECORDS, has_next_page: false }, null, 2),
  JSON.stringify({ logEvents: RECORDS.map((record) => ({ timestamp: 1, message: JSON.stringify(record) })) }),
  RECORDS.map((record) => `12:00:00 ${JSON.stringify(record)}\n`).join(''),
];
const CSV_LOG = `audit_log_id,action,created_at,data\n${[1, 2, 3].map((n) => `e${n},login,1767225600,"{""a"":[1]}"\n`).join('')}`;

test('any text gives events or problems, in either mode', async () => {
  const text = fc.oneof(
    soupOf(JSON_PIECES),
    soupOf(CSV_PIECES).map((rows) => `action,created_at,data\n${rows}`),
    soupOf(CSV_PIECES),
    damaged(fc.constantFrom(...JSON_LOGS), JSON_PIECES),
    damaged(fc.constant(CSV_LOG), CSV_PIECES),
  );
  await fc.assert(
    fc.asyncProperty(text, fc.boolean(), async (log, any) => void (await read(log, any))),
    fuzzing(400),
  );
});

test('one character lost or added never loses an event in silence', async () => {
  const log = fc.constantFrom(...JSON_LOGS, CSV_LOG);
  await fc.assert(
    fc.asyncProperty(
      log,
      fc.noBias(fc.nat()),
      fc.nat(1),
      fc.constantFrom('', ...'{}[]",:\\\n'),
      async (sound, place, cut, added) => {
        // CSV's header may name any columns, so a row that joins it cannot be told from them.
        const from = sound === CSV_LOG ? sound.indexOf('\n') + 1 : 0;
        const at = from + (place % (sound.length - from));
        const { ids, problems } = await read(sound.slice(0, at) + added + sound.slice(at + cut));
        if (problems.length === 0) expect(ids).toHaveLength(3);
      },
    ),
    fuzzing(400),
  );
});

test('a record with any values in its fields gives an event or a problem', async () => {
  const names =
    'action created_at audit_log_id data actor user_email event raw _raw result message timestamp Event events';
  const record = fc.dictionary(fc.constantFrom(...names.split(' ')), hostileValue, { maxKeys: 4 });
  await fc.assert(
    fc.asyncProperty(
      record,
      fc.constantFrom({}, aRecord(1)),
      fc.boolean(),
      fc.boolean(),
      async (fields, base, wrap, any) => {
        const value = { ...base, ...fields };
        await read(JSON.stringify(wrap ? { result: value, again: value } : value), any);
      },
    ),
    fuzzing(400),
  );
});

test('any columns and cells give a record that JSON can hold or a reason, and change nothing else', () => {
  const label = soupOf(
    ['a', 'data', '.', '.0', '[1]', '[999]', '__proto__', 'constructor', 'prototype', 'length', ' ', 'A'],
    4,
  );
  const cell = soupOf([...CSV_PIECES, '[1]', '{"a":1}', "{'a': True}", '@{a=1}', '-', '0,5', 'E-1'], 4);
  fc.assert(
    fc.property(fc.array(label, { maxLength: 5 }), fc.array(cell, { maxLength: 8 }), (labels, cells) => {
      const row = createRowReader(['action', 'created_at', ...labels])(cells);
      expect(JSON.stringify(row)).toMatch(/^(\{|"its? )/);
      expect([Object.keys(Object.prototype), Object.keys(Array.prototype), Object.keys(Object)]).toEqual([[], [], []]);
    }),
    fuzzing(500),
  );
});

test('any text gives a real time or a reason', () => {
  const pieces = [
    ...'0123-/.:,+ TZ',
    '12',
    '31',
    '2026',
    '1767225600',
    'Jan',
    'Sat',
    'PM',
    'E+12',
    'GMT',
    'st',
    '(',
    ')',
    '/Date(',
  ];
  const sound = fc.constantFrom(
    '2026-01-31T09:30:00+01:00',
    'Sat, 31 Jan 2026 9:30 PM',
    '20260131T093000Z',
    '46053.39583',
  );
  fc.assert(
    fc.property(
      fc.oneof(soupOf(pieces, 12), damaged(sound, pieces)),
      fc.constantFrom(undefined, ...DATE_ORDERS),
      (text, order) => {
        const at = readDate(text, order);
        if (typeof at === 'string') expect(at).toMatch(/^(is not|was rounded|could be).*\. [A-Z]/);
        else expect(new Date(at).toISOString()).toMatch(/^(19[7-9]\d|[2-9]\d{3})-/);
      },
    ),
    fuzzing(1000),
  );
});

test('a time is read back from each way of writing it', () => {
  fc.assert(
    fc.property(fc.integer({ min: 1e9, max: 4e9 }), (seconds) => {
      const date = new Date(seconds * 1000);
      const local = (locale: string) => date.toLocaleString(locale, { timeZone: 'UTC' });
      const forms = [
        [date.toISOString()],
        [date.toUTCString()],
        [`${seconds}`],
        [local('en-US'), 'mdy'],
        [local('de-DE'), 'dmy'],
      ];
      for (const [text, order] of forms) expect([text, readDate(text, order as any)]).toEqual([text, date.getTime()]);
    }),
    fuzzing(100),
  );
});
