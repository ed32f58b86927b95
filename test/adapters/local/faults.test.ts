import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { aRig, linesOf, until } from '../../cli/rig';
import { aFolder, ROOT } from '../../support/cli';

// These need util-linux's tools, which work alike for root and for anyone else.
const onLinux = process.platform === 'linux' ? test : test.skip;

async function aWatch() {
  const rig = await aRig();
  rig.configure({ destinations: { security: rig.toSlack }, pollEvery: '15s' });
  rig.happen('delete_member', 'ada');
  // Its waits between polls are a hundred times shorter.
  const hurry = join(
    aFolder({
      'hurry.js': `const timers = require('node:timers/promises'), { setTimeout } = timers;
        timers.setTimeout = (ms, ...rest) => setTimeout(ms > 5000 ? ms / 100 : ms, ...rest);`,
    }),
    'hurry.js',
  );
  const watch = rig.start('watch --since 1h', { NODE_OPTIONS: `${process.env.NODE_OPTIONS} --require ${hurry}` });
  await until(() => rig.slack.messages.length === 1);
  await rig.inStore((store) =>
    until(async () => (await store.alerts.list()[Symbol.asyncIterator]().next()).value.deliveries[0].told),
  );
  return { ...rig, watch };
}

onLinux('a command names the suspended watch that holds it up, and the watch carries on when resumed', async () => {
  const { watch, run, happen, slack } = await aWatch();
  watch.child.kill('SIGSTOP');
  const { code, stderr } = await run('status');
  expect([code, linesOf(stderr)]).toEqual([1, [expect.stringContaining(`\`kill -CONT ${watch.child.pid}\``)]]);
  watch.child.kill('SIGCONT');
  happen('delete_member', 'bob');
  await until(() => slack.messages.length === 2);
});

onLinux('watch says once that the disk is full, and alerts as soon as there is room', async () => {
  const { watch, happen, slack, json } = await aWatch();
  const limitFiles = (bytes: string) => execFileSync('prlimit', [`--pid=${watch.child.pid}`, `--fsize=${bytes}:`]);
  limitFiles('1');
  await until(() => watch.output.stderr.includes('is full'));
  happen('delete_member', 'bob');
  // Long enough for several polls, which cannot even open the table.
  await new Promise((resolve) => setTimeout(resolve, 1500));
  expect(slack.messages).toHaveLength(1);
  limitFiles('unlimited');
  await until(() => slack.messages.length === 2 && watch.output.stderr.includes('works again'));

  // The sweep of expired items follows the first poll, and warns by itself if the disk fills before it ends.
  const lines = linesOf(watch.output.stderr).filter((line) => !line.startsWith('warning: What has expired'));
  expect(lines.slice(2)).toEqual([
    expect.stringMatching(/^error: .*The disk that holds .* is full\. Free some space/),
    expect.stringMatching(/^Polling works again/),
  ]);
  watch.child.kill('SIGKILL');
  expect(await json('alerts list')).toHaveLength(2);
});

onLinux('search reads a read-only state, and a command that needs its table says why it cannot', () => {
  const state = join(aFolder(), 'state');
  cpSync(join(ROOT, 'test/fixtures/format-1/state'), state, { recursive: true });
  // Without this right, root too is bound by a file's mode.
  const asOwner = process.getuid!() === 0 ? ['setpriv', '--bounding-set=-dac_override'] : ['env'];
  const run = (...args: string[]) =>
    spawnSync(
      asOwner[0],
      [...asOwner.slice(1), process.execPath, join(ROOT, 'bin/devin-alerts.js'), ...args, '--state', state],
      {
        encoding: 'utf8',
        env: process.env,
      },
    );
  execFileSync('chmod', ['-R', 'a-w', state]);
  try {
    expect(run('search')).toMatchObject({ status: 0, stderr: 'Found 8 events.\n' });
    expect(run('alerts', 'list')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^error: .* is read-only.*\n$/),
    });
  } finally {
    execFileSync('chmod', ['-R', 'u+w', state]);
  }
});
