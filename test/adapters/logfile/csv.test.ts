import { readSaved } from '../../support/logs';

const HEADER = ['audit_log_id', 'action', 'created_at', 'user_email', 'org_id', 'roles', 'settings.debug'];
const ROW = ['e1', 'add_member', '1767225600', 'ada@example.com', '', '"[""a"",""b;c""]"', 'true'];
const EVENT = {
  audit_log_id: 'e1',
  action: 'add_member',
  created_at: '2026-01-01T00:00:00.000Z',
  user_email: 'ada@example.com',
  actor: 'ada@example.com',
  roles: ['a', 'b;c'],
  settings: { debug: true },
};
const table = (delimiter = ',', header = HEADER) => `${header.join(delimiter)}\n${ROW.join(delimiter)}\n`;
const BASE = 'audit_log_id,action,created_at';
const row = (n: number, rest = '') => `e${n},login,${1767225600 + n}${rest}\n`;

test.each([
  ['commas', table()],
  ['semicolons', table(';')],
  ['tabs', table('\t')],
  ['pipes', table('|')],
  ['spaces after the commas', table(', ')],
  ["Excel's sep= line", `sep=:\n${table(':')}`],
  ['title rows', `[Confidential] Ada's "export\nMade today,,,\n\n${table()}`],
  ['empty rows', table().replaceAll('\n', '\n,,,,,,\n\n  \n')],
  ['empty columns at the end', table().replaceAll('\n', ',,\n')],
  [
    "Kibana's dashes and dates",
    `${HEADER},target_user_id,port\n${ROW.join().replace(',,', ',-,').replace('1767225600', '"Jan 1, 2026 @ 00:00:00.000"')},'-,-\n`,
  ],
  ['no last line end', table().trimEnd()],
  [
    'capitals',
    table(
      ',',
      HEADER.map((name) => name.toUpperCase()),
    ).replace('true', 'TRUE'),
  ],
  ['labels', table(',', ['Audit Log ID', ' Action ', 'Created At', 'User Email', 'Org Id', 'Roles', 'Settings.Debug'])],
  ['camel case', table(',', ['auditLogId', 'action', 'createdAt', 'userEmail', 'orgId', 'roles', 'settings.debug'])],
  ['columns under data.', table().replace('roles', 'data.roles').replace('settings', 'data.settings')],
])('a table with %s gives the same event', async (_, text) => {
  const { events, problems } = await readSaved(text);
  expect(problems).toEqual([]);
  expect(events).toEqual([EVENT]);
});

test.each([
  ['data', '"{""session_id"":""s1""}"', { session_id: 's1' }],
  ['data', `"{'on': True, 'note': 'it\\'s ""None""', 'no': None}"`, { on: true, note: 'it\'s "None"', no: null }],
  ['roles', '["admin"]', { roles: ['admin'] }],
  ['roles.0,roles[1]', 'a,b', { roles: ['a', 'b'] }],
  ['note,other', "'=1+1,'quoted'", { note: '=1+1', other: "'quoted'" }],
  ['note', '"two\nlines"', { note: 'two\nlines' }],
  ['note', '[draft] a 5" disk', { note: '[draft] a 5" disk' }],
  ['score,code,user_id', '0.9,007,12', { score: 0.9, code: '007', user_id: '12' }],
  ['a,b,c', '"0,93",9.3E-01,"1,234"', { a: 0.93, b: 0.93, c: '1,234' }],
  ['note', 'a\0b', { note: 'a\0b' }],
  ['repoUrl', 'x', { repoUrl: 'x' }],
  ['a,a.b,a', 'x,y,z', { a: 'x', 'a.b': 'y', a_6: 'z' }],
  ['__proto__.polluted', 'x', { '__proto__.polluted': 'x' }],
  ['actor', 'ada@example.com', { actor: 'ada@example.com' }],
])('the columns %s holding %s are read as what they stand for', async (columns, cells, fields) => {
  const { events, problems } = await readSaved(`${BASE},${columns}\n${row(1, `,${cells}`)}`);
  expect(problems).toEqual([]);
  expect(events).toEqual([expect.objectContaining(fields)]);
});

test.each([
  ['a quote left open', row(2, ',"open'), 'a quote in it is never closed'],
  ['too many cells', row(2, ',a,b'), 'it has 5 cells and the header has 4'],
  ['broken JSON', row(2, ',{oops'), 'its data cell is not valid JSON'],
  ['no time', 'e2,login,,\n', 'it has no created_at'],
  ['a rounded time', 'e2,login,1.70407E+12,\n', 'its created_at "1.70407E+12" was rounded by a spreadsheet'],
  ['too much in it', row(2, `,${'x'.repeat(8_200_000)}`), 'it is over the limit of 8 MB'],
])('a row with %s is named by its line, and the rest are read', async (_, bad, reason) => {
  const { ids, lines, problems } = await readSaved(
    `${BASE},data\n${row(1, ',"a\nb"')}\n${bad}${row(3, ',"c"')}${row(4)}`,
  );
  expect(problems).toEqual([expect.stringContaining(`log:5: ${reason}`)]);
  expect(ids).toEqual(['e1', 'e3', 'e4']);
  expect(lines).toEqual([2, 6, 7]);
});

test('a long cell full of quotes that only looks like a list stays text', async () => {
  const note = `[${"\\'".repeat(200_000)}]`;
  expect((await readSaved(`${BASE},note\n${row(1, `,${note}`)}`)).events[0].note).toBe(note);
});

test('cells of several lines survive being cut between pieces', async () => {
  const note = 'é\n'.repeat(50).trim();
  const rows = Array.from({ length: 2000 }, (_, n) => row(n, `,"${note}"`));
  const { events, lines, problems } = await readSaved(`${BASE},note\n${rows.join('')}`);
  expect(problems).toEqual([]);
  expect(events.map((event) => event.note)).toEqual(rows.map(() => note));
  expect(lines.at(-1)).toBe(2 + 1999 * 50);
});

test('exports joined end to end are each read by their own header', async () => {
  const { ids, problems } = await readSaved(
    `${BASE}\n${row(1)}\ufeffcreated_at,action,audit_log_id\n1767225600,login,e2\n`,
  );
  expect(problems).toEqual([]);
  expect(ids).toEqual(['e1', 'e2']);
});

test('a row after very many empty ones keeps its line', async () => {
  const { lines } = await readSaved(`action,created_at\n${',\n'.repeat(100_000)}login,1767225600\n`);
  expect(lines).toEqual([100_002]);
});
