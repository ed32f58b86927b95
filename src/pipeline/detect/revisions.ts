// Stored state knows which definition made it. Each edit of a rule's definition is a revision, and the table keeps the
// recent ones, so that a rule keeps all that still holds and knows what it cannot know:
//
//   the edit drops events   a stored event is tried against the definition in force before it counts
//   the edit adds events    those alone wait until the rule has learnt them; all others are judged as before
//
// State that an earlier release stored is of revision 0, which is whatever is in force when this one first runs.
import type { Store } from '../../adapters/store/store';
import { type Clock, DAY, MINUTE } from '../../lib/time';
import { type TimeRange, union } from '../../lib/time-range';
import type { DetectRequest } from '../../model/detect-request';
import type { AuditEvent } from '../../model/event';
import { type Ended, type Learning, learntAt, stillLearning, unseenTime, withEnds } from '../../model/learning';
import { type FieldAliases, withAliases } from '../../model/log-shape/aliases';
import type { Rule } from '../../model/rule';
import type { Definition, Learnt, Revision } from '../../model/stored/detector';
import { traitsOf } from '../../model/traits';
import { fieldValue } from '../../lib/field';
import { definitionsOf, hashOf, realiased, selects, shareTaken } from './definition';
import { idOf, type Timed, valuesKey } from './match';

const MAX_REVISIONS = 20;
const MAX_BACKFILLS = 10;
/** An event may be shown a day late. */
const LATE_MS = 2 * DAY;
/** By so much an event may be dated after the moment at which it was read. */
export const CLOCK_MARGIN_MS = 5 * MINUTE;
/** The hash of a rule that is not in force. */
const ABSENT = '';

/** With no definition, the rule was not in force. */
export type Earlier = Ended & { definition?: Definition };

interface InForce {
  rule: Rule;
  definition: Definition;
  hash: string;
  lookBackMs: number;
}

interface Call {
  store: Store;
  clock: Clock;
  request: DetectRequest;
  /** The page, without field aliases. */
  asSent: Timed[];
}

/** Keeps the stored record up to date with the rules in force. */
export class RevisionKeeper {
  private readonly inForce: Map<string, InForce>;
  private readonly byHash: Map<string, Definition>;
  private readonly learningKeys: string[];

  constructor(
    private readonly rules: Rule[],
    aliases: FieldAliases | undefined,
  ) {
    const all = definitionsOf(rules, aliases).map((each) => ({
      ...each,
      hash: hashOf(each.definition),
      lookBackMs: traitsOf(each.rule).lookBackMs,
    }));
    this.inForce = new Map(all.map((each) => [each.rule.id, each]));
    this.byHash = new Map(all.map(({ hash, definition }) => [hash, definition]));
    this.learningKeys = [...new Set(rules.flatMap((rule) => traitsOf(rule).learning?.key ?? []))];
  }

  /** For `DetectRequest.backfilled`: names all that a backfill with these rules teaches. */
  keys(): string[] {
    return [...this.learningKeys, ...[...this.inForce.values()].map(backfillKey)];
  }

  /** Stores any edit, and what one call of the detector teaches. */
  async update({ store, clock, request, asSent }: Call): Promise<Revisions> {
    // Devin's clock may be ahead of ours.
    const now = Math.max(clock.now(), request.liveFrom ?? 0, asSent[0]?.at ?? 0);
    const { learnt, edited } = await this.read(store, now, (request.liveFrom ?? now) + CLOCK_MARGIN_MS);
    const added = edited.flatMap((id) => this.inForce.get(id) ?? []);
    const shortened = added.filter(({ rule, definition: { waitMs = Infinity } }) => {
      const before = learnt.revisions[rule.id]?.at(-2);
      return before && waitMs < (this.definitionAt(rule.id, before)?.waitMs ?? Infinity);
    });
    const credited = creditBackfill(learnt, request, [...this.inForce.values()]);
    // An absence that was put off while the rule could not be sure of it need wait no longer after a backfill.
    for (const { rule, definition } of new Set([...shortened, ...credited]))
      if (definition.waitMs !== undefined) await store.windows.hurry(rule.id, definition.waitMs);
    await store.learning.addDefinitions(added.map(({ hash, definition }) => [hash, definition]));

    const hasStarted = startLearning(learnt, this.learningKeys, request, asSent);
    await store.learning.write({
      revisions: edited.length + credited.length > 0 ? learnt.revisions : undefined,
      since: hasStarted ? learnt.since : undefined,
    });
    return new Revisions(learnt, this.definitionAt, asSent);
  }

  /** For `status`. It includes an edit with which the detector has yet to be called, and writes nothing. */
  async stillLearning(store: Store, now: number): Promise<Learning[]> {
    return stillLearning(this.rules, (await this.read(store, now)).learnt, now);
  }

