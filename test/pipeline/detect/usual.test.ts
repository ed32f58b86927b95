import fc from 'fast-check';
import { parseConfig } from '../../../src/config/load';
import { chunks } from '../../../src/lib/lists';
import { DAY, HOUR, MINUTE } from '../../../src/lib/time';
import type { Alert } from '../../../src/model/alert';
import type { AuditEvent } from '../../../src/model/event';
import { createHistoryFilter } from '../../../src/pipeline/detect/baseline';
import { OfflineDetector } from '../../../src/pipeline/detect/offline';
import { addTime } from '../../../src/pipeline/detect/usual/profile';
import { anEvent, T0 } from '../../support/events';
import { rulesFrom, startPipeline } from '../../support/pipeline';

const LOWER = { rules: { routine: 'lower' } };
const NEW_RULES =
  /^(unusual_chain|planted_account_used|acted_after_removal|service_user_strayed|dormant_account_used)$/;

const person = (name: string) => ({
  user_id: `user_${name}`,
  user_email: `${name}@example.com`,
  actor: `${name}@example.com`,
});
const bot = (id: string, name = id) => ({
  user_id: null,
  user_email: null,
  service_user_id: id,
  service_user_name: name,
  actor: name,
});
const [ada, bob] = [person('ada'), person('bob')];
const act = (who: object, action: string, after: number, fields = {}) =>
  anEvent({ action, at: T0 + after, ...who, ...fields });
const timed = (event: AuditEvent) => ({ event, at: Date.parse(event.created_at) });
const inOrder = (events: AuditEvent[]) => events.toSorted((a, b) => timed(a).at - timed(b).at);

/** Ada, Bob and 38 colleagues, each of whom starts a session every ten days. */
const STAFF = [ada, bob, ...Array.from({ length: 38 }, (_, n) => person(`dev-${n}`))];
const HISTORY = inOrder(
  STAFF.flatMap((who, n) => [0, 10, 20, 30].map((day) => act(who, 'create_session', day * DAY + n * MINUTE))),
);
const STEPS = ['mcp_server_update', 'mcp_server_secret_link', 'update_playbook'];
const chain = (who: object, after = 40 * DAY) => STEPS.map((action, n) => act(who, action, after + n * HOUR));

function scanned(events: AuditEvent[], config = {}, rules = rulesFrom()): Alert[] {
  const detector = new OfflineDetector(rules, { config: parseConfig(config).config });
  for (const event of events) detector.add(timed(event));
  return detector.finish();
}

const brief = (alerts: Alert[]) =>
  alerts.map(({ related, names, ...alert }) => alert).sort((a, b) => (a.id < b.id ? -1 : 1));
const unusual = (alerts: Alert[]) => alerts.filter(({ rule }) => NEW_RULES.test(rule.name));
const names = (alerts: Alert[]) => unusual(alerts).map(({ rule }) => rule.name);

/** The alerts of a log whose every page is delivered twice. They must be those of a scan of it, newest first. */
async function alertsOf(log: AuditEvent[], config = {}, rules = rulesFrom()): Promise<Alert[]> {
  const p = await startPipeline({ config, rules });
  for (const events of chunks(inOrder(log), 25)) for (let n = 0; n < 2; n++) await p.detect({ events });
  const alerts = scanned(inOrder(log).toReversed(), config, rules);
  expect(brief(await p.alerts())).toEqual(brief(alerts));
  return alerts;
}

test('a list of times is the same in whatever order they come', () => {
  const listOf = (all: number[]) => all.reduce((times, at) => (addTime(times, at, 10), times), [] as number[]);
  fc.assert(
    fc.property(fc.array(fc.nat(60), { minLength: 1 }), (all) => {
      const first = Math.min(...all);
      const later = new Set(all.map((at) => at - (at % 10)).filter((period) => period > first));
      expect(listOf(all)).toEqual([first, ...[...later].sort((a, b) => a - b)]);
    }),
    { seed: 1 },
  );
});

