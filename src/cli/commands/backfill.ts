import type { Command } from 'commander';
import { plural } from '../../lib/text';
import { floorTo, SECOND } from '../../lib/time';
import { backfill, baselineSeeder, ensureCollectorState, resumePoint } from '../../operate/archive/backfill';
import { checkPeriod, SINCE, timeText, UNTIL } from '../archive';
import { openArchiveAndDevin } from '../history';
import { collectorOf, type Install } from '../install/install';
import { withInstall } from '../install/open';
import { formatOption, parseTime, type StateOptions, withState } from '../options';
import { note, print, printJson, suggest } from '../output';
import { createProgress } from '../progress';

interface BackfillOptions extends StateOptions {
  since: number;
  until?: number;
  format: string;
}

export function register(program: Command): void {
  withState(program.command('backfill'))
    .description("load Devin's history into the archive and seed first-seen, spike and expect rules; nobody is paged")
    .requiredOption('--since <time>', SINCE, parseTime)
    .option('--until <time>', UNTIL, parseTime)
    .addOption(formatOption())
    .action((options: BackfillOptions) => withInstall(options, (install) => run(install, options), { create: true }));
}

async function run(install: Install, options: BackfillOptions): Promise<void> {
  const { store, clock } = install;
  const period = { from: floorTo(options.since, SECOND), to: Math.min(options.until ?? Infinity, clock.now()) };
  checkPeriod(period.from, period.to);
  const [sources, collector] = [await openArchiveAndDevin(install), await collectorOf(install)];
  const seeder = baselineSeeder(collector, await install.config(), await install.rules());
  const state = await ensureCollectorState(collector, sources.api);
  // A first poll starts where that state was made, a moment later, and the time between would be read by nobody.
  if (options.until === undefined) period.to = Math.max(period.to, Math.min(state.startAt, clock.now()));

  const from = await resumePoint(store, period.from, seeder);
  if (from > period.from) note(`Resuming an unfinished backfill at ${timeText(from)}.`);
  const totals = { from: timeText(from), to: timeText(period.to), read: 0, added: 0, left_for_repair: 0 };
  const progress = createProgress();
  const errors = new Set<string>();
  const tenths = new Set<number>();
  let reached = from;
  try {
    for await (const step of backfill({ ...sources, store, clock, seeder }, period, state)) {
      reached = step.to;
      totals.read += step.entries.length;
      totals.added += step.added;
      totals.left_for_repair += step.leftForRepair;
      for (const { reason } of step.bad)
        errors.add(`Devin sent a record that cannot be read: ${reason}. It is kept under unreadable/.`);
      for (const { object } of step.damaged)
        errors.add(`${sources.bucket.locate(object.key)} is damaged. \`verify --repair\` sets it aside.`);
      for (const gap of step.gaps)
        errors.add(
          `Devin would not show ${timeText(gap.from)} to ${timeText(gap.to)} whole. Use devin.api v3, which pages.`,
        );
      const percent = Math.floor((100 * (reached - period.from)) / (period.to - period.from));
      const line = `Backfilling: ${percent}%, ${timeText(reached)}, ${plural(totals.read, 'event')}`;
      progress.update(line);
      // A log file gets a line for each tenth.
      if (!process.stderr.isTTY && tenths.size < tenths.add(Math.floor(percent / 10)).size) note(line);
    }
  } finally {
    progress.clear();
    if (reached > from && reached < period.to)
      note(`Stopped at ${timeText(reached)}. The same command goes on from there.`);
    if (totals.left_for_repair > 0) {
      const command = suggest(`verify --repair --since ${timeText(period.from)}`, install);
      errors.add(
        `The archive lacks ${plural(totals.left_for_repair, 'event')} that the rules may never have seen. Run ${command}.`,
      );
    }
    for (const error of errors) note(`error: ${error}`);
    if (errors.size > 0) process.exitCode = 1;
  }

  if (options.format === 'json') return printJson(totals);
  const added = `${totals.added.toLocaleString('en-US')} added to the archive`;
  await print(`Read ${plural(totals.read, 'event')} from ${totals.from} to ${totals.to}: ${added}. Nobody was paged.`);
}
