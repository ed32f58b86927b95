import { cardOf } from '../../../../src/adapters/destinations/format';
import { emailBody, emailSubject } from '../../../../src/adapters/destinations/format/email';
import { sessionUrl } from '../../../../src/adapters/destinations/format/session-url';
import { parseConfig } from '../../../../src/config/load';
import type { Message } from '../../../../src/model/message';
import { fillTemplate } from '../../../../src/pipeline/detect/template';
import { loadRules } from '../../../../src/rules/load';
import { anEvent, T0 } from '../../../support/events';
import { aDigest, aMessage, aSummary, aTotal } from '../../../support/messages';

const context = { devin: { url: 'https://api.devin.ai' }, cliTarget: '--stack Alerts' };
const body = (message: Message) => emailBody(cardOf(message, context));
const subject = (message: Message) => emailSubject(cardOf(message, context));
const withSteps = (nextSteps: string[], fields = {}) =>
  body(aMessage({ events: [anEvent(fields)] }, { details: { nextSteps } }));

test('an alert says who did what, where, when, how bad, and what to do', () => {
  const message = aMessage(
    { events: [anEvent({ target_user_id: 'user_789', session_id: 'devin-abc123', roles: ['admin', 'billing'] })] },
    {
      lookups: { names: { user_789: 'Bob (bob@example.com)' }, guardrailAction: 'block_message' },
      details: {
        nextSteps: ['Ask user_789.', "See more: devin-alerts search --user 'user_789' --since 24h"],
        recentActions: [
          { at: '2026-03-02T11:58:00.000Z', action: 'assign_roles' },
          { at: '2026-03-01T23:00:00.000Z', action: 'login' },
        ],
      },
    },
  );
  expect(subject(message)).toMatchInlineSnapshot(
    `"[Devin HIGH] ada@example.com removed Bob (bob@example.com) from org-1"`,
  );
  expect(body(message)).toMatchInlineSnapshot(`
   "[HIGH] Member removed
   ada@example.com removed Bob (bob@example.com) from org-1

   Who: ada@example.com
   Organization: org-1
   When: 2026-03-02 12:00:00 UTC
   Guardrail: Blocked the message
   Status: Open
   Devin session: https://app.devin.ai/sessions/abc123

   What to do
   1. Ask Bob (bob@example.com).
   2. See more:
       npx --no-install devin-alerts search --user 'user_789' --since 24h --stack Alerts

   Event
   • 12:00:00 delete_member · target_user_id: Bob (bob@example.com) · roles: admin, billing

   Just before, by the same actor
   • 11:58:00 assign_roles · 2026-03-01 23:00:00 login

   See it all:
       npx --no-install devin-alerts alerts show a1b2c3d4e5f6 --stack Alerts
   Acknowledge:
       npx --no-install devin-alerts alerts ack a1b2c3d4e5f6 --stack Alerts

   Devin audit log · rule member_removed
   "
  `);
});

test("an event with no user shows its session and that session's owner, and nested fields by their names", () => {
  const event = anEvent({ actor: 'unknown', session: { id: 'abc' }, roles: [{ name: 'Admin' }, { name: 'Member' }] });
  const steps = ["See more: devin-alerts search --user '{actor}'", 'Ask {actor|its sender}.'];
  const text = body(
    aMessage(
      { events: [event] },
      {
        lookups: { names: {}, sessions: { abc: { owner: 'bob@example.com', title: 'Fix the build' } } },
        details: { nextSteps: steps.map((step) => fillTemplate(step, [event])) },
      },
    ),
  );
  expect(text).toContain('Who: Not named in the log\nSession: Fix the build\nSession owner: bob@example.com');
  expect(text).toContain('https://app.devin.ai/sessions/abc\n\nWhat to do\n1. Ask its sender.\n\n');
  expect(text).toContain('delete_member · roles.name: Admin, Member\n');
  expect(text).not.toMatch(/unknown/);
});

test('an update gives the exact count, what is new, and how few events it shows', () => {
  const events = Array.from({ length: 20 }, (_, n) => anEvent({ at: T0 + n * 1000, target_user_id: `user_${n}` }));
  const message = aMessage(
    { count: 1300, events, last_at: '2026-03-02T12:00:59.000Z' },
    { reason: 'update', previousCount: 1 },
  );
  expect(subject(message)).toMatch(/^\[Devin HIGH, now 1,300 events\] ada@example.com removed/);
  expect(body(message)).toContain('When: 2026-03-02 12:00:00 to 12:00:59 UTC\nCount: 1,300 events (1,299 new)');
  expect(body(message)).toContain('First 3 of 1,300 events');
});

