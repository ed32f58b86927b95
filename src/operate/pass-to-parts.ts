// What acknowledging or resolving a correlation or an incident does to its parts (see model/parts.ts).
import { mapConcurrently } from '../lib/concurrency';
import { levelRank } from '../lib/level';
import type { Alert } from '../model/alert';
import { hasShown, isGrave, isMember, isPart, reachesAllOf, released, withMembers, withParents } from '../model/parts';
import type { StoredAlert } from '../model/stored/alert';
import type { OnCallDeps } from '../pipeline/shared/alert-changes';

/** Gives a part its parent's status, with this note. Undefined if the part has come that far already. */
type Answer = (part: StoredAlert, note: string) => StoredAlert | undefined;

/** A part that was waiting for its parent's next message. */
type Unshown = Pick<Alert, 'id' | 'level' | 'rule'> & { isMember: boolean };

/** One acknowledgement or verdict covers the parts that the parent has shown. A verdict given to a part itself stands. */
export async function passToParts(deps: OnCallDeps, parent: StoredAlert, answer: Answer): Promise<void> {
  const { store } = deps;
  const { id, related = [], status } = parent.alert;
  const follow = (part: StoredAlert | undefined): StoredAlert | undefined => {
    if (!part || !reachesAllOf(parent, part)) return undefined;
    if (part.alert.status === 'resolved' && !part.followsCorrelation && !part.followsIncident) return undefined;
    const member = isMember(part, parent);
    const note = `with its ${member ? 'incident' : 'correlation'}, ${id}`;
    const changed = answer(part, note);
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
  const mustLeave = (part: Unshown): boolean => status === 'resolved' || isGrave(part.level) || !part.isMember;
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
