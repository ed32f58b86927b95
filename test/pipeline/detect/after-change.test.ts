// After an edit or a backfill, the install raises what a backtest of the rules now in force raises.
import { encode } from '../../../src/adapters/store/items';
import { shortHash } from '../../../src/lib/hash';
import { toArray } from '../../../src/lib/lists';
import { DAY, HOUR, MINUTE } from '../../../src/lib/time';
import { Backtest } from '../../../src/operate/backtest';
import { readInstallHealth } from '../../../src/operate/status';
import { readAll } from '../../support/archive';
import { startArchiving } from '../../support/archiving';
import { problem } from '../../support/devin/reply';
import { T0 } from '../../support/events';
import { rulesFrom } from '../../support/pipeline';

const rule = (name: string, action: string, alert = '{ building-block: true }') =>
  `{ title: ${name}, name: ${name}, logsource: { product: devin }, detection: { s: { action: ${action} }, condition: s }, alert: ${alert} }`;
const filter = (name: string, dropped: string) =>
  `{ title: Known, logsource: { product: devin }, filter: { rules: [${name}], s: { ${dropped} }, condition: not s } }`;
const correlation = (body: string) => `{ title: x, name: x, correlation: { ${body} } }`;
const by = (name: string, fields = {}) => ({ user_id: name, user_email: `${name}@example.com`, ...fields });

/** A result is known by its time. */
const nameOf = ({ audit_log_id: id, created_at }: any) => (id.startsWith('result-') ? created_at : id);

async function start(documents: string[], config = {}) {
  const archiving = await startArchiving({ rules: rulesFrom(documents.join('\n---\n')), config });
  const { pipeline: p, poll } = archiving;
  let changedAt = T0;
  const wait = async (ms: number) => {
    p.clock.advance(ms);
    await poll();
  };
  return {
    ...archiving,
    p,
    wait,
    async act(action: string, fields = {}, times = 1) {
      for (let done = 0; done < times; done++) p.happen(action, fields);
      await wait(MINUTE);
    },
    async edit(edited: string[], newConfig = config) {
      p.rules = rulesFrom(edited.join('\n---\n'));
      p.reconfigure(newConfig);
      changedAt = p.clock.now();
      await wait(MINUTE);
    },
    learning: async () => (await readInstallHealth(p, undefined)).learning,
    /** The alerts since the last edit, which must have the matches that a backtest finds. */
    async raised() {
      const backtest = new Backtest(p, { since: changedAt, learnSince: 0 });
      for (const entry of (await readAll(archiving.bucket)).entries) backtest.add(entry);
      const { alerts } = backtest.finish([{ from: 0, to: p.clock.now() - 5 * MINUTE }]);
      const stored = (await p.stored()).filter(({ raisedAt }) => raisedAt > changedAt);
      const matches = await Promise.all(stored.map((each) => toArray(p.store.matches.of(each))));
      const idsOf = (all: { event: any; firedAt: number }[]) =>
        all.flatMap(({ event, firedAt }) => (firedAt >= changedAt ? nameOf(event) : [])).sort();
      expect(idsOf(matches.flat())).toEqual(idsOf(alerts.flatMap((each) => each.matches)));
      return stored.map(({ alert }) => alert);
    },
  };
}

