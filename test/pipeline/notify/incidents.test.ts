import { HOUR, MINUTE } from '../../../src/lib/time';
import { deliveryState } from '../../../src/model/delivery';
import { acknowledge, addNote, recordInHistory, reopen, resolve, waitsForPerson } from '../../../src/operate/on-call';
import { addSilence } from '../../../src/operate/silences';
import { anEvent, T0 } from '../../support/events';
import { type Pipeline, SLACK, startPipeline } from '../../support/pipeline';

const PAGER = { type: 'pagerduty', routingKey: { env: 'PAGER' } };
const MAIL = { type: 'email', to: ['oncall@example.com'] };
const HOOK = { type: 'webhook', url: { env: 'HOOK' } };
const INCIDENT = 'guardrail_then_port_exposed';

const TRIP = { action: 'ai_guardrail_violation', guardrail_name: 'Prompt Injection', session_id: 'devin-1' };
const PORT = { action: 'expose_port', session_id: 'devin-1' };

const heard = (p: Pipeline, to?: string) =>
  p.messages
    .filter((message) => !to || message.to === to)
    .map(({ to, reason, kind, at, alert }) =>
      [Math.floor((at - T0) / MINUTE), to, reason ?? kind, alert?.rule.name]
        .filter((word) => word !== undefined)
        .join(' '),
    );
const statuses = async (p: Pipeline) => Object.fromEntries((await p.alerts()).map((a) => [a.rule.name, a.status]));
const idOf = async (p: Pipeline, rule: string) => (await p.alerts(rule))[0].id;

async function happen(p: Pipeline, ...events: object[]) {
  await p.detect({ events: events.map((fields, index) => anEvent({ at: p.clock.now() + index, ...fields })) });
  p.clock.advance(100);
  await p.send();
}

describe('grouping respects routes', () => {
  const start = (b: object) =>
    startPipeline({
      config: {
        orgs: { 'org-b': 'Payments' },
        destinations: { a: SLACK, b: SLACK, pager: PAGER },
        routes: [
          { orgs: ['org-a'], to: ['a'] },
          { orgs: ['payments'], ...b },
        ],
      },
    });
  const inA = { org_id: 'org-a', target_user_id: 'of-a' };
  const inB = { org_id: 'org-b', target_user_id: 'of-b' };
  const targets = (p: Pipeline, to: string) =>
    p.to(to).flatMap(({ alert }) => alert.events.map((e) => e.target_user_id));

  test.each([
    ['in one poll', [[inA, inB]]],
    ['in two', [[inA], [inB]]],
  ])('each team sees only its own events, %s', async (_, polls) => {
    const p = await start({ to: ['b'] });
    for (const events of polls) await happen(p, ...events);
    await p.runFor(HOUR, 10 * MINUTE);
    expect([targets(p, 'a'), targets(p, 'b')]).toEqual([['of-a'], ['of-b']]);
  });

  test("one team's acknowledgement does not quiet another's pager", async () => {
    const p = await start({ to: ['pager'] });
    await happen(p, inA);
    await acknowledge(p, await idOf(p, 'member_removed'), 'kim');
    await happen(p, inB);
    expect(p.to('pager').map(({ alert }) => [alert.status, alert.count])).toEqual([['open', 1]]);
  });

  test.each([
    ['an escalation', { to: ['a'], escalate: [{ after: '5m', to: ['pager'] }] }, 2],
    ['a mention', { to: ['a'], mention: ['@here'] }, 2],
    ['nothing', { to: ['a'] }, 1],
  ])('routes to one channel that differ in %s', async (_, route, alerts) => {
    const p = await start(route);
    await happen(p, inA, inB);
    expect(await p.alerts('member_removed')).toHaveLength(alerts);
  });

  test('a page that comes again after the routes were edited counts once, and goes nowhere new', async () => {
    const p = await start({ to: ['a'] });
    const events = [anEvent(inA), anEvent(inB)];
    await p.detect({ events });
    p.reconfigure({
      destinations: { a: SLACK, b: SLACK },
      routes: [
        { orgs: ['org-a'], to: ['a'] },
        { orgs: ['org-b'], to: ['b'] },
      ],
    });
    await p.detect({ events });
    await p.send();
    expect((await p.alerts('member_removed')).map(({ count }) => count)).toEqual([2]);
    expect(p.to('b')).toEqual([]);
  });

  test('a correlation stays whole, and opens again for a team that its acknowledgement did not cover', async () => {
    const p = await start({ to: ['pager'] });
    await happen(p, ...Array(10).fill(inA));
    await acknowledge(p, await idOf(p, 'mass_member_removal'), 'kim');
    await happen(p, inB);
    expect(await p.alerts('mass_member_removal')).toMatchObject([{ count: 11, status: 'open' }]);
    expect(heard(p, 'pager')).toEqual(['0 pager new mass_member_removal']);
  });

  test.each([[[0, 1]], [[0]]])(
    'a correlation reaches every team when a page that died is tried again as %j',
    async (retried) => {
      const p = await start({ to: ['pager'] });
      await happen(p, { ...TRIP, ...inA });
      const events = [inA, inB].map((org, n) => anEvent({ ...PORT, ...org, at: p.clock.now() + n }));
      const replace = p.table.replace.bind(p.table);
      p.table.replace = (item, ...rest) =>
        item.pk.startsWith('alerts#') ? Promise.reject(new Error('died')) : replace(item, ...rest);
      await p.detect({ events }).catch(() => {});
      p.table.replace = replace;
      for (const index of retried) await p.detect({ events: [events[index]] });
      await p.runFor(MINUTE);
      expect(
        heard(p)
          .filter((line) => line.includes(INCIDENT))
          .map((line) => line.split(' ')[1])
          .sort(),
      ).toEqual(['a', 'pager']);
    },
  );

  test('what `except` matches skips that route alone', async () => {
    const p = await startPipeline({
      config: {
        destinations: { a: SLACK, b: SLACK },
        routes: [{ to: ['a'], except: { rules: ['member_*'], orgs: ['org-b'] } }, { to: ['b'] }],
      },
    });
    await happen(p, inA, inB);
    expect([targets(p, 'a'), targets(p, 'b').sort()]).toEqual([['of-a'], ['of-a', 'of-b']]);
  });
});

