import { policyOf } from '../../config/policies';
import type { DigestConfig } from '../../config/schema-routes';
import { Counts } from '../../lib/counts';
import { type Level, levelRank } from '../../lib/level';
import { messageOf } from '../../lib/errors';
import { DAY, iso } from '../../lib/time';
import { type Alert, messageId } from '../../model/alert';
import { type Failure, isStampedAhead } from '../../model/delivery';
import { UNKNOWN_ACTOR } from '../../model/event';
import type { Problem } from '../../model/health';
import { describeCaveat, describeProblem } from '../../model/health-text';
import { digestPeriod } from '../../model/local-time';
import { type ByPerson, type DigestMessage, type Lowered, RuleTotals } from '../../model/message';
import { RuleStats } from '../../model/rule-stats';
import type { DestinationState } from '../../model/stored/destination';
import { readHealth } from '../shared/health';
import { sendBulletin } from './bulletin';
import { type DestinationRun, halfTheTimeLeft, type Run } from './run';

const LOWERED = { rules: 6, peopleInRule: 3, people: 5 };

/** Whether the digest needs this destination's lease: it is owed, or a clock that ran ahead sent or tried one. */
export function isDigestDue({ config, clock }: Run, name: string, state: DestinationState | undefined): boolean {
  if (!config.digest?.to.includes(name)) return false;
  const now = clock.now();
  if (!state?.digest || isStampedAhead(state, now)) return true;
  if (digestPeriod(config.digest, now) <= state.digest.period) return state.digestRetry !== undefined;
  return now >= (state.digestRetry?.notBefore ?? 0);
}

/** Sends the digest when its time has come, even with nothing to tell: by arriving it shows that alerting is alive. */
export async function sendDigest(destinationRun: DestinationRun): Promise<void> {
  const { run, name, lease, limiter } = destinationRun;
  const { store, config, clock } = run;
  const { state } = lease;
  const now = clock.now();
  if (!config.digest?.to.includes(name)) return;
  const period = digestPeriod(config.digest, now);
  if (!state.digest || state.digest.at > now) {
    // The first poll comes before the notifier's first run, and its alerts belong in the first digest.
    const aPeriodAgo = now - (config.digest.every === 'day' ? DAY : 7 * DAY);
    const startAt = (await store.collector.peek())?.startAt ?? now;
    state.digest = { period, at: Math.min(now, Math.max(startAt, aPeriodAgo)) };
  }
  // A clock that ran ahead may have failed to send one that is not due yet.
  if (period <= state.digest.period) delete state.digestRetry;
  if (!run.hasWholeOutbox || !isDigestDue(run, name, state) || !limiter.isOpen() || !limiter.hasRoom(false)) return;

  // A digest that was switched off for months does not come back with all of them.
  const [schedule, since] = [config.digest, Math.max(state.digest.at, now - 31 * DAY)];
  await sendBulletin(destinationRun, {
    what: 'the digest',
    compose: () =>
      compose(destinationRun, schedule, period, since, now).catch(
        // A digest that cannot be put together backs off, as a refused digest does.
        (error: unknown): Failure => ({ sent: false, permanent: false, error: messageOf(error) }),
      ),
    retry: state.digestRetry,
    async record(retry) {
      state.digestRetry = retry;
      if (retry) return;
      state.digest = { period, at: now };
      await lease.save();
    },
  });
}

async function compose(
  destinationRun: DestinationRun,
  { every }: DigestConfig,
  period: string,
  since: number,
  until: number,
): Promise<DigestMessage> {
  const { run, name } = destinationRun;
  const { store, clock } = run;
  const totals = new RuleTotals();
  const lowered = new LoweredTotals();
  const stats = new RuleStats((to) => {
    const destination = run.config.destinations[to];
    return destination !== undefined && policyOf(destination).pages;
  });
  const readUntil = halfTheTimeLeft(run);
  let partial = false;
  for await (const stored of store.alerts.list({ since, until })) {
    if ((partial = clock.now() >= readUntil)) break;
    totals.add(stored.alert);
    stats.add(stored);
    lowered.add(stored.alert);
  }
  const { problems, caveats, collector } = await readHealth(run);
  const isThisOne = (problem: Problem): boolean =>
    problem.kind === 'message-failing' && problem.what === 'digest' && problem.destination === name;
  const installId = await store.installId();
  return {
    kind: 'digest',
    id: messageId(installId, name, period),
    installId,
    every,
    since: iso(since),
    until: iso(until),
    totals: totals.list(),
    ...(partial && { partial }),
    lastPollAt: collector?.lastSuccessAt === undefined ? undefined : iso(collector.lastSuccessAt),
    problems: problems.flatMap((problem) => (isThisOne(problem) ? [] : describeProblem(problem, run.cliTarget))),
    caveats: caveats.flatMap(describeCaveat),
    noisiest: stats.noisiest(),
    lowered: lowered.result(),
  };
}

/** Adds up the alerts that were lowered as routine, by rule and by who acted. */
class LoweredTotals {
  private readonly everyone = new Counts();
  private readonly rules = new Map<string, { title: string; level: Level; actors: Counts }>();

  add({ routine, rule, level, events }: Alert): void {
    if (!routine) return;
    const actor = events[0]?.actor ?? UNKNOWN_ACTOR;
    const total = this.rules.get(rule.name) ?? { title: rule.title, level, actors: new Counts() };
    this.rules.set(rule.name, total);
    total.actors.add(actor);
    this.everyone.add(actor);
  }

  result(): Lowered | undefined {
    const rules = [...this.rules.values()]
      .map(({ actors, ...rule }) => ({ ...rule, ...byPerson(actors, LOWERED.peopleInRule) }))
      .sort((a, b) => levelRank(b.level) - levelRank(a.level) || b.alerts - a.alerts);
    return rules.length > 0
      ? { ...byPerson(this.everyone, LOWERED.people), rules: rules.slice(0, LOWERED.rules) }
      : undefined;
  }
}

function byPerson(actors: Counts, named: number): ByPerson {
  return {
    alerts: [...actors.values()].reduce((sum, alerts) => sum + alerts, 0),
    people: actors.size,
    top: actors.top(named).map(([actor, alerts]) => ({ actor, alerts })),
  };
}
