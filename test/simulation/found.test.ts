import { learnedBy, openSource } from '../../src/adapters/devin/open';
import { StoreError } from '../../src/adapters/store/table';
import { HOUR, MINUTE } from '../../src/lib/time';
import { UnknownOutcomeError } from '../../src/model/detect-request';
import { seededRandom } from '../../src/operate/demo/random';
import { acknowledge, reopen } from '../../src/operate/on-call';
import { addGap } from '../../src/pipeline/collect/gaps';
import { type Rig, startRig } from '../pipeline/collect/rig';
import { problem } from '../support/devin/reply';
import { anEvent, T0 } from '../support/events';
import { MemoryTable } from '../support/memory-table';
import { type Pipeline, rulesFrom, SLACK, startPipeline } from '../support/pipeline';

// Faults that the simulation found. They are examples, since a seed takes another course whenever the product changes.

const rules = rulesFrom(`
title: Login
logsource: { product: devin }
level: high
detection: { selection: { action: login }, condition: selection }
`);

const everyTwoMinutes = rulesFrom(`
title: Heartbeat
logsource: { product: devin }
detection: { selection: { action: login }, condition: selection }
alert: { expect: { every: 2m } }
`);

const loginsBy = (p: Pipeline, ...names: string[]) =>
  names.forEach((name) => p.happen('login', { user_email: `${name}@example.com` }));

const capped = { destinations: { slack: { ...SLACK, cap: { messages: 1 } } } };

/** The detector does its work, and the collector never hears of it. */
async function pollAndLoseTheAnswer(p: Pipeline) {
  await p.poll({
    detect: (request) => p.detect(request).then(() => Promise.reject(new UnknownOutcomeError('Cut off'))),
  });
  p.clock.advance(5 * MINUTE);
}

/** Runs `meanwhile` while the process that first reads from this partition is suspended. */
function suspendAtRead(table: MemoryTable, partition: string, meanwhile: () => Promise<unknown>) {
  let suspended = false;
  for (const method of ['get', 'getMany'] as const) {
    const read = table[method].bind(table) as (keys: any) => Promise<any>;
    table[method] = async (keys: any) => {
      const found = await read(keys);
      if (suspended || ![keys].flat()[0]?.pk.startsWith(partition)) return found;
      suspended = true;
      await meanwhile();
      return found;
    };
  }
}

test('a page that was answered but not marked seen counts once after a switch to v3', async () => {
  const p = await startPipeline({ rules, config: { devin: { api: 'v2' } } });
  p.happen('login', { at: T0 + 400, visibleAt: T0 });
  await pollAndLoseTheAnswer(p);
  p.reconfigure({ devin: { api: 'v3' } });
  expect(await p.poll()).toMatchObject({ outcome: 'caught-up' });
  expect(await p.alerts()).toMatchObject([{ count: 1 }]);
});

test.each(['v2', 'v3'])(
  'a half-done %s page is finished when later events crowd it out of every reply',
  async (api) => {
    const quirks = { pageCap: 10, endCursor: 'never', order: 'desc' } as const;
    const p = await startPipeline({ rules, config: { devin: { api } }, quirks });
    const crowd = (action: string) => Array.from({ length: 11 }, () => p.happen(action, { at: T0 }));
    crowd('login');
    await pollAndLoseTheAnswer(p);
    crowd('logout');
    await p.runFor(2 * MINUTE);
    expect(p.evaluated).toHaveLength(20);
  },
);

test('where v2 and v3 share ids, an event is not taken for its identical twin', async () => {
  const p = await startPipeline({ rules, config: { devin: { api: 'v2' } }, quirks: { v2Ids: true, pageCap: 10 } });
  p.happen('logout');
  p.happen('login', { id: 'first', at: T0 + 1900, visibleAt: T0 });
  await p.poll();
  // Its twin comes on v3's first page, and the event itself on the second.
  for (let n = 0; n < 9; n++) p.happen('login', { id: `twin-${n}`, at: T0 + 1000 });
  p.reconfigure({ devin: { api: 'v3' } });
  await p.runFor(2 * MINUTE);
  expect([p.evaluated.length, new Set(p.evaluated).size]).toEqual([11, 11]);
});

