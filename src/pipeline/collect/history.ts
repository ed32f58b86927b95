// Reading and feeding time that no cursor is on, for `backfill` and `verify`.
import { type RangeResult, type Source, weightOf, within } from '../../adapters/devin/source';
import { recordHash } from '../../adapters/store/troubles';
import { chunks } from '../../lib/lists';
import type { TimeRange } from '../../lib/time-range';
import type { DetectRequest } from '../../model/detect-request';
import type { BadRecord, LogEntry } from '../../model/event';
import type { RunDeps } from './context';
import { BATCH_EVENTS, batchesOf } from './detector-client';
import { withCollectorLease } from './exclusive';
import { type Gaps, readAround, retryGaps } from './gaps';
import { PageProcessor } from './process-page';
import type { Sink } from './read-window';

/** How many requests one range may spend on time that fails. */
const WASTED_ON_GAPS = 200;

/** Reads a range whole, into memory. Undefined as soon as it proves to hold more than `maxEvents`. */
export async function readRange(source: Source, range: TimeRange, maxEvents: number): Promise<RangeResult | undefined> {
  const entries = new Map<string, LogEntry>();
  const bad = new Map<string, BadRecord>();
  let weight = 0;
  function hold<T extends LogEntry | BadRecord>(held: Map<string, T>, id: string, record: T): void {
    if (!held.has(id)) weight += weightOf(record);
    held.set(id, record);
  }
  const sink: Sink = {
    process(page) {
      const before = entries.size;
      for (const entry of page.entries) hold(entries, entry.event.audit_log_id, entry);
      for (const record of page.bad) hold(bad, recordHash(record.raw), record);
      return Promise.resolve(entries.size - before);
    },
    count: (time) => Promise.resolve(within(time, [...entries.values()]).length),
  };
  const reader = { source, sink, clock: source.client.clock, goOn: () => weight <= maxEvents };
  const state: Gaps = { gaps: [] };
  await readAround(reader, state, [range]);
  await retryGaps(reader, state, { wasted: WASTED_ON_GAPS });
  if (weight > maxEvents) return undefined;
  return { entries: [...entries.values()].sort((a, b) => a.at - b.at), bad: [...bad.values()], gaps: state.gaps };
}

/** Takes events through the pipeline as a poll would. Returns those that it passed over, having seen them before. */
export async function feedEvents(deps: RunDeps, api: string, entries: LogEntry[]): Promise<LogEntry[]> {
  const passedOver = new Set(entries);
  const archive: RunDeps['archive'] = async (taken, bad) => {
    await deps.archive?.(taken, bad);
    for (const entry of taken) passedOver.delete(entry);
  };
  for (const page of chunks(entries, BATCH_EVENTS)) {
    await withCollectorLease({ ...deps, archive }, api, async (context) => {
      await new PageProcessor(context).process({ entries: page, bad: [] });
      for (const fault of context.faults) deps.log.error(fault);
    });
  }
  return [...passedOver];
}

/** Shows events to the rules that keep a baseline. Nothing is raised, and nothing is marked seen. */
export async function seedBaseline(deps: RunDeps, api: string, entries: LogEntry[]): Promise<void> {
  for (const batch of batchesOf(entries)) {
    await withCollectorLease(deps, api, ({ detector }) => detector.seedBaseline(batch.map(({ event }) => event)));
  }
}

/** Until this, no rule counts what `seedBaseline` showed it as time in which it has learnt. */
export function finishBaseline(deps: RunDeps, api: string, backfilled: DetectRequest['backfilled']): Promise<void> {
  return withCollectorLease(deps, api, ({ detector }) => detector.finishBaseline(backfilled));
}
