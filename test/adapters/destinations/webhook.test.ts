import { createServer } from 'node:https';
import { join } from 'node:path';
import { Webhook } from 'standardwebhooks';
import { loadConfig, parseConfig } from '../../../src/config/load';
import { secretsOf } from '../../../src/config/secret-refs';
import { aFolder, forThisTest } from '../../support/cli';
import { anEvent } from '../../support/events';
import { listen } from '../../support/listen';
import { aMessage, anAlert, aSummary, aTotal } from '../../support/messages';
import { SERVER_PEM } from '../../support/proxy';
import { MARKER, rigs } from './rig';

test("the body is exactly the alert's JSON, under the message's id", async () => {
  const { send, server } = await rigs.webhook();
  expect(await send(aMessage({ summary: 'Zoë <b> 😀' }))).toEqual({
    sent: true,
  });
  expect(server.requests).toMatchObject([
    { body: JSON.stringify(anAlert({ summary: 'Zoë <b> 😀' })), headers: { 'webhook-id': 'message-1' } },
  ]);
});

test.each([
  ['whsec_c2VjcmV0IGtleQ==', undefined],
  ['c2VjcmV0IGtleQ==', undefined],
  ['not base64: a passphrase', 'raw' as const],
])('the Standard Webhooks library verifies what is signed with %s', async (secret, format) => {
  const { send, server } = await rigs.webhook();
  process.env.TEST_SECRET = secret;
  await send(aMessage());
  const { body, headers } = server.requests[0]!;
  expect(new Webhook(secret, { format }).verify(body, headers as any)).toEqual(anAlert());
});

test('with no secret there is no signature, and the URL may stand in the config', async () => {
  const { server } = await rigs.webhook();
  server.settings.secret = undefined;
  const { send } = await rigs.webhook({ url: server.url, signingSecret: undefined });
  expect(await send(aMessage())).toEqual({ sent: true });
  expect(Object.keys(server.requests[0]!.headers).filter((name) => name.startsWith('webhook-'))).toEqual([
    'webhook-id',
    'webhook-timestamp',
  ]);
});

test('a certificate from a private authority is an error that says how to trust it', async () => {
  const { url } = forThisTest(await listen(createServer({ cert: SERVER_PEM, key: SERVER_PEM })));
  const { send } = await rigs.webhook({ url: url.replace('http:', 'https:') });
  expect(await send(aMessage())).toMatchObject({ error: expect.stringMatching(/NODE_EXTRA_CA_CERTS.*aws.caFile/) });
});

