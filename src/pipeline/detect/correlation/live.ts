import type { Store } from '../../../adapters/store/store';
import { mapConcurrently } from '../../../lib/concurrency';
import { extent, groupBy } from '../../../lib/lists';
import { type TimeRange, without } from '../../../lib/time-range';
import type { DetectRequest } from '../../../model/detect-request';
import type { Rule } from '../../../model/rule';
import type { Outline, WindowEntry, WindowGroup, Timer } from '../../../model/stored/detector';
import { type Correlation, isNegated, waitsForClose } from '../../../sigma/correlation';
import type { LiveCall, LiveResult } from '../kinds/kind';
import { idOf, inEventOrder, type Match } from '../match';
import { openGapsIn, putOff } from '../timers';
import { CarryOver, RESHAPED } from './carry-over';
import { Findings } from './findings';
import { resolveUndone } from './late-inputs';
import { newlyFiredSpan, outlineOf, standInFor } from './outline';
import { atRevision, gatherInputs, groupId, type Plan, remeasured, storageKey } from './plan';
import type { Firing } from './sequences';
import { isOf, spreadMs } from './terms';
import { evaluate, NONE_CLOSED } from './windows';

/** A group gets an outline once it has this many inputs within reach of a page. */
const OUTLINE_FROM = 500;

/**
 * Correlates one call's matches and timers with what earlier pages left in the table. Returns all that is to be alerted
 * on, of these matches and of the correlations' own.
 */
export async function correlate(
  rules: Rule[],
  plans: Plan[],
  matches: Match[],
  call: LiveCall,
): Promise<Required<LiveResult> & { setsTimers: boolean }> {
  const findings = new Findings(rules);
  for (const match of matches) findings.addMatch(match);
  const live = new LiveCorrelation(rules, call, findings);
  for (const plan of plans) await live.run(atRevision(plan, call.revisions.current(plan.rule).number));
  return { matches: findings.matches, setsTimers: live.timers.length > 0, finish: () => live.save() };
}

class LiveCorrelation {
  readonly timers: Timer[] = [];
  private readonly pages: { plan: Plan; page: WindowGroup }[] = [];
  private readonly staleOutlines: string[] = [];
  private readonly outlines: [key: string, outline: Outline][] = [];
  private readonly store: Store;
  private readonly request: DetectRequest;

  constructor(
    private readonly rules: Rule[],
    private readonly call: LiveCall,
    private readonly findings: Findings,
  ) {
    ({ store: this.store, request: this.request } = call);
  }

  async run(plan: Plan): Promise<void> {
    const carryOver = new CarryOver(plan, this.rules, this.call);
    const page = gatherInputs(plan, this.findings.sources);
    await carryOver.around([...page.values()]);
    await this.addPage(plan, [...page.values()]);
    const due = joinedTimers(plan, await this.dueTimers(plan, carryOver));
    await mapConcurrently(due, (timer) => this.closeWindows(plan, timer, page));
  }

  /**
   * Call it only once the matches are recorded: a stored input says that all that follows from it is done. For the
   * same reason a result is stored before the inputs that it came from. Returns the alerts that it resolved.
   */
  async save(): Promise<string[]> {
    const { windows } = this.store;
    const { learnOnly } = this.request;
    const resolved = await mapConcurrently(this.pages, ({ plan, page }) => resolveUndone(plan, page, this.call));
    await windows.schedule(this.timers);
    // Dropped first, so that no crash leaves an outline that lacks a stored input.
    await windows.dropOutlines(this.staleOutlines);
    for (const [, pages] of [...groupBy(this.pages, ({ plan }) => plan.depth)].sort(([a], [b]) => b - a)) {
      await windows.add(
        pages.map(({ plan, page }) => ({
          ...page,
          // They must still be there when the slowest of the other inputs has come.
          timespanMs: Math.max(plan.rule.correlation.timespanMs, plan.delayMs),
          // What fires among a backfill's inputs has not been recorded.
          version: learnOnly ? undefined : plan.version,
        })),
      );
    }
    if (!learnOnly) await windows.addOutlines(this.outlines);
    return resolved.flat();
  }

  /** The correlation's own, as the revision in force would have set them. */
  private async dueTimers(plan: Plan, carryOver: CarryOver): Promise<Timer[]> {
    const { revisions, timers } = this.call;
    const due: Timer[] = [];
    for (const timer of timers.due.filter(({ ruleId, backlog }) => ruleId === plan.rule.id && backlog === undefined)) {
      const maker = revisions.maker(plan.rule, timer.revision);
      // A backfill that never finished may have stopped short of the event that was waited for.
      const unread = without([{ from: timer.from, to: timer.seededAt ?? 0 }], revisions.backfilled(plan.rule, maker));
      if (unread.length > 0) continue;
      const groups = maker ? await carryOver.inputsOf(timer, maker) : [];
      await carryOver.around(groups);
      for (const each of maker ? groups.flatMap((group) => timerFor(plan, group)) : [timer]) {
        // The wait may have been lengthened.
        const dueAt = each.from + plan.delayMs;
        if (dueAt > Math.max(timer.dueAt, timers.closedUntil)) this.timers.push({ ...each, dueAt });
        else due.push(each);
      }
    }
    return due;
  }

