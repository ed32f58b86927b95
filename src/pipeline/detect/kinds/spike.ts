// `alert.spike`: a group's count within a sliding `per` reaches `min`, and `times` its own usual.
import type { GroupToStore, PeriodToStore, ReadOptions, WindowStore } from '../../../adapters/store/windows';
import { mapConcurrently } from '../../../lib/concurrency';
import { extent, groupBy, type NonEmpty } from '../../../lib/lists';
import { iso, SECOND } from '../../../lib/time';
import type { AuditEvent } from '../../../model/event';
import type { StatefulRule } from '../../../model/rule';
import { isWhole, sampleOf } from '../../../model/sample';
import type { Period, WindowEntry } from '../../../model/stored/detector';
import { traitsOf } from '../../../model/traits';
import { DerivedMatch, groupKey, idOf, inEventOrder, type Match, type Timed } from '../match';
import { CLOCK_MARGIN_MS, type Revisions } from '../revisions';
import { byGroup, type LiveCall, type LiveResult, type StatefulKind } from './kind';

type SpikeRule = StatefulRule<'spike'>;
type Spike = SpikeRule['spike'];
type PeriodCounts = Map<number, number>;

/** Inputs are stored a second to an item, so that a page of a burst can read its neighbours and no more. */
const SLICE_MS = SECOND;
/** After an edit not every stored event counts, so this many more are read. */
const SPARE_NEIGHBOURS = 5000;
const EVENTS_IN_A_PERIOD_ITEM = 3;
/** After an edit, so many of a group's stored events are tried again. They stand for the rest. */
const EVENTS_RECOUNTED = 20_000;

export const spike: StatefulKind<SpikeRule> = {
  live: findLiveSpikes,
  offline: (rule, keep) =>
    byGroup(
      keep,
      (candidates, { startAt }) => {
        const usualIn = usualOf(rule.spike, countsOf(rule.spike, candidates));
        return matchesOf(rule, findSpikes(rule.spike, candidates, usualIn, startAt + rule.spike.baselineMs));
      },
      (at, candidates, { startAt }) => {
        const { spike } = rule;
        if (at < startAt + spike.baselineMs) return `still learning, until ${iso(startAt + spike.baselineMs)}`;
        const count = candidates.filter((each) => each.at > at - spike.perMs && each.at <= at).length;
        const usual = usualOf(spike, countsOf(spike, candidates))(periodOf(spike, at));
        return `${count} by then, against a usual ${rounded(usual)}, where a spike takes ${thresholdOf(spike, usual)}`;
      },
    ),
};

const periodOf = ({ perMs }: Spike, at: number): number => Math.floor(at / perMs);

/** The periods that give the usual for the windows that end in this one: both included, and none that they overlap. */
function baselineOf({ perMs, baselineMs }: Spike, period: number): [number, number] {
  return [period - 1 - Math.ceil(baselineMs / perMs), period - 2];
}

function countsOf(spike: Spike, inputs: Timed[], counts: PeriodCounts = new Map(), each = 1): PeriodCounts {
  for (const { at } of inputs) counts.set(periodOf(spike, at), (counts.get(periodOf(spike, at)) ?? 0) + each);
  return counts;
}

/** For each period, the mean count of those in its baseline that had any; 0 if none had. Ask in time order. */
function usualOf(spike: Spike, counts: PeriodCounts): (period: number) => number {
  const active = [...counts].filter(([, count]) => count > 0).sort(([a], [b]) => a - b);
  let [first, next, sum] = [0, 0, 0];
  return (period) => {
    const [from, to] = baselineOf(spike, period);
    while ((active[next]?.[0] ?? Infinity) <= to) sum += active[next++]?.[1] ?? 0;
    while ((active[first]?.[0] ?? Infinity) < from) sum -= active[first++]?.[1] ?? 0;
    return next > first ? sum / (next - first) : 0;
  };
}

/** The least count that is a spike. Rounding must not make 3 times 10/3 more than 10. */
const thresholdOf = ({ min, times }: Spike, usual: number): number => Math.max(min, Math.ceil(times * usual - 1e-9));

const rounded = (usual: number): number => Math.round(usual * 10) / 10;

type Spikes = Map<Timed, { firedAt: number; usual: number }>;

