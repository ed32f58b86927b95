import { cardOf } from '../../../src/adapters/destinations/format';
import { HOUR, MINUTE } from '../../../src/lib/time';
import { Backtest, volumeOf } from '../../../src/operate/backtest';
import { DryRun } from '../../../src/operate/dry-run';
import { acknowledge, resolve } from '../../../src/operate/on-call';
import { addSilence } from '../../../src/operate/silences';
import { anEvent, T0 } from '../../support/events';
import { rulesFrom, SLACK, startPipeline } from '../../support/pipeline';

const LEVELS = { medium: 'medium', high: 'high', high2: 'high', critical: 'critical', critical2: 'critical' };

/** Each fires on the action of its own name, and each `n` is an alert of its own. */
const RULES = [
  ...Object.entries(LEVELS).map(
    ([name, level]) => `
title: ${name}
name: ${name}
level: ${level}
logsource: { product: devin }
detection: { it: { action: ${name} }, condition: it }
alert: { group-by: [actor, n], summary: '{actor} did ${name} {n}' }`,
  ),
  `
title: anyone
name: anyone
level: high
logsource: { product: devin }
detection: { it: { action: anyone }, condition: it }
alert: { group-by: [org_id] }`,
  `
title: step
name: step
logsource: { product: devin }
detection: { it: { action: step }, condition: it }
alert: { building-block: true }`,
  `
title: steps
name: steps
level: high
correlation: { type: event_count, rules: [step], group-by: [actor], timespan: 10m, condition: { gte: 2 } }`,
].join('\n---');

const PAGER = { type: 'pagerduty', routingKey: { env: 'PAGER' } };
const MAIL = { type: 'email', to: ['oncall@example.com'] };
const ADA = { actor: 'ada@example.com', user_email: 'ada@example.com', user_id: 'user_ada' };
const NOBODY = { actor: 'unknown', user_email: null, user_id: null };

async function start(config = {}, rules = RULES) {
  const p = await startPipeline({
    rules: rulesFrom(rules),
    config: {
      incidentWindow: '6h',
      destinations: {
        chat: SLACK,
        mail: MAIL,
        pager: PAGER,
        boss: MAIL,
        siem: { type: 'webhook', url: { env: 'URL' } },
      },
      routes: [
        { minLevel: 'medium', to: ['chat', 'siem'] },
        { minLevel: 'high', to: ['mail', 'pager'], escalate: [{ after: '15m', to: ['boss'] }] },
      ],
      ...config,
    },
  });
  const log: any[] = [];
  const wait = async (ms: number, stepMs = MINUTE) => {
    for (const end = p.clock.now() + ms; p.clock.now() < end; await p.send()) p.clock.advance(stepMs);
  };
  const raise = async (...all: (string | object)[]) => {
    const events = all.map((each, index) =>
      anEvent({
        ...ADA,
        at: p.clock.now() + index,
        n: log.length + index,
        ...(typeof each === 'string' ? { action: each } : each),
      }),
    );
    log.push(...events);
    await p.detect({ events });
    return events;
  };
  const named = (name: string) => async () => (await p.alerts(name))[0].id;
  return {
    ...p,
    p,
    log,
    wait,
    raise,
    /** One poll with these events, and two minutes. */
    happen: async (...all: (string | object)[]) => void (await raise(...all), await p.send(), await wait(2 * MINUTE)),
    /** Each message as `reason rule [parts]`, with a star on the new parts. */
    heard: (to: string) =>
      p.to(to).map(({ reason, kind, alert, parts }: any) => {
        const listed = parts?.map(({ title, isNew }) => title + (isNew ? '*' : '')).join(' ');
        return [reason ?? kind, alert?.rule.name, listed && `[${listed}]`].filter(Boolean).join(' ');
      }),
    rings: (to = 'pager') => p.to(to).flatMap(({ reason, alert }) => (reason === 'new' ? alert.rule.name : [])),
    statuses: async () => (await p.alerts()).map(({ rule, status }) => `${rule.name} ${status}`).sort(),
    ack: async (name: string) => acknowledge(p, await named(name)(), 'kim'),
    close: async (name: string) => resolve(p, await named(name)(), 'kim', undefined, 'benign'),
  };
}

