// `incidentWindow`: after an alert of high or above, that identity's alerts are its parts (see model/parts.ts).

import type { Store } from '../../adapters/store/store';
import { policyOf } from '../../config/policies';
import { mapConcurrently } from '../../lib/concurrency';
import { levelRank } from '../../lib/level';
import { groupBy, type NonEmpty } from '../../lib/lists';
import { durationMs } from '../../lib/time';
import { isRecordOnly, splitAlertId } from '../../model/alert';
import { identityOf } from '../../model/event';
import { isGrave, MAX_PARTS, withMembers } from '../../model/parts';
import type { Rule } from '../../model/rule';
import type { RecordOnly } from '../../model/rule-history';
import type { Delivery, StoredAlert } from '../../model/stored/alert';
import type { IncidentRef } from '../../model/stored/detector';
import { traitsOf } from '../../model/traits';
import { groupOf, type Match } from './match';
import type { Router, Routing } from './routes';

export type IncidentConfig = Pick<Routing, 'destinations'> & RecordOnly & { incidentWindow?: string };

const ACTOR_FIELDS = ['actor', 'user_id', 'user_email', 'service_user_id', 'service_user_name'];
/** An identity has one incident for each audience, and more only as people close them. */
const MAX_REMEMBERED = 20;

/** An alert that is being raised, with its first matches in the order in which they fired. */
interface Raised {
  id: string;
  matches: NonEmpty<Match>;
}

/** Where an alert stands among incidents. */
export interface Links {
  /** The incidents that it joins. */
  parents: string[];
  /** The alerts that join the incident which it begins. */
  members: string[];
}

interface Arrival {
  id: string;
  rule: Rule;
  firedAt: number;
  identity: string;
  ways: string[];
}

interface Incident extends IncidentRef {
  firedAt: number;
  members: string[];
  isAcknowledged: boolean;
}

/** Whose alert it is. An alert that is not grouped by who acted may come to hold anybody's matches, so it is nobody's. */
function identityOfAlert(matches: NonEmpty<Match>): string | undefined {
  const [first] = matches;
  if (first.rule.groupBy.some((field) => ACTOR_FIELDS.includes(field))) return identityOf(first.event);
  if (first.rule.kind !== 'correlation') return undefined;
  // A correlation may group by an alias, which is the actor in some of its events only.
  const values = Object.values(groupOf(first)).flatMap((value) =>
    typeof value === 'string' ? value.toLowerCase() : [],
  );
  const own = matches.find(({ event }) =>
    ACTOR_FIELDS.some((field) => typeof event[field] === 'string' && values.includes(event[field].toLowerCase())),
  );
  return own && identityOf(own.event);
}

/** An escalation to a destination is another way than a first message to it, so neither stands in for the other. */
export const wayOf = ({ destination, step }: Delivery): string => `${destination}${step > 0 ? ' later' : ''}`;

/** Of alerts that fire together the gravest leads, and then a correlation, which says the most. */
const inLeadingOrder = (a: Arrival, b: Arrival): number =>
  a.firedAt - b.firedAt ||
  levelRank(b.rule.level) - levelRank(a.rule.level) ||
  Number(b.rule.kind === 'correlation') - Number(a.rule.kind === 'correlation') ||
  (a.id < b.id ? -1 : 1);

/** Decides which alerts begin an incident and which join one. The live detector and the offline one both ask this. */
export class Incidents {
  private readonly windowMs: number;

  private constructor(
    private readonly config: IncidentConfig,
    private readonly route: Router,
    window: string,
  ) {
    this.windowMs = durationMs(window);
  }

  static of(config: IncidentConfig | undefined, route: Router | undefined): Incidents | undefined {
    return config?.incidentWindow && route ? new Incidents(config, route, config.incidentWindow) : undefined;
  }

  /** For a finished log, in which nobody acknowledges anything. By alert id. */
  offline(alerts: Raised[]): Map<string, Links> {
    const links = new Map<string, Links>();
    for (const arrivals of this.byIdentity(alerts).values()) this.place(arrivals, [], links);
    return links;
  }

  /**
   * For alerts that may not be stored yet. Adds them to the incidents that are, before they are stored themselves: an
   * incident that names an alert which never came loses nothing by it.
   */
  async live(store: Store, alerts: (Raised & { mayBeStored: boolean })[]): Promise<Map<string, Links>> {
    const links = new Map<string, Links>();
    const doubtful = alerts.filter(({ mayBeStored, matches }) => mayBeStored && identityOfAlert(matches));
    const stored = new Set<string>();
    for await (const { alert } of store.alerts.each(doubtful.map(({ id }) => id))) stored.add(alert.id);
    const byIdentity = this.byIdentity(alerts.filter(({ id }) => !stored.has(id)));
    if (byIdentity.size === 0) return links;

    const remembered = await store.incidents.read([...byIdentity.keys()]);
    const changed = new Map<string, IncidentRef[]>();
    await mapConcurrently([...byIdentity], async ([identity, arrivals]) => {
      const refs = remembered.get(identity) ?? [];
      const before = await this.unresolved(store, refs, arrivals[0].firedAt);
      const begun = this.place(arrivals, before, links).map(({ id, ways, criticalRules }) => ({
        id,
        ways,
        criticalRules,
      }));
      const others = refs.filter(({ id }) => !begun.some((each) => each.id === id));
      if (begun.length > 0) changed.set(identity, [...others, ...begun].slice(-MAX_REMEMBERED));
      for (const { id } of before) {
        const joining = arrivals.flatMap((each) => (links.get(each.id)?.parents.includes(id) ? each.id : []));
        if (joining.length > 0) await store.alerts.update(id, (parent) => parent && withMembers(parent, joining));
      }
    });
    if (changed.size > 0) await store.incidents.write(changed);
    return links;
  }