describe('expect', () => {
  const job = (alert = '', action = 'run', every = '150m') =>
    rule('job', action, `{ expect: { every: ${every} }, ${alert} }`);
  async function hourly(t: Awaited<ReturnType<typeof start>>, hours: number, ...jobs: object[]) {
    for (let hour = 0; hour < hours; hour++) {
      for (const fields of jobs) t.p.happen('run', fields);
      await t.wait(HOUR);
    }
  }

  test.each([
    ['finer', '[actor]', '[actor, org_id]'],
    ['coarser', '[actor, org_id]', '[actor]'],
    ['other', '[actor]', '[org_id]'],
  ])('%s groups raise nothing while the job runs, and one alert when it stops', async (_, before, after) => {
    const t = await start([job(`group-by: ${before}`)]);
    await hourly(t, 4, {});
    await t.edit([job(`group-by: ${after}`)]);
    await hourly(t, 4, {});
    expect(await t.raised()).toEqual([]);
    await hourly(t, 3);
    expect(await t.raised()).toMatchObject([{ status: 'open' }]);
  });

  test('a job that stops as its rule is regrouped is told on time', async () => {
    const t = await start([job()]);
    await hourly(t, 4, {});
    await t.edit([job('group-by: [actor, org_id]')]);
    await t.wait(96 * MINUTE);
    expect(await t.raised()).toMatchObject([{ group: { org_id: 'org-1' } }]);
  });

  test('of two jobs that stop, only the one that is still watched alerts', async () => {
    const t = await start([job()]);
    await hourly(t, 4, by('ada'), by('bob'));
    await t.edit([job(), filter('job', 'actor: bob@example.com')]);
    expect(await t.learning()).toEqual([]);
    await t.wait(96 * MINUTE);
    expect(await t.raised()).toMatchObject([{ group: { actor: 'ada@example.com' } }]);
  });

  test('an absence that a dropped job was hiding is told', async () => {
    const t = await start([job('group-by: []')]);
    await hourly(t, 2, by('ada'));
    await hourly(t, 1, by('bob'));
    await t.edit([job('group-by: []'), filter('job', 'actor: bob@example.com')]);
    expect(await t.learning()).toMatchObject([{ rule: 'job', partly: true }]);
    await hourly(t, 4, by('bob'));
    expect(await t.learning()).toEqual([]);
    expect(await t.raised()).toMatchObject([{ events: [{ actor: 'ada@example.com' }] }]);
  });

  test('a job that took another name before its rule did is not called absent', async () => {
    const t = await start([job()]);
    await hourly(t, 2, {});
    await t.act('start');
    await t.wait(HOUR);
    await t.edit([job('', '[run, start]')]);
    expect(await t.learning()).toMatchObject([{ rule: 'job', partly: true }]);
    await t.wait(HOUR);
    await t.act('start');
    await t.wait(HOUR);
    expect(await t.raised()).toEqual([]);
  });

  test('a backfill ends the wait of an absence that an edit had put off', async () => {
    const t = await start([job()]);
    await hourly(t, 2, {});
    await t.wait(HOUR);
    await t.edit([job('', '[run, start]')]);
    await t.wait(45 * MINUTE);
    expect(await t.p.alerts()).toEqual([]);
    await t.backfill(T0 - DAY);
    await t.wait(10 * MINUTE);
    expect(await t.raised()).toHaveLength(1);
  });

  test('a longer wait is learnt, since a backfill left out the events whose wait was over', async () => {
    const t = await start([job()]);
    t.p.happen('login', { at: T0 - DAY });
    t.p.happen('run', { at: T0 - 5 * HOUR });
    await t.backfill(T0 - DAY);
    await t.edit([job('', 'run', '8h')]);
    expect(await t.learning()).toMatchObject([{ rule: 'job', partly: true }]);
    await t.backfill(T0 - DAY);
    expect(await t.learning()).toEqual([]);
    await t.wait(4 * HOUR);
    expect(await t.raised()).toHaveLength(1);
  });

  test('a shorter wait applies to the event that is waiting', async () => {
    const t = await start([job('', 'run', '30d')]);
    await hourly(t, 3, {});
    await t.edit([job()]);
    await t.wait(96 * MINUTE);
    expect(await t.raised()).toHaveLength(1);
  });

  test('an absence from before the edit resolves itself', async () => {
    const t = await start([job()]);
    await hourly(t, 1, {});
    await hourly(t, 2);
    await t.edit([job('group-by: [actor, org_id]')]);
    await t.act('run', { org_id: 'org-2' });
    expect(await t.p.alerts()).toMatchObject([{ status: 'open' }]);
    await t.act('run');
    expect(await t.p.alerts()).toMatchObject([{ status: 'resolved' }]);
  });

  test('a backfill that stops short, and is resumed days later, calls no job absent', async () => {
    const t = await start([job('', 'run', '4d')]);
    for (const at of [T0 - 3.5 * DAY, T0 - HOUR]) t.p.happen('run', { at });
    t.p.devin.intercept = (url) =>
      Number(url.searchParams.get('time_after')) * 1000 > T0 - 3.5 * DAY ? problem(500) : undefined;
    await expect(t.backfill(T0 - 4 * DAY)).rejects.toThrow('500');
    t.p.devin.intercept = undefined;
    await t.wait(DAY);
    await t.wait(2.9 * DAY);
    t.p.happen('run');
    t.p.clock.advance(0.08 * DAY);
    await t.backfill(T0 - 4 * DAY);
    await t.wait(DAY / 2);
    expect(await t.p.alerts()).toEqual([]);
  });
});

