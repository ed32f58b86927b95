import type { Bucket } from '../../../src/adapters/archive/bucket';
import { readArchive } from '../../../src/adapters/archive/read';
import { learnedBy, openSource } from '../../../src/adapters/devin/open';
import { toArray } from '../../../src/lib/lists';
import { HOUR, iso, MINUTE } from '../../../src/lib/time';
import { backfill, baselineSeeder } from '../../../src/operate/archive/backfill';
import { between } from '../../../src/operate/demo/random';
import { readInstallHealth } from '../../../src/operate/status';
import { readRange } from '../../../src/pipeline/collect/history';
import { MemoryTable } from '../../support/memory-table';
import { COPY } from '../model/leftovers';
import type { Options, Verdict } from '../simulate';
import { collectorDeps, depsOf, ended, runCollector } from '../world/functions';
import { Invocation } from '../world/invocation';
import { runRedrive } from '../world/people';
import { World } from '../world/world';
import { checkPhase, type Facts, type Stored } from './model';
import { drawChanges, HISTORY_MS, type Phase } from './scenario';

const MAX_TRIES = 100;
/** Faults pass. */
const FAULTY_TRIES = 6;

/** One seed: the install is backfilled, edited, switched to v3 and backfilled again, and judged after each. */
export async function simulateChanges(
  seed: number,
  { table = new MemoryTable(), print }: Options = {},
): Promise<Verdict> {
  const { scenario, phases, edited, edits } = drawChanges(seed);
  const world = new World(scenario, table, print);
  const violations: string[] = [];
  print?.(JSON.stringify({ phases, edits: [...edits], faults: scenario.faults }));
  for (const rule of [...scenario.editions[0].rules, ...edited.rules]) print?.(`rule: ${JSON.stringify(rule)}`);
  for (const { at, ...line } of scenario.log) print?.(`event: ${iso(at)} ${JSON.stringify(line)}`);

  async function run() {
    let polledAt = await poll(world);
    let edit: Facts['edit'];
    let learning: Facts['learning'] = [];
    let [hasWhole, hasPart] = [false, false];
    for (const phase of phases) {
      const beganAt = world.now();
      if (phase.edits) {
        scenario.editions.push({ ...edited, from: beganAt });
        learning = [];
        edit = { at: polledAt, doneAt: beganAt, effectOn: (id) => edits.get(id)!.effect, isBackfilled: false };
        for (const { name } of edits.values()) world.count(`edits: ${name}`);
      }
      if (phase.switchesApi) scenario.v3From = beganAt;
      if (phase.backfill && (await runBackfill(world, phase.backfill))) {
        world.count(phase.switchesApi && hasWhole ? 'backfills through both APIs' : 'backfills');
        if (edit) edit.isBackfilled = true;
        [hasWhole, hasPart, learning] = [true, false, []];
      } else if (phase.backfill) {
        world.count('backfills cut short');
        hasPart = true;
      }
      const from = world.now();
      polledAt = await poll(world);
      let said = await readLearning(world);
      learning.push(...said);
      while (world.now() < phase.until) {
        await world.scheduler.sleep(Math.min(between(world.random, 20 * MINUTE, 6 * HOUR), phase.until - world.now()));
        polledAt = await poll(world);
        if (said.length > 0) learning.push(...(said = await readLearning(world)));
      }
      const archived = (await toArray(readArchive(bucketOf(world), { onDamage: world.scheduler.abort }))).flat();
      const stored = storedMatches(world);
      const fresh = stored.filter(({ storedAt }) => storedAt >= beganAt);
      const isHalfRead = hasPart && !hasWhole;
      violations.push(
        ...checkPhase(world, { from, to: polledAt, archived, isHalfRead, learning, edit, stored, fresh }),
      );
    }
  }
  await world.scheduler.run(run).catch((error) => violations.push(`the run failed: ${error.stack}`));
  return { seed, violations: violations.map((line) => `after a change: ${line}`), counters: world.counters };
}

/** Polls until one poll has done all its work, and returns when that one began. */
async function poll(world: World): Promise<number> {
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const startedAt = world.now();
    world.faulty = tries < FAULTY_TRIES;
    // The watermark waits for what is parked, so timers run in the poll after the one that clears it.
    const wasParked = isParked(world);
    const result = await runCollector(world);
    do await world.scheduler.sleep(MINUTE);
    while (world.running.size > 0);
    // Two crashes in a row quarantine an event or a timer, and somebody then does as the alarm says.
    if ([...world.items.values()].some(({ pk, body }) => pk === 'troubles' && /"kind":"(event|window)"/.test(body))) {
      await runRedrive(world, false).catch(ended);
      continue;
    }
    if (result?.outcome === 'caught-up' && result.faults.length === 0 && !wasParked && !isParked(world))
      return startedAt;
  }
  throw new Error('No poll catches up.');
}

const isParked = ({ items }: World) => [...items.values()].some(({ pk }) => COPY.test(pk));

async function readLearning(world: World) {
  return (await asOperator(world, (by) => readInstallHealth({ ...depsOf(by), ...by.edition }, undefined))).learning;
}

function asOperator<T>(world: World, work: (by: Invocation) => Promise<T>): Promise<T> {
  const invocation = new Invocation(world, 'operator');
  return invocation.run(() => work(invocation));
}

/** True if it finished. One that is meant to is run again after a fault, as its message says. */
async function runBackfill(world: World, plan: NonNullable<Phase['backfill']>): Promise<boolean> {
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    world.faulty = tries < FAULTY_TRIES;
    const isDone = await asOperator(world, async (by) => {
      const collector = collectorDeps(by);
      const { store, clock, config } = collector;
      const access = { ...collector, devin: config.devin, ...learnedBy(world.collector()) };
      const deps = {
        ...{ store, clock, bucket: bucketOf(world), api: config.devin.api },
        readDevin: (range: any, most: number) => readRange(openSource(access), range, most),
        seeder: baselineSeeder(collector, { ...by.edition.config, devin: config.devin }, by.edition.rules),
      };
      let slices = 0;
      const period = { from: world.scenario.startAt - HISTORY_MS, to: clock.now() };
      for await (const slice of backfill(deps, period, world.collector())) {
        by.trace(() => `has backfilled up to ${iso(slice.to)}`);
        if (plan !== 'whole' && ++slices === plan.cut) return false;
      }
      return true;
    }).catch(ended);
    if (isDone !== undefined) return isDone;
  }
  throw new Error('No backfill finishes.');
}

function bucketOf({ history: { archive } }: World): Bucket {
  return {
    put: async (key, body) => void archive.set(key, body),
    get: async (key) => archive.get(key),
    async *list(folder, after = '') {
      yield* [...archive.keys()].filter((key) => key.startsWith(folder) && key > after).sort();
    },
    locate: (key) => key,
  };
}

/** Those that are in an alert. */
function storedMatches({ history, alertItems }: World): Stored[] {
  const alerts = [...alertItems.values()].map(({ body }) => JSON.parse(body).alert);
  return history.writes.flatMap(({ at, item }) => {
    const match = item.pk.startsWith('matches#') && JSON.parse(item.body);
    const alert = match && alerts.find(({ id }) => id === match.alertId);
    return alert ? { ...match, ruleId: alert.rule.id, storedAt: at } : [];
  });
}
