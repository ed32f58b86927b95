import type { Config } from '../config/schema';
import { mapConcurrently } from '../lib/concurrency';
import { SECOND } from '../lib/time';
import { dueOf, givenUp } from '../model/delivery';
import type { Delivery, Retry, StoredAlert } from '../model/stored/alert';
import { type DestinationState, type Dismissal, DISMISSAL_JOB } from '../model/stored/destination';
import type { OnCallDeps } from '../pipeline/shared/alert-changes';

/** Makes every failed message due now. With `dismiss` it gives up the destinations that are no longer in the config. */
export async function retryDeliveries(
  deps: OnCallDeps,
  { destinations }: Config,
  dismiss: boolean,
  done: Redriven,
): Promise<void> {
  const { store, clock } = deps;
  const kept = Object.keys(destinations);
  const isGivenUp = (name: string): boolean => dismiss && !kept.includes(name);
  // For the alerts that owe nothing now, and would once they grew or were resolved.
  if (dismiss) await store.jobs.put(DISMISSAL_JOB, { at: clock.now(), kept } satisfies Dismissal);

  const retried = <T extends Retry>(each: T): T => (each.failure ? { ...each, notBefore: clock.now() } : each);
  const change = (stored: StoredAlert, delivery: Delivery): Delivery => {
    if (!dueOf(stored, delivery)) return delivery;
    return isGivenUp(delivery.destination) ? givenUp(delivery, stored.alert, clock.now()) : retried(delivery);
  };
  const outbox = await store.alerts.outbox();
  await mapConcurrently(outbox, async ({ id, kind, due }) => {
    const failing = due.filter(({ failingSince }) => failingSince !== undefined);
    if (kind === 'silence') {
      if (failing.length > 0)
        await store.silences.update(id, (silence) => silence && { ...silence, notices: silence.notices?.map(retried) });
      return;
    }
    const dropped = due.filter(({ destination }) => isGivenUp(destination));
    if (dropped.length + failing.length === 0) return;
    await store.alerts.update(
      id,
      (stored) => stored && { ...stored, deliveries: stored.deliveries.map((each) => change(stored, each)) },
    );
    done.dismissed.deliveries += dropped.length;
    if (failing.some((each) => !dropped.includes(each))) done.alertIds.push(id);
  });
  const names = [...outbox.flatMap(({ due }) => due.map(({ destination }) => destination)), ...kept];
  for (const name of new Set(names)) await releaseHold(deps, name, isGivenUp(name));
}

/** Ends a destination's waits, and drops the unsent summary of one that is given up. */
async function releaseHold({ store, clock }: OnCallDeps, name: string, isGivenUp: boolean): Promise<void> {
  const waitsOf = (state?: DestinationState): { notBefore?: number }[] =>
    [state, state?.summaryRetry, state?.digestRetry].flatMap((each) =>
      each && (each.notBefore ?? 0) > clock.now() ? each : [],
    );
  const isHeld = (state?: DestinationState): boolean =>
    waitsOf(state).length > 0 || (isGivenUp && state?.summary !== undefined);
  const destination = store.destination(name);
  // A run that has the lease soon leaves a destination that is on hold.
  for (let tries = 0; tries < 20 && isHeld(await destination.peek()); tries++) {
    const lease = await destination.acquire(clock.now() + 10 * SECOND, () => ({ sent: [] }));
    if (!lease) {
      await clock.sleep(SECOND);
      continue;
    }
    for (const wait of waitsOf(lease.state)) wait.notBefore = 0;
    if (isGivenUp) delete lease.state.summary;
    await lease.release();
  }
}

/** What a redrive did. */
export interface Redriven {
  /** Kept events that the rules have now evaluated. */
  evaluated: number;
  /** The alerts whose failed deliveries are due again. */
  alertIds: string[];
  dismissed: { troubles: number; gaps: number; deliveries: number };
  /** What is still wrong. */
  problems: string[];
}
