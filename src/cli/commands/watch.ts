import { type Command, InvalidArgumentError, Option } from 'commander';
import { DEFAULT_STATE } from '../../adapters/local/folder';
import type { Config } from '../../config/schema';
import { UsageError } from '../../lib/errors';
import { plural } from '../../lib/text';
import { durationMs, iso, MINUTE } from '../../lib/time';
import { isUnstarted } from '../../pipeline/collect/cursors';
import { describeWatch } from '../describe-watch';
import type { Address, Listener } from '../listen';
import { formatOption, parseTime, withConfig } from '../options';
import { note, suggest } from '../output';
import { exitWhenWritten, stopSignal } from '../signals';
import { Watcher, type WatcherOptions } from '../watcher';

interface WatchOptions extends WatcherOptions {
  once?: boolean;
  listen?: Address;
}

export function register(program: Command): void {
  withConfig(program.command('watch'))
    .description("poll Devin's audit log from this machine, and print and send the alerts")
    .option('--state <dir>', `where to keep cursors, alerts and the archive (default: ${DEFAULT_STATE})`)
    .option('--once', 'poll until caught up, make one attempt at all that is due, and exit')
    .option('--since <time>', 'where a first run starts, such as 2h or 2026-01-31 (default: now)', parseTime)
    .addOption(
      new Option('--listen <port>', "serve action links and Slack's buttons: on loopback, or at HOST:PORT")
        .argParser(parseAddress)
        .conflicts('once'),
    )
    .addOption(formatOption())
    .action(watch);
}

function parseAddress(text: string): Address {
  const [, bracketed, host = bracketed ?? '127.0.0.1', port] = /^(?:\[(.+)\]:|([^:]+):)?(\d{1,5})$/.exec(text) ?? [];
  if (port === undefined || Number(port) > 65_535)
    throw new InvalidArgumentError('Write a port such as 8080, or a host and a port such as 0.0.0.0:8080.');
  return { host, port: Number(port) };
}

async function watch(options: WatchOptions): Promise<void> {
  if ((options.since ?? 0) > Date.now()) throw new UsageError('--since is in the future. Write 2h for two hours ago.');
  const watcher = await Watcher.open(options);
  process.stdout
    .removeAllListeners('error')
    .on('error', (error: NodeJS.ErrnoException) =>
      error.code === 'EPIPE' ? process.exit(0) : watcher.reportOutput(error),
    );
  try {
    if (options.since !== undefined) await warnIfStarted(watcher, options.since);
    await (options.once ? watchOnce(watcher) : keepWatching(watcher, options));
  } finally {
    await watcher.close();
  }
  exitWhenWritten();
}

async function warnIfStarted({ install, log }: Watcher, since: number): Promise<void> {
  // The first poll reports a state that cannot be read.
  const state = await install.store.collector.peek().catch(() => undefined);
  if (!state || isUnstarted(state) || state.startAt - since < MINUTE) return;
  log.warn(
    `--since sets only where a first run starts, and this state starts at ${iso(state.startAt)}. ` +
      `For earlier events, use a new --state, or ${suggest('backfill --since …', install)}.`,
  );
}

async function watchOnce(watcher: Watcher): Promise<void> {
  const { install, log, totals } = watcher;
  const { error } = await watcher.catchUp();
  const { errors, undelivered, waiting } = await watcher.send();
  if (!error) await watcher.dropExpired();
  if (log.failed) process.exitCode = 1;
  if (undelivered > 0 && errors.length === 0)
    log.warn(
      `${plural(undelivered, 'delivery is', 'deliveries are')} still failing. ${suggest('status', install)} says why, and redrive tries again now.`,
    );
  if (error && totals.events === 0) return;

  const held = waiting > 0 ? ` ${plural(waiting, 'delivery waits', 'deliveries wait')} for a later run.` : '';
  const config = await install.config();
  note(
    `Read ${plural(totals.events, 'new event')}: ${plural(totals.alerts, 'alert')}, ` +
      `${plural(totals.sent, 'message')}.${held} ${whyNothingIsSent(config) ?? ''}`.trimEnd(),
  );
}

async function keepWatching(watcher: Watcher, options: WatchOptions): Promise<void> {
  const { install } = watcher;
  const config = await install.config();
  const { devin, pollEvery, destinations } = config;
  // Any other fault may pass or be fixed while we run. The environment cannot change.
  if ('env' in devin.apiKey && !process.env[devin.apiKey.env]?.trim()) return watchOnce(watcher);

  const signal = stopSignal();
  const describe = await describeWatch(install, options.config);
  const listener = await serve(watcher, config, options.listen);
  // A state that cannot be written to is reported by each poll, and may yet be fixed.
  await install.state.run(() => install.state.watchers.join(describe)).catch(() => {});
  const rules = (await install.rules()).filter((rule) => rule.alerts).length;
  note(
    `Watching ${new URL(devin.url).host} (${devin.api}) every ${pollEvery} with ${plural(rules, 'rule')}. Ctrl-C stops it.`,
  );
  note(
    whyNothingIsSent(config) ??
      `Alerts go to: ${Object.keys(destinations).join(', ')}. \`devin-alerts test-alert\` tries each.`,
  );
  await watcher.run(durationMs(pollEvery), signal);
  await listener?.close();
  note('Stopped. The next watch carries on from here.');
}

async function serve({ install, log }: Watcher, config: Config, address?: Address): Promise<Listener | undefined> {
  const { actionLinks, destinations } = config;
  if (!address) {
    if (actionLinks) log.warn('actionLinks is set, but nothing here serves the links. Add --listen PORT.');
    return undefined;
  }
  const listener = await (await import('../listen.js')).listen(address, install, log);
  note(`Serving action links and Slack's buttons at ${listener.url}`);
  if (actionLinks && !actionLinks.url) {
    actionLinks.url = listener.url;
    log.warn('Links lead to that address. For a phone, put HTTPS in front of it and set actionLinks.url.');
  }
  if (!actionLinks && !Object.values(destinations).some((each) => each.type === 'slack-app' && each.signingSecret))
    log.warn("Neither is turned on. Set actionLinks, or a slack-app destination's signingSecret.");
  return listener;
}

function whyNothingIsSent({ destinations, recordOnly }: Config): string | undefined {
  if (recordOnly) return 'recordOnly is on, so alerts are only printed and stored.';
  if (Object.keys(destinations).length > 0) return undefined;
  return 'No destination is configured, so alerts are only printed and stored. Set SLACK_WEBHOOK_URL, or run `devin-alerts init`.';
}
