import { isAscii, isUtf8 } from 'node:buffer';

export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** From the first bytes of a file: by its byte order mark, or by the zero bytes that UTF-16 puts beside ASCII. */
export function detectEncoding(head: Uint8Array): Encoding {
  if (head[0] === 0xff && head[1] === 0xfe) return 'utf-16le';
  if (head[0] === 0xfe && head[1] === 0xff) return 'utf-16be';
  const sample = head.subarray(0, 512);
  const zeros = (side: number): number => sample.filter((byte, index) => byte === 0 && index % 2 === side).length;
  const lead = zeros(1) - zeros(0);
  if (Math.abs(lead) * 8 <= sample.length) return 'utf-8';
  return lead > 0 ? 'utf-16le' : 'utf-16be';
}

/**
 * A run of bytes that is not UTF-8 is read as Windows-1252. That is decided run by run, so that one stray byte does not
 * garble the valid text around it.
 */
export function decodeUtf8(bytes: Buffer): string {
  if (isAscii(bytes)) return bytes.toString('latin1');
  if (isUtf8(bytes)) return bytes.toString();
  // Unless streaming, some versions of Node read Windows-1252 as Latin-1, which has no € or curly quotes.
  const windows = new TextDecoder('windows-1252');
  return bytes.toString('latin1').replace(/^\xef\xbb\xbf|[\x80-\xff]+/g, (text) => {
    const run = Buffer.from(text, 'latin1');
    return isUtf8(run) ? run.toString() : windows.decode(run, { stream: true });
  });
}

/** A whole file as text, with no byte order mark. */
export function decodeText(bytes: Buffer): string {
  const encoding = detectEncoding(bytes);
  return encoding === 'utf-8' ? decodeUtf8(bytes).replace(/^\ufeff/, '') : new TextDecoder(encoding).decode(bytes);
}
