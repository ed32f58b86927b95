// `alert.unusual`: only an event that departs from what is usual for its identity matches, and it gains the reason.
import { extent } from '../../../lib/lists';
import { floorTo, HOUR, iso } from '../../../lib/time';
import type { AuditEvent } from '../../../model/event';
import { EVERYDAY_ACTIONS } from '../../../model/everyday';
import { isWithin } from '../../../model/local-time';
import type { StatefulRule } from '../../../model/rule';
import { compile } from '../../../sigma/compile';
import { byEventTime, type Match, type Timed } from '../match';
import { admissionIn, judge, novelty, settledActions } from '../usual/judge';
import { membershipOf } from '../usual/membership';
import type { Profile } from '../usual/profile';
import { ANYTHING, idOfActor, nameOf, orgOf, type Usual } from '../usual/usual';
import type { Keep, LiveCall, OfflineState, StatefulKind } from './kind';

type UnusualRule = StatefulRule<'unusual'>;

/** Seen ids are kept about this long. */
const SEEN_MS = 26 * HOUR;
/** Of each identity's acts, a scan holds this many in case the log later shows that it had been removed. */
const LATEST_KEPT = 32;
/**
 * Once so many acts have come oldest first, a removal will come before the acts that follow it, unless files are out of
 * order. A run of everyday acts is then held as its last alone, which still raises the alert, and halves a scan's time.
 */
const LONG_RUN = 50_000;

export const unusual: StatefulKind<UnusualRule> = {
  live: async (rules, candidates, call) => ({ matches: await liveMatches(rules, candidates, call) }),
  offline: (rule, keep, usual) => new Candidates(rule, keep, usual),
  // The profiles hold all that it needs of the past.
  remembers: () => () => false,
};

const conditionsOf = ({ rule }: Match): UnusualRule['unusual'] => (rule as UnusualRule).unusual;

function matchesOf(usual: Usual, candidates: Match[]): Match[] {
  return candidates.flatMap((candidate) => {
    const finding = judge(conditionsOf(candidate), usual, candidate);
    const { rule, event, at } = candidate;
    return finding ? { rule, event: { ...event, ...finding }, at, firedAt: at } : [];
  });
}

async function liveMatches(rules: UnusualRule[], ofPage: Match[], call: LiveCall): Promise<Match[]> {
  if (call.request.learnOnly) return [];
  const { usual: live } = call;
  const { usual } = live;
  const all = [...ofPage, ...(await actsBeforeWeKnew(rules, call))].filter(({ event }) => live.mayBeUnusual(event));
  await live.read(all.map(({ event }) => idOfActor(event)));

  // What an identity's own profile can rule out costs no further read.
  const candidates = all.filter((candidate) => {
    const [id, conditions] = [idOfActor(candidate.event), conditionsOf(candidate)];
    return id !== undefined && (!conditions.new || novelty(conditions, usual.profile(id), candidate));
  });
  await live.readByName(candidates.map(({ event }) => event.actor));
  const sponsors = candidates
    .filter((candidate) => conditionsOf(candidate).knownMs !== undefined)
    .flatMap(({ event }) => admissionIn(usual.changesTo(idOfActor(event)!, event.actor))?.by ?? []);
  await live.read(sponsors.map(({ id }) => id));
  await live.readByName(sponsors.map(({ actor }) => actor));

  // People are counted only for what meets every other condition.
  const likely = candidates.filter((each) => judge({ ...conditionsOf(each), doneBy: undefined }, usual, each));
  const counted = likely.filter((candidate) => conditionsOf(candidate).doneBy !== undefined);
  await live.readDoers(
    counted.flatMap(({ event, at }) => [
      ANYTHING,
      nameOf(event.action),
      ...settledActions(usual.profile(idOfActor(event)!), at),
    ]),
  );
  return matchesOf(usual, likely);
}

/**
 * A removal may be shown after what its subject went on to do. Those acts are found among the seen ids, which keep
 * enough of each to raise the alert.
 */
async function actsBeforeWeKnew(rules: UnusualRule[], { page, store, clock }: LiveCall): Promise<Match[]> {
  const asking = rules.filter((rule) => rule.unusual.removed);
  const removals = page.flatMap(({ event, at }) => {
    const membership = asking.length > 0 ? membershipOf(event, nameOf(event.action)) : undefined;
    if (membership?.kind !== 'removed') return [];
    return membership.subjects.map((subject) => ({ subject: nameOf(subject), at, org: membership.org }));
  });
  if (removals.length === 0) return [];

  const bySubject = new Map(removals.map((removal) => [removal.subject, removal]));
  const [from, to] = extent(removals, ({ at }) => at);
  const acts: Timed[] = [];
  for (let start = from; start <= Math.min(clock.now(), to + SEEN_MS); start = floorTo(start, HOUR) + HOUR) {
    for (const { id, at, action, actor, user, twinOf } of await store.seen.restOfHour(start)) {
      const removal = bySubject.get(nameOf(user)) ?? bySubject.get(nameOf(actor));
      if (!removal || twinOf) continue;
      const who = user ? { user_id: user } : actor.includes('@') ? { user_email: actor } : { service_user_name: actor };
      // A seen id has no organization, so the act is taken to be in the one that its actor was removed from.
      const event: AuditEvent = { audit_log_id: id, created_at: iso(at), action, actor, ...who, org_id: removal.org };
      acts.push({ event, at });
    }
  }
  return asking.flatMap((rule) => {
    const detects = compile(rule.detection);
    const own = acts.filter(({ event, at }) => detects(event) && isWithin(rule.during, at));
    return own.map(({ event, at }) => ({ rule, event, at, firedAt: at }));
  });
}

