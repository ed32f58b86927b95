import { Counts } from '../../lib/counts';
import { type Level, levelRank, LEVELS } from '../../lib/level';
import { groupBy } from '../../lib/lists';
import { median } from '../../lib/median';
import { valueText } from '../../lib/text';
import { DAY, floorTo, HOUR } from '../../lib/time';
import type { TimeRange } from '../../lib/time-range';
import type { LogEntry } from '../../model/event';
import { isGrave } from '../../model/parts';
import { timeToAnswer } from '../../model/rule-stats';
import { actorOf, type Directory } from '../archive/person';
import { type Fate, FATES, type PeriodAlert } from './period-alerts';

const MAX_BARS = 120;
const MAX_SEVERE = 50;
const BAR_UNITS = [HOUR, 6 * HOUR, DAY, 7 * DAY, 30 * DAY, 360 * DAY];

interface Raised extends Pick<PeriodAlert, 'matches' | 'fate' | 'isWaiting' | 'isLate' | 'delayMs' | 'sentAt'> {
  ruleId: string;
  title: string;
  level: Level;
  /** Until someone first acknowledged or resolved it. */
  answerMs?: number;
}

export interface Times {
  count: number;
  medianMs?: number;
  slowestMs?: number;
}

export interface AlertFigures {
  alerts: number;
  matches: number;
  waiting: number;
  fates: Record<Fate, number>;
  /** From the event to the first message, where that is on record. */
  sending: Times;
  /** The same, of those that were late. */
  late: Times;
  answering: Times;
}

/** The figures of a period. Events and alerts are added one at a time, and little but counts of them is kept. */
export class Review {
  readonly barMs: number;
  /** The first and the last may be shorter than `barMs`. */
  readonly bars: (TimeRange & { events: number; alerts: number })[];
  readonly actions = new Counts();
  readonly alertsByActor = new Counts();
  /** By organization id, which is empty for what belongs to none. */
  readonly orgs = { events: new Counts(), alerts: new Counts(), severe: new Counts() };
  /** The high and critical alerts: the most severe first, then the unanswered, then the latest. The rest are only counted. */
  readonly severe = { listed: [] as PeriodAlert[], count: 0 };
  events = 0;
  private readonly barsFrom: number;
  /** By id, and then by name. */
  private readonly eventsByActor = new Map<string, Counts>();
  private readonly raised: Raised[] = [];

  constructor(
    readonly period: TimeRange,
    private readonly directory: Directory,
  ) {
    const barMs = BAR_UNITS.find((unit) => period.to - period.from <= unit * MAX_BARS) ?? period.to - period.from;
    const start = floorTo(period.from, Math.min(barMs, DAY));
    [this.barMs, this.barsFrom] = [barMs, start];
    this.bars = Array.from({ length: Math.ceil((period.to - start) / barMs) }, (_, index) => {
      const from = start + index * barMs;
      return { from: Math.max(from, period.from), to: Math.min(from + barMs, period.to), events: 0, alerts: 0 };
    });
  }

  addEvent({ event, at }: LogEntry): void {
    this.events++;
    this.count('events', at);
    const { id, actor } = actorOf(event);
    (this.eventsByActor.get(id) ?? this.eventsByActor.set(id, new Counts()).get(id)!).add(actor);
    this.actions.add(event.action);
    this.orgs.events.add(valueText(event.org_id));
  }

  /** Add them after the events, which say who is who. */
  addAlert(counted: PeriodAlert): void {
    const { alert, matches, fate, isWaiting, isLate, delayMs, sentAt } = counted;
    const { rule, level } = alert;
    const delivery = { fate, isWaiting, isLate, delayMs, sentAt, answerMs: timeToAnswer(counted) };
    this.raised.push({ ruleId: rule.id, title: rule.title, level, matches, ...delivery });
    this.count('alerts', counted.firstAt);
    for (const label of new Set(counted.actors.map((actor) => this.directory.labelOf(actor))))
      this.alertsByActor.add(label);
    const isSevere = isGrave(level);
    for (const org of counted.orgs) {
      this.orgs.alerts.add(org);
      if (isSevere) this.orgs.severe.add(org);
    }
    if (isSevere) this.addSevere(counted);
  }

  actors(): Counts {
    const counts = new Counts();
    for (const [id, byName] of this.eventsByActor)
      for (const [actor, count] of byName) counts.add(this.directory.labelOf({ id, actor }), count);
    return counts;
  }

  total(): AlertFigures {
    return figuresOf(this.raised);
  }

  /** The most severe first. */
  byLevel(): (AlertFigures & { level: Level })[] {
    return LEVELS.toReversed()
      .map((level) => ({ level, ...figuresOf(this.raised.filter((each) => each.level === level)) }))
      .filter(({ alerts }) => alerts > 0);
  }

  byRule(): (AlertFigures & { title: string; level: Level })[] {
    return [...groupBy(this.raised, ({ ruleId, level }) => `${ruleId} ${level}`).values()]
      .map((raised) => ({ title: raised[0].title, level: raised[0].level, ...figuresOf(raised) }))
      .sort((a, b) => levelRank(b.level) - levelRank(a.level) || b.alerts - a.alerts || a.title.localeCompare(b.title));
  }

  private addSevere(counted: PeriodAlert): void {
    const { listed } = this.severe;
    this.severe.count++;
    listed.push(counted);
    listed.sort(
      (a, b) =>
        levelRank(b.alert.level) - levelRank(a.alert.level) ||
        Number(b.isWaiting) - Number(a.isWaiting) ||
        b.firstAt - a.firstAt,
    );
    listed.splice(MAX_SEVERE);
  }

  private count(what: 'events' | 'alerts', at: number): void {
    const bar = this.bars[Math.floor((at - this.barsFrom) / this.barMs)];
    if (bar) bar[what]++;
  }
}

function timesOf(times: number[]): Times {
  times.sort((a, b) => a - b);
  return { count: times.length, medianMs: median(times), slowestMs: times.at(-1) };
}

function figuresOf(raised: Raised[]): AlertFigures {
  const withFate = (fate: Fate): [Fate, number] => [fate, raised.filter((each) => each.fate === fate).length];
  return {
    alerts: raised.length,
    matches: raised.reduce((sum, { matches }) => sum + matches, 0),
    waiting: raised.filter(({ isWaiting }) => isWaiting).length,
    fates: Object.fromEntries(FATES.map(withFate)) as AlertFigures['fates'],
    sending: timesOf(raised.flatMap(({ sentAt, delayMs }) => (sentAt === undefined ? [] : delayMs))),
    late: timesOf(raised.flatMap(({ isLate, delayMs }) => (isLate ? delayMs : []))),
    answering: timesOf(raised.flatMap(({ answerMs }) => answerMs ?? [])),
  };
}
