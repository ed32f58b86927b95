import { MINUTE } from '../../lib/time';
import { collectorProblems } from '../../model/health';
import { describeProblem } from '../../model/health-text';
import type { CollectorState } from '../../model/stored/collector';
import type { RunDeps } from './context';

const CHECK_EVERY_MS = 5 * MINUTE;
const MAX_LINES = 10;

/** Words what is wrong besides a failed poll, and keeps that in the state. The Trouble alarm counts the lines. */
export async function recordProblems(
  { store, clock }: Pick<RunDeps, 'store' | 'clock'>,
  state: CollectorState,
  silentLogAfter: string,
  troublesChanged: boolean,
): Promise<void> {
  const now = clock.now();
  // A healthy minute is spared the request.
  if (
    troublesChanged ||
    state.troubles.lines.length > 0 ||
    Math.abs(now - state.troubles.checkedAt) >= CHECK_EVERY_MS
  ) {
    const lines: string[] = [];
    for await (const { message } of store.troubles.list()) {
      if (lines.push(message) === MAX_LINES) break;
    }
    state.troubles = { checkedAt: now, lines: [...new Set(lines)] };
  }
  state.problems = collectorProblems(state, state.troubles.lines, silentLogAfter, now).map((each) =>
    describeProblem(each),
  );
}
