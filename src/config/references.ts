import type { z } from 'zod';
import { levelRank } from '../lib/level';
import { didYouMean, safeWord } from '../lib/suggest';
import { policyOf } from './policies';
import type { DestinationConfig } from './schema-destinations';
import type { DigestConfig, Route } from './schema-routes';
import type { Scenario } from './schema-scenarios';

interface Referring {
  destinations: Record<string, DestinationConfig>;
  routes: Route[];
  digest?: DigestConfig;
  scenarios?: Scenario[];
}

/** A route to nowhere must fail when the config loads, not when an alert is due. */
export function checkReferences(
  { destinations, routes, digest, scenarios }: Referring,
  context: z.RefinementCtx,
): void {
  const known = Object.keys(destinations);
  const refuse = (path: PropertyKey[], message: string): void => context.addIssue({ code: 'custom', path, message });
  const checkNames = (path: PropertyKey[], names: string[]): void =>
    names.forEach((name, index) => {
      if (known.includes(name)) return;
      refuse(
        [...path, index],
        `no destination is named "${safeWord(name)}".${didYouMean(name, known) || ' Add it under destinations.'}`,
      );
    });

  routes.forEach(({ to, escalate, minLevel, maxLevel }, index) => {
    checkNames(['routes', index, 'to'], to);
    escalate.forEach((step, place) => checkNames(['routes', index, 'escalate', place, 'to'], step.to));
    if (minLevel && maxLevel && levelRank(minLevel) > levelRank(maxLevel)) {
      refuse(['routes', index, 'maxLevel'], 'is below minLevel, so this route matches nothing. Swap the two.');
    }
  });

  scenarios?.forEach(({ to, notTo }, index) => {
    checkNames(['scenarios', index, 'to'], to);
    checkNames(['scenarios', index, 'notTo'], notTo);
  });

  checkNames(['digest', 'to'], digest?.to ?? []);
  digest?.to.forEach((name, index) => {
    const target = known.includes(name) ? destinations[name] : undefined;
    if (target && !policyOf(target).takesNotices) {
      refuse(['digest', 'to', index], 'a digest is for people to read. Name a Slack, Teams, email or sns destination.');
    }
  });
}
