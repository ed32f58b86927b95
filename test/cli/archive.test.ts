// The archive's five commands as a user runs them: the built CLI on a local state.
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { FolderBucket } from '../../src/adapters/archive/bucket';
import { writeArchive } from '../../src/adapters/archive/write';
import { createState } from '../../src/adapters/local/folder';
import { DAY, HOUR, iso, MINUTE, systemClock } from '../../src/lib/time';
import { anEntry } from '../support/archive';
import { aFolder, forThisTest, jsonLines, runCli } from '../support/cli';
import { serve, SimulatedDevin } from '../support/devin/devin';
import { T0 } from '../support/events';
import { startSlack } from '../support/services/slack';

const objectsIn = (cwd: string) =>
  readdirSync(join(cwd, '.devin-alerts/archive/events'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.gz'))
    .map((name) => join(cwd, '.devin-alerts/archive/events', name))
    .sort();

describe('search', () => {
  const cwd = aFolder();
  const search = (...args: string[]) => runCli(['search', ...args], { cwd });
  const DAY_TWO = ['--since', '2026-03-03', '--until', '2026-03-04'];
  const BOB = { actor: 'bob@example.com', user_id: 'user_2' };

  beforeAll(async () => {
    createState(join(cwd, '.devin-alerts'));
    const entries = [
      { at: T0 },
      { at: T0 + DAY, audit_log_id: 'promoted', action: 'assign_roles', ...BOB, target_user_id: 'user_1' },
      { at: T0 + DAY + 1, audit_log_id: 'key', action: 'create_org_api_key' },
      { at: T0 + DAY + 2, audit_log_id: 'formula', actor: '=HYPERLINK("x")', user_id: 'user_3' },
      { at: T0 + 2 * DAY },
    ].map(anEntry);
    for (const page of [entries, entries.slice(2, 4)])
      await writeArchive(new FolderBucket(join(cwd, '.devin-alerts/archive')), page);
    for (const file of [objectsIn(cwd)[0], objectsIn(cwd).at(-1)!]) writeFileSync(file, 'rubbish');
  });

  test.each([
    [[], ['promoted', 'key', 'formula']],
    [
      ['--user', 'ADA@example.com'],
      ['promoted', 'key'],
    ],
    [['--where', 'action=*_KEY', 'action=assign_roles', '--where', 'user_id=user_1'], ['key']],
    [
      ['--selection', 'action|startswith: [assign, delete]'],
      ['promoted', 'formula'],
    ],
  ])("with %j it opens only the day's objects, and prints each event once", async (args, ids) => {
    const { code, stdout } = await search(...DAY_TWO, ...args, '--format', 'json');
    expect([code, jsonLines(stdout).map(({ audit_log_id }) => audit_log_id)]).toEqual([0, ids]);
  });

  test('it names each damaged object, prints the rest with their text kept as text, and exits 1', async () => {
    const { code, stdout, stderr } = await search('--format', 'csv');
    expect(parse<any>(stdout, { columns: true }).map(({ actor }) => actor)).toEqual([
      'bob@example.com',
      'ada@example.com',
      `'=HYPERLINK("x")`,
    ]);
    expect([code, stderr.match(/day=[\d-]+(?=\S+ is damaged)/g)]).toEqual([1, ['day=2026-03-02', 'day=2026-03-04']]);
  });

  test.each([
    [['--since', '2026-03-03', '--until', '2026-03-03'], 'give --until the day after'],
    [['--where', 'action|contains=key'], "--selection 'action|contains: VALUE'"],
    [['--selection', 'action|contians: key'], 'contains'],
  ])('%j is refused with the fix', async (args, fix) => {
    expect(await search(...args)).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(fix) });
  });
});

async function startInstall() {
  const devin = new SimulatedDevin({ clock: systemClock });
  const [server, slack] = [forThisTest(await serve(devin)), forThisTest(await startSlack())];
  const cwd = aFolder({
    'sessions.yml':
      'title: Any session\nlevel: high\nlogsource: { product: devin }\n' +
      'detection: { it: { action: create_session }, condition: it }',
  });
  const env = { DEVIN_API_URL: server.url, DEVIN_API_KEY: devin.apiKey, SLACK_WEBHOOK_URL: slack.webhookUrl };
  const now = Date.now();
  return {
    cwd,
    slack,
    cli: (...args: string[]) => runCli(args, { cwd, env }),
    happened: (agoMs: number, action: string, user_email = 'ada@example.com') =>
      devin.add({ action, at: now - agoMs, user_email }),
  };
}

