import { createHash } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdir, realpath, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { csvLine } from '../../lib/csv';
import { ExplainedError, messageOf, UsageError } from '../../lib/errors';
import type { Names } from '../../model/names';
import type { Columns } from './evidence';

const SUMS = 'SHA256SUMS';
const FILES = [
  'alerts.csv',
  'silences.csv',
  'rules.csv',
  'access-changes.csv',
  'inventory.csv',
  'report.html',
  SUMS,
] as const;

export type EvidenceFile = (typeof FILES)[number];

type Source<T> = Iterable<T> | AsyncIterable<T>;

/** Writes files that only their owner can read, and last their checksums: a folder that has those is whole. */
export class EvidenceFolder {
  private readonly sums: string[] = [];

  private constructor(private readonly path: string) {}

  /** `out` is another file that will be written, and must not be one of the folder's own. */
  static async open(path: string, out?: string): Promise<EvidenceFolder> {
    const refuse = (error: unknown): never => {
      throw cannotWrite(path, error);
    };
    await mkdir(path, { recursive: true, mode: 0o700 }).catch(refuse);
    const own = await Promise.all(FILES.map((name) => placeOf(join(path, name))));
    if (out !== undefined && own.includes(await placeOf(out))) {
      throw new UsageError(
        `--out would overwrite ${out}, which is part of the evidence. Leave it out, since the folder has report.html, or give it another name.`,
      );
    }
    await rm(join(path, SUMS), { force: true }).catch(refuse);
    return new EvidenceFolder(path);
  }

  async writeCsv<T>(name: EvidenceFile, columns: Columns<T>, records: Source<T>, names: Names): Promise<void> {
    async function* lines(): AsyncGenerator<string> {
      // Without a byte order mark, Excel does not read the file as UTF-8.
      yield `\ufeff${csvLine(Object.keys(columns))}`;
      for await (const record of records) yield csvLine(Object.values(columns).map((cell) => cell(record, names)));
    }
    await this.write(name, lines());
  }

  async write(name: EvidenceFile, texts: Source<string>): Promise<void> {
    const hash = createHash('sha256');
    async function* hashed(): AsyncGenerator<string> {
      for await (const text of texts) yield (hash.update(text), text);
    }
    const file = join(this.path, name);
    await pipeline(hashed(), createWriteStream(file, { mode: 0o600 })).catch((error: unknown) => {
      throw error instanceof ExplainedError ? error : cannotWrite(file, error);
    });
    this.sums.push(`${hash.digest('hex')}  ${name}\n`);
  }

  /** In the form that `sha256sum -c` reads. */
  seal(): Promise<void> {
    return this.write(SUMS, [this.sums.join('')]);
  }
}

const cannotWrite = (path: string, error: unknown): Error =>
  new ExplainedError(`Could not write ${path} (${messageOf(error)}). Give --evidence another folder.`);

/** The same for any two paths to one file, though it may not exist yet, and on a disk that ignores case. */
async function placeOf(file: string): Promise<string> {
  const inFolder = async (): Promise<string> => join(await realpath(dirname(file)).catch(() => ''), basename(file));
  return (await realpath(file).catch(inFolder)).toLowerCase();
}
