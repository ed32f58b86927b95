import { parseConfig } from '../../../src/config/load';
import { levelRank } from '../../../src/lib/level';
import { DAY, HOUR } from '../../../src/lib/time';
import type { LogEntry } from '../../../src/model/event';
import { entryWithAliases, type FieldAliases } from '../../../src/model/log-shape/aliases';
import { findBlind, wantedPaths } from '../../../src/model/log-shape/coverage';
import { LogShape } from '../../../src/model/log-shape/shape';
import { createNormalizer } from '../../../src/model/normalize';
import { ordinaryActivity } from '../../../src/operate/demo/company';
import { demoChain, demoHistory, demoSequel } from '../../../src/operate/demo/demo-story';
import type { SimulatedEvent } from '../../../src/operate/demo/simulated-event';
import { OfflineDetector } from '../../../src/pipeline/detect/offline';
import { fillTemplate } from '../../../src/pipeline/detect/template';
import { loadRules } from '../../../src/rules/load';
import { attackEvents, ATTACKS } from '../../support/devin/attacks';
import { type Dialect, DIALECTS } from '../../support/devin/dialects';
import { v2Record } from '../../support/devin/v2';
import { v3Record } from '../../support/devin/v3';
import { T0 } from '../../support/events';

const { rules } = loadRules(parseConfig({}));
const pages = ({ level }) => levelRank(level) >= levelRank('high');
const names = (alerts) => alerts.map(({ rule }) => rule.name);
const speaking = (dialect: Dialect) => (event: SimulatedEvent) => v3Record(event, { dialect });

function alertsOf(
  events: Iterable<SimulatedEvent>,
  toRecord: (event: SimulatedEvent) => unknown = v3Record,
  aliases?: FieldAliases,
) {
  const replay = new OfflineDetector(rules);
  const normalize = createNormalizer();
  for (const event of events) replay.add(entryWithAliases(normalize(toRecord(event)) as LogEntry, aliases));
  return replay.finish();
}

test.each([1, 2, 3, 4, 5])('an ordinary week of 200 users raises nothing at high or above (seed %i)', (seed) => {
  const events = [...ordinaryActivity({ users: 200, from: T0, to: T0 + 7 * DAY, seed })];
  const [alerts, inV3, renamed] = (['v2', 'v3', 'renamed'] as const).map((each) => alertsOf(events, speaking(each)));
  expect([...alerts, ...renamed].filter(pages).map(({ summary }) => summary)).toEqual([]);
  expect(names(alerts)).toContain('agent_instructions_changed');
  expect(names(inV3)).toEqual(names(alerts));
});

describe('attacks', () => {
  // Long enough for the first-seen rules to have learnt.
  const start = T0 + 15 * DAY;
  const background = [...ordinaryActivity({ users: 10, from: T0, to: start + 4 * DAY })];
  const needAnAlias = [
    'first_seen_git_host',
    'key_created_then_member_removed',
    'role_granted_then_key_created',
    'self_role_assigned',
  ];
  const aliases = { target_user_id: ['member.id'], gitlab_host: ['integration.host'] };
  const blind: Record<Dialect, string[]> = {
    v2: [],
    v3: [],
    renamed: needAnAlias,
    empty: [
      ...needAnAlias,
      'credential_left_behind',
      'guardrail_violation_evasion',
      'guardrail_violation_exfiltration',
      'guardrail_violation_secrets',
      'hypervisor_debugging_enabled',
      'acted_after_removal',
      'planted_account_used',
      'service_user_made_admin',
    ],
  };

  describe.each(Object.keys(ATTACKS) as (keyof typeof ATTACKS)[])('%s', (name) => {
    const { raises } = ATTACKS[name];
    function caught(toRecord: (event: SimulatedEvent) => unknown, aliases?: FieldAliases) {
      const alerts = alertsOf([...background, ...attackEvents(name, start)], toRecord, aliases);
      return alerts.filter(({ events }) => events.some(({ audit_log_id }) => audit_log_id.includes(name)));
    }
    const missed = (alerts) => raises.filter((rule) => !names(alerts).includes(rule));

    test("is caught on v2's own API", () => {
      // That API names no service user.
      expect(missed(caught((event) => v2Record(event, { v2Ids: true, v2OrgId: false })))).toEqual(
        raises.filter((rule) => rule === 'service_user_strayed'),
      );
    });

    test('is caught in the renamed dialect, given aliases', () => {
      expect(missed(caught(speaking('renamed'), aliases))).toEqual([]);
    });

    test.each(DIALECTS)('in the dialect %s, is caught by every rule that the events leave sighted', (dialect) => {
      const alerts = caught(speaking(dialect));
      expect(missed(alerts)).toEqual(raises.filter((rule) => blind[dialect].includes(rule)));
      expect(alerts.some(({ level }) => levelRank(level) >= levelRank('medium'))).toBe(true);
      expect(alerts.map(({ summary }) => summary).filter((line) => /unknown|[[\]{}]/.test(line))).toEqual([]);
    });
  });

  test.each(DIALECTS)('in the dialect %s, the rules called blind are those that miss them', (dialect) => {
    const attacks = (Object.keys(ATTACKS) as (keyof typeof ATTACKS)[]).flatMap((name) => attackEvents(name, start));
    const calledBlind = (events: SimulatedEvent[], given?: FieldAliases) => {
      const shape = new LogShape(wantedPaths(rules, given));
      const normalize = createNormalizer();
      for (const event of events) shape.add((normalize(speaking(dialect)(event)) as LogEntry).event, event.at);
      return findBlind(shape, rules, given).map(({ rule }) => rule);
    };
    const inNoAttack =
      dialect === 'empty' ? ['ddos', 'pii', 'profanity'].map((name) => `guardrail_violation_${name}`) : [];
    expect(calledBlind([...background, ...attacks]).sort()).toEqual([...blind[dialect], ...inNoAttack].sort());
    if (dialect === 'renamed') expect(calledBlind([...background, ...attacks], aliases)).toEqual([]);
    if (dialect === 'v3') expect(calledBlind([...demoChain(T0), ...demoSequel(T0)])).toEqual([]);
  });

  test('cover every correlation, first-seen rule and rule that pages', () => {
    const raised = Object.values(ATTACKS).flatMap(({ raises }) => raises);
    const wanted = rules.filter((rule) => rule.kind === 'correlation' || rule.firstSeen || pages(rule));
    expect(wanted.map(({ name }) => name).filter((name) => !raised.includes(name))).toEqual([]);
  });
});

