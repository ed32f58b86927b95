// Tuning as a user does it: the built CLI, on a local archive.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { FolderBucket } from '../../src/adapters/archive/bucket';
import { writeArchive } from '../../src/adapters/archive/write';
import { createState } from '../../src/adapters/local/folder';
import { HOUR, iso, SECOND } from '../../src/lib/time';
import { anEntry } from '../support/archive';
import { aFolder, jsonLines, ROOT, runCli } from '../support/cli';
import { T0 } from '../support/events';

const [PORTS, REMOVAL, MASS] = ['exposure/port_exposed', 'identity/member_removed', 'identity/mass_member_removal'].map(
  (name) => join(ROOT, `rules/${name}.yml`),
);
const configWith = (rules: { paths?: string[] } & Record<string, unknown> = {}, more = {}) =>
  JSON.stringify({
    rules: { builtin: false, ...rules, paths: [PORTS, REMOVAL, MASS, ...(rules.paths ?? [])] },
    destinations: {
      chat: { type: 'slack', webhookUrl: { env: 'X' } },
      oncall: { type: 'email', to: ['a@example.com'] },
    },
    routes: [{ to: ['chat'] }, { rules: ['*member*'], to: ['oncall'] }],
    ...more,
  });
const filter = (rule: string, search: string, more = '') =>
  `{ title: Routine, logsource: { product: devin }, filter: { rules: [${rule}], s: { ${search} }, condition: not s }, ${more} }`;

const cwd = aFolder({
  'devin-alerts.yaml': configWith(),
  'ports.yml': filter('port_exposed', 'port: 3000'),
  'blinding.yml': filter('member_removed', 'actor: sync'),
  'keeping.yml': filter('member_removed', "actor|expand: '%bots%'", 'alert: { keep-correlations: true }'),
  'bots.txt': 'sync\r\n',
  'copy.yml': readFileSync(MASS, 'utf8').replace('gte: 10', 'gte: 3'),
  'with-copy.yaml': configWith({ paths: ['copy.yml'] }),
  'with-ports.yaml': configWith({ paths: ['ports.yml'] }),
  'tuned.yaml': configWith(
    { paths: ['keeping.yml'], thresholds: { mass_member_removal: 40 }, recordOnly: ['Port_Exposed'] },
    { lists: { bots: { file: 'bots.txt' } } },
  ),
  'routed.yaml': configWith(
    { recordOnly: ['port_exposed'] },
    {
      routes: [
        {
          maxLevel: 'medium',
          except: { where: { actor: 'sync' } },
          to: ['chat'],
          quietHours: { from: '00:00', to: '23:00', timeZone: 'UTC' },
        },
        { minLevel: 'high', to: ['chat'], mention: ['@here'], escalate: [{ after: '15m', to: ['oncall'] }] },
        { minLevel: 'critical', to: ['oncall'] },
      ],
    },
  ),
});
const cli = (command: string) => runCli(command.split(' '), { cwd });
const rows = (stdout: string) => stdout.split('\n').map((line) => line.trim().split(/ {2,}/).join(' | '));

beforeAll(async () => {
  const times = (count: number, make: (n: number) => Record<string, unknown>) =>
    Array.from({ length: count }, (_, n) => make(n));
  const events = [
    ...times(54, (n) => ({ action: 'expose_port', port: 3000, at: T0 + n * 2 * HOUR })),
    ...times(40, (n) => ({ action: 'delete_member', actor: 'sync', at: T0 + n * SECOND })),
    ...times(3, (n) => ({ action: 'delete_member', at: T0 + HOUR + n * SECOND })),
  ];
  createState(join(cwd, '.devin-alerts'));
  const entries = events.map((event, n) => anEntry({ ...event, audit_log_id: `e${n}` }));
  await writeArchive(new FolderBucket(join(cwd, '.devin-alerts/archive')), entries);
});

