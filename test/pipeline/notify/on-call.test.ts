import { DAY, HOUR, MINUTE } from '../../../src/lib/time';
import { acknowledge, resolve } from '../../../src/operate/on-call';
import { addSilence, removeSilence, silenceAlert } from '../../../src/operate/silences';
import { anEvent, T0 } from '../../support/events';
import { type Pipeline, rulesFrom, SLACK, startPipeline } from '../../support/pipeline';

const PAGER = { type: 'pagerduty', routingKey: { env: 'PAGER' } };
const FOR_AN_HOUR = { forMs: HOUR, author: 'ops', reason: 'offboarding' };

const heard = (p: Pipeline) =>
  p.messages.map(({ to, reason, kind, at }) => `${Math.floor((at - T0) / MINUTE)} ${to} ${reason ?? kind}`);
const history = async (p: Pipeline) => (await p.stored())[0].details.history.map(({ action, by }) => `${action} ${by}`);

async function raise(p: Pipeline, fields = {}) {
  await p.detect({ events: [anEvent({ at: p.clock.now(), ...fields })] });
  await p.send();
  return (await p.alerts()).at(-1)!.id;
}

describe('escalation', () => {
  const start = (route = {}) =>
    startPipeline({
      config: {
        destinations: { slack: SLACK, pager: PAGER },
        routes: [{ to: ['slack'], escalate: [{ after: '15m', to: ['pager'] }], ...route }],
      },
    });

  test('goes to the next destination when nobody acknowledges, which then hears how it ends', async () => {
    const p = await start();
    const id = await raise(p);
    await p.runFor(20 * MINUTE);
    await acknowledge(p, id, 'kim');
    await p.runFor(MINUTE);
    await resolve(p, id, 'kim');
    await p.runFor(HOUR);
    expect(heard(p)).toEqual(['0 slack new', '15 pager escalation', '21 pager status', '22 pager status']);
    expect(await history(p)).toEqual(['escalated devin-audit-alerts', 'acknowledged kim', 'resolved kim']);
  });

  test('is called off by an acknowledgement, however the alert grows', async () => {
    const p = await start();
    await acknowledge(p, await raise(p), 'kim');
    await p.runFor(20 * MINUTE);
    await raise(p);
    await p.runFor(HOUR);
    expect(heard(p)).toEqual(['0 slack new', '20 slack update']);
  });

  test('starts its wait again when a silence has ended', async () => {
    const p = await start();
    await addSilence(p, { rule: ['member_removed'] }, { ...FOR_AN_HOUR, forMs: 20 * MINUTE });
    await raise(p);
    await p.runFor(30 * MINUTE);
    await raise(p);
    await p.runFor(20 * MINUTE);
    expect(heard(p)).toEqual(['30 slack new', '45 pager escalation']);
  });

  test('to the same destination goes into the same thread, and does not double its updates', async () => {
    const p = await start({ escalate: [{ after: '15m', to: ['slack'], mention: ['@channel'] }] });
    await raise(p);
    await p.runFor(30 * MINUTE);
    await raise(p);
    await p.runFor(30 * MINUTE);
    expect(heard(p)).toEqual(['0 slack new', '15 slack escalation', '30 slack update']);
    expect(p.messages[1]).toMatchObject({ ref: 'slack-ref', mention: ['@channel'] });
  });

  test('counts from the end of quiet hours, which defer rather than drop, and let critical through', async () => {
    const p = await start({ quietHours: { from: '22:00', to: '08:00', timeZone: 'America/New_York' } });
    await raise(p);
    await acknowledge(p, await raise(p, { action: 'revoke_all_enterprise_api_keys' }), 'kim');
    await p.runFor(2 * HOUR);
    expect(heard(p)).toEqual(['0 slack new', '60 slack new', '75 pager escalation']);
  });
});

test('a match for a resolved alert opens a new one', async () => {
  const p = await startPipeline();
  await resolve(p, await raise(p), 'kim');
  await raise(p);
  expect(await p.alerts()).toMatchObject([{ count: 1 }, { count: 1 }]);
  expect(heard(p)).toEqual(['0 slack new', '0 slack new']);
});

test('a match that slips into an alert as it is resolved opens it again', async () => {
  const p = await startPipeline();
  const id = await raise(p);
  const add = p.store.matches.add.bind(p.store.matches);
  p.store.matches.add = async (matches) => (await resolve(p, id, 'kim'), add(matches));
  await raise(p);
  expect(await p.alerts()).toMatchObject([{ count: 2, status: 'open' }]);
});