describe('a chain of quiet steps', () => {
  test('pages once, and says why each step is unusual', async () => {
    const others = [act(bob, 'update_playbook', DAY), act(STAFF[2], 'update_playbook', DAY)];
    const [alert, ...rest] = unusual(await alertsOf([...HISTORY, ...others, ...chain(ada)]));
    expect([alert.level, alert.summary, rest]).toEqual([
      'high',
      'ada@example.com did 3 sensitive things that are new for them and uncommon here',
      [],
    ]);
    expect(alert.events.map(({ action, unusual }) => [action, unusual])).toEqual([
      ['mcp_server_update', 'first time in 40 days; nobody else here does this'],
      ['mcp_server_secret_link', 'first time in 40 days; nobody else here does this'],
      ['update_playbook', 'first time in 40 days; 2 of 40 people do this'],
    ]);
  });

  test.each([
    ['they have done it before', chain(ada, 2 * DAY), chain(ada)],
    ['a hackathon has made it common', STAFF.slice(2, 6).flatMap((who) => chain(who, 3 * DAY)), chain(ada)],
    ['they have just joined', [act(bob, 'add_member', 38 * DAY, { target_user_id: 'user_new' })], chain(person('new'))],
    ['someone has just joined, unnamed', [act(bob, 'add_member', 38 * DAY)], chain(person('new'))],
    [
      'they have just been promoted',
      [act(bob, 'assign_roles', 38 * DAY, { target_user_id: 'user_ada', roles: ['org_admin'] })],
      chain(ada),
    ],
    ['nobody is named', [], chain({ user_id: null, user_email: null, actor: 'unknown' })],
    ['the log is 13 days old', [], chain(ada, 13 * DAY)],
  ])('passes when %s', async (_, before, steps) => {
    expect(names(await alertsOf([...HISTORY, ...before, ...steps]))).toEqual([]);
  });

  test('pages for someone who promoted themselves, or whose address has changed', async () => {
    const grant = act(ada, 'assign_roles', 38 * DAY, { target_user_id: 'user_ada', roles: ['org_admin'] });
    const renamed = { ...person('lovelace'), user_id: ada.user_id };
    expect(names(await alertsOf([...HISTORY, grant, ...chain(renamed)]))).toEqual(['unusual_chain']);
  });

  test('of an administrator counts only what no other does', async () => {
    const duties = ['create_role', 'update_org_settings', 'create_git_permission'].map((action) =>
      act(ada, action, DAY),
    );
    expect(names(await alertsOf([...HISTORY, ...duties, ...chain(ada)]))).toEqual(['unusual_chain']);
    expect(names(await alertsOf([...HISTORY, ...duties, ...chain(bob, DAY), ...chain(ada)]))).toEqual([]);
    expect(names(await alertsOf([...HISTORY, ...chain(bob, DAY), ...chain(ada)]))).toEqual(['unusual_chain']);
  });

  test('pages for a newcomer whom someone under alert let in', async () => {
    const planting = [
      ...chain(ada, 39 * DAY),
      act(ada, 'add_member', 39 * DAY + 3 * HOUR, { target_user_id: 'user_new' }),
    ];
    const alerts = unusual(await alertsOf([...HISTORY, ...planting, act(person('new'), 'view_org_api_key', 41 * DAY)]));
    expect(alerts.map(({ rule }) => rule.name)).toEqual(['unusual_chain', 'planted_account_used']);
    expect(alerts[1].events.at(-1).unusual).toBe(
      'first time; added by ada@example.com 45 hours earlier; nobody else here does this',
    );
  });

  test.each([0, 1, 2])('still pages when step %d is shown late', async (late) => {
    const [p, steps] = [await startPipeline(), chain(ada)];
    const again = act(ada, STEPS[late], 40 * DAY + 20 * HOUR);
    for (const events of [HISTORY, steps.toSpliced(late, 1), [again], [steps[late]]]) await p.detect({ events });
    expect(names(await p.alerts())).toEqual(['unusual_chain']);
  });

  test('is learnt from the few events that a backfill sends', async () => {
    const p = await startPipeline();
    const past = inOrder([
      ...HISTORY,
      ...HISTORY.map((event) => ({ ...event, action: 'login', audit_log_id: `${event.audit_log_id}+` })),
      ...chain(bob, DAY),
    ]);
    const isNeeded = createHistoryFilter(p.rules, p.config, T0 + 39 * DAY);
    const sent = past.filter((event) => isNeeded(timed(event)));
    await p.detect({ events: sent, learnOnly: true });
    await p.detect({ events: [...chain(ada), ...chain(bob)] });
    // Of the logins, a first-seen rule is sent up to 20 as its samples.
    expect(sent.length).toBeLessThan(HISTORY.length + 30);
    expect(unusual(await p.alerts()).map(({ group }) => group.actor)).toEqual([ada.actor]);
  });
});

