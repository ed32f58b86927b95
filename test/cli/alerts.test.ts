import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { jsonLines } from '../support/cli';
import { aRig, linesOf } from './rig';

test('alerts are listed, shown, acknowledged and resolved from the state alone', async () => {
  const rig = await aRig();
  rig.configure({ destinations: { siem: rig.toWebhook } });
  for (let n = 0; n < 25; n++) rig.happen('delete_member', 'ada', { target_user_id: `user_${n}\x1b[2J` });
  for (let n = 0; n < 55; n++) rig.happen('edit_knowledge', `user${n}`);
  const raised = await rig.json('watch --once --since 1h --state s');
  const removal = raised.find(({ rule }) => rule.name === 'member_removed');
  for (const listing of ['rules stats --state s', 'routes test s/archive']) {
    const lines = linesOf((await rig.run(listing)).stdout);
    expect(lines.slice(0, -1).join()).toMatch(/^(?!.*agent_instructions).*member_removed/);
    expect(lines.at(-1)).toContain('Also 55 low alerts that no route takes (55 agent_instructions_changed).');
  }
  rmSync(join(rig.cwd, 'devin-alerts.yaml'));

  const byId = (a: any, b: any) => a.id.localeCompare(b.id);
  expect((await rig.json('alerts list --state s')).sort(byId)).toEqual(raised.sort(byId));
  const listed = await rig.run('alerts list --state s');
  expect(linesOf(listed.stdout)).toEqual([expect.stringContaining('member_removed')]);
  expect(listed.stderr).toContain('55 low alerts that no route takes (55 agent_instructions_changed)');
  expect(await rig.json('alerts list --state s --level medium --since 1h')).toEqual([removal]);
  expect(await rig.json('alerts list --state s --rule agent_* --limit 2')).toHaveLength(2);

  const prefix = removal.id.slice(0, 8);
  expect((await rig.run(`alerts ack ${prefix} --state s --note mine`)).stdout).toContain('is now acknowledged');
  expect((await rig.run(`alerts resolve ${removal.id} --state s --by bo`)).stdout).toContain('is now resolved');
  expect((await rig.run(`alerts ack ${prefix} --state s`)).stdout).toContain('was already resolved');
  expect(await rig.json('alerts list --state s --status resolved')).toMatchObject([{ id: removal.id }]);

  const [shown] = await rig.json(`alerts show ${prefix} --state s`);
  expect(shown).toMatchObject({
    ...removal,
    status: 'resolved',
    deliveries: [{ destination: 'siem', state: 'pending' }],
    history: [
      { action: 'acknowledged', by: userInfo().username, note: 'mine' },
      { action: 'resolved', by: 'bo' },
    ],
  });
  expect([shown.events.length, shown.matches.length]).toEqual([20, 25]);
  const { stdout } = await rig.run(`alerts show ${prefix} --state s`);
  expect(stdout.match(/delete_member .*target_user_id=/g)).toHaveLength(25);
  expect(stdout).not.toContain('\x1b');

  const shared = raised.map(({ id }) => id[0]).find((first, index, all) => all.indexOf(first) < index);
  expect(await rig.run(`alerts ack ${shared} --state s`)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('More than one'),
  });
  expect(await rig.run('alerts show nope --state s')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('No alert has the id nope'),
  });
});

