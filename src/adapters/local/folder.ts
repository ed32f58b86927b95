import { chmodSync, existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ExplainedError, messageOf, UsageError } from '../../lib/errors';

export const DEFAULT_STATE = '.devin-alerts';

/** What a state's folder holds. */
export const LAYOUT = {
  /** The embedded server's data. */
  table: 'table',
  archive: 'archive',
  /** How long the table keeps alerts. */
  retention: 'retention.json',
  /** Sockets, the lock and signals between processes. Nothing in it matters once they have all ended. */
  run: 'run',
};

const MARKER = 'devin-alerts-state';

export const isState = (folder: string): boolean => existsSync(join(folder, MARKER));

/** It writes nothing, so a read-only state will do for a command that reads only the archive. */
export function requireState(folder: string): void {
  if (!isState(folder)) {
    throw new UsageError(
      `No state is in ${folder}. \`devin-alerts watch\` makes one; give --state DIR for another, or --stack NAME for a deployed stack.`,
    );
  }
}

/** A folder that already holds other things keeps its mode. What we put in it is private either way. */
export function createState(folder: string): void {
  if (isState(folder)) return;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    if (readdirSync(folder).length === 0) {
      chmodSync(folder, 0o700);
      writeFileSync(join(folder, '.gitignore'), '*\n');
    }
    prepareRunFolder(folder);
    writeFileSync(join(folder, MARKER), 'The state of devin-alerts.\n');
  } catch (error) {
    throw new UsageError(`Cannot keep a state in ${folder} (${messageOf(error)}). Give --state a folder of your own.`);
  }
}

export function prepareRunFolder(folder: string): void {
  const run = join(folder, LAYOUT.run);
  mkdirSync(run, { recursive: true, mode: 0o700 });
  // A copy or a restore may have loosened it, and it is all that guards the server's socket.
  chmodSync(run, 0o700);
}

/** The same words for a full or read-only disk, whichever file met it, so that `watch` says them once. */
export function explainDisk<Other>(folder: string, error: Other): ExplainedError | Other {
  const reason = messageOf(error);
  if (/ENOSPC|EDQUOT|EFBIG|No space left|quota exceeded|File too large/i.test(reason)) {
    return new ExplainedError(`The disk that holds ${folder} is full. Free some space; what is stored is kept.`);
  }
  if (/EROFS|EACCES|(?<!listen )EPERM|Read-only file system|Permission denied/i.test(reason)) {
    return new ExplainedError(
      `The state ${folder} is read-only, so only its archive can be read, as \`search\` does. ` +
        'Make it writable, or give --state a copy.',
    );
  }
  return error;
}
