import { existsSync, rmSync, unwatchFile, watchFile, writeFileSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { join, resolve } from 'node:path';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { ExplainedError } from '../../lib/errors';
import { SECOND, systemClock as clock } from '../../lib/time';
import { DynamoTable } from '../store/dynamo-table';
import { outboxEntry } from '../store/outbox';
import { Store } from '../store/store';
import { clientConfig, TABLE_NAME } from './client';
import { Expiry } from './expiry';
import { explainDisk, LAYOUT, prepareRunFolder } from './folder';
import { requireAwake, serverName, type Serving, tryToServe, uncleanFile } from './server';
import { newSocketName, Sockets } from './sockets';
import { Watchers } from './watchers';

const LONGEST_WAIT_MS = 20 * SECOND;

/**
 * One process's use of a state's folder, which it leaves alone until the store is first used. Whichever process finds
 * no server becomes it, and the others are its clients.
 */
export class LocalState {
  readonly store: Store;
  readonly watchers: Watchers;
  private readonly folder: string;
  private readonly sockets: Sockets;
  private readonly table: DynamoTable;
  private readonly expiry: Expiry;
  /** Our leases are held in the name of a socket, which answers no longer than this process lives. */
  private holder = newSocketName();
  private presence?: Promise<Server>;
  private runs = 0;
  private election?: Promise<unknown>;
  private probe?: Promise<void>;
  private serving?: Serving;
  private stopping?: Promise<void>;
  private closed = false;

  constructor(folder: string) {
    this.folder = resolve(folder);
    this.sockets = new Sockets(join(this.folder, LAYOUT.run));
    this.watchers = new Watchers(join(this.folder, LAYOUT.run), this.sockets);
    this.table = new DynamoTable(
      TABLE_NAME,
      clientConfig(() => this.connect()),
    );
    const expiry = (this.expiry = new Expiry(this.folder));
    const holder = (): string => this.holder;
    this.store = new Store({
      table: this.table,
      clock,
      isGone: (other) => this.sockets.isGone(other),
      get holder() {
        return holder();
      },
      get retentionDays() {
        return expiry.days;
      },
    });
  }

  /**
   * For a process that lives on. Work that failed may not have managed to release a lease, so whenever none is under
   * way we take a new name, and whatever the old one held is free.
   */
  async run<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.runs++ === 0) {
      void this.leave();
      this.holder = newSocketName();
    }
    try {
      await this.bePresent();
      return await work();
    } catch (error) {
      throw error instanceof ExplainedError ? error : explainDisk(this.folder, error);
    } finally {
      this.runs--;
    }
  }

  /** Sets the life of what any process writes from now on. */
  keepFor(retentionDays: number): void {
    this.expiry.keepFor(retentionDays, clock.now());
  }

  async dropExpired(now = clock.now()): Promise<void> {
    const client = new DynamoDBClient(clientConfig(() => this.connect()));
    await this.expiry.sweep(client, now).finally(() => client.destroy());
  }

  /** Tells a `watch` on this state, if one runs, that there is something to send. */
  wake(): void {
    writeFileSync(this.wakeFile, String(clock.now()));
  }

  onWake(listener: () => void): void {
    watchFile(this.wakeFile, { interval: 250, persistent: false }, listener);
  }

  /** The server writes an item's index entries before the item, so a kill can take an unsent alert off the outbox. */
  async repairOutbox(): Promise<void> {
    await this.store.installId();
    if (!existsSync(uncleanFile(this.folder))) return;
    for await (const stored of this.store.alerts.list()) {
      if (outboxEntry(stored).due.length > 0) await this.store.alerts.update(stored.alert.id, (same) => same);
    }
    rmSync(uncleanFile(this.folder), { force: true });
  }

  async close(): Promise<void> {
    this.closed = true;
    unwatchFile(this.wakeFile);
    this.watchers.close();
    this.table.close();
    await this.election?.catch(() => {});
    await this.stopServing();
    await this.leave();
    this.sockets.close();
  }

  private get wakeFile(): string {
    return join(this.folder, LAYOUT.run, 'wake');
  }

  private bePresent(): Promise<Server> {
    const listen = async (): Promise<Server> => {
      const server = createServer((socket) => socket.destroy()).unref();
      prepareRunFolder(this.folder);
      await this.sockets.listen(server, this.holder);
      return server;
    };
    return (this.presence ??= listen().catch((error: unknown) => {
      this.presence = undefined;
      throw explainDisk(this.folder, error);
    }));
  }

  private async leave(): Promise<void> {
    const { presence } = this;
    this.presence = undefined;
    (await presence?.catch(() => undefined))?.close();
  }

  private async connect(): Promise<Socket> {
    for (const giveUpAt = clock.now() + LONGEST_WAIT_MS; !this.closed && clock.now() < giveUpAt;) {
      await this.bePresent();
      await this.stopping;
      if (!this.serving) {
        await (this.probe ??= requireAwake(this.folder, this.sockets).finally(() => (this.probe = undefined)));
      }
      const socket = await this.sockets.connect(serverName(this.folder));
      if (socket) return socket;
      await (this.election ??= this.elect().finally(() => (this.election = undefined)));
    }
    throw new ExplainedError(
      `Another process holds the state ${this.folder} and does not answer. End it, and try again.`,
    );
  }

  private async elect(): Promise<void> {
    const serving = this.serving
      ? undefined
      : await tryToServe(this.folder, this.sockets, () => void this.stopServing()).catch((error: unknown) => {
          throw explainDisk(this.folder, error);
        });
    if (serving) this.serving = serving;
    else await clock.sleep(25);
  }

  /** The next request, from any process, opens the table anew. A server that stops badly counts as killed. */
  private async stopServing(): Promise<void> {
    if (this.serving) this.stopping = this.serving.stop().catch(() => {});
    this.serving = undefined;
    await this.stopping;
  }
}