test('a backfill that stopped starts over after a timespan is lengthened', async () => {
  const four = (timespan: string) => [
    rule('tried', 'try'),
    correlation(`type: event_count, rules: [tried], timespan: ${timespan}, condition: { gte: 4 }`),
  ];
  const t = await start(four('1h'));
  for (const days of [3.9, 3.8, 3.7]) t.p.happen('try', { at: T0 - days * DAY });
  t.p.devin.intercept = (url) =>
    Number(url.searchParams.get('time_after')) * 1000 > T0 - 3.5 * DAY ? problem(500) : undefined;
  await expect(t.backfill(T0 - 4 * DAY)).rejects.toThrow('500');
  t.p.devin.intercept = undefined;
  await t.edit(four('5d'));
  await t.backfill(T0 - 4 * DAY);
  await t.act('try');
  expect(await t.raised()).toMatchObject([{ count: 4 }]);
});

describe('a correlation', () => {
  const steps = [rule('left', 'leave'), rule('revoked', 'revoke'), rule('bulk', 'bulk')];
  const leaver = (condition = 'left and not revoked', groups = '[actor]', timespan = '1h') => [
    ...steps,
    correlation(`type: temporal, group-by: ${groups}, timespan: ${timespan}, condition: ${condition}`),
  ];
  const counting = (rules: string, groups = '[actor]') => [
    ...steps,
    correlation(`type: event_count, rules: ${rules}, group-by: ${groups}, timespan: 1h, condition: { gte: 4 }`),
  ];

  test.each([
    ['one more rule', leaver('left and not revoked and not bulk')],
    ['its rules in another order', leaver('not revoked and left')],
    ['finer groups', leaver(undefined, '[actor, org_id]')],
    ['a filter on someone else', [...leaver(), filter('left', 'actor: eve@example.com')]],
  ])('with %s, it still judges those who were waiting', async (_, edited) => {
    const t = await start(leaver());
    for (const name of ['ada', 'bob', 'cy']) await t.act('leave', by(name));
    await t.act('revoke', by('bob'));
    await t.edit(edited);
    await t.act('revoke', by('cy'));
    await t.wait(2 * HOUR);
    expect(await t.raised()).toMatchObject([{ group: { actor: 'ada@example.com' } }]);
  });

  test('a filter ends a wait, or takes away what would have ended it', async () => {
    const t = await start(leaver());
    for (const name of ['ada', 'bob']) await t.act('leave', by(name));
    await t.act('revoke', by('bob', { org_id: 'org-2' }));
    await t.edit([...leaver(), filter('left', 'actor: ada@example.com'), filter('revoked', 'org_id: org-2')]);
    await t.wait(2 * HOUR);
    expect(await t.raised()).toMatchObject([{ group: { actor: 'bob@example.com' } }]);
  });

  test.each([
    ['1h', '3h', []],
    ['3h', '1h', [{ status: 'open' }]],
  ])('a timespan of %s made %s applies to those who were waiting', async (before, after, alerts) => {
    const t = await start(leaver(undefined, undefined, before));
    await t.act('leave');
    await t.edit(leaver(undefined, undefined, after));
    await t.wait(2 * HOUR);
    expect(await t.raised()).toMatchObject(alerts);
  });

  test.each([
    ['one more rule', counting('[left, bulk]'), 1, 4],
    ['finer groups', counting('[left]', '[actor, org_id]'), 2, 4],
    ['a filter', [...counting('[left]'), filter('left', 'org_id: org-2')], 2, 4],
  ])('with %s, a count goes on from what still counts', async (_, edited, needed, count) => {
    const t = await start(counting('[left]'));
    await t.act('leave', {}, 2);
    await t.act('leave', { org_id: 'org-2' });
    await t.edit(edited);
    await t.act('leave', {}, needed - 1);
    expect(await t.raised()).toEqual([]);
    await t.act('leave');
    expect(await t.raised()).toMatchObject([{ count }]);
  });

  test('a result that is found again after an edit counts once above', async () => {
    const above = '{ title: y, correlation: { type: event_count, rules: [x], timespan: 1h, condition: { gte: 3 } } }';
    const t = await start([...counting('[left]'), above]);
    await t.act('leave', {}, 4);
    await t.edit([...counting('[left, bulk]'), above]);
    await t.act('bulk');
    expect(await t.raised()).toEqual([]);
    await t.act('bulk');
    expect(await t.raised()).toMatchObject([{ count: 3 }]);
  });

  test('a backfill starts its waits and its counts, and raises nothing of the past', async () => {
    const count =
      '{ title: y, correlation: { type: event_count, rules: [bulk], timespan: 1h, condition: { gte: 3 } } }';
    const t = await start([...leaver(), count]);
    for (const name of ['ada', 'bob']) t.p.happen('leave', by(name, { at: T0 - 30 * MINUTE }));
    t.p.happen('revoke', by('bob', { at: T0 - 20 * MINUTE }));
    t.p.happen('leave', by('cy', { at: T0 - 90 * MINUTE }));
    for (const at of [T0 - 10 * MINUTE, T0 - 9 * MINUTE]) t.p.happen('bulk', { at });
    await t.backfill(T0 - DAY);
    expect(await t.p.alerts()).toEqual([]);
    await t.act('bulk');
    await t.wait(HOUR);
    expect(await t.raised()).toMatchObject([{ count: 3 }, { group: { actor: 'ada@example.com' } }]);
  });

  test.each([
    ['was revoked', leaver(), 'revoke'],
    [
      'was not too few',
      [steps[0], correlation('type: event_count, rules: [left], timespan: 1h, condition: { lt: 2 }')],
      'leave',
    ],
  ])('an alert resolves itself when a late event shows that it %s', async (_, documents, action) => {
    const t = await start(documents);
    await t.act('leave');
    t.p.happen(action, { at: T0 + 55 * MINUTE, visibleAt: T0 + 75 * MINUTE });
    await t.wait(67 * MINUTE);
    await t.p.send();
    expect(await t.p.alerts()).toMatchObject([{ status: 'open' }]);
    await t.wait(10 * MINUTE);
    await t.p.send();
    expect(t.p.to('slack').map(({ alert }) => alert.status)).toEqual(['open', 'resolved']);
  });

  test('it stays open while one of its matches still holds', async () => {
    const t = await start(leaver());
    await t.act('leave');
    await t.wait(29 * MINUTE);
    await t.act('leave');
    t.p.happen('revoke', { at: T0 + 80 * MINUTE, visibleAt: T0 + 2 * HOUR });
    await t.wait(70 * MINUTE);
    await t.wait(3 * HOUR);
    expect(await t.p.alerts()).toMatchObject([{ status: 'open', count: 2 }]);
  });
});