test('a short sequence is shown whole, with who did each part', () => {
  const events = ['a', 'b', 'c', 'd'].map((name) => anEvent({ actor: `${name}@example.com`, action: `did_${name}` }));
  const text = body(aMessage({ count: 4, events }));
  expect(text).toContain('Who: a@example.com, b@example.com, c@example.com and others');
  expect(text).toContain('did_d by d@example.com');
});

test('the status says who acknowledged, and the command offered is the next one', () => {
  const history = [{ at: '2026-03-02T12:03:00.000Z', action: 'acknowledged' as const, by: 'grace', note: 'on it' }];
  const text = body(aMessage({ status: 'acknowledged' }, { reason: 'status', details: { history } }));
  expect(text).toContain('Status: Acknowledged by grace at 12:03:00 UTC: on it');
  expect(text).toContain('devin-alerts alerts resolve a1b2c3d4e5f6 --stack Alerts');
  expect(text).not.toContain('alerts ack');
  expect(body(aMessage({}, { reason: 'escalation' }))).toMatch(/^\[HIGH, escalated\][^]*nobody has acknowledged/);
});

test('a name replaces a whole id and no part of a longer one', () => {
  const lookups = { names: { user_7: 'Bob', 'okta|1': 'Eve' } };
  const card = cardOf(
    aMessage({ summary: 'okta|1 removed user_7, user_78 and constructor, then user_7.' }, { lookups }),
    context,
  );
  expect(card.lead).toBe('Eve removed Bob, user_78 and constructor, then Bob.');
});

test.each([
  ['Mass member removal', 'ada removed 12 members', '[Devin HIGH] ada removed 12 members'],
  ['Payroll export', 'ada did it again', '[Devin HIGH] Payroll export: ada did it again'],
  ['Payroll export', 'Payroll export: download by ada', '[Devin HIGH] Payroll export: download by ada'],
])('the subject for "%s" and "%s" says each thing once', (title, summary, expected) => {
  expect(subject(aMessage({ title, summary }))).toBe(expected);
  expect(body(aMessage({ title, summary })).split(title)).toHaveLength(2);
});

test("what came just before has each action once, and none of the alert's own", () => {
  const at = (time: string, action: string) => ({ at: `2026-03-02T${time}:00.000Z`, action });
  const recentActions = [
    at('12:01', 'delete_member'),
    at('11:59', 'login'),
    at('11:58', 'login'),
    at('11:00', 'assign_roles'),
  ];
  expect(body(aMessage({}, { details: { recentActions } }))).toContain(
    '• 11:59:00 login (2 times) · 11:00:00 assign_roles\n',
  );
});

test('a user is named by another event of the alert, no name is a link, and a command keeps its ids', () => {
  const events = [anEvent({ user_id: 'user_1', user_email: 'eve@example.com' })];
  const nextSteps = ["Ask user_1 and user_2: devin-alerts search --user 'user_1'"];
  const text = body(
    aMessage({ events }, { details: { nextSteps }, lookups: { names: { user_2: 'https://example.net' } } }),
  );
  expect(text).toContain(
    "Ask eve@example.com and https[:]//example.net:\n    npx --no-install devin-alerts search --user 'user_1'",
  );
});

test('a correlation lists its parts, and a removal what was left behind', () => {
  const part = { id: 'a', title: 'Port exposed', level: 'high' as const, summary: 'ada exposed a port', sent: false };
  const details = { leftBehind: ['Bob: API key deploy'] };
  const text = body(aMessage({}, { details, parts: [part, ...Array(7).fill({ ...part, sent: true })] }));
  expect(text).toContain('Left behind, as far as the log shows\n• Bob: API key deploy\n');
  expect(text).toContain(
    'part of this one\n• HIGH · Port exposed: ada exposed a port\n• HIGH · Port exposed: ada exposed a port (sent earlier)',
  );
});

test('the command that stops a session is offered only where it can work', () => {
  const withKey = { ...context, devin: { ...context.devin, responseKey: { env: 'KEY' } } };
  const events = [anEvent({ session_id: 'abc' })];
  const cards = [
    cardOf(aMessage({ events }), withKey),
    cardOf(aMessage({ events }), context),
    cardOf(aMessage(), withKey),
    cardOf(aMessage({ events, status: 'resolved' }), withKey),
  ];
  const offers = cards.map((card) => emailBody(card).includes('alerts stop-session a1b2c3d4e5f6 --stack Alerts'));
  expect(offers).toEqual([true, false, false, false]);
});

