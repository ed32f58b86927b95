import { integrationFor } from '../../../src/adapters/destinations';
import { MINUTE, SECOND } from '../../../src/lib/time';
import type { Destination, Message, SendResult } from '../../../src/model/message';
import { withoutPrompts } from '../../../src/model/sample';
import { pick } from '../../../src/operate/demo/random';
import type { Scenario } from '../scenario';
import type { Invocation } from './invocation';

const TIMEOUT_MS = 10 * SECOND;

const REFUSED: SendResult = { sent: false, error: 'Refused', permanent: true };
const FAILED: SendResult = { sent: false, error: 'HTTP 500', permanent: false };
const UNANSWERED: SendResult = { sent: false, error: 'No answer', permanent: false, unanswered: true };

function describe(message: Message): string {
  if (message.kind === 'summary') return `a summary of ${message.totals.map(({ alerts }) => alerts).join('+')}`;
  if (message.kind !== 'alert') return `a ${message.kind}`;
  const { id, count, status, level } = message.alert;
  return `${message.reason} ${id} (${level}, count ${count}, ${status})`;
}

function rulesIn(message: Message): string[] {
  if (message.kind === 'alert') return [message.alert.rule.name];
  return message.kind === 'summary' ? message.totals.map(({ name }) => name) : [];
}

/** What this destination always does to a message about these rules, if it is broken for them. */
export function lastingFault({ lasting, broken }: Scenario, destination: string, rules: string[]) {
  if (destination !== broken.destination) return undefined;
  if (lasting.destination === 'fails on one rule') return rules.includes(broken.rule) ? 'fails' : undefined;
  if (lasting.destination === 'refuses one rule') return rules.includes(broken.rule) ? 'refuses' : undefined;
  return lasting.destination;
}

function refusal(invocation: Invocation, lasting: ReturnType<typeof lastingFault>): SendResult | undefined {
  if (lasting === 'refuses' || invocation.suffers('destination refuses')) return REFUSED;
  if (lasting === 'fails' || invocation.suffers('destination fails')) return FAILED;
  if (invocation.suffers('destination rate-limits')) {
    const retryAfterMs = pick(invocation.world.random, [SECOND, 3 * MINUTE]);
    return { sent: false, error: 'HTTP 429', permanent: false, retryAfterMs };
  }
}

/** Writes the message as its real destination would. Only the request is left out, and a throw fails the run. */
function format({ edition: { config }, clock, world }: Invocation, name: string, message: Message) {
  const context = { ...config, clock, secrets: { read: async () => '' }, emailTopicArn: () => undefined };
  try {
    integrationFor(name, config.destinations[name], context).prepare(withoutPrompts(message));
  } catch (error) {
    world.scheduler.abort(error);
  }
}

export function faultyDestination(invocation: Invocation, destination: string): Destination {
  const { world } = invocation;
  return {
    async send(message) {
      format(invocation, destination, message);
      const attempt = { at: world.now(), destination, message, sender: invocation };
      const lasting = lastingFault(world.scenario, destination, rulesIn(message));
      const inPlaceOfSummary = (world.destination(destination)?.lastSummaryAt ?? 0) > world.hostNow();
      world.history.attempts.push(attempt);
      if (lasting === 'hangs' || invocation.suffers('dead connection')) {
        invocation.trace(() => `waits in vain to send to ${destination} ${describe(message)}`);
        return invocation.clock.sleep(TIMEOUT_MS).then(() => UNANSWERED);
      }
      return invocation.call('write', (): SendResult => {
        const refused = refusal(invocation, lasting);
        invocation.trace(() => `${refused ? 'fails to send' : 'SENDS'} to ${destination} ${describe(message)}`);
        if (refused) return refused;
        const replyLost = lasting === 'loses its replies' || invocation.suffers('destination loses its reply');
        world.history.arrivals.push({ ...attempt, replyLost, inPlaceOfSummary });
        world.count(`sent: ${message.kind === 'alert' ? message.reason : message.kind}`);
        return replyLost ? UNANSWERED : { sent: true };
      });
    },
  };
}
