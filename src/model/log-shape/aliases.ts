import { fieldValue, isUnset } from '../../lib/field';
import type { AuditEvent, LogEntry } from '../event';
import { isWithheld, withoutPrompts } from '../sample';

/** `devin.fieldAliases`: for a field that rules read, where else an event may have it. */
export type FieldAliases = Record<string, string[]>;

/**
 * The event with each field that it lacks, or has as null, taken from the first source that it has. The event itself is
 * never changed, since the archive and the ids come from it. Sources are read from it alone, so aliases do not chain.
 */
export function withAliases<T extends object = AuditEvent>(event: T, aliases: FieldAliases | undefined): T {
  let aliased = event;
  for (const field in aliases) {
    if (!isUnset(fieldValue(event, field))) continue;
    const value = aliases[field]?.map((source) => fieldValue(event, source)).find((each) => !isUnset(each));
    if (value !== undefined) aliased = { ...aliased, [field]: value };
  }
  if (!aliases) return aliased;
  const _prompts = promptPaths(aliases).filter((path) => !isUnset(fieldValue(aliased, path)));
  return _prompts.length > 0 ? { ...aliased, _prompts } : aliased;
}

const promptPathsOf = new WeakMap<FieldAliases, string[]>();

/** The fields that only the aliases show to hold a prompt: the sources of a prompt's field, and other copies of those. */
function promptPaths(aliases: FieldAliases): string[] {
  const known = promptPathsOf.get(aliases);
  if (known) return known;
  const pairs = Object.entries(aliases).flatMap(([field, sources]) => sources.map((source) => ({ field, source })));
  const sources = pairs.filter(({ field }) => isWithheld(field)).map(({ source }) => source);
  const copies = pairs.flatMap(({ field, source }) =>
    isWithheld(source) || sources.some((prompt) => `${source}.`.startsWith(`${prompt}.`))
      ? field
      : sources
          .filter((prompt) => prompt.startsWith(`${source}.`))
          .map((prompt) => field + prompt.slice(source.length)),
  );
  const paths = [...new Set([...sources, ...copies])].filter((path) => !isWithheld(path));
  promptPathsOf.set(aliases, paths);
  return paths;
}

/** An event that was kept as Devin sent it, fit to show. */
export function withoutAliasedPrompts(event: AuditEvent, aliases: FieldAliases = {}): AuditEvent {
  return withoutPrompts({ ...event, _prompts: promptPaths(aliases) });
}

/** Another product's record, whose id is only of our making, stays as it is. */
export function entryWithAliases(entry: LogEntry, aliases: FieldAliases | undefined): LogEntry {
  if (!aliases) return entry;
  const { event, subject } = entry;
  if (subject && subject.audit_log_id !== event.audit_log_id) return entry;
  return { ...entry, event: withAliases(event, aliases), subject: subject && withAliases(subject, aliases) };
}

/** Where aliases let a rule find this path: under the alias's own name, or inside it. */
export function aliasedPaths(path: string, aliases: FieldAliases = {}): { field: string; paths: string[] }[] {
  return Object.entries(aliases)
    .filter(([field]) => path === field || path.startsWith(`${field}.`))
    .map(([field, sources]) => ({ field, paths: sources.map((source) => source + path.slice(field.length)) }));
}
