import type { LinkSettings } from '../../adapters/action-link';
import type { Settings } from '../../adapters/aws/settings';
import { type Check, checkDestination, type DestinationContext } from '../../adapters/destinations';
import { inTime } from '../../adapters/destinations/integration';
import { topic } from '../../adapters/destinations/sns';
import type { Config } from '../../config/schema';
import { describeSecret, type Secrets } from '../../config/secrets';
import { messageOf } from '../../lib/errors';
import { type CheckResult, failure, ok, warning } from './result';

/** What can be known of each destination, and of who hears the alarms, without sending anything. */
export async function checkDestinations(
  destinations: Config['destinations'],
  context: DestinationContext,
  alarmTopic?: Settings['alarmTopic'],
): Promise<CheckResult[]> {
  const about = async (subject: string, checks: Promise<Check[]>): Promise<CheckResult[]> =>
    (await checks).map((check) => (check.ok ? ok : failure)(subject, check.text));
  const found = Object.entries(destinations).map(([name, config]) =>
    about(name, checkDestination(name, config, context)),
  );
  if (alarmTopic && alarmTopic.addresses.length > 0) {
    // Anyone else may hear the alarms too: they hold no alert and no link.
    const checks = inTime(context, topic(alarmTopic.arn, context, { expected: alarmTopic.addresses }).check);
    found.push(
      about(
        'alarms',
        checks.catch((error: unknown) => [{ ok: false, text: messageOf(error) }]),
      ),
    );
  }
  if (context.actionLinks) found.push(checkActionLinks(context.actionLinks, context.secrets));
  return (await Promise.all(found)).flat();
}

/** A message goes out without its link rather than not at all, so only this check tells that links are missing. */
async function checkActionLinks({ signingSecret, url }: LinkSettings, secrets: Secrets): Promise<CheckResult[]> {
  const subject = 'actionLinks';
  const refs = typeof url === 'object' ? [signingSecret, url] : [signingSecret];
  const reads = refs.map((ref) =>
    secrets.read(ref, { fresh: true }).then(
      () => ok(subject, `The value of ${describeSecret(ref)} is readable.`),
      (error: unknown) => failure(subject, `Messages have no link. ${messageOf(error)}`),
    ),
  );
  const noUrl = 'A stack has a URL of its own. Under `watch`, messages have no link until you set actionLinks.url.';
  return [...(await Promise.all(reads)), ...(url ? [] : [warning(subject, noUrl)])];
}
