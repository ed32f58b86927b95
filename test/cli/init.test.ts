import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadConfig } from '../../src/config/load';
import { aFolder, forThisTest } from '../support/cli';
import { startService } from '../support/services/server';
import { aRig } from './rig';

const NO_SECRETS = { DEVIN_API_KEY: undefined, SLACK_WEBHOOK_URL: undefined };

/** As much of SSM and Secrets Manager as `init` and `secrets set` use. */
async function startSecretStore() {
  const values: Record<string, string> = {};
  const settings = { describeError: '' };
  const service = await startService(({ headers, body }) => {
    const { NextToken, Name, SecretId, Value, SecretString, Overwrite, Type } = JSON.parse(body);
    const [name, action] = [Name ?? SecretId, String(headers['x-amz-target']).split('.')[1]];
    const refuse = (__type: string) => ({ status: 400, body: { __type } });
    if (action === 'DescribeParameters') {
      if (settings.describeError) return refuse(settings.describeError);
      // SSM may well answer with an empty page first.
      return {
        status: 200,
        body: NextToken ? { Parameters: [{ KeyId: 'alias/ours' }] } : { Parameters: [], NextToken: 'more' },
      };
    }
    if (action === 'PutSecretValue' && !(name in values)) return refuse('ResourceNotFoundException');
    if (action === 'PutParameter' && Type !== 'SecureString') return refuse('ValidationException');
    if (action === 'PutParameter' && name in values && !Overwrite) return refuse('ParameterAlreadyExists');
    if (action === 'CreateSecret' && name in values) return refuse('ResourceExistsException');
    values[name] = Value ?? SecretString ?? values[name];
    return { status: 200, body: { Parameter: { Value: values[name] }, SecretString: values[name] } };
  });
  return forThisTest({ ...service, values, settings, env: { ...NO_SECRETS, AWS_ENDPOINT_URL: service.url } });
}

test('init stores piped secrets as parameters, shows them nowhere, and writes a config that watch runs on', async () => {
  const [rig, aws] = [await aRig(), await startSecretStore()];
  const input = `\ufeff${rig.devin.apiKey}\r\n${rig.slack.webhookUrl}\r\n`;
  const { code, stdout, stderr } = await rig.run('init --email oncall@example.com', aws.env, input);
  expect([code, stdout]).toEqual([0, expect.stringContaining('npx --no-install cdk deploy')]);
  expect(aws.values).toEqual({
    '/devin-alerts/devin-api-key': rig.devin.apiKey,
    '/devin-alerts/slack-webhook': rig.slack.webhookUrl,
  });
  const written = readFileSync(join(rig.cwd, 'devin-alerts.yaml'), 'utf8');
  for (const secret of Object.values(aws.values)) expect(stdout + stderr + written).not.toContain(secret);
  const { app } = JSON.parse(readFileSync(join(rig.cwd, 'cdk.json'), 'utf8'));
  for (const path of [app.replace('node ', ''), /\$schema=(.*)/.exec(written)![1]]) {
    expect(existsSync(join(rig.cwd, path))).toBe(true);
  }

  rig.happen('delete_member');
  expect((await rig.run('watch --once --since 1h', aws.env)).code).toBe(0);
  expect(rig.slack.messages).toHaveLength(1);
});

test('init replaces neither a config nor a secret without --force', async () => {
  const [rig, aws] = [await aRig(), await startSecretStore()];
  const init = (flags: string, DEVIN_API_KEY: string) =>
    rig.run(`init --store secrets-manager ${flags}`, { ...aws.env, DEVIN_API_KEY });
  expect((await init('', 'cog_first')).code).toBe(0);
  expect(await init('', 'apk_user_second')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('exists. Edit it'),
  });
  expect(await init('--config b.yaml', 'apk_user_second')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('holds another value'),
  });
  expect([aws.values, readdirSync(rig.cwd)]).toEqual([
    { 'devin-alerts/devin-api-key': 'cog_first' },
    ['.gitignore', 'cdk.json', 'devin-alerts.yaml'],
  ]);

  writeFileSync(join(rig.cwd, 'cdk.json'), '{"app":"another"}');
  expect((await init('--force', 'apk_user_second')).stdout).toMatch(
    /npx --no-install cdk deploy --app 'node .*app.js'/,
  );
  expect(readFileSync(join(rig.cwd, 'cdk.json'), 'utf8')).toBe('{"app":"another"}');
  expect(aws.values).toEqual({ 'devin-alerts/devin-api-key': 'apk_user_second' });
  const { devin } = loadConfig(join(rig.cwd, 'devin-alerts.yaml')).config;
  expect(devin).toMatchObject({ api: 'v2', apiKey: { secret: 'devin-alerts/devin-api-key' } });
});