  /** The alerts that have an identity and go to people, in order. */
  private byIdentity(alerts: Raised[]): Map<string, NonEmpty<Arrival>> {
    const arrivals = alerts.flatMap((raised): Arrival[] => {
      const { matches } = raised;
      const [{ rule, firedAt }] = matches;
      if (isRecordOnly({ recordOnly: false, rules: this.config.rules ?? {} }, { rule })) return [];
      const routed = rule.kind === 'correlation' ? matches : [matches[0]];
      const events = routed.map(({ event, correlated }) => ({ ...event, ...correlated }));
      const ways = this.waysOf(this.route(rule, events, 0));
      const identity = ways.length > 0 && identityOfAlert(matches);
      return identity ? [{ id: raised.id, rule, firedAt, identity, ways }] : [];
    });
    return groupBy(arrivals.sort(inLeadingOrder), ({ identity }) => identity);
  }

  private waysOf(deliveries: Delivery[]): string[] {
    const isForPeople = ({ destination }: Delivery): boolean => {
      const config = this.config.destinations[destination];
      return config !== undefined && policyOf(config).audience === 'people';
    };
    return [...new Set(deliveries.filter(isForPeople).map(wayOf))];
  }

  /** Places one identity's alerts, given its incidents so far, oldest first. Returns the incidents that they begin. */
  private place(arrivals: Arrival[], before: Incident[], links: Map<string, Links>): Incident[] {
    const begun: Incident[] = [];
    let incidents = before;
    for (const arrival of arrivals) {
      const { id, rule, firedAt, ways } = arrival;
      incidents = incidents.filter((each) => firedAt - each.firedAt < this.windowMs);
      const near = incidents.filter((each) => this.isNear(each, arrival));
      const outranked = near.filter((each) => rule.level === 'critical' && !each.criticalRules.includes(rule.id));

      const own: Links = { parents: [], members: [] };
      let waysLeft = ways;
      for (const incident of near.toReversed()) {
        const others = waysLeft.filter((way) => !incident.ways.includes(way));
        if (others.length === waysLeft.length || outranked.includes(incident)) continue;
        if (incident.members.length >= MAX_PARTS) continue;
        incident.members.push(id);
        own.parents.push(incident.id);
        waysLeft = others;
      }

      // An absence resolves itself, and would leave its parts with nobody to answer for them.
      if (waysLeft.length > 0 && isGrave(rule.level) && !traitsOf(rule).isAbsence) {
        // It rings again, and carries on the incidents that it outranks.
        own.members = [...new Set(outranked.flatMap((each) => [each.id, ...each.members]))].slice(0, MAX_PARTS / 2);
        const heardByAll = outranked.filter((each) => ways.every((way) => each.ways.includes(way)));
        const inherited = heardByAll.flatMap((each) => each.criticalRules);
        const criticalRules = rule.level === 'critical' ? [...new Set([...inherited, rule.id])] : [];
        const incident = { id, firedAt, ways: waysLeft, members: own.members, criticalRules, isAcknowledged: false };
        incidents = [...incidents, incident];
        begun.push(incident);
      } else if (own.parents.length === 0) continue;
      links.set(id, own);
    }
    return begun;
  }

  private isNear(incident: Incident, { rule, firedAt, ways }: Arrival): boolean {
    if (!ways.some((way) => incident.ways.includes(way))) return false;
    if (!isGrave(rule.level)) return incident.firedAt <= firedAt;
    // A harmless page that was acknowledged must not hide a real one. An event that was shown late may lie before the page.
    return !incident.isAcknowledged && incident.firedAt - firedAt < this.windowMs;
  }

  /** The remembered incidents that an alert from this time on could join, and those that have taken over from them. */
  private async unresolved(store: Store, refs: IncidentRef[], from: number): Promise<Incident[]> {
    const incidents: Incident[] = [];
    const seen = new Set<string>();
    for (let ids = refs.map(({ id }) => id); ids.length > 0;) {
      const recent = ids.filter((id) => !seen.has(id) && from - splitAlertId(id).firedAt < this.windowMs);
      ids = [];
      for await (const stored of store.alerts.each(recent)) {
        const { id, status } = stored.alert;
        seen.add(id);
        if (stored.successor) ids.push(stored.successor);
        if (status !== 'resolved')
          incidents.push(
            this.incidentOf(
              stored,
              refs.find((ref) => ref.id === id),
            ),
          );
      }
    }
    return incidents;
  }

  private incidentOf({ alert, deliveries, members = [] }: StoredAlert, ref: IncidentRef | undefined): Incident {
    // Where the alert was silenced or only recorded, nobody knows of it.
    const heard = deliveries.filter(
      ({ told, settled }) => told ?? !['silenced', 'recorded'].includes(settled?.as ?? ''),
    );
    return {
      id: alert.id,
      firedAt: splitAlertId(alert.id).firedAt,
      ways: this.waysOf(heard).filter((way) => ref?.ways.includes(way) ?? true),
      members: [...members],
      criticalRules: ref?.criticalRules ?? (alert.level === 'critical' ? [alert.rule.id] : []),
      isAcknowledged: alert.status === 'acknowledged',
    };
  }
}
