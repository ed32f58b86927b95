import { z } from 'zod';
import { route } from '../config/schema-routes';
import { testEnd, testEvent } from '../config/schema-scenarios';
import { duration, level } from '../config/schema-values';
import { valueText } from '../lib/text';
import { DURATION } from '../lib/time';

const fields = z.array(z.string().min(1));
const references = z.array(z.string().min(1));

// Nothing is decided by these, so any shape that a published rule gives them will do.
const prose = z.unknown().optional();
const proseList = z
  .unknown()
  .transform((value) => [value].flat().map(valueText).filter(Boolean))
  .default([]);

const test = z
  .strictObject({
    name: z.string().min(1),
    match: z.boolean(),
    event: testEvent.optional(),
    events: z.array(testEvent).min(1).optional(),
    until: testEnd,
  })
  .refine(({ event, events }) => !event !== !events, 'give it either event or events');

function isWebUrl(text: string): boolean {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url !== undefined && /^https?:\/\/\S+$/i.test(text) && !url.username && !url.password;
}

const quietHours = route.shape.quietHours.unwrap();
const during = quietHours
  .pick({ from: true, to: true, timeZone: true })
  .extend({ allDay: quietHours.shape.allDay.describe('Days that count from midnight to midnight.') });

const spike = z.strictObject({
  times: z.number().min(1).default(5).describe("How many times the group's usual count."),
  per: duration.default('1h').describe('The length of time in which matches are counted.'),
  baseline: duration.default('14d').describe('How far back the usual count is taken from.'),
  min: z.int().min(1).default(20).describe('The least count that can be a spike.'),
});

const anyDuration = z.string().regex(DURATION, 'write a length of time such as 14d');

const unusual = z.strictObject({
  new: z
    .array(z.enum(['action', 'org_id']))
    .min(1)
    .optional()
    .describe('The identity has not done this action, or not worked in this organization, before.'),
  'known-for': duration.optional().describe('The identity has been here, and in its present role, for this long.'),
  'done-by': z
    .string()
    .regex(/^(100|\d{1,2}(\.\d+)?) ?%$/, 'write a share of people such as 10%')
    .optional()
    .describe('At most this share of people do this action. Two people are always few enough.'),
  'idle-for': duration.optional().describe('The identity had done nothing for this long.'),
  removed: z.boolean().optional().describe('The identity was removed, and not added back.'),
  learn: anyDuration.optional().describe('How long nothing is unusual. Default: 14d, or none for removed alone.'),
});

const alert = z.strictObject({
  summary: z
    .string()
    .optional()
    .describe('One line, with {field}, {field|fallback text}, {count} and [optional {field}] parts.'),
  'next-steps': z.array(z.string()).default([]),
  runbook: z
    .string()
    .trim()
    .max(2000)
    .refine(isWebUrl, 'must be an http or https URL with no spaces and no password in it')
    .optional()
    .describe('A link in every message.'),
  'group-by': fields
    .optional()
    .describe("Matches that agree on these share an alert. Default: actor, or a correlation's own."),
  window: duration
    .default('1h')
    .describe(
      'For how long, in event time, matches join one alert. Unless given, it is at least as long as the time over which a correlation or a spike counts.',
    ),
  'building-block': z.boolean().default(false).describe('Only feed correlations; never alert alone.'),
  'first-seen': z
    .preprocess(
      (value) => (Array.isArray(value) || typeof value === 'string' ? { fields: value } : value),
      z.strictObject({
        fields: fields.min(1),
        learn: anyDuration.default('14d'),
      }),
    )
    .optional()
    .describe('Match only the first event with these values, and none while still learning.'),
  during: during.optional().describe('Only events within these local hours count.'),
  spike: spike.optional().describe("Match only when a group's count is far above its own usual."),
  expect: z
    .strictObject({ every: duration })
    .optional()
    .describe('Match when a group that has matched before has not for this long.'),
  unusual: unusual.optional().describe('Match only an event that departs from what is usual, in every way given.'),
  routine: z
    .union([z.boolean(), z.literal('service-users')], 'must be true, false or service-users')
    .optional()
    .describe("Whose alerts `rules.routine` may lower: anyone's, nobody's, or only a service user's."),
  'left-behind': z
    .boolean()
    .optional()
    .describe('Match only if the member whom the event is about had made a credential that was not yet revoked.'),
  'keep-correlations': z
    .boolean()
    .optional()
    .describe('On a filter: what it drops raises no alert of that rule, but still feeds correlations.'),
  tests: z.array(test).default([]),
});

const logsource = z.looseObject({
  product: z.string().optional().describe('devin'),
  service: z.string().optional().describe('audit'),
  category: z.string().optional(),
});

const described = {
  title: z.string().trim().min(1).max(256),
  id: z.string().min(1).max(200).optional().describe('A UUID. Default: derived from the name.'),
  name: z.string().min(1).max(256).optional().describe('Default: derived from the title.'),
  description: prose,
  status: prose,
  author: prose,
  date: prose,
  modified: prose,
  references: prose,
  related: prose,
  license: prose,
  taxonomy: prose,
  scope: prose,
  fields: prose,
};

const alerting = {
  ...described,
  level: level.default('medium'),
  tags: proseList,
  falsepositives: proseList,
  alert: alert.prefault({}),
};

export const eventRuleSchema = z.looseObject({ ...alerting, logsource, detection: z.looseObject({}) });

const bound = z.number().optional();

const bounds = z.strictObject({
  gt: bound,
  gte: bound,
  lt: bound,
  lte: bound,
  eq: bound,
  neq: bound,
  field: fields.optional(),
});

const correlation = z.strictObject({
  type: z.enum(['event_count', 'value_count', 'temporal', 'temporal_ordered', 'value_sum', 'value_avg'], {
    error: ({ input }) =>
      input === 'value_percentile'
        ? 'value_percentile is not supported, since Sigma defines it in two ways that disagree. Use value_avg or value_sum'
        : undefined,
  }),
  rules: references.min(1).describe('Rule names or ids.'),
  'group-by': fields.default([]),
  timespan: duration,
  condition: bounds.optional(),
  aliases: z.record(z.string(), z.record(z.string(), z.string().min(1))).default({}),
  generate: z.boolean().optional(),
});

/** A correlation whose condition is a set of bounds. Each form has a schema, since a union's errors say little. */
export const boundedCorrelationSchema = z.looseObject({
  ...alerting,
  generate: z.boolean().optional().describe('Let the rules that it refers to alert as well.'),
  correlation,
});

/** A correlation whose condition may also be text, which then names its rules. */
export const correlationSchema = boundedCorrelationSchema.extend({
  correlation: correlation.extend({
    rules: correlation.shape.rules.optional(),
    condition: z.union([bounds, z.string().describe('For temporal: rule names joined by and, or and not.')]).optional(),
  }),
});

export const filterSchema = z.looseObject({
  ...described,
  logsource,
  filter: z.looseObject({ rules: references.describe('Rule names or ids. "any", or none, means every rule.') }),
});

export type RuleTest = z.output<typeof test>;
export type Logsource = z.output<typeof logsource>;
export type EventRuleDocument = z.output<typeof eventRuleSchema>;
export type CorrelationDocument = z.output<typeof correlationSchema>;
export type AlertKeys = z.output<typeof alert>;
