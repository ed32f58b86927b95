import { type Lease, LeaseLostError } from '../../adapters/store/lease';
import { type Clock, SECOND } from '../../lib/time';
import { LONGEST_RETRY_AFTER_MS } from '../../model/delivery';
import type { Destination, DestinationPolicy, Message, SendResult } from '../../model/message';
import type { DestinationState } from '../../model/stored/destination';
import { hasLapsed } from '../../model/timeouts';

const LONGEST_WAIT_MS = 15 * SECOND;
/** How long after the deadline a message that was begun in time may still leave. */
const LATEST_SEND_MS = 20 * SECOND;
const MAX_WAITS_PER_MESSAGE = 3;
const FAILURES_IN_AN_OUTAGE = 10;

/** Guards one destination during one run: its pace, its caps, and whether it is worth calling at all. */
export class RateLimiter {
  private failuresInARow = 0;

  constructor(
    private readonly destination: Destination,
    private readonly policy: DestinationPolicy,
    private readonly lease: Lease<DestinationState>,
    private readonly clock: Clock,
    private readonly deadline: number,
  ) {}

  /** False once time is up, or the service has told us to wait. */
  isOpen(): boolean {
    return this.clock.now() < this.deadline && this.clock.now() >= (this.lease.state.notBefore ?? 0);
  }

  /** Retries can then wait for the next run. First attempts cannot: it may be just those messages that it refuses. */
  seemsDown(): boolean {
    return this.failuresInARow >= FAILURES_IN_AN_OUTAGE;
  }

  /** Critical alerts have an allowance of their own, so that noise never holds them back. */
  hasRoom(critical: boolean): boolean {
    const { limits } = this.policy;
    if (!limits) return true;
    const used = this.counted().filter((each) => each.critical === critical).length;
    return used < (critical ? limits.criticalMessages : limits.messages);
  }

  /**
   * Counts the message before it goes, and as late as it could go, so that a crash cannot let more out than the cap.
   * A message that got no answer stays counted, since a slow service may still show it.
   */
  async sendCounted(message: Message, critical = false): Promise<SendResult> {
    if (!this.policy.limits) return this.send(message);
    const entry = { at: this.latestSendAt(), critical };
    this.lease.state.sent = [...this.counted(), entry];
    await this.lease.save();
    const outcome = await this.send(message);
    if (mayHaveArrived(outcome)) entry.at = this.clock.now();
    else this.lease.state.sent.pop();
    return outcome;
  }

  async send(message: Message): Promise<SendResult> {
    for (let waits = 0; ; waits++) {
      const outcome = await this.sendAtPace(message);
      this.failuresInARow = outcome.sent ? 0 : this.failuresInARow + 1;
      if (outcome.sent || outcome.retryAfterMs === undefined) return outcome;
      const waitMs = Math.min(outcome.retryAfterMs, LONGEST_RETRY_AFTER_MS);
      this.lease.state.notBefore = this.clock.now() + waitMs;
      if (waitMs > LONGEST_WAIT_MS || waits === MAX_WAITS_PER_MESSAGE || this.clock.now() + waitMs >= this.deadline)
        return outcome;
      await this.sleepUntil(this.lease.state.notBefore);
    }
  }

  latestSendAt(): number {
    return this.deadline + LATEST_SEND_MS;
  }

  private counted(): DestinationState['sent'] {
    const since = this.clock.now() - (this.policy.limits?.periodMs ?? 0);
    return this.lease.state.sent.filter(({ at }) => at >= since);
  }

  private async sendAtPace(message: Message): Promise<SendResult> {
    const { pace } = this.policy;
    const { state } = this.lease;
    if (pace) await this.sleepUntil(Math.min(state.recent?.at(-pace.messages) ?? 0, this.clock.now()) + pace.perMs);
    if (hasLapsed(this.latestSendAt(), this.clock.now()))
      throw new LeaseLostError('This run was held up past its time. The next one sends what is left.');
    const outcome = await this.destination.send(message);
    if (pace) state.recent = [...(state.recent ?? []), this.clock.now()].slice(-pace.messages);
    return outcome;
  }

  private async sleepUntil(at: number): Promise<void> {
    // A timer may fire a millisecond early.
    if (at > this.clock.now()) await this.clock.sleep(at - this.clock.now() + 2);
  }
}

export function mayHaveArrived(outcome: SendResult): boolean {
  return outcome.sent || outcome.unanswered === true;
}