describe('after a removal', () => {
  const removal = (fields = {}, action = 'delete_member') =>
    act(bob, action, 0, { target_user_id: 'user_ada', org_id: null, ...fields });

  test.each([
    ['by a person', removal()],
    ['by the directory', removal({}, 'delete_scim_user')],
    ['by the directory, logged under another organization', removal({ org_id: 'org-2' }, 'delete_scim_user')],
    ['by deactivation', removal({ active: false }, 'update_scim_user')],
    ['by address', removal({ target_user_id: null, target_user_email: 'Ada@Example.com' })],
    ['from this organization', removal({ org_id: 'org-1' })],
  ])('%s, any act pages, with nothing learnt', async (_, removed) => {
    const alerts = await alertsOf([
      removed,
      act(ada, 'send_message', 3 * DAY, { org_id: 'org-1' }),
      act(ada, 'create_session', 3 * DAY + HOUR, { org_id: 'org-1' }),
    ]);
    expect(unusual(alerts).map(({ count, events }) => [count, events[0].unusual])).toEqual([
      [2, 'removed by bob@example.com 3 days earlier, and not added back'],
    ]);
  });

  test("a later page's message pages, though no profile is read for anyone else's", async () => {
    const p = await startPipeline();
    await p.detect({ events: [removal()] });
    await p.detect({ events: [ada, bob].map((who) => act(who, 'send_message', DAY)) });
    expect(unusual(await p.alerts()).map(({ group }) => group.actor)).toEqual([ada.actor]);
  });

  test('that a scan reads only after a long log, the latest act still pages', () => {
    const detector = new OfflineDetector(rulesFrom().filter(({ name }) => name === 'acted_after_removal'));
    const message = act(ada, 'send_message', DAY);
    for (let n = 0; n <= 50_100; n++) detector.add({ event: { ...message, audit_log_id: `m${n}` }, at: T0 + DAY + n });
    detector.add(timed(removal()));
    expect(detector.finish().map(({ last_at }) => Date.parse(last_at))).toEqual([T0 + DAY + 50_100]);
  });

  test('nobody can add themselves back', async () => {
    const back = act(ada, 'add_member', DAY, { target_user_id: 'user_ada' });
    const alerts = await alertsOf([removal(), back, act(ada, 'create_pat', DAY + MINUTE)]);
    expect(unusual(alerts).map(({ count }) => count)).toEqual([2]);
  });

  test('a move between organizations is none', async () => {
    const move = [
      act(bob, 'add_member', -MINUTE, { target_user_id: 'user_ada', org_id: 'org-2' }),
      removal({ org_id: 'org-1' }),
    ];
    expect(names(await alertsOf([...move, act(ada, 'create_session', DAY, { org_id: 'org-1' })]))).toEqual([]);
  });

  test.each([null, 'org-1'])('from %s that is shown after the act, the act pages', async (org_id) => {
    const p = await startPipeline();
    await p.poll();
    p.happen('login', { org_id: 'org-2' });
    await p.runFor(10 * MINUTE, 5 * MINUTE);
    const removedAt = p.clock.now();
    await p.runFor(10 * MINUTE, 5 * MINUTE);
    p.happen('create_session');
    await p.runFor(5 * MINUTE, 5 * MINUTE);
    p.happen('delete_member', {
      at: removedAt,
      org_id,
      user_id: 'user_2',
      user_email: 'bob@example.com',
      data: { target_user_id: 'user_1' },
    });
    await p.runFor(2 * HOUR, 15 * MINUTE);
    expect((await p.alerts('acted_after_removal')).map(({ count, events }) => [count, events[0].action])).toEqual([
      [1, 'create_session'],
    ]);
  });
});

