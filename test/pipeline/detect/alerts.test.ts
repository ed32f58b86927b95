import { toArray } from '../../../src/lib/lists';
import { DAY, HOUR, MINUTE } from '../../../src/lib/time';
import { OfflineDetector } from '../../../src/pipeline/detect/offline';
import { createRouter } from '../../../src/pipeline/detect/routes';
import { fillTemplate } from '../../../src/pipeline/detect/template';
import { anEvent, T0 } from '../../support/events';
import { rulesFrom, SLACK, startPipeline } from '../../support/pipeline';

const rule = (alert: string) =>
  rulesFrom(
    `{ title: Any, name: any, logsource: { product: devin }, detection: { s: { action: '*' }, condition: s }, alert: { ${alert} } }`,
  );

test('an alert has the public shape, and scan gives the very same one', async () => {
  const p = await startPipeline();
  const event = anEvent({ target_user_id: 'user_789' });
  await p.detect({ events: [event] });
  const replay = new OfflineDetector(p.rules);
  replay.add({ event, at: T0 });
  expect(await p.alerts()).toEqual(replay.finish());
  expect(await p.alerts()).toEqual([
    {
      version: 1,
      id: expect.any(String),
      rule: {
        id: expect.any(String),
        name: 'member_removed',
        title: 'Member removed',
        tags: expect.arrayContaining(['attack.t1531']),
      },
      level: 'medium',
      summary: 'ada@example.com removed user_789 from org-1',
      status: 'open',
      group: { actor: 'ada@example.com' },
      count: 1,
      first_at: '2026-03-02T12:00:00.000Z',
      last_at: '2026-03-02T12:00:00.000Z',
      events: [event],
    },
  ]);
});

test('an absent group field is a group of its own, and letter case is not', async () => {
  const p = await startPipeline({ rules: rule('group-by: [team]') });
  for (const team of [undefined, 'a', 'b', 'A']) await p.detect({ events: [anEvent({ team })] });
  const counts = (await p.alerts()).map(({ group, count }) => `${group.team} ${count}`);
  expect(counts.sort()).toEqual(['a 2', 'b 1', 'null 1']);
});

test('a window that a deploy shortened applies at once', async () => {
  const p = await startPipeline({ rules: rule('window: 24h') });
  await p.detect({ events: [anEvent()] });
  p.rules = rule('window: 1m');
  await p.detect({ events: [anEvent({ at: T0 + 2 * MINUTE })] });
  expect(await p.alerts()).toHaveLength(2);
});

test('a late event joins an alert without changing its id, and never bridges two', async () => {
  const p = await startPipeline({ rules: rule('') });
  for (const minutes of [0, 70]) await p.detect({ events: [anEvent({ at: T0 + minutes * MINUTE })] });
  const ids = (await p.alerts()).map(({ id }) => id);
  for (const minutes of [-10, 35]) await p.detect({ events: [anEvent({ at: T0 + minutes * MINUTE })] });
  expect(await p.alerts()).toMatchObject([
    { id: ids[0], count: 3, first_at: '2026-03-02T11:50:00.000Z' },
    { id: ids[1], count: 1 },
  ]);
});

test('pages delivered again, in other cuts, change nothing; every match is kept, and 20 are shown', async () => {
  const p = await startPipeline({ rules: rule('') });
  const events = Array.from({ length: 60 }, (_, n) => anEvent({ at: T0 + n }));
  for (const [from, to] of [
    [30, 60],
    [0, 40],
    [0, 60],
  ])
    await p.detect({ events: events.slice(from, to) });
  const [stored, ...others] = await p.stored();
  expect([stored.alert.count, stored.alert.events, others]).toEqual([60, events.slice(0, 20), []]);
  expect(await toArray(p.store.matches.of(stored))).toHaveLength(60);
});

test("an alert holds neither a huge event whole nor a user's prompt", async () => {
  const p = await startPipeline({
    rules: rule("group-by: [blob, user_message, nested], summary: '{user_message} {nested}'"),
  });
  const wide = Object.fromEntries(Array.from({ length: 3000 }, (_, n) => [`field${n}`, '€€€']));
  const events = Array.from({ length: 25 }, () =>
    anEvent({ blob: '€'.repeat(500_000), ...wide, user_message: 'MARKER', nested: { user_message: 'MARKER' } }),
  );
  await p.detect({ events });
  const [{ alert }] = await p.stored();
  expect(alert.events[0]).toMatchObject({
    audit_log_id: events[0].audit_log_id,
    actor: 'ada@example.com',
    _truncated: true,
  });
  expect(Buffer.byteLength(JSON.stringify(alert.events[0]))).toBeLessThanOrEqual(8192);
  expect(JSON.stringify(await p.stored())).not.toContain('MARKER');
});

