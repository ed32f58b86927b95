// Behind a proxy `fetch` is our own, so it must behave as Node's does in all that the clients rely on.
import { createServer } from 'node:http';
import { networkFix, readStart } from '../../src/lib/http';
import { proxiesIn, useProxies } from '../../src/lib/proxy';
import { forThisTest } from '../support/cli';
import { listen } from '../support/listen';
import { startProxy } from '../support/proxy';
import { startService } from '../support/services/server';

const nodeFetch = fetch;
afterEach(() => (globalThis.fetch = nodeFetch));

async function aService() {
  const proxy = forThisTest(await startProxy());
  const service = forThisTest(await startService(({ body }) => ({ status: 200, body })));
  useProxies(proxiesIn({ HTTP_PROXY: proxy.url }));
  return { ...service, url: proxy.allow(service.url), proxy };
}

test('bodies, headers and statuses pass, on one tunnel even when a reply goes unread', async () => {
  const { url, proxy, failNext, requests } = await aService();
  failNext({ status: 302, headers: { location: '/elsewhere' }, body: 'unread' }, { status: 204 });
  const moved = await fetch(url);
  expect([moved.status, moved.headers.get('location')]).toEqual([302, '/elsewhere']);
  await new Promise((resolve) => setTimeout(resolve));
  expect((await fetch(url)).status).toBe(204);
  await new Promise((resolve) => setTimeout(resolve));
  const body = 'é'.repeat(200_000);
  expect(await (await fetch(url, { method: 'POST', headers: { 'X-Team': 'a' }, body })).text()).toBe(body);
  expect(requests.at(-1)!.headers).toMatchObject({ 'x-team': 'a', 'content-length': '400000' });
  expect(proxy.tunnels).toHaveLength(1);
});

test('an endless reply can be cut short, a stall ends with its signal, and a reset has a code', async () => {
  const { url, failNext } = await aService();
  failNext('endless', 'stall', 'reset');
  expect((await readStart(await fetch(url), 100_000)).length).toBeLessThan(300_000);
  await expect(fetch(url, { signal: AbortSignal.timeout(300) })).rejects.toMatchObject({ name: 'TimeoutError' });
  await expect(fetch(url)).rejects.toMatchObject({ cause: { code: 'ECONNRESET' } });
});

test('a proxy that never answers ends with the signal, and one that hangs up is named', async () => {
  const { url } = await aService();
  const held: { destroy(): void }[] = [];
  const mute = forThisTest(await listen(createServer().on('connect', (_, socket) => held.push(socket))));
  useProxies(proxiesIn({ HTTP_PROXY: mute.url }));
  const hungUp = fetch(url).catch(networkFix);
  await expect(fetch(url, { signal: AbortSignal.timeout(300) })).rejects.toMatchObject({ name: 'TimeoutError' });
  while (held.length < 2) await new Promise((resolve) => setTimeout(resolve, 10));
  for (const socket of held) socket.destroy();
  expect(await hungUp).toMatch(/^The proxy in HTTP_PROXY cannot be used \(.*\)\. Check its address/);
});
