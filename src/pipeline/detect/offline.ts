import type { Store } from '../../adapters/store/store';
import { shortHash } from '../../lib/hash';
import { groupBy, type NonEmpty, uniqueBy } from '../../lib/lists';
import { type Alert, alertId } from '../../model/alert';
import type { AuditEvent, LogEntry } from '../../model/event';
import { isWithin } from '../../model/local-time';
import { noteNames, unnamedIn, withLoggedNames } from '../../model/names';
import type { EventRule, Rule } from '../../model/rule';
import { traitsOf } from '../../model/traits';
import { createMatcher } from '../../sigma/matcher';
import { Findings } from './correlation/findings';
import { gatherInputs, planCorrelations } from './correlation/plan';
import { evaluate } from './correlation/windows';
import {
  addToTally,
  assignToAlerts,
  byAudience,
  countedFrom,
  describeAlert,
  fitsWindow,
  inFiringOrder,
  type Tally,
} from './grouping';
import { type IncidentConfig, Incidents } from './incidents';
import { KeptEvents } from './kept-events';
import { statefulKindOf } from './kinds';
import type { Keep, OfflineState } from './kinds/kind';
import { groupKey, groupOf, idOf, inEventOrder, type Match, type Timed } from './match';
import { linkObsolete } from './obsolete';
import { partsOf } from './parts';
import type { Router } from './routes';
import { applyRoutine, needsUsual, type RoutineConfig } from './usual/routine';
import { Usual } from './usual/usual';

export interface OfflineOptions {
  /** False gives one alert for each match. A correlation's match is one burst: firings within its timespan of each other. */
  group?: boolean;
  /** With it, matches that are routed to different people do not share an alert, as they would not live. */
  route?: Router;
  /** For `rules.routine` and `incidentWindow`. */
  config?: RoutineConfig & IncidentConfig;
  /** Hears of each event on which a rule throws; the other rules and events go on. Without it, `add` throws. */
  onFailure?: (rule: Rule, event: AuditEvent, error: unknown) => void;
}

export interface OfflineResult {
  alert: Alert;
  matches: NonEmpty<Match>;
  /** The incidents that it joins as it is raised. */
  parents?: string[];
}

/** An alert that is yet to be built. There may be one for every few events, so it holds as little as it can. */
class Assigned {
  constructor(
    private readonly group: string,
    readonly matches: NonEmpty<Match>,
    /** As `Tally.earlier`. */
    readonly earlier?: number,
  ) {}

  get id(): string {
    return alertId(this.group, this.matches[0].firedAt, idOf(this.matches[0]));
  }
}

/** Runs the rules over a finished log in memory, with the detector's own decisions. Events may come in any order. */
export class OfflineDetector {
  private readonly rulesFor: (record: object) => readonly EventRule[];
  private readonly findings: Findings;
  private readonly keep: Keep;
  private readonly states = new Map<Rule, OfflineState | undefined>();
  private readonly usual = new Usual();
  private readonly learnsUsual: boolean;
  private readonly observers: OfflineState[];
  private readonly span = { startAt: Infinity, endAt: -Infinity };
  private readonly names = new Map<string, string>();
  /** The event being added. */
  private event?: AuditEvent;

  constructor(
    private readonly rules: Rule[],
    private readonly options: OfflineOptions = {},
  ) {
    const eventRules = rules.filter((rule) => rule.kind === 'event');
    this.rulesFor = createMatcher(eventRules, (rule, _subject, error) => {
      if (!options.onFailure || !this.event) throw error;
      options.onFailure(rule, this.event, error);
    });
    const kept = new KeptEvents();
    this.keep = (match) => kept.keep(match);
    for (const rule of eventRules) this.states.set(rule, statefulKindOf(rule)?.offline(rule, this.keep, this.usual));
    this.learnsUsual = needsUsual(rules, options.config);
    this.observers = [...this.states.values()].flatMap((state) => (state?.observe ? state : []));
    this.findings = new Findings(rules);
  }

  add(timed: Timed & Pick<LogEntry, 'subject'>): void {
    const { event, at, subject, derivedId } = timed;
    if (at < this.span.startAt) this.span.startAt = this.usual.since = at;
    if (this.learnsUsual) this.usual.note(timed);
    for (const state of this.observers) state.observe?.(timed);
    this.completeUntil(at);
    this.event = event;
    noteNames(event, this.names);
    for (const rule of this.rulesFor(subject ?? event)) {
      if (!isWithin(rule.during, at)) continue;
      const candidate = { rule, event, at, firedAt: at, derivedId };
      const state = this.states.get(rule);
      if (state) state.add(candidate);
      else this.findings.addMatch(this.keep(candidate));
    }
  }

