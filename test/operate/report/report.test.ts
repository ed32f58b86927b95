import { existsSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseConfig } from '../../../src/config/load';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import { ACCESS_KINDS, changesAccess } from '../../../src/model/access';
import { Directory } from '../../../src/operate/archive/person';
import { acknowledge, resolve } from '../../../src/operate/on-call';
import { barChart } from '../../../src/operate/report/charts';
import { EvidenceFolder } from '../../../src/operate/report/evidence-folder';
import { Review } from '../../../src/operate/report/review';
import { addSilence, removeSilence } from '../../../src/operate/silences';
import { withCollectorLease } from '../../../src/pipeline/collect/exclusive';
import { loadRules } from '../../../src/rules/load';
import { anEntry } from '../../support/archive';
import { aFolder } from '../../support/cli';
import { problem } from '../../support/devin/reply';
import { anEvent, T0 } from '../../support/events';
import { person, serviceUser, startEvidence, textOf } from './rig';

const HOW = 'How well the period was watched';

test('a period that was all monitored on time has no warning', async () => {
  const { pipeline, after, report } = await startEvidence();
  pipeline.happen('delete_org');
  for (let each = 0; each < 3; each++) await after(5 * MINUTE);
  const page = await report(T0);
  expect(page).toMatchObject({ top: '', headline: { 'Monitored on time': '100%', Alerts: '1' } });
  expect(page.text).not.toMatch(/not monitored|not recorded|not read|\blate\b/i);
});

