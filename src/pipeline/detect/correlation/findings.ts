import type { Rule } from '../../../model/rule';
import type { WindowGroup } from '../../../model/stored/detector';
import { compile } from '../../../sigma/compile';
import { DerivedMatch, type Match } from '../match';
import { type Plan, resultOf, type SourceMatch } from './plan';
import type { Firing } from './sequences';

/** What the rules have found so far: matches to alert on, and by rule id, what correlations have yet to take in. */
export class Findings {
  readonly matches: Match[] = [];
  readonly sources = new Map<string, SourceMatch[]>();

  constructor(rules: Rule[]) {
    for (const rule of rules) {
      if (rule.kind === 'correlation') for (const id of rule.correlation.rules) this.sources.set(id, []);
    }
  }

  addMatch(match: Match): void {
    if (raisesAlert(match)) this.matches.push(match);
    this.sources.get(match.rule.id)?.push(match);
  }

  addFiring(plan: Plan, windowGroup: WindowGroup, { participants, ends }: Firing): void {
    const { rule } = plan;
    for (const [input, firedAt] of rule.alerts ? participants : []) {
      this.matches.push(new DerivedMatch(rule, input, firedAt, windowGroup.group));
    }
    const results = this.sources.get(rule.id);
    if (results) for (const last of ends) results.push(resultOf(plan, windowGroup, last));
  }
}

const alertFilters = new WeakMap<Rule, (event: object) => boolean>();

/** False if the rule only feeds correlations, or a filter with `keep-correlations` drops this match. */
function raisesAlert(match: Match): boolean {
  const { rule } = match;
  if (!rule.alerts || rule.kind !== 'event' || !rule.alertsIf) return rule.alerts;
  const passes = alertFilters.get(rule) ?? compile(rule.alertsIf);
  alertFilters.set(rule, passes);
  try {
    return passes(match.event);
  } catch {
    // A filter that cannot read an event has not shown it to be harmless.
    return true;
  }
}
