import { shortHash } from '../../lib/hash';
import { chunks, extent, groupBy } from '../../lib/lists';
import { floorTo, HOUR } from '../../lib/time';
import type { TimeRange } from '../../lib/time-range';
import type { AuditEvent } from '../../model/event';
import { sampleOf } from '../../model/sample';
import type {
  EventRun,
  Outline,
  Period,
  StoredMatch,
  WindowEntry,
  WindowGroup,
  Timer,
} from '../../model/stored/detector';
import { decode, encode, endOf, expiring, pack, read, type StoreContext, timeKey, unpack } from './items';
import type { Item, Key } from './table';

interface Chunk {
  inputs: [id: string, at: number, steps: number[], value?: WindowEntry['value']][];
  /** Gzipped, and opened only when one of them becomes a match. */
  events: string;
  version?: string;
}

export interface GroupToStore extends WindowGroup {
  timespanMs: number;
  /** Of the correlation that has evaluated these inputs. */
  version?: string;
  /** No item holds inputs from two slices of time. Read them with the same. Default: an hour. */
  sliceMs?: number;
}

export interface ReadOptions {
  sliceMs?: number;
  /** Stop at the end of the slice that brings this many. */
  atLeast?: number;
  latestFirst?: boolean;
}

export interface PeriodToStore {
  key: string;
  number: number;
  period: Period;
  keepMs: number;
}

type StoredOutline = Omit<Outline, 'inputs'> & { /** Packed, as in a chunk. */ rows: string };

type DeferredMatch = Pick<StoredMatch, 'event' | 'at' | 'firedAt'>;

const MAX_CHUNK_CHARACTERS = 100_000;
const TIMERS_A_READ = 10;
/** As many as one call can move. Any others fall due when they would have. */
const MAX_HURRIED = 10_000;

const partitionOf = (key: string): string => `inputs#${shortHash(key, 24)}`;
const periodsPartition = (key: string): string => `periods#${shortHash(key, 24)}`;
const outlineKey = (key: string): Key => ({ pk: `outline#${shortHash(key, 24)}`, sk: 'outline' });
const carriedKey = (move: string): Key => ({ ...outlineKey(move), sk: 'carried' });
const runsKey = (key: string): Key => ({ pk: `runs#${shortHash(key, 24)}`, sk: 'runs' });

function timerKey(timer: Timer): Key {
  return { pk: 'closings', sk: `${timeKey(timer.dueAt)}#${shortHash(JSON.stringify(timer))}` };
}

class StoredInput implements WindowEntry {
  readonly id: string;
  readonly at: number;
  readonly steps: number[];
  readonly value?: WindowEntry['value'];

  constructor(
    row: Chunk['inputs'][number],
    private readonly events: () => AuditEvent[],
    private readonly index: number,
    readonly version: string | undefined,
  ) {
    [this.id, this.at, this.steps, this.value] = row;
  }

  get event(): AuditEvent {
    return this.events()[this.index] as AuditEvent;
  }
}

function inputsIn(item: Item): WindowEntry[] {
  const chunk = decode<Chunk>(item);
  let opened: AuditEvent[] | undefined;
  const events = (): AuditEvent[] => (opened ??= unpack<AuditEvent[]>(chunk.events));
  return chunk.inputs.map((row, index) => new StoredInput(row, events, index, chunk.version));
}

function rowOf({ id, at, steps, value }: WindowEntry): Chunk['inputs'][number] {
  return value === undefined ? [id, at, steps] : [id, at, steps, value];
}

function chunksOf(inputs: WindowEntry[]): { latest: number; chunk: Chunk }[] {
  const chunk: Chunk = {
    inputs: inputs.map(rowOf),
    events: pack(inputs.map(({ event }) => sampleOf(event))),
  };
  if (inputs.length === 1 || JSON.stringify(chunk).length <= MAX_CHUNK_CHARACTERS) {
    return [{ latest: extent(inputs, ({ at }) => at)[1], chunk }];
  }
  const half = inputs.length >> 1;
  return [...chunksOf(inputs.slice(0, half)), ...chunksOf(inputs.slice(half))];
}

/** What correlations, spikes and absences remember between runs. A page's inputs share an item, so a burst of 50,000 is 250 items to read. */
export class WindowStore {
  constructor(private readonly context: StoreContext) {}

  /** May hold an input twice, after a page was delivered again. */
  async inputs(key: string, from: number, to: number, options: ReadOptions = {}): Promise<WindowEntry[]> {
    const { sliceMs = HOUR, atLeast = Infinity, latestFirst } = options;
    const inputs: WindowEntry[] = [];
    let lastSlice: number | undefined;
    // An item is sorted by its latest input.
    for await (const item of this.context.table.query({
      partition: partitionOf(key),
      from: timeKey(from),
      to: timeKey(floorTo(to, sliceMs) + sliceMs),
      descending: latestFirst,
      // An item may hold one input or hundreds. This bounds both the requests and what is read in vain.
      pageSize: atLeast < Infinity ? 2 + Math.ceil(atLeast / 10) : undefined,
    })) {
      const slice = floorTo(parseInt(item.sk, 10), sliceMs);
      if (inputs.length >= atLeast && slice !== lastSlice) break;
      lastSlice = slice;
      for (const input of inputsIn(item)) if (input.at >= from && input.at <= to) inputs.push(input);
    }
    return inputs;
  }

  async add(groups: GroupToStore[]): Promise<void> {
    const items = groups.flatMap(({ key, timespanMs, version, inputs, sliceMs = HOUR }) =>
      [...groupBy(inputs, ({ at }) => floorTo(at, sliceMs)).values()].flatMap(chunksOf).map(({ latest, chunk }) => {
        const sk = `${timeKey(latest)}#${shortHash(JSON.stringify(chunk.inputs))}`;
        return encode(
          { pk: partitionOf(key), sk },
          { ...chunk, version },
          expiring(this.context, timespanMs, 'inputs'),
        );
      }),
    );
    await this.context.table.putMany(items);
  }

