import { join } from 'node:path';
import { loadConfig, parseConfig } from '../../src/config/load';
import { starterConfig } from '../../src/config/starter';
import { Backtest, type Setup } from '../../src/operate/backtest';
import { changedSettings, changesOf } from '../../src/operate/rule-changes';
import { playScenarios } from '../../src/operate/scenarios';
import { loadRules, loadRuleSet } from '../../src/rules/load';
import { aFolder, ROOT, runCli } from '../support/cli';

const BUILT_IN = ['identity/member_removed', 'identity/mass_member_removal'].map((name) =>
  join(ROOT, `rules/${name}.yml`),
);
const REMOVAL = { action: 'delete_member', org_id: 'org-1' };
const filter = (keep: boolean, actor = '*@example.com') =>
  `{ title: Ours, logsource: { product: devin }, filter: { rules: [member_removed], s: { actor: '${actor}' }, condition: not s }, alert: { keep-correlations: ${keep} } }`;
const folder = aFolder({
  'blind.yml': filter(false),
  'keep.yml': filter(true),
  'edited.yml': filter(true, 'sync'),
  'listed.yml':
    "{ title: Stranger, logsource: { product: devin }, detection: { s: { action: login }, known: { actor|expand: '%staff%' }, condition: s and not known } }",
});

function configWith({ rules = {}, scenario, ...more }: any) {
  return {
    destinations: {
      chat: { type: 'slack', webhookUrl: { env: 'X' } },
      oncall: { type: 'email', to: ['a@example.com'] },
    },
    routes: [
      { minLevel: 'medium', to: ['chat'] },
      { minLevel: 'high', to: ['oncall'] },
    ],
    scenarios: [{ name: 'It is heard', events: [REMOVAL], to: ['chat'], ...scenario }],
    rules: { builtin: false, ...rules, paths: [...BUILT_IN, ...(rules.paths ?? [])] },
    ...more,
  };
}
const load = (change: object) => parseConfig(configWith(change), folder);

function faultsOf(change: object) {
  const loaded = load(change);
  const [{ faults }] = playScenarios(loaded, loadRuleSet(loaded));
  return faults.flatMap(({ text, causes }) => [text, ...causes]).join('\n');
}

const MASS = { events: [{ ...REMOVAL, repeat: 10, target_user_id: 'user_{n}' }], to: ['oncall'] };

describe('a scenario', () => {
  test.each<[string, object]>([
    ['as it stands', { scenario: { notTo: ['oncall'] } }],
    ['while the whole install is record-only', { recordOnly: true }],
    [
      'if the message only waits',
      { routes: [{ to: ['chat'], quietHours: { from: '00:00', to: '23:00', timeZone: 'UTC' } }] },
    ],
    ['through a filter that keeps correlations', { rules: { paths: ['keep.yml'] }, scenario: MASS }],
    [
      'through an alias',
      { devin: { fieldAliases: { team: ['org_id'] } }, routes: [{ where: { team: 'org-1' }, to: ['chat'] }] },
    ],
  ])('passes %s', (_, change) => expect(faultsOf(change)).toBe(''));

  test.each<[string, object, RegExp]>([
    [
      'a filter',
      { rules: { paths: ['keep.yml'] } },
      /filter "Ours" \(.*keep.yml:1:\d+\) drops[^]*actor is "ada@example.com"/,
    ],
    [
      "an input's filter",
      { rules: { paths: ['blind.yml'] }, scenario: MASS },
      /\nmass_member_removal would alert, but the filter "Ours"/,
    ],
    [
      'a disabled rule',
      { rules: { disable: ['member_removed'] } },
      /member_removed would alert, but it is in rules.disable/,
    ],
    [
      'a threshold',
      { rules: { thresholds: { mass_member_removal: 11 } }, scenario: MASS },
      /mass_member_removal .* rules.thresholds/,
    ],
    [
      'a level',
      { rules: { levels: { member_removed: 'low' } } },
      /at low \(medium as written, changed by rules.levels\), but routes\[0\] .* has minLevel: medium\.$/,
    ],
    ['a rule on trial', { rules: { recordOnly: ['member_removed'] } }, /in rules.recordOnly/],
    [
      'an exception',
      { routes: [{ minLevel: 'low', except: { orgs: ['org-1'] }, to: ['chat'] }] },
      /routes\[0\] \(config\) has except: {"orgs":\["org-1"\]}\.$/,
    ],
    ['no route', { routes: [{ to: ['oncall'] }] }, /no route leads to chat/],
    [
      'an escalation',
      { routes: [{ to: ['oncall'], escalate: [{ after: '15m', to: ['chat'] }] }] },
      /only if nobody acknowledges in 15m/,
    ],
    [
      'a list',
      { rules: { paths: ['listed.yml'] }, lists: { staff: ['*'] }, scenario: { events: [{ action: 'login' }] } },
      /The nearest is stranger:[^]*✓ known: actor matches '\*'/,
    ],
    [
      'a misspelt action',
      { scenario: { events: [{ action: 'delete_membr' }] } },
      /No rule alerts on these events. Check/,
    ],
    [
      'a route too many',
      { rules: { levels: { member_removed: 'high' } }, scenario: { notTo: ['oncall'] } },
      /^oncall is told\n.*at high .*routes\[1\]/,
    ],
  ])('that fails names %s', (_, change, cause) => expect(faultsOf(change)).toMatch(cause));

  test.each<[object, string]>([
    [{ notTo: ['oncal'] }, 'scenarios[0].notTo[0]: no destination is named "oncal". Did you mean'],
    [{ to: [] }, 'checks nothing'],
    [{ notTo: ['chat'] }, 'can never pass'],
    [{ events: [{ actor: 'a' }] }, 'Devin could not have logged this event: it has no action'],
  ])('with %j is refused', (scenario, error) => expect(() => faultsOf({ scenario })).toThrow(error));

  test('is no part of the config that is deployed', () => {
    expect(load({}).config).toEqual(load({ scenarios: undefined }).config);
  });

  test('fails rules test, also when only a filter that is not yet in force is named', async () => {
    const cwd = aFolder({ 'devin-alerts.yaml': JSON.stringify(configWith({})) });
    const { code, stdout } = await runCli(['rules', 'test', join(folder, 'keep.yml'), '--format', 'json'], { cwd });
    expect([code, JSON.parse(stdout)]).toEqual([
      1,
      expect.objectContaining({ scenario: 'It is heard', passed: false, told: [] }),
    ]);
  });
});

