import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { createState, requireState } from '../../../src/adapters/local/folder';
import { serverName } from '../../../src/adapters/local/server';
import { Sockets } from '../../../src/adapters/local/sockets';
import { aFolder, ROOT } from '../../support/cli';

/** Another process on the state, which evaluates what it is told. */
function aProcess(folder: string) {
  const script = `
    const state = new (require(${JSON.stringify(join(ROOT, 'dist/src/adapters/local/state'))}).LocalState)(process.argv[1]);
    const { store } = state;
    const lease = () => store.collector.acquire(Date.now() + 600000, () => ({})).then(Boolean);
    (async () => {
      for await (const line of require('readline').createInterface(process.stdin))
        console.log(JSON.stringify((await eval(line).catch((error) => error.message)) ?? null));
      await state.close();
    })();`;
  const child = spawn(process.execPath, ['-e', script, folder], { stdio: ['pipe', 'pipe', 'inherit'] });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const exited = once(child, 'exit');
  started.push(child);
  return {
    async run(code: string) {
      child.stdin.write(`${code}\n`);
      return JSON.parse((await lines.next()).value);
    },
    end: () => (child.stdin.end(), exited),
    kill: () => (child.kill('SIGKILL'), exited),
  };
}

const started: ReturnType<typeof spawn>[] = [];
afterEach(() => started.splice(0).forEach((child) => child.kill('SIGKILL')));

function aState(name = 'state'): string {
  const folder = join(aFolder(), name);
  createState(folder);
  return folder;
}

test.each(['end', 'kill'] as const)('a client takes over mid-write when the server meets its %s', async (how) => {
  const folder = aState();
  const [server, client] = [aProcess(folder), aProcess(folder)];
  await server.run(`store.jobs.put('first', 1)`);
  expect(await client.run(`store.jobs.get('first')`)).toBe(1);

  const writing = client.run(`(async () => { for (let n = 0; n < 60; n++) await store.jobs.put('n' + n, n); })()`);
  await server.run(`(async () => { while (!(await store.jobs.get('n10'))); })()`);
  await server[how]();

  expect(await writing).toBeNull();
  const read = `Promise.all(Array.from({ length: 60 }, (_, n) => store.jobs.get('n' + n)))`;
  expect(await client.run(read)).toEqual(Array.from({ length: 60 }, (_, n) => n));
  expect(await client.end()).toEqual([0, null]);
  expect(readdirSync(join(folder, 'run')).filter((name) => /^[0-9a-f]{16}$/.test(name))).toEqual([]);
});

test("processes that start at once, however long the path, share one table and take only a dead one's lease", async () => {
  const folder = aState('long-'.repeat(30));
  const all = [aProcess(folder), aProcess(folder), aProcess(folder)];
  const won = await Promise.all(all.map((each) => each.run('lease()')));
  expect(won.toSorted()).toEqual([false, false, true]);

  await all[won.indexOf(true)].kill();
  expect(await all[won.indexOf(false)].run('lease()')).toBe(true);
  expect(await all[won.lastIndexOf(false)].run('lease()')).toBe(false);
});

test('the state is closed to other users, and a folder that holds other things keeps its own mode', async () => {
  const mode = (path: string) => statSync(path).mode & 0o777;
  const folder = aState();
  await aProcess(folder).run(`store.jobs.put('first', 1)`);
  expect([folder, join(folder, 'run'), join(folder, 'table')].map(mode)).toEqual([0o700, 0o700, 0o700]);

  const shared = join(aFolder({ 'shared/notes.txt': '' }), 'shared');
  const before = mode(shared);
  createState(shared);
  expect([mode(shared), mode(join(shared, 'run'))]).toEqual([before, 0o700]);
});

test('the server outlives a client that dies in the middle of a request', async () => {
  const folder = aState();
  const server = aProcess(folder);
  await server.run(`store.jobs.put('first', 1)`);
  const sockets = new Sockets(join(folder, 'run'));
  const socket = (await sockets.connect(serverName(folder)))!;
  socket.end('POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\n{').resume();
  await once(socket, 'close');
  sockets.close();
  expect(await server.run(`store.jobs.get('first')`)).toBe(1);
  expect(await server.end()).toEqual([0, null]);
});

test('a folder that is no state is named, and not made', () => {
  const folder = join(aFolder(), 'typo');
  expect(() => requireState(folder)).toThrow(`No state is in ${folder}`);
  expect(existsSync(folder)).toBe(false);
});

test('a damaged table is named, with what to do', async () => {
  const folder = aState();
  const first = aProcess(folder);
  await first.run(`store.jobs.put('first', 1)`);
  await first.end();
  writeFileSync(join(folder, 'table/CURRENT'), 'junk');
  expect(await aProcess(folder).run(`store.jobs.get('first')`)).toMatch(/Cannot open .*table.*restore the state/);
});
