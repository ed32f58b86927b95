import { policyOf } from '../../config/policies';
import type { Config } from '../../config/schema';
import type { Route, RouteMatchers } from '../../config/schema-routes';
import { type Level, levelRank } from '../../lib/level';
import { durationMs } from '../../lib/time';
import { escapeWildcards } from '../../lib/wildcard';
import { ACCESS_LOST_RULE } from '../../model/alert';
import { endOfQuiet } from '../../model/local-time';
import type { Delivery } from '../../model/stored/alert';
import { anyOf, whereMatcher } from '../../model/where';

export type Routing = Pick<Config, 'routes' | 'destinations' | 'orgs'>;

interface Routable {
  id: string;
  name: string;
  level: Level;
  tags: string[];
}

/** The deliveries that these matches of a rule call for. */
export type Router = (rule: Routable, events: object[], now: number) => Delivery[];

/** A route that takes some matches, and its place in the config; none for the default route. */
export interface TakenRoute {
  route: Route;
  index?: number;
}

type Test = (rule: Routable, event: object) => boolean;

function testOf({ rules, tags, orgs, where }: RouteMatchers, orgNames: Routing['orgs'] = {}): Test {
  const [hasName, hasTag] = [rules && anyOf(rules), tags && anyOf(tags)];
  const named = orgs ? Object.keys(orgNames).filter((id) => anyOf(orgs)(orgNames[id])) : [];
  const hasOrg = whereMatcher(orgs ? { org_id: [...orgs, ...named.map(escapeWildcards)] } : {});
  const hasFields = whereMatcher(where ?? {});
  return (rule, event) =>
    (hasName?.([rule.name, rule.id]) ?? true) && (hasTag?.(rule.tags) ?? true) && hasFields(event) && hasOrg(event);
}

/** Finds the routes that take any of these matches of a rule. */
export function createRouteFinder({
  routes,
  destinations,
  orgs,
}: Routing): (rule: Routable, events: object[]) => TakenRoute[] {
  const byDefault: Route = { minLevel: 'medium', to: Object.keys(destinations), mention: [], escalate: [] };
  const all: TakenRoute[] =
    routes.length > 0 ? routes.map((route, index) => ({ route, index })) : [{ route: byDefault }];
  const compiled = all.map((taken) => {
    const { minLevel = 'informational', maxLevel = 'critical', except } = taken.route;
    const [takes, skips] = [testOf(taken.route, orgs), except && testOf(except, orgs)];
    const test = (rule: Routable, events: object[]): boolean =>
      levelRank(rule.level) >= levelRank(minLevel) &&
      levelRank(rule.level) <= levelRank(maxLevel) &&
      events.some((event) => takes(rule, event) && !skips?.(rule, event));
    return { taken, test };
  });
  return (rule, events) => {
    const found = compiled.filter(({ test }) => test(rule, events)).map(({ taken }) => taken);
    return rule.name === ACCESS_LOST_RULE ? [...found, ...lastResort(found, routes, destinations)] : found;
  };
}

/**
 * Lost access blinds every route, though its alert has no organization or tag for a route to match. If no route takes
 * that alert to a person, it goes to every destination for people, but for those that a route spares it by name.
 */
function lastResort(found: TakenRoute[], routes: Route[], destinations: Routing['destinations']): TakenRoute[] {
  const people = Object.entries(destinations).flatMap(([name, config]) =>
    policyOf(config).audience === 'people' ? name : [],
  );
  const heard = found.flatMap(({ route }) => route.to);
  if (heard.some((name) => people.includes(name))) return [];
  const spared = routes.flatMap(({ to, except }) => (except?.rules?.includes(ACCESS_LOST_RULE) ? to : []));
  const to = (people.length + heard.length > 0 ? people : Object.keys(destinations)).filter(
    (name) => !spared.includes(name),
  );
  return [{ route: { to, mention: [], escalate: [] } }];
}

export function createRouter(routing: Routing): Router {
  const routesFor = createRouteFinder(routing);
  return (rule, events, now) =>
    mergeDeliveries(
      [],
      routesFor(rule, events).flatMap(({ route }) => deliveriesOf(route, rule.level, now)),
    );
}

/** Equal for deliveries that reach the same people in the same steps. It is worked out each time, and never stored. */
export function audienceOf(deliveries: Delivery[]): string {
  const each = deliveries.map(({ destination, step, mention }) =>
    JSON.stringify([destination, step, mention.toSorted()]),
  );
  return each.sort().join();
}

export function deliveriesOf({ to, mention, escalate, quietHours }: Route, level: Level, now: number): Delivery[] {
  const start = endOfQuiet(quietHours, level, now);
  const steps = [{ step: 0, to, mention }, ...escalate.map((each) => ({ ...each, step: durationMs(each.after) }))];
  return steps.flatMap(({ step, to, mention }) =>
    to.map((destination) => ({ destination, step, mention, quietHours, notBefore: start + step })),
  );
}

/** Where two routes lead to one destination it is told once: with the mentions of both, and as early as either allows. */
export function mergeDeliveries(existing: Delivery[], wanted: Delivery[]): Delivery[] {
  const merged = existing.map((delivery) => ({ ...delivery }));
  for (const delivery of wanted) {
    const same = merged.find(({ destination, step }) => destination === delivery.destination && step === delivery.step);
    if (!same) {
      merged.push(delivery);
      continue;
    }
    same.mention = [...new Set([...same.mention, ...delivery.mention])];
    const sooner = !same.settled && !same.failure && delivery.notBefore < same.notBefore;
    if (sooner) same.notBefore = delivery.notBefore;
    if (sooner || !delivery.quietHours) same.quietHours = delivery.quietHours;
  }
  return merged;
}
