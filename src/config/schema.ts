import { z } from 'zod';
import { durationMs } from '../lib/time';
import type { Lists } from '../sigma/values';
import { list } from './lists';
import { checkReferences } from './references';
import { fieldAliases } from './schema-aliases';
import { archive, aws } from './schema-aws';
import { destination } from './schema-destinations';
import { digest, route } from './schema-routes';
import { scenario } from './schema-scenarios';
import { duration, email, level, secretRef, secretUrl, url } from './schema-values';

export const DEFAULT_URL = 'https://api.devin.ai';

const POLL_INTERVALS = [15, 20, 30, 60, 120, 180, 240, 300].map((seconds) => seconds * 1000);

const devin = z.strictObject({
  url: url.default(DEFAULT_URL).describe('The API, with its path prefix if it has one.'),
  api: z.enum(['v2', 'v3']).default('v3').describe('The version of the API that the key is for.'),
  apiKey: secretRef.default({ env: 'DEVIN_API_KEY' }).describe('The key that reads the audit log.'),
  responseKey: secretRef
    .optional()
    .describe('A second key, with ManageOrgSessions, to stop a session. Without it nothing can write to Devin.'),
  appUrl: url.optional().describe('Where session links point. Default: worked out from url.'),
  since: duration.optional().describe('How far back the very first poll starts. Default: from now.'),
  lookups: z.boolean().default(true).describe('On v3, ask Devin for user names and what a guardrail did.'),
  fieldAliases: fieldAliases.optional().describe('For a field that rules read, where else an event may have it.'),
});

const rules = z.strictObject({
  builtin: z.boolean().default(true).describe('Run the built-in rules.'),
  paths: z.array(z.string().min(1)).default([]).describe('Rule files and folders, relative to this file.'),
  disable: z.array(z.string()).default([]).describe('Rules to turn off, by name or id.'),
  levels: z.record(z.string(), level).default({}).describe('A new level, by rule name or id.'),
  thresholds: z
    .record(z.string(), z.int().min(1))
    .optional()
    .describe('A new count for a correlation, or a new `min` for a spike, by rule name or id.'),
  routine: z
    .enum(['keep', 'lower'])
    .optional()
    .describe('With lower, an alert of something usual is raised one level lower. Default: keep.'),
  recordOnly: z.array(z.string()).optional().describe('Rules whose alerts are stored and not sent, by name or id.'),
});

const alarms = z.strictObject({
  to: z.array(email).optional().describe('Who hears that alerting is broken. Default: the email and sns destinations.'),
  topicArns: z.array(z.string()).optional().describe('Existing SNS topics that hear it too.'),
  allowUnheard: z.boolean().default(false).describe('Deploy even though nobody would hear the alarms.'),
  heartbeatUrl: secretUrl
    .optional()
    .describe(
      'Fetched after each successful poll, for an outside monitor. Under `watch`, only while nothing is wrong.',
    ),
  silentLogAfter: duration.default('3d').describe('A log with no event for this long counts as trouble.'),
  runbookUrl: url.optional().describe('Where your team reads the runbook. Each alarm links to its entry there.'),
});

const actionLinks = z.strictObject({
  signingSecret: secretRef.describe('Signs each link. Use 32 random bytes or more.'),
  url: url
    .optional()
    .describe("Where links point: `watch --listen`, or your own domain. Default: the stack's own URL."),
});

const displayName = z.string().trim().min(1).max(100);

/** A top-level key like this only holds YAML anchors, as in GitLab CI or Compose. The loader drops it. */
export const IGNORED_KEY = /^(\.|x-)/;

/** The one schema of `devin-alerts.yaml`, the construct's props and the CLI. */
export const configSchema = z
  .strictObject({
    name: displayName.optional().describe('What messages and the report call this install, such as Acme EU.'),
    orgs: z
      .record(z.string(), displayName)
      .optional()
      .describe('A name for each organization id, for messages, the report and routes.'),
    devin: devin.prefault({}).describe('The log to watch.'),
    pollEvery: duration
      .refine((text) => POLL_INTERVALS.includes(durationMs(text)), 'use 15s, 20s, 30s, or 1m to 5m in whole minutes')
      .default('1m')
      .describe('How often the log is read: 15s, 20s, 30s, or 1m to 5m.'),
    recordOnly: z.boolean().default(false).describe('Store alerts and send none, to try rules before they page.'),
    rules: rules.prefault({}).describe('Which rules run, and how they are tuned.'),
    lists: z
      .record(z.string(), list)
      .default({})
      .describe("Named lists of values, which rules read as `field|expand: '%name%'`."),
    destinations: z
      .record(z.string().regex(/^[\w-]{1,64}$/, 'use letters, digits, - and _'), destination)
      .default({})
      .describe('Where alerts can go, by a name of your choice.'),
    routes: z.array(route).default([]).describe('Which alerts go to which destinations.'),
    scenarios: z
      .array(scenario)
      .optional()
      .describe('Events that must reach, or not reach, these destinations. `rules test` plays them; none is deployed.'),
    incidentWindow: duration
      .optional()
      .describe("For this long after an identity's latest page, its alerts are parts of that incident. Default: none."),
    digest: digest.optional().describe('A regular summary, which also shows that alerting works.'),
    actionLinks: actionLinks
      .optional()
      .describe('Puts a link in each message, to a page where the alert can be acknowledged.'),
    alarms: alarms.prefault({}).describe('How you hear that alerting itself is broken.'),
    archive: archive.prefault({}).describe('The copy of the log that search, backtest and reports read.'),
    aws: aws.prefault({}).describe('The stack.'),
  })
  .superRefine(checkReferences)
  .meta({ patternProperties: { [IGNORED_KEY.source]: {} } });

/** Plain JSON, with defaults applied and the lists' files read. */
export type Config = Omit<z.output<typeof configSchema>, 'lists' | 'scenarios'> & { lists: Lists };
export type ConfigInput = z.input<typeof configSchema>;
