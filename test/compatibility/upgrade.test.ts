// What a release stored must not only open: today's code has to be able to change all of it.
//
// Each release wrote its own fixture, as a `watch` on v2 that was killed at 13:35 with a page in the detector. It holds
// every kind of item, and among them: a silence on the rule `port` until 15:16, an escalation to `pager` due at 13:48,
// a failing delivery to `hook`, summary to `capped` and digest to `daily`, a gap, open windows, quarantined work and half
// a backfill. Never make one again.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { FolderBucket } from '../../src/adapters/archive/bucket';
import { readPeriods } from '../../src/adapters/archive/periods';
import { type Item, keyText } from '../../src/adapters/store/table';
import { DAY, HOUR, MINUTE } from '../../src/lib/time';
import { acknowledge, addNote, reopen, resolve } from '../../src/operate/on-call';
import { redrive } from '../../src/operate/redrive';
import { removeSilence, silenceAlert } from '../../src/operate/silences';
import { readHealth } from '../../src/pipeline/shared/health';
import { until } from '../cli/rig';
import { withArchive } from '../support/archiving';
import { aFolder, forThisTest, jsonLines, ROOT, startCli } from '../support/cli';
import { FakeClock } from '../support/clock';
import { serve, SimulatedDevin } from '../support/devin/devin';
import { T0 } from '../support/events';
import { MemoryTable } from '../support/memory-table';
import { rulesFrom, startPipeline } from '../support/pipeline';
import { startPagerDuty } from '../support/services/pagerduty';
import { startSlack } from '../support/services/slack';
import { startWebhook } from '../support/services/webhook';

const RELEASES = ['half-done-0.1', 'half-done-0.2', 'half-done-0.3'];

const UPGRADED_AT = T0 + 105 * MINUTE;

/** Kinds of item that are written once, and then only read until they expire. All others must change in these tests. */
const WRITTEN_ONCE = [
  ...['credentials', 'definitions', 'dismissed', 'doers', 'first-seen', 'held', 'inputs', 'install', 'matches'],
  ...['monitoring', 'names', 'nonce', 'periods', 'removals', 'rule-definitions', 'rule-history', 'unreadable'],
];

const kindOf = ({ pk }: Item) => pk.split('#')[0];

