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
  /** What `status` has said since the edit or the last whole backfill, poll after poll. */
  learning: Learning[];
  edit?: {
    /** When the last poll before it began, and when it was made. */
    at: number;
    doneAt: number;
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
    const { learning, lookBackMs, isAbsence, name: kind } = traitsOf(rule);
    const effect = edit?.effectOn(rule.id) ?? 'keeps';
    const said = facts.learning.findLast((each) => each.rule === rule.name);
    const mayNotKnow = edit !== undefined && effect !== 'keeps' && !edit.isBackfilled;
    if (said?.partly && !mayNotKnow) yield `blinded: status says that ${rule.name} is learning again, with no need`;
    if (mayNotKnow && (said?.until ?? 0) > to + Math.max(lookBackMs, learning?.ms ?? 0))
      yield `blinded: ${rule.name} is to learn until ${iso(said!.until!)}`;
    /** A rule may differ from `backtest` only for as long as `status` says that it is learning. */
    const knowsFrom = mayNotKnow && said ? (said.until ?? Infinity) : 0;

    const [wanted, wasWanted] = [now, before].map((all) => all.map((firedBy) => firedBy(rule)));
    const hasValueOf = (event: AuditEvent) => (other: AuditEvent) =>
      (rule as EventRule).firstSeen?.fields.every((field) => valueOf(other, field) === valueOf(event, field));
    /** A first-seen rule alerts on the first event that is evaluated, which after a crash need not be the earliest. */
    const tagsOf = (match: Stored): string[] =>
      [match.event, ...overtakenBy(world, match).filter(hasValueOf(match.event))].map(tagOf);
    const found = new Set(facts.stored.flatMap((match) => (match.ruleId === rule.id ? tagsOf(match) : [])));
    const isAdded = (event: AuditEvent) =>
      (effect === 'regroups' && learning !== undefined) ||
      (aliased.has(tagOf(event)) && traitsOf(rule).storesBy!.includes('host')) ||
      !takes(editions[0], rule, event);
    const stored = () => logs[0].filter(({ at, event }) => at >= edit!.doneAt || !isAdded(event));

    const isOwed = (tag: string, firedAt: number): boolean => {
      if (firedAt <= from || firedAt > to - WATERMARK_MS || !wanted.every((each) => each.has(tag))) return false;
      if (learning && firedAt < learnsFrom + learning.ms) return false;
      if (firedAt > knowsFrom) return true;
      // Meanwhile, a first-seen rule judges all but the added events, and a correlation goes by those that it has stored.
      if (kind === 'first-seen') return !isAdded(archived.find(({ event }) => tagOf(event) === tag)!.event);
      if (rule.kind !== 'correlation' || !wasWanted.every((each) => each.get(tag)! > from)) return false;
      return found.has(tag) || backtested(world.edition(), stored(), to)(rule).has(tag);
    };
    for (const [tag, firedAt] of wanted.at(-1)!) {
      if (!isOwed(tag, firedAt)) continue;
      world.count(`after a change, matches owed: ${rule.name}`);
      if (!found.has(tag)) yield `lost: ${rule.name} did not match ${tag}, as backtest does at ${iso(firedAt)}`;
    }

    /** Whether nothing that the install had stored speaks against a match that `backtest` does not find. */
    const couldNotKnow = (match: Stored): boolean => {
      const { event, at, firedAt } = match;
      const isLearning = judgedAt(rule, firedAt) <= knowsFrom;
      // It has learnt from the edit on, as a new rule does.
      if (kind === 'first-seen') {
        const earlier = stored().filter((each) => each.at < at && takes(world.edition(), rule, each.event));
        const shown = earlier
          .map((each) => each.event)
          .filter(hasValueOf(event))
          .map(tagOf);
        return !(firedAt < knowsFrom && isAdded(event)) && shown.every((tag) => tagsOf(match).includes(tag));
      }
      if (kind === 'spike') return isLearning && (!isAdded(event) || firedAt >= edit!.at + learning!.ms);
      return kind !== 'expect' && isLearning && wasWanted.some((each) => each.has(tagOf(event)));
    };
    for (const match of facts.fresh.filter(({ ruleId }) => ruleId === rule.id)) {
      const tag = tagOf(match.event);
      const isExact =
        kind === 'spike' && match.firedAt > knowsFrom && !isHalfRead && wanted[0].get(tag) === match.firedAt;
      if (isExact && overtakenBy(world, match).length === 0 && !now[0](rule, withUsual).has(withUsual(match.event)))
        yield `counted wrongly: ${rule.name} matched ${withUsual(match.event)}, and backtest has another usual`;
      // Half a backfill is no baseline.
      const isWanted = (learning ? wanted.slice(0, 1) : wanted).some((each) =>
        tagsOf(match).some((one) => each.has(one)),
      );
      const mayNameAnother = kind === 'expect' && (isHalfRead || (effect !== 'keeps' && match.at < edit!.doneAt));
      if (isWanted || (mayNameAnother && isTrueAbsence(world, rule as EventRule, match))) continue;
      // A limit in ../README.md: what a crash has set aside is missing from a spike's usual, and counts as absent.
      const lacked = overtakenBy(world, { ...match, at: kind === 'spike' ? match.at : match.storedAt });
      if ((kind === 'spike' || isAbsence) && lacked.some((event) => takes(world.edition(), rule, event)))
        world.count('after a change, matches made while an event was set aside');
      else if (mayNotKnow && couldNotKnow(match))
        world.count('after a change, matches that could not be known to be false');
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

/** The earlier events that were still set aside after a crash when this match was first tried, or stored. */
function overtakenBy({ history: { calls } }: World, { id, at, storedAt }: Stored): AuditEvent[] {
  const near = calls.filter(({ endedAt }) => Math.abs(endedAt - storedAt) < HOUR);
  const died = near.find(
    ({ events, outcome }) => outcome === 'died' && events.some((each) => each.audit_log_id === id),
  );
  return near
    .filter(({ events, endedAt }) => events.length === 1 && endedAt > Math.min(storedAt, died?.endedAt ?? Infinity))
    .flatMap(({ events }) => events.filter((each) => each.audit_log_id !== id && Date.parse(each.created_at) <= at));
}
