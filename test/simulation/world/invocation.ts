import { messageOf } from '../../../src/lib/errors';
import type { Log } from '../../../src/lib/log';
import { MINUTE, SECOND } from '../../../src/lib/time';
import { type FunctionName, TIMEOUT_MS } from '../../../src/model/timeouts';
import { between } from '../../../src/operate/demo/random';
import type { Edition } from '../scenario';
import type { World } from './world';

export class Died extends Error {}

/** The stages catch what is thrown and log it, which would hide a plain bug among the faults. */
const BUG = /Cannot (read|set|destructure) propert|is not (a function|iterable|defined)|Invalid time value/;

const forever = () => new Promise<never>(() => {});

/** One run of a function. Once it has died, no call that it makes returns or has any effect, so it keeps its lease. */
export class Invocation {
  readonly name: string;
  readonly startedAt: number;
  readonly edition: Edition;
  /** To anything outside it, and of those to Devin. */
  requests = 0;
  requestsToDevin = 0;
  /** The table turned down one of its items for its size. */
  oversized = false;
  /** When a fault last kept it from recording what it had done. */
  harmedAt = -Infinity;
  state: 'running' | 'ended' | 'dead' = 'running';
  /** Each of its calls takes seconds. */
  slow: boolean;
  private thawAt = 0;
  private reject: (error: Error) => void = () => {};

  /** An `operator` is a person at the CLI, and meets no faults. */
  constructor(
    readonly world: World,
    readonly kind: FunctionName | 'operator',
    private readonly caller?: Invocation,
  ) {
    this.name = `${kind} ${++world.invocations}`;
    this.startedAt = world.now();
    this.edition = world.edition();
    this.slow = this.suffers('slow run');
  }

  readonly clock = {
    now: () => {
      // A leap of the clock ends a lease, so a send that was under way cannot be recorded.
      const { jump } = this.world.scenario.clock;
      for (const leapAt of jump ? [jump.from, jump.until] : [])
        if (this.startedAt < leapAt && leapAt <= this.world.now()) this.harmedAt = Math.max(this.harmedAt, leapAt);
      return this.world.hostNow();
    },
    sleep: async (ms: number) => {
      await this.world.scheduler.sleep(ms);
      await this.resume();
    },
  };

  readonly log: Log = {
    info: () => {},
    warn: (message) => this.trace(() => `warns: ${message}`),
    error: (message) => {
      this.trace(() => `reports: ${message}`);
      if (BUG.test(message)) this.world.scheduler.abort(new Error(`${this.name} reported a bug: ${message}`));
    },
  };

  trace(line: () => string) {
    this.world.trace(() => `${this.name} ${line()}`);
  }

  suffers(fault: Parameters<World['strikes']>[0]): boolean {
    if (this.kind === 'operator' || !this.world.strikes(fault)) return false;
    this.trace(() => `FAULT: ${fault}`);
    return true;
  }

  run<T>(work: () => Promise<T>): Promise<T> {
    const { world, kind } = this;
    if ([...world.running].some((other) => other.kind === kind)) world.count(`two ${kind}s at once`);
    world.running.add(this);
    if (kind !== 'operator') {
      // Only a process on somebody's machine can stall, and nothing times that out.
      world.scheduler.at(this.startedAt + TIMEOUT_MS[kind], () => {
        if (this.state !== 'running' || this.thawAt > 0) return;
        world.count(`${kind} time-outs`);
        void this.die('timed out');
      });
    }
    return new Promise<T>((resolve, reject) => {
      this.reject = reject;
      work().then(resolve, (error) => {
        this.trace(() => `throws: ${messageOf(error)}`);
        reject(error);
      });
    }).finally(() => {
      if (this.state === 'running') this.state = 'ended';
      world.running.delete(this);
    });
  }

  die(why: string): Promise<never> {
    this.trace(() => why);
    this.state = 'dead';
    this.harmedAt = Infinity;
    this.reject(new Died(why));
    return forever();
  }

  /** A call to the world outside. It takes time, and a crash may come just before or just after a write. */
  async call<T>(kind: 'read' | 'write', effect: () => T | Promise<T>): Promise<T> {
    const { random, scheduler } = this.world;
    this.requests++;
    if (this.isDead()) return forever();
    await scheduler.sleep(this.slow ? between(random, 100, 9 * SECOND) : between(random, 1, 40));
    if (this.isDead()) return forever();
    if (kind === 'write' && this.suffers('crash before a write')) return this.die('crashed');
    try {
      return await effect();
    } finally {
      if (kind === 'write' && this.suffers('crash after a write')) await this.die('crashed');
      if (this.suffers('stall')) this.freeze(this.world.now() + between(random, MINUTE, 8 * MINUTE));
      await this.resume();
    }
  }

  /** What has come back is not read while the process is frozen, and never once it is dead. */
  resume(): Promise<void> | undefined {
    if (this.isDead()) return forever();
    if (this.thawAt > this.world.now()) return this.clock.sleep(this.thawAt - this.world.now());
  }

  private isDead() {
    return this.state === 'dead';
  }

  private freeze(until: number) {
    this.thawAt = Math.max(this.thawAt, until);
    this.harmedAt = Math.max(this.harmedAt, until);
    this.caller?.freeze(until);
  }
}
