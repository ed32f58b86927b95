import type { Config } from '../../config/schema';
import { plural } from '../../lib/text';
import { pathText } from '../../lib/yaml/validate';
import { describeCaveat } from '../../model/health-text';
import type { Rule } from '../../model/rule';
import type { StoredAction } from '../../model/stored/detector';
import { routeWarnings } from '../../rules/warnings';
import { type CheckResult, failure, ok, warning } from './result';

/** A config can be valid and still tell nobody anything. `logged` is the log's stored shape, if there is a state. */
export function checkConfig(config: Config, rules: Rule[], logged?: StoredAction[]): CheckResult[] {
  const { destinations, routes, digest, recordOnly } = config;
  const names = Object.keys(destinations);
  const routed = routes.flatMap(({ to, escalate }) => [...to, ...escalate.flatMap((step) => step.to)]);
  const unused = routes.length > 0 ? names.filter((name) => !routed.includes(name) && !digest?.to.includes(name)) : [];
  const idle = names.filter((name) => destinations[name]?.type === 'teams' && !digest?.to.includes(name));
  const warnings = [
    names.length === 0 && 'No destination is configured, so nobody is told. Add one, or run `devin-alerts init`.',
    ...(recordOnly ? describeCaveat({ kind: 'record-only' }) : []),
    unused.length > 0 && `No route leads to ${unused.join(', ')}. Add one under routes.`,
    criticalWarning(config),
    idle.length > 0 &&
      `Power Automate may turn off a workflow that nothing triggers for 90 days. To keep it on, add ${idle.join(', ')} to digest.to.`,
    ...routeWarnings({ config, locate: pathText }, logged),
  ].flatMap((text) => (text ? warning('config', text) : []));

  const alerting = rules.filter((rule) => rule.alerts).length;
  return [
    ok('config', `It is valid, with ${plural(names.length, 'destination')} and ${plural(routes.length, 'route')}.`),
    ...warnings,
    alerting > 0
      ? ok('rules', `${plural(alerting, 'rule')} can alert.`)
      : failure('rules', 'No rule can alert. Turn on rules.builtin, or add rules.paths.'),
  ];
}

/** Routes that each name organizations, rules or fields leave out whatever they did not foresee. */
function criticalWarning({ routes }: Config): string | undefined {
  const critical = routes.filter(({ maxLevel = 'critical' }) => maxLevel === 'critical');
  if (routes.length === 0 || critical.some(({ rules, tags, orgs, where }) => !(rules ?? tags ?? orgs ?? where)))
    return undefined;
  const lost =
    critical.length === 0
      ? 'No route takes critical alerts, so they reach nobody.'
      : 'Each route for critical alerts names rules, tags, orgs or where, so any other critical alert reaches nobody, as one with no organization may.';
  return `${lost} Add a route with only minLevel: critical and to.`;
}
