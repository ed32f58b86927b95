import type { Copy } from '../../adapters/store/page-copies';
import { messageOf } from '../../lib/errors';
import { truncate } from '../../lib/text';
import { formatDuration, MINUTE, SECOND } from '../../lib/time';
import type { BadRecord, LogEntry } from '../../model/event';
import type { Page } from '../../model/stored/collector';
import { isOver } from '../../model/timeouts';
import type { Retried, RunContext } from './context';

/** A slow write of a new page delays alerts. A write from the backlog delays nothing, so it gets six times as long. */
const [TIMEOUT_MS, BACKLOG_PATIENCE] = [5 * SECOND, 6];
/** An archive that hangs is left alone for ten times as long as we waited for it. */
const BACKOFF = 10;
const LONGEST_BACKOFF_MS = 5 * MINUTE;

/** One run's writes to the archive. A page that it does not take at once waits in the table until it does. */
export class Archiver {
  private hasFailed = false;

  constructor(private readonly context: RunContext) {}

  async archive(entries: LogEntry[], bad: BadRecord[]): Promise<void> {
    const { deps, lease, copies, api } = this.context;
    if (!deps.archive) return;
    const page = { api, entries, bad };
    const isWorthTrying = !this.hasFailed && lease.state.archiveFailure?.retryAt === undefined;
    if (isWorthTrying && (await this.write(page, 1))) return;
    await copies.keep('unarchived', page);
  }

  /** Writes the pages that wait, or drops them if the archive is now off. False if time ran out. */
  async catchUp(): Promise<boolean> {
    const { context } = this;
    const { state } = context.lease;
    if (!state.archiveFailure) return true;
    const { retryAt = 0, refused } = state.archiveFailure;
    if (context.deps.archive && !isOver(retryAt, context.deps.clock.now(), LONGEST_BACKOFF_MS)) return true;

    const retry = async (copy: Copy): Promise<Retried> => {
      if (await this.write(copy, BACKLOG_PATIENCE)) return 'done';
      if (state.archiveFailure) state.archiveFailure.refused = copy.name;
      return 'failed';
    };
    // Starting after the page that was last refused keeps a page that is always refused from holding up the rest.
    for (const after of refused ? [refused, undefined] : [undefined]) {
      if (!(await context.retryParked('unarchived', retry, after))) return context.inTime();
    }
    delete state.archiveFailure;
    // Else a later page of this run would be copied, with nothing in the state to say so.
    this.hasFailed = false;
    return true;
  }

  private async write({ entries, bad = [] }: Page, patience: number): Promise<boolean> {
    const { archive, archiveTimeoutMs = TIMEOUT_MS, clock } = this.context.deps;
    const timeoutMs = patience * archiveTimeoutMs;
    const tooSlow = new Error(`It did not answer within ${formatDuration(timeoutMs)}`);
    const startedAt = clock.now();
    let timer: NodeJS.Timeout | undefined;
    try {
      // A write that lands after all is harmless: the same page gets the same key.
      await Promise.race([
        archive?.(entries, bad),
        new Promise((_, reject) => (timer = setTimeout(() => reject(tooSlow), timeoutMs))),
      ]);
    } catch (error) {
      const waitedMs = error === tooSlow ? patience * TIMEOUT_MS : clock.now() - startedAt;
      await this.noteFailure(error, waitedMs);
      return false;
    } finally {
      clearTimeout(timer);
    }
    // Compressing a page blocks the timer, so a slow write may get here unnoticed.
    if (clock.now() - startedAt > patience * TIMEOUT_MS) await this.noteFailure(tooSlow, 0);
    return true;
  }

  private async noteFailure(error: unknown, waitedMs: number): Promise<void> {
    const { deps, lease } = this.context;
    const before = lease.state.archiveFailure;
    const now = deps.clock.now();
    this.hasFailed = true;
    lease.state.archiveFailure = {
      since: now,
      ...before,
      message: truncate(messageOf(error), 300),
      retryAt: waitedMs < TIMEOUT_MS ? undefined : now + Math.min(BACKOFF * waitedMs, LONGEST_BACKOFF_MS),
    };
    // Saved before any page is copied: polls look for copies only while the state says that there are some.
    if (!before) await lease.save();
  }
}
