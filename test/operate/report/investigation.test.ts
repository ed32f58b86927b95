import { writeMany } from '../../../src/adapters/archive/write';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import { anEntry } from '../../support/archive';
import { T0 } from '../../support/events';
import { person, serviceUser, startEvidence } from './rig';

const BOT = { service_user_id: 'su-1', service_user_name: 'deploy-bot' };
const [carol, bob] = [person('carol'), person('bob')];

async function aLeaver() {
  const rig = await startEvidence({ config: { orgs: { 'org-1': 'Payments' } } });
  const happen = (ms: number, who: object, action: string, data = {}) =>
    rig.pipeline.happen(action, { at: T0 + ms, ...who, data });
  happen(-60 * DAY, carol, 'create_service_user', BOT);
  for (const api_key_id of ['key-kept', 'key-gone'])
    happen(-60 * DAY + MINUTE, carol, 'create_service_user_api_key', { ...BOT, api_key_id });
  happen(-30 * DAY, bob, 'revoke_service_user_api_key', { api_key_id: 'key-gone' });
  for (let day = 1; day <= 40; day++) happen(-day * DAY, carol, 'login');
  happen(SECOND, bob, 'delete_member', { target_user_id: 'user_carol' });
  happen(3 * MINUTE, serviceUser('su-1', 'deploy-bot'), 'create_session');
  happen(4 * MINUTE, carol, 'create_session', { session_id: 'devin-0123456789abcdef' });
  await rig.backfill(T0 - 61 * DAY);
  await rig.after(5 * MINUTE);
  return rig;
}

test("a leaver's finding says what was revoked and by whom, and who acted after the removal", async () => {
  const { finding, table, text, html } = await (await aLeaver()).investigate('carol@example.com');
  expect(finding).toContain('Since revoked or replaced: API key key-gone (by bob@example.com on 2026-01-31)');
  expect(finding).toContain('Still in force, as far as the log shows: service user deploy-bot and API key key-kept');
  expect(finding).toMatch(
    /bob@example.com removed carol@example.com from Payments. After the removal they still acted once/,
  );
  expect(finding).toContain('acted after the removal: deploy-bot (su-1), last on 2026-03-02 12:03');
  expect(text.indexOf('Finding')).toBeLessThan(text.indexOf('Timeline'));
  expect(table('Granted, and since undone')[0]['Since then']).toContain('bob@example.com revoked');
  expect(table('Everyday use')).toEqual([{ What: 'Logged in', Times: '40' }]);
  expect(table('Timeline').filter(({ What }) => /logged in|After removal/.test(What))).toMatchObject([
    { What: expect.stringMatching(/^After removal: carol@example.com started/) },
  ]);
  expect(html).not.toContain('`');
});

test('a period that ends before a leaver came back does not clear them', async () => {
  const { finding } = await (await aLeaver()).investigate('carol@example.com', { until: T0 + MINUTE });
  expect(finding).toContain('after the removal, they acted as late as 2026-03-02 12:04');
  expect(finding).not.toContain('no act');
});

test('when not every event fits on the page, everyday use goes and the oldest grants stay', async () => {
  const { bucket, investigate } = await aLeaver();
  const many = (action: string) =>
    Array.from({ length: 2100 }, (_, n) =>
      anEntry({ action, at: T0 - HOUR + n * SECOND, ...carol, actor: carol.user_email }),
    );
  await writeMany(bucket, [...many('login'), ...many('edit_knowledge')]);
  const { table, text } = await investigate('user_carol', { listsAll: true });
  const rows = table('Timeline').map(({ What }) => What);
  expect(rows.filter((row) => row.includes('create_service_user'))).toHaveLength(3);
  expect(rows.filter((row) => /logged in|After removal/.test(row))).toEqual([]);
  expect(text).toContain('2,245 more events have no room');
});

test('a service user is its id, also when an alert leads to it, and a shared name is warned of', async () => {
  const { pipeline, after, investigate } = await startEvidence();
  const [pay, web] = ['su-pay', 'su-web'].map((id) => ({ ...serviceUser(id, 'ci-bot'), org_id: `org-${id.slice(3)}` }));
  pipeline.happen('delete_org', pay);
  pipeline.happen('create_pat', { ...web, data: { pat_id: 'of-web' } });
  await after(MINUTE);
  const [{ id }] = await pipeline.alerts('org_deleted');
  for (const query of ['su-pay', id]) expect((await investigate(query)).text).not.toMatch(/su-web|org-web|of-web/);
  expect((await investigate('su-web')).text).not.toMatch(/su-pay|org-pay/);
  expect((await investigate('ci-bot')).top).toMatch(/Several service users have this name.*su-pay, su-web/);
});

test('a misspelt name, and a session in time that was never read, are no clean page', async () => {
  const { pipeline, investigate } = await aLeaver();
  const misspelt = await investigate('carol@exmaple.com');
  expect(misspelt.top).toContain('clears nobody. Did you mean "carol@example.com"?');
  expect(misspelt.text).not.toMatch(/Finding|Timeline/);

  await pipeline.store.jobs.put('dismissed', [{ from: T0 + MINUTE, to: T0 + 2 * MINUTE }]);
  pipeline.clock.advance(HOUR);
  for (const query of ['devin-0123456789abcdef', 'devin-ffffffffffffffff', 'carol@example.com']) {
    const { top, text, caveats } = await investigate(query);
    expect(top).toMatch(/not read for .* from 2026-03-02 12:01 to 2026-03-02 12:02.*Not monitored/);
    for (const line of [...caveats.warnings, ...caveats.limits]) expect(text).toContain(line.split('`')[0].trim());
  }
});

test('the finding says what was unusual, that nothing was, or that it cannot tell', async () => {
  const { pipeline, backfill, investigate } = await startEvidence();
  const happen = (daysAgo: number, who: object, action: string, org_id = 'org-1') =>
    pipeline.happen(action, { at: T0 - daysAgo * DAY, ...who, org_id });
  const bot = serviceUser('su-1', 'triage');
  happen(50, person('early'), 'expose_port');
  for (const daysAgo of [50, 30, 10]) {
    for (const who of [carol, bob, bot]) happen(daysAgo, who, 'create_session');
    happen(daysAgo, bob, 'update_secret');
  }
  for (let twice = 0; twice < 2; twice++) happen(2, carol, 'create_federated_identity_provider');
  happen(1, bot, 'create_session', 'org-2');
  await backfill(T0 - 51 * DAY);

  expect((await investigate('carol@example.com')).finding).toContain(
    'Unusual for them: created a federated identity provider in org-1 on 2026-02-28 (first time in 48 days; nobody else here does this).',
  );
  expect((await investigate('bob@example.com')).finding).toContain('Nothing was both new for them and uncommon');
  expect((await investigate('early@example.com')).finding).toContain('too little history');
  expect((await investigate('triage')).table('Timeline')).toMatchObject([
    { What: expect.stringContaining('Unusual: first time in this organization') },
  ]);
});
