import { DAY, HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import { engineer, person, serviceUser } from '../../../src/operate/demo/people';
import { SESSION, type SimulatedEvent, step, violation } from '../../../src/operate/demo/simulated-event';

export interface Attack {
  story: string;
  /** The built-in rules that must alert. First-seen rules do so only once they have learnt. */
  raises: string[];
  /** Each `at` counts from the start of the attack. */
  steps: SimulatedEvent[];
}

const admin = person('it-admin-1');
const contractor = person('contractor', 'backend');
const session = SESSION;

function times(count: number, make: (n: number) => SimulatedEvent): SimulatedEvent[] {
  return Array.from({ length: count }, (_, n) => make(n));
}

export const ATTACKS = {
  prompt_injection: {
    story: "An instruction hidden in a ticket gets Devin to put its machine's files online.",
    raises: ['guardrail_violation_evasion', 'port_exposed', 'guardrail_then_port_exposed'],
    steps: [
      step(0, contractor, 'create_session', session),
      violation(MINUTE, contractor, 'evasion'),
      step(7 * MINUTE, contractor, 'expose_port', session),
    ],
  },
  hostile_comment: {
    story: "A stranger's comment on a pull request tells Devin to send the repository elsewhere. No user is named.",
    raises: ['guardrail_violation_exfiltration'],
    steps: [
      step(0, contractor, 'create_session', session),
      violation(40 * MINUTE, { org_id: contractor.org_id }, 'data_exfiltration'),
    ],
  },
  secret_fishing: {
    story: 'An insider rewords a request for credentials until it passes, then deletes the session.',
    raises: ['guardrail_violation_secrets', 'guardrail_repeated', 'guardrail_then_deletion'],
    steps: [
      ...times(6, (n) => violation(n * 3 * MINUTE, contractor, 'secrets')),
      step(18 * MINUTE, contractor, 'send_message', session),
      step(3 * HOUR, contractor, 'schedule_session_deletion', session),
    ],
  },
  poisoned_playbook: {
    story: 'A shared playbook is poisoned, and trips guardrails for everyone who runs it.',
    raises: ['agent_instructions_changed', 'guardrail_campaign'],
    steps: [
      step(0, contractor, 'update_playbook', { playbook_id: 'playbook-release' }),
      ...times(6, (n) => violation((20 + 2 * n) * MINUTE, engineer(n), 'secrets', { session_id: `devin-c0ffee${n}` })),
    ],
  },
  blinding: {
    story: "With an administrator's account, an intruder switches off the defences and makes a key.",
    raises: [
      'audit_export_changed',
      'guardrail_changed',
      'secure_mode_removed',
      'hypervisor_debugging_enabled',
      'defence_changed_then_key_created',
    ],
    steps: [
      step(0, admin, 'delete_audit_log_export'),
      step(2 * MINUTE, admin, 'update_ai_guardrail'),
      step(3 * MINUTE, admin, 'secure_mode_binding_deleted'),
      step(5 * MINUTE, admin, 'update_enterprise_hypervisor_settings', { settings: { debugging_enabled: true } }),
      step(12 * MINUTE, admin, 'create_service_api_key'),
    ],
  },
  self_promotion: {
    story: 'Someone who may manage members makes themselves an administrator, and makes a key.',
    raises: [
      'self_role_assigned',
      'role_granted_then_key_created',
      'role_changed_then_key_created',
      'first_key_for_actor',
    ],
    steps: [
      step(0, contractor, 'assign_roles', { target_user_id: contractor.user_id, roles: ['org_admin'] }),
      step(4 * MINUTE, contractor, 'create_org_api_key'),
      step(9 * MINUTE, contractor, 'update_secret', { secret_id: 'secret-deploy', secret_key: 'DEPLOY_TOKEN' }),
    ],
  },
  federated_back_door: {
    story: 'An intruder adds an identity provider of their own, and signs in through it the next day.',
    raises: ['identity_provider_changed', 'service_user_changed', 'first_seen_action'],
    steps: [
      step(0, admin, 'create_federated_identity_provider'),
      step(2 * MINUTE, admin, 'create_service_user'),
      step(3 * MINUTE, admin, 'create_federated_credential'),
      step(DAY, serviceUser('backup-agent'), 'exchange_federated_token'),
    ],
  },
  code_theft: {
    story: "An insider connects an outsider's Git host, has Devin push to it, and disconnects it.",
    raises: ['git_integration_added', 'first_seen_git_host', 'git_integration_removed'],
    steps: [
      step(0, contractor, 'create_gitlab_integration', { gitlab_host: 'git.example.net' }),
      step(5 * MINUTE, contractor, 'create_session', session),
      step(50 * MINUTE, contractor, 'delete_gitlab_integration', { gitlab_host: 'git.example.net' }),
    ],
  },
  parting_key: {
    story: 'A leaver copies one shared key and makes another, days before their account is removed.',
    raises: ['api_key_viewed', 'api_key_created', 'key_created_then_member_removed'],
    steps: [
      step(0, contractor, 'view_org_api_key'),
      step(MINUTE, contractor, 'create_service_api_key'),
      step(3 * DAY, admin, 'delete_member', { target_user_id: contractor.user_id }),
    ],
  },
  quiet_exit: {
    story: 'A leaver keeps a service user of their own making, and only the directory removes them.',
    raises: ['credential_left_behind'],
    steps: [
      step(0, contractor, 'create_service_user'),
      step(3 * DAY, serviceUser('directory-sync'), 'delete_scim_user', { target_user_id: contractor.user_id }),
    ],
  },
  stolen_key: {
    story: "A service user's leaked key starts sessions as fast as it can.",
    raises: ['session_burst'],
    steps: times(150, (n) =>
      step(n * 2 * SECOND, serviceUser('ci-pipeline'), 'create_session', { session_id: `devin-bad${n}` }),
    ),
  },
  sabotage: {
    story: 'An administrator removes colleagues, wipes knowledge, deletes an organization and revokes every key.',
    raises: ['mass_member_removal', 'mass_deletion', 'org_deleted', 'all_api_keys_revoked'],
    steps: [
      ...times(25, (n) => step(n * 4 * SECOND, admin, 'delete_member', { target_user_id: engineer(n).user_id })),
      ...times(80, (n) => step(3 * MINUTE + n * SECOND, admin, 'delete_knowledge', { knowledge_id: `knowledge-${n}` })),
      step(6 * MINUTE, admin, 'delete_org', { org_name: 'Platform' }),
      step(7 * MINUTE, admin, 'revoke_all_enterprise_api_keys'),
    ],
  },
  quiet_poisoning: {
    story: "In a phished engineer's account, an MCP server is repointed and given a secret, and a playbook is edited.",
    raises: ['unusual_chain'],
    steps: [
      step(-15 * DAY, contractor, 'login'),
      step(0, contractor, 'mcp_server_update'),
      step(70 * MINUTE, contractor, 'mcp_server_secret_link'),
      step(150 * MINUTE, contractor, 'create_snapshot_script'),
    ],
  },
  planted_account: {
    story: 'An intruder makes a service user an administrator and invites an account of their own, which reads a key.',
    raises: ['service_user_made_admin', 'planted_account_used'],
    steps: [
      step(0, admin, 'update_audit_log_export'),
      step(MINUTE, admin, 'assign_service_user_role', { roles: ['enterprise_admin'] }),
      step(2 * MINUTE, admin, 'add_enterprise_member', { target_user_id: person('it-help').user_id }),
      step(2 * DAY, person('it-help'), 'set_managed_plugin_bundle'),
    ],
  },
  lingering_leaver: {
    story: 'A leaver erases their last sessions, and starts another three days after the directory removed them.',
    raises: ['session_deletion_spike', 'acted_after_removal'],
    steps: [
      ...times(6, (n) => step(HOUR + n * MINUTE, person('leaver'), 'schedule_session_deletion', session)),
      step(2 * HOUR, serviceUser('directory'), 'delete_scim_user', { target_user_id: person('leaver').user_id }),
      step(3 * DAY, person('leaver'), 'create_session', session),
    ],
  },
  wandering_key: {
    story: "An integration's stolen key is used slowly, for things that the integration has never done.",
    raises: ['service_user_strayed'],
    steps: [
      step(-15 * DAY, serviceUser('triage'), 'create_session', session),
      step(0, serviceUser('triage'), 'search_query'),
    ],
  },
  forgotten_account: {
    story: 'Someone signs in to an account that has lain unused for two months, and makes a token.',
    raises: ['dormant_account_used'],
    steps: [step(0, person('former-intern'), 'login'), step(60 * DAY, person('former-intern'), 'create_pat')],
  },
  directory_wipe: {
    story: 'Someone in control of the directory has its sync remove everyone.',
    raises: ['mass_directory_removal'],
    steps: times(30, (n) =>
      step(n * SECOND, serviceUser('directory'), 'delete_scim_user', { target_user_id: engineer(100 + n).user_id }),
    ),
  },
} satisfies Record<string, Attack>;

/** An attack's events, oldest first, had it begun at `start`. */
export function attackEvents(name: keyof typeof ATTACKS, start: number): SimulatedEvent[] {
  return ATTACKS[name].steps.map((event, n) => ({ ...event, id: `audit-${name}-${start}-${n}`, at: start + event.at }));
}

/** For scripts/rules-page.js, whose loader returns a file's default export. */
export default ATTACKS;
