// What the detector keeps for later: the index of credentials, and the history of its rules.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { StoreError } from '../../../src/adapters/store/table';
import { DAY, HOUR, MINUTE } from '../../../src/lib/time';
import { termsOf, versionOf } from '../../../src/model/rule-history';
import { RuleStats } from '../../../src/model/rule-stats';
import { acknowledge, resolve } from '../../../src/operate/on-call';
import { startArchiving } from '../../support/archiving';
import { type Pipeline, rulesFrom, SLACK, startPipeline } from '../../support/pipeline';

const BOT = { service_user_id: 'su-1', service_user_name: 'bot' };
const BY_BOB = { user_id: 'user_2', user_email: 'bob@example.com' };

const removeAda = (pipeline: Pipeline) =>
  pipeline.happen('delete_member', { ...BY_BOB, data: { target_user_id: 'user_1' } });
const makeKey = (pipeline: Pipeline, api_key_id: string, fields = {}) =>
  pipeline.happen('create_service_user_api_key', { data: { ...BOT, api_key_id }, ...fields });
/** A removal that leaves a credential is told as a part of that rule's alert. */
const removalMessages = (pipeline: Pipeline) =>
  pipeline.messages.filter(({ alert }) => /^(member_removed|credential_left_behind)$/.test(alert?.rule.name)) as any[];

test("a removal's first message names what was made 200 days before, and not what was revoked", async () => {
  const { pipeline, backfill } = await startArchiving();
  const at = pipeline.clock.now() - 200 * DAY;
  pipeline.happen('create_service_user', { at, data: BOT });
  for (const id of ['kept', 'revoked']) makeKey(pipeline, id, { at: at + HOUR });
  // The revocation is indexed first, by the live pipeline.
  pipeline.happen('revoke_service_user_api_key', { ...BY_BOB, data: { api_key_id: 'revoked' } });
  await pipeline.runFor(MINUTE);
  await backfill(at - DAY);

  removeAda(pipeline);
  await pipeline.runFor(MINUTE);
  expect(removalMessages(pipeline).map(({ details }) => details.leftBehind)).toEqual([
    [
      'ada@example.com: service user bot (su-1), made on 2025-08-14.',
      'ada@example.com: API key kept for bot (su-1), made on 2025-08-14.',
    ],
  ]);
});

test('a token made in the same page counts, and a second removal adds its own lines', async () => {
  const pipeline = await startPipeline();
  await pipeline.poll();
  pipeline.happen('create_pat', { data: { pat_id: 'k1' } });
  pipeline.happen('create_pat', { data: { pat_id: 'k2' }, user_id: 'user_3', user_email: 'eve@example.com' });
  removeAda(pipeline);
  await pipeline.runFor(MINUTE);
  pipeline.happen('delete_member', { ...BY_BOB, data: { member: { id: 'user_3' } } });
  await pipeline.runFor(6 * MINUTE);
  const [ada, eve] = [/^ada@.* k1,/, /^eve@.* k2,/].map((line) => expect.stringMatching(line));
  expect(removalMessages(pipeline).map(({ details }) => details.leftBehind)).toEqual([[ada], [ada, eve]]);
});

test.each([
  ['fails', () => Promise.reject(new StoreError('throttled'))],
  ['never answers', () => new Promise(() => {})],
])('when the index %s, the removal alerts all the same and says so', async (_, trouble) => {
  const pipeline = await startPipeline();
  const query = pipeline.table.query.bind(pipeline.table);
  pipeline.table.query = async function* (asked) {
    if (asked.partition.startsWith('credentials#')) await trouble();
    yield* query(asked);
  };
  await pipeline.poll();
  removeAda(pipeline);
  await pipeline.runFor(MINUTE);
  expect(removalMessages(pipeline)).toMatchObject([
    { details: { leftBehind: [expect.stringMatching(/^Could not check user_1/)] } },
  ]);
});

test('a write to the index that fails holds up no alert, and is made again', async () => {
  const pipeline = await startPipeline();
  const putMany = pipeline.table.putMany.bind(pipeline.table);
  pipeline.table.putMany = (items) =>
    items.some(({ pk }) => pk.startsWith('credentials#')) ? Promise.reject(new StoreError('down')) : putMany(items);
  await pipeline.poll();
  makeKey(pipeline, 'k1');
  await pipeline.runFor(MINUTE);
  expect(pipeline.messages.map(({ alert }) => alert?.rule.name)).toContain('api_key_created');

  pipeline.table.putMany = putMany;
  await pipeline.runFor(2 * MINUTE);
  removeAda(pipeline);
  await pipeline.runFor(MINUTE);
  expect(removalMessages(pipeline)[0].details.leftBehind).toEqual([expect.stringContaining('k1')]);
});