test('an absence waits for events that are set aside, however many polls are cut off meanwhile', async () => {
  const p = await startPipeline({ rules: everyTwoMinutes });
  loginsBy(p, 'ada');
  await p.poll();
  for (let minute = 1; minute <= 50; minute++)
    p.happen('login', { user_email: 'ada@example.com', at: T0 + minute * MINUTE });
  let calls = 0;
  for (let polls = 0; polls < 9; polls++) {
    p.clock.advance(5 * MINUTE);
    await p.poll({
      detect: async (request) => {
        if (!request.events.some(({ created_at }) => Date.parse(created_at) <= T0 + 5 * MINUTE))
          return p.detect(request);
        throw ++calls === 1 ? new Error('Out of memory') : new UnknownOutcomeError('Cut off');
      },
    });
  }
  expect(await p.alerts()).toEqual([]);
});

test("one event's death is not held against the next", async () => {
  const p = await startPipeline({ rules });
  const dieOnce = () => {
    let calls = 0;
    return p.poll({
      detect: async (request) => {
        if (request.events.length === 0) return p.detect(request);
        throw ++calls === 1 ? new Error('Out of memory') : new UnknownOutcomeError('Cut off');
      },
    });
  };
  p.happen('login', { at: T0 + 2000, visibleAt: T0 });
  await dieOnce();
  p.clock.advance(5 * MINUTE);
  p.happen('login', { at: T0 + 1000 });
  expect(await dieOnce()).toMatchObject({ faults: [] });
});

/** What can end a lease while its holder is suspended. */
const LAPSES: [string, (p: Pipeline) => Promise<unknown>][] = [
  ['past its lease', (p) => p.runFor(5 * MINUTE)],
  ['while the clock was put back', (p) => (p.clock.advance(-3 * HOUR), p.runFor(5 * MINUTE))],
];

test.each(LAPSES)('a detector that was suspended %s adds nothing to the count', async (_, lapse) => {
  const table = new MemoryTable();
  const p = await startPipeline({ rules, table });
  await p.poll();
  loginsBy(p, 'ada');
  p.clock.advance(3 * HOUR);
  suspendAtRead(table, 'matches#', () => lapse(p));
  await expect(p.poll()).rejects.toThrow('outlasted its lease');
  expect(await p.alerts()).toMatchObject([{ count: 1 }]);
});

test.each(LAPSES)('a notifier that was suspended %s does not repeat what the next has sent', async (_, lapse) => {
  const table = new MemoryTable();
  const p = await startPipeline({
    rules,
    table,
    config: { destinations: { siem: { type: 'webhook', url: { env: 'SIEM' } } } },
  });
  loginsBy(p, 'ada');
  await p.poll();
  p.clock.advance(3 * HOUR);
  // The last read before a send.
  suspendAtRead(table, 'install', () => lapse(p));
  await p.send();
  expect(p.messages).toHaveLength(1);
});

test('an escalation is not called off when its alert is reopened at that very moment', async () => {
  const table = new MemoryTable();
  const routes = [{ to: ['slack'], escalate: [{ after: '5m', to: ['slack'] }] }];
  const p = await startPipeline({ rules, table, config: { routes } });
  loginsBy(p, 'ada');
  await p.poll();
  await p.send();
  const [{ id }] = await p.alerts();
  await acknowledge(p, id, 'kim');
  suspendAtRead(table, 'alerts#', () => reopen(p, id, 'kim'));
  await p.runFor(10 * MINUTE);
  expect(p.messages.map(({ reason }) => reason)).toEqual(['new', 'escalation']);
});

