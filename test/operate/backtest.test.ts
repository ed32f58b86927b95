import { readArchive } from '../../src/adapters/archive/read';
import { parseConfig } from '../../src/config/load';
import { toArray } from '../../src/lib/lists';
import { DAY, HOUR, MINUTE } from '../../src/lib/time';
import { Backtest } from '../../src/operate/backtest';
import { ordinaryActivity } from '../../src/operate/demo/company';
import { startArchiving } from '../support/archiving';
import { attackEvents, ATTACKS } from '../support/devin/attacks';
import { anEvent, T0 } from '../support/events';
import { rulesFrom, SLACK } from '../support/pipeline';

const config = {
  destinations: { slack: SLACK, oncall: { type: 'email', to: ['oncall@example.com'] } },
  routes: [
    { minLevel: 'medium', to: ['slack'], escalate: [{ after: '10m', to: ['oncall'] }] },
    { minLevel: 'high', to: ['oncall'] },
  ],
};

async function backtest({ pipeline, bucket }: Awaited<ReturnType<typeof startArchiving>>, since: number) {
  const test = new Backtest(pipeline, { since, learnSince: T0 });
  for await (const batch of readArchive(bucket, { since: test.startAt, onDamage: () => {} }))
    batch.forEach((entry) => test.add(entry));
  return test.finish();
}

test('the rules in force find the matches that the live pipeline found, from whatever day', async () => {
  const run = await startArchiving({ config });
  const { devin, clock, store, stored } = run.pipeline;
  for (const event of ordinaryActivity({ users: 5, from: T0, to: T0 + 20 * DAY })) devin.add(event);
  Object.keys(ATTACKS).forEach((name, index) =>
    attackEvents(name as keyof typeof ATTACKS, T0 + 16 * DAY + index * 3 * HOUR).forEach((event) => devin.add(event)),
  );
  while (clock.now() < T0 + 25 * DAY) {
    clock.advance(11 * HOUR);
    await run.poll();
  }
  const live: { key: string; firedAt: number }[] = [];
  for (const each of await stored()) {
    for (const { id, firedAt } of await toArray(store.matches.of(each)))
      live.push({ key: `${each.alert.rule.name} ${id}`, firedAt });
  }
  expect(live.map(({ key }) => key.split(' ')[0])).toEqual(
    expect.arrayContaining(['member_removed', 'mass_member_removal', 'first_seen_action']),
  );

  for (const since of [T0, T0 + 16 * DAY, T0 + 16 * DAY + 6 * HOUR + MINUTE]) {
    const { alerts } = await backtest(run, since);
    const found = alerts.flatMap(({ matches }) =>
      matches.map(({ rule, event }) => `${rule.name} ${event.audit_log_id}`),
    );
    expect(found.sort()).toEqual(live.flatMap(({ key, firedAt }) => (firedAt >= since ? key : [])).sort());
  }
});

test('a rule is counted by day, actor and destination, and only what reaches on-call at once is a page', async () => {
  const run = await startArchiving({ config });
  const { happen, clock } = run.pipeline;
  for (const at of [T0, T0 + MINUTE, T0 + DAY]) happen('delete_member', { at });
  happen('delete_member', { user_email: 'bob@example.com' });
  happen('delete_org');
  clock.advance(2 * DAY);
  await run.poll();

  expect((await backtest(run, T0)).rules.slice(0, 3)).toMatchObject([
    { rule: { name: 'org_deleted' }, alerts: 1, pages: 1, sent_to: { slack: 1, oncall: 1 } },
    {
      rule: { name: 'member_removed' },
      matches: 4,
      alerts: 3,
      pages: 0,
      sent_to: { slack: 3 },
      by_day: { '2026-03-02': { alerts: 2, pages: 0 }, '2026-03-03': { alerts: 1, pages: 0 } },
      top_actors: [
        { actor: 'ada@example.com', alerts: 2 },
        { actor: 'bob@example.com', alerts: 1 },
      ],
    },
    { matches: 0 },
  ]);
});

test('a correlation sees the events just before the period, which raise nothing of their own', async () => {
  const run = await startArchiving({ config });
  for (let index = 0; index < 10; index++) run.pipeline.happen('delete_member', { at: T0 + index * MINUTE });
  run.pipeline.clock.advance(HOUR);
  await run.poll();
  expect((await backtest(run, T0 + 9 * MINUTE)).rules.slice(0, 2)).toMatchObject([
    { rule: { name: 'mass_member_removal' }, matches: 10 },
    { rule: { name: 'member_removed' }, matches: 1 },
  ]);
});

test('an absence counts up to the end of what was read, and never across a gap', () => {
  const rules = rulesFrom(
    '{ title: a, logsource: { product: devin }, detection: { s: { action: login }, condition: s }, alert: { expect: { every: 26h } } }',
  );
  const daysOfAlerts = (...whole: [number, number][]) => {
    const run = new Backtest({ rules, config: parseConfig({}).config }, { since: T0, learnSince: T0 });
    for (const at of [T0, T0 + 3 * DAY]) run.add({ at, event: anEvent({ action: 'login', at }) });
    const { alerts } = run.finish(whole.map(([from, to]) => ({ from: T0 + from * DAY, to: T0 + to * DAY })));
    return alerts.map(({ matches }) => (matches[0].at - T0) / DAY);
  };
  expect(daysOfAlerts()).toEqual([0]);
  expect(daysOfAlerts([0, 5])).toEqual([0, 3]);
  expect(daysOfAlerts([0, 0.5], [2.5, 5])).toEqual([3]);
});
