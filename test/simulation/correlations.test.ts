import { Store } from '../../src/adapters/store/store';
import { StoreError } from '../../src/adapters/store/table';
import { toArray } from '../../src/lib/lists';
import { silentLog } from '../../src/lib/log';
import { DAY, HOUR, iso, SECOND } from '../../src/lib/time';
import type { AuditEvent } from '../../src/model/event';
import type { Rule } from '../../src/model/rule';
import { between, pick, type Random, seededRandom } from '../../src/operate/demo/random';
import { evaluate } from '../../src/pipeline/detect/correlation/windows';
import { createDetector } from '../../src/pipeline/detect/detector';
import { FakeClock } from '../support/clock';
import { shuffle } from '../support/devin/shuffle';
import { anEvent, T0 } from '../support/events';
import { MemoryTable } from '../support/memory-table';
import { holdings, judgedOnceClosed, type Matches, matchName, Observer } from './model/correlations';
import { replayed } from './model/matches';
import { randomCorrelation, randomEventRule, randomFields } from './scenario/rules';

const SEEDS = Number(process.env.CORRELATION_SEEDS ?? 250);
const SPANS_MS = [SECOND, 2 * SECOND, 5 * SECOND];

/** Whole seconds around the turn of an hour, so that ties and both ends of a window come up often. */
const randomTime = (random: Random, spread: number) => T0 + HOUR + between(random, -spread, spread) * SECOND;

const sorted = (matches: Matches) => Object.fromEntries([...matches].map(([rule, names]) => [rule, names.sort()]));

function randomCase(seed: number) {
  const random = seededRandom(seed);
  const rules: Rule[] = ['a', 'b', 'c'].map((name) => randomEventRule(random, name));
  // Chains in which each waits for the one below are the hardest, and would be rare by chance.
  const allWait = random() < 0.4;
  while (rules.length < 6) {
    const rule = randomCorrelation(random, `x${rules.length}`, rules.slice(allWait ? -1 : -3), SPANS_MS);
    if (!allWait || judgedOnceClosed(rule.correlation)) rules.push(rule);
  }
  const spread = pick(random, [1, 4, 10]);
  const events = Array.from({ length: between(random, 3, 14) }, (_, index): AuditEvent => {
    const { data, user_email, ...fields } = randomFields(random);
    const created_at = iso(randomTime(random, spread));
    return { ...fields, ...data, audit_log_id: `event-${index}`, created_at, actor: user_email ?? 'unknown' };
  });
  return { random, rules, events, expected: sorted(new Observer().look({ rules, events }).matches()) };
}

function pagesOf(random: Random, events: AuditEvent[]): AuditEvent[][] {
  const [left, pages] = [[...events], [] as AuditEvent[][]];
  while (left.length > 0) pages.push(left.splice(0, between(random, 1, 5)));
  return pages;
}

/** Its batches often fail half-way. */
function flakyTable(random: Random) {
  const table = new MemoryTable();
  const putMany = table.putMany.bind(table);
  table.putMany = async (items) => {
    const fails = items.length > 0 && random() < 0.2;
    await putMany(items.filter(() => !fails || random() < 0.5));
    if (fails) throw new StoreError('Throttled');
  };
  return table;
}

function startDetector(rules: Rule[], table = new MemoryTable()) {
  const clock = new FakeClock();
  const store = new Store({ table, clock, retentionDays: 400 });
  const config = { routes: [], destinations: {}, rules: {} };
  const detect = createDetector({ rules, config, store, clock, log: silentLog, wake: () => {} });
  async function close(completeUntil: number) {
    for (let goOn = true; goOn;) {
      const { more, unavailable } = await detect({ events: [], completeUntil });
      goOn = Boolean(more || unavailable);
    }
  }
  async function finish() {
    await close(T0 + DAY);
    const found: Matches = new Map(rules.map(({ id }) => [id, []]));
    for await (const stored of store.alerts.list()) {
      const matches = await toArray(store.matches.of(stored));
      if (matches.length !== stored.alert.count) found.set('miscounted', [stored.alert.id]);
      found.get(stored.alert.rule.id)!.push(...matches.map(({ id, at }) => matchName(id, at)));
    }
    return sorted(found);
  }
  return { detect, close, finish };
}

