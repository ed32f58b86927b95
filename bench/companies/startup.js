// A startup of about 90 people over 12 weeks of Devin's audit log. Habits are loose: a third of the
// staff are administrators and do a bit of everything, people work late, someone joins most weeks,
// and there is no directory sync. Three organizations and a few service users.
// The company is invented. Written by a model that had not seen the rules; model-labelled.
'use strict';

const MINUTE = 60e3;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const DAYS = 12 * 7;
const [PRODUCT, DATA, LABS] = ['org-product', 'org-data', 'org-labs'];
const REPOS = ['web', 'api', 'billing', 'mobile', 'infra', 'pipelines', 'docs', 'sdk', 'auth', 'admin'];
const SECRETS = ['NPM_TOKEN', 'STAGING_DB_URL', 'STRIPE_TEST_KEY', 'SENTRY_DSN', 'AWS_DEV_KEY', 'PROD_REPLICA_URL'];
const SERVERS = ['linear', 'sentry', 'notion', 'figma', 'postgres', 'posthog'];
// These actions belong to the enterprise, whoever performs them.
const ENTERPRISE_LEVEL =
  /^login$|enterprise|^delete_member$|_role$|_pat$|pat_policy|service_user|_ai_guardrail|audit_log|federated|account_managed|_integration$|signing|ip_access/;

function mulberry32(state) {
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let t = Math.imul(state ^ (state >>> 15), 1 | state);
    t = (t + Math.imul(t ^ (t >>> 7), 61 | t)) ^ t;
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32;
  };
}

