import { GetParameterCommand, SSMClient } from '@aws-sdk/client-ssm';
import { jsonLines, runCli } from '../support/cli';
import { type DeployedStack, openDeployedStack } from './stack';

let stack: DeployedStack;
beforeAll(async () => (stack = await openDeployedStack()));
afterAll(() => stack.close());

async function json(caller: 'reader' | 'responder', words: string) {
  const { stdout, stderr } = await stack.cli(caller, ...words.split(' '), '--format', 'json');
  expect(stderr).not.toContain('error');
  return jsonLines(stdout);
}

const removal = (user_email: string) =>
  stack.devin.add({ action: 'delete_member', at: stack.clock.now() - 1000, user_email });

test('doctor and test-alert work through the functions, for someone who may read no secret', async () => {
  stack.devin.add({ action: 'send_message', at: Date.now() - 1000 });
  const all = await json('responder', 'doctor');
  const findings = all.filter(({ subject }) => subject !== 'status');
  // moto drops the alarms too.
  expect(all.filter(({ subject, result }) => subject === 'status' && result === 'failed')).toMatchObject(
    Array(4).fill({ text: expect.stringContaining('The alarm') }),
  );
  expect(findings.map(({ subject, result }) => `${subject} ${result}`)).toEqual([
    ...['config ok', 'rules ok', 'key ok', 'devin ok', 'security ok'],
    // moto drops the subscriptions.
    ...['oncall failed', 'alarms failed'],
    'responseKey warning',
  ]);
  // Only the stop-session policy may try that key.
  expect(stack.denied()).toMatchObject([{ resource: expect.stringContaining('StopSession') }]);
  stack.calls.length = 0;
  expect(findings.at(-2).text).toContain('aws sns subscribe');

  expect(await json('responder', 'test-alert')).toEqual([
    { destination: 'security', sent: true },
    { destination: 'oncall', sent: true },
  ]);
  expect(stack.slack.messages.splice(0)).toMatchObject([{ text: expect.stringContaining('This is a test') }]);
  expect(stack.denied()).toEqual([]);
});

test('a responder silences, redrives and acknowledges, and a reader sees it all', async () => {
  const [silence] = await json('responder', 'silence add --where actor=bo@example.com --for 1h --reason planned');
  removal('ada@example.com');
  removal('bo@example.com');
  stack.slack.failNext({ status: 404 });
  await stack.invoke('Collector');

  const [status] = await json('reader', 'status');
  expect(status).toMatchObject({ ok: false, deliveries: [{ destination: 'security', state: 'failing', count: 1 }] });
  expect(status.alarms).toHaveLength(4);
  expect(await json('responder', 'redrive')).toMatchObject([{ retried: 1, sent: 1 }]);
  expect(stack.slack.messages).toMatchObject([{ text: expect.stringContaining('ada@example.com') }]);

  const [id] = status.deliveries[0].alert_ids;
  expect(await json('responder', `alerts ack ${id} --by cy`)).toMatchObject([{ status: 'acknowledged' }]);
  expect(await json('reader', 'alerts list')).toHaveLength(2);
  expect(await json('reader', `alerts show ${id.slice(0, 10)}`)).toMatchObject([
    { matches: [{ actor: 'ada@example.com' }], deliveries: [{ state: 'sent' }], history: [{ by: 'cy' }] },
  ]);
  expect(await json('responder', `silence remove ${silence.id}`)).toHaveLength(1);
  expect(await json('reader', 'silence list')).toEqual([]);
  expect(stack.denied()).toEqual([]);

  const refused = await stack.cli('reader', 'alerts', 'resolve', id);
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringMatching(/^error: .*not authorized.*\n$/) });
});

test('init stores the key as a SecureString', async () => {
  const { endpoint } = stack;
  const { code } = await runCli(['init', '--prefix', 'fresh'], {
    env: { AWS_ENDPOINT_URL: endpoint },
    input: 'cog_key\n',
  });
  const command = new GetParameterCommand({ Name: '/fresh/devin-api-key', WithDecryption: true });
  const { Parameter } = await new SSMClient({ endpoint }).send(command);
  expect([code, Parameter]).toMatchObject([0, { Type: 'SecureString', Value: 'cog_key' }]);
});