describe.each(RELEASES)('%s', (release) => {
  const fixture = join(ROOT, 'test/fixtures', release);
  const textOf = (name: string) => readFileSync(join(fixture, name), 'utf8');
  const config = JSON.parse(textOf('config.json'));
  const items: Item[] = jsonLines(textOf('items.jsonl'));
  const events = jsonLines(textOf('devin.jsonl')).map((event) => ({ ...event, id: `old-${event.id}` }));
  const rules = rulesFrom(textOf('rules.yml'));
  const has = (name: string) => rules.some((rule) => rule.name === name);

  function copyOf(part: string) {
    const folder = aFolder();
    cpSync(join(fixture, part), folder, { recursive: true });
    return folder;
  }

  async function upgrade(api = 'v2') {
    const table = new MemoryTable();
    await table.putMany(items);
    const p = await startPipeline({
      table,
      rules,
      clock: new FakeClock(UPGRADED_AT),
      config: { ...config, devin: { api } },
    });
    for (const event of events) p.devin.add(event);
    const archiving = withArchive(p, new FolderBucket(copyOf('state/archive')));
    return {
      ...archiving,
      p,
      async runFor(ms: number, stepMs = 10 * MINUTE) {
        for (const end = p.clock.now() + ms; p.clock.now() < end;) {
          p.clock.advance(stepMs);
          expect((await archiving.poll()).error).toBeUndefined();
          expect((await p.send()).errors).toEqual([]);
        }
      },
      heard: (to: string) =>
        p
          .to(to)
          .map(({ kind, reason, alert }) =>
            alert ? `${reason} ${alert.rule.name} ${alert.group.actor.split('@')[0]}` : kind,
          ),
      /** Only a stack's notifier writes the note, and only that clears it. */
      problems: async () =>
        (await readHealth(p)).problems.filter((each) => !JSON.stringify(each).includes('subscription')),
    };
  }

  test('opens whole', async () => {
    const { p } = await upgrade();
    expect(await p.alerts()).toEqual(jsonLines(textOf('alerts.jsonl')));
    expect(await p.store.nonces.claim('pressed', T0)).toBe(false);
  });

  test.each(['v2', 'v3'])(
    'on %s, the stages finish all that was half done, and change every kind of item',
    async (api) => {
      const { p, runFor, heard, problems, bucket, archived, backfill, verify } = await upgrade(api);
      p.happen('expose_port', { user_email: 'silenced@example.com' });
      p.happen('login');
      for (const gitlab_host of ['old.example.com', 'known.example.com', 'new.example.com'])
        p.happen('create_gitlab_integration', { user_email: `${gitlab_host}@example.com`, data: { gitlab_host } });
      p.happen('send_message');
      p.happen('delete_member', { user_email: 'ed@example.com', data: { target_user_id: 'user_bo' } });
      await runFor(2 * HOUR);

      expect(heard('pager')).toEqual(['escalation org_deleted cy']);
      expect(heard('hook').sort()).toEqual(['new removed cut-off', 'new removed dee', 'new removed ed']);
      expect([heard('capped'), heard('daily')]).toEqual([['summary'], ['digest']]);
      expect(
        heard('oncall')
          .filter((each) => each !== 'silence')
          .sort(),
      ).toEqual(['new removed cut-off', 'new removed ed']);
      expect(
        heard('slack')
          .filter((each) => each !== 'silence')
          .sort(),
      ).toEqual(
        [
          'new lone_login bo',
          'new new_host new.example.com',
          'new removed cut-off',
          'new removed ed',
          'new three_logins ada',
          ...(has('rotation') ? ['new rotation ada', 'new chatter ada', 'new three_logins many'] : []),
        ].sort(),
      );
      expect(
        p
          .to('slack')
          .filter(({ kind }) => kind === 'silence')
          .at(-1),
      ).toMatchObject({ about: 'ended', totals: [{ name: 'port' }] });

      expect(await redrive({ ...p, bucket }, p.config, true)).toMatchObject({
        evaluated: has('lone_note') ? 2 : 1,
        dismissed: { troubles: 1, gaps: 0 },
      });
      await backfill(T0 - 6 * DAY);
      p.happen('rotate_pat');
      p.happen('delete_member', { user_id: 'user_dee', user_email: 'dee@example.com' });
      p.happen('new_kind_of_action');
      await runFor(30 * HOUR, 10 * HOUR);
      expect([await problems(), await p.store.alerts.outbox().then((all) => all.length)]).toEqual([[], 0]);

      // Each event counts once and is archived once, wherever it waited.
      const total = async (rule: string) => (await p.alerts(rule)).reduce((sum, { count }) => sum + count, 0);
      const happened = (action: RegExp) => p.devin.events.filter((event) => action.test(event.action)).length;
      expect([await total('removed'), await total('changed')]).toEqual([
        happened(/delete_member/),
        happened(/(create|update)_org/),
      ]);
      expect([(await archived()).length, (await verify(T0 - 6 * DAY)).findings]).toEqual([happened(/./), []]);
      expect(await readPeriods(p.store, 'backfilled')).toMatchObject([{ from: T0 - 6 * DAY }]);

      p.rules = rules.filter(({ name }) => name !== 'port');
      p.happen('login');
      await runFor(MINUTE);
      const now = new Map((await p.table.getMany(items)).map((item) => [keyText(item), item]));
      const changed = items.filter((item) => now.get(keyText(item))?.body !== item.body).map(kindOf);
      expect(
        [...new Set(items.map(kindOf))].filter((kind) => !changed.includes(kind) && !WRITTEN_ONCE.includes(kind)),
      ).toEqual([]);
    },
  );

  test('on-call can make every change to every alert and silence', async () => {
    const { p, runFor, heard } = await upgrade();
    for (const { id } of await p.store.silences.all()) await removeSilence(p, id, 'lee');
    expect(await p.store.silences.active()).toEqual([]);
    const ids = (await p.alerts()).map(({ id }) => id);
    const changes: [string, (id: string) => Promise<unknown>][] = [
      ['acknowledged', (id) => reopen(p, id, 'lee').then(() => acknowledge(p, id, 'lee'))],
      ['noted', (id) => addNote(p, id, 'lee', 'A note')],
      ['resolved', (id) => resolve(p, id, 'lee', undefined, 'false-positive')],
      ['reopened', (id) => reopen(p, id, 'lee')],
      ['silenced', (id) => silenceAlert(p, id, { forMs: HOUR, author: 'lee', reason: 'Known' })],
    ];
    for (const [action, change] of changes) {
      for (const id of ids) {
        await change(id);
        expect((await p.store.alerts.get(id))!.details.history).toContainEqual(
          expect.objectContaining({ action, by: 'lee' }),
        );
      }
      await runFor(10 * MINUTE);
    }
    expect(heard('hook').filter((each) => each === 'status removed ada')).toHaveLength(3);
  });

  test('redrive gives up the gap, and what a removed destination was owed', async () => {
    const { p, runFor, heard, problems } = await upgrade();
    const { hook: _, ...destinations } = config.destinations;
    p.reconfigure({ ...config, destinations, routes: config.routes.filter(({ to }: any) => to[0] !== 'hook') });
    expect(await redrive(p, p.config, true)).toMatchObject({ dismissed: { gaps: 1, deliveries: 1 } });
    await runFor(HOUR);
    expect([await problems(), heard('capped')]).toEqual([[], ['summary']]);
    expect(await readPeriods(p.store, 'dismissed')).toHaveLength(1);
  });

  test('its local state carries on under watch, and a new alert reaches Slack and email', async () => {
    const shiftMs = UPGRADED_AT + 5 * MINUTE - Date.now();
    const clock = { now: () => Date.now() + shiftMs };
    const devin = new SimulatedDevin({ clock });
    for (const event of events) devin.add(event);
    const at = clock.now() - MINUTE;
    devin.add({ action: 'expose_port', at, user_email: 'silenced@example.com' });
    devin.add({ action: 'delete_member', at, user_email: 'ed@example.com' });
    const [api, slack, capped, hook, pager] = await Promise.all([
      serve(devin),
      startSlack(),
      startSlack(),
      startWebhook(),
      startPagerDuty(),
    ]);
    [api, slack, capped, hook, pager].forEach(forThisTest);
    const destinations = { ...config.destinations, pager: { ...config.destinations.pager, url: pager.eventsUrl } };
    const cwd = aFolder({
      'rules.yml': textOf('rules.yml'),
      'devin-alerts.yaml': JSON.stringify({ ...config, destinations, devin: { ...config.devin, url: api.url } }),
    });
    const env = {
      ...{
        DEVIN_API_KEY: devin.apiKey,
        SLACK: slack.webhookUrl,
        CAPPED: capped.webhookUrl,
        HOOK: hook.url,
        PAGER: pager.routingKey,
      },
      CLOCK_SHIFT_MS: String(shiftMs),
      NODE_OPTIONS: `${process.env.NODE_OPTIONS} --require ${JSON.stringify(join(ROOT, 'test/support/shift-clock.js'))}`,
    };
    const state = copyOf('state');
    const { child, output, done } = startCli(['watch', '--state', state], { cwd, env });
    forThisTest({ close: () => child.kill('SIGKILL') });

    const hasArrived = () =>
      slack.messages.some(({ text }) => text.includes('ed@example.com')) &&
      /To: oncall@example.com\n.*Subject: .*ed@example.com/.test(output.stdout) &&
      hook.alerts.some(({ group }) => group.actor === 'dee@example.com') &&
      pager.incidents.length > 0;
    await until(() => hasArrived() || /^error: (slack|oncall)/m.test(output.stderr));
    child.kill('SIGTERM');
    expect(await done).toMatchObject({ code: 0, stderr: expect.not.stringMatching(/^error: (slack|oncall)/m) });
    expect([hasArrived(), JSON.stringify(slack.messages).includes('silenced@example.com')]).toEqual([true, false]);
  });
});
