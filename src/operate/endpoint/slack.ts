import * as z from 'zod/mini';
import { command } from '../../adapters/destinations/format/card';
import { post } from '../../adapters/destinations/http';
import { escapeSlack } from '../../adapters/destinations/slack/blocks';
import {
  type Button,
  BUTTONS,
  destinationOf,
  readValue,
  SILENCE_HOURS,
} from '../../adapters/destinations/slack/buttons';
import type { Config } from '../../config/schema';
import type { SecretRef } from '../../config/schema-values';
import { isSafeUrl } from '../../config/url';
import { messageOf } from '../../lib/errors';
import { parseJson } from '../../lib/json';
import { waitAtMost } from '../../lib/patience';
import { HOUR } from '../../lib/time';
import type { Verdict } from '../../model/alert';
import { acknowledge, changedIds, findAlert, NotFoundError, resolve } from '../on-call';
import { silenceAlert } from '../silences';
import { NO_RESPONSE_KEY } from '../stop-session';
import {
  type EndpointDeps,
  type EndpointRequest,
  type EndpointResponse,
  plainText,
  SIDE_CALL_MS,
  signers,
  wakeBriefly,
} from './request';
import { MAX_AGE_MS, readSignature } from './slack-signature';

const text = z.optional(z.string());
const payloadSchema = z.object({
  type: z.literal('block_actions'),
  user: z.object({ id: z.string(), username: text }),
  actions: z.tuple([
    z.object({
      action_id: z.enum(BUTTONS),
      block_id: text,
      value: text,
      selected_option: z.nullish(z.object({ value: z.string() })),
    }),
  ]),
  response_url: text,
});

interface Press {
  button: Button;
  alertId: string;
  verdict?: Verdict;
  /** The one whose message carried the button. */
  destination?: string;
  userId: string;
  by: string;
  responseUrl?: string;
}

interface App {
  name: string;
  signingSecret: SecretRef;
  allowedUsers?: string[];
}

/** What a press did: the alerts that changed, and what to tell the one who pressed, if the message will not show it. */
interface Effect {
  changed?: string[];
  reply?: string;
}

const DONE = plainText(200);
const UNSIGNED = plainText(401, 'The signature is missing, wrong or too old.');

/** The destinations whose messages have buttons. */
export function appsOf({ destinations }: Config): App[] {
  return Object.entries(destinations).flatMap(([name, config]) =>
    config.type === 'slack-app' && config.signingSecret
      ? [{ name, signingSecret: config.signingSecret, allowedUsers: config.allowedUsers }]
      : [],
  );
}

/** Answers a press of one of an alert's buttons. A forged, stale or replayed request changes nothing. */
export async function answerSlack(request: EndpointRequest, deps: EndpointDeps): Promise<EndpointResponse> {
  const signed = readSignature(request, deps.clock);
  const senders = signed ? await signers(appsOf(deps.config), signed.isSignedWith, deps) : [];
  if (!signed || senders.length === 0) return UNSIGNED;

  const press = readPress(request.rawBody);
  // Slack tries a new request URL with a payload of its own, and expects a 200.
  if (!press) return DONE;
  const fields = { action: press.button, alertId: press.alertId, slackUser: press.userId };
  if (!mayPress(press, senders)) {
    deps.log.warn('A button was pressed by someone who is not in allowedUsers', fields);
    await tell(press, `Nothing changed: your Slack id, ${press.userId}, is not in allowedUsers.`, deps);
    return plainText(403, 'This user is not in allowedUsers.');
  }
  if (!(await deps.store.nonces.claim(signed.signature, signed.sentAt + 2 * MAX_AGE_MS)))
    return plainText(409, 'This request was already handled.');

  const { changed, reply } = await ACTIONS[press.button](press, deps).catch((error: unknown): Effect => {
    if (!(error instanceof NotFoundError)) throw error;
    return { reply: 'Nothing changed: this alert is not stored here. It may be a test, or have expired.' };
  });
  deps.log.info('A button was pressed', fields);
  await Promise.all([changed && wakeBriefly(changed, deps), reply && tell(press, reply, deps)]);
  return DONE;
}

function readPress(body: string): Press | undefined {
  const payload = payloadSchema.safeParse(parseJson(new URLSearchParams(body).get('payload') ?? '')).data;
  if (!payload) return undefined;
  const { user, actions, response_url: responseUrl } = payload;
  const [{ action_id: button, block_id, value = '', selected_option }] = actions;
  // A username can change hands, so the id is recorded too.
  const by = user.username ? `${user.username} (Slack ${user.id})` : `Slack ${user.id}`;
  return {
    button,
    ...readValue(selected_option?.value ?? value),
    destination: destinationOf(block_id),
    userId: user.id,
    by,
    responseUrl,
  };
}

/** With no list anyone may press, except to stop a session. */
function mayPress({ button, destination, userId }: Press, senders: App[]): boolean {
  // Destinations may share an app. If the buttons' own has since been renamed, every list applies.
  const own = senders.filter(({ name }) => name === destination);
  return (own.length > 0 ? own : senders).every(
    ({ allowedUsers }) => allowedUsers?.includes(userId) ?? button !== 'stop-session',
  );
}

const ACTIONS: Record<Button, (press: Press, deps: EndpointDeps) => Promise<Effect>> = {
  acknowledge: async ({ alertId, by }, deps) => ({ changed: changedIds(await acknowledge(deps, alertId, by)) }),

  resolve: async ({ alertId, by, verdict }, deps) => ({
    changed: changedIds(await resolve(deps, alertId, by, undefined, verdict)),
  }),

  async silence({ alertId, by }, deps) {
    const request = { forMs: SILENCE_HOURS * HOUR, author: by, reason: 'Silenced from Slack' };
    const { id } = await silenceAlert(deps, alertId, request);
    const undo = command(`silence remove ${id}`, deps);
    return { changed: [alertId], reply: `Silenced for ${SILENCE_HOURS} hours. To undo it: \`${undo}\`` };
  },

  // Devin may take longer than Slack waits, so its answer comes by way of the alert's history.
  async 'stop-session'({ alertId, by }, { store, startStopping, log }) {
    if (!startStopping) return { reply: `Nothing changed. ${NO_RESPONSE_KEY}` };
    await findAlert(store, alertId);
    const starting = startStopping({ alertId, by }).then(
      () => 'Asking Devin. Its answer will come in the thread: until then, assume that the session is running.',
      (error: unknown) => {
        log.error(`Cannot pass on a request to stop a session: ${messageOf(error)}`, { alertId });
        return undefined;
      },
    );
    const doubt = 'The request may not have got through. If no answer comes in the thread, press again, or use Devin.';
    return { reply: (await waitAtMost(SIDE_CALL_MS, starting)) ?? doubt };
  },
};

/** Slack shows nobody the body of our response. This reaches the one who pressed, and is not worth failing for. */
async function tell({ responseUrl: url }: Press, reply: string, { clock }: EndpointDeps): Promise<void> {
  if (!url || !isSafeUrl(url)) return;
  const body = JSON.stringify({ response_type: 'ephemeral', replace_original: false, text: escapeSlack(reply) });
  await post({ service: 'Slack', url, body, signal: AbortSignal.timeout(SIDE_CALL_MS), clock }).catch(() => undefined);
}
