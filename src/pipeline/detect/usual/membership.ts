// Who was added, promoted or removed, and how an identity stands as a result.
import { DAY, MINUTE } from '../../../lib/time';
import { isDirectoryRemoval } from '../../../model/access';
import type { AuditEvent } from '../../../model/event';
import { SPELLINGS, speltValues, SUBJECT_SERVICE_USER } from '../../../model/spellings';
import type { MembershipChange } from '../../../model/stored/usual';

/** What was under way when someone was removed may still be logged. */
const REMOVAL_GRACE_MS = MINUTE;
const MAX_SUBJECTS = 1000;

interface Effect {
  kind: MembershipChange['kind'];
  ofServiceUser?: true;
  /** It may bring in someone whom the log has never shown. */
  admits?: true;
}

const JOINS: Effect = { kind: 'added', admits: true };

const EFFECTS = new Map<string, Effect>([
  ['add_member', JOINS],
  ['add_enterprise_member', JOINS],
  ['add_idp_group_member', JOINS],
  ['approve_join_request', JOINS],
  ['automatic_join_event', JOINS],
  ['create_scim_user', JOINS],
  ['assign_roles', { kind: 'added' }],
  ['delete_member', { kind: 'removed' }],
  ['create_service_user', { ...JOINS, ofServiceUser: true }],
  ['assign_service_user_role', { kind: 'promoted', ofServiceUser: true }],
  ['delete_service_user', { kind: 'removed', ofServiceUser: true }],
]);

export interface MembershipEvent extends Pick<MembershipChange, 'kind'> {
  /** Absent for the whole enterprise, which is all that the directory knows. */
  org?: string | null;
  /** As the event spells them. */
  subjects: string[];
  /** The subjects are addresses or names, not ids. */
  byName: boolean;
  /** Someone joined, and the event does not say who. */
  admitsUnnamed: boolean;
}

function effectOf(event: AuditEvent, action: string): Effect | undefined {
  if (isDirectoryRemoval(event)) return { kind: 'removed' };
  return action === 'update_scim_user' && String(event.active) === 'true' ? { kind: 'added' } : EFFECTS.get(action);
}

export function membershipOf(event: AuditEvent, action: string): MembershipEvent | undefined {
  const effect = effectOf(event, action);
  if (!effect) return undefined;
  const ids = speltValues(event, effect.ofServiceUser ? SUBJECT_SERVICE_USER.id : SPELLINGS.$member);
  const names = effect.ofServiceUser && ids.length === 0 ? speltValues(event, SUBJECT_SERVICE_USER.name) : [];
  const subjects = [...ids, ...names].slice(0, MAX_SUBJECTS);
  if (subjects.length === 0 && action === 'automatic_join_event' && event.user_id) subjects.push(String(event.user_id));
  const grantsAdmin = effect.kind === 'added' && /admin|owner/i.test(speltValues(event, SPELLINGS.$role).join());
  return {
    kind: grantsAdmin ? 'promoted' : effect.kind,
    org: isDirectoryRemoval(event) ? undefined : event.org_id,
    subjects,
    byName: names.length > 0 || subjects.some((subject) => subject.includes('@')),
    admitsUnnamed: subjects.length === 0 && effect.admits === true,
  };
}

/**
 * The removal that is in force for an act in this organization, if any. Removal from one organization covers only that
 * one, and is no removal at all when it is half of a move to another. Nobody can add themselves back.
 */
export function removalInForce(changes: MembershipChange[], at: number, org?: string): MembershipChange | undefined {
  const known = changes.filter((change) => change.at <= at);
  const isUndone = (removal: MembershipChange): boolean =>
    known.some((grant) => {
      const isMove = removal.org && grant.org && grant.org !== removal.org && removal.at - grant.at < DAY;
      return grant.kind !== 'removed' && !grant.own && (grant.at >= removal.at || isMove);
    });
  return known.findLast(
    (change) =>
      change.kind === 'removed' &&
      (!change.org || change.org === org) &&
      at - change.at >= REMOVAL_GRACE_MS &&
      !isUndone(change),
  );
}