test('messages that get no answer count against the cap', async () => {
  const p = await startPipeline({ rules, config: capped });
  const posted: string[] = [];
  p.refuse = (_, { kind }) => (
    posted.push(kind),
    { sent: false, error: 'No answer', permanent: false, unanswered: true }
  );
  loginsBy(p, 'ada', 'bob', 'eve');
  await p.poll();
  await p.runFor(5 * MINUTE);
  expect(posted.filter((kind) => kind === 'alert')).toHaveLength(1);
});

test('a summary counts an alert once when it also holds its escalation', async () => {
  const routes = [{ to: ['slack'], escalate: [{ after: '1m', to: ['slack'] }] }];
  const p = await startPipeline({ rules, config: { ...capped, routes } });
  loginsBy(p, 'ada', 'bob');
  await p.poll();
  p.clock.advance(2 * MINUTE);
  await p.send();
  expect(p.messages.at(-1)).toMatchObject({ kind: 'summary', totals: [{ alerts: 2, matches: 2 }] });
});

test("an escalation's wait is not shortened by a slow detector", async () => {
  const routes = [{ to: ['slack'], escalate: [{ after: '1m', to: ['slack'] }] }];
  const p = await startPipeline({ rules, config: { routes } });
  loginsBy(p, 'ada');
  const query = p.table.query.bind(p.table);
  p.table.query = (asked) => (p.clock.advance(1000), query(asked));
  await p.poll();
  const [{ raisedAt, deliveries }] = await p.stored();
  expect(deliveries.map(({ notBefore }) => notBefore - raisedAt)).toEqual([0, MINUTE]);
});

test('a window that was half judged is finished before a late event can change it', async () => {
  const table = new MemoryTable();
  const lone = rulesFrom(`
title: Login
name: login
logsource: { product: devin }
detection: { selection: { action: login }, condition: selection }
---
title: Lone login
correlation: { type: event_count, rules: [login], timespan: 1m, condition: { lt: 2 } }
`);
  const p = await startPipeline({ rules: lone, table });
  loginsBy(p, 'ada');
  p.happen('login', { at: T0 + 1000, visibleAt: T0 + 30 * MINUTE });
  await p.poll();
  p.clock.advance(10 * MINUTE);
  const { replace } = table;
  table.replace = (item, expected) =>
    item.list ? Promise.reject(new StoreError('Throttled')) : replace.call(table, item, expected);
  expect(await p.poll()).toMatchObject({ outcome: 'failed' });

  table.replace = replace;
  await p.runFor(4 * HOUR, 2 * HOUR);
  expect(await p.alerts()).toMatchObject([{ count: 1 }]);
});

test('an absence waits for its events, however many others ahead of them time the detector out', async () => {
  const rig = await startRig('v3', { rules: everyTwoMinutes });
  rig.p.happen('login');
  await rig.tick();
  const at = rig.p.clock.now();
  for (let n = 0; n < 8; n++) rig.p.happen(`poison_${n}`, { at: at + n });
  for (let minute = 0; minute < 60; minute++) rig.p.happen('login', { at: at + 1000 + minute * 2 * MINUTE });
  rig.p.clock.advance(10 * MINUTE);
  rig.deps.detect = async (request) => {
    if (!request.events.some(({ action }) => action.startsWith('poison'))) return rig.p.detect(request);
    rig.p.clock.advance(MINUTE);
    throw new Error('Task timed out');
  };
  for (let polls = 0; polls < 25; polls++) await rig.tick();
  expect([await rig.p.alerts(), (await rig.troubles()).length]).toEqual([[], 8]);
});

