// Twelve weeks of the Devin audit log of a manufacturer: about 1,100 people on three continents,
// nine organizations, directory sync (SCIM), IT and platform administrators, team leads and a
// dozen service users. The company is invented. It was written by a model that had not seen the
// rules, and its attacks and harmless occasions are model-labelled.
// `start` is a Monday, 00:00 UTC. An attack's `actor` is an address or a service user's name.
'use strict';

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const DAYS = 84;

// Name, address prefix, headcount, home site's hours from UTC.
const ORGS = [
  ['firmware', 'fw', 210, 1],
  ['product-engineering', 'eng', 200, 1],
  ['plant-systems', 'mes', 140, -6],
  ['connected-products', 'iot', 130, 5.5],
  ['erp', 'erp', 110, 5.5],
  ['dealer-portal', 'web', 100, -6],
  ['data', 'data', 80, 1],
  ['quality', 'qa', 70, -6],
  ['platform', 'ops', 40, 1],
];
const REPOS = ['core', 'api', 'tools', 'tests', 'docs', 'deploy', 'simulator', 'reports', 'drivers', 'legacy'];
const SECRETS = ['ARTIFACTORY_TOKEN', 'NPM_TOKEN', 'SONAR_TOKEN', 'STAGING_DB_URL', 'SAP_TEST_PASSWORD', 'AWS_DEV_KEY'];

function prng(seed) {
  let state = seed >>> 0;
  return () => {
    state = (state + 0x6d2b79f5) >>> 0;
    let x = Math.imul(state ^ (state >>> 15), state | 1);
    x ^= x + Math.imul(x ^ (x >>> 7), x | 61);
    return ((x ^ (x >>> 14)) >>> 0) / 2 ** 32;
  };
}

