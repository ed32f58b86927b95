import { aMessage, anAlert } from '../../support/messages';
import { rigs } from './rig';

test("an event's detail is the alert, sent in the region of the bus", async () => {
  const bus = 'arn:aws:events:eu-west-1:123456789012:event-bus/soc';
  const { send, received } = await rigs.eventbridge({ bus });
  await send(aMessage());
  expect(received).toEqual([
    { bus, region: 'eu-west-1', source: 'devin-audit-alerts', detailType: 'Devin Audit Alert', detail: anAlert() },
  ]);
});

test.each([
  ['InternalFailure', false],
  ['ThrottlingException', false],
  ['AccessDeniedException', true],
])('a 200 whose entry failed with %s is a failure', async (ErrorCode, permanent) => {
  const { send, server } = await rigs.eventbridge();
  server.failNext({ status: 200, body: { FailedEntryCount: 1, Entries: [{ ErrorCode }] } });
  expect(await send(aMessage())).toEqual({ sent: false, permanent, error: expect.stringContaining(ErrorCode) });
});

test('the check finds a bus that does not exist', async () => {
  const { check } = await rigs.eventbridge({ bus: 'typo' });
  expect(await check()).toEqual([{ ok: false, text: expect.stringMatching(/typo.*Create it/) }]);
});
