import { anEvent } from '../../support/events';
import { aMessage } from '../../support/messages';
import { rigs } from './rig';

test('text goes only where Teams reads no Markdown, and the one link is ours', async () => {
  const { send, received } = await rigs.teams();
  const summary = '[click](/x) **bold** {{DATE(2020-01-01T00:00:00Z)}}';
  await send(aMessage({ summary, events: [anEvent({ session_id: 'devin-abc' })] }));
  const { body, actions } = received[0];
  const runs = body.flatMap((element: any) => element.inlines);
  expect(new Set([...body, ...runs].map(({ type }) => type))).toEqual(new Set(['RichTextBlock', 'TextRun']));
  expect(runs).toContainEqual({ type: 'TextRun', text: summary.replace('{{', '{{ ') });
  expect(actions).toEqual([
    { type: 'Action.OpenUrl', title: 'Open Devin session', url: 'https://app.devin.ai/sessions/abc' },
  ]);
});

const FAILED = 'Webhook message delivery failed with error:';

test.each([
  ['1', { sent: true }],
  [
    `${FAILED} Microsoft Teams endpoint returned HTTP error 413 with ContextId 1`,
    { sent: false, permanent: true, error: expect.stringMatching(/HTTP 413.*Workflows/) },
  ],
  ['Microsoft Teams endpoint returned HTTP error 429', { sent: false, permanent: false }],
  [`${FAILED} something new`, { sent: false, permanent: true }],
])('the outcome of a 200 from an old connector is in its body: %s', async (body, outcome) => {
  const { send, server } = await rigs.teams();
  server.failNext({ status: 200, body });
  expect(await send(aMessage())).toMatchObject(outcome);
});
