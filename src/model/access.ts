// Which events give lasting access and which take it away. `investigate`, the index of credentials and the report's
// evidence all read events through this file.
import { truncate } from '../lib/text';
import type { AuditEvent } from './event';
import { SPELLINGS, speltValues, SUBJECT_SERVICE_USER } from './spellings';
import type { AccessChange, Reference } from './stored/access';

const MAX_TEXT = 200;
/** An event that lists more ids than this counts as naming none. */
const MAX_IDS = 500;

interface AccessKind {
  label: string;
  /** A credential lets its creator back in after they have left. */
  credential?: true;
  /** Actions, by their effect. A rotation replaces one thing and grants another. */
  actions: Partial<Record<'grant' | 'undo' | 'undo-all' | 'rotate', string[]>>;
  /** The fields that may hold its id and its name. Never one that could hold the secret itself. */
  id: string[];
  name: string[];
  holder?(event: AuditEvent): Reference;
}

/** v3 documents no action's fields, so these are the likely spellings for a thing called by any of these nouns. */
function spelt(...nouns: string[]): Pick<AccessKind, 'id' | 'name'> {
  const camel = (text: string): string => text.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
  const of = (part: string): string[] => [
    ...nouns.flatMap((noun) => {
      const field = `${noun}_${part}`;
      return [field, `${field}s`, camel(field), `${noun}.${field}`, `${noun}.${part}`];
    }),
    part,
  ];
  return { id: of('id'), name: of('name') };
}

const MCP_SERVER = spelt('mcp_server', 'server', 'installation');

function first(event: AuditEvent, spellings: string[]): string | undefined {
  const [value] = speltValues(event, spellings);
  return value && truncate(value, MAX_TEXT);
}

const reference = (event: AuditEvent, { id, name }: Pick<AccessKind, 'id' | 'name'>): Reference => ({
  id: first(event, id),
  name: first(event, name),
});

export const mcpServerOf = (event: AuditEvent): Reference => reference(event, MCP_SERVER);

export const serviceUserOf = (event: AuditEvent): Reference => reference(event, SUBJECT_SERVICE_USER);

function memberOf(event: AuditEvent): Reference {
  const member = first(event, SPELLINGS.$member);
  return member?.includes('@') ? { name: member } : { id: member };
}

/** A personal credential is the actor's own, unless the event names someone else or revokes by policy. */
function ownerOf(event: AuditEvent): Reference {
  const member = memberOf(event);
  if (isNamed(member) || /^(bulk|policy)_/.test(event.action)) return member;
  return reference(event, { id: ['user_id'], name: ['user_email'] });
}

function integration(label: string, provider: string, ...alsoUndoneBy: string[]): AccessKind {
  return {
    label: `${label} integration`,
    actions: { grant: [`create_${provider}_integration`], undo: [`delete_${provider}_integration`, ...alsoUndoneBy] },
    id: spelt('integration', 'installation').id,
    name: [...SPELLINGS.$git_host, `${provider}_host`, ...spelt('integration').name],
  };
}