test('a rule that throws costs that rule and that event alone, which is kept for redrive', async () => {
  const p = await startPipeline({
    rules: [
      ...rule(''),
      ...rulesFrom(
        '{ title: Frail, logsource: { product: devin }, detection: { s: { mine|contains: x }, condition: s } }',
      ),
    ],
  });
  const events = [anEvent({ mine: 'x' }), anEvent(), anEvent({ mine: 'x' })];
  Object.defineProperty(events[1], 'mine', { get: jest.fn().mockImplementationOnce(() => JSON.parse('boom')) });
  const { failures } = await p.detect({ events });
  expect(failures).toMatchObject([{ eventId: events[1].audit_log_id }]);
  expect([await p.alerts('any'), await p.alerts('frail')]).toMatchObject([[{ count: 3 }], [{ count: 2 }]]);
  expect(await toArray(p.store.troubles.list())).toMatchObject([
    { kind: 'rule', event: { audit_log_id: events[1].audit_log_id } },
  ]);
});

test("an alert carries the actor's last actions, from earlier polls too", async () => {
  const p = await startPipeline();
  p.happen('login');
  p.happen('search_query', { user_email: 'other@example.com' });
  await p.poll();
  p.clock.advance(HOUR);
  p.happen('send_message', { at: p.clock.now() - MINUTE });
  p.happen('delete_member');
  await p.poll();
  expect((await p.stored())[0].details.recentActions.map(({ action }) => action)).toEqual(['send_message', 'login']);
});

describe('a first-seen rule', () => {
  const start = () => startPipeline({ rules: rule('first-seen: { fields: [host], learn: 7d }, group-by: [host]') });
  const hosts = async (p: any) => (await p.alerts()).map(({ group, count }: any) => `${group.host} ${count}`);

  test('is quiet while it learns, then reports each new value once', async () => {
    const p = await start();
    const days: [number, string?][] = [[0], [6, 'old'], [8, 'OLD'], [8, 'new'], [9, 'new'], [9]];
    const pages = days.map(([day, host]) => ({ events: [anEvent({ at: T0 + day * DAY, host })] }));
    for (const page of [...pages, ...pages]) await p.detect(page);
    expect(await hosts(p)).toEqual(['new 1']);
  });

  test('learns from history without raising anything', async () => {
    const p = await start();
    await p.detect({
      events: [anEvent({ at: T0 - 30 * DAY, host: 'a' }), anEvent({ at: T0 - DAY, host: 'b' })],
      learnOnly: true,
    });
    await p.detect({ events: ['a', 'b', 'c'].map((host) => anEvent({ host })) });
    expect(await hosts(p)).toEqual(['c 1']);
  });
});

describe('routes', () => {
  const high = { id: 'id-1', name: 'member_removed', level: 'high' as const, tags: ['attack.t1531'] };
  const route = async (routes: object[], level = 'high') => {
    const { config } = await startPipeline({ config: { destinations: { a: SLACK, b: SLACK }, routes } });
    return createRouter(config)({ ...high, level } as any, [anEvent({ roles: ['member', 'Admin'] })], T0);
  };

  test.each<[object, boolean]>([
    [{ minLevel: 'critical' }, false],
    [{ maxLevel: 'medium' }, false],
    [{ minLevel: 'high', maxLevel: 'high' }, true],
    [{ rules: ['member_*'] }, true],
    [{ rules: ['id-1'] }, true],
    [{ rules: ['member'] }, false],
    [{ tags: ['attack.*'], orgs: ['org-1'] }, true],
    [{ tags: ['attack.*'], orgs: ['org-2'] }, false],
    [{ where: { roles: 'admin', session_id: '' } }, true],
    [{ where: { roles: ['owner'] } }, false],
  ])('%j applies: %s', async (match, applies) => {
    expect(await route([{ ...match, to: ['a'] }])).toHaveLength(applies ? 1 : 0);
  });

  test('with none, every destination gets medium and up', async () => {
    expect([(await route([], 'medium')).length, (await route([], 'low')).length]).toEqual([2, 0]);
  });

  test('two that lead to one destination tell it once, with both mentions and no needless quiet', async () => {
    const quietHours = { from: '00:00', to: '23:00', timeZone: 'UTC' };
    const deliveries = await route([
      { to: ['a'], mention: ['@here'], quietHours },
      { to: ['a'], mention: ['S123'] },
    ]);
    expect(deliveries).toEqual([{ destination: 'a', step: 0, mention: ['@here', 'S123'], notBefore: T0 }]);
  });
});

test.each([
  ['{a} and {b|nobody} and {c}', 'x {a} and nobody and unknown'],
  ["--user '{name}', {name}'s", "--user 'o'\\''b', o'b's"],
  ['gave {list}[ in {b}][ to {n.id}] [sic]', 'gave 1, 2 to 7 [sic]'],
])('the template %s reads %s', (template, text) => {
  expect(fillTemplate(template, [{ a: 'x\n{a}', name: "o'b", list: [1, 2], n: { id: 7 } }])).toBe(text);
});