  private async addPage(plan: Plan, groups: WindowGroup[]): Promise<void> {
    const { correlation, id } = plan.rule;
    // A backfill raises nothing, so it starts no wait that is already over.
    const waitsFrom = this.request.learnOnly ? this.call.clock.now() : -Infinity;
    const seededAt = this.request.unfinished ? waitsFrom : undefined;
    for (const page of groups) {
      this.pages.push({ plan, page });
      const inputs = page.inputs.filter(({ at }) => at + plan.delayMs > waitsFrom);
      this.timers.push(...timerFor(plan, { ...page, inputs }).map((timer) => ({ ...timer, seededAt })));
    }
    if (groups.length === 0) return;

    const outlines = await this.store.windows.outlines(groups.map(({ key }) => key));
    this.staleOutlines.push(...outlines.keys());
    if (correlation.anyOf?.every(isNegated) ?? waitsForClose(correlation)) return;
    if (this.request.learnOnly && !this.findings.sources.has(id)) return;
    await mapConcurrently(groups, async (page) => {
      const outline = outlines.get(page.key);
      if (!outline || !(await this.addToOutline(plan, page, outline))) await this.addToWindow(plan, page);
    });
  }

  /** Evaluates one group's page with all that is stored within a timespan of it. */
  private async addToWindow(plan: Plan, page: WindowGroup): Promise<void> {
    const { timespanMs } = plan.rule.correlation;
    const [from, to] = extent(page.inputs, ({ at }) => at);
    const read = async (start: number, end: number): Promise<WindowEntry[]> =>
      remeasured(plan, await this.store.windows.inputs(page.key, start, end));
    const stored = await read(from - timespanMs, to + timespanMs);
    this.findings.addFiring(plan, page, this.firingOf(plan, stored, page).added);
    if (stored.length < OUTLINE_FROM) return;

    // It reaches further than this page needs, so as to serve those that come next, in either direction.
    const span = { from: from - 1.5 * timespanMs, to: to + 3 * timespanMs };
    const all = [...(await read(span.from, from - timespanMs)), ...stored, ...(await read(to + timespanMs, span.to))];
    if (all.every(({ version }) => version === plan.version)) this.keepOutline(plan, page, span, all);
  }

  /** The same for a large group, from its outline. False if that will not do for this page. */
  private async addToOutline(plan: Plan, page: WindowGroup, outline: Outline): Promise<boolean> {
    const { correlation, id } = plan.rule;
    const [from, to] = extent(page.inputs, ({ at }) => at);
    const covers = outline.from <= from - correlation.timespanMs && to + correlation.timespanMs <= outline.to;
    const isChained = this.findings.sources.has(id);
    const standIn =
      covers && outline.version === plan.version && standInFor(correlation, outline.inputs, page.inputs, isChained);
    if (!standIn) return false;

    const { known, added } = this.firingOf(plan, standIn, page);
    const span = newlyFiredSpan(correlation, standIn, known, added);
    const stored = span ? await this.store.windows.inputs(page.key, ...span) : [];
    // An outline's inputs have no events, so those that were read take their place.
    const readIds = new Set(stored.map(idOf));
    const unread = (inputs: WindowEntry[]): WindowEntry[] => inputs.filter((input) => !readIds.has(input.id));
    const firing = span ? this.firingOf(plan, [...unread(standIn), ...stored], page).added : added;
    if (newlyFiredSpan(correlation, unread(standIn), known, firing)) return false;
    this.findings.addFiring(plan, page, firing);
    this.keepOutline(plan, page, outline, [...unread(outline.inputs), ...stored]);
    return true;
  }

