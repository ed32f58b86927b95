import type { LoadedConfig } from '../config/load';
import type { Rule } from '../model/rule';
import { DEPLOYED, forAll } from './catalogue';
import { link, type LinkedRule, targetsOf, withInputs } from './link';
import type { RuleSource } from './parse';
import { type LoadOptions, readSources } from './sources';
import { type AppliedFilter, applyFilter, applySettings, checkNames } from './tune';
import { vocabularyWarnings } from './vocabulary';
import {
  blindingWarnings,
  namedValueWarnings,
  neverFiresWarnings,
  routeWarnings,
  unusedBlockWarnings,
} from './warnings';

/** Why a rule does or does not alert. An `input` was not asked for, but a correlation refers to it. */
export type RuleState = 'on' | 'disabled' | 'building-block' | 'muted' | 'input';

export interface LoadedRule extends LinkedRule {
  state: RuleState;
}

export interface RuleSet {
  /** Disabled ones too. Each follows those that it refers to. */
  rules: LoadedRule[];
  filters: AppliedFilter[];
  warnings: string[];
}

/** The rules to run, and the warnings. */
export function loadRules(loaded: LoadedConfig, options: LoadOptions = {}): { rules: Rule[]; warnings: string[] } {
  const set = loadRuleSet(loaded, options);
  const [rules, { warnings }] = [runningRules(set), set];
  if (rules.length === 0)
    warnings.push('No rule can alert: there are none, or each is disabled or only feeds or filters others.');
  return { rules, warnings };
}

/** Those that alert, and those that feed them. */
export function runningRules({ rules }: RuleSet): Rule[] {
  return withInputs(rules.filter(({ rule }) => rule.alerts)).map(({ rule }) => rule);
}

/** Reads the rules, links correlations to their inputs, applies the filters and the config, and settles which alert. */
export function loadRuleSet(loaded: LoadedConfig, options: LoadOptions = {}): RuleSet {
  const { chosen, scope } = readSources(loaded, options);
  const linked = link(chosen.rules, scope);

  const filters: AppliedFilter[] = [];
  forAll(chosen.filters, (filter) => {
    const targets = [...new Set(targetsOf(filter, [...linked.keys()], scope))].flatMap(
      (each) => linked.get(each) ?? [],
    );
    for (const { rule } of targets) if (rule.kind === 'event') applyFilter(rule, filter);
    filters.push({ ...filter, targets });
  });
  // A stack's config was checked at its deploy, and may name disabled rules that it did not keep.
  if (!options.deployed && !options.without) checkNames(loaded, scope);
  applySettings(loaded, (name) => linked.get(scope.find(name) as RuleSource));

  const asked = new Set(chosen.rules);
  const disabled = new Set(loaded.config.rules.disable.map(scope.find));
  const muted = mutedBy([...linked.values()].filter(({ source }) => asked.has(source) && !disabled.has(source)));
  const stateOf = (source: RuleSource): RuleState => {
    if (!asked.has(source)) return 'input';
    if (disabled.has(source)) return 'disabled';
    return !source.rule.alerts ? 'building-block' : muted.has(source) ? 'muted' : 'on';
  };
  const rules = [...linked.values()].map((each) => Object.assign(each, { state: stateOf(each.source) }));
  for (const { rule, state } of rules) rule.alerts = state === 'on';

  const alerting = rules.filter(({ state }) => state === 'on');
  const written = rules.filter(({ source }) => asked.has(source) && !source.builtIn && source.file !== DEPLOYED);
  const writtenFilters = filters.filter(({ file }) => file !== DEPLOYED);
  const warnings = [
    ...[loaded, chosen, ...chosen.rules, ...filters].flatMap((source) => source.warnings),
    ...vocabularyWarnings(written, writtenFilters, Object.keys(loaded.config.devin.fieldAliases ?? {})),
    ...neverFiresWarnings(
      rules.filter(({ state }) => state !== 'input' && state !== 'disabled'),
      filters,
    ),
    ...unusedBlockWarnings(
      written.filter(({ state }) => state !== 'disabled'),
      scope,
    ),
    ...writtenFilters.flatMap((filter) => blindingWarnings(filter, alerting)),
    ...[...written.map(({ source }) => source), ...writtenFilters].flatMap((source) =>
      namedValueWarnings(source, loaded.config.orgs),
    ),
    ...routeWarnings(loaded),
  ];
  return { rules, filters, warnings };
}

/** Sigma silences what a correlation refers to, unless one says `generate`. A user's never silences a built-in rule. */
function mutedBy(correlations: LinkedRule[]): Set<RuleSource> {
  const muted = new Set<RuleSource>();
  for (const { source, inputs } of correlations) {
    for (const input of inputs) if (source.builtIn || !input.source.builtIn) muted.add(input.source);
  }
  for (const { source, inputs } of correlations) {
    if (source.generate) for (const input of inputs) muted.delete(input.source);
  }
  return muted;
}
