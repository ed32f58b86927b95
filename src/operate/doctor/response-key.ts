import { tryResponseKey } from '../../adapters/devin/archive-session';
import type { Store } from '../../adapters/store/store';
import type { Config } from '../../config/schema';
import { describeSecret, type Secrets } from '../../config/secrets';
import { type CheckResult, failure, ok, warning } from './result';

const SUBJECT = 'responseKey';

/** The key is used only during an incident, which is too late to find that it has expired. */
export async function checkResponseKey(
  { url, responseKey }: Config['devin'],
  secrets: Secrets,
): Promise<CheckResult[]> {
  if (!responseKey) return [];
  const trial = await tryResponseKey({ url, responseKey, secrets });
  if (trial.outcome === 'refused') return [failure(SUBJECT, `No session can be stopped. ${trial.answer}`)];
  if (trial.outcome !== 'accepted') return [warning(SUBJECT, `The key could not be tried. ${trial.answer}`)];
  const accepted = `Devin accepts the key in ${describeSecret(responseKey)}. Only stopping a session would prove its ManageOrgSessions.`;
  const narrow = `It can stop sessions only in ${trial.orgId}. For several organizations, use an enterprise service user.`;
  return [ok(SUBJECT, accepted), ...(trial.orgId ? [warning(SUBJECT, narrow)] : [])];
}

/** Keeps a failure on record for `status` and the alarms. If Devin could not be asked, the record stays as it is. */
export async function recordResponseKey([first]: CheckResult[], store: Store, cliTarget: string): Promise<void> {
  if (first?.result === 'warning') return;
  const again = `It is tried daily, and by \`devin-alerts doctor ${cliTarget}\`.`;
  await store.troubles.note('response-key', first?.result === 'failed' ? `${first.text} ${again}` : undefined);
}
