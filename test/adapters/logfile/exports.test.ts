import { fieldValue } from '../../../src/lib/field';
import { aRecord, asLines, readSaved } from '../../support/logs';

const RECORDS = [
  aRecord(1, { target_user_id: 'user_1', roles: [{ role_name: 'Admin' }], note: 'a "{quoted}", line\n' }),
  aRecord(2),
  { action: 'login', created_at: 1_767_225_600_000, user_email: 'v2@example.com' },
];
const LINES = RECORDS.map((record) => JSON.stringify(record));
const TIME = '2026-01-01T00:00:00.000Z';
const quoted = (cell: string) => `"${cell.replaceAll('"', '""')}"`;
const pretty = (value: unknown) => JSON.stringify(value, null, 2);
const logEvents = (lines: string[]) => lines.map((message, id) => ({ id: `${id}`, timestamp: 1, message }));
const extracted = { action: 'add_member', created_at: '1767225601', 'data.roles{}.role_name': 'Admin' };

const EXPORTS: Record<string, (lines: string[]) => string> = {
  Splunk: (lines) =>
    asLines([...lines.map((_raw) => ({ preview: false, result: { _raw } })), { preview: false, lastrow: true }]),
  'Splunk, with extracted fields': (lines) => asLines(lines.map((_raw) => ({ result: { ...extracted, _raw } }))),
  "Splunk's search results": (lines) => pretty({ preview: false, results: lines.map((_raw) => ({ _raw })) }),
  "Splunk's CSV": (lines) => `_time,"_raw",host\n${lines.map((line) => `${TIME},${quoted(line)},h\n`).join('')}`,
  "Splunk's CSV, with extracted fields": (lines) =>
    `action,created_at,_raw\n${lines.map((line) => `x,1767225601,${quoted(line)}\n`).join('')}`,
  "CloudWatch's subscription": (lines) => JSON.stringify({ messageType: 'DATA_MESSAGE', logEvents: logEvents(lines) }),
  "CloudWatch's CLI": (lines) => pretty({ events: logEvents(lines), nextForwardToken: 'f/1' }),
  "CloudWatch's CSV": (lines) => `timestamp,message\n${lines.map((line) => `1,${quoted(`${line}\n`)}\n`).join('')}`,
  'Logs Insights': (lines) =>
    pretty({
      results: lines.map((value) => [
        { field: '@timestamp', value: TIME },
        { field: '@message', value },
      ]),
    }),
  "a function's log": (lines) => asLines(logEvents(lines.map((line) => `${TIME}\t8f5a\tINFO\t${line}\n`))),
  Loki: (lines) => pretty({ data: { result: [{ values: lines.map((line) => ['1767225600000000000', line]) }] } }),
  Docker: (lines) => asLines(lines.map((line) => ({ log: `${line}\n`, stream: 'stdout' }))),
  'a time before each line': (lines) => lines.map((line) => `${TIME} ${line}\n`).join(''),
  'a time in brackets': (lines) => lines.map((line) => `[2026-01-01 00:00:00] [info] ${line}\n`).join(''),
  syslog: (lines) => lines.map((line) => `<14>Jan  1 00:00:00 host devin[7]: ${line}\n`).join(''),
};

describe.each([false, true])('with anyLogsource %s', (anyLogsource) => {
  test.each(Object.entries(EXPORTS))('%s gives the bare events, and names one that is cut short', async (_, write) => {
    const bare = await readSaved(asLines(RECORDS), { anyLogsource });
    expect(await readSaved(write(LINES), { anyLogsource })).toMatchObject({ events: bare.events, problems: [] });

    const { events, problems } = await readSaved(write(LINES.with(1, LINES[1].slice(0, 40))), { anyLogsource });
    expect(events).toEqual([bare.events[0], bare.events[2]]);
    expect(problems).toEqual([expect.stringMatching(/^log:\d+: .*not valid JSON/)]);
  });

  test('events behind text with no time in it are read, and the text is named', async () => {
    const { ids, problems } = await readSaved(`host devin: ${LINES[0]}\nhost devin: ${LINES[1]}\n`, { anyLogsource });
    expect([ids, problems.length]).toEqual([['e1', 'e2'], 2]);
  });

  test('fields that were extracted with no original beside them are where rules look', async () => {
    const row = { audit_log_id: 'e1', ...extracted, 'data.target_user_id': 'user_1' };
    const csv = `${Object.keys(row).join()}\n${Object.values(row).join()}\n`;
    for (const log of [asLines([{ preview: false, result: row }]), pretty([row]), csv]) {
      const { events, problems } = await readSaved(log, { anyLogsource });
      const found = events.flatMap((event) =>
        ['roles.role_name', 'target_user_id'].map((name) => fieldValue(event, name)),
      );
      expect([found, problems]).toEqual([['Admin', 'user_1'], []]);
    }
  });

  test("Splunk's XML is refused, and not taken for CSV", async () => {
    const xml = `<?xml version="1.0"?>\n<results><v>${LINES[0].replaceAll('"', '&quot;')}</v></results>\n`;
    expect(await readSaved(xml, { anyLogsource })).toMatchObject({
      events: [],
      problems: [expect.stringContaining('it is neither JSON')],
    });
  });

  test('an event that is held as text and as fields counts once', async () => {
    const hits = RECORDS.map((record) => ({
      _source: { parsed: { ...record, data: 1 }, message: JSON.stringify(record) },
    }));
    const { events } = await readSaved(pretty({ hits: { hits } }), { anyLogsource });
    expect(events).toEqual((await readSaved(asLines(RECORDS))).events);
  });
});

