import { durationMs, MINUTE } from '../lib/time';
import { lagMs } from './cursors';
import type { BlindRule } from './log-shape/suggest';
import type { CollectorState, Gap } from './stored/collector';
import type { Silence } from './stored/silence';

// What is wrong with alerting, as data. `status`, `doctor`, the digest, the report and the alarms all start from this.

export type Problem =
  | { kind: 'never-polled' }
  | { kind: 'poll-failed'; agoMs: number; error: string }
  | { kind: 'polling-stopped'; forMs: number }
  | { kind: 'behind'; byMs: number }
  | { kind: 'gap'; gap: Gap }
  | { kind: 'archive-failing'; since: number; error: string }
  | { kind: 'detector-dying'; since: number; error: string; actions: string[] }
  | { kind: 'clock-skew'; aheadMs: number }
  | { kind: 'log-silent'; forMs: number }
  | { kind: 'trouble'; message: string }
  | { kind: 'more'; of: 'gap' | 'trouble'; count: number }
  | { kind: 'undelivered'; backlog: Backlog }
  | { kind: 'message-failing'; what: 'digest' | 'summary' | 'delivery'; destination: string; error: string }
  | { kind: 'needs-restart'; staleness: Staleness }
  | { kind: 'alarm'; title: string; state: 'ALARM' | 'MISSING' }
  | { kind: 'unreadable'; what: 'alarms' | 'state'; error: string };

/** How a running `watch` differs from one that would start now: in these settings, or in that none would. */
export type Staleness = { changed: string[] } | { error: string };

/** What may keep an alert from people and is no fault. It is always shown, and changes no exit code and no alarm. */
export type Caveat =
  | { kind: 'silence'; silence: Silence }
  | { kind: 'record-only' }
  | { kind: 'record-only-rules'; rules: string[] }
  | { kind: 'blind'; rules: BlindRule[] };

/** One destination's deliveries that stand alike. `scheduled`: a later update, an escalation, or quiet hours. */
export interface Backlog {
  destination: string;
  state: 'failing' | 'overdue' | 'waiting' | 'scheduled';
  error?: string;
  count: number;
  next_at: string;
  alert_ids: string[];
}

/** As the alarms have them. */
export const [STALE_MS, BEHIND_MS] = [10 * MINUTE, 15 * MINUTE];
const GAPS_NAMED = 3;

/** What the two alarms on polling watch. A collector that has stopped records no failure, so its silence counts too. */
export function pollingProblems(state: CollectorState | undefined, now: number): Problem[] {
  const { lastFailure, lastSuccessAt } = state ?? {};
  if (lastFailure)
    return [{ kind: 'poll-failed', agoMs: Math.max(0, now - lastFailure.at), error: lastFailure.message }];
  if (!state || lastSuccessAt === undefined) return [{ kind: 'never-polled' }];
  if (now - lastSuccessAt > STALE_MS) return [{ kind: 'polling-stopped', forMs: now - lastSuccessAt }];
  const byMs = lagMs(state, now);
  return byMs > BEHIND_MS ? [{ kind: 'behind', byMs }] : [];
}

export function gapProblems({ gaps }: Pick<CollectorState, 'gaps'>): Problem[] {
  const named = gaps.slice(0, GAPS_NAMED).map((gap): Problem => ({ kind: 'gap', gap }));
  return gaps.length > GAPS_NAMED ? [...named, { kind: 'more', of: 'gap', count: gaps.length - GAPS_NAMED }] : named;
}

/** What polls have had to leave undone. */
export function unfinishedWork(state: CollectorState): Problem[] {
  const { archiveFailure: failure } = state;
  const archive: Problem[] = failure ? [{ kind: 'archive-failing', since: failure.since, error: failure.message }] : [];
  return [...gapProblems(state), ...archive];
}

/** What the Trouble alarm counts. `troubles` are the messages of the stored ones. */
export function collectorProblems(
  state: CollectorState,
  troubles: string[],
  silentLogAfter: string,
  now: number,
): Problem[] {
  const { setAside, clockSkewMs, lastEventAt, startAt } = state;
  const problems = unfinishedWork(state);
  if (setAside)
    problems.push({ kind: 'detector-dying', since: setAside.since, error: setAside.error, actions: setAside.actions });
  if (clockSkewMs) problems.push({ kind: 'clock-skew', aheadMs: -clockSkewMs });
  for (const message of new Set(troubles)) problems.push({ kind: 'trouble', message });
  const forMs = now - (lastEventAt ?? startAt);
  if (forMs > durationMs(silentLogAfter)) problems.push({ kind: 'log-silent', forMs });
  return problems;
}
