import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { parseConfig } from '../../config/load';
import { toArray } from '../../lib/lists';
import { plural } from '../../lib/text';
import { floorTo, SECOND, systemClock as clock } from '../../lib/time';
import type { Alert } from '../../model/alert';
import { demoStory, INTRUDER } from '../../operate/demo/demo-story';
import { serveDemoLog } from '../../operate/demo/server';
import { resolve } from '../../operate/on-call';
import type { Install } from '../install/install';
import { formatOption } from '../options';
import { note, print } from '../output';
import { levelCounts } from '../print/alert';
import { exitWhenWritten, stopSignal } from '../signals';
import { Watcher } from '../watcher';
import { printInvestigation } from './investigate';

const STORY_MS = 8 * SECOND;
const POLL_EVERY_MS = SECOND / 2;

const INTRODUCTION = `This is a demo. It needs no key, and nothing leaves this machine.
The real collector, rules and notifier are watching a simulated Devin: an hour at a company of 200, played in
${STORY_MS / SECOND} seconds, in which an administrator's account is taken over. Critical alerts also go to on-call by email.

1. The alerts, as they are raised.
`;

const NEXT_STEPS = `
Next, on your own audit log:
  Watch it from here:  DEVIN_API_KEY=cog_… npx --no-install devin-alerts watch   (SLACK_WEBHOOK_URL=… also posts to Slack)
  Deploy it to AWS:    npx --no-install devin-alerts init, and then npx --no-install cdk deploy`;

export function register(program: Command): void {
  program
    .command('demo')
    .description('run the real pipeline against a simulated Devin; it needs no key and sends nothing')
    .option('--config <file>', 'ignored: the demo never uses your key or destinations')
    .addOption(formatOption())
    .action(demo);
}

async function demo({ format }: { format: string }): Promise<void> {
  INTRODUCTION.split('\n').forEach(note);
  const signal = stopSignal();
  const state = mkdtempSync(join(tmpdir(), 'devin-alerts-demo-'));
  process.on('exit', () => rmSync(state, { recursive: true, force: true }));
  const server = await serveDemoLog(clock);
  const loaded = parseConfig({
    devin: { url: server.url },
    orgs: { 'org-platform': 'Platform', 'org-backend': 'Backend', 'org-frontend': 'Frontend' },
    destinations: { oncall: { type: 'email', to: ['oncall@example.com'] } },
    routes: [{ minLevel: 'critical', to: ['oncall'] }],
  });

  const secrets = { read: async (): Promise<string> => 'cog_demo' };
  const watcher = await Watcher.open({ state, format, since: clock.now() - SECOND }, { loaded, secrets, target: '' });
  try {
    const start = floorTo(clock.now(), SECOND);
    server.add(demoStory(start, STORY_MS));
    await play(watcher, start + STORY_MS, signal);
    const alerts = (await toArray(watcher.install.store.alerts.list())).map(({ alert }) => alert);
    if (format === 'text' && !signal.aborted) await followUp(watcher.install, alerts);
    const { events, sent } = watcher.totals;
    note(
      `The demo is over: ${plural(events, 'event')} raised ${levelCounts(alerts)} and ${plural(sent, 'email')}. Nothing was kept.`,
    );
    NEXT_STEPS.split('\n').forEach(note);
    if (watcher.log.failed) process.exitCode = 1;
  } finally {
    await watcher.close();
    await server.close();
  }
  exitWhenWritten();
}

/** What on-call does next, with the code behind the commands that it shows. */
async function followUp(install: Install, alerts: Alert[]): Promise<void> {
  const tell = (text: string): void => text.split('\n').forEach(note);
  const who = INTRUDER.user_email;
  tell(`2. The investigation. The account is gone, but is the intruder?\n\n$ devin-alerts investigate ${who}\n`);
  await printInvestigation(install, who, { format: 'text' }, { quiet: true });

  const critical = alerts.find(({ level }) => level === 'critical');
  if (!critical) return;
  const finding = 'Account taken over. Deleted backup-agent and its second key.';
  tell(`\n3. The verdict.\n\n$ devin-alerts alerts resolve ${critical.id} --as true-positive --note '${finding}'\n`);
  const { alert } = await resolve(install, critical.id, 'on-call', finding, 'true-positive');
  const parts = alert.related?.length ? `, with the ${plural(alert.related.length, 'alert')} of its own events` : '';
  await print(`${alert.rule.title}: ${alert.status} as ${alert.verdict}${parts}.`);
  tell('`rules stats` counts the verdict, and `report --evidence` gives it to an auditor.\n');
}

/** The last poll begins after the story's end, however slow the machine. */
async function play(watcher: Watcher, endsAt: number, signal: AbortSignal): Promise<void> {
  for (let over = false; !over && !signal.aborted;) {
    over = clock.now() >= endsAt;
    await watcher.catchUp();
    await watcher.send();
    if (!over) await sleep(POLL_EVERY_MS);
  }
}
