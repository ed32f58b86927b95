// One leaver, followed through the built CLI on a local state.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { DAY } from '../../src/lib/time';
import { aRig } from './rig';

const HOSTILE = '=1+1<script>\x1b[2J';
const BOT = { service_user_id: 'su-1', service_user_name: HOSTILE };

test('from a removal to its investigation, its verdict and the evidence', async () => {
  const { configure, happen, run, json, slack, toSlack, cwd } = await aRig();
  configure({
    name: 'Acme EU',
    orgs: { 'org-1': 'Payments' },
    destinations: { slack: toSlack },
    devin: { fieldAliases: { target_user_id: ['leaver'] } },
  });
  const at = Date.now() - 200 * DAY;
  happen('create_service_user', 'carol', { at, ...BOT });
  for (const api_key_id of ['key-kept', 'key-gone'])
    happen('create_service_user_api_key', 'carol', {
      at,
      service_user_id: 'su-1',
      api_key_id,
      kind: 'own',
      user_message: 'hunter2',
    });
  happen('revoke_service_user_api_key', 'ada', { at: at + DAY, api_key_id: 'key-gone' });
  await run('backfill --since 201d');
  happen('delete_member', 'ada', { leaver: 'user_carol' });
  await run('watch --once --since 1h');
  expect(JSON.stringify(slack.messages)).toMatch(/key-kept/);
  expect(JSON.stringify(slack.messages)).not.toMatch(/key-gone/);

  const names = { 'org-1': 'Payments', user_carol: 'carol@example.com' };
  const [lines, page, found, misspelt, inventory, before, ofOrg] = await Promise.all([
    json('investigate carol@example.com --out carol.html --state ./.devin-alerts'),
    run('investigate user_carol --since 1d'),
    json('search --user carol@example.com --since 24h'),
    run('search --where sesion_id=1'),
    json('inventory'),
    json('inventory --at 4790h'),
    run('inventory --org payments'),
  ]);
  expect(lines).toMatchObject([
    { kind: 'event', action: 'create_service_user' },
    { kind: 'event', 'data.kind': 'own' },
    { kind: 'event', 'data.kind': 'own' },
    { kind: 'event', action: 'delete_member', names },
    { kind: 'alert', rule: { name: 'member_removed' }, install: 'Acme EU', names },
    { kind: 'left_behind', type: 'service-user', id: 'su-1', last_acted_at: null },
    { kind: 'left_behind', type: 'api-key', id: 'key-kept', doubt: null },
  ]);
  expect(page.stdout).toMatch(/removed carol@example.com from Payments\n.*Left behind by carol@.*key-kept/s);
  const { kind: _, ...left } = lines.at(-1);
  expect(inventory).toMatchObject([{ id: 'su-1' }, { ...left, holder: { id: 'su-1' }, granter_removed: true }]);
  expect(before.map(({ id, granter_removed }) => [id, granter_removed]).sort()).toEqual(
    ['key-gone', 'key-kept', 'su-1'].map((id) => [id, false]),
  );
  expect(ofOrg.stdout).toMatch(/Credentials: 2\n.*key-kept.*carol@example.com \(removed from Payments/s);
  expect(ofOrg.stderr).toContain('The archive begins at');
  expect(page.stdout + ofOrg.stdout).not.toContain('\x1b');
  expect(page.stderr).toContain('The archive begins at');
  const read = (file: string) => readFileSync(join(cwd, file), 'utf8');
  expect(read('carol.html')).toMatch(/Acme EU.*Left behind by.*&#60;script.*key-kept/s);
  expect(read('carol.html')).not.toMatch(/<script|hunter2|`|--state/);
  expect(found).toMatchObject([{ action: 'delete_member', names }]);
  expect(misspelt.stderr).toContain('No event has the field "sesion_id". Did you mean "session_id"?');

  await run(['alerts', 'resolve', lines[4].id, '--as', 'benign', '--by', '=bob', '--note', 'Planned, "really"']);
  await run('silence add --where org_id=org-1 --for 1h --reason @maintenance');
  const [byStart, stats, report] = await Promise.all([
    json(`investigate ${lines[4].id.slice(0, 8)}`),
    json('rules stats'),
    run('report --since 201d --evidence out/soc2'),
  ]);
  expect(stats).toMatchObject([{ rule: 'member_removed', alerts: 1, pages: 0, verdicts: { benign: 1 } }]);
  expect(byStart).toContainEqual(expect.objectContaining({ id: lines[4].id, verdict: 'benign' }));
  expect(read('out/soc2/access-changes.csv')).not.toContain('hunter2');
  expect(report).toMatchObject({ code: 0, stdout: '' });
  const rows = (name: string) => parse<any>(read(`out/soc2/${name}.csv`), { columns: true, bom: true });
  expect(rows('alerts')).toMatchObject([
    { sent_to: 'slack', resolved_by: "'=bob", verdict: 'benign', notes: `'=bob: Planned, "really"` },
  ]);
  expect(JSON.parse(rows('alerts')[0].names)).toMatchObject(names);
  expect(rows('inventory').map(({ id }) => id)).toEqual(['su-1', 'key-kept']);
  expect(rows('silences')).toMatchObject([{ where: 'org_id=org-1', reason: "'@maintenance" }]);
  expect(rows('rules')).toContainEqual(expect.objectContaining({ rule: 'member_removed', began: 'first recorded' }));
  expect(rows('access-changes').map(({ target }) => target)).toEqual([
    "'=1+1<script> [2J",
    'su-1',
    'su-1',
    '',
    'user_carol',
  ]);
  expect(read('out/soc2/report.html')).toMatch(/Acme EU.*By organization.*Payments.*The record of rules begins/s);

  const files = readdirSync(join(cwd, 'out/soc2')).filter((name) => name !== 'SHA256SUMS');
  const sumOf = (name: string) =>
    createHash('sha256')
      .update(read(`out/soc2/${name}`))
      .digest('hex');
  expect(read('out/soc2/SHA256SUMS').trimEnd().split('\n').sort()).toEqual(
    files.map((name) => `${sumOf(name)}  ${name}`).sort(),
  );
  expect(files.map((name) => statSync(join(cwd, 'out/soc2', name)).mode & 0o777)).toEqual(Array(6).fill(0o600));
}, 120_000);
