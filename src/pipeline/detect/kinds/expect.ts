// `alert.expect`: a group's latest event matches once no other has followed it for `every`.
import { mapConcurrently } from '../../../lib/concurrency';
import { shortHash } from '../../../lib/hash';
import { groupBy, type NonEmpty } from '../../../lib/lists';
import { iso } from '../../../lib/time';
import { type TimeRange, without } from '../../../lib/time-range';
import { type Alert, splitAlertId } from '../../../model/alert';
import type { StatefulRule } from '../../../model/rule';
import { sampleOf } from '../../../model/sample';
import type { Definition, EventRun, Timer } from '../../../model/stored/detector';
import { resolveItself } from '../../shared/alert-changes';
import { mayTakeMore, realiased } from '../definition';
import { DerivedMatch, groupKey, type Match } from '../match';
import { CLOCK_MARGIN_MS } from '../revisions';
import { openGapsIn, putOff } from '../timers';
import { byGroup, type LiveCall, type LiveResult, type StatefulKind } from './kind';

type ExpectRule = StatefulRule<'expect'>;

/** Past this many, the oldest runs are taken as one. Only absences that are long over can be lost so. */
const MAX_RUNS = 100;

export const expect: StatefulKind<ExpectRule> = {
  live: findLiveAbsences,
  offline: (rule, keep) =>
    byGroup(
      keep,
      (candidates, { endAt }) =>
        candidates.flatMap((last, index) => {
          const [firedAt, next] = [last.at + rule.expect.everyMs, candidates[index + 1]];
          if (next ? next.at <= firedAt : endAt < firedAt) return [];
          return Object.assign(new DerivedMatch(rule, last, firedAt), { isOver: next !== undefined });
        }),
      (at, candidates, { endAt }) => {
        const next = candidates.find((each) => each.at > at);
        return next ? `the next is at ${iso(next.at)}` : `none follows, and the log ends at ${iso(endAt)}`;
      },
    ),
};

/**
 * A group's events are stored as runs: stretches with no wait longer than `every` inside them. That is all that
 * absence depends on, in any order of arrival. Each event that ends a run gets a timer, which does nothing if the
 * run has grown by then.
 */
async function findLiveAbsences(rules: ExpectRule[], candidates: Match[], call: LiveCall): Promise<LiveResult> {
  const { store, clock, request, revisions } = call;
  const groups = new Map<string, LiveGroup>();
  const groupOf = (match: Match): LiveGroup => {
    const hash = hashOf(match);
    if (!groups.has(hash)) groups.set(hash, new LiveGroup(match.rule as ExpectRule, hash, call));
    return groups.get(hash) as LiveGroup;
  };

  // A backfill raises nothing, so it takes no event whose wait is already over.
  const waitsFrom = request.learnOnly ? clock.now() : -Infinity;
  const own = candidates
    .filter(({ rule, at }) => at + (rule as ExpectRule).expect.everyMs > waitsFrom)
    .map((match) => ({ ...match, event: sampleOf(match.event) }));
  await mapConcurrently([...groupBy(own, groupOf)], ([group, matches]) => group.add(matches));

  const due = call.timers.due.flatMap((timer) => {
    const rule = rules.find(({ id }) => id === timer.ruleId);
    if (!rule || !timer.event) return [];
    const maker = revisions.maker(rule, timer.revision);
    const event = revisions.reread(rule, timer.event, maker);
    return event ? { timer, maker, match: { rule, event, at: timer.to, firedAt: timer.to + rule.expect.everyMs } } : [];
  });
  // Each revision has runs of its own, and the timers of earlier ones bring their events over.
  const carried = due.flatMap(({ maker, match }) => (maker ? match : []));
  await mapConcurrently([...groupBy(carried, groupOf)], ([group, matches]) => group.extend(matches));
  const absences = await mapConcurrently(due, async ({ timer, match }) =>
    (await groupOf(match).isAbsent(timer, match)) ? match : [],
  );

  return {
    matches: absences.flat(),
    async finish() {
      const resolved = await mapConcurrently([...groups.values()], (group) => group.finish());
      // Last, so that no timer is ahead of its run.
      await store.windows.schedule([...groups.values()].flatMap(({ timers }) => timers));
      return resolved.flat();
    },
  };
}