describe('a silence', () => {
  test('keeps the match, is recorded on the alert, and ends when removed', async () => {
    const p = await startPipeline();
    const { id } = await addSilence(p, { actor: ['ADA@*'], rule: ['member_removed'] }, FOR_AN_HOUR);
    await raise(p);
    await raise(p);
    expect([heard(p), await history(p)]).toEqual([[], ['silenced ops']]);
    await removeSilence(p, id, 'ops');
    await raise(p);
    expect(p.messages).toMatchObject([{ reason: 'new', alert: { count: 3 } }]);
  });

  test.each([3, 40])('covers an alert of %d matches only while every one of them fits it', async (count) => {
    const p = await startPipeline();
    await addSilence(p, { org_id: ['org-1'] }, FOR_AN_HOUR);
    await p.detect({ events: Array.from({ length: count }, () => anEvent({ action: 'expose_port' })) });
    await p.runFor(MINUTE);
    expect(heard(p)).toEqual([]);
    await raise(p, { action: 'expose_port', org_id: 'org-2' });
    expect(heard(p)).toEqual(['1 slack new']);
  });

  test.each([
    ['roles', ['member', 'viewer'], ['member', 'admin']],
    ['level', 'read', 'write'],
    ['rule', 'a', 'b'],
    ['note', `${'x'.repeat(600)}a`, `${'x'.repeat(600)}b`],
    ['user_message', 'a', 'b'],
  ])('of one alert covers exactly its group by %s', async (field, value, other) => {
    const rule = `{ title: A, logsource: { product: devin }, detection: { s: { action: login }, condition: s }, alert: { group-by: [${field}] } }`;
    const p = await startPipeline({ rules: rulesFrom(rule) });
    const id = await raise(p, { action: 'login', [field]: value });
    await silenceAlert(p, id, { ...FOR_AN_HOUR, forMs: DAY });
    for (const each of [value, other]) {
      p.clock.advance(2 * HOUR);
      await raise(p, { action: 'login', [field]: each });
    }
    expect(heard(p)).toEqual(['0 slack new', '240 slack new']);
  });

  test("of one alert takes the actor's name literally", async () => {
    const p = await startPipeline();
    await silenceAlert(p, await raise(p, { actor: '*' }), FOR_AN_HOUR);
    await p.runFor(10 * MINUTE);
    await raise(p, { actor: '*' });
    await raise(p, { actor: 'bo@example.com' });
    expect(p.messages.map(({ alert }) => alert.group.actor)).toEqual(['*', 'bo@example.com']);
  });
});

test('a digest carries the low levels at its local time, and arrives even when there are none', async () => {
  const p = await startPipeline({ config: { digest: { to: ['slack'], at: '09:00', timeZone: 'Europe/Berlin' } } });
  await raise(p, { action: 'add_member', roles: ['org_member'] });
  await p.runFor(2 * DAY, HOUR);
  expect(heard(p)).toEqual([`${20 * 60} slack digest`, `${44 * 60} slack digest`]);
  expect(p.messages).toMatchObject([{ totals: [{ name: 'member_added', alerts: 1 }], problems: [] }, { totals: [] }]);
});

test("the first digest holds what was raised before the notifier's first run", async () => {
  const p = await startPipeline({ config: { digest: { to: ['slack'] } } });
  p.happen('add_member', { data: { roles: ['org_member'] } });
  await p.poll();
  await p.runFor(DAY, 12 * HOUR);
  expect(p.messages).toMatchObject([{ kind: 'digest', totals: [{ name: 'member_added', alerts: 1 }] }]);
});

test('a digest does not call alerting well when polling has stopped or another destination is failing', async () => {
  const p = await startPipeline({
    config: { destinations: { slack: SLACK, other: SLACK }, digest: { to: ['slack'] } },
  });
  p.refuse = (to) => (to === 'other' ? { sent: false, permanent: true, error: 'gone' } : undefined);
  await p.poll();
  await raise(p, { action: 'delete_member' });
  p.clock.advance(DAY);
  await p.send();
  expect(p.messages.at(-1)).toMatchObject({
    kind: 'digest',
    problems: [expect.stringMatching(/^No poll for/), expect.stringMatching(/^1 delivery to other is failing: gone/)],
  });
});

test('a count that grows neither pages again nor uses up the cap of a pager', async () => {
  const p = await startPipeline({ config: { destinations: { pager: { ...PAGER, cap: { messages: 1 } } } } });
  await raise(p);
  await raise(p);
  await p.runFor(HOUR);
  expect([heard(p), await p.store.alerts.outbox()]).toEqual([['0 pager new'], []]);
});

test('a digest shows silences, record-only mode and blind rules, and calls none of them a problem', async () => {
  const p = await startPipeline({ config: { recordOnly: true, digest: { to: ['slack'] } } });
  await addSilence(p, { actor: ['bo@example.com'] }, { ...FOR_AN_HOUR, forMs: 2 * DAY });
  for (const action of ['delete_member', 'delete_member', 'delete_member']) p.happen(action);
  await p.poll();
  await p.runFor(DAY, 12 * HOUR);
  const caveats = [/^recordOnly is on/, /actor=bo@example.com until .*ops: offboarding/, / blind: .*target_user_id/];
  expect(p.messages).toMatchObject([{ problems: [], caveats: caveats.map((text) => expect.stringMatching(text)) }]);
});