test('an absence waits for a gap to be narrowed, since the last event may lie in it', async () => {
  const rig = await startRig('v3', { rules: everyTwoMinutes });
  rig.p.happen('login');
  await rig.tick();
  const last = rig.p.happen('login', { at: T0 + 90_000 });
  await rig.editState((state) => addGap(state, { from: T0 + MINUTE, to: T0 + HOUR, reason: 'failing' }));
  rig.p.clock.advance(3 * HOUR);
  // The first search of the gap is cut short, and the poll goes on to its timers.
  rig.p.devin.intercept = ({ searchParams }) => {
    const after = Number(searchParams.get('time_after')) * 1000;
    return after > T0 + 2 * MINUTE && after < T0 + HOUR - 1000 ? problem(429) : undefined;
  };
  await rig.tick();
  rig.p.devin.intercept = undefined;
  for (let polls = 0; polls < 10; polls++) await rig.tick();
  expect(await rig.p.alerts()).toMatchObject([{ status: 'open', events: [{ audit_log_id: last.id }] }]);
});

test('a message that is under way when the clock leaps ahead is repeated once, under its id', async () => {
  const p = await startPipeline({ rules });
  loginsBy(p, 'ada');
  await p.poll();
  p.refuse = () => void p.clock.advance(p.messages.length === 0 ? 3 * HOUR : 0);
  await p.send();
  await p.runFor(10 * MINUTE);
  expect(p.messages.map(({ id }) => id)).toEqual([p.messages[0].id, p.messages[0].id]);
});

test('unreadable records that fill a v2 reply show, by their times, that the server ignores our bounds', async () => {
  const quirks = { v2Bounds: 'seconds', v2OtherBounds: 'ignored', v2Keeps: 'oldest', pageCap: 10 } as const;
  const rig = await startRig('v2', { quirks });
  for (let n = 0; n < 10; n++) rig.p.happen('spoilt', { at: T0 + 10_000 + 70 * n });
  rig.spoil(({ action: _action, ...rest }) => rest);
  await rig.tick();
  rig.remove('bo');
  expect(await rig.pollsUntilAlert('bo')).toBe(1);
});

test.each([
  ['in a period that is counted', [0, 1, 2, 3], [4], [5, 6, 4]],
  ['in a period of their own', [], [0, 1, 2, 3], [4, 5, 6, 7, 0, 1, 2, 3]],
])(
  'a spike has all its matches, though a crash left events stored and uncounted %s',
  async (how, first, died, rest) => {
    const table = new MemoryTable();
    const spike = rulesFrom(`
title: Spike
logsource: { product: devin }
detection: { selection: { action: login }, condition: selection }
alert: { spike: { min: 6, baseline: 1d } }
`);
    const p = await startPipeline({ rules: spike, table });
    await p.detect({ events: [anEvent({ at: T0 - 48 * HOUR })], learnOnly: true });
    const from = how.endsWith('own') ? T0 - 4000 : T0;
    const events = Array.from({ length: 8 }, (_, n) => anEvent({ action: 'login', at: from + n * 1000 }));
    const detect = (indexes: number[]) => p.detect({ events: indexes.map((index) => events[index]) });
    await detect(first);
    const putMany = table.putMany.bind(table);
    table.putMany = (items) =>
      items[0]?.pk.startsWith('periods') ? Promise.reject(new StoreError('x')) : putMany(items);
    expect(await detect(died)).toHaveProperty('unavailable');
    table.putMany = putMany;
    for (const index of rest) await detect([index]);
    expect(await p.alerts()).toMatchObject([{ count: first.length + rest.length }]);
  },
);

test('the summary of escalations that a reopening started again has an id of its own', async () => {
  const boss = { ...SLACK, cap: { messages: 1, per: '10m' } };
  const routes = [{ to: ['slack'], escalate: [{ after: '10m', to: ['boss'] }] }];
  const p = await startPipeline({ rules, config: { destinations: { slack: SLACK, boss }, routes } });
  await p.poll();
  loginsBy(p, 'ada', 'bob', 'eve');
  await p.runFor(30 * MINUTE);
  const summarized = (await p.stored()).filter(({ deliveries }) => deliveries[1].settled?.as === 'summarized');
  for (const { alert } of summarized) await acknowledge(p, alert.id, 'kim');
  loginsBy(p, 'joe');
  await p.runFor(2 * MINUTE);
  for (const { alert } of summarized) await reopen(p, alert.id, 'kim');
  await p.runFor(30 * MINUTE);
  const ids = p.to('boss').flatMap(({ kind, id }) => (kind === 'summary' ? id : []));
  expect([ids.length, new Set(ids).size]).toEqual([2, 2]);
});

