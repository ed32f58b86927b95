import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate } from 'node:timers/promises';
import type { Quirks } from './quirks';
import type { SimulatedReply } from './reply';

interface Api {
  quirks: Quirks;
  handle(url: string | URL, headers?: RequestInit['headers']): SimulatedReply;
}

/** The first half of the body, and then the fault. */
async function* faultyBody({ body, fault }: SimulatedReply): AsyncGenerator<Uint8Array> {
  yield Buffer.from(body.slice(0, body.length / 2));
  for (;;) {
    await setImmediate();
    if (fault === 'cut') throw new TypeError('terminated');
    yield Buffer.alloc(65_536, ' ');
  }
}

/** A `fetch` that needs no socket, and fails in the ways that the real one does. */
export function fetchFrom(api: Api): typeof fetch {
  return async (input, init) => {
    const request = input instanceof Request ? input : undefined;
    const signal = init?.signal ?? request?.signal;
    signal?.throwIfAborted();
    let reply: SimulatedReply;
    try {
      reply = api.handle(request?.url ?? (input as string | URL), init?.headers ?? request?.headers);
    } catch (cause) {
      throw new TypeError('fetch failed', { cause });
    }
    if (reply.fault === 'hang')
      await new Promise((_, reject) => signal?.addEventListener('abort', () => reject(signal.reason)));
    // As a stream of bytes: `Response` is slow to take in a long string.
    const body = reply.body ? ReadableStream.from([Buffer.from(reply.body)]) : null;
    return new Response(reply.fault ? faultyBody(reply) : body, reply);
  };
}

/** A real HTTP server on loopback, by default on a free port. `url` is the base URL, with the path prefix if there is one. */
export async function serve(api: Api, port = 0): Promise<{ url: string; close(): Promise<void> }> {
  const server = createServer((request, response) => {
    try {
      const reply = api.handle(request.url ?? '/', { authorization: request.headers.authorization ?? '' });
      if (reply.fault === 'hang') return;
      // The reply has its own, from the simulated clock.
      response.sendDate = false;
      response.writeHead(reply.status, reply.headers);
      if (reply.fault) pipeline(Readable.from(faultyBody(reply)), response).catch(() => response.destroy());
      else response.end(reply.body);
    } catch {
      response.destroy();
    }
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}${api.quirks.pathPrefix}`,
    async close() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}