/** The keys are stored, and stand in `investigate`'s JSON. */
export const ACCESS_KINDS: Record<string, AccessKind> = {
  'service-user': {
    label: 'service user',
    credential: true,
    actions: { grant: ['create_service_user'], undo: ['delete_service_user'] },
    id: [...SUBJECT_SERVICE_USER.id, 'id'],
    name: [...SUBJECT_SERVICE_USER.name, 'name'],
  },
  'api-key': {
    label: 'API key',
    credential: true,
    actions: {
      grant: ['create_service_user_api_key', 'create_service_api_key', 'create_org_api_key', 'create_user_api_key'],
      undo: ['revoke_service_user_api_key', 'revoke_enterprise_api_key'],
      'undo-all': ['revoke_all_enterprise_api_keys'],
      rotate: ['rotate_service_user_api_key'],
    },
    ...spelt('api_key', 'key'),
    holder: serviceUserOf,
  },
  'personal-token': {
    label: 'personal token',
    credential: true,
    actions: {
      grant: ['create_pat'],
      undo: ['revoke_pat', 'policy_revoke_pat', 'bulk_revoke_pats'],
      rotate: ['rotate_pat'],
    },
    ...spelt('pat', 'token', 'api_key', 'key'),
    holder: ownerOf,
  },
  'ssh-key': {
    label: 'SSH key',
    credential: true,
    actions: { grant: ['enroll_ssh_key'], undo: ['remove_ssh_key'] },
    id: [...spelt('ssh_key', 'key').id, 'fingerprint'],
    name: spelt('ssh_key', 'key').name,
    holder: ownerOf,
  },
  'federated-credential': {
    label: 'federated credential',
    credential: true,
    actions: { grant: ['create_federated_credential'], undo: ['revoke_federated_credential'] },
    ...spelt('federated_credential', 'credential'),
    holder: serviceUserOf,
  },
  'identity-provider': {
    label: 'federated identity provider',
    credential: true,
    actions: { grant: ['create_federated_identity_provider'], undo: ['delete_federated_identity_provider'] },
    ...spelt('identity_provider', 'provider'),
  },
  'github-integration': integration('GitHub', 'github', 'github_integration_deleted'),
  'gitlab-integration': integration('GitLab', 'gitlab'),
  'bitbucket-integration': integration('Bitbucket', 'bitbucket'),
  'azure-devops-integration': integration('Azure DevOps', 'azure_devops'),
  'gerrit-integration': integration('Gerrit', 'gerrit'),
  'perforce-integration': integration('Perforce', 'perforce'),
  'tracker-connection': {
    label: 'tracker connection',
    actions: { grant: ['create_tracker_connection'], undo: ['delete_tracker_connection'] },
    ...spelt('tracker_connection', 'connection', 'tracker'),
  },
  'mcp-server': {
    label: 'MCP server',
    actions: { grant: ['mcp_server_install'], undo: ['mcp_server_delete'] },
    ...MCP_SERVER,
  },
  'audit-log-export': {
    label: 'audit log export',
    actions: { grant: ['create_audit_log_export'], undo: ['delete_audit_log_export'] },
    ...spelt('audit_log_export', 'export'),
  },
  role: {
    label: 'role',
    actions: {
      grant: ['add_member', 'add_enterprise_member', 'add_group_membership'],
      undo: ['delete_member', 'delete_group_membership', 'remove_service_user_role'],
      rotate: ['assign_roles', 'update_group_membership', 'assign_service_user_role'],
    },
    id: [],
    name: [],
    holder: (event) =>
      [serviceUserOf(event), memberOf(event)].find(isNamed) ?? { name: first(event, SPELLINGS.$group) },
  },
};

type Effect = keyof AccessKind['actions'];

const EFFECTS = new Map(
  Object.entries(ACCESS_KINDS).flatMap(([kind, { actions }]) =>
    Object.entries(actions).flatMap(([effect, names]) =>
      names.map((action) => [action, { kind, effect: effect as Effect }] as const),
    ),
  ),
);

/** Every member has one of these, so listing them would bury the roles that matter. */
const PLAIN_ROLE = /^((org_|account_|enterprise_)?member|org_deepwiki|deepwiki only)$/i;

export const isNamed = (thing: Reference | undefined): boolean => Boolean(thing?.id ?? thing?.name);

export const isCredential = ({ kind }: AccessChange): boolean => ACCESS_KINDS[kind]?.credential === true;

/** Ids, emails and names are compared in this form. Empty for a value that can be none of them. */
export const folded = (value: unknown): string =>
  typeof value === 'string' || typeof value === 'number' ? String(value).trim().toLowerCase() : '';

/** Some identity providers never delete a user, and only mark them inactive. */
export function isDirectoryRemoval({ action, active }: Pick<AuditEvent, 'action'> & { active?: unknown }): boolean {
  if (action === 'update_scim_user') return active === false || folded(active) === 'false';
  return action === 'delete_scim_user' || action === 'purge_provider_sync_human_access';
}

/** The ids or emails of the members whom this event names as its subject. */
export function membersOf(event: AuditEvent): string[] {
  return speltValues(event, SPELLINGS.$member).map((member) => truncate(member, MAX_TEXT));
}

