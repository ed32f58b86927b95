import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { aRig } from '../cli/rig';
import { startLocalStack } from '../support/aws/local-stack';
import { aFolder, forThisTest } from '../support/cli';
import { AUTHORITY_FILE, startProxy } from '../support/proxy';
import { startService } from '../support/services/server';

const LOGIN = 'ada:p@ss word';

/** A machine whose only way to Devin and Slack is the proxy. */
async function behindAProxy() {
  const [rig, proxy] = [await aRig(), forThisTest(await startProxy(LOGIN))];
  rig.configure({ devin: { url: proxy.name('devin.corp.test', rig.url) }, destinations: { security: rig.toSlack } });
  const env = {
    HTTPS_PROXY: proxy.withLogin('ada:p%40ss%20word'),
    NODE_EXTRA_CA_CERTS: AUTHORITY_FILE,
    SLACK_WEBHOOK_URL: proxy.name('slack.corp.test', rig.slack.webhookUrl),
  };
  return { rig, proxy, env };
}

test('watch reaches Devin, Slack, AWS and single sign-on through the proxy, and only NO_PROXY exempts a host', async () => {
  const { rig, proxy, env } = await behindAProxy();
  const roleCredentials = { accessKeyId: 'sso', secretAccessKey: 'x', sessionToken: 'x', expiration: 4e12 };
  const body = { roleCredentials, Parameter: { Value: rig.devin.apiKey } };
  const aws = forThisTest(await startService(() => ({ status: 200, body })));
  const startUrl = 'https://start.corp.test';
  const home = aFolder({
    config: `[default]\nsso_start_url=${startUrl}\nsso_region=us-east-1\nsso_account_id=1\nsso_role_name=r\n`,
    [`.aws/sso/cache/${createHash('sha1').update(startUrl).digest('hex')}.json`]:
      '{"accessToken":"x","expiresAt":"2100-01-01T00:00:00Z"}',
  });
  rig.configure({
    devin: { url: proxy.name('devin.corp.test', rig.url), apiKey: { parameter: '/key' } },
    destinations: { security: rig.toSlack, exempt: rig.toWebhook },
    alarms: { heartbeatUrl: proxy.allow(`${aws.url}/alive`) },
  });
  rig.happen('delete_member');

  const { code, stderr } = await rig.run('watch --once --since 1h', {
    ...env,
    http_proxy: env.HTTPS_PROXY.replace('http://', ''),
    no_proxy: `example.test, ${new URL(rig.webhook.url).host}`,
    DEBUG: 'https-proxy-agent*',
    HOME: home,
    AWS_CONFIG_FILE: join(home, 'config'),
    AWS_ACCESS_KEY_ID: undefined,
    AWS_ENDPOINT_URL: proxy.name('aws.corp.test', aws.url),
    AWS_ENDPOINT_URL_SSO: proxy.name('sso.corp.test', aws.url),
  });
  expect({ code, stderr }).toEqual({ code: 0, stderr: expect.not.stringMatching(/p%40ss|p@ss|YWRhOnBAc3Mg/) });
  expect([rig.slack.messages.length, rig.webhook.alerts.length]).toEqual([1, 1]);
  expect(new Set(proxy.tunnels)).toEqual(
    new Set([...['sso', 'aws', 'devin', 'slack'].map((name) => `${name}.corp.test:443`), new URL(aws.url).host]),
  );
});

test.each<[string, (proxyUrl: string) => object, RegExp]>([
  [
    'an unknown authority',
    () => ({ NODE_EXTRA_CA_CERTS: undefined }),
    /NODE_EXTRA_CA_CERTS, or for a stack in aws.caFile/,
  ],
  [
    'a wrong password',
    (url) => ({ HTTPS_PROXY: url.replace('p%40ss', 'hunter2') }),
    /The proxy in HTTPS_PROXY refused the connection \(HTTP 407\)\. Check the user and password/,
  ],
  [
    'another kind of proxy',
    (url) => ({ HTTPS_PROXY: url.replace('http', 'socks5') }),
    /HTTPS_PROXY must be an http or/,
  ],
])('doctor names %s, for Devin and for a destination', async (_, change, fix) => {
  const { rig, env } = await behindAProxy();
  const broken = { ...env, ...change(env.HTTPS_PROXY) };
  for (const { code, stdout, stderr } of await Promise.all([
    rig.run('doctor', broken),
    rig.run('test-alert', broken),
  ])) {
    expect([code, stdout + stderr]).toEqual([1, expect.stringMatching(fix)]);
    expect(stdout + stderr).not.toMatch(/hunter2|p%40ss/);
  }
});

test("a proxy's 403 is not taken for Devin refusing the key", async () => {
  const { rig, env } = await behindAProxy();
  rig.configure({ devin: { url: 'https://blocked.corp.test' }, destinations: { security: rig.toSlack } });
  const { code, stderr } = await rig.run('watch --once', env);
  expect([code, stderr]).toEqual([
    1,
    expect.stringContaining('refused the connection (HTTP 403). Have it allow this host.'),
  ]);
  expect(rig.slack.messages).toEqual([]);
});

test("on a stack, every call but the read of the proxy's own secret goes through it, and its password can rotate", async () => {
  const proxy = forThisTest(await startProxy('ada:first'));
  let hosts = 0;
  const stack = await startLocalStack(
    (defaults) => ({ ...defaults, aws: { proxy: { url: { secret: 'proxy' } }, caFile: AUTHORITY_FILE } }),
    // The last to be asked for is AWS, which the functions must also be able to reach directly.
    async (url) =>
      hosts++ < 3 ? proxy.name(hosts === 1 ? '127.0.0.1' : `host${hosts}.corp.test`, url) : proxy.allow(url),
  );
  forThisTest(stack);
  stack.secrets.proxy = proxy.withLogin('ada:first');
  await stack.invoke('Collector');

  for (const [index, login] of ['ada:first', 'ada:second'].entries()) {
    stack.secrets.proxy = proxy.withLogin((proxy.login = login));
    const user_email = `${index}@example.com`;
    stack.devin.add({ action: 'delete_member', at: stack.clock.now(), user_email, org_id: 'org-1' });
    await stack.minute();
    expect([stack.slack.messages.length, stack.sns.published.length]).toEqual([index + 1, index + 1]);
  }
  const direct = stack.calls.filter(({ resource }) => resource.includes('secret:proxy'));
  expect(new Set(direct.map(({ caller }) => caller)).size).toBe(3);
  expect(proxy.sent.match(/AWS4-HMAC-SHA256 Credential/g)).toHaveLength(stack.calls.length - direct.length);
  expect(stack.denied()).toEqual([]);
  expect(JSON.stringify(stack.lambda.logs)).not.toContain('ada:');
});

test("tinyproxy's 401 is a wrong password, said once, and a certificate for another name is named", async () => {
  const { rig, proxy, env } = await behindAProxy();
  proxy.loginStatus = 401;
  const misnamed = { ...env, SLACK_WEBHOOK_URL: proxy.name('splunk.other.test', rig.slack.webhookUrl) };
  const [login, certificate] = await Promise.all([
    rig.run('watch --once', { ...env, HTTPS_PROXY: proxy.withLogin('ada:wrong') }),
    rig.run('test-alert', misnamed),
  ]);
  const lines = login.stderr.split('\n').filter((line) => line.includes('Cannot reach Devin'));
  expect(new Set(lines.map((line) => line.match(/\(HTTP 401\)\. Check the user and password/g)?.length))).toEqual(
    new Set([1]),
  );
  expect(certificate.stdout + certificate.stderr).toContain('It needs a certificate for the name in its URL');
});
