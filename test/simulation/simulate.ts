import crypto from 'node:crypto';
import type { Table } from '../../src/adapters/store/table';
import { DAY, HOUR, iso, MINUTE, SECOND } from '../../src/lib/time';
import { between, seededRandom } from '../../src/operate/demo/random';
import { MemoryTable } from '../support/memory-table';
import { checkDelays } from './model/delays';
import { checkDeliveries } from './model/deliveries';
import { checkEvents } from './model/events';
import { Evidence } from './model/evidence';
import { checkGrouping } from './model/grouping';
import { checkAllIsWell, checkReported } from './model/health';
import { checkIncidents } from './model/incidents';
import { checkLeftovers } from './model/leftovers';
import { checkMatches } from './model/matches';
import { checkNotices } from './model/notices';
import { checkParts } from './model/parts';
import { checkRestraint } from './model/restraint';
import { drawScenario, type Scenario } from './scenario';
import { spoilsReplies } from './scenario/faults';
import { lastingFault } from './world/destinations';
import { ended, runCollector, runNotifier } from './world/functions';
import { resolveEverything, runRedrive, runStatus, workAnAlert } from './world/people';
import { type Counters, World } from './world/world';

const MAX_CALM_TICKS = 200;
/** While polls fail, so many come a minute apart before the calm skips ahead. */
const PATIENT_TICKS = 15;

const CHECKS = [
  checkEvents,
  checkMatches,
  checkGrouping,
  checkDeliveries,
  checkParts,
  checkIncidents,
  checkRestraint,
  checkNotices,
  checkDelays,
];

export interface Verdict {
  seed: number;
  /** Each broken promise, in a line. */
  violations: string[];
  counters: Counters;
}

export interface Options {
  table?: Table;
  print?: (line: string) => void;
}

/** One seed: a time of faults, a calm in which the product must catch up, and then the model's judgement. */
export async function simulate(seed: number, { table = new MemoryTable(), print }: Options = {}): Promise<Verdict> {
  const scenario = drawScenario(seed);
  if (print) describe(scenario).forEach((line) => print(line));
  const world = new World(scenario, table, print);
  const violations: string[] = [];
  const restoreIds = seedIds(seed);
  try {
    await world.scheduler.run(async () => {
      await storm(world);
      const isCalm = await calm(world);
      if (cannotTestBounds(world)) return world.count('runs cut short: a broken record kept v2 from being tested');
      if (!isCalm) violations.push('stuck: it has not caught up, with only lasting faults left');
      violations.push(...checkReported(world, await runStatus(world)));
      world.mended = true;
      world.trace(() => 'What can be mended is mended.');
      const redriven = await runRedrive(world, false);
      if (!(await calm(world))) violations.push('stuck: it has not caught up after a redrive');
      // A gap whose replies are cut at random may give up another event at any time.
      while (await raisesMore(world, waitForAlarms)) await calm(world);
      if (redroveASample(world)) return world.count('runs cut short: an event was redriven without its prompt');
      const evidence = new Evidence(world, redriven);
      for (const check of CHECKS) violations.push(...check(evidence));

      if (hasReadNoEvent(world)) return world.count('runs cut short: unreadable records kept v2 from being tested');
      await giveUp(world);
      violations.push(...checkAllIsWell(world, await runStatus(world)), ...checkLeftovers(world));
    });
  } catch (error) {
    violations.push(`the run failed: ${(error as Error).stack}`);
  } finally {
    restoreIds();
  }
  return { seed, violations, counters: world.counters };
}

/** Silences are stored in the order of their random ids, which would give one seed several courses. */
function seedIds(seed: number): () => void {
  const [{ randomUUID }, random] = [crypto, seededRandom(seed)];
  const start = () => between(random, 2 ** 28, 2 ** 32 - 1).toString(16);
  let made = 0;
  crypto.randomUUID = () => `${start()}-0000-4000-8000-${String(++made).padStart(12, '0')}`;
  return () => void (crypto.randomUUID = randomUUID);
}

async function storm(world: World) {
  const { scheduler, scenario, random } = world;
  for (const [part, way] of Object.entries(scenario.lasting)) world.count(`lasting fault: ${part}, ${way}`);
  world.count('clocks wrong all the time', Number(scenario.clock.skewMs !== 0));
  world.count('clocks wrong for one poll', Number(scenario.clock.jump !== undefined));
  for (const at of scenario.deeds) scheduler.start(at, () => workAnAlert(world));
  if (scenario.redriveAt) scheduler.start(scenario.redriveAt, () => runRedrive(world, false).catch(ended));
  for (const at of scenario.ticks) {
    if (at - world.now() > 48 * HOUR) world.count('outages of days');
    await scheduler.sleep(at - world.now());
    for (const run of [runCollector, runNotifier]) {
      const start = at + between(random, 0, 2 * SECOND);
      scheduler.start(start, () => run(world));
      if (world.strikes('tick doubled')) scheduler.start(start + between(random, 0, 200), () => run(world));
    }
  }
  await scheduler.sleep(MINUTE);
  world.faulty = false;
  world.trace(() => 'The passing faults stop.');
  while (world.running.size > 0) await scheduler.sleep(MINUTE);
}

/** One minute of the schedule. True if both functions finished their work. */
async function tick(world: World): Promise<boolean> {
  const poll = await runCollector(world);
  do await world.scheduler.sleep(MINUTE);
  while (world.running.size > 0);
  return (await runNotifier(world)) !== undefined && poll?.outcome === 'caught-up';
}

