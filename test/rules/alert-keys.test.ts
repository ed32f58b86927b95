import { join } from 'node:path';
import { parseConfig } from '../../src/config/load';
import { loadRuleSet } from '../../src/rules/load';
import { testsOfRule } from '../../src/rules/test-events';
import { aFolder, runCli } from '../support/cli';
import { anEvent, T0 } from '../support/events';
import { rulesFrom, startPipeline } from '../support/pipeline';

const rule = (name: string, alert = '{}') =>
  `title: ${name}\nlogsource: { product: devin }\ndetection: { s: { action: ${name} }, condition: s }\nalert: ${alert}\n`;
const filter = (more: string, rules = '[login]') =>
  `title: Bots\nlogsource: { product: devin }\nfilter: { rules: ${rules}, s: { actor: bot }, condition: not s }\n${more}\n`;
const temporal = (keys: string, type = 'temporal') =>
  [rule('login'), rule('delete_org'), `title: x\ncorrelation: { type: ${type}, timespan: 1h, ${keys} }\n`].join(
    '---\n',
  );
const load = (...documents: string[]) =>
  loadRuleSet(parseConfig({}), { paths: [aFolder({ 'r.yml': documents.join('---\n') })] });

test.each([
  [rule('login', '{ runbook: "javascript:alert(1)" }'), 'must be an http or https URL'],
  [rule('login', '{ runbook: "https://me:secret@wiki.example.com" }'), 'no password'],
  [rule('login', '{ during: { from: "9:00", to: "09:00", timeZone: UTC } }'), 'can never hold'],
  [rule('login', '{ during: { from: "09:00", to: "17:00", timeZone: Mars } }'), 'must name a time zone'],
  [rule('login', '{ spike: { per: 2d, baseline: 1d } }'), 'at least as long as per'],
  [rule('login', '{ spike: { per: 1s } }'), 'at most 50,000 times per'],
  [rule('login', '{ spike: {}, expect: { every: 1d } }'), 'spike or expect, not both'],
  [rule('login', '{ expect: { every: 0h } }'), 'longer than zero'],
  [`${temporal('rules: [login]')}alert: { spike: {} }`, 'spike is for rules with a detection'],
  [temporal('condition: login or not delete_org'), 'when nothing happens at all'],
  [temporal('condition: login and not LOGIN'), 'can never hold'],
  [temporal('condition: login and not delet_org'), 'Did you mean "delete_org"'],
  [temporal('condition: login and'), 'expected the name of a rule'],
  [temporal('condition: login and delete_org', 'temporal_ordered'), 'only temporal takes'],
  [temporal(`condition: ${'(login or delete_org) and '.repeat(7)} login`), 'more than 64 ways'],
])('a rule that makes no sense is refused, with its place (%#)', (text, message) => {
  expect(() => load(text)).toThrow(message);
  expect(() => load(text)).toThrow(/r\.yml:\d+:\d+: /);
});

test('a condition may leave out the list of rules, and is multiplied out', () => {
  const { rules } = load(temporal('condition: not (not login or delete_org)'));
  const [login, deletion] = rules.map(({ rule }) => rule.id);
  expect(rules[2].rule).toMatchObject({ correlation: { anyOf: [{ all: [login], none: [deletion] }] } });
});

test.each([
  ['alert: { keep-correlations: Yes }', true, 0],
  ['alert: { keep-correlations: perhaps }', false, 1],
  ['alert: { keep-correlation: true }', false, 1],
  ['alert: ask the platform team', false, 1],
  ['alert:', false, 0],
])('a filter with "%s" loads', (more, keepCorrelations, warnings) => {
  const loaded = load(rule('login'), filter(more));
  expect(loaded.filters).toMatchObject([{ keepCorrelations }]);
  expect(loaded.warnings).toHaveLength(warnings);
});

test.each(['first-seen', 'spike', 'expect', 'during'])('%s with nothing under it is a warning', (key) => {
  expect(load(rule('login', `\n  ${key}:`)).warnings).toEqual([expect.stringContaining(`${key} is empty`)]);
});

test("a test event's own field named every stays a field", () => {
  const tests = '{ tests: [{ name: t, match: true, event: { action: login, every: monday, repeat: 2 } }] }';
  const [{ entries }] = testsOfRule(load(rule('login', tests)).rules[0].source);
  expect(entries.map(({ event }) => event.every)).toEqual(['monday', 'monday']);
});

test('an empty list of rules filters them all, and a runbook reaches the alert', async () => {
  const runbook = 'http://wiki.example.com/login';
  const p = await startPipeline({
    rules: rulesFrom(`${rule('login', `{ runbook: "${runbook}" }`)}---\n${filter('', '[]')}`),
  });
  await p.detect({ events: [anEvent({ action: 'login', actor: 'bot' }), anEvent({ action: 'login' })] });
  expect(await p.stored()).toMatchObject([{ alert: { group: { actor: 'ada@example.com' } }, details: { runbook } }]);
});

test('rules test judges absence up to until, and rules explain gives the figures', async () => {
  const tests = ['25h', '26h'].map(
    (until) => `{ name: by ${until}, match: true, until: ${until}, event: { action: login } }`,
  );
  const log = [0, 30].map((hours) => JSON.stringify(anEvent({ action: 'login', at: T0 + hours * 3_600_000 })));
  const folder = aFolder({
    'r.yml': rule('login', `{ expect: { every: 26h }, tests: [${tests.join()}] }`),
    'log.jsonl': log.join('\n'),
  });
  const [tested, explained] = await Promise.all([
    runCli(['rules', 'test', join(folder, 'r.yml')]),
    runCli(['rules', 'explain', join(folder, 'r.yml'), join(folder, 'log.jsonl')]),
  ]);
  expect(tested.stdout).toMatch(/FAIL {2}login: by 25h[^]*none follows, and the log ends at[^]*ok {4}login: by 26h/);
  expect(explained.stdout).toMatch(/^MATCH[^]*✓ no other match .* the next is at 2026-03-03T18[^]*NO MATCH/);
});
