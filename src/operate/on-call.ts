import type { Store } from '../adapters/store/store';
import { policyOf } from '../config/policies';
import type { Config } from '../config/schema';
import { mapConcurrently } from '../lib/concurrency';
import { ExplainedError } from '../lib/errors';
import { levelRank } from '../lib/level';
import { truncate } from '../lib/text';
import type { Alert, AlertStatus, HistoryEntry, Verdict } from '../model/alert';
import { reopened, withHistory, withNews } from '../model/history';
import { hasShown, isGrave, isMember, isPart, reachesAllOf, released, withMembers, withParents } from '../model/parts';
import type { Delivery, StoredAlert } from '../model/stored/alert';
import type { OnCallDeps } from '../pipeline/shared/alert-changes';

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
  if (after.alert.status === change.status) await passToParts(deps, after, change);
  return after;
}

/** A part that was waiting for its parent's next message. */
type Unshown = Pick<Alert, 'id' | 'level' | 'rule'> & { isMember: boolean };

/** One acknowledgement or verdict covers the parts that the parent has shown. A verdict given to a part itself stands. */
async function passToParts(deps: OnCallDeps, parent: StoredAlert, change: StatusChange): Promise<void> {
  const { store, clock } = deps;
  const { id, related = [], verdict } = parent.alert;
  const follow = (part: StoredAlert | undefined): StoredAlert | undefined => {
    if (!part || !reachesAllOf(parent, part)) return undefined;
    if (part.alert.status === 'resolved' && !part.followsCorrelation && !part.followsIncident) return undefined;
    const member = isMember(part, parent);
    const note = `with its ${member ? 'incident' : 'correlation'}, ${id}`;
    const changed = withStatus(part, { ...change, verdict, note }, clock.now());
    const follows = { followsIncident: member || undefined, followsCorrelation: !member || undefined };
    return changed && { ...changed, partOf: id, ...follows };
  };

  const [shownRules, unshown] = [new Set<string>(), new Map<string, Unshown>()];
  await mapConcurrently(related, (partId) =>
    store.alerts.update(partId, (part) => {
      if (!part || !isPart(part, parent)) return undefined;
      const { level, rule } = part.alert;
      const waits = part.parents?.includes(id);
      if (hasShown(parent, part)) shownRules.add(rule.id);
      else if (waits === true || isMember(part, parent)) {
        if (waits)
          unshown.set(partId, { id: partId, level, rule, isMember: !isPart(part, { candidates: parent.candidates }) });
        return undefined;
      }
      return follow(part);
    }),
  );

  // A correlation counts the events of all its parts, so more of a rule that it has shown are no news.
  const isRepeat = ({ rule, isMember }: Unshown): boolean => !isMember && shownRules.has(rule.id);
  const waiting = related.flatMap((partId) => unshown.get(partId) ?? []);
  await mapConcurrently(waiting.filter(isRepeat), (part) => store.alerts.update(part.id, follow));
  const mustLeave = (part: Unshown): boolean => change.status === 'resolved' || isGrave(part.level) || !part.isMember;
  await letGo(
    deps,
    id,
    waiting.filter((part) => !isRepeat(part) && mustLeave(part)),
  );
}

/** Nobody has seen these parts, so they go out after all. If one is grave, the gravest leads the rest as a new incident. */
async function letGo({ store, clock }: OnCallDeps, parentId: string, parts: Unshown[]): Promise<void> {
  const [gravest] = parts.toSorted((a, b) => levelRank(b.level) - levelRank(a.level));
  if (!gravest) return;
  const ids = parts.map(({ id }) => id);
  const successor = isGrave(gravest.level) ? gravest.id : undefined;
  const leave = (id: string): Promise<unknown> =>
    store.alerts.update(id, (part) => {
      if (!part?.parents?.includes(parentId)) return undefined;
      const parents = part.parents.filter((each) => each !== parentId);
      const free = part.alert.status === 'open' ? released(part, clock.now()) : part;
      if (id === successor)
        return withMembers(
          withParents(free, parents),
          ids.filter((each) => each !== id),
        );
      return withParents(free, successor ? [...parents, successor] : parents);
    });
  await leave(gravest.id);
  await mapConcurrently(
    ids.filter((id) => id !== gravest.id),
    leave,
  );
  await store.alerts.update(parentId, (parent) => {
    const members = parent?.members?.filter((id) => !ids.includes(id));
    return parent && members && { ...parent, members, successor: successor ?? parent.successor };
  });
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

/** It goes in the history, and sends nothing. */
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

/** It goes in the history, and to the destinations that follow the alert's status. */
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
