import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parseConfig } from '../../../src/config/load';
import { levelRank } from '../../../src/lib/level';
import { ACTIONS } from '../../../src/model/actions';
import { ruleFiles } from '../../../src/rules/files';
import { loadRuleSet } from '../../../src/rules/load';
import { PACK_FOLDER } from '../../../src/rules/pack';
import { createMatcher } from '../../../src/sigma/matcher';
import { requiredBy } from '../../../src/sigma/required';
import { ROOT, runCli } from '../../support/cli';
import { anEvent } from '../../support/events';
import routine from '../../../rules/routine-actions.json';

const { rules, warnings } = loadRuleSet(parseConfig({}));
const singleEventRules = rules.flatMap(({ rule }) =>
  rule.kind === 'event' && rule.alerts && !rule.spike && !rule.unusual ? [rule] : [],
);
const actionsOf = (name: string) => [
  ...requiredBy((rules.find(({ rule }) => rule.name === name).rule as any).detection).get('action'),
];

test('the pack loads with no warning, and no correlation mutes a rule', () => {
  expect(warnings).toEqual([]);
  expect(rules.filter(({ state }) => state !== 'on' && state !== 'building-block')).toEqual([]);
});

test('every rule passes its own tests, and names only actions and fields that Devin has', async () => {
  const [tested, checked] = await Promise.all([runCli(['rules', 'test']), runCli(['rules', 'check', PACK_FOLDER])]);
  const total = rules.flatMap(({ source }) => source.tests).length;
  expect(tested.stdout + tested.stderr).toContain(`${total} passed, 0 failed`);
  expect(checked.stdout + checked.stderr).toContain('no errors, 0 warnings');
});

test('each file holds one rule, and is named for it', () => {
  const names = [...ruleFiles(PACK_FOLDER).keys()].map((file) => basename(file, '.yml'));
  expect(names.sort()).toEqual(rules.map(({ rule }) => rule.name).sort());
  for (const { rule, source } of rules) expect(source.document.locate([])).toContain(`${rule.name}.yml`);
});

test.each(rules.map((each) => [each.rule.name, each] as const))('%s keeps the habits of the pack', (_, each) => {
  const { rule, source, state } = each;
  expect(source.document.value).toMatchObject({ id: expect.stringMatching(/^\w{8}(-\w{4}){3}-\w{12}$/) });
  expect(rule.description).toMatch(/\.$/);
  expect(rule.tags.filter((tag) => !/^attack\.t\d{4}(\.\d{3})?$/.test(tag))).toEqual([]);
  expect(new Set(source.tests.map(({ match }) => match))).toEqual(new Set([true, false]));
  if (state === 'building-block') return;
  expect(rule.summary).toMatch(/^.*\{actor[|}].*$/);
  expect([2, 3]).toContain(rule.nextSteps.length);
  expect(rule.falsePositives).not.toEqual([]);
});

test('at most one single-event rule at medium or above matches an event', () => {
  const match = createMatcher(singleEventRules.filter(({ level }) => levelRank(level) >= levelRank('medium')));
  const words = rules.flatMap(({ source }) =>
    source.fieldTests.flatMap(({ test }) => (test.kind === 'text' && test.field === '$guardrail' ? test.patterns : [])),
  );
  const guardrails = [...new Set(words), 'SECRETS', 'new', '', null];
  const violations = guardrails.flatMap((guardrail_name) =>
    guardrails.map((guardrail_id) => anEvent({ action: 'ai_guardrail_violation', guardrail_name, guardrail_id })),
  );
  const roles = [{}, { roles: ['org_admin'] }, { roles: ['org_member'] }, { roles: [] }, { role: 'owner' }];
  const targets = [{}, { target_user_id: 'user_1' }, { target_user_id: 'user_2' }, { user_id: '', target_user_id: '' }];
  const data = [
    ...[true, false, null].map((debugging_enabled) => ({ settings: { debugging_enabled } })),
    ...roles.flatMap((role) => targets.map((target) => ({ ...role, ...target }))),
  ];
  const events = [...ACTIONS.keys()].flatMap((action) => data.map((fields) => anEvent({ action, ...fields })));
  events.push(...violations);
  expect(events.filter((event) => match(event).length > 1)).toEqual([]);

  // Where several rules share an action, they leave no gap between them.
  const shared = ['ai_guardrail_violation', 'update_enterprise_hypervisor_settings'];
  expect(events.filter((event) => shared.includes(event.action) && match(event).length === 0)).toEqual([]);
});

test('a guardrail counts as a probe unless it is reported as profanity', () => {
  const named = (name: string) => createMatcher([rules.find(({ rule }) => rule.name === name).rule as any]);
  const [probe, profanity] = [named('guardrail_probe'), named('guardrail_violation_profanity')];
  const words = rules
    .find(({ rule }) => rule.name === 'guardrail_violation')
    .source.fieldTests.flatMap(({ test }) => (test.kind === 'text' ? test.patterns : []));
  const events = words.flatMap((one) =>
    words.map((other) => anEvent({ action: 'ai_guardrail_violation', guardrail_name: one + other })),
  );
  expect(events.length).toBeGreaterThan(100);
  expect(events.filter((event) => probe(event).length + profanity(event).length !== 1)).toEqual([]);
});

test('each of the 295 actions alerts even with no data, or is listed as everyday use', () => {
  const match = createMatcher(singleEventRules.filter(({ firstSeen }) => !firstSeen));
  const uncovered = [...ACTIONS.keys()].filter((action) => match(anEvent({ action })).length === 0);
  expect(ACTIONS.size).toBe(295);
  expect(uncovered.sort()).toEqual(Object.keys(routine));
});

test.each([
  ['defence_changed', ['guardrail_changed', 'audit_export_changed', 'secure_mode_removed']],
  ['first_key_for_actor', ['api_key_created', 'personal_key_created']],
  ['admin_role_granted', ['role_changed', 'member_added']],
])('%s keeps up with the actions of %j', (name, others) => {
  expect(actionsOf(name).sort()).toEqual(others.flatMap(actionsOf).sort());
});

test('docs/built-in-rules.md is current (if not: npm run docs:rules)', () => {
  const page = execFileSync(process.execPath, ['scripts/rules-page.js', '--print'], { cwd: ROOT, encoding: 'utf8' });
  expect(readFileSync(join(ROOT, 'docs/built-in-rules.md'), 'utf8')).toBe(page);
});