describe('headers', () => {
  const headers = { Authorization: { env: 'TEST_AUTH' }, 'X-Team': 'security', 'X-Version': 2, 'User-Agent': 'acme' };

  test('are sent, in place of ours where they have the same name', async () => {
    const { send, server } = await rigs.webhook({ headers });
    process.env.TEST_AUTH = 'Bearer abc\r\n';
    await send(aMessage());
    expect(server.requests[0]!.headers).toMatchObject({
      authorization: 'Bearer abc',
      'x-team': 'security',
      'x-version': '2',
      'user-agent': 'acme',
    });
  });

  test('are read again after a refusal, in case they were rotated', async () => {
    const { send, server } = await rigs.webhook({ headers });
    process.env.TEST_AUTH = 'Bearer old';
    await send(aMessage());
    process.env.TEST_AUTH = 'Bearer new';
    server.failNext({ status: 401 });
    expect(await send(aMessage())).toEqual({ sent: true });
    expect(server.requests.map(({ headers }) => headers.authorization)).toEqual([
      'Bearer old',
      'Bearer old',
      'Bearer new',
    ]);
  });

  test.each([`a\n${MARKER}`, `{"token": "${MARKER}"}`, `Bearer ${MARKER}界`])(
    'are not sent or shown if one is %j',
    async (value) => {
      const { send, check, server } = await rigs.webhook({ headers });
      process.env.TEST_AUTH = value;
      const results = JSON.stringify([await send(aMessage()), await check()]);
      expect(results.match(/TEST_AUTH is not a header's value/g)).toHaveLength(2);
      expect([results.includes(MARKER), server.requests]).toEqual([false, []]);
    },
  );
});

describe('a body', () => {
  const bodyFor = async (body: unknown, message = aMessage()) => {
    const { send, received } = await rigs.webhook({ body });
    expect(await send(message)).toEqual({ sent: true });
    return received[0];
  };

  test('is filled at any depth, and signed as it is sent', async () => {
    const events = [anEvent({ roles: [{ name: 'Admin' }] }), anEvent({ actor: 'bob' })];
    const body = {
      '{id}': [{ a: '{rule.name} x{count}', tags: '{rule.tags}' }, 7, null, true],
      who: '{events.1.actor}; {events.actor}; {events.0.roles.name}; {group.actor}',
      absent: '{verdict}{events.9.actor}{group.constructor}',
      braces: '{"a": 1} {}',
    };
    expect(await bodyFor(body, aMessage({ events }))).toEqual({
      '{id}': [{ a: 'member_removed x1', tags: 'attack.t1531' }, 7, null, true],
      who: 'bob; ada@example.com, bob; Admin; ada@example.com',
      absent: '',
      braces: '{"a": 1} {}',
    });
  });

  test('is the alert itself only where a string is nothing else', async () => {
    expect(await bodyFor(['{alert}', '> {alert}', '{group}'])).toEqual([
      anAlert(),
      `> ${JSON.stringify(anAlert())}`,
      '{"actor":"ada@example.com"}',
    ]);
  });

  test.each(['{alert}', '{id}', '", "admin": "1', '$& $1', 'a\nb'])('keeps the value %j as it is', async (summary) => {
    expect(await bodyFor({ a: '{summary}' }, aMessage({ summary }))).toEqual({ a: summary });
  });

  test('cuts to one line, and never inside a character', async () => {
    const message = aMessage({ summary: 'a\r\nb😀😀😀' });
    expect(await bodyFor(['{summary:5}', '{summary:9}'], message)).toEqual(['a b…', 'a b😀😀😀']);
  });

  test('has no link or tag from an event in its text for people', async () => {
    const summary = '<a href="https://example.net">x</a> 1 < 2';
    const [headline, text] = await bodyFor(['{headline}', '{text}'], aMessage({ summary }));
    expect(headline).toBe('[HIGH] Member removed: ‹a href="https[:]//example.net">x‹/a> 1 < 2');
    expect(text).not.toMatch(/<a|:\/\/example.net/);
  });
});

test.each([
  [`headers: { authorization: ${MARKER} }`, /headers.authorization: looks like a secret/],
  [`headers: { DD-API-KEY: ${MARKER} }`, /looks like a secret/],
  [`headers: { X-Who: Bearer ${MARKER} }`, /looks like a secret/],
  ['headers: { Host: a }', /cannot be set/],
  ['headers: { content-length: 1 }', /cannot be set/],
  ['headers: { Webhook-Id: { env: A } }', /cannot be set/],
  ['headers: { X Team: a }', /is no header's name/],
  ['headers: { X-Team: a, x-team: b }', /given twice/],
  ['headers: { X-Team: "a\\r\\nHost: b" }', /one line of ASCII/],
  ["headers: { X-Level: '{level}' }", /only in body/],
  [`headers: { X-Team: { vault: ${MARKER} } }`, /must be text or a secret/],
  [
    "body: { a: ['{sumary}'] }",
    /yaml:5:\d+: destinations.hook.body.a\[0\]: an alert has no \{sumary\}. Did you mean "summary"/,
  ],
  ["body: { a: '{alert.rule.name}' }", /Did you mean "rule.name"/],
  ["body: { a: '{rule.level}' }", /has no \{rule.level\}/],
  ["body: { a: '{{summary}}' }", /single braces/],
  ["body: { a: '{{ summary }}' }", /no spaces/],
  ["body: { a: '{summary:0}' }", /1 or more/],
  ['body: { a: {summary} }', /put it in quotes: '\{summary\}'/],
  ['send: once', /one of changes, opened/],
])('a config with %s is refused, and no value is repeated', (line, error) => {
  const yaml = `destinations:\n  hook:\n    type: webhook\n    url: https://example.com\n    ${line}\n`;
  const load = () => loadConfig(join(aFolder({ 'config.yaml': yaml }), 'config.yaml'));
  expect(load).toThrow(error);
  expect(load).not.toThrow(MARKER);
});

test('a ticket queue takes a summary through its own body', async () => {
  const body = { alias: '{id}', message: '{headline}', text: '{summary}', priority: '{priority}' };
  const { send, server } = await rigs.webhook({ send: 'opened', body });
  const summary = aSummary({ totals: [aTotal({ title: 'Port exposed', level: 'high', alerts: 7 })] });
  expect(await send(summary)).toMatchObject({ sent: true });
  expect(JSON.parse(server.requests[0].body)).toEqual({
    alias: summary.id,
    message: expect.stringContaining('7 more Devin alerts: Port exposed'),
    text: '7 more Devin alerts: Port exposed (7)',
    priority: 'P2',
  });
});

describe('a secret in a body', () => {
  const load = (body: unknown) =>
    parseConfig({ destinations: { a: { type: 'webhook', url: 'https://a.example', body } } });

  test("is filled in and signed, and an event's look-alike stays data", async () => {
    const marked = { $secret: { env: 'TEST_TOKEN' } };
    const { send, server } = await rigs.webhook({ body: { auth: [marked], alert: '{alert}' } });
    process.env.TEST_TOKEN = 'a"{id}';
    expect(await send(aMessage({ events: [anEvent({ note: marked })] }))).toEqual({ sent: true });
    expect(JSON.parse(server.requests[0]!.body)).toMatchObject({
      auth: ['a"{id}'],
      alert: { events: [{ note: marked }] },
    });
    const { config, warnings } = load({ auth: [marked] });
    expect([secretsOf(config).at(-1)!.path.join('.'), warnings]).toEqual(['destinations.a.body.auth.0', []]);
  });

  test('that lacks its mark is posted as it stands, with a warning unless it reads as data', async () => {
    const body = { token: { env: 'token' }, a: { env: 'T' }, b: [{ parameter: '/x' }], labels: { env: 'prod' } };
    const { send, server } = await rigs.webhook({ body });
    await send(aMessage());
    expect(JSON.parse(server.requests[0]!.body)).toEqual(body);
    expect(load(body).warnings).toEqual([
      "config: destinations.a.body.token: { env: NAME } is posted as it stands. To post the secret's value, write { $secret: { env: NAME } }.",
      expect.stringContaining('body.a:'),
      expect.stringContaining('body.b[0]: { parameter: NAME }'),
    ]);
  });
});

test("GraphQL's braces are sent once written as the error says", async () => {
  await expect(rigs.webhook({ body: { query: 'issue{ id }' } })).rejects.toThrow('write {id,}');
  const { send, server } = await rigs.webhook({ body: { query: 'issue{id,}' } });
  await send(aMessage());
  expect(server.requests[0]!.body).toBe('{"query":"issue{id,}"}');
});
