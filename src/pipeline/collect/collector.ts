import { isFault } from '../../adapters/devin/client';
import { messageOf } from '../../lib/errors';
import { durationMs, HOUR } from '../../lib/time';
import { lagMs, TRAILING_CURSORS } from '../../model/cursors';
import { UnknownOutcomeError } from '../../model/detect-request';
import { unfinishedWork } from '../../model/health';
import { describeProblem } from '../../model/health-text';
import { raiseAccessLost, resolveAccessLost } from './access-lost';
import { catchUp, readNewEvents } from './catch-up';
import { RunContext } from './context';
import { oldestUnread, startNoLaterThan } from './cursors';
import { endLease, takeLease } from './exclusive';
import { hurryGaps, retryGaps } from './gaps';
import { recordProblems } from './health';
import { recordMonitoring } from './monitoring';
import { retryNewlySetAside, retrySetAside } from './poison';
import { type CollectorDeps, type Poll, type PollOptions, startPoll } from './poll';
import { OutOfTime, PageProcessor } from './process-page';
import { resumeTimers, runDueTimers } from './timers';

export type { CollectorDeps, PollOptions };

const HOURS_FORGOTTEN_A_RUN = 24;

export interface PollResult {
  /** `busy`: another run holds the lease, so this one did nothing. `behind`: it ran out of time, with its place saved. */
  outcome: 'caught-up' | 'behind' | 'busy' | 'failed';
  /** Why it failed, in one line with the fix. */
  error?: string;
  events: number;
  /** What went wrong in this run without stopping it. */
  faults: string[];
  /** All that is wrong, from this run or earlier ones. */
  problems: string[];
  lagMs: number;
}

interface Ending {
  outcome: PollResult['outcome'];
  /** A call was cut off, so the lease must not be released. */
  detectorMayRun: boolean;
}

/**
 * One poll: take the lease, read the log, record how that went, and release the lease. Whatever fails, nothing unread
 * is marked read. It throws only when the table itself fails.
 */
export async function collect(deps: CollectorDeps, options: PollOptions): Promise<PollResult> {
  const startAt = options.since ?? deps.clock.now() - durationMs(deps.config.devin.since ?? '0s');
  const lease = await takeLease(deps, options.deadline, startAt);
  if (!lease) return busy(deps);
  startNoLaterThan(lease.state, startAt);

  const poll = startPoll(deps, lease, options);
  const ending = await readLog(poll).then(
    (isDone) => succeed(poll, isDone),
    (error: unknown) => (error instanceof OutOfTime ? succeed(poll, false) : fail(poll, error)),
  );
  return finish(poll, ending);
}

/** The work of a poll. Here and in each step, false means that time ran out. */
async function readLog(poll: Poll): Promise<boolean> {
  return (await resumeInterruptedWork(poll)) && (await readNewEvents(poll)) && (await doChores(poll));
}

/** Nothing, unless the last run crashed or was cut off. */
async function resumeInterruptedWork(poll: Poll): Promise<boolean> {
  await resumeTimers(poll.context);
  if (!(await finishCopiedPages(poll))) return false;
  noteApi(poll);
  await retryNewlySetAside(poll.context);
  return true;
}

/** Processes the safety copies of pages that a run left half done. */
async function finishCopiedPages({ deps, options, state, context, pages, source }: Poll): Promise<boolean> {
  if (state.noCopies) return true;
  const isDone = await context.retryParked('unfinished', async ({ api, entries }) => {
    const otherApi = api === source.api ? undefined : new RunContext(deps, context.lease, api, options.deadline);
    // An earlier release left copies of time that is long done, and whose seen ids are gone.
    const current = entries.filter(({ at }) => at >= oldestUnread(state));
    await (otherApi ? new PageProcessor(otherApi) : pages).process({ entries: current, bad: [] });
    for (const fault of otherApi?.faults ?? []) context.faults.add(fault);
    return 'done';
  });
  // A run that was taken for dead may only be slow, and a write that it had begun may yet land.
  state.noCopies = isDone && !state.deaths;
  return isDone;
}