/** A limit in docs/v2.md: no poll can succeed, and the last one says so. */
function cannotTestBounds(world: World): boolean {
  const { v3From, lasting } = world.scenario;
  const { v2Dialect, lastFailure } = world.collector();
  return v3From === Infinity && spoilsReplies(lasting) && !v2Dialect && lastFailure !== undefined;
}

/** The same limit: the newest records fill every reply and have no time, so each minute is a gap until an event comes. */
function hasReadNoEvent(world: World): boolean {
  const { v3From, lasting } = world.scenario;
  const { v2Dialect, gaps, cursors } = world.collector();
  const isGrowing = gaps.some(({ to }) => to >= cursors.live.at);
  return v3From === Infinity && lasting.unreadable === 'pages of records' && !v2Dialect && isGrowing;
}

/** A limit in README.md: the detector died before it had kept the whole event, and `redrive` came before the retry. */
function redroveASample({ history }: World): boolean {
  return history.calls.some(({ events }) => events.some(({ user_message }) => user_message === '(withheld)'));
}

/** When each message is due, and whether it can ever arrive. */
function outbox(world: World): { at: number; hopeless: boolean }[] {
  const { destinations } = world.edition().config;
  return [...world.items.values()].flatMap(({ due, body, list }) =>
    (due ? JSON.parse(due).due : []).map(({ at, destination }: { at: number; destination: string }) => {
      const rules = list ? [JSON.parse(body).alert.rule.name] : [];
      return { at, hopeless: !(destination in destinations) || !!lastingFault(world.scenario, destination, rules) };
    }),
  );
}

function digestRetries(world: World): number[] {
  const retry = world.edition().config.digest && world.destination('chat')?.digestRetry;
  return retry && world.scenario.broken.destination !== 'chat' ? [retry.notBefore] : [];
}

/** When the collector next narrows a gap. One that has stopped shrinking is as narrow as it will get. */
function gapSearches(world: World): number[] {
  const searched = world.collector().gaps.filter(({ reason = 'cut', tries = 0 }) => reason !== 'cut' && tries < 3);
  return searched.map(({ retryAt = 0 }) => retryAt);
}

/** Ticks until every cursor is past the last event and all that can be sent is sent. False if that never comes. */
async function calm(world: World): Promise<boolean> {
  const { scheduler, scenario } = world;
  // A server that takes only dates shows one day's trouble in the replies for three.
  const marginMs = scenario.v3From === Infinity && scenario.quirks.v2Bounds === 'date' ? 3 * DAY : 0;
  const allReadAt = scenario.ticks.at(-1)! + 27 * HOUR + Math.abs(scenario.clock.skewMs) + marginMs;
  for (let ticks = 0; ticks < MAX_CALM_TICKS; ticks++) {
    const startedAt = world.now();
    if (!(await tick(world))) {
      if (ticks >= PATIENT_TICKS) await scheduler.sleep(Math.max(0, allReadAt - world.now()));
      continue;
    }
    // A gap that grows with every poll, as it does for days on a server that takes only dates, is always due.
    if (ticks >= MAX_CALM_TICKS / 2) await scheduler.sleep(Math.max(0, allReadAt - world.now()));
    const owed = outbox(world).flatMap(({ at, hopeless }) => (hopeless ? [] : at));
    const nextAt = Math.min(
      ...owed,
      ...digestRetries(world),
      ...gapSearches(world),
      startedAt < allReadAt ? allReadAt : Infinity,
    );
    if (nextAt === Infinity) return true;
    await scheduler.sleep(Math.max(MINUTE, nextAt - world.now()));
  }
  return false;
}

/** Long enough for a digest to find room, and for the alarm about what cannot be sent: twice, since one of them may fall in quiet hours. */
async function waitForAlarms(world: World) {
  if (outbox(world).length === 0 && !world.edition().config.digest) return;
  for (const waitMs of [HOUR, 10 * HOUR, HOUR]) await world.scheduler.sleep(waitMs).then(() => tick(world));
}

async function raisesMore(world: World, work: (world: World) => Promise<void>): Promise<boolean> {
  const { writes } = world.history;
  const { length } = writes;
  await work(world);
  return writes.slice(length).some(({ item }) => item.pk.startsWith('matches#'));
}

/** Somebody takes the way out that the errors name, and later closes every alert. */
async function giveUp(world: World) {
  const { polls, notifierTicks } = world.history;
  const isEdited = new Set(world.scenario.editions.map(({ config }) => config)).size > 1;
  if (!isEdited && !polls.at(-1)!.result?.problems.length && !notifierTicks.at(-1)!.result?.undelivered) return;
  world.trace(() => 'What cannot be mended is dismissed.');
  world.count('dismissals');
  await runRedrive(world, true);
  await resolveEverything(world);
  await tick(world);
  // Windows that waited for a gap are looked at again by then.
  await world.scheduler.sleep(15 * MINUTE);
  await tick(world);
  await tick(world);
}

function describe({ editions, log, ticks: _ticks, deeds: _deeds, ...rest }: Scenario): string[] {
  return [
    ...Object.entries(rest).map(([key, value]) => `${key}: ${JSON.stringify(value)}`),
    ...editions.flatMap(({ from, rules, config: { destinations, routes, digest, incidentWindow } }) => [
      `deployed from ${iso(from)}: ${JSON.stringify({ destinations, routes, digest, incidentWindow })}`,
      ...rules.map((rule) => `rule: ${JSON.stringify(rule)}`),
    ]),
    ...log.map(({ at, visibleAt, ...line }) => `event: ${iso(at)} shown ${iso(visibleAt)} ${JSON.stringify(line)}`),
  ];
}
