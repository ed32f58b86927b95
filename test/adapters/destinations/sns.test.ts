import type { Email } from '../../../src/adapters/destinations';
import { anEvent } from '../../support/events';
import { aMessage, anAlert, aSummary } from '../../support/messages';
import { snsError, TOPIC_ARN } from '../../support/services/sns';
import { rigs } from './rig';

test("email subscribers get text and the others the alert's JSON, in the topic's own region", async () => {
  const topicArn = 'arn:aws:sns:eu-west-2:123456789012:soc';
  const { send, received } = await rigs.sns({ topicArn });
  await send(aMessage());
  expect(received).toEqual([
    {
      topicArn,
      region: 'eu-west-2',
      subject: '[Devin HIGH] ada@example.com removed user_789 from org-1',
      email: expect.stringContaining('What to do\n1. Ask whether it was planned.'),
      json: anAlert(),
      attributes: { kind: 'alert', level: 'high', rule: 'member_removed', status: 'open', message_id: 'message-1' },
    },
  ]);
});

test('a topic for machines gets a plain message, so that its attributes reach them', async () => {
  const { send, server, received } = await rigs.sns({ audience: 'machines' });
  await send(aMessage());
  expect(server.requests[0]!.body).not.toContain('MessageStructure');
  expect(received[0]!.json).toEqual(anAlert());
});

test("a summary's JSON cannot be taken for an alert", async () => {
  const { send, received } = await rigs.sns();
  await send(aSummary());
  expect(received).toMatchObject([
    { attributes: { kind: 'summary', level: 'medium' }, json: { kind: 'summary', totals: [{ alerts: 480 }] } },
  ]);
});

test('JSON too large for SNS loses sample events, keeps its count, and says so', async () => {
  const { send, received } = await rigs.sns();
  const events = Array.from({ length: 20 }, () => anEvent({ text: '"'.repeat(3900) }));
  await send(aMessage({ count: 200, events }));
  expect(received[0]!.json).toMatchObject({ count: 200, shortened: true, events: events.slice(0, 12) });
});

test.each([
  [snsError(403, 'AuthorizationError'), true, 'Allow sns:Publish'],
  [snsError(404, 'NotFound'), true, 'Create it'],
  [snsError(400, 'KMSAccessDenied'), true, 'kmsKeyArn'],
  [snsError(403, 'InvalidClientTokenId'), true, 'AWS credentials'],
  [snsError(400, 'KMSThrottling'), false, 'If this lasts'],
  [snsError(400, 'Throttling'), false, 'If this lasts'],
])('an error from SNS has its verdict and its fix (%#)', async (fault, permanent, fix) => {
  const { send, server } = await rigs.sns();
  server.failNext(fault);
  expect(await send(aMessage())).toEqual({ sent: false, permanent, error: expect.stringContaining(fix) });
});

test('with no topic an email is printed, and with nowhere to print it fails', async () => {
  const printed: Email[] = [];
  const local = await rigs.email({}, { emailTopicArn: () => undefined, printEmail: (email) => printed.push(email) });
  expect(await local.send(aMessage())).toEqual({ sent: true });
  expect(printed).toEqual([
    {
      to: ['oncall@example.com'],
      subject: expect.stringMatching(/^\[Devin HIGH\]/),
      body: expect.stringContaining('Who: ada'),
    },
  ]);
  expect(local.server.requests).toEqual([]);

  const nowhere = await rigs.email({}, { emailTopicArn: () => undefined });
  expect(await nowhere.send(aMessage())).toMatchObject({ sent: false, permanent: true });
  expect(await nowhere.check()).toMatchObject([{ ok: false }]);
});

test('the check names each address that would get nothing, past the first page of subscriptions', async () => {
  const { check, server } = await rigs.email({ to: ['Yes@example.com', 'pending@example.com', 'left@example.com'] });
  server.subscriptions[TOPIC_ARN] = [
    ...Array(100).fill({ endpoint: 'other@example.com', state: 'pending' }),
    { endpoint: 'yes@example.com', state: 'confirmed' },
    { endpoint: 'pending@example.com', state: 'pending' },
    { endpoint: 'left@example.com', state: 'deleted' },
  ];
  expect(await check()).toEqual([
    { ok: true, text: expect.stringContaining('Yes@example.com') },
    { ok: false, text: expect.stringMatching(/^pending@example.com gets nothing until it follows the link/) },
    {
      ok: false,
      text: expect.stringMatching(/^left@example.com is not subscribed.* aws sns subscribe --region us-east-1/),
    },
  ]);
});

test('the check of a topic counts its subscribers without showing their addresses, and finds a missing topic', async () => {
  const { check, server } = await rigs.sns();
  server.subscriptions[TOPIC_ARN] = [{ endpoint: 'https://example.com/token', state: 'pending' }];
  expect(await check()).toEqual([
    { ok: false, text: expect.stringMatching(/^[^/]* 0 confirmed subscriptions and 1 pending[^/]*$/) },
  ]);
  server.failNext(snsError(404, 'NotFound'));
  expect(await check()).toEqual([{ ok: false, text: expect.stringContaining('Create it') }]);
});

test("the check names an address that has left the config and is still subscribed, and no program's", async () => {
  const { check, server } = await rigs.email();
  const endpoints = ['ONCALL@example.com', 'left@example.com', 'https://example.com/token'];
  server.subscriptions[TOPIC_ARN] = endpoints.map((endpoint) => ({ endpoint, state: 'confirmed' }));
  expect((await check()).filter(({ ok }) => !ok)).toEqual([
    { ok: false, text: expect.stringMatching(`^left@example.com is not in the config.*unsubscribe .*${TOPIC_ARN}:1$`) },
  ]);
});