class LiveGroup {
  readonly timers: Timer[] = [];
  private readonly key: string;
  private stored?: Promise<EventRun[]>;
  private changed?: EventRun[];
  /** The time of the earliest event that may have an open alert although another has followed it. */
  private overFrom = Infinity;
  /** The groups that its events were in before the rule was regrouped. */
  private readonly earlierHashes = new Set<string>();

  constructor(
    private readonly rule: ExpectRule,
    private readonly hash: string,
    private readonly call: LiveCall,
  ) {
    this.key = runsKey(hash, rule.groupBy, call.revisions.current(rule).number);
  }

  async add(matches: NonEmpty<Match>): Promise<void> {
    const { rule, call } = this;
    const runs = await this.extend(matches);
    const stamp = {
      revision: call.revisions.current(rule).number || undefined,
      seededAt: call.request.unfinished ? call.clock.now() : undefined,
    };
    for (const { event, at } of matches) {
      if (!runs.some(({ to, lastId }) => to === at && lastId === event.audit_log_id)) continue;
      this.timers.push({
        dueAt: at + rule.expect.everyMs,
        ruleId: rule.id,
        group: {},
        from: at,
        to: at,
        event,
        ...stamp,
      });
    }
  }

  /** Joins these events to the runs, and returns those. */
  async extend(matches: NonEmpty<Match>): Promise<EventRun[]> {
    const { everyMs } = this.rule.expect;
    const before = await this.runs();
    const events = matches.map(({ event, at }): EventRun => ({ from: at, to: at, lastId: event.audit_log_id }));
    // An absence that may have been raised keeps its event, or it would be raised twice.
    const isOpen = (at: number): boolean => at + everyMs > (this.call.request.liveFrom ?? -Infinity);
    const endsAt = new Map(before.map(({ to, lastId }) => [to, lastId]));
    const counted = events.filter(({ to }) => isOpen(to) || !endsAt.has(to));
    const runs = (this.changed = joined([...before, ...counted], everyMs));

    // An earlier revision may have raised an absence at any time.
    const earlier = this.call.revisions.earlier(this.rule);
    const latestBefore = before.at(-1)?.to ?? (earlier.length > 0 ? 0 : Infinity);
    if (latestBefore < (runs.at(-1)?.to ?? -Infinity)) this.overFrom = Math.min(this.overFrom, latestBefore);
    for (const { definition, to } of earlier) {
      if (!definition || latestBefore > to) continue;
      for (const match of matches) this.earlierHashes.add(this.hashUnder(definition, match));
    }
    return runs;
  }

  /** Whether nothing followed the timer's event for `every`, in time that was read whole. If unsure, it asks again. */
  async isAbsent(timer: Timer, match: Match): Promise<boolean> {
    const { everyMs } = this.rule.expect;
    const { gaps = [], completeUntil = 0 } = this.call.request;
    const { at } = match;
    const next = (await this.runs()).find((run) => follows(run, match));
    if (next && next.from <= at + everyMs) return false;
    if (at + everyMs > completeUntil) {
      // The rule's `every` has been lengthened since.
      this.timers.push({ ...timer, dueAt: at + everyMs });
      return false;
    }
    const unsure = await this.unsureTime(timer, match);
    // The timers that are still to come may bring events from that time.
    const until = unsure.length > 0 ? this.call.timers.closedUntil : completeUntil;
    const quiet = { from: at, to: Math.min(next?.from ?? Infinity, until) };
    if (without([quiet], [...gaps, ...unsure]).some(({ from, to }) => to - from >= everyMs)) {
      if (unsure.length > 0 && (await this.isRaised(quiet))) return false;
      if (next) this.overFrom = Math.min(this.overFrom, at);
      return true;
    }
    if (next && next.from <= until && !openGapsIn(quiet, gaps)) return false;
    const sureAt = (unsure.find(({ to }) => to + everyMs > until)?.to ?? -Infinity) + everyMs;
    this.timers.push(sureAt > until ? { ...timer, dueAt: sureAt } : putOff(timer, completeUntil));
    return false;
  }

