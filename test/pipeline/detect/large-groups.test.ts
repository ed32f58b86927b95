import { toArray } from '../../../src/lib/lists';
import { SECOND } from '../../../src/lib/time';
import type { AuditEvent } from '../../../src/model/event';
import { between, pick, seededRandom } from '../../../src/operate/demo/random';
import { KeptEvents } from '../../../src/pipeline/detect/kept-events';
import { OfflineDetector } from '../../../src/pipeline/detect/offline';
import { anEvent, T0 } from '../../support/events';
import { rulesFrom, startPipeline } from '../../support/pipeline';

const SEEDS = Number(process.env.LARGE_GROUP_SEEDS ?? 1);

const ruleOn = (name: string, actions: string, alert = '{ building-block: true }') =>
  `{ title: ${name}, logsource: { product: devin }, detection: { s: { action: [${actions}] }, condition: s }, alert: ${alert} }`;
const CORRELATIONS = [
  'type: event_count, rules: [b], condition: { gte: 3 }',
  'type: event_count, rules: [a, b], condition: { gte: 600 }',
  'type: value_count, rules: [a, b], condition: { field: action, gte: 3 }',
  'type: value_sum, rules: [a, b], condition: { field: size, gte: 8 }',
  'type: temporal, rules: [a, b, c]',
  'type: temporal, condition: a and (b or c)',
  'type: temporal_ordered, rules: [a, b]',
  'type: temporal_ordered, rules: [b, a]',
  'type: temporal_ordered, rules: [b, a, c]',
  'type: temporal_ordered, rules: [a, b, c], condition: { gte: 2 }',
  'type: temporal, rules: [a, c]',
  'type: event_count, rules: [x10], condition: { gte: 20 }',
];
const rules = rulesFrom(
  [
    ruleOn('a', 'a, ab'),
    ruleOn('b', 'b, ab'),
    ruleOn('c', 'c'),
    ruleOn('spike', 'a, b', '{ spike: { per: 10s, baseline: 20s, times: 1.3, min: 40 } }'),
    ...CORRELATIONS.map(
      (keys, index) => `{ title: x${index}, generate: true, correlation: { ${keys}, timespan: 20s } }`,
    ),
  ].join('\n---\n'),
);

/** Mostly one action, in stretches of different pace and mix, and in pages of which some come backwards or late. */
function randomPages(seed: number): AuditEvent[][] {
  const random = seededRandom(seed);
  const grain = pick(random, [1, SECOND]);
  let at = T0;
  const pages = Array.from({ length: 20 }, (_, page) => {
    const [rarity, stepMs] = [pick(random, [0, 0, 0, 0.01, 0.01, 0.5]), pick(random, [10, 40, 40, 100])];
    return Array.from({ length: 100 }, (_, n) => {
      const action = random() < rarity ? pick(random, ['b', 'c', 'ab']) : 'a';
      at += between(random, 0, 2 * stepMs);
      return anEvent({ audit_log_id: `${page}-${n}`, action, at: at - (at % grain), size: action === 'a' ? 0 : 3 });
    });
  });
  const from = between(random, 1, 19);
  pages.splice(from, 0, ...pages.splice(from, pick(random, [0, 5, 19])).reverse());
  pages.splice(between(random, 10, 19), 0, ...pages.splice(between(random, 1, 9), 1));
  return [...pages, pick(random, pages)];
}

test.each(Array.from({ length: SEEDS }, (_, n) => n + 1))(
  'large groups match live as in a scan (seed %d)',
  async (seed) => {
    const pages = randomPages(seed);
    const offline = new OfflineDetector(rules);
    for (const event of pages.flat()) offline.add({ event, at: Date.parse(event.created_at) });
    const scanned = offline
      .finishWithMatches()
      .flatMap(({ matches }) => matches.map(({ rule, id }) => `${rule.name} ${id}`));

    const p = await startPipeline({ rules });
    const outlined = jest.spyOn(p.table, 'putMany');
    for (const events of pages) await p.detect({ events });
    while ((await p.detect({ events: [], completeUntil: T0 })).more);
    const live = new Set<string>();
    for (const stored of await p.stored()) {
      for (const { id } of await toArray(p.store.matches.of(stored))) live.add(`${stored.alert.rule.name} ${id}`);
    }
    expect(scanned.filter((match) => !live.delete(match))).toEqual([]);
    // A late page may raise the usual, and withdraws no spike.
    expect([...live].filter((match) => !match.startsWith('spike'))).toEqual([]);
    expect(outlined.mock.calls.some(([items]) => items[0]?.sk === 'outline')).toBe(true);
  },
  60_000,
);

test('events that are packed away come back as they were', () => {
  const kept = new KeptEvents(-Infinity);
  const events = Array.from({ length: 2000 }, (_, n) =>
    anEvent({ at: T0 + n, note: `line\n${n} \ud800 é`, list: [{ n }] }),
  );
  const matches = events.map((event, n) => kept.keep({ rule: rules[0], event, at: T0 + n, firedAt: T0 + n }));
  expect(matches[0].event).not.toBe(events[0]);
  expect(matches.map(({ event, id, at }) => [event, id, at])).toEqual(
    events.map((event, n) => [event, event.audit_log_id, T0 + n]),
  );
});
