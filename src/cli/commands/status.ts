import type { Command } from 'commander';
import { LEVELS } from '../../lib/level';
import { groupBy } from '../../lib/lists';
import { plural, readableTime } from '../../lib/text';
import { formatDuration, SECOND } from '../../lib/time';
import { packageVersion } from '../../lib/version';
import { countOpenAlerts, type Status, statusOf } from '../../operate/status';
import { healthOf, type Install } from '../install/install';
import { withInstall } from '../install/open';
import { formatOption, type StateOptions, withState } from '../options';
import { print, printJson, printRows, suggest } from '../output';

export function register(program: Command): void {
  withState(program.command('status'))
    .description('open alerts, silences, and how polling and delivery stand; exits 1 when something is wrong')
    .addOption(formatOption())
    .action((options: StateOptions & { format: string }) =>
      withInstall(options, (install) => show(install, options.format)),
    );
}

async function show(install: Install, format: string): Promise<void> {
  const { config, version } = await install.running();
  const [health, open] = await Promise.all([healthOf(install), countOpenAlerts(install.store, config)]);
  const status = { ...statusOf(health, install.target), install: config.name, version, ...open };
  const { ok, problems, warnings } = status;
  if (!ok) process.exitCode = 1;
  if (format === 'json') return printJson(status);

  await printRows(rowsOf(status, install));
  await print('');
  for (const warning of warnings) await print(`Warning: ${warning}`);
  for (const problem of problems) await print(`Problem: ${problem}`);
  if (!ok) return;
  if (status.record_only || status.record_only_rules.length + status.silences.length > 0)
    await print('Nothing is broken, but alerts are held back.');
  else
    await print(warnings.length > 0 ? 'All is well. Some rules cannot fire on this log: see above.' : 'All is well.');
}

const time = (at: string): string => `${readableTime(at)} UTC`;

function rowsOf({ alarms = [], ...status }: Status, install: Install): string[][] {
  const now = install.clock.now();
  const ago = (at?: string): string =>
    at ? `${time(at)}, ${formatDuration(Math.max(0, now - Date.parse(at)))} ago` : 'none yet';
  const listed = (label: string, lines: string[]): string[][] =>
    (lines.length > 0 ? lines : ['none']).map((line, index) => [index === 0 ? label : '', line]);
  return [
    ...(status.install ? [['Install', status.install]] : []),
    ['Version', versionText(status.version)],
    ['Open alerts', openAlertsText(status, install)],
    ['Silences', status.silences.length > 0 ? `${status.silences.length} in force: see below` : 'none'],
    ['Last good poll', ago(status.last_poll_at)],
    ['Last new event', ago(status.last_event_at)],
    ['Read up to', status.cursors.live ? time(status.cursors.live) : 'nothing yet'],
    ['Late events', latenessText(status)],
    ...(status.learning.length > 0 ? listed('Learning', learningLines(status, install)) : []),
    ...listed(
      'Gaps',
      status.gaps.map(({ from, to }) => `${time(from)} to ${time(to)}`),
    ),
    ...listed(
      'Troubles',
      status.troubles.map(({ kind, at, event_id, record }) => `${time(at)} ${kind} ${event_id ?? record ?? ''}`),
    ),
    ...listed(
      'Still to send',
      status.deliveries.map(
        ({ destination, count, state, next_at }) => `${destination}: ${count} ${state}, due ${time(next_at)}`,
      ),
    ),
    ...(alarms.length > 0
      ? listed(
          'Alarms',
          alarms.map(({ title, state }) => `${title}: ${state}`),
        )
      : []),
  ];
}

function versionText(version = '0.1.0'): string {
  return version === packageVersion() ? version : `${version} (this CLI is ${packageVersion()})`;
}

function openAlertsText(status: Status, install: Install): string {
  const { open_alerts: count, open_alerts_by_level: byLevel, open_alerts_since: since } = status;
  const among = since ? ` among those raised since ${time(since)}` : '';
  if (count === 0) return `none${among}`;
  const levels = LEVELS.toReversed().flatMap((level) => (byLevel[level] ? `${byLevel[level]} ${level}` : []));
  return `${count} (${levels.join(', ')})${among}: see ${suggest('alerts list --waiting', install)}`;
}

function learningLines({ learning }: Pick<Status, 'learning'>, install: Install): string[] {
  const stateOf = ({ until, partly }: Status['learning'][number]): string => {
    if (!until) return 'silent, with no event read yet';
    return partly ? `learning again what an edit changed, until ${time(until)}` : `silent until ${time(until)}`;
  };
  const lines = [...groupBy(learning, stateOf)].map(
    ([state, all]) => `${state}: ${all.map(({ rule }) => rule).join(', ')}`,
  );
  return [...lines, `A finished ${suggest('backfill --since 90d', install)} ends the wait.`];
}

function latenessText({ lateness }: Status): string {
  if (!lateness) return 'not measured yet';
  const { since, events, worst } = lateness;
  if (!worst) return `none seen since ${time(since)}`;
  const bounds = [worst.at_least_seconds, worst.at_most_seconds].map((seconds) => formatDuration(seconds * SECOND));
  return `${plural(events, 'event')} since ${time(since)}; the worst, of ${time(worst.event_at)}, was ${[...new Set(bounds)].join(' to ')} late`;
}
