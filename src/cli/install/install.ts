import type { Bucket } from '../../adapters/archive/bucket';
import type { Outputs } from '../../adapters/aws/stack';
import type { Store } from '../../adapters/store/store';
import type { Config } from '../../config/schema';
import type { Secrets } from '../../config/secrets';
import type { Level } from '../../lib/level';
import { type Log, silentLog } from '../../lib/log';
import type { Clock } from '../../lib/time';
import type { Alert } from '../../model/alert';
import type { Detect } from '../../model/detect-request';
import type { Staleness } from '../../model/health';
import type { Rule } from '../../model/rule';
import type { Lookups } from '../../model/stored/alert';
import type { CheckResult } from '../../operate/doctor/result';
import type { InstallHealth } from '../../operate/status';
import type { StopRequest, StopResult } from '../../operate/stop-session';
import type { TestOutcome } from '../../operate/test-alert';
import type { CollectorDeps } from '../../pipeline/collect/collector';
import type { NotifyResult } from '../../pipeline/notify/notifier';

/** What the stages run with. */
export interface Running {
  config: Config;
  rules: Rule[];
  /** Of the code. A stack of release 0.1.0 does not say. */
  version?: string;
  staleness?: Staleness;
}

/** A local state or a deployed stack. What a command does not ask for is neither read nor loaded. */
export interface Install {
  /** Ends each command that we suggest: `--stack NAME --region REGION`, `--state DIR`, or nothing for the default state. */
  target: string;
  /** Only a deployed stack has them. */
  outputs?: Outputs;
  store: Store;
  clock: Clock;
  secrets: Secrets;
  /** On a stack, the config and rules that are deployed, whatever a local file says. */
  config(): Promise<Config>;
  rules(): Promise<Rule[]>;
  /** The same, unless a `watch` is running: that keeps what it started with, whatever the files say now. */
  running(): Promise<Running>;
  /** Undefined on a stack with no archive. */
  bucket(): Promise<Bucket | undefined>;
  /** Call it only under `withCollectorLease`. It wakes the notifier. */
  detect: Detect;
  /** Wakes the notifier, and does not wait. Locally that is the notifier of a running `watch`. */
  wake(alertIds: string[]): Promise<void>;
  /** Runs the notifier and waits: one attempt at all that is due, or with `onlyThese` at just these alerts. */
  send(alertIds?: string[], onlyThese?: boolean): Promise<NotifyResult>;
  /** Asks Devin for names. Absent on a stack, where only the notifier may read the key. */
  lookUp?(alert: Alert): Promise<Lookups>;
  /** On a stack, by way of the one function that may read the response key. */
  stopSession(request: StopRequest): Promise<StopResult>;
  /** Checks Devin and the destinations from where the pipeline runs: on a stack, from its functions. */
  diagnose(): Promise<CheckResult[]>;
  sendTest(destinations: string[], level?: Level): Promise<TestOutcome[]>;
  close(): Promise<void>;
}

/** The collector of this install, to poll with or to borrow its lease. */
export async function collectorOf(install: Install, log: Log = silentLog): Promise<CollectorDeps> {
  const { store, clock, secrets, detect } = install;
  // Rules that do not load are refused here, or they would pass for a crash of the detector.
  const rules = await install.rules();
  const [config, bucket] = [await install.config(), await install.bucket()];
  const { wireCollector } = await import('../../operate/wiring/collector.js');
  return wireCollector({ config, rules, bucket, store, clock, log, secrets, detect });
}

export async function healthOf(install: Install): Promise<InstallHealth> {
  const { store, clock, outputs } = install;
  const { readInstallHealth } = await import('../../operate/status.js');
  const { config, rules, staleness } = await install.running();
  const health = await readInstallHealth({ store, clock, config, rules }, outputs?.install);
  if (staleness) health.problems.unshift({ kind: 'needs-restart', staleness });
  return health;
}
