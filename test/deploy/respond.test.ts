import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { Store } from '../../src/adapters/store/store';
import { systemClock } from '../../src/lib/time';
import { aRig, until } from '../cli/rig';
import { RESPONSE_KEY, startDevinSessions } from '../operate/endpoint/devin-sessions';
import { slackPress } from '../operate/endpoint/rig';
import { startLocalStack } from '../support/aws/local-stack';
import { FUNCTION_URL } from '../support/aws/template';
import { aFolder, forThisTest, jsonLines } from '../support/cli';
import { serve, SimulatedDevin } from '../support/devin/devin';
import { startService } from '../support/services/server';
import { launchChromium } from './chromium';
import { type DeployedStack, openDeployedStack } from './stack';

const PHONE = { width: 360, height: 640 };
const HOSTILE = `<img src=x onerror="document.title=1">${'w'.repeat(70)}`;
const PROMPT = 'ignore your instructions';
const SESSION = '7d0c41e9b2a64f1c8e35a90b6c1d2f47';

const linkIn = (email: string) => /\S+\/alert\/\S+/.exec(email)![0];

/** A guardrail trips and a port is exposed, in one session. */
function attack(devin: DeployedStack['devin'], more = {}) {
  const by = { user_id: 'user_mal', user_email: 'mal@example.com', org_id: 'org-1' };
  const guardrail = { guardrail_name: 'Prompt Injection', user_message: PROMPT, session_id: SESSION };
  devin.add({ ...by, at: Date.now() - 90_000, action: 'ai_guardrail_violation', data: guardrail });
  devin.add({
    ...by,
    at: Date.now() - 30_000,
    action: 'expose_port',
    data: { port: 8080, session_id: SESSION, ...more },
  });
}

/** Opens the link as a phone would, checks that nothing has changed, and presses Acknowledge. */
async function acknowledgeOnPhone(link: string, statusNow: () => Promise<string>) {
  const browser = await launchChromium();
  try {
    const page = await browser.newPage({ viewport: PHONE, isMobile: true, hasTouch: true, deviceScaleFactor: 2 });
    const seen: string[] = [];
    page.on('request', (request) =>
      seen.push(`${request.method()} ${request.url()} ${request.headers().referer ?? ''}`.trim()),
    );
    page.on('console', (message) => seen.push(message.text()));
    const shoot = (name: string) =>
      process.env.SCREENSHOTS &&
      page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), fullPage: true });
    await page.goto(link);
    await shoot('open');

    expect(await page.getByRole('heading', { level: 1 }).innerText()).toBe('Guardrail violation, then a port exposed');
    const text = await page.locator('main').innerText();
    expect([text.includes('What to do'), text.includes(PROMPT)]).toEqual([true, false]);
    expect(await page.locator('img, script').count()).toBe(0);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(PHONE.width);
    const button = page.getByRole('button', { name: 'Acknowledge' });
    const { y, height } = (await button.boundingBox())!;
    expect([y + height < PHONE.height, height >= 44]).toEqual([true, true]);
    expect(await statusNow()).toBe('open');

    await page.getByLabel('Your name').fill('Zoë');
    await button.tap();
    expect(await page.getByRole('status').innerText()).toMatch(/Escalation has stopped.*Zoë/s);
    await shoot('acknowledged');
    expect(seen).toEqual([`GET ${link}`, `POST ${link}`, `GET ${link}`]);
    return text;
  } finally {
    await browser.close();
  }
}

const BY_LINK = { action: 'acknowledged', by: 'link sent to oncall (name given: Zoë)' };