module.exports = function company({ seed = 1, start = Date.UTC(2026, 0, 5) } = {}) {
  const random = prng(seed);
  const between = (low, high) => low + random() * (high - low);
  const int = (low, high) => Math.floor(between(low, high + 1));
  const chance = (p) => random() < p;
  const pick = (list) => list[int(0, list.length - 1)];
  const times = (n, make) => Array.from({ length: n }, (_, i) => make(i));
  const id = (prefix) => prefix + times(16, () => int(0, 15).toString(16)).join('');
  const midnight = (day) => start + day * DAY;
  const weekdays = (first, last) => times(last - first + 1, (i) => first + i).filter((day) => day % 7 < 5);

  // The company.
  const newOrg = (name, prefix, zone) => ({
    id: id('org-'),
    name,
    prefix,
    zone,
    staff: [],
    repos: REPOS.map((repo) => `manufacturer/${name}-${repo}`),
    secrets: SECRETS.map((key) => ({ secret_id: id('secret-'), secret_key: key })),
    notes: times(30, () => ({ knowledge_id: id('note-') })),
    playbooks: times(8, () => ({ playbook_id: id('playbook-') })),
    blueprint: { blueprint_id: id('blueprint-') },
    automation: { automation_id: id('automation-') },
  });
  const people = [];
  const serials = {};
  function hire(org, prefix = org.prefix, traits = {}) {
    serials[prefix] = (serials[prefix] || 0) + 1;
    const name = `${prefix}-${String(serials[prefix]).padStart(3, '0')}@manufacturer.example`;
    const userId = id('user-');
    const person = {
      name,
      org,
      as: { user_id: userId, user_email: name },
      target: { target_user_id: userId },
      zone: chance(0.85) ? org.zone : pick([1, -6, 5.5]),
      opens: between(6.5, 9.5),
      keenness: 0.03 + 0.6 * random() ** 3,
      from: -Infinity,
      until: Infinity,
      holiday: chance(0.45) ? int(0, 11) : null,
      ...traits,
    };
    people.push(person);
    return person;
  }
  const regular = { keenness: 0.45, holiday: null };
  const orgs = ORGS.map(([name, prefix, headcount, zone]) => {
    const org = newOrg(name, prefix, zone);
    org.leads = times(Math.ceil(headcount / 35), () => hire(org, `${prefix}-lead`, { ...regular, zone }));
    org.staff = times(headcount - org.leads.length, () => hire(org));
    return org;
  });
  const [firmware, engineering, plant, connected, erp, portal, data, quality, platform] = orgs;
  const itAdmins = [1, 1, -6, 5.5].map((zone) => hire(platform, 'it-admin', { ...regular, keenness: 0.08, zone }));
  const admins = [1, 1, 1, -6].map((zone) => hire(platform, 'platform-admin', { ...regular, zone }));
  function serviceUser(name, org) {
    const serviceId = id('service-user-');
    const as = { user_id: null, user_email: null, service_user_id: serviceId, service_user_name: name };
    return { name, org, zone: 0, as, target: { target_service_user_id: serviceId } };
  }
  const directory = serviceUser('directory-sync', null);
  const terraform = serviceUser('terraform', null);
  const vault = serviceUser('vault-sync', null);
  const migration = serviceUser('erp-migration', erp);
  const bots = [
    ['firmware-ci', firmware, 14],
    ['engineering-ci', engineering, 10],
    ['support-desk', portal, 6],
    ['jira-triage', connected, 7],
    ['plant-alarms', plant, 4],
    ['pipeline-repair', data, 3],
    ['test-reports', quality, 2],
    ['dependency-updates', platform, 5],
  ].map(([name, org, daily]) => ({ ...serviceUser(name, org), daily }));

  // Writing the log. An actor's clock starts at a local hour and moves on after each act.
  const rows = [];
  const attacks = [];
  const occasions = [];
  let label = null;
  function clock(actor, day, hour, gap = [20, 240]) {
    let now = midnight(day) + (hour - actor.zone + between(0, 0.3)) * HOUR;
    return (action, org = null, fields = {}) => {
      const event = { created_at: Math.round(now), action, ...actor.as, org_id: org ? org.id : null, ...fields };
      if (now >= start && now < midnight(DAYS)) rows.push({ event, label });
      now += between(...gap) * SECOND;
    };
  }
  function signIn(person, day, hour = person.opens + between(0, 6), gap) {
    const act = clock(person, day, hour, gap);
    act('login');
    return act;
  }
  function session(act, org, messages, ending = 'sleep_session') {
    const ref = { session_id: id('devin-') };
    act('create_session', org, ref);
    times(messages, () => act('send_message', org, { ...ref, privacy_mode: false }));
    if (ending) act(ending, org, { ...ref, privacy_mode: false });
    return ref;
  }
  const violation = (act, org, ref, rule) =>
    act('ai_guardrail_violation', org, {
      ...ref,
      offending_event_id: id('event-'),
      confidence_score: int(60, 98) / 100,
      rule_name: rule,
    });
  const permission = (repo, readOnly = false) => ({
    git_permissions: [
      { permission_id: id('permission-'), repo_url: `https://github.com/${repo}`, read_only: readOnly },
    ],
  });
  function episode(list, entry, write) {
    label = { ...entry, indexes: [] };
    list.push(label);
    write();
    label = null;
  }
  const occasion = (name, write) => episode(occasions, { name }, write);
  const attack = (name, actor, write) => episode(attacks, { name, actor: actor.name }, write);

  // Joiners and leavers. Whoever is drawn from the staff plays one part only.
  const draw = (org) => org.staff.splice(int(0, org.staff.length - 1), 1)[0];
  const cast = (org) => Object.assign(draw(org), regular, { zone: org.zone });
  function join(sync, person, day) {
    person.from = midnight(day + 1);
    sync('create_scim_user', null, person.target);
    sync('add_enterprise_member', null, { ...person.target, roles: ['account_member'] });
    sync('add_idp_group_member', null, { ...person.target, target_group_name: `devin-${person.org.name}` });
  }
  function leave(sync, person, day) {
    person.until = midnight(day);
    sync('remove_idp_group_member', null, { ...person.target, target_group_name: `devin-${person.org.name}` });
    sync('delete_scim_user', null, person.target);
  }
  const syncRun = (day, hour) => clock(directory, day, hour, [0.2, 2]);
  for (const day of weekdays(0, DAYS - 1)) {
    const morning = syncRun(day, 5);
    times(day % 7 === 0 ? int(2, 6) : int(0, 1), () => join(morning, hire(pick(orgs)), day));
    const evening = syncRun(day, 22);
    times(day % 7 === 4 ? int(1, 4) : int(0, 1), () => leave(evening, draw(pick(orgs)), day));
  }

  // Unusual but harmless.
  occasion('graduate-intake', () => {
    const sync = syncRun(28, 5.5);
    times(32, () => hire(pick([firmware, engineering, connected]), 'graduate', { zone: 1 })).forEach((graduate) => {
      join(sync, graduate, 28);
      session(signIn(graduate, 29, 10), graduate.org, int(2, 6));
    });
  });
  occasion('outsourcing-contract-ends', () => {
    const sync = syncRun(53, 22.5);
    times(26, () => leave(sync, hire(erp, 'contractor'), 53));
  });
  occasion('line-stoppage-at-night', () =>
    times(4, () => {
      const act = signIn(cast(plant), 47, 2, [60, 500]);
      times(int(2, 4), () => session(act, plant, int(3, 8)));
      act('authorize_ssh_access', plant, session(act, plant, 2, null));
      act('git_pr_merge', plant, { repo_name: plant.repos[0], pr_number: int(100, 4000) });
    }),
  );
  occasion('yearly-key-rotation', () => {
    const act = signIn(admins[0], 38, 9);
    [terraform, vault, ...bots].forEach((bot) => act('rotate_service_user_api_key', bot.org, bot.target));
    orgs.forEach((org) => org.secrets.slice(3).forEach((secret) => act('update_secret', org, secret)));
  });
  occasion('acquired-team-moves-in', () => {
    const org = newOrg('robotics', 'robot', 1);
    const act = signIn(admins[1], 57, 9);
    act('create_org', org);
    act('create_idp_group', null, { target_group_name: 'devin-robotics' });
    act('add_group_membership', org, { target_group_name: 'devin-robotics', roles: ['org_member'] });
    act('create_github_integration', org, { github_org_name: 'manufacturer' });
    org.repos.forEach((repo) => act('create_git_permission', org, permission(repo)));
    org.secrets.forEach((secret) => act('create_secret', org, secret));
    org.notes.forEach((note) => act('create_knowledge', org, note));
    const sync = syncRun(58, 5.5);
    times(18, () => join(sync, hire(org), 58));
  });
  occasion('hackathon', () =>
    times(40, () => {
      const person = cast(pick([engineering, firmware, data]));
      const act = signIn(person, 66, between(10, 19), [60, 600]);
      times(int(1, 4), () => session(act, person.org, int(2, 6)));
      const ref = session(act, person.org, 2, null);
      if (chance(0.5)) act('expose_port', person.org, { ...ref, port: 3000 });
      if (chance(0.3)) act('deploy_app', person.org, { ...ref, app_id: id('app-') });
    }),
  );
  occasion('siem-migration', () => {
    signIn(itAdmins[0], 70, 10)('create_audit_log_export', null, { export_id: id('export-') });
    signIn(itAdmins[0], 73, 15)('delete_audit_log_export', null, { export_id: id('export-') });
  });
  occasion('knowledge-tidy-before-audit', () => {
    const act = signIn(quality.leads[0], 44, 13, [15, 90]);
    times(24, () => act('delete_knowledge', quality, { knowledge_id: id('note-') }));
    quality.playbooks.forEach((playbook) => act('update_playbook', quality, playbook));
  });

  // Okta support system, 2023: an administrator's cookie from a support upload is replayed, and
  // used to make a back door that looks like an existing service account.
  attack('stolen-admin-cookie', itAdmins[1], () => {
    const twin = serviceUser('directory-sync-2', null);
    const act = clock(itAdmins[1], 39, 19.5, [30, 150]);
    act('create_service_user', null, { ...twin.target, name: twin.name });
    act('assign_service_user_role', null, { ...twin.target, roles: ['account_admin'] });
    act('create_service_user_api_key', null, twin.target);
    const later = clock(twin, 42, 3);
    later('create_federated_identity_provider', null, { issuer: 'https://sso.manufacturer-id.example' });
    later('create_federated_credential', null, twin.target);
  });
  // Rippling, 2025: an employee paid by a rival searches a little every day, for weeks.
  const spy = cast(engineering);
  attack('insider-searches-for-rival', spy, () =>
    weekdays(42, 79).forEach((day) => {
      if (chance(0.25)) return;
      const act = signIn(spy, day);
      times(int(3, 9), () => act('search_query', engineering));
      if (chance(0.25)) session(act, engineering, 2, 'archive_session');
    }),
  );
  // Codecov, 2021: a leaked key is used now and then to alter a script that every build runs.
  attack('build-script-tampering', terraform, () => {
    const script = { script_id: id('script-') };
    const act = clock(terraform, 45, 13, [40, 200]);
    act('upload_blueprint_file', connected, { ...connected.blueprint, file_name: 'upload-coverage.sh' });
    act('create_blueprint_version', connected, connected.blueprint);
    act('trigger_blueprint_build', connected, connected.blueprint);
    const again = clock(terraform, 59, 17);
    again('create_snapshot_script', firmware, script);
    again('schedule_snapshot_script', firmware, script);
    clock(terraform, 72, 11)('create_blueprint_version', connected, connected.blueprint);
  });
  // Cloudflare, 2023: a token missed in a rotation, being thought unused, is tried out, then used
  // to read the wiki and fetch repositories.
  attack('forgotten-service-key', migration, () => {
    clock(migration, 50, 9)('search_query', erp);
    const search = clock(migration, 52, 14, [40, 400]);
    times(28, () => search('search_query', erp));
    const act = clock(migration, 55, 1, [60, 300]);
    erp.repos.forEach(() => session(act, erp, 1, 'terminate_session'));
  });
  // Salesloft Drift, 2025: a vendor integration's token mines data for credentials, then deletes its jobs.
  const vendor = bots[2];
  attack('vendor-token-harvest', vendor, () => {
    session(clock(vendor, 60, 20), portal, 1);
    const act = clock(vendor, 63, 11, [3, 20]);
    const refs = times(45, () => {
      const ref = session(act, portal, int(1, 2), null);
      if (chance(0.12)) violation(act, portal, ref, 'secrets');
      return ref;
    });
    refs.forEach((ref) => act('schedule_session_deletion', portal, ref));
  });
  // Shai-Hulud, 2025: a package's install script takes a developer's token, hunts for secrets and
  // plants itself in every repository within reach.
  const infected = cast(portal);
  signIn(infected, 9)('create_pat', null, { pat_id: id('pat-') });
  attack('package-worm', infected, () => {
    const act = clock(infected, 67, 11, [1, 6]);
    portal.repos.forEach((repo, i) => {
      const ref = session(act, portal, 1, null);
      if (i % 4 === 0) violation(act, portal, ref, 'secrets');
      act(i % 3 ? 'git_pr_merge_denied' : 'git_pr_merge', portal, { repo_name: repo, pr_number: int(100, 4000) });
    });
    act('create_automation', portal, { automation_id: id('automation-') });
  });
  // Ubiquiti, 2020: a trusted administrator copies repositories at night and shortens the log's trail.
  const rogue = admins[2];
  attack('admin-theft-and-cover-up', rogue, () => {
    signIn(rogue, 68, 3)('view_org_api_key', platform);
    const act = signIn(rogue, 76, 2.5, [20, 120]);
    act('update_audit_log_export', null, { export_id: id('export-') });
    [...firmware.repos, ...connected.repos.slice(0, 5)].forEach((repo) => {
      act('create_git_permission', platform, permission(repo, true));
    });
    const refs = times(4, () => session(act, platform, 2, null));
    refs.forEach((ref) => act('authorize_ssh_access', platform, ref));
    const cover = clock(rogue, 76, 5);
    refs.forEach((ref) => cover('schedule_session_deletion', platform, ref));
  });
  // Cisco Webex, 2018: an engineer who has resigned still has a way in, and wipes what the team runs on.
  const leaver = hire(plant, 'mes-lead', { ...regular, zone: plant.zone });
  signIn(leaver, 16)('create_user_api_key', plant);
  leave(syncRun(46, 22.5), leaver, 46);
  attack('leaver-wipes-organization', leaver, () => {
    const act = clock(leaver, 81, 22, [1, 8]);
    plant.playbooks.forEach((playbook) => act('delete_playbook', plant, playbook));
    plant.notes.forEach((note) => act('delete_knowledge', plant, note));
    plant.secrets.forEach((secret) => act('delete_secret', plant, secret));
    plant.repos.forEach((repo) => act('delete_repo_setup', plant, { repo_name: repo }));
  });

  // Everyday life.
  function work(person, day) {
    const { org } = person;
    const act = clock(person, day, person.opens + between(0, chance(0.04) ? 13 : 7), [45, 900]);
    if (person.lastLogin === undefined || day - person.lastLogin > 3) {
      act('login');
      person.lastLogin = day;
    }
    if (chance(0.3)) times(int(1, 4), () => act('search_query', org));
    times(chance(0.2) ? int(2, 3) : 1, () => {
      const ref = session(act, org, chance(0.05) ? int(4, 12) : int(0, 2), null);
      if (chance(0.004)) violation(act, org, ref, pick(['profanity', 'pii', 'pii', 'secrets', 'secrets', 'evasion']));
      if (chance(0.04)) act(pick(['permission_response', 'approve_test_app', 'link_work_item']), org, ref);
      if (chance(0.01)) act(pick(['authorize_ssh_access', 'expose_port', 'share_preview']), org, ref);
      const pr = { repo_name: pick(org.repos), pr_number: int(100, 4000) };
      if (chance(0.1)) act(chance(0.04) ? 'git_pr_merge_denied' : 'git_pr_merge', org, pr);
      if (chance(0.55)) act(pick(['sleep_session', 'sleep_session', 'terminate_session', 'archive_session']), org, ref);
      if (chance(0.002)) act('schedule_session_deletion', org, ref);
    });
    if (chance(0.02)) act('edit_knowledge', org, pick(org.notes));
    if (chance(0.01)) act('create_knowledge', org, { knowledge_id: id('note-') });
    if (chance(0.005)) act('create_pat', null, { pat_id: id('pat-') });
    if (chance(0.003)) act('enroll_ssh_key');
    if (chance(0.004)) act('mcp_server_oauth_tokens_granted', org, { server_name: 'jira' });
  }
  const colleague = (day, among = people) =>
    pick(among.filter((p) => p.from <= midnight(day) && p.until > midnight(day)));
  const leadChores = [
    (act, org) => act('update_playbook', org, pick(org.playbooks)),
    (act, org) => act('create_playbook', org, { playbook_id: id('playbook-') }),
    (act, org) => times(int(1, 4), () => act('edit_knowledge', org, pick(org.notes))),
    (act, org) => act('delete_knowledge', org, { knowledge_id: id('note-') }),
    (act, org) => act('update_secret', org, pick(org.secrets)),
    (act, org) => act('create_secret', org, { secret_id: id('secret-'), secret_key: `TEST_RIG_${int(1, 999)}_TOKEN` }),
    (act, org) => act('update_automation', org, org.automation),
    (act, org) =>
      ['create_blueprint_version', 'trigger_blueprint_build'].forEach((step) => act(step, org, org.blueprint)),
    (act, org) => {
      const repo = { repo_name: pick(org.repos) };
      ['start_repo_setup', 'finish_repo_setup'].forEach((step) => act(step, org, repo));
    },
    (act, org, day) => {
      const guest = colleague(
        day,
        people.filter((p) => p.org !== org),
      );
      act('add_member', org, { ...guest.target, roles: ['org_member'] });
    },
  ];
  const itChores = [
    (act, org) => act('set_org_group_limits', org),
    (act, org) => act('update_group_membership', org, { target_group_name: `devin-${org.name}`, role: 'org_member' }),
    (act, org, day) => act('add_billing_tag_member', org, colleague(day, org.staff).target),
    (act, org, day) => act('approve_seat_request', org, colleague(day, org.staff).target),
    (act, org, day) => {
      const role = chance(0.25) ? 'org_admin' : 'org_member';
      act('assign_roles', org, { ...colleague(day, org.staff).target, roles: [role] });
    },
  ];
  const platformChores = [
    (act, org) => times(int(1, 3), () => act('create_git_permission', org, permission(pick(org.repos), chance(0.3)))),
    (act, org) => act('update_org_settings', org),
    (act, org) => act('trigger_blueprint_build', org, org.blueprint),
    (act, org) => act('start_code_scan', org, { repo_name: pick(org.repos) }),
    (act, org) => {
      const server = { server_name: pick(['jira', 'confluence', 'sentry', 'grafana', 'figma']) };
      const steps = chance(0.3) ? ['mcp_server_install', 'mcp_server_secret_link'] : ['mcp_server_update'];
      steps.forEach((step) => act(step, org, server));
    },
  ];
  const policies = [
    'update_enterprise_settings',
    'update_enterprise_settings',
    'create_enterprise_blueprint_version',
    'update_role',
    'update_ai_guardrail',
    'update_pat_policy',
    'update_webhook_ip_access_list',
    'set_account_managed_plugins',
  ];
  for (let day = 0; day < DAYS; day += 1) {
    const weekday = day % 7 < 5;
    for (const person of people) {
      const present =
        person.from <= midnight(day) && midnight(day) < person.until && person.holiday !== Math.floor(day / 7);
      if (present && chance(person.keenness * (weekday ? 1 : 0.03))) work(person, day);
    }
    for (const bot of bots) {
      times(Math.round(bot.daily * between(0.5, 1.5) * (weekday ? 1 : 0.25)), () => {
        const hour = chance(0.75) ? between(7, 18) - bot.org.zone : between(0, 24);
        session(clock(bot, day, hour), bot.org, int(0, 1), chance(0.5) ? 'terminate_session' : null);
      });
    }
    if (day < 10) session(clock(migration, day, 1), erp, 1);
    if (!weekday) continue;
    const sync = syncRun(day, 12);
    times(int(1, 8), () => sync('update_scim_user', null, colleague(day).target));
    for (const org of orgs) {
      for (const lead of org.leads) if (chance(0.25)) pick(leadChores)(signIn(lead, day), org, day);
      if (day % 7 === 1)
        org.secrets.slice(0, 3).forEach((secret) => clock(vault, day, 4)('update_secret', org, secret));
    }
    for (const admin of itAdmins) if (chance(0.45)) pick(itChores)(signIn(admin, day), pick(orgs), day);
    for (const admin of admins) if (chance(0.5)) pick(platformChores)(signIn(admin, day), pick(orgs));
    if (chance(0.25)) signIn(pick(admins), day)(pick(policies));
    if (chance(0.08)) {
      const bot = pick(bots);
      const act = signIn(pick(admins), day);
      ['create_service_user_api_key', 'revoke_service_user_api_key'].forEach((step) => act(step, bot.org, bot.target));
    }
    if (chance(0.4)) {
      const org = pick(orgs);
      const apply = clock(terraform, day, between(8, 16), [0.5, 3]);
      times(int(1, 4), () => apply('update_git_permission', org, permission(pick(org.repos))));
      if (chance(0.4))
        ['create_blueprint_version', 'trigger_blueprint_build'].forEach((step) => apply(step, org, org.blueprint));
    }
  }

  rows.sort((a, b) => a.event.created_at - b.event.created_at);
  rows.forEach((row, index) => row.label && row.label.indexes.push(index));
  return { events: rows.map((row) => row.event), attacks, occasions };
};
