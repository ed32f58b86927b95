import { parseConfig } from '../../../src/config/load';
import { policyOf } from '../../../src/config/policies';
import { HOUR, MINUTE } from '../../../src/lib/time';
import { decide, owedOf } from '../../../src/pipeline/notify/decide';

const NOON = Date.parse('2026-03-04T12:00:00Z');
const secret = { env: 'UNUSED' };
const { destinations } = parseConfig({
  destinations: {
    chat: { type: 'slack', webhookUrl: secret },
    app: { type: 'slack-app', botToken: secret, channel: '#security' },
    pager: { type: 'pagerduty', routingKey: secret },
    siem: { type: 'webhook', url: secret },
    tickets: { type: 'webhook', url: secret, send: 'opened' },
  },
}).config;

/** How the alert stands. Unless `told` is false, the destination was sent it when it was open, with one match. */
function situation(to: string, options: any = {}) {
  const { told = true, step = 0, as = 'sent', heard = 'open', news, quietHours, resolvedItself, ...alert } = options;
  const policy = policyOf(destinations[to]);
  const stored: any = {
    alert: { level: 'high', status: 'open', count: 1, ...alert },
    details: { history: news ? [{ action: news, revision: 1 }] : [] },
    revision: news && 1,
    resolvedItself,
  };
  const delivery: any = {
    step,
    quietHours,
    ...(told && { told: { count: 1, followsStatus: policy.followsStatus }, settled: { as, count: 1, status: heard } }),
  };
  return { stored, delivery, policy };
}

const SITUATIONS = {
  first: ['chat', { told: false }],
  escalation: ['pager', { told: false, step: MINUTE }],
  count: ['chat', { count: 2 }],
  reopening: ['pager', { heard: 'resolved', news: 'reopened' }],
  'all-clear': ['chat', { status: 'resolved', resolvedItself: true }],
  status: ['pager', { status: 'acknowledged' }],
  nothing: ['pager', { count: 2 }],
} as const;

function fateOf(to: string, options: object, facts = {}) {
  const { stored, delivery, policy } = situation(to, options);
  const clear = { now: NOON, isDismissed: false, isRecordOnly: false, isSilenced: false, hasRoom: true };
  const decision = decide(owedOf(stored, delivery, policy), { stored, delivery, policy, ...clear, ...facts });
  return decision.action === 'wait' ? `wait ${(decision.until - NOON) / MINUTE}m` : decision.action;
}

test.each([
  ...Object.entries(SITUATIONS).map(([owed, [to, options]]) => [owed, to, options] as const),
  ['count', 'siem', { count: 2 }],
  ['status', 'app', { heard: 'resolved', news: 'reopened' }],
  ['status', 'siem', { status: 'resolved', resolvedItself: true }],
  ['nothing', 'siem', { news: 'stop-session' }],
  ['nothing', 'pager', { status: 'resolved', heard: 'resolved', news: 'resolved' }],
  ['nothing', 'tickets', { status: 'resolved', resolvedItself: true }],
] as const)('%s is owed to %s of %j', (owed, to, options) => {
  const { stored, delivery, policy } = situation(to, options);
  expect(owedOf(stored, delivery, policy)).toBe(owed);
});

const quietHours = { from: '11:00', to: '13:00', timeZone: 'UTC', allDay: [], holdCritical: false };

// prettier-ignore
test.each([
  //             clear   dismissed  record-only  silenced   quiet hours  cap is full
  ['first',      'send', 'give-up', 'record',    'silence', 'wait 60m',  'summarize'],
  ['escalation', 'send', 'give-up', 'record',    'silence', 'wait 60m',  'summarize'],
  ['count',      'send', 'give-up', 'record',    'silence', 'wait 60m',  'summarize'],
  ['reopening',  'send', 'give-up', 'record',    'silence', 'wait 60m',  'wait 1m'],
  ['all-clear',  'send', 'give-up', 'record',    'silence', 'wait 60m',  'wait 1m'],
  ['status',     'send', 'give-up', 'send',      'send',    'send',      'send'],
  ['nothing',    'skip', 'give-up', 'skip',      'skip',    'skip',      'skip'],
])('what becomes of a delivery that owes "%s"', (owed, ...fates) => {
  const [to, options] = SITUATIONS[owed as keyof typeof SITUATIONS];
  // Each column also has all that follows it, so the table shows the order of the gates too.
  const holds = [{ isDismissed: true }, { isRecordOnly: true }, { isSilenced: true }, {}, { hasRoom: false }];
  const held = holds.map((_, from) =>
    fateOf(to, from < 4 ? { ...options, quietHours } : options, Object.assign({}, ...holds.slice(from))),
  );
  expect([fateOf(to, options), ...held]).toEqual(fates);
});

test.each([
  ['cancel', 'pager', { told: false, step: MINUTE, status: 'acknowledged' }, { isSilenced: true }],
  ['send', 'chat', { told: false, level: 'critical', quietHours }, {}],
  ['wait 60m', 'chat', { told: false, level: 'critical', quietHours: { ...quietHours, holdCritical: true } }, {}],
  ['wait 60m', 'chat', { told: false }, { parent: { owed: 'count', notBefore: NOON + HOUR } }],
  ['send-parent', 'chat', { told: false }, { parent: { owed: 'count', notBefore: NOON, hasRoom: true } }],
  ['summarize', 'chat', { told: false }, { parent: { owed: 'count', notBefore: NOON, hasRoom: false } }],
  ['keep-quiet', 'pager', { told: false }, { parent: { owed: 'nothing', notBefore: NOON + HOUR }, hasRoom: false }],
  ['send-parent', 'pager', { told: false }, { parent: { owed: 'first', notBefore: NOON, hasRoom: true } }],
  ['silence', 'pager', { told: false }, { parent: { owed: 'nothing' }, isSilenced: true }],
])('%s: to %s, of %j, given %j', (fate, to, options, facts) => {
  expect(fateOf(to, options, facts)).toBe(fate);
});
