// The config's scenarios: whether these events still reach these people, and if not, which setting is the cause.
import type { LoadedConfig } from '../config/load';
import type { Config } from '../config/schema';
import type { Route } from '../config/schema-routes';
import { messageOf } from '../lib/errors';
import { uniqueBy } from '../lib/lists';
import { formatDuration } from '../lib/time';
import { withAliases } from '../model/log-shape/aliases';
import type { Rule } from '../model/rule';
import { createRouteFinder } from '../pipeline/detect/routes';
import { detectionExplainer, explainer, stepLines } from '../rules/explain';
import { alone, eventRulesOf } from '../rules/link';
import { type LoadedRule, type RuleSet, runningRules } from '../rules/load';
import { logOfScenario, type TestLog } from '../rules/test-events';
import { DryRun } from './dry-run';
import { type RoutedAlert, sentAtFirst } from './routed-alerts';

export interface ScenarioResult {
  name: string;
  place: string;
  /** The destinations that hear without an escalation. */
  told: string[];
  /** None if it passed. */
  faults: Fault[];
}

interface Fault {
  text: string;
  causes: string[];
}

/** One scenario's events, and the alerts that the config raises for them. */
interface Played {
  loaded: LoadedConfig;
  set: RuleSet;
  log: TestLog;
  alerts: RoutedAlert[];
}

const ROUTE_TESTS = ['minLevel', 'maxLevel', 'rules', 'tags', 'orgs', 'where', 'except'] as const;

export function playScenarios(loaded: LoadedConfig, set: RuleSet): ScenarioResult[] {
  const rules = runningRules(set);
  return (loaded.scenarios ?? []).map(({ name, to, notTo }, index) => {
    const log = logOfScenario(loaded, index);
    const thrown = new Set<string>();
    const played = { loaded, set, log, alerts: play(loaded.config, rules, log, thrown) };
    const told = [...new Set(played.alerts.flatMap(toldOf))];
    const faults = [
      ...[...thrown].map((text) => ({ text, causes: [] })),
      ...to
        .filter((destination) => !told.includes(destination))
        .map((destination) => ({ text: `${destination} is not told`, causes: whyNotTold(destination, played) })),
      ...notTo
        .filter((destination) => told.includes(destination))
        .map((destination) => ({ text: `${destination} is told`, causes: whyTold(destination, played) })),
    ];
    return { name, place: loaded.locate(['scenarios', index]), told, faults };
  });
}

function play(config: Config, rules: Rule[], { entries, endAt }: TestLog, thrown?: Set<string>): RoutedAlert[] {
  const run = new DryRun({ config, rules }, ({ name }, _event, error) =>
    thrown?.add(`the rule ${name} failed (${messageOf(error)})`),
  );
  for (const entry of entries) run.add(entry);
  return run.finish(endAt);
}

const toldOf = (routed: RoutedAlert): string[] => sentAtFirst(routed).map(({ destination }) => destination);
const oneForEachRule = (alerts: RoutedAlert[]): RoutedAlert[] => uniqueBy(alerts, ({ alert }) => alert.rule.id);
const ruleOf = ({ alert }: RoutedAlert, { rules }: RuleSet): LoadedRule =>
  rules.find(({ rule }) => rule.id === alert.rule.id) as LoadedRule;

/** Such as `member_removed raises a low alert (medium as written; see rules.levels)`. */
function raisedText(routed: RoutedAlert, { set }: Played): string {
  const { level } = routed.alert;
  const { rule, source } = ruleOf(routed, set);
  const changes = [rule.level !== source.rule.level && 'rules.levels', level !== rule.level && 'rules.routine'];
  const by = changes.filter(Boolean).join(' and ');
  return `${rule.name} alerts at ${level}${by && ` (${source.rule.level} as written, changed by ${by})`}`;
}

function routeText(index: number | undefined, { locate }: LoadedConfig): string {
  return index === undefined ? 'the default route' : `routes[${index}] (${locate(['routes', index])})`;
}

function whyTold(destination: string, played: Played): string[] {
  return oneForEachRule(played.alerts.filter((routed) => toldOf(routed).includes(destination))).map((routed) => {
    const indexes = sentAtFirst(routed).flatMap((each) => (each.destination === destination ? each.routes : []));
    const routes = (indexes.length > 0 ? indexes : [undefined]).map((index) => routeText(index, played.loaded));
    return `${raisedText(routed, played)}, which ${routes.join(' and ')} sends there.`;
  });
}

