import { type Command, InvalidArgumentError, Option } from 'commander';
import { LEVELS } from '../../lib/level';
import { type AlertStatus, VERDICTS } from '../../model/alert';
import { acknowledgeAlerts, noteAlert, reopenAlert, resolveAlerts } from '../alerts/change';
import { findByStart } from '../alerts/find';
import { listAlerts, TEXT_LIMIT } from '../alerts/list';
import { showAlert } from '../alerts/show';
import { stopAlertSession } from '../alerts/stop-session';
import { withInstall } from '../install/open';
import { byOption, formatOption, parseTime, type StateOptions, withState } from '../options';

const STATUSES: AlertStatus[] = ['open', 'acknowledged', 'resolved'];
const ID = "the alert's id, or enough of its start";

type Options = StateOptions & { format: string };
type ByOptions = Options & { by: string; note?: string };

export function register(program: Command): void {
  const alerts = program.command('alerts').description('list alerts, acknowledge and resolve them, or stop a session');
  const command = (name: string, description: string, ...formats: string[]): Command =>
    withState(alerts.command(name))
      .description(description)
      .addOption(formatOption(...formats));
  const onMany = (name: string, description: string): Command =>
    command(name, description)
      .argument('[id...]', "the alerts' ids, or enough of their start")
      .option('--rule <name>', 'in place of ids: those of this rule; * is any run of characters')
      .option('--user <who>', 'in place of ids: those about this person or service user, as in alerts list')
      .option('--until <time>', 'in place of ids: those raised before then, such as 7d or 2026-01-31', parseTime)
      .addOption(new Option('--level <level>', 'in place of ids: those at exactly this level').choices(LEVELS))
      .option('--yes', 'change what --rule, --user, --until and --level select; without it they are only listed')
      .addOption(byOption())
      .option('--note <text>', 'a note for the record');

  command('list', 'the stored alerts, newest first', 'csv')
    .option('--since <time>', 'raised since then, such as 2h or 2026-01-31', parseTime)
    .addOption(new Option('--status <status>', 'with this status').choices(STATUSES))
    .option('--waiting', 'open, and routed to a person')
    .addOption(new Option('--level <level>', 'at this level or above').choices(LEVELS))
    .option('--rule <name>', 'of this rule; * is any run of characters')
    .option('--user <who>', 'about what this person or service user did, or had done to them: an email, id or name')
    .option('--limit <count>', `at most this many (default: ${TEXT_LIMIT}; as JSON or CSV, all)`, parseCount)
    .action((options: Options) => withInstall(options, (install) => listAlerts(install, options)));

  command('show', 'one alert, with its deliveries, its history and every match')
    .argument('<id>', ID)
    .action((id: string, options: Options) =>
      withInstall(options, async (install) => showAlert(install, await findByStart(install, id), options.format)),
    );

  onMany('ack', 'acknowledge alerts, which stops their escalation').action((ids: string[], options: ByOptions) =>
    withInstall(options, (install) => acknowledgeAlerts(install, ids, options)),
  );

  onMany('resolve', 'close alerts; the next match opens a new one')
    .addOption(new Option('--as <verdict>', 'what you found; benign is real, but expected').choices(VERDICTS))
    .action((ids: string[], options: ByOptions) =>
      withInstall(options, (install) => resolveAlerts(install, ids, options)),
    );

  command('note', "add a note to an alert's history, whatever its status")
    .argument('<id>', ID)
    .argument('<text...>', 'the note')
    .addOption(byOption())
    .action((id: string, words: string[], options: ByOptions) =>
      withInstall(options, (install) => noteAlert(install, id, { ...options, note: words.join(' ') })),
    );

  command('reopen', 'open an acknowledged or resolved alert again')
    .argument('<id>', ID)
    .addOption(byOption())
    .option('--note <text>', 'why, for the record')
    .action((id: string, options: ByOptions) => withInstall(options, (install) => reopenAlert(install, id, options)));

  command('stop-session', "archive the alert's Devin session, which puts it to sleep; needs devin.responseKey")
    .argument('<id>', ID)
    .option('--session <id>', "which of the alert's sessions, if it has several")
    .option('--yes', 'do not ask first')
    .addOption(byOption())
    .action((id: string, options: ByOptions) =>
      withInstall(options, async (install) => stopAlertSession(install, await findByStart(install, id), options)),
    );
}

function parseCount(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Write a whole number above zero.');
  return Number(text);
}
