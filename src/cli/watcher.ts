import { setTimeout as sleep } from 'node:timers/promises';
import { NotifierLoop } from '../adapters/local/notifier-loop';
import { messageOf } from '../lib/errors';
import { plural } from '../lib/text';
import { SECOND } from '../lib/time';
import type { Alert } from '../model/alert';
import type { Detect } from '../model/detect-request';
import type { StoredAlert } from '../model/stored/alert';
import { LocalHeartbeat } from '../operate/heartbeat';
import { collect, type PollResult } from '../pipeline/collect/collector';
import type { NotifyResult } from '../pipeline/notify/notifier';
import { collectorOf } from './install/install';
import { type LocalInstall, type LocalOptions, openLocal } from './install/local';
import type { StateOptions } from './options';
import { note } from './output';
import { printAlert } from './print/alert';
import { printEmail } from './print/email';
import { createProgress } from './progress';
import { TerminalLog } from './terminal-log';

/** A backlog is read in runs of this length, so that other commands get a turn at the collector's lease. */
const POLL_FOR_MS = 45 * SECOND;
const BUSY_WAIT_MS = 250;
const STOP_WAIT_MS = 5 * SECOND;

export interface WatcherOptions extends StateOptions {
  format: string;
  since?: number;
}

/** The three stages in one process, on a local state, and what they tell the terminal. */
export class Watcher {
  readonly totals = { events: 0, alerts: 0, sent: 0 };
  readonly log = new TerminalLog((line) => this.tell(line));
  install!: LocalInstall;
  private readonly progress = createProgress();
  private readonly unprinted = new Map<string, Alert>();
  private heartbeat!: LocalHeartbeat;
  private notifier?: NotifierLoop;
  private dropping?: Promise<void>;
  private pollStartedAt = 0;
  private stopped = false;

  private constructor(private readonly options: WatcherOptions) {}

  static async open(
    options: WatcherOptions,
    local: Pick<LocalOptions, 'loaded' | 'secrets' | 'target'> = {},
  ): Promise<Watcher> {
    const watcher = new Watcher(options);
    watcher.install = await openLocal(options, {
      ...local,
      create: true,
      log: watcher.log,
      onAlert: (stored) => watcher.noteAlert(stored),
      wake: async (alertIds) => watcher.notifier?.wake(alertIds),
      printEmail(email) {
        watcher.progress.clear();
        printEmail(email, options.format === 'json' ? process.stderr : process.stdout);
      },
    });
    const { secrets, clock, config } = watcher.install;
    watcher.heartbeat = new LocalHeartbeat({ config: await config(), secrets, clock, log: watcher.log });
    return watcher;
  }

  /** Polls until there is no more to read, or a poll fails. */
  async catchUp(): Promise<PollResult> {
    for (let waits = 0; ;) {
      const result = await this.install.state.run(() => this.poll());
      if (result.outcome === 'caught-up' || result.outcome === 'failed') return result;
      if (result.outcome === 'busy' && ++waits === 8)
        this.tell('Another process is polling this state. Waiting for it.');
      await sleep(BUSY_WAIT_MS);
    }
  }

  /** One attempt at all that is due. */
  async send(alertIds?: string[], onlyThese?: boolean): Promise<NotifyResult> {
    const result = await this.install.state.run(() => this.install.send(alertIds, onlyThese));
    this.totals.sent += result.sent;
    await this.heartbeat.afterSend(result, onlyThese);
    return result;
  }

  /** Call it once caught up: after a long pause, a window may still need an input that has expired. */
  async dropExpired(): Promise<void> {
    const { state } = this.install;
    const failed = (error: unknown): void =>
      this.log.warn(`What has expired could not be dropped: ${messageOf(error)}`);
    await (this.dropping ??= state
      .dropExpired()
      .catch(failed)
      .finally(() => (this.dropping = undefined)));
  }

  /** Polls, with the notifier beside it, until the signal. No failure ends it: the next poll or run tries again. */
  async run(everyMs: number, signal: AbortSignal): Promise<void> {
    const notifier = new NotifierLoop((alertIds, onlyThese) =>
      this.send(alertIds, onlyThese).catch((error) => this.report(error)),
    );
    this.notifier = notifier;
    this.install.state.onWake(() => notifier.wake());
    notifier.wake();

    // A poll may be dropped at any point. A send that is dropped may be repeated, so sends get a moment to finish.
    const aborted = new Promise((resolve) => signal.addEventListener('abort', resolve));
    await Promise.race([this.keepPolling(everyMs, signal), aborted]);
    await Promise.race([notifier.stop(), sleep(STOP_WAIT_MS, undefined, { ref: false })]);
  }

  async close(): Promise<void> {
    await this.printAlerts();
    this.stopped = true;
    await this.install.close();
  }

  private async keepPolling(everyMs: number, signal: AbortSignal): Promise<void> {
    let failure: string | undefined;
    while (!signal.aborted) {
      const nextAt = Date.now() + everyMs;
      const { error } = await this.catchUp().catch((thrown) => (this.report(thrown), { error: messageOf(thrown) }));
      if (!error && failure) {
        this.tell('Polling works again. What happened meanwhile has been read.');
        this.log.forget(failure);
      }
      failure = error;
      if (!error) void this.dropExpired();
      await sleep(Math.max(0, nextAt - Date.now()), undefined, { signal }).catch(() => {});
    }
  }

  private async poll(): Promise<PollResult> {
    const { install, totals } = this;
    const collector = await collectorOf(install, this.log);
    let read = totals.events;
    const detect: Detect = async (request) => {
      const response = await collector.detect(request);
      // A single pass prints each alert once, as it ends up.
      if (this.notifier) await this.printAlerts();
      if ((read += request.events.length) > totals.events + 1000) this.progress.update(`Read ${plural(read, 'event')}`);
      return response;
    };

    install.state.keepFor((await install.config()).aws.retentionDays);
    this.pollStartedAt = install.clock.now();
    const result = await collect(
      { ...collector, detect },
      { deadline: this.pollStartedAt + POLL_FOR_MS, since: this.options.since },
    );
    totals.events += result.events;
    if (result.outcome !== 'behind') await this.printAlerts();
    if (!result.error) result.problems.forEach((problem) => this.log.warn(problem));
    await this.heartbeat.afterPoll(result);
    return result;
  }

  /** An event that is read a second time leaves its alert unchanged, and that is not printed again. */
  private noteAlert({ alert, changedAt }: StoredAlert): void {
    if (changedAt >= this.pollStartedAt) this.unprinted.set(alert.id, alert);
  }

  private async printAlerts(): Promise<void> {
    const alerts = [...this.unprinted.values()].sort((a, b) => a.first_at.localeCompare(b.first_at));
    this.unprinted.clear();
    this.totals.alerts += alerts.length;
    this.progress.clear();
    if (alerts.length === 0) return;
    const config = await this.install.config();
    for (const alert of alerts)
      await printAlert(alert, this.options.format, config).catch((error) => this.reportOutput(error));
  }

  /** Printing can fail, as to a file on a full disk. That is no reason to stop sending. */
  reportOutput(error: unknown): void {
    this.log.error(`Cannot print (${messageOf(error)}). \`devin-alerts alerts list\` shows what is missed.`);
  }

  private tell(line: string): void {
    this.progress.clear();
    // Closing the state fails whatever was still under way.
    if (!this.stopped) note(line);
  }

  private report(error: unknown): undefined {
    this.log.error(messageOf(error));
  }
}
