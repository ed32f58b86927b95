import { uniqueBy } from '../../../src/lib/lists';
import { durationMs, MINUTE } from '../../../src/lib/time';
import type { Alert } from '../../../src/model/alert';
import type { AuditEvent } from '../../../src/model/event';
import type { QuietHours } from '../../../src/model/local-time';
import type { Edition } from '../scenario';
import { ZONE } from '../scenario/config';
import type { Arrival } from '../world/world';
import type { AlertLife, Evidence, Match, SilenceLife } from './evidence';

// What the config and the silences ask for, worked out without the product's code.

const LEVELS = ['informational', 'low', 'medium', 'high', 'critical'];

export interface Way {
  destination: string;
  /** 0, or how long an escalation waits. */
  afterMs: number;
  quietHours?: QuietHours;
  /** When the alert first held a match that takes this way. */
  routedAt: number;
}

function waysFor(edition: Edition, alert: Alert, event: AuditEvent, routedAt = 0): Way[] {
  const ways = routedWays(edition, alert, event, routedAt);
  const first = ways.filter(({ afterMs }) => afterMs === 0);
  if (alert.rule.name !== 'devin_access_lost' || first.some(({ destination }) => destination !== 'siem')) return ways;
  // No route takes it to a person, so every person hears; with nobody at all, the machine does.
  const names = Object.keys(edition.config.destinations);
  const added = names.filter((name) => name !== 'siem' || names.length + first.length === 1);
  return [...ways, ...added.map((destination) => ({ destination, afterMs: 0, routedAt }))];
}

function routedWays({ config }: Edition, { level }: Alert, event: AuditEvent, routedAt: number): Way[] {
  return config.routes
    .filter(({ minLevel }) => LEVELS.indexOf(level) >= LEVELS.indexOf(minLevel ?? LEVELS[0]))
    .filter(({ orgs }) => !orgs || orgs.includes(event.org_id!))
    .filter(({ except }) => ![except?.where?.actor].flat().includes(event.actor))
    .flatMap(({ to, escalate, quietHours }) =>
      [{ to, after: '0s' }, ...escalate].flatMap(({ to, after }) =>
        to.map((destination) => ({ destination, afterMs: durationMs(after), quietHours, routedAt })),
      ),
    );
}

const nameOf = ({ destination, afterMs }: Way) => `${destination} ${afterMs}`;

/** Matches of a single-event rule share an alert only if this is the same for them. */
export function audienceOf({ by, event }: Match, alert: Alert): string {
  return [...new Set(waysFor(by.edition, alert, event).map(nameOf))].sort().join();
}

export const isAtMost = (a: Alert, b: Alert) => LEVELS.indexOf(a.level) <= LEVELS.indexOf(b.level);

/**
 * Where an alert must go, and where it may. A match takes the routes that are deployed when it is recorded. One that
 * was left half done, or is delivered again, may meet later routes too.
 */
export function waysOf(evidence: Evidence, { final, matches }: AlertLife): { owed: Way[]; allowed: Way[] } {
  const { scenario, history, edition } = evidence;
  const [owed, allowed]: Way[][] = [[], []];
  for (const match of matches) {
    const { event, storedAt, by } = match;
    const recorded = history.calls.find(({ outcome, endedAt }) => outcome === 'answered' && endedAt >= storedAt);
    const editions = scenario.editions.filter(({ from }) => from >= by.edition.from);
    const ways = editions.map((each) => waysFor(each, final.alert, event, recorded?.endedAt ?? storedAt));
    const wasFinished = recorded?.by === by;
    allowed.push(...ways.flat());
    // The retry of a half-done match counts and routes it, unless the rule has been edited by then and no longer finds it.
    const isUnedited = edition.rules.some((rule) => rule.id === final.alert.rule.id && by.edition.rules.includes(rule));
    if (!wasFinished && !isUnedited && evidence.isHalfDone(match)) continue;
    owed.push(...ways[0].filter((way) => wasFinished || ways.every((some) => some.map(nameOf).includes(nameOf(way)))));
  }
  return { owed: uniqueBy(owed, nameOf), allowed };
}

