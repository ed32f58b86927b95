// Devin adds actions often, so an action's phrase is derived from its name. The tables hold only what a name hides.
import { groupBy } from '../lib/lists';
import { truncate } from '../lib/text';
import type { AuditEvent } from './event';
import { SPELLINGS, speltValues } from './spellings';

/** Places in a rule's text: what one event's actor did, and the same for each of an alert's actions in turn. */
export const PHRASE_FIELDS = ['$did', '$steps'];

const wordsOf = (text: string): string[] => text.trim().split(/\s+/);

const REGULAR_VERBS = wordsOf(`
  accept acknowledge add allow approve archive assign attach authorize change claim complete connect create deactivate
  decline delete deploy detach disable disconnect download enable enroll exchange execute export expose finish generate
  grant import install invite link publish purge reconnect refresh regenerate rehost reject release remove rename reorder
  report request restore revoke rotate schedule share start suspend switch sync terminate trigger unarchive uninstall
  unlink unpublish upload view
`);

const PAST_TENSES = new Map([
  ...REGULAR_VERBS.map((verb): [string, string] => [verb, verb.replace(/e?$/, 'ed')]),
  ...Object.entries({
    cancel: 'cancelled',
    deny: 'denied',
    edit: 'edited',
    pin: 'pinned',
    reset: 'reset',
    rollback: 'rolled back',
    send: 'sent',
    set: 'set',
    stop: 'stopped',
    transfer: 'transferred',
    unpin: 'unpinned',
    update: 'changed',
    updated: 'changed',
  }),
]);

const TERMS = new Map(
  Object.entries({
    config: 'configuration',
    devops: 'DevOps',
    github: 'GitHub',
    gitlab: 'GitLab',
    idp: 'directory',
    oauth: 'OAuth',
    oncall: 'on-call',
    org: 'organization',
    pat: 'personal access token',
    pr: 'pull request',
    repo: 'repository',
    ...Object.fromEntries(
      wordsOf('AI API Azure Bitbucket CA Gerrit Git IP Jira MCP Microsoft Perforce SSH SSO Teams').map((name) => [
        name.toLowerCase(),
        name,
      ]),
    ),
  }),
);

/** Endings of what takes no article, and of what there is only one of. */
const UNCOUNTED = /(?:s|knowledge|memory|telemetry)$/;
const ONLY_ONE =
  /(?:settings|policy|mode|list|language|effort|platform|status|content|address|hostnames|limits|email)$|^default /;

const IRREGULAR = new Map(
  Object.entries({
    add_enterprise_member: 'added a member to the enterprise',
    add_group_membership: 'granted a role to a group',
    add_idp_group_member: 'added a member to a directory group',
    ai_guardrail_violation: 'tripped a guardrail',
    approve_join_request: 'approved the join request of a member',
    assign_roles: 'granted a role to a member',
    assign_service_user_role: 'granted a role to a service user',
    automatic_join_event: 'joined automatically',
    automation_target_write_approver: "approved an automation's write",
    automation_target_write_approver_denied: "was refused as the approver of an automation's write",
    bulk_revoke_pats: 'revoked personal access tokens in bulk',
    create_git_permission: 'gave Devin access to a repository',
    create_scim_user: 'added a member through the directory',
    create_service_user_api_key: 'created an API key for a service user',
    create_session: 'started a session',
    create_user_api_key: 'created a personal API key',
    delete_git_permission: "took away Devin's access to a repository",
    delete_group_membership: 'took away the access of a group',
    delete_member: 'removed a member',
    delete_repo_setup: 'deleted the setup of a repository',
    delete_scim_user: 'removed a member through the directory',
    detach_blueprint_from_git: 'detached a blueprint from Git',
    disable_service_user_for_automations: 'stopped automations from running as a service user',
    enable_service_user_for_automations: 'let automations run as a service user',
    expose_port: 'exposed a port to the internet',
    fail_outpost_session: 'marked an outpost session as failed',
    git_pr_author_collaborator: "added a pull request's author as a collaborator",
    git_pr_author_collaborator_denied: "was refused adding a pull request's author as a collaborator",
    git_pr_merge: 'merged a pull request',
    git_pr_merge_denied: 'was refused the merge of a pull request',
    login: 'logged in',
    mcp_enterprise_server_credential_delete: "deleted an enterprise MCP server's credential",
    mcp_enterprise_server_credential_set: "set an enterprise MCP server's credential",
    mcp_enterprise_server_targets_update: "changed an enterprise MCP server's targets",
    mcp_server_connect_secrets_resolved: 'used secrets to connect to an MCP server',
    mcp_server_oauth_initiate: 'began an OAuth sign-in to an MCP server',
    mcp_server_secret_link: 'linked a secret to an MCP server',
    mcp_server_secret_unlink: 'unlinked a secret from an MCP server',
    mcp_server_tools_list_secrets_resolved: "used secrets to list an MCP server's tools",
    permission_response: 'answered a request for permission',
    policy_revoke_pat: 'revoked a personal access token by policy',
    remove_idp_group_member: 'removed a member from a directory group',
    remove_repo_from_devin: 'removed a repository from Devin',
    remove_service_user_role: 'took a role from a service user',
    revoke_all_enterprise_api_keys: 'revoked every API key in the enterprise',
    revoke_service_user_api_key: 'revoked an API key of a service user',
    rotate_service_user_api_key: 'rotated an API key of a service user',
    schedule_session_deletion: 'scheduled a session for deletion',
    search_query: 'ran a search',
    set_default_automation_service_user: 'made automations run by default as a service user',
    sleep_session: 'put a session to sleep',
    update_git_permission: "changed Devin's access to a repository",
    update_github_owned_public_repos_in_automations: 'changed whether automations may use public GitHub repositories',
    update_group_membership: 'granted a role to a group',
    update_role: 'changed the definition of a role',
    update_scim_user: 'changed a member through the directory',
    view_user_api_key: 'viewed a personal API key',
  }),
);

