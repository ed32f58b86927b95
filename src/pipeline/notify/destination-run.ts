import { ALERTS_PER_READ } from '../../adapters/store/alerts';
import type { Versioned } from '../../adapters/store/items';
import type { Lease } from '../../adapters/store/lease';
import { outboxEntry } from '../../adapters/store/outbox';
import { policyOf, REMOVED_POLICY } from '../../config/policies';
import { levelRank } from '../../lib/level';
import { SECOND } from '../../lib/time';
import { dueOf, isStampedAhead } from '../../model/delivery';
import type { Destination, DestinationPolicy } from '../../model/message';
import type { Due, OutboxEntry, StoredAlert } from '../../model/stored/alert';
import { type DestinationState, type Dismissal, DISMISSAL_JOB } from '../../model/stored/destination';
import type { StoredSilence } from '../../model/stored/silence';
import { deliver } from './deliver';
import { sendDigest } from './digest';
import { RateLimiter } from './rate-limiter';
import { contained, type DestinationRun, readOutboxInto, type Run } from './run';
import { sendNotices } from './silence-notices';
import { sendSummary, SummaryBuilder } from './summary';

/** Past its deadline a run may still finish one send and record it. */
const LEASE_MARGIN_MS = 40 * SECOND;
/**
 * Short, since a run that waits uses up the account's concurrency. A run that holds the lease for longer than
 * `OUTLASTS_WAITERS_MS` reads the outbox again, and so sends what the runs that gave up were woken for.
 */
const LEASE_WAITS_MS = [50, 100, 250, 500, 1000];
const OUTLASTS_WAITERS_MS = SECOND;
/** A long outbox is slow to read, so a run spends at most this share of its time on reading it again. */
const SHARE_FOR_LOOKING = 0.1;

const NO_LONGER_CONFIGURED: Destination = {
  send: async () => ({
    sent: false,
    permanent: true,
    error:
      'This destination is no longer in the config. Put it back, or give up its alerts with `devin-alerts redrive --dismiss`.',
  }),
};

/** Sends what is due to one destination. Its lease makes this run the only sender, so nothing goes out twice. */
export async function runDestination(run: Run, name: string): Promise<void> {
  const lease = await takeLease(run, name);
  if (!lease) return;
  try {
    const destinationRun = await openDestination(run, name, lease);
    const digest = (): Promise<void> => contained(destinationRun, () => sendDigest(destinationRun));
    // Ahead of the alerts, or a flood would leave it no room. Behind a critical one, and once it has failed.
    const isDigestLast = lease.state.digestRetry !== undefined || queueOf(destinationRun, new Set()).some(isUrgent);
    if (!isDigestLast) await digest();
    await contained(destinationRun, async () => sendSummary(destinationRun, await sendDue(destinationRun)));
    if (isDigestLast) await digest();
  } finally {
    await lease.release();
  }
}

async function takeLease({ store, clock, deadline }: Run, name: string): Promise<Lease<DestinationState> | undefined> {
  for (const waitMs of [0, ...LEASE_WAITS_MS]) {
    if (waitMs > 0) await clock.sleep(waitMs);
    const lease = await store.destination(name).acquire(deadline + LEASE_MARGIN_MS, () => ({ sent: [] }));
    if (lease) return lease;
  }
  return undefined;
}

async function openDestination(run: Run, name: string, lease: Lease<DestinationState>): Promise<DestinationRun> {
  const { store, clock, deadline } = run;
  correctTimes(lease.state, clock.now());
  run.states.set(name, lease.state);
  const destination = run.destinations.get(name);
  const policy = destination ? sharedPolicy(run, name) : REMOVED_POLICY;
  const dismissal = destination ? undefined : await store.jobs.get<Dismissal>(DISMISSAL_JOB);
  const dismissedAt = dismissal && !dismissal.kept.includes(name) ? dismissal.at : undefined;
  const limiter = new RateLimiter(destination ?? NO_LONGER_CONFIGURED, policy, lease, clock, deadline);
  const hadError = lease.state.error !== undefined;
  if (run.hasWholeOutbox) delete lease.state.error;
  return { run, name, policy, lease, limiter, dismissedAt, changed: new Set(), hadError };
}