test("an event on a v2 bound's very instant does not prove that the bound covers its whole second", async () => {
  const bounds = { v2Bounds: 'seconds', upperBound: 'inclusive', boundCovers: 'instant' } as const;
  const rig = await startRig('v2', { quirks: { ...bounds, v2Keeps: 'newest', pageCap: 10 } });
  rig.remove('bo', { at: T0 + 10_405 });
  for (let n = 0; n < 10; n++) rig.p.happen('login', { at: T0 + 11_000, data: { n } });
  rig.p.happen('login', { at: T0 + 20_500 });
  await rig.tick();
  const isInGap = (await rig.state()).gaps.some(({ from, to }) => from <= T0 + 10_405 && T0 + 10_405 < to);
  expect(isInGap || (await rig.p.alerts('removed')).length === 1).toBe(true);
});

test.each([
  ['v3', { endCursor: 'never' }],
  ['v2', { v2Bounds: 'seconds', v2Keeps: 'oldest' }],
] as const)("on %s, a huge event does not hide one on the next second's first millisecond", async (api, quirks) => {
  const rig = await startRig(api, { quirks: { ...quirks, lowerBound: 'exclusive', boundCovers: 'instant' } });
  rig.p.happen('login', { at: T0 + 10_889, data: { text: 'x'.repeat(2_900_000) } });
  rig.remove('bo', { at: T0 + 11_000 });
  rig.p.happen('login', { at: T0 + 30_000 });
  expect(await rig.pollsUntilAlert('bo')).toBe(1);
  expect((await rig.state()).gaps).toEqual([]);
});

test('a poll that meets a huge event again goes straight to the size of page that held it', async () => {
  const rig = await startRig('v2');
  rig.p.happen('login', { at: T0 + 10_000, data: { text: 'x'.repeat(2_900_000) } });
  for (const at of [20_000, 30_000]) rig.p.happen('login', { at: T0 + at });
  rig.p.clock.advance(30 * HOUR);
  const before = rig.p.devin.requests.length;
  await rig.tick();
  const limits = rig.p.devin.requests.slice(before).map((url) => Number(url.searchParams.get('limit')));
  expect(limits.slice(0, 6)).toEqual([1000, 250, 62, 15, 3, 1]);
  expect(limits.slice(6).filter((limit) => [250, 62, 15].includes(limit))).toEqual([]);
});

test('a v2 server that refuses a long page is still read while its newest record breaks a reply', async () => {
  const rig = await startRig('v2', { quirks: { v2MaxLimit: 200, v2OverLimit: 'refused' } });
  rig.p.happen('login', { at: T0 });
  await rig.tick();
  rig.p.happen('breaking');
  rig.p.devin.intercept = (_url, answer) => (answer().body.includes('breaking') ? problem(500) : answer());
  const source = openSource({ ...rig.p, devin: rig.p.config.devin, ...learnedBy(await rig.state()) });
  expect((await source.read({ from: T0, to: T0 + 1 })).entries).toMatchObject([{ event: { action: 'login' } }]);
});

test('a copy that lands after its run was taken for dead is cleared by a later poll', async () => {
  const rig = await startRig('v2');
  await rig.p.store.collector.acquire(rig.p.clock.now() + 1, () => undefined!);
  await rig.tick();
  const event = anEvent({ at: rig.p.clock.now() });
  await rig.p.store.copies.keep('unfinished', { api: 'v2', entries: [{ event, at: rig.p.clock.now(), raw: event }] });
  await rig.tick();
  expect(rig.leftovers()).toEqual([]);
});