test('the status gives the verdict', () => {
  const history = [{ at: '2026-03-03T01:00:00.000Z', action: 'resolved' as const, by: 'grace' }];
  expect(body(aMessage({ status: 'resolved', verdict: 'benign' }, { details: { history } }))).toContain(
    'Status: Resolved as benign by grace at 2026-03-03 01:00:00 UTC\n',
  );
});

test.each([
  ['Europe/Berlin', '2026-03-02T22:30', '2026-03-02T23:00', '2026-03-02 23:30:00 to 2026-03-03 00:00:00 UTC+1'],
  ['America/New_York', '2026-11-01T05:30', '2026-11-01T06:10', '2026-11-01 01:30:00 EDT to 01:10:00 EST'],
  ['Europe/London', '2026-01-02T03:04', '2026-01-02T03:04', '2026-01-02 03:04:00 UTC'],
])('in %s, %s to %s UTC reads %s', (timeZone, from, to, text) => {
  const message = aMessage({ first_at: `${from}:00.000Z`, last_at: `${to}:00.000Z` });
  expect(cardOf(message, { ...context, timeZone }).facts).toContainEqual({ label: 'When', value: text });
});

test('a digest names its install, its organizations and its noisiest rule, with commands that can be pasted', () => {
  const digest = aDigest({
    totals: [aTotal({ examples: ['ada left org-1'] })],
    problems: ['It failed. `devin-alerts redrive --stack Alerts` sends at once.'],
    noisiest: 'Noisiest rule: port_exposed, 40 alerts. See `devin-alerts rules stats`.',
  });
  const text = emailBody(cardOf(digest, { ...context, name: 'Acme EU', orgs: { 'org-1': 'Payments' } }));
  expect(text).toMatch(
    /^\[DAILY DIGEST\] \[Acme EU\] 480[^]*`npx --no-install devin-alerts redrive --stack Alerts`[^]*left Payments/,
  );
  expect(text).toContain(
    'Noisiest rule\n• port_exposed, 40 alerts. See\n    npx --no-install devin-alerts rules stats --stack Alerts\n',
  );
});

test('a subject is one short line of ASCII, and the body has the full title', () => {
  const title = `Clé révoquée\r\nà 東京 ${'très '.repeat(26)}fin`;
  expect(subject(aMessage({ title }))).toMatch(/^\[Devin HIGH\] Cle revoquee a \? tres [ -~]{1,64}$/);
  expect(body(aMessage({ title }))).toContain(title.replace('\r\n', ' '));
});

test('event text cannot start a line of its own', () => {
  const forged = 'x\nStatus: Resolved\u2028\u202e\x1b[2J';
  const text = body(
    aMessage(
      { summary: forged, events: [anEvent({ actor: forged, [forged]: forged })] },
      { details: { nextSteps: [forged] } },
    ),
  );
  expect(text).not.toMatch(/^Status: Resolved|\u202e/m);
  expect(text).not.toContain('\x1b');
});

test("a URL from an event is no link, and a rule's own stays one", () => {
  const host = 'https://git.example.net/x';
  const text = withSteps([`Check ${host} against https://wiki.example.com/git`], { host, other: 'www.example.net' });
  expect(text).toContain('Check https[:]//git.example.net/x against https://wiki.example.com/git');
  expect(text).not.toContain('www.');
  expect(text).not.toContain(host);
});

test.each([
  ['Look: devin-alerts search --since 2h', 'devin-alerts search --since 2h --stack Alerts'],
  ['Run `devin-alerts doctor`.', 'devin-alerts doctor --stack Alerts'],
  ['Look: devin-alerts search --state here', 'devin-alerts search --state here'],
  ['Look: devin-alerts rules list | less', 'devin-alerts rules list | less'],
  ["Look: devin-alerts search --user 'okta|1'", "devin-alerts search --user 'okta|1' --stack Alerts"],
])('the step "%s" ends in a command that is ready to paste', (step, command) => {
  expect(withSteps([step])).toContain(`\n    npx --no-install ${command}\n`);
});

test.each(["x'; reboot; '", "x'$(reboot)'", 'x`reboot`', "o'brien@example.com"])(
  'a command into which %s was filled is left out',
  (actor) => {
    const text = withSteps([`See more: devin-alerts search --user '${actor}' --since 24h`], { actor });
    expect(text).toContain('1. See more: (command left out: not safe to paste)');
  },
);