describe('backtest', () => {
  test("prints one short table, in which a correlation's part is no page of its own", async () => {
    expect(rows((await cli('backtest')).stdout)).toEqual([
      'RULE | LEVEL | MATCHES | ALERTS | PAGES | SENT TO',
      'member_removed | medium | 43 | 2 | 1 | chat (2), oncall (2)',
      'mass_member_removal | high | 40 | 1 | 1 | chat (1), oncall (1)',
      'port_exposed | medium | 54 | 54 | 0 | chat (54)',
      'All 3 rules | 137 | 57 | 2 | chat (57), oncall (3)',
      '',
    ]);
  });

  test.each(['backtest ports.yml', 'backtest ports.yml --config with-ports.yaml', 'backtest with-ports.yaml'])(
    '%s shows a filter as before and after',
    async (command) => {
      expect(rows((await cli(command)).stdout).slice(1, 3)).toEqual([
        'port_exposed | medium | 54 → 0 | 54 → 0 | 0 | chat (54 → 0)',
        'All rules | 137 → 83 | 57 → 3 | 2 | chat (57 → 3), oncall (3)',
      ]);
    },
  );

  test('a copy of a built-in rule gives what a config with it gives, and its JSON has that rule alone', async () => {
    const json = async (command: string, set: string) =>
      jsonLines((await cli(`${command} --format json`)).stdout).filter((line) => line.set === set);
    const proposed = await json('backtest copy.yml', 'proposed');
    expect(proposed).toMatchObject([{ rule: { name: 'mass_member_removal' }, matches: 43, alerts: 2, pages: 2 }]);
    expect(await json('backtest --config with-copy.yaml', 'in_force')).toContainEqual({
      ...proposed[0],
      set: 'in_force',
    });
  });

  test('a whole config brings its lists, thresholds and record-only rules, and a filter may keep correlations', async () => {
    const { stdout } = await cli('backtest tuned.yaml --details');
    expect(rows(stdout).slice(1, 5)).toEqual([
      'member_removed | medium | 43 → 3 | 2 → 1 | 1 | chat (2 → 1), oncall (2 → 1)',
      'mass_member_removal | high | 40 | 1 | 1 | chat (1), oncall (1)',
      'port_exposed | medium | 54 | 54 | 0 | chat (54 → 0)',
      'All rules | 137 → 97 | 57 → 56 | 2 | chat (57 → 2), oncall (3 → 2)',
    ]);
    expect(stdout).toMatch(/Top actors: +ada@example.com \(1\).*DAY \(UTC\) +BEFORE +AFTER/s);
  });
});

test('rules check names the correlation that a filter would blind, before it is in force', async () => {
  expect(await cli('rules check blinding.yml --strict')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^warning: blinding.yml:.* hides its events from mass_member_removal\./),
  });
});

test('rules show gives the rule with its filters, lists and threshold', async () => {
  const removal = await cli('rules show member_removed --config tuned.yaml');
  expect(removal.stdout).toMatch(
    /Filter +Routine \(of its alerts only\).*actor matches 'sync'.*Feeds +mass_member_removal/s,
  );
  const mass = await cli('rules show MASS_member_removal --config tuned.yaml');
  expect(mass.stdout).toMatch(/Tuned by +rules.thresholds\nMatches +event_count of member_removed ≥ 40 within 10m/);
});

test('rules show gives an expect rule no window', async () => {
  const { stdout } = await runCli(['rules', 'show', 'rotation_missed'], { cwd: join(ROOT, 'examples') });
  expect(stdout).toMatch(/One alert +for each absence, by actor\n/);
});

test('routes test says who would hear, when, and by which route', async () => {
  const { stdout, stderr, code } = await cli('routes test .devin-alerts/archive --config routed.yaml');
  const heard = rows(stdout.replace(/^\S+ \S+ UTC +\w+ +(\w+):.*\n/gm, '$1  '));
  expect(new Set(heard)).toEqual(
    new Set([
      'port_exposed | nobody: the rule is in rules.recordOnly',
      'member_removed | nobody: no route takes it',
      'mass_member_removal | chat @here | routes[1] | at once',
      'oncall | routes[1] | if nobody acknowledges in 15m',
      `member_removed | chat | routes[0] | after quiet hours, at ${iso(T0).slice(0, 10)} 23:00:00 UTC`,
      '',
    ]),
  );
  expect([code, stderr]).toEqual([0, expect.stringContaining('nobody would hear of 55. No alert took routes[2].')]);

  const lines = jsonLines((await cli('routes test .devin-alerts/archive --format json')).stdout);
  const [part, mass] = ['member_removed', 'mass_member_removal'].map((name) =>
    lines.find(({ rule }) => rule.name === name),
  );
  expect(part.deliveries).toMatchObject([
    { destination: 'chat', routes: [0], at: iso(T0), part_of: mass.id },
    { destination: 'oncall', routes: [1], escalation: false },
  ]);
});

test('the examples load beside the pack with no warning, and pass their tests', async () => {
  const options = { cwd: join(ROOT, 'examples') };
  expect(await runCli(['rules', 'check', '--strict'], options)).toMatchObject({ code: 0, stderr: '' });
  expect(await runCli(['rules', 'test', 'rules'], options)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('20 passed, 0 failed'),
    stderr: '',
  });
});

test('backtest --max-pages fails what is too loud, and names it', async () => {
  const [within, over] = await Promise.all([cli('backtest --max-pages 2'), cli('backtest copy.yml --max-pages 1')]);
  expect([within.code, over.code, over.stderr]).toEqual([
    0,
    1,
    expect.stringMatching(
      /error: 2 pages \(2 before this change\) is more than --max-pages 1. The loudest: mass_member_removal \(2\)/,
    ),
  ]);
});
