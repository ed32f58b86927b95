import type { Config } from '../../../src/config/schema';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import type { Rule } from '../../../src/model/rule';
import { between, pick, type Random, seededRandom } from '../../../src/operate/demo/random';
import { type Quirks, randomQuirks } from '../../support/devin/quirks';
import { drawConfig, drawDestinations } from './config';
import { drawClock, drawFaults, drawLasting, type Fault, type Lasting, type WrongClock } from './faults';
import { drawLog, type Line } from './log';
import { drawRules, editRules } from './rules';

/** What is deployed, from some time on. A run keeps the one that it started with. */
export interface Edition {
  from: number;
  rules: Rule[];
  config: Config;
}

/** All that a seed decides before the run starts. The log's times are by Devin's clock, and the rest by the host's. */
export interface Scenario {
  seed: number;
  startAt: number;
  /** When the schedule fires. Between them lie outages. */
  ticks: number[];
  /** When somebody works an alert. */
  deeds: number[];
  /** When somebody runs `redrive` too soon: after an edit that leaves the broken rule as it is. */
  redriveAt?: number;
  log: Line[];
  quirks: Quirks;
  /** v2 is read before this. */
  v3From: number;
  /** One, or two if somebody edits it on the way. */
  editions: Edition[];
  faults: Partial<Record<Fault, number>>;
  lasting: Lasting;
  /** The destination, and the rule, that `lasting.destination` speaks of. */
  broken: { destination?: string; rule: string };
  clock: WrongClock;
}

const some = <T>(count: number, make: () => T): T[] => Array.from({ length: count }, make);

export function drawScenario(seed: number): Scenario {
  const random = seededRandom(seed);
  const startAt = Date.parse('2026-03-02') + between(random, 0, 7 * 24 * 3600) * SECOND;
  const { ticks, busy } = drawTimeline(random, startAt);
  const busyMoment = () => pick(random, busy) + between(random, 0, MINUTE);
  const v3From = pick(random, [0, 0, Infinity, pick(random, busy) + MINUTE / 2]);
  const [lasting, quirks, clock] = [
    drawLasting(random),
    drawQuirks(random, v3From),
    drawClock(random, pick(random, busy)),
  ];
  if (lasting.huge) quirks.emptyData = false;
  const editions = drawEditions(random, lasting, busyMoment);
  const byDevin = (at: number) => at - clock.skewMs;
  const log = drawLog(random, {
    busyMoment: () => byDevin(busyMoment()),
    from: byDevin(startAt),
    to: byDevin(ticks.at(-1)!),
    lasting,
    pageCap: quirks.pageCap,
  });
  const [{ rules, config }] = editions;
  const broken = {
    destination: lasting.destination && pick(random, config.routes[0].to),
    rule: pick(
      random,
      rules.filter(({ alerts }) => alerts),
    ).name,
  };
  const deeds = some(pick(random, [0, 3, 8]), busyMoment);
  return {
    seed,
    startAt,
    ticks,
    deeds,
    redriveAt: lasting.rule && editions[1] && editions[1].from + SECOND,
    log,
    quirks,
    v3From,
    editions,
    faults: drawFaults(random),
    lasting,
    broken,
    clock,
  };
}

/** Spells of a tick a minute, and between them either nothing or a tick now and then. */
function drawTimeline(random: Random, startAt: number) {
  const [ticks, busy]: number[][] = [[], []];
  for (let spells = between(random, 2, 3), at = startAt; spells > 0; spells--) {
    for (let left = between(random, 4, 9); left > 0; left--, at += MINUTE) busy.push(at);
    const pauseMs = pick(random, [6 * MINUTE, 20 * MINUTE, 80 * MINUTE, 23 * HOUR, 26 * HOUR, 3 * DAY, 10 * DAY]);
    if (spells > 1) ticks.push(...some(pick(random, [0, 1, 3]), () => at + between(random, 0, pauseMs)));
    at += pauseMs;
  }
  return { ticks: [...ticks, ...busy].sort((a, b) => a - b), busy };
}

function drawQuirks(random: Random, v3From: number): Quirks {
  const quirks = randomQuirks(random);
  // Pages are small so that few events fill them. Both exceptions are in ../README.md.
  quirks.pageCap = pick(random, v3From > 0 ? [10, 10, 20, Infinity] : [3, 7, 7, Infinity]);
  if (v3From > 0) quirks.emptyData = false;
  return quirks;
}

function drawEditions(random: Random, lasting: Lasting, busyMoment: () => number): Edition[] {
  const destinations = drawDestinations(random);
  const edits = random() < (lasting.rule ? 0.8 : 0.4) ? pick(random, ['rules', 'rules', 'config', 'both']) : undefined;
  const first = {
    from: 0,
    rules: drawRules(random, lasting, edits === 'rules', busyMoment),
    config: drawConfig(random, destinations, busyMoment),
  };
  if (!edits) return [first];
  const rules = edits === 'config' ? first.rules : editRules(random, first.rules);
  const config = edits === 'rules' ? first.config : drawConfig(random, destinations, busyMoment);
  return [first, { from: busyMoment(), rules, config }];
}
