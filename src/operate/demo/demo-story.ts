import { HOUR, MINUTE } from '../../lib/time';
import { ordinaryActivity } from './company';
import { person, serviceUser } from './people';
import { SESSION, type SimulatedEvent, step, violation } from './simulated-event';

/** The demo is the same at any time of day: it replays this weekday morning, with a seed that adds no incident. */
const MORNING = Date.parse('2026-03-03T10:00:00Z');

/** The administrator whose account is taken over. */
export const INTRUDER = person('it-admin-2');

const colleague = person('it-admin-1');
const backDoor = serviceUser('backup-agent');
const ofBackDoor = { service_user_id: backDoor.service_user_id, service_user_name: backDoor.service_user_name };
const keyOfBackDoor = (api_key_id: string): SimulatedEvent['data'] => ({ ...ofBackDoor, api_key_id });

const INCIDENT = [
  step(0, INTRUDER, 'create_session', SESSION),
  violation(MINUTE, INTRUDER, 'secrets'),
  step(12 * MINUTE, INTRUDER, 'delete_audit_log_export'),
  step(20 * MINUTE, INTRUDER, 'create_service_user', { ...ofBackDoor, role_id: 'org_member' }),
  step(24 * MINUTE, INTRUDER, 'create_service_user_api_key', keyOfBackDoor('key-7c1e')),
  step(25 * MINUTE, INTRUDER, 'create_service_user_api_key', keyOfBackDoor('key-90ab')),
  step(40 * MINUTE, colleague, 'revoke_service_user_api_key', keyOfBackDoor('key-7c1e')),
  step(47 * MINUTE, colleague, 'delete_member', { target_user_id: INTRUDER.user_id }),
  step(55 * MINUTE, backDoor, 'create_session', { session_id: 'devin-bac0d00a11ce' }),
];

/**
 * An hour at a company of 200, oldest first, squeezed into `lengthMs` from `start`. Among the ordinary work, someone
 * with an administrator's account probes for secrets, cuts the audit export, and makes a service user with two keys. A
 * colleague revokes one key and removes the account. The other key goes on being used.
 */
export function demoStory(start: number, lengthMs = HOUR): SimulatedEvent[] {
  const noise = [...ordinaryActivity({ users: 200, from: MORNING, to: MORNING + HOUR, seed: 3 })];
  return [...INCIDENT.map((event, n) => ({ ...event, id: `audit-demo-${n + 1}`, at: MORNING + event.at })), ...noise]
    .sort((a, b) => a.at - b.at)
    .map((event) => ({ ...event, at: start + Math.floor(((event.at - MORNING) / HOUR) * lengthMs) }));
}
