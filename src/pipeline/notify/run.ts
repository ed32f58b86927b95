import type { Versioned } from '../../adapters/store/items';
import { type Lease, LeaseLostError } from '../../adapters/store/lease';
import { outboxEntry } from '../../adapters/store/outbox';
import type { Config } from '../../config/schema';
import { messageOf } from '../../lib/errors';
import { truncate } from '../../lib/text';
import type { Log } from '../../lib/log';
import type { Alert } from '../../model/alert';
import type { Destination, DestinationPolicy } from '../../model/message';
import type { Delivery, Lookups, OutboxEntry, StoredAlert } from '../../model/stored/alert';
import type { DestinationState } from '../../model/stored/destination';
import type { HealthDeps } from '../shared/health';
import type { RateLimiter } from './rate-limiter';

const MAX_ERROR = 500;

export interface NotifierDeps extends HealthDeps {
  config: HealthDeps['config'] & Pick<Config, 'rules'>;
  log: Log;
  /** By name: one for each destination in the config. */
  destinations: Map<string, Destination>;
  lookUp?: (alert: Alert) => Promise<Lookups>;
  /** Ends the commands that a digest suggests, such as `--stack NAME`. */
  cliTarget?: string;
}

/** One run of the notifier, shared by all its destinations. */
export interface Run extends NotifierDeps {
  deadline: number;
  /** What is left to send, as far as this run knows. */
  outbox: Map<string, OutboxEntry>;
  /** False while the run knows only the alerts that it was woken for. */
  hasWholeOutbox?: boolean;
  /** Of the destinations that this run has looked at. */
  states: Map<string, DestinationState>;
  sent: number;
  /** One line for each thing that failed. */
  errors: string[];
  /** What the alarm must hear of at once: a message that could not be formatted, or an error that has come again. */
  faults: number;
}

/** One run's work on one destination, under that destination's lease. */
export interface DestinationRun {
  run: Run;
  name: string;
  policy: DestinationPolicy;
  lease: Lease<DestinationState>;
  limiter: RateLimiter;
  /** For a destination that is no longer in the config: the alerts raised before this were given up. */
  dismissedAt?: number;
  /** The parts that a parent has stood in for, and those parents. Copies read before that are stale. */
  changed: Set<string>;
  /** The run before met an error here. */
  hadError: boolean;
}

/** Adds what the index shows and this run does not know yet. What it has read or written itself is newer. */
export async function readOutboxInto(run: Run): Promise<void> {
  for (const entry of await run.store.alerts.outbox()) {
    const known = run.outbox.get(entry.id);
    if (!known || (entry.writtenAt ?? 0) > (known.writtenAt ?? 0)) run.outbox.set(entry.id, entry);
  }
  run.hasWholeOutbox = true;
}

/** When reading for a summary or a digest must stop, so that there is time to send it. */
export function halfTheTimeLeft({ clock, deadline }: Run): number {
  return (clock.now() + deadline) / 2;
}

export function reportFailure(
  { run, name }: Pick<DestinationRun, 'run' | 'name'>,
  error: string,
  alertId?: string,
): void {
  run.errors.push(`${name}: ${error}`);
  run.log.error(`${name}: ${error}`, { destination: name, alertId });
}

/** Does one piece of work, so that an error in it costs nothing else. That work stays due, and `status` names the error. */
export async function contained(
  destinationRun: DestinationRun,
  work: () => Promise<unknown>,
  alertId?: string,
): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (error instanceof LeaseLostError) throw error;
    reportFailure(destinationRun, messageOf(error), alertId);
    destinationRun.lease.state.error = truncate(
      `${messageOf(error)}${alertId ? ` (alert ${alertId})` : ''}`,
      MAX_ERROR,
    );
    if (destinationRun.hadError) destinationRun.run.faults++;
  }
}

/** Changes this destination's delivery on the alert as it now stands, which the detector or another destination's run may have changed. */
export async function changeDelivery(
  { run, name, lease }: DestinationRun,
  target: { id: string; step: number; known?: Versioned<StoredAlert> },
  change: (delivery: Delivery, stored: StoredAlert) => Delivery,
  changeAlert: (stored: StoredAlert) => StoredAlert = (stored) => stored,
): Promise<Versioned<StoredAlert> | undefined> {
  const isOurs = ({ destination, step }: Delivery): boolean => destination === name && step === target.step;
  const saved = await run.store.until(lease.until).alerts.update(
    target.id,
    (stored) =>
      stored &&
      changeAlert({
        ...stored,
        deliveries: stored.deliveries.map((each) => (isOurs(each) ? change(each, stored) : each)),
      }),
    target.known,
  );
  if (saved) run.outbox.set(target.id, outboxEntry(saved.value));
  return saved;
}
