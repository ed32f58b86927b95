import type { Command } from 'commander';
import { UsageError } from '../../lib/errors';
import { plural } from '../../lib/text';
import { TimelineDigest } from '../../operate/archive/digest';
import { investigate } from '../../operate/archive/investigate';
import { NotFoundError } from '../../operate/on-call';
import { type Caveats, damageWarnings, extentOf } from '../../operate/report/caveats';
import { caveatsOf, isEmpty } from '../../operate/report/finding';
import { renderInvestigation } from '../../operate/report/investigation-page';
import { findByStart } from '../alerts/find';
import {
  ArchiveReading,
  checkPeriod,
  keepHeapSmall,
  type PeriodOptions,
  printCaveats,
  requireBucket,
  retentionOf,
  saveFile,
  SINCE,
  sourceOf,
  UNTIL,
} from '../archive';
import type { Install } from '../install/install';
import { withInstall } from '../install/open';
import { formatOption, parseTime, type StateOptions, withState } from '../options';
import { note, suggest, write } from '../output';
import { entryJson, leftBehindJson, printText } from '../print/investigation';

interface InvestigateOptions extends StateOptions, PeriodOptions {
  out?: string;
  all?: boolean;
  format: string;
}

export function register(program: Command): void {
  withState(program.command('investigate'))
    .description('sum up a person, a session or an alert, with a timeline and what was left behind')
    .argument('<subject>', "an email, a user's or service user's id or name, a session's id, or an alert's id")
    .option('--since <time>', `${SINCE} (default: the whole archive, or a day around an alert)`, parseTime)
    .option('--until <time>', UNTIL, parseTime)
    .option('--all', 'list everyday use too, which is otherwise counted (JSON always lists it)')
    .option('--out <file>', 'write an HTML page in place of the text')
    .addOption(formatOption())
    .action((subject: string, options: InvestigateOptions) => {
      keepHeapSmall();
      return withInstall(options, (install) => printInvestigation(install, subject.trim(), options));
    });
}

/** `quiet` leaves out the notes on standard error. */
export async function printInvestigation(
  install: Install,
  query: string,
  options: InvestigateOptions,
  { quiet = false } = {},
): Promise<void> {
  if (query === '') throw new UsageError("Give an email, an id, a service user's name, or a session's or alert's id.");
  checkPeriod(options.since ?? 0, options.until ?? Infinity);
  const config = await install.config();
  const reading = new ArchiveReading(await requireBucket(install));
  const deps = { store: install.store, read: reading.events(config.devin.fieldAliases), orgs: config.orgs };
  const found = await investigate(deps, await withWholeAlertId(install, query), options);
  checkPeriod(found.since, found.until);

  const isJson = options.format === 'json';
  const digest = new TimelineDigest(found, options.all);
  for await (const entries of found.timeline()) {
    for (const entry of entries) digest.add(entry);
    if (!isJson) continue;
    reading.progress.clear();
    await write(entries.map((entry) => entryJson(entry, found, config)).join(''));
  }
  if (isJson) await write(leftBehindJson(found));
  else if (options.out === undefined) await printText(found, digest);
  if (quiet) return;

  const now = install.clock.now();
  const read = { firstEventAt: found.from, until: found.leftBehind ? now : found.until, now };
  const extent = await extentOf(install.store, read, retentionOf(install, config));
  const caveatsFor = (target: string): Caveats =>
    caveatsOf(found, digest, extent, suggest('backfill --since 365d', { target }));
  printCaveats(caveatsFor(install.target));
  const left = found.leftBehind ? `, and ${plural(found.leftBehind.items.length, 'thing')} left behind` : '';
  if (!isEmpty(found, digest))
    note(`Found ${plural(digest.all.count, 'event')} and ${plural(digest.alerts.length, 'alert')}${left}.`);
  if (options.out === undefined) return;

  // The page travels, so its commands name no folder of this machine's.
  const caveats = caveatsFor('');
  caveats.warnings.push(...damageWarnings(reading.damaged));
  const origin = { source: sourceOf(install, config), madeAt: now };
  await saveFile(options.out, renderInvestigation(found, digest, origin, caveats));
}

/** As in `alerts`, the start of an alert's id will do. A session's id can look the same. */
async function withWholeAlertId(install: Install, query: string): Promise<string> {
  if (!/^[0-9a-f]{6,16}(-[0-9a-z]*)?$/i.test(query)) return query;
  try {
    return (await findByStart(install, query)).alert.id;
  } catch (error) {
    if (error instanceof NotFoundError) return query;
    throw error;
  }
}
