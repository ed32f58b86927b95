import { type Item, keyText, type Table } from '../../../src/adapters/store/table';
import { iso } from '../../../src/lib/time';
import type { AuditEvent } from '../../../src/model/event';
import type { Message } from '../../../src/model/message';
import type { StoredAlert } from '../../../src/model/stored/alert';
import type { CollectorState } from '../../../src/model/stored/collector';
import type { DestinationState } from '../../../src/model/stored/destination';
import { type Random, seededRandom } from '../../../src/operate/demo/random';
import type { PollResult } from '../../../src/pipeline/collect/collector';
import { SimulatedDevin } from '../../support/devin/devin';
import type { Edition, Scenario } from '../scenario';
import type { Fault } from '../scenario/faults';
import type { Invocation } from './invocation';
import { Scheduler } from './scheduler';

export type Counters = Record<string, number>;

export interface Attempt {
  at: number;
  destination: string;
  message: Message;
  sender: Invocation;
}

/** A message that a destination really got, whatever its sender was told. */
export interface Arrival extends Attempt {
  replyLost: boolean;
  /** Its sender had booked it as the summary, as it may the only alert that is over the cap. */
  inPlaceOfSummary: boolean;
}

export interface DetectorCall {
  by: Invocation;
  events: AuditEvent[];
  completeUntil?: number;
  outcome: 'answered' | 'died' | 'unfinished';
  endedAt: number;
}

/** A run that the schedule began. It has no result if it died. */
export interface Tick<Result> {
  by: Invocation;
  from: number;
  to: number;
  result?: Result;
}

/** All that the model is shown: what crossed the boundaries between the product and the world. */
export interface History {
  writes: { at: number; item: Item; by: Invocation }[];
  calls: DetectorCall[];
  attempts: Attempt[];
  arrivals: Arrival[];
  archive: Map<string, Uint8Array>;
  polls: Tick<PollResult>[];
  notifierTicks: Tick<{ undelivered: number }>[];
  deeds: { deed: string; alertId?: string; by: Invocation; endedAt: number }[];
  /** When each `redrive` ended. */
  redrives: number[];
  /** When a passing fault struck. */
  faults: number[];
}

/** Everything outside the product, for one seed. */
export class World {
  readonly scheduler: Scheduler;
  readonly random: Random;
  readonly devin: SimulatedDevin;
  readonly running = new Set<Invocation>();
  readonly counters: Counters = {};
  readonly history: History = {
    writes: [],
    calls: [],
    attempts: [],
    arrivals: [],
    archive: new Map(),
    polls: [],
    notifierTicks: [],
    deeds: [],
    redrives: [],
    faults: [],
  };
  /** What the table holds, and of that the alerts. */
  readonly items = new Map<string, Item>();
  readonly alertItems = new Map<string, Item>();
  /** Writes that the index does not show yet, oldest first. */
  unindexed: { key: string; before: Item | undefined; until: number }[] = [];
  invocations = 0;
  faulty = true;
  /** Whether somebody has mended the lasting faults that can be. */
  mended = false;

  constructor(
    readonly scenario: Scenario,
    readonly table: Table,
    private readonly print?: (line: string) => void,
  ) {
    const { seed, startAt, quirks, log } = scenario;
    this.scheduler = new Scheduler(startAt);
    this.random = seededRandom(~seed);
    this.devin = new SimulatedDevin({ clock: { now: () => this.devinNow() }, quirks, seed });
    this.devin.recordRequests = false;
    log.forEach((line) => this.devin.add(line));
  }

  /** By the host's clock, had it never jumped. The history is kept by this. */
  now() {
    return this.scheduler.now();
  }

  /** What the product is told. */
  hostNow() {
    const [{ jump }, now] = [this.scenario.clock, this.now()];
    return jump && jump.from <= now && now < jump.until ? now + jump.byMs : now;
  }

  devinNow() {
    return this.now() - this.scenario.clock.skewMs;
  }

  edition(): Edition {
    return this.scenario.editions.findLast(({ from }) => from <= this.now())!;
  }

  collector(): CollectorState {
    return JSON.parse(this.items.get(keyText({ pk: 'collector', sk: 'state' }))!.body).state;
  }

  destination(name: string): DestinationState | undefined {
    const item = this.items.get(keyText({ pk: `destination#${name}`, sk: 'state' }));
    return item && JSON.parse(item.body).state;
  }

  strikes(fault: Fault): boolean {
    const rate = this.scenario.faults[fault];
    if (!this.faulty || !rate || this.random() >= rate) return false;
    this.count(`fault: ${fault}`);
    this.history.faults.push(this.now());
    return true;
  }

  count(what: string, by = 1) {
    if (by > 0) this.counters[what] = (this.counters[what] ?? 0) + by;
  }

  trace(line: () => string) {
    this.print?.(`${iso(this.now())} ${line()}`);
  }

  /** For the trace. */
  describe({ list, body }: Item): string {
    if (!list) return body.slice(0, 1500);
    const { alert, deliveries } = JSON.parse(body) as StoredAlert;
    const states = deliveries.map(
      ({ destination, step, settled, failure }) =>
        `${destination}+${step / 1000}s ${settled ? `${settled.as} at ${settled.count}` : 'due'}${failure ? ' failing' : ''}`,
    );
    return `${alert.rule.name}, count ${alert.count}, ${alert.status}: ${states.join(', ')}`;
  }
}
