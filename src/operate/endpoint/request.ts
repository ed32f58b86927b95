import type { Config } from '../../config/schema';
import type { SecretRef } from '../../config/schema-values';
import type { Secrets } from '../../config/secrets';
import { messageOf } from '../../lib/errors';
import type { Log } from '../../lib/log';
import { waitAtMost } from '../../lib/patience';
import { MINUTE } from '../../lib/time';
import type { OnCallDeps } from '../../pipeline/shared/alert-changes';
import type { StopRequest } from '../stop-session';

/** Slack waits 3 seconds for an answer, cold start included. No call that the answer can do without gets more than this. */
export const SIDE_CALL_MS = 700;

export interface EndpointRequest {
  method: string;
  /** With no query. */
  path: string;
  headers: Record<string, string | string[] | undefined>;
  /** Exactly as it was sent, with any base64 of the transport undone. */
  rawBody: string;
}

export interface EndpointResponse {
  status: number;
  body: string;
  headers: Record<string, string>;
}

export interface EndpointDeps extends OnCallDeps {
  config: Config;
  secrets: Secrets;
  log: Log;
  /** Ends each command that we suggest, such as `--stack NAME`. */
  cliTarget?: string;
  /** Wakes the notifier, which updates the messages. */
  wake(alertIds: string[]): Promise<unknown>;
  /** Hands the request to whatever holds the response key, and does not wait for Devin. Absent with no such key. */
  startStopping?: (request: StopRequest) => Promise<void>;
}

export function plainText(status: number, body = ''): EndpointResponse {
  return { status, body, headers: { 'content-type': 'text/plain' } };
}

/** If the wake is lost or late, the notifier's next tick finds the change. */
export async function wakeBriefly(alertIds: string[], deps: EndpointDeps): Promise<void> {
  const warn = (error: unknown): void => deps.log.warn(`Cannot wake the notifier: ${messageOf(error)}`);
  await waitAtMost(SIDE_CALL_MS, deps.wake(alertIds).catch(warn));
}

const lastRefresh = new WeakMap<Secrets, number>();

/**
 * The candidates whose secret made a signature. If none did, a secret may have been rotated, so they are read afresh:
 * at most once a minute, since anyone can send a forgery and each read costs money.
 */
export async function signers<Candidate extends { signingSecret: SecretRef }>(
  candidates: Candidate[],
  isSignedWith: (secret: string) => boolean,
  { secrets, clock }: EndpointDeps,
): Promise<Candidate[]> {
  const unread: unknown[] = [];
  async function matching(fresh: boolean): Promise<Candidate[]> {
    const values = await Promise.all(
      candidates.map(({ signingSecret }) =>
        secrets.read(signingSecret, { fresh }).catch((error: unknown) => void unread.push(error)),
      ),
    );
    return candidates.filter((_, index) => values[index] !== undefined && isSignedWith(values[index]));
  }

  let found = await matching(false);
  if (found.length === 0 && clock.now() - (lastRefresh.get(secrets) ?? -Infinity) >= MINUTE) {
    lastRefresh.set(secrets, clock.now());
    found = await matching(true);
  }
  // One app's missing secret does not stop another's buttons, but it must not pass for a forgery.
  if (found.length === 0 && unread.length > 0) throw unread[0];
  return found;
}
