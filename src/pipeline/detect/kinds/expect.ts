// `alert.expect`: a group's latest event matches once no other has followed it for `every`.
import { mapConcurrently } from '../../../lib/concurrency';
import { shortHash } from '../../../lib/hash';
import { groupBy, type NonEmpty } from '../../../lib/lists';
import { iso } from '../../../lib/time';
import { without } from '../../../lib/time-range';
import type { StatefulRule } from '../../../model/rule';
import { sampleOf } from '../../../model/sample';
import type { EventRun, WindowTimer } from '../../../model/stored/detector';
import { resolveItself } from '../../shared/alert-changes';
import { DerivedMatch, groupKey, type Match } from '../match';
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
  const { store, clock, request } = call;
  const groups = new Map<string, LiveGroup>();
  const groupOf = (match: Match): LiveGroup => {
    const hash = shortHash(groupKey(match));
    if (!groups.has(hash)) groups.set(hash, new LiveGroup(match.rule as ExpectRule, hash, call));
    return groups.get(hash) as LiveGroup;
  };

  // A backfill raises nothing, so it takes no event whose wait is already over.
  const waitsFrom = request.learnOnly ? clock.now() : -Infinity;
  const own = candidates
    .filter(({ rule, at }) => at + (rule as ExpectRule).expect.everyMs > waitsFrom)
    .map((match) => ({ ...match, event: sampleOf(match.event) }));
  await mapConcurrently([...groupBy(own, groupOf)], ([group, matches]) => group.add(matches));

  const absences = await mapConcurrently(call.timers.due, async (timer) => {
    const rule = rules.find(({ id }) => id === timer.ruleId);
    if (!rule || !timer.event) return [];
    const match = { rule, event: timer.event, at: timer.to, firedAt: timer.to + rule.expect.everyMs };
    return (await groupOf(match).isAbsent(timer)) ? match : [];
  });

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
  readonly timers: WindowTimer[] = [];
  private readonly key: string;
  private stored?: Promise<EventRun[]>;
  private changed?: EventRun[];
  /** The time of the earliest event that may have an open alert although another has followed it. */
  private overFrom = Infinity;

  constructor(
    private readonly rule: ExpectRule,
    private readonly hash: string,
    private readonly call: LiveCall,
  ) {
    this.key = `${hash} ${rule.groupBy.join()}`;
  }

  async add(matches: NonEmpty<Match>): Promise<void> {
    const { everyMs } = this.rule.expect;
    const before = await this.runs();
    const events = matches.map(({ event, at }): EventRun => ({ from: at, to: at, lastId: event.audit_log_id }));
    // An absence that may have been raised keeps its event, or it would be raised twice.
    const isOpen = (at: number): boolean => at + everyMs > (this.call.request.liveFrom ?? -Infinity);
    const endsAt = new Map(before.map(({ to, lastId }) => [to, lastId]));
    const counted = events.filter(({ to }) => isOpen(to) || !endsAt.has(to));
    const runs = (this.changed = joined([...before, ...counted], everyMs));

    const latestBefore = before.at(-1)?.to ?? Infinity;
    if (latestBefore < (runs.at(-1)?.to ?? -Infinity)) this.overFrom = latestBefore;
    for (const { event, at } of matches) {
      if (!runs.some(({ to, lastId }) => to === at && lastId === event.audit_log_id)) continue;
      this.timers.push({ dueAt: at + everyMs, ruleId: this.rule.id, group: {}, from: at, to: at, event });
    }
  }

  /** Whether nothing followed the timer's event for `every`, in time that was read whole. If unsure, it asks again. */
  async isAbsent(timer: WindowTimer): Promise<boolean> {
    const { everyMs } = this.rule.expect;
    const { gaps = [], completeUntil = 0 } = this.call.request;
    const at = timer.to;
    const next = (await this.runs()).find(
      ({ to, lastId }) => to > at || (to === at && lastId !== timer.event?.audit_log_id),
    );
    if (next && next.from <= at + everyMs) return false;
    if (at + everyMs > completeUntil) {
      // The rule's `every` has been lengthened since.
      this.timers.push({ ...timer, dueAt: at + everyMs });
      return false;
    }
    const quiet = { from: at, to: Math.min(next?.from ?? Infinity, completeUntil) };
    if (without([quiet], gaps).some(({ from, to }) => to - from >= everyMs)) {
      if (next) this.overFrom = Math.min(this.overFrom, at);
      return true;
    }
    if (!next || next.from > completeUntil || openGapsIn(quiet, gaps)) this.timers.push(putOff(timer, completeUntil));
    return false;
  }

  /** Resolves the absences that are over, then stores what ended them. Returns those alerts. */
  async finish(): Promise<string[]> {
    const { store, clock } = this.call;
    const latest = (await this.runs()).at(-1)?.to ?? -Infinity;
    const raised =
      this.overFrom < latest
        ? await store.alerts.inGroup(this.hash, this.overFrom, latest + this.rule.expect.everyMs)
        : [];
    const over = raised
      .map(({ value }) => value.alert)
      .filter(({ status, last_at }) => status !== 'resolved' && Date.parse(last_at) < latest);
    for (const { id } of over) await resolveItself({ store, clock }, id, `It happened again at ${iso(latest)}.`);
    if (this.changed) await store.windows.setRuns(this.key, this.changed, this.rule.expect.everyMs);
    return over.map(({ id }) => id);
  }

  private async runs(): Promise<EventRun[]> {
    return this.changed ?? (this.stored ??= this.call.store.windows.runs(this.key));
  }
}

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
