import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { isConfigured } from '../config/find';
import { PACKAGE_ROOT } from '../lib/package-root';

interface CommandModule {
  register(program: Command): void;
}

// Loaded on demand, so that `scan` does not wait for the AWS SDK.
const COMMANDS: Record<string, () => Promise<CommandModule>> = {
  // Run and set up
  demo: () => import('./commands/demo.js'),
  watch: () => import('./commands/watch.js'),
  init: () => import('./commands/init.js'),
  secrets: () => import('./commands/secrets.js'),
  doctor: () => import('./commands/doctor.js'),
  'test-alert': () => import('./commands/test-alert.js'),
  status: () => import('./commands/status.js'),
  redrive: () => import('./commands/redrive.js'),

  // Work alerts
  alerts: () => import('./commands/alerts.js'),
  silence: () => import('./commands/silence.js'),

  // Saved logs
  scan: () => import('./commands/scan.js'),

  // Rules
  rules: () => import('./commands/rules.js'),
  routes: () => import('./commands/routes.js'),

  // The archive
  investigate: () => import('./commands/investigate.js'),
  inventory: () => import('./commands/inventory.js'),
  search: () => import('./commands/search.js'),
  fields: () => import('./commands/fields.js'),
  backtest: () => import('./commands/backtest.js'),
  backfill: () => import('./commands/backfill.js'),
  verify: () => import('./commands/verify.js'),
  report: () => import('./commands/report.js'),
};

/** The CLI with the one command named, or with all of them when the name is not one. */
export async function createProgram(name = ''): Promise<Command> {
  const { version } = JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8')) as { version: string };
  const program = new Command('devin-alerts')
    .version(version, '--version')
    .description("Security alerts from Devin's audit log.")
    .exitOverride();
  for (const [command, load] of Object.entries(COMMANDS)) {
    if (command === name || !Object.hasOwn(COMMANDS, name)) (await load()).register(program);
  }
  return program;
}

/** `devin-alerts --config FILE watch`, as a shell alias makes it: options that many commands share move behind the command. */
export function withCommandFirst(args: string[]): string[] {
  let start = 0;
  while (/^--(config|state|stack|region|format)(=|$)/.test(args[start] ?? ''))
    start += args[start]?.includes('=') ? 1 : 2;
  return Object.hasOwn(COMMANDS, args[start] ?? '') ? [...args.slice(start), ...args.slice(0, start)] : args;
}

/** With no command, as under `npm start`, it is `watch` when there is a real log to watch, and else `demo`. */
export async function withDefaultCommand(args: string[]): Promise<string[]> {
  const onlyOptions = args.length === 0 || args[0]?.startsWith('--');
  if (!onlyOptions || args.some((arg) => Object.hasOwn(COMMANDS, arg) || ['--help', '-h'].includes(arg))) return args;
  return [isConfigured() || args.some((arg) => arg.startsWith('--config')) ? 'watch' : 'demo', ...args];
}