test('init with no key, a bad answer or no region stores and writes nothing; --store env needs no AWS', async () => {
  const [rig, aws] = [await aRig(), await startSecretStore()];
  const refused = (code: number, text: string) => ({ code, stderr: expect.stringContaining(text) });
  expect(await rig.run('init', aws.env)).toMatchObject(refused(2, 'No key was given'));
  expect(await rig.run('init --email nobody', aws.env, 'cog_key')).toMatchObject(refused(2, 'Write email addresses'));
  expect(await rig.run('init', { ...aws.env, AWS_REGION: undefined }, 'cog_key')).toMatchObject(
    refused(1, 'No AWS region'),
  );
  expect(readdirSync(rig.cwd)).toEqual([]);

  expect((await rig.run('init --store env --slack', aws.env)).stdout).toContain('export SLACK_WEBHOOK_URL=');
  expect(loadConfig(join(rig.cwd, 'devin-alerts.yaml')).config.destinations).toEqual({ security: rig.toSlack });
  expect(aws.requests).toEqual([]);
});

test("secrets set stores a Devin key only once Devin takes it, in its ARN's region and under the same KMS key", async () => {
  const [rig, aws] = [await aRig(), await startSecretStore()];
  rig.configure({ devin: { apiKey: { parameter: 'arn:aws:ssm:eu-west-1:123456789012:parameter/devin/key' } } });
  const refused = await rig.run('secrets set devin.apiKey', aws.env, 'cog_wrong\n');
  expect([refused.code, refused.stderr, aws.values]).toEqual([
    1,
    expect.stringMatching(/401[^]*Nothing was stored/),
    {},
  ]);

  const stored = await rig.run('secrets set devin.apiKey', aws.env, `\ufeff${rig.devin.apiKey}\r\n`);
  expect([stored.code, aws.values]).toEqual([0, { '/devin/key': rig.devin.apiKey }]);
  expect(stored.stdout + stored.stderr).not.toContain(rig.devin.apiKey);
  expect(aws.requests.at(-1)).toMatchObject({
    body: expect.stringContaining('"KeyId":"alias/ours"'),
    headers: { authorization: expect.stringContaining('/eu-west-1/') },
  });
});

test('secrets set checks a URL, creates a secret that is missing, and does not echo a secret given as the key', async () => {
  const [rig, aws] = [await aRig(), await startSecretStore()];
  rig.configure({ destinations: { security: { type: 'slack', webhookUrl: { secret: 'hook' } } } });
  const set = (key: string, value: string) => rig.run(`secrets set ${key} --region eu-west-2`, aws.env, value);
  const [misplaced, plain, good] = await Promise.all([
    set('cog_misplaced', 'x'),
    set('destinations.security.webhookUrl', 'hooks.example.com/a'),
    set('destinations.security.webhookUrl', 'https://hooks.example.com/a'),
  ]);
  expect([misplaced.code, plain.code, good.code, aws.values]).toEqual([
    2,
    2,
    0,
    { hook: 'https://hooks.example.com/a' },
  ]);
  expect(misplaced.stderr).toBe(
    'error: The config names no secret under that key. It has devin.apiKey, destinations.security.webhookUrl.\n',
  );
  expect(aws.requests.at(-1)!.headers.authorization).toContain('/eu-west-2/');
});

test('secrets set goes on without knowing the KMS key only if it may not ask, and says so', async () => {
  const [rig, aws] = [await aRig(), await startSecretStore()];
  rig.configure({ devin: { apiKey: { parameter: '/key' } } });
  const set = (value: string) =>
    rig.run('secrets set devin.apiKey --no-check', { ...aws.env, AWS_MAX_ATTEMPTS: '1' }, value);
  aws.settings.describeError = 'ThrottlingException';
  const [throttled, wrapped] = await Promise.all([set('cog_a'), set('{"apiKey":"cog_a"}')]);
  expect([throttled.code, wrapped.stderr, aws.values]).toEqual([1, expect.stringContaining('no quotes or JSON'), {}]);
  aws.settings.describeError = 'AccessDeniedException';
  expect(await set('cog_a')).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/^warning: .*ssm:DescribeParameters.*--key-id/),
  });
});

test("under Yarn's Plug'n'Play, init writes no path to the package, since an upgrade would change it", async () => {
  const rig = await aRig();
  const preload = join(aFolder({ 'pnp.cjs': "process.versions.pnp = '3';" }), 'pnp.cjs');
  const { env } = await startSecretStore();
  const NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ''} --require ${preload}`;
  const { stdout } = await rig.run('init', { ...env, NODE_OPTIONS, DEVIN_API_KEY: 'cog_a' });
  const written = ['cdk.json', 'devin-alerts.yaml'].map((name) => readFileSync(join(rig.cwd, name), 'utf8'));
  expect(written).toEqual([
    expect.stringContaining('--require devin-audit-alerts/app'),
    expect.not.stringContaining('../'),
  ]);
  expect(stdout).toContain('yarn cdk deploy');
});
