// How the functions and the CLI call a deployed function.
import { InvokeCommand, LambdaClient, type LambdaServiceException } from '@aws-sdk/client-lambda';
import { ExplainedError, messageOf } from '../../lib/errors';
import { awsTimeouts, ProxyError } from '../../lib/http';
import { parseJson } from '../../lib/json';
import type { Level } from '../../lib/level';
import { SECOND } from '../../lib/time';
import { type Detect, type DetectResponse, UnknownOutcomeError } from '../../model/detect-request';
import { TIMEOUT_MS } from '../../model/timeouts';

/** The function has ended, and badly. After any other error it may still be running. */
class FunctionFailed extends ExplainedError {}

let client: LambdaClient | undefined;

// No retry: a second call could run beside a first whose answer was lost.
const lambda = (): LambdaClient => (client ??= new LambdaClient({ maxAttempts: 1, ...awsTimeouts(3 * SECOND) }));

function causeOf(payload: string): string {
  return (parseJson(payload) as { errorMessage?: string } | undefined)?.errorMessage ?? 'no reason given';
}

/** Runs one of our functions and returns its answer. */
export async function callFunction<Answer>(name: string, request: unknown): Promise<Answer> {
  const command = new InvokeCommand({ FunctionName: name, Payload: JSON.stringify(request) });
  const abortSignal = AbortSignal.timeout(TIMEOUT_MS.detector + 10 * SECOND);
  const { FunctionError, Payload } = await lambda().send(command, { abortSignal });
  const payload = Payload?.transformToString() || 'null';
  if (FunctionError) throw new FunctionFailed(`The function ${name} failed: ${causeOf(payload)}`);
  return JSON.parse(payload) as Answer;
}

export function deployedDetector(name: string): Detect {
  return (request) =>
    callFunction<DetectResponse>(name, request).catch((error: unknown) => {
      const status = (error as Partial<LambdaServiceException>).$metadata?.httpStatusCode ?? 0;
      // A page that is too large is set aside and tried event by event, like a page that crashes the detector.
      if (error instanceof FunctionFailed || status === 413) throw error;
      if ((status >= 400 && status < 500) || error instanceof ProxyError) {
        return { failures: [], unavailable: `Lambda would not run ${name}: ${messageOf(error)}` };
      }
      throw new UnknownOutcomeError(
        `The call of ${name} got no answer: ${messageOf(error)}. Its page will be read again.`,
      );
    });
}

/** Starts one of our functions, and does not wait for it to run. */
export async function startFunction(name: string, request: unknown): Promise<void> {
  const command = new InvokeCommand({ FunctionName: name, InvocationType: 'Event', Payload: JSON.stringify(request) });
  await lambda().send(command, { abortSignal: AbortSignal.timeout(5 * SECOND) });
}

export function wakeDeployedNotifier(name: string): (alertIds: string[]) => Promise<void> {
  return (alertIds) => startFunction(name, { alertIds, onlyThese: true } satisfies WakeRequest);
}

/**
 * What the CLI may ask of a deployed function, in place of its usual work.
 * The collector answers `describe` with its `Settings`; only the notifier sends a test alert.
 */
export type ControlRequest =
  { control: 'describe' } | { control: 'doctor' } | { control: 'test-alert'; destinations?: string[]; level?: Level };

export function isControlRequest(event: unknown): event is ControlRequest {
  return typeof event === 'object' && event !== null && 'control' in event;
}

/** Starts the notifier ahead of its tick, with the alerts that its index may not show yet. */
export interface WakeRequest {
  alertIds: string[];
  /** Leave all else that is due to the next tick. */
  onlyThese?: boolean;
}
