import { DAY, HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import { deliveryState } from '../../../src/model/delivery';
import { resolve } from '../../../src/operate/on-call';
import { redrive } from '../../../src/operate/redrive';
import { notify } from '../../../src/pipeline/notify/notifier';
import { anEvent, T0 } from '../../support/events';
import { type Pipeline, rulesFrom, SLACK, startPipeline } from '../../support/pipeline';

const HOOK = { type: 'webhook', url: 'https://siem.invalid/' };
const REFUSED = { sent: false, error: 'HTTP 500', permanent: false } as const;
const LOST = { ...REFUSED, unanswered: true };

const by = (name: string, count: number, fields = {}) =>
  Array.from({ length: count }, (_, n) => anEvent({ action: 'expose_port', actor: `${name}${n}`, ...fields }));
const isBad = (message: any) => message.alert?.group.actor.startsWith('bad');
const RULES = `
title: Port
logsource: { product: devin }
level: high
detection: { selection: { action: expose_port }, condition: selection }
`;
const start = (config = {}) => startPipeline({ config, rules: rulesFrom(RULES) });

/** Counts the alerts that are read from the table, and the most at once. */
function countReads({ table }: Pipeline) {
  const reads = { items: 0, most: 0 };
  const [getMany, queryIndex] = [table.getMany.bind(table), table.queryIndex.bind(table)];
  table.getMany = (keys) => {
    const alerts = keys.filter(({ pk }) => pk.startsWith('alerts#')).length;
    Object.assign(reads, { items: reads.items + alerts, most: Math.max(reads.most, alerts) });
    return getMany(keys);
  };
  table.queryIndex = async function* (index, query) {
    for await (const row of queryIndex(index, query)) yield (reads.items++, row);
  };
  return reads;
}

describe('alerts that a receiver always refuses', () => {
  test.each([3, 50])('(%d of them) hold up none of those behind them', async (count) => {
    const p = await start({ destinations: { hook: HOOK } });
    p.refuse = (_, message) => (isBad(message) ? REFUSED : undefined);
    await p.detect({ events: by('bad', count) });
    p.clock.advance(SECOND);
    await p.detect({ events: by('good', 20) });
    await p.send();
    expect(p.messages).toHaveLength(20);
  });

  test('by hanging cost a later alert no time', async () => {
    const p = await start({ destinations: { hook: HOOK } });
    p.refuse = (_, message) => (isBad(message) ? (p.clock.advance(9 * SECOND), LOST) : undefined);
    await p.detect({ events: by('bad', 80) });
    await p.runFor(HOUR);
    await p.detect({ events: by('good', 1) });
    const raisedAt = p.clock.now();
    await p.send();
    expect(p.messages).toMatchObject([{ at: raisedAt }]);
  });

  test('get a bounded number of retries in a run', async () => {
    const p = await start({ destinations: { hook: HOOK } });
    let calls = 0;
    p.refuse = () => (calls++, REFUSED);
    await p.detect({ events: by('bad', 200) });
    await p.send();
    expect(calls).toBe(200);
    await p.runFor(MINUTE);
    expect(calls).toBe(210);
    p.refuse = () => undefined;
    await p.runFor(2 * MINUTE);
    expect(p.messages).toHaveLength(200);
  });
});

describe('a flood', () => {
  test('too long to read in one run still gets its summary, and a critical alert goes ahead of the rest', async () => {
    const p = await startPipeline();
    await p.detect({ events: by('u', 1000, { action: 'create_service_user' }) });
    const getMany = p.table.getMany.bind(p.table);
    p.table.getMany = (keys) => (p.clock.advance(keys.length * 100), getMany(keys));
    await p.send();
    const summary: any = p.messages.at(-1);
    expect(summary).toMatchObject({ kind: 'summary', waiting: expect.any(Number) });
    expect(20 + summary.totals[0].alerts + summary.waiting).toBe(1000);

    await p.detect({ events: [anEvent({ action: 'revoke_all_enterprise_api_keys' })] });
    await p.send();
    expect(p.messages.at(-1)!.alert.level).toBe('critical');
  });

  test('is read a few alerts at a time, and not again by each wake while it waits for a summary', async () => {
    const p = await start();
    const reads = countReads(p);
    const destinations = new Map([['slack', { send: async () => ({ sent: true as const }) }]]);
    for (let page = 0; page < 20; page++) {
      await p.detect({ events: by(`u${page}-`, 50) });
      const alertIds = (await p.stored()).flatMap(({ alert }) =>
        String(alert.group.actor).startsWith(`u${page}-`) ? alert.id : [],
      );
      const before = reads.items;
      await notify({ ...p, destinations }, { deadline: p.clock.now() + 35 * SECOND, alertIds, onlyThese: true });
      if (page > 0) expect(reads.items - before).toBe(50);
    }
    await p.runFor(6 * MINUTE);
    expect(reads.most).toBeLessThanOrEqual(25);
    expect(await p.store.alerts.outbox()).toEqual([]);
  });

  test('whose summary may have arrived once, and is refused ever after, still arrives', async () => {
    const p = await start({ destinations: { slack: { ...SLACK, cap: { messages: 2 } } } });
    let tries = 0;
    p.refuse = (_, { kind }) => (kind !== 'summary' ? undefined : tries++ === 0 ? LOST : REFUSED);
    await p.detect({ events: by('u', 6) });
    await p.runFor(2 * HOUR, 5 * MINUTE);
    expect(p.messages.filter(({ kind }) => kind === 'alert')).toHaveLength(6);
  });

  test('whose summary is always refused still arrives, alert by alert', async () => {
    const p = await start({ destinations: { slack: { ...SLACK, cap: { messages: 2 } } } });
    p.refuse = (_, { kind }) => (kind === 'summary' ? { ...REFUSED, permanent: true } : undefined);
    await p.detect({ events: by('u', 6) });
    expect(await p.send()).toMatchObject({ undelivered: 1 });
    await p.runFor(25 * MINUTE);
    expect(p.messages).toHaveLength(6);
    expect(await p.send()).toMatchObject({ undelivered: 0 });
  });
});

describe('where every answer is lost', () => {
  async function shownInThreeHours(config: object, alerts: number) {
    const p = await start(config);
    await p.runFor(MINUTE);
    const shown: { kind: string; id: string; at: number }[] = [];
    p.refuse = (_, { kind, id }) => (shown.push({ kind, id, at: p.clock.now() }), LOST);
    await p.detect({ events: by('u', alerts) });
    await p.runFor(3 * HOUR);
    return shown;
  }

  test.each([
    ['digest', { digest: { to: ['slack'], at: '12:05' } }, 0],
    ['summary', { destinations: { slack: { ...SLACK, cap: { messages: 1 } } } }, 5],
    ['alert', {}, 1],
  ])('the %s is repeated less and less often, under one id', async (kind, config, alerts) => {
    const shown = (await shownInThreeHours(config, alerts)).filter((each) => each.kind === kind);
    expect(shown.length).toBeGreaterThan(3);
    expect(shown.length).toBeLessThanOrEqual(12);
    expect(new Set(shown.map(({ id }) => id)).size).toBe(1);
    expect(shown.at(-1)!.at - shown.at(-2)!.at).toBeGreaterThan(30 * MINUTE);
  });

  test('the digest counts against the cap', async () => {
    const config = { destinations: { slack: { ...SLACK, cap: { messages: 1, per: '1h' } } } };
    expect(await shownInThreeHours({ ...config, digest: { to: ['slack'], at: '12:05' } }, 0)).toHaveLength(3);
  });
});

test.each([1, 2])('a topic for machines gets at most 5 messages a second, from %d destinations', async (count) => {
  const topic = { type: 'sns', topicArn: 'arn:aws:sns:us-east-1:123456789012:alerts', audience: 'machines' };
  const p = await start({ destinations: Object.fromEntries(['a', 'b'].slice(0, count).map((name) => [name, topic])) });
  await p.detect({ events: by('u', 30) });
  await p.send();
  const times = p.messages.map(({ at }) => at);
  expect(times).toHaveLength(30 * count);
  expect(times.filter((at, index) => times[index + 5 + count - 1] - at < SECOND)).toEqual([]);
});

describe('a destination that was removed', () => {
  async function removed(clockAheadMs = 0) {
    const p = await start({ destinations: { slack: SLACK, hook: HOOK } });
    p.clock.advance(clockAheadMs);
    await p.detect({ events: by('u', 1) });
    await p.send();
    p.clock.time -= clockAheadMs;
    p.reconfigure({});
    return { p, id: (await p.alerts())[0].id };
  }

  test('raises the alarm when its alert is resolved', async () => {
    const { p, id } = await removed();
    await resolve(p, id, 'kim');
    expect(await p.send()).toMatchObject({ undelivered: 1 });
  });

  test.each([0, 2 * DAY])('stays quiet once dismissed, and keeps its record (clock %d ms ahead)', async (aheadMs) => {
    const { p, id } = await removed(aheadMs);
    await redrive(p, p.config, true);
    await resolve(p, id, 'kim');
    expect(await p.send()).toMatchObject({ undelivered: 0, errors: [] });
    const [stored] = await p.stored();
    expect(stored.deliveries.map((each) => deliveryState(stored, each))).toEqual(['sent', 'sent']);
    expect(await p.store.alerts.outbox()).toEqual([]);
  });
});

describe('after one run with the clock ahead', () => {
  test.each([3 * HOUR, 400 * DAY])('(by %d ms) updates, escalations and digests come on time', async (aheadMs) => {
    const routes = [{ to: ['slack'], escalate: [{ after: '15m', to: ['hook'] }] }];
    const digest = { to: ['slack'], at: '09:00' };
    const p = await start({ destinations: { slack: SLACK, hook: HOOK }, routes, digest });
    await p.send();
    p.clock.advance(aheadMs);
    await p.detect({ events: by('u', 1) });
    await p.send();
    p.clock.time = T0 + MINUTE;
    p.messages.length = 0;
    await p.detect({ events: by('u', 1) });
    const runFor = async (ms: number, stepMs: number) => {
      for (let at = 0; at < ms; at += stepMs) await p.send().then(() => p.clock.advance(stepMs));
    };
    await runFor(20 * MINUTE, MINUTE);
    expect(p.messages.map(({ to, reason }) => `${to} ${reason}`)).toEqual(['slack update', 'hook escalation']);
    await runFor(DAY, HOUR);
    expect(p.messages.slice(2)).toMatchObject([{ kind: 'digest' }]);
  });

  test('the lease of a run that died then keeps nobody out', async () => {
    const p = await start();
    await p.store.destination('slack').acquire(T0 + 3 * HOUR, () => ({ sent: [] }));
    await p.detect({ events: by('u', 1) });
    await p.send();
    expect(p.messages).toHaveLength(1);
  });
});

test('a digest that failed while the clock ran days ahead is no longer owed once it is right', async () => {
  const p = await start({ destinations: { slack: SLACK }, digest: { to: ['slack'], every: 'day', at: '09:00' } });
  await p.send();
  p.refuse = () => ({ ...REFUSED, permanent: true });
  p.clock.advance(2 * DAY);
  expect(await p.send()).toMatchObject({ undelivered: 1 });
  p.clock.advance(MINUTE - 2 * DAY);
  await p.send();
  expect(await p.send()).toMatchObject({ undelivered: 0, errors: [] });
});
