import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { DeleteObjectCommand, ListObjectsV2Command, S3Client } from '@aws-sdk/client-s3';
import { DAY, HOUR } from '../../src/lib/time';
import { aFolder, jsonLines } from '../support/cli';
import { launchChromium } from './chromium';
import { type DeployedStack, openDeployedStack } from './stack';

const HOSTILE = '<img src=x onerror="document.title=1"></td><script>document.title=2</script>';

let stack: DeployedStack;

const happened = (agoMs: number, action: string, user_email = 'ada@example.com') =>
  stack.devin.add({ action, at: Date.now() - agoMs, user_email, org_id: 'org-1' });

async function json(...[caller, ...args]: Parameters<DeployedStack['cli']>) {
  const { code, stdout } = await stack.cli(caller, ...args, '--format', 'json');
  return { code, lines: jsonLines(stdout) };
}

// One stack's life, in order: each test builds on the one before.
beforeAll(async () => {
  stack = await openDeployedStack();
  happened(20 * DAY, 'create_user_api_key');
  happened(3 * DAY, 'delete_org', HOSTILE);
  happened(HOUR, 'delete_member');
});
afterAll(() => stack.close());

test('backfill loads history and teaches the deployed detector, paging nobody', async () => {
  expect(await json('backfiller', 'backfill', '--since', '30d')).toMatchObject({
    code: 0,
    lines: [{ read: 3, added: 3 }],
  });
  expect(stack.slack.messages).toEqual([]);
  await stack.invoke('Collector');
  expect(stack.slack.messages).toMatchObject([{ text: expect.stringMatching(/removed a member/) }]);

  for (const name of ['ada', 'bob']) happened(0, 'create_user_api_key', `${name}@example.com`);
  await stack.minute();
  const { lines } = await json('reader', 'alerts', 'list');
  expect(lines.filter(({ rule }) => rule.name === 'first_key_for_actor')).toMatchObject([
    { group: { actor: 'bob@example.com' } },
  ]);
});

test('a reader sees the fields and the blind rules, and doctor names them', async () => {
  const fields = await json('reader', 'fields');
  expect(fields).toMatchObject({
    code: 0,
    lines: expect.arrayContaining([expect.objectContaining({ action: 'delete_org' })]),
  });
  const { code, lines } = await json('reader', 'rules', 'coverage');
  const rule = 'key_created_then_member_removed';
  expect([code, lines.find((line) => line.rule === rule)]).toMatchObject([1, { state: 'blind' }]);
  expect((await json('responder', 'doctor')).lines).toContainEqual(
    expect.objectContaining({ subject: 'coverage', result: 'warning', text: expect.stringContaining(rule) }),
  );
});

test('a reader can search', async () => {
  expect(await json('reader', 'search', '--since', '7d', '--user', 'ada@example.com')).toMatchObject({
    code: 0,
    lines: [{ action: 'delete_member' }, { action: 'create_user_api_key' }],
  });
});

test("a reader's backtest finds the alerts that the deployed rules raised", async () => {
  const idsOf = async (...args: string[]) => (await json('reader', ...args)).lines.map(({ id }) => id).sort();
  const live = await idsOf('alerts', 'list');
  expect(live.length).toBeGreaterThan(2);
  expect(await idsOf('backtest', '--since', '2h', '--alerts')).toEqual(live);
});

test('verify finds a deleted object and a late event, and a repair alerts only on the second', async () => {
  const s3 = new S3Client({ endpoint: stack.endpoint });
  const Bucket = stack.template.outputs.BucketName;
  const { Contents = [] } = await s3.send(new ListObjectsV2Command({ Bucket }));
  await s3.send(new DeleteObjectCommand({ Bucket, Key: Contents[2].Key }));
  happened(1.5 * HOUR, 'delete_member', 'late@example.com');
  const sent = stack.slack.messages.length;

  expect(await json('backfiller', 'verify', '--since', '30d')).toMatchObject({
    code: 1,
    lines: ['late@example.com', 'ada@example.com'].map((actor) => ({
      problem: 'missing_from_archive',
      event: { actor },
    })),
  });
  expect(await json('backfiller', 'verify', '--since', '30d', '--repair')).toMatchObject({ code: 0 });
  await stack.minute();
  expect(stack.slack.messages.slice(sent)).toMatchObject([{ text: expect.stringContaining('late@example.com') }]);
  expect(await json('backfiller', 'verify', '--since', '30d')).toEqual({ code: 0, lines: [] });
});

test("a reader's report loads nothing, keeps event text as text, fits a phone and prints", async () => {
  const { code, stdout } = await stack.cli('reader', 'report', '--since', '7d');
  expect([code, stack.denied().filter(({ resource }) => !resource.includes('StopSession'))]).toEqual([0, []]);
  const file = join(aFolder(), 'report.html');
  writeFileSync(file, stdout);

  const browser = await launchChromium();
  try {
    const page = await browser.newPage({ viewport: { width: 390, height: 800 }, offline: true });
    const seen: string[] = [];
    page.on('request', (request) => seen.push(request.url())).on('console', (message) => seen.push(message.text()));
    await page.goto(pathToFileURL(file).href);

    expect(seen).toEqual([pathToFileURL(file).href]);
    expect(await page.locator('img, script').count()).toBe(0);
    expect(await page.getByRole('cell', { name: HOSTILE, exact: true }).isVisible()).toBe(true);
    const alerts = (await json('reader', 'alerts', 'list')).lines.length;
    const [, events, counted] = await page.locator('dd').allInnerTexts();
    expect([events, counted]).toEqual(['5', String(alerts)]);
    expect(await page.locator('div.warning').innerText()).toMatch(/Not monitored: 98.*Monitored late/s);
    expect(
      await page
        .getByRole('row', { name: /^Member removed/ })
        .getByRole('cell')
        .allInnerTexts(),
    ).toEqual(['Member removed', 'medium', '2', '2', '2']);
    expect(await page.getByRole('row', { name: /^Verified against Devin/ }).innerText()).toMatch(/(99\.9|100)%/);
    expect((await page.getByRole('img', { name: /^Events/ }).boundingBox())!.width).toBeGreaterThan(300);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(390);
    expect((await page.pdf()).toString('latin1').match(/\/Type \/Page\b/g)!.length).toBeLessThanOrEqual(2);
  } finally {
    await browser.close();
  }
});

test('a chain of quiet steps pages, since the backfill showed what is usual', async () => {
  const sent = stack.slack.messages.length;
  for (const action of ['update_playbook', 'create_snapshot_script', 'accept_skill_pr']) happened(0, action);
  await stack.minute();
  const { lines } = await json('reader', 'alerts', 'list');
  expect(lines.filter(({ rule }) => rule.name === 'unusual_chain')).toMatchObject([{ level: 'high' }]);
  expect(JSON.stringify(stack.slack.messages.slice(sent))).toContain(
    'first time in 20 days; nobody else here does this',
  );
  expect(stack.denied().filter(({ resource }) => !resource.includes('StopSession'))).toEqual([]);
});
