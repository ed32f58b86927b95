import { subscribe } from 'node:diagnostics_channel';
import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';

/**
 * Lambda freezes a function between runs, and meanwhile it or a NAT gateway drops idle connections without a word. A
 * request on one of those waits out its whole time-out. This watches the connections of every AWS client and of
 * `fetch`, wherever they were made, and returns what closes the idle ones.
 */
export function watchConnections(): () => Promise<void> {
  const idle = new Set<Socket>();
  const known = new WeakSet<Socket>();
  function markIdle(socket: Socket | undefined): void {
    if (!socket || socket.closed) return;
    if (!known.has(socket)) known.add(socket.once('close', () => idle.delete(socket)));
    idle.add(socket);
  }

  // No call of AWS outlives its run, so by the next run its connection is idle.
  subscribe('http.client.response.finish', (message) =>
    markIdle((message as { response: IncomingMessage }).response.socket),
  );

  // A `fetch` may outlive its run, as a look-up does, and is left to finish.
  const socketOf = new WeakMap<object, Socket>();
  subscribe('undici:client:connected', (message) => markIdle((message as { socket: Socket }).socket));
  subscribe('undici:client:sendHeaders', (message) => {
    const { request, socket } = message as { request: object; socket: Socket };
    socketOf.set(request, socket);
    idle.delete(socket);
  });
  subscribe('undici:request:trailers', (message) => markIdle(socketOf.get((message as { request: object }).request)));

  return async () => {
    // A pool gives a connection up only when it hears that it has closed.
    await Promise.all([...idle].map((socket) => new Promise((resolve) => socket.once('close', resolve).destroy())));
  };
}
