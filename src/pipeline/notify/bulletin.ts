import { type Failure, failed } from '../../model/delivery';
import type { Message, SendResult } from '../../model/message';
import type { Retry } from '../../model/stored/alert';
import { type DestinationRun, reportFailure } from './run';

/** A message that is about no one alert: a summary, a digest, or the notice of a silence. */
export interface Bulletin {
  /** Names the message in an error, such as `the digest`. */
  what: string;
  compose(): Promise<Message | Failure>;
  /** How the earlier attempts went. */
  retry: Partial<Retry> | undefined;
  /** Stores how this attempt went. `retry` is absent once the message is sent. */
  record(retry: Retry | undefined, outcome: SendResult): Promise<void>;
}

/** Makes one attempt. A summary has an allowance of its own; the others count towards the cap. */
export async function sendBulletin(destinationRun: DestinationRun, bulletin: Bulletin): Promise<void> {
  const { run, limiter, policy } = destinationRun;
  const message = await bulletin.compose();
  const outcome =
    'sent' in message
      ? message
      : await (message.kind === 'summary' ? limiter.send(message) : limiter.sendCounted(message));
  if (outcome.sent) run.sent++;
  else reportFailure(destinationRun, `${bulletin.what}: ${outcome.error}`);
  const retry = outcome.sent ? undefined : failed(bulletin.retry ?? {}, outcome, policy, run.clock.now());
  await bulletin.record(retry, outcome);
}
