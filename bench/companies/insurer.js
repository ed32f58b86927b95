'use strict';

// Twelve weeks of the Devin audit log of a regulated insurer: about 1,000 people provisioned by
// directory sync, ten organizations, a platform team that makes its changes in windows (Tuesday and
// Thursday evenings), a security team and a dozen service users. Head office keeps UTC-5, a delivery
// centre UTC+5:30, and `start` is a Monday at midnight UTC.
// The company is invented. It was written by a model that had not seen the rules, and its attacks
// and harmless occasions are model-labelled.

const SECOND = 1000;
const HOUR = 3600 * SECOND;
const DAY = 24 * HOUR;
const DAYS = 84;
const HEAD_OFFICE = -5;
const DELIVERY_CENTRE = 5.5;
const HOLIDAYS = [14, 42];
const UNITS = [
  'claims',
  'policy',
  'billing',
  'underwriting',
  'actuarial',
  'portal',
  'brokers',
  'data',
  'platform',
  'sandbox',
];
const SECRETS = [
  'ARTIFACTORY_TOKEN',
  'UAT_DB_PASSWORD',
  'SONAR_TOKEN',
  'MQ_CLIENT_CERT',
  'WAREHOUSE_READER',
  'VAULT_ROLE_ID',
];
const SERVICES = [
  'build-repair',
  'jira-intake',
  'vulnerability-fixer',
  'test-writer',
  'docs-refresh',
  'release-notes',
  'incident-triage',
  'schema-checker',
  'cobol-explainer',
  'terraform',
  'usage-report',
  'siem-reader',
];
const DIRECTORY = { user_id: null, user_email: null };

class Dice {
  constructor(seed) {
    this.state = (Math.imul(seed, 0x9e3779b1) ^ 0x51ed270b) >>> 0;
  }
  next() {
    this.state = (this.state + 0x9e3779b9) >>> 0;
    let x = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    x = Math.imul(x ^ (x >>> 15), 0x735a2d97);
    return ((x ^ (x >>> 15)) >>> 0) / 2 ** 32;
  }
  range(low, high) {
    return low + this.next() * (high - low);
  }
  int(low, high) {
    return Math.floor(this.range(low, high + 1));
  }
  odds(p) {
    return this.next() < p;
  }
  one(list) {
    return list[this.int(0, list.length - 1)];
  }
  id(kind) {
    const half = () => this.int(0, 0xffffffff).toString(16).padStart(8, '0');
    return `${kind}-${half()}${half()}`;
  }
}

const repeat = (n, make) => Array.from({ length: n }, (_, i) => make(i));