test('an unacknowledged incident pages and escalates once, and an update names what follows', async () => {
  const t = await start();
  await t.happen('medium');
  await t.happen('high');
  await t.happen('high2', 'medium');
  await t.wait(HOUR);
  expect(t.heard('pager')).toEqual(['new high']);
  expect(t.heard('mail')).toEqual(['new high', 'update high [high2*]']);
  expect(t.heard('chat')).toEqual(['new medium', 'new high', 'update high [high2* medium*]']);
  expect(t.heard('boss')).toEqual(['escalation high [high2]']);
  expect(t.heard('siem')).toHaveLength(4);
  expect(new Set(t.messages.map(({ id }) => id)).size).toBe(t.messages.length);

  const card = cardOf(t.to('chat')[2], t.config);
  expect([card.label, card.lead]).toEqual([
    'HIGH, update: 2 related alerts',
    'Now: ada@example.com did high2 2, and 1 more alert. At first: ada@example.com did high 1',
  ]);
  expect(card.facts.map(({ label }) => label)).toContain('When (first alert)');
  await t.close('high');
  expect(await t.statuses()).toEqual(['high resolved', 'high2 resolved', 'medium open', 'medium resolved']);
  expect((await t.alerts('high2'))[0].verdict).toBe('benign');
});

test('without the key, each alert goes by itself', async () => {
  const t = await start({ incidentWindow: undefined });
  await t.happen('high');
  await t.happen('high2');
  expect(t.rings()).toEqual(['high', 'high2']);
});

test('a pager rings again only for a higher level or another critical rule, which carries the incident on', async () => {
  const t = await start();
  for (const action of ['high', 'high2', 'critical', 'critical', 'high', 'critical2', 'critical'])
    await t.happen(action);
  await t.wait(10 * MINUTE);
  expect(t.rings()).toEqual(['high', 'critical', 'critical2']);
  expect(t.heard('pager')[1]).toBe('new critical [high high2]');
  await t.ack('critical2');
  expect((await t.statuses()).filter((line) => !line.endsWith('acknowledged'))).toEqual([]);
});

test('the window counts from the latest page', async () => {
  const t = await start();
  for (const action of ['high', 'critical', 'high2', 'high']) {
    await t.happen(action);
    await t.wait(4 * HOUR, HOUR);
  }
  expect(t.rings()).toEqual(['high', 'critical', 'high']);
});

describe('an incident that has been answered', () => {
  test.each(['ack', 'close'] as const)('takes in no new grave alert (%s)', async (answer) => {
    const t = await start();
    await t.happen('high');
    await t[answer]('high');
    await t.happen('medium');
    await t.wait(10 * MINUTE);
    await t.happen('high2');
    expect(t.rings()).toEqual(['high', 'high2']);
    expect(t.heard('chat')[1]).toBe(answer === 'ack' ? 'update high [medium*]' : 'new medium');
  });

  test('lets go of the grave parts that it had not shown, which page once and go on as an incident', async () => {
    const t = await start();
    await t.happen('high');
    await t.happen('high2', 'high2', 'medium');
    await t.ack('high');
    await t.wait(MINUTE);
    await t.happen('high');
    await t.wait(10 * MINUTE);
    expect(t.heard('pager')).toEqual(['new high', expect.any(String), expect.any(String)]);
    expect(t.heard('pager')).toContain('new high2 [high2]');
    expect(t.heard('mail')).toEqual(['new high', 'new high2 [high2]', 'update high2 [high2 high*]']);
    await t.close('high');
    expect(await t.statuses()).toEqual(['high open', 'high resolved', 'high2 open', 'high2 open', 'medium resolved']);
  });

  test('does not page again when a part that it covered grows', async () => {
    const t = await start();
    await t.happen('high', { action: 'high2', n: 7 });
    await t.ack('high');
    await t.happen({ action: 'high2', n: 7 });
    await t.wait(HOUR);
    expect([t.rings(), t.heard('boss')]).toEqual([['high'], []]);
    expect(t.heard('chat').at(-1)).toBe('update high [high2*]');
  });
});

test.each([
  ['nobody', NOBODY, NOBODY],
  ['two people', ADA, { actor: 'bob@example.com', user_email: 'bob@example.com', user_id: 'user_bob' }],
  ...[
    [
      'two service users of one name',
      ...['a', 'b'].map((id) => ({ ...NOBODY, actor: 'ci', service_user_name: 'ci', service_user_id: id })),
    ],
  ],
  ['an alert that anybody may add to', ADA, { action: 'anyone' }],
] as [string, object, object][])('%s: no one identity, so two pages', async (_, first, second) => {
  const t = await start();
  await t.happen({ action: 'high', ...first });
  await t.happen({ action: 'high2', ...second });
  expect(t.rings()).toHaveLength(2);
});