  /** The stored record, with a new revision for each rule that is not as it was. */
  private async read(store: Store, now: number, readUntil = now): Promise<{ learnt: Learnt; edited: string[] }> {
    const { inForce, byHash } = this;
    const learnt = await store.learning.read();
    const { revisions } = learnt;
    const hashes = [...inForce.keys()].flatMap((id) => revisions[id] ?? []).map(({ hash }) => hash);
    const unread = hashes.filter((hash) => hash !== ABSENT && !byHash.has(hash));
    for (const [hash, definition] of await store.learning.definitions(unread)) byHash.set(hash, definition);

    const edited = [...new Set([...inForce.keys(), ...Object.keys(revisions)])].filter(
      (id) => !isUpToDate(revisions[id]?.at(-1), inForce.get(id)),
    );
    for (const id of edited) {
      const [earlier = [], current] = [revisions[id], inForce.get(id)];
      const last = earlier.at(-1);
      const shownFrom = readUntil < now ? readUntil : undefined;
      const place = last
        ? { number: last.number + 1, from: Math.max(now, last.from), shownFrom }
        : { number: 0, from: 0 };
      const compared = earlier.map((each) => ({ ...each, took: current && this.shareTakenBy(each, current) }));
      const all = [...compared, { ...place, hash: current?.hash ?? ABSENT, lookBackMs: current?.lookBackMs }];
      revisions[id] = current ? recentOf(all, current.rule, current.definition, now) : all;
    }
    return { learnt, edited };
  }

  /** One that looked back less far has let older events expire, or was not shown them by a backfill. */
  private shareTakenBy(earlier: Revision, { rule, definition, lookBackMs }: InForce): Revision['took'] {
    const share = shareTaken(definition, this.definitionAt(rule.id, earlier));
    return share === 'all' && (earlier.lookBackMs ?? Infinity) < lookBackMs ? 'some' : share;
  }

  /** One that was too large to store is taken to be the one in force. */
  private readonly definitionAt = (id: string, { hash }: Revision): Definition | undefined =>
    hash === ABSENT ? undefined : (this.byHash.get(hash) ?? this.inForce.get(id)?.definition);
}

/** All that decides which events a backfill chooses for a rule. */
const backfillKey = ({ hash, lookBackMs }: InForce): string => `${hash} ${lookBackMs}`;

function isUpToDate(last: Revision | undefined, current: InForce | undefined): boolean {
  return last?.hash === (current?.hash ?? ABSENT) && (last.lookBackMs ?? current?.lookBackMs) === current?.lookBackMs;
}

/** Those that can still bear on an event. Past a limit the briefest go, as when two processes run different rules. */
function recentOf(revisions: Revision[], rule: Rule, { waitMs = 0 }: Definition, now: number): Revision[] {
  const { learning, lookBackMs } = traitsOf(rule);
  const horizon = now - Math.max(learning?.ms ?? 0, lookBackMs) - waitMs - LATE_MS;
  const recent = withEnds(revisions).filter(({ to }) => to > horizon);
  const briefestFirst = recent.slice(1).sort((a, b) => a.to - a.from - (b.to - b.from));
  const dropped = briefestFirst.slice(0, Math.max(0, recent.length - MAX_REVISIONS));
  return recent
    .filter((each) => !dropped.includes(each))
    .map(({ to: _to, shownTo: _shownTo, ...revision }, index) =>
      index === 0 ? { ...revision, from: 0, shownFrom: undefined } : revision,
    );
}

/**
 * Moves each start of learning back to this page, or to the start of a finished backfill that reaches it. One old
 * event, late or redriven, is not weeks of learning, and nor is the first half of a backfill.
 */
function startLearning({ since }: Learnt, keys: string[], request: DetectRequest, page: Timed[]): boolean {
  const { learnOnly, unfinished, backfilled, liveFrom = 0 } = request;
  const ofPage = unfinished ? Infinity : Math.max(page[0]?.at ?? Infinity, learnOnly ? 0 : liveFrom);
  const moved = keys.filter((key) => {
    const before = since[key] ?? Infinity;
    const reaches = backfilled?.keys.includes(key) && (backfilled.to ?? Infinity) >= before;
    const start = reaches ? backfilled!.from : ofPage;
    if (start < before) since[key] = start;
    return start < before;
  });
  return moved.length > 0;
}