  /** Says that the log is whole up to this time. Otherwise no absence is judged past its last event. */
  completeUntil(at: number): void {
    if (at > this.span.endAt) this.span.endAt = at;
  }

  /** Call it after the last event, if the log has a past that this store knows of. */
  async recall(store: Store): Promise<void> {
    for (const state of this.states.values()) await state?.recall?.(store);
  }

  /** The alerts, oldest first. Each is built when it is asked for, so that a million need not fit in memory. */
  *alerts(): Iterable<Alert> {
    for (const { alert } of this.results()) yield alert;
  }

  finish(): Alert[] {
    return [...this.alerts()];
  }

  finishWithMatches(): OfflineResult[] {
    return [...this.results()];
  }

  /** For a stateful rule, once the log is finished: the figures that decided a candidate, in words. */
  explainer(ruleId: string): ((candidate: Timed) => string | undefined) | undefined {
    const [rule, state] = [...this.states].find(([{ id }]) => id === ruleId) ?? [];
    return rule && (({ event, at }) => state?.explain?.({ rule, event, at, firedAt: at }, this.span));
  }

  private *results(): Iterable<OfflineResult> {
    const assigned = [...groupBy(this.allMatches(), groupKey)]
      .flatMap(([key, matches]) => this.assign(shortHash(key), matches))
      .sort((a, b) => inFiringOrder(a.matches[0], b.matches[0]) || (a.id < b.id ? -1 : 1));
    const { group, config, route } = this.options;
    const parts = group === false ? undefined : partsOf(assigned);
    const links = parts && linkObsolete(assigned, Incidents.of(config, route)?.offline(assigned));
    for (const { id, matches, earlier } of assigned) {
      const [first] = matches;
      const tally = matches.reduce<Tally | undefined>(addToTally, undefined) as Tally;
      const alert = describeAlert(id, first.rule, groupOf(first), earlier ? { ...tally, earlier } : tally);
      if (first.routine) alert.routine = first.routine;
      if (first.isOver) alert.status = 'resolved';
      if (parts?.has(id)) alert.related = parts.get(id);
      const { parents = [], members = [] } = links?.get(id) ?? {};
      if (members.length > 0) alert.related = [...new Set([...(alert.related ?? []), ...members])];
      yield {
        alert: withLoggedNames(alert, unnamedIn(alert), this.names),
        matches,
        ...(parents.length > 0 && { parents }),
      };
    }
  }

  private allMatches(): Match[] {
    const { findings, span } = this;
    for (const state of this.states.values()) {
      for (const match of state?.matches(span) ?? []) findings.addMatch(match);
    }
    for (const plan of planCorrelations(this.rules)) {
      const { correlation } = plan.rule;
      // A count's last window is taken as closed, but nothing is said to be absent from time that the log lacks.
      const closedUntil = correlation.anyOf ? span.endAt - plan.delayMs : Infinity;
      for (const group of gatherInputs(plan, findings.sources).values()) {
        findings.addFiring(plan, group, evaluate(correlation, inEventOrder(group.inputs), [-Infinity, closedUntil]));
      }
    }
    findings.sources.clear();
    const { config } = this.options;
    return config?.rules.routine === 'lower' ? applyRoutine(this.usual, findings.matches, config) : findings.matches;
  }

  private assign(group: string, found: NonEmpty<Match>): Assigned[] {
    const { rule } = found[0];
    const fits = this.options.group === false ? fitsBurst(rule) : fitsWindow(rule);
    const unique = uniqueBy(found.sort(inFiringOrder), idOf) as NonEmpty<Match>;
    const audiences = byAudience(unique, this.options.route);
    const alerts = [...audiences.values()].flatMap((matches) => assignToAlerts(group, matches, fits));
    // A copy has no spare room, which is most of a small alert's size.
    return alerts.map(({ matches }, index) => {
      const from = countedFrom(rule, matches[0].firedAt);
      const earlier = from === undefined ? undefined : countSince(alerts, index, from, matches[0].firedAt);
      return new Assigned(group, matches.slice() as NonEmpty<Match>, earlier);
    });
  }
}

/** The matches of the alerts before this place whose events lie between two times. */
function countSince(
  alerts: { span: [number, number]; matches: Match[] }[],
  place: number,
  from: number,
  to: number,
): number {
  let count = 0;
  for (let index = place - 1; index >= 0 && alerts[index]!.span[1] >= from; index--)
    count += alerts[index]!.matches.filter(({ at }) => at >= from && at <= to).length;
  return count;
}

function fitsBurst(rule: Rule): ReturnType<typeof fitsWindow> {
  const { burstMs = -1 } = traitsOf(rule);
  return (span, firedAt) => firedAt - span[1] <= burstMs;
}
