// What the construct hands to each function: a settings file, and a few environment variables.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Config } from '../../config/schema';
import type { Rule } from '../../model/rule';

/** It lies beside each function's bundle: the environment holds only 4 KB. */
export const SETTINGS_FILE = 'settings.json';
/** The bundle of functions/shared/proxy-secret.ts. It lies there too, when the proxy's URL is a secret. */
export const PROXY_SECRET_FILE = 'proxy-secret.js';

/** What synth checked and compiled. Plain JSON, with references to secrets and never their values. */
export interface Settings {
  /** What `--stack` takes to find this install. It also names its alarms and metrics. */
  install: string;
  /** The package's version. Release 0.1.0 did not record it. */
  version?: string;
  config: Config;
  rules: Rule[];
  /** The topic of each email destination, by the destination's name. */
  emailTopics: Record<string, string>;
  alarmTopic: { arn: string; addresses: string[] };
  /** Holds the function URL that action links point to, unless `actionLinks.url` names another. */
  actionsUrl?: { parameter: string };
}

/** Stands in the file for a value that only CloudFormation knows, and names the variable that holds it. */
export interface LateValue {
  $variable: string;
}

export const LATE_VALUE_PREFIX = 'DEVIN_ALERTS_VALUE_';

/** A `LateValue` as JSON. No string can hold this, since its quotes would be escaped. */
const LATE_VALUE = new RegExp(`\\{"\\$variable":"(${LATE_VALUE_PREFIX}\\d+)"\\}`, 'g');

export function readSettings(folder: string): Settings {
  const text = readFileSync(join(folder, SETTINGS_FILE), 'utf8');
  // A reviver would take several times as long, at every cold start.
  return JSON.parse(text.replace(LATE_VALUE, (_, name: string) => JSON.stringify(requiredVariable(name)))) as Settings;
}

/** What the construct tells a function through its environment. The rest is in the settings file. */
export const ENVIRONMENT = {
  tableName: 'DEVIN_ALERTS_TABLE',
  bucketName: 'DEVIN_ALERTS_BUCKET',
  detectorName: 'DEVIN_ALERTS_DETECTOR',
  notifierName: 'DEVIN_ALERTS_NOTIFIER',
  stopSessionName: 'DEVIN_ALERTS_STOP_SESSION',
} as const;

export function requiredVariable(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`The function's environment lacks ${name}. Run cdk deploy again to restore it.`);
  return value;
}
