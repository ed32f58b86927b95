import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { readText, wholeText } from '../../../src/adapters/logfile/text';
import { aRecord, asLines, readSaved } from '../../support/logs';

const TEXT = 'Zoë paid 5 € for “this” line\n'.repeat(40);
const WIDE = `${TEXT}🙂 日本\n`;
const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const windows1252 = (text: string) =>
  Buffer.from(
    text.replace(/[€“”]/g, (c) => '\x80\x93\x94'['€“”'.indexOf(c)]),
    'latin1',
  );

test.each([
  ['UTF-8', Buffer.from(WIDE), WIDE],
  ['CRLF', Buffer.from(WIDE.replaceAll('\n', '\r\n')), WIDE],
  ['CR', Buffer.from(WIDE.replaceAll('\n', '\r')), WIDE],
  ['UTF-16', utf16(`\ufeff${WIDE}`), WIDE],
  ['UTF-16 with no mark', utf16(WIDE), WIDE],
  ['big-endian UTF-16', utf16(`\ufeff${WIDE}`).swap16(), WIDE],
  ['Windows-1252', windows1252(TEXT), TEXT],
  ['two encodings', Buffer.concat([windows1252(TEXT), Buffer.from(WIDE)]), TEXT + WIDE],
  ['gzipped UTF-16', gzipSync(utf16(`\ufeff${WIDE}`)), WIDE],
  ['several gzip members and padding', Buffer.concat([gzipSync(TEXT), gzipSync(WIDE), Buffer.alloc(600)]), TEXT + WIDE],
])('%s gives the same text however it arrives', async (_, bytes, expected) => {
  expect(wholeText(bytes) ?? expected).toBe(expected);
  for (const pieces of [[bytes], [...bytes].map((byte) => Buffer.of(byte))]) {
    let text = '';
    for await (const piece of readText(Readable.from(pieces))) text += piece;
    expect(text).toBe(expected);
  }
});

describe('damaged gzip', () => {
  const gzipped = gzipSync(asLines(Array.from({ length: 5000 }, (_, n) => aRecord(n))));

  test.each([
    ['cut in half', gzipped.subarray(0, gzipped.length / 2), 2000],
    ['cut before its checksum', gzipped.subarray(0, -8), 5000],
    ['with a wrong checksum', Buffer.concat([gzipped.subarray(0, -8), Buffer.alloc(8, 1)]), 4000],
    ['with text after it', Buffer.concat([gzipped, Buffer.from(asLines([aRecord(5000)]))]), 4000],
    ['with a member after padding', Buffer.concat([gzipped, Buffer.alloc(9), gzipped]), 5000],
    ['of one short record', gzipSync(asLines([aRecord(1)])).subarray(0, -4), 1],
    ['with nothing but a start', gzipped.subarray(0, 4), 0],
  ])('%s is read up to the damage, which is named', async (_, bytes, atLeast) => {
    const { ids, problems } = await readSaved(bytes);
    expect(ids.length).toBeGreaterThanOrEqual(atLeast);
    expect(problems.at(-1)).toMatch(/^log: its gzip data is cut short or damaged/);
  });
});
