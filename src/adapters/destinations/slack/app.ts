import * as z from 'zod/mini';
import type { ConfigOf } from '../../../config/schema-destinations';
import { parseJson } from '../../../lib/json';
import { SECOND } from '../../../lib/time';
import type { AlertMessage } from '../../../model/message';
import { createCredential, tokenFormat } from '../credential';
import { cardOf } from '../format';
import { type Card, clip, MAX_LINE } from '../format/card';
import { followUpLines } from '../format/progress';
import { post } from '../http';
import { type Check, type DestinationContext, type Integration, type Receipt, SendError } from '../integration';
import { slackLines, type SlackPayload, slackPayload } from './blocks';
import { buttonsFor } from './buttons';
import { hasCode, slackError, withTextFallback } from './errors';

const text = z.optional(z.string());
const answerSchema = z.object({ ok: z.boolean(), error: text, channel: text, ts: text, team: text });

type Answer = z.output<typeof answerSchema> & { scopes?: string };

/** The first message was deleted or can no longer be edited. */
const GONE = /^(message_not_found|cant_update_message|edit_window_closed|channel_not_found|is_archived|is_inactive)$/;

/** The channel allows no threads, or this one is locked. */
const NO_THREAD = /^(restricted_action_(non_threadable_channel|thread_locked)|cannot_reply_to_message)$/;

const MAX_LINKED_PARTS = 3;

/** Slack sends this on to the reader's own workspace. */
function urlOfMessage(ref: string): string {
  const [channel = '', ts = ''] = ref.split('/');
  return `https://slack.com/archives/${encodeURIComponent(channel)}/p${ts.replace(/\D/g, '')}`;
}

/** What is new, for the thread; and for the channel, where it must name its alert. */
interface FollowUp {
  /** Absent if it mentions @channel or @here, which in a thread notify nobody. */
  inThread?: object;
  inChannel: object;
}

function followUpOf(message: AlertMessage, card: Card, context: DestinationContext): FollowUp | undefined {
  const { reason, mention, alert, news = [] } = message;
  const lines = followUpLines(message, context);
  if (lines.length === 0) return undefined;
  // The alert needs somebody, and its message may have scrolled far away.
  const reply_broadcast =
    reason === 'escalation' || (alert.status === 'open' && news.some(({ action }) => action === 'reopened'));
  const link = message.ref ? { label: 'Open it', url: urlOfMessage(message.ref) } : undefined;
  const callsChannel = mention.some((who) => who.startsWith('@'));
  const items = lines.map((text) => ({ text }));
  return {
    inThread: callsChannel ? undefined : { ...slackLines(items, mention), reply_broadcast },
    inChannel: slackLines(
      lines.map((text, index) => ({
        text: clip(`${text} (${clip(card.lead, 200)})`, MAX_LINE),
        link: index === 0 ? link : undefined,
      })),
      mention,
    ),
  };
}

