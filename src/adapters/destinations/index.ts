import type { DestinationConfig } from '../../config/schema-destinations';
import { ExplainedError, messageOf } from '../../lib/errors';
import { oneLine, truncate } from '../../lib/text';
import type { Destination, Message, SendResult } from '../../model/message';
import { withoutPrompts } from '../../model/sample';
import { email } from './email';
import { eventbridge } from './eventbridge';
import { plainForm } from './format';
import { type Check, type DestinationContext, type Integration, inTime, SendError } from './integration';
import { pagerduty } from './pagerduty';
import { slackApp } from './slack/app';
import { slack } from './slack/webhook';
import { sns } from './sns';
import { teams } from './teams';
import { webhook } from './webhook';

export type { Check, DestinationContext, Email } from './integration';

/** Wraps an integration in what every send needs: no prompts, a plain form to fall back on, a timeout, and no throw. */
export function createDestination(name: string, config: DestinationConfig, context: DestinationContext): Destination {
  const timeZone = 'timeZone' in config ? config.timeZone : undefined;
  const integration = integrationFor(name, config, { ...context, timeZone });

  async function sendOnce(message: Message, signal: AbortSignal): Promise<SendResult> {
    const wantsLink = integration.takesActionLink && message.kind === 'alert' && message.alert.status === 'open';
    const actionUrl = wantsLink ? await context.actionLink?.(message.alert.id, name) : undefined;
    const { send, fallback } = prepare(integration, message, actionUrl);
    return { sent: true, ...(fallback && { fallback }), ...(await send(signal)) };
  }

  return {
    async send(message): Promise<SendResult> {
      try {
        return await inTime(context, (signal) => sendOnce(message, signal));
      } catch (error) {
        const { permanent = false, retryAfterMs, unanswered } = error instanceof SendError ? error.verdict : {};
        return {
          sent: false,
          error: explain(error),
          permanent,
          ...(retryAfterMs !== undefined && { retryAfterMs }),
          ...(unanswered && { unanswered }),
        };
      }
    },
  };
}

export function createDestinations(
  configs: Record<string, DestinationConfig>,
  context: DestinationContext,
): Map<string, Destination> {
  return new Map(Object.entries(configs).map(([name, config]) => [name, createDestination(name, config, context)]));
}

/** What `doctor` can learn about a destination without sending it a message. It never throws. */
export function checkDestination(
  name: string,
  config: DestinationConfig,
  context: DestinationContext,
): Promise<Check[]> {
  return inTime(context, (signal) => integrationFor(name, config, context).check(signal)).catch((error: unknown) => [
    { ok: false, text: explain(error) },
  ]);
}

export function integrationFor(name: string, config: DestinationConfig, context: DestinationContext): Integration {
  switch (config.type) {
    case 'slack':
      return slack(config, context);
    case 'slack-app':
      return slackApp(name, config, context);
    case 'email':
      return email(name, config, context);
    case 'sns':
      return sns(config, context);
    case 'pagerduty':
      return pagerduty(config, context);
    case 'teams':
      return teams(config, context);
    case 'webhook':
      return webhook(config, context);
    case 'eventbridge':
      return eventbridge(config, context);
  }
}

/** Only our own errors are repeated: another's message might hold a secret. */
function explain(error: unknown): string {
  if (!(error instanceof ExplainedError))
    return `An unexpected ${(error as Error | undefined)?.name ?? 'error'} occurred. Please report it.`;
  return oneLine(error.message);
}

function prepare(
  integration: Integration,
  message: Message,
  actionUrl?: string,
): { send: ReturnType<Integration['prepare']>; fallback?: string } {
  try {
    return { send: integration.prepare(withoutPrompts(message), actionUrl) };
  } catch (error) {
    return {
      send: integration.prepare(plainForm(message), actionUrl),
      fallback: truncate(oneLine(messageOf(error)), 200),
    };
  }
}