const isRemoval = ({ kind }: { kind: string }): boolean => kind === 'removed';

/** Offline, the few of a rule's candidates that may prove to be matches. The rule may see nearly every event. */
class Candidates implements OfflineState {
  private readonly kept: Match[] = [];
  /** By identity and by what would be new. */
  private readonly earliest = new Map<string, Match[]>();
  private readonly latest = new Map<Profile, LatestActs>();
  /** The newest act so far, and how many in a row have come within an hour of the newest. */
  private readonly run = { newest: 0, length: 0 };

  constructor(
    private readonly rule: UnusualRule,
    private readonly keep: Keep,
    private readonly usual: Usual,
  ) {}

  add(candidate: Match): void {
    const { event, at } = candidate;
    const [profile, conditions] = [this.usual.profileOf(event), this.rule.unusual];
    if (!profile) return;
    if (conditions.new) {
      const { id, actions, orgs } = profile;
      for (const asked of conditions.new) {
        const name = asked === 'action' ? nameOf(event.action) : orgOf(event);
        const first = name && (asked === 'action' ? actions : orgs).get(name)?.times[0];
        if (first === at) this.keepIfEarliest(`${id} ${asked} ${name}`, candidate, asked === 'org_id');
      }
    } else if (!conditions.removed || this.usual.changesTo(profile.id, event.actor).some(isRemoval)) {
      this.kept.push(this.keep(candidate));
    } else {
      const { run, latest } = this;
      run.length = at > run.newest - HOUR ? run.length + 1 : 0;
      run.newest = Math.max(run.newest, at);
      (latest.get(profile) ?? latest.set(profile, new LatestActs()).get(profile)!).add(
        event,
        at,
        run.length > LONG_RUN,
      );
    }
  }

  matches(): Match[] {
    return matchesOf(this.usual, [
      ...this.kept,
      ...new Set([...this.earliest.values()].flat()),
      ...[...this.latest.values()].flatMap((acts) => acts.candidatesOf(this.rule)),
    ]);
  }

  explain(candidate: Match): string {
    return (
      judge(this.rule.unusual, this.usual, candidate)?.unusual ?? 'it is not unusual in the way that the rule asks'
    );
  }

  /** Every event of the first instant in an organization is new there, since the rule may take only some of them. */
  private keepIfEarliest(key: string, candidate: Match, withTies: boolean): void {
    const earliest = this.earliest.get(key) ?? [];
    const [first] = earliest;
    if (withTies && first?.at === candidate.at) earliest.push(candidate);
    else if (!first || byEventTime(candidate, first) < 0) this.earliest.set(key, [candidate]);
  }
}

/** One identity's latest acts, as a ring in the order of time. Most events pass through here, so it makes no objects. */
class LatestActs {
  private readonly events: AuditEvent[] = [];
  private readonly times: number[] = [];
  private added = 0;

  add(event: AuditEvent, at: number, mayReplace: boolean): void {
    const { events, times } = this;
    const newest = (this.added - 1) % LATEST_KEPT;
    const last = mayReplace && this.added > 0 && times[newest]! <= at ? events[newest] : undefined;
    if (last && last.org_id === event.org_id && EVERYDAY_ACTIONS.has(last.action)) {
      events[newest] = event;
      times[newest] = at;
      return;
    }
    const oldest = Math.max(0, this.added - LATEST_KEPT + 1);
    if (at < (times[this.added % LATEST_KEPT] ?? -Infinity)) return;
    let place = this.added++;
    for (; place > oldest && times[(place - 1) % LATEST_KEPT]! > at; place--) {
      events[place % LATEST_KEPT] = events[(place - 1) % LATEST_KEPT]!;
      times[place % LATEST_KEPT] = times[(place - 1) % LATEST_KEPT]!;
    }
    events[place % LATEST_KEPT] = event;
    times[place % LATEST_KEPT] = at;
  }

  candidatesOf(rule: UnusualRule): Match[] {
    return this.times.map((at, index) => ({ rule, event: this.events[index]!, at, firedAt: at }));
  }
}