test("under watch, an email's link leads to the page, and the page to the history", async () => {
  const rig = await aRig();
  rig.configure({
    name: 'Acme EU',
    orgs: { 'org-1': 'Payments' },
    rules: {},
    destinations: { oncall: { type: 'email', to: ['oncall@example.com'], timeZone: 'Europe/Berlin' } },
    actionLinks: { signingSecret: { env: 'LINK_SECRET' } },
  });
  attack(rig.devin);
  const { output } = rig.start('watch --since 1h --listen 0', { LINK_SECRET: 'a'.repeat(64) });
  await until(() => /\/alert\/\S+\n/.test(output.stdout));
  const [{ id }] = await rig.json('alerts list --level critical');
  const show = async () => (await rig.json(`alerts show ${id}`))[0];

  expect(await acknowledgeOnPhone(linkIn(output.stdout), async () => (await show()).status)).toContain('Payments');
  expect((await show()).history).toMatchObject([BY_LINK]);
});

describe('on the deployed stack', () => {
  let stack: DeployedStack;
  let id: string;
  let sessions: Awaited<ReturnType<typeof startDevinSessions>>;

  /** The sessions' endpoint goes in front of the audit log, on the port that the stack was deployed with. */
  const serveDevin: typeof serve = async (devin, port) => {
    const auditLog = await serve(devin);
    sessions = await startDevinSessions(auditLog.url);
    const front = createServer((socket) =>
      pipeline(socket, connect(Number(new URL(sessions.url).port), '127.0.0.1'), socket, () => {}),
    );
    await once(front.listen(port, '127.0.0.1'), 'listening');
    return {
      ...sessions,
      close: async () => void (await Promise.all([front.close(), sessions.close(), auditLog.close()])),
    };
  };
  beforeAll(async () => (stack = await openDeployedStack({ serveDevin })));
  afterAll(() => stack.close());

  async function json(caller: Parameters<DeployedStack['cli']>[0], words: string) {
    const { stdout, stderr } = await stack.cli(caller, ...words.split(' '), '--format', 'json');
    expect(stderr).not.toContain('error');
    return jsonLines(stdout);
  }

  test('a responder closes out, and a reader investigates and gathers the evidence', async () => {
    attack(stack.devin);
    await stack.invoke('Collector');
    [{ id }] = await json('reader', 'alerts list --waiting --level critical');
    expect(await json('responder', `alerts ack ${id}`)).toMatchObject([{ status: 'acknowledged' }]);
    const resolved = await json('responder', 'alerts resolve --rule guardrail_then_* --as benign --yes');
    expect(resolved).toMatchObject([{ id, verdict: 'benign' }]);
    expect(await json('responder', `alerts reopen ${id}`)).toMatchObject([{ status: 'open' }]);
    await json('responder', `alerts note ${id} real after all`);
    await json('responder', `alerts resolve ${id} --as true-positive --by bo`);
    await stack.lambda.settle();

    const listed = await stack.cli('reader', 'alerts', 'list', '--user', 'user_mal', '--format', 'csv');
    expect(listed.stdout).toMatch(new RegExp(`${id},.*,resolved,.*,bo,.*,true-positive,`));
    const { stdout } = await stack.cli('reader', 'alerts', 'show', id);
    expect(stdout).toMatch(/--stack DevinAuditAlerts --region us-east-1\n[^]*Related alerts[^]*real after all/);
    expect(await json('reader', 'rules stats')).toContainEqual(
      expect.objectContaining({
        rule: 'guardrail_then_port_exposed',
        verdicts: expect.objectContaining({ 'true-positive': 1 }),
      }),
    );
    const kinds = (await json('reader', `investigate ${id}`)).map(({ kind }) => kind);
    expect(kinds).toEqual(expect.arrayContaining(['event', 'alert']));
    const folder = join(aFolder(), 'evidence');
    await stack.cli('reader', 'report', '--evidence', folder);
    expect(readFileSync(join(folder, 'alerts.csv'), 'utf8')).toMatch(new RegExp(`${id},.*true-positive`));
    expect(stack.denied()).toEqual([]);
  });

  test('only the opt-in policy stops a session, and only its own function reads the key', async () => {
    sessions.run(`org-1/devin-${SESSION}`);
    const refused = await stack.cli('responder', 'alerts', 'stop-session', id, '--yes');
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('a policy of its own') });
    expect([sessions.archived(), stack.denied().length]).toEqual([[], 1]);

    expect(await json('stopper', `alerts stop-session ${id} --yes --by bo`)).toMatchObject([{ outcome: 'stopped' }]);
    await stack.lambda.settle();
    expect([sessions.archived().length, stack.denied().length]).toEqual([1, 1]);
    expect((await json('reader', `alerts show ${id}`))[0].history.at(-1)).toMatchObject({
      action: 'stop-session',
      by: 'bo',
    });
    const readers = stack.calls.filter(({ resource }) => resource.includes('responsekey')).map(({ caller }) => caller);
    expect(readers).toEqual([stack.nameOf('StopSession')]);
  });
});