describe('spike', () => {
  const sessions = (action = 'create_session', more = '') =>
    rule('sessions', action, `{ spike: { times: 5, per: 1h, baseline: 4d, min: 20 }, group-by: [], ${more} }`);
  function daily(t: Awaited<ReturnType<typeof start>>, count: number, fields = {}, action = 'create_session') {
    for (let day = 1; day <= 5; day++) {
      for (let index = 0; index < count; index++)
        t.p.happen(action, { at: T0 - day * DAY + index * 1500, data: { session_id: `${day}-${index}` }, ...fields });
    }
  }

  test('a backfill through each API counts an event once', async () => {
    const t = await start([sessions()], { devin: { api: 'v2' } });
    daily(t, 6);
    await t.backfill(T0 - 5 * DAY);
    await t.edit([sessions()], { devin: { api: 'v3' } });
    await t.backfill(T0 - 5 * DAY);
    await t.act('create_session', {}, 45);
    expect(await t.raised()).toMatchObject([{ summary: expect.stringContaining('against a usual 6 ') }]);
  });

  test('it is silent until a backfill has finished, and says so', async () => {
    const t = await start([sessions()]);
    t.p.happen('login', { at: T0 - 20 * DAY });
    daily(t, 25);
    t.p.devin.intercept = (url) => {
      const from = Number(url.searchParams.get('time_after')) * 1000;
      return from > T0 - 18 * DAY ? problem(500) : undefined;
    };
    await expect(t.backfill(T0 - 20 * DAY)).rejects.toThrow('500');
    t.p.devin.intercept = undefined;
    const firstAt = t.p.clock.now();
    await t.act('create_session', {}, 25);
    expect(await t.p.alerts()).toEqual([]);
    expect(await t.learning()).toEqual([
      { rule: 'sessions', until: expect.closeTo(firstAt + 4 * DAY, -4), partly: false },
    ]);

    await t.backfill(T0 - 20 * DAY);
    expect(await t.learning()).toEqual([]);
    await t.act('create_session', {}, 100);
    expect(await t.raised()).toMatchObject([{ count: 125 }]);
  });

  test('what a filter drops leaves the usual at once, and comes back with the filter gone', async () => {
    const t = await start([sessions()]);
    daily(t, 2);
    daily(t, 30, by('bot'));
    await t.backfill(T0 - 5 * DAY);
    await t.edit([sessions(), filter('sessions', 'actor: bot@example.com')]);
    expect(await t.learning()).toEqual([]);
    await t.act('create_session', {}, 20);
    expect(await t.raised()).toMatchObject([{ summary: expect.stringContaining('against a usual 2 ') }]);

    await t.wait(HOUR);
    await t.edit([sessions()]);
    await t.act('login');
    await t.wait(3 * HOUR);
    expect(await t.learning()).toEqual([]);
    await t.act('create_session', by('bot'), 30);
    expect(await t.raised()).toEqual([]);
  });

  test('what an edit adds waits for its own usual, and the rest is judged meanwhile', async () => {
    const t = await start([sessions()]);
    daily(t, 2);
    daily(t, 30, {}, 'login');
    await t.backfill(T0 - 5 * DAY);
    await t.edit([sessions('[create_session, login]')]);
    await t.act('login', {}, 30);
    expect(await t.raised()).toEqual([]);
    expect(await t.learning()).toMatchObject([{ rule: 'sessions', partly: true }]);
    await t.act('create_session', {}, 20);
    expect(await t.p.alerts()).toMatchObject([{ count: 20 }]);
  });
});

