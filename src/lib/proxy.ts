// Sends every outgoing request through a proxy: `fetch`, and each AWS client that is made with `awsTimeouts`.
import { EventEmitter } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { unescape } from 'node:querystring';
import type { Duplex } from 'node:stream';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import { messageOf } from './errors';
import { networkFix, ProxyError, setAwsAgents } from './http';
import { type NoProxy, parseNoProxy } from './no-proxy';
import { SECOND } from './time';

export interface Proxy {
  /** Where it was set, for errors: its URL may hold a password. */
  setting: string;
  /** `fresh` is true after a failure, in case the password was rotated. */
  url(fresh: boolean): Promise<string> | string;
}

export interface Proxies {
  /** By the protocol of the request, and not of the proxy. */
  http?: Proxy;
  https?: Proxy;
  noProxy: string[];
}

const CONNECT_MS = 10 * SECOND;

/** Either case counts. Where both are set the lower wins, as in curl. */
export function proxiesIn(env: NodeJS.ProcessEnv): Proxies {
  const find = (name: string): string | undefined => [name, name.toUpperCase()].find((each) => env[each]?.trim());
  const proxy = (setting?: string): Proxy | undefined =>
    setting === undefined ? undefined : { setting, url: () => env[setting] ?? '' };
  return {
    http: proxy(find('http_proxy')),
    https: proxy(find('https_proxy')),
    noProxy: [env[find('no_proxy') ?? 'no_proxy'] ?? ''],
  };
}

/** Call it once, before any client is made. With no proxy it changes nothing. */
export function useProxies(proxies: Proxies): void {
  if (!proxies.http && !proxies.https) return;
  const isExempt = parseNoProxy(proxies.noProxy);
  // Each client has its own, since closing a client closes its agents.
  const agents = (): Record<'httpAgent' | 'httpsAgent', http.Agent> => ({
    httpAgent: tunnelling(new http.Agent({ keepAlive: true }), proxies.http, isExempt),
    httpsAgent: tunnelling(new https.Agent({ keepAlive: true }), proxies.https, isExempt),
  });
  setAwsAgents(agents);
  const { httpAgent, httpsAgent } = agents();
  globalThis.fetch = (input, init) => {
    const url = new URL(input as string | URL);
    return fetchWith(url.protocol === 'https:' ? httpsAgent : httpAgent, url, init);
  };
}

interface Target {
  host: string;
  port: number;
  secure: boolean;
}

function tunnelling(agent: http.Agent, proxy: Proxy | undefined, isExempt: NoProxy): http.Agent {
  if (!proxy) return agent;
  const connectDirectly = agent.createConnection.bind(agent);
  agent.createConnection = (options, done) => {
    const target = {
      host: options.host ?? 'localhost',
      port: Number(options.port),
      secure: agent instanceof https.Agent,
    };
    if (isExempt(target.host, target.port)) return connectDirectly(options, done);
    connectThrough(proxy, target).then(
      (socket) => done?.(null, socket),
      (error: Error) => done?.(error, undefined as never),
    );
    return undefined;
  };
  return agent;
}

async function connectThrough(proxy: Proxy, target: Target): Promise<Duplex> {
  const url = await proxy.url(false);
  return openTunnel(url, proxy.setting, target).catch(async (error: unknown) => {
    const rotated = await proxy.url(true);
    if (rotated === url) throw error;
    return openTunnel(rotated, proxy.setting, target);
  });
}

function parseProxyUrl(text: string, setting: string): URL {
  const whole = text.includes('://') ? text.trim() : `http://${text.trim()}`;
  const url = URL.canParse(whole) ? new URL(whole) : undefined;
  if (url && /^https?:$/.test(url.protocol) && url.pathname + url.search + url.hash === '/') return url;
  throw new ProxyError(
    `${setting} must be an http or https proxy, such as http://proxy.example.com:3128. Percent-encode a password in it.`,
  );
}

