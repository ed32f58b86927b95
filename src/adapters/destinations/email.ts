import type { ConfigOf } from '../../config/schema-destinations';
import { cardOf } from './format';
import { emailBody, emailSubject } from './format/email';
import { type DestinationContext, refusal, type Integration } from './integration';
import { topic } from './sns';

const NO_TOPIC = 'This email destination has no SNS topic. Run cdk deploy to create it.';

/** Deployed, a topic to which the addresses are subscribed. Locally, the email is printed. */
export function email(name: string, { to }: ConfigOf<'email'>, context: DestinationContext): Integration {
  const topicArn = context.emailTopicArn(name);
  if (topicArn) return { ...topic(topicArn, context, { expected: to, exclusive: true }), takesActionLink: true };
  return {
    takesActionLink: true,
    prepare(message, actionUrl) {
      const card = cardOf(message, { ...context, actionUrl });
      const printed = { to, subject: emailSubject(card), body: emailBody(card) };
      return async () => {
        if (!context.printEmail) throw refusal(NO_TOPIC);
        context.printEmail(printed);
      };
    },
    check: async () => [
      context.printEmail
        ? { ok: true, text: 'On this machine emails are printed, not sent. A deployed stack sends them.' }
        : { ok: false, text: NO_TOPIC },
    ],
  };
}