  /** By key, for the groups that have one. */
  async outlines(keys: string[]): Promise<Map<string, Outline>> {
    const items = new Map((await this.context.table.getMany(keys.map(outlineKey))).map((item) => [item.pk, item]));
    const outlines = new Map<string, Outline>();
    for (const key of items.size > 0 ? keys : []) {
      const item = items.get(outlineKey(key).pk);
      if (!item) continue;
      const { rows, ...outline } = decode<StoredOutline>(item);
      const inputs = unpack<Chunk['inputs']>(rows).map((row) => new StoredInput(row, () => [], 0, outline.version));
      outlines.set(key, { ...outline, inputs });
    }
    return outlines;
  }

  /** One that is too large is left out, and its group is then read whole. */
  async addOutlines(outlines: [key: string, outline: Outline][]): Promise<void> {
    const items = outlines.flatMap(([key, { inputs, ...outline }]) => {
      const stored: StoredOutline = { ...outline, rows: pack(inputs.map(rowOf)) };
      if (stored.rows.length > MAX_CHUNK_CHARACTERS) return [];
      return encode(outlineKey(key), stored, expiring(this.context, outline.to - outline.from, 'outline'));
    });
    if (items.length > 0) await this.context.table.putMany(items);
  }

  async dropOutlines(keys: string[]): Promise<void> {
    if (keys.length > 0) await this.context.table.deleteMany(keys.map(outlineKey));
  }

  /** The time for which one group's inputs have been carried over from one revision of its rule to another. */
  async carried(move: string): Promise<TimeRange[]> {
    return (await read<TimeRange[]>(this.context.table, carriedKey(move)))?.value ?? [];
  }

  async setCarried(move: string, ranges: TimeRange[], timespanMs: number): Promise<void> {
    await this.context.table.putMany([encode(carriedKey(move), ranges, expiring(this.context, timespanMs, 'outline'))]);
  }

  async schedule(timers: Timer[]): Promise<void> {
    await this.context.table.putMany(timers.map((timer) => encode(timerKey(timer), timer)));
  }

  /** Stores matches as timers that are due before all others, in this order. */
  async defer(ruleId: string, group: Timer['group'], matches: DeferredMatch[], each: number): Promise<void> {
    const timersOf = (some: DeferredMatch[]): Timer[] => {
      const backlog = pack(some.map(({ event, at, firedAt }) => ({ event: sampleOf(event), at, firedAt })));
      const [from, to] = extent(some, ({ at }) => at);
      if (some.length === 1 || backlog.length <= MAX_CHUNK_CHARACTERS)
        return [{ dueAt: 0, ruleId, group, from, to, backlog }];
      return chunks(some, Math.ceil(some.length / 2)).flatMap(timersOf);
    };
    const timers = chunks(matches, each).flatMap(timersOf);
    await this.schedule(timers.map((timer, index) => ({ ...timer, dueAt: index })));
  }

  backlog({ backlog }: Timer): DeferredMatch[] {
    return backlog === undefined ? [] : unpack<DeferredMatch[]>(backlog);
  }

  /** Oldest first. A backlog is a call's worth of work, so it is the last. */
  async due(until: number, limit: number): Promise<Timer[]> {
    const due: Timer[] = [];
    // A backlog is large, so few are fetched at a time.
    const query = { partition: 'closings', to: endOf(timeKey(until)), pageSize: Math.min(limit, TIMERS_A_READ) };
    for await (const item of this.context.table.query(query)) {
      const timer = decode<Timer>(item);
      if (due.push(timer) === limit || timer.backlog !== undefined) break;
    }
    return due;
  }

  /** Brings a rule's timers forward, so that none falls due more than `waitMs` after its first event. */
  async hurry(ruleId: string, waitMs: number): Promise<void> {
    const late: Timer[] = [];
    let read = 0;
    for await (const item of this.context.table.query({ partition: 'closings' })) {
      const timer = decode<Timer>(item);
      if (timer.ruleId === ruleId && timer.dueAt > timer.from + waitMs) late.push(timer);
      if (++read === MAX_HURRIED) break;
    }
    await this.schedule(late.map((timer) => ({ ...timer, dueAt: timer.from + waitMs })));
    await this.unschedule(late);
  }

  async unschedule(timers: Timer[]): Promise<void> {
    await this.context.table.deleteMany(timers.map(timerKey));
  }

  /** By their numbers, which count from 1970. */
  async periods(key: string, first: number, last: number): Promise<Map<number, Period>> {
    const periods = new Map<number, Period>();
    const query = { partition: periodsPartition(key), from: timeKey(first), to: timeKey(last) };
    for await (const item of this.context.table.query(query)) periods.set(Number(item.sk), decode<Period>(item));
    return periods;
  }

  async setPeriods(periods: PeriodToStore[]): Promise<void> {
    const items = periods.map(({ key, number, period, keepMs }) =>
      encode({ pk: periodsPartition(key), sk: timeKey(number) }, period, expiring(this.context, keepMs, 'periods')),
    );
    await this.context.table.putMany(items);
  }

  async runs(key: string): Promise<EventRun[]> {
    return (await read<EventRun[]>(this.context.table, runsKey(key)))?.value ?? [];
  }

  /** They are kept as long as the alert that a next event would resolve. */
  async setRuns(key: string, runs: EventRun[], everyMs: number): Promise<void> {
    await this.context.table.putMany([encode(runsKey(key), runs, expiring(this.context, everyMs))]);
  }
}
