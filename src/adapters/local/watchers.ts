// How a command asks the `watch` processes on its state what they run. Each listens on a socket, so the answer is never
// that of a dead process, and no config is written to disk.
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { ExplainedError } from '../../lib/errors';
import { parseJson } from '../../lib/json';
import { SECOND } from '../../lib/time';
import { newSocketName, type Sockets } from './sockets';

/** An empty file of this name and a socket's marks that socket as a watcher's. */
const PREFIX = 'watch-';
const PATIENCE_MS = 20 * SECOND;

export class Watchers {
  private withdraw?: () => void;

  constructor(
    private readonly folder: string,
    private readonly sockets: Sockets,
  ) {}

  /** Gives each caller this answer, until `close`. */
  async join(answer: () => unknown): Promise<void> {
    const name = newSocketName();
    const marker = join(this.folder, PREFIX + name);
    const server = createServer((socket) => socket.on('error', () => {}).end(JSON.stringify(answer()))).unref();
    this.withdraw = () => (server.close(), rmSync(marker, { force: true }));
    await this.sockets.listen(server, name);
    writeFileSync(marker, '');
  }

  /** The answer of each one that runs. */
  async ask(): Promise<unknown[]> {
    const answers: unknown[] = [];
    for (const marker of readdirSync(this.folder).filter((name) => name.startsWith(PREFIX))) {
      const socket = await this.sockets.connect(marker.slice(PREFIX.length));
      if (!socket) {
        rmSync(join(this.folder, marker), { force: true });
        continue;
      }
      socket.setTimeout(PATIENCE_MS, () =>
        socket.destroy(new ExplainedError('A `watch` on this state does not answer. Resume it, or end it.')),
      );
      // A watcher that is ending hangs up with no answer.
      answers.push(parseJson(await text(socket)));
    }
    return answers.filter(Boolean);
  }

  close(): void {
    this.withdraw?.();
  }
}