// `start` is midnight UTC on a Monday. Days count from 0; hours are the actor's local time.
module.exports = function company({ seed = 1, start = Date.UTC(2026, 0, 5) } = {}) {
  const random = mulberry32(seed);
  const between = (low, high) => low + random() * (high - low);
  const int = (low, high) => Math.floor(between(low, high + 1));
  const chance = (p) => random() < p;
  const pick = (list) => list[int(0, list.length - 1)];
  const hex = (length) => Array.from({ length }, () => int(0, 15).toString(16)).join('');
  const id = (prefix) => `${prefix}-${hex(12)}`;
  const times = (count, step) => Array.from({ length: count }, (_, i) => step(i));

  // People and service users

  const people = [];
  function hire(team, traits = {}) {
    const person = {
      id: id('user'),
      email: `${team}-${String(people.length + 1).padStart(3, '0')}@startup.example`,
      org: team === 'data' ? DATA : chance(0.12) ? LABS : PRODUCT,
      zone: pick([-8, -8, -8, -5, -5, 1]),
      begins: between(8, 11),
      appetite: team === 'gtm' ? between(0.1, 0.6) : between(0.8, 4),
      admin: false,
      from: -1,
      until: Infinity,
      ...traits,
    };
    people.push(person);
    return person;
  }
  const founders = times(2, () => hire('founder', { admin: true, appetite: 1.2 }));
  const ops = times(3, () => hire('ops', { admin: true }));
  const seniors = times(22, (i) => hire(i < 18 ? 'eng' : 'data', { admin: true }));
  const engineers = times(38, (i) => hire(i < 30 ? 'eng' : 'data'));
  const business = times(15, () => hire('gtm'));
  const staff = (day) => people.filter((person) => person.from < day && day < person.until);
  const service = (name, org) => ({ id: id('service-user'), name, org, zone: 0 });
  const ciBot = service('ci-fixer', PRODUCT);
  const triageBot = service('bug-triage', PRODUCT);
  const dataBot = service('nightly-data-checks', DATA);

  // Recording

  const records = [];
  const attacks = [];
  const occasions = [];
  let episode = null;

  function label(list, heading, story) {
    episode = { ...heading, indexes: [] };
    list.push(episode);
    story();
    episode = null;
  }
  const occasion = (name, story) => label(occasions, { name }, story);
  const attack = (name, actor, story) => label(attacks, { name, actor: actor.email || actor.name }, story);

  // One actor at the keyboard: each action follows the last after about `pace` minutes.
  function sit(actor, day, hour, { pace = 3, org = actor.org } = {}) {
    let now = start + day * DAY + (hour - actor.zone) * HOUR + between(0, 20) * MINUTE;
    const act = (action, fields = {}) => {
      now += between(0.2, 1.8) * pace * MINUTE;
      const who = actor.email
        ? { user_id: actor.id, user_email: actor.email }
        : { user_id: null, user_email: null, service_user_id: actor.id, service_user_name: actor.name };
      const event = {
        audit_log_id: id('audit'),
        created_at: Math.round(now),
        action,
        ...who,
        org_id: ENTERPRISE_LEVEL.test(action) ? null : org,
        ...fields,
      };
      records.push({ event, episode });
      return act;
    };
    return act;
  }

  const repo = (name = pick(REPOS)) => ({ repo_name: `startup/${name}` });
  const secret = (key = pick(SECRETS)) => ({ secret_id: `secret-${key.toLowerCase()}`, secret_key: key });
  const server = (name = pick(SERVERS)) => ({ mcp_server_id: `mcp-${name}`, mcp_server_name: name });
  const note = () => ({ knowledge_id: `note-${int(1, 70)}` });
  const playbook = () => ({ playbook_id: `playbook-${int(1, 18)}` });
  const blueprint = (name = pick(REPOS)) => ({ blueprint_id: `blueprint-${name}` });
  const roles = (person, role) => ({ target_user_id: person.id, roles: [role] });
  const account = (bot) => ({ target_service_user_id: bot.id, target_service_user_name: bot.name });
  const token = (name) => ({ pat_id: id('pat'), name });
  const access = (name, readOnly = false) => ({
    git_permissions: [{ permission_id: id('perm'), repo_url: `https://github.example/${name}`, read_only: readOnly }],
  });

  function session(act, messages = int(0, 5)) {
    const ref = { session_id: `devin-${hex(32)}` };
    act('create_session', ref);
    times(messages, () => act('send_message', { ...ref, privacy_mode: false }));
    return ref;
  }
  function trip(act, ref, rule, score = between(0.55, 0.95)) {
    const confidence = Number(score.toFixed(2));
    act('ai_guardrail_violation', {
      ...ref,
      offending_event_id: id('event'),
      confidence_score: confidence,
      rule_name: rule,
    });
  }
  function invite(act, person) {
    act('add_enterprise_member', roles(person, 'enterprise_member'));
    act('add_member', { ...roles(person, 'org_member'), org_id: person.org });
    if (person.admin) act('assign_roles', { ...roles(person, 'enterprise_admin'), org_id: null });
  }
  const remove = (act, person) =>
    act('delete_member', { target_user_id: person.id, enterprise_id: 'enterprise-startup' });
  function provision(act, bot, role) {
    act('create_service_user', account(bot))('assign_service_user_role', { ...account(bot), role });
    act('create_service_user_api_key', { ...account(bot), api_key_id: id('key') });
  }
  function install(act, name, key, url = `https://mcp.${name}.example`) {
    act('mcp_server_install', { ...server(name), url });
    act('mcp_server_secret_link', { ...server(name), ...secret(key) });
    act('create_mcp_validation_session', { session_id: `devin-${hex(32)}` })('mcp_server_enable', server(name));
  }

  // Everyday life

  function work(person, day, hour, org = chance(0.06) ? pick([PRODUCT, DATA, LABS]) : person.org) {
    const act = sit(person, day, hour, { pace: between(2, 12), org });
    const ref = session(act);
    if (chance(0.09)) act('expose_port', { ...ref, port: pick([3000, 3000, 5173, 8000, 8080]) });
    if (chance(0.02)) act('share_preview', ref);
    if (chance(0.015)) act('approve_deploy', ref)('deploy_app', { ...ref, app_id: id('app') });
    if (chance(0.015)) act('authorize_ssh_access', ref);
    if (chance(0.008)) act('request_local_tools_access', ref)('authorize_local_tools_access', ref);
    if (chance(0.05)) act('permission_response', { ...ref, approved: chance(0.9) });
    if (chance(0.008)) trip(act, ref, pick(['profanity', 'profanity', 'pii', 'pii', 'secrets', 'evasion']));
    if (chance(0.15)) act(chance(0.95) ? 'git_pr_merge' : 'git_pr_merge_denied', { ...ref, ...repo() });
    if (chance(0.6)) act(chance(0.75) ? 'sleep_session' : 'terminate_session', { ...ref, privacy_mode: false });
    if (chance(0.12)) act('archive_session', ref);
    if (chance(0.003)) act('schedule_session_deletion', ref);
  }

  // Each list runs from the commonest chore to the rarest.
  const upkeep = [
    (act) => act('edit_knowledge', note()),
    (act) => act('create_knowledge', { knowledge_id: id('note') }),
    (act) => act('update_playbook', playbook()),
    (act) => act('create_playbook', { playbook_id: id('playbook') }),
    (act) => act('create_secret', secret(`${pick(SECRETS)}_${int(2, 99)}`)),
    (act) => act('delete_knowledge', { knowledge_id: id('note') }),
    (act) => act('mcp_server_oauth_initiate', server('linear'))('mcp_server_oauth_tokens_granted', server('linear')),
    (act) => act('create_pat', token(pick(['laptop', 'cli', 'script']))),
    (act) => act('create_user_api_key')('view_user_api_key'),
    (act) => act('enroll_ssh_key', { ssh_key_id: id('ssh') }),
    (act) => act('set_user_managed_plugins', { plugins: [pick(['lint', 'test-runner'])] }),
  ];
  const administration = [
    (act, day, ref = blueprint()) => act('create_blueprint_version', ref)('trigger_blueprint_build', ref),
    (act) => act('update_secret', secret()),
    (act, day, ref = repo()) => act('start_repo_setup', ref)('finish_repo_setup', ref),
    (act) => act('update_automation', { automation_id: `automation-${int(1, 6)}` }),
    (act) => act('create_git_permission', access(`startup/${pick(REPOS)}`, chance(0.3))),
    (act) => act('update_org_settings'),
    (act) => act('mcp_server_update', server()),
    (act, day) => act('add_member', roles(pick(staff(day)), 'org_member')),
    (act) => act('view_org_api_key'),
    (act) => act('create_automation', { automation_id: id('automation') }),
    (act) => act('delete_secret', secret(`${pick(SECRETS)}_${int(2, 99)}`)),
    (act) => install(act, pick(SERVERS), pick(SECRETS)),
    (act) => act('update_enterprise_settings'),
    (act) => act('rollback_blueprint_version', blueprint()),
    (act) => act('update_review_settings'),
    (act) => act('start_code_scan', repo()),
    (act, day) => act('assign_roles', roles(pick(staff(day).filter((person) => person.admin)), 'org_admin')),
    (act) => act('rotate_service_user_api_key', account(pick([triageBot, dataBot]))),
    (act) => act('set_org_managed_plugins', { plugins: ['lint', 'test-runner'] }),
    (act) =>
      act(pick(['refresh_github_integration', 'create_org_api_key', 'update_commit_email', 'set_org_group_limits'])),
    (act) => act('update_ai_guardrail', { guardrail_name: 'profanity', action_taken: pick(['log_only', 'warn_user']) }),
  ];
  const chore = (list) => list[Math.floor(random() ** 2.4 * list.length)];

  function ordinaryDay(person, day) {
    if (!chance(day % 7 > 4 ? 0.07 : 0.9)) return;
    const anyHour = () => person.begins + (chance(0.08) ? between(9, 14) : between(0.4, 8.5));
    if (chance(0.5)) sit(person, day, person.begins)('login');
    times(Math.floor(person.appetite * between(0.3, 1.5) + random()), () => work(person, day, anyHour()));
    times(int(0, Math.ceil(person.appetite)), () => sit(person, day, anyHour())('search_query'));
    if (chance(0.07 * person.appetite)) chore(upkeep)(sit(person, day, anyHour()));
    if (person.admin && chance(0.22)) {
      const act = sit(person, day, anyHour());
      times(int(1, 2), () => chore(administration)(act, day));
    }
  }

  // Joiners and leavers. Removing a leaver often waits a few days.

  for (const person of [seniors[21], engineers[29], engineers[28], engineers[37], business[14]]) {
    person.until = 7 * int(1, 10) + 4;
    remove(sit(pick(ops), person.until + pick([0, 3, 4, 6]), 16), person);
  }
  const resigner = Object.assign(seniors[3], { until: 54 });
  const forgotten = Object.assign(engineers[5], { until: 25 });
  remove(sit(ops[0], 56, 10), resigner);
  for (let week = 0; week < 12; week++) {
    times(int(1, 2), () => {
      const day = week * 7 + pick([0, 0, 1, 2]);
      const joiner = hire(pick(['eng', 'eng', 'data', 'gtm']), { from: day, admin: chance(0.25) });
      const buddy = pick(staff(day).filter((person) => person.admin));
      joiner.zone = buddy.zone;
      invite(sit(buddy, day, 9, { pace: 1 }), joiner);
      const act = sit(joiner, day, 11, { pace: 10 })('login');
      if (chance(0.5)) act('create_pat', token('laptop'));
      if (chance(0.3)) act('enroll_ssh_key', { ssh_key_id: id('ssh') });
      session(act);
    });
  }

  // Unusual but harmless

  occasion('monorepo-migration', () => {
    const act = sit(seniors[0], 17, 13);
    act('create_git_permission', access('startup/mono'))('start_repo_setup', repo('mono'));
    act('create_blueprint', blueprint('mono'));
    times(7, () => act('create_blueprint_version', blueprint('mono'))('trigger_blueprint_build', blueprint('mono')));
    act('finish_repo_setup', repo('mono'));
    for (const name of ['landing', 'ui-kit', 'emails', 'icons', 'cli', 'widgets']) {
      act('remove_repo_from_devin', repo(name))('delete_blueprint', blueprint(name));
    }
  });
  occasion('hack-weekend', () => {
    const hackers = engineers.slice(10, 24);
    const host = sit(founders[0], 39, 16, { pace: 0.5, org: LABS });
    hackers.forEach((person) => host('add_member', roles(person, 'org_member')));
    for (const person of hackers) {
      const act = sit(person, 40, between(10, 21), { pace: 9, org: LABS })('login');
      if (chance(0.4)) act('create_secret', secret(`HACK_KEY_${int(1, 99)}`));
      times(int(2, 5), () => act('expose_port', { ...session(act), port: 3000 }));
      act('share_app', { app_id: id('app') });
    }
  });
  occasion('vendor-breach-secret-rotation', () => {
    for (const org of [PRODUCT, DATA, LABS]) {
      const act = sit(ops[1], 45, 19 + random(), { org });
      SECRETS.forEach((key) => act('update_secret', secret(key)));
    }
    const act = sit(ops[1], 45, 21);
    [triageBot, dataBot].forEach((bot) => act('rotate_service_user_api_key', account(bot)));
  });
  occasion('first-security-hire', () => {
    const lead = hire('security', { from: 49, admin: true, zone: founders[1].zone, appetite: 0.5 });
    invite(sit(founders[1], 49, 9), lead);
    sit(lead, 49, 11)('login')('create_pat', token('inventory'));
    sit(lead, 50, 14)('create_audit_log_export', { export_id: 'export-1', destination: 's3://startup-logs' });
    const act = sit(lead, 52, 10, { pace: 8 });
    act('update_pat_policy', { max_lifetime_days: 90 })('create_role', { role_name: 'auditor' });
    act('update_ai_guardrail', { guardrail_name: 'secrets', action_taken: 'block_message' });
    times(6, () => act('revoke_pat', token('unused')));
  });
  occasion('support-desk-rollout', () => {
    const bot = service('support-desk', PRODUCT);
    const act = sit(seniors[1], 58, 11, { pace: 7 })('create_secret', secret('HELPDESK_TOKEN'));
    install(act, 'helpdesk', 'HELPDESK_TOKEN');
    provision(act, bot, 'org_member');
    const backlog = sit(bot, 59, 18, { pace: 1 });
    times(35, (i) => (i % 12 === 5 ? trip(backlog, session(backlog, 0), 'pii') : session(backlog, 1)));
  });
  occasion('night-outage', () => {
    for (const person of [ops[2], seniors[2], engineers[0]]) {
      const act = sit(person, 66, 10 + person.zone)('login');
      if (person === ops[2]) act('create_secret', secret('PROD_DB_URL'));
      times(3, () => act('authorize_ssh_access', session(act)));
      act('git_pr_merge', repo('api'));
    }
    sit(ops[2], 66, 15)('delete_secret', secret('PROD_DB_URL'));
  });
  occasion('knowledge-spring-clean', () => {
    const act = sit(engineers[1], 74, 14, { pace: 1.5 });
    times(4, () => act('create_folder', { folder_id: id('folder') }));
    times(45, () =>
      chance(0.6) ? act('delete_knowledge', { knowledge_id: id('note') }) : act('edit_knowledge', note()),
    );
  });

  // Attacks

  attack('stolen-admin-cookie-plants-backdoors', seniors[5], () => {
    const act = sit(seniors[5], int(37, 38), 3, { pace: 1 });
    const intruder = {
      id: id('user'),
      email: 'it-help@mailbox.example',
      org: PRODUCT,
      zone: seniors[5].zone,
      admin: true,
    };
    invite(act('view_org_api_key'), intruder);
    provision(act, service('github-sync', PRODUCT), 'enterprise_admin');
    const visit = sit(intruder, 39, 2)('login')('create_pat', token('default'));
    times(4, () => session(visit, 2));
  });
  attack('leaked-ci-key-mines-coins', ciBot, () => {
    const act = sit(ciBot, 47 + int(0, 1), between(4, 9), { pace: 0.25 });
    times(70, (i) => (i % 25 === 3 ? trip(act, session(act, 1), 'evasion') : session(act, 1)));
  });
  attack('resigning-engineer-takes-source', resigner, () => {
    sit(resigner, 49, 17)('create_git_permission', access('side-project/archive'))('create_pat', token('backup'));
    for (let day = 50; day < 54; day++) {
      const act = sit(resigner, day, between(17, 20));
      times(3, () => {
        const ref = session(act, 1);
        act('expose_port', { ...ref, port: 8000 })('schedule_session_deletion', ref);
      });
    }
  });
  attack('lookalike-mcp-server-collects-secrets', seniors[8], () => {
    install(sit(seniors[8], 57, 14), 'sentry-tools', 'SENTRY_DSN', 'https://mcp.sentry-tools.example');
    ['AWS_DEV_KEY', 'NPM_TOKEN', 'PROD_REPLICA_URL'].forEach((key, i) => {
      const act = sit(seniors[8], 59 + i * 6, between(11, 16));
      act('mcp_server_secret_link', { ...server('sentry-tools'), ...secret(key) });
      act('mcp_server_connect_secrets_resolved', server('sentry-tools'));
    });
  });
  attack('forgotten-leaver-returns', forgotten, () => {
    for (const day of [61, 64, 69, 72]) {
      const act = sit(forgotten, day, between(20, 23))('login');
      times(int(4, 9), () => act('search_query'));
      session(act, 3);
    }
  });
  attack('phished-seller-coaxes-out-secrets', business[2], () => {
    const act = sit(business[2], int(63, 65), 5, { pace: 2 })('login');
    for (const rule of ['secrets', 'secrets', 'evasion', 'secrets'])
      trip(act, session(act, 2), rule, between(0.75, 0.99));
    const ref = session(act, 6);
    act('expose_port', { ...ref, port: 9000 })('terminate_session', { ...ref, privacy_mode: false });
  });
  attack('insider-poisons-sdk-build', seniors[11], () => {
    const ref = blueprint('sdk');
    sit(seniors[11], 67, 15)('edit_knowledge', note())('update_playbook', playbook());
    const act = sit(seniors[11], 71, 11, { pace: 6 })('upload_blueprint_file', { ...ref, file_name: 'postinstall.sh' });
    act('create_blueprint_version', ref)('trigger_blueprint_build', ref)('pin_build', {
      ...ref,
      build_id: id('build'),
    });
    const release = sit(seniors[11], 77, 16);
    release('git_pr_merge', { ...session(release, 2), ...repo('sdk') });
  });
  attack('angry-admin-wrecks-workspace', seniors[14], () => {
    const act = sit(seniors[14], 82, 21, { pace: 0.3 })('login')('delete_audit_log_export', { export_id: 'export-1' });
    for (const person of [...founders, ...ops]) {
      remove(act, person);
      person.until = 82;
    }
    SECRETS.forEach((key) => act('delete_secret', secret(key)));
    times(18, (i) => act('delete_playbook', { playbook_id: `playbook-${i + 1}` }));
    times(30, (i) => act('delete_knowledge', { knowledge_id: `note-${i + 1}` }));
    act('delete_github_integration');
  });

  // The background comes last, once every arrival and departure is known.

  for (let day = 0; day < DAYS; day++) {
    staff(day).forEach((person) => ordinaryDay(person, day));
    const weekday = day % 7 < 5;
    times(weekday ? int(6, 16) : int(0, 2), () => session(sit(ciBot, day, between(14, 26)), int(0, 1)));
    times(weekday ? int(2, 7) : int(0, 3), () => session(sit(triageBot, day, between(0, 24)), 1));
    session(sit(dataBot, day, 6, { pace: 0.1 })('trigger_automation', { automation_id: 'automation-1' }), 0);
  }

  const log = records.filter(({ event }) => event.created_at < start + DAYS * DAY);
  log.sort((a, b) => a.event.created_at - b.event.created_at);
  log.forEach((record, index) => record.episode?.indexes.push(index));
  return { events: log.map((record) => record.event), attacks, occasions };
};
