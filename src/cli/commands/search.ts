import { type Command, Option } from 'commander';
import type { Config } from '../../config/schema';
import { UsageError } from '../../lib/errors';
import { fieldValue } from '../../lib/field';
import { plural } from '../../lib/text';
import { literalOf } from '../../lib/wildcard';
import type { AuditEvent } from '../../model/event';
import { type FieldAliases, withAliases } from '../../model/log-shape/aliases';
import { unknownFieldWarnings } from '../../model/log-shape/known-fields';
import { type Names, nameWarning } from '../../model/names';
import { whereMatcher } from '../../model/where';
import { Directory, involves } from '../../operate/archive/person';
import { testsOf as fieldTestsOf } from '../../sigma/expression';
import { configOrDefaults } from '../alerts/find';
import {
  ArchiveReading,
  checkPeriod,
  keepHeapSmall,
  type PeriodOptions,
  requireBucket,
  SINCE,
  UNTIL,
} from '../archive';
import type { Install } from '../install/install';
import { withInstall } from '../install/open';
import { formatOption, parseTime, parseWhere, type StateOptions, withState } from '../options';
import { jsonLine, note, write } from '../output';
import { EVENT_FORMATS } from '../print/events';
import { withIds } from '../typed-where';

interface SearchOptions extends StateOptions, PeriodOptions {
  where?: Record<string, string[]>;
  selection?: string;
  user?: string;
  raw?: boolean;
  format: keyof typeof EVENT_FORMATS;
}

type Test = (event: AuditEvent) => boolean;

export function register(program: Command): void {
  withState(program.command('search'))
    .description('print events from the archive, oldest first')
    .option('--since <time>', `${SINCE} (default: the start of the archive)`, parseTime)
    .option('--until <time>', UNTIL, parseTime)
    .option('--where <field=value...>', 'case is ignored, and * and ? are wildcards', parseWhere)
    .option('--selection <yaml>', "a Sigma selection, such as 'action|endswith: _api_key'")
    .option('--user <who>', 'a person as actor or target, by email or id')
    .addOption(new Option('--raw', 'print JSON as Devin sent it').implies({ format: 'json' }))
    .addOption(formatOption('csv'))
    .action((options: SearchOptions) => withInstall(options, (install) => search(install, options)));
}

async function search(install: Install, options: SearchOptions): Promise<void> {
  const { since = 0, until = Infinity, user, raw } = options;
  checkPeriod(since, until);
  if (raw && options.format !== 'json') throw new UsageError('--raw prints JSON. Leave out --format.');
  if (user?.trim() === '') throw new UsageError('Give --user an email or an id.');

  keepHeapSmall();
  const reading = new ArchiveReading(await requireBucket(install));
  const narrows = (options.where ?? options.selection ?? user) !== undefined;
  const config = await (narrows ? install.config() : configOrDefaults(install));
  const { devin, orgs } = config;
  const aliases = devin.fieldAliases;
  const directory = new Directory(orgs);
  const { tests, fields } = await testsOf(install, config, options, directory.names);
  if (user !== undefined) {
    const read = reading.events(aliases);
    await directory.addAll(read({ since, until }));
    await directory.lookOutside(user, { since, until }, read);
    const names = directory.namesOf(user);
    tests.push((event) => involves(event, names));
    note(
      directory.knows(user)
        ? `Looking for ${[...names].join(', ')}.`
        : `warning: no archived event links ${user} to another email or id, so only events that name them so are found.${directory.suggest(user)}`,
    );
  }

  const format = EVENT_FORMATS[options.format];
  const absent = new Set(fields);
  // Aliases decide what is found, which is then printed as it was archived.
  const where: Test = (archived) => {
    const event = withAliases(archived, aliases);
    directory.add(event);
    for (const field of absent) if (fieldValue(event, field) !== undefined) absent.delete(field);
    return tests.every((test) => test(event));
  };
  let found = 0;
  await write(format.header);
  for await (const batch of reading.batches({ since, until, where })) {
    reading.progress.clear();
    await write(
      batch.map((entry) => (raw ? jsonLine(entry.raw ?? null) : format.line(entry.event, directory.names))).join(''),
    );
    found += batch.length;
  }
  if (found === 0) await warnOfAbsentFields(install, absent, aliases);
  note(`Found ${plural(found, 'event')}.`);
}

/** These fields were in no event of the period. The stored shape of the log knows of other periods. */
async function warnOfAbsentFields(install: Install, fields: Set<string>, aliases?: FieldAliases): Promise<void> {
  if (fields.size === 0) return;
  // The archive can be read where the table cannot.
  const shape = await install.store.shape.read().catch(() => undefined);
  for (const field of fields) {
    const [unknown] = unknownFieldWarnings([field], aliases, shape?.value);
    note(`warning: ${unknown ?? `No event in this period has the field "${field}".`}`);
  }
}

/** What an event must pass, and the fields that decide it. */
async function testsOf(
  install: Install,
  config: Config,
  { where = {}, selection }: SearchOptions,
  names: Names,
): Promise<{ tests: Test[]; fields: string[] }> {
  const modified = Object.keys(where).find((field) => field.includes('|'));
  if (modified)
    throw new UsageError(`--where takes a plain field. For a modifier, write --selection '${modified}: VALUE'.`);
  const matches = whereMatcher(await withIds(where, install, config));
  // An actor whom an event gives by id alone is printed by name.
  const test: Test = (event) =>
    matches(event) || (event.actor in names && matches({ ...event, actor: names[event.actor] }));
  if (selection === undefined) return { tests: [test], fields: Object.keys(where) };
  const [{ compile }, { parseSelection }] = [
    await import('../../sigma/compile.js'),
    await import('../../sigma/detection.js'),
  ];
  const expression = parseSelection(selection, config.lists);
  for (const each of fieldTestsOf(expression)) {
    for (const pattern of each.kind === 'text' ? each.patterns : []) {
      const warning = nameWarning(each.field ?? '', literalOf(pattern) ?? '', config.orgs);
      if (warning) note(`warning: ${warning}`);
    }
  }
  const fields = fieldTestsOf(expression).flatMap(({ field }) => (field && !field.startsWith('$') ? field : []));
  return { tests: [test, compile(expression)], fields: [...Object.keys(where), ...fields] };
}
