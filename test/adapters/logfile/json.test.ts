import fc from 'fast-check';
import { DEVIN_REPLIES } from '../../../src/adapters/logfile/entries';
import { JsonParser } from '../../../src/adapters/logfile/json';
import { createNormalizer } from '../../../src/model/normalize';
import { aRecord, asLines, readSaved } from '../../support/logs';

const pretty = (value: unknown) => JSON.stringify(value, null, 2);
const compact = (value: unknown) => JSON.stringify(value);

const LAYOUTS: Record<string, (records: unknown[]) => string> = {
  'JSON Lines': asLines,
  'an array on one line': compact,
  'a pretty array': pretty,
  'an array with a record a line': (records) => `[\n${records.map(compact).join(',\n')}\n]`,
  'a v3 reply on one line': (items) => compact({ items, has_next_page: false, end_cursor: 'a]}' }),
  'a pretty v3 reply with its list last': (items) => pretty({ meta: { items: [1] }, total: 3, items }),
  'a pretty v2 reply': (audit_logs) => pretty({ audit_logs }),
  'pretty objects one after another': (records) => records.map(pretty).join('\n'),
  'replies one after another': (records) => records.map((record) => pretty({ items: [record] })).join(''),
  'JSON Lines of replies': (records) => asLines(records.map((record) => ({ audit_logs: [record] }))),
  'an array of replies': (records) => pretty([{ items: records }, { items: [] }]),
};
const layouts = Object.entries(LAYOUTS);
const three = [aRecord(1, { text: '"}]\\' }), { ...aRecord(2), items: [{ a: 1 }] }, aRecord(3, { roles: [{}] })];

function parse(pieces: string[]) {
  const found: unknown[][] = [];
  const parser = new JsonParser(
    {
      batch:
        () =>
        (...record) =>
          found.push(record),
      problem: (...problem) => found.push(problem),
    },
    DEVIN_REPLIES,
  );
  pieces.forEach((piece) => parser.write(piece));
  parser.end();
  return found;
}

describe.each(layouts)('%s', (_, layOut) => {
  test('gives the events that the collector would', async () => {
    const { events, problems } = await readSaved(layOut(three));
    expect(problems).toEqual([]);
    expect(events).toEqual(three.map(createNormalizer()).map((entry: any) => entry.event));
  });

  test('is read at a size far past one piece', async () => {
    const records = Array.from({ length: 3000 }, (_, n) => aRecord(n, { text: 'é'.repeat(40) }));
    const { ids, problems } = await readSaved(layOut(records));
    expect(problems).toEqual([]);
    expect(ids).toEqual(records.map((record) => record.audit_log_id));
  });

  test.each([
    ['a missing field', '"action"', '"verb"', 'it has no action'],
    ['a missing quote', '"add_member"', '"add_member', 'it is not valid JSON'],
    ['a missing brace', /\}\s*\}/, '}', 'it is (not valid JSON|cut short)'],
    ['a bare word', '"add_member"', 'add_member', 'it is not valid JSON'],
  ])('loses only the record with %s, and names its line', async (_, good, bad, reason) => {
    const text = layOut([1, 2, 3].map((n) => aRecord(n)));
    const start = text.lastIndexOf('{', text.indexOf('"e2"'));
    const { ids, problems } = await readSaved(text.slice(0, start) + text.slice(start).replace(good, bad));
    expect(ids).toEqual(['e1', 'e3']);
    expect(problems).toEqual([expect.stringMatching(`^log:${text.slice(0, start).split('\n').length}: .*${reason}`)]);
  });

  test('cut short, keeps what came before and says so', async () => {
    const text = layOut(three);
    const { ids, problems } = await readSaved(text.slice(0, text.indexOf('"e3"') + 2));
    expect(ids).toEqual(['e1', 'e2']);
    expect(problems).not.toEqual([]);
  });
});

test('where the pieces are cut changes nothing, whatever the records hold', () => {
  const records = fc.array(fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 2 }), { maxKeys: 3 }), { maxLength: 4 });
  fc.assert(
    fc.property(records, fc.constantFrom(...layouts), fc.integer({ min: 1, max: 40 }), (data, [, layOut], size) => {
      const expected = JSON.parse(compact(data.map((each, n) => aRecord(n, each))));
      const text = layOut(expected);
      const found = parse(text.match(new RegExp(`[^]{1,${size}}`, 'g')) ?? []);
      expect(found.map(([record]) => record)).toEqual(expected);
      expect(found).toEqual(parse([text]));
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('a line cut anywhere never takes the next line with it', () => {
  const line = compact(aRecord(1, { roles: ['a', { b: 'c"' }] }));
  for (let cut = 1; cut < line.length; cut++) {
    const found = parse([`${line.slice(0, cut)}\n${asLines([aRecord(2), aRecord(3)])}`]);
    expect(found.map(([first, at]) => [typeof first === 'string' || first, at])).toEqual([
      [true, 1],
      [aRecord(2), 2],
      [aRecord(3), 3],
    ]);
  }
});

test('a reply that breaks off leaves the next reply whole', async () => {
  const first = compact({ items: [aRecord(1), aRecord(2)] }).slice(0, -30);
  const { ids, problems } = await readSaved(`${first}\n${compact({ items: [aRecord(3)] })}\n`);
  expect(ids).toEqual(['e1', 'e3']);
  expect(problems).toEqual(['log:1: record 2: it is not valid JSON.']);
});

test('a stray bracket that ends a reply early loses no record', async () => {
  const { ids, problems } = await readSaved(pretty({ items: [aRecord(1), aRecord(2)] }).replace('},', '}]'));
  expect(ids).toEqual(['e1', 'e2']);
  expect(problems[0]).toMatch(/^log:9: the reply is cut short or damaged/);
});

test('each line that is no record is named, the first too', async () => {
  const { ids, problems } = await readSaved(
    `Audit log\n${asLines([aRecord(1), null, 'text'])}\n${asLines([aRecord(2)])}`,
  );
  expect(ids).toEqual(['e1', 'e2']);
  expect(problems).toEqual([1, 3, 4].map((line) => `log:${line}: it is not a JSON object.`));
});

test('a reply may be larger than a record may', async () => {
  const items = Array.from({ length: 90 }, (_, n) => aRecord(n, { text: 'x'.repeat(100_000) }));
  expect((await readSaved(compact({ items }))).ids).toHaveLength(90);
});

test.each([
  ['size', compact(aRecord(1, { text: 'x'.repeat(8_000_000) })), 'over the limit of 8 MB'],
  ['nesting', compact(aRecord(1)).replace('{}', `${'['.repeat(70)}${']'.repeat(70)}`), 'nests deeper than 64'],
  ['nesting, by far', '{"a":'.repeat(100_000), 'nests too deep'],
])('a record past the limit of %s is refused and the next is read', async (_, line, reason) => {
  const { ids, problems } = await readSaved(`${line}\n${asLines([aRecord(2)])}`);
  expect(ids).toEqual(['e2']);
  expect(problems).toEqual([expect.stringMatching(`^log:1: .*${reason}`)]);
});

test('endless brackets end the file', async () => {
  expect((await readSaved('['.repeat(1e6))).problems).toEqual(['log: lists nest deeper than 16 levels at line 1.']);
});
