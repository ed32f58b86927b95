import { unpack } from '../../../src/adapters/store/items';
import { type Item, keyText } from '../../../src/adapters/store/table';
import { toArray } from '../../../src/lib/lists';
import { MINUTE } from '../../../src/lib/time';
import type { BadRecord, LogEntry } from '../../../src/model/event';
import type { CollectorState } from '../../../src/model/stored/collector';
import { redrive } from '../../../src/operate/redrive';
import type { CollectorDeps } from '../../../src/pipeline/collect/collector';
import { json, type SimulatedReply } from '../../support/devin/reply';
import { MemoryTable } from '../../support/memory-table';
import { rulesFrom, startPipeline } from '../../support/pipeline';

export const REMOVED = `
title: Removed
name: removed
logsource: { product: devin }
level: high
detection: { selection: { action: delete_member }, condition: selection }
`;

/** A table that can say all that it holds, and how often it was asked. */
class WatchedTable extends MemoryTable {
  readonly held = new Map<string, Item>();
  calls = 0;

  constructor() {
    super();
    for (const method of ['get', 'getMany', 'query', 'replace', 'putMany', 'deleteMany'] as const) {
      const call = (this[method] as any).bind(this);
      this[method] = (first: any, second?: any) => {
        const given = [first].flat();
        if (given.length > 0) this.calls++;
        if (method === 'putMany' || method === 'replace') given.forEach((item) => this.held.set(keyText(item), item));
        if (method === 'deleteMany') given.forEach((key) => this.held.delete(keyText(key)));
        return call(first, second);
      };
    }
  }
}

/** The pipeline after its first poll, with an archive in memory. `deps` go into every later poll. */
export async function startRig(api = 'v3', options: Parameters<typeof startPipeline>[0] = {}) {
  const table = new WatchedTable();
  const p = await startPipeline({ rules: rulesFrom(REMOVED), config: { devin: { api } }, ...options, table });
  const archived = { ids: [] as string[], bad: [] as BadRecord[], writes: 0 };
  const archive = async (entries: LogEntry[], bad: BadRecord[]) => {
    archived.writes++;
    archived.ids.push(...entries.map(({ event }) => event.audit_log_id));
    archived.bad.push(...bad);
  };
  const deps: Partial<CollectorDeps> = { archive, fetch: p.devin.fetch };
  const poll = () => p.poll(deps);
  await poll();

  /** The next poll that the schedule would start, and how many requests it sent Devin. */
  async function tick() {
    p.clock.advance(MINUTE - (p.clock.now() % MINUTE));
    const before = p.devin.requests.length;
    return { ...(await poll()), requests: p.devin.requests.length - before };
  }

  const alertOn = async (actor: string) => (await p.alerts('removed')).find(({ group }) => group.actor === actor);

  return {
    p,
    table,
    deps,
    archive,
    archived,
    poll,
    tick,
    state: async () => (await p.store.collector.peek())!,
    troubles: () => toArray(p.store.troubles.list()),
    redrive: (dismiss = false, more = {}) => redrive({ ...p, ...deps, ...more }, p.config, dismiss),
    remove: (actor: string, fields = {}) => p.happen('delete_member', { user_email: actor, ...fields }),

    /** Changes the collector's stored state between two polls. */
    async editState(edit: (state: CollectorState) => unknown) {
      const lease = (await p.store.collector.acquire(0, () => undefined!))!;
      edit(lease.state);
      await lease.release();
    },

    /** How many polls it takes until that actor's removal has alerted. */
    async pollsUntilAlert(actor: string) {
      for (let polls = 1; polls <= 10; polls++) {
        await tick();
        if (await alertOn(actor)) return polls;
      }
      return Infinity;
    },

    /** The partitions that hold a copy of a page or an event, or this text, packed or not. */
    leftovers(text = 'no such text') {
      const opened = ({ body }: Item) => body.replace(/H4sI[\w+/=]+/g, (packed) => JSON.stringify(unpack(packed)));
      const isCopy = ({ pk }: Item) => /^(unfinished|unarchived|untried|alike|suspect|quarantined)/.test(pk);
      return [...table.held.values()].filter((item) => isCopy(item) || opened(item).includes(text)).map(({ pk }) => pk);
    },

    /** Devin sends these in place of each event of the action `spoilt`. */
    spoil(change: (record: any) => unknown) {
      p.devin.intercept = (_url, answer): SimulatedReply => {
        const reply = answer();
        const body = JSON.parse(reply.body);
        const list = api === 'v2' ? 'audit_logs' : 'items';
        if (!body[list]) return reply;
        return json({
          ...body,
          [list]: body[list].map((each: any) => (each.action === 'spoilt' ? change(each) : each)),
        });
      };
    },
  };
}

export type Rig = Awaited<ReturnType<typeof startRig>>;