describe('on a v2 server that takes only dates', () => {
  const quirks = { v2Bounds: 'date', pageCap: 10 } as const;

  test('a search through a gap is bounded while some requests fail', async () => {
    const rig = await startRig('v2', { quirks });
    for (let n = 0; n < 7; n++) rig.p.happen('login', { at: T0 + n });
    await rig.tick();
    rig.p.clock.advance(20 * HOUR);
    await rig.tick();
    await rig.editState((state) => {
      for (let hour = 1; hour < 19; hour += 2)
        addGap(state, { from: T0 + hour * HOUR, to: T0 + (hour + 1) * HOUR, reason: 'failing' });
    });
    const random = seededRandom(1);
    rig.p.devin.intercept = () => (random() < 0.05 ? problem(500) : undefined);
    for (let polls = 0; polls < 2; polls++) expect((await rig.tick()).requests).toBeLessThan(700);
  });

  test('records with no time that fill every reply are a gap, dismissed or not, until an event comes', async () => {
    const rig = await startRig('v2', { quirks: { ...quirks, v2OtherBounds: 'misread' } });
    for (let n = 0; n < 12; n++) rig.p.happen('spoilt');
    rig.spoil(() => ({}));
    rig.p.clock.advance(4 * 24 * HOUR);
    await rig.tick();
    await rig.redrive(true);
    await rig.tick();
    expect((await rig.state()).gaps).toHaveLength(1);
    rig.remove('bo');
    expect(await rig.pollsUntilAlert('bo')).toBe(1);
    await rig.tick();
    expect((await rig.state()).gaps).toEqual([]);
  });
});

/** Devin's replies say that it is this much later than our clock does. */
function withSkew(rig: Rig, skewMs: number, fails = (_url: URL) => false) {
  rig.p.devin.intercept = (url, answer) => {
    const reply = fails(url) ? problem(500) : answer();
    return { ...reply, headers: { ...reply.headers, date: new Date(rig.p.clock.now() + skewMs).toUTCString() } };
  };
}

test('a clock that is ahead leaves no gap in the future, where a dismissal would hide a real one', async () => {
  const rig = await startRig('v2', { quirks: { v2Bounds: 'date', pageCap: 10 } });
  for (let n = 0; n < 12; n++) rig.p.happen('login', { data: { n } });
  rig.p.clock.advance(3 * HOUR);
  withSkew(rig, -2 * HOUR);
  await rig.tick();
  expect((await rig.state()).gaps.map(({ to }) => to < T0 + HOUR + 2 * MINUTE)).toEqual([true]);
});

test("reading ahead of the cursor searches within the poll's budget for gaps", async () => {
  const rig = await startRig();
  const isWithin = (url: URL, from: number, to: number) =>
    Number(url.searchParams.get('time_after')) * 1000 < to &&
    Number(url.searchParams.get('time_before')) * 1000 >= from;
  rig.p.clock.advance(10 * HOUR);
  await rig.tick();
  const now = rig.p.clock.now();
  await rig.editState((state) => {
    for (let hour = 0; hour < 9; hour++)
      addGap(state, { from: T0 + hour * HOUR, to: T0 + hour * HOUR + MINUTE, reason: 'failing' });
  });
  let failed = 0;
  const broken = [20, 35, 50, 65, 80, 95].map((minutes) => now + minutes * MINUTE);
  const fails = (url: URL) => isWithin(url, T0, T0 + 8.5 * HOUR) && !isWithin(url, now - HOUR, Infinity);
  withSkew(rig, 2 * HOUR, (url) => (fails(url) || broken.some((at) => isWithin(url, at, at + 1))) && ++failed > 0);
  await rig.tick();
  // Six of them are the tries that show the time ahead to be a gap.
  expect(failed).toBeLessThanOrEqual(30 + 6);
});
