import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Store } from '../src/adapters/store/store';
import type { Query, Table } from '../src/adapters/store/table';
import { parseConfig } from '../src/config/load';
import { chunks, toArray } from '../src/lib/lists';
import { silentLog } from '../src/lib/log';
import { DAY, HOUR, MINUTE, SECOND } from '../src/lib/time';
import type { DetectRequest } from '../src/model/detect-request';
import type { AuditEvent } from '../src/model/event';
import { createDetector } from '../src/pipeline/detect/detector';
import { notify } from '../src/pipeline/notify/notifier';
import { loadRules } from '../src/rules/load';
import { FakeClock } from '../test/support/clock';
import { anEvent, T0 } from '../test/support/events';
import { MemoryTable } from '../test/support/memory-table';

const TARGET = 1.5;
const PAGE_EVENTS = 200;
const QUERY_BYTES = 1_000_000;

interface Cost {
  cpu: number;
  requests: number;
  bytes: number;
}

const cpuNow = () => Object.values(process.cpuUsage()).reduce((sum, part) => sum + part);
const sizeOf = (item: any): number => 100 + (item.body ?? item.due ?? '').length;

/** Counts what DynamoDB would be asked, a query's unread rest of a page included. The table's own CPU is left out. */
function meteredTable(cost: Cost): Table {
  const table = new MemoryTable();
  function count<T>(items: T[], perRequest: number, asked = items.length): T[] {
    cost.requests += Math.ceil(asked / perRequest);
    for (const item of items) cost.bytes += sizeOf(item);
    return items;
  }
  async function* paged<T>(found: AsyncIterable<T>, { pageSize = Infinity }: Query): AsyncIterable<T> {
    const before = cpuNow();
    const items = await toArray(found);
    cost.cpu -= cpuNow() - before;
    let next = 0;
    do {
      const from = next;
      for (let bytes = 0; next < items.length && next - from < pageSize && bytes < QUERY_BYTES;)
        bytes += sizeOf(items[next++]);
      yield* count(items.slice(from, next), 1, 1);
    } while (next < items.length);
  }
  return {
    get: async (key) => count(await table.getMany([key]), 1, 1)[0],
    getMany: async (keys) => count(await table.getMany(keys), 100, keys.length),
    replace: (item, expected) => table.replace(count([item], 1)[0], expected),
    putMany: (items) => table.putMany(count(items, 25)),
    deleteMany: (keys) => table.deleteMany(count(keys, 25)),
    query: (query) => paged(table.query(query), query),
    queryIndex: (index, query) => paged(table.queryIndex(index, query), query),
  };
}

const destinations = { slack: { type: 'slack', webhookUrl: { env: 'SLACK' } } };

