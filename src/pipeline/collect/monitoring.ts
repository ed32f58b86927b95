// The record of how promptly the log reached the rules, for `report`. It rides in the state that every poll saves
// anyway, so a healthy minute costs no request.
import { messageOf } from '../../lib/errors';
import { clampTo, union, without } from '../../lib/time-range';
import { ON_TIME_MS } from '../../model/cursors';
import type { CollectorState } from '../../model/stored/collector';
import type { RunDeps } from './context';

/** With more late periods than this, a stretch moves out of the state, whose size is paid for every minute. */
const MAX_LATE = 4;

/** Accounts for the time that a poll has read. Call it before `lastSuccessAt` is set to `now`. It never throws. */
export async function recordMonitoring(
  { store, log }: Pick<RunDeps, 'store' | 'log'>,
  state: CollectorState,
  now: number,
): Promise<void> {
  const { monitoring: before, lastSuccessAt, startAt, clockSkewMs = 0 } = state;
  const to = state.cursors.live.at;
  const unbroken = before?.polledAt === lastSuccessAt ? before : undefined;
  const readFrom = Math.min(to, unbroken?.to ?? lastSuccessAt ?? startAt);
  const gaps = union(state.gaps);
  const read = without([{ from: readFrom, to }, ...(before?.gaps ?? [])], gaps);
  const late = clampTo(read, { from: 0, to: now + Math.min(0, clockSkewMs) - ON_TIME_MS });

  let goesOn = unbroken;
  if (before && (!unbroken || before.late.length > MAX_LATE)) {
    try {
      await store.monitoring.add(before);
      goesOn = undefined;
    } catch (error) {
      log.warn(`Could not store the record of when the log was read: ${messageOf(error)}`);
    }
  }
  const from = Math.min(readFrom, goesOn?.from ?? readFrom);
  state.monitoring = { from, to, late: union([...(goesOn?.late ?? []), ...late]), gaps, polledAt: now };
}