test('alerts are closed out by filter, noted and reopened, and listed with names, one a line', async () => {
  const rig = await aRig();
  const routes = [{ minLevel: 'medium', to: ['security'] }];
  const naming = { name: 'Acme EU', orgs: { 'org-1': 'Payments' } };
  rig.configure({ ...naming, destinations: { security: rig.toSlack }, routes });
  rig.devin.users.set('user_carol', { email: 'carol@example.com', name: 'Carol' });
  rig.happen('send_message', 'carol');
  rig.happen('delete_member', 'ada', { target_user_id: 'user_carol', session_id: 'devin-abc' });
  for (const name of ['bo', '=cy']) rig.happen('edit_knowledge', name);
  await rig.run('watch --once --since 1h');

  const [removal, ...others] = await rig.json('alerts list --user Carol@example.com');
  const names = { 'org-1': 'Payments', user_carol: 'Carol (carol@example.com)' };
  expect([removal, others]).toMatchObject([{ rule: { name: 'member_removed' }, install: 'Acme EU', names }, []]);
  expect(await rig.json('alerts list --waiting')).toEqual([removal]);

  const hers = await rig.run('alerts ack --user carol@example.com');
  expect(linesOf(hers.stdout)).toEqual([expect.stringMatching(`^${removal.id} .* open `)]);
  expect(hers.stderr).toContain('Add --yes to change 1 alert.');

  const preview = await rig.run('alerts resolve --level low --until 0s --as benign');
  expect(linesOf(preview.stdout)).toEqual(Array(2).fill(expect.stringContaining('LOW  open, routed to no person')));
  expect(preview.stderr).toContain('Add --yes to change 2 alerts');
  expect((await rig.run('alerts resolve --rule * --until 1h --yes')).stdout).toBe('');
  const closed = await rig.json('alerts resolve --level low --as benign --by bo --yes');
  expect(closed).toMatchObject(Array(2).fill({ status: 'resolved', verdict: 'benign' }));

  const [first, second] = closed.map(({ id }) => id);
  expect((await rig.run(`alerts ack ${removal.id} nope`)).code).toBe(1);
  expect((await rig.run(`alerts ack ${removal.id} --level low`)).code).toBe(2);
  await rig.run(`alerts reopen ${first}`);
  expect(linesOf((await rig.run(`alerts ack ${first} ${second} ${removal.id} --by dee --note mine`)).stdout)).toEqual([
    expect.stringContaining('is now acknowledged'),
    expect.stringContaining('was already resolved as benign, and has your note'),
    expect.stringMatching(/is now acknowledged: .*Carol/),
  ]);
  await rig.run(`alerts note ${removal.id} called her manager --by dee`);

  const { stdout } = await rig.run(`alerts show ${removal.id}`);
  for (const fact of [
    /Status +acknowledged by dee/,
    /Organization +Payments/,
    /\/sessions\/abc\n/,
    /noted by dee: called her/,
  ])
    expect(stdout).toMatch(fact);
  const [header, ...rows] = linesOf((await rig.run('alerts list --format csv')).stdout);
  expect([header, rows.length]).toEqual([expect.stringMatching(/^id,.*,verdict,.*,names,related,install$/), 3]);
  expect(rows.join('\n')).toMatch(/,'=cy@example.com/);
  expect(rows.find((row) => row.startsWith(second))).toMatch(/,resolved,,,bo,.*,benign,.*Acme EU/);

  writeFileSync(join(rig.cwd, 'devin-alerts.yaml'), 'routes: [');
  const broken = await rig.run(`alerts resolve ${removal.id} --note ${'x'.repeat(1001)}`);
  expect(broken).toMatchObject({ code: 0, stderr: expect.stringMatching(/first 1,000.*without the config/s) });
});

test('reading a folder that is no state says so, and makes none', async () => {
  const rig = await aRig();
  const { code, stderr } = await rig.run('alerts list');
  expect([code, linesOf(stderr)]).toEqual([2, [expect.stringMatching(/No state is in .devin-alerts.*--stack/)]]);
  expect(existsSync(join(rig.cwd, '.devin-alerts'))).toBe(false);
});

test('a silence holds back its own matches until it is removed, and they are still stored', async () => {
  const rig = await aRig();
  rig.configure({ destinations: { siem: rig.toWebhook } });
  const added = await rig.run(
    'silence add --where rule=member_removed actor=ada@* --for 2h --reason offboarding --format json',
  );
  const [silence] = jsonLines(added.stdout);
  expect(linesOf(added.stderr)).toEqual([expect.stringContaining('so this made one')]);
  expect(silence).toMatchObject({ author: userInfo().username, reason: 'offboarding' });

  rig.happen('delete_member', 'ada');
  rig.happen('delete_member', 'bo');
  expect(await rig.json('watch --once --since 1h')).toHaveLength(2);
  expect(rig.webhook.alerts.map(({ group }) => group.actor)).toEqual(['bo@example.com']);

  expect((await rig.run('silence list')).stdout).toMatch(
    /^\w{8} {2}rule=member_removed actor=ada@\* {2}until .*offboarding\n$/,
  );
  expect((await rig.run(`silence remove ${silence.id} --by bo`)).stdout).toContain('removed by bo');
  expect(await rig.json('silence list')).toEqual([]);
  rig.happen('delete_member', 'ada', { at: Date.now() });
  await rig.run('watch --once');
  expect(rig.webhook.alerts[1]).toMatchObject({ group: { actor: 'ada@example.com' }, count: 2 });

  const misspelt = await rig.run('silence add --where rule=member_remved actr=ada --from 3h --for 1h --reason x');
  expect(misspelt.stderr).toContain('No event has the field "actr". Did you mean "actor"?');
  expect((await rig.run('silence list')).stdout).toMatch(/ from 20.* until 20/);
  expect(misspelt).toMatchObject({ code: 0, stderr: expect.stringContaining('Did you mean "member_removed"?') });
  expect((await rig.run('silence add --where rule=x --for soon --reason x')).code).toBe(2);
});
