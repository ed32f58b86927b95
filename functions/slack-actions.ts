// The function behind the stack's one URL: Slack's buttons, and the page of each action link.
import type { LambdaFunctionURLEvent, LambdaFunctionURLResult } from 'aws-lambda';
import { startFunction, wakeDeployedNotifier } from '../src/adapters/aws/invoke';
import { ENVIRONMENT, requiredVariable } from '../src/adapters/aws/settings';
import { createSecrets } from '../src/config/secrets';
import { answer, type EndpointDeps, preloadSecrets } from '../src/operate/endpoint';
import { cliTarget, clock, handle, log, settings, store } from './shared/runtime';

const stopper = process.env[ENVIRONMENT.stopSessionName];

const deps: EndpointDeps = {
  store,
  clock,
  log,
  config: settings.config,
  cliTarget,
  secrets: createSecrets(clock),
  wake: wakeDeployedNotifier(requiredVariable(ENVIRONMENT.notifierName)),
  startStopping: stopper ? (request) => startFunction(stopper, request) : undefined,
};

export const handler = handle(async (event: Partial<LambdaFunctionURLEvent>): Promise<LambdaFunctionURLResult> => {
  const { headers, requestContext, rawPath: path = '/', body = '', isBase64Encoded } = event;
  if (!headers) {
    // The schedule that keeps this function warm, since Slack waits only 3 seconds.
    for (const error of await preloadSecrets(deps)) log.error(error);
    return { statusCode: 204 };
  }
  const rawBody = isBase64Encoded ? Buffer.from(body, 'base64').toString() : body;
  const method = requestContext?.http.method ?? 'GET';
  const { status, ...response } = await answer({ method, path, headers, rawBody }, deps);
  return { statusCode: status, ...response };
});
