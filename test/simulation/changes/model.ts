// The oracle for change: from then on, the install raises what `backtest` raises with the rules now in force. That
// `backtest` is right is checked in ../model/, against a model that shares no code with it.
import { HOUR, iso, MINUTE } from '../../../src/lib/time';
import type { AuditEvent, LogEntry } from '../../../src/model/event';
import type { Learning } from '../../../src/model/learning';
import type { EventRule, Rule } from '../../../src/model/rule';
import type { StoredMatch } from '../../../src/model/stored/detector';
import { traitsOf } from '../../../src/model/traits';
import { Backtest, type Setup } from '../../../src/operate/backtest';
import { selects } from '../model/correlations';
import type { Edition } from '../scenario';
import type { World } from '../world/world';
import type { Effect } from './scenario';

/** An absence is judged once the watermark has passed it. */
const WATERMARK_MS = 6 * MINUTE;

/** How things stood during one phase. */
export interface Facts {
  /** When the change was done, and when the last poll began. */
  from: number;
  to: number;
  archived: LogEntry[];
  /** No backfill has finished, and one has read a part. */
  isHalfRead: boolean;
  /** What `status` said, poll after poll. */
  learning: Learning[];
  edit?: {
    /** When the last poll before it began. */
    at: number;
    effectOn: (ruleId: string) => Effect;
    /** A whole backfill has been read since. */
    isBackfilled: boolean;
  };
  /** The matches that were stored, and of those the ones of this phase. */
  stored: Stored[];
  fresh: Stored[];
}

export type Stored = StoredMatch & { ruleId: string; storedAt: number };

/** By the event's tag, when the rule fired on it. */
type Fired = Map<string, number>;

/** The event's tag with its spike's usual, as if it were a match of its own. */
const withUsual = (event: AuditEvent) => `${tagOf(event)} against ${event.usual}`;

const tagOf = (event: AuditEvent) => event.target_user_id as string;

/** A condition with `not` is judged only once its timespan is over. */
const judgedAt = (rule: Rule, firedAt: number) =>
  firedAt + (rule.kind === 'correlation' && rule.correlation.anyOf ? rule.correlation.timespanMs : 0);

function backtested(setup: Setup, entries: LogEntry[], until: number): (rule: Rule, nameOf?: typeof tagOf) => Fired {
  const backtest = new Backtest(setup, { since: 0, learnSince: 0 });
  for (const entry of entries) backtest.add(entry);
  const matches = backtest.finish([{ from: 0, to: until }]).alerts.flatMap((each) => each.matches);
  return (rule, nameOf = tagOf) =>
    new Map(
      matches
        .filter((match) => match.rule.id === rule.id)
        .map(({ event, firedAt }) => [nameOf(event), judgedAt(rule, firedAt)]),
    );
}

