// `alert.left-behind`: an event matches only if the member whom it names had, at that moment, made a credential that
// the log does not show revoked. What happens later changes nothing, so `scan` and the live detector agree.
import type { Store } from '../../../adapters/store/store';
import { mapConcurrently } from '../../../lib/concurrency';
import { uniqueBy } from '../../../lib/lists';
import { membersOf } from '../../../model/access';
import type { StatefulRule } from '../../../model/rule';
import { sampleOf } from '../../../model/sample';
import type { Removal } from '../../../model/stored/access';
import { credentialChangesOf, Credentials, credentialsIn, readInTime } from '../credentials';
import { idOf, type Match } from '../match';
import type { LiveCall, StatefulKind } from './kind';

type LeftBehindRule = StatefulRule<'leftBehind'>;

const leftSome = (credentials: Credentials, { members, at }: Pick<Removal, 'members' | 'at'>): boolean =>
  members.some((member) => credentials.leftBy(member, at).length > 0);

const removalOf = ({ rule, event, at }: Match): Removal => ({ ruleId: rule.id, at, members: membersOf(event), event });

async function fetchFor(credentials: Credentials, store: Store, removals: Removal[]): Promise<void> {
  const each = removals.flatMap(({ members, at }) => members.map((member) => ({ member, at })));
  await mapConcurrently(each, ({ member, at }) => credentials.fetch(store.credentials, member, at));
}

export const leftBehind: StatefulKind<LeftBehindRule> = {
  async live(rules, candidates, call) {
    const { store, page, request } = call;
    // History raises nothing, so a removal in it must not alert later either.
    if (request.learnOnly) return { matches: [] };
    const credentials = credentialsIn(page);
    const fresh = candidates.map(removalOf);
    try {
      const removals = [...fresh, ...(await removalsAfterGrants(call))];
      await fetchFor(credentials, store, removals);
      const matches = removals.flatMap(({ ruleId, event, at, members }): Match[] => {
        const rule = rules.find(({ id }) => id === ruleId);
        return rule && leftSome(credentials, { members, at }) ? [{ rule, event, at, firedAt: at }] : [];
      });
      const waiting = fresh.filter((removal) => !leftSome(credentials, removal));
      const kept = waiting.map((removal) => ({ ...removal, event: sampleOf(removal.event) }));
      return {
        matches: uniqueBy(matches, (match) => `${match.rule.id} ${idOf(match)}`),
        finish: () => store.credentials.addRemovals(kept).then(() => []),
      };
    } catch (error) {
      // The page's other alerts are stored first. Then the call fails, and the page is sent again.
      return { matches: [], finish: () => Promise.reject(error as Error) };
    }
  },

  offline(_rule, keep) {
    const credentials = new Credentials();
    const candidates: Match[] = [];
    return {
      observe: ({ event }) => credentials.add(event),
      add: (candidate) => void candidates.push(keep(candidate)),
      recall: (store) => fetchFor(credentials, store, candidates.map(removalOf)),
      matches: () => candidates.filter((candidate) => leftSome(credentials, removalOf(candidate))),
    };
  },
};

/** Removals that were read before a credential which their member made earlier, as when pages come newest first. */
async function removalsAfterGrants({ store, page }: LiveCall): Promise<Removal[]> {
  const grants = page.flatMap(({ event }) => credentialChangesOf(event)).filter(({ effect }) => effect === 'grant');
  const firstGrants = new Map(grants.toReversed().flatMap(({ by, at }) => by.map((name) => [name, at])));
  const found = await mapConcurrently([...firstGrants], ([name, at]) =>
    readInTime(store.credentials.removalsSince(name, at)),
  );
  return found.flat();
}
