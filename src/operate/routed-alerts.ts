// Who would hear of the alerts of a finished log. Caps, silences and acknowledgements depend on the moment, and are left out.
import { policyOf } from '../config/policies';
import type { Config } from '../config/schema';
import { durationMs } from '../lib/time';
import { isRecordOnly } from '../model/alert';
import type { Delivery } from '../model/stored/alert';
import { wayOf } from '../pipeline/detect/incidents';
import type { OfflineResult } from '../pipeline/detect/offline';
import { createRouteFinder, deliveriesOf, mergeDeliveries } from '../pipeline/detect/routes';

export interface PlannedDelivery extends Delivery {
  /** The places in the config of the routes that ask for it; none for the default route. */
  routes: number[];
  /** The correlation or incident whose messages there stand in for this alert's own. */
  partOf?: RoutedAlert;
}

export interface RoutedAlert extends OfflineResult {
  firedAt: number;
  /** It is stored, and none of its deliveries is made. */
  recordOnly: boolean;
  deliveries: PlannedDelivery[];
}

export function routeAlerts(results: OfflineResult[], config: Config): RoutedAlert[] {
  const routesFor = createRouteFinder(config);
  const routed = results.map(({ alert, matches, parents }): RoutedAlert => {
    const { firedAt } = matches[0];
    const events = matches.map(({ event, correlated }) => ({ ...event, ...correlated }));
    const wanted = routesFor({ ...alert.rule, level: alert.level }, events).flatMap(({ route, index }) =>
      deliveriesOf(route, alert.level, firedAt).map((delivery) => ({ delivery, index })),
    );
    const deliveries = mergeDeliveries(
      [],
      wanted.map(({ delivery }) => ({ ...delivery })),
    ).map((merged) => {
      const same = wanted.filter(
        ({ delivery }) => delivery.destination === merged.destination && delivery.step === merged.step,
      );
      return { ...merged, routes: [...new Set(same.flatMap(({ index }) => index ?? []))] };
    });
    // The switch for all rules is left out: it is on just while people want to see what would be sent.
    return {
      alert,
      matches,
      parents,
      firedAt,
      recordOnly: isRecordOnly({ ...config, recordOnly: false }, alert),
      deliveries,
    };
  });

  markParts(routed, config);
  return routed;
}

function markParts(routed: RoutedAlert[], { destinations, pollEvery }: Config): void {
  const byId = new Map(routed.map((each) => [each.alert.id, each]));
  const find = (ids: string[] = []): RoutedAlert[] => ids.flatMap((id) => byId.get(id) ?? []);
  const forPeople = ({ deliveries, recordOnly }: RoutedAlert): PlannedDelivery[] =>
    deliveries.filter(({ destination: name }) => {
      const config = destinations[name];
      return !recordOnly && config && policyOf(config).audience === 'people';
    });
  const alike = (parent: RoutedAlert, delivery: Delivery): PlannedDelivery | undefined =>
    forPeople(parent).find((each) => wayOf(each) === wayOf(delivery));

  // An alert that joins an incident waits for the incident's next message.
  for (const part of routed) {
    for (const delivery of part.parents ? forPeople(part) : [])
      delivery.partOf = find(part.parents).find((parent) => alike(parent, delivery));
  }
  // A parent's first message stands in for the parts that have not gone yet. One from a later poll comes too late to.
  for (const parent of routed) {
    for (const part of find(parent.alert.related)) {
      for (const delivery of forPeople(part).filter(({ step }) => step === 0)) {
        const own = alike(parent, delivery);
        const isInTime = parent.firedAt <= Math.max(delivery.notBefore, part.firedAt + durationMs(pollEvery));
        const isFree = !delivery.partOf || parent.alert.related?.includes(delivery.partOf.alert.id);
        if (own && !own.partOf && isInTime && isFree) delivery.partOf = parent;
      }
    }
  }
}

/** Without escalations, which depend on who would have answered. */
export function sentAtFirst({ deliveries, recordOnly }: RoutedAlert): PlannedDelivery[] {
  return recordOnly ? [] : deliveries.filter(({ step }) => step === 0);
}
