import { asOf, outboxEntry } from '../../adapters/store/outbox';
import { policyOf } from '../../config/policies';
import { messageOf } from '../../lib/errors';
import { extent } from '../../lib/lists';
import { isUndelivered, retryDue } from '../../model/delivery';
import { EVERYONE } from '../../model/silence';
import type { Due } from '../../model/stored/alert';
import type { DestinationState } from '../../model/stored/destination';
import { runDestination } from './destination-run';
import { isDigestDue } from './digest';
import { type NotifierDeps, readOutboxInto, reportFailure, type Run } from './run';
import { addressAnnouncements } from './silence-notices';

export type { NotifierDeps } from './run';

export interface NotifyOptions {
  /** No send is begun after this. One that is under way may take a further 20 seconds. */
  deadline: number;
  /** From a wake: alerts that the index may not show yet. */
  alertIds?: string[];
  /** Leave all else to the next tick. A burst wakes us for every page, and each wake must not read its whole backlog. */
  onlyThese?: boolean;
}

export interface NotifyResult {
  sent: number;
  /** What failed in this run, each once. */
  errors: string[];
  /** Deliveries that are failing for good or are long overdue. This is what the alarm watches. */
  undelivered: number;
  /** Deliveries that are due and have not been tried: held by a cap, a `Retry-After` or the deadline. */
  waiting: number;
  /** When the next delivery falls due. */
  nextDueAt?: number;
}

/** One run of the outbox: an attempt at all that is due. Destinations are served side by side, so none waits for another. */
export async function notify(deps: NotifierDeps, options: NotifyOptions): Promise<NotifyResult> {
  const { store, clock, config } = deps;
  const { deadline, alertIds = [], onlyThese } = options;
  const run: Run = { ...deps, deadline, outbox: new Map(), states: new Map(), sent: 0, errors: [], faults: 0 };
  if (!onlyThese) await readOutboxInto(run);
  for await (const stored of store.alerts.each(alertIds))
    run.outbox.set(stored.alert.id, asOf(clock.now(), outboxEntry(stored)));
  await addressAnnouncements(run);

  const names = new Set(allDue(run).flatMap(({ at, destination }) => (at <= clock.now() ? destination : [])));
  names.delete(EVERYONE);
  for (const name of onlyThese ? [] : (config.digest?.to ?? [])) {
    // If this cannot be read the digest counts as due, and the destination's own run reports the error.
    const state = await store
      .destination(name)
      .peek()
      .catch(() => undefined);
    if (state) run.states.set(name, state);
    if (isDigestDue(run, name, state)) names.add(name);
  }
  await Promise.all(
    [...names].map((name) =>
      runDestination(run, name).catch((error: unknown) => reportFailure({ run, name }, messageOf(error))),
    ),
  );
  return resultOf(run);
}

const allDue = ({ outbox }: Run): Due[] => [...outbox.values()].flatMap(({ due }) => due);

function resultOf(run: Run): NotifyResult {
  const { config, clock } = run;
  const now = clock.now();
  const failing = ([name, { summaryRetry, digestRetry }]: [string, DestinationState]): Due[] =>
    [summaryRetry, config.digest?.to.includes(name) && digestRetry].flatMap((retry) =>
      retry ? retryDue(name, retry) : [],
    );
  const left = [...allDue(run), ...[...run.states].flatMap(failing)];
  const later = left.filter(({ at }) => at > now);
  const periodOf = ({ destination }: Due): number | undefined =>
    run.destinations.has(destination) ? policyOf(config.destinations[destination]!).limits?.periodMs : undefined;
  return {
    sent: run.sent,
    errors: [...new Set(run.errors)],
    undelivered: left.filter((due) => isUndelivered(due, now, periodOf(due))).length + run.faults,
    waiting: left.filter(({ at, failingSince }) => at <= now && failingSince === undefined).length,
    nextDueAt: later.length > 0 ? extent(later, ({ at }) => at)[0] : undefined,
  };
}