/**
 * Each of one group's inputs, oldest first, that lies in a window with a spike. A window includes only its end, or a
 * job that runs once in every `per` would count double.
 */
function findSpikes(spike: Spike, inputs: Timed[], usualIn: (period: number) => number, learntAt: number): Spikes {
  const found: Spikes = new Map();
  let [first, marked] = [0, 0];
  for (const [last, { at }] of inputs.entries()) {
    if (inputs[last + 1]?.at === at || at < learntAt) continue;
    while ((inputs[first] as Timed).at <= at - spike.perMs) first++;
    const usual = usualIn(periodOf(spike, at));
    if (last - first + 1 < thresholdOf(spike, usual)) continue;
    const firing = { firedAt: at, usual: rounded(usual) };
    for (marked = Math.max(marked, first); marked <= last; marked++) found.set(inputs[marked] as Timed, firing);
  }
  return found;
}

/** The usual travels in the event, so that it is stored with the match and a recount gives the same summary. */
function matchesOf(rule: SpikeRule, spikes: Iterable<[Timed, { firedAt: number; usual: number }]>): Match[] {
  return Array.from(spikes, ([input, { firedAt, usual }]) => new DerivedMatch(rule, input, firedAt, undefined, usual));
}

async function findLiveSpikes(_rules: SpikeRule[], candidates: Match[], call: LiveCall): Promise<LiveResult> {
  const { store, request, revisions } = call;
  const groups = [...groupBy(candidates, groupKey).values()].map(
    (matches) => new LiveGroup(store.windows, revisions, matches),
  );
  const found = await mapConcurrently(groups, async (group) => {
    await group.count();
    return request.learnOnly ? [] : group.findNewSpikes();
  });
  return {
    matches: found.flat(),
    async finish() {
      // Inputs first: a page that finds its own stored counts their periods afresh, and so none is counted twice.
      const writes = groups.flatMap((group) => group.writes());
      await store.windows.add(writes.flatMap(({ inputs }) => inputs ?? []));
      await store.windows.setPeriods(writes.map(({ period }) => period));
      return [];
    },
  };
}

/** One page's candidates of one group, with what earlier pages left in the table. */
class LiveGroup {
  private readonly rule: SpikeRule;
  private readonly key: string;
  private readonly inputs: WindowEntry[];
  private readonly group: string;
  private readonly from: number;
  private readonly to: number;
  /** The stored inputs between the page's first and last. */
  private among: WindowEntry[] = [];
  private unstored: WindowEntry[] = [];
  /** From the one before the page's first. */
  private periods = new Map<number, Period>();
  /** With the page's own. */
  private counts: PeriodCounts = new Map();

  constructor(
    private readonly windows: WindowStore,
    private readonly revisions: Revisions,
    candidates: NonEmpty<Match>,
  ) {
    this.rule = candidates[0].rule as SpikeRule;
    this.group = groupKey(candidates[0]);
    this.key = `${traitsOf(this.rule).learning?.key} ${this.group}`;
    this.inputs = candidates.map(({ event }) => inputOf(event));
    [this.from, this.to] = extent(candidates, ({ at }) => at);
  }

  async count(): Promise<void> {
    const { spike } = this.rule;
    const [first, last] = [periodOf(spike, this.from), periodOf(spike, this.to)];
    this.periods = await this.readPeriods(first - 1, baselineEndsAfter(spike, last));
    this.counts = countsIn(this.periods);
    this.among = await this.read(this.from, this.to);
    const storedIds = new Set(this.among.map(idOf));
    this.unstored = this.inputs.filter(({ id }) => !storedIds.has(id));
    if (this.unstored.length < this.inputs.length) {
      const stored = inEventOrder(await this.read(first * spike.perMs, (last + 1) * spike.perMs - 1));
      for (const [period, count] of countsOf(spike, stored)) this.counts.set(period, count);
    }
    countsOf(spike, this.unstored, this.counts);
  }

