import { readArchive } from '../../../src/adapters/archive/read';
import { toArray } from '../../../src/lib/lists';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import { investigate } from '../../../src/operate/archive/investigate';
import { Directory, type ReadEvents } from '../../../src/operate/archive/person';
import { startArchiving } from '../../support/archiving';

const SESSION = 'devin-5e551011c0de';
const BOT = { service_user_id: 'su-1', service_user_name: 'bot' };
const by = (name: string) => ({ user_id: `user_${name}`, user_email: `${name}@example.com` });

async function aStory() {
  const { pipeline, bucket, poll, backfill } = await startArchiving();
  const start = pipeline.clock.now();
  const happen = (afterMs: number, who: object, action: string, data = {}) =>
    pipeline.happen(action, { at: start + afterMs, user_id: null, user_email: null, ...who, data });
  happen(-200 * DAY, by('carol'), 'create_service_user', BOT);
  happen(-3 * DAY, BOT, 'create_session');
  happen(SECOND, by('bob'), 'create_session', { session_id: SESSION });
  happen(2 * SECOND, {}, 'ai_guardrail_violation', { session_id: SESSION.slice(6), rule_name: 'pii' });
  for (let each = 0; each < 30; each++)
    happen((10 + each) * SECOND, by('ada'), 'delete_member', {
      target_user_id: each === 25 ? 'user_carol' : `u${each}`,
    });
  await backfill(start - 201 * DAY);
  pipeline.clock.advance(MINUTE);
  await poll();

  const opened: number[] = [];
  const read: ReadEvents = (period) =>
    readArchive(bucket, { ...period, onOpen: ({ first }) => opened.push((first - start) / DAY), onDamage() {} });
  async function follow(query: string, period = {}) {
    const found = await investigate({ store: pipeline.store, read }, query, period);
    const entries = (await toArray(found.timeline())).flat();
    const lines = entries.map((entry) => ('event' in entry ? entry.event.action : `! ${entry.alert.rule.name}`));
    return { ...found, lines, left: found.leftBehind?.items };
  }
  return { pipeline, start, read, opened, follow };
}

test('a person: each alert follows their event, even the 26th of an alert that shows 20', async () => {
  const { follow, start } = await aStory();
  const left = [{ grant: { id: 'su-1' }, lastActedAt: start - 3 * DAY }];
  const alerts = expect.arrayContaining(['! member_removed', '! mass_member_removal']);
  const whole = await follow('Carol@example.com');
  expect(whole).toMatchObject({ title: 'carol@example.com (user_carol)', left, lines: alerts });
  expect(whole.lines.filter((line) => !line.startsWith('!'))).toEqual(['create_service_user', 'delete_member']);

  const recent = await follow('carol@example.com', { since: start - HOUR });
  expect(recent).toMatchObject({ left, lines: whole.lines.slice(1) });
});

test('a service user, a session in either spelling, an alert, and nobody', async () => {
  const { follow, pipeline } = await aStory();
  expect(await follow('bot')).toMatchObject({ lines: ['create_service_user', 'create_session'], left: [] });

  const session = {
    lines: ['create_session', 'ai_guardrail_violation', '! first_seen_action', '! guardrail_violation_pii'],
    left: undefined,
  };
  const [violation] = await pipeline.alerts('guardrail_violation_pii');
  for (const query of [SESSION, SESSION.slice(6), violation.id]) expect(await follow(query)).toMatchObject(session);

  const [removal] = await pipeline.alerts('member_removed');
  expect((await follow(removal.id)).left).toMatchObject([{ grant: { name: 'bot' } }]);

  expect(await follow('carl@example.com')).toMatchObject({
    ...{ known: false, lines: [], left: undefined },
    suggestion: ' Did you mean "carol@example.com"?',
  });
});

test('an id is looked for outside the period, and no further back than it takes', async () => {
  const { read, opened, start } = await aStory();
  const period = { since: start + HOUR, until: Infinity };
  const directory = new Directory();
  await directory.lookOutside('bot', period, read);
  expect([...directory.namesOf('bot'), Math.min(...opened)]).toEqual(['bot', 'su-1', -3]);
  await directory.lookOutside('carol@example.com', period, read);
  expect([...directory.namesOf('carol@example.com')]).toContain('user_carol');

  const ofLater = new Directory();
  await ofLater.lookOutside('user_bob', { since: 0, until: start - DAY }, read);
  expect([...ofLater.namesOf('user_bob')]).toContain('bob@example.com');
});
