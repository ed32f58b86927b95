import type { Command } from 'commander';
import { DAY, floorTo, iso, SECOND } from '../../lib/time';
import type { TimeRange } from '../../lib/time-range';
import { ON_TIME_MS } from '../../model/cursors';
import type { CollectorState } from '../../model/stored/collector';
import { EvidenceFolder } from '../../operate/report/evidence-folder';
import { gatherReport } from '../../operate/report/gather';
import { renderReport } from '../../operate/report/page';
import { shortfalls } from '../../operate/report/watch-section';
import { statusOf, unreadableHealth } from '../../operate/status';
import { configOrDefaults } from '../alerts/find';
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
import { healthOf, type Install } from '../install/install';
import { withInstall } from '../install/open';
import { parseTime, type StateOptions, withState } from '../options';
import { note } from '../output';

interface ReportOptions extends StateOptions, PeriodOptions {
  out?: string;
  evidence?: string;
}

export function register(program: Command): void {
  withState(program.command('report'))
    .description('write one HTML page on a period, for a weekly review or an auditor')
    .option('--since <time>', `${SINCE} (default: 7d)`, parseTime)
    .option('--until <time>', UNTIL, parseTime)
    .option('--out <file>', 'default: standard output, or devin-report-DATE.html on a terminal')
    .option(
      '--evidence <dir>',
      'write the page, and CSV files of alerts, silences, rules, access changes and the inventory, with checksums',
    )
    .action((options: ReportOptions) => withInstall(options, (install) => report(install, options)));
}

async function report(install: Install, options: ReportOptions): Promise<void> {
  const { store } = install;
  const [config, state, now] = [await configOrDefaults(install), await store.collector.peek(), install.clock.now()];
  const period = periodOf(options, state, now);
  checkPeriod(period.from, period.to);
  keepHeapSmall();
  const reading = new ArchiveReading(await requireBucket(install));
  const folder = options.evidence === undefined ? undefined : await EvidenceFolder.open(options.evidence, options.out);

  // `healthOf` warns of rules that do not load.
  const rules = await install.rules().catch(() => []);
  const read = reading.events(config.devin.fieldAliases);
  const gathered = await gatherReport(
    { store, state, read, config, rules, retention: retentionOf(install, config), now },
    period,
    folder && { folder, filesUntil: options.until ?? Infinity },
  );
  const page = renderReport({
    ...gathered,
    ...{ source: sourceOf(install, config), madeAt: now, damaged: [...reading.damaged] },
    status: statusOf(await healthOf(install).catch(unreadableHealth), ''),
  });
  printCaveats({ warnings: shortfalls(gathered), limits: [] });
  if (folder) {
    await folder.write('report.html', [page]);
    await folder.seal();
    note(`Wrote the evidence to ${options.evidence}. In that folder, \`sha256sum -c SHA256SUMS\` checks it.`);
  }
  const byDefault = process.stdout.isTTY ? `devin-report-${iso(now).slice(0, 10)}.html` : '-';
  if (!folder || options.out !== undefined) await saveFile(options.out ?? byDefault, page);
}

/** A report up to now ends at the last poll if that is recent, so that a healthy log shows as read whole. */
function periodOf(
  { since, until = Infinity }: PeriodOptions,
  state: CollectorState | undefined,
  now: number,
): TimeRange {
  const from = floorTo(since ?? now - 7 * DAY, SECOND);
  const { lastSuccessAt, monitoring, cursors } = state ?? {};
  // A poll that is under way may have saved its cursor, and not yet how promptly it read.
  const polledTo = (monitoring?.polledAt === lastSuccessAt ? monitoring?.to : cursors?.live.at) ?? 0;
  const end = polledTo > Math.max(from, now - ON_TIME_MS) ? polledTo : now;
  return { from, to: Math.min(until, end, now) };
}