  /** What is a spike with the page and was none without it. The counts alone rule that out for most pages. */
  async findNewSpikes(): Promise<Match[]> {
    const { rule, from, to } = this;
    const { spike } = rule;
    const learntAt = this.revisions.learntAt(rule, to);
    const [first, last] = [periodOf(spike, from), periodOf(spike, to) + 1];
    const mostIn = (period: number): number => (this.counts.get(period - 1) ?? 0) + (this.counts.get(period) ?? 0);
    const busy = [...this.counts.keys()]
      .filter((period) => period >= first && (period + 1) * spike.perMs > learntAt)
      .filter((period) => mostIn(period) >= spike.min)
      .sort((a, b) => a - b);
    if (busy.length === 0) return [];

    // Stored inputs from two periods back are evaluated too, so their baseline is needed as well.
    const past = await this.readPeriods(baselineOf(spike, first - 2)[0], first - 2);
    const counts = new Map([...countsIn(past), ...this.counts]);
    const countsBefore = countsOf(spike, this.inputs, new Map(counts), -1);
    const [usualNow, usualBefore] = [usualOf(spike, counts), usualOf(spike, countsBefore)];
    let neighbours = 0;
    const later: WindowEntry[][] = [];
    for (const period of busy) {
      const threshold = thresholdOf(spike, usualNow(period));
      if (mostIn(period) < threshold) continue;
      if (period <= last) neighbours = Math.max(neighbours, threshold);
      // A late event in a period that had none lowers the usual of those that follow.
      if (threshold < thresholdOf(spike, usualBefore(period))) {
        later.push(await this.read((period - 2) * spike.perMs, (period + 1) * spike.perMs));
      }
    }

    // Events that an edit has added have no usual yet.
    const isPartlyLearnt = this.revisions.lacksSomeUntil(rule) > from - 2 * spike.perMs;
    const judged = (inputs: WindowEntry[]): WindowEntry[] =>
      inEventOrder(isPartlyLearnt ? inputs.filter((input) => this.revisions.knowsKindOf(rule, input)) : inputs);
    const mayNotCount = isPartlyLearnt || from - spike.perMs <= this.editedAt;
    if (mayNotCount && neighbours > 0) neighbours += SPARE_NEIGHBOURS;

    const ownIds = new Set(this.inputs.map(idOf));
    const newSpikes = (stored: WindowEntry[]): Spikes => {
      // The page's own count as new even if they are stored: the try that stored them may have died since.
      const earlier = judged([...stored, ...this.among, ...later.flat()].filter(({ id }) => !ownIds.has(id)));
      const found = findSpikes(spike, judged([...earlier, ...this.inputs]), usualOf(spike, counts), learntAt);
      // A try that died may have left its inputs uncounted, so that the pages since then overlooked their spike.
      if (this.unstored.length < this.inputs.length && this.inputs.some((input) => found.has(input))) return found;
      for (const known of findSpikes(spike, earlier, usualOf(spike, countsBefore), learntAt).keys()) {
        found.delete(known);
      }
      return found;
    };
    if (neighbours === 0) return matchesOf(rule, newSpikes([]));

    // Once so many neighbours were a spike by themselves, so was all that lies beyond them. The threshold may fall
    // where the next period begins or learning ends, so the count starts again there.
    const starts = [to + 1, last * spike.perMs, learntAt].filter((at) => at > to && at < to + spike.perMs);
    const after = (
      await mapConcurrently(starts, (at) => this.read(at, to + spike.perMs, { atLeast: neighbours }))
    ).flat();
    const before = await this.read(from - spike.perMs, from - 1, { atLeast: neighbours, latestFirst: true });
    const found = newSpikes([...before, ...after]);
    if (found.size === 0 || before.length < neighbours) return matchesOf(rule, found);
    const wasSpike = findSpikes(spike, inEventOrder(before), usualOf(spike, countsBefore), learntAt).size > 0;
    return matchesOf(
      rule,
      wasSpike ? found : newSpikes([...(await this.read(from - 2 * spike.perMs, from - 1)), ...after]),
    );
  }

