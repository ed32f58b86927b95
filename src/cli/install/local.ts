import { join, resolve } from 'node:path';
import { FolderBucket } from '../../adapters/archive/bucket';
import type { DestinationContext, Email } from '../../adapters/destinations';
import { createLookups } from '../../adapters/devin/lookups';
import { learnedBy } from '../../adapters/devin/open';
import { createState, DEFAULT_STATE, isState, LAYOUT, requireState } from '../../adapters/local/folder';
import { LocalState } from '../../adapters/local/state';
import { isConfigured } from '../../config/find';
import type { LoadedConfig } from '../../config/load';
import { createSecrets, type Secrets } from '../../config/secrets';
import { messageOf } from '../../lib/errors';
import { type Log, silentLog } from '../../lib/log';
import { MINUTE, SECOND, systemClock as clock } from '../../lib/time';
import { packageVersion } from '../../lib/version';
import { checkDestinations } from '../../operate/doctor/destinations';
import { checkDevin } from '../../operate/doctor/devin';
import { checkResponseKey } from '../../operate/doctor/response-key';
import { stopSession } from '../../operate/stop-session';
import { sendTestAlert } from '../../operate/test-alert';
import { destinationContext, wireNotifier } from '../../operate/wiring/notifier';
import { createDetector, type DetectorDeps } from '../../pipeline/detect/detector';
import { notify } from '../../pipeline/notify/notifier';
import { lazy } from '../lazy';
import type { StateOptions } from '../options';
import { note } from '../output';
import { printEmail } from '../print/email';
import type { Install, Running } from './install';

/** One run of the notifier starts no send after this, so that a lease is never held for long. */
const SEND_FOR_MS = 5 * MINUTE;

export interface LocalOptions {
  /** Make the state if there is none, once the config and the rules have proved sound. */
  create?: boolean;
  /** For a command that never uses the store, and so needs no state. */
  stateless?: boolean;
  /** In place of the user's own. */
  loaded?: LoadedConfig;
  secrets?: Secrets;
  target?: string;
  log?: Log;
  /** For a process that runs the notifier itself. */
  wake?: Install['wake'];
  onAlert?: DetectorDeps['onAlert'];
  /** Default: on standard error. */
  printEmail?: (email: Email) => void;
}

export interface LocalInstall extends Install {
  state: LocalState;
}

function targetOf(folder: string): string {
  const path = resolve(folder);
  // With that variable set, a command that names no state goes to the stack.
  if (path === resolve(DEFAULT_STATE) && !process.env.DEVIN_ALERTS_STACK?.trim()) return '';
  return `--state ${/^[\w/\\:.-]+$/.test(path) ? path : `"${path}"`}`;
}

export async function openLocal(options: StateOptions, local: LocalOptions = {}): Promise<LocalInstall> {
  const { state: folder = DEFAULT_STATE } = options;
  const { log = silentLog, secrets = createSecrets(clock), target = targetOf(folder) } = local;
  const loaded = lazy(async () => local.loaded ?? (await import('../../config/load.js')).loadConfig(options.config));
  const config = async (): Promise<LoadedConfig['config']> => (await loaded()).config;
  const rules = lazy(async () => {
    const found = (await import('../../rules/load.js')).loadRules(await loaded());
    for (const warning of found.warnings) note(`warning: ${warning}`);
    return found.rules;
  });

  if (local.create) await rules();
  if (!local.stateless) (local.create ? createState : requireState)(folder);
  const state = new LocalState(folder);
  const { store } = state;
  const wake = local.wake ?? (async (): Promise<void> => state.wake());

  const running = lazy(async (): Promise<Running> => {
    // The table first, since its errors say more of a state that is suspended or read-only.
    await store.collector.peek();
    const watchers = (await state.watchers.ask()) as Running[];
    const watcher = watchers.find(({ staleness }) => staleness) ?? watchers[0];
    if (watcher) return watcher;
    if (!local.loaded && !isConfigured(options.config))
      note('warning: no config is here and no watch is running, so this goes by the defaults. Give --config.');
    return {
      config: await config(),
      rules: await rules().catch((error: unknown) => {
        note(`warning: the rules do not load, so none can be called blind: ${messageOf(error)}`);
        return [];
      }),
      version: packageVersion(),
    };
  });
  const detector = lazy(async () =>
    createDetector({ rules: await rules(), config: await config(), store, clock, log, wake, onAlert: local.onAlert }),
  );
  const parts = {
    secrets,
    clock,
    cliTarget: target,
    emailTopicArn: () => undefined,
    printEmail: local.printEmail ?? ((email: Email) => printEmail(email, process.stderr)),
  };
  const context = async (): Promise<DestinationContext> => destinationContext({ ...parts, config: await config() });
  const notifier = lazy(async () =>
    wireNotifier({ ...parts, config: await config(), rules: await rules(), store, log }),
  );
  const lookups = lazy(async () =>
    createLookups({ devin: (await config()).devin, secrets, clock, patienceMs: SECOND }),
  );

  return {
    target,
    state,
    store,
    clock,
    secrets,
    config,
    rules,
    running,
    wake,
    bucket: async () => new FolderBucket(join(folder, LAYOUT.archive)),
    detect: async (request) => (await detector())(request),
    async send(alertIds, onlyThese) {
      await state.repairOutbox();
      return notify(await notifier(), { deadline: clock.now() + SEND_FOR_MS, alertIds, onlyThese });
    },
    lookUp: async (alert) => (await lookups())(alert),
    stopSession: async (request) =>
      stopSession(request, { store, clock, secrets, log, wake, cliTarget: target, devin: (await config()).devin }),
    async diagnose() {
      const { devin, destinations } = await config();
      const learned = learnedBy(isState(folder) ? await store.collector.peek() : undefined);
      const found = [
        checkDevin({ devin, secrets, clock, ...learned }),
        checkDestinations(destinations, await context()),
        checkResponseKey(devin, secrets),
      ];
      return (await Promise.all(found)).flat();
    },
    async sendTest(names, level) {
      const { destinations, actionLinks } = await config();
      if (actionLinks && !actionLinks.url) {
        const watchers = isState(folder) ? ((await state.watchers.ask()) as Running[]) : [];
        actionLinks.url = watchers.map((watcher) => watcher.config.actionLinks?.url).find(Boolean);
        if (!actionLinks.url)
          note('warning: the test has no action link. Run watch --listen on this state, or set actionLinks.url.');
      }
      return sendTestAlert(destinations, await context(), names, level);
    },
    close: () => state.close(),
  };
}
