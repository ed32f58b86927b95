import { parseConfig } from '../../../src/config/load';
import { ACTIONS } from '../../../src/model/actions';
import { phraseOf } from '../../../src/model/phrases';
import { OfflineDetector } from '../../../src/pipeline/detect/offline';
import { loadRules } from '../../../src/rules/load';
import { anEvent, T0 } from '../../support/events';

const { rules } = loadRules(parseConfig({}));

function summaryOf(rule: string, events: object[]) {
  const detector = new OfflineDetector(rules);
  events.forEach((fields, index) => {
    const at = T0 + index * 1000;
    detector.add({ at, event: anEvent({ at, actor: 'ada', org_id: null, ...fields }) });
  });
  return detector.finish().find((alert) => alert.rule.name === rule)?.summary;
}

test('every known action has a phrase in words', () => {
  expect([...ACTIONS.keys()].map(phraseOf).filter((phrase) => /_|"|undefined/.test(phrase))).toEqual([]);
});

test.each([
  ['create_service_user', 'created a service user'],
  ['mcp_server_credential_set', "set an MCP server's credential"],
  ['secure_mode_profile_updated', 'changed a secure mode profile'],
  ['update_pat_policy', 'changed the personal access token policy'],
  ['EXPORT_SSO_TOKEN', 'exported an SSO token'],
  ['delete_org_denied', 'did "delete_org_denied"'],
  ['create_api_key_failed', 'did "create_api_key_failed"'],
  ['org_delete_denied', 'did "org_delete_denied"'],
  ['frobnicate_widget', 'did "frobnicate_widget"'],
  ['constructor', 'did "constructor"'],
  ['create', 'did "create"'],
])('%s reads "%s"', (action, phrase) => expect(phraseOf(action)).toBe(phrase));

const bot = { target_service_user_name: 'ci-bot' };
const removal = (target_user_id: string, org_id: string | null = null) => ({
  action: 'delete_member',
  target_user_id,
  org_id,
});
const grant = (target_user_id: string, role: string) => ({ action: 'assign_roles', target_user_id, roles: [role] });

test.each([
  [
    'service_user_changed',
    [
      { action: 'create_service_user', ...bot },
      { action: 'assign_service_user_role', role: 'enterprise_admin', ...bot },
    ],
    'ada granted the role enterprise_admin to the service user ci-bot, and also created the service user ci-bot',
  ],
  [
    'identity_provider_changed',
    [{ action: 'create_federated_identity_provider' }],
    'ada created a federated identity provider',
  ],
  ['member_removed', ['a', 'b', 'c', 'd'].map((id) => removal(id)), 'ada removed a, b, c and d'],
  ['member_removed', [...'abcdef'].map((id) => removal(id)), 'ada removed a, b, c and d (and 2 more)'],
  ['member_removed', [removal('a', 'org-1'), removal('b', 'org-2')], 'ada removed a from org-1 (and 1 more)'],
  ['admin_role_granted', [grant('a', 'auditor'), grant('b', 'org_admin')], 'ada granted org_admin to b (and 1 more)'],
  [
    'defence_changed_then_key_created',
    [{ action: 'delete_audit_log_export' }, { action: 'create_service_user_api_key', ...bot }],
    'ada deleted an audit log export, then created an API key for the service user ci-bot',
  ],
])('%s says what happened, the gravest first (%#)', (rule, events, summary) => {
  expect(summaryOf(rule, events)).toBe(summary);
});
