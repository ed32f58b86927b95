// What may never stand before a page, and what may never cause one.
import { cardOf } from '../../../src/adapters/destinations/format';
import { emailBody } from '../../../src/adapters/destinations/format/email';
import { StoreError } from '../../../src/adapters/store/table';
import { parseConfig } from '../../../src/config/load';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import { deliveryState } from '../../../src/model/delivery';
import { describeProblem } from '../../../src/model/health-text';
import { endOfQuiet } from '../../../src/model/local-time';
import { acknowledge, addNote, reopen, resolve } from '../../../src/operate/on-call';
import { addSilence, removeSilence } from '../../../src/operate/silences';
import { OfflineDetector } from '../../../src/pipeline/detect/offline';
import { readHealth } from '../../../src/pipeline/shared/health';
import { anEvent, T0 } from '../../support/events';
import { type Pipeline, rulesFrom, SLACK, startPipeline } from '../../support/pipeline';

const PAGER = { type: 'pagerduty', routingKey: { env: 'PAGER' } };
const TICKETS = { type: 'webhook', url: { env: 'TICKETS' }, send: 'opened' };
const SIEM = { type: 'webhook', url: { env: 'SIEM' } };

const rule = (name: string, level: string, alert = '{}') => `
title: ${name}
name: ${name}
level: ${level}
logsource: { product: devin }
detection: { it: { action: ${name} }, condition: it }
alert: ${alert}
`;
const LEVELLED = () => rulesFrom(['medium', 'high', 'critical'].map((level) => rule(level, level)).join('---'));
const person = (n: number | string) => ({
  actor: `p${n}@example.com`,
  user_email: `p${n}@example.com`,
  user_id: `user_${n}`,
});
const times = <T>(length: number, each: (index: number) => T) => Array.from({ length }, (_, index) => each(index));

const raise = (p: Pipeline, ...events: object[]) =>
  p.detect({ events: events.map((fields, index) => anEvent({ at: p.clock.now() + index, ...fields })) });
async function wait(p: Pipeline, ms: number, stepMs = MINUTE) {
  for (const end = p.clock.now() + ms; p.clock.now() < end; await p.send()) p.clock.advance(stepMs);
}
const rulesAt = (p: Pipeline, to: string) => p.to(to).map(({ alert, kind }) => alert?.rule.name ?? kind);
const textOf = (p: Pipeline, message: any) => emailBody(cardOf(message, p.config));
const problemsOf = async (p: Pipeline) =>
  (await readHealth(p)).problems.flatMap((each) => (each.kind === 'never-polled' ? [] : describeProblem(each)));

describe('an error in one delivery', () => {
  const breaks: Record<string, (p: Pipeline, id: string) => Promise<unknown> | void> = {
    async 'its silence cannot be written'(p) {
      await addSilence(p, { rule: ['high'] }, { forMs: DAY, author: 'kim', reason: 'known' });
      const replace = p.table.replace.bind(p.table);
      p.table.replace = (item, ...rest) => (item.pk === 'silences' ? Promise.resolve(false) : replace(item, ...rest));
    },
    'its alert is malformed': (p, id) =>
      p.store.alerts.update(id, (stored: any) => ({ ...stored, alert: { ...stored.alert, events: null } })),
    'its alert cannot be read'(p, id) {
      const getMany = p.table.getMany.bind(p.table);
      let reads = 0;
      p.table.getMany = (keys) =>
        keys.some(({ sk }) => id.endsWith(sk)) && ++reads <= 4 ? Promise.reject(new StoreError('No.')) : getMany(keys);
    },
  };

  test.each(Object.keys(breaks))('costs no other, and is reported: %s', async (how) => {
    const p = await startPipeline({ rules: LEVELLED() });
    await raise(p, { action: 'high' }, { action: 'medium' });
    const [{ id }] = await p.alerts('high');
    await breaks[how](p, id);
    await p.send();
    expect(rulesAt(p, 'slack')).toEqual(['medium']);
    p.clock.advance(MINUTE);
    expect((await p.send()).undelivered).toBe(1);
    expect(await problemsOf(p)).toEqual([expect.stringMatching(`^The delivery to slack is failing: .*${id}`)]);
  });

  test('is forgotten once the delivery is made', async () => {
    const p = await startPipeline({ rules: LEVELLED() });
    await raise(p, { action: 'high' });
    await breaks['its alert cannot be read'](p, (await p.alerts())[0].id);
    await wait(p, 3 * MINUTE);
    expect([rulesAt(p, 'slack'), await problemsOf(p), (await p.send()).undelivered]).toEqual([['high'], [], 0]);
  });
});

