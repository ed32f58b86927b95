import { join } from 'node:path';
import { readLogs } from '../../../src/adapters/logfile/read';
import { UsageError } from '../../../src/lib/errors';
import { createNormalizer } from '../../../src/model/normalize';
import { aFolder } from '../../support/cli';
import { aRecord, asLines, readSaved } from '../../support/logs';

const idless = { action: 'login', user_email: 'ada@example.com', created_at: 1_767_225_600_000 };
const collected = (records: unknown[]): any[] => records.map(createNormalizer());

describe('counting', () => {
  test('an id is counted once across overlapping files', async () => {
    const { ids, totals } = await readSaved([asLines([aRecord(1), aRecord(2)]), asLines([aRecord(2), aRecord(3)])]);
    expect(ids).toEqual(['e1', 'e2', 'e3']);
    expect(totals).toMatchObject({ files: 2, events: 3, repeats: 1, problems: 0 });
  });

  test.each([
    ['one file', asLines([idless, idless])],
    ['overlapping replies', asLines([{ audit_logs: [idless] }, { audit_logs: [idless, idless] }])],
    ['overlapping files', [asLines([idless, idless]), asLines([idless])]],
    ['a table', `action,user_email,created_at\n${'login,ada@example.com,2026-01-01\n'.repeat(2)}`],
  ])("identical records with no id in %s are two events, with the collector's ids", async (_, contents) => {
    expect((await readSaved(contents)).ids).toEqual(collected([idless, idless]).map(({ event }) => event.audit_log_id));
  });
});

test("the archive's lines and search's events give back the events that were stored", async () => {
  const entries = collected([
    idless,
    idless,
    aRecord(1, { user_id: 'other', role: 'a' }),
    { ...idless, actor: 'x', user_email: '=a;@b', note: 'c;=d' },
  ]);
  const events = entries.map(({ event }) => event);
  expect((await readSaved(asLines(entries.map(({ event, raw }) => ({ event, raw }))))).events).toEqual(events);
  expect((await readSaved(asLines(events))).events).toEqual(events);
});

test('JSON made from a spreadsheet keeps its labels and its dates', async () => {
  const text = asLines([{ Action: 'login', 'User Email': 'ada@example.com', 'Created At': '01/02/2026' }]);
  expect((await readSaved(text)).problems).toEqual([
    'log:1: its created_at "01/02/2026" could be day first or month first. Add --date-order dmy or --date-order mdy.',
  ]);
  expect((await readSaved(text, { dateOrder: 'dmy' })).events).toMatchObject([
    { action: 'login', actor: 'ada@example.com', created_at: '2026-02-01T00:00:00.000Z' },
  ]);
});

test.each([
  ['<html>Sign in</html>', 'neither JSON, nor CSV with the columns action and created_at'],
  ['PK\x03\x04rest', 'save the sheet as CSV'],
  ['BZh9\0\0\x01\x02', 'it is not text'],
])('a file that is no log is named, and the next is read', async (content, message) => {
  const { ids, problems } = await readSaved([content, `\ufeff${asLines([aRecord(1)])}`]);
  expect(problems).toEqual([expect.stringMatching(`^log: .*${message}`)]);
  expect(ids).toEqual(['e1']);
});

test('an empty file or reply holds no events and no fault', async () => {
  expect((await readSaved(['', '\ufeff\n', '[]', '{"items":[]}'])).totals).toMatchObject({ events: 0, problems: 0 });
});

test('a folder is read to any depth, without its hidden files; a missing path stops all before it starts', async () => {
  const folder = aFolder({ 'b/c/log': asLines([aRecord(2)]), a: asLines([aRecord(1)]), '.DS_Store': '\0' });
  const seen: string[] = [];
  const options = { onEntry: ({ event }) => seen.push(event.audit_log_id), onProblem: (text) => seen.push(text) };
  await expect(readLogs([folder, join(folder, 'gone')], options)).rejects.toThrow(UsageError);
  await readLogs([folder], options);
  expect(seen).toEqual(['e1', 'e2']);
});

describe('with any logsource', () => {
  const read = (text: string) => readSaved(text, { anyLogsource: true });

  test('records of any shape are left untouched, and equal ones stay apart', async () => {
    const github = { action: 'repo.create', created_at: 1_767_225_600_000, actor: 'ada', user_id: 7, data: { a: 1 } };
    const records = [github, { items: [{ a: 1 }], order: 1 }, {}, {}];
    const { entries, ids } = await read(asLines(records).replace('{}\n', '{}'));
    expect(entries.map(({ subject }) => subject)).toEqual(records);
    expect(ids.map((id) => id.split('log:')[1])).toEqual(['000001', '000002', '000003', '000003#000002']);
  });

  test.each([
    { timestamp: 1_767_225_600 },
    { '@timestamp': '2026-01-01T01:00:00+01:00' },
    { Records: [{ eventTime: '2026-01-01T00:00:00Z' }] },
    { UtcTime: '2026-01-01 00:00:00.000' },
    { TimeCreated: '/Date(1767225600000)/' },
    { Event: { System: { TimeCreated: { '#attributes': { SystemTime: '2026-01-01T00:00:00.000000Z' } } } } },
  ])('the time of %j is found', async (record) => {
    expect((await read(JSON.stringify(record, null, 2))).entries).toMatchObject([{ at: 1_767_225_600_000 }]);
  });

  test("a Windows event's fields go by the names that Sigma gives them", async () => {
    const Event = { System: { EventID: 1, Provider: { '#attributes': { Name: 'P' } } }, EventData: { Image: 'a.exe' } };
    const { entries } = await read(asLines([{ Event }]));
    expect(entries[0].subject).toMatchObject({ Event, EventID: 1, Provider_Name: 'P', Image: 'a.exe' });
  });

  test("Devin's own records are still flattened", async () => {
    const { entries } = await read(asLines([{ items: [aRecord(1, { role: 'admin' })], has_next_page: false }]));
    expect(entries[0].subject).toMatchObject({ audit_log_id: 'e1', actor: 'zoë@example.com', role: 'admin' });
  });

  test('a table keeps its column names', async () => {
    const { entries } = await read('Export, Monday\nEventID;Command Line;id.orig\n1;a, b;007\n2;;x\n');
    expect(entries.map(({ subject }) => subject)).toEqual([
      { EventID: '1', 'Command Line': 'a, b', 'id.orig': '007' },
      { EventID: '2', 'id.orig': 'x' },
    ]);
  });
});
