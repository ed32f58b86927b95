import { anEvent } from '../../support/events';
import { aDigest, aMessage, aSummary } from '../../support/messages';
import { rigs } from './rig';

test('one incident follows an alert from trigger to resolution', async () => {
  const { send, received } = await rigs.pagerduty();
  const events = [anEvent({ session_id: 'devin-abc' })];
  const { ref } = (await send(aMessage({ level: 'critical', events }))) as { ref: string };
  await send(aMessage({ count: 2 }, { id: 'm2', reason: 'update', previousCount: 1, ref }));
  expect(received).toMatchObject([
    {
      status: 'triggered',
      event: { payload: { severity: 'critical' }, links: [{ href: 'https://app.devin.ai/sessions/abc' }] },
    },
  ]);
  for (const status of ['acknowledged', 'resolved'] as const) {
    await send(aMessage({ status }, { id: status, reason: 'status', previousCount: 2, ref }));
    expect(received).toMatchObject([{ status }]);
  }
});

test.each(['acknowledged', 'resolved'] as const)(
  'an alert first sent when already %s ends in that state',
  async (status) => {
    const { send, received } = await rigs.pagerduty();
    await send(aMessage({ status }));
    expect(received).toMatchObject([{ status, event: { payload: { severity: 'error' } } }]);
  },
);

test('a change of status does not reopen an incident that was closed in PagerDuty', async () => {
  const { send, received } = await rigs.pagerduty();
  await send(aMessage());
  received[0]!.status = 'resolved';
  await send(aMessage({ status: 'acknowledged' }, { reason: 'status', previousCount: 1 }));
  expect(received).toHaveLength(1);
});

test('a count that grows pages nobody after the incident was resolved in PagerDuty, but a reopened alert does', async () => {
  const { send, received } = await rigs.pagerduty();
  const { ref } = (await send(aMessage())) as { ref: string };
  received[0]!.status = 'resolved';
  expect(await send(aMessage({ count: 2 }, { reason: 'update', previousCount: 1, ref }))).toEqual({ sent: true, ref });
  expect(received).toHaveLength(1);
  await send(aMessage({ count: 3 }, { reason: 'status', previousCount: 2, ref }));
  expect(received).toMatchObject([{ status: 'resolved' }, { status: 'triggered' }]);
});

describe('a reopened alert', () => {
  const history = [{ at: '2026-03-02T13:00:00.000Z', action: 'reopened' as const, by: 'grace' }];

  async function setUp(status: 'acknowledged' | 'resolved') {
    const { send, received } = await rigs.pagerduty();
    const { ref } = (await send(aMessage({ status }))) as { ref: string };
    const tell = (fields = {}, last = ref) =>
      send(aMessage(fields, { reason: 'status', previousCount: 1, ref: last, details: { history } }));
    return { tell, statuses: () => received.map((incident) => incident.status) };
  }

  test.each(['acknowledged', 'resolved'] as const)(
    'rings again after it was %s, once however often it is sent',
    async (status) => {
      const { tell, statuses } = await setUp(status);
      await tell();
      const { ref } = (await tell()) as { ref: string };
      expect(statuses()).toEqual(['resolved', 'triggered']);
      await tell({ status: 'acknowledged' }, ref);
      expect(statuses()).toEqual(['resolved', 'acknowledged']);
    },
  );

  test('stops ringing when it is resolved, even if the answer to its reopening was lost', async () => {
    const { tell, statuses } = await setUp('acknowledged');
    await tell();
    await tell({ status: 'resolved' });
    expect(statuses()).toEqual(['resolved', 'resolved']);
  });
});

test('two alerts in each of two installs have four keys, and a resend has the same one', async () => {
  const { send, server, received } = await rigs.pagerduty();
  server.failNext('reset');
  await send(aMessage({ id: 'ada' }, { installId: 'one' }));
  for (const installId of ['one', 'two']) for (const id of ['ada', 'bob']) await send(aMessage({ id }, { installId }));
  expect(received).toHaveLength(4);
  expect(received[0]!.key).toBe(JSON.parse(server.requests[0]!.body).dedup_key);
});

test.each(['', 'x'])(
  'a huge title and details are shortened between characters, with a note (offset "%s")',
  async (offset) => {
    const { send, received } = await rigs.pagerduty();
    const events = Array.from({ length: 20 }, () => anEvent({ blob: 'x'.repeat(30_000) }));
    expect(await send(aMessage({ title: offset + '😀'.repeat(2500), count: 20, events }))).toMatchObject({
      sent: true,
    });
    expect(received[0]!.event.payload.summary).toMatch(
      /😀… \[shortened by 4,7\d\d characters\]: ada@example.com removed/,
    );
  },
);

test('a summary is one incident, and a digest is none', async () => {
  const { send, received } = await rigs.pagerduty();
  await send(aSummary());
  await send(aSummary());
  expect(await send(aDigest())).toMatchObject({ sent: false, permanent: true });
  expect(received).toMatchObject([
    { event: { payload: { summary: expect.stringContaining('480 more Devin alerts') } } },
  ]);
});