test('a destination that is not draining shows, though its one alert grows all the while', async () => {
  const p = await startPipeline({ rules: LEVELLED() });
  for (let minute = 0; minute < 20; minute++, p.clock.advance(MINUTE)) await raise(p, { action: 'high' });
  expect(await problemsOf(p)).toEqual([expect.stringContaining('1 delivery to slack is overdue')]);
});

test.each(['critical', 'high'])('a new %s alert goes next, in the middle of 36 resolutions', async (action) => {
  const p = await startPipeline({
    rules: LEVELLED(),
    config: { destinations: { pager: { ...PAGER, cap: { messages: 50 } } } },
  });
  await raise(p, ...times(36, (n) => ({ action: 'critical', ...person(n) })));
  await wait(p, 2 * MINUTE);
  for (const { id } of await p.alerts()) await resolve(p, id, 'kim');
  p.messages.length = 0;
  const sleep = p.clock.sleep.bind(p.clock);
  let cameAfter = 0;
  p.clock.sleep = async (ms) => {
    if (!cameAfter && p.messages.length >= 9) [cameAfter] = [p.messages.length, await raise(p, { action })];
    return sleep(ms);
  };
  await p.send({ forMs: 50 * SECOND });
  expect(p.messages.findIndex(({ reason }) => reason === 'new')).toBe(cameAfter + 1);
  expect(p.messages).toHaveLength(37);
});

test('a critical alert goes ahead of the digest', async () => {
  const p = await startPipeline({ rules: LEVELLED(), config: { digest: { to: ['slack'] } } });
  await p.send();
  p.clock.advance(DAY);
  await raise(p, { action: 'critical' });
  await p.send();
  expect(rulesAt(p, 'slack')).toEqual(['critical', 'digest']);
});

describe('quiet hours', () => {
  const SATURDAY = Date.parse('2026-03-07T12:00:00Z');
  const weekend = { allDay: ['sat', 'sun'], timeZone: 'UTC' };
  const always = { from: '00:00', to: '24:00', timeZone: 'UTC' };

  test.each([
    [{ ...always, ...weekend }, 36, /routes\[0\].quietHours: 00:00 to 24:00 would never end, so only allDay applies/],
    [weekend, 36, undefined],
    [always, 0, /nothing waits/],
    [{ timeZone: 'UTC' }, 0, /is empty/],
  ])('%j end after %i hours', (quietHours, hours, warning) => {
    const { config, warnings } = parseConfig({ destinations: { chat: SLACK }, routes: [{ to: ['chat'], quietHours }] });
    const quiet = config.routes[0].quietHours;
    expect(endOfQuiet(quiet, 'high', SATURDAY)).toBe(SATURDAY + hours * HOUR);
    expect(endOfQuiet(quiet, 'high', SATURDAY + 3 * DAY)).toBe(SATURDAY + 3 * DAY);
    expect(warnings).toEqual(warning ? [expect.stringMatching(warning)] : []);
  });

  test('that hold every day hold nothing', () => {
    const allDay = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'];
    expect(endOfQuiet({ ...always, allDay, holdCritical: false }, 'high', SATURDAY)).toBe(SATURDAY);
  });
});

test('no notes make an alert too large to resolve, and the newest stay whole', async () => {
  const p = await startPipeline({ rules: LEVELLED() });
  await raise(p, { action: 'high' });
  const [{ id }] = await p.alerts();
  for (let n = 0; n < 140; n++) await addNote(p, id, 'kim', '漢'.repeat(1000));
  const { alert, details } = await resolve(p, id, 'kim');
  expect([alert.status, details.history.length]).toEqual(['resolved', 141]);
  expect([details.history[0].note, details.history[139].note]).toEqual(['[removed to make room]', '漢'.repeat(1000)]);
});

