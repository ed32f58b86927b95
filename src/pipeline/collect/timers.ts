// Telling the detector how far the log has been read, so that it runs the timers that are due by then.
import { StoreError } from '../../adapters/store/table';
import { ExplainedError } from '../../lib/errors';
import { TIMERS_A_CALL, UnknownOutcomeError } from '../../model/detect-request';
import type { RunContext } from './context';
import { OVERLAP_MS } from './cursors';
import { earliestSearched } from './gaps';
import { earliestSetAside, retrySetAside, setAside } from './poison';

/** False if time ran out. */
export async function runDueTimers(context: RunContext): Promise<boolean> {
  const { state } = context.lease;
  state.closing = state.cursors.live.at - OVERLAP_MS;
  while (await runSome(context, state.closing)) {
    if (!context.inTime()) return false;
  }
  delete state.closing;
  return true;
}

/** Retries the interrupted timers first. A late event could undo an absence whose matches are stored but not yet counted. */
export async function resumeTimers(context: RunContext): Promise<void> {
  const { state } = context.lease;
  if (state.closing === undefined) return;
  await runSome(context, state.closing).catch((error: unknown) => {
    // Events must still get their turn. This poll meets the same failure again in `runDueTimers`.
    if (error instanceof UnknownOutcomeError || error instanceof StoreError) throw error;
  });
  delete state.closing;
}

/** One call of the detector, if any timer is due or the rules are new. True if more may be. */
async function runSome(context: RunContext, readUntil: number): Promise<boolean> {
  const watermark = Math.min(readUntil, earliestSearched(context.lease.state), await earliestSetAside(context));
  const { state } = context.lease;
  const { ruleSet, store } = context.deps;
  const { windows } = store;
  // An edit counts from when the detector first runs with it, and in a quiet log nothing else calls it.
  if (state.ruleSet === ruleSet && (await windows.due(watermark, 1)).length === 0) return false;
  const { more = false, crash } = await context.detector.runTimers(watermark);
  if (crash === undefined) {
    state.ruleSet = ruleSet;
    return more;
  }

  const batch = await windows.due(watermark, TIMERS_A_CALL);
  if (batch.length === 0)
    throw new ExplainedError(`The detector failed after its last timer (${crash}). Read its log.`);
  await setAside(context, batch, crash);
  await windows.unschedule(batch);
  await retrySetAside(context);
  return true;
}
