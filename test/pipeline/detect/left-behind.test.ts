// The built-in rule for a removal that leaves a credential.
import fc from 'fast-check';
import { parseConfig } from '../../../src/config/load';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import type { LogEntry } from '../../../src/model/event';
import { createNormalizer } from '../../../src/model/normalize';
import { Backtest } from '../../../src/operate/backtest';
import { OfflineDetector } from '../../../src/pipeline/detect/offline';
import { loadRules } from '../../../src/rules/load';
import { readAll } from '../../support/archive';
import { startArchiving } from '../../support/archiving';
import { aFolder } from '../../support/cli';
import { v3Record } from '../../support/devin/v3';
import { anEvent, T0 } from '../../support/events';
import { MemoryTable } from '../../support/memory-table';
import { Store } from '../../../src/adapters/store/store';
import { type Pipeline, rulesFrom, SLACK, startPipeline } from '../../support/pipeline';

const RULE = 'credential_left_behind';
const SYNC = { user_id: null, user_email: null, service_user_id: 'su-sync', service_user_name: 'directory-sync' };
const NOBODY = { user_id: null, user_email: null };
const config = {
  destinations: { slack: SLACK, oncall: { type: 'email', to: ['oncall@example.com'] } },
  routes: [
    { minLevel: 'medium', to: ['slack'] },
    { minLevel: 'high', to: ['oncall'] },
  ],
};

const withSyncFiltered = (keepCorrelations: boolean) => {
  const filter = {
    title: 'The directory sync removes leavers',
    logsource: { product: 'devin' },
    filter: { rules: ['member_removed'], sync: { service_user_name: 'directory-sync' }, condition: 'not sync' },
    alert: { 'keep-correlations': keepCorrelations },
  };
  return loadRules(parseConfig({ rules: { paths: [aFolder({ 'sync.yml': JSON.stringify(filter) })] } })).rules;
};

function offboard(pipeline: Pipeline, target_user_id: string) {
  pipeline.happen('delete_scim_user', { ...NOBODY, data: { target_user_id } });
  pipeline.happen('delete_member', { ...SYNC, data: { target_user_id } });
}

test.each([
  ['no filter', () => rulesFrom()],
  ["the manual's filter for the sync", () => withSyncFiltered(true)],
  ['that filter, hiding from correlations too', () => withSyncFiltered(false)],
])('with %s, a leaver with a backfilled token is one chat message and no page', async (_, rules) => {
  const { pipeline, backfill } = await startArchiving({ config, rules: rules() });
  pipeline.happen('create_pat', { at: T0 - 200 * DAY, data: { pat_id: 'pat-laptop' } });
  for (const action of ['delete_scim_user', 'delete_member'])
    pipeline.happen(action, { ...SYNC, at: T0 - 7 * DAY, data: { target_user_id: 'an earlier leaver' } });
  await backfill(T0 - 201 * DAY);
  offboard(pipeline, 'user_1');
  await pipeline.runFor(20 * MINUTE, 5 * MINUTE);
  expect(pipeline.messages).toMatchObject([
    { to: 'slack', alert: { rule: { name: RULE } }, details: { leftBehind: [expect.stringContaining('pat-laptop')] } },
  ]);
});

test('a key of the last week, which an older rule also alerts on, is still one message for each removal', async () => {
  const pipeline = await startPipeline({ config, rules: withSyncFiltered(true) });
  await pipeline.poll();
  const keys = ['ada', 'bob'].map((name) =>
    pipeline.happen('create_service_api_key', { user_id: name, user_email: `${name}@example.com` }),
  );
  await pipeline.runFor(2 * HOUR, HOUR);
  pipeline.messages.length = 0;
  for (const { user_id } of keys) {
    offboard(pipeline, user_id!);
    await pipeline.runFor(20 * MINUTE, 5 * MINUTE);
  }
  const older = (await pipeline.alerts('key_created_then_member_removed')).map(({ id }) => id);
  expect(older).toHaveLength(2);
  expect(pipeline.messages.map(({ alert }) => alert.rule.name)).toEqual([RULE, RULE]);
  expect((await pipeline.alerts(RULE))[0].related).toEqual(expect.arrayContaining(older));

  const scan = new OfflineDetector(pipeline.rules);
  for (const event of pipeline.devin.events) scan.add(createNormalizer()(v3Record(event)) as LogEntry);
  expect(scan.finish().find(({ rule }) => rule.name === RULE)!.related).toEqual(expect.arrayContaining(older));
});

