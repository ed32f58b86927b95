import { shortHash } from '../../lib/hash';
import { iso } from '../../lib/time';
import { ACCESS_LOST_RULE, alertId } from '../../model/alert';
import type { DetectRequest } from '../../model/detect-request';
import type { Rule } from '../../model/rule';
import { type OnCallDeps, resolveItself } from '../shared/alert-changes';
import { groupKey, type Match } from './match';

const RULE: Rule = {
  kind: 'event',
  id: '0f6d0b0e-6c1f-4a55-9b53-5d2f0c7a41e8',
  name: ACCESS_LOST_RULE,
  title: 'Devin refuses our API key',
  level: 'high',
  tags: [],
  description:
    'Nothing in the audit log is being watched. Revoking all keys revokes ours too, so this may be an attack.',
  falsePositives: ['The key expired, or was rotated and not stored.'],
  alerts: true,
  summary:
    "Devin's audit log cannot be read since {created_at}: the key was revoked, lost its permission, or is blocked by the IP allowlist",
  nextSteps: [
    "Look in Devin's settings for who revoked the key or changed the allowlist.",
    'Store a working key, then run devin-alerts doctor. The time in between is read afterwards.',
  ],
  groupBy: ['created_at'],
  windowMs: 1,
  detection: { kind: 'or', of: [] },
};

/** The same for every poll of one outage, so that it is one alert. */
export function accessLostMatch({ lastSuccessAt: at, message }: NonNullable<DetectRequest['accessLost']>): Match {
  const event = {
    audit_log_id: `access-lost-${at}`,
    action: ACCESS_LOST_RULE,
    created_at: iso(at),
    actor: 'devin-audit-alerts',
    message,
  };
  return { rule: RULE, event, at, firedAt: at };
}

/** Resolves the alert of that outage, if one was raised, and returns its id. */
export async function resolveAccessLost(deps: OnCallDeps, lastSuccessAt: number): Promise<string[]> {
  const match = accessLostMatch({ lastSuccessAt, message: '' });
  const id = alertId(shortHash(groupKey(match)), lastSuccessAt, match.event.audit_log_id);
  await resolveItself(deps, id, 'Devin accepts the key again, and the time in between is being read.');
  return [id];
}