/** The part of a person's cap that a message uses. A change of status that disturbs nobody uses none. */
export function allowanceOf(arrival: Arrival): 'ordinary' | 'critical' | 'summary' | undefined {
  const { message, destination, inPlaceOfSummary } = arrival;
  if (message.kind !== 'alert') return message.kind === 'summary' ? 'summary' : 'ordinary';
  if (message.reason === 'status' && destination === 'pager' && message.alert.status !== 'open') return undefined;
  if (inPlaceOfSummary) return 'summary';
  return message.alert.level === 'critical' ? 'critical' : 'ordinary';
}

export function isQuiet({ quietHours }: Way, { level }: Alert, at: number): boolean {
  if (!quietHours || (level === 'critical' && !quietHours.holdCritical)) return false;
  const { from, to } = quietHours;
  const time = new Date(at + ZONE.offsetMs).toISOString().slice(11, 16);
  return from < to ? from <= time && time < to : from <= time || time < to;
}

export function silences({ where, group }: SilenceLife, alert: Alert, event: AuditEvent): boolean {
  if (group && !alert.id.startsWith(group)) return false;
  if (alert.rule.name === 'devin_access_lost' && !where.rule?.includes(alert.rule.name)) return false;
  const fields: Record<string, unknown> = { ...event, ...alert.group, rule: alert.rule.name };
  return Object.entries(where).every(
    ([field, values]) => values.includes('*') || values.includes((fields[field] as string) ?? ''),
  );
}

/** Whether its sender could not be sure, or could not record, that it arrived. */
export function isUnknown({ at, replyLost, sender }: Arrival): boolean {
  return replyLost || sender.harmedAt >= at;
}

/** What a destination was told of one alert, by itself or in a summary. */
export interface Telling extends Arrival {
  reason: string;
  isSure: boolean;
  count: number;
  /** Known only for a member of a summary. */
  afterMs?: number;
}

export function tellingsOf({ history, summaries }: Evidence, id: string): Telling[] {
  return history.arrivals.flatMap((arrival): Telling[] => {
    const { message } = arrival;
    const isSure = !isUnknown(arrival);
    if (message.kind === 'alert')
      return message.alert.id === id
        ? [{ ...arrival, isSure, reason: message.reason, count: message.alert.count }]
        : [];
    return (summaries.get(message.id)?.members ?? [])
      .filter(([member]) => member === id)
      .map(([, afterMs, count]) => ({ ...arrival, isSure, reason: 'summary', count, afterMs }));
  });
}

export const isEscalation = ({ reason, afterMs = 0 }: Telling) => reason === 'escalation' || afterMs > 0;

/** How long a passing fault can be felt: a stall, and then the lease that it held. */
const AFTERMATH_MS = 13 * MINUTE;

export function isUndisturbed({ history }: Evidence, from: number, to: number): boolean {
  return !history.faults.some((at) => at > from - AFTERMATH_MS && at <= to);
}

/** Whether enough went there around that time to have filled the cap. */
export function wasCapFull(
  { history, edition, scenario }: Evidence,
  destination: string,
  critical: boolean,
  from: number,
  to: number,
) {
  const { config: all } = [...scenario.editions, edition].findLast((each) => destination in each.config.destinations)!;
  const config = all.destinations[destination];
  if (!('cap' in config)) return false;
  const { messages, critical: criticalMessages, per } = config.cap!;
  // What a clock that ran ahead has stamped counts as just sent, until that time really comes.
  const { jump } = scenario.clock;
  const isStampedAhead = (at: number) =>
    jump && at >= jump.from && at < jump.until + MINUTE && from < at + jump.byMs + durationMs(per!) + MINUTE;
  const earlier = history.arrivals.filter(
    (each) =>
      each.destination === destination &&
      (each.at >= from - durationMs(per!) - MINUTE || isStampedAhead(each.at)) &&
      each.at <= to,
  );
  return (
    earlier.filter((each) => allowanceOf(each) === (critical ? 'critical' : 'ordinary')).length >=
    (critical ? criticalMessages! : messages!)
  );
}
