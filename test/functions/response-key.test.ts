import { startLocalStack } from '../support/aws/local-stack';
import { forThisTest, runCli } from '../support/cli';

test("on a stack the response key is tried daily and by doctor, with each function's own rights", async () => {
  const stack = await startLocalStack((defaults) => ({
    ...defaults,
    devin: { ...defaults.devin, responseKey: { secret: 'response' } },
  }));
  forThisTest(stack);
  const doctor = async (caller: 'responder' | 'stopper') =>
    (await runCli(['doctor', '--stack', 'Security'], { env: stack.envOf(caller) })).stdout;

  stack.secrets.response = 'cog_expired';
  await stack.invoke('StopSession', JSON.parse(stack.template.one('Events::Rule', 'StopSession').Targets[0].Input));
  expect(await doctor('responder')).toMatch(/It was not tried now[^]*FAILED +status +No session can be stopped.*401/);

  stack.secrets.response = stack.devin.apiKey;
  expect(await doctor('stopper')).toMatch(/ok +responseKey +Devin accepts the key/);
  expect(await doctor('responder')).not.toContain('No session can be stopped');
  expect(stack.denied().filter(({ caller }) => caller === stack.nameOf('StopSession'))).toEqual([]);
});
