import { CloudFormationClient } from '@aws-sdk/client-cloudformation';
import {
  callFunction,
  type ControlRequest,
  deployedDetector,
  wakeDeployedNotifier,
  type WakeRequest,
} from '../../adapters/aws/invoke';
import { describeInstall, findInstall, type Outputs } from '../../adapters/aws/stack';
import { DynamoTable } from '../../adapters/store/dynamo-table';
import { Store } from '../../adapters/store/store';
import { createSecrets } from '../../config/secrets';
import { ExplainedError, messageOf, UsageError } from '../../lib/errors';
import { awsTimeouts } from '../../lib/http';
import { SECOND, systemClock as clock } from '../../lib/time';
import { type CheckResult, failure, warning } from '../../operate/doctor/result';
import { NO_RESPONSE_KEY, type StopRequest, type StopResult } from '../../operate/stop-session';
import type { OnCallDeps } from '../../pipeline/shared/alert-changes';
import { lazy } from '../lazy';
import { note } from '../output';
import type { Install } from './install';

/** With `attests`, it asks AWS who is calling. */
export async function openStack(name: string, { attests = false } = {}): Promise<Install & OnCallDeps> {
  const outputs = await findInstall(name);
  // Every write needs the retention, so this cannot wait until it is asked for.
  const { config, rules, version } = await describeInstall(outputs);
  const region = await new CloudFormationClient().config.region();
  const table = new DynamoTable(outputs.tableName);
  const caller = attests ? await callerArn() : undefined;
  return {
    caller,
    target: `--stack ${outputs.install} --region ${region}`,
    outputs,
    store: new Store({ table, clock, retentionDays: config.aws.retentionDays, doubtfulClock: true }),
    clock,
    secrets: createSecrets(clock),
    config: async () => config,
    rules: async () => rules,
    running: async () => ({ config, rules, version }),
    bucket: lazy(async () => {
      if (!outputs.bucketName) return undefined;
      const [{ S3Client }, { S3Bucket }] = [
        await import('@aws-sdk/client-s3'),
        await import('../../adapters/archive/s3-bucket.js'),
      ];
      return new S3Bucket(new S3Client(awsTimeouts(5 * SECOND, 60 * SECOND)), outputs.bucketName);
    }),
    detect: deployedDetector(outputs.detectorName),
    wake: wakeDeployedNotifier(outputs.notifierName),
    send: (alertIds = [], onlyThese) =>
      callFunction(outputs.notifierName, { alertIds, onlyThese } satisfies WakeRequest),
    stopSession: (request) => askToStop(outputs, { ...request, caller }),
    async diagnose() {
      const ask = (subject: string, functionName: string): Promise<CheckResult[]> =>
        callFunction<CheckResult[]>(functionName, { control: 'doctor' } satisfies ControlRequest).catch(
          (error: unknown) => [
            failure(
              subject,
              `Could not ask ${functionName} (${messageOf(error)}). Check that you have the responder policy.`,
            ),
          ],
        );
      return (
        await Promise.all([
          ask('devin', outputs.collectorName),
          ask('destinations', outputs.notifierName),
          tryResponseKey(outputs),
        ])
      ).flat();
    },
    sendTest: (destinations, level) =>
      callFunction(outputs.notifierName, { control: 'test-alert', destinations, level } satisfies ControlRequest),
    close: async () => table.close(),
  };
}

/** It needs no permission. An alert must not go on escalating because STS is out of reach, so that is only a warning. */
async function callerArn(): Promise<string | undefined> {
  const { STSClient, GetCallerIdentityCommand } = await import('@aws-sdk/client-sts');
  const client = new STSClient({ ...awsTimeouts(2 * SECOND, 3 * SECOND), maxAttempts: 2 });
  try {
    return (await client.send(new GetCallerIdentityCommand())).Arn;
  } catch (error) {
    note(`warning: AWS STS did not say who you are, so only --by goes on record: ${messageOf(error)}`);
    return undefined;
  }
}

/** Only one function can read that key, and the responder policy may not call it. */
async function tryResponseKey({ stopSessionName, stopSessionPolicyArn }: Outputs): Promise<CheckResult[]> {
  if (!stopSessionName) return [];
  const request = { control: 'doctor' } satisfies ControlRequest;
  return callFunction<CheckResult[]>(stopSessionName, request).catch((error: Error) => [
    warning(
      'responseKey',
      error.name === 'AccessDeniedException'
        ? `It was not tried now, which needs ${stopSessionPolicyArn}. The stack tries it daily, and a failure shows here.`
        : `It was not tried: ${messageOf(error)}`,
    ),
  ]);
}

async function askToStop(
  { stopSessionName, stopSessionPolicyArn }: Outputs,
  request: StopRequest,
): Promise<StopResult> {
  if (!stopSessionName) throw new UsageError(NO_RESPONSE_KEY);
  return callFunction<StopResult>(stopSessionName, request).catch((error: unknown) => {
    throw new ExplainedError(
      (error as Error).name === 'AccessDeniedException'
        ? `Nothing was stopped. That needs a policy of its own, which the responder policy leaves out: ${stopSessionPolicyArn}`
        : `The session may still be running: ${messageOf(error)}. Look in Devin, or try again.`,
    );
  });
}