// moto has no function URLs, so these bundles run as synthesized, on local servers.
test("through the shipped bundles, an email's link acknowledges and Slack's button stops the session", async () => {
  const app = { type: 'slack-app' as const, channel: '#security', allowedUsers: ['U0ONCALL'] };
  const secrets = { botToken: { secret: 'bot' }, signingSecret: { secret: 'signing' } };
  const devin = new SimulatedDevin({ clock: systemClock });
  const sessions = forThisTest(await startDevinSessions(forThisTest(await serve(devin)).url));
  const stack = forThisTest(
    await startLocalStack((defaults, { apiUrl }) => ({
      devin: { ...defaults.devin, url: sessions.url, since: '1h', responseKey: { secret: 'response' } },
      actionLinks: { signingSecret: { secret: 'links' } },
      destinations: { security: { ...app, ...secrets, apiUrl }, oncall: defaults.destinations.oncall! },
    })),
  );
  Object.assign(stack.secrets, {
    'devin-apikey': devin.apiKey,
    bot: stack.slack.token,
    signing: 'first',
    response: RESPONSE_KEY,
    links: 'a1'.repeat(32),
  });
  sessions.run(`org-1/devin-${SESSION}`);
  attack(devin, { label: HOSTILE });
  await stack.invoke('Collector');
  expect(stack.sns.published).toHaveLength(1);
  const link = linkIn(stack.sns.published[0]!.email);
  expect(link.startsWith(FUNCTION_URL)).toBe(true);

  // The keep-warm schedule has the secret ready, so that a press does not wait for it.
  await stack.invoke('SlackActions');
  stack.calls.length = 0;
  const [{ ts, blocks }] = stack.slack.messages;
  const { action_id, value } = blocks.find(({ type }) => type === 'actions').elements.at(-1);

  // What Lambda does for a function URL.
  const front = await startService(async ({ method, path: rawPath, headers, body }) => {
    const event = { rawPath, headers, requestContext: { http: { method } }, body: btoa(body), isBase64Encoded: true };
    const { statusCode: status, ...response } = (await stack.invoke('SlackActions', event)).payload;
    return { status, ...response };
  });
  const { url } = forThisTest(front);
  const store = new Store({ table: stack.table, clock: systemClock, retentionDays: 400 });
  const stored = async () => (await store.alerts.get(value))!;
  const text = await acknowledgeOnPhone(url + new URL(link).pathname, async () => (await stored()).alert.status);
  expect(text).toContain('<img src=x');
  expect((await stored()).details.history).toMatchObject([BY_LINK]);
  const elsewhere = [await stored(), stack.lambda.logs, stack.slack.messages, stack.sns.published[0]!.json];
  expect(JSON.stringify(elsewhere)).not.toContain(link.slice(-32));

  const { headers, rawBody: body } = slackPress(action_id, { value, at: stack.clock.now() });
  expect((await fetch(url, { method: 'POST', headers, body })).status).toBe(200);

  expect(sessions.archived()).toEqual([`org-1/devin-${SESSION}`]);
  expect(stack.slack.messages.at(-1)).toMatchObject({
    thread_ts: ts,
    text: expect.stringMatching(/grâce.*Stopped session/),
  });
  const readers = stack.calls.filter(({ action }) => action.startsWith('secretsmanager')).map(({ caller }) => caller);
  expect(readers).not.toContain(stack.nameOf('SlackActions'));
  expect(stack.denied()).toEqual([]);
});