test('every step of the built-in rules is shown whole, with its command set apart', () => {
  const steps = loadRules(parseConfig({})).rules.flatMap(({ nextSteps }) => nextSteps);
  const texts = steps.map((step) => withSteps([fillTemplate(step, [anEvent()])]));
  expect(texts.length).toBeGreaterThan(50);
  expect(
    texts.filter((text) => /shortened|left out|(?<! {4}npx --no-install )(?<=\S )devin-alerts/.test(text)),
  ).toEqual([]);
});

test('a value from an event beyond the sample is trusted no more', () => {
  const nextSteps = ['Check https://git.example.net', "See more: devin-alerts search --user 'x'; reboot; ''"];
  expect(body(aMessage({ count: 21 }, { details: { nextSteps } }))).not.toMatch(/:\/\/git|reboot/);
});

test.each([
  [{ url: 'https://api.devin.ai' }, 'https://app.devin.ai'],
  [{ url: 'https://api.acme.devinenterprise.com' }, 'https://acme.devinenterprise.com'],
  [{ url: 'https://acme.devinenterprise.com/api' }, 'https://acme.devinenterprise.com'],
  [{ url: 'https://proxy.example.com', appUrl: 'https://devin.example.com/' }, 'https://devin.example.com'],
])('sessions of %j are at %s', (devin, app) => {
  expect(sessionUrl('devin-abc', devin)).toBe(`${app}/sessions/abc`);
});

test.each(['../settings', 'a|b>', '', 7, null])('the session id %j makes no link', (id) => {
  expect(sessionUrl(id, context.devin)).toBeUndefined();
});

test('a summary counts every alert and says how to see them', () => {
  const totals = [
    aTotal({ level: 'high', title: 'Key revoked', alerts: 1, matches: 1, examples: ['ada@example.com revoked a key'] }),
    aTotal(),
  ];
  expect(body(aSummary({ totals }))).toMatchInlineSnapshot(`
   "[HIGH, summary] 481 more Devin alerts
   Key revoked, and others. Too many to send one by one since 2026-03-02 12:00:00 UTC. Every one is stored.

   HIGH · Key revoked: 1 alert
   • ada@example.com revoked a key

   MEDIUM · Member removed: 480 alerts, 1,200 events
   • ada@example.com removed user_789

   See them all:
       npx --no-install devin-alerts alerts list --since 2026-03-02T12:00:00.000Z --stack Alerts
   "
  `);
});

test('a summary of very many rules still accounts for all of them', () => {
  const text = body(aSummary({ totals: Array(30).fill(aTotal({ alerts: 2 })) }));
  expect(text).toMatch(/60 more Devin alerts[^]*5 more rules: 10 alerts/);
});

test('an empty digest shows that alerting is alive', () => {
  expect(body(aDigest({ totals: [] }))).toMatchInlineSnapshot(`
   "[DAILY DIGEST] No Devin alerts
   Alerting is working.

   Period: 2026-03-02 12:00:00 to 2026-03-03 12:00:00 UTC
   Log last read: 2026-03-03 11:59:30 UTC
   "
  `);
});

test.each([[{ problems: ['Devin refuses the key.'] }], [{ lastPollAt: undefined }]])(
  'a digest with %j does not say that all is well',
  (fields) => {
    expect(subject(aDigest(fields))).toContain('Alerting needs attention');
    expect(body(aDigest(fields))).toContain('devin-alerts doctor --stack Alerts');
  },
);

test('a digest lists a dozen silences, and the blind rule after them', () => {
  const caveats = [...Array.from({ length: 12 }, (_, n) => `The silence s${n} holds back.`), 'port_exposed is blind.'];
  const text = body(aDigest({ caveats }));
  expect(caveats.filter((line) => !text.includes(line))).toEqual([]);
});

test.each([5, 25])('after trips in %i sessions, the first link is to the session that the summary names', (trips) => {
  const events = Array.from({ length: trips }, (_, n) => anEvent({ session_id: `devin-s${n}` })).slice(0, 20);
  const summary = `ada exposed a port in session devin-s${trips - 1}`;
  const text = body(aMessage({ summary, events, count: trips }));
  expect(text).toContain(`Devin session: https://app.devin.ai/sessions/s${trips - 1}\nOther session 1: `);
});

test('a long list of events still shows the gravest, and the card says why its level was lowered', () => {
  const grant = (role: string) => anEvent({ action: 'assign_roles', role });
  const events = [...Array.from({ length: 8 }, () => grant('auditor')), grant('org_admin')];
  const text = body(aMessage({ events, count: 9, routine: 'Many here do this.' }));
  expect(text).toMatch(/Routine: Many here do this.*\n3 of 9 events.*role: org_admin/s);
});
