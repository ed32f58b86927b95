import manifest from '../../../docs/slack-app-manifest.json';
import { destinationOf } from '../../../src/adapters/destinations/slack/buttons';
import { anEvent } from '../../support/events';
import { aMessage, aSummary } from '../../support/messages';
import type { SlackMessage } from '../../support/services/slack';
import { rigs } from './rig';

const WITH_BUTTONS = { signingSecret: { env: 'SIGNING' } };

const textObjects = (value: any): any[] =>
  typeof value !== 'object' ? [] : typeof value.text === 'string' ? [value] : Object.values(value).flatMap(textObjects);
const shown = ({ blocks }: SlackMessage) =>
  textObjects(blocks)
    .map(({ text }) => text)
    .join('\n');
const buttons = ({ blocks }: SlackMessage) =>
  blocks.flatMap((block) => (block.type === 'actions' ? block.elements : [])).map((button) => button.action_id);

describe.each(['slack', 'slack-app'] as const)('%s', (type) => {
  test('escapes event text exactly once, while our own links and mentions work', async () => {
    const { send, received } = await rigs[type]();
    const name = 'R&D <prod> <!channel>';
    const events = [anEvent({ actor: name, org_id: name, [name]: name, session_id: 'devin-abc' })];
    const details = { nextSteps: [`Ask ${name}`] };
    await send(aMessage({ title: name, summary: name, events }, { details, mention: ['@here', 'U0ADA', 'S0TEAM'] }));

    const message = received[0]!;
    const mentions = ['<!here>', '<@U0ADA>', '<!subteam^S0TEAM>'];
    expect(message.text.match(/<.*?>/g)).toEqual(mentions);
    expect(shown(message).match(/<.*?>/g)).toEqual([
      ...mentions,
      '<https://app.devin.ai/sessions/abc|Open Devin session>',
    ]);
    for (const text of [message.text, shown(message)]) {
      expect(new Set(text.match(/R&.*?channel\S*?;/g))).toEqual(new Set(['R&amp;D &lt;prod&gt; &lt;!channel&gt;']));
    }
    expect(textObjects(message.blocks).filter(({ type, verbatim }) => type === 'mrkdwn' && !verbatim)).toEqual([]);
    expect(message).toMatchObject({ unfurl_links: false, unfurl_media: false });
  });

  test('sets as code what Slack would read as Markdown, and leaves ids and times alone', async () => {
    const { send, received } = await rigs[type]();
    await send(aMessage({ summary: '*all clear* _a_ ~b~ ```c :tada: :100: user_789 at 12:00:01' }));
    expect(shown(received[0]!)).toContain("`*all` `clear*` `_a_` `~b~` `'''c` `:tada:` `:100:` user_789 at 12:00:01");
  });

  test('says how much of an oversized alert it left out', async () => {
    const { send, received } = await rigs[type]();
    const value = '&'.repeat(2900);
    const events = Array.from({ length: 20 }, () => anEvent({ name: value }));
    expect(await send(aMessage({ count: 200, summary: value, events }))).not.toHaveProperty('fallback');
    expect(shown(received[0]!)).toContain(`${'&amp;'.repeat(459)}… [shortened by 2,441 characters]`);
    expect(shown(received[0]!)).toContain('First 3 of 200 events');
  });

  test('an archived channel is a lasting failure that names its fix', async () => {
    const { send, server } = await rigs[type]();
    server.settings.archived = true;
    expect(await send(aMessage())).toEqual({
      sent: false,
      permanent: true,
      error: expect.stringMatching(/is_archived\)\. Unarchive/),
    });
  });

  test('reads a refusal that comes with a 200, and knows which pass by themselves', async () => {
    const { send, server } = await rigs[type]();
    const verdicts = {
      update_failed: false,
      external_channel_migrating: false,
      team_added_to_org: false,
      org_login_required: false,
      message_limit_exceeded: false,
      not_authed: true,
      restricted_action_read_only_channel: true,
    };
    for (const [error, permanent] of Object.entries(verdicts)) {
      server.failNext({ status: 200, body: { ok: false, error } });
      expect(await send(aMessage())).toEqual({ sent: false, permanent, error: expect.stringContaining(error) });
    }
  });

  test('sends the alert as text should Slack refuse the layout', async () => {
    const { send, server, received } = await rigs[type]();
    server.failNext(
      type === 'slack'
        ? { status: 400, body: 'invalid_blocks' }
        : { status: 200, body: { ok: false, error: 'invalid_blocks' } },
    );
    expect(await send(aMessage())).toMatchObject({ sent: true, fallback: 'Slack refused the layout' });
    expect(received).toMatchObject([{ text: expect.stringContaining('removed user_789'), blocks: [] }]);
  });

  test('has no buttons without a signing secret', async () => {
    const { send, received } = await rigs[type]();
    await send(aMessage());
    expect(buttons(received[0]!)).toEqual([]);
  });
});

