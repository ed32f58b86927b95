import { createHmac } from 'node:crypto';
import { type LocalStack, startLocalStack } from '../support/aws/local-stack';
import { arnOf, isAllowed, watchedBy } from '../support/aws/template';
import { startService } from '../support/services/server';

// One story on the shipped bundles, each AWS call judged by its function's synthesized policy.

let stack: LocalStack;
let monitor: Awaited<ReturnType<typeof startService>>;

beforeAll(async () => {
  monitor = await startService(() => ({ status: 200 }));
  stack = await startLocalStack(({ devin, destinations }, { apiUrl, channel }) => ({
    devin,
    destinations: {
      ...destinations,
      app: { type: 'slack-app', botToken: { secret: 'bot' }, signingSecret: { secret: 'signing' }, apiUrl, channel },
      existing: { type: 'sns', topicArn: arnOf('sns', 'existing') },
      bus: { type: 'eventbridge' },
    },
    digest: { to: ['existing'], at: '00:00' },
    alarms: { heartbeatUrl: { parameter: '/heartbeat' } },
  }));
  Object.assign(stack.secrets, { bot: stack.slack.token, signing: 'signing-marker', '/heartbeat': monitor.url });
  await stack.minute();
});
afterAll(() => Promise.all([stack.close(), monitor.close()]));
afterEach(() => expect(stack.denied()).toEqual([]));

const removal = (user_email: string) =>
  stack.devin.add({ action: 'delete_member', at: stack.clock.now(), user_email, org_id: 'org-1' });
const alerted = () => stack.eventBridge.events.map(({ detail }) => detail.group.actor);

test('one poll takes an event to every destination, with no tick of the notifier', async () => {
  const { id } = removal('ada@example.com');
  await stack.invoke('Collector');

  expect(stack.slack.messages).toHaveLength(2);
  const topics = stack.sns.published.flatMap(({ topicArn, json }) => (json.rule ? [topicArn] : []));
  expect(topics.sort()).toEqual([stack.template.one('SNS::Topic', 'Email').name, arnOf('sns', 'existing')]);
  expect(stack.sns.published.at(-1)!.email).toContain('--stack Security');
  expect(alerted()).toEqual(['ada@example.com']);
  expect(stack.s3.objects.size).toBe(1);
  expect(monitor.requests).toHaveLength(2);
  for (const role of ['Collector', 'Detector', 'Notifier'] as const) {
    expect([role, stack.logOf(role).some(({ eventIds }) => eventIds?.includes(id))]).toEqual([role, true]);
  }
});

test('each alarm watches a metric that the functions publish, and there are no others', () => {
  const published = [...stack.logOf('Collector'), ...stack.logOf('Notifier')].flatMap((line) =>
    (line._aws?.CloudWatchMetrics ?? []).flatMap(({ Namespace, Dimensions, Metrics }: any) =>
      Metrics.map(
        ({ Name }: any) => `${Namespace} ${Name} ${Dimensions.flat().map((name: string) => `${name}=${line[name]}`)}`,
      ),
    ),
  );
  const watched = stack.template
    .all('CloudWatch::Alarm')
    .map((alarm) => watchedBy(alarm).Metric)
    .map(
      ({ Namespace, MetricName, Dimensions }) =>
        `${Namespace} ${MetricName} ${Dimensions.map(({ Name, Value }: any) => `${Name}=${Value}`)}`,
    );
  expect(new Set(published)).toEqual(new Set(watched));
  expect(new Set(watched).size).toBe(3);
});

test('a signed press of a button acknowledges the alert, and an unsigned one does not', async () => {
  const actions = [{ action_id: 'acknowledge', block_id: 'app', value: stack.eventBridge.events[0].detail.id }];
  const press = (secret: string, action_id: string) => {
    const payload = JSON.stringify({
      type: 'block_actions',
      user: { id: 'U0ONCALL' },
      actions: [{ ...actions[0], action_id }],
    });
    const body = new URLSearchParams({ payload }).toString();
    const timestamp = String(Math.floor(stack.clock.now() / 1000));
    const signature = `v0=${createHmac('sha256', secret).update(`v0:${timestamp}:${body}`).digest('hex')}`;
    const headers = { 'x-slack-request-timestamp': timestamp, 'x-slack-signature': signature };
    const requestContext = { http: { method: 'POST' } };
    return stack.invoke('SlackActions', { headers, requestContext, body: btoa(body), isBase64Encoded: true });
  };
  expect((await press('guess', 'resolve')).payload.statusCode).toBe(401);
  expect((await press('signing-marker', 'acknowledge')).payload.statusCode).toBe(200);
  expect(stack.eventBridge.events.map(({ detail }) => detail.status)).toEqual(['open', 'acknowledged']);
  expect((await press('signing-marker', 'silence')).payload.statusCode).toBe(200);
});

test("the CLI's probes and its test alert need no right that the functions lack", async () => {
  const findings = [];
  for (const role of ['Collector', 'Notifier'] as const)
    findings.push(...(await stack.invoke(role, { control: 'doctor' })).payload);
  expect(JSON.stringify(findings)).toContain('The event bus default exists.');
  const posts = stack.slack.messages.length;
  await stack.invoke('Notifier', { control: 'test-alert' });
  expect(stack.slack.messages).toHaveLength(posts + 2);
});

test('two collectors at once send one alert, with no reserved concurrency', async () => {
  removal('twice@example.com');
  await Promise.all([stack.invoke('Collector'), stack.invoke('Collector')]);
  expect(alerted().filter((actor) => actor === 'twice@example.com')).toHaveLength(1);
});

