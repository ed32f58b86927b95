import { DAY, HOUR, MINUTE } from '../../lib/time';
import { ordinaryActivity } from './company';
import { engineer, person } from './people';
import { SESSION, type SimulatedEvent, step, violation } from './simulated-event';

export const STAFF = 15;
/** Longer than the rules take to learn what is usual. */
export const HISTORY_MS = 21 * DAY;
export const CHAIN_MS = 2 * HOUR;

/** The demo is the same at any time: it replays the weeks up to this weekday noon, with seeds that add no incident. */
const NOON = Date.parse('2026-03-03T12:00:00Z');
/** They differ, or the two parts' events would share ids. */
const SEEDS = { history: 3, chain: 4 };

/** The engineer whose account is taken over. */
export const VICTIM = engineer(5);

const admin = { ...person('it-admin-1'), org_id: VICTIM.org_id };

/** No step alone is above `low`. Times here and below are counted back from the present. */
const CHAIN = [
  step(-95 * MINUTE, VICTIM, 'create_pat', { token_id: 'pat-90ab', token_name: 'laptop' }),
  step(-52 * MINUTE, VICTIM, 'create_blueprint_version'),
  step(-9 * MINUTE, VICTIM, 'grant_ssh_access', SESSION),
];

/** Within the minutes that a poll reads again, so that these can be shown after the chain has been read. */
const SEQUEL = [
  { ...violation(MINUTE, VICTIM, 'secrets'), at: -3 * MINUTE },
  step(-2 * MINUTE, admin, 'revoke_service_user_api_key', { service_user_name: 'ci-pipeline' }),
  step(-MINUTE, admin, 'delete_member', { target_user_id: VICTIM.user_id }),
];

/** The administrator has done each thing before, so that no action is new to the whole company. */
const PRECEDENTS = [...CHAIN, ...SEQUEL].map(({ action }, n) => step((n - 18) * DAY, admin, action));

const placed = (name: string, events: SimulatedEvent[], now: number): SimulatedEvent[] =>
  events.map((event, n) => ({ id: `audit-${name}-${n + 1}`, ...event, at: now + event.at }));

function withWork(
  name: keyof typeof SEEDS,
  events: SimulatedEvent[],
  from: number,
  to: number,
  now: number,
): SimulatedEvent[] {
  const work = ordinaryActivity({ users: STAFF, from: NOON + from, to: NOON + to, seed: SEEDS[name] });
  const all = [...Array.from(work, (event) => ({ ...event, at: event.at - NOON })), ...events];
  return placed(name, all, now).sort((a, b) => a.at - b.at);
}

/** A small company's last three weeks, up to the chain. Like the two parts below, it is oldest first. */
export const demoHistory = (now: number): SimulatedEvent[] =>
  withWork('history', PRECEDENTS, -HISTORY_MS, -CHAIN_MS, now);

/** Amid ordinary work, someone in an engineer's account makes a token, changes what Devin's machines install, and opens a shell on one. */
export const demoChain = (now: number): SimulatedEvent[] => withWork('chain', CHAIN, -CHAIN_MS, -5 * MINUTE, now);

/** The intruder asks Devin for secrets. An administrator revokes a key and removes the account, but not its token. */
export const demoSequel = (now: number): SimulatedEvent[] => placed('sequel', SEQUEL, now);
