import type { Bucket } from '../adapters/archive/bucket';
import { recordPeriods } from '../adapters/archive/periods';
import { readArchive } from '../adapters/archive/read';
import type { Config } from '../config/schema';
import type { AuditEvent } from '../model/event';
import { gapProblems } from '../model/health';
import { describeProblem } from '../model/health-text';
import type { Trouble } from '../model/stored/collector';
import type { RunContext, RunDeps } from '../pipeline/collect/context';
import { withCollectorLease } from '../pipeline/collect/exclusive';
import { dismissGaps, hurryGaps } from '../pipeline/collect/gaps';
import { recordProblems } from '../pipeline/collect/health';
import { type Redriven, retryDeliveries } from './redrive-deliveries';

export interface RedriveDeps extends RunDeps {
  /** Where to look for the whole of an event that an earlier release kept only in part. */
  bucket?: Bucket;
}

/** Tries again all that was set aside, and with `dismiss` gives up what that does not fix. The caller then sends. */
export async function redrive(deps: RedriveDeps, config: Config, dismiss: boolean): Promise<Redriven> {
  const done: Redriven = {
    evaluated: 0,
    alertIds: [],
    dismissed: { troubles: 0, gaps: 0, deliveries: 0 },
    problems: [],
  };
  await retryTroubles(deps, config, dismiss, done);
  await settleCollector(deps, config, dismiss, done);
  await retryDeliveries(deps, config, dismiss, done);
  return done;
}

async function retryTroubles(deps: RedriveDeps, config: Config, dismiss: boolean, done: Redriven): Promise<void> {
  const { troubles } = deps.store;
  for await (const trouble of troubles.list()) {
    const { event, closing: timer, kind } = trouble;
    let problem: string | undefined = trouble.message;
    if (event ?? timer) {
      problem = await withCollectorLease(deps, config.devin.api, (context) => retry(deps, context, trouble));
    }
    if (problem === undefined) {
      await troubles.remove(trouble.id);
      done.evaluated++;
    } else if (dismiss && kind !== 'note') {
      await troubles.dismiss(trouble);
      done.dismissed.troubles++;
    } else {
      done.problems.push(problem);
    }
  }
}

/** Why it still cannot be evaluated, if it cannot. */
async function retry(deps: RedriveDeps, context: RunContext, trouble: Trouble): Promise<string | undefined> {
  const { event: kept, closing: timer } = trouble;
  if (!kept) {
    const { crash } = timer ? await context.detector.runTimer(timer) : {};
    return crash && `A window of the rule ${timer?.ruleId} still crashes the detector (${crash}).`;
  }
  const id = kept.audit_log_id;
  const whole = (await deps.store.troubles.wholeEvent(trouble)) ?? (await findArchived(deps, kept));
  const { crash, failures } = await context.detector.evaluate([whole ?? kept]);
  if (crash !== undefined) return `The event ${id} still crashes the detector (${crash}).`;
  if (failures?.[0] ?? whole) return failures?.[0]?.message;
  return `The event ${id} was evaluated without its prompt or its longest fields, since neither the table nor the archive has them. Look at it in Devin.`;
}

async function findArchived({ bucket }: RedriveDeps, kept: AuditEvent): Promise<AuditEvent | undefined> {
  if (!bucket) return undefined;
  const since = Date.parse(kept.created_at);
  const where = ({ audit_log_id }: AuditEvent): boolean => audit_log_id === kept.audit_log_id;
  for await (const [found] of readArchive(bucket, { since, until: since + 1, where, onDamage: () => {} })) {
    if (found) return found.event;
  }
  return undefined;
}

/** Ends the collector's backoffs, gives up the gaps if asked, and brings its list of problems up to date. */
async function settleCollector(deps: RunDeps, config: Config, dismiss: boolean, done: Redriven): Promise<void> {
  const { store } = deps;
  const before = await store.collector.peek();
  if (!before) return;
  if (!dismiss) done.problems.push(...gapProblems(before).map((each) => describeProblem(each)));
  if (done.evaluated + done.dismissed.troubles + before.gaps.length === 0 && !before.archiveFailure) return;
  await withCollectorLease(deps, config.devin.api, async (_, state) => {
    if (dismiss) {
      // Kept, so that a report never calls that time read whole.
      for (const gap of state.gaps) await recordPeriods(store, 'dismissed', gap, [gap]);
      done.dismissed.gaps = dismissGaps(state);
    }
    hurryGaps(state);
    delete state.deaths;
    delete state.archiveFailure?.retryAt;
    await recordProblems(deps, state, config.alarms.silentLogAfter, true);
  });
}