/** Another API may show the time that this one would not. */
function noteApi({ state, source }: Poll): void {
  if (state.api !== source.api) hurryGaps(state);
  // One API may show events that the other left out, and those are not late.
  if (state.api !== source.api || !state.lateness) state.lateness = { since: state.cursors.live.at, events: 0 };
  state.api = source.api;
}

/** All that a poll does once it has read the new events. The names are stored, in `nextChore`. */
const CHORES = Object.entries<(poll: Poll) => Promise<boolean>>({
  gaps: readGaps,
  'set-aside': ({ context }) => retrySetAside(context),
  ...Object.fromEntries(
    TRAILING_CURSORS.map((plan) => [plan.name, async (poll: Poll) => (await catchUp(poll, plan)) && readGaps(poll)]),
  ),
  windows: ({ context }) => runDueTimers(context),
  archive: ({ pages }) => pages.archiver.catchUp(),
  seen: forgetOldIds,
});

/** Round robin: a chore that uses up a poll, or fails, goes last in the next, so that it cannot starve the others. */
async function doChores(poll: Poll): Promise<boolean> {
  const { state, context } = poll;
  const first = Math.max(
    0,
    CHORES.findIndex(([name]) => name === state.nextChore),
  );
  const chores = [...CHORES.slice(first), ...CHORES.slice(0, first)];
  for (const [index, [name, chore]] of chores.entries()) {
    state.nextChore = name;
    if (!context.inTime()) return false;
    state.nextChore = (chores[index + 1] ?? chores[0])?.[0];
    if (!(await chore(poll))) return false;
  }
  delete state.nextChore;
  return true;
}

function readGaps(poll: Poll): Promise<boolean> {
  return retryGaps(poll, poll.state, poll.gapBudget);
}

/** Deletes the seen ids of hours that no cursor and no gap will read again. */
async function forgetOldIds({ deps, state, context }: Poll): Promise<boolean> {
  const hours = state.seenHours;
  const isOld = (): boolean => hours !== undefined && hours.from < hours.to && hours.from + HOUR <= oldestUnread(state);
  if (!hours || !isOld()) return true;
  // The cursors are saved first: after a crash they must not fall back into time whose ids are gone.
  await context.lease.save();
  for (let count = 0; count < HOURS_FORGOTTEN_A_RUN && isOld(); count++, hours.from += HOUR) {
    await deps.store.seen.forgetHour(hours.from);
  }
  if (hours.from >= hours.to) delete state.seenHours;
  return true;
}

async function succeed({ deps, state, context }: Poll, isDone: boolean): Promise<Ending> {
  const now = deps.clock.now();
  await recordMonitoring(deps, state, now);
  state.lastSuccessAt = now;
  delete state.lastFailure;
  return { outcome: isDone ? 'caught-up' : 'behind', ...(await resolveAccessLost(context)) };
}

async function fail({ deps, state, context }: Poll, error: unknown): Promise<Ending> {
  const message = messageOf(error);
  state.lastFailure = { at: deps.clock.now(), message };
  deps.log.error(message);
  if (isFault(error, 'access')) return { outcome: 'failed', ...(await raiseAccessLost(context, message)) };
  return { outcome: 'failed', detectorMayRun: error instanceof UnknownOutcomeError };
}

/** Saves the state with all that is wrong, ends the lease, and reports. */
async function finish(poll: Poll, { outcome, detectorMayRun }: Ending): Promise<PollResult> {
  const { deps, state, context, pages, source, time } = poll;
  Object.assign(state, source.learned);
  time.observe([]);
  try {
    await recordProblems(deps, state, deps.config.alarms.silentLogAfter, context.faults.size > 0);
  } finally {
    await endLease(context.lease, detectorMayRun);
  }
  const faults = [...context.faults, ...unfinishedWork(state).map((each) => describeProblem(each))];
  for (const fault of faults) deps.log.error(fault);
  return {
    outcome,
    error: state.lastFailure?.message,
    events: pages.events,
    faults,
    problems: state.problems,
    lagMs: lagMs(state, deps.clock.now()),
  };
}

async function busy({ store }: CollectorDeps): Promise<PollResult> {
  const problems = (await store.collector.peek())?.problems ?? [];
  return { outcome: 'busy', events: 0, faults: [], problems, lagMs: 0 };
}