/** Destinations that publish to one topic divide its pace between them. */
function sharedPolicy({ config: { destinations } }: Run, name: string): DestinationPolicy {
  const config = destinations[name]!;
  const policy = policyOf(config);
  if (config.type !== 'sns' || !policy.pace) return policy;
  const sharers = Object.values(destinations).filter(
    (each) => each.type === 'sns' && each.topicArn === config.topicArn,
  );
  return { ...policy, pace: { ...policy.pace, perMs: policy.pace.perMs * sharers.length } };
}

/** Nothing was sent later than now, whatever a crashed run assumed or a clock that ran ahead recorded. */
function correctTimes(state: DestinationState, now: number): void {
  for (const entry of state.sent) entry.at = Math.min(entry.at, now);
  state.lastSummaryAt &&= Math.min(state.lastSummaryAt, now);
  if (isStampedAhead(state, now)) {
    delete state.notBefore;
    for (const retry of [state.summaryRetry, state.digestRetry]) if (retry) retry.notBefore = now;
  }
  state.writtenAt = now;
}

interface Queued extends OutboxEntry {
  attempts: number;
  at: number;
}

const isUrgent = ({ level, due, attempts }: Queued): boolean =>
  level === 'critical' && attempts === 0 && due.some(({ followUp }) => !followUp);
const callsNobody = ({ due }: Queued): boolean => due.every(({ silent, followUp }) => silent && followUp);

/**
 * First attempts before retries, so that what keeps failing holds up nothing. Then a new critical alert first and changes
 * of status last. Then highest level, a parent before its parts, and oldest.
 */
const inSendingOrder = (a: Queued, b: Queued): number =>
  a.attempts - b.attempts ||
  Number(isUrgent(b)) - Number(isUrgent(a)) ||
  Number(callsNobody(a)) - Number(callsNobody(b)) ||
  levelRank(b.level) - levelRank(a.level) ||
  Number(b.correlates ?? 0) - Number(a.correlates ?? 0) ||
  Number(b.hasParts ?? 0) - Number(a.hasParts ?? 0) ||
  a.at - b.at;

function queueOf({ run, name }: DestinationRun, done: Set<string>): Queued[] {
  const now = run.clock.now();
  const least = (due: Due[], read: (each: Due) => number): number => Math.min(...due.map(read));
  return [...run.outbox.values()]
    .flatMap((entry) => {
      const due = entry.due.filter(({ destination, at }) => destination === name && at <= now);
      if (due.length === 0 || done.has(entry.id)) return [];
      return { ...entry, due, attempts: least(due, ({ attempts = 0 }) => attempts), at: least(due, ({ at }) => at) };
    })
    .sort(inSendingOrder);
}

/** What is due to one destination. It reads the outbox again as time passes, so that a new page need not wait its turn. */
class Queue {
  entries: Queued[] = [];
  private readonly taken: Set<string>;
  private nextLookAt: number;

  constructor(private readonly destinationRun: DestinationRun) {
    this.taken = new Set(destinationRun.lease.state.summary?.members.map(([id]) => id));
    this.nextLookAt = destinationRun.run.clock.now() + OUTLASTS_WAITERS_MS;
    this.takeDue();
  }

  /** True if anything new has come. Each alert is queued once in a run. */
  async lookAgain({ now = false } = {}): Promise<boolean> {
    const { run } = this.destinationRun;
    const startedAt = run.clock.now();
    if (!now && startedAt < this.nextLookAt) return false;
    await contained(this.destinationRun, () => readOutboxInto(run));
    const tookMs = run.clock.now() - startedAt;
    this.nextLookAt = run.clock.now() + Math.max(OUTLASTS_WAITERS_MS, tookMs / SHARE_FOR_LOOKING);
    return this.takeDue();
  }

  add(entries: Queued[]): void {
    this.entries = [...entries, ...this.entries].sort(inSendingOrder);
  }