test('verify finds a deleted object and an event shown three days late, and a repair alerts only on the second', async () => {
  const { cli, cwd, happened, slack } = await startInstall();
  const deleted = happened(4 * DAY, 'delete_member');
  happened(HOUR, 'create_session');
  await cli('watch', '--once', '--since', '5d');
  expect(await cli('verify')).toMatchObject({
    code: 0,
    stdout: '',
    stderr: expect.stringMatching(/2 events.*matches/),
  });

  rmSync(objectsIn(cwd)[0]);
  const late = happened(3 * DAY, 'delete_member', 'bob@example.com');
  const beforeTheFirstPoll = happened(6 * DAY, 'delete_org');
  happened(MINUTE, 'create_session');
  const { code, stdout } = await cli('verify', '--since', '7d', '--format', 'json');
  expect([code, jsonLines(stdout).map(({ problem, event }) => [problem, event.audit_log_id])]).toEqual([
    1,
    [beforeTheFirstPoll, deleted, late].map(({ id }) => ['missing_from_archive', id]),
  ]);

  expect((await cli('report')).stdout).toContain('differs from Devin');

  expect(await cli('verify', '--since', '7d', '--repair')).toMatchObject({ code: 0 });
  expect(slack.messages.map(({ text }) => text)).toEqual([
    expect.stringContaining('ada@'),
    expect.stringContaining('bob@'),
  ]);
  expect(await cli('verify', '--since', '7d')).toMatchObject({ code: 0, stdout: '' });
  expect((await cli('report')).stdout).not.toContain('differs from Devin');
});

test('backfill pages nobody, and a first watch still alerts on all that it is asked to read', async () => {
  const { cli, happened, slack } = await startInstall();
  happened(200 * DAY, 'delete_org');
  // Or the removal would be a dormant account's, and page as that.
  happened(5 * DAY, 'login');
  happened(HOUR, 'delete_member');
  const { code, stdout, stderr } = await cli('backfill', '--since', '365d', '--format', 'json');
  expect([code, jsonLines(stdout), slack.messages]).toMatchObject([0, [{ read: 3, added: 3 }], []]);
  expect(stderr).toMatch(/Backfilling: 5\d%.*Backfilling: 100%/s);

  await cli('watch', '--once', '--since', '2h');
  expect(slack.messages).toMatchObject([{ text: expect.stringMatching(/removed a member/) }]);
  expect((await cli('search')).stdout.trimEnd().split('\n')).toEqual([
    expect.stringContaining('ACTION'),
    expect.stringContaining('delete_org'),
    expect.stringContaining('login'),
    expect.stringContaining('delete_member'),
  ]);
});

test('backtest raises what the live pipeline did, sets a new rule beside those in force, and sends nothing', async () => {
  const { cli, happened, slack } = await startInstall();
  for (let index = 0; index < 12; index++) happened(HOUR + index * 1000, 'delete_member');
  for (const days of [1, 2]) happened(days * DAY, 'create_session', 'bob@example.com');
  await cli('watch', '--once', '--since', '3d');
  const sent = slack.messages.length;

  const alertsOf = async (...args: string[]) =>
    jsonLines((await cli(...args, '--format', 'json')).stdout)
      .map(({ rule, count, events }) => [rule.name, count, events.map((event: any) => event.audit_log_id)])
      .sort();
  const live = await alertsOf('alerts', 'list');
  expect(live.map(([name]) => name)).toEqual(['mass_member_removal', 'member_removed']);
  expect(await alertsOf('backtest', '--since', '3d', '--alerts')).toEqual(live);

  const { code, stdout } = await cli('backtest', 'sessions.yml', '--since', '3d', '--details');
  expect(stdout).toMatch(/\nany_session +off → high +0 → 2 +0 → 2 +0 +slack \(0 → 2\)\nAll rules .* 2 → 4 /);
  expect(stdout).toMatch(/Top actors: +bob@example.com \(2\)/);
  expect([code, slack.messages.length]).toEqual([0, sent]);
});

test('report is one page that keeps event text as text, and says what was not read', async () => {
  const { cli, cwd, happened } = await startInstall();
  happened(HOUR, 'delete_member', '<script>alert(1)</script>');
  const start = Date.now() - DAY;
  await cli('watch', '--once', '--since', iso(start));
  expect(await cli('report', '--since', iso(start - DAY), '--out', 'week.html')).toMatchObject({ code: 0, stdout: '' });

  const page = readFileSync(join(cwd, 'week.html'), 'utf8');
  expect(page).toContain('&#60;script&#62;alert(1)');
  expect(page).not.toMatch(/<script|src=|href=|url\(/);
  expect(page).toMatch(/Not read: 50%.*Monitored late: 49.7%.*Member removed/s);
  expect(statSync(join(cwd, 'week.html')).mode & 0o777).toBe(0o600);
});