describe('a service user', () => {
  const session = (who: object, org_id: string, day: number) => act(who, 'create_session', day * DAY, { org_id });

  test('is told from another of the same name', async () => {
    const [web, pay] = [bot('bot_1', 'ci'), bot('bot_2', 'ci')];
    const log = [session(web, 'web', 0), session(pay, 'pay', 0), session(pay, 'pay', 20), session(web, 'pay', 21)];
    expect(unusual(await alertsOf(log)).map(({ summary }) => summary)).toEqual([
      'The service user ci started a session in pay (first time in this organization, in 21 days)',
    ]);
  });

  test.each([
    ['send_message', 0],
    ['mcp_server_connect_secrets_resolved', 0],
    ['send_message', MINUTE],
  ])('pages in a new organization though %s comes %d ms before its session', async (action, earlier) => {
    const first = act(bot('ci'), action, 30 * DAY - earlier, { org_id: 'pay', audit_log_id: 'a' });
    expect(names(await alertsOf([session(bot('ci'), 'web', 0), first, session(bot('ci'), 'pay', 30)]))).toEqual([
      'service_user_strayed',
    ]);
  });

  test('pages anew for each later departure, so that an acknowledgement hides none', async () => {
    const log = ['web', 'pay', 'data'].map((org, n) => session(bot('ci'), org, n && 30 + n));
    expect(names(await alertsOf(log))).toEqual(['service_user_strayed', 'service_user_strayed']);
  });

  test('that works in many organizations may work in one more', async () => {
    const log = ['a', 'b', 'c', 'd', 'e'].map((org, n) => session(bot('sync'), org, n < 4 ? n : 30));
    expect(names(await alertsOf(log))).toEqual([]);
  });

  test('that the log never showed being made or used is dormant, not new', async () => {
    expect(names(await alertsOf([act(ada, 'login', 0), session(bot('monthly'), 'web', 31)]))).toEqual([]);
    expect(names(await alertsOf([act(ada, 'login', 0), session(bot('old'), 'web', 57)]))).toEqual([
      'service_user_strayed',
    ]);
  });

  test("of a leaver's pages for anything new", async () => {
    const made = act(ada, 'create_service_user', 30 * DAY, { target_service_user_id: 'bot_1', org_id: null });
    const left = act(bob, 'delete_scim_user', 31 * DAY, { target_user_id: 'user_ada', org_id: null });
    const alerts = unusual(await alertsOf([...HISTORY, made, left, session(bot('bot_1'), 'web', 34)]));
    expect(alerts.map(({ events }) => events[0].unusual)).toEqual([
      'first time in this organization; ada@example.com set it up, and was removed 3 days earlier',
    ]);
  });
});

test('a dormant account pages for a key, and a late event of a busy one does not', async () => {
  const busy = Array.from({ length: 70 }, (_, day) => act(bob, 'login', day * DAY));
  const p = await startPipeline();
  await p.detect({ events: [act(ada, 'login', 0), ...busy] });
  await p.detect({ events: [act(bob, 'create_pat', 50 * DAY), act(ada, 'create_pat', 70 * DAY)] });
  expect(unusual(await p.alerts()).map(({ summary }) => summary)).toEqual([
    expect.stringMatching(
      /^ada@example.com created a personal access token.* \(after 69 days without a login, a new session or a search\)$/,
    ),
  ]);
});

