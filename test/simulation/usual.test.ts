// What is usual takes weeks to learn, which the world's runs do not last. So these seeds play months of a small company
// through the detector alone, against a table whose writes fail half-way.
import { Store } from '../../src/adapters/store/store';
import { StoreError } from '../../src/adapters/store/table';
import { parseConfig } from '../../src/config/load';
import { toArray } from '../../src/lib/lists';
import { silentLog } from '../../src/lib/log';
import { DAY, iso, MINUTE } from '../../src/lib/time';
import type { Alert } from '../../src/model/alert';
import type { AuditEvent } from '../../src/model/event';
import type { EventRule } from '../../src/model/rule';
import { between, pick, type Random, seededRandom } from '../../src/operate/demo/random';
import { createDetector } from '../../src/pipeline/detect/detector';
import { OfflineDetector } from '../../src/pipeline/detect/offline';
import { FakeClock } from '../support/clock';
import { shuffle } from '../support/devin/shuffle';
import { T0 } from '../support/events';
import { MemoryTable } from '../support/memory-table';
import { isRoutine, isUnusual } from './model/usual';

const SEEDS = Number(process.env.USUAL_SEEDS ?? 25);
const { config } = parseConfig({ rules: { routine: 'lower' } });
const ACTIONS = [
  'login',
  'login',
  'send_message',
  'expose_port',
  'expose_port',
  'expose_port',
  'create_pat',
  'pin_build',
  'delete_org',
];
const timeOf = (event: AuditEvent) => Date.parse(event.created_at);

/** Each match is an alert of its own. */
function ruleOf(name: string, action: string, more: Partial<EventRule>): EventRule {
  const detection = { kind: 'text' as const, field: 'action', patterns: [action] };
  const text = { id: name, name, title: name, tags: [], falsePositives: [], nextSteps: [] };
  return {
    ...text,
    kind: 'event',
    level: 'low',
    alerts: true,
    groupBy: ['audit_log_id'],
    windowMs: 1,
    routine: false,
    detection,
    ...more,
  };
}

function randomCase(seed: number) {
  const random = seededRandom(seed);
  const people = Array.from({ length: between(random, 3, 10) }, (_, n) => `user_${n}`);
  const times = new Set(Array.from({ length: between(random, 20, 90) }, () => between(random, 0, 80)));
  const log = [...times]
    .flatMap((day) => [
      ...new Set(Array.from({ length: between(random, 1, 3) }, () => day * DAY + between(random, 0, 1439) * MINUTE)),
    ])
    .sort((a, b) => a - b)
    .map((after, n): AuditEvent => {
      const actor = pick(random, [...people, 'bot', 'unknown']);
      const identity = actor === 'bot' ? { service_user_id: actor } : actor === 'unknown' ? {} : { user_id: actor };
      const change = pick(random, [
        { action: 'delete_member' },
        { action: 'add_member' },
        { action: 'assign_roles', roles: ['admin'] },
      ]);
      const act =
        random() < 0.15
          ? { ...change, target_user_id: pick(random, people) }
          : { action: pick(random, ACTIONS), org_id: `org-${between(random, 1, 5)}` };
      return { audit_log_id: `event-${n}`, created_at: iso(T0 + after), actor, ...identity, ...act };
    });
  const learnMs = pick(random, [0, 14 * DAY]);
  const asking: Record<string, EventRule['unusual']> = {
    new: { new: pick(random, [['action'], ['org_id'], ['org_id', 'action']]), learnMs },
    step: { new: ['action'], knownMs: pick(random, [3, 14]) * DAY, doneBy: pick(random, [0.25, 0.5]), learnMs },
    idle: { idleMs: pick(random, [5, 20]) * DAY, learnMs },
    removed: { removed: true, learnMs: 0 },
  };
  const rules = [
    ...Object.entries(asking).map(([name, unusual]) => ruleOf(name, '*', { unusual })),
    ruleOf('port', 'expose_port', { level: 'medium', routine: undefined }),
    ruleOf('page', 'delete_org', { level: 'high' }),
  ];
  const [ports, pages] = ['expose_port', 'delete_org'].map((wanted) => log.filter(({ action }) => action === wanted));
  const expected = [
    ...Object.entries(asking).flatMap(([name, asked]) =>
      log.filter((event) => isUnusual(asked, log, event)).map((event) => `${name} low ${event.audit_log_id}`),
    ),
    ...ports.map((event) => `port ${isRoutine(ports, pages, event) ? 'low' : 'medium'} ${event.audit_log_id}`),
    ...pages.map((event) => `page high ${event.audit_log_id}`),
  ];
  return { random, log, rules, expected: expected.sort() };
}

const named = (alerts: Alert[]) =>
  alerts.map(({ rule, level, group }) => `${rule.name} ${level} ${group.audit_log_id}`).sort();

async function live(random: Random, rules: EventRule[], arrivals: AuditEvent[]): Promise<string[]> {
  const [table, clock] = [new MemoryTable(), new FakeClock()];
  const putMany = table.putMany.bind(table);
  table.putMany = async (items) => {
    const fails = items.length > 0 && random() < 0.1;
    await putMany(items.filter(() => !fails || random() < 0.5));
    if (fails) throw new StoreError('Throttled');
  };
  const store = new Store({ table, clock, retentionDays: 400 });
  const detect = createDetector({ rules, config, store, clock, log: silentLog, wake: () => {} });
  for (const left = [...arrivals]; left.length > 0;) {
    const events = left.splice(0, between(random, 1, 12));
    while ((await detect({ events })).unavailable || random() < 0.2);
  }
  return named((await toArray(store.alerts.list())).map(({ alert }) => alert));
}

const cases = Array.from({ length: SEEDS }, (_, index) => ({ seed: index + 1, ...randomCase(index + 1) }));

test('the seeds reach every condition, and both levels', () => {
  const reached = new Set(cases.flatMap(({ expected }) => expected.map((line) => line.replace(/ event.*/, ''))));
  expect([...reached].sort()).toEqual([
    'idle low',
    'new low',
    'page high',
    'port low',
    'port medium',
    'removed low',
    'step low',
  ]);
});

test('a scan, in any order, raises what the model does', () => {
  for (const { seed, random, log, rules, expected } of cases) {
    const detector = new OfflineDetector(rules, { config });
    for (const event of shuffle(random, [...log])) detector.add({ event, at: timeOf(event) });
    expect([seed, named(detector.finish())]).toEqual([seed, expected]);
  }
});

test('so does the live detector, through crashes and repeats', async () => {
  for (const { seed, random, log, rules, expected } of cases) {
    expect([seed, await live(random, rules, log)]).toEqual([seed, expected]);
  }
});

test('acts that are shown up to a day late lose no alert of something new, and none is dropped for being routine', async () => {
  const withoutLevel = (lines: string[]) => lines.map((line) => line.replace(/ \w+ /, ' '));
  for (const { seed, random, log, rules, expected } of cases) {
    // The first event starts the learning. A late removal needs the seen ids, and has a test of its own.
    const shownAt = new Map(
      log.map((event, n) => [event, timeOf(event) + (n > 0 && !event.target_user_id ? between(random, 0, DAY) : 0)]),
    );
    const found = withoutLevel(
      await live(
        random,
        rules,
        log.toSorted((a, b) => shownAt.get(a) - shownAt.get(b)),
      ),
    );
    const lost = withoutLevel(expected).filter((line) => !found.includes(line));
    expect([seed, lost]).toEqual([seed, []]);
  }
});