export function* checkPhase(world: World, facts: Facts) {
  const { from, to, archived, isHalfRead, edit } = facts;
  const { startAt, editions } = world.scenario;
  const live = archived.filter(({ at }) => at >= startAt);
  const aliased = new Set(
    archived.flatMap(({ event }) => (world.edition().config.devin.fieldAliases && event.hostname ? tagOf(event) : [])),
  );
  const valueOf = (event: AuditEvent, field: string) =>
    event[field] ?? (field === 'host' && aliased.has(tagOf(event)) ? event.hostname : undefined);
  const logs = isHalfRead ? [live, archived] : [archived];
  const learnsFrom = firstRedriveAt(world);
  const [now, before] = [world.edition(), editions[0]].map((setup) => logs.map((log) => backtested(setup, log, to)));

  for (const rule of world.edition().rules.filter(({ alerts }) => alerts)) {
    const { learning, lookBackMs, name: kind } = traitsOf(rule);
    const effect = edit?.effectOn(rule.id) ?? 'keeps';
    const mayNotKnow = edit !== undefined && effect !== 'keeps' && !edit.isBackfilled;
    const said = facts.learning.findLast((each) => each.rule === rule.name);
    if (said?.partly && !mayNotKnow) yield `blinded: status says that ${rule.name} is learning again, with no need`;
    // Until then, some of what decides a match lies before the edit.
    const knowsFrom = mayNotKnow
      ? Math.max(from, edit.at + Math.max(lookBackMs, learning?.ms ?? 0), said ? (said.until ?? Infinity) : 0) +
        lookBackMs
      : 0;
    if (mayNotKnow && (said?.until ?? 0) > from + Math.max(lookBackMs, learning?.ms ?? 0) + (to - from))
      yield `blinded: ${rule.name} is to learn until ${iso(said!.until!)}`;

    const [wanted, wasWanted] = [now, before].map((all) => all.map((firedBy) => firedBy(rule)));
    /** A first-seen rule alerts on the first event that is evaluated, which after a crash need not be the earliest. */
    const tagsOf = (match: Stored): string[] => {
      const { fields } = (rule as EventRule).firstSeen ?? {};
      const isAlike = (event: AuditEvent) =>
        fields?.every((field) => valueOf(event, field) === valueOf(match.event, field));
      return [match.event, ...overtakenBy(world, match).filter(isAlike)].map(tagOf);
    };
    const found = new Set(facts.stored.flatMap((match) => (match.ruleId === rule.id ? tagsOf(match) : [])));
    // One edit may both add events and drop others, or raise a threshold. Each version then has its own reasons for a match.
    const holdsWithout = (setup: Edition, isLeftOut: (entry: LogEntry) => boolean, tag: string) => {
      const shown = logs[0].filter((entry) => !isLeftOut(entry));
      return backtested(setup, shown, to)(rule).has(tag);
    };
    const isDropped = ({ at, event }: LogEntry) =>
      at >= edit!.at && takes(editions[0], rule, event) && !takes(world.edition(), rule, event);
    const wasNeverStored = ({ at, event }: LogEntry) =>
      at < from && (aliased.has(tagOf(event)) || !takes(editions[0], rule, event));
    const isOwed = (tag: string, firedAt: number): boolean => {
      if (firedAt <= from || firedAt > to - WATERMARK_MS || !wanted.every((each) => each.has(tag))) return false;
      if (learning && firedAt < learnsFrom + learning.ms) return false;
      const inBoth = wasWanted.every((each) => each.get(tag)! > from);
      // A value that only dropped events showed stays seen.
      const wasNew = !aliased.has(tag) && wasWanted.every((each) => each.has(tag));
      if (edit && kind === 'first-seen' && effect !== 'regroups' && !wasNew)
        if (effect === 'keeps' || edit.isBackfilled || world.edition().config.devin.fieldAliases) return false;
      // An absence that other events were hiding is told late, and so not at all if it ends meanwhile.
      if (edit && kind === 'expect' && firedAt - lookBackMs <= edit.at) return inBoth && effect === 'keeps';
      if (firedAt > knowsFrom) return true;
      // An alias gives an event another value than the one for which it would have been new.
      if (kind === 'first-seen' && aliased.has(tag)) return false;
      // What both versions call for is not lost, unless `status` says that the rule is silent.
      return inBoth && (learning ? effect === 'adds' && kind !== 'spike' : kind !== 'expect');
    };
    for (const [tag, firedAt] of wanted.at(-1)!) {
      if (!isOwed(tag, firedAt)) continue;
      world.count(`after a change, matches owed: ${rule.name}`);
      if (found.has(tag)) continue;
      if (firedAt <= knowsFrom && !learning && !holdsWithout(world.edition(), wasNeverStored, tag)) continue;
      yield `lost: ${rule.name} did not match ${tag}, as backtest does at ${iso(firedAt)}`;
    }

    for (const match of facts.fresh.filter(({ ruleId }) => ruleId === rule.id)) {
      const tag = tagOf(match.event);
      const isExact = kind === 'spike' && !mayNotKnow && !isHalfRead && wanted[0].get(tag) === match.firedAt;
      if (isExact && overtakenBy(world, match).length === 0 && !now[0](rule, withUsual).has(withUsual(match.event)))
        yield `counted wrongly: ${rule.name} matched ${withUsual(match.event)}, and backtest has another usual`;
      // Half a backfill is no baseline.
      const isWanted = (learning ? wanted.slice(0, 1) : wanted).some((each) =>
        tagsOf(match).some((one) => each.has(one)),
      );
      if (isWanted || (kind === 'expect' && (edit || isHalfRead) && isTrueAbsence(world, rule as EventRule, match)))
        continue;
      // Where it cannot know, a rule goes on as it did. A value that came only before it learnt is new, as to a new rule.
      const asBefore =
        kind === 'spike'
          ? selects(
              editions[0].rules.find(({ id }) => id === rule.id)!,
              match.event,
            ) && effect === 'adds'
          : wasWanted.some((each) => each.has(tag));
      const hasLearnt = match.firedAt >= (said?.until ?? 0);
      const mayDiffer =
        kind === 'first-seen'
          ? asBefore || hasLearnt || (mayNotKnow && holdsWithout(editions[0], isDropped, tag))
          : match.firedAt <= knowsFrom &&
            kind !== 'expect' &&
            (asBefore || (kind === 'spike' && hasLearnt) || (effect === 'regroups' && kind === 'temporal'));
      if (mayNotKnow && mayDiffer) world.count('after a change, matches that could not be known to be false');
      else yield `false alarm: ${rule.name} matched ${tag}, and backtest does not`;
    }
  }
}

/** Whether the rule takes this event, and its group has since been silent for `every`. It need not be the group's last. */
function isTrueAbsence({ scenario }: World, rule: EventRule, { event, at, storedAt }: Stored): boolean {
  const times = scenario.log
    .map((line) => ({ ...line, actor: line.user_email, created_at: iso(line.at) }) as unknown as AuditEvent)
    .filter((other) => selects(rule, other) && rule.groupBy.every((field) => other[field] === event[field]))
    .map((other) => other.at as number)
    .filter((time) => time >= at && time < storedAt)
    .sort((a, b) => a - b);
  return (
    selects(rule, event) && times.some((time, index) => (times[index + 1] ?? storedAt) - time >= rule.expect!.everyMs)
  );
}

/** If the very first event was quarantined, the rules start to learn only when it is redriven. */
function firstRedriveAt({ history: { writes, calls } }: World): number {
  const first = calls.find(({ events, outcome }) => events.length > 0 && outcome === 'answered');
  const isLate = first && writes.some(({ at, item }) => item.pk === 'troubles' && at < first.endedAt);
  return isLate ? first.endedAt : -Infinity;
}

/** Whether that version of the rule, or one that feeds it, takes this event. */
function takes({ rules }: Edition, { id }: Rule, event: AuditEvent): boolean {
  const rule = rules.find((each) => each.id === id)!;
  const ids = rule.kind === 'correlation' ? rule.correlation.rules : [id];
  return rules.some((each) => ids.includes(each.id) && selects(each, event));
}

/** The earlier events that were still set aside after a crash when this match was stored. */
function overtakenBy({ history: { calls } }: World, { at, storedAt }: Stored): AuditEvent[] {
  return calls
    .filter(({ events, endedAt }) => events.length === 1 && endedAt > storedAt && endedAt < storedAt + HOUR)
    .flatMap(({ events }) => events.filter(({ created_at }) => Date.parse(created_at) <= at));
}
