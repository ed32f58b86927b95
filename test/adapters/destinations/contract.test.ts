import { destination } from '../../../src/config/schema-destinations';
import { anEvent } from '../../support/events';
import { aDigest, aMessage, aSummary, aTotal } from '../../support/messages';
import { MARKER, rigs } from './rig';

const TYPES = Object.keys(rigs) as (keyof typeof rigs)[];
const WITH_SECRETS = ['slack', 'slack-app', 'teams', 'pagerduty', 'webhook'] as const;
const FOR_PEOPLE = ['slack', 'slack-app', 'teams', 'email', 'sns'] as const;

const failure = (permanent: boolean, error: unknown = expect.any(String)) => ({ sent: false, permanent, error });

test('the contract covers every type that the config accepts', () => {
  expect([...TYPES].sort()).toEqual(destination.options.map((option) => option.shape.type.value).sort());
});

describe.each(TYPES)('%s', (type) => {
  const start = rigs[type];

  test('delivers an alert in one request', async () => {
    const { send, server, received } = await start();
    expect(await send(aMessage())).toMatchObject({ sent: true });
    expect(server.requests).toHaveLength(1);
    expect(JSON.stringify(received)).toContain('ada@example.com removed user_789 from org-1');
    expect(JSON.stringify(received)).toContain('a1b2c3d4e5f6');
  });

  test('tells a refusal from a passing fault, and never retries either', async () => {
    const { send, server } = await start();
    const verdicts = {
      400: true,
      401: true,
      403: true,
      404: true,
      410: true,
      408: false,
      429: false,
      500: false,
      503: false,
    };
    for (const [status, permanent] of Object.entries(verdicts)) {
      server.failNext({ status: Number(status) });
      expect([status, await send(aMessage())]).toEqual([status, failure(permanent)]);
    }
    expect(server.requests).toHaveLength(Object.keys(verdicts).length);
  });

  test('follows no redirect', async () => {
    const { send, server } = await start();
    server.failNext({ status: 307, headers: { location: `${server.url}/elsewhere` } });
    expect(await send(aMessage())).toEqual(failure(true));
    expect(server.requests).toHaveLength(1);
  });

  test('keeps secrets and echoed text out of its errors, which are one line', async () => {
    const { send, server } = await start();
    const message = aMessage({ summary: `event text ${MARKER}` });
    const echoes = [MARKER, { ok: false, error: MARKER }, { message: MARKER }].map((body) => ({ status: 400, body }));
    for (const fault of ['reset', 'echo', ...echoes] as const) {
      server.failNext(fault);
      expect(await send(message)).toMatchObject(
        failure(typeof fault !== 'string', expect.not.stringMatching(`${MARKER}|\n`)),
      );
    }
    await server.close();
    expect(await send(message)).toMatchObject(failure(false, expect.stringMatching(/^Cannot reach /)));
  });

  test('gives up on a server that never answers', async () => {
    const { send, server } = await start({}, { timeoutMs: 50 });
    server.failAlways('stall');
    expect(await send(aMessage())).toEqual({
      ...failure(false, expect.stringMatching(/^No answer came/)),
      unanswered: true,
    });
  });

  test("never passes on a user's prompt", async () => {
    const { send, server } = await start();
    const event = anEvent({
      user_message: 'PROMPT',
      data: { reasoning: 'PROMPT' },
      list: [{ user_message: 'PROMPT' }],
    });
    const outcome = await send(aMessage({ events: [event], group: { 'data.user_message': 'PROMPT' } }));
    expect(outcome).toMatchObject({ sent: true });
    expect(server.requests[0]!.body).not.toContain('PROMPT');
  });

  test.each(['&', '"', '界', '😀', '* '])(
    "fits the service's limits when every text is a long run of %s",
    async (unit) => {
      const { send } = await start();
      const long = unit.repeat(2900);
      const fields = Object.fromEntries([1, 2, 3, 4, 5, 6, 7].map((n) => [n + unit.repeat(200), unit.repeat(300)]));
      const events = Array.from({ length: 20 }, (_, n) =>
        anEvent({ actor: n + long, org_id: n + long, action: long, ...fields }),
      );
      const details = {
        nextSteps: Array(60).fill(long),
        recentActions: Array(60).fill({ at: events[0]!.created_at, action: long }),
        history: (['silenced', 'reopened', 'stop-session'] as const).map((action) => ({
          at: events[0]!.created_at,
          action,
          by: long,
          note: long,
        })),
        leftBehind: Array(20).fill(long),
        runbook: `https://example.com/${'x'.repeat(1900)}`,
      };
      const parts = Array(30).fill({
        id: 'part',
        title: long,
        level: 'high',
        summary: long,
        sent: true,
        ref: 'C1/1.2',
      });
      const sessions = Object.fromEntries([1, 2, 3].map((n) => [n, { title: n + long, owner: n + long }]));
      const lookups = { names: {}, guardrailAction: long, sessions };
      const outcome = await send(
        aMessage({ title: long, summary: long, count: 5, events }, { details, parts, lookups }),
      );
      expect(outcome).toMatchObject({ sent: true });
      expect(outcome).not.toHaveProperty('fallback');
    },
  );

  test('sends a plain form when formatting throws, and says so', async () => {
    const { send, received } = await start();
    const outcome = await send(aMessage({ events: [anEvent({ size: 1n })] }));
    expect(outcome).toMatchObject({ sent: true, fallback: expect.stringContaining('BigInt') });
    expect(JSON.stringify(received)).toContain('ada@example.com removed user_789 from org-1');
  });

  test('names the install, the organization and the user, and keeps every id in JSON', async () => {
    const { send, received } = await start({}, { name: 'Acme EU', orgs: { 'org-1': 'Payments', 'org-2': 'Another' } });
    await send(aMessage({}, { lookups: { names: { user_789: 'Bob' } } }));
    const text = JSON.stringify(received).replaceAll('\\', '');
    const json = /removed user_789 from org-1.*"install":"Acme EU","names":{"org-1":"Payments","user_789":"Bob"}/;
    expect(json.test(text)).toBe(['webhook', 'eventbridge', 'sns', 'email'].includes(type));
    expect(/Acme EU.*removed Bob from Payments/.test(text)).toBe(!['webhook', 'eventbridge'].includes(type));
    expect(text).not.toContain('Another');
  });

  test('has an action link only if people alone read it, and only while the alert is open', async () => {
    const { send, server } = await start(
      {},
      { actionLink: async (id, to) => `https://example.com/${id}-${to}-signed` },
    );
    for (const status of ['open', 'acknowledged'] as const) await send(aMessage({ status }));
    const links = server.requests.map(({ body }) => body.split('a1b2c3d4e5f6-test-signed').length - 1);
    expect(links.slice(0, 2)).toEqual([['slack', 'teams', 'email'].includes(type) ? 1 : 0, 0]);
  });

  test('passes its checks without sending a message', async () => {
    const { check, received } = await start();
    const checks = await check();
    expect(checks).not.toEqual([]);
    expect(checks).toEqual(checks.map(() => ({ ok: true, text: expect.not.stringContaining(MARKER) })));
    expect(received).toEqual([]);
  });
});

