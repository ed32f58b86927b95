import { recordPeriods } from '../../adapters/archive/periods';
import { writeArchive, writeMany } from '../../adapters/archive/write';
import type { Store } from '../../adapters/store/store';
import type { Config } from '../../config/schema';
import { type Clock, MINUTE } from '../../lib/time';
import { type TimeRange, without } from '../../lib/time-range';
import type { DetectRequest } from '../../model/detect-request';
import type { LogEntry } from '../../model/event';
import { withAliases } from '../../model/log-shape/aliases';
import type { Rule } from '../../model/rule';
import type { BackfillProgress } from '../../model/stored/archive';
import type { CollectorState } from '../../model/stored/collector';
import type { RunDeps } from '../../pipeline/collect/context';
import { withCollectorLease } from '../../pipeline/collect/exclusive';
import { finishBaseline, seedBaseline } from '../../pipeline/collect/history';
import { createHistoryFilter } from '../../pipeline/detect/baseline';
import { changesCredentials } from '../../pipeline/detect/credentials';
import { RevisionKeeper } from '../../pipeline/detect/revisions';
import { type ArchiveAndDevin, compare, type Slice } from './compare';

const JOB = 'backfill';

export interface BackfillDeps extends ArchiveAndDevin {
  store: Store;
  clock: Clock;
  seeder: Seeder;
}

/** Shows history to the detector, which learns from it and raises nothing. */
interface Seeder {
  /** Names the rules for which it chooses events. */
  keys: string[];
  show(entries: LogEntry[]): Promise<void>;
  finish(backfilled: DetectRequest['backfilled']): Promise<void>;
}

export interface BackfillStep extends Slice {
  added: number;
  /** Missing events that the collector should have evaluated. Archiving them here would hide that from `verify`. */
  leftForRepair: number;
}

/** The detector is sent only the few events that its rules can learn from, and those for its index of credentials. */
export function baselineSeeder(collector: RunDeps, config: Pick<Config, 'devin' | 'rules'>, rules: Rule[]): Seeder {
  const { devin } = config;
  const isNews = createHistoryFilter(rules, config, collector.clock.now());
  const isWanted = (entry: LogEntry): boolean =>
    isNews(entry) || changesCredentials(withAliases(entry.event, devin.fieldAliases));
  return {
    keys: new RevisionKeeper(rules, devin.fieldAliases).keys(),
    show: (entries) => seedBaseline(collector, devin.api, entries.filter(isWanted)),
    finish: (backfilled) => finishBaseline(collector, devin.api, backfilled),
  };
}

/** The collector's state, made now if it has never polled, so that its first poll starts where the backfill ends. */
export async function ensureCollectorState(collector: RunDeps, api: string): Promise<CollectorState> {
  return (await collector.store.collector.peek()) ?? withCollectorLease(collector, api, async (_, made) => made);
}

/** Where a backfill from `since` should begin: there, or where an unfinished one stopped. */
export async function resumePoint(store: Store, since: number, seeder: Seeder): Promise<number> {
  return (await unfinishedJob(store, since, seeder))?.to ?? since;
}

/** After an edit it starts over, since the edited rule has not been shown the part that was read. */
async function unfinishedJob(store: Store, since: number, { keys }: Seeder): Promise<BackfillProgress> {
  const job = await store.jobs.get<BackfillProgress>(JOB);
  const hasSameRules = keys.every((key) => job?.keys?.includes(key) ?? true);
  return job && hasSameRules && since >= job.from && since < job.to ? job : null;
}

/**
 * Copies what the archive lacks, oldest first, saving its place after each slice. It marks nothing as seen and moves no
 * cursor, so the collector still evaluates every event that it would have.
 */
export async function* backfill(
  deps: BackfillDeps,
  period: TimeRange,
  { startAt, cursors: { late } }: CollectorState,
): AsyncGenerator<BackfillStep> {
  const { store, bucket, seeder } = deps;
  const chosenAt = deps.clock.now();
  const toThePresent = period.to >= chosenAt - MINUTE;
  const job = await unfinishedJob(store, period.from, seeder);
  const { keys } = seeder;
  let firstAt = job?.firstAt;
  const wasCollectorsJob = ({ at }: LogEntry): boolean => at >= startAt && at < (late.window?.to ?? late.at);
  for await (const slice of compare(deps, { from: job?.to ?? period.from, to: period.to })) {
    const added = slice.missing.filter((entry) => !wasCollectorsJob(entry));
    const leftForRepair = slice.missing.length - added.length;
    await writeMany(bucket, added);
    // Under the archive's ids, so that what the rules have had through the other API does not count twice.
    const entries = [...slice.archived, ...slice.missing].sort((a, b) => a.at - b.at);
    await seeder.show(entries);
    firstAt ??= entries[0]?.at;
    await writeArchive(bucket, [], slice.bad);
    if (leftForRepair === 0) await recordPeriods(store, 'backfilled', slice, without([slice], slice.gaps));
    await store.jobs.put(JOB, { from: period.from, to: slice.to, firstAt, keys } satisfies BackfillProgress);
    yield { ...slice, added: added.length, leftForRepair };
  }
  if (firstAt !== undefined)
    await seeder.finish({ from: firstAt, to: toThePresent ? undefined : period.to, keys, chosenAt });
  await store.jobs.put(JOB, null satisfies BackfillProgress);
}