test('a profile stays small, whatever its identity does', async () => {
  const p = await startPipeline();
  const events = Array.from({ length: 700 }, (_, n) =>
    act(ada, `${n}${'x'.repeat(900)}`, n * DAY, { org_id: `${n}${'y'.repeat(900)}` }),
  );
  await p.detect({ events, learnOnly: true });
  expect(JSON.stringify(await p.store.usual.profiles(['user_ada'])).length).toBeLessThan(200_000);
});

describe('rules.routine', () => {
  const on = (who: object, action: string, days: number[], fields = {}) =>
    days.map((day) => act(who, action, day * DAY, fields));
  const last = async (log: AuditEvent[], rule: string, config: object = LOWER) => {
    const { level, routine } = (await alertsOf(log, config)).findLast((alert) => alert.rule.name === rule);
    return [level, routine];
  };
  const habit = on(ada, 'expose_port', [0, 8, 21]);
  const many = (day: number, action = 'expose_port') => STAFF.slice(1, 6).flatMap((who) => on(who, action, [day]));

  test('lowers what this identity has long done, or many here do, and says why', async () => {
    expect(await last(habit, 'port_exposed')).toEqual(['low', 'ada@example.com has been doing this for 3 weeks.']);
    expect(await last([...many(0), ...on(ada, 'expose_port', [21])], 'port_exposed')).toEqual([
      'low',
      '5 other people here do this kind of thing.',
    ]);
  });

  test.each([
    ['without the key', habit, {}],
    ['repeated for a few days', on(ada, 'expose_port', [0, 1, 2, 3, 4, 5, 6, 30])],
    [
      'repeated by five accounts for a few days',
      [...on(bob, 'login', [0]), ...many(25), ...on(ada, 'expose_port', [30])],
    ],
    ['while learning', [...many(0), ...on(ada, 'expose_port', [13])]],
    ['in an incident', [...habit, act(ada, 'delete_org', 21 * DAY - HOUR)]],
    ['with no actor', on({ user_id: null, user_email: null, actor: 'unknown' }, 'expose_port', [0, 8, 21])],
  ])('lowers nothing %s', async (_, log, config = LOWER) => {
    expect(await last(log, 'port_exposed', config)).toEqual(['medium', undefined]);
  });

  test("lowers a page only by the identity's own habit", async () => {
    expect((await last(on(ada, 'update_ai_guardrail', [0, 8, 21]), 'guardrail_changed'))[0]).toBe('medium');
    expect(
      (
        await last([...many(0, 'update_ai_guardrail'), ...on(ada, 'update_ai_guardrail', [21])], 'guardrail_changed')
      )[0],
    ).toBe('high');
  });

  test('lowers a page only for the same act', async () => {
    const log = [...on(ada, 'secure_mode_binding_deleted', [0, 8]), ...on(ada, 'secure_mode_profile_deleted', [40])];
    expect(await last(log, 'secure_mode_removed')).toEqual(['high', undefined]);
  });

  test('never lowers what must always be heard', () => {
    const acts: [string, object?][] = [
      ['create_org_api_key'],
      ['revoke_enterprise_api_key'],
      ['delete_member'],
      ['assign_roles', { roles: ['org_admin'] }],
      ['assign_service_user_role', { roles: ['org_admin'] }],
      ['assign_service_user_role'],
      ['update_audit_log_export'],
      ['revoke_all_enterprise_api_keys'],
      ...['secrets', 'ddos', 'policy', 'evasion', 'exfiltration'].map((rule_name): [string, object] => [
        'ai_guardrail_violation',
        { rule_name },
      ]),
    ];
    for (const [action, fields] of acts) {
      const log = STAFF.slice(0, 7).flatMap((who, n) => on(who, action, [n / 24, 8 + n / 24, 21 + n / 24], fields));
      const heard = (config: object) =>
        scanned(log, config)
          .filter(({ level }) => !/low|info/.test(level))
          .map(({ id, level }) => id + level);
      expect([action, heard(LOWER)]).toEqual([action, heard({})]);
    }
  });

  test("lowers a directory sync's removals, but not its mass removal", async () => {
    const leavers = Array.from({ length: 10 }, (_, n) => act(bot('sync'), 'delete_member', 28 * DAY + n));
    const log = on(bot('sync'), 'delete_member', [0, 8, 21]);
    expect((await last(log, 'member_removed'))[0]).toBe('low');
    expect(await last([...log, ...leavers], 'mass_member_removal')).toEqual(['high', undefined]);
  });

  test('still feeds correlations with what it lowers, and keeps apart what it does not', async () => {
    const trip = act(ada, 'ai_guardrail_violation', 21 * DAY + MINUTE, { rule_name: 'pii' });
    const alerts = await alertsOf(
      [
        ...habit,
        ...on(ada, 'ai_guardrail_violation', [1, 9], { rule_name: 'pii' }),
        trip,
        act(ada, 'expose_port', 21 * DAY + 2 * MINUTE),
      ],
      LOWER,
    );
    expect(
      alerts
        .slice(-4)
        .map(({ level, rule }) => `${level} ${rule.name}`)
        .sort(),
    ).toEqual([
      'critical guardrail_then_port_exposed',
      'low guardrail_violation_pii',
      'low port_exposed',
      'medium port_exposed',
    ]);
  });
});

