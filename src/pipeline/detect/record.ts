import type { Versioned } from '../../adapters/store/items';
import { outboxEntry } from '../../adapters/store/outbox';
import type { Store } from '../../adapters/store/store';
import { mapConcurrently } from '../../lib/concurrency';
import { shortHash } from '../../lib/hash';
import { extent, type NonEmpty, uniqueBy } from '../../lib/lists';
import type { Log } from '../../lib/log';
import { type Clock, SECOND } from '../../lib/time';
import { splitAlertId } from '../../model/alert';
import { withMembers, withParents } from '../../model/parts';
import type { Rule } from '../../model/rule';
import { sampleOf } from '../../model/sample';
import type { StoredAlert } from '../../model/stored/alert';
import type { StoredMatch } from '../../model/stored/detector';
import { traitsOf } from '../../model/traits';
import { type LeftBehindLookup, withLeftBehind } from './credentials';
import {
  addToStoredTally,
  type AlertUpdate,
  assignToAlerts,
  byAudience,
  countedFrom,
  fitsWindow,
  inFiringOrder,
  type Tally,
  tallyOf,
  updateAlert,
} from './grouping';
import type { Incidents, Links } from './incidents';
import { groupKey, idOf, type Match, type Timed } from './match';
import { linkObsolete } from './obsolete';
import { mayBePart, PartCounter } from './parts';
import type { RecentActions } from './recent-actions';
import { audienceOf, type Router } from './routes';

const EVENT_IDS_LOGGED = 200;
const MATCHES_PER_LOOKUP = 100;

export interface RecorderDeps {
  store: Store;
  clock: Clock;
  log: Log;
  route: Router;
  /** Absent without `incidentWindow`. */
  incidents?: Incidents;
  /** All that are in force, to find a correlation's parts. */
  rules?: Rule[];
  recentActions: RecentActions;
  leftBehind?: LeftBehindLookup;
  onAlert?: (stored: StoredAlert) => void;
}

/** Some matches, and the alert that they belong to. */
type Placement = { id: string; matches: NonEmpty<Match> } & (
  | { mode: 'create'; before?: undefined }
  /** `before` is the alert as it stood before they were stored. */
  | { mode: 'append'; before: Versioned<StoredAlert> }
  /** They are stored already, and may or may not have been counted. */
  | { mode: 'recount'; before?: undefined }
);

/** What the placements of one call share. */
interface Batch {
  /** The same for all, so that a correlation and its parts fall due together. */
  routedAt: number;
  /** The events that are joining each correlation's alert. */
  correlated: Map<string, Set<string>>;
  /** The correlations that were raised earlier, and may have been sent. */
  growing: Placement[];
  links?: Map<string, Links>;
}

const isCorrelation = ({ matches }: Placement): boolean => matches[0].rule.kind === 'correlation';

/**
 * Stores matches and brings their alerts up to date. Returns the alerts that have something to send.
 *
 * A match is stored first, with its alert's id, and the alert after it. A crash in between leaves a match uncounted, so
 * a match that is "already there" is never skipped: its alert is counted again from the stored matches.
 */
export async function recordMatches(deps: RecorderDeps, found: Match[]): Promise<string[]> {
  const { store } = deps;
  const { known, fresh } = await splitByStored(store, found);
  // Before the new matches are assigned, so that they find the alert that an earlier try never wrote.
  const recounted = await saveAll(deps, known);
  const placements = (await mapConcurrently([...fresh], ([group, matches]) => assign(deps, group, matches))).flat();
  await store.matches.add(placements.flatMap(storedMatchesOf));
  const saved = [...recounted, ...(await saveAll(deps, placements))];
  return [...new Set(saved.flatMap((stored) => (stored && outboxEntry(stored).due.length > 0 ? stored.alert.id : [])))];
}