  /** For each of the page's periods: its item, and the inputs that do not fit in it. */
  writes(): { period: PeriodToStore; inputs?: GroupToStore }[] {
    const { key, rule } = this;
    const { baselineMs } = rule.spike;
    const unstored = groupBy(this.unstored, ({ at }) => periodOf(rule.spike, at));
    return [...countsOf(rule.spike, this.inputs).keys()].map((number) => {
      const count = this.counts.get(number) ?? 0;
      const { events: before } = this.periods.get(number) ?? { events: [] };
      const inputs = [...(before ?? []).map(inputOf), ...(unstored.get(number) ?? [])];
      const fits = before !== undefined && count === inputs.length && count <= EVENTS_IN_A_PERIOD_ITEM;
      const events = fits ? inputs.map(({ event }) => sampleOf(event)) : undefined;
      return {
        period: { key, number, period: { count, events, revision: this.revision }, keepMs: traitsOf(rule).lookBackMs },
        inputs: fits ? undefined : { key, group: {}, inputs, timespanMs: baselineMs, sliceMs: SLICE_MS },
      };
    });
  }

  private async read(from: number, to: number, options?: ReadOptions): Promise<WindowEntry[]> {
    const { spike } = this.rule;
    const periods = [...this.periods].filter(
      ([number]) => number >= periodOf(spike, from) && number <= periodOf(spike, to),
    );
    const inPeriods = periods
      .flatMap(([, { events = [] }]) => events.map(inputOf))
      .filter(({ at }) => at >= from && at <= to);
    const isAll = periods.every(([, { events }]) => events);
    const others = isAll ? [] : await this.windows.inputs(this.key, from, to, { ...options, sliceMs: SLICE_MS });
    return [...inPeriods, ...others.filter(({ at }) => this.overflows(periodOf(spike, at)))].filter((input) =>
      this.stillCounts(input),
    );
  }

  /** Whether the period's inputs may lie outside its item. If not, any that do were left uncounted by a try that died. */
  private overflows(number: number): boolean {
    const period = this.periods.get(number);
    return period ? !period.events : number < periodOf(this.rule.spike, this.from) - 1;
  }

  /** Those that an earlier revision of the rule counted are counted again, once. */
  private async readPeriods(first: number, last: number): Promise<Map<number, Period>> {
    const { key, rule, revision } = this;
    const { perMs } = rule.spike;
    const periods = await this.windows.periods(key, first, last);
    const stale = [...periods].filter(([, period]) => period.revision !== revision);
    const options = { sliceMs: SLICE_MS, atLeast: Math.ceil(EVENTS_RECOUNTED / stale.length) };
    const recounted = await mapConcurrently(stale, async ([number, { count, events }]): Promise<PeriodToStore> => {
      const stored =
        events?.map(inputOf) ?? (await this.windows.inputs(key, number * perMs, (number + 1) * perMs - 1, options));
      const tried = inEventOrder(stored);
      const kept = tried.filter((input) => this.stillCounts(input)).length;
      const isSample = tried.length >= options.atLeast && tried.length < count;
      const period = { count: isSample ? Math.round((kept * count) / tried.length) : kept, events, revision };
      periods.set(number, period);
      return { key, number, period, keepMs: traitsOf(rule).lookBackMs };
    });
    await this.windows.setPeriods(recounted);
    return periods;
  }

  private get revision(): number | undefined {
    return this.revisions.current(this.rule).number || undefined;
  }

  /** No input of a later time was stored by an earlier revision. */
  private get editedAt(): number {
    return this.revision ? this.revisions.current(this.rule).from + CLOCK_MARGIN_MS : -Infinity;
  }

  private stillCounts(input: WindowEntry): boolean {
    const { rule, revisions } = this;
    if (input.at > this.editedAt) return true;
    const maker = revisions.earlier(rule).find(({ to }) => input.at < to);
    const event = revisions.reread(rule, input.event, maker);
    if (!event) return false;
    return (
      event === input.event ||
      !isWhole(event) ||
      groupKey({ rule, event, at: input.at, firedAt: input.at }) === this.group
    );
  }
}

function inputOf(event: AuditEvent): WindowEntry {
  return { id: event.audit_log_id, at: Date.parse(event.created_at), steps: [], event };
}

function countsIn(periods: Map<number, Period>): PeriodCounts {
  return new Map([...periods].map(([number, { count }]) => [number, count]));
}

/** The last period whose baseline includes this one. */
function baselineEndsAfter(spike: Spike, period: number): number {
  return period + 1 + Math.ceil(spike.baselineMs / spike.perMs);
}
