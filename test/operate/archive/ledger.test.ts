import { DAY } from '../../../src/lib/time';
import type { LogEntry } from '../../../src/model/event';
import { describeAccess } from '../../../src/model/left-behind';
import { createNormalizer } from '../../../src/model/normalize';
import { Ledger } from '../../../src/operate/archive/ledger';
import { T0 } from '../../support/events';

type Step = [who: string, action: string, data?: object, fields?: object];

function inventoryOf(steps: Step[]) {
  const ledger = new Ledger();
  steps.forEach(([who, action, data = {}, fields], index) => {
    const actor = who.startsWith('su-')
      ? { service_user_id: who, service_user_name: 'ci' }
      : { user_id: `user_${who}`, user_email: `${who}@example.com` };
    const raw = {
      audit_log_id: `a${index}`,
      action,
      created_at: T0 + index * HOURS,
      ...actor,
      org_id: 'org-1',
      data,
      ...fields,
    };
    ledger.add(createNormalizer()(raw) as LogEntry);
  });
  return ledger.inventory();
}

const HOURS = DAY / 4;
const [ADA, BOB] = [{ target_user_id: 'user_ada' }, { target_user_id: 'user_bob' }];
const ADMIN = { roles: ['org_admin'] };
const [ORG_2, NO_ORG] = [{ org_id: 'org-2' }, { org_id: null }];
const KEY: Step = ['ada', 'create_org_api_key', { key_id: 'k' }];

// prettier-ignore
const CASES: [string, Step[], string[]][] = [
  ['a role given by email and taken by id', [['bob', 'login'], ['ada', 'assign_roles', { target_user_email: 'Bob@example.com', ...ADMIN }], ['ada', 'delete_member', BOB]], []],
  ['a role given twice', [['bob', 'login'], ['ada', 'add_member', { ...BOB, ...ADMIN }], ['eve', 'add_member', { ...BOB, ...ADMIN }]], ['role org_admin for bob@example.com (user_bob)']],
  ['a deleted organization takes its roles and integrations, and may take its keys',
    [['ada', 'assign_roles', { ...BOB, ...ADMIN }], ['ada', 'mcp_server_install', { server_id: 'm' }], KEY, ['ada', 'mcp_server_install', { server_id: 'm' }, ORG_2], ['eve', 'delete_org']],
    ['API key k?', 'MCP server m']],
  ['two keys of one name', [['ada', 'create_org_api_key', { name: 'ci' }], ['ada', 'create_org_api_key', { name: 'ci' }]], ['API key ci', 'API key ci']],
  ["a service user deleted by a name that another organization's has too",
    [['ada', 'create_service_user', { service_user_id: 'su-1', service_user_name: 'ci' }], ['ada', 'create_service_user', { service_user_id: 'su-2', service_user_name: 'ci' }, ORG_2], ['ada', 'delete_service_user', { service_user_name: 'ci' }]],
    ['service user ci (su-2)?']],
  ['a granter who was removed', [KEY, ['bob', 'delete_member', ADA]], ['API key k!']],
  ['by the directory, and by email', [KEY, ['su-1', 'delete_scim_user', { email: 'ada@example.com' }, NO_ORG]], ['API key k!']],
  ['who goes on acting', [KEY, ['bob', 'delete_member', ADA], ['ada', 'login']], ['API key k!']],
  ['who was added back', [KEY, ['bob', 'delete_member', ADA], ['bob', 'add_member', { ...ADA, roles: ['org_member'] }]], ['API key k']],
  ['who only moved to another organization', [KEY, ['bob', 'add_member', { ...ADA, roles: ['org_member'] }, ORG_2], ['bob', 'delete_member', ADA]], ['API key k']],
  ['a granter that is a deleted service user, and not its namesake',
    [['su-1', 'create_org_api_key', { key_id: 'k1' }], ['su-2', 'create_org_api_key', { key_id: 'k2' }], ['ada', 'delete_service_user', { service_user_id: 'su-1' }]], ['API key k1!', 'API key k2']],
];

test.each(CASES)('%s', (_, steps, expected) => {
  const marks = ({ doubt, granterRemoval }: any) => (doubt ? '?' : '') + (granterRemoval ? '!' : '');
  expect(inventoryOf(steps).map((item) => describeAccess(item.grant) + marks(item))).toEqual(expected);
});

test("last use is the holder's last act, by id, or an MCP server's last connection", () => {
  const items = inventoryOf([
    ['ada', 'create_service_user_api_key', { service_user_id: 'su-1', key_id: 'k1' }],
    ['ada', 'create_service_user_api_key', { service_user_id: 'su-3', key_id: 'k3' }],
    ['ada', 'assign_roles', { ...BOB, ...ADMIN }],
    ['ada', 'mcp_server_install', { mcp_server_id: 'm' }],
    KEY,
    ['su-1', 'create_session'],
    ['bob', 'mcp_server_connect_secrets_resolved', { mcp_server_id: 'm' }],
    ['bob', 'login'],
    ['su-2', 'create_session'],
  ]);
  expect(items.map(({ lastActedAt: at }) => at && (at - T0) / HOURS)).toEqual([5, null, 7, 6, undefined]);
});