describe.each(WITH_SECRETS)('%s, which has a secret,', (type) => {
  const start = rigs[type];

  test('passes on the wait that the service asks for', async () => {
    const { send, server } = await start();
    server.failNext({ status: 429, headers: { 'retry-after': '30' } });
    expect(await send(aMessage())).toEqual({ ...failure(false), retryAfterMs: 30_000 });
  });

  test('stops reading a reply that never ends', async () => {
    const { send, server } = await start();
    server.failNext('endless');
    expect(await send(aMessage())).toEqual(failure(true, expect.stringContaining('HTTP 400')));
  });

  test('picks up a rotated secret at the first refusal', async () => {
    const { send, rotate, received } = await start();
    await send(aMessage());
    rotate();
    expect(await send(aMessage({ id: 'second' }))).toMatchObject({ sent: true });
    expect(received).toHaveLength(2);
  });

  test.each([
    ['missing', '', /TEST_SECRET: it is missing or empty\. Set it with/],
    ['malformed', `whsec_{"key": "${MARKER}"}`, /TEST_SECRET is not an? .* Store that alone/],
  ])('names a %s secret and the fix, and sends nothing', async (_, value, text) => {
    const { send, check, server } = await start();
    process.env.TEST_SECRET = value;
    const results = [await send(aMessage()), await check()];
    expect(results).toMatchObject([
      { sent: false, error: expect.stringMatching(text) },
      [{ ok: false, text: expect.stringMatching(text) }],
    ]);
    expect(JSON.stringify(results)).not.toContain(MARKER);
    expect(server.requests).toEqual([]);
  });
});

test.each(['slack', 'teams'] as const)('%s refuses a stored URL that is not https', async (type) => {
  const { send, server } = await rigs[type]();
  process.env.TEST_SECRET = server.url.replace('http:', 'ftp:');
  expect(await send(aMessage())).toEqual(failure(true, expect.stringContaining('is not an https URL')));
});

test.each(['slack', 'slack-app', 'teams', 'pagerduty'] as const)('%s takes no web page for a success', async (type) => {
  const { send, server } = await rigs[type]();
  server.failNext({ status: 200, body: `\n<!DOCTYPE html><title>Blocked: ${MARKER}</title>` });
  expect(await send(aMessage())).toMatchObject({ sent: false, error: expect.not.stringContaining(MARKER) });
});

test.each(FOR_PEOPLE)('%s takes a summary and a digest, however many rules they cover', async (type) => {
  const { send, received } = await rigs[type]();
  const long = '&界'.repeat(1000);
  const totals = Array.from({ length: 100 }, () => aTotal({ title: long.slice(0, 200), examples: [long, long, long] }));
  for (const message of [
    aSummary({ totals }),
    aDigest({ totals, problems: Array(9).fill(long), caveats: Array(30).fill(long) }),
    aDigest({ totals: [] }),
  ]) {
    const outcome = await send(message);
    expect(outcome).toMatchObject({ sent: true });
    expect(outcome).not.toHaveProperty('fallback');
  }
  expect(JSON.stringify(received[0])).toContain('devin-alerts alerts list --since 2026-03-02T12:00:00.000Z');
});

test.each([
  ['webhook', {}],
  ['eventbridge', {}],
  ['sns', { audience: 'machines' }],
] as const)('%s for machines gets nothing but alerts', async (type, config) => {
  const { send, server } = await rigs[type](config);
  expect(await send(aSummary())).toEqual(failure(true, expect.stringContaining('for people')));
  expect(await send(aDigest())).toEqual(failure(true));
  expect(server.requests).toEqual([]);
});

test.each([...FOR_PEOPLE, 'pagerduty'] as const)(
  '%s links the runbook, and writes times in its own zone',
  async (type) => {
    const { send, received } = await rigs[type]({ timeZone: 'Asia/Kolkata' });
    await send(aMessage({}, { details: { runbook: 'https://wiki.example.com/a b' } }));
    expect(JSON.stringify(received)).toContain('https://wiki.example.com/a%20b');
    expect(JSON.stringify(received)).toContain('2026-03-02 17:30:00 UTC+5:30');
  },
);
