import type { Bucket } from '../../adapters/archive/bucket';
import type { ArchiveObject } from '../../adapters/archive/keys';
import { readArchive } from '../../adapters/archive/read';
import { type RangeResult, weightOf, within } from '../../adapters/devin/source';
import { isFields } from '../../lib/json';
import { DAY, floorTo, MINUTE, SECOND } from '../../lib/time';
import { clampTo, type TimeRange } from '../../lib/time-range';
import { findDuplicates, seenEventOf } from '../../model/duplicates';
import type { LogEntry } from '../../model/event';

/** The two APIs can date one event a second apart, so both are read a little past a slice's ends. */
const MARGIN_MS = 2 * SECOND;
const [SHORTEST_SLICE_MS, LONGEST_SLICE_MS] = [MINUTE, 32 * DAY];
const [USUAL_EVENTS, MOST_EVENTS] = [2000, 10_000];

export interface ArchiveAndDevin {
  bucket: Bucket;
  api: string;
  /** Undefined as soon as there prove to be more than `maxEvents`. */
  readDevin(range: TimeRange, maxEvents: number): Promise<RangeResult | undefined>;
}

export interface Slice extends TimeRange, RangeResult {
  /** What the archive has. An event keeps the id under which it was first read, whichever API shows it now. */
  archived: LogEntry[];
  /** Devin shows these, and the archive lacks them. */
  missing: LogEntry[];
  /** The archive has these, and Devin does not show them. */
  extra: LogEntry[];
  damaged: { object: ArchiveObject; reason: string }[];
}

/** Compares Devin's log with the archive, oldest first, in slices that are sized to fit in memory. */
export async function* compare(sources: ArchiveAndDevin, period: TimeRange): AsyncGenerator<Slice> {
  for (let from = period.from, lengthMs = DAY; from < period.to;) {
    const to = Math.min(floorTo(from + lengthMs, SECOND), period.to);
    const slice = await compareSlice(sources, { from, to }, lengthMs > SHORTEST_SLICE_MS ? MOST_EVENTS : Infinity);
    const weight = slice && [...slice.entries, ...slice.bad].reduce((sum, record) => sum + weightOf(record), 0);
    const growth = weight === undefined ? 1 / 8 : Math.min(2, USUAL_EVENTS / weight);
    lengthMs = Math.min(Math.max((to - from) * growth, SHORTEST_SLICE_MS), LONGEST_SLICE_MS);
    if (!slice) continue;
    yield slice;
    from = to;
  }
}

async function compareSlice(sources: ArchiveAndDevin, range: TimeRange, maxEvents: number): Promise<Slice | undefined> {
  const [since, until] = [Math.max(0, range.from - MARGIN_MS), range.to + MARGIN_MS];
  const damaged: Slice['damaged'] = [];
  const archived: LogEntry[] = [];
  let weight = 0;
  // The archive first: whatever a running collector has put there by now, Devin will still show.
  const onDamage = (object: ArchiveObject, reason: string): number => damaged.push({ object, reason });
  for await (const batch of readArchive(sources.bucket, { since, until, onDamage })) {
    for (const entry of batch) archived.push(entry);
    if ((weight += batch.reduce((sum, entry) => sum + weightOf(entry), 0)) > maxEvents) return undefined;
  }
  const fromDevin = await sources.readDevin({ from: since, to: until }, maxEvents);
  if (!fromDevin) return undefined;

  const { missing, extra } = difference(fromDevin.entries, archived, sources.api);
  const gaps = fromDevin.gaps.flatMap((gap) => clampTo([gap], range).map((part) => ({ ...gap, ...part })));
  const unknowable = new Set(gaps.flatMap((gap) => within(gap, extra)));
  return {
    ...range,
    entries: within(range, fromDevin.entries),
    bad: fromDevin.bad,
    gaps,
    archived: within(range, archived),
    missing: within(range, missing),
    extra: within(range, extra).filter((entry) => !unknowable.has(entry)),
    damaged: damaged.filter(({ object }) => object.first < range.to && object.last >= range.from),
  };
}

const idOf = ({ event }: LogEntry): string => event.audit_log_id;

/** Only v3 wraps an action's fields in `data`. */
const apiOf = ({ raw }: LogEntry): string => (isFields(raw) && 'data' in raw ? 'v3' : 'v2');

/** Pairs by id, and then what is left by time, action, user and subject, since an event archived through the other API has another id. */
function difference(shown: LogEntry[], kept: LogEntry[], api: string): Pick<Slice, 'missing' | 'extra'> {
  const except = (entries: LogEntry[], ids: Iterable<string>): LogEntry[] => {
    const paired = new Set(ids);
    return entries.filter((entry) => !paired.has(idOf(entry)));
  };
  const [missing, extra] = [except(shown, kept.map(idOf)), except(kept, shown.map(idOf))];
  const duplicates = findDuplicates(
    missing.map((entry) => seenEventOf(entry, api)),
    extra.map((entry) => seenEventOf(entry, apiOf(entry))),
  );
  return { missing: except(missing, duplicates.keys()), extra: except(extra, duplicates.values()) };
}
