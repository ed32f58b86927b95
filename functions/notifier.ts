import { type ControlRequest, isControlRequest, type WakeRequest } from '../src/adapters/aws/invoke';
import { createSecrets } from '../src/config/secrets';
import { WORK_MS } from '../src/model/timeouts';
import { destinationContext, wireNotifier } from '../src/operate/wiring/notifier';
import { notify, type NotifyResult } from '../src/pipeline/notify/notifier';
import { topicsOf, watchSubscribers } from '../src/pipeline/notify/subscribers';
import { publish } from './shared/metrics';
import { cliTarget, clock, handle, log, settings, store } from './shared/runtime';

const { config, rules, emailTopics, alarmTopic, actionsUrl } = settings;
const parts = {
  config,
  actionsUrl,
  clock,
  secrets: createSecrets(clock),
  cliTarget,
  emailTopicArn: (name: string) => emailTopics[name],
};
const context = destinationContext(parts);
const deps = wireNotifier({ ...parts, rules, store, log });

const checkSubscribers = watchSubscribers(store, context, {
  ...topicsOf(config.destinations, context),
  ...(alarmTopic.addresses.length > 0 && { 'the alarms': alarmTopic }),
});

async function run({ alertIds, onlyThese }: Partial<WakeRequest>): Promise<NotifyResult> {
  const result = await notify(deps, { deadline: clock.now() + WORK_MS.notifier, alertIds, onlyThese });
  // A run that looked at only some alerts cannot say that none is undelivered.
  if (!onlyThese || result.undelivered > 0) publish({ Undelivered: result.undelivered });
  if (!alertIds) await checkSubscribers();
  return result;
}

async function answer(request: ControlRequest): Promise<unknown> {
  if (request.control === 'doctor') {
    const { checkDestinations } = await import('../src/operate/doctor/destinations.js');
    return checkDestinations(config.destinations, context, alarmTopic);
  }
  if (request.control === 'test-alert') {
    const { sendTestAlert } = await import('../src/operate/test-alert.js');
    return sendTestAlert(config.destinations, context, request.destinations, request.level);
  }
  throw new Error(`The notifier does not answer ${request.control}. Use the CLI of the version that is deployed.`);
}

export const handler = handle((event: ControlRequest | Partial<WakeRequest> | null) =>
  isControlRequest(event) ? answer(event) : run(event ?? {}),
);