describe("a user's own rule", () => {
  const rule = (unusual: string) =>
    rulesFrom(
      `{ title: Mine, logsource: { product: devin }, detection: { s: { action: create_session }, condition: s }, alert: { unusual: ${unusual} } }`,
    );

  test('can ask what is new', async () => {
    const log = [
      act(ada, 'login', 0, { org_id: 'web' }),
      ...['web', 'pay', 'pay'].map((org_id, n) => act(ada, 'create_session', (3 + n) * DAY, { org_id })),
    ];
    expect((await alertsOf(log, {}, rule('{ new: org_id, learn: 2d }'))).map(({ summary }) => summary)).toEqual([
      'Mine: ada@example.com: started a session (first time in this organization, in 4 days)',
    ]);
  });

  test.each([
    ['{}', 'say what is unusual'],
    ['{ done-by: 0.1 }', 'a share of people such as 10%'],
  ])('with %s is refused', (unusual, message) => expect(() => rule(unusual)).toThrow(message));
});

test("a directory's removal counts though its actor has already been seen that day", () => {
  const log = [
    act(bob, 'create_session', 0),
    act(ada, 'create_session', 0),
    act(ada, 'create_session', 2 * DAY),
    act(ada, 'update_scim_user', 2 * DAY + 1, { target_user_id: bob.user_id, active: false }),
    act(bob, 'create_session', 3 * DAY),
  ];
  expect(names(scanned(log))).toEqual(['acted_after_removal']);
});

test('a scan that reads a removal last finds the latest 32 acts after it, in whatever order they came', () => {
  const acts = Array.from({ length: 50 }, (_, n) => act(bob, 'search_query', 3 * DAY + n * MINUTE));
  const removal = act(ada, 'delete_member', DAY, { target_user_id: bob.user_id });
  fc.assert(
    fc.property(fc.shuffledSubarray(acts, { minLength: 50 }), (shuffled) => {
      expect(unusual(scanned([...shuffled, removal]))).toMatchObject([
        { count: 32, first_at: acts[18]!.created_at, last_at: acts[49]!.created_at },
      ]);
    }),
    { seed: 1, numRuns: 10 },
  );
});