test('a backtest knows of a key that is older than all that it reads, as the install does', async () => {
  const { pipeline, bucket, backfill, poll } = await startArchiving({ config });
  pipeline.happen('create_pat', { at: T0 - 200 * DAY, data: { pat_id: 'pat-laptop' } });
  await backfill(T0 - 201 * DAY);
  offboard(pipeline, 'user_1');
  pipeline.clock.advance(MINUTE);
  await poll();
  const backtest = new Backtest(pipeline, { since: T0 - DAY, learnSince: T0 - 90 * DAY });
  for (const entry of (await readAll(bucket)).entries) backtest.add(entry);
  await backtest.recall(pipeline.store);
  const [{ id, count }] = await pipeline.alerts(RULE);
  expect(backtest.finish().alerts).toContainEqual(
    expect.objectContaining({ alert: expect.objectContaining({ id, count }) }),
  );
});

test('a sync that removes 2,000 people, of whom 100 leave a token, is one such alert', async () => {
  const pipeline = await startPipeline({ config, rules: withSyncFiltered(true) });
  await pipeline.poll();
  for (let n = 0; n < 100; n++)
    pipeline.happen('create_pat', { user_id: `u${n * 20}`, user_email: `${n}@example.com` });
  await pipeline.runFor(2 * HOUR, HOUR);
  pipeline.messages.length = 0;
  for (let n = 0; n < 2000; n++) pipeline.happen('delete_scim_user', { ...SYNC, data: { target_user_id: `u${n}` } });
  await pipeline.runFor(10 * MINUTE, 5 * MINUTE);
  expect(await pipeline.alerts(RULE)).toMatchObject([
    { count: 100, summary: expect.stringMatching(/^directory-sync removed (u\d+, ){3}u\d+ and others, who left/) },
  ]);
  expect(pipeline.messages.filter(({ alert }) => alert?.rule.name === RULE)).toHaveLength(1);
  expect(pipeline.to('slack').length).toBeLessThanOrEqual(2);
});

test('a token that is revoked just after the removal is listed as that', async () => {
  const pipeline = await startPipeline({ config });
  await pipeline.poll();
  pipeline.happen('create_pat', { data: { pat_id: 'p1' } });
  pipeline.happen('delete_scim_user', { ...SYNC, at: T0 + SECOND, data: { target_user_id: 'user_1' } });
  pipeline.happen('policy_revoke_pat', { ...SYNC, at: T0 + 2 * SECOND, data: { pat_id: 'p1' } });
  await pipeline.runFor(MINUTE);
  const { details } = (await pipeline.stored()).find(({ alert }) => alert.rule.name === RULE)!;
  expect(details.leftBehind).toEqual([expect.stringMatching(/p1, made on .* Undone on .* directory-sync revoked/)]);
});

test('live, in any pages that come oldest or newest first, it matches what a scan and a naive reading do', async () => {
  const rules = rulesFrom().filter(({ name }) => [RULE, 'leaver_had_credential'].includes(name));
  const pipeline = await startPipeline({ rules });
  const step = fc.record({ action: fc.constantFrom('create_pat', 'revoke_pat', 'delete_scim_user'), who: fc.nat(2) });
  const logs = fc.tuple(fc.array(step, { minLength: 4, maxLength: 14 }), fc.integer({ min: 1, max: 4 }), fc.boolean());
  let found = 0;
  for (const [steps, pageSize, newestFirst] of fc.sample(logs, { seed: 1, numRuns: 60 })) {
    const held: string[][] = [[], [], []];
    const expected: string[] = [];
    const events = steps.map(({ action, who }, n) => {
      const common = { action, at: T0 + n * MINUTE, audit_log_id: `e${n}` };
      if (action === 'revoke_pat') return anEvent({ ...common, pat_id: held[who].pop() ?? 'other', user_id: 'admin' });
      if (action === 'create_pat') {
        held[who].push(`p${n}`);
        return anEvent({ ...common, pat_id: `p${n}`, user_id: `u${who}`, actor: `${who}@example.com` });
      }
      if (held[who].length > 0) expected.push(`e${n}`);
      return anEvent({ ...common, target_user_id: `u${who}` });
    });
    const idsOf = (alerts) => alerts.flatMap(({ events }) => events.map(({ audit_log_id }) => audit_log_id)).sort();
    const arriving = newestFirst ? events.toReversed() : events;

    const scan = new OfflineDetector(rules);
    for (const event of arriving) scan.add({ event, at: Date.parse(event.created_at) });
    expect(idsOf(scan.finish())).toEqual(expected.sort());

    pipeline.store = new Store({ table: new MemoryTable(), clock: pipeline.clock, retentionDays: 400 });
    for (let from = 0; from < events.length; from += pageSize)
      for (let tries = 0; tries < 2; tries++) await pipeline.detect({ events: arriving.slice(from, from + pageSize) });
    const live = [];
    for await (const { alert } of pipeline.store.alerts.list()) live.push(alert);
    expect(idsOf(live)).toEqual(expected);
    found += expected.length;
  }
  expect(found).toBeGreaterThan(20);
});