test("a correlation that is grouped by actor joins its actor's incident, and leads one", async () => {
  for (const order of [
    [['high'], ['step', 'step']],
    [['step', 'step'], ['high']],
  ]) {
    const t = await start();
    for (const events of order) await t.happen(...events);
    expect(t.rings()).toHaveLength(1);
    expect((await t.alerts())[0].related).toHaveLength(1);
  }
});

test("each team is paged once, and sees none of another team's alerts", async () => {
  const routes = [{ to: ['chat'] }, { orgs: ['org-a'], to: ['mail'] }, { orgs: ['org-b'], to: ['boss'] }];
  const t = await start({ routes });
  for (const [action, org] of [
    ['high', 'a'],
    ['high2', 'b'],
    ['medium', 'b'],
  ])
    await t.happen({ action, org_id: `org-${org}` });
  await t.wait(HOUR);
  expect(t.heard('mail')).toEqual(['new high']);
  expect(t.heard('boss')).toEqual(['new high2', 'update high2 [medium*]']);
  expect(t.heard('chat')).toEqual(['new high', 'update high [high2* medium*]']);
  await t.ack('high');
  expect(await t.statuses()).toEqual(['high acknowledged', 'high2 open', 'medium open']);
});

test.each([
  ['silenced', {}],
  ['record-only', { rules: { recordOnly: ['high'] } }],
])('an alert that is %s begins no incident, and is named in none', async (how, config) => {
  const t = await start(config);
  if (how === 'silenced') await addSilence(t.p, { rule: ['high'] }, { forMs: HOUR, author: 'kim', reason: 'known' });
  for (const action of ['high', 'high2', 'high', 'high2']) await t.happen(action);
  await t.wait(10 * MINUTE);
  expect([t.heard('pager'), t.heard('mail')]).toEqual([['new high2'], ['new high2', 'update high2 [high2*]']]);
  await t.ack('high2');
  expect(await t.statuses()).toEqual(['high open', 'high open', 'high2 acknowledged', 'high2 acknowledged']);
});

test('an alert that was silenced after people heard of it is neither named nor closed by a later incident', async () => {
  const t = await start();
  await t.happen('high');
  await addSilence(t.p, { rule: ['high'] }, { forMs: HOUR, author: 'kim', reason: 'known' });
  await t.happen('critical');
  await t.ack('critical');
  expect(t.heard('mail')).toEqual(['new high', 'new critical']);
  expect(await t.statuses()).toEqual(['critical acknowledged', 'high open']);
});

test('an incident whose cap finds room half-way through a run is sent once', async () => {
  for (let earlyMs = 100; earlyMs <= 1000; earlyMs += 100) {
    const t = await start({
      destinations: { chat: { ...SLACK, cap: { messages: 1, per: '4m' } } },
      routes: [{ to: ['chat'] }],
    });
    await t.raise({ action: 'medium', ...NOBODY });
    await t.p.send();
    t.p.clock.advance(4 * MINUTE - earlyMs);
    await t.raise('high', 'high2');
    const getMany = t.table.getMany.bind(t.table);
    t.table.getMany = (keys) => (t.p.clock.advance(100), getMany(keys));
    await t.p.send();
    const ids = t.p.messages.map(({ id }) => id);
    expect(ids).toEqual([...new Set(ids)]);
  }
});

test('the parts of a critical alert that the cap holds back are summarized with it', async () => {
  const t = await start({ destinations: { pager: { ...PAGER, cap: { critical: 1 } } }, routes: [{ to: ['pager'] }] });
  await t.happen({ action: 'critical2', ...NOBODY });
  await t.happen('critical', 'high', 'high2');
  expect(t.heard('pager')).toEqual(['new critical2', 'summary']);
});

test('an alert that leads an incident only in chat does not ring the pager for its members', async () => {
  const t = await start({
    routes: [
      { minLevel: 'high', to: ['pager'] },
      { orgs: ['org-2'], to: ['chat'] },
    ],
  });
  await t.happen('high');
  await t.happen({ action: 'high2', org_id: 'org-2' });
  await t.happen({ action: 'high2', org_id: 'org-2' });
  await t.wait(10 * MINUTE);
  expect(t.heard('pager')).toEqual(['new high']);
  expect(t.heard('chat')).toEqual(['new high2', 'update high2 [high2*]']);
});

