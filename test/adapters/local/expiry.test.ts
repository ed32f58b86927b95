import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { DynamoDBClient, ScanCommand } from '@aws-sdk/client-dynamodb';
import { clientConfig, TABLE_NAME } from '../../../src/adapters/local/client';
import { serverName } from '../../../src/adapters/local/server';
import { Sockets } from '../../../src/adapters/local/sockets';
import { LocalState } from '../../../src/adapters/local/state';
import { DAY } from '../../../src/lib/time';
import { aRig } from '../../cli/rig';
import { aFolder, forThisTest, ROOT } from '../../support/cli';

/** The kinds of item in a state, each with the days that one of them has left. */
async function open(folder: string) {
  const state = forThisTest(new LocalState(folder));
  await state.store.installId();
  const sockets = forThisTest(new Sockets(join(folder, 'run')));
  async function kinds() {
    const client = new DynamoDBClient(clientConfig(async () => (await sockets.connect(serverName(folder)))!));
    const { Items } = await client.send(new ScanCommand({ TableName: TABLE_NAME })).finally(() => client.destroy());
    return Items!.map(({ pk, expires }) => ({
      kind: pk.S!.split('#')[0],
      daysLeft: expires && Math.round((Number(expires.N) * 1000 - Date.now()) / DAY),
    }));
  }
  return { state, kinds };
}

function releasedState(): string {
  const folder = aFolder();
  cpSync(join(ROOT, 'test/fixtures/format-1/state'), folder, { recursive: true });
  return folder;
}

test("an earlier release's state loses only its inputs at first, and the rest a whole period after the upgrade", async () => {
  const { state, kinds } = await open(releasedState());
  const before = await kinds();
  expect(before.map(({ kind }) => kind)).toEqual(expect.arrayContaining(['inputs', 'alerts', 'matches']));

  state.keepFor(1000);
  await state.dropExpired(Date.now() + 998 * DAY);
  expect(await kinds()).toEqual(before.filter(({ kind }) => kind !== 'inputs'));

  // A longer retention begins the wait anew.
  state.keepFor(2000);
  await state.dropExpired(Date.now() + 1001 * DAY);
  expect(await kinds()).toEqual(before.filter(({ kind }) => kind !== 'inputs'));

  await state.dropExpired(Date.now() + 2001 * DAY);
  expect(await kinds()).toEqual(before.filter(({ daysLeft }) => daysLeft === undefined));
});

test('watch drops what has expired, and every command then writes with the retention of its config', async () => {
  const rig = await aRig();
  const folder = join(rig.cwd, '.devin-alerts');
  rig.configure({ aws: { retentionDays: 30 } });
  rig.happen('delete_member');
  cpSync(releasedState(), folder, { recursive: true });
  const old = await open(folder);
  const had = await old.kinds();
  await old.state.close();

  // Its cursors are months behind, which is a few empty polls.
  await rig.run('watch --once');
  const { state, kinds } = await open(folder);
  await state.store.troubles.dismiss({ id: 'x', kind: 'note', at: 0, message: '' });
  const has = await kinds();
  const count = (items: typeof has, wanted: string) => items.filter(({ kind }) => kind === wanted).length;
  expect(count(has, 'inputs')).toBe(0);
  expect(has).toEqual(expect.arrayContaining(had.filter(({ kind }) => kind === 'matches')));
  expect(count(has, 'alerts')).toBeGreaterThan(count(had, 'alerts'));
  expect(has).toEqual(
    expect.arrayContaining(['alerts', 'matches', 'dismissed'].map((kind) => ({ kind, daysLeft: 30 }))),
  );
});