describe('an absence', () => {
  async function start(route = {}) {
    const p = await startPipeline({
      rules: rulesFrom(rule('job', 'medium', '{ expect: { every: 1h } }')),
      config: {
        destinations: { slack: SLACK, pager: PAGER, tickets: TICKETS, siem: SIEM },
        routes: [{ to: ['slack', 'pager', 'tickets', 'siem'], ...route }],
      },
    });
    await p.poll();
    p.happen('job');
    return p;
  }
  const STEP = 20 * MINUTE;
  const silence = (p: Pipeline, forMs: number) =>
    addSilence(p, { rule: ['job'] }, { forMs, author: 'kim', reason: 'work' });

  test.each(['ends', 'is removed'])('is told of when its silence %s', async (how) => {
    const p = await start();
    const { id } = await silence(p, how === 'ends' ? 3 * HOUR : 9 * DAY);
    await p.runFor(3 * HOUR - STEP, STEP);
    const [stored] = await p.stored();
    expect([p.messages, deliveryState(stored, stored.deliveries[0])]).toEqual([[], 'silenced']);
    if (how !== 'ends') await removeSilence(p, id, 'kim');
    await p.runFor(2 * STEP, STEP);
    expect(p.messages.map(({ to }) => to).sort()).toEqual(['pager', 'siem', 'slack', 'tickets']);
  });

  test('that ends within its silence is not', async () => {
    const p = await start();
    await silence(p, 3 * HOUR);
    await p.runFor(2 * HOUR + STEP, STEP);
    p.happen('job');
    await p.runFor(HOUR, STEP);
    expect([p.messages, await p.store.alerts.outbox()]).toEqual([[], []]);
  });

  test('that begins and ends within quiet hours is no page and no ticket, unless somebody reopens it', async () => {
    const hour = (ms: number) => new Date(T0 + ms).toISOString().slice(11, 16);
    const p = await start({ quietHours: { from: hour(0), to: hour(3 * HOUR), timeZone: 'UTC' } });
    await p.runFor(2 * HOUR + STEP, STEP);
    p.happen('job');
    await p.runFor(HOUR, STEP);
    expect(p.messages.map(({ to, alert }) => `${to} ${alert.status}`).sort()).toEqual([
      'siem resolved',
      'slack resolved',
    ]);
    await reopen(p, (await p.alerts())[0].id, 'kim');
    await p.send();
    expect(rulesAt(p, 'pager')).toEqual(['job']);
  });
});

describe('a campaign', () => {
  const trip = (n: number, guardrail_name = 'Prompt Injection') => ({
    action: 'ai_guardrail_violation',
    guardrail_name,
    session_id: `devin-${n}`,
    ...person(n),
  });
  const start = (config = {}) =>
    startPipeline({ config: { destinations: { slack: SLACK, pager: PAGER, tickets: TICKETS }, ...config } });
  const campaignOf = async (p: Pipeline) => (await p.alerts('guardrail_campaign'))[0].id;

  test('names its gravest part first, and totals the rest by rule', async () => {
    const p = await start();
    await raise(p, ...times(9, (n) => trip(n, n === 6 ? 'Data Exfiltration' : 'Custom')));
    await p.send();
    const lines = textOf(p, p.to('slack')[0]).split('part of this one\n')[1].split('\n');
    expect(lines[0]).toMatch(/^• HIGH · .*p6@example.com/);
    expect(lines[6]).toMatch(/^• MEDIUM · .*: 3 more alerts$/);
  });

  test.each([
    ['in one poll', 130, {}],
    ['over several', 50, {}],
    ['over several, with incidents', 50, { incidentWindow: '6h' }],
  ])('of 130 people %s is one page, one ticket and one acknowledgement', async (_, inPoll, config) => {
    const p = await start(config);
    for (let from = 0; from < 130; from += inPoll) {
      await raise(p, ...times(Math.min(inPoll, 130 - from), (n) => trip(from + n)));
      await wait(p, MINUTE);
    }
    await acknowledge(p, await campaignOf(p), 'kim');
    await wait(p, HOUR, 10 * MINUTE);
    expect(p.to('pager').map(({ alert }) => `${alert.rule.name} ${alert.status}`)).toEqual([
      'guardrail_campaign open',
      'guardrail_campaign acknowledged',
    ]);
    expect(rulesAt(p, 'tickets')).toEqual(['guardrail_campaign']);
    expect((await p.alerts('guardrail_violation_evasion')).filter(({ status }) => status === 'open')).toEqual([]);
  });

  test('whose people each have an incident is one page too', async () => {
    const p = await start({ incidentWindow: '6h' });
    await raise(p, ...times(16, (n) => ({ ...trip(n % 8), session_id: `devin-${n}` })));
    await wait(p, HOUR, 10 * MINUTE);
    expect(rulesAt(p, 'pager')).toEqual(['guardrail_campaign']);
  });

  test('that is acknowledged before it has shown a graver kind of part lets that one page', async () => {
    const p = await start();
    await raise(p, ...times(5, (n) => trip(n, 'Custom')));
    await wait(p, MINUTE);
    await raise(p, trip(5, 'Data Exfiltration'));
    await wait(p, MINUTE);
    await acknowledge(p, await campaignOf(p), 'kim');
    await wait(p, MINUTE);
    expect(rulesAt(p, 'tickets')).toEqual(['guardrail_campaign', 'guardrail_violation_exfiltration']);
  });
});