export function membersRemovedBy(event: AuditEvent): string[] {
  return event.action === 'delete_member' || isDirectoryRemoval(event) ? membersOf(event) : [];
}

/** Nothing, for nearly every event. */
export function accessChangesOf(event: AuditEvent): AccessChange[] {
  const leavesEnterprise = isDirectoryRemoval(event);
  const { kind = '', effect } = EFFECTS.get(leavesEnterprise ? 'delete_member' : event.action) ?? {};
  const fields = ACCESS_KINDS[kind];
  if (!fields || !effect) return [];
  const holder = fields.holder?.(event);
  const actorNames = [event.user_id, event.user_email, event.service_user_id, event.service_user_name];
  const common = {
    kind,
    holder: isNamed(holder) ? holder : undefined,
    org: leavesEnterprise ? undefined : first(event, ['data.org_id', 'org_id']),
    at: Date.parse(event.created_at),
    action: event.action,
    eventId: event.audit_log_id,
    actor: truncate(event.actor, MAX_TEXT),
    by: actorNames.flatMap((name) => truncate(folded(name), MAX_TEXT) || []),
  };
  const effects = kind === 'role' ? roleEffects(event, effect) : thingEffects(event, effect, fields);
  return effects.map((each) => ({ ...common, ...each }));
}

type Effects = (Reference & Partial<AccessChange> & Pick<AccessChange, 'effect'>)[];

function thingEffects(event: AuditEvent, effect: Effect, fields: AccessKind): Effects {
  const thing = reference(event, fields);
  if (effect === 'rotate') {
    const idOf = (...prefixes: string[]): string | undefined =>
      first(
        event,
        prefixes.flatMap((prefix) => fields.id.map((field) => `${prefix}_${field}`)),
      ) ?? thing.id;
    const granted: Effects = [{ effect: 'grant', ...thing, id: idOf('new') }];
    if (event.revoke_current === false) return granted;
    return [{ effect: 'replace', ...thing, id: idOf('old', 'previous') }, ...granted];
  }
  const ids = speltValues(event, fields.id);
  if (ids.length > MAX_IDS) return [{ effect }];
  return ids.length > 1 ? ids.map((id) => ({ effect, id: truncate(id, MAX_TEXT) })) : [{ effect, ...thing }];
}

/** A holder has one set of roles in an organization, so assigning roles replaces those that they had. */
function roleEffects(event: AuditEvent, effect: Effect): Effects {
  const members = speltValues(event, SPELLINGS.$member).slice(0, MAX_IDS);
  const holders = members.length > 1 ? members.map((id) => ({ holder: { id: truncate(id, MAX_TEXT) } })) : [{}];
  const roles = speltValues(event, SPELLINGS.$role);
  const special = roles.filter((role) => !PLAIN_ROLE.test(role));
  const effects: Effects = [];
  if (effect !== 'grant') effects.push({ effect: effect === 'rotate' ? 'replace' : effect });
  if (effect !== 'undo' && (special.length > 0 || roles.length === 0))
    effects.push({ effect: 'grant', name: truncate(special.join(', '), MAX_TEXT) || undefined });
  return holders.flatMap((holder) => effects.map((each) => ({ ...each, ...holder })));
}

/** By words rather than a list, so that an action which Devin adds later is not left out of an audit. */
const ABOUT_ACCESS = new RegExp(
  [
    'member|role|scim_|idp_|sso|join_|seat_request|provider_sync|service_user|^(create|delete)_org$',
    'api_key|_pats?(_|$)|token|credential|secret|ssh_|federated_|permissions?$|access',
    'integration|connection|^connect_|installation|_app_config|webhook|gateway|mcp_|audit_log_export|_repo_from_',
  ].join('|'),
);
/** A look, a use, or a request that has granted nothing yet. */
const CHANGES_NOTHING =
  /^(view|request|exchange)_|billing_tag|^(create|cancel)_\w+_request$|_(resolved|initiate|preview|session)$/;

/** Whether it changes who or what can get in, or what Devin can reach. Edits count. */
export const changesAccess = ({ action }: AuditEvent): boolean =>
  ABOUT_ACCESS.test(action) && !CHANGES_NOTHING.test(action);
