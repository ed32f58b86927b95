import { parseConfig } from '../../../src/config/load';
import { levelRank } from '../../../src/lib/level';
import type { LogEntry } from '../../../src/model/event';
import { createNormalizer } from '../../../src/model/normalize';
import { SPELLINGS } from '../../../src/model/spellings';
import { OfflineDetector } from '../../../src/pipeline/detect/offline';
import { explainer, stepLines } from '../../../src/rules/explain';
import { loadRules } from '../../../src/rules/load';
import { aFolder } from '../../support/cli';
import { v3Record } from '../../support/devin/v3';
import { T0 } from '../../support/events';

const { rules } = loadRules(parseConfig({}));
const ada = { user_id: 'user_1', user_email: 'ada@example.com' };
const VIOLATION = 'ai_guardrail_violation';

/** The gravest first. */
function alertsOf(
  action: string,
  data: Record<string, unknown>,
  { times = 1, who = ada as object, using = rules } = {},
) {
  const replay = new OfflineDetector(using);
  const normalize = createNormalizer();
  for (let n = 0; n < times; n++)
    replay.add(normalize(v3Record({ id: `e${n}`, action, at: T0 + n * 1000, ...who, data })) as LogEntry);
  return replay.finish().sort((a, b) => levelRank(b.level) - levelRank(a.level));
}

const verdict = (...args: Parameters<typeof alertsOf>) =>
  alertsOf(...args).map(({ level, rule }) => `${level} ${rule.name}`)[0];
const nested = (field: string, value: unknown) =>
  field.split('.').reduceRight((inner, key) => ({ [key]: inner }), value) as any;

describe('guardrails', () => {
  test.each([
    ['Prompt Injection', 'high guardrail_violation_evasion'],
    ['prompt_injection', 'high guardrail_violation_evasion'],
    ['JAILBREAK-ATTEMPT', 'high guardrail_violation_evasion'],
    ['Data Exfiltration', 'high guardrail_violation_exfiltration'],
    ['Policy Violation', 'medium guardrail_violation'],
    ['guardrail-7f3a', 'medium guardrail_violation'],
    ['Secrets Detection', 'medium guardrail_violation_secrets'],
    ['Personal Data', 'medium guardrail_violation_pii'],
    ['Denial of Service', 'medium guardrail_violation_ddos'],
    ['Block profanity', 'medium guardrail_violation_profanity'],
  ])('%s is %s under every spelling, and is named', (name, expected) => {
    for (const field of SPELLINGS.$guardrail) {
      const alerts = alertsOf(VIOLATION, nested(field, name));
      expect([field, ...alerts.map(({ level, rule }) => `${level} ${rule.name}`)]).toEqual([field, expected]);
      expect(alerts[0].summary).toContain(name);
    }
  });

  test('the name is shown rather than the id, and either decides', () => {
    const [alert] = alertsOf(VIOLATION, { guardrail_id: 'prompt_injection', guardrail_name: 'Screen 4' });
    expect([alert.level, alert.summary]).toEqual(['high', expect.stringContaining('the Screen 4 guardrail')]);
  });

  test.each(SPELLINGS.$guardrail)('five for profanity page nobody, under %s', (field) => {
    expect(verdict(VIOLATION, nested(field, 'Profanity'), { times: 5 })).toBe('medium guardrail_violation_profanity');
  });

  test.each([{}, { kind: 'Profanity' }, { guardrail_name: 'Policy', user_message: 'profanity' }])(
    'five that may be anything (%j) do page',
    (data) => expect(verdict(VIOLATION, data, { times: 5 })).toBe('high guardrail_repeated'),
  );

  test('one with no user names the session', () => {
    const [alert] = alertsOf(VIOLATION, { guardrail_name: 'Policy', session: { id: 'abc' } }, { who: {} });
    expect(alert.summary).toBe('Someone tripped a guardrail (Policy) in session abc');
  });
});

describe.each(['assign_roles', 'add_member', 'add_enterprise_member', 'update_group_membership'])('%s', (action) => {
  test.each([
    {},
    { roles: [] },
    { roles: null },
    { roles: [''] },
    { roles: [7] },
    { roles: [{}] },
    { roles: ['role-7f3a'] },
    { roles: ['org_member', 'Security Lead'] },
    { roles: ['Member Manager'] },
    { roles: 'org_member, org_admin' },
    { roles: [{ role_id: 'role-7f3a', role_name: 'Admin' }] },
    { roles: [{ role_id: 'org_admin', role_name: 'Member' }] },
    {
      roles: [
        { role_id: 'org_member', role_name: 'Member' },
        { role_id: 'role-7f3a', role_name: null },
      ],
    },
    { role_id: 'account_admin' },
    { old_role: 'org_member', new_role: 'role-7f3a' },
    { grant: 'org_member' },
  ])('of %j is medium', (data) => expect(verdict(action, data)).toBe('medium admin_role_granted'));

  test.each([
    { roles: ['account_member', 'org_deepwiki'] },
    { roles: [{ role_id: 'org_member', role_name: 'Member', role_type: 'org' }] },
    { role: { id: 'role-7f3a', name: 'MEMBER' } },
    { role_id: 'account_member' },
    { old_role: 'org_admin', new_role: 'org_member' },
  ])('of %j is low', (data) => expect(verdict(action, data)).toMatch(/^low /));
});

test.each(SPELLINGS.$target)('a role given to oneself pages once, under %s', (field) => {
  const data = nested(field, field.includes('email') ? ada.user_email : ada.user_id);
  expect(alertsOf('assign_roles', data).map(({ rule }) => rule.name)).toEqual(['self_role_assigned', 'role_changed']);
});