describe('a correlation and its parts', () => {
  const start = (config = {}) =>
    startPipeline({
      config: {
        destinations: { slack: SLACK, mail: MAIL, pager: PAGER, boss: MAIL, hook: HOOK },
        routes: [
          { minLevel: 'medium', to: ['slack', 'hook'] },
          { minLevel: 'high', to: ['mail', 'pager'], escalate: [{ after: '15m', to: ['boss'] }] },
        ],
        ...config,
      },
    });
  const people = (p: Pipeline) =>
    heard(p)
      .filter((line) => !line.includes('hook'))
      .sort();

  test('are one message for people, three for machines, and one acknowledgement', async () => {
    const p = await start();
    await happen(p, TRIP, PORT);
    expect(people(p)).toEqual(['mail', 'pager', 'slack'].map((to) => `0 ${to} new ${INCIDENT}`));
    expect(p.to('hook')).toHaveLength(3);
    const parts = [await idOf(p, 'guardrail_violation_evasion'), await idOf(p, 'port_exposed')];
    expect((await p.alerts(INCIDENT))[0].related).toEqual(parts);
    expect(['slack', 'mail'].map((to) => (p.to(to)[0] as any).parts.map(({ id }) => id))).toEqual([parts, [parts[0]]]);
    const port = (await p.store.alerts.get(parts[1]))!;
    expect(port.deliveries.map((each) => deliveryState(port, each))).toEqual(['summarized', 'sent']);

    await acknowledge(p, await idOf(p, INCIDENT), 'kim');
    await p.runFor(HOUR);
    expect(Object.values(await statuses(p))).toEqual(Array(3).fill('acknowledged'));
    expect(people(p).slice(3)).toEqual([`1 pager status ${INCIDENT}`]);
  });

  test('escalate as one', async () => {
    const p = await start();
    await happen(p, TRIP, PORT);
    await p.runFor(HOUR);
    expect(heard(p, 'boss')).toEqual([`15 boss escalation ${INCIDENT}`]);
  });

  test('a part goes out itself where the correlation cannot', async () => {
    const p = await start();
    p.refuse = (to, message: any) =>
      to === 'mail' && message.alert.rule.name === INCIDENT ? { sent: false, error: 'no', permanent: true } : undefined;
    await happen(p, TRIP, PORT);
    expect(heard(p, 'mail')).toEqual(['0 mail new guardrail_violation_evasion']);
  });

  test.each([
    ['silenced', {}],
    ['record-only', { rules: { recordOnly: [INCIDENT.toUpperCase()] } }],
  ])('the parts go out when the correlation is %s', async (how, config) => {
    const p = await start(config);
    if (how === 'silenced') await addSilence(p, { rule: [INCIDENT] }, { forMs: HOUR, author: 'kim', reason: 'noise' });
    await happen(p, TRIP, PORT);
    expect(heard(p, 'slack')).toEqual(['0 slack new guardrail_violation_evasion', '0 slack new port_exposed']);
  });

  test('a part that was sent earlier is linked', async () => {
    const p = await start();
    await happen(p, TRIP);
    await happen(p, PORT);
    expect(heard(p, 'slack')).toEqual(['0 slack new guardrail_violation_evasion', `0 slack new ${INCIDENT}`]);
    expect((p.to('slack')[1] as any).parts).toMatchObject([{ sent: true, ref: 'slack-ref' }, { sent: false }]);
  });

  test("the correlation's message mentions whom a part's would have", async () => {
    const p = await start({
      routes: [{ to: ['slack'] }, { rules: ['port_exposed'], to: ['slack'], mention: ['@here'] }],
    });
    await happen(p, TRIP, PORT);
    expect(p.to('slack')).toMatchObject([{ mention: ['@here'] }]);
  });

  test('an alert with a match outside the correlation is no part', async () => {
    const p = await start();
    await happen(p, PORT, TRIP, PORT);
    expect(heard(p, 'slack')).toEqual([`0 slack new ${INCIDENT}`, '0 slack new port_exposed']);
    await resolve(p, await idOf(p, INCIDENT), 'kim');
    expect(await statuses(p)).toMatchObject({ port_exposed: 'open', guardrail_violation_evasion: 'resolved' });
  });

  test('nothing passes to a part that goes elsewhere too, nor from a part to its correlation', async () => {
    const p = await start({ routes: [{ to: ['slack'] }, { rules: ['port_exposed'], to: ['mail'] }] });
    await happen(p, TRIP, PORT);
    await resolve(p, await idOf(p, 'guardrail_violation_evasion'), 'ada', undefined, 'benign');
    expect(await statuses(p)).toMatchObject({ [INCIDENT]: 'open' });
    await resolve(p, await idOf(p, INCIDENT), 'kim', undefined, 'true-positive');
    expect(await statuses(p)).toMatchObject({ port_exposed: 'open' });
    expect(await p.alerts('guardrail_violation_evasion')).toMatchObject([{ verdict: 'benign' }]);
  });

  test('a later match outside the correlation rings, and escalates', async () => {
    const p = await start();
    await happen(p, TRIP, PORT);
    await acknowledge(p, await idOf(p, INCIDENT), 'kim');
    await p.runFor(20 * MINUTE);
    await happen(p, TRIP);
    await p.runFor(20 * MINUTE);
    expect(p.to('pager').at(-1)).toMatchObject({ reason: 'new', alert: { status: 'open', count: 2 } });
    expect(heard(p, 'boss')).toEqual(['35 boss escalation guardrail_violation_evasion']);
  });

  test('a match outside the correlation opens its alert again, though it is counted only after a crash', async () => {
    const p = await start();
    const first = [TRIP, PORT].map((fields, n) => anEvent({ ...fields, at: T0 + n }));
    await p.detect({ events: first });
    await p.send();
    await acknowledge(p, await idOf(p, INCIDENT), 'kim');
    const replace = p.table.replace.bind(p.table);
    p.table.replace = () => Promise.reject(new Error('died'));
    await p.detect({ events: [anEvent({ ...TRIP, at: T0 + 5 })] }).catch(() => {});
    p.table.replace = replace;
    await p.detect({ events: first });
    expect(await p.alerts('guardrail_violation_evasion')).toMatchObject([{ count: 2, status: 'open' }]);
  });

  test('a burst that goes on stays one acknowledged incident', async () => {
    const p = await start({ routes: [{ minLevel: 'medium', to: ['slack', 'pager'] }] });
    await happen(p, ...Array(10).fill({}));
    await acknowledge(p, await idOf(p, 'mass_member_removal'), 'kim');
    for (let minute = 0; minute < 20; minute++) {
      await p.runFor(MINUTE);
      await happen(p, {}, {});
    }
    await p.runFor(HOUR);
    expect(await p.alerts('member_removed')).toMatchObject([{ count: 50, status: 'acknowledged' }]);
    expect(p.messages.filter(({ alert }) => alert.rule.name === 'member_removed')).toEqual([]);
    expect(p.to('slack').at(-1)!.alert.count).toBe(50);
  });

  test('a correlation that was acknowledged does not speak for a new part, nor for its escalation', async () => {
    const escalate = [{ after: '5m', to: ['slack'] }];
    const p = await start({ routes: [{ minLevel: 'medium', to: ['slack'], escalate }] });
    await happen(p, TRIP, PORT);
    await acknowledge(p, await idOf(p, INCIDENT), 'kim');
    await p.runFor(10 * MINUTE);
    await happen(p, { ...TRIP, guardrail_name: 'Data Exfiltration' }, PORT);
    p.clock.advance(10 * MINUTE);
    await happen(p, PORT);
    expect(heard(p, 'slack').filter((line) => !line.includes(INCIDENT))).toEqual([
      '10 slack new guardrail_violation_exfiltration',
      '20 slack escalation guardrail_violation_exfiltration',
    ]);
  });

  test('parts that a critical correlation has listed in quiet hours do not follow in the morning', async () => {
    const hour = (ms: number) => new Date(T0 + ms).toISOString().slice(11, 16);
    const quietHours = { from: hour(-HOUR), to: hour(HOUR), timeZone: 'UTC' };
    const p = await start({ routes: [{ minLevel: 'medium', to: ['pager'], quietHours }] });
    await happen(p, TRIP, PORT);
    await p.runFor(2 * HOUR, 10 * MINUTE);
    expect(heard(p)).toEqual([`0 pager new ${INCIDENT}`]);
  });

  test('after an outage they are still one message, though their retries fall at different times', async () => {
    const p = await start({ routes: [{ minLevel: 'medium', to: ['mail'] }] });
    p.refuse = () => (p.clock.advance(MINUTE / 10), { sent: false, error: 'no', permanent: true });
    await happen(p, TRIP, PORT);
    p.refuse = () => undefined;
    const [{ deliveries }] = (await p.stored()).filter(({ alert }) => alert.related);
    p.clock.advance(deliveries[0]!.notBefore - p.clock.now());
    await p.send();
    await p.runFor(HOUR, 10 * MINUTE);
    expect(p.to('mail').map(({ alert }) => alert.rule.name)).toEqual([INCIDENT]);
  });

  test('a part that is reopened rings, though it never had a message of its own', async () => {
    const p = await start();
    await happen(p, TRIP, PORT);
    await resolve(p, await idOf(p, INCIDENT), 'kim');
    await p.runFor(MINUTE);
    await reopen(p, await idOf(p, 'guardrail_violation_evasion'), 'ada');
    await p.runFor(5 * MINUTE);
    expect(p.to('pager').slice(2)).toMatchObject([
      { reason: 'new', alert: { status: 'open', rule: { name: 'guardrail_violation_evasion' } } },
    ]);
  });

  test('a part of two correlations answers to the one that was acknowledged', async () => {
    const p = await start({ routes: [{ minLevel: 'medium', to: ['slack'] }] });
    await happen(p, ...Array(5).fill(TRIP), PORT);
    await acknowledge(p, await idOf(p, 'guardrail_repeated'), 'kim');
    await p.runFor(10 * MINUTE);
    await happen(p, TRIP, PORT);
    await happen(p, TRIP);
    expect(await statuses(p)).toMatchObject({ [INCIDENT]: 'open', guardrail_violation_evasion: 'acknowledged' });
  });

  test('a page that comes again changes nothing', async () => {
    const p = await start();
    const events = [anEvent(TRIP), anEvent({ ...PORT, at: T0 + 1 })];
    await p.detect({ events });
    const before = await p.stored();
    await p.detect({ events });
    expect(await p.stored()).toEqual(before);
  });
});