  private takeDue(): boolean {
    const due = queueOf(this.destinationRun, this.taken);
    for (const { id } of due) this.taken.add(id);
    if (due.length > 0) this.add(due);
    return due.length > 0;
  }
}

/** Makes one attempt at all that is due, and at what falls due meanwhile. Returns what was over the cap. */
async function sendDue(destinationRun: DestinationRun): Promise<SummaryBuilder> {
  const { run, limiter } = destinationRun;
  const heldBack = new SummaryBuilder(destinationRun);
  const queue = new Queue(destinationRun);
  let lastLookAt = run.clock.now();
  while (queue.entries.length > 0 && limiter.isOpen()) {
    await sendBatch(destinationRun, queue, heldBack);
    if (queue.entries.length > 0) continue;
    const summaryNeedsAll = !run.hasWholeOutbox && heldBack.size > 0;
    if (!summaryNeedsAll && run.clock.now() - lastLookAt < OUTLASTS_WAITERS_MS) break;
    await queue.lookAgain({ now: true });
    lastLookAt = run.clock.now();
  }
  return heldBack;
}

/** Sends the next few in the queue, and stops early for a newcomer that may have to go first. */
async function sendBatch(destinationRun: DestinationRun, queue: Queue, heldBack: SummaryBuilder): Promise<void> {
  const { run, limiter, changed } = destinationRun;
  /** Decided by the index alone, so that a flood is not read again by every run while it waits for its summary. */
  const canGo = ({ kind, level, due, attempts }: Queued): boolean => {
    if (attempts > 0 && limiter.seemsDown()) return false;
    return due.some(({ silent }) => silent) || limiter.hasRoom(level === 'critical') || (!kind && heldBack.takesMore());
  };
  const batch: Queued[] = [];
  for (let entry; batch.length < ALERTS_PER_READ && (entry = queue.entries.shift());) {
    if (canGo(entry)) batch.push(entry);
    else if (!entry.kind) heldBack.unread++;
  }
  if (batch.length === 0) return;
  // The index is a hint. What counts is the item, read under our lease. If the batch cannot be read, each is tried alone.
  const [alerts, silences] = await Promise.all([
    run.store.alerts.getMany(batch.map(({ id }) => id)).catch(() => undefined),
    run.store.silences.active(),
  ]);
  for (const [index, { id, kind, attempts }] of batch.entries()) {
    if (!limiter.isOpen() || (attempts > 0 && limiter.seemsDown())) return;
    if (index > 0 && (await queue.lookAgain())) return queue.add(batch.slice(index));
    const work = async (): Promise<unknown> => {
      if (kind === 'silence') return sendNotices(destinationRun, id);
      const current = alerts && !changed.has(id) ? alerts : await run.store.alerts.getMany([id]);
      const known = current.find(({ value }) => value.alert.id === id);
      return known ? sendAlert(destinationRun, known, silences, heldBack) : run.outbox.delete(id);
    };
    await contained(destinationRun, work, kind ? undefined : id);
  }
}

/** An alert has several deliveries to one destination when it escalates there. */
async function sendAlert(
  destinationRun: DestinationRun,
  read: Versioned<StoredAlert>,
  silences: StoredSilence[],
  heldBack: SummaryBuilder,
): Promise<void> {
  const { run, name, limiter } = destinationRun;
  let known = await run.store.alerts.correctTimes(read);
  if (known) run.outbox.set(known.value.alert.id, outboxEntry(known.value));
  const steps = read.value.deliveries.filter(({ destination }) => destination === name).map(({ step }) => step);
  for (const step of steps.sort((a, b) => a - b)) {
    const delivery = known?.value.deliveries.find((each) => each.destination === name && each.step === step);
    if (!known || !delivery || !limiter.isOpen()) return;
    if ((dueOf(known.value, delivery)?.at ?? Infinity) > run.clock.now()) continue;
    const result = await deliver(destinationRun, known, delivery, silences);
    if (result === 'over-cap') heldBack.add(known, delivery);
    else known = result;
  }
}