/** Those that are stored already, by their alert; and the new ones, by their group. */
async function splitByStored(
  store: Store,
  found: Match[],
): Promise<{ known: Placement[]; fresh: Map<string, NonEmpty<Match>> }> {
  const keyed = found.map((match) => ({
    match,
    group: shortHash(groupKey(match)),
    id: idOf(match),
    at: match.at,
  }));
  const unique = uniqueBy(keyed, ({ group, id }) => group + id);
  const alertIds = await store.matches.alertIds(unique);
  const [known, fresh] = [new Map<string, NonEmpty<Match>>(), new Map<string, NonEmpty<Match>>()];
  unique.forEach(({ match, group }, index) => {
    const [lists, key] = alertIds[index] ? [known, alertIds[index]] : [fresh, group];
    if (!lists.get(key)?.push(match)) lists.set(key, [match]);
  });
  return { known: [...known].map(([id, matches]) => ({ id, matches, mode: 'recount' })), fresh };
}

function storedMatchesOf({ id, matches }: Placement): StoredMatch[] {
  return matches.map(({ event, at, firedAt }) => ({
    alertId: id,
    id: event.audit_log_id,
    at,
    firedAt,
    event: sampleOf(event),
  }));
}

/** Assigns one group's new matches to its unresolved alerts that have the same deliveries, or to new ones. */
async function assign({ store, route }: RecorderDeps, group: string, found: NonEmpty<Match>): Promise<Placement[]> {
  const { rule } = found[0];
  const [first, last] = extent(found, ({ firedAt }) => firedAt);
  const stored = await store.alerts.inGroup(group, first - rule.windowMs, last + rule.windowMs);
  const unresolved = stored.filter(({ value }) => value.alert.status !== 'resolved');
  return [...byAudience(found, route)].flatMap(([audience, matches]) => {
    const open = unresolved
      .filter(({ value }) => audience === undefined || audience === audienceOf(value.deliveries))
      .map(({ value }) => ({ id: value.alert.id, span: value.span }));
    return assignToAlerts(group, matches, fitsWindow(rule), open).map(({ id, matches }): Placement => {
      const before = unresolved.find(({ value }) => value.alert.id === id);
      return before ? { id, matches, mode: 'append', before } : { id, matches, mode: 'create' };
    });
  });
}

async function saveAll(deps: RecorderDeps, placements: Placement[]): Promise<(StoredAlert | undefined)[]> {
  const correlations = placements.filter(isCorrelation);
  const correlated = new Map(correlations.map(({ id, matches }) => [id, new Set(matches.map(idOf))]));
  const growing = correlations.filter(({ mode, matches }) => mode === 'append' && !traitsOf(matches[0].rule).isAbsence);
  const unsaved = placements.flatMap(({ id, matches, mode }) =>
    mode === 'append'
      ? []
      : { id, matches: matches.toSorted(inFiringOrder) as NonEmpty<Match>, mayBeStored: mode === 'recount' },
  );
  const links = linkObsolete(correlations, await deps.incidents?.live(deps.store, unsaved));
  const batch = { routedAt: deps.clock.now(), correlated, growing, links };
  const saveEach = (some: Placement[]): Promise<(StoredAlert | undefined)[]> =>
    mapConcurrently(some, (placement) => save(deps, placement, batch));
  // Parts first, since a correlation looks at how they stand.
  const others = await saveEach(placements.filter((placement) => !isCorrelation(placement)));
  return [...others, ...(await saveEach(correlations))];
}

