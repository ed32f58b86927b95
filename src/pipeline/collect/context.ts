import type { Lease } from '../../adapters/store/lease';
import type { Copy, PageCopyStore } from '../../adapters/store/page-copies';
import type { Store } from '../../adapters/store/store';
import type { Log } from '../../lib/log';
import type { Clock } from '../../lib/time';
import type { Detect } from '../../model/detect-request';
import type { BadRecord, LogEntry } from '../../model/event';
import type { CollectorState, Queue } from '../../model/stored/collector';
import { DetectorClient } from './detector-client';

/** However fast Devin and the detector answer, a run ends after so many pages and calls. */
const MAX_STEPS = 2000;

/** How the retry of a copy ended. `partly`: time ran out, and what is left of the copy has been parked anew. */
export type Retried = 'done' | 'partly' | 'failed';

export interface RunDeps {
  store: Store;
  detect: Detect;
  /** Changes whenever the detector's rules or config do. */
  ruleSet: string;
  /** Absent when the archive is off. */
  archive?: (entries: LogEntry[], bad: BadRecord[]) => Promise<void>;
  /** How long a page waits for the archive. */
  archiveTimeoutMs?: number;
  clock: Clock;
  log: Log;
}

/** What all work under the collector's lease shares, whether it is a poll or a command such as `redrive`. */
export class RunContext {
  /** What went wrong without stopping the run. */
  readonly faults = new Set<string>();
  readonly detector: DetectorClient;
  /** Takes no write once the lease has ended, so a suspended run cannot leave a copy that the state does not know of. */
  readonly copies: PageCopyStore;
  private steps = 0;

  constructor(
    readonly deps: RunDeps,
    readonly lease: Lease<CollectorState>,
    readonly api: string,
    private readonly deadline: number,
  ) {
    this.detector = new DetectorClient(deps.detect, lease, this.faults);
    this.copies = deps.store.until(lease.until).copies;
  }

  /** Whether the run may begin another step. Each call counts as one. */
  inTime(): boolean {
    return this.deps.clock.now() < this.deadline && this.steps++ < MAX_STEPS;
  }

  /**
   * The loop over parked work: each copy in the queue, oldest first, is retried and then dropped. False if some are
   * left, because time ran out or a retry failed.
   */
  async retryParked(queue: Queue, retry: (copy: Copy) => Promise<Retried>, after?: string): Promise<boolean> {
    for await (const copy of this.copies.list(queue, after)) {
      const outcome = this.inTime() ? await retry(copy) : 'failed';
      if (outcome !== 'failed') await this.copies.drop(copy.keys);
      if (outcome !== 'done') return false;
    }
    return true;
  }
}
