import type { Bucket } from '../../../src/adapters/archive/bucket';
import { Store } from '../../../src/adapters/store/store';
import { ExplainedError } from '../../../src/lib/errors';
import { SECOND } from '../../../src/lib/time';
import { type Detect, type DetectRequest, UnknownOutcomeError } from '../../../src/model/detect-request';
import { TIMEOUT_MS, WORK_MS } from '../../../src/model/timeouts';
import { between, pick } from '../../../src/operate/demo/random';
import { wireCollector } from '../../../src/operate/wiring/collector';
import { collect, type CollectorDeps } from '../../../src/pipeline/collect/collector';
import { createDetector } from '../../../src/pipeline/detect/detector';
import { notify } from '../../../src/pipeline/notify/notifier';
import { POISON, withBrokenRule } from '../scenario/rules';
import { faultyDestination } from './destinations';
import { faultyFetch } from './devin';
import { Died, Invocation } from './invocation';
import { FaultyTable } from './table';
import type { DetectorCall, Tick, World } from './world';

// The three real stages, wired as the Lambda functions wire them, with a fault in reach of every call.

export const LAMBDA_PAYLOAD_BYTES = 6 * 2 ** 20;
/** How long a page waits for an archive that hangs. */
const ARCHIVE_WAIT_MS = 5 * SECOND;

export function depsOf(invocation: Invocation) {
  const { clock, log } = invocation;
  return { clock, log, store: new Store({ table: new FaultyTable(invocation), clock, retentionDays: 400 }) };
}

/** A function may die, or fail for a reason that it can name. Anything else is a bug. */
export function ended(error: unknown): undefined {
  if (!(error instanceof Died || error instanceof ExplainedError)) throw error;
}

/** Runs a function, and keeps the run among these ticks. */
async function tick<T>(by: Invocation, ticks: Tick<T>[], work: () => Promise<T>): Promise<T | undefined> {
  const kept: Tick<T> = { by, from: by.startedAt, to: Infinity };
  ticks.push(kept);
  kept.result = await by.run(work).catch(ended);
  kept.to = by.world.now();
  return kept.result;
}

export function collectorDeps(invocation: Invocation): CollectorDeps {
  const { world } = invocation;
  const { quirks, v3From } = world.scenario;
  const { config, rules } = invocation.edition;
  const api = world.now() >= v3From ? 'v3' : 'v2';
  return wireCollector({
    ...depsOf(invocation),
    config: { ...config, devin: { ...config.devin, api, url: `http://127.0.0.1${quirks.pathPrefix}` } },
    rules,
    secrets: { read: async () => world.devin.apiKey },
    fetch: faultyFetch(invocation),
    detect: detectorFor(invocation),
    bucket: faultyBucket(invocation),
  });
}

/** The pipeline only writes to it. */
function faultyBucket(invocation: Invocation): Bucket {
  const { world } = invocation;
  const put: Bucket['put'] = async (key, body) => {
    const lasting = world.mended ? undefined : world.scenario.lasting.archive;
    if (lasting === 'hangs') await invocation.clock.sleep(ARCHIVE_WAIT_MS);
    return invocation.call('write', () => {
      if (lasting || invocation.suffers('archive fails')) throw new ExplainedError('The bucket failed.');
      world.history.archive.set(key, body);
    });
  };
  return { put } as Bucket;
}

export function runCollector(world: World) {
  const invocation = new Invocation(world, 'collector');
  const { startAt, clock } = world.scenario;
  const options = { deadline: world.hostNow() + WORK_MS.collector, since: startAt - clock.skewMs };
  return tick(invocation, world.history.polls, async () => {
    const result = await collect(collectorDeps(invocation), options);
    invocation.trace(() => `ends ${result.outcome}`);
    world.count(`polls: ${result.outcome}`);
    return result;
  });
}

