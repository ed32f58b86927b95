import fc from 'fast-check';
import { DAY } from '../../../src/lib/time';
import { accessChangesOf } from '../../../src/model/access';
import type { LogEntry } from '../../../src/model/event';
import { ChangesByTopic, describeAccess, grantsBy, isInForce } from '../../../src/model/left-behind';
import { createNormalizer } from '../../../src/model/normalize';
import { T0 } from '../../support/events';

type Step = [who: string, action: string, data?: object, fields?: object];

/** v3's records, a day apart unless `created_at` is given. */
const eventsOf = (steps: Step[]) =>
  steps.map(([who, action, data = {}, fields], index) => {
    const actor = { user_id: `user_${who}`, user_email: `${who}@example.com`, org_id: 'org-1' };
    const raw = { audit_log_id: `a${index}`, action, created_at: T0 + index * DAY, ...actor, data, ...fields };
    return (createNormalizer()(raw) as LogEntry).event;
  });

/** What ada left, with a `?` where the log cannot tell. */
function leftBy(events: ReturnType<typeof eventsOf>) {
  const changes = new ChangesByTopic();
  for (const change of events.flatMap(accessChangesOf)) changes.add(change);
  const left = grantsBy(['user_ada'], changes.get).filter(isInForce);
  return left.map(({ grant, doubt }) => describeAccess(grant) + (doubt ? '?' : ''));
}

const BOT = { service_user_id: 'su-1', service_user_name: 'bot' };
const [ID, NAME] = [{ service_user_id: 'su-1' }, { service_user_name: 'bot' }];
const [MAKE, REVOKE, ROTATE] = ['create', 'revoke', 'rotate'].map((verb) => `${verb}_service_user_api_key`);
const BOB = { target_user_id: 'user_bob' };

// prettier-ignore
const CASES: [string, Step[], string[]][] = [
  ['a revoked key is gone, and the other is not',
    [['ada', 'create_service_user', BOT], ['ada', MAKE, { ...ID, api_key_id: 'k1' }], ['ada', MAKE, { ...ID, api_key_id: 'k2' }], ['bob', REVOKE, { ...ID, key_id: 'k1' }]],
    ['service user bot (su-1)', 'API key k2 for bot (su-1)']],
  ["another's key is not hers", [['bob', MAKE, { api_key_id: 'k1' }]], []],
  ['the service user at the top of an event is its actor',
    [['ada', 'create_service_user', BOT], ['', 'delete_service_user', { service_user_id: 'su-2' }, BOT]],
    ['service user bot (su-1)']],
  ['a deleted service user takes its keys along, though one event has its id and the other its name',
    [['bob', 'create_service_user', BOT], ['ada', MAKE, { ...NAME, api_key_id: 'k1' }], ['bob', 'delete_service_user', ID]], []],
  ['nested spellings',
    [['ada', MAKE, { service_user: { id: 'su-1' }, api_key: { id: 'k1', name: 'ci' } }], ['ada', MAKE, { api_key: { id: 'k2' } }], ['bob', REVOKE, { apiKeyId: 'k2' }]],
    ['API key ci (k1) for su-1']],
  ['a name made again after its deletion',
    [['ada', 'create_service_user', NAME], ['bob', 'delete_service_user', NAME], ['ada', 'create_service_user', NAME]], ['service user bot']],
  ['an id revoked in the second of its making', [['ada', MAKE, { key_id: 'k1' }], ['ada', REVOKE, { key_id: 'k1' }, { created_at: T0 }]], []],
  ['events with no data', [['ada', 'create_org_api_key'], ['bob', 'revoke_enterprise_api_key']], ['API key?']],
  ['a revocation that names no key', [['ada', 'create_org_api_key', { key_id: 'k1' }], ['bob', 'revoke_enterprise_api_key']], ['API key k1?']],
  ["all keys revoked, which may not reach a service user's",
    [['ada', 'create_org_api_key'], ['ada', MAKE, { key_id: 'k1' }], ['bob', 'revoke_all_enterprise_api_keys'], ['ada', 'create_org_api_key', { key_id: 'k2' }]],
    ['API key k1?', 'API key k2']],
  ["a service user's only key needs no id", [['bob', 'create_service_user', BOT], ['ada', MAKE, ID], ['bob', REVOKE, ID]], []],
  ['but one of two does', [['bob', 'create_service_user', BOT], ['bob', MAKE, ID], ['ada', MAKE, ID], ['bob', REVOKE, ID]], ['API key for bot (su-1)?']],
  ['and so does one of a service user older than the log', [['ada', MAKE, ID], ['bob', REVOKE, ID]], ['API key for su-1?']],
  ['a rotation passes a key to whoever rotates it',
    [['ada', MAKE, { key_id: 'k1' }], ['bob', ROTATE, { key_id: 'k1', new_key_id: 'k2' }], ['ada', ROTATE, { old_key_id: 'k3', key_id: 'k4' }]], ['API key k4']],
  ['unless it keeps the old one', [['ada', MAKE, { key_id: 'k1' }], ['bob', ROTATE, { key_id: 'k1', new_key_id: 'k2', revoke_current: false }]], ['API key k1']],
  ["tokens revoked in bulk, and another's of the same name",
    [['ada', 'create_pat', { pat_id: 'p1' }], ['ada', 'create_pat', { name: 'laptop' }], ['bob', 'bulk_revoke_pats', { pat_ids: ['p0', 'p1'] }], ['bob', 'revoke_pat', { name: 'laptop' }]],
    ['personal token laptop?']],
  ['a second id with the same email', [['ada', MAKE, { key_id: 'k1' }], ['ada', MAKE, { key_id: 'k2' }, { user_id: 'sso|ada' }]], ['API key k1', 'API key k2']],
  ['a role that is not a plain one', [['ada', 'add_member', { ...BOB, roles: ['org_member'] }], ['ada', 'assign_roles', { ...BOB, roles: ['org_admin'] }]], ['role org_admin for user_bob']],
  ['a role that was replaced', [['ada', 'assign_roles', { ...BOB, roles: ['org_admin'] }], ['eve', 'assign_roles', { ...BOB, roles: ['org_member'] }]], []],
  ['a role whose holder left only another organization',
    [['ada', 'assign_roles', { ...BOB, roles: ['a'] }], ['ada', 'assign_roles', { ...BOB, roles: ['b'] }, { org_id: 'org-2' }], ['eve', 'delete_member', BOB]], ['role b for user_bob']],
  ['a role whose holder the directory deactivated, whatever organization that event names',
    [['ada', 'assign_roles', { ...BOB, roles: ['a'] }], ['', 'update_scim_user', { ...BOB, active: false }, { org_id: 'org-2' }]], []],
  ['integrations, by host',
    [['ada', 'create_gitlab_integration', { gitlab_host: 'a' }], ['ada', 'create_github_integration', { github_org_name: 'a' }], ['bob', 'github_integration_deleted', { github_org_name: 'a', installation_id: 7 }]],
    ['GitLab integration a']],
  ['a secret is never taken for a name', [['ada', MAKE, { api_key: 'cog_secret', key: 'cog_secret', token: 'cog_secret' }]], ['API key?']],
];

test.each(CASES)('%s, in any order of arrival and with repeats', (_, steps, expected) => {
  const events = eventsOf(steps);
  const arrivals = fc.shuffledSubarray([...events, ...events], { minLength: 2 * events.length });
  for (const arrival of [events, ...fc.sample(arrivals, { seed: 1, numRuns: 10 })])
    expect(leftBy(arrival)).toEqual(expected);
});
