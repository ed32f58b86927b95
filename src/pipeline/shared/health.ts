import { Store } from '../../adapters/store/store';
import { policyOf } from '../../config/policies';
import type { Config } from '../../config/schema';
import { type Clock, iso } from '../../lib/time';
import { initialState } from '../../model/cursors';
import { dueOf, isUndelivered } from '../../model/delivery';
import { type Backlog, type Caveat, collectorProblems, pollingProblems, type Problem } from '../../model/health';
import { findBlind } from '../../model/log-shape/coverage';
import { dayNumber, LogShape, REMEMBERED_DAYS } from '../../model/log-shape/shape';
import type { BlindRule } from '../../model/log-shape/suggest';
import type { Rule } from '../../model/rule';
import { type FieldAliases, withoutAliasedPrompts } from '../../model/log-shape/aliases';
import { noticeDue, publicSilence, reasonsToAnnounce } from '../../model/silence';
import type { Due, OutboxEntry } from '../../model/stored/alert';
import type { CollectorState, Trouble } from '../../model/stored/collector';
import type { Silence } from '../../model/stored/silence';

const MAX_TROUBLES = 20;
const MAX_ALERT_IDS = 5;
/** Of a longer backlog, the index says enough. */
const MAX_ALERTS_READ = 200;

export interface HealthDeps {
  store: Store;
  clock: Clock;
  config: Pick<Config, 'alarms' | 'destinations' | 'digest' | 'recordOnly'> & {
    devin: Pick<Config['devin'], 'fieldAliases'>;
    rules?: Pick<Config['rules'], 'recordOnly'>;
  };
  rules: Rule[];
}

export interface Health {
  /** All is well only when there is none. */
  problems: Problem[];
  caveats: Caveat[];
  collector?: CollectorState;
  /** The first few. */
  troubles: Trouble[];
  backlogs: Backlog[];
}

/** All that the table knows of how alerting stands. */
export async function readHealth(deps: HealthDeps): Promise<Health> {
  const { store, clock, config } = deps;
  const [collector, { troubles, more }, backlogs, caveats] = await Promise.all([
    store.collector.peek(),
    readTroubles(store, config.devin.fieldAliases),
    readBacklogs(deps),
    readCaveats(deps),
  ]);
  const now = clock.now();
  const messages = troubles.map(({ message }) => message);
  const problems: Problem[] = [
    ...pollingProblems(collector, now),
    ...collectorProblems(collector ?? initialState(now), messages, config.alarms.silentLogAfter, now),
    ...(more > 0 ? [{ kind: 'more', of: 'trouble', count: more } as const] : []),
    ...backlogs.flatMap((backlog) =>
      backlog.state === 'failing' || backlog.state === 'overdue' ? ({ kind: 'undelivered', backlog } as const) : [],
    ),
    ...(await readFailingMessages(deps, backlogs)),
  ];
  return { problems, caveats, collector, troubles, backlogs };
}

async function readTroubles(store: Store, aliases?: FieldAliases): Promise<{ troubles: Trouble[]; more: number }> {
  const troubles: Trouble[] = [];
  let more = 0;
  for await (const trouble of store.troubles.list()) {
    if (troubles.length >= MAX_TROUBLES) more++;
    else troubles.push(trouble.event ? { ...trouble, event: withoutAliasedPrompts(trouble.event, aliases) } : trouble);
  }
  return { troubles, more };
}

async function readCaveats({ store, clock, config, rules }: HealthDeps): Promise<Caveat[]> {
  const silences = await store.silences.active();
  const blind = await blindRules(store, rules, config.devin.fieldAliases, clock.now());
  const unsent = (config.rules?.recordOnly ?? []).map((given) => rules.find(({ id }) => id === given)?.name ?? given);
  return [
    ...(config.recordOnly ? [{ kind: 'record-only' } as const] : []),
    ...(unsent.length > 0 ? [{ kind: 'record-only-rules', rules: unsent } as const] : []),
    // The widest first, since a digest has room for only a few.
    ...silences
      .sort((a, b) => reasonsToAnnounce(b, rules).length - reasonsToAnnounce(a, rules).length)
      .map((silence) => ({ kind: 'silence', silence: publicSilence(silence) }) as const),
    ...(blind.length > 0 ? [{ kind: 'blind', rules: blind } as const] : []),
  ];
}