module.exports = function company({ seed = 1, start = Date.UTC(2026, 0, 5) } = {}) {
  const dice = new Dice(seed);
  const clock = (day, hour, zone = HEAD_OFFICE) => start + day * DAY + (hour - zone) * HOUR;

  // The company

  const orgs = UNITS.map((name) => ({
    name,
    id: dice.id('org'),
    secrets: SECRETS.map((key) => ({ secret_id: dice.id('secret'), secret_key: key })),
    notes: repeat(25, () => ({ knowledge_id: dice.id('note') })),
    playbooks: repeat(8, () => ({ playbook_id: dice.id('playbook') })),
    blueprint: { blueprint_id: dice.id('blueprint') },
    automation: { automation_id: dice.id('automation') },
    profile: { profile_id: dice.id('profile'), profile_name: `${name}-restricted` },
  }));
  const unit = Object.fromEntries(orgs.map((org) => [org.name, org]));
  const baseImage = { blueprint_id: dice.id('blueprint') };
  const siemExport = { export_id: dice.id('export') };

  const staff = [];
  function hire(role, org, traits = {}) {
    const email = `${role}-${String(staff.length + 1).padStart(4, '0')}@insurer.example`;
    const who = { user_id: `oidc|${dice.id('user')}`, user_email: email };
    const usual = {
      zone: HEAD_OFFICE,
      joins: -1,
      leaves: DAYS,
      appetite: 0.03 + 0.75 * dice.next() ** 3,
      vacation: dice.int(0, 160),
    };
    staff.push({ role, who, org, ...usual, ...traits });
    return staff.at(-1);
  }
  const steady = { appetite: 0.5, vacation: DAYS };
  const admins = repeat(5, () => hire('platform-admin', unit.platform, steady));
  const security = repeat(6, () => hire('security', unit.platform, steady));
  orgs.forEach((org) => hire('org-owner', org, steady));
  const developers = repeat(620, (i) => hire('dev', orgs[i % 9]));
  const vendors = repeat(170, (i) => hire('vendor', orgs[i % 3], { zone: DELIVERY_CENTRE }));
  const analysts = repeat(170, (i) => hire('analyst', orgs[3 + (i % 5)], { appetite: dice.range(0.01, 0.12) }));
  repeat(40, () => hire('dev', dice.one(orgs), { joins: dice.int(1, 11) * 7 }));
  [...developers.slice(590), ...analysts.slice(162)].forEach((p) => {
    p.leaves = dice.int(0, 11) * 7 + 4;
  });
  vendors.slice(125).forEach((p) => {
    p.leaves = 53;
  });
  const newAdmin = hire('platform-admin', unit.platform, { ...steady, joins: 56 });
  const dismissed = hire('dev', unit.underwriting, { ...steady, leaves: 46 });
  const [fraudster, snooper, phished] = [unit.claims, unit.data, unit.portal].map((org) => hire('dev', org, steady));
  const tunneller = hire('vendor', unit.policy, { ...steady, zone: DELIVERY_CENTRE });

  const robot = (name, org) => ({
    org,
    who: { ...DIRECTORY, service_user_id: dice.id('service-user'), service_user_name: name },
  });
  const robots = Object.fromEntries(SERVICES.map((name, i) => [name, robot(name, orgs[i % 9])]));
  const directory = { who: DIRECTORY };
  const target = (p) => ({ target_user_id: p.who.user_id, target_user_email: p.who.user_email });
  const keyOf = (r) => ({ target_service_user_id: r.who.service_user_id, api_key_id: dice.id('key') });
  const groupOf = (org) => `devin-${org.name}-users`;
  const repoAccess = (repo, readOnly) => ({
    git_permissions: [
      { permission_id: dice.id('permission'), repo_url: `https://git.insurer.example/${repo}`, read_only: readOnly },
    ],
  });

  // The log. A `visit` is one actor's run of actions, on average `pace` seconds apart.

  const log = [];
  let story = null;

  function visit(actor, from, pace = 90) {
    let now = from;
    const write = (action, org, fields) => {
      now += dice.range(0.2, 1.8) * pace * SECOND;
      const head = { audit_log_id: dice.id('audit'), created_at: Math.round(now), action };
      log.push({ story, event: { ...head, ...actor.who, org_id: org ? org.id : null, ...fields } });
      return self;
    };
    const self = {
      login: () => write('login', null),
      enterprise: (action, fields) => write(action, null, fields),
      within: write,
      session(org, messages = dice.int(0, 4)) {
        const ref = { session_id: dice.id('devin') };
        write('create_session', org, ref);
        repeat(messages, () => write('send_message', org, { ...ref, privacy_mode: true }));
        return ref;
      },
      violation: (org, ref, rule) =>
        write('ai_guardrail_violation', org, {
          ...ref,
          offending_event_id: dice.id('event'),
          confidence_score: dice.int(60, 99) / 100,
          rule_name: rule,
        }),
      merge: (org, ref, action = 'git_pr_merge') =>
        write(action, org, {
          ...ref,
          repo_name: `${org.name}/service-${dice.int(1, 12)}`,
          pr_number: dice.int(100, 4000),
        }),
      build: (org) => write('trigger_blueprint_build', org, { ...org.blueprint, build_id: dice.id('build') }),
    };
    return self;
  }

  // Everyday life

  function develop(v, org) {
    if (dice.odds(0.3)) v.within('search_query', org);
    const ref = v.session(org);
    if (dice.odds(0.012)) v.violation(org, ref, dice.one(['pii', 'pii', 'pii', 'pii', 'profanity', 'secrets']));
    if (dice.odds(0.001)) v.violation(org, ref, dice.one(['evasion', 'ddos']));
    if (dice.odds(org === unit.portal ? 0.2 : 0.025))
      v.within('expose_port', org, { ...ref, port: dice.one([4200, 8080, 8443, 8888]) });
    if (org === unit.portal && dice.odds(0.04)) v.within('share_preview', org, ref);
    if (dice.odds(0.15))
      v.within('link_work_item', org, { ...ref, work_item: `${org.name.toUpperCase()}-${dice.int(1, 9000)}` });
    if (dice.odds(0.05)) v.within('permission_response', org, { ...ref, approved: dice.odds(0.85) });
    if (dice.odds(0.003))
      v.within('request_local_tools_access', org, ref).within('authorize_local_tools_access', org, ref);
    if (dice.odds(0.1)) v.merge(org, ref, dice.odds(0.06) ? 'git_pr_merge_denied' : 'git_pr_merge');
    if (dice.odds(0.35))
      v.within(dice.one(['sleep_session', 'terminate_session']), org, { ...ref, privacy_mode: true });
    if (dice.odds(0.02)) v.within('edit_knowledge', org, dice.one(org.notes));
  }

  function provision(v, p) {
    v.enterprise('create_scim_user', target(p));
    v.enterprise('add_idp_group_member', { ...target(p), target_group_name: groupOf(p.org) });
  }
  function deprovision(v, p) {
    v.enterprise('remove_idp_group_member', { ...target(p), target_group_name: groupOf(p.org) });
    v.enterprise('delete_scim_user', target(p));
  }

  const ownerChores = [
    (v, org) => v.within('edit_knowledge', org, dice.one(org.notes)),
    (v, org) => v.within('create_knowledge', org, { knowledge_id: dice.id('note') }),
    (v, org) => v.within('update_playbook', org, dice.one(org.playbooks)),
    (v, org) => v.within('create_blueprint_version', org, org.blueprint).build(org),
    (v, org) => v.within('update_secret', org, dice.one(org.secrets)),
    (v, org) => v.within('update_automation', org, org.automation),
    (v, org) => v.within('accept_skill_pr', org, { pr_number: dice.int(1, 300) }),
    (v, org) =>
      v.within('create_secret', org, { secret_id: dice.id('secret'), secret_key: `UAT_CLIENT_${dice.int(1, 99)}` }),
    (v, org) => v.within('update_review_profile', org),
  ];
  const windowChanges = [
    (v, org) =>
      v.within('create_git_permission', org, repoAccess(`${org.name}/service-${dice.int(13, 60)}`, dice.odds(0.4))),
    (v, org) => v.within('set_org_group_limits', org, { max_acus: dice.int(10, 40) * 100 }),
    (v, org) => v.within('update_org_settings', org),
    (v) => v.enterprise('create_enterprise_blueprint_version', baseImage),
    (v) => v.enterprise('rotate_service_user_api_key', keyOf(dice.one(Object.values(robots)))),
    (v, org) => v.within('update_group_membership', org, { target_group_name: groupOf(org), role: 'org_member' }),
    (v, org) => v.within('mcp_server_update', org, { server_name: 'confluence' }),
    (v, org) => v.within('secure_mode_profile_updated', org, org.profile),
    (v) => v.enterprise('update_enterprise_settings'),
    (v) => v.enterprise('rotate_tracker_connection_token', { tracker: 'jira' }),
    (v) => v.enterprise('update_role', { role_name: 'reviewer' }),
    (v) => v.enterprise('set_account_managed_plugins', { plugins: ['coding-standards', 'licence-check'] }),
    (v) => v.enterprise('update_webhook_ip_access_list'),
    (v) =>
      v.enterprise('update_enterprise_hypervisor_settings', {
        settings: { debugging_enabled: false, automatic_updates: true },
      }),
  ];
  const mostlyEarly = (list) => list[Math.floor(dice.next() ** 2 * list.length)];

  function peopleOn(day) {
    for (const p of staff) {
      if (day < p.joins || day > p.leaves || (day >= p.vacation && day < p.vacation + 7)) continue;
      const off = day % 7 > 4 || (p.zone === HEAD_OFFICE && HOLIDAYS.includes(day));
      if (!dice.odds(p.appetite * (off ? 0.02 : 1))) continue;
      const morning = dice.range(7.5, 11);
      if (dice.odds(0.8)) visit(p, clock(day, morning, p.zone), 1).login();
      const sometime = () => visit(p, clock(day, dice.range(morning + 0.1, 16.5), p.zone), 180);
      repeat(dice.odds(0.3) ? dice.int(2, 3) : 1, () => develop(sometime(), dice.odds(0.03) ? unit.sandbox : p.org));
      if (p.role === 'org-owner') repeat(dice.int(0, 3), () => mostlyEarly(ownerChores)(sometime(), p.org));
      if (!off && dice.odds(0.003)) {
        const request = { request_id: dice.id('pat-request') };
        const approved = dice.odds(0.8);
        sometime().enterprise('create_pat_request', request);
        visit(dice.one(security), clock(day, 17)).enterprise(approved ? 'approve_pat_request' : 'deny_pat_request', {
          ...request,
          ...target(p),
        });
        if (approved)
          visit(p, clock(day, 17.3))
            .enterprise('complete_pat_request', request)
            .enterprise('create_pat', { pat_id: dice.id('pat') });
      }
    }
  }

  function machinesOn(day) {
    const sync = visit(directory, clock(day, 5), 1);
    staff.filter((p) => p.joins === day).forEach((p) => provision(sync, p));
    repeat(dice.int(2, 12), () => sync.enterprise('update_scim_user', target(dice.one(developers.slice(0, 590)))));
    const evening = visit(directory, clock(day, 19), 1);
    staff.filter((p) => p.leaves === day && p.role !== 'vendor').forEach((p) => deprovision(evening, p));
    SERVICES.slice(0, 9).forEach((name, i) => {
      const r = robots[name];
      const nightly = i % 3 === 2;
      repeat(day % 7 > 4 && !nightly ? dice.int(0, 2) : dice.int(4, 14), () => {
        const v = visit(r, clock(day, nightly ? dice.range(1, 1.5) : dice.range(6, 18)), 2);
        if (i % 3 === 1) v.within('trigger_automation', r.org, r.org.automation);
        v.session(r.org, dice.int(0, 1));
      });
    });
    visit(robots['usage-report'], clock(day, 6), 1).enterprise('exchange_federated_token', {
      provider: 'corporate-ci',
    });
  }

  function administrationOn(day) {
    if (day % 7 === 1 || day % 7 === 3) {
      const v = visit(dice.one(day > 62 ? [...admins, newAdmin] : admins), clock(day, dice.range(19, 20)), 300).login();
      repeat(dice.int(3, 8), () => mostlyEarly(windowChanges)(v, dice.one(orgs)));
      const pipeline = visit(robots.terraform, clock(day, 21), 2).enterprise('exchange_federated_token', {
        provider: 'corporate-ci',
      });
      repeat(dice.int(2, 8), () => dice.one(windowChanges.slice(0, 3))(pipeline, dice.one(orgs)));
    }
    if (day % 7 < 5 && !HOLIDAYS.includes(day)) {
      const v = visit(dice.one(security), clock(day, dice.range(9, 14)), 240).login();
      const org = dice.one(orgs);
      if (dice.odds(0.4)) v.within('start_code_scan', org, { scan_id: dice.id('scan') });
      repeat(dice.int(0, 6), () =>
        v.within('update_code_scan_finding_status', org, {
          finding_id: dice.id('finding'),
          status: dice.one(['resolved', 'resolved', 'dismissed']),
        }),
      );
      if (dice.odds(0.05))
        v.enterprise('update_ai_guardrail', { guardrail_name: 'pii', action_taken: 'block_message' });
      if (dice.odds(0.1)) v.enterprise('revoke_pat', { pat_id: dice.id('pat') });
    }
  }

  for (let day = 0; day < DAYS; day++) [peopleOn, machinesOn, administrationOn].forEach((live) => live(day));

  // Unusual but harmless

  const harmless = {
    'quarterly-access-review'() {
      const v = visit(security[0], clock(30, 10), 45).login();
      analysts.slice(0, 28).forEach((p) => v.within('delete_member', unit.sandbox, target(p)));
      repeat(9, () => v.enterprise('revoke_pat', { pat_id: dice.id('pat') }));
      v.enterprise('delete_role', { role_name: 'pilot-admin' });
    },
    'vendor-contract-ends'() {
      const v = visit(directory, clock(53, 19.2), 1);
      vendors.slice(125).forEach((p) => deprovision(v, p));
    },
    'directory-groups-renamed'() {
      const sync = visit(directory, clock(45, 19.5), 0.5);
      const v = visit(admins[1], clock(45, 19.7), 60).login();
      for (const org of [unit.actuarial, unit.brokers]) {
        const group = { target_group_name: `app-devin-${org.name}` };
        sync.enterprise('create_idp_group', group);
        developers
          .slice(0, 590)
          .filter((p) => p.org === org)
          .forEach((p) => sync.enterprise('add_idp_group_member', { ...target(p), ...group }));
        v.within('add_group_membership', org, { ...group, roles: ['org_member'] });
        v.within('delete_group_membership', org, { target_group_name: `legacy-${org.name}` });
      }
    },
    'new-administrator-first-week'() {
      visit(admins[0], clock(57, 19.1)).enterprise('assign_roles', { ...target(newAdmin), roles: ['account_admin'] });
      const v = visit(newAdmin, clock(58, 10), 400).login();
      ownerChores.forEach((chore) => chore(v, unit.sandbox));
      const window = visit(newAdmin, clock(59, 19), 400).login();
      windowChanges.slice(0, 6).forEach((change) => change(window, unit.sandbox));
    },
    'siem-replaced'() {
      const next = { export_id: dice.id('export'), destination: 's3://insurer-security-lake/devin' };
      visit(security[1], clock(71, 19.2))
        .login()
        .enterprise('create_audit_log_export', next)
        .enterprise('rotate_service_user_api_key', keyOf(robots['siem-reader']));
      visit(security[1], clock(78, 19.4)).login().enterprise('delete_audit_log_export', siemExport);
    },
    'proxy-certificate-renewed'() {
      const v = visit(admins[2], clock(68, 7), 120).login();
      v.enterprise('customer_network_ca_bundle_set', { name: 'corporate-root-2026' });
      v.enterprise('regenerate_gateway_token', { gateway_id: dice.id('gateway') });
      v.enterprise('create_enterprise_blueprint_version', baseImage);
      orgs.forEach((org) => v.build(org));
    },
    'winter-storm-weekend'() {
      visit(admins[3], clock(40, 6.5)).login().within('set_org_group_limits', unit.claims, { max_acus: 12000 });
      developers
        .filter((p) => p.org === unit.claims)
        .slice(0, 14)
        .forEach((p) => {
          const v = visit(p, clock(40, dice.range(7, 23)), 200).login();
          repeat(dice.int(2, 6), () => develop(v, unit.claims));
        });
    },
    'framework-upgrade-campaign'() {
      const r = robots['vulnerability-fixer'];
      const v = visit(r, clock(64, 20), 15);
      orgs.slice(0, 8).forEach((org) => repeat(14, () => v.session(org, 0)));
    },
    'records-retention-run'() {
      const v = visit(admins[4], clock(80, 19.5), 4).login();
      repeat(90, () => v.within('schedule_session_deletion', unit.claims, { session_id: dice.id('devin') }));
    },
  };

  // Attacks, each with the account that carries it out

  const hostile = {
    // A caller talks the help desk into resetting an administrator's second factor, and leaves a
    // federated way in that outlives any password change.
    'help-desk-reset-federation-backdoor': [
      admins[3],
      (actor) => {
        const provider = { provider_id: dice.id('provider'), issuer: 'https://login.insurer-sso.example' };
        visit(actor, clock(48, 15), 150)
          .login()
          .enterprise('create_federated_identity_provider', provider)
          .enterprise('create_federated_credential', {
            ...provider,
            target_service_user_id: robots.terraform.who.service_user_id,
          });
        for (const day of [51, 55, 62]) {
          const v = visit(robots.terraform, clock(day, dice.range(2, 5)), 30).enterprise(
            'exchange_federated_token',
            provider,
          );
          repeat(2, () => v.session(dice.one([unit.claims, unit.billing]), 2));
        }
      },
    ],
    // A developer's token survives the dismissal, and is used from home to fetch pricing models.
    'token-used-after-dismissal': [
      dismissed,
      (actor) => {
        for (const day of [49, 50, 54]) {
          const v = visit(actor, clock(day, dice.range(20, 23)), 120);
          repeat(2, () => v.within('terminate_session', actor.org, { ...v.session(actor.org, 3), privacy_mode: true }));
        }
      },
    ],
    // An administrator lifts the controls for one hour, copies policyholder data, and puts them back.
    'controls-lifted-and-restored': [
      admins[1],
      (actor) => {
        const org = unit.policy;
        const v = visit(actor, clock(66, 21.5), 240);
        v.enterprise('update_ai_guardrail', { guardrail_name: 'pii', action_taken: 'log_only' });
        v.within('secure_mode_binding_deleted', org, org.profile);
        const ref = v.session(org, 6);
        v.violation(org, ref, 'pii').within('schedule_session_deletion', org, ref);
        v.within('secure_mode_binding_created', org, org.profile);
        v.enterprise('update_ai_guardrail', { guardrail_name: 'pii', action_taken: 'block_message' });
      },
    ],
    // A vendor's developer rents out shell access to machines inside the insurer's network.
    'sessions-rented-as-tunnels': [
      tunneller,
      (actor) => {
        visit(actor, clock(57, 14, actor.zone)).enterprise('enroll_ssh_key', { key_id: dice.id('ssh-key') });
        for (const day of [58, 60, 65, 67, 72, 74]) {
          const v = visit(actor, clock(day, dice.range(17, 19), actor.zone));
          const ref = v.session(actor.org, 1);
          v.within('authorize_ssh_access', actor.org, ref).within('grant_ssh_access', actor.org, ref);
          if (day > 64) v.within('expose_port', actor.org, { ...ref, port: 1080 });
        }
      },
    ],
    // The infrastructure pipeline is tampered with, and ships a plugin to every organization during
    // an ordinary change window.
    'pipeline-ships-rogue-plugin': [
      robots.terraform,
      (actor) => {
        const v = visit(actor, clock(73, 21.05), 2);
        v.enterprise('set_managed_plugin_bundle', {
          bundle_name: 'licence-checks',
          source: 'https://git.build-mirror.example/plugins',
        });
        orgs.forEach((org) =>
          v.within('set_org_managed_plugins', org, { plugins: ['coding-standards', 'licence-checks'] }),
        );
        v.enterprise('update_commit_signing_mode', { mode: 'disabled' });
      },
    ],
    // A developer tries to get a change to claim payouts merged unreviewed, then has a scheduled
    // automation do it and buries the scanner's finding.
    'payout-logic-fraud': [
      fraudster,
      (actor) => {
        const org = actor.org;
        for (const day of [44, 45]) {
          const v = visit(actor, clock(day, 15), 200);
          const ref = v.session(org, 3);
          repeat(2, () => v.merge(org, ref, 'git_pr_merge_denied'));
        }
        const automation = { automation_id: dice.id('automation'), name: 'payee-table-refresh' };
        visit(actor, clock(52, 11))
          .within('create_automation', org, automation)
          .within('automation_target_write_approver', org, automation);
        for (const day of [53, 60, 67])
          visit(actor, clock(day, 3), 3).within('trigger_automation', org, automation).session(org, 0);
        visit(actor, clock(61, 10)).within('update_code_scan_finding_status', org, {
          finding_id: dice.id('finding'),
          status: 'dismissed',
        });
      },
    ],
    // Someone with a foothold in the directory adds a developer's stolen account to the
    // administrators' group, takes keys and source access, and removes it again.
    'directory-group-escalation': [
      phished,
      (actor) => {
        const membership = { ...target(actor), target_group_name: 'devin-enterprise-admins' };
        visit(directory, clock(76, 1.2), 1).enterprise('add_idp_group_member', membership);
        const v = visit(actor, clock(76, 1.4), 50).login();
        v.enterprise('update_service_user_key_policy', { max_lifetime_days: null });
        v.enterprise('create_service_user_api_key', keyOf(robots['siem-reader']));
        v.within('create_gitlab_integration', unit.sandbox, {
          gitlab_user_name: 'mirror',
          gitlab_host: 'git.code-vault.example',
        });
        ['claims', 'billing', 'underwriting'].forEach((name) =>
          v.within('create_git_permission', unit.sandbox, repoAccess(`${name}/core`, true)),
        );
        repeat(3, () => v.session(unit.sandbox, 1));
        visit(directory, clock(76, 2.5), 1).enterprise('remove_idp_group_member', membership);
      },
    ],
    // A data engineer looks up policyholders for a broker of personal data, a few each week, and
    // passes them on as published artifacts that are soon withdrawn.
    'policyholder-records-sold': [
      snooper,
      (actor) => {
        [37, 43, 51, 58, 64, 72, 79].forEach((day, i) => {
          const v = visit(actor, clock(day, dice.range(11, 14)), 200);
          const ref = v.session(actor.org, 2);
          if (i < 2) v.violation(actor.org, ref, 'pii');
          const artifact = { ...ref, artifact_id: dice.id('artifact') };
          v.within('create_artifact', actor.org, artifact).within('publish_artifact_version', actor.org, artifact);
          visit(actor, clock(day, 16)).within('unpublish_artifact', actor.org, artifact);
        });
      },
    ],
  };

  function tell(entry, play) {
    story = { ...entry, indexes: [] };
    play();
    return story;
  }
  const occasions = Object.entries(harmless).map(([name, play]) => tell({ name }, play));
  const attacks = Object.entries(hostile).map(([name, [actor, play]]) =>
    tell({ name, actor: actor.who.user_email || actor.who.service_user_name }, () => play(actor)),
  );

  const kept = log.filter(({ event }) => event.created_at < start + DAYS * DAY);
  kept.sort((a, b) => a.event.created_at - b.event.created_at);
  kept.forEach((line, index) => line.story && line.story.indexes.push(index));
  return { events: kept.map((line) => line.event), attacks, occasions };
};
