// What a proposal changes for each rule: its counts over the archive, and its definition, which no count may show.
import { isDeepStrictEqual } from 'node:util';
import { canonicalJson } from '../lib/json';
import type { Rule } from '../model/rule';
import { versionOf } from '../model/rule-history';
import { splitFilters } from '../rules/tune';
import type { BacktestResult, RuleResult, Setup } from './backtest';

/** One rule in two runs. It is absent from a run in which it cannot alert. */
export interface RuleChange {
  name: string;
  before?: RuleResult;
  after?: RuleResult;
  /** What differs in its definition, such as `level` or `filter "Previews" added`. */
  edits: string[];
  /** In its definition or in its counts. */
  differs: boolean;
}

type Pair<T> = [before: T, after: T];

/** Any other part of a rule decides what it matches, or how its matches are grouped. */
const PARTS: Record<string, string> = {
  id: 'id',
  level: 'level',
  tags: 'tags',
  title: 'text',
  description: 'text',
  falsePositives: 'text',
  summary: 'text',
  nextSteps: 'text',
  runbook: 'text',
  groupBy: 'grouping',
  windowMs: 'grouping',
};

/** The sections of a config, other than those that make the rules, that decide what is raised and who hears of it. */
const SETTINGS: Record<string, (setup: Setup) => unknown> = {
  routes: ({ config }) => config.routes,
  destinations: ({ config }) => config.destinations,
  recordOnly: ({ config }) => config.recordOnly,
  incidentWindow: ({ config }) => config.incidentWindow,
  'rules.routine': ({ config }) => config.rules.routine ?? 'keep',
  'devin.fieldAliases': ({ config }) => config.devin.fieldAliases ?? {},
};

/** Through JSON, as a deploy ships it, so that a stack's rules equal the same rules read from their files. */
const asDeployed = (value: unknown): string => canonicalJson(JSON.parse(JSON.stringify(value ?? null)));

export function changesOf(setups: Pair<Setup>, runs: Pair<BacktestResult>): RuleChange[] {
  const [was, is] = runs.map(({ rules }) => new Map(rules.map((result) => [result.rule.name, result])));
  const edits = editsOf(setups);
  return [...new Set([...(was?.keys() ?? []), ...(is?.keys() ?? [])])].map((name) => {
    const [before, after] = [was?.get(name), is?.get(name)];
    const counts = (result?: RuleResult): object => ({ ...result, rule: undefined });
    const own = !before ? ['turned on'] : !after ? ['turned off'] : (edits.get(name) ?? []);
    return {
      name,
      before,
      after,
      edits: own,
      differs: own.length > 0 || !isDeepStrictEqual(counts(before), counts(after)),
    };
  });
}

export function changedSettings([before, after]: Pair<Setup>): string[] {
  return Object.entries(SETTINGS).flatMap(([key, of]) => (asDeployed(of(before)) === asDeployed(of(after)) ? [] : key));
}

/** By the rule's name. A correlation also changes with what its inputs match. */
function editsOf([before, after]: Pair<Setup>): Map<string, string[]> {
  const earlier = new Map(before.rules.map((rule) => [rule.name, rule]));
  const edits = new Map<string, string[]>();
  /** By id, the changes that reach the correlations which a rule feeds. */
  const passedOn = new Map<string, string[]>();
  for (const rule of after.rules) {
    const old = earlier.get(rule.name);
    if (!old) continue;
    const parts = changedParts(old, rule);
    const inherited = rule.kind === 'correlation' ? rule.correlation.rules.flatMap((id) => passedOn.get(id) ?? []) : [];
    const [wasFiltered, isFiltered] = [old, rule].map((each) => (each.kind === 'event' ? each.detection : undefined));
    const feedsOthers = parts.includes('condition') || asDeployed(wasFiltered) !== asDeployed(isFiltered);
    passedOn.set(rule.id, feedsOthers ? [...inherited, `input ${rule.name}`] : inherited);
    const isHeld = modeOf(old, before) !== modeOf(rule, after);
    edits.set(rule.name, [
      ...new Set([...parts, ...changedFilters(old, rule), ...(isHeld ? ['rules.recordOnly'] : []), ...inherited]),
    ]);
  }
  return edits;
}

const modeOf = (rule: Rule, { config }: Setup): string => versionOf(rule, { rules: config.rules }).mode;

function changedParts(...rules: Pair<Rule>): string[] {
  const [was = {}, is = {}] = rules.map((rule): Record<string, unknown> => ({
    ...(rule.kind === 'event' ? splitFilters(rule).unfiltered : rule),
    alerts: true,
  }));
  return Object.keys({ ...was, ...is })
    .filter((key) => asDeployed(was[key]) !== asDeployed(is[key]))
    .map((key) => PARTS[key] ?? 'condition');
}

function changedFilters(...rules: Pair<Rule>): string[] {
  const [was = [], is = []] = rules.map((rule) => (rule.kind === 'event' ? splitFilters(rule).filters : []));
  return [...new Set([...was, ...is].map(({ title }) => title))].flatMap((title) => {
    const [old = [], now = []] = [was, is].map((filters) => filters.filter((filter) => filter.title === title));
    if (asDeployed(old) === asDeployed(now)) return [];
    return `filter "${title}" ${old.length === 0 ? 'added' : now.length === 0 ? 'removed' : 'edited'}`;
  });
}