test.each(['Splunk', "Splunk's search results", "CloudWatch's CLI", 'Logs Insights', 'Loki', 'syslog'])(
  'a line of %s that holds no event is named',
  async (name) => {
    const { ids, problems } = await readSaved(EXPORTS[name](['START RequestId: 8f5a', LINES[1]]));
    expect([ids, problems]).toEqual([['e2'], [expect.stringMatching(/^log:\d+: /)]]);
  },
);

test.each(['Splunk', "Splunk's search results", "Splunk's CSV", "CloudWatch's CLI", "CloudWatch's CSV", 'syslog'])(
  "rules see the fields and the time of another product's record in %s",
  async (name) => {
    const record = { eventName: 'StopLogging', eventTime: '2026-02-03T04:05:06Z' };
    const { entries } = await readSaved(EXPORTS[name]([JSON.stringify(record)]), { anyLogsource: true });
    expect(entries).toMatchObject([{ subject: record, at: Date.parse(record.eventTime) }]);
  },
);

test("CloudWatch's list may be larger than a record", async () => {
  const lines = Array.from({ length: 90 }, (_, n) => JSON.stringify(aRecord(n, { text: 'x'.repeat(100_000) })));
  expect((await readSaved(EXPORTS["CloudWatch's subscription"](lines))).totals).toMatchObject({
    events: 90,
    problems: 0,
  });
});

describe('PowerShell', () => {
  const csv = (column: string, cell: string) =>
    `#TYPE System.Management.Automation.PSCustomObject\n"action","created_at","${column}"\n"add_member","1767225600",${quoted(cell)}\n`;
  const json = (data: unknown) => pretty({ items: [{ ...aRecord(1), data }] });

  test('a flat object is read, in CSV and in JSON that was written too shallow', async () => {
    const text = '@{target_user_id=007; role=admin; active=True; port=3000; url=https://example.com/?a=b}';
    const fields = { target_user_id: '007', role: 'admin', active: true, port: 3000, url: 'https://example.com/?a=b' };
    for (const log of [csv('data', text), json(text), json(JSON.stringify(fields))]) {
      expect(await readSaved(log)).toMatchObject({ events: [fields], problems: [] });
    }
    expect((await readSaved(csv('settings', '@{debug=True}'))).events).toMatchObject([{ settings: { debug: true } }]);
  });

  test.each([
    csv('data', '@{target_user_id=user_1; roles=System.Object[]}'),
    csv('data', '@{settings=}'),
    csv('data', '@{target_user_id=user_1; role=adm...'),
    csv('data', '@{target user=user_1}'),
    csv('data', '@{note=one; two; role=admin}'),
    csv('data', '@{role=member; role=admin}'),
    csv('data', 'System.Collections.Hashtable'),
    csv('roles', 'System.Object[]'),
    csv('roles', '[object Object],[object Object]'),
    json({ settings: '@{debugging_enabled=True}' }),
  ])('what lost a part is scanned, and named with the fix (%#)', async (log) => {
    expect(await readSaved(log)).toMatchObject({
      events: [{ action: 'add_member' }],
      problems: [expect.stringMatching(/^log:3: its \w+ was flattened.*ConvertTo-Json -Depth/)],
    });
  });
});

test.each(['map[role:admin]', "OrderedDict([('role', 'admin')])", '[object Object]'])(
  'a data cell of %s is named',
  async (cell) => {
    const { problems } = await readSaved(`action,created_at,data\nlogin,1767225600,${quoted(cell)}\n`);
    expect(problems).toEqual([expect.stringMatching(/^log:2: its data/)]);
  },
);

test.each([
  [19_999, 1, ['e1']],
  [20_000, 1, []],
  [210, 100_000, []],
])('after %i bad records in a row of %i characters, what follows is %j', async (count, size, ids) => {
  const read = await readSaved(`{}\n${`${'x'.repeat(size)}\n`.repeat(count - 1)}${asLines([aRecord(1)])}`);
  expect(read.ids).toEqual(ids);
  expect(/in a row could not be read, so nothing after line \d+ was tried/.test(read.problems.at(-1)!)).toBe(
    ids.length === 0,
  );
});
