import { Store } from '../../../src/adapters/store/store';
import { destination } from '../../../src/config/schema-destinations';
import { MINUTE } from '../../../src/lib/time';
import { topicsOf, type WatchedTopic, watchSubscribers } from '../../../src/pipeline/notify/subscribers';
import { FakeClock } from '../../support/clock';
import { MemoryTable } from '../../support/memory-table';
import { snsError, TOPIC_ARN } from '../../support/services/sns';
import { contextWith, rigs } from '../../adapters/destinations/rig';

const ONCALL = { oncall: { arn: TOPIC_ARN, addresses: ['Ada@example.com', 'bob@example.com'] } };
const SOC = { soc: { arn: TOPIC_ARN, addresses: [] } };

async function setUp(topics: Record<string, WatchedTopic>) {
  const clock = new FakeClock();
  const { server: sns, context } = await rigs.sns({}, { clock, cliTarget: '--stack Security' });
  const store = new Store({ table: new MemoryTable(), clock, retentionDays: 400 });
  let tick = watchSubscribers(store, context, topics);
  return {
    sns,
    store,
    confirm(...addresses: string[]) {
      sns.subscriptions[TOPIC_ARN] = addresses.map((endpoint) => ({ endpoint, state: 'confirmed' }));
    },
    coldStart(others = topics) {
      tick = watchSubscribers(store, context, others);
    },
    async troublesAfter(minutes: number) {
      for (let minute = 0; minute < minutes; minute++) {
        clock.advance(MINUTE);
        await tick();
      }
      const messages = [];
      for await (const { message } of store.troubles.list()) messages.push(message);
      return messages.sort();
    },
  };
}

test('each configured address that is not confirmed is a trouble, until it confirms', async () => {
  const { confirm, troublesAfter } = await setUp(ONCALL);
  confirm('stranger@example.com');
  expect(await troublesAfter(1)).toEqual([
    expect.stringMatching(/^Ada@example.com .* of oncall.*doctor --stack Security/),
    expect.stringMatching(/^bob@example.com/),
  ]);
  confirm('ada@example.com', 'bob@example.com');
  expect(await troublesAfter(2)).toEqual([]);
  confirm('ada@example.com');
  expect(await troublesAfter(61)).toEqual([expect.stringMatching(/^bob@example.com/)]);
});

test.each([
  ['fails', snsError(500, 'InternalError')],
  ['refuses', snsError(403, 'AuthorizationError')],
  ['hangs up', 'reset'],
] as const)('a trouble stays while SNS %s, warm or cold, and goes soon after it answers', async (_, fault) => {
  const { sns, confirm, coldStart, troublesAfter } = await setUp(SOC);
  confirm();
  const troubles = await troublesAfter(1);
  expect(troubles).toEqual([expect.stringContaining('No confirmed subscriber hears soc')]);
  sns.failAlways(fault);
  expect(await troublesAfter(4)).toEqual(troubles);
  coldStart();
  expect(await troublesAfter(4)).toEqual(troubles);
  sns.failAlways();
  confirm('https://example.com/');
  expect(await troublesAfter(fault === 'reset' || fault.status === 500 ? 2 : 60)).toEqual([]);
});

test("a topic that may not be listed, as another account's, is no trouble, but one that does not exist is", async () => {
  const { sns, coldStart, troublesAfter } = await setUp(SOC);
  sns.failAlways(snsError(403, 'AuthorizationError'));
  expect(await troublesAfter(30)).toEqual([]);
  expect(sns.requests).toHaveLength(1);
  sns.failAlways(snsError(404, 'NotFound'));
  coldStart();
  expect(await troublesAfter(1)).toEqual([expect.stringMatching(/^Nobody hears soc.*Create it/)]);
});

test("the troubles of what has left the config go, with an earlier release's, and no other", async () => {
  const { sns, store, confirm, coldStart, troublesAfter } = await setUp(ONCALL);
  confirm();
  await troublesAfter(1);
  await store.troubles.note('subscribers', 'No confirmed subscriber hears oncall.');
  await store.troubles.note('other', 'Something else.');
  confirm('ada@example.com');
  coldStart(SOC);
  sns.failNext('reset');
  expect(await troublesAfter(1)).toHaveLength(4);
  expect(await troublesAfter(2)).toEqual(['Something else.']);
});

test('after the first minute SNS is asked once a minute at most, and no topic is left out', async () => {
  const arns = [1, 2, 3, 4, 5].map((n) => `${TOPIC_ARN}-${n}`);
  const { sns, troublesAfter } = await setUp(
    Object.fromEntries(arns.map((arn) => [arn, { arn, addresses: ['absent@example.com'] }])),
  );
  expect(await troublesAfter(1)).toHaveLength(5);
  sns.requests.length = 0;
  await troublesAfter(6);
  expect(sns.requests.map(({ body }) => new URLSearchParams(body).get('TopicArn'))).toEqual(arns);
});

test('the topics of a config are those of its email and sns destinations', () => {
  const destinations = {
    oncall: destination.parse({ type: 'email', to: ['a@example.com'] }),
    existing: destination.parse({ type: 'sns', topicArn: `${TOPIC_ARN}-2` }),
    bus: destination.parse({ type: 'eventbridge' }),
  };
  expect(topicsOf(destinations, contextWith())).toEqual({
    oncall: { arn: TOPIC_ARN, addresses: ['a@example.com'], exclusive: true },
    existing: { arn: `${TOPIC_ARN}-2`, addresses: [] },
  });
});

test("an address that gets a destination's email and is not in its config is a trouble, until it is removed", async () => {
  const oncall = destination.parse({ type: 'email', to: ['ada@example.com'] });
  const { confirm, troublesAfter } = await setUp(topicsOf({ oncall }, contextWith()));
  confirm('ada@example.com', 'left@example.com');
  expect(await troublesAfter(1)).toEqual([expect.stringMatching(/^oncall: left@example.com is not in the config/)]);
  confirm('ada@example.com');
  expect(await troublesAfter(2)).toEqual([]);
});