test('the index and the history open as this release stored them', async () => {
  const pipeline = await startPipeline();
  await pipeline.table.putMany(JSON.parse(readFileSync(join(__dirname, 'stored-items.json'), 'utf8')));
  await pipeline.poll();
  removeAda(pipeline);
  await pipeline.runFor(MINUTE);
  expect(removalMessages(pipeline)[0].details.leftBehind).toEqual([expect.stringContaining('API key kept for bot')]);
  expect(termsOf(await pipeline.store.ruleHistory.all())[0]).toMatchObject({ name: 'retired', ended: 'removed' });
});

test('the history of rules gains only what changed, and when', async () => {
  const pipeline = await startPipeline();
  const named = (name: string) => pipeline.rules.find((rule) => rule.name === name)!;
  const [removed, deleted, viewed] = ['member_removed', 'org_deleted', 'api_key_viewed'].map(named);
  const start = pipeline.clock.now();
  for (const rules of [
    [removed, deleted],
    [deleted, removed],
    [{ ...removed, level: 'high' as const }, viewed],
    [removed, viewed],
  ]) {
    pipeline.rules = rules;
    await pipeline.detect({ events: [] });
    pipeline.clock.advance(DAY);
  }
  const day = (at?: number) => at && (at - start) / DAY;
  const terms = termsOf(await pipeline.store.ruleHistory.all());
  expect(terms.map((term) => [term.name, term.level, day(term.from), term.began, day(term.to), term.ended])).toEqual([
    ['member_removed', 'medium', 0, 'first recorded', 2, 'changed'],
    ['org_deleted', 'high', 0, 'first recorded', 2, 'removed'],
    ['member_removed', 'high', 2, 'changed', 3, 'changed'],
    ['api_key_viewed', 'medium', 2, 'added', undefined, undefined],
    ['member_removed', 'medium', 3, 'changed', undefined, undefined],
  ]);
});

test('a rule is on record as record-only, however the config spells its name', () => {
  const rule = rulesFrom().find(({ name }) => name === 'member_removed')!;
  const modeWith = (name: string) => versionOf(rule, { rules: { recordOnly: [name] } }).mode;
  expect(['Member_Removed', rule.id.toUpperCase(), 'other'].map(modeWith)).toEqual([
    'record-only',
    'record-only',
    'alerts',
  ]);
});

test("a rule's figures count pages that were sent, verdicts, and who is behind the false positives", async () => {
  const pipeline = await startPipeline({
    config: {
      destinations: { slack: SLACK, oncall: { type: 'email', to: ['oncall@example.com'] } },
      routes: [
        { minLevel: 'medium', to: ['slack'] },
        { minLevel: 'high', to: ['oncall'] },
      ],
    },
  });
  await pipeline.poll();
  for (const name of ['sync', 'sync', 'bob']) {
    pipeline.happen('delete_member', { user_email: `${name}@example.com` });
    await pipeline.runFor(MINUTE);
    const { id } = (await pipeline.alerts('member_removed')).at(-1)!;
    pipeline.clock.advance(name === 'bob' ? HOUR : 2 * MINUTE);
    await acknowledge(pipeline, id, 'ada');
    await resolve(pipeline, id, 'ada', undefined, name === 'bob' ? 'benign' : 'false-positive');
  }
  pipeline.happen('delete_org');
  for (let each = 0; each < 5; each++) pipeline.happen('create_secret', { user_email: `${each}@example.com` });
  await pipeline.runFor(MINUTE);

  const stats = new RuleStats((name) => name === 'oncall');
  for (const stored of await pipeline.stored()) stats.add(stored);
  expect(stats.list()).toMatchObject([
    { rule: 'secret_changed', alerts: 5, pages: 0, median_seconds_to_acknowledge: null },
    {
      rule: 'member_removed',
      ...{ alerts: 3, pages: 0, acknowledged: 3, median_seconds_to_acknowledge: 120 },
      verdicts: { 'true-positive': 0, 'false-positive': 2, benign: 1 },
      false_positive_actors: [{ actor: 'sync@example.com', alerts: 2 }],
    },
    { rule: 'org_deleted', alerts: 1, pages: 1 },
  ]);
  // The low alerts are more, and reach nobody.
  expect(stats.noisiest()).toBe('Noisiest rule: Member removed (member_removed), with 3 alerts, 2 false positives.');
});
