import { finished } from 'node:stream/promises';
import { createGunzip, gunzipSync } from 'node:zlib';
import { decodeUtf8, detectEncoding } from '../../lib/decode';
import { ExplainedError, messageOf } from '../../lib/errors';

/** A chunk may be overwritten once the next is asked for. */
type Bytes = AsyncIterable<Buffer>;

const HEAD_BYTES = 512;
// Gzip expands a thousandfold at most, so this bounds what is held at once.
const GUNZIP_STEP_BYTES = 16 * 1024;

/** What a small file may unpack to and still be read in one piece. */
const WHOLE_TEXT_BYTES = 2 * 1024 * 1024;

const isGzip = (head: Buffer): boolean => head[0] === 0x1f && head[1] === 0x8b;
const withPlainNewlines = (text: string): string => (text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text);

/** The first bytes, and the whole stream still to be read. */
async function peek(bytes: Bytes): Promise<[Buffer, Bytes]> {
  const iterator = bytes[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  let failure: Error | undefined;
  try {
    for (let next; head.length < HEAD_BYTES && !(next = await iterator.next()).done;) {
      head = Buffer.concat([head, next.value]);
    }
  } catch (error) {
    // What came before the fault is still read.
    failure = error as Error;
  }
  async function* whole(): Bytes {
    yield head;
    if (failure) throw failure;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [head, whole()];
}

/** Not a pipeline, which drops what it had already unpacked when it meets damage. */
async function* gunzip(bytes: Bytes): Bytes {
  const unpacked: Buffer[] = [];
  const stream = createGunzip({ chunkSize: 64 * 1024 }).on('data', (chunk: Buffer) => unpacked.push(chunk));
  let fault: string | undefined;
  let wake = (): void => {};
  const done = finished(stream).catch((error: unknown) => {
    fault ??= messageOf(error);
    wake();
  });
  let written = 0;
  for await (const chunk of bytes) {
    for (let start = 0; start < chunk.length && !fault; start += GUNZIP_STEP_BYTES) {
      const step = chunk.subarray(start, start + GUNZIP_STEP_BYTES);
      await new Promise<void>((resolve) => stream.write(step, (wake = () => resolve())));
      written += step.length;
      const unread = step.subarray(Math.max(0, step.length - (written - stream.bytesWritten)));
      if (unread.some(Boolean)) fault ??= 'other data follows its end';
      yield* unpacked.splice(0);
    }
    if (fault) break;
  }
  if (fault) stream.destroy();
  else stream.end();
  await done;
  yield* unpacked;
  if (fault) throw new ExplainedError(`its gzip data is cut short or damaged (${fault}). Get the file again.`);
}

/** Where the last character starts, if more of it may follow; else the length. */
function wholeCharacters(bytes: Buffer): number {
  for (let index = bytes.length - 1; index >= Math.max(0, bytes.length - 3) && bytes[index]! >= 0x80; index--) {
    if (bytes[index]! >= 0xc0) return index;
  }
  return bytes.length;
}

async function* decode(source: Bytes): AsyncIterable<string> {
  const [head, bytes] = await peek(source);
  const encoding = detectEncoding(head);
  if (encoding !== 'utf-8') {
    const decoder = new TextDecoder(encoding);
    for await (const chunk of bytes) yield decoder.decode(chunk, { stream: true });
    yield decoder.decode();
    return;
  }
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of bytes) {
    const joined = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    const cut = wholeCharacters(joined);
    rest = Buffer.from(joined.subarray(cut));
    yield decodeUtf8(joined.subarray(0, cut));
  }
  yield decodeUtf8(rest);
}

/** A file's text in pieces, gzipped or not and in any usual encoding, with every line ending as `\n`. */
export async function* readText(source: Bytes): AsyncIterable<string> {
  const [head, bytes] = await peek(source);
  let afterReturn = false;
  for await (const piece of decode(isGzip(head) ? gunzip(bytes) : bytes)) {
    const text = afterReturn && piece.startsWith('\n') ? piece.slice(1) : piece;
    if (piece !== '') afterReturn = piece.endsWith('\r');
    yield withPlainNewlines(text);
  }
}

/**
 * A small file's text at once: an archive has a file for each minute, and setting up `readText` takes longer than
 * reading one. Undefined for anything unusual, which `readText` then reads or explains.
 */
export function wholeText(file: Buffer): string | undefined {
  let bytes = file;
  if (isGzip(file)) {
    try {
      const unpacked = gunzipSync(file, { info: true, maxOutputLength: WHOLE_TEXT_BYTES }) as unknown;
      const { buffer, engine } = unpacked as { buffer: Buffer; engine: { bytesWritten: number } };
      if (engine.bytesWritten !== file.length) return undefined;
      bytes = buffer;
    } catch {
      return undefined;
    }
  }
  return detectEncoding(bytes.subarray(0, HEAD_BYTES)) === 'utf-8' ? withPlainNewlines(decodeUtf8(bytes)) : undefined;
}
