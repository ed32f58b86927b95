import type { MessageAttributeValue, SNSClient } from '@aws-sdk/client-sns';
import type { ConfigOf } from '../../config/schema-destinations';
import { plural } from '../../lib/text';
import type { Message } from '../../model/message';
import { clientOptions, explainAwsError } from './aws';
import { cardOf } from './format';
import { clip } from './format/card';
import { emailBody, emailSubject } from './format/email';
import { alertJson, fitAlert } from './format/json';
import { alertOnly, type Check, type DestinationContext, type Integration } from './integration';

interface Subscribers {
  confirmed: string[];
  pending: string[];
  /** The confirmed subscriptions by email. */
  mailboxes: { address: string; arn: string }[];
}

function jsonOf(message: Message, context: DestinationContext): object {
  if (message.kind === 'alert') return fitAlert(alertJson(message, context));
  const { kind, id, since, totals } = message;
  const digest = message.kind === 'digest' && {
    until: message.until,
    problems: message.problems,
    caveats: message.caveats,
    noisiest: message.noisiest,
    lowered: message.lowered,
  };
  const notice = message.kind === 'silence' && { about: message.about, silence: message.silence };
  return {
    version: 1,
    kind,
    id,
    install: context.name,
    since,
    ...digest,
    ...notice,
    totals: totals.map(({ examples, ...total }) => total),
  };
}

/** For subscribers' filter policies. SNS refuses an empty value. */
function attributesOf(message: Message): Record<string, MessageAttributeValue> {
  const values =
    message.kind === 'alert'
      ? { level: message.alert.level, rule: message.alert.rule.name, status: message.alert.status }
      : { level: message.totals[0]?.level };
  return Object.fromEntries(
    Object.entries({ kind: message.kind, message_id: message.id, ...values }).flatMap(([name, value]) =>
      value ? [[name, { DataType: 'String', StringValue: clip(value, 256) }]] : [],
    ),
  );
}

function subscriberChecks({ confirmed, pending }: Subscribers, topicArn: string, expected: string[]): Check[] {
  const has = (list: string[], address: string): boolean =>
    list.some((each) => each.toLowerCase() === address.toLowerCase());
  if (expected.length === 0) {
    const counts = `${topicArn} has ${plural(confirmed.length, 'confirmed subscription')} and ${pending.length} pending.`;
    const ok = confirmed.length > 0;
    return [{ ok, text: ok ? counts : `${counts} Nobody hears it: subscribe to it, or confirm a subscription.` }];
  }
  return expected.map((address) => {
    if (has(confirmed, address)) return { ok: true, text: `${address} has confirmed its subscription.` };
    const subscribe = `aws sns subscribe --region ${clientOptions(topicArn).region} --topic-arn ${topicArn} --protocol email --notification-endpoint ${address}`;
    const text = has(pending, address)
      ? `${address} gets nothing until it follows the link in the email from AWS Notifications. To send that again: ${subscribe}`
      : `${address} is not subscribed. Run: ${subscribe}`;
    return { ok: false, text };
  });
}

/**
 * What to say of each address that gets a destination's email and is not in its `to`. CloudFormation removes only the
 * subscriptions that it made, so one that was made by hand outlives its line in the config.
 */
export function strangers({ mailboxes }: Subscribers, expected: string[]): { address: string; text: string }[] {
  return mailboxes
    .filter(({ address }) => !expected.some((each) => each.toLowerCase() === address.toLowerCase()))
    .map(({ address, arn }) => ({
      address,
      text: `${address} is not in the config, and still gets these alerts and their links. Add it to the destination's to, or run: aws sns unsubscribe --region ${clientOptions(arn).region} --subscription-arn ${arn}`,
    }));
}

export interface Topic extends Integration {
  /** A subscriber's address may hold a secret (an https one), so it is for comparing and never for showing. */
  subscribers(signal: AbortSignal): Promise<Subscribers>;
}

interface TopicOptions {
  /** The addresses that ought to be subscribed. */
  expected?: string[];
  /** No other address may be. */
  exclusive?: boolean;
  audience?: ConfigOf<'sns'>['audience'];
}

/** Email subscribers get text, and all others JSON. */
export function topic(
  TopicArn: string,
  context: DestinationContext,
  { expected = [], exclusive, audience }: TopicOptions = {},
): Topic {
  let client: SNSClient | undefined;

  async function subscribers(abortSignal: AbortSignal): Promise<Subscribers> {
    const { SNSClient, ListSubscriptionsByTopicCommand } = await import('@aws-sdk/client-sns');
    client ??= new SNSClient(clientOptions(TopicArn));
    const found: Subscribers = { confirmed: [], pending: [], mailboxes: [] };
    let NextToken: string | undefined;
    do {
      const page = await client
        .send(new ListSubscriptionsByTopicCommand({ TopicArn, NextToken }), { abortSignal })
        .catch((error: unknown) =>
          Promise.reject(explainAwsError(error, { action: 'sns:ListSubscriptionsByTopic', resource: TopicArn })),
        );
      for (const { SubscriptionArn = '', Endpoint = '', Protocol = '' } of page.Subscriptions ?? []) {
        if (SubscriptionArn.startsWith('arn:') && Protocol.startsWith('email'))
          found.mailboxes.push({ address: Endpoint, arn: SubscriptionArn });
        // One that has unsubscribed is listed as "Deleted".
        if (SubscriptionArn.startsWith('arn:')) found.confirmed.push(Endpoint);
        else if (SubscriptionArn === 'PendingConfirmation') found.pending.push(Endpoint);
      }
      NextToken = page.NextToken;
    } while (NextToken);
    return found;
  }

  return {
    subscribers,
    prepare(message, actionUrl) {
      const card = cardOf(message, { ...context, actionUrl });
      // SNS hands attributes on to subscribers only with a plain message, so machines get that.
      const content =
        audience === 'machines'
          ? { Message: JSON.stringify(jsonOf(alertOnly(message), context)) }
          : {
              MessageStructure: 'json',
              Message: JSON.stringify({ default: JSON.stringify(jsonOf(message, context)), email: emailBody(card) }),
            };
      const input = { TopicArn, Subject: emailSubject(card), MessageAttributes: attributesOf(message), ...content };
      return async (abortSignal) => {
        const { SNSClient, PublishCommand } = await import('@aws-sdk/client-sns');
        client ??= new SNSClient(clientOptions(TopicArn));
        await client
          .send(new PublishCommand(input), { abortSignal })
          .catch((error: unknown) =>
            Promise.reject(explainAwsError(error, { action: 'sns:Publish', resource: TopicArn })),
          );
      };
    },
    async check(signal) {
      const found = await subscribers(signal);
      const unwanted = exclusive ? strangers(found, expected) : [];
      return [...subscriberChecks(found, TopicArn, expected), ...unwanted.map(({ text }) => ({ ok: false, text }))];
    },
  };
}

export function sns({ topicArn, audience }: ConfigOf<'sns'>, context: DestinationContext): Integration {
  return topic(topicArn, context, { audience });
}