test('an incident that began as a part of a campaign does not ring for what joins both', async () => {
  const campaign = `
title: campaign
name: campaign
level: high
correlation: { type: event_count, rules: [high], generate: true, timespan: 1h, condition: { gte: 2 } }`;
  const t = await start({}, `${RULES}\n---${campaign}`);
  await t.happen('high', { action: 'high', ...NOBODY });
  await t.happen('high');
  await t.wait(10 * MINUTE);
  expect(t.rings()).toEqual(['campaign']);
});

test('a part goes out as itself if the update is refused, and in the update after an outage', async () => {
  const t = await start();
  await t.happen('high');
  t.p.refuse = (to, { reason }: any) =>
    to === 'mail' || (to === 'chat' && reason === 'update')
      ? { sent: false, error: 'no', permanent: false }
      : undefined;
  await t.happen('high2', 'high2');
  await t.wait(10 * MINUTE);
  t.p.refuse = () => undefined;
  await t.wait(20 * MINUTE);
  expect(t.heard('chat')).toEqual(['new high', 'new high2', 'new high2']);
  expect(t.heard('mail')).toEqual(['new high', 'update high [high2* high2*]']);
});

test('an incident that began during an outage is one page after it', async () => {
  const t = await start();
  t.p.refuse = () => ({ sent: false, error: 'no', permanent: false });
  await t.happen('high');
  await t.wait(10 * MINUTE);
  await t.happen('high2', 'high2');
  t.p.refuse = () => undefined;
  await t.happen('high');
  await t.wait(20 * MINUTE);
  expect(t.heard('pager')).toEqual(['new high [high2 high2 high]']);
});

test('three hundred alerts over five hours are one page, and a handful of updates that count them all', async () => {
  const t = await start({ routes: [{ to: ['chat', 'pager'] }] });
  for (let poll = 0; poll < 30; poll++) {
    await t.raise(...Array(5).fill(['high', 'medium']).flat());
    await t.wait(10 * MINUTE, 10 * MINUTE);
  }
  await t.wait(2 * HOUR, HOUR);
  expect(t.heard('pager')).toHaveLength(1);
  expect(t.heard('chat').length).toBeLessThan(10);
  expect((t.to('chat').at(-1) as any).parts).toHaveLength(299);
});

test('a page that comes again, or whose first try died before its alerts, gives the same incident', async () => {
  const t = await start();
  await t.happen('high');
  const replace = t.table.replace.bind(t.table);
  t.table.replace = (item, ...rest) =>
    item.body.includes('did high2') ? Promise.reject(new Error('died')) : replace(item, ...rest);
  await t.raise('high2').catch(() => {});
  t.table.replace = replace;
  await t.detect({ events: t.log.slice(1) });
  const before = await t.stored();
  await t.detect({ events: t.log });
  expect(await t.stored()).toEqual(before);
  await t.wait(10 * MINUTE);
  expect([t.rings(), t.heard('mail')]).toEqual([['high'], ['new high', 'update high [high2*]']]);
});

test('`routes test` and `backtest` give the ids, parts and pages of the live detector', async () => {
  const t = await start();
  const polls = [
    ['medium'],
    ['high', 'high2'],
    ['step', 'step'],
    ['high', 'critical'],
    ['critical'],
    ['medium', 'critical2'],
  ];
  for (const events of polls) await t.happen(...events);
  await t.wait(7 * HOUR, HOUR);
  await t.happen('high', 'critical');

  const entries = t.log.map((event) => ({ event, at: Date.parse(event.created_at), raw: event, derivedId: false }));
  const dryRun = new DryRun(t, undefined);
  entries.forEach((entry) => dryRun.add(entry));
  const routed = dryRun.finish();
  const related = (alerts: any[]) => Object.fromEntries(alerts.map(({ id, related = [] }) => [id, related.toSorted()]));
  expect(related(routed.map(({ alert }) => alert))).toEqual(related(await t.alerts()));
  for (const to of ['chat', 'pager']) {
    const alone = routed.filter(({ deliveries }) => deliveries.some((each) => each.destination === to && !each.partOf));
    expect(alone.map(({ alert }) => alert.rule.name)).toEqual(t.rings(to));
  }

  const pages = (since: number, incidentWindow?: string) => {
    const backtest = new Backtest(
      { rules: t.rules, config: { ...t.config, incidentWindow } },
      { since, learnSince: 0 },
    );
    entries.forEach((entry) => backtest.add(entry));
    return volumeOf(backtest.finish().alerts).pages;
  };
  expect([pages(T0), pages(T0, '6h'), pages(T0 + 3 * MINUTE, '6h')]).toEqual([9, t.rings().length, 3]);
});