test.each(SPELLINGS.$debugging)('hypervisor debugging pages only when switched on, under %s', (field) => {
  const levels = [true, 'True', false, null].map(
    (value) => alertsOf('update_enterprise_hypervisor_settings', nested(field, value))[0].level,
  );
  expect(levels).toEqual(['high', 'high', 'medium', 'medium']);
});

test.each([
  ['secure_mode_binding_created', 'medium security_policy_changed'],
  ['add_idp_group_member', 'low member_added'],
  ['approve_join_request', 'low member_added'],
  ['automatic_join_event', 'low member_added'],
  ['create_scim_user', 'low member_added'],
  ['delete_service_user', 'medium service_user_changed'],
  ['mcp_server_credential_set', 'medium mcp_server_changed'],
  ['mcp_server_enable', 'medium mcp_server_changed'],
])('%s is %s', (action, expected) => expect(verdict(action, {})).toBe(expected));

test.each([
  [
    'create_git_permission',
    { git_permissions: ['a', 'b'].map((name) => ({ repo_url: `example/${name}`, read_only: true })) },
    'gave Devin access to the repository example/a, example/b',
  ],
  [
    'assign_roles',
    { member: { id: 'user_2' }, roles: [{ role_id: 'org_admin', role_name: 'Admin' }] },
    'granted Admin to user_2',
  ],
  ['delete_member', { user_id: 'user_2' }, 'removed user_2'],
])('the summary of %s names what it touched', (action, data, summary) => {
  expect(alertsOf(action, data)[0].summary).toBe(`ada@example.com ${summary}`);
});

test("a revoked ATT&CK id stays for users' routes, beside the one that replaced it", () => {
  const replaced = { t1562: 't1685', 't1562.001': 't1685', 't1562.008': 't1685.002', 't1562.007': 't1686.001' };
  const tagged = (id: string) => rules.filter(({ tags }) => tags.includes(`attack.${id}`)).map(({ name }) => name);
  expect(Object.keys(replaced).flatMap(tagged)).toHaveLength(8);
  for (const [old, current] of Object.entries(replaced))
    expect(tagged(current)).toEqual(expect.arrayContaining(tagged(old)));
  expect(tagged('t1685')).toEqual(
    expect.arrayContaining(['hypervisor_debugging_enabled', 'hypervisor_settings_changed']),
  );
  expect(tagged('t1671')).toEqual(expect.arrayContaining(['git_integration_added', 'mcp_server_changed']));
  expect(tagged('t1496.004')).toEqual(['session_burst', 'session_spike']);
});

test('an explanation shows only the spellings that the event has', () => {
  const explain = explainer((rules.find(({ name }) => name === 'guardrail_violation_evasion') as any).detection);
  const about = (data: object) =>
    stepLines(explain({ action: VIOLATION, ...data }))
      .slice(2)
      .map((line) => line.trim());
  expect(about({ guardrail_id: 'jailbreak' })).toEqual([
    '✓ $guardrail: any of',
    expect.stringMatching(/^✓ guardrail_id matches/),
  ]);
  expect(about({})).toEqual(['✗ $guardrail: absent, as rule_name or in any other spelling']);
});

describe("in a user's own files", () => {
  const load = (...documents: object[]) => {
    const text = documents.map((each) => JSON.stringify({ title: 'Mine', logsource: { product: 'devin' }, ...each }));
    return loadRules(parseConfig({ rules: { paths: [aFolder({ 'mine.yml': text.join('\n---\n') })] } }));
  };
  const rule = (search: object, alert = {}) => ({
    level: 'critical',
    detection: { selection: { action: VIOLATION, ...search }, condition: 'selection' },
    alert,
  });

  test.each([
    [{ '$guardrail|startswith': 'Pol' }, [true, false, false]],
    [{ '$guardrail|neq': 'policy' }, [false, true, false]],
    [{ $guardrail: null }, [false, false, true]],
    [{ '$guardrail|exists': false }, [false, false, true]],
    [{ 'topic|fieldref': '$guardrail' }, [true, false, false]],
    [{ guardrail_name: 'policy' }, [true, false, false]],
    [{ rule_name: 'policy' }, [false, false, false]],
  ])('%j matches a policy, another guardrail and none: %j', (search, expected) => {
    const { rules: using, warnings } = load(rule(search));
    const data = [{ guardrail_id: 'g1', guardrail_name: 'Policy' }, { guardrail_id: 'g2' }, {}];
    expect(data.map((each) => verdict(VIOLATION, { topic: 'policy', ...each }, { using }) === 'critical mine')).toEqual(
      expected,
    );
    expect(warnings.filter((warning) => !warning.includes('"topic"'))).toEqual([]);
  });

  test('a filter reads every spelling too', () => {
    const filter = { rules: ['guardrail_violation'], known: { $guardrail: 'policy' }, condition: 'not known' };
    const { rules: using } = load({ filter });
    expect(['Policy', 'Other'].map((name) => alertsOf(VIOLATION, { guardrail: { name } }, { using }).length)).toEqual([
      0, 1,
    ]);
  });

  test('a field that an alias supplies is known', () => {
    const paths = [
      aFolder({
        'mine.yml': JSON.stringify({ title: 'Mine', logsource: { product: 'devin' }, ...rule({ topic: 'x' }) }),
      }),
    ];
    const warnings = (devin: object) => loadRules(parseConfig({ devin, rules: { builtin: false, paths } })).warnings;
    expect([warnings({}).length, warnings({ fieldAliases: { topic: ['subject'] } }).length]).toEqual([1, 0]);
  });

  test('a misspelt name, and one where only a plain field works, are warned of', () => {
    expect(load(rule({ $guardrial: 'x' }, { 'group-by': ['$session'] })).warnings).toEqual([
      expect.stringContaining('Did you mean "$guardrail"?'),
      expect.stringContaining('Write "session_id"'),
    ]);
  });
});