test('a group is judged as trying every window and every sequence would judge it', () => {
  let held = 0;
  for (let seed = 1; seed <= 10 * SEEDS; seed++) {
    const random = seededRandom(seed);
    const over = ['a', 'b', 'c'].map((name) => randomEventRule(random, name));
    const { correlation } = randomCorrelation(random, 'x', over, SPANS_MS);
    const spread = pick(random, [1, 5]);
    const inputs = Array.from({ length: between(random, 1, 8) }, (_, index) => {
      const steps = shuffle(random, [...correlation.rules.keys()]).slice(0, between(random, 1, 2));
      const value = between(random, -2, 6);
      const [at, fields] = [randomTime(random, spread), { host: value, size: value }];
      return { id: `event-${index}`, at, steps: steps.sort(), value, fields, event: {} as AuditEvent };
    }).sort((a, b) => a.at - b.at);

    const firedAt: Record<string, number> = {};
    const ways = holdings(correlation, inputs);
    for (const way of ways) for (const { id } of way.inputs) firedAt[id] = Math.min(way.at, firedAt[id] ?? Infinity);
    const { participants, ends } = evaluate(correlation, inputs);
    expect([seed, Object.fromEntries([...participants].map(([{ id }, at]) => [id, at]))]).toEqual([seed, firedAt]);
    expect([seed, ends.map(({ at }) => at)]).toEqual([seed, [...new Set(ways.map(({ at }) => at))].sort()]);
    held += Number(ways.length > 0);
  }
  expect(held).toBeGreaterThan(SEEDS);
});

test('events of one instant fill the steps of a partial sequence in any order', () => {
  const input = (id: string, at: number, steps: number[]) => ({ id, at, steps, event: {} as AuditEvent });
  const inputs = [input('first', 0, [0]), input('either', 1, [0, 2]), input('second', 1, [1])];
  const sequence = { rules: ['a', 'b', 'c', 'd'], groupBy: [], timespanMs: SECOND, aliases: {}, fields: [] };
  const condition = [{ operator: 'gte', value: 3 } as const];
  expect(evaluate({ ...sequence, type: 'temporal_ordered', condition }, inputs).participants.size).toBe(3);
});

test('the detector and a scan find the same matches in any order of arrival, through failed and repeated pages', async () => {
  for (let seed = 1; seed <= SEEDS; seed++) {
    const { random, rules, events, expected } = randomCase(seed);
    const { detect, finish } = startDetector(rules, flakyTable(random));
    const again = shuffle(random, [...events]).slice(0, 3);
    for (const left = [...events, ...again]; left.length > 0;) {
      const page = shuffle(random, left).splice(0, between(random, 1, 5));
      if ((await detect({ events: page })).unavailable) left.push(...page);
    }
    expect([seed, await finish()]).toEqual([seed, expected]);
    expect([seed, sorted(replayed(rules, shuffle(random, events)))]).toEqual([seed, expected]);
  }
});

test('with no event late, windows that close between pages give the same matches as the finished log', async () => {
  for (let seed = 1; seed <= SEEDS; seed++) {
    const { random, rules, events, expected } = randomCase(seed);
    const { detect, close, finish } = startDetector(rules);
    const inOrder = events.toSorted((a, b) => Date.parse(a.created_at) - Date.parse(b.created_at));
    for (const page of pagesOf(random, inOrder)) {
      await close(Date.parse(page[0].created_at) - 1);
      await detect({ events: page });
    }
    expect([seed, await finish()]).toEqual([seed, expected]);
  }
});

test('a correlation that waits is not judged before the results that a long page owes it', async () => {
  const random = seededRandom(1);
  const event = { ...randomEventRule(random, 'event', ['login']), alerts: false };
  const alone = (name: string, over: Rule, timespanMs: number): Rule => ({
    ...randomCorrelation(random, name, [over]),
    correlation: {
      type: 'event_count',
      rules: [over.id],
      groupBy: [],
      timespanMs,
      aliases: {},
      fields: [],
      condition: [{ operator: 'eq', value: 1 }],
    },
  });
  const inner = alone('inner', event, SECOND);
  const { detect, close, finish } = startDetector([event, inner, alone('outer', inner, 3 * SECOND)]);
  const loginsAt = (...seconds: number[]) =>
    seconds.map((each) => anEvent({ action: 'login', at: T0 + each * SECOND }));

  await detect({ events: loginsAt(0) });
  await detect({ events: loginsAt(2, 60) });
  await close(T0 + 30 * SECOND);
  expect((await finish()).outer).toEqual([`the result at ${T0 + 60 * SECOND}`]);
});