/** A finished backfill counts for the rules that are still as they were when it chose their events. Returns those. */
function creditBackfill({ revisions }: Learnt, { backfilled }: DetectRequest, inForce: InForce[]): InForce[] {
  if (!backfilled) return [];
  const credited = inForce.filter((each) => backfilled.keys.includes(backfillKey(each)));
  for (const { rule, definition, lookBackMs } of credited) {
    const current = revisions[rule.id]!.at(-1)!;
    // A rule that waits was shown only the events that still bore on it.
    const shownMs = Math.max(definition.waitMs ?? Infinity, lookBackMs);
    const start = Math.max(backfilled.from, backfilled.chosenAt - shownMs);
    const ranges = [...(current.backfilled ?? []), { from: start, to: backfilled.to }].map(
      ({ from, to = Infinity }) => ({ from, to }),
    );
    current.backfilled = union(ranges)
      .slice(-MAX_BACKFILLS)
      .map(({ from, to }) => (to < Infinity ? { from, to } : { from }));
  }
  return credited;
}

/** What each rule has seen, as one call of the detector finds it. */
export class Revisions {
  private asSentById?: Map<string, AuditEvent>;

  constructor(
    private readonly learnt: Learnt,
    private readonly definitionAt: (ruleId: string, revision: Revision) => Definition | undefined,
    private readonly asSent: Timed[],
  ) {}

  /** Of a rule that stores events: the revision in force. */
  current({ id }: Rule): Revision & { definition: Definition } {
    const revision = this.learnt.revisions[id]!.at(-1)!;
    return { ...revision, definition: this.definitionAt(id, revision)! };
  }

  /** From when the rules with this learning key have been shown the log. */
  startOf(key: string): number {
    return this.learnt.since[key] ?? Infinity;
  }

  /** Oldest first. */
  earlier({ id }: Rule): Earlier[] {
    return withEnds(this.learnt.revisions[id] ?? [])
      .slice(0, -1)
      .map((revision) => ({ ...revision, definition: this.definitionAt(id, revision) }));
  }

  /** The earlier revision that stored something, or the nearest that is kept. Undefined for the one in force. */
  maker(rule: Rule, number = 0): Earlier | undefined {
    if (number >= this.current(rule).number) return undefined;
    const earlier = this.earlier(rule);
    return earlier.findLast((each) => each.number <= number) ?? earlier[0];
  }

  /** The time that finished backfills have shown this revision, or the one in force. */
  backfilled(rule: Rule, maker?: Earlier): TimeRange[] {
    const ranges = [...(maker?.backfilled ?? []), ...(this.current(rule).backfilled ?? [])];
    return ranges.map(({ from, to = Infinity }) => ({ from, to }));
  }

  /** A stored event as the rule now reads it. Undefined if the rule surely takes it no longer. */
  reread(rule: Rule, event: AuditEvent, maker: Earlier | undefined): AuditEvent | undefined {
    const { aliases, selections } = this.current(rule).definition;
    const reread = realiased(event, maker?.definition?.aliases ?? aliases, aliases);
    return selects(selections[rule.id]!, reread) === false ? undefined : reread;
  }

  /** The time in which the rule was not shown events like this one; with none given, any events at all. */
  unseen(rule: Rule, like?: Timed): TimeRange[] {
    return unseenTime(rule, this.learnt, (earlier) =>
      earlier.took === 'some' ? !like || this.took(rule, earlier, like) : earlier.took !== 'none',
    );
  }

  /** From when the rule can judge some event of this time. */
  learntAt(rule: Rule, at: number, like?: Timed): number {
    const before = this.unseen(rule, like).filter(({ from }) => from <= at);
    return learntAt(before, traitsOf(rule).learning?.ms ?? 0);
  }

  hasLearnt(rule: Rule, candidate: Timed): boolean {
    return candidate.at >= this.learntAt(rule, candidate.at, candidate);
  }

  /** Whether the rule knows events like this one as well as it knows any. */
  knowsKindOf(rule: Rule, input: Timed): boolean {
    return this.learntAt(rule, input.at, input) <= Math.max(input.at, this.learntAt(rule, input.at));
  }

  /** Until when `knowsKindOf` may be false of some event. */
  lacksSomeUntil(rule: Rule): number {
    const { learning } = traitsOf(rule);
    const ends = this.earlier(rule).flatMap(({ took, to }) => (took === 'some' ? to + (learning?.ms ?? 0) : []));
    return Math.max(-Infinity, ...ends);
  }

  /** Whether an earlier revision would have stored this event, under the same values. */
  private took(rule: Rule, revision: Revision, timed: Timed): boolean {
    const [now, earlier] = [this.current(rule).definition, this.definitionAt(rule.id, revision)];
    const selection = earlier?.selections[rule.id];
    if (!selection) return false;
    const sent = (this.asSentById ??= new Map(this.asSent.map((each) => [idOf(each), each.event]))).get(idOf(timed));
    const then = sent ? withAliases(sent, earlier.aliases) : realiased(timed.event, now.aliases, earlier.aliases);
    const valuesIn = (event: AuditEvent): string => valuesKey(now.fields.map((field) => fieldValue(event, field)));
    return selects(selection, then) !== false && valuesIn(then) === valuesIn(timed.event);
  }
}
