// Where rules come from: the built-in pack, the config's paths, the command line, or a deployed stack.
import { realpathSync } from 'node:fs';
import { sep } from 'node:path';
import { isFile } from '../config/lists';
import { EVERYDAY_ACTIONS } from '../model/everyday';
import { type LoadedConfig, pathFrom } from '../config/load';
import { messageOf, UsageError } from '../lib/errors';
import type { Rule } from '../model/rule';
import { Catalogue, DEPLOYED, type Parsed } from './catalogue';
import { ruleFiles } from './files';
import type { Scope } from './link';
import { PACK_FOLDER } from './pack';
import type { FilterSource, RuleSource } from './parse';
import { type Filter, splitFilters } from './tune';

export interface LoadOptions {
  /** Replaces the built-in pack and the config's paths. Their rules can still be referred to, and then stay silent. */
  paths?: string[];
  /** Joins the rules in force. A rule or filter that is an edited copy takes its original's place. */
  adding?: string[];
  /** Left out of the rules in force. */
  without?: string[];
  /** A stack's rules, in place of the pack and the config's paths. */
  deployed?: Rule[];
  anyLogsource?: boolean;
}

/** Each by its real path, with the path to show for it. */
type Files = [real: string, shown: string][];

/** The rules asked for, and a scope that also finds the pack's and the config's, which are read only if it must. */
export function readSources(loaded: LoadedConfig, options: LoadOptions): { chosen: Catalogue; scope: Scope } {
  const { paths = [], adding = [], without = [], deployed, anyLogsource } = options;
  const { rules } = loaded.config;
  const lists = { everyday_actions: [...EVERYDAY_ACTIONS], ...loaded.config.lists };
  const read = new Set(without.flatMap(namedFiles).map(([real]) => real));
  const warnings: string[] = [];

  function catalogue(files: Files, base?: Parsed): Catalogue {
    const unread = [...new Map(files)].filter(([real]) => !read.has(real));
    const isBuiltIn = (real: string): boolean => real.startsWith(PACK_FOLDER + sep);
    for (const [real] of unread) read.add(real);
    return new Catalogue(
      unread.map(([real, file]) => ({ file, lists, anyLogsource, builtIn: isBuiltIn(real) })),
      base,
    );
  }
  const pack = (): Files => namedFiles(PACK_FOLDER);
  const configured = (): Files =>
    rules.paths.flatMap((path, index) => {
      const place = `${loaded.locate(['rules', 'paths', index])}: rules.paths`;
      const found = configuredFiles(pathFrom(loaded.baseDir, path), place);
      // A folder that awaits its first rule must not stop the others from alerting.
      if (found.length === 0) warnings.push(`${place}: ${noRuleFiles(path)}`);
      return found;
    });
  const inForce = (): Files => [...(rules.builtin ? pack() : []), ...configured()];

  const others: Catalogue[] = [];
  let chosen: Catalogue;
  if (paths.length > 0) chosen = catalogue(paths.flatMap(namedFiles));
  else if (deployed) {
    const builtIn = catalogue(pack());
    others.push(builtIn);
    chosen = catalogue(adding.flatMap(namedFiles), sourcesOf(deployed, builtIn));
  } else {
    chosen = catalogue(inForce());
    if (adding.length > 0) {
      others.push(chosen);
      chosen = catalogue(adding.flatMap(namedFiles), chosen);
    }
  }
  chosen.warnings.push(...warnings);

  let unchosen: Catalogue[] | undefined;
  const rest = (): Catalogue[] => (unchosen ??= [...others, catalogue(configured()), catalogue(pack())]);
  function find(reference: string): RuleSource | undefined {
    const found = chosen.find(reference) ?? rest().flatMap((each) => each.find(reference) ?? [])[0];
    // An edited copy of a rule stands in for it, so that no id is in use twice.
    return found && (chosen.find(found.rule.id) ?? found);
  }
  return { chosen, scope: { find, all: () => [chosen, ...rest()].flatMap((each) => each.rules) } };
}

const noRuleFiles = (folder: string): string => `${folder}: there is no .yml or .yaml file in this folder.`;

/** Tells whether a rule's file is one of these files, or lies in one of these folders. */
export function isAmong(paths: string[]): (file: string) => boolean {
  const names = new Set(paths.flatMap(namedFiles).flat());
  return (file) => names.has(file) || (isFile(file) && names.has(realpathSync(file)));
}

function namedFiles(path: string): Files {
  const files = [...ruleFiles(path)];
  if (files.length === 0) throw new UsageError(noRuleFiles(path));
  return files;
}

function configuredFiles(path: string, place: string): Files {
  try {
    return [...ruleFiles(path)];
  } catch (error) {
    throw new UsageError(`${place}: ${messageOf(error)}`);
  }
}

/** A stack's rules and filters, as if they had just been parsed. */
function sourcesOf(deployed: Rule[], pack: Catalogue): Parsed {
  const source = (): Omit<FilterSource, keyof Filter | 'rules'> => ({
    file: DEPLOYED,
    document: { value: {}, locate: () => DEPLOYED, written: () => undefined },
    logsource: { product: 'devin' },
    warnings: [],
    fieldTests: [],
  });
  const filters: FilterSource[] = [];
  const rules = deployed.map((rule): RuleSource => {
    const split = rule.kind === 'event' ? splitFilters(rule) : undefined;
    for (const filter of split?.filters ?? []) filters.push({ ...source(), ...filter, rules: [rule.id] });
    // Whether each alerts was settled at the deploy, so none of them mutes another now.
    return { ...source(), rule: split?.unfiltered ?? rule, builtIn: !!pack.find(rule.id), generate: true, tests: [] };
  });
  return { rules, filters };
}
