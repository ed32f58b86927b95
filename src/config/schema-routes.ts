import { z } from 'zod';
import { duration, level } from './schema-values';

export const WEEKDAYS = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'] as const;

function isTimeZone(timeZone: string): boolean {
  try {
    new Intl.DateTimeFormat('en', { timeZone });
    return true;
  } catch {
    return false;
  }
}

export const timeZone = z
  .string()
  .refine(isTimeZone, 'must name a time zone, such as Europe/Berlin')
  .describe('Such as Europe/Berlin.');
const timeOfDay = z.string().regex(/^([01]?\d|2[0-3]):[0-5]\d$/, 'write a 24-hour time, such as 22:00');
const endOfDay = z.string().regex(/^(([01]?\d|2[0-3]):[0-5]\d|24:00)$/, 'write a 24-hour time, such as 07:00');
const destinationNames = z.array(z.string()).min(1).describe('Names of destinations.');
const scalar = z.union([z.string(), z.number(), z.boolean()]);

const mention = z
  .array(
    z
      .string()
      .regex(
        /^(@here|@channel|[UWS][A-Z0-9]{2,})$/,
        "write '@here', '@channel', or the id of a Slack user (U…) or group (S…)",
      ),
  )
  .default([])
  .describe('Whom Slack notifies: @here, @channel, or user and group ids.');

const quietHours = z.strictObject({
  from: timeOfDay.default('00:00').describe('When they begin. Leave out `from` and `to` for whole days alone.'),
  to: endOfDay.default('00:00').describe('When they end: the next day, if that is before `from`.'),
  timeZone,
  allDay: z.array(z.enum(WEEKDAYS)).max(6).default([]).describe('Days that are quiet from midnight to midnight.'),
  holdCritical: z.boolean().default(false).describe('Defer critical alerts too.'),
});

const matchers = {
  rules: z.array(z.string()).min(1).optional().describe('Rule names or ids; * is any run of characters.'),
  tags: z.array(z.string()).min(1).optional().describe("Any of the rule's tags."),
  orgs: z.array(z.string()).min(1).optional().describe('Organization ids, or their names from `orgs`.'),
  where: z
    .record(z.string(), z.union([scalar, z.array(scalar).min(1)]))
    .optional()
    .describe('Event fields, each with one of its values.'),
};

const except = z
  .strictObject(matchers)
  .refine(
    ({ rules, tags, orgs, where = {} }) => rules ?? tags ?? orgs ?? Object.keys(where).length > 0,
    'is empty, so every alert would skip this route. Give rules, tags, orgs or where, or remove it.',
  );

const escalation = z.strictObject({
  after: duration.describe('How long it waits for an acknowledgement.'),
  to: destinationNames,
  mention,
});

export const route = z.strictObject({
  minLevel: level.optional().describe('The lowest level that it takes. Default: every level.'),
  maxLevel: level.optional().describe('The highest level that it takes.'),
  ...matchers,
  except: except.optional().describe('What matches all of these skips this route.'),
  to: destinationNames,
  mention,
  quietHours: quietHours.optional().describe('Hours in which its messages wait.'),
  escalate: z
    .array(escalation)
    .default([])
    .describe('Who else is told while nobody acknowledges. Each wait counts from when the first message is due.'),
});

export const digest = z.strictObject({
  to: destinationNames,
  every: z.enum(['day', 'week']).default('day').describe('How often.'),
  on: z.enum(WEEKDAYS).default('mon').describe('The day of a weekly digest.'),
  at: timeOfDay.default('09:00').describe('The time of day.'),
  timeZone: timeZone.default('UTC').describe('The zone of `at`.'),
});

export type Route = z.output<typeof route>;

export type RouteMatchers = z.output<typeof except>;
export type DigestConfig = z.output<typeof digest>;
