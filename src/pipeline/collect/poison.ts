// Finding poison: an event or a timer that crashes the detector. A crash by time-out uses up a whole poll, so the search
// aims at few crashes rather than few calls. The batch is set aside in the table, the poll moves on, and the batch's
// items are tried one at a time. They wait in three queues:
//
//   a batch crashes ──▶ untried ── crashes alone ──▶ suspect ── crashes again ──▶ quarantined
//                          │                            ▲
//                          └─ is of a suspect's kind ─▶ alike (tried after the untried; new events join this queue too)
import type { Copy } from '../../adapters/store/page-copies';
import { truncate } from '../../lib/text';
import { iso } from '../../lib/time';
import { seenEventText } from '../../model/duplicates';
import type { LogEntry } from '../../model/event';
import { bytesOf } from '../../model/sample';
import type { Timer } from '../../model/stored/detector';
import type { Retried, RunContext } from './context';

/** The least suspect first. */
const QUEUES = ['untried', 'alike', 'suspect'] as const;
const MAX_KINDS = 20;

type Queue = (typeof QUEUES)[number];
type Item = LogEntry | Timer;

const isTimer = (item: Item): item is Timer => 'dueAt' in item;
const timeOf = (item: Item): number => (isTimer(item) ? item.dueAt : item.at);
/** Items of one kind are likely to crash the detector alike. */
const likenessOf = (item: Item): string => (isTimer(item) ? `rule ${item.ruleId}` : seenEventText(item.event.action));

const isLikeSuspect = ({ lease }: RunContext, item: Item): boolean =>
  lease.state.setAside?.actions.includes(likenessOf(item)) ?? false;

/** On return, each event has been evaluated or has a copy in the table for `retrySetAside`. */
export async function detectOrSetAside(context: RunContext, batch: LogEntry[]): Promise<void> {
  const alike = batch.filter((entry) => isLikeSuspect(context, entry));
  const others = batch.filter((entry) => !isLikeSuspect(context, entry));
  const { crash } = others.length > 0 ? await context.detector.evaluate(others.map(({ event }) => event)) : {};
  if (crash !== undefined) await setAside(context, others, crash);
  await park(context, 'alike', alike);
}

/** Stores a batch that has crashed the detector. */
export async function setAside(context: RunContext, batch: Item[], crash: string): Promise<void> {
  noteCrash(context, batch, crash);
  // Saved first: polls look for copies only while the state says that there are some.
  await context.lease.save();
  await park(context, batch.length === 1 ? 'suspect' : 'untried', batch);
}

/** The time of the earliest item that is set aside, or Infinity. No absence after that time can be trusted yet. */
export async function earliestSetAside({ lease, copies }: RunContext): Promise<number> {
  return Math.min(...(await Promise.all(lease.state.setAside ? QUEUES.map((queue) => copies.earliest(queue)) : [])));
}

/** A batch that has just crashed the detector comes before newer events, which might crash it in their turn. */
export async function retryNewlySetAside(context: RunContext): Promise<void> {
  const { setAside } = context.lease.state;
  if (!setAside?.isNew) return;
  delete setAside.isNew;
  await retryQueue(context, 'untried');
}

/** Tries all that is set aside. False if time ran out. */
export async function retrySetAside(context: RunContext): Promise<boolean> {
  const { state } = context.lease;
  const before = state.setAside;
  if (!before) return true;
  for (const queue of QUEUES) {
    if (await retryQueue(context, queue)) continue;
    // A whole turn with no crash, as after the rule was fixed: new events need not join the queue.
    if (state.setAside === before && queue === 'alike') before.actions = [];
    return false;
  }
  delete state.setAside;
  return true;
}

function retryQueue(context: RunContext, queue: Queue): Promise<boolean> {
  return context.retryParked(queue, (copy) => tryEachAlone(context, queue, copy));
}

async function tryEachAlone(context: RunContext, queue: Queue, { entries, timers = [] }: Copy): Promise<Retried> {
  // Size is the likeliest cause, so large events go last. The rest keep their order.
  const sizeClass = new Map(entries.map((entry) => [entry, Math.floor(Math.log2(1 + bytesOf(entry.event) / 4000))]));
  const items = [...timers, ...entries.toSorted((a, b) => (sizeClass.get(a) ?? 0) - (sizeClass.get(b) ?? 0))];
  const [left, alike, suspects]: [Item[], Item[], Item[]] = [[], [], []];
  for (const item of items) {
    if (queue === 'untried' && isLikeSuspect(context, item)) {
      alike.push(item);
      continue;
    }
    // The first item is tried whatever the time, so that what is left is never the very copy that is then dropped.
    if (item !== items[0] && !context.inTime()) {
      left.push(item);
      continue;
    }
    const { detector } = context;
    const { crash } = await (isTimer(item) ? detector.runTimer(item) : detector.evaluate([item.event]));
    if (crash === undefined) continue;
    noteCrash(context, [item], crash);
    // It takes two crashes on one item alone, since one may be chance.
    if (queue === 'suspect') await quarantine(context, item, crash);
    else suspects.push(item);
  }
  await park(context, queue, left);
  await park(context, 'alike', alike);
  await park(context, 'suspect', suspects);
  return left.length === 0 ? 'done' : 'partly';
}

function noteCrash({ lease: { state }, deps }: RunContext, batch: Item[], crash: string): void {
  const before = state.setAside;
  const suspects = batch.length === 1 ? batch.map(likenessOf) : [];
  state.setAside = {
    since: before?.since ?? deps.clock.now(),
    error: truncate(crash, 200),
    actions: [...new Set([...(before?.actions ?? []), ...suspects])].slice(-MAX_KINDS),
    isNew: batch.length > 1 || undefined,
  };
}

async function park({ copies, api }: RunContext, queue: Queue, items: Item[]): Promise<void> {
  const inOrder = items.toSorted((a, b) => timeOf(a) - timeOf(b));
  const entries = inOrder.flatMap((item) => (isTimer(item) ? [] : { ...item, raw: null }));
  await copies.keep(queue, { api, entries, timers: inOrder.filter(isTimer) });
}

async function quarantine({ deps: { store }, faults }: RunContext, item: Item, crash: string): Promise<void> {
  const subject = isTimer(item)
    ? `A window of the rule ${item.ruleId}, from ${iso(item.from)},`
    : `The event ${item.event.audit_log_id}`;
  const message = `${subject} crashes the detector (${truncate(crash, 200)}), so it is quarantined. Fix the rule, then run \`devin-alerts redrive\`.`;
  await (isTimer(item)
    ? store.troubles.keepTimer(item, message)
    : store.troubles.keepEvent('event', item.event, message));
  faults.add(message);
}