describe('first-seen', () => {
  const hosts = (action = 'connect', more = '') => rule('hosts', action, `{ first-seen: [host], ${more} }`);
  async function learnt(documents: string[], config = {}) {
    const t = await start(documents, config);
    for (const [action, data] of Object.entries({ connect: { host: 'a' }, sync: { host: 'b' }, link: { url: 'c' } }))
      t.p.happen(action, { at: T0 - 20 * DAY, data });
    await t.backfill(T0 - 20 * DAY);
    return t;
  }

  test('one more address in an exception list costs no learning, and nor does a new summary', async () => {
    const t = await learnt([hosts(), filter('hosts', 'host: [x*, y*]')]);
    for (const list of ['[x*, y*, z*]', '[w*, x*, y*, z*]']) {
      await t.edit([hosts('connect', `summary: of ${list.length}`), filter('hosts', `host: ${list}`)]);
      expect(await t.learning()).toEqual([]);
      for (const host of ['a', `new ${list.length}`]) await t.act('connect', { data: { host } });
      expect(await t.raised()).toMatchObject([{ count: 1 }]);
      await t.wait(2 * HOUR);
    }
  });

  test.each([
    ['a wider detection', 'connect', '[connect, sync]', {}, 'sync', { host: 'b' }],
    ['an alias', '[connect, link]', '[connect, link]', { host: ['url'] }, 'link', { url: 'c' }],
  ])(
    'what %s adds is not new until it is learnt, or backfilled',
    async (_, before, after, fieldAliases, action, data) => {
      const t = await learnt([hosts(before)]);
      await t.edit([hosts(after)], { devin: { fieldAliases } });
      await t.act(action, { data });
      await t.act('connect', { data: { host: 'new' } });
      expect(await t.raised()).toMatchObject([{ count: 1 }]);
      expect(await t.learning()).toEqual([{ rule: 'hosts', until: expect.closeTo(T0 + 14 * DAY, -6), partly: true }]);

      await t.backfill(T0 - 20 * DAY);
      expect(await t.learning()).toEqual([]);
      await t.act(action, { data: { [Object.keys(data)[0]]: 'newer' } });
      expect(await t.raised()).toMatchObject([{ count: 2 }]);
    },
  );

  describe('after a filter', () => {
    const on = (host: string, who: string, fields = {}) => ({ ...by(who), data: { host }, ...fields });
    const withoutBot = [hosts(), filter('hosts', 'actor: bot@example.com')];
    const SHOWN = [on('only', 'bot'), on('only', 'bot'), on('shared', 'bot'), on('shared', 'bob')];

    test.each(['live', 'in a backfill'])('a value that only dropped events showed %s is new', async (how) => {
      const t = await start([hosts('connect'), rule('other', 'other', '{}')]);
      t.p.happen('connect', { at: T0 - 20 * DAY, data: { host: 'a' } });
      const isLive = how === 'live';
      if (!isLive) SHOWN.forEach((fields, index) => t.p.happen('connect', { ...fields, at: T0 - DAY + index * HOUR }));
      await t.backfill(T0 - 20 * DAY);
      for (const fields of isLive ? SHOWN : []) await t.act('connect', fields);
      await t.wait(2 * HOUR);

      await t.edit(withoutBot);
      expect(await t.learning()).toEqual([]);
      for (const host of ['shared', 'only', 'only']) await t.act('connect', on(host, 'ada'));
      expect(await t.raised()).toMatchObject([{ count: 1, events: [{ host: 'only' }] }]);
    });

    test('a value stays seen if the filter reads what its sample has lost, and no prompt is stored', async () => {
      const t = await learnt([hosts()]);
      await t.act('connect', { data: { host: 'z', user_message: 'my password' } });
      await t.wait(2 * HOUR);
      await t.edit([hosts(), filter('hosts', 'user_message|contains: test')]);
      await t.act('connect', on('z', 'ada'));
      expect(await t.raised()).toEqual([]);
      const stored = await t.p.store.learning.seenValues([`${t.p.rules[0].id} host 1:z`]);
      expect([...stored.values()][0].samples[0].user_message).toBe('(withheld)');
    });
  });

  test('a value that only an alias supplied is new once the alias is gone', async () => {
    const t = await learnt([hosts('[connect, link]')], { devin: { fieldAliases: { host: ['url'] } } });
    await t.edit([hosts('[connect, link]')], {});
    await t.backfill(T0 - 20 * DAY);
    await t.act('connect', { data: { host: 'c' } });
    expect(await t.raised()).toMatchObject([{ events: [{ host: 'c' }] }]);
  });

  test('status gives both ends for a rule that is edited while it is still learning', async () => {
    const t = await start([hosts()]);
    await t.act('connect', { data: { host: 'a' } });
    await t.wait(DAY);
    await t.edit([hosts('[connect, sync]')]);
    expect(await t.learning()).toMatchObject([
      { until: expect.closeTo(T0 + 14 * DAY, -6), partly: false },
      { until: expect.closeTo(T0 + 15 * DAY, -6), partly: true },
    ]);
  });

  test('a rule that was off for an hour learns for an hour', async () => {
    const t = await learnt([hosts()]);
    await t.edit([rule('other', 'other', '{}')]);
    await t.act('connect', { data: { host: 'meanwhile' } });
    await t.wait(HOUR);
    await t.edit([hosts()]);
    await t.act('connect', { data: { host: 'meanwhile' } });
    expect(await t.learning()).toMatchObject([{ partly: false }]);
    await t.wait(2 * HOUR);
    await t.act('connect', { data: { host: 'new' } });
    expect(await t.raised()).toMatchObject([{ events: [{ host: 'new' }] }]);
  });
});

