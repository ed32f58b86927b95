import { z } from 'zod';
import { timeZone as zone } from './schema-routes';
import { duration, email, secretRef, secretUrl, url } from './schema-values';
import { body, headers } from './schema-webhook';

const timeZone = zone.optional().describe('For the times in its messages, such as Europe/Berlin. Default: UTC.');

const forPeople = {
  cap: z
    .strictObject({
      messages: z
        .int()
        .min(1)
        .max(1000)
        .optional()
        .describe('How many in each period. Default: 20; for email and sns, 10.'),
      critical: z.int().min(1).max(1000).optional().describe('The allowance of critical alerts. Default: messages.'),
      per: duration.optional().describe('The period. Default: 10m.'),
    })
    .optional()
    .describe('Past this many messages, the rest come as one summary.'),
  updateAfter: duration.optional().describe('The wait before an alert is updated; it doubles each time. Default: 5m.'),
  timeZone,
};

export const destination = z.discriminatedUnion('type', [
  z.strictObject({
    type: z.literal('slack').describe('A Slack channel, by an incoming webhook.'),
    webhookUrl: secretRef.describe("The incoming webhook's URL."),
    ...forPeople,
  }),
  z.strictObject({
    type: z
      .literal('slack-app')
      .describe('A Slack channel, by an app: one message an alert, with a thread and buttons.'),
    botToken: secretRef.describe("The app's Bot User OAuth Token."),
    channel: z.string().min(1).describe("Such as '#security', or its id, which survives a rename."),
    signingSecret: secretRef.optional().describe('Turns on the buttons and their endpoint.'),
    allowedUsers: z
      .array(z.string())
      .min(1)
      .optional()
      .describe('Slack user ids that may press them. Default: anyone, and no button stops a session.'),
    apiUrl: url.default('https://slack.com/api').describe("Slack's Web API."),
    ...forPeople,
  }),
  z.strictObject({
    type: z.literal('email').describe('Email, through an SNS topic that the stack creates.'),
    to: z.array(email).min(1).describe('Each address must confirm its subscription.'),
    ...forPeople,
  }),
  z.strictObject({
    type: z.literal('sns').describe('An existing SNS topic.'),
    topicArn: z
      .string()
      .regex(/^arn:aws[\w-]*:sns:[\w-]+:\d{12}:[\w-]+$/, 'must be the ARN of a standard SNS topic')
      .describe('A standard topic, in any region or account.'),
    kmsKeyArn: z.string().optional().describe("The topic's customer key, if it has one."),
    audience: z.enum(['people', 'machines']).default('people').describe('Machines get every change, with no cap.'),
    ...forPeople,
  }),
  z.strictObject({
    type: z.literal('pagerduty').describe('One PagerDuty incident an alert.'),
    routingKey: secretRef.describe('The key of an Events API v2 integration.'),
    url: url.default('https://events.pagerduty.com/v2/enqueue').describe('The Events API. The EU region has its own.'),
    ...forPeople,
  }),
  z.strictObject({
    type: z.literal('teams').describe('A Microsoft Teams channel.'),
    webhookUrl: secretRef.describe("The URL of a workflow's webhook trigger."),
    ...forPeople,
  }),
  z.strictObject({
    type: z.literal('webhook').describe('Any service that takes JSON, such as a SIEM or a ticket queue.'),
    url: secretUrl.describe('Where to POST.'),
    signingSecret: secretRef.optional().describe('Signs each request as Standard Webhooks specifies.'),
    headers: headers.optional().describe('Each is text, or a reference to a secret that holds its whole value.'),
    body: body
      .optional()
      .describe(
        "Any JSON, with placeholders such as {summary} in its strings, and { $secret: REFERENCE } for a secret. Default: the alert's JSON.",
      ),
    send: z
      .enum(['changes', 'opened'])
      .optional()
      .describe('A request for each change of an alert, or only its first, as a ticket needs. Default: changes.'),
    cap: forPeople.cap.describe('With `send: opened`: past this many requests, the rest come as one summary.'),
    timeZone,
  }),
  z.strictObject({
    type: z.literal('eventbridge').describe('An EventBridge bus.'),
    bus: z.string().min(1).default('default').describe('A name or ARN.'),
  }),
]);

export type DestinationConfig = z.output<typeof destination>;
export type DestinationType = DestinationConfig['type'];
export type ConfigOf<Type extends DestinationType> = Extract<DestinationConfig, { type: Type }>;
