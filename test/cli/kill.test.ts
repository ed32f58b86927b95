// `npm run soak:kill` runs this at full size, or with EVENTS=N. SEED=N replays the kills of a run, as far as timing allows.
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { FolderBucket } from '../../src/adapters/archive/bucket';
import { outboxEntry } from '../../src/adapters/store/outbox';
import { toArray } from '../../src/lib/lists';
import { HOUR, systemClock } from '../../src/lib/time';
import { between, seededRandom } from '../../src/operate/demo/random';
import { jsonLines } from '../support/cli';
import { aRig, until } from './rig';

const isSoak = process.env.npm_lifecycle_event === 'soak:kill';
const [EVENTS, ACTORS] = isSoak ? [Number(process.env.EVENTS ?? 20_000), 100] : [600, 4];
const SEED = Number(process.env.SEED ?? (isSoak ? Date.now() % 100_000 : 1));

test(`watch, killed at random in a backlog of ${EVENTS} events, ends with exact counts (seed ${SEED})`, async () => {
  const random = seededRandom(SEED);
  const rig = await aRig();
  rig.configure({ rules: { builtin: true }, devin: { since: '4h' }, destinations: { siem: rig.toWebhook } });
  const expected: Record<string, number> = {};
  const start = Date.now() - 3 * HOUR;
  for (let n = 0; n < EVENTS; n++) {
    const [name, matches] = [`user${between(random, 1, ACTORS)}`, random() < 0.3];
    rig.happen(matches ? 'delete_member' : 'send_message', name, {
      at: start + Math.floor((2.5 * HOUR * n) / EVENTS),
      n,
    });
    if (matches) expected[`${name}@example.com`] = (expected[`${name}@example.com`] ?? 0) + 1;
  }
  let served = 0;
  rig.devin.intercept = (_, answer) => {
    const reply = answer();
    served = Math.max(served, (JSON.parse(reply.body).items?.at(-1)?.data?.n ?? -1) + 1);
    return reply;
  };

  // Most kills fall somewhere in the work on a page that no run has had yet, and the rest as it starts.
  let kills = 0;
  for (; served < EVENTS; kills++) {
    const watch = rig.start('watch');
    const goal = random() < 0.8 ? Math.min(EVENTS, served + between(random, 1, isSoak ? 600 : 200)) : 0;
    await until(() => served >= goal);
    await systemClock.sleep(between(random, 0, goal ? 400 : 1000));
    watch.child.kill('SIGKILL');
    expect((await watch.done).stderr).not.toMatch(/error|warning/);
  }
  expect(kills).toBeGreaterThan(0);
  expect((await rig.run('watch --once')).code).toBe(0);

  const stored = await rig.inStore((store) => toArray(store.alerts.list()));
  const counted: Record<string, number> = {};
  for (const { alert } of stored.filter(({ alert }) => alert.rule.name === 'member_removed'))
    counted[alert.group.actor as string] = (counted[alert.group.actor as string] ?? 0) + alert.count;
  expect(counted).toEqual(expected);

  const routed = stored.filter(({ deliveries }) => deliveries.length > 0);
  const countsOf = (alerts: { id: string; count: number }[]) => new Map(alerts.map(({ id, count }) => [id, count]));
  expect(countsOf(rig.webhook.alerts)).toEqual(countsOf(routed.map(({ alert }) => alert)));
  expect(stored.flatMap((each) => outboxEntry(each).due)).toEqual([]);

  const bucket = new FolderBucket(join(rig.cwd, '.devin-alerts/archive'));
  const archived = new Set<number>();
  for await (const key of bucket.list('events/'))
    for (const { event } of jsonLines(gunzipSync((await bucket.get(key))!).toString())) archived.add(event.n);
  expect(archived.size).toBe(EVENTS);

  const repeats = rig.webhook.requests.length - new Set(rig.webhook.requests.map(({ body }) => body)).size;
  expect(repeats).toBeLessThanOrEqual(kills);
  if (isSoak)
    console.log(`${kills} kills, ${stored.length} alerts, ${rig.webhook.alerts.length} sends, ${repeats} repeated.`);
});
