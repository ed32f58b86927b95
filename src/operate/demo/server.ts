import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { SECOND } from '../../lib/time';
import type { SimulatedEvent } from './simulated-event';
import { respell, V3 } from './v3-dialect';

export interface DemoServer {
  url: string;
  /** Takes any message, as Slack's incoming webhook would. */
  slackUrl: string;
  /** Oldest first. */
  add(events: SimulatedEvent[]): void;
  close(): Promise<void>;
}

/** Just enough of Devin's v3 audit log and of Slack for the demo, on loopback. The tests have fuller ones, with faults. */
export async function serveDemo(): Promise<DemoServer> {
  const log: SimulatedEvent[] = [];
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url ?? '/', 'http://127.0.0.1');
    if (pathname === '/slack') return void request.resume().on('end', () => response.end('ok'));
    const found = pathname === '/v3/enterprise/audit-logs';
    response.writeHead(found ? 200 : 404, { 'content-type': 'application/json' });
    response.end(JSON.stringify(found ? page(log, searchParams) : {}));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    url,
    slackUrl: `${url}/slack`,
    add: (events) => void log.push(...events),
    async close() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}

function page(events: SimulatedEvent[], query: URLSearchParams): object {
  const number = (name: string, otherwise: number): number => Number(query.get(name) ?? otherwise);
  const [from, to] = [number('time_after', 0), number('time_before', Infinity)];
  const secondOf = (at: number): number => Math.floor(at / SECOND);
  const wanted = events.filter(({ at }) => secondOf(at) >= from && secondOf(at) <= to);
  const start = number('after', 0);
  const end = start + number('first', 100);
  const more = end < wanted.length;
  const items = wanted.slice(start, end).map(({ id, at, data = {}, ...fields }) => ({
    audit_log_id: id,
    created_at: secondOf(at),
    ...fields,
    data: respell(data, V3),
  }));
  return { items, has_next_page: more, end_cursor: more ? String(end) : null };
}
