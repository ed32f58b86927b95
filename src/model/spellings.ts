import { fieldValue } from '../lib/field';

const ROLE_HOLDERS = ['roles', 'role', 'new_roles', 'new_role', 'role_assignments.role'];

const ROLE = [
  ...ROLE_HOLDERS,
  ...ROLE_HOLDERS.flatMap((holder) => [`${holder}.role_name`, `${holder}.name`]),
  'role_name',
  'role_names',
  ...ROLE_HOLDERS.flatMap((holder) => [`${holder}.role_id`, `${holder}.id`]),
  'role_id',
  'role_ids',
  'new_role_id',
];

const TARGET = [
  'target_user_id',
  'target_user_ids',
  'target_user_email',
  'target_email',
  'target_user',
  'target_user.user_id',
  'target_user.id',
  'target.user_id',
];

/** The service user that an action is about. At the top level `service_user_*` is the actor, so these look past it. */
export const SUBJECT_SERVICE_USER = {
  id: [
    'data.service_user_id',
    'target_service_user_id',
    'service_user.service_user_id',
    'service_user.id',
    'serviceUserId',
  ],
  name: [
    'data.service_user_name',
    'target_service_user_name',
    'service_user.service_user_name',
    'service_user.name',
    'serviceUserName',
  ],
};

/**
 * Fields that stand for every likely spelling of one thing, since v3 documents none of an action's own. Each list
 * begins with the best attested spelling, and has names before ids, because a message shows the first that is set.
 */
export const SPELLINGS = {
  $guardrail: [
    'rule_name',
    'guardrail_name',
    'guardrailName',
    'guardrail',
    'guardrail.guardrail_name',
    'guardrail.name',
    'rule.name',
    'violation.guardrail_name',
    'guardrail_id',
    'guardrailId',
    'guardrail.guardrail_id',
    'guardrail.id',
    'rule_id',
    'violation.guardrail_id',
    'guardrail_type',
    'violation_type',
  ],
  $role: ROLE,
  /** For calling a list of roles harmless, which one plain role in it does not make it. */
  $every_role: ROLE,
  /** Only the spellings that cannot mean the actor, since a rule pages when the two are the same. */
  $target: TARGET,
  $member: [...TARGET, 'member_id', 'member.user_id', 'member.id', 'user.user_id', 'user.id', 'data.user_id', 'email'],
  $service_user: [...SUBJECT_SERVICE_USER.name, ...SUBJECT_SERVICE_USER.id],
  $group: ['target_group_name', 'idp_group_name', 'group_name', 'group.name'],
  $session: ['session_id', 'devin_id', 'sessionId', 'session.session_id', 'session.id'],
  $debugging: [
    'settings.debugging_enabled',
    'settings.debuggingEnabled',
    'debugging_enabled',
    'new_settings.debugging_enabled',
    'hypervisor_settings.debugging_enabled',
    'changes.debugging_enabled',
    'changes.debugging_enabled.new',
  ],
  $git_host: ['github_org_name', 'gitlab_host', 'azure_devops_host', 'host', 'integration.host'],
  $repository: [
    'repo_name',
    'git_permissions.repo_url',
    'git_permissions.repo_path',
    'repo_url',
    'repo_path',
    'repository.name',
    'repository.url',
  ],
};

/** Undefined for an ordinary field. */
export function spellingsOf(field: string): string[] | undefined {
  return Object.hasOwn(SPELLINGS, field) ? SPELLINGS[field as keyof typeof SPELLINGS] : undefined;
}

/** The values of the first spelling that holds any. An object is no value: a longer spelling reaches into it. */
export function speltValues(record: object, spellings: string[]): string[] {
  for (const field of spellings) {
    const found = fieldValue(record, field);
    if (found === undefined) continue;
    const values = [found].flat().filter((value) => typeof value !== 'object' && value !== '');
    if (values.some((value) => value !== undefined)) return values.map(String);
  }
  return [];
}

export function sessionOf(event: object): string | undefined {
  return speltValues(event, SPELLINGS.$session)[0];
}

/** An alert's sessions. The one that its summary speaks of comes first, even if its event is past the sample. */
export function sessionsOf({ summary, events }: { summary: string; events: object[] }): string[] {
  const sampled = events.flatMap((event) => sessionOf(event) ?? []);
  const named = [...summary.matchAll(/\bsession ([\w-]+)/g)].map(([, id = '']) => id);
  const isSession = (id: string): boolean => sampled.includes(id) || /^(?:devin-[\w-]+|[\da-f]{32})$/.test(id);
  return [...new Set([...named.filter(isSession), ...sampled])];
}

/** Devin writes a session's id both with and without this prefix. */
export const bareSessionId = (id: string): string => id.replace(/^devin-/, '');