function detectorFor(caller: Invocation): Detect {
  const { world } = caller;
  return async (request) => {
    await caller.call('write', () => {});
    if (world.scenario.lasting.huge && Buffer.byteLength(JSON.stringify(request)) > LAMBDA_PAYLOAD_BYTES)
      throw new ExplainedError('Lambda answered 413: the request is too large.');
    if (caller.suffers('dead connection')) {
      await caller.clock.sleep(TIMEOUT_MS.detector + 10 * SECOND);
      throw new UnknownOutcomeError('The call got no answer.');
    }
    if (caller.suffers('detector answer lost')) {
      if (world.random() < 0.8) runDetector(caller, request, true).catch(ended);
      await caller.clock.sleep(between(world.random, 1, 20));
      // Lambda tries a failed run again, and that may meet the detector still at work.
      world.scheduler.start(world.now() + between(world.random, 1, 20 * SECOND), () => runCollector(world));
      throw new UnknownOutcomeError('The call was cut off.');
    }
    try {
      const answered = world.history.calls.filter(
        ({ outcome, events, by }) => outcome === 'answered' && events.length > 0 && by.edition === world.edition(),
      );
      if (answered.length > 0 && caller.suffers('old page delivered again'))
        await runDetector(caller, {
          ...request,
          events: pick(world.random, answered).events,
          completeUntil: undefined,
        }).catch(ended);
      if (caller.suffers('page delivered twice')) await runDetector(caller, request);
      return await runDetector(caller, request);
    } finally {
      await caller.call('write', () => {});
    }
  };
}

async function runDetector(caller: Invocation, request: DetectRequest, slow = false) {
  const { world } = caller;
  const invocation = new Invocation(world, 'detector', caller);
  const { config } = invocation.edition;
  const rules = world.mended ? invocation.edition.rules : withBrokenRule(invocation.edition.rules);
  invocation.slow ||= slow;
  const { events, completeUntil } = request;
  const call: DetectorCall = { by: invocation, events, completeUntil, outcome: 'unfinished', endedAt: Infinity };
  world.history.calls.push(call);
  invocation.trace(() => `gets ${events.map((event) => event.target_user_id ?? event.audit_log_id).join(' ')}`);
  const wake = (alertIds: string[]) => invocation.call('write', () => wakeNotifier(invocation, alertIds));
  try {
    const response = await invocation.run(async () => {
      if (!world.mended && events.some(({ action }) => action === POISON)) {
        if (world.scenario.lasting.poison === 'times it out') await invocation.clock.sleep(TIMEOUT_MS.detector - 1);
        await invocation.die('is poisoned');
      }
      return createDetector({ ...depsOf(invocation), rules, config, wake })(request);
    });
    if (!response.unavailable) call.outcome = 'answered';
    return response;
  } catch (error) {
    if (!(error instanceof Died || invocation.oversized)) world.scheduler.abort(error);
    call.outcome = 'died';
    throw error;
  } finally {
    call.endedAt = world.now();
  }
}

/** Starts the notifier ahead of its tick. */
export function wakeNotifier(invocation: Invocation, alertIds: string[]) {
  const { world } = invocation;
  if (invocation.suffers('wake lost')) return;
  for (let times = invocation.suffers('wake doubled') ? 2 : 1; times > 0; times--)
    world.scheduler.start(world.now() + between(world.random, 1, SECOND), () => runNotifier(world, alertIds));
}

export function runNotifier(world: World, alertIds?: string[]) {
  const invocation = new Invocation(world, 'notifier');
  const { config, rules } = invocation.edition;
  const destinations = new Map(
    Object.keys(config.destinations).map((name) => [name, faultyDestination(invocation, name)]),
  );
  // Not `wireNotifier`: all that it adds are the real destinations and look-ups, which stand-ins replace here.
  const deps = { ...depsOf(invocation), config, rules, destinations };
  const options = { deadline: world.hostNow() + WORK_MS.notifier, alertIds, onlyThese: alertIds !== undefined };
  return tick(invocation, alertIds ? [] : world.history.notifierTicks, () => notify(deps, options));
}