async function openTunnel(proxyUrl: string, setting: string, { host, port, secure }: Target): Promise<Duplex> {
  const url = parseProxyUrl(proxyUrl, setting);
  const password = Buffer.from(unescape(`${url.username}:${url.password}`)).toString('base64');
  const headers = url.username || url.password ? { 'Proxy-Authorization': `Basic ${password}` } : {};
  const { HttpsProxyAgent } = await import('https-proxy-agent');
  const giveUp = new AbortController();
  const timer = setTimeout(() => giveUp.abort(), CONNECT_MS);
  // The library logs its URL under DEBUG=*, so it gets one with no password.
  const connector = new HttpsProxyAgent(url.origin, { headers, signal: giveUp.signal, keepAlive: true });

  let status = 0;
  const request = new EventEmitter().on('proxyConnect', (reply: { statusCode: number }) => (status = reply.statusCode));
  // Unless told, TLS within a tunnel checks an IP address's certificate against the proxy's name.
  const check = (_: string, certificate: PeerCertificate): Error | undefined => checkServerIdentity(host, certificate);
  const options = secure
    ? { host, port, secureEndpoint: true as const, checkServerIdentity: check }
    : { host, port, secureEndpoint: false as const };
  const socket = await connector
    .connect(request as http.ClientRequest, options)
    .catch((error: NodeJS.ErrnoException) => {
      const reason = giveUp.signal.aborted ? 'no answer' : (error.code ?? 'no answer in HTTP');
      const fix = networkFix(error) ?? 'Check its address and the network.';
      throw new ProxyError(`The proxy in ${setting} cannot be used (${reason}). ${fix}`);
    })
    .finally(() => clearTimeout(timer));
  if (status === 200) return socket;

  // The library would pass this answer on as the service's own, and a 403 would then look like a revoked key.
  socket.destroy();
  // tinyproxy answers a wrong password with 401.
  const fix = [401, 407].includes(status)
    ? "Check the user and password in the proxy's URL."
    : 'Have it allow this host.';
  throw new ProxyError(`The proxy in ${setting} refused the connection (HTTP ${status}). ${fix}`);
}

/** Node's own `fetch` takes no agent. This is as much of it as we use: a text body, and no redirect followed. */
function fetchWith(
  agent: http.Agent,
  url: URL,
  { method, headers, body, signal }: RequestInit = {},
): Promise<Response> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const sent = { 'user-agent': 'devin-audit-alerts', ...Object.fromEntries(new Headers(headers)) };
    const request = (agent instanceof https.Agent ? https : http).request(url, { agent, method, headers: sent });
    // A request that still waits for its tunnel reports nothing when it is destroyed.
    const abort = (): void => (request.destroy(), reject(signal?.reason as Error));
    const fail = (cause: unknown): void => reject(new TypeError('fetch failed', { cause }));
    signal?.addEventListener('abort', abort);
    request.on('close', () => signal?.removeEventListener('abort', abort)).on('error', fail);
    request.on('response', (reply) => {
      try {
        resolve(toResponse(reply));
      } catch (error) {
        request.destroy(new Error(messageOf(error)));
      }
    });
    request.end(body ?? undefined);
  });
}

function toResponse(reply: http.IncomingMessage): Response {
  const status = reply.statusCode ?? 0;
  const headers = Object.entries(reply.headers).map(([name, value]): [string, string] => [name, String(value)]);
  if (![204, 205, 304].includes(status)) return new Response(bodyOf(reply), { status, headers });
  reply.resume();
  return new Response(null, { status, headers });
}

/** It reads a little ahead, so a short body that nobody reads frees its connection, and an endless one fills no memory. */
function bodyOf(reply: http.IncomingMessage): ReadableStream<Uint8Array> {
  const chunks = reply[Symbol.asyncIterator]() as AsyncIterator<Uint8Array, undefined>;
  return new ReadableStream<Uint8Array>(
    {
      async pull(stream) {
        const { done, value } = await chunks.next();
        if (done) stream.close();
        else stream.enqueue(value);
      },
      cancel: () => void reply.destroy(),
    },
    new ByteLengthQueuingStrategy({ highWaterMark: 64 * 1024 }),
  );
}
