// What to do about a blind rule: the alias that is likely to fix it, and the warning that says so.
import { groupBy, uniqueBy } from '../../lib/lists';
import { ACTIONS } from '../actions';
import { COMMON_FIELDS } from '../event';
import { isWithheld } from '../sample';
import type { FieldAliases } from './aliases';
import { MASK, wordsOf } from './names';
import { type ActionShape, carries } from './shape';

export interface Advice {
  /** A guess from the fields' names. */
  likelyAliases: FieldAliases;
  /** What the actions do carry, beyond the fields that Devin documents. */
  unknownFields: string[];
  /** Missing fields that are there but hold objects, which no alias replaces. */
  objectFields: string[];
  /** The actions also have keys that we do not show, of which one may be the field. */
  hasMaskedKeys: boolean;
}

/** Words that APIs use for one another. The first of each line stands for all. */
const SYNONYMS = [
  'user target member assignee grantee subject principal person affected',
  'rule guardrail policy preset category detector violation',
  'host hostname url domain instance server',
  'debugging debug',
  'repo repository',
  'org organization organisation owner',
  'setting config configuration option',
  'id uid uuid identifier',
  'name title label slug login',
].map((line) => line.split(' '));

/** These say what kind of value a field holds, not what it is about. */
const KINDS = ['id', 'name', 'email', 'enabled', 'mode', 'type'];
/** With one of these, a field is about somebody else or another time: `granted_by_user_id`, `old_role`. */
const OTHERS = ['by', 'actor', 'old', 'previous', 'before'];

function meaningsOf(path: string): string[] {
  const words = wordsOf(path).map((word) => word.replace(/(?<=..[^s])s$|(?<=id)s$/, ''));
  return [...new Set(words.map((word) => SYNONYMS.find((line) => line.includes(word))?.[0] ?? word))];
}

/** What a name is about: `host` for `gitlab_host`, and `user` for `member.id`. */
const subjectOf = (path: string): string | undefined => meaningsOf(path).findLast((word) => !KINDS.includes(word));
const suffixOf = (path: string): string | undefined => meaningsOf(path).findLast((word) => KINDS.includes(word));

/** Of the candidates with the same subject, the one that shares the most words. */
function likeliest(field: string, candidates: string[]): string | undefined {
  const ours = meaningsOf(field);
  const scored = candidates.flatMap((path) => {
    const theirs = meaningsOf(path);
    if (subjectOf(path) !== subjectOf(field)) return [];
    if (theirs.some((word) => OTHERS.includes(word) && !ours.includes(word))) return [];
    // An id is compared with other ids, so nothing else will do. A name may well be given as an id.
    if (suffixOf(field) === 'id' && (suffixOf(path) ?? 'id') !== 'id') return [];
    const shared = ours.filter((word) => theirs.includes(word)).length;
    return { path, score: shared / (ours.length + theirs.length), isName: Number(suffixOf(path) === 'name') };
  });
  return scored.sort((a, b) => b.score - a.score || b.isName - a.isName)[0]?.path;
}

function unknownFieldsOf(action: string, shape: ActionShape): string[] {
  const known = [...COMMON_FIELDS, ...(ACTIONS.get(action) ?? [])];
  return [...shape.fields.keys()].filter(
    (path) => !known.includes(path) && !path.includes(MASK) && !isWithheld(path) && carries(shape, path, 'text'),
  );
}

export function adviceFor(lacks: { action: string; fields: string[] }[], actions: Map<string, ActionShape>): Advice {
  const likely = new Map<string, Set<string>>();
  const [unknownFields, objectFields] = [new Set<string>(), new Set<string>()];
  let hasMaskedKeys = false;
  for (const { action, fields } of lacks) {
    const shape = actions.get(action);
    if (!shape) continue;
    const unknown = unknownFieldsOf(action, shape);
    for (const path of unknown) unknownFields.add(path);
    hasMaskedKeys ||= [...shape.fields.keys()].some((path) => path.includes(MASK));
    const absent = fields.filter((field) => !carries(shape, field, 'value'));
    for (const field of fields) if (!absent.includes(field)) objectFields.add(field);

    // Of several spellings that would each do, the documented one serves the most rules and messages.
    const documented = absent.filter((field) => ACTIONS.get(action)?.includes(field));
    for (const field of uniqueBy(documented.length > 0 ? documented : absent, (each) => subjectOf(each) ?? each)) {
      const source = likeliest(field, unknown);
      if (source) likely.set(field, (likely.get(field) ?? new Set<string>()).add(source));
    }
  }
  return {
    likelyAliases: Object.fromEntries([...likely].map(([field, sources]) => [field, [...sources]])),
    unknownFields: [...unknownFields].sort(),
    objectFields: [...objectFields],
    hasMaskedKeys,
  };
}

function listed(names: string[], max: number, last = 'and'): string {
  const parts = names.length > max + 1 ? [...names.slice(0, max), `${names.length - max} more`] : names;
  return parts.length > 1 ? `${parts.slice(0, -1).join(', ')} ${last} ${parts.at(-1)}` : parts.join();
}

function causeAndFix(blind: BlindRule): string {
  const { missingFields, actions, likelyAliases, unknownFields, objectFields, hasMaskedKeys } = blind;
  const cause = `${listed(actions, 3)} events come with no ${listed(missingFields, 3, 'or')}`;
  const aliases = Object.entries(likelyAliases).map(([field, sources]) => `${field}: [${sources.join(', ')}]`);
  if (aliases.length > 0)
    return `${cause}. The likely fix, in the config: devin.fieldAliases: { ${aliases.join(', ')} }`;
  const others = listed(hasMaskedKeys ? [...unknownFields, 'keys that only `search` shows'] : unknownFields, 8);
  if (objectFields.length > 0) {
    const fix = `Have the rule read a field inside${others && `: the events have ${others}`}.`;
    return `${cause} to compare, since ${listed(objectFields, 3)} holds objects or nothing. ${fix}`;
  }
  return others
    ? `${cause}. They do have ${others}: if one means the same, name it under devin.fieldAliases in the config.`
    : `${cause}, and nothing in its place. No alias can fix that: ask Devin to log it.`;
}

/** A line for each cause, with the rules that it blinds and its fix. */
export function blindWarnings(blind: BlindRule[]): string[] {
  return [...groupBy(blind, causeAndFix)].map(([text, rules]) => {
    const names = rules.map(({ rule }) => rule);
    return `${names.length > 1 ? `The rules ${listed(names, 10)} are` : `The rule ${rules[0].rule} is`} blind: ${text}`;
  });
}

export interface BlindRule extends Advice {
  /** Its name. */
  rule: string;
  /** Where the rule takes any of several spellings, all of them. */
  missingFields: string[];
  /** Those that occur without the fields. */
  actions: string[];
}