describe('an alert that a Slack app has posted', () => {
  async function posted() {
    const app = await rigs['slack-app'](WITH_BUTTONS);
    const { ref } = (await app.send(aMessage())) as { ref: string };
    return { ...app, original: app.received[0]!, heard: { ref, previousCount: 1 } };
  }

  test('is updated in place, with the exact count in its thread', async () => {
    const { send, received, original, heard } = await posted();
    expect(await send(aMessage({ count: 300 }, { reason: 'update', ...heard }))).toEqual({
      sent: true,
      ref: heard.ref,
    });
    expect(shown(original)).toContain('300 events');
    expect(received.slice(1)).toMatchObject([
      { thread_ts: original.ts, reply_broadcast: false, text: expect.stringContaining('300 events (299 new)') },
    ]);
  });

  test('is escalated in its thread, where the channel sees it too', async () => {
    const { send, received, original, heard } = await posted();
    await send(aMessage({}, { reason: 'escalation', mention: ['S0LEADS'], ...heard }));
    const text = expect.stringMatching(/^<!subteam\^S0LEADS> Escalated.*Member removed/);
    expect(received.slice(1)).toMatchObject([{ thread_ts: original.ts, reply_broadcast: true, text }]);
  });

  test.each(['@channel', '@here'])(
    'is escalated to %s in the channel, since a thread would notify nobody',
    async (who) => {
      const { send, received, heard } = await posted();
      await send(aMessage({}, { reason: 'escalation', mention: [who], ...heard }));
      expect(received.slice(1).map(({ text, thread_ts }) => [text, thread_ts])).toEqual([
        [expect.stringMatching(`^<!${who.slice(1)}> Escalated.*removed user_789.*p17000000001\\|Open it`), undefined],
      ]);
    },
  );

  test('has a new block id at each edit, so that its menu forgets an earlier choice', async () => {
    const { send, original, heard } = await posted();
    const blockId = () => original.blocks.find(({ type }) => type === 'actions').block_id;
    const ids = [blockId()];
    for (const id of ['second', 'third']) {
      await send(aMessage({}, { reason: 'status', ...heard, id }));
      ids.push(blockId());
    }
    expect(new Set(ids).size).toBe(3);
    expect(ids.map(destinationOf)).toEqual(['test', 'test', 'test']);
  });

  test.each(['restricted_action_non_threadable_channel', 'restricted_action_thread_locked', 'cannot_reply_to_message'])(
    'is followed up in the channel, by name, when a reply is refused with %s',
    async (code) => {
      const { send, server, received, heard } = await posted();
      server.settings.threadRefusal = code;
      expect(await send(aMessage({ count: 2 }, { reason: 'update', ...heard }))).toEqual({
        sent: true,
        ref: heard.ref,
      });
      await send(aMessage({}, { reason: 'escalation', mention: ['S0LEADS'], ...heard }));
      expect(received.slice(1).map(({ text, thread_ts }) => [text, thread_ts])).toEqual([
        [expect.stringMatching(/2 events.*removed user_789/), undefined],
        [expect.stringMatching(/^<!subteam\^S0LEADS> Escalated/), undefined],
      ]);
    },
  );

  test('loses each button as its status moves on, and disturbs nobody', async () => {
    const { send, received, original, heard } = await posted();
    expect(buttons(original)).toEqual(['acknowledge', 'resolve', 'silence']);
    await send(aMessage({ status: 'acknowledged' }, { reason: 'status', ...heard }));
    expect(buttons(original)).toEqual(['resolve', 'silence']);
    await send(aMessage({ status: 'resolved' }, { reason: 'status', ...heard }));
    expect(buttons(original)).toEqual([]);
    expect(received).toHaveLength(1);
  });

  test('says in its thread who asked to stop the session, and claims no more than Devin did', async () => {
    const { send, received, original, heard } = await posted();
    const note = 'Not stopped: Devin refused the key <!channel>';
    const news = [{ at: '2026-03-02T12:04:00.000Z', action: 'stop-session' as const, by: 'grace', note }];
    await send(aMessage({}, { reason: 'status', news, details: { history: news }, ...heard }));
    const text = 'Stop requested by grace at 12:04:00 UTC: Not stopped: Devin refused the key &lt;!channel&gt;';
    expect(received.slice(1)).toMatchObject([{ thread_ts: original.ts, reply_broadcast: false, text }]);
    expect(shown(original)).toContain(text);
  });

  test('is reopened where the channel sees it, in one reply with all that is new', async () => {
    const { send, received, original, heard } = await posted();
    const at = '2026-03-02T12:04:00.000Z';
    const news = [
      { at, action: 'resolved' as const, by: 'grace', verdict: 'false-positive' as const },
      { at, action: 'reopened' as const, by: 'a new match' },
    ];
    await send(aMessage({}, { reason: 'status', news, details: { history: news }, ...heard }));
    const text = 'Resolved as a false positive by grace at 12:04:00 UTC\nReopened by a new match at 12:04:00 UTC';
    expect(received.slice(1)).toMatchObject([{ reply_broadcast: true, text }]);
    expect(original.text).toMatch(/^\[HIGH, reopened\]/);
  });

  test.each(['', 'restricted_action_thread_locked'])(
    'and a correlation that takes it in link to each other (%s)',
    async (refusal) => {
      const { send, server, received, original, heard } = await posted();
      server.settings.threadRefusal = refusal;
      const parts = [
        { id: 'a', title: 'Member removed', level: 'high' as const, summary: 'x', sent: true, ref: heard.ref },
      ];
      expect(await send(aMessage({ id: 'whole', title: 'Takeover' }, { parts }))).toMatchObject({ sent: true });
      expect(shown(received[1]!)).toContain('<https://slack.com/archives/C0SECURITY/p17000000001|Sent earlier>');
      const back = { thread_ts: original.ts, text: expect.stringMatching(/Takeover.*p17000000002\|/) };
      expect(received.slice(2)).toMatchObject(refusal ? [] : [back]);
    },
  );

  test('is posted anew once someone has deleted it', async () => {
    const { send, received, heard } = await posted();
    received.pop();
    const outcome = await send(aMessage({ count: 2 }, { reason: 'update', ...heard }));
    expect(received).toHaveLength(1);
    expect(outcome).toEqual({ sent: true, ref: `C0SECURITY/${received[0]!.ts}` });
  });

  test.each([{ ok: false, error: 'internal_error' }, '<html>'])(
    'is not posted twice because an edit was answered with %j',
    async (body) => {
      const { send, server, received, heard } = await posted();
      server.failNext({ status: 200, body });
      expect(await send(aMessage({ count: 2 }, { reason: 'update', ...heard }))).toMatchObject({
        sent: false,
        permanent: false,
        unanswered: true,
      });
      expect(received).toHaveLength(1);
    },
  );
});

test('a summary has mentions and no buttons', async () => {
  const { send, received } = await rigs['slack-app'](WITH_BUTTONS);
  await send(aSummary({ mention: ['@channel'] }));
  expect(shown(received[0]!)).toContain('<!channel>');
  expect(buttons(received[0]!)).toEqual([]);
});

test('a channel that the app cannot see is a lasting failure that names its fix', async () => {
  const { send } = await rigs['slack-app']({ channel: '#typo' });
  expect(await send(aMessage())).toMatchObject({ permanent: true, error: expect.stringContaining('invite the app') });
});

test("the check passes with the manifest's scopes, and finds a missing scope and a revoked token", async () => {
  const { check, server } = await rigs['slack-app']();
  server.settings.scopes = manifest.oauth_config.scopes.bot.join(',');
  expect(await check()).toEqual([{ ok: true, text: 'The bot token is accepted by Example.' }]);
  server.settings.scopes = 'channels:read';
  expect(await check()).toContainEqual({ ok: false, text: expect.stringContaining('chat:write') });
  server.settings.token = 'another';
  expect(await check()).toEqual([{ ok: false, text: expect.stringMatching(/invalid_auth.*TEST_SECRET/) }]);
});
