import type { AlarmState } from '../adapters/aws/alarms';
import type { Store } from '../adapters/store/store';
import type { Config } from '../config/schema';
import { messageOf } from '../lib/errors';
import type { Level } from '../lib/level';
import { truncate } from '../lib/text';
import { iso, SECOND } from '../lib/time';
import type { Backlog } from '../model/health';
import { describeCaveat, describeProblem } from '../model/health-text';
import type { Learning } from '../model/learning';
import type { Lateness } from '../model/stored/collector';
import type { Silence } from '../model/stored/silence';
import { RevisionKeeper } from '../pipeline/detect/revisions';
import { type Health, type HealthDeps, readHealth } from '../pipeline/shared/health';
import { waitsForPerson } from './on-call';

const SHOWN_CURSORS = ['live', 'recent', 'late'] as const;
/** No index holds the open alerts, so the latest so many are read. */
const MAX_ALERTS_READ = 1000;

/** The JSON of `status`. */
export interface Status {
  ok: boolean;
  /** All that is wrong, each with what to do. */
  problems: string[];
  /** Silences, record-only mode and blind rules, in words. They do not change `ok`. */
  warnings: string[];
  /** The config's `name`. */
  install?: string;
  /** Of the code that runs the stages. A stack of release 0.1.0 does not say. */
  version?: string;
  /** Those that were routed to a person, and that nobody has acknowledged or resolved. */
  open_alerts: number;
  open_alerts_by_level: Partial<Record<Level, number>>;
  /** Set when there are too many alerts to read them all: only those raised from this time on are counted. */
  open_alerts_since?: string;
  /** How many events Devin has shown a minute or more after they happened, and the longest delay. */
  lateness?: {
    since: string;
    events: number;
    worst?: { event_at: string; at_least_seconds: number; at_most_seconds: number };
  };
  last_poll_at?: string;
  last_event_at?: string;
  cursors: Record<string, string>;
  gaps: { from: string; to: string }[];
  troubles: { kind: string; at: string; message: string; event_id?: string; record?: string }[];
  deliveries: Backlog[];
  silences: Silence[];
  record_only: boolean;
  record_only_rules: string[];
  blind_rules: { rule: string; missing_fields: string[] }[];
  /** `until` is absent before a rule's first event. With `partly`, it lacks only what an edit changed. */
  learning: { rule: string; until?: string; partly: boolean }[];
  alarms?: AlarmState[];
}

type OpenAlerts = Pick<Status, 'open_alerts' | 'open_alerts_by_level' | 'open_alerts_since'>;
type HealthStatus = Omit<Status, keyof OpenAlerts | 'install' | 'version'>;

export interface InstallHealth extends Health {
  learning: Learning[];
  /** Only a stack has them. */
  alarms?: AlarmState[];
}

/** The table's health, and on a stack what its alarms add. `stack` is the install's name. */
export async function readInstallHealth(deps: HealthDeps, stack: string | undefined): Promise<InstallHealth> {
  const { store, clock, rules, config } = deps;
  const [table, learning] = await Promise.all([
    readHealth(deps),
    new RevisionKeeper(rules, config.devin.fieldAliases).stillLearning(store, clock.now()),
  ]);
  const health = { ...table, learning };
  if (stack === undefined) return health;
  const { readAlarms } = await import('../adapters/aws/alarms.js');
  const alarms = await readAlarms(stack).catch((error: unknown) => {
    health.problems.push({ kind: 'unreadable', what: 'alarms', error: messageOf(error) });
    return [];
  });
  for (const { title, state } of alarms) {
    if (state === 'ALARM' || state === 'MISSING') health.problems.push({ kind: 'alarm', title, state });
  }
  return { ...health, alarms };
}

export async function countOpenAlerts(store: Store, { destinations }: Config): Promise<OpenAlerts> {
  const open: OpenAlerts = { open_alerts: 0, open_alerts_by_level: {} };
  let [read, oldest] = [0, 0];
  for await (const stored of store.alerts.list()) {
    if (++read > MAX_ALERTS_READ) return { ...open, open_alerts_since: iso(oldest) };
    oldest = stored.raisedAt;
    if (!waitsForPerson(stored, destinations)) continue;
    const { level } = stored.alert;
    open.open_alerts++;
    open.open_alerts_by_level[level] = (open.open_alerts_by_level[level] ?? 0) + 1;
  }
  return open;
}

export function statusOf(health: InstallHealth, target: string): HealthStatus {
  const { problems, caveats, collector: state, troubles, backlogs, alarms } = health;
  const optional = (at?: number): string | undefined => (at === undefined ? undefined : iso(at));
  return {
    ok: problems.length === 0,
    problems: problems.map((problem) => describeProblem(problem, target)),
    warnings: caveats.flatMap(describeCaveat),
    lateness: state?.lateness && latenessOf(state.lateness),
    last_poll_at: optional(state?.lastSuccessAt),
    last_event_at: optional(state?.lastEventAt),
    cursors: Object.fromEntries(state ? SHOWN_CURSORS.map((name) => [name, iso(state.cursors[name].at)]) : []),
    gaps: (state?.gaps ?? []).map(({ from, to }) => ({ from: iso(from), to: iso(to) })),
    troubles: troubles.map(({ kind, at, message, event, raw }) => {
      return { kind, at: iso(at), message, event_id: event?.audit_log_id, record: raw && truncate(raw, 300) };
    }),
    deliveries: backlogs,
    silences: caveats.flatMap((caveat) => (caveat.kind === 'silence' ? caveat.silence : [])),
    record_only: caveats.some(({ kind }) => kind === 'record-only'),
    record_only_rules: caveats.flatMap((caveat) => (caveat.kind === 'record-only-rules' ? caveat.rules : [])),
    blind_rules: caveats
      .flatMap((caveat) => (caveat.kind === 'blind' ? caveat.rules : []))
      .map(({ rule, missingFields }) => ({ rule, missing_fields: missingFields })),
    learning: health.learning.map(({ rule, until, partly }) => ({ rule, until: optional(until), partly })),
    alarms,
  };
}

function latenessOf({ since, events, worst }: Lateness): Status['lateness'] {
  const seconds = (ms: number): number => Math.round(ms / SECOND);
  return {
    since: iso(since),
    events,
    worst: worst && {
      event_at: iso(worst.at),
      at_least_seconds: seconds(worst.atLeastMs),
      at_most_seconds: seconds(worst.atMostMs),
    },
  };
}

/** For a command that has more to show than health, when that cannot be read. */
export function unreadableHealth(error: unknown): InstallHealth {
  const problem = { kind: 'unreadable', what: 'state', error: messageOf(error) } as const;
  return { problems: [problem], caveats: [], learning: [], troubles: [], backlogs: [] };
}