test('a refused key publishes no sign of life, and once it is replaced the gap is read', async () => {
  const [polls, heartbeats] = [stack.metric('LagSeconds').length, monitor.requests.length];
  stack.devin.apiKey = 'cog_replaced';
  removal('gap@example.com');
  await stack.minute();
  await stack.minute();
  expect([stack.metric('LagSeconds').length, monitor.requests.length]).toEqual([polls, heartbeats]);
  expect(stack.logOf('Collector').findLast(({ level }) => level === 'ERROR').message).toMatch(/401/);

  stack.secrets['devin-apikey'] = 'cog_replaced';
  await stack.minute();
  expect(stack.metric('LagSeconds')).toHaveLength(polls + 1);
  expect(alerted()).toContain('gap@example.com');
});

test('when the answer of the detector is lost, it is not called again until the lease has run out', async () => {
  removal('lost@example.com');
  stack.lambda.failNext('reset');
  expect((await stack.invoke('Collector')).payload).toMatchObject({
    outcome: 'failed',
    error: expect.stringContaining('got no answer'),
  });
  stack.clock.aheadMs += 180_000;
  expect((await stack.invoke('Collector')).payload.outcome).toBe('busy');
  expect(alerted()).not.toContain('lost@example.com');
  await stack.minute();
  expect(alerted()).toContain('lost@example.com');
});

test('a call of the detector that is throttled frees the lease at once, and blames no event', async () => {
  removal('throttled@example.com');
  stack.lambda.failNext({ status: 429, body: { __type: 'TooManyRequestsException', message: 'Rate Exceeded' } });
  expect((await stack.invoke('Collector')).payload.error).toMatch(/would not run.*Rate Exceeded/);
  expect((await stack.invoke('Collector')).payload).toMatchObject({ outcome: 'caught-up', events: 1, faults: [] });
});

test('a detector that fails is called again in the same run', async () => {
  removal('again@example.com');
  stack.lambda.failNext({
    status: 200,
    headers: { 'x-amz-function-error': 'Unhandled' },
    body: { errorMessage: 'Task timed out' },
  });
  expect((await stack.invoke('Collector')).payload.outcome).toBe('caught-up');
  expect(alerted()).toContain('again@example.com');
});

test('a destination that refuses shows in Undelivered', async () => {
  expect(stack.metric('Undelivered').at(-1)).toBe(0);
  stack.slack.settings.webhookPath = '/revoked';
  removal('refused@example.com');
  await stack.minute();
  expect(stack.metric('Undelivered').at(-1)).toBe(1);
  stack.slack.settings.webhookPath = new URL(stack.slack.webhookUrl).pathname;
});

test.each(['Email', 'AlarmTopic'])(
  '%s with no confirmed subscriber shows in Trouble until somebody confirms',
  async (id) => {
    const topic = stack.template.one('SNS::Topic', id).name;
    const troubleAfter = async (minutes: number) => {
      stack.clock.aheadMs += minutes * 60_000;
      await stack.minute();
      stack.clock.aheadMs += 5 * 60_000;
      await stack.minute();
      return stack.metric('Trouble').at(-1);
    };
    stack.sns.subscriptions[topic] = [{ endpoint: 'oncall@example.com', state: 'pending' }];
    expect(await troubleAfter(60)).toBe(1);
    stack.sns.subscriptions[topic][0].state = 'confirmed';
    expect(await troubleAfter(2)).toBe(0);
  },
);

test('a record that is not an event is archived apart, and shows in Trouble', async () => {
  stack.devin.intercept = (url, answer) => {
    const reply = answer();
    return url.pathname.endsWith('audit-logs')
      ? { ...reply, body: reply.body.replace('"items":[', '"items":[{"odd":1},').replace(',]', ']') }
      : reply;
  };
  await stack.minute();
  stack.devin.intercept = undefined;
  expect([...stack.s3.objects.keys()]).toContainEqual(expect.stringMatching(/^unreadable\//));
  expect(stack.metric('Trouble').at(-1)).toBe(1);
});

test('a day later, the digest goes out and old ids are forgotten within the same rights', async () => {
  stack.clock.aheadMs += 28 * 3_600_000;
  await stack.minute();
  expect(stack.sns.published.at(-1)!.json.kind).toBe('digest');
  expect(JSON.stringify(stack.calls.map(({ input }) => input))).toContain('DeleteRequest');
});

test('no secret is in a log', () => {
  const text = stack.lambda.logs.map(({ line }) => line).join('\n');
  expect(Object.values(stack.secrets).filter((secret) => text.includes(secret))).toEqual([]);
});

test('no function may do anything to the table that it never did', () => {
  const table = arnOf('dynamodb', `table/${stack.template.outputs.TableName}`);
  const actions = [
    'GetItem',
    'BatchGetItem',
    'Query',
    'PutItem',
    'UpdateItem',
    'DeleteItem',
    'BatchWriteItem',
    'Scan',
  ].map((name) => `dynamodb:${name}`);
  const unused = stack.template.all('Lambda::Function').flatMap((fn) =>
    actions
      .filter((action) => isAllowed(stack.template.rightsOf(fn), action, table))
      .filter((action) => !stack.calls.some((call) => call.caller === fn.name && call.action === action))
      .map((action) => `${fn.id} ${action}`),
  );
  expect(unused).toEqual([]);
});