  /** What fires with the page, and did not without it. */
  private firingOf(plan: Plan, stored: WindowEntry[], page: WindowGroup): { known: Firing; added: Firing } {
    const { correlation } = plan.rule;
    // The page's own inputs count as new even if they are stored: the try that stored them may have died since.
    const ownIds = new Set(page.inputs.map(idOf));
    const earlier = inEventOrder(stored.filter(({ id }) => !ownIds.has(id)));
    // What fired without this page is recorded already, unless the correlation has been edited since.
    const known = evaluate(
      correlation,
      earlier.filter(({ version }) => version === plan.version),
      NONE_CLOSED,
    );
    const { participants, ends } = evaluate(correlation, inEventOrder([...earlier, ...page.inputs]), NONE_CLOSED);
    const knownTimes = new Set(known.ends.map(({ at }) => at));
    // What holds without the page, among a backfill's inputs or from before an edit, is in the past.
    if (!page.inputs.some((input) => participants.has(input)))
      return { known, added: { participants: new Map(), ends: [] } };
    const [from] = extent(page.inputs, ({ at }) => at);
    const isNew = ({ at, version }: WindowEntry): boolean =>
      !knownTimes.has(at) && (version !== RESHAPED || at >= from);
    const added = {
      participants: new Map([...participants].filter(([input]) => !known.participants.has(input))),
      // Results matter only to a correlation that takes them.
      ends: this.findings.sources.has(plan.rule.id) ? ends.filter(isNew) : [],
    };
    return { known, added };
  }

  private keepOutline(
    { rule, version }: Plan,
    page: WindowGroup,
    { from, to }: TimeRange,
    stored: WindowEntry[],
  ): void {
    const inputs = outlineOf(rule.correlation, inEventOrder([...stored, ...page.inputs]));
    if (inputs) this.outlines.push([page.key, { from, to, version, inputs }]);
  }

  /**
   * Evaluates the windows that have closed, all of them, since a correlation that takes this one's results may close in
   * the same call. It sets a new timer for the rest.
   */
  private async closeWindows(plan: Plan, timer: Timer, page: Map<string, WindowGroup>): Promise<void> {
    const { closedUntil } = this.call.timers;
    const { group, from, to } = timer;
    const { correlation } = plan.rule;
    const { timespanMs, anyOf } = correlation;
    // With a `not`, a late input may complete a term whose other events came after it.
    const spread = anyOf ? Math.max(...anyOf.map((term) => spreadMs(correlation, term))) : 0;
    const lastClosed = Math.min(to + spread, Math.max(from, closedUntil - plan.delayMs));
    const closed: [number, number] = [anyOf ? from : from - timespanMs, lastClosed];
    const needed = { from: closed[0] - spread - timespanMs, to: lastClosed + plan.delayMs };

    const id = groupId(plan, group);
    const key = storageKey(plan, id);
    const stored = await this.store.windows.inputs(key, needed.from, to + spread + timespanMs);
    const inputs = inEventOrder([...remeasured(plan, stored), ...(page.get(id)?.inputs ?? [])]);
    const { gaps = [], completeUntil = 0 } = this.request;
    // What lies in a gap may also be missing from the results of the correlations below.
    const below = plan.delayMs - timespanMs;
    const unread = gaps.map((gap) => ({ from: gap.from - below, to: gap.to + below }));
    // Terms without a `not` fired when their page came.
    const waiting = { ...correlation, anyOf: anyOf?.filter(isNegated) };
    this.findings.addFiring(plan, { key, group, inputs }, evaluate(waiting, inputs, closed, unread));

    if (anyOf && openGapsIn({ ...needed, from: needed.from - below }, gaps)) {
      this.timers.push(putOff({ ...timer, to: Math.min(to, lastClosed) }, completeUntil));
    }
    const next = waitingInputs(correlation, inputs).find(({ at }) => at > lastClosed && at <= to);
    if (next) this.timers.push({ ...timer, from: next.at, dueAt: next.at + plan.delayMs });
  }
}

/** The inputs that may fire once their window has closed. */
function waitingInputs(correlation: Correlation, inputs: WindowEntry[]): WindowEntry[] {
  const { anyOf } = correlation;
  if (!anyOf) return waitsForClose(correlation) ? inputs : [];
  return inputs.filter(
    isOf(
      correlation,
      anyOf.filter(isNegated).flatMap(({ all }) => all),
    ),
  );
}

/** The timer for those of a group's inputs that wait, if any do. */
function timerFor({ rule, delayMs, revision }: Plan, { group, inputs }: WindowGroup): Timer[] {
  const [from, to] = extent(waitingInputs(rule.correlation, inputs), ({ at }) => at);
  return from <= to ? [{ dueAt: from + delayMs, ruleId: rule.id, group, from, to, revision }] : [];
}

/** The timers of one group that lie within a timespan are joined, since they need the same inputs. */
function joinedTimers(plan: Plan, due: Timer[]): Timer[] {
  return [...groupBy(due, ({ group }) => groupId(plan, group)).values()].flatMap((timers) => {
    const joined: Timer[] = [];
    for (const timer of timers.sort((a, b) => a.from - b.from)) {
      const last = joined.at(-1);
      if (last && timer.from <= last.to + plan.rule.correlation.timespanMs) last.to = Math.max(last.to, timer.to);
      else joined.push({ ...timer });
    }
    return joined;
  });
}