describe('a list counts element by element', () => {
  const grant = (...repos: string[]) => ({ data: { git_permissions: repos.map((repo_url) => ({ repo_url })) } });
  const repos = rule('repos', 'grant', '{ first-seen: { fields: [git_permissions.repo_url], learn: 0s }, window: 1s }');

  test('for first-seen', async () => {
    const t = await start([repos]);
    for (const granted of [['api', 'web'], ['api'], ['web', 'api'], [], ['API', 'vault']])
      await t.act('grant', grant(...granted));
    expect((await t.raised()).map(({ events }) => events[0].git_permissions)).toEqual([
      grant('api', 'web').data.git_permissions,
      grant('API', 'vault').data.git_permissions,
    ]);
  });

  test('a list that an earlier release stored whole is not new, and nor are its elements from then on', async () => {
    const t = await start([repos]);
    const stored = `${t.p.rules[0].id} git_permissions.repo_url 13:["api","web"]`;
    await t.p.table.putMany([encode({ pk: `first-seen#${shortHash(stored, 24)}`, sk: 'owner' }, 'before-the-upgrade')]);
    for (const granted of [['api', 'web'], ['web'], ['web', 'vault']]) await t.act('grant', grant(...granted));
    expect(await t.p.alerts()).toMatchObject([{ events: [grant('web', 'vault').data] }]);
  });

  test('for value_count', async () => {
    const condition = '{ field: git_permissions.repo_url, gte: 3 }';
    const t = await start([
      rule('grant', 'grant'),
      correlation(`type: value_count, rules: [grant], timespan: 1h, condition: ${condition}`),
    ]);
    for (const granted of [['api', 'web'], ['api'], ['web', 'api']]) await t.act('grant', grant(...granted));
    expect(await t.raised()).toEqual([]);
    await t.act('grant', grant('api', 'vault'));
    expect(await t.raised()).toMatchObject([{ count: 4 }]);
  });
});

test('in a quiet log, an edit is learnt from when it was made, and not from the next event', async () => {
  const hosts = (actions: string) => rule('hosts', actions, '{ first-seen: { fields: [host], learn: 1d } }');
  const t = await start([hosts('login')]);
  await t.act('login', { data: { host: 'a' } });
  await t.wait(2 * DAY);
  await t.edit([hosts('[login, logout]')]);
  await t.wait(DAY + HOUR);
  await t.act('logout', { data: { host: 'b' } });
  expect([await t.learning(), await t.raised()]).toMatchObject([[], [{ count: 1 }]]);
});
