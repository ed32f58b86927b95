import { learnedBy, openSource } from '../../adapters/devin/open';
import type { Lease } from '../../adapters/store/lease';
import type { Config } from '../../config/schema';
import type { Secrets } from '../../config/secrets';
import { SECOND } from '../../lib/time';
import type { CollectorState } from '../../model/stored/collector';
import { RunContext, type RunDeps } from './context';
import { noteLateness } from './lateness';
import { LogTime } from './log-time';
import { PageProcessor } from './process-page';
import type { Reader, Sink } from './read-window';

const SAVE_EVERY_MS = 5 * SECOND;
/** How many requests a poll may spend on time that still fails. Those that work around it count for a little. */
const WASTED_ON_GAPS = 30;

export interface CollectorDeps extends RunDeps {
  config: Pick<Config, 'devin' | 'alarms'>;
  secrets: Secrets;
  fetch?: typeof fetch;
  requestTimeoutMs?: number;
}

export interface PollOptions {
  /** No page is begun after this. One that is under way may take a further 90 seconds. */
  deadline: number;
  /** Where the very first poll starts. Default: `devin.since`, or now. */
  since?: number;
}

/** One poll under way: it reads pages from `source` and hands each to `pages`. */
export interface Poll extends Reader {
  deps: CollectorDeps;
  options: PollOptions;
  /** Changed in place. It is saved every few seconds, and when the poll ends. */
  state: CollectorState;
  context: RunContext;
  pages: PageProcessor;
  time: LogTime;
  gapBudget: { wasted: number };
}

export function startPoll(deps: CollectorDeps, lease: Lease<CollectorState>, options: PollOptions): Poll {
  const { config, clock } = deps;
  const { state } = lease;
  const { deadline } = options;
  const crashes = state.deaths?.count;
  const source = openSource({ ...deps, ...learnedBy(state), devin: config.devin, deadline, crashes });
  const context = new RunContext(deps, lease, source.api, deadline);
  const pages = new PageProcessor(context);
  const time = new LogTime(clock, source.client, state);
  const sink: Sink = {
    process(page) {
      time.observe(page.entries);
      // Note the v2 path first: `learnedBy` assumes the older one if events were read and none is stored.
      Object.assign(state, source.learned);
      return pages.process(page, (batch) => noteLateness(state, batch, time.now()));
    },
    count: (range) => pages.count(range),
  };
  let savedAt = clock.now();
  const goOn = async (): Promise<boolean> => {
    if (!context.inTime()) return false;
    if (clock.now() - savedAt >= SAVE_EVERY_MS) {
      await lease.save();
      savedAt = clock.now();
    }
    return true;
  };
  const gapBudget = { wasted: WASTED_ON_GAPS };
  return { deps, options, state, context, pages, time, source, sink, clock, goOn, gapBudget };
}
