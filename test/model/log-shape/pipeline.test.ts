import { StoreError } from '../../../src/adapters/store/table';
import { toArray } from '../../../src/lib/lists';
import { DAY, MINUTE } from '../../../src/lib/time';
import { addSilence } from '../../../src/operate/silences';
import { createDetector } from '../../../src/pipeline/detect/detector';
import { blindRules } from '../../../src/pipeline/shared/health';
import { readAll } from '../../support/archive';
import { startArchiving } from '../../support/archiving';
import { anEvent } from '../../support/events';
import { MemoryTable } from '../../support/memory-table';
import { type Pipeline, rulesFrom, SLACK, startPipeline } from '../../support/pipeline';

const RULES = `
name: own_role
title: Own role
level: high
logsource: { product: devin }
detection: { s: { action: assign_roles, target_user_id|fieldref: user_id }, condition: s }
alert: { summary: 'Promoted {target_user_id}' }
---
name: any_port
title: Any port
level: high
logsource: { product: devin }
detection: { s: { action: expose_port }, condition: s }
`;
const devin = { fieldAliases: { target_user_id: ['member.id'] } };
const RENAMED = { data: { member: { id: 'user_1' } } };

const blindIn = async ({ store, rules, config, clock }: Pipeline) =>
  (await blindRules(store, rules, config.devin.fieldAliases, clock.now())).map(({ rule }) => rule);

/** Notes, and may fail, each request for the shape. */
class WatchedTable extends MemoryTable {
  requests: string[] = [];
  broken = false;
  private meet(request: string, { pk }: { pk: string }) {
    if (pk !== 'shape') return;
    this.requests.push(request);
    if (this.broken) throw new StoreError('down');
  }
  override get: MemoryTable['get'] = async (key) => (this.meet('read', key), super.get(key));
  override replace: MemoryTable['replace'] = async (item, old) => (this.meet('write', item), super.replace(item, old));
}

test('a renamed field blinds a rule, and an alias mends it at once for rules, routes and messages but not the archive', async () => {
  const { pipeline: p, poll, bucket } = await startArchiving({ rules: rulesFrom(RULES) });
  async function promote() {
    p.happen('assign_roles', RENAMED);
    p.clock.advance(MINUTE);
    await poll();
    await p.send();
  }
  await promote();
  expect([await blindIn(p), p.messages]).toEqual([['own_role'], []]);

  const routes = [{ where: { target_user_id: 'user_1' }, to: ['theirs'] }];
  p.reconfigure({ devin, routes, destinations: { slack: SLACK, theirs: SLACK } });
  expect(await blindIn(p)).toEqual([]);
  await promote();
  expect(p.messages).toMatchObject([{ to: 'theirs', alert: { summary: 'Promoted user_1', count: 1 } }]);
  expect(JSON.stringify((await readAll(bucket)).entries)).not.toContain('target_user_id');

  p.reconfigure({});
  expect(await blindIn(p)).toEqual(['own_role']);
  p.clock.advance(91 * DAY);
  expect(await blindIn(p)).toEqual([]);
});

test("an alias changes no v2 event's id, so a window that is read again raises nothing twice", async () => {
  const p = await startPipeline({ rules: rulesFrom(RULES), config: { devin: { api: 'v2' } } });
  await p.poll();
  p.happen('expose_port', RENAMED);
  await p.runFor(MINUTE);
  p.reconfigure({ devin: { ...devin, api: 'v2' } });
  await p.runFor(2 * MINUTE);
  expect(await p.alerts()).toMatchObject([{ count: 1 }]);
});

test('a silence sees an alias', async () => {
  const p = await startPipeline({ rules: rulesFrom(RULES), config: { devin } });
  await p.poll();
  await addSilence(p, { target_user_id: ['user_1'] }, { forMs: DAY, author: 'ops', reason: 'expected' });
  p.happen('assign_roles', RENAMED);
  await p.runFor(MINUTE);
  expect(await p.alerts()).toHaveLength(1);
  expect(p.messages.filter(({ alert }) => alert)).toEqual([]);
});

test('a backfill shows blindness on the first day, and a rename in its history', async () => {
  const { pipeline: p, backfill } = await startArchiving({ rules: rulesFrom(RULES) });
  const now = p.clock.now();
  for (let days = 20; days > 0; days--)
    p.happen('assign_roles', { at: now - days * DAY, ...(days > 6 ? { data: { target_user_id: 'u' } } : RENAMED) });
  await backfill(now - 30 * DAY);
  expect(await blindIn(p)).toEqual(['own_role']);
});

test('a backfill teaches a first-seen rule through an alias', async () => {
  const rules = rulesFrom(`{ title: New, level: high, logsource: { product: devin },
    detection: { s: { action: assign_roles }, condition: s }, alert: { first-seen: { fields: [target_user_id], learn: 1d } } }`);
  const { pipeline: p, backfill } = await startArchiving({ rules, config: { devin } });
  const promote = (id: string, at = p.clock.now()) => p.happen('assign_roles', { at, data: { member: { id } } });
  for (const [n, id] of ['a', 'b', 'c'].entries()) promote(id, p.clock.now() - 5 * DAY + n * MINUTE);
  await backfill(p.clock.now() - 6 * DAY);
  for (const id of ['c', 'd']) promote(id);
  await p.runFor(MINUTE);
  expect(await p.alerts()).toMatchObject([{ count: 1, events: [{ target_user_id: 'd' }] }]);
});

describe("the detector's record", () => {
  async function start() {
    const table = new WatchedTable();
    const p = await startPipeline({ table, rules: rulesFrom(RULES) });
    const warm = () => {
      const detect = createDetector({ ...p, wake: () => {} });
      return async (...events: Record<string, unknown>[]) => {
        table.requests = [];
        expect(await detect({ events: events.map(anEvent) })).toMatchObject({ failures: [] });
        return table.requests;
      };
    };
    return { p, table, warm };
  }

  test('costs a request only for what is new, and one read when cold', async () => {
    const { warm } = await start();
    const [first, second] = [warm(), warm()];
    expect(await first()).toEqual([]);
    expect(await first({})).toEqual(['read', 'write']);
    expect(await first({ actor: 'bob@example.com' })).toEqual([]);
    expect(await first({ more: 1 })).toEqual(['write']);
    expect(await second({ more: 2 })).toEqual(['read']);
  });

  test("keeps what another process wrote meanwhile, and never an event's values", async () => {
    const { p, warm } = await start();
    const [first, second] = [warm(), warm()];
    await first({});
    await second({ action: 'login' });
    await first({ action: 'share_app', to: { 'bob@example.com': 'swordfish' } });
    const { value } = await p.store.shape.read();
    expect(value.map(({ action }) => action).sort()).toEqual(['delete_member', 'login', 'share_app']);
    expect(JSON.stringify(value)).not.toMatch(/example|swordfish|user_1|org-1/);
  });

  test('holds up no alert when it cannot be kept, and catches up', async () => {
    const { p, table, warm } = await start();
    const detect = warm();
    await detect({});
    table.broken = true;
    await detect({ action: 'expose_port' }, { action: 'assign_roles' });
    expect([(await p.alerts()).length, await toArray(p.store.troubles.list())]).toEqual([1, []]);
    expect(p.logged.join()).toContain('Could not record which fields');
    table.broken = false;
    await detect({ action: 'assign_roles' });
    expect(await blindIn(p)).toEqual(['own_role']);
  });
});