test.each([0, 12.5, 23.5])('the demo, run at hour %d, raises its own incident and no other', (hour) => {
  const now = T0 + hour * HOUR;
  const alerts = alertsOf([...demoHistory(now), ...demoChain(now), ...demoSequel(now)], speaking('v3')).filter(
    ({ level, first_at }) => levelRank(level) >= levelRank('medium') && Date.parse(first_at) > now - 2 * HOUR,
  );
  expect(names(alerts).sort()).toEqual([
    'api_key_revoked',
    'credential_left_behind',
    'guardrail_violation_secrets',
    'member_removed',
    'unusual_chain',
  ]);
});

describe('wording', () => {
  test('a removal says who removed whom, and from where, as far as the event does', () => {
    const removal = { action: 'delete_member', at: T0, user_email: 'ada@example.com' };
    const summaryOf = (fields) => alertsOf([{ ...removal, ...fields }])[0].summary;
    expect(summaryOf({ org_id: 'org-1', data: { target_user_id: 'user_789' } })).toBe(
      'ada@example.com removed user_789 from org-1',
    );
    expect(summaryOf({})).toBe('ada@example.com removed a member');
  });

  test.each(['ada@example.com', 'unknown'])(
    'no summary or step has a hole when the event has only the actor %s',
    (actor) => {
      const lines = rules.flatMap((rule) => {
        // An event with no actor is never unusual.
        if (rule.kind === 'event' && rule.unusual && actor === 'unknown') return [];
        const group = Object.fromEntries(rule.kind === 'correlation' ? rule.groupBy.map((field) => [field, 'x']) : []);
        const known = [
          { actor, action: 'login', count: 2, usual: 1, unusual: 'first time' },
          { ...group, actor },
        ];
        return [rule.summary ?? '', ...rule.nextSteps].map((line) => fillTemplate(line, known));
      });
      expect(lines.filter((line) => /unknown|[[\]{}$]|\(\)/.test(line))).toEqual([]);
    },
  );
});

describe('a spike in sessions', () => {
  const sessions = (day: number, count: number, stepMs: number) =>
    Array.from({ length: count }, (_, n) => ({
      action: 'create_session',
      at: T0 + day * DAY + n * stepMs,
      user_email: 'ada@example.com',
    }));
  const spikesAfter = (count: number, stepMs: number) => {
    const weeks = Array.from({ length: 21 }, (_, day) => sessions(day, count, stepMs)).flat();
    return alertsOf([...weeks, ...sessions(21, 70, 50_000)]).filter(({ rule }) => rule.name === 'session_spike');
  };

  test('alerts on 70 in an hour after three weeks of 6 a day, spread out or together', () => {
    expect(spikesAfter(6, HOUR)).toMatchObject([
      { summary: 'ada@example.com started 70 sessions, against a usual 1 in an hour' },
    ]);
    expect(spikesAfter(6, 50_000)).toMatchObject([{ count: 70 }]);
  });

  test('does not for one who starts 70 in an hour every day', () => {
    expect(spikesAfter(70, 50_000)).toEqual([]);
  });
});
