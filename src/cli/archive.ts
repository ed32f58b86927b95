// What the archive's commands share.
import { writeFile } from 'node:fs/promises';
import { setFlagsFromString } from 'node:v8';
import type { Bucket } from '../adapters/archive/bucket';
import { readArchive } from '../adapters/archive/read';
import type { Config } from '../config/schema';
import { ExplainedError, messageOf, UsageError } from '../lib/errors';
import { DAY, iso } from '../lib/time';
import type { AuditEvent, LogEntry } from '../model/event';
import { entryWithAliases, type FieldAliases } from '../model/log-shape/aliases';
import type { Naming } from '../model/names';
import type { ReadEvents } from '../operate/archive/person';
import type { Caveats } from '../operate/report/caveats';
import type { Retention } from '../operate/report/coverage';
import type { Install } from './install/install';
import { note, suggest, write } from './output';
import { createProgress } from './progress';

export interface PeriodOptions {
  since?: number;
  until?: number;
}

export const SINCE = 'a length of time such as 7d, or a UTC date or time';
export const UNTIL = 'up to but not including this time (default: now)';

export const timeText = (at: number): string => `${iso(at).slice(0, 19)}Z`;

export function checkPeriod(since: number, until: number): void {
  if (since < until) return;
  throw new UsageError(
    `The period from ${timeText(since)} up to ${timeText(until)} is empty. Give --since an earlier time than --until, ` +
      'which is not included: for one day, give --until the day after.',
  );
}

export async function requireBucket(install: Install): Promise<Bucket> {
  const bucket = await install.bucket();
  if (!bucket) throw new UsageError('This stack has no archive. Set archive.enabled to true and deploy it again.');
  return bucket;
}

/** Streaming the archive holds some 20 MB. Left alone, V8 can let ten times as much garbage pile up around that. */
export function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1 --heap-growing-percent=50');
}

export function warnOfNoEvents(install: Install): void {
  note(`warning: the archive has no events in this period. ${suggest('backfill --since 90d', install)} loads history.`);
}

/** What a page says that it was made from. */
export function sourceOf({ outputs }: Install, { name }: Naming): string {
  const place = outputs ? `the stack ${outputs.install}` : 'a local state';
  return name ? `${name} (${place})` : place;
}

export function retentionOf({ outputs, clock }: Install, { aws, archive }: Config): Retention {
  const daysAgo = (days: number): number => clock.now() - days * DAY;
  const eventsFrom = outputs ? daysAgo(archive.retentionDays ?? aws.retentionDays) : 0;
  return { alertDays: aws.retentionDays, alertsFrom: daysAgo(aws.retentionDays), eventsFrom };
}

export function printCaveats({ warnings, limits }: Caveats): void {
  for (const warning of warnings) note(`warning: ${warning}`);
  limits.forEach(note);
}

/** Only its owner can read the file, since it holds events. */
export async function saveFile(file: string, text: string): Promise<void> {
  if (file === '-') return write(text);
  await writeFile(file, text, { mode: 0o600 }).catch((error: unknown) => {
    throw new ExplainedError(`Could not write ${file} (${messageOf(error)}). Give --out another place.`);
  });
  note(`Wrote ${file}.`);
}

/** Reads an archive for a command: it shows progress, and names each damaged object once and fails the command. */
export class ArchiveReading {
  /** Each damaged object's key. A page gives no path of this machine's. */
  readonly damaged = new Set<string>();
  readonly progress = createProgress();

  constructor(private readonly bucket: Bucket) {}

  /** Events as rules see them. */
  events(aliases: FieldAliases | undefined): ReadEvents {
    return (period) => this.aliased(period, aliases);
  }

  private async *aliased(period: PeriodOptions, aliases: FieldAliases | undefined): AsyncGenerator<LogEntry[]> {
    for await (const batch of this.batches(period)) yield batch.map((entry) => entryWithAliases(entry, aliases));
  }

  async *batches(query: PeriodOptions & { where?: (event: AuditEvent) => boolean }): AsyncGenerator<LogEntry[]> {
    const { bucket, damaged, progress } = this;
    try {
      yield* readArchive(bucket, {
        ...query,
        onOpen: ({ first }) => progress.update(`Reading the archive: ${timeText(first)}`),
        onDamage({ key }, reason) {
          const place = bucket.locate(key);
          if (damaged.has(key)) return;
          damaged.add(key);
          progress.clear();
          note(`error: ${place} is damaged, so its events are left out: ${reason}. \`verify --repair\` restores them.`);
          process.exitCode = 1;
        },
      });
    } finally {
      progress.clear();
    }
  }
}