/** A Slack app: one message an alert, kept up to date, with follow-ups in its thread. `ref` is `channel/ts`. */
export function slackApp(name: string, config: ConfigOf<'slack-app'>, context: DestinationContext): Integration {
  const { secrets, clock } = context;
  const botToken = createCredential(config.botToken, tokenFormat('a bot token'), secrets);

  const call = (method: string, fields: object, signal: AbortSignal): Promise<Answer> =>
    botToken.use(async (token) => {
      const url = `${config.apiUrl.replace(/\/+$/, '')}/${method}`;
      const headers = { authorization: `Bearer ${token}` };
      const reply = await post({ service: 'Slack', url, headers, body: JSON.stringify(fields), signal, clock });
      const answer = answerSchema.safeParse(parseJson(await reply.text())).data;
      if (answer?.ok) return { ...answer, scopes: reply.headers.get('x-oauth-scopes') ?? undefined };
      if (!answer && reply.status < 400) {
        throw new SendError("Slack's reply could not be read. If this lasts, check apiUrl.", {
          permanent: false,
          unanswered: true,
        });
      }
      throw slackError(
        answer?.error,
        reply.status,
        token,
        `Store the app's Bot User OAuth Token in ${botToken.place}.`,
      );
    });

  async function postAnew(payload: SlackPayload, signal: AbortSignal): Promise<Receipt> {
    const { channel, ts } = await call('chat.postMessage', { ...payload, channel: config.channel }, signal);
    return channel && ts ? { ref: `${channel}/${ts}` } : {};
  }

  async function update(
    ref: string,
    payload: SlackPayload,
    followUp: FollowUp | undefined,
    signal: AbortSignal,
  ): Promise<Receipt> {
    const [channel, ts] = ref.split('/');
    try {
      // Unlike a post, an edit links whatever looks like a URL unless told not to.
      await call('chat.update', { channel, ts, text: payload.text, blocks: payload.blocks, parse: 'none' }, signal);
    } catch (error) {
      if (hasCode(error, GONE)) return postAnew(payload, signal);
      throw error;
    }
    // Last, because the edit is harmless to repeat on a retry and this is not.
    const inChannel = (): Promise<Answer> => call('chat.postMessage', { ...followUp?.inChannel, channel }, signal);
    if (followUp?.inThread) {
      await call('chat.postMessage', { ...followUp.inThread, channel, thread_ts: ts }, signal).catch(
        (error: unknown) => (hasCode(error, NO_THREAD) ? inChannel() : Promise.reject(error)),
      );
    } else if (followUp) await inChannel();
    return { ref };
  }

  /** Points from the threads of a correlation's parts to its message. That is sent, so nothing here may fail it. */
  async function linkParts({ parts = [] }: AlertMessage, card: Card, ref: string): Promise<void> {
    const link = { label: 'Open it', url: urlOfMessage(ref) };
    const reply = slackLines([{ text: `Now part of a larger alert: ${card.label} · ${card.title}.`, link }]);
    const signal = AbortSignal.timeout(SECOND);
    const earlier = parts.flatMap((part) => (part.sent && part.ref ? [part.ref.split('/')] : []));
    await Promise.allSettled(
      earlier
        .slice(0, MAX_LINKED_PARTS)
        .map(([channel, thread_ts]) => call('chat.postMessage', { ...reply, channel, thread_ts }, signal)),
    );
  }

  return {
    prepare(message) {
      const card = cardOf(message, { ...context, urlOfMessage });
      if (message.kind !== 'alert') {
        const payload = slackPayload(card, message.kind === 'digest' ? [] : message.mention);
        return (signal) => withTextFallback(payload, (form) => postAnew(form, signal));
      }
      const canStop = Boolean(config.allowedUsers && context.devin.responseKey);
      const buttons = config.signingSecret
        ? buttonsFor(message.alert, name, { canStop, edition: message.ref && message.id })
        : [];
      const payload = slackPayload(card, message.mention, buttons);
      const { ref } = message;
      if (ref) {
        const followUp = followUpOf(message, card, context);
        return (signal) => withTextFallback(payload, (form) => update(ref, form, followUp, signal));
      }
      return async (signal) => {
        const receipt = await withTextFallback(payload, (form) => postAnew(form, signal));
        if (receipt?.ref) await linkParts(message, card, receipt.ref);
        return receipt;
      };
    },

    async check(signal) {
      const { team = 'Slack', scopes } = await call('auth.test', {}, signal);
      const checks: Check[] = [{ ok: true, text: `The bot token is accepted by ${clip(team, 100)}.` }];
      if (scopes !== undefined && !scopes.split(/,\s*/).includes('chat:write')) {
        checks.push({ ok: false, text: 'The app may not post. Give it the chat:write scope and install it again.' });
      }
      if (config.signingSecret) {
        checks.push(await createCredential(config.signingSecret, tokenFormat('a signing secret'), secrets).check());
      }
      return checks;
    },
  };
}
