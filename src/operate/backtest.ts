import type { Store } from '../adapters/store/store';
import { policyOf } from '../config/policies';
import type { Config } from '../config/schema';
import { Counts } from '../lib/counts';
import { type Level, levelRank } from '../lib/level';
import { groupBy } from '../lib/lists';
import { DAY, durationMs, iso } from '../lib/time';
import { type TimeRange, without } from '../lib/time-range';
import type { Alert } from '../model/alert';
import { withAliases } from '../model/log-shape/aliases';
import type { Rule } from '../model/rule';
import { traitsOf } from '../model/traits';
import { createBaselineFilter, lookBackMs, usesHistory } from '../pipeline/detect/baseline';
import type { Match, Timed } from '../pipeline/detect/match';
import { OfflineDetector, type OfflineOptions, type OfflineResult } from '../pipeline/detect/offline';
import { createRouter } from '../pipeline/detect/routes';
import { coverageOf } from './report/coverage';
import { routeAlerts, sentAtFirst } from './routed-alerts';

/** How far before the period stateful rules remember, unless told otherwise. */
export const LEARN_MS = 90 * DAY;

const TOP_ACTORS = 5;

/** All that decides what is raised and who hears of it. */
export interface Setup {
  config: Config;
  rules: Rule[];
}

export interface BacktestAlert {
  alert: Alert;
  /** Those within the period. */
  matches: Match[];
  /** The UTC day on which the first of them fired. */
  day: string;
  destinations: string[];
  /** Whether it reaches on-call in a message of its own, and not as part of a correlation or an incident. */
  pages: boolean;
}

export interface Volume {
  alerts: number;
  pages: number;
}

/** The JSON that `backtest` prints for a rule. */
export interface RuleResult extends Volume {
  rule: { id: string; name: string; title: string };
  level: Level;
  matches: number;
  /** Alerts by destination. */
  sent_to: Record<string, number>;
  by_day: Record<string, Volume>;
  top_actors: { actor: string; alerts: number }[];
}

export interface BacktestResult {
  /** Oldest first. */
  alerts: BacktestAlert[];
  /** One for each rule that can alert, the loudest first. */
  rules: RuleResult[];
}

/** What a setup would have raised from `since` on. Give it events in time order, from `startAt` or before. */
export class Backtest {
  /** What came before the period counts too: a correlation's window reaches back, and a stateful rule remembers. */
  readonly startAt: number;
  private readonly since: number;
  private readonly windowsFrom: number;
  private readonly isInBaseline: (timed: Timed) => boolean;
  private readonly detector: OfflineDetector;

  constructor(
    private readonly setup: Setup,
    { since, learnSince, onFailure }: { since: number; learnSince: number } & Pick<OfflineOptions, 'onFailure'>,
  ) {
    const { rules, config } = setup;
    this.since = since;
    this.windowsFrom = since - lookBackMs(rules) - (config.incidentWindow ? durationMs(config.incidentWindow) : 0);
    this.startAt = Math.max(0, Math.min(this.windowsFrom, usesHistory(rules, config) ? learnSince : since));
    this.isInBaseline = createBaselineFilter(rules, config);
    this.detector = new OfflineDetector(rules, { onFailure, config, route: createRouter(config) });
  }

  add({ event, at }: Timed): void {
    if (at < this.startAt) return;
    const timed = { event: withAliases(event, this.setup.config.devin.fieldAliases), at };
    if (at >= this.windowsFrom || this.isInBaseline(timed)) this.detector.add(timed);
  }

  /** Call it after the last event. A leaver's key may be older than anything that was read, and an install knows of it. */
  recall(store: Store): Promise<void> {
    return this.detector.recall(store);
  }

  /** `whole` is the time, in order, that the archive is known to hold whole. Nothing is called absent from a gap in it. */
  finish(whole: TimeRange[] = []): BacktestResult {
    const { config, rules } = this.setup;
    const known = { from: whole[0]?.from ?? 0, to: whole.at(-1)?.to ?? 0 };
    const gaps = without([known], whole);
    this.detector.completeUntil(known.to - 1);
    const results = this.detector.finishWithMatches().flatMap((result): OfflineResult[] => {
      const real = result.matches.filter((match) => !waitedInGap(match, gaps));
      const inPeriod = real.filter(({ firedAt }) => firedAt >= this.since);
      // An incident from before the period may stand in for alerts within it.
      const [first, ...rest] = inPeriod.length === 0 && result.alert.related ? real : inPeriod;
      return first ? [{ ...result, matches: [first, ...rest] }] : [];
    });
    const inPeriod = routeAlerts(results, config).filter(({ firedAt }) => firedAt >= this.since);
    const pagers = Object.entries(config.destinations).flatMap(([name, each]) => (policyOf(each).pages ? name : []));
    const alerts = inPeriod.map((routed): BacktestAlert => {
      const sent = sentAtFirst(routed);
      return {
        alert: routed.alert,
        matches: routed.matches,
        day: iso(routed.firedAt).slice(0, 10),
        destinations: sent.map(({ destination }) => destination),
        pages: sent.some(({ destination, partOf }) => !partOf && pagers.includes(destination)),
      };
    });
    const byRule = groupBy(alerts, ({ alert }) => alert.rule.id);
    const figures = rules.filter((rule) => rule.alerts).map((rule) => resultOf(rule, byRule.get(rule.id) ?? []));
    figures.sort((a, b) => b.pages - a.pages || b.alerts - a.alerts || levelRank(b.level) - levelRank(a.level));
    return { alerts, rules: figures };
  }
}

/** Whether the match is an absence from a time of which part was never read. */
function waitedInGap({ rule, at, firedAt }: Match, gaps: TimeRange[]): boolean {
  const from = rule.kind === 'event' ? at : at - rule.correlation.timespanMs;
  return traitsOf(rule).isAbsence && gaps.some((gap) => gap.from < firedAt && gap.to > from);
}

/** The time up to `until` that was collected, backfilled or verified. Most rules need none of it, nor the store. */
export async function wholePeriods(store: Store, rules: Rule[], until = Infinity): Promise<TimeRange[]> {
  if (!rules.some((rule) => traitsOf(rule).isAbsence)) return [];
  return (await coverageOf(store, await store.collector.peek(), { from: 0, to: until })).whole;
}

export function volumeOf(alerts: BacktestAlert[]): Volume {
  return { alerts: alerts.length, pages: alerts.filter(({ pages }) => pages).length };
}

function resultOf({ id, name, title, level }: Rule, alerts: BacktestAlert[]): RuleResult {
  const [actors, sentTo] = [new Counts(), new Counts()];
  for (const { matches, destinations } of alerts) {
    for (const actor of new Set(matches.map(({ event }) => event.actor))) actors.add(actor);
    for (const destination of destinations) sentTo.add(destination);
  }
  const days = [...groupBy(alerts, ({ day }) => day)].sort(([a], [b]) => a.localeCompare(b));
  return {
    rule: { id, name, title },
    level,
    matches: alerts.reduce((sum, { matches }) => sum + matches.length, 0),
    ...volumeOf(alerts),
    sent_to: Object.fromEntries(sentTo),
    by_day: Object.fromEntries(days.map(([day, ofDay]) => [day, volumeOf(ofDay)])),
    top_actors: actors.top(TOP_ACTORS).map(([actor, alerts]) => ({ actor, alerts })),
  };
}
