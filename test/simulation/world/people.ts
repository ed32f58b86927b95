import { toArray } from '../../../src/lib/lists';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import { pick } from '../../../src/operate/demo/random';
import { acknowledge, reopen, resolve } from '../../../src/operate/on-call';
import { redrive } from '../../../src/operate/redrive';
import { addSilence, removeSilence, silenceAlert } from '../../../src/operate/silences';
import { readHealth } from '../../../src/pipeline/shared/health';
import { ACTORS, ORGS } from '../scenario/rules';
import { collectorDeps, depsOf, wakeNotifier } from './functions';
import { Invocation } from './invocation';
import type { World } from './world';

/** On-call does one thing, to whichever alert is there. */
export function workAnAlert(world: World) {
  const { random } = world;
  const invocation = new Invocation(world, 'operator');
  const deps = depsOf(invocation);
  const { rules } = invocation.edition;
  const ids = [...world.alertItems.values()].map(({ body }) => JSON.parse(body).alert.id as string);
  const id = pick(random, ids.slice(-4));
  const forMs = pick(random, [2 * MINUTE, 2 * MINUTE, 10 * MINUTE, 10 * MINUTE, 30 * HOUR, 40 * DAY]);
  const request = { forMs, author: 'on-call', reason: 'known' };
  const silence = () => {
    const where: Record<string, string[]>[] = [
      { actor: [pick(random, ACTORS)] },
      { actor: ['*'] },
      { org_id: [pick(random, ORGS)] },
      { rule: [pick(random, rules).name] },
      { rule: [pick(random, rules).name], actor: ACTORS.slice(0, 2) },
    ];
    return addSilence(deps, pick(random, where), request);
  };
  const deeds = {
    acknowledgements: () => acknowledge(deps, id, 'on-call'),
    resolutions: () => resolve(deps, id, 'on-call', undefined, pick(random, [undefined, 'benign', 'true-positive'])),
    reopenings: async () => {
      await pick(random, [acknowledge, resolve])(deps, id, 'on-call');
      await deps.clock.sleep(pick(random, [SECOND, 90 * SECOND]));
      await reopen(deps, id, 'on-call');
    },
    'silences of an alert': () => silenceAlert(deps, id, request),
    silences: silence,
    'silences removed': async () => {
      const { id } = await silence();
      await deps.clock.sleep(MINUTE);
      await removeSilence(deps, id, 'on-call');
    },
  };
  const names = [...(Object.keys(deeds) as (keyof typeof deeds)[]), 'acknowledgements', 'resolutions'] as const;
  const deed = id ? pick(random, names) : 'silences';
  world.count(`people: ${deed}`);
  return invocation.run(async () => {
    await deeds[deed]();
    world.history.deeds.push({ deed, alertId: id, by: invocation, endedAt: world.now() });
    if (id && random() < 0.5) wakeNotifier(invocation, [id]);
  });
}

/** Runs `redrive`. Returns the troubles that there were. */
export function runRedrive(world: World, dismiss: boolean) {
  const invocation = new Invocation(world, 'operator');
  const deps = collectorDeps(invocation);
  return invocation.run(async () => {
    const troubles = await toArray(deps.store.troubles.list());
    await redrive(deps, invocation.edition.config, dismiss).finally(() => world.history.redrives.push(world.now()));
    return troubles;
  });
}

/** What `status`, `doctor` and the digest would say is wrong. */
export function runStatus(world: World) {
  const invocation = new Invocation(world, 'operator');
  return invocation.run(async () => (await readHealth({ ...depsOf(invocation), ...invocation.edition })).problems);
}

export function resolveEverything(world: World) {
  const invocation = new Invocation(world, 'operator');
  return invocation.run(async () => {
    for (const { body } of [...world.alertItems.values()])
      await resolve(depsOf(invocation), JSON.parse(body).alert.id, 'on-call');
  });
}
