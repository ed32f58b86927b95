import { S3Client } from '@aws-sdk/client-s3';
import type { Bucket } from '../src/adapters/archive/bucket';
import { S3Bucket } from '../src/adapters/archive/s3-bucket';
import { type ControlRequest, deployedDetector, isControlRequest } from '../src/adapters/aws/invoke';
import { ENVIRONMENT, requiredVariable } from '../src/adapters/aws/settings';
import { learnedBy } from '../src/adapters/devin/open';
import { createSecrets } from '../src/config/secrets';
import { awsTimeouts } from '../src/lib/http';
import { durationMs, SECOND } from '../src/lib/time';
import { WORK_MS } from '../src/model/timeouts';
import { sendHeartbeat } from '../src/operate/heartbeat';
import { wireCollector } from '../src/operate/wiring/collector';
import { collect, type PollResult } from '../src/pipeline/collect/collector';
import { publish } from './shared/metrics';
import { clock, handle, log, settings, store } from './shared/runtime';

const { config } = settings;

const openBucket = (): Bucket =>
  new S3Bucket(new S3Client(awsTimeouts(3 * SECOND, 10 * SECOND)), requiredVariable(ENVIRONMENT.bucketName));

const deps = wireCollector({
  config,
  rules: settings.rules,
  store,
  clock,
  log,
  secrets: createSecrets(clock),
  detect: deployedDetector(requiredVariable(ENVIRONMENT.detectorName)),
  bucket: config.archive.enabled ? openBucket() : undefined,
});

/** A schedule ticks once a minute at most, so a shorter `pollEvery` means several polls in one run. */
async function run(): Promise<PollResult> {
  const startedAt = clock.now();
  const deadline = startedAt + WORK_MS.collector;
  const everyMs = durationMs(config.pollEvery);
  // Until a poll reports otherwise, the trouble is that none could.
  const values: Parameters<typeof publish>[0] = { Trouble: 1 };
  try {
    for (;;) {
      const result = await collect(deps, { deadline });
      values.Trouble = result.problems.length;
      if (result.outcome === 'caught-up' || result.outcome === 'behind') {
        values.LagSeconds = result.lagMs / SECOND;
        await sendHeartbeat(deps);
      }

      const waitMs = everyMs - ((clock.now() - startedAt) % everyMs);
      if (result.outcome === 'failed' || clock.now() + waitMs >= deadline) return result;
      await clock.sleep(waitMs);
    }
  } finally {
    publish(values);
  }
}

async function answer(request: ControlRequest): Promise<unknown> {
  if (request.control === 'describe') return settings;
  if (request.control === 'doctor') {
    const { checkDevin } = await import('../src/operate/doctor/devin.js');
    // Devin is worth checking even when the table fails.
    const state = await store.collector.peek().catch(() => undefined);
    return checkDevin({ devin: config.devin, secrets: deps.secrets, clock, ...learnedBy(state) });
  }
  throw new Error(`The collector does not answer ${request.control}. Use the CLI of the version that is deployed.`);
}

export const handler = handle((event: unknown) => (isControlRequest(event) ? answer(event) : run()));