describe('closing out', () => {
  async function start() {
    const p = await startPipeline({
      config: {
        destinations: { slack: SLACK, pager: PAGER, hook: HOOK, boss: MAIL },
        routes: [{ minLevel: 'medium', to: ['slack', 'pager', 'hook'], escalate: [{ after: '15m', to: ['boss'] }] }],
      },
    });
    await happen(p, {});
    const id = await idOf(p, 'member_removed');
    const after = async (change: Promise<unknown>) => void (await change, await p.runFor(MINUTE));
    return { p, id, after };
  }

  test('a second acknowledgement or resolution keeps its note, and notes send nothing', async () => {
    const { p, id, after } = await start();
    await after(resolve(p, id, 'kim', 'first'));
    const sent = p.messages.length;
    await after(resolve(p, id, 'ada', 'second'));
    await after(acknowledge(p, id, 'ada', 'third'));
    await after(addNote(p, id, 'ada', 'fourth'));
    const { alert, details } = (await p.store.alerts.get(id))!;
    expect(details.history.map(({ note }) => note)).toEqual(['first', 'second', 'third', 'fourth']);
    expect([alert.status, p.messages.length]).toEqual(['resolved', sent]);
  });

  test('each verdict and reopening is a message with an id of its own; a pager hears only of the status', async () => {
    const { p, id, after } = await start();
    await after(resolve(p, id, 'kim', undefined, 'benign'));
    await after(resolve(p, id, 'kim', undefined, 'false-positive'));
    await after(resolve(p, id, 'kim', undefined, 'false-positive'));
    await after(reopen(p, id, 'ada'));
    await after(recordInHistory(p, id, { action: 'stop-session', by: 'ada' }));
    await after(resolve(p, id, 'ada', undefined, 'benign'));
    const states = (to: string) => p.to(to).map(({ alert }) => alert.verdict ?? alert.status);
    expect(states('hook')).toEqual(['open', 'benign', 'false-positive', 'open', 'benign']);
    expect(new Set(p.to('hook').map(({ id }) => id)).size).toBe(5);
    expect(p.to('hook').flatMap(({ news = [] }: any) => news.map(({ action }) => action))).toEqual([
      'resolved',
      'reopened',
    ]);
    expect(states('pager')).toEqual(['open', 'benign', 'open', 'benign']);
    expect(states('slack')).toEqual(['open']);
  });

  test('a pager that may have taken the resolution hears of the reopening', async () => {
    const { p, id, after } = await start();
    p.refuse = () => ({ sent: false, error: 'no answer', permanent: false, unanswered: true });
    await after(resolve(p, id, 'kim'));
    p.refuse = () => undefined;
    await after(reopen(p, id, 'kim'));
    expect(heard(p, 'pager')).toEqual(['0 pager new member_removed', '2 pager status member_removed']);
  });

  test('a reopening that a silence kept from the pager rings with the first match after the silence', async () => {
    const { p, id, after } = await start();
    await after(resolve(p, id, 'kim'));
    await addSilence(p, { rule: ['member_removed'] }, { forMs: 5 * MINUTE, author: 'kim', reason: 'known' });
    await after(reopen(p, id, 'ada'));
    await happen(p, {});
    await p.runFor(10 * MINUTE);
    const states = () => p.to('pager').map(({ reason, alert }) => `${reason} ${alert.status}`);
    expect(states()).toEqual(['new open', 'status resolved']);
    await happen(p, {});
    await happen(p, {});
    await p.runFor(10 * MINUTE);
    expect(states()).toEqual(['new open', 'status resolved', 'status open']);
  });

  test('a reopened alert escalates after a full wait', async () => {
    const { p, id } = await start();
    await resolve(p, id, 'kim');
    await p.runFor(30 * MINUTE);
    await reopen(p, id, 'ada');
    await p.runFor(30 * MINUTE);
    expect(heard(p, 'boss')).toEqual(['45 boss escalation member_removed']);
  });

  test('only an alert that is routed to people waits for one', async () => {
    const { p, id } = await start();
    const stored = (await p.store.alerts.get(id))!;
    const only = (name: string) => ({
      ...stored,
      deliveries: stored.deliveries.filter((each) => each.destination === name),
    });
    expect(['slack', 'hook', 'none'].map((name) => waitsForPerson(only(name), p.config.destinations))).toEqual([
      true,
      false,
      false,
    ]);
  });
});

test('one alert over the cap goes out itself, in place of a summary', async () => {
  const p = await startPipeline({ config: { destinations: { slack: { ...SLACK, cap: { messages: 1 } } } } });
  await happen(p, { actor: 'a' }, { actor: 'b' });
  await happen(p, { actor: 'c' });
  expect(p.messages.map(({ kind }) => kind)).toEqual(['alert', 'alert']);
});