function rulesOf(...documents: string[]) {
  if (documents.length === 0) return loadRules(parseConfig({})).rules;
  const folder = mkdtempSync(join(tmpdir(), 'devin-alerts-bench-'));
  try {
    writeFileSync(join(folder, 'rules.yml'), documents.join('\n---\n'));
    return loadRules(parseConfig({}), { paths: [folder] }).rules;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const ruleOn = (title: string, search = `action: ${title}`, alert = '{}') =>
  `{ title: ${title}, logsource: { product: devin }, detection: { s: { ${search} }, condition: s }, alert: ${alert} }`;
const correlating = (keys: string) =>
  rulesOf(
    ruleOn('a'),
    ruleOn('b'),
    ruleOn('c'),
    `{ title: x, correlation: { ${keys}, group-by: [actor], timespan: 1h } }`,
  );

/** So many events within ten minutes, all by one actor unless `fields` says otherwise. */
const burst = (fields: (n: number) => object) => (size: number) =>
  Array.from({ length: size }, (_, n) => anEvent({ at: T0 + Math.floor((n * 600) / size) * SECOND, ...fields(n) }));
const of = (action: string) => burst(() => ({ action }));
const taking = (...actions: string[]) => burst((n) => ({ action: actions[n % actions.length] }));

interface Case {
  what: string;
  rules: ReturnType<typeof rulesOf>;
  events: (size: number) => AuditEvent[];
  /** The rule that must alert, so that the case measures what it says. */
  raises?: string;
  /** Shown to the rules first, as a backfill would. */
  history?: (size: number) => AuditEvent[];
  settings?: object;
  newestFirst?: boolean;
  notifies?: boolean;
}

const person = (n: number) => ({ actor: `${n}@example.com`, user_email: `${n}@example.com`, user_id: `user_${n}` });
/** One person for every ten events, each known for a month. */
const people = (action: string) => (size: number) =>
  Array.from({ length: size / 10 }, (_, n) => anEvent({ action, at: T0 - 29 * DAY + n, ...person(n) }));
const SENSITIVE = ['create_secret', 'create_user_api_key', 'mcp_server_install', 'create_github_integration', 'login'];

const pack = rulesOf();
const CASES: Case[] = [
  {
    what: "alerts over a destination's cap",
    rules: rulesOf(ruleOn('a')),
    events: (size) => burst((n) => ({ action: 'a', actor: `user-${n}` }))(size / 10),
    raises: 'a',
    notifies: true,
  },
  {
    what: 'temporal_ordered with a condition',
    rules: correlating('type: temporal_ordered, rules: [a, b, c], condition: { gte: 2 }'),
    events: taking('a', 'b'),
    raises: 'x',
  },
  ...[false, true].flatMap((newestFirst) =>
    [
      { what: "one actor's sessions, with the pack", events: of('create_session'), raises: 'session_burst' },
      { what: "one actor's removals, with the pack", events: of('delete_member'), raises: 'member_removed' },
    ].map((each) => ({ ...each, what: each.what + (newestFirst ? ', newest first' : ''), rules: pack, newestFirst })),
  ),
  {
    what: 'role changes, then one API key, with the pack',
    rules: pack,
    events: (size) => [
      ...of('assign_roles')(size),
      anEvent({ action: 'create_service_api_key', at: T0 + 11 * MINUTE }),
    ],
    raises: 'role_changed_then_key_created',
  },
  {
    what: 'ever more people doing what is new for them, with the pack and routine: lower',
    rules: pack,
    settings: { rules: { routine: 'lower' }, incidentWindow: '6h' },
    history: people('login'),
    events: burst((n) => ({ action: SENSITIVE[n % SENSITIVE.length], ...person(Math.floor(n / 10)) })),
    raises: 'unusual_chain',
  },
  {
    what: 'ever more leavers, who each left a key and go on acting, with the pack',
    rules: pack,
    history: people('create_user_api_key'),
    events: (size) => [
      ...burst((n) => ({ action: 'delete_member', at: T0 - HOUR + n, target_user_id: person(n).user_id }))(size / 10),
      ...burst((n) => ({ action: 'create_session', ...person(n % (size / 10)) }))(0.9 * size),
    ],
    raises: 'acted_after_removal',
  },
  {
    what: "one identity's alerts, in one incident",
    rules: rulesOf(ruleOn('a', 'action: a', '{ group-by: [actor, n] }, level: high')),
    settings: { incidentWindow: '6h' },
    events: (size) => burst((n) => ({ action: 'a', n }))(size / 10),
    raises: 'a',
    notifies: true,
  },
  {
    what: 'a costly regular expression, by the length of its value',
    rules: rulesOf(ruleOn('long', "text|re: 'a.{0,1000}[cd]'")),
    events: (size) => [anEvent({ text: 'ab'.repeat(8 * size) })],
  },
  {
    what: 'fieldref between two lists, by their length',
    rules: rulesOf(ruleOn('lists', 'left|fieldref: right')),
    events: (size) => [
      anEvent(
        Object.fromEntries(['left', 'right'].map((side) => [side, Array.from({ length: size }, (_, n) => side + n)])),
      ),
    ],
  },
  {
    what: 'during',
    rules: rulesOf(ruleOn('a', 'action: a', "{ during: { from: '07:00', to: '19:00', timeZone: Europe/Berlin } }")),
    events: of('a'),
    raises: 'a',
  },
  { what: 'spike', rules: rulesOf(ruleOn('a', 'action: a', '{ spike: {} }')), events: of('a'), raises: 'a' },
  {
    what: 'expect',
    rules: rulesOf(ruleOn('a', 'action: a', '{ expect: { every: 1h } }')),
    events: of('a'),
    raises: 'a',
  },
  { what: 'a and not b', rules: correlating('type: temporal, condition: a and not b'), events: of('a'), raises: 'x' },
  {
    what: 'a and (b or c)',
    rules: correlating('type: temporal, condition: a and (b or c)'),
    events: taking('a', 'c'),
    raises: 'x',
  },
];

/** The live detector takes the events a page at a time, and then closes windows a minute at a time. */
async function costOf(
  { what, rules, events: eventsOf, history, settings, raises, newestFirst, notifies }: Case,
  size: number,
): Promise<Cost> {
  const cost = { cpu: 0, requests: 0, bytes: 0 };
  const clock = new FakeClock();
  const store = new Store({ table: meteredTable(cost), clock, retentionDays: 400 });
  const { config } = parseConfig({ destinations, ...settings });
  const deps = { store, clock, log: silentLog, config, rules };
  const senders = new Map([['slack', { send: async () => ({ sent: true as const }) }]]);
  const raised = new Set<string>();
  const woken: string[] = [];
  const detector = createDetector({
    ...deps,
    wake: (ids) => void woken.push(...ids),
    onAlert: ({ alert }) => raised.add(alert.rule.name),
  });
  async function detect(request: DetectRequest): Promise<boolean | undefined> {
    const { more, failures } = await detector(request);
    if (failures[0]) throw new Error(`${what}: ${failures[0].message}`);
    const alertIds = woken.splice(0);
    if (notifies)
      await notify(
        { ...deps, destinations: senders },
        { deadline: clock.now() + 35 * SECOND, alertIds, onlyThese: true },
      );
    return more;
  }

  // A month before, so that every rule has finished learning.
  await detect({ events: [anEvent({ action: 'login', at: T0 - 30 * DAY })], learnOnly: true });
  for (const events of chunks(history?.(size) ?? [], PAGE_EVENTS)) await detect({ events, learnOnly: true });
  const pages = chunks(eventsOf(size), notifies ? PAGE_EVENTS / 10 : PAGE_EVENTS);
  Object.assign(cost, { cpu: -cpuNow(), requests: 0, bytes: 0 });
  for (const events of newestFirst ? pages.reverse() : pages) await detect({ events });
  // Minutes in which nothing is due are left out: they cost the same at any size, and would hide growth.
  for (let completeUntil = T0 + HOUR; completeUntil <= T0 + HOUR + 10 * MINUTE && !notifies; completeUntil += MINUTE) {
    while (await detect({ events: [], completeUntil }));
  }
  cost.cpu += cpuNow();
  if (raises && !raised.has(raises)) throw new Error(`${what}: ${raises} did not alert.`);
  return cost;
}

/** What each further event costs from 4,000 to 40,000, against what it costs on the way to 4,000. */
export default async function benchmark({ quick }: { quick: boolean }) {
  const size = quick ? 1000 : 4000;
  const results = [];
  for (const each of CASES) {
    await costOf(each, size);
    const [start, small, large] = [
      await costOf(each, size / 4),
      await costOf(each, size),
      await costOf(each, 10 * size),
    ];
    const ratios = (['cpu', 'requests', 'bytes'] as const).map((key) => {
      const further = (large[key] - small[key]) / (9 * size);
      // CPU is too noisy for a difference between two small runs.
      const before = key === 'cpu' ? small.cpu / size : (small[key] - start[key]) / (0.75 * size);
      return further <= 0 ? 0 : further / before;
    });
    const [cpu, requests, bytes] = ratios.map((ratio) => (ratio === 0 ? 'none' : `${ratio.toFixed(2)}×`));
    results.push({
      what: `Each further event at 10× the size: ${each.what}`,
      measured: `CPU ${cpu}, requests ${requests}, bytes ${bytes}`,
      target: `at most ${TARGET}×`,
      met: ratios.every((ratio) => ratio <= TARGET),
    });
  }
  return results;
}
