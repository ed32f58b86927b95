import { HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import { deliveryState } from '../../../src/model/delivery';
import { forThisTest } from '../../support/cli';
import { FakeClock } from '../../support/clock';
import { anEvent, T0 } from '../../support/events';
import { type Pipeline, SLACK, startPipeline } from '../../support/pipeline';
import { startPagerDuty } from '../../support/services/pagerduty';
import { startSlack } from '../../support/services/slack';
import { startWebhook } from '../../support/services/webhook';

const HOOK = { type: 'webhook', url: 'https://siem.invalid/' };
const byActors = (count: number, fields = {}) =>
  Array.from({ length: count }, (_, n) => anEvent({ actor: `u${n}@example.com`, ...fields }));
const states = async (p: Pipeline) =>
  (await p.stored()).flatMap((stored) => stored.deliveries.map((each) => deliveryState(stored, each)));

describe('never flood', () => {
  test('300 members removed in a minute give 2 Slack messages and 2 emails, with the exact count', async () => {
    const destinations = { slack: SLACK, email: { type: 'email', to: ['oncall@example.com'] } };
    const routes = [
      { minLevel: 'medium', to: ['slack'] },
      { minLevel: 'high', to: ['email'] },
    ];
    const p = await startPipeline({ config: { destinations, routes } });
    await p.poll();
    for (let n = 0; n < 300; n++)
      p.happen('delete_member', { at: T0 + n * 200, data: { target_user_id: `user_${n}` } });
    await p.runFor(MINUTE, 15 * SECOND);
    await p.runFor(HOUR, 5 * MINUTE);
    expect(p.to('slack').map(({ reason }) => reason)).toEqual(['new', 'update']);
    expect(p.to('email')).toMatchObject([{ reason: 'new' }, { reason: 'update', alert: { count: 300 } }]);
    expect((await p.alerts()).map(({ count }) => count)).toEqual([300, 300]);
  });

  test('500 actors give Slack 20 alerts and one summary, and the webhook all 500', async () => {
    const p = await startPipeline({ config: { destinations: { slack: SLACK, hook: HOOK } } });
    await p.detect({ events: byActors(500) });
    await p.runFor(10 * MINUTE);
    expect(p.to('slack')).toHaveLength(21);
    expect(p.to('slack').at(-1)).toMatchObject({ kind: 'summary', totals: [{ name: 'member_removed', alerts: 480 }] });
    expect(new Set(p.to('hook').map(({ alert }) => alert.id)).size).toBe(500);
    expect(new Set(await states(p))).toEqual(new Set(['sent', 'summarized']));
  });

  test('a steady flood gets at most 25 messages in any ten minutes, and no alert is left out', async () => {
    const p = await startPipeline();
    for (let step = 0; step < 60; step++) {
      await p.detect({ events: [0, 1, 2, 3, 4].map((n) => anEvent({ actor: `u${step}-${n}@example.com` })) });
      expect((await p.send()).undelivered).toBe(0);
      p.clock.advance(20 * SECOND);
    }
    await p.runFor(6 * MINUTE);
    const busiest = Math.max(
      ...p.messages.map(
        (first) => p.messages.filter(({ at }) => at >= first.at && at <= first.at + 10 * MINUTE).length,
      ),
    );
    expect(busiest).toBeLessThanOrEqual(25);
    expect(
      p.messages.reduce((sum, message) => sum + (message.kind === 'summary' ? message.totals[0].alerts : 1), 0),
    ).toBe(300);
  });

  test('a critical alert goes first, and noise does not use up its allowance', async () => {
    const p = await startPipeline();
    const critical = (actor: string) => anEvent({ action: 'revoke_all_enterprise_api_keys', actor });
    await p.detect({ events: [...byActors(40), critical('a')] });
    await p.send();
    await p.detect({ events: [critical('b')] });
    await p.send();
    expect([p.messages[0].alert.level, p.messages.at(-1)!.alert.level]).toEqual(['critical', 'critical']);
  });

  test('updates come less and less often for people, and at once for machines', async () => {
    const p = await startPipeline({ config: { destinations: { slack: SLACK, hook: HOOK } } });
    for (let minute = 0; minute < 40; minute++, p.clock.advance(MINUTE)) {
      await p.detect({ events: [anEvent({ action: 'expose_port', at: p.clock.now() })] });
      await p.send();
    }
    expect(p.to('slack').map(({ alert }) => alert.count)).toEqual([1, 6, 16, 36]);
    expect(p.to('hook')).toHaveLength(40);
  });

  test('record-only mode stores who would have been told, and sends no backlog when it ends', async () => {
    const p = await startPipeline({ config: { recordOnly: true } });
    await p.detect({ events: [anEvent()] });
    await p.send();
    p.reconfigure({});
    await p.runFor(HOUR, HOUR);
    expect([p.messages, await states(p)]).toEqual([[], ['recorded']]);
  });
});

describe('a failing destination', () => {
  test('that takes one message a second gets all 30, and no retry before its Retry-After', async () => {
    const clock = new FakeClock();
    const slack = forThisTest(await startSlack({ clock }));
    const config = { destinations: { slack: { ...SLACK, cap: { messages: 30 } } } };
    const p = await startPipeline({ clock, config, env: { SLACK: slack.webhookUrl }, realDestinations: true });
    await p.detect({ events: byActors(30) });
    for (let run = 0; run < 5; run++, clock.advance(MINUTE)) await p.send({ forMs: 10 * SECOND });
    expect(slack.messages).toHaveLength(30);
    // An early retry would have been refused a second time.
    expect(slack.requests.length).toBeLessThan(60);
  });

  test('that asks for a long wait is not called until it is over', async () => {
    const p = await startPipeline();
    const calls: number[] = [];
    p.refuse = () =>
      calls.push(p.clock.now()) === 1
        ? { sent: false, error: '429', permanent: false, retryAfterMs: 5 * MINUTE }
        : undefined;
    await p.detect({ events: byActors(2) });
    await p.send();
    await p.runFor(6 * MINUTE);
    expect(calls).toEqual([T0, T0 + 5 * MINUTE, T0 + 5 * MINUTE]);
  });

  test.each([404, 410])(
    'that answers %d raises the alarm at once, keeps the alert, and repeats nothing to the others',
    async (status) => {
      const [slack, pager, hook] = [
        forThisTest(await startSlack()),
        forThisTest(await startPagerDuty()),
        forThisTest(await startWebhook()),
      ];
      const destinations = {
        slack: SLACK,
        pager: { type: 'pagerduty', routingKey: { env: 'PAGER' }, url: pager.eventsUrl },
        hook: { ...HOOK, url: hook.url },
      };
      const p = await startPipeline({
        config: { destinations },
        env: { SLACK: slack.webhookUrl, PAGER: pager.routingKey },
        realDestinations: true,
      });
      slack.failAlways({ status, body: 'channel_is_archived' });
      await p.detect({ events: [anEvent()] });
      expect(await p.send()).toMatchObject({
        sent: 2,
        undelivered: 1,
        errors: [expect.stringMatching(/^slack: .*Unarchive/)],
      });
      await p.runFor(5 * MINUTE);
      expect(slack.requests).toHaveLength(1);
      expect(await states(p)).toEqual(['failed', 'sent', 'sent']);

      slack.failAlways();
      await p.runFor(10 * MINUTE);
      expect([slack.messages.length, pager.requests.length, hook.requests.length]).toEqual([1, 1, 1]);
      expect((await p.send()).undelivered).toBe(0);
    },
  );

  test.each(['reset', 'echo'] as const)('(%s) leaves its URL in no log, error or stored record', async (fault) => {
    const slack = forThisTest(await startSlack({ webhookPath: '/services/MARKER' }));
    const p = await startPipeline({ env: { SLACK: slack.webhookUrl }, realDestinations: true });
    slack.failAlways(fault);
    await p.detect({ events: [anEvent()] });
    const result = await p.send();
    expect(result.errors).toHaveLength(1);
    expect(JSON.stringify([result, p.logged, await p.stored()])).not.toContain('MARKER');
  });

  test('is retried under the same id without using up its cap, and alarms after ten minutes', async () => {
    const p = await startPipeline({ config: { destinations: { slack: { ...SLACK, cap: { messages: 1 } } } } });
    const ids = new Set<string>();
    p.refuse = (_, { id }) => (ids.add(id), { sent: false, error: 'down', permanent: false });
    await p.detect({ events: [anEvent()] });
    expect((await p.send()).undelivered).toBe(0);
    await p.runFor(10 * MINUTE);
    expect((await p.send()).undelivered).toBe(1);
    p.refuse = () => undefined;
    await p.runFor(10 * MINUTE);
    expect(p.messages).toMatchObject([{ kind: 'alert', id: [...ids].join() }]);
  });

  test('that a deploy removed is a visible failure', async () => {
    const p = await startPipeline();
    await p.detect({ events: [anEvent()] });
    p.reconfigure({ destinations: { other: SLACK } });
    expect(await p.send()).toMatchObject({
      undelivered: 1,
      errors: [expect.stringContaining('no longer in the config')],
    });
  });
});

test('an alert does not expire while it has something to send', async () => {
  const p = await startPipeline();
  await p.detect({ events: [anEvent()] });
  const item = async () => {
    for await (const key of p.table.queryIndex('alerts', { partition: 'alerts' })) return p.table.get(key);
  };
  expect((await item())?.expires).toBeUndefined();
  await p.send();
  expect((await item())?.expires).toBeGreaterThan(T0 / SECOND);
});

test('one event id can be followed through the logs of all three stages', async () => {
  const p = await startPipeline();
  const { id } = p.happen('delete_member');
  await p.poll();
  await p.send();
  expect(p.logged.filter((line) => line.includes(id)).map((line) => JSON.parse(line).message)).toEqual([
    'Matched',
    'Read events',
    'Sent',
  ]);
});
