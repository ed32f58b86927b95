import type { Store } from '../adapters/store/store';
import { policyOf } from '../config/policies';
import type { Config } from '../config/schema';
import { ExplainedError } from '../lib/errors';
import { truncate } from '../lib/text';
import type { AlertStatus, HistoryEntry, Verdict } from '../model/alert';
import { reopened, withHistory, withNews } from '../model/history';
import type { Delivery, StoredAlert } from '../model/stored/alert';
import type { OnCallDeps } from '../pipeline/shared/alert-changes';
import { passToParts } from './pass-to-parts';

export class NotFoundError extends ExplainedError {}

export async function findAlert(store: Store, id: string): Promise<StoredAlert> {
  const stored = await store.alerts.get(id);
  if (!stored)
    throw new NotFoundError(`No alert has the id ${truncate(id, 60)}. \`devin-alerts alerts list\` shows the ids.`);
  return stored;
}

export async function changeAlert(
  store: Store,
  id: string,
  change: (stored: StoredAlert) => StoredAlert | undefined,
): Promise<StoredAlert> {
  const before = await findAlert(store, id);
  return (await store.alerts.update(id, (stored) => stored && change(stored)))?.value ?? before;
}

export const MAX_NOTE = 1000;

const signed = (by: string, note?: string, caller?: string): Pick<HistoryEntry, 'by' | 'note' | 'caller'> => ({
  by: truncate(by, 100),
  caller,
  note: note ? truncate(note, MAX_NOTE) : undefined,
});

interface StatusChange {
  status: Exclude<AlertStatus, 'open'>;
  by: string;
  caller?: string;
  note?: string;
  verdict?: Verdict;
}

/** Undefined if the alert has come that far already. */
function withStatus(
  stored: StoredAlert,
  { status, by, caller, note, verdict }: StatusChange,
  now: number,
): StoredAlert | undefined {
  const { alert } = stored;
  const entry = { action: status, ...signed(by, note, caller), verdict };
  const changed = { ...stored, alert: { ...alert, status, ...(verdict && { verdict }) }, changedAt: now };
  if (alert.status !== status && alert.status !== 'resolved') return withHistory(changed, now, entry);
  return verdict && verdict !== alert.verdict ? withNews(changed, now, entry) : undefined;
}

async function setStatus(deps: OnCallDeps, id: string, change: StatusChange): Promise<StoredAlert> {
  const { store, clock } = deps;
  const after = await changeAlert(store, id, (stored) => {
    const changed = withStatus(stored, change, clock.now());
    if (changed) return { ...changed, followsCorrelation: undefined, followsIncident: undefined };
    const { by, note, caller } = change;
    return note ? withHistory(stored, clock.now(), { action: 'noted', ...signed(by, note, caller) }) : undefined;
  });
  // Also when nothing changed, so that a second try finishes what a first one left.
  if (after.alert.status === change.status) {
    const { verdict } = after.alert;
    await passToParts(deps, after, (part, note) => withStatus(part, { ...change, verdict, note }, clock.now()));
  }
  return after;
}

/** Stops escalation. On an alert that is already acknowledged or resolved, it only keeps the note. */
export function acknowledge(deps: OnCallDeps, id: string, by: string, note?: string): Promise<StoredAlert> {
  return setStatus(deps, id, { status: 'acknowledged', by, note, caller: deps.caller });
}

/** The next match opens a new alert. On one that is resolved already, it keeps the note and changes the verdict. */
export function resolve(
  deps: OnCallDeps,
  id: string,
  by: string,
  note?: string,
  verdict?: Verdict,
): Promise<StoredAlert> {
  return setStatus(deps, id, { status: 'resolved', by, note, verdict, caller: deps.caller });
}

/** On an alert that is open, it only keeps the note. */
export function reopen(
  { store, clock, caller }: OnCallDeps,
  id: string,
  by: string,
  note?: string,
): Promise<StoredAlert> {
  const entry = signed(by, note, caller);
  return changeAlert(store, id, (stored) => {
    if (stored.alert.status !== 'open') return reopened(stored, clock.now(), entry.by, entry.note, caller);
    return note ? withHistory(stored, clock.now(), { action: 'noted', ...entry }) : undefined;
  });
}

/** A note goes in the history, and sends nothing. */
export function addNote(
  { store, clock, caller }: OnCallDeps,
  id: string,
  by: string,
  text: string,
): Promise<StoredAlert> {
  return changeAlert(store, id, (stored) =>
    withHistory(stored, clock.now(), { action: 'noted', ...signed(by, text, caller) }),
  );
}

/** The entry goes in the history, and to the destinations that follow the alert's status. */
export function recordInHistory(
  { store, clock }: OnCallDeps,
  id: string,
  { action, by, note, caller }: Omit<HistoryEntry, 'at'>,
): Promise<StoredAlert> {
  return changeAlert(store, id, (stored) => withNews(stored, clock.now(), { action, ...signed(by, note, caller) }));
}

/** The alerts to wake the notifier for, after a change to this one. */
export function changedIds({ alert }: StoredAlert): string[] {
  return [alert.id, ...(alert.related ?? [])];
}

/** Open, and routed to somebody. A destination that has left the config may have been a person's. */
export function waitsForPerson({ alert, deliveries }: StoredAlert, destinations: Config['destinations']): boolean {
  const isForPeople = ({ destination }: Delivery): boolean => {
    const config = destinations[destination];
    return !config || policyOf(config).audience === 'people';
  };
  return alert.status === 'open' && deliveries.some(isForPeople);
}
