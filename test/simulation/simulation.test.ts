import { startDynalite } from '../support/dynalite';
import { simulateChanges } from './changes/simulate';
import { FAULTS, LASTING } from './scenario/faults';
import { simulate, type Verdict } from './simulate';

const QUICK_SEEDS = 60;

const failures = (verdicts: Verdict[]) =>
  verdicts.flatMap(({ seed, violations }) => violations.map((line) => `npm run soak -- --seed ${seed}: ${line}`));

test('the promises hold under every kind of fault', async () => {
  const verdicts: Verdict[] = [];
  for (let seed = 1; seed <= QUICK_SEEDS; seed++) verdicts.push(await simulate(seed));
  expect(failures(verdicts)).toEqual([]);

  const happened = new Set(verdicts.flatMap(({ counters }) => Object.keys(counters)));
  const wanted = [
    ...Object.keys(FAULTS).map((fault) => `fault: ${fault}`),
    ...['new', 'update', 'status', 'escalation', 'summary', 'digest', 'silence'].map((kind) => `sent: ${kind}`),
    ...['single event', 'first-seen', 'event_count', 'temporal_ordered', 'chained'].map((kind) => `matches: ${kind}`),
    ...['spike', 'expect', 'boolean', 'during certain hours', 'edited correlation'].map((kind) => `matches: ${kind}`),
    ...['events shown late', 'identical twins', 'outages of days', 'switches from v2 to v3', 'gaps reported'],
    ...['events quarantined, then redriven', 'deliveries silenced', 'deliveries visibly failed', 'deliveries timed'],
    ...['two collectors at once', 'two notifiers at once', 'repeats after an unknown outcome'],
    ...['events timed while something stays broken', 'clocks wrong all the time', 'clocks wrong for one poll'],
    ...[
      'alerts kept apart by their routes',
      'parts that needed no message of their own',
      'parts closed with their correlation',
      'alerts listed by their incident',
    ],
    ...Object.entries(LASTING).map(([part, { ways }]) => `lasting fault: ${part}, ${ways[0]}`),
  ];
  expect(wanted.filter((what) => !happened.has(what))).toEqual([]);
}, 300_000);

test('after an edit, a backfill or a switch of API, the install raises what a backtest does', async () => {
  const verdicts: Verdict[] = [];
  for (let seed = 1; seed <= QUICK_SEEDS / 3; seed++) verdicts.push(await simulateChanges(seed));
  expect(failures(verdicts)).toEqual([]);

  const happened = new Set(verdicts.flatMap(({ counters }) => Object.keys(counters)));
  const wanted = [
    ...['backfills', 'backfills cut short', 'backfills through both APIs'],
    ...['a filter', 'one more exception', 'finer groups', 'one more rule'].map((name) => `edits: ${name}`),
    ...['expect', 'spike', 'first_seen', 'boolean', 'count'].map((name) => `after a change, matches owed: ${name}`),
  ];
  expect(wanted.filter((what) => !happened.has(what))).toEqual([]);
}, 120_000);

test('a seed runs the same way again, and the same way on DynamoDB', async () => {
  const server = await startDynalite();
  try {
    for (const seed of [1, 2]) {
      const onDynamo = await simulate(seed, { table: await server.newTable() });
      expect(failures([onDynamo])).toEqual([]);
      expect(onDynamo.counters).toEqual((await simulate(seed)).counters);
    }
  } finally {
    await server.close();
  }
});