/** Playing the rules once more, as they were written, shows which alerts the tuning took away. */
function whyNotTold(destination: string, played: Played): string[] {
  const { loaded, set, log, alerts } = played;
  const asWritten = set.rules.map((linked) => ({
    ...(alone(linked, { unfiltered: true }).at(-1) as Rule),
    level: linked.rule.level,
    alerts: linked.state !== 'input' && linked.source.rule.alerts,
  }));
  const raised = new Set(alerts.map(({ alert }) => alert.rule.id));
  const lost = play(loaded.config, asWritten, log).filter(({ alert }) => !raised.has(alert.rule.id));
  const wouldTell = lost.filter((routed) => toldOf(routed).includes(destination));
  const whyLost = (some: RoutedAlert[]): string[] =>
    oneForEachRule(some).flatMap((routed) => whyNoAlert(ruleOf(routed, set), played));
  if (wouldTell.length > 0) return whyLost(wouldTell);
  const causes = [...whyLost(lost), ...oneForEachRule(alerts).map((each) => whyNotRouted(each, destination, played))];
  return causes.length > 0 ? causes : nearestMiss(played);
}

function eventsOf({ log, loaded }: Played): object[] {
  return log.entries.map(({ event }) => withAliases(event, loaded.config.devin.fieldAliases));
}

function whyNoAlert(linked: LoadedRule, played: Played): string[] {
  const { rule, state } = linked;
  if (state === 'disabled') return [`${rule.name} would alert, but it is in rules.disable.`];
  if (state === 'muted')
    return [`${rule.name} would alert, but a correlation that refers to it mutes it. Give that one generate: true.`];
  const events = eventsOf(played);
  const dropped = played.set.filters.flatMap((filter) => {
    const targets = eventRulesOf(linked).filter(
      (target) => filter.targets.includes(target) && (target === linked || !filter.keepCorrelations),
    );
    const matchers = targets.map(({ source }) => detectionExplainer({ ...linked, rule: source.rule }));
    const explain = explainer(filter.detection);
    const event = events.find((each) => matchers.some((matcher) => matcher(each).holds) && !explain(each).holds);
    if (!event) return [];
    const place = filter.document.locate(['filter']);
    const text = `${rule.name} would alert, but the filter "${filter.title}" (${place}) drops the event:`;
    return [text, ...stepLines(explain(event), '  ')];
  });
  if (dropped.length > 0) return dropped;
  const cause = Object.keys(played.loaded.config.rules.thresholds ?? {}).length > 0 ? 'rules.thresholds' : 'its tuning';
  return [`${rule.name} would alert as written, but not with ${cause}. See \`devin-alerts rules show ${rule.name}\`.`];
}

function whyNotRouted(routed: RoutedAlert, destination: string, played: Played): string {
  const { loaded } = played;
  const raised = raisedText(routed, played);
  if (routed.recordOnly) return `${raised}, but it is in rules.recordOnly, so nothing is sent.`;
  const escalation = routed.deliveries.find((delivery) => delivery.destination === destination);
  if (escalation) return `${raised}, but gets there only if nobody acknowledges in ${formatDuration(escalation.step)}.`;
  const { routes } = loaded.config;
  if (routes.length === 0) return `${raised}, but with no routes only medium and above is sent.`;
  const refusals = routes.flatMap((route, index) =>
    route.to.includes(destination)
      ? `${routeText(index, loaded)} has ${failedTests(route, routed, loaded.config)}`
      : [],
  );
  return `${raised}, but ${refusals.join(', and ') || `no route leads to ${destination}`}.`;
}

/** Each of the route's conditions is tried alone, by the router itself. */
function failedTests(route: Route, { alert, matches }: RoutedAlert, config: Config): string {
  const events = matches.map(({ event, correlated }) => ({ ...event, ...correlated }));
  const given = ROUTE_TESTS.filter((key) => route[key] !== undefined);
  const failed = given.filter((key) => {
    const routes = [{ to: route.to, mention: [], escalate: [], [key]: route[key] }];
    return createRouteFinder({ ...config, routes })({ ...alert.rule, level: alert.level }, events).length === 0;
  });
  const valueOf = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value));
  return (failed.length > 0 ? failed : given).map((key) => `${key}: ${valueOf(route[key])}`).join(' and ');
}

/** No tuning is to blame, so the cause is in the events, in a list, or in a rule's own condition. */
function nearestMiss(played: Played): string[] {
  const last = eventsOf(played).at(-1) ?? {};
  const [nearest] = played.set.rules
    .filter(({ rule }) => rule.kind === 'event' && rule.alerts)
    .map((linked) => ({ name: linked.rule.name, step: detectionExplainer(linked)(last) }))
    .filter(({ step }) => !step.holds && step.nearness > 0.5)
    .sort((a, b) => b.step.nearness - a.step.nearness);
  if (!nearest) return ['No rule alerts on these events. Check their actions and fields, and rules.paths.'];
  return [`No rule alerts on these events. The nearest is ${nearest.name}:`, ...stepLines(nearest.step, '  ')];
}
