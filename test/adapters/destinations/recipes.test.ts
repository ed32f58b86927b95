import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { createDestination } from '../../../src/adapters/destinations';
import { parseConfig } from '../../../src/config/load';
import { MINUTE } from '../../../src/lib/time';
import { resolve } from '../../../src/operate/on-call';
import { forThisTest } from '../../support/cli';
import { anEvent } from '../../support/events';
import { aMessage, anAlert } from '../../support/messages';
import { startPipeline } from '../../support/pipeline';
import { startDatadog, startJira, startServiceManagement, startSplunk } from '../../support/services/receivers';
import { contextWith } from './rig';

const MANUAL = readFileSync(join(__dirname, '../../../docs/destinations.md'), 'utf8');

const RECIPES = {
  Splunk: { start: startSplunk, afterLostAnswer: 2 },
  Datadog: { start: startDatadog, afterLostAnswer: 2 },
  Jira: { start: startJira, afterLostAnswer: 2 },
  'Jira Service Management': { start: startServiceManagement, afterLostAnswer: 1 },
};

/** The recipe as the manual prints it. Only its host changes. */
async function setUp(service: keyof typeof RECIPES) {
  const server = forThisTest(await RECIPES[service].start());
  const yaml = new RegExp(`### ${service}\n[^]*?\`\`\`yaml\n([^]*?)\`\`\``).exec(MANUAL)![1]!;
  const { config } = parseConfig(parse(yaml.replace(/https:\/\/[^/]+/, server.url)));
  const [name, recipe] = Object.entries(config.destinations)[0]!;
  const stored = { value: server.header };
  const context = contextWith({ secrets: { read: async () => stored.value }, orgs: { 'org-1': 'Payments' } });
  return { server, recipe, stored, ...createDestination(name, recipe, context) };
}

describe.each(Object.keys(RECIPES) as (keyof typeof RECIPES)[])('the recipe for %s', (service) => {
  test('is accepted, for an event that is months old', async () => {
    const { send, server } = await setUp(service);
    expect(await send(aMessage())).toMatchObject({ sent: true });
    expect(server.kept).toHaveLength(1);
    expect(JSON.stringify(server.kept)).toMatch(/a1b2c3d4e5f6/);
    expect(JSON.stringify(server.kept)).toMatch(/ada@example.com removed user_789 from (org-1.*Payments|Payments)/);
  });

  test.each(['"}, {"', '😀', 'a b\n', '{id}\\'])('is accepted when every text is a long run of %j', async (unit) => {
    const { send, server } = await setUp(service);
    const long = unit.repeat(700);
    const fields = Object.fromEntries([1, 2, 3, 4, 5, 6].map((n) => [n + unit.repeat(30), unit.repeat(60)]));
    const events = Array.from({ length: 5 }, (_, n) => anEvent({ actor: n + long, org_id: n + long, ...fields }));
    const details = { nextSteps: Array(9).fill(long), leftBehind: Array(9).fill(long) };
    const outcome = await send(aMessage({ title: long, summary: long, count: 5, events }, { details }));
    expect([outcome.sent, 'fallback' in outcome, server.kept.length]).toEqual([true, false, 1]);
  });

  test('names the secret when the key is wrong, and does not show it', async () => {
    const { send, stored } = await setUp(service);
    stored.value = 'hushhush';
    const outcome = await send(aMessage());
    expect(outcome).toMatchObject({
      permanent: true,
      error: expect.stringMatching(/HTTP 40[13].*devin-alerts\/.* whole/),
    });
    expect(JSON.stringify(outcome)).not.toContain('hushhush');
  });

  test('repeats after a lost answer just what the manual says', async () => {
    const { send, server } = await setUp(service);
    server.settings.loseAnswers = true;
    expect(await send(aMessage())).toMatchObject({ sent: false, permanent: false, unanswered: true });
    server.settings.loseAnswers = false;
    await send(aMessage());
    expect(server.kept).toHaveLength(RECIPES[service].afterLostAnswer);
  });
});

test('Splunk gets the whole alert as its event, and an on-call alert gets its priority', async () => {
  const [splunk, onCall] = [await setUp('Splunk'), await setUp('Jira Service Management')];
  for (const { send } of [splunk, onCall]) await send(aMessage({ level: 'critical' }));
  expect(splunk.server.kept[0].event).toEqual({ ...anAlert({ level: 'critical' }), names: { 'org-1': 'Payments' } });
  expect(onCall.server.kept).toMatchObject([{ priority: 'P1', description: expect.stringContaining('What to do') }]);
});

test('an alert that fails at first, grows, escalates and is resolved is one ticket', async () => {
  const { server, recipe } = await setUp('Jira');
  const jira = { ...recipe, headers: { Authorization: { env: 'JIRA' } } };
  const routes = [{ to: ['jira'], escalate: [{ after: '5m', to: ['jira'] }] }];
  const config = { destinations: { jira }, routes };
  const pipeline = await startPipeline({ config, env: { JIRA: server.header }, realDestinations: true });
  await pipeline.poll();
  server.failNext({ status: 503 });
  for (const target_user_id of ['user_1', 'user_2', 'user_3']) {
    pipeline.devin.add({ action: 'delete_member', at: pipeline.clock.now() + 1000, data: { target_user_id } });
    await pipeline.runFor(3 * MINUTE);
  }
  const [alert] = await pipeline.alerts('member_removed');
  expect(alert.count).toBe(3);
  await resolve(pipeline, alert.id, 'grace');
  await pipeline.runFor(3 * MINUTE);
  expect([server.requests.length, server.kept.length]).toEqual([2, 1]);
});