async function save(deps: RecorderDeps, placement: Placement, batch: Batch): Promise<StoredAlert | undefined> {
  const { store, clock, log } = deps;
  const { id, matches, mode, before } = placement;
  const [match] = matches;
  const isWithin = (correlationId: string): boolean =>
    matches.every((each) => batch.correlated.get(correlationId)?.has(idOf(each)));

  const leftBehind = (await deps.leftBehind?.(matches)) ?? [];

  const change = async (stored: StoredAlert | undefined): Promise<StoredAlert | undefined> => {
    const { tally, parts } = await count(deps, placement, stored);
    // A recount may take in matches that a try which died left behind, and that are not among these.
    const mayHaveOthers = mode === 'recount' && tally !== undefined;
    const routed = mayHaveOthers && isCorrelation(placement) ? [...matches, ...tally.samples] : matches;
    const events = routed.map(({ event }) => ({ ...event, ...match.correlated }));
    // A recount keeps the alert's deliveries, though the routes may have been edited since its matches were assigned.
    const keepsAudience = stored && mode === 'recount' && !isCorrelation(placement);
    const isRouted = !stored && deps.route(match.rule, events, batch.routedAt).length > 0;
    const recentActions = isRouted ? await deps.recentActions(match) : [];
    const now = clock.now();
    // A slow run must not shorten an escalation's wait.
    const routedAt = now - batch.routedAt < SECOND ? batch.routedAt : now;
    const wanted = keepsAudience ? [] : deps.route(match.rule, events, routedAt);
    const update = { id, match, parts, wanted, recentActions, now, isWithin: mayHaveOthers ? () => false : isWithin };
    const updated = tally && updateAlert(stored, { ...update, tally });
    const members = batch.links?.get(id)?.members ?? [];
    const whole = updated && (stored ? withMembers(updated, members) : linked(updated, match, batch, isWithin));
    return withLeftBehind(whole, leftBehind);
  };
  const saved = await store.alerts.update(id, change, mode === 'create' ? null : before);
  const eventIds = matches.slice(0, EVENT_IDS_LOGGED).map(idOf);
  log.info('Matched', { alertId: id, rule: match.rule.name, matches: matches.length, eventIds });
  if (saved) deps.onAlert?.(saved.value);
  return saved?.value;
}

/** A new alert with the parts that it takes in, and the parents that it joins. Another critical rule always rings. */
function linked(stored: StoredAlert, { rule }: Match, batch: Batch, isWithin: AlertUpdate['isWithin']): StoredAlert {
  const { parents = [], members = [] } = batch.links?.get(stored.alert.id) ?? {};
  const correlations = batch.growing.flatMap(({ id, matches }) =>
    rule.level !== 'critical' && mayBePart(rule, matches[0].rule) && isWithin(id) ? id : [],
  );
  return withParents(withMembers(stored, members), [...new Set([...parents, ...correlations])]);
}

/** Adds the new matches to what the alert has counted, or counts all again if it may have missed some. */
async function count(
  { store, rules = [] }: RecorderDeps,
  placement: Placement,
  stored: StoredAlert | undefined,
): Promise<{ tally?: Tally; parts?: AlertUpdate['parts'] }> {
  const { mode, before, matches } = placement;
  const onlyOursAreMissing = mode !== 'recount' && stored?.alert.count === before?.value.alert.count;
  const base = onlyOursAreMissing ? stored : undefined;
  const counter = isCorrelation(placement)
    ? new PartCounter(store, rules, matches[0].rule, base?.candidates)
    : undefined;
  let tally = base && tallyOf(base);
  let uncounted: Timed[] = [];
  for await (const match of onlyOursAreMissing ? storedMatchesOf(placement) : readMatches(store, placement, stored)) {
    tally = addToStoredTally(tally, match);
    if (counter && uncounted.push(match) === MATCHES_PER_LOOKUP) {
      await counter.add(uncounted);
      uncounted = [];
    }
  }
  await counter?.add(uncounted);
  if (tally) tally.earlier = stored ? stored.earlier : await countEarlier(store, placement);
  return { tally, parts: await counter?.result(stored?.alert.related) };
}

async function countEarlier(store: Store, { id, matches }: Placement): Promise<number | undefined> {
  const { firedAt } = splitAlertId(id);
  const from = countedFrom(matches[0].rule, firedAt);
  return (from !== undefined && (await store.matches.countOthers(id, from, firedAt))) || undefined;
}

function readMatches(
  store: Store,
  { id, matches: [{ rule }] }: Placement,
  stored: StoredAlert | undefined,
): AsyncIterable<StoredMatch> {
  const { firedAt } = splitAlertId(id);
  const reach = rule.windowMs + traitsOf(rule).reachMs;
  // The rule's window may have been longer when the alert was raised.
  const [first, last] = stored
    ? [Date.parse(stored.alert.first_at), Date.parse(stored.alert.last_at)]
    : [firedAt, firedAt];
  return store.matches.between(id, Math.min(first, firedAt) - reach, Math.max(last, firedAt) + reach);
}
