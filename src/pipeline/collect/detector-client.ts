import type { Lease } from '../../adapters/store/lease';
import { StoreError } from '../../adapters/store/table';
import { ExplainedError, messageOf } from '../../lib/errors';
import { type Detect, type DetectRequest, type DetectResponse, UnknownOutcomeError } from '../../model/detect-request';
import type { AuditEvent, LogEntry } from '../../model/event';
import { bytesOf, cutToFit } from '../../model/sample';
import type { CollectorState } from '../../model/stored/collector';
import type { Timer } from '../../model/stored/detector';
import { liveFrom } from './cursors';

export const BATCH_EVENTS = 200;
/** A Lambda's request is limited to 6 MB. */
const [BATCH_BYTES, EVENT_BYTES] = [4_000_000, 5_900_000];

/** The detector's answer, or in `crash` the error with which this very request crashed it. */
export type Attempt = Partial<DetectResponse> & { crash?: string };

/** The detector's jobs, by name. A rule that threw during one is added to `faults`. */
export class DetectorClient {
  constructor(
    private readonly detect: Detect,
    private readonly lease: Lease<CollectorState>,
    private readonly faults: Set<string>,
  ) {}

  /** Runs the rules on these events. */
  evaluate(events: AuditEvent[]): Promise<Attempt> {
    return this.attempt({ events });
  }

  /** Runs the timers that are due by the watermark, the time before which no event is still expected. */
  runTimers(watermark: number, timers?: Timer[]): Promise<Attempt> {
    const { gaps, dismissedGaps = [] } = this.lease.state;
    const unread = [
      ...gaps.map(({ from, to }) => ({ from, to })),
      ...dismissedGaps.map(({ from, to }) => ({ from, to, dismissed: true })),
    ];
    return this.attempt({ events: [], completeUntil: watermark, timers, ...(unread.length > 0 && { gaps: unread }) });
  }

  /** Runs one timer that is no longer in the table. */
  runTimer(timer: Timer): Promise<Attempt> {
    return this.runTimers(timer.dueAt, [timer]);
  }

  /** Shows past events to the rules that keep a baseline, and raises nothing. */
  async seedBaseline(events: AuditEvent[]): Promise<void> {
    await this.call({ events, learnOnly: true, unfinished: true });
  }

  /** Says that they have now been shown all of this time. */
  async finishBaseline(backfilled: DetectRequest['backfilled']): Promise<void> {
    await this.call({ events: [], learnOnly: true, backfilled });
  }

  async raiseAccessLost(lastSuccessAt: number, message: string): Promise<void> {
    await this.call({ events: [], accessLost: { lastSuccessAt, message } });
  }

  async resolveAccessLost(lastSuccessAt: number): Promise<void> {
    await this.call({ events: [], accessRestored: { lastSuccessAt } });
  }

  private async attempt(request: DetectRequest): Promise<Attempt> {
    try {
      return await this.call(request);
    } catch (error) {
      if (error instanceof UnknownOutcomeError || error instanceof StoreError) throw error;
      // If an empty request fails too, the detector is broken and this request is not to blame.
      await this.ping();
      return { crash: messageOf(error) };
    }
  }

  private async ping(): Promise<void> {
    await this.call({ events: [] }).catch((error: unknown) => {
      if (error instanceof UnknownOutcomeError) throw error;
      throw new ExplainedError(`The detector fails even with no events (${messageOf(error)}). Read its log.`);
    });
  }

  private async call(request: DetectRequest): Promise<DetectResponse> {
    const [only, another] = request.events;
    const events = only && !another && isOversized(only) ? [cutToFit(only, EVENT_BYTES)] : request.events;
    const { state, until } = this.lease;
    const response = await this.detect({ ...request, events, liveFrom: liveFrom(state), leaseUntil: until });
    if (response.unavailable) throw new StoreError(response.unavailable);
    for (const { message } of response.failures) this.faults.add(message);
    return response;
  }
}

const sizes = new WeakMap<AuditEvent, number>();

/** Remembered, since measuring an event copies it. */
function sizeOf(event: AuditEvent): number {
  const size = sizes.get(event) ?? bytesOf(event);
  sizes.set(event, size);
  return size;
}

/** Too large for a request even alone, so the detector gets it with its long fields cut. */
export function isOversized(event: AuditEvent): boolean {
  return sizeOf(event) > EVENT_BYTES;
}

/** Splits events into what one request takes. A large event goes alone. */
export function* batchesOf(entries: LogEntry[]): Generator<LogEntry[]> {
  for (let done = 0; done < entries.length;) {
    const next = entries.slice(done, done + BATCH_EVENTS);
    let bytes = 0;
    const over = next.findIndex(({ event }) => (bytes += sizeOf(event)) > BATCH_BYTES);
    const batch = over < 0 ? next : next.slice(0, Math.max(1, over));
    yield batch;
    done += batch.length;
  }
}