test('backfilled time is called not monitored, and is given no count of alerts', async () => {
  const { pipeline, backfill, report } = await startEvidence();
  pipeline.happen('revoke_all_enterprise_api_keys', { at: T0 - 10 * DAY });
  await backfill(T0 - 90 * DAY);
  const { top, headline, text } = await report(T0 - 90 * DAY);
  expect(top).toMatch(/Not monitored: 100% of this period \(90 days/);
  expect(headline).toEqual({ 'Monitored on time': '0%', Events: '1', Alerts: 'No rule ran' });
  expect(text).not.toContain('No alert');
});

test("an outage of Devin's is listed, with how late its alert was sent", async () => {
  const { pipeline, after, report } = await startEvidence();
  await after(5 * MINUTE);
  pipeline.happen('delete_org', { at: pipeline.clock.now() + 2 * HOUR });
  await after(DAY, { devinIsDown: true });
  await after(T0 + 5 * MINUTE + 2 * DAY - pipeline.clock.now());
  const page = await report(T0);
  expect(page.top).toMatch(/Monitored late: 99.5% .* from 2026-03-02 12:05 to 2026-03-04 11:55/);
  expect(page.top).toMatch(
    /1 alert was sent over 10 minutes after the event. The longest delay was (46 hours|1 day 22 hours)/,
  );
  expect(page.table(HOW, 1)).toMatchObject([{ State: 'Monitored late' }]);
  expect(page.csv('alerts')).toMatchObject([{ delivery: 'sent', seconds_to_message: String(46 * 3600) }]);
});

test('a gap is not read while it lasts, and monitored late once it is filled', async () => {
  const { pipeline, poll, after, report } = await startEvidence();
  const broken = (T0 + MINUTE) / SECOND;
  const asked = (url: URL, bound: string) => Number(url.searchParams.get(bound));
  pipeline.devin.intercept = (url) =>
    asked(url, 'time_after') <= broken && broken <= asked(url, 'time_before') ? problem(500) : undefined;
  for (let each = 0; each < 4; each++) {
    pipeline.clock.advance(5 * MINUTE);
    await poll();
  }
  expect((await report(T0, T0 + 10 * MINUTE)).top).toContain('Not read');
  for (let each = 0; each < 8; each++) await after(9 * MINUTE);
  const { coverage } = (await report(T0, T0 + 10 * MINUTE)).gathered;
  expect(coverage.unread).toEqual([]);
  expect(coverage.late.some(({ from, to }) => from <= broken * SECOND && to > broken * SECOND)).toBe(true);
});

test('what an earlier release read, before an upgrade or during a rollback, is never called on time', async () => {
  const { pipeline, after, report } = await startEvidence();
  // Such a release moves the cursor, and leaves our record as it finds it.
  const asEarlierRelease = async (ms: number) => {
    const { monitoring } = (await pipeline.store.collector.peek())!;
    await after(ms);
    await withCollectorLease(pipeline, 'v3', async (_, state) => void Object.assign(state, { monitoring }));
  };
  await withCollectorLease(pipeline, 'v3', async (_, state) => void delete state.monitoring);
  await asEarlierRelease(5 * MINUTE);
  expect((await report(T0)).headline['Monitored on time']).toBe('Not recorded');
  await after(5 * MINUTE);
  await asEarlierRelease(5 * MINUTE);
  await after(5 * MINUTE);
  const { gathered, top } = await report(T0);
  const minutes = (ranges) => ranges.map(({ from, to }) => [(from - T0) / MINUTE, (to - T0) / MINUTE].join('-'));
  expect([minutes(gathered.coverage.unrecorded), minutes(gathered.coverage.onTime)]).toEqual([
    ['0-5', '10-15'],
    ['5-10', '15-20'],
  ]);
  expect(top).toContain('Not recorded: 50%');
});

test("hourly polls keep the collector's state small, and lose no late stretch", async () => {
  const { pipeline, after, report } = await startEvidence();
  for (let each = 0; each < 20; each++) await after(HOUR);
  expect((await pipeline.store.collector.peek())!.monitoring!.late.length).toBeLessThanOrEqual(5);
  expect((await report(T0)).table(HOW, 1)).toHaveLength(20);
});

test("a moment between a backfill's end and the first poll is no hole", async () => {
  const { pipeline, after, report } = await startEvidence();
  await pipeline.store.jobs.put('backfilled', [{ from: T0 - HOUR, to: T0 - 400 }]);
  await after(MINUTE);
  expect((await report(T0 - HOUR)).text).not.toMatch(/not read/i);
});

test('alerts that a silence or record-only mode held back do not look ignored, and expired ones are spoken of', async () => {
  const { pipeline, after, report } = await startEvidence();
  await addSilence(pipeline, { org_id: ['org-1'] }, { forMs: 7 * MINUTE, author: 'ada', reason: 'migration' });
  pipeline.happen('delete_org');
  await after(8 * MINUTE - 2 * MINUTE);
  await after(2 * MINUTE);
  pipeline.reconfigure({ rules: { recordOnly: ['member_removed'] } });
  pipeline.happen('delete_member');
  await after(MINUTE);
  await after(MINUTE);
  const page = await report(T0);
  expect(page.top).toMatch(
    /silence, for 7 minutes.* 1 alert was silenced.*"Member removed".* 1 alert was only recorded/,
  );
  expect(page.headline).toMatchObject({ Alerts: '2', 'Awaiting an answer': '0' });
  expect(page.table('High and critical')[0].Outcome).toContain('Silenced: nobody was told');
  expect(page.text).toContain('ada: migration');

  pipeline.clock.advance(31 * DAY);
  expect((await report(T0, T0 + 10 * MINUTE, { alertDays: 30 })).top).toContain('kept for 30 days');
});

test('an alert that waits for its turn has not failed, until it is overdue or refused', async () => {
  const { pipeline, poll, report } = await startEvidence();
  pipeline.happen('delete_org');
  pipeline.clock.advance(MINUTE);
  await poll();
  const fate = async () => {
    const { csv, top } = await report(T0, T0 + MINUTE);
    return [csv('alerts')[0].delivery, top.includes('did not reach')];
  };
  expect(await fate()).toEqual(['waiting to be sent', false]);
  pipeline.clock.advance(HOUR);
  expect(await fate()).toEqual(['not delivered', true]);
  pipeline.refuse = () => ({ sent: false, error: 'no_service', permanent: true });
  await pipeline.send();
  expect(await fate()).toEqual(['not delivered', true]);
});

test('every change to access is in the evidence, edits included, and no mere use', () => {
  const changes = (action: string) => changesAccess(anEvent({ action }));
  const grants = Object.values(ACCESS_KINDS).flatMap(({ actions }) => Object.values(actions).flat());
  const edits = `update_gitlab_integration mcp_server_credential_set update_audit_log_export mcp_server_update update_role
    reconnect_azure_devops_integration rotate_tracker_connection_token update_pat_policy update_federated_identity_provider
    regenerate_gateway_token update_git_permission approve_join_request purge_provider_sync_human_access update_jira_integration`;
  const uses = `login create_session send_message view_org_api_key exchange_federated_token create_join_request
    mcp_server_connect_secrets_resolved create_mcp_validation_session add_billing_tag_member permission_response update_playbook`;
  expect([...grants, ...edits.split(/\s+/)].filter((action) => !changes(action))).toEqual([]);
  expect(uses.split(/\s+/).filter(changes)).toEqual([]);
});

test('a large alert counts in each organization, and two service users of one name stay two', async () => {
  const { pipeline, after, report } = await startEvidence({ config: { orgs: { pay: 'Payments', web: 'Web' } } });
  for (let n = 0; n < 25; n++)
    pipeline.happen('delete_member', { at: T0 + n * SECOND, org_id: n < 20 ? 'pay' : 'web' });
  for (const id of ['su-1', 'su-1', 'su-2']) pipeline.happen('login', { ...serviceUser(id, 'ci-bot'), org_id: 'pay' });
  await after(MINUTE);
  const page = await report(T0);
  expect(page.table('By organization')).toContainEqual({
    Organization: 'Web',
    Events: '5',
    Alerts: '2',
    'High or critical': '1',
  });
  expect(page.csv('alerts').map(({ org_ids }) => org_ids)).toEqual(['pay, web', 'pay, web']);
  expect(page.table('Most active').map(Object.values)).toEqual([
    ['ada@example.com', '25'],
    ['ci-bot (su-1)', '2'],
    ['ci-bot (su-2)', '1'],
  ]);
  const ofPart = await report(T0 + 22 * SECOND);
  expect(ofPart.table('Alerts by rule').map(({ Matches }) => Matches)).toEqual(['3', '3']);
});

test("the files have a byte order mark, each AWS caller, and what a rule's past versions said", async () => {
  const { pipeline, after, report } = await startEvidence();
  const pack = pipeline.rules;
  const names = Array.from({ length: 30 }, (_, n) => `directory-sync-${n}`);
  const filter = {
    ...{ title: 'Sync', logsource: { product: 'devin' } },
    filter: { rules: ['member_removed'], sync: { service_user_name: names }, condition: 'not sync' },
  };
  pipeline.rules = loadRules(parseConfig({ rules: { paths: [aFolder({ 'f.yml': JSON.stringify(filter) })] } })).rules;
  pipeline.happen('delete_member');
  await after(MINUTE);
  pipeline.rules = pack;
  pipeline.happen('login', person('bob'));
  await after(MINUTE);
  const [{ id }] = await pipeline.alerts();
  const as = (name: string) => ({ ...pipeline, caller: `arn:aws:sts::123456789012:assumed-role/responder/${name}` });
  await acknowledge(as('eve'), id, 'ciso@example.com', 'geprüft');
  await resolve(as('bob'), id, 'bob');
  const silence = await addSilence(
    as('eve'),
    { rule: ['x'] },
    { forMs: HOUR, author: 'ciso@example.com', reason: 'r' },
  );
  await removeSilence(as('bob'), silence.id, 'bob');
  await after(MINUTE);

  const { csv, file } = await report(T0);
  for (const name of ['alerts', 'silences', 'rules', 'access-changes', 'inventory'])
    expect([...file(name).subarray(0, 3)]).toEqual([0xef, 0xbb, 0xbf]);
  const [eve, bob] = [as('eve').caller, as('bob').caller];
  expect(csv('alerts')).toMatchObject([
    {
      acknowledged_by: 'ciso@example.com',
      acknowledged_by_caller: eve,
      resolved_by_caller: bob,
      notes: 'ciso@example.com: geprüft',
    },
  ]);
  expect(csv('silences')).toMatchObject([{ author_caller: eve, removed_by_caller: bob }]);
  expect(csv('rules').filter(({ rule }) => rule === 'member_removed')).toMatchObject([
    { began: 'first recorded', filters: '' },
    {
      ended: 'changed',
      matches: expect.stringContaining("'delete_member'"),
      filters: expect.stringMatching(/^Sync.*not .*'directory-sync-29'/),
    },
    { began: 'changed', filters: '' },
  ]);
});

test('--out may not be a file of the evidence, by any path, and its refusal leaves the folder whole', async () => {
  const folder = aFolder({ 'ev/SHA256SUMS': '', 'ev/rules.csv': '' });
  symlinkSync(join(folder, 'ev'), join(folder, 'link'));
  symlinkSync(join(folder, 'ev/rules.csv'), join(folder, 'page.html'));
  writeFileSync(join(folder, 'other.html'), '');
  const open = (out: string) => EvidenceFolder.open(join(folder, 'ev'), `${folder}/${out}`);
  for (const out of ['ev/alerts.csv', 'ev/../ev/Alerts.csv', 'link/report.html', 'page.html', 'ev/SHA256SUMS'])
    await expect(open(out)).rejects.toThrow('part of the evidence');
  expect(existsSync(join(folder, 'ev/SHA256SUMS'))).toBe(true);
  for (const out of ['ev/copy.html', 'other.html', 'alerts.csv']) await open(out);
});

describe('charts', () => {
  test.each([
    [MINUTE, HOUR],
    [7 * DAY, 6 * HOUR],
    [90 * DAY, DAY],
    [400 * DAY, 7 * DAY],
  ])('a period of %i ms has bars of %i ms, from its first event to its last', (lengthMs, barMs) => {
    const review = new Review({ from: T0 + 1, to: T0 + 1 + lengthMs }, new Directory());
    for (const at of [T0 + 1, T0 + lengthMs]) review.addEvent(anEntry({ at }));
    expect(review.barMs).toBe(barMs);
    expect(review.bars.reduce((sum, { events }) => sum + events, 0)).toBe(2);
    expect([review.bars[0].events, review.bars.at(-1)!.events]).not.toContain(0);
  });

  test("a year's ticks name their very day, and its short last bar is narrow, pale and explained", () => {
    const from = Date.parse('2026-01-01');
    const review = new Review({ from, to: from + 365 * DAY }, new Directory());
    for (let day = 0; day < 365; day++) review.addEvent(anEntry({ at: from + day * DAY }));
    const { text } = barChart(review, 'event', 100, { ranges: [], because: '' });
    const ticks = [...text.matchAll(/<text x="([\d.]+)%"[^>]*>(.*?)<\/text>/g)];
    expect(ticks.length).toBeGreaterThan(3);
    for (const [, x, label] of ticks)
      expect(Date.parse(`${label.replace('’', '20')} UTC`)).toBe(from + Math.round(3.65 * Number(x)) * DAY);
    expect([...text.matchAll(/class="short"[^>]*width="([\d.]+)%/g)].map(([, width]) => width)).toEqual(['0.22']);
    expect(textOf(text)).toContain('covers less time');
  });
});