test.each([
  [{ env: 'SLACK' }, ['oncall@acme.example']],
  [{ env: 'SLACK' }, []],
  [undefined, ['oncall@acme.example']],
])("init's scenarios pass with Slack %j and email %j, until a filter exempts the company", (slack, emails) => {
  const text = starterConfig({
    url: 'https://api.devin.ai',
    api: 'v3',
    apiKey: { env: 'KEY' },
    slack,
    emails,
    recordOnly: true,
  });
  const exempting = filter(true, `*@${emails.length > 0 ? 'acme.example' : 'example.com'}`).replace(
    '[member_removed]',
    'any',
  );
  const home = aFolder({ 'devin-alerts.yaml': text, 'all.yml': exempting });
  const loaded = loadConfig(join(home, 'devin-alerts.yaml'));
  const failing = (adding: string[]) =>
    playScenarios(loaded, loadRuleSet(loaded, { adding })).map(({ faults }) => faults.length);
  expect([failing([]), failing([join(home, 'all.yml')])]).toEqual([
    [0, 0, 0, 0],
    [1, 1, 1, 1],
  ]);
});

describe('over an archive with no match, backtest names', () => {
  const setupOf = (change: object): Setup => ({ config: load(change).config, rules: loadRules(load(change)).rules });
  function changed(from: object, to: object) {
    // The first comes through JSON, as a stack's does.
    const setups: [Setup, Setup] = [JSON.parse(JSON.stringify(setupOf(from))), setupOf(to)];
    const [before, after] = setups.map((setup) => new Backtest(setup, { since: 0, learnSince: 0 }).finish());
    const rules = changesOf(setups, [before, after]).filter(({ differs }) => differs);
    return [...rules.map(({ name, edits }) => `${name}: ${edits}`).sort(), ...changedSettings(setups)];
  }
  const paths = (name: string) => ({ rules: { paths: [`${name}.yml`] } });

  test.each<[string[], object, object]>([
    [[], paths('blind'), paths('blind')],
    [['mass_member_removal: input member_removed', 'member_removed: filter "Ours" added'], {}, paths('blind')],
    [['member_removed: filter "Ours" edited'], paths('keep'), paths('edited')],
    [['member_removed: filter "Ours" removed'], paths('keep'), {}],
    [['member_removed: level'], {}, { rules: { levels: { member_removed: 'low' } } }],
    [['member_removed: turned off'], {}, { rules: { disable: ['member_removed'] } }],
    [['mass_member_removal: condition'], {}, { rules: { thresholds: { mass_member_removal: 99 } } }],
    [
      ['member_removed: rules.recordOnly', 'recordOnly'],
      { recordOnly: true },
      { rules: { recordOnly: ['member_removed'] } },
    ],
    [
      ['stranger: condition'],
      { ...paths('listed'), lists: { staff: ['a'] } },
      { ...paths('listed'), lists: { staff: ['*'] } },
    ],
    [
      ['routes', 'incidentWindow', 'rules.routine'],
      {},
      { routes: [], incidentWindow: '6h', rules: { routine: 'lower' } },
    ],
  ])('%j', (expected, from, to) => expect(changed(from, to)).toEqual(expected));
});
