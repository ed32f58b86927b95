import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { createSecureContext, TLSSocket } from 'node:tls';
import { listen } from './listen';

export const AUTHORITY_FILE = join(__dirname, '../fixtures/tls/authority.pem');
/** A certificate of that authority's, and its key. */
export const SERVER_PEM = readFileSync(join(__dirname, '../fixtures/tls/server.pem'), 'utf8');

/**
 * A company's proxy on loopback. It alone knows the names that `name` hands out, and signs them with a private
 * authority. It also opens plain tunnels to the servers that it was told to `allow`, and refuses all else.
 */
export async function startProxy(login?: string) {
  const secureContext = createSecureContext({ cert: SERVER_PEM, key: SERVER_PEM });
  const routes = new Map<string, { port: number; secure: boolean }>();
  const sockets = new Set<Socket>();
  const state = { login, loginStatus: 407, tunnels: [] as string[], sent: '' };

  const server = createServer().on('connect', ({ url: target = '', headers }, socket: Socket) => {
    sockets.add(socket.on('error', () => {}).setNoDelay());
    const route = routes.get(target);
    const given = Buffer.from(headers['proxy-authorization']?.slice('Basic '.length) ?? '', 'base64').toString();
    if (state.login && given !== state.login) return socket.end(`HTTP/1.1 ${state.loginStatus} Who is it\r\n\r\n`);
    if (!route) return socket.end('HTTP/1.1 403 Blocked\r\n\r\n');
    state.tunnels.push(target);
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    const near = route.secure ? new TLSSocket(socket, { isServer: true, secureContext }) : socket;
    const far = connect({ port: route.port, host: '127.0.0.1', noDelay: true }).on('error', () => near.destroy());
    near.on('error', () => {}).on('close', () => far.destroy());
    near
      .on('data', (chunk) => (state.sent += chunk))
      .pipe(far)
      .pipe(near);
  });
  const { url, close } = await listen(server);

  return Object.assign(state, {
    url,
    withLogin: (text: string) => url.replace('//', `//${text}@`),
    /** An https URL on this host, which leads to a plain server on loopback. */
    name(host: string, to: string): string {
      const { port, origin } = new URL(to);
      const address = host === '127.0.0.1' ? `${host}:${port}` : `${host}:443`;
      routes.set(address, { port: Number(port), secure: true });
      return to.replace(origin, `https://${address.replace(/:443$/, '')}`);
    },
    allow(to: string): string {
      const { host, port } = new URL(to);
      routes.set(host, { port: Number(port), secure: false });
      return to;
    },
    close() {
      for (const socket of sockets) socket.destroy();
      return close();
    },
  });
}
