import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { type LoadedConfig, parseConfig } from '../../config/load';
import type { Secrets } from '../../config/secrets';
import { toArray } from '../../lib/lists';
import { plural } from '../../lib/text';
import { DAY, floorTo, SECOND, systemClock as clock } from '../../lib/time';
import type { TimeRange } from '../../lib/time-range';
import type { Alert } from '../../model/alert';
import { backfill, baselineSeeder, ensureCollectorState } from '../../operate/archive/backfill';
import { CHAIN_MS, demoChain, demoHistory, demoSequel, HISTORY_MS, STAFF, VICTIM } from '../../operate/demo/demo-story';
import { type DemoServer, serveDemo } from '../../operate/demo/server';
import { resolve } from '../../operate/on-call';
import { takeLease } from '../../pipeline/collect/exclusive';
import { openArchiveAndDevin } from '../history';
import { collectorOf, type Install } from '../install/install';
import { formatOption } from '../options';
import { note, print } from '../output';
import { levelCounts } from '../print/alert';
import { exitWhenWritten, stopSignal } from '../signals';
import { Watcher } from '../watcher';
import { printInvestigation } from './investigate';

const INTRODUCTION = `This is a demo. It needs no key, and nothing leaves this machine.
The real collector, rules and notifier are watching a simulated Devin, at an invented company of ${STAFF} engineers.
As under \`init\`'s routes, medium alerts go to Slack, high ones also to on-call by email, and low ones are only kept.
`;

const NEXT_STEPS = `
Next, on your own audit log:
  Watch it from here:  DEVIN_API_KEY=cog_… npx --no-install devin-alerts watch   (SLACK_WEBHOOK_URL=… also posts to Slack)
  Deploy it to AWS:    npx --no-install devin-alerts init, and then npx --no-install cdk deploy`;

/** In place of five minutes, so that Slack hears of the incident's later parts before the demo ends. */
const UPDATE_AFTER_SECONDS = 1;

const tell = (text: string): void => text.split('\n').forEach(note);

export function register(program: Command): void {
  program
    .command('demo')
    .description('run the real pipeline against a simulated Devin; it needs no key and sends nothing')
    .option('--config <file>', 'ignored: the demo never uses your key or destinations')
    .addOption(formatOption())
    .action(demo);
}

async function demo({ format }: { format: string }): Promise<void> {
  tell(INTRODUCTION);
  const signal = stopSignal();
  const state = mkdtempSync(join(tmpdir(), 'devin-alerts-demo-'));
  process.on('exit', () => rmSync(state, { recursive: true, force: true }));
  const server = await serveDemo();
  const watcher = await Watcher.open({ state, format }, { ...settingsFor(server), target: '' });
  const { install } = watcher;
  const alerts = async (): Promise<Alert[]> => (await toArray(install.store.alerts.list())).map(({ alert }) => alert);
  const poll = async (): Promise<void> => void (await watcher.catchUp().then(() => watcher.send()));
  const present = (): number => floorTo(clock.now(), SECOND);

  const now = present();
  const scenes = [
    async (): Promise<void> => {
      server.add(demoHistory(now));
      tell(`1. The rules learn what is usual here.\n\n$ devin-alerts backfill --since ${HISTORY_MS / DAY}d`);
      const read = await learn(install, { from: now - HISTORY_MS, to: clock.now() }, now - CHAIN_MS);
      tell(`Read ${plural(read, 'event')}. Nobody was paged.\n`);
    },
    async (): Promise<void> => {
      tell("2. An engineer's account is taken over. No step alone would reach anyone, but together they page.\n");
      server.add(demoChain(now));
      await poll();
    },
    async (): Promise<void> => {
      tell('3. The intruder trips a guardrail, and an administrator steps in. On-call is not paged again.\n');
      await clock.sleep(UPDATE_AFTER_SECONDS * SECOND);
      server.add(demoSequel(present()));
      await poll();
    },
    ...(format === 'text' ? [async (): Promise<void> => followUp(install, await alerts())] : []),
  ];
  try {
    for (const scene of scenes) if (!signal.aborted) await scene();
    const { events } = watcher.totals;
    tell(`The demo is over: ${plural(events, 'event')} raised ${levelCounts(await alerts())}. Nothing was kept.`);
    tell(NEXT_STEPS);
    if (watcher.log.failed) process.exitCode = 1;
  } finally {
    await watcher.close();
    await server.close();
  }
  exitWhenWritten();
}

/** What `init` writes, with the demo's server in place of Devin and Slack. */
function settingsFor({ url, slackUrl }: DemoServer): { loaded: LoadedConfig; secrets: Secrets } {
  const teams = ['Backend', 'Frontend', 'Data', 'Mobile', 'Platform'];
  const loaded = parseConfig({
    devin: { url },
    orgs: Object.fromEntries(teams.map((team) => [`org-${team.toLowerCase()}`, team])),
    destinations: {
      security: { type: 'slack', webhookUrl: { env: 'SLACK' }, updateAfter: `${UPDATE_AFTER_SECONDS}s` },
      oncall: { type: 'email', to: ['oncall@example.com'] },
    },
    routes: [
      { minLevel: 'medium', to: ['security'] },
      { minLevel: 'high', to: ['oncall'] },
    ],
    incidentWindow: '6h',
    rules: { routine: 'lower' },
  });
  return { loaded, secrets: { read: async (ref) => ('env' in ref && ref.env === 'SLACK' ? slackUrl : 'cog_demo') } };
}

/** Backfills this period, and has the first poll start at `pollFrom`. Returns how many events it read. */
async function learn(install: Install, period: TimeRange, pollFrom: number): Promise<number> {
  const [sources, collector] = [await openArchiveAndDevin(install), await collectorOf(install)];
  await (await takeLease(collector, clock.now(), pollFrom))?.release();
  const seeder = baselineSeeder(collector, await install.config(), await install.rules());
  const state = await ensureCollectorState(collector, sources.api);
  let read = 0;
  for await (const { entries } of backfill({ ...sources, store: install.store, clock, seeder }, period, state))
    read += entries.length;
  return read;
}

/** What on-call does next, with the code behind the commands that it shows. */
async function followUp(install: Install, alerts: Alert[]): Promise<void> {
  const who = VICTIM.user_email;
  tell(`4. The investigation. The account is gone, but is the intruder?\n\n$ devin-alerts investigate ${who}\n`);
  await printInvestigation(install, who, { format: 'text' }, { quiet: true });

  const chain = alerts.find(({ rule }) => rule.name === 'unusual_chain');
  if (!chain) return;
  const finding = 'Account taken over. Revoked its token, and undid the rest.';
  tell(`\n5. The verdict.\n\n$ devin-alerts alerts resolve ${chain.id} --as true-positive --note '${finding}'\n`);
  const { alert } = await resolve(install, chain.id, 'on-call', finding, 'true-positive');
  await print(`${alert.rule.title}: ${alert.status} as ${alert.verdict}.`);
  tell('`rules stats` counts the verdict, and `report --evidence` gives it to an auditor.\n');
}
