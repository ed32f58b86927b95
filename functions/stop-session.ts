// The only function that can read the key that writes to Devin. It has no URL.
import * as z from 'zod/mini';
import { isControlRequest, wakeDeployedNotifier } from '../src/adapters/aws/invoke';
import { ENVIRONMENT, requiredVariable } from '../src/adapters/aws/settings';
import { createSecrets } from '../src/config/secrets';
import { checkResponseKey, recordResponseKey } from '../src/operate/doctor/response-key';
import { type StopDeps, stopSession } from '../src/operate/stop-session';
import { cliTarget, clock, handle, log, settings, store } from './shared/runtime';

const deps: StopDeps = {
  store,
  clock,
  log,
  devin: settings.config.devin,
  cliTarget,
  secrets: createSecrets(clock),
  wake: wakeDeployedNotifier(requiredVariable(ENVIRONMENT.notifierName)),
};

const requestSchema = z.object({
  alertId: z.string(),
  by: z.string(),
  caller: z.optional(z.string()),
  session: z.optional(z.string()),
});

export const handler = handle(async (event: unknown) => {
  if (isControlRequest(event)) {
    const results = await checkResponseKey(deps.devin, deps.secrets);
    await recordResponseKey(results, store, deps.cliTarget ?? '');
    return results;
  }
  const request = requestSchema.safeParse(event).data;
  if (!request) throw new Error('The request needs alertId and by. Use the CLI of the version that is deployed.');
  return stopSession(request, deps);
});
