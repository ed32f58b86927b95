import { DAY, HOUR, MINUTE } from '../../../src/lib/time';
import { reasonsToAnnounce } from '../../../src/model/silence';
import { addSilence, removeSilence } from '../../../src/operate/silences';
import { forThisTest } from '../../support/cli';
import { anEvent, T0 } from '../../support/events';
import { rulesFrom, SLACK, startPipeline } from '../../support/pipeline';
import { startSlack } from '../../support/services/slack';

const destinations = {
  slack: SLACK,
  email: { type: 'email', to: ['oncall@example.com'] },
  pager: { type: 'pagerduty', routingKey: { env: 'PAGER' } },
  hook: { type: 'webhook', url: 'https://siem.invalid/' },
};
const request = (forMs: number) => ({ forMs, author: 'ops', reason: 'migration' });
const critical = (actor = 'ada@example.com') => anEvent({ action: 'revoke_all_enterprise_api_keys', actor });

test.each([
  [{ actor: ['*'] }, true],
  [{ actor: ['?*'] }, true],
  [{ actor: ['ada@example.com', '*@example.com'] }, true],
  [{ org_id: ['org-*'] }, true],
  [{ no_such_field: [''] }, true],
  [{ level: ['CRITICAL'] }, true],
  [{ rule: ['*'], level: ['high', 'critical'] }, true],
  [{ rule: rulesFrom().map(({ name }) => name) }, true],
  [{ level: ['low', 'medium'] }, false],
  [{ rule: ['member_removed'] }, false],
  [{ rule: ['*'], actor: ['ada@example.com'] }, false],
  [{ actor: ['ci-bot-*'] }, false],
])('a silence of %j could cover every critical alert: %s', (where, wide) => {
  const silence = { id: 'a', where, created_at: '2026-03-01', expires_at: '2026-03-31', author: '', reason: '' };
  expect(reasonsToAnnounce(silence, rulesFrom())).toEqual(wide ? ['could cover every critical alert'] : []);
});

test.each([
  ['wide', { actor: ['*'] }, HOUR, ['email', 'slack']],
  ['long', { rule: ['member_removed'] }, 31 * DAY, ['email', 'slack']],
  ['ordinary', { rule: ['member_removed'] }, 30 * DAY, []],
])('a %s silence is announced once, to people and not to a pager', async (_, where, forMs, told) => {
  const p = await startPipeline({ config: { destinations } });
  await addSilence(p, where, request(forMs));
  await p.runFor(2 * HOUR, 10 * MINUTE);
  expect(p.messages.map(({ to }) => to).sort()).toEqual(told);
  expect(await p.store.alerts.outbox()).toEqual([]);
});

test.each(['runs out', 'is removed'])('when a silence %s, each hears once what was held back from it', async (how) => {
  const routes = [
    { to: ['slack', 'pager', 'hook'] },
    { minLevel: 'critical', where: { actor: 'ada*' }, to: ['email'] },
  ];
  const p = await startPipeline({ config: { destinations, routes } });
  const { id } = await addSilence(p, { org_id: ['org-1'] }, request(how === 'runs out' ? HOUR : DAY));
  await p.detect({ events: [critical(), critical('bo@example.com'), anEvent()] });
  await p.runFor(30 * MINUTE);
  await p.detect({ events: [critical()] });
  await p.runFor(29 * MINUTE);
  expect(p.messages).toEqual([]);

  if (how === 'is removed') await removeSilence(p, id, 'kim');
  await p.runFor(HOUR);
  expect(p.messages.sort((a, b) => a.to.localeCompare(b.to))).toMatchObject([
    { to: 'email', about: 'ended', at: T0 + HOUR, totals: [{ level: 'critical', alerts: 1, matches: 2 }] },
    { to: 'slack', about: 'ended', at: T0 + HOUR, totals: [{ level: 'critical', alerts: 2, matches: 3 }] },
  ]);
});

test('notices stay within the cap, and one that fails is retried and raises the alarm', async () => {
  const p = await startPipeline({ config: { destinations: { slack: { ...SLACK, cap: { messages: 2 } } } } });
  for (let count = 0; count < 5; count++) await addSilence(p, { actor: ['*'] }, request(DAY));
  p.refuse = () => ({ sent: false, error: 'gone', permanent: true });
  expect(await p.send()).toMatchObject({ undelivered: 5 });
  p.refuse = () => undefined;
  await p.runFor(15 * MINUTE);
  expect(p.messages).toHaveLength(2);
  await p.runFor(HOUR);
  expect(new Set(p.messages.map(({ id }) => id)).size).toBe(5);
});

test('an announcement gives the author, reason, matchers and end, as text', async () => {
  const slack = forThisTest(await startSlack());
  const p = await startPipeline({ env: { SLACK: slack.webhookUrl }, realDestinations: true });
  await addSilence(p, { level: ['critical'] }, { ...request(DAY), reason: '<!channel> see https://evil.example' });
  await p.send();
  const text = JSON.stringify(slack.messages);
  for (const part of ['ops', '&lt;!channel&gt;', 'https[:]//evil', 'level=critical', '2026-03-03 12:00:00 UTC'])
    expect(text).toContain(part);
});

test.each([
  [{ actor: ['*'] }, true],
  [{ rule: ['devin_*'] }, true],
  [{ level: ['high'] }, true],
  [{ rule: ['DEVIN_ACCESS_LOST'] }, false],
])('under a silence of %j, the alert that Devin refuses our key is sent: %s', async (where, sent) => {
  const p = await startPipeline();
  await p.poll();
  await addSilence(p, where, request(HOUR));
  p.devin.apiKey = 'cog_another';
  await p.runFor(MINUTE);
  expect(p.messages.some(({ alert }) => alert?.rule.name === 'devin_access_lost')).toBe(sent);
});