interface Unsent {
  alertId?: string;
  due: Due;
  error?: string;
}

/** The index may lag and holds no errors, so the entries that matter most are read from the table. */
async function* readUnsent({ store, clock }: HealthDeps): AsyncIterable<Unsent> {
  const urgency = ({ due }: OutboxEntry): number => Math.min(...due.map(({ failingSince, at }) => failingSince ?? at));
  const outbox = (await store.alerts.outbox()).sort((a, b) => urgency(a) - urgency(b));
  const alerts = outbox.filter(({ kind }) => !kind);
  for await (const stored of store.alerts.each(alerts.slice(0, MAX_ALERTS_READ).map(({ id }) => id))) {
    for (const delivery of stored.deliveries) {
      const due = dueOf(stored, delivery);
      if (due) yield { alertId: stored.alert.id, due, error: delivery.failure?.error };
    }
  }
  for (const { id, due } of alerts.slice(MAX_ALERTS_READ)) yield* due.map((each) => ({ alertId: id, due: each }));
  for (const { id } of outbox.filter(({ kind }) => kind === 'silence')) {
    const silence = await store.silences.get(id);
    for (const notice of silence?.notices ?? []) {
      const due = noticeDue(silence as Silence, notice);
      if (notice.failure ?? due.at <= clock.now()) yield { due, error: notice.failure?.error };
    }
  }
}

async function readBacklogs(deps: HealthDeps): Promise<Backlog[]> {
  const now = deps.clock.now();
  const backlogs: Backlog[] = [];
  for await (const { alertId, due, error } of readUnsent(deps)) {
    const { destination, at, failingSince } = due;
    const config = deps.config.destinations[destination];
    const isOverdue = isUndelivered(due, now, config && policyOf(config).limits?.periodMs);
    const state = failingSince !== undefined ? 'failing' : isOverdue ? 'overdue' : at <= now ? 'waiting' : 'scheduled';
    let backlog = backlogs.find(
      (each) => each.destination === destination && each.state === state && each.error === (error ?? each.error),
    );
    if (!backlog) backlogs.push((backlog = { destination, state, error, count: 0, next_at: iso(at), alert_ids: [] }));
    backlog.count++;
    if (alertId && backlog.alert_ids.length < MAX_ALERT_IDS) backlog.alert_ids.push(alertId);
    if (iso(at) < backlog.next_at) backlog.next_at = iso(at);
  }
  return backlogs;
}

async function readFailingMessages({ store, config }: HealthDeps, backlogs: Backlog[]): Promise<Problem[]> {
  const owed = { digest: config.digest?.to ?? [], summary: backlogs.map(({ destination }) => destination) };
  const problems: Problem[] = [];
  for (const destination of new Set([...owed.digest, ...owed.summary])) {
    const state = await store.destination(destination).peek();
    const isWaiting = backlogs.some((each) => each.destination === destination && each.state !== 'scheduled');
    if (state?.error && (isWaiting || owed.digest.includes(destination)))
      problems.push({ kind: 'message-failing', what: 'delivery', destination, error: state.error });
    for (const what of ['digest', 'summary'] as const) {
      const error = state?.[`${what}Retry`]?.failure?.error;
      if (error && owed[what].includes(destination))
        problems.push({ kind: 'message-failing', what, destination, error });
    }
  }
  return problems;
}

/** The blind rules by the pipeline's own record of the log. It takes one read. */
export async function blindRules(
  store: Store,
  rules: Rule[],
  aliases: FieldAliases | undefined,
  now: number,
): Promise<BlindRule[]> {
  const recent = (await store.shape.read()).value.filter(({ lastDay }) => dayNumber(now) - lastDay <= REMEMBERED_DAYS);
  return findBlind(new LogShape(undefined, recent), rules, aliases);
}
