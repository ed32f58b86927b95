import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import type { IncomingMessage, RequestListener, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { dirname, join } from 'node:path';
import { CreateTableCommand, DescribeTableCommand, DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { Level } from 'level';
import { ExplainedError, messageOf } from '../../lib/errors';
import { SECOND, systemClock } from '../../lib/time';
import { tableDefinition } from '../store/schema';
import { clientConfig, TABLE_NAME } from './client';
import { explainDisk, LAYOUT } from './folder';
import { newSocketName, type Sockets } from './sockets';

const PATIENCE_MS = 5 * SECOND;

export interface Serving {
  stop(): Promise<void>;
}

/** Names the server's socket. One that outlives its server shows that the server was killed, or that a write failed. */
const addressFile = (folder: string): string => join(folder, LAYOUT.run, 'server');

const pidFile = (folder: string): string => join(folder, LAYOUT.run, 'pid');

/** Exists from a server's death until the outbox's index has been put right. */
export const uncleanFile = (folder: string): string => join(folder, LAYOUT.run, 'unclean');

function textOf(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}

export const serverName = (folder: string): string => textOf(addressFile(folder));

/** Throws if the server is there but says nothing. The system accepts connections for a process that is suspended. */
export async function requireAwake(folder: string, sockets: Sockets): Promise<void> {
  const answered = await sockets.connect(serverName(folder)).then(
    (socket) => !socket || answers(socket),
    // So many connections wait for it that the system takes no more.
    (error: NodeJS.ErrnoException) => (error.code === 'EAGAIN' ? false : Promise.reject(error)),
  );
  if (answered) return;
  const pid = /^\d+$/.exec(textOf(pidFile(folder)))?.[0];
  throw new ExplainedError(
    `${pid ? `Process ${pid}` : 'Another process'} holds the state ${folder} and does not answer. If it is suspended ` +
      `(Ctrl-Z), resume it with \`fg\`${pid ? ` or \`kill -CONT ${pid}\`` : ''}; or end it.`,
  );
}

/** A server that hangs up is awake too. */
function answers(socket: Socket): Promise<boolean> {
  return new Promise((resolve) => {
    // If this process was the one held up, the answer is waiting, and is read before an immediate runs.
    const timer = setTimeout(() => setImmediate(() => end(false)), PATIENCE_MS);
    function end(answered: boolean): void {
      clearTimeout(timer);
      socket.destroy();
      resolve(answered);
    }
    for (const event of ['data', 'close', 'error']) socket.on(event, () => end(true));
    socket.write('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n');
  });
}

/**
 * Serves the state's table from this process, unless another holds the lock. The system frees the lock of a dead one.
 * After `onFault` it must be stopped: LevelDB can lose what is written after a write that failed, until it is reopened.
 */
export async function tryToServe(folder: string, sockets: Sockets, onFault: () => void): Promise<Serving | undefined> {
  const lock = await openLevel(join(folder, LAYOUT.run, 'lock'));
  if (!lock) return undefined;
  let server: Awaited<ReturnType<typeof startDynalite>> | undefined;
  let clean = false;
  async function stop(): Promise<void> {
    try {
      await server?.stop();
      if (clean) for (const file of [addressFile, pidFile]) rmSync(file(folder), { force: true });
    } finally {
      await lock?.close();
    }
  }

  try {
    const path = join(folder, LAYOUT.table);
    if (!existsSync(path)) await createTable(path, sockets);
    // dynalite would meet a damaged table only at its first request, and crash.
    const probe = await openLevel(path);
    await (probe ?? lock).close();
    if (!probe) return undefined;

    if (existsSync(addressFile(folder))) writeFileSync(uncleanFile(folder), '');
    await sockets.sweep();
    server = await startDynalite(path, sockets, () => ((clean = false), onFault()));
    writeFileSync(pidFile(folder), String(process.pid));
    writeFileSync(addressFile(folder), server.name);
    clean = true;
    return { stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** Undefined while another process has it open. */
async function openLevel(path: string): Promise<Level | undefined> {
  const level = new Level(path);
  try {
    await level.open();
    return level;
  } catch (error) {
    const cause = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
    if (cause.code === 'LEVEL_LOCKED') return undefined;
    throw new ExplainedError(
      `Cannot open ${path} (${messageOf(cause)}). Check the disk, restore the state from a copy, or start a new one with --state.`,
    );
  }
}

/** Made aside and then renamed: a kill at the wrong moment would leave a table "being created" for ever. */
async function createTable(path: string, sockets: Sockets): Promise<void> {
  const draft = `${path}.new`;
  rmSync(draft, { recursive: true, force: true });
  mkdirSync(draft, { mode: 0o700 });
  const server = await startDynalite(draft, sockets);
  const client = new DynamoDBClient(clientConfig(() => sockets.connect(server.name) as Promise<Socket>));
  try {
    await client.send(new CreateTableCommand(tableDefinition(TABLE_NAME)));
    const describe = new DescribeTableCommand({ TableName: TABLE_NAME });
    while ((await client.send(describe)).Table?.TableStatus !== 'ACTIVE') await systemClock.sleep(5);
  } finally {
    client.destroy();
    await server.stop();
  }
  renameSync(draft, path);
}

/**
 * dynalite throws a fault of the disk from a callback, which ends the process, unless the error has a status to answer
 * with. It offers no hook, so we take hold of its database as it makes it, and give each error one.
 */
async function createDynalite(path: string, onFault: () => void): Promise<Server & { closeData(): Promise<void> }> {
  const { default: dynalite } = await import('dynalite');
  const { default: storage } = await import('dynalite/db/index.js');
  let fault: object | undefined;
  function answerFor(error: unknown): object {
    const message = messageOf(explainDisk(dirname(path), (error as Error).cause ?? error));
    if (!fault) setImmediate(onFault);
    return (fault ??= Object.assign(new Error(message), { statusCode: 400, body: { __type: 'DiskFault', message } }));
  }

  const { create } = storage;
  let store: ReturnType<typeof create>;
  storage.create = (options) => {
    store = create(options);
    for (const name of ['get', 'put', 'del', 'batch'] as const) {
      const operation = store.db[name];
      store.db[name] = (...args) => {
        // Level itself calls again, for a promise, what was asked of it before it had opened.
        if (typeof args.at(-1) !== 'function') return operation(...args);
        const done = args.pop() as (error: unknown, value?: unknown) => void;
        if (fault) return setImmediate(done, fault);
        return operation(...args, (error: unknown, value: unknown) => done(error && answerFor(error), value));
      };
    }
    return store;
  };
  try {
    return Object.assign(dynalite({ path, createTableMs: 0 }), { closeData: () => store.db.close() });
  } finally {
    storage.create = create;
  }
}

async function startDynalite(
  path: string,
  sockets: Sockets,
  onFault = (): void => {},
): Promise<Serving & { name: string }> {
  const server = await createDynalite(path, onFault);
  const [handle] = server.listeners('request') as [RequestListener];
  const underWay = new Map<IncomingMessage, ServerResponse>();
  let stopping = false;
  const forgetFinished = (): void =>
    underWay.forEach((response, request) => {
      if (response.writableEnded || (request.destroyed && !request.readableEnded)) underWay.delete(request);
    });

  server.removeAllListeners('request').on('request', (request: IncomingMessage, response: ServerResponse) => {
    if (stopping) return void request.socket.destroy();
    forgetFinished();
    underWay.set(request, response);
    handle(request, response);
    // dynalite's own listener throws when a client dies in the middle of a request.
    request.removeAllListeners('error');
  });
  const name = newSocketName();
  await sockets.listen(server, name).catch(async (error: unknown) => {
    // It closes its data only if it is listening, and the table would stay locked.
    await server.closeData();
    throw error;
  });

  return {
    name,
    async stop() {
      // dynalite also throws if its data closes under a request, so those under way are let finish.
      stopping = true;
      for (let waits = 0; forgetFinished(), underWay.size > 0 && waits < 500; waits++) await systemClock.sleep(10);
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}
