// The request that tells an outside monitor that alerting works.
import type { Config } from '../config/schema';
import { SecretError, type Secrets } from '../config/secrets';
import { isSafeUrl } from '../config/url';
import type { Log } from '../lib/log';
import type { Clock } from '../lib/time';
import { BEHIND_MS, STALE_MS } from '../model/health';
import type { PollResult } from '../pipeline/collect/collector';
import type { NotifyResult } from '../pipeline/notify/notifier';

interface HeartbeatDeps {
  config: Pick<Config, 'alarms'>;
  secrets: Secrets;
  log: Log;
}

/** A failure only gets a log line: the monitor at the other end notices the silence, which is its job. */
export async function sendHeartbeat({ config, secrets, log }: HeartbeatDeps): Promise<void> {
  const target = config.alarms.heartbeatUrl;
  if (!target) return;
  try {
    const url = typeof target === 'string' ? target : await secrets.read(target);
    if (!isSafeUrl(url)) throw new SecretError('alarms.heartbeatUrl must be an https URL.');
    const response = await fetch(url, { redirect: 'manual', signal: AbortSignal.timeout(3000) });
    await response.body?.cancel();
    if (!response.ok) log.warn(`The heartbeat URL answered ${response.status}. Check alarms.heartbeatUrl.`);
  } catch (error) {
    // Other errors may quote the URL, which is a secret.
    log.warn(
      error instanceof SecretError ? error.message : 'The heartbeat URL did not answer. Check alarms.heartbeatUrl.',
    );
  }
}

/**
 * The heartbeat of `watch`, where it stands in for a stack's four alarms. It follows a poll only if none of them would
 * be raised, so it waits for the notifier's first run.
 */
export class LocalHeartbeat {
  private poll?: PollResult;
  private outbox?: { undelivered: number; at: number };

  constructor(private readonly deps: HeartbeatDeps & { clock: Clock }) {}

  async afterPoll(result: PollResult): Promise<void> {
    this.poll = result;
    await this.beat();
  }

  /** A run that looked at only some alerts cannot say that none is undelivered. */
  async afterSend({ undelivered }: NotifyResult, onlySome = false): Promise<void> {
    if (!onlySome || undelivered > 0) this.outbox = { undelivered, at: this.deps.clock.now() };
    await this.beat();
  }

  private async beat(): Promise<void> {
    const { poll, outbox, deps } = this;
    if (!poll || !outbox || deps.clock.now() - outbox.at > STALE_MS) return;
    this.poll = undefined;
    if (!deps.config.alarms.heartbeatUrl || poll.outcome === 'failed' || poll.outcome === 'busy') return;
    if (poll.lagMs <= BEHIND_MS && poll.problems.length + outbox.undelivered === 0) await sendHeartbeat(deps);
    else deps.log.warn('No heartbeat is sent while something is wrong. `devin-alerts status` says what.');
  }
}