test('a ticket queue is capped, and hears of the rest in one summary', async () => {
  const p = await startPipeline({
    rules: LEVELLED(),
    config: { destinations: { tickets: { ...TICKETS, cap: { messages: 2 } } } },
  });
  await raise(p, ...times(9, (n) => ({ action: 'high', ...person(n) })));
  await wait(p, HOUR, 10 * MINUTE);
  expect(rulesAt(p, 'tickets')).toEqual(['high', 'high', 'summary']);
});

test('an alert that grows for two days is told of ever more rarely, but a new part of it within 80 minutes', async () => {
  const rules = rulesFrom([rule('high', 'high', '{ window: 3d }'), rule('medium', 'medium')].join('---'));
  const p = await startPipeline({ rules, config: { incidentWindow: '3d' } });
  for (let n = 0; n < 96; n++) {
    await raise(p, { action: 'high' });
    await wait(p, 30 * MINUTE, 30 * MINUTE);
  }
  const sent = p.messages.length;
  expect(sent).toBe(11);
  await raise(p, { action: 'medium' });
  await wait(p, 80 * MINUTE, 10 * MINUTE);
  expect(p.messages.slice(sent)).toMatchObject([{ parts: [{ title: 'medium', isNew: true }] }]);
});

describe('a count', () => {
  const counting = (alert: string) =>
    rulesFrom(`${rule('try', 'low', '{ building-block: true }')}---
title: tries
level: high
correlation: { type: event_count, rules: [try], group-by: [actor], timespan: 3d, condition: { gte: 3 } }
alert: { summary: '{count} tries'${alert} }`);

  test('that goes on after its alert was resolved is given whole', async () => {
    const p = await startPipeline({ rules: counting('') });
    await raise(p, ...times(5, () => ({ action: 'try' })));
    await resolve(p, (await p.alerts())[0].id, 'kim');
    for (const minutes of [1, 2]) await raise(p, { action: 'try', at: T0 + minutes * MINUTE });
    expect(await p.alerts()).toMatchObject([{ summary: '5 tries' }, { summary: '7 tries', count: 2 }]);
  });

  test.each([
    ['is one alert', '', ['24 tries']],
    ['keeps a window that its rule gives', ', window: 1d', ['12 tries', '22 tries', '24 tries']],
  ])('over three days %s, live and in a scan', async (_, window, summaries) => {
    const p = await startPipeline({ rules: counting(window) });
    const scan = new OfflineDetector(p.rules);
    for (let n = 0; n < 24; n++, p.clock.advance(2.5 * HOUR)) {
      const event = anEvent({ action: 'try', at: p.clock.now() });
      await p.detect({ events: [event] });
      scan.add({ event, at: p.clock.now() });
    }
    for (const alerts of [await p.alerts(), scan.finish()])
      expect(alerts.map(({ summary }) => summary)).toEqual(summaries);
  });
});

describe('the digest', () => {
  async function digestOf(events: object[], change?: (stored: any) => any) {
    const p = await startPipeline({ rules: LEVELLED(), config: { digest: { to: ['slack'] } } });
    await p.poll();
    await p.send();
    await raise(p, ...events);
    for (const { id } of change ? await p.alerts() : []) await p.store.alerts.update(id, change!);
    await p.runFor(DAY, 12 * HOUR);
    const message = p.messages.find(({ kind }) => kind === 'digest')!;
    return { card: cardOf(message, p.config), text: textOf(p, message) };
  }

  test('calls one real attack neither noise nor all clear', async () => {
    const { card, text } = await digestOf([{ action: 'critical' }]);
    expect([card.tone, card.title]).toEqual(['critical', '1 Devin alert, 1 high or critical']);
    expect(text).not.toMatch(/Noisiest|Lowered/);
  });

  test.each([
    [5, undefined, true],
    [5, 'true-positive', false],
    [1, 'false-positive', true],
  ])('takes %i alerts with the verdict %s for noise: %s', async (alerts, verdict, isNoise) => {
    const events = times(alerts, (n) => ({ action: 'medium', ...person(n) }));
    const { text } = await digestOf(events, (stored) => ({ ...stored, alert: { ...stored.alert, verdict } }));
    expect(text.includes('Noisiest rule')).toBe(isNoise);
  });

  test('says what was lowered, by rule and by person', async () => {
    const events = [...times(5, (n) => ({ action: 'medium', ...person(n) })), { action: 'high', ...person(4) }];
    const { text } = await digestOf(events, (stored) => ({ ...stored, alert: { ...stored.alert, routine: 'Usual.' } }));
    expect(text).toMatch(
      /Lowered as routine: 6 alerts\n• high, to high: p4@example.com \(1\)\n• medium, to medium: (p\d@example.com \(1\),? ){3}and 2 others\n• In all: p4@example.com \(2\), /,
    );
  });
});
