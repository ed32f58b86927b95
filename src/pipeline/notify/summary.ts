import type { Versioned } from '../../adapters/store/items';
import { mapConcurrently } from '../../lib/concurrency';
import { iso } from '../../lib/time';
import { messageId } from '../../model/alert';
import { asItStands, summarized } from '../../model/delivery';
import { RuleTotals, type SummaryMessage } from '../../model/message';
import type { Delivery, StoredAlert } from '../../model/stored/alert';
import type { DestinationState } from '../../model/stored/destination';
import { sendBulletin } from './bulletin';
import { send } from './deliver';
import { mayHaveArrived } from './rate-limiter';
import { changeDelivery, type DestinationRun, halfTheTimeLeft } from './run';

/** Their ids must fit in one item. The rest go in the next summary. */
const MAX_MEMBERS = 5000;
const MAX_REPEATS = 3;

type Summary = NonNullable<DestinationState['summary']>;

/** A summary, or a repeat of one, goes at most once in half the cap's period. */
function maySendSummary({ run, lease: { state }, policy }: DestinationRun): boolean {
  const nextAt = (state.lastSummaryAt ?? -Infinity) + (policy.limits?.periodMs ?? 0) / 2;
  return run.clock.now() >= Math.max(nextAt, state.summaryRetry?.notBefore ?? 0);
}

/** The alerts that a cap held back in this run. */
export class SummaryBuilder {
  /** Held back too, but not read: they wait for a later summary. */
  unread = 0;
  first?: { known: Versioned<StoredAlert>; delivery: Delivery };
  private readonly members: Summary['members'] = [];
  /** A reopened alert escalates again, and under the first summary's id a pager would take that for a repeat. */
  private readonly revisions: number[] = [];
  private readonly totals = new RuleTotals();
  private readonly mention = new Set<string>();
  private since = Infinity;
  private readUntil = Infinity;

  constructor(private readonly destinationRun: DestinationRun) {}

  get size(): number {
    return this.members.length;
  }

  takesMore(): boolean {
    const { run, lease } = this.destinationRun;
    const hasRoom = this.size < MAX_MEMBERS && run.clock.now() < this.readUntil;
    return hasRoom && !lease.state.summary && maySendSummary(this.destinationRun);
  }

  add(known: Versioned<StoredAlert>, delivery: Delivery): void {
    const [{ alert, raisedAt, revision }, { step, mention }] = [known.value, delivery];
    if (!this.takesMore()) return void this.unread++;
    // However many there are to read, time must be left to send the summary.
    if (this.size === 0) this.readUntil = halfTheTimeLeft(this.destinationRun.run);
    this.first ??= { known, delivery };
    // Its escalation may be held back too, and comes right after it.
    if (this.members.at(-1)?.[0] !== alert.id) this.totals.add(alert);
    this.members.push([alert.id, step, alert.count]);
    if (revision) this.revisions.push(revision);
    mention.forEach((each) => this.mention.add(each));
    this.since = Math.min(this.since, raisedAt);
  }

  compose(installId: string): Summary {
    const message: SummaryMessage = {
      kind: 'summary',
      id: messageId(installId, this.destinationRun.name, this.members, ...this.revisions),
      installId,
      totals: this.totals.list(),
      since: iso(this.since),
      mention: [...this.mention],
      ...(this.unread > 0 && { waiting: this.unread }),
    };
    return { message, members: this.members, sent: false };
  }
}

/** Sends the stored summary, or else one of what this run held back, and marks its members. It carries on after a crash. */
export async function sendSummary(destinationRun: DestinationRun, heldBack: SummaryBuilder): Promise<void> {
  const { run, lease, limiter } = destinationRun;
  const stored = lease.state.summary;
  if (!stored && heldBack.size === 0) {
    if (heldBack.unread === 0 && run.hasWholeOutbox) delete lease.state.summaryRetry;
    return;
  }
  if (!stored?.sent && !(limiter.isOpen() && maySendSummary(destinationRun))) return;
  if (!stored && heldBack.first && heldBack.size + heldBack.unread === 1)
    return sendAlone(destinationRun, heldBack.first);
  const summary = stored ?? heldBack.compose(await run.store.installId());
  if (!summary.sent) await sendTotals(destinationRun, summary);
  if (summary.sent) await markMembers(destinationRun, summary);
}

/** A lone alert says more than its summary would, so the alert takes the summary's place. */
async function sendAlone(
  destinationRun: DestinationRun,
  { known, delivery }: NonNullable<SummaryBuilder['first']>,
): Promise<void> {
  const { run, lease, limiter, changed } = destinationRun;
  // The cap found room later in this run, and the alert went with a part or a parent.
  if (changed.has(known.value.alert.id)) return;
  lease.state.lastSummaryAt = limiter.latestSendAt();
  await lease.save();
  await send(destinationRun, known, delivery, await run.store.silences.active(), { counted: false });
  lease.state.lastSummaryAt = run.clock.now();
}

function sendTotals(destinationRun: DestinationRun, summary: Summary): Promise<void> {
  const { run, name, lease, limiter } = destinationRun;
  const { state } = lease;
  const before = { summary: state.summary, lastSummaryAt: state.lastSummaryAt };
  return sendBulletin(destinationRun, {
    what: 'the summary',
    async compose() {
      Object.assign(state, { summary, lastSummaryAt: limiter.latestSendAt() });
      await lease.save();
      return summary.message;
    },
    retry: state.summaryRetry,
    async record(retry, outcome) {
      state.summaryRetry = retry;
      // A new summary that is surely refused is given up, so that its members can go alone, or in another.
      Object.assign(state, mayHaveArrived(outcome) ? { lastSummaryAt: run.clock.now() } : before);
      // A summary that may have arrived earlier is repeated as it is, but not for ever: its members must get their own chance.
      if (!mayHaveArrived(outcome) && (retry?.failure?.attempts ?? 0) >= MAX_REPEATS) delete state.summary;
      if (retry) return;
      run.log.info('Sent a summary', { destination: name, alertIds: summary.members.slice(0, 100).map(([id]) => id) });
      summary.sent = true;
      await lease.save();
    },
  });
}

async function markMembers(destinationRun: DestinationRun, summary: Summary): Promise<void> {
  const { run, lease, policy } = destinationRun;
  const notBefore = run.clock.now() + (policy.limits?.updateAfterMs ?? 0);
  const marked = await mapConcurrently(summary.members, async ([id, step, count]) => {
    if (run.clock.now() >= run.deadline) return false;
    await changeDelivery(destinationRun, { id, step }, (delivery, stored) =>
      summarized(delivery, { ...asItStands(stored), count }, run.clock.now(), notBefore),
    );
    return true;
  });
  summary.members = summary.members.filter((_, index) => !marked[index]);
  if (summary.members.length === 0) delete lease.state.summary;
}
