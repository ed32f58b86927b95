import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MINUTE, systemClock } from '../../src/lib/time';
import { packageVersion } from '../../src/lib/version';
import { acknowledge } from '../../src/operate/on-call';
import { forThisTest } from '../support/cli';
import { startService } from '../support/services/server';
import { aRig, until } from './rig';

test('status shows the install, its version, open alerts, silences, record-only rules and late events', async () => {
  const rig = await aRig();
  rig.configure({
    name: 'Acme EU',
    destinations: { security: rig.toSlack },
    rules: { recordOnly: ['org_deleted'] },
  });
  for (const name of ['ada', 'bo']) rig.happen('delete_member', name);
  rig.happen('delete_org');
  const alerts = await rig.json('watch --once --since 1h');
  const removal = alerts.find(({ rule }) => rule.name === 'member_removed');
  await rig.inStore((store) => acknowledge({ store, clock: systemClock }, removal.id, 'ada'));
  rig.happen('send_message', 'ada', { at: Date.now() - 3 * MINUTE });
  await rig.run('watch --once');

  const [[status], { stdout }] = await Promise.all([rig.json('status'), rig.run('status')]);
  expect(status).toMatchObject({
    ok: true,
    install: 'Acme EU',
    version: packageVersion(),
    open_alerts: 2,
    open_alerts_by_level: { high: 1, medium: 1 },
    record_only_rules: ['org_deleted'],
    lateness: { events: 1, worst: { at_least_seconds: expect.closeTo(180, -2) } },
  });
  expect(Object.keys(status.cursors)).toEqual(['live', 'recent', 'late']);
  for (const line of [
    /^Install +Acme EU$/m,
    /^Open alerts +2 \(1 high, 1 medium\): see `devin-alerts alerts list --waiting`$/m,
    /^Silences +none$/m,
    /^Late events +1 event since .* was [23]m( \d+s)?( to [34]m( \d+s)?)? late$/m,
    /^Warning: Alerts of org_deleted are stored and not sent/m,
    /^Nothing is broken, but alerts are held back\.$/m,
  ])
    expect(stdout).toMatch(line);
});

test('status describes the running watch, whatever its config file says now', async () => {
  const rig = await aRig();
  const monitor = forThisTest(await startService(() => ({ status: 200 })));
  const config = { destinations: { security: rig.toSlack }, alarms: { heartbeatUrl: monitor.url } };
  rig.configure({ ...config, recordOnly: true });
  const watch = rig.start('watch');
  await until(() => monitor.requests.length > 0);
  const status = async () => (await rig.json('status'))[0];
  expect(await status()).toMatchObject({ ok: true, record_only: true });

  rig.configure({ ...config, rules: { disable: ['member_removed'] } });
  const { code, stdout } = await rig.run('status');
  expect(code).toBe(1);
  expect(stdout).toMatch(
    /^Warning: recordOnly is on.*\nProblem: The running `watch` .* change to recordOnly, rules\. Restart/m,
  );

  writeFileSync(join(rig.cwd, 'devin-alerts.yaml'), 'recordOnyl: true');
  expect(await status()).toMatchObject({
    record_only: true,
    problems: [expect.stringMatching(/not start again.*recordOnyl/)],
  });

  rig.configure(config);
  watch.child.kill('SIGKILL');
  await watch.done;
  expect(await status()).toMatchObject({ ok: true, record_only: false });
});