function pastTense(word = ''): string | undefined {
  const isPast = /ed$/.test(word) && [...PAST_TENSES.values()].includes(word);
  return PAST_TENSES.get(word) ?? (isPast ? word : undefined);
}

function nounPhrase(words: string[]): string {
  const noun = words
    .map((word) => TERMS.get(word) ?? word)
    .join(' ')
    .replace(/^MCP server /, "MCP server's ");
  if (ONLY_ONE.test(noun)) return `the ${noun}`;
  if (UNCOUNTED.test(noun) && !noun.startsWith('MCP')) return noun;
  return `${/^(?:[aeio]|u(?!se|ni)|[AEFHILMNORSX][A-Z]|Az)/.test(noun) ? 'an' : 'a'} ${noun}`;
}

/** What an action's actor did, in the past tense: "created a service user". A name with no known verb is quoted. */
export function phraseOf(action: string): string {
  const name = action.toLowerCase();
  const irregular = IRREGULAR.get(name);
  if (irregular) return irregular;
  const words = /^[a-z\d_]{1,100}$/.test(name) ? name.split('_').filter(Boolean) : [];
  const [first, last] = [pastTense(words[0]), pastTense(words.at(-1))];
  // A name that ends in an outcome, such as `delete_org_denied`, must not read as if the act had been done.
  const endsInOutcome = /ed$|^(?:fail|failure|error|attempt|request)$/.test(words.at(-1) ?? '');
  if (words.length > 1 && first && (!endsInOutcome || /^(?:\w+_)(?:join|pat|seat)_request$/.test(name)))
    return `${first} ${nounPhrase(words.slice(1))}`;
  if (words.length > 1 && !first && last && last !== 'denied') return `${last} ${nounPhrase(words.slice(0, -1))}`;
  return `did "${truncate(action, 100)}"`;
}

/** How a phrase names each thing, and the fields that may hold its name. */
const NAMED = new Map<string, [before: string, fields: string[]]>([
  ['a member', ['', SPELLINGS.$member]],
  ['a role', ['the role ', SPELLINGS.$role]],
  ['a service user', ['the service user ', SPELLINGS.$service_user]],
  ['a group', ['the group ', SPELLINGS.$group]],
  ['a directory group', ['the directory group ', SPELLINGS.$group]],
  ['a guardrail', ['the guardrail ', SPELLINGS.$guardrail]],
  ['a repository', ['the repository ', SPELLINGS.$repository]],
  ['a secret', ['the secret ', ['secret_key']]],
  ['a session', ['session ', SPELLINGS.$session]],
]);
const NAMEABLE = new RegExp(`(?:${[...NAMED.keys()].join('|')})(?=$| (?:to|for|from|through) )`, 'g');

/** The action's phrase, with the names that the event gives: "granted the role admin to the service user ci-bot". */
export function didOf(event: Pick<AuditEvent, 'action'>): string {
  return phraseOf(event.action).replace(NAMEABLE, (thing) => {
    const [before = '', fields = []] = NAMED.get(thing) ?? [];
    const name = speltValues(event, fields).join(', ');
    return name ? before + truncate(name, 200) : thing;
  });
}

/** Higher for what a reader must see first: an administrator's role, any grant, whatever comes or goes, then edits. */
export function gravityOf(event: Pick<AuditEvent, 'action'>): number {
  const phrase = phraseOf(event.action);
  const roles = /^(?:took|deleted|removed) /.test(phrase) ? [] : speltValues(event, SPELLINGS.$role);
  if (roles.some((role) => /admin|owner/i.test(role))) return 3;
  if (phrase.startsWith('granted ')) return 2;
  return /^(?:changed|edited) /.test(phrase) ? 0 : 1;
}

/** The first of the gravest. */
export function gravestOf<T extends Pick<AuditEvent, 'action'>>(events: T[]): T | undefined {
  if (events.length < 2) return events[0];
  const gravities = events.map(gravityOf);
  return events[gravities.indexOf(Math.max(...gravities))];
}

/** The gravest event of each action, in the order in which the actions first came. */
export function eachAction(events: AuditEvent[]): AuditEvent[] {
  return [...groupBy(events, ({ action }) => action).values()].flatMap((same) => gravestOf(same) ?? []);
}