  /**
   * The time after this event in which another may have come that the runs lack: under an earlier revision of the rule,
   * or beyond the end of a backfill that stopped. An absence is then told late, once it has lasted `every` beyond that.
   */
  private async unsureTime({ seededAt = 0, revision }: Timer, match: Match): Promise<TimeRange[]> {
    const { rule } = this;
    const { store, revisions } = this.call;
    const now = revisions.current(rule).definition;
    const { at } = match;
    const unsure = without([{ from: at, to: seededAt }], revisions.backfilled(rule, revisions.maker(rule, revision)));
    for (const { definition, number, from, shownFrom = from, to, shownTo } of revisions.earlier(rule)) {
      if (to + CLOCK_MARGIN_MS < at) continue;
      const wasSplit = definition?.fields.some((field) => !now.fields.includes(field));
      if (definition?.key !== now.key || wasSplit || mayTakeMore(now, definition, match.event)) {
        unsure.push({ from: shownFrom, to: shownTo });
        continue;
      }
      const runs = await store.windows.runs(runsKey(this.hashUnder(definition, match), definition.fields, number));
      unsure.push(...runs.filter((run) => follows(run, match)).map((run) => ({ ...run, to: run.to + 1 })));
    }
    return without(unsure, [{ from: -Infinity, to: at }, ...revisions.backfilled(rule)]);
  }

  /** Whether an absence that began within this time has its alert. */
  private async isRaised({ from, to }: TimeRange): Promise<boolean> {
    const alerts = await this.call.store.alerts.inGroup(this.hash, from, to);
    return alerts.some(({ value }) => Date.parse(value.alert.last_at) > from);
  }

  /** Resolves the absences that are over, then stores what ended them. Returns those alerts. */
  async finish(): Promise<string[]> {
    const { rule } = this;
    const { store, clock } = this.call;
    const latest = (await this.runs()).at(-1)?.to ?? -Infinity;
    const hashes = this.overFrom < latest ? [...new Set([this.hash, ...this.earlierHashes])] : [];
    const raised = await mapConcurrently(hashes, (hash) =>
      store.alerts.inGroup(hash, this.overFrom, latest + rule.expect.everyMs),
    );
    const isOwn = ({ id, events: [event] }: Alert): boolean =>
      splitAlertId(id).group === this.hash ||
      (event !== undefined && hashOf({ rule, event, at: 0, firedAt: 0 }) === this.hash);
    const over = raised
      .flat()
      .map(({ value }) => value.alert)
      .filter((alert) => alert.status !== 'resolved' && Date.parse(alert.last_at) < latest && isOwn(alert));
    for (const { id } of over) await resolveItself({ store, clock }, id, `It happened again at ${iso(latest)}.`);
    if (this.changed) await store.windows.setRuns(this.key, this.changed, rule.expect.everyMs);
    return over.map(({ id }) => id);
  }

  private hashUnder({ fields, aliases }: Definition, match: Match): string {
    const event = realiased(match.event, this.call.revisions.current(this.rule).definition.aliases, aliases);
    return hashOf({ ...match, rule: { ...this.rule, groupBy: fields }, event });
  }

  private async runs(): Promise<EventRun[]> {
    return this.changed ?? (this.stored ??= this.call.store.windows.runs(this.key));
  }
}

const hashOf = (match: Match): string => shortHash(groupKey(match));

/** Those of revision 0 are an earlier release's. */
const runsKey = (hash: string, fields: string[], revision: number): string =>
  `${hash} ${fields.join()}${revision ? ` @${revision}` : ''}`;

const follows = ({ to, lastId }: EventRun, { at, event }: Match): boolean =>
  to > at || (to === at && lastId !== event.audit_log_id);

/** In order, with those joined that are no more than `everyMs` apart. */
function joined(runs: EventRun[], everyMs: number): EventRun[] {
  const result: EventRun[] = [];
  for (const run of runs.toSorted((a, b) => a.from - b.from)) {
    const last = result.at(-1);
    if (!last || run.from > last.to + everyMs) result.push({ ...run });
    else if (run.to > last.to || (run.to === last.to && run.lastId > last.lastId))
      Object.assign(last, run, { from: last.from });
  }
  const kept = result.slice(-MAX_RUNS);
  if (kept[0] && result[0]) kept[0].from = result[0].from;
  return kept;
}
