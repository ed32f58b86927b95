import { type Command, InvalidArgumentError } from 'commander';
import { DEFAULT_STATE, isState } from '../../adapters/local/folder';
import type { Config } from '../../config/schema';
import { messageOf, UsageError } from '../../lib/errors';
import { LEVELS } from '../../lib/level';
import { didYouMean } from '../../lib/suggest';
import { readableTime } from '../../lib/text';
import { DAY, durationMs } from '../../lib/time';
import { unknownFieldWarnings } from '../../model/log-shape/known-fields';
import { ALERT_FIELDS, matchersText, phaseOf, publicSilence, reasonsToAnnounce } from '../../model/silence';
import type { Silence } from '../../model/stored/silence';
import { timestampMs } from '../../model/timestamp';
import { anyOf } from '../../model/where';
import { addSilence, removeSilence } from '../../operate/silences';
import type { Install } from '../install/install';
import { withInstall } from '../install/open';
import { byOption, formatOption, parseWhere, type StateOptions, withState } from '../options';
import { note, print, printJson, suggest } from '../output';
import { withIds } from '../typed-where';

const LONGEST_DAYS = 3650;

type Options = StateOptions & { format: string };

interface AddOptions extends Options {
  where: Silence['where'];
  from?: number;
  for: number;
  reason: string;
  by: string;
}

export function register(program: Command): void {
  const silence = program.command('silence').description('hold back the messages of matching alerts for a while');
  const command = (name: string, description: string): Command =>
    withState(silence.command(name)).description(description).addOption(formatOption());

  command('add', 'start a silence; matches are still stored')
    .requiredOption('--where <field=value...>', 'an event field, or rule, level or alert; all must match', parseWhere)
    .requiredOption('--for <time>', 'how long it lasts, such as 2h or 7d', parseLength)
    .option('--from <time>', 'when it starts: in 3h, or at 2026-01-31T22:00+01:00 (default: now)', parseStart)
    .requiredOption('--reason <text>', 'why, for the record')
    .addOption(byOption())
    .action(add);

  command('list', 'the silences in force, and those still to start')
    .option('--all', 'those that have ended too')
    .action((options: Options & { all?: boolean }) =>
      withInstall(options, async ({ store, clock }) => {
        const silences = (await store.silences.all()).filter(
          (each) => options.all || phaseOf(each, clock.now()) !== 'ended',
        );
        silences.sort((a, b) => b.created_at.localeCompare(a.created_at));
        for (const each of silences) await printSilence(each, clock.now(), options.format);
        if (silences.length === 0) note('No silence is in force.');
      }),
    );

  command('remove', 'end a silence now')
    .argument('<id>', "the silence's id")
    .addOption(byOption())
    .action((id: string, options: Options & { by: string }) =>
      withInstall(options, async (install) =>
        printSilence(await removeSilence(install, id.trim(), options.by), install.clock.now(), options.format),
      ),
    );
}

function parseLength(text: string): number {
  const ms = durationMs(text);
  if (ms > 0 && ms <= LONGEST_DAYS * DAY) return ms;
  throw new InvalidArgumentError(`Write a length of time such as 30m, 2h or 7d, up to ${LONGEST_DAYS}d.`);
}

/** Unlike `--since`, a length of time counts forwards. */
function parseStart(text: string): number {
  const at = timestampMs(text) ?? Date.now() + durationMs(text.replace(/^(in |\+)/, ''));
  if (at <= Date.now() + LONGEST_DAYS * DAY) return at;
  throw new InvalidArgumentError('Write how long from now, such as 3h, or a time such as 2026-01-31T22:00+01:00.');
}

async function add(options: AddOptions): Promise<void> {
  const { from, reason, by, state = DEFAULT_STATE } = options;
  if (reason.trim() === '') throw new UsageError('Give a --reason: whoever finds the silence will want to know why.');
  if (from !== undefined && from + options.for <= Date.now())
    throw new UsageError('By --from and --for, this silence is over already. A time with no zone is read as UTC.');
  const create = options.stack === undefined && !isState(state);
  const work = async (install: Install): Promise<void> => {
    if (create) note(`warning: no state was in ${state}, so this made one. For a deployed stack, add --stack NAME.`);
    const config = await install.config().catch(() => undefined);
    const where = await withIds(options.where, install, config);
    await warnOfUnknownNames(install, where);
    await warnOfUnknownFields(install, where, config);
    const rules = await install.rules().catch(() => []);
    const silence = await addSilence(install, where, { from, forMs: options.for, author: by, reason, rules });
    const reasons = reasonsToAnnounce(silence, rules);
    if (reasons.length > 0)
      note(
        `warning: this silence ${reasons.join(' and ')}, so it will be announced to the destinations for people. To end it, run ${suggest(`silence remove ${silence.id}`, install)}.`,
      );
    await printSilence(silence, install.clock.now(), options.format);
  };
  await withInstall(options, work, { create });
}

/** Only a warning: the rule may be on its way, or in a config that this command was not given. */
async function warnOfUnknownNames(install: Install, { rule = [], level = [] }: Silence['where']): Promise<void> {
  const warn = (what: string, given: string[], names: readonly string[], others: string[] = []): void => {
    for (const value of given.filter((each) => !anyOf(each)([...names, ...others])))
      note(`warning: no ${what} is named "${value}", so this silence may match nothing.${didYouMean(value, names)}`);
  };
  warn('level', level, LEVELS);
  try {
    const rules = rule.length > 0 ? await install.rules() : [];
    warn(
      'rule',
      rule,
      rules.map(({ name }) => name),
      rules.map(({ id }) => id),
    );
  } catch (error) {
    note(`warning: could not check the rule's name: ${messageOf(error)}`);
  }
}

async function warnOfUnknownFields(install: Install, where: Silence['where'], config?: Config): Promise<void> {
  const fields = Object.keys(where).filter((field) => !ALERT_FIELDS.includes(field));
  if (fields.length === 0) return;
  // As aliases, the alert's own fields can be suggested too.
  const known = { ...Object.fromEntries(ALERT_FIELDS.map((field) => [field, []])), ...config?.devin.fieldAliases };
  for (const warning of unknownFieldWarnings(fields, known, (await install.store.shape.read()).value))
    note(`warning: ${warning}`);
}

async function printSilence(silence: Silence, now: number, format: string): Promise<void> {
  if (format === 'json') return printJson(publicSilence(silence));
  const { id, starts_at, expires_at, author, reason, removed_by } = silence;
  const ending = removed_by ? `removed by ${removed_by}` : Date.parse(expires_at) > now ? 'until' : 'ended';
  const start = starts_at && phaseOf(silence, now) === 'scheduled' ? `from ${readableTime(starts_at)} ` : '';
  await print(
    `${id}  ${matchersText(silence)}  ${start}${ending} ${readableTime(expires_at)} UTC  ${author}: ${reason}`,
  );
}
