// Random histories through the real pipeline. Every figure of the report and its files must equal a naive count.
import { DAY, HOUR, iso, MINUTE, SECOND } from '../../../src/lib/time';
import { pick, seededRandom } from '../../../src/operate/demo/random';
import { acknowledge } from '../../../src/operate/on-call';
import { lengthText } from '../../../src/operate/report/wording';
import { addSilence } from '../../../src/operate/silences';
import { T0 } from '../../support/events';
import { rulesFrom } from '../../support/pipeline';
import { person, serviceUser, startEvidence } from './rig';

const SEEDS = Number(process.env.REPORT_SEEDS ?? 8);
const LEVELS = { delete_member: 'high', create_pat: 'medium', update_playbook: 'low' };
const ACTIONS = [...Object.keys(LEVELS), 'revoke_pat', 'login'];
const ACTORS = [person('ada'), person('bob'), serviceUser('su-1', 'ci'), serviceUser('su-2', 'ci')];
const BACKFILLED_FROM = T0 - 2 * HOUR;

/** A burst lasts under a minute and the next is two away, so with this window each is exactly one alert. */
const rules = rulesFrom(
  Object.entries(LEVELS)
    .map(([action, level]) => {
      const detection = { it: { action }, condition: 'it' };
      const alert = { window: '1m', 'group-by': [] };
      return JSON.stringify({ title: action, level, logsource: { product: 'devin' }, detection, alert });
    })
    .join('\n---\n'),
);

const idOf = (event) => event.user_id ?? event.service_user_id;
const distinct = (values: string[]) => [...new Set(values)].sort();
const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
const figure = (count: number) => count.toLocaleString('en-US');
const countsOf = (keys: string[]) =>
  Object.fromEntries(distinct(keys).map((key) => [key, figure(keys.filter((each) => each === key).length)]));
const columnOf = (rows: Record<string, string>[], heading: string) =>
  Object.fromEntries(rows.filter((row) => row[heading] !== '0').map((row) => [Object.values(row)[0], row[heading]]));

function timesText(times: number[]) {
  const sorted = times.toSorted((a, b) => a - b);
  const median = (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
  if (sorted.length < 2) return sorted.length === 0 ? '–' : lengthText(median);
  return `${lengthText(median)} (slowest: ${lengthText(sorted.at(-1)!)})`;
}

async function aHistory(seed: number) {
  const random = seededRandom(seed);
  const routes = [{ minLevel: 'medium', to: ['slack'] }];
  const rig = await startEvidence({ rules, config: { routes } });
  const { pipeline } = rig;
  const { clock } = pipeline;
  const bursts: { action: string; events: any[]; readAt?: number; fate?: string; answeredAt?: number }[] = [];
  const [polls, silences, tokens] = [[] as number[], [] as number[], [] as string[]];

  function burst(from: number) {
    const action = pick(random, ACTIONS);
    const events = Array.from({ length: pick(random, [1, 1, 3, 21, 45]) }, (_, n) => {
      // The last few differ from all that an alert's sample holds.
      const [who, org_id] =
        n < 20 ? [ACTORS[bursts.length % 4], 'pay'] : [pick(random, ACTORS), pick(random, ['web', 'data'])];
      const pat_id = action === 'revoke_pat' ? (tokens.shift() ?? 'older') : `pat-${bursts.length}-${n}`;
      if (action === 'create_pat') tokens.push(pat_id);
      const fields = { ...who, org_id, at: from + n * SECOND, data: { pat_id } };
      return { ...fields, action, pat_id, id: pipeline.happen(action, fields).id };
    });
    bursts.push({ action, events });
  }

  for (const ago of [90, 60, 30]) burst(T0 - ago * MINUTE);
  await rig.backfill(BACKFILLED_FROM);
  for (let step = 0; step < 24; step++) {
    const [stepMs, devinIsDown] = [pick(random, [2, 2, 5, 9, 10, 11, 40, 180]) * MINUTE, random() < 0.2];
    const recordOnly = random() < 0.15;
    pipeline.reconfigure({ routes, recordOnly });
    if (random() < 0.1) {
      silences.push(clock.now());
      await addSilence(pipeline, { rule: ['*'] }, { forMs: 20 * MINUTE, author: 'ada', reason: 'work' });
    }
    if (random() < 0.8) burst(clock.now());
    await rig.after(stepMs, { devinIsDown });
    const now = clock.now();
    clock.time = Math.ceil(now / SECOND) * SECOND;
    if (devinIsDown) continue;
    polls.push(now);
    const isSilenced = silences.some((at) => now < at + 20 * MINUTE);
    for (const each of bursts.filter(({ events, readAt }) => !readAt && events[0].at >= T0)) {
      const held = recordOnly ? 'only recorded' : isSilenced ? 'silenced' : 'sent';
      Object.assign(each, { readAt: now, fate: LEVELS[each.action] === 'low' ? 'not routed' : held });
    }
    const chosen = pick(random, bursts);
    if (chosen.fate === 'sent' && LEVELS[chosen.action] && !chosen.answeredAt) {
      const { id } = (await pipeline.alerts()).find(({ first_at }) => first_at === iso(chosen.events[0].at))!;
      await acknowledge(pipeline, id, 'sam');
      chosen.answeredAt = now;
    }
  }

  // Periods that begin and end inside large alerts, as well as the whole.
  const within = (some: typeof bursts) => pick(random, pick(random, some).events).at;
  const periods = [
    [T0 - DAY, clock.now()],
    [within(bursts.slice(0, 9)), within(bursts.slice(9)) + SECOND],
  ];
  return { ...rig, bursts, polls, silences, periods };
}

test.each(Array.from({ length: SEEDS }, (_, index) => index + 1))('seed %i', async (seed) => {
  const { report, bursts, polls, silences, periods } = await aHistory(seed);
  const archived = bursts.filter(({ readAt, events }) => readAt ?? events[0].at < T0).flatMap(({ events }) => events);

  for (const [from, to] of periods) {
    const page = await report(from, to);
    const inPeriod = ({ at }) => at >= from && at < to;
    const events = archived.filter(inPeriod);
    const alerts = bursts
      .map((burst) => ({ ...burst, level: LEVELS[burst.action], matches: burst.events.filter(inPeriod) }))
      .filter(({ level, readAt, matches }) => level && readAt && matches.length > 0);
    const waiting = alerts.filter(({ fate, answeredAt }) => fate === 'sent' && !answeredAt);
    const delayOf = (alert: (typeof alerts)[0]) => alert.readAt! - alert.events[0].at;

    const seconds = { unread: 0, unmonitored: 0, late: 0, onTime: 0, unrecorded: 0 };
    for (let at = from; at < to; at += SECOND) {
      const readAt = polls.find((poll) => poll > at);
      if (at < T0) seconds[at < BACKFILLED_FROM ? 'unread' : 'unmonitored']++;
      else seconds[readAt === undefined ? 'unread' : readAt - at > 10 * MINUTE ? 'late' : 'onTime']++;
    }
    const names = {
      unread: 'Not read',
      unmonitored: 'Not monitored',
      late: 'Monitored late',
      unrecorded: 'Not recorded',
    };
    for (const [watch, count] of Object.entries(seconds)) {
      expect([watch, sum(page.gathered.coverage[watch].map((range) => range.to - range.from))]).toEqual([
        watch,
        count * SECOND,
      ]);
      if (names[watch]) expect([watch, page.top.includes(`${names[watch]}:`)]).toEqual([watch, count > 0]);
    }
    const onTime = Number(page.headline['Monitored on time'].replace(/[<%]/g, ''));
    expect(Math.abs(onTime - (100 * seconds.onTime * SECOND) / (to - from))).toBeLessThanOrEqual(0.1);
    expect(page.headline).toMatchObject({
      Events: figure(events.length),
      Alerts: figure(alerts.length),
      'High or critical': figure(alerts.filter(({ level }) => level === 'high').length),
      'Awaiting an answer': figure(waiting.length),
    });
    const late = alerts.filter((alert) => alert.fate === 'sent' && delayOf(alert) > 10 * MINUTE);
    expect(Number(/(\d+) alerts? \w+ sent over/.exec(page.top)?.[1] ?? 0)).toBe(late.length);
    const { bars } = page.gathered.review;
    const inBar = (bar, times: number[]) => times.filter((at) => at >= bar.from && at < bar.to).length;
    expect(bars.map((bar) => [bar.events, bar.alerts])).toEqual(
      bars.map((bar) => [
        inBar(
          bar,
          events.map(({ at }) => at),
        ),
        inBar(
          bar,
          alerts.map(({ matches }) => matches[0].at),
        ),
      ]),
    );

    const byRule = page.table('Alerts by rule');
    expect(columnOf(byRule, 'Alerts')).toEqual(countsOf(alerts.map(({ action }) => action)));
    expect(columnOf(byRule, 'Matches')).toEqual(
      countsOf(alerts.flatMap(({ matches }) => matches.map(({ action }) => action))),
    );
    expect(columnOf(byRule, 'Awaiting an answer')).toEqual(countsOf(waiting.map(({ action }) => action)));
    for (const fate of distinct(alerts.map((alert) => alert.fate!))) {
      const levels = alerts.filter((alert) => alert.fate === fate).map(({ level }) => level);
      expect(columnOf(page.table('Who heard'), fate[0].toUpperCase() + fate.slice(1))).toEqual(countsOf(levels));
    }
    const sent = alerts.filter(({ fate }) => fate === 'sent');
    expect(page.table('Who heard', 1).map(Object.values)).toEqual(
      distinct(sent.map(({ level }) => level)).map((level) => {
        const ofLevel = sent.filter((alert) => alert.level === level);
        const answers = ofLevel.flatMap(({ answeredAt, readAt }) => (answeredAt ? answeredAt - readAt! : []));
        return [level, timesText(ofLevel.map(delayOf)), figure(answers.length), timesText(answers)];
      }),
    );

    const orgsOf = ({ matches }) => distinct(matches.map(({ org_id }) => org_id));
    const byOrg = page.table('By organization');
    expect(columnOf(byOrg, 'Events')).toEqual(countsOf(events.map(({ org_id }) => org_id)));
    expect(columnOf(byOrg, 'Alerts')).toEqual(countsOf(alerts.flatMap(orgsOf)));
    expect(columnOf(byOrg, 'High or critical')).toEqual(
      countsOf(alerts.filter(({ level }) => level === 'high').flatMap(orgsOf)),
    );
    const isShared = distinct(archived.filter(({ at, user_id }) => at < to && !user_id).map(idOf)).length > 1;
    const labelOf = (event) => event.user_email ?? (isShared ? `ci (${event.service_user_id})` : 'ci');
    expect(columnOf(page.table('Most active'), 'Events')).toEqual(countsOf(events.map(labelOf)));
    expect(columnOf(page.table('In most alerts'), 'Alerts')).toEqual(
      countsOf(alerts.flatMap(({ matches }) => distinct(matches.map(labelOf)))),
    );
    expect(
      page
        .table('Commonest')
        .map(({ Events }) => Events)
        .sort(),
    ).toEqual(Object.values(countsOf(events.map(({ action }) => action))).sort());

    const cells = (cell: string) => cell.split(', ').sort();
    const rows = page.csv('alerts').sort((a, b) => a.first_at.localeCompare(b.first_at));
    expect(rows.map((row) => ({ ...row, org_ids: cells(row.org_ids), actor_ids: cells(row.actor_ids) }))).toMatchObject(
      alerts.map((alert) => ({
        count: String(alert.events.length),
        matches_in_period: String(alert.matches.length),
        org_ids: orgsOf(alert),
        actor_ids: distinct(alert.matches.map(idOf)),
        delivery: alert.fate,
        seconds_to_message: alert.fate === 'sent' ? String(delayOf(alert) / SECOND) : '',
        acknowledged_at: alert.answeredAt ? iso(alert.answeredAt) : '',
      })),
    );
    const changes = events.filter(({ action }) => /member|pat/.test(action));
    expect(page.csv('access-changes').map(({ audit_log_id }) => audit_log_id)).toEqual(changes.map(({ id }) => id));
    const tokens = (action: string) =>
      archived.filter((event) => event.action === action && event.at < to).map(({ pat_id }) => pat_id);
    const inForce = tokens('create_pat').filter((id) => !tokens('revoke_pat').includes(id));
    expect(page.csv('inventory').map(({ id }) => id)).toEqual(inForce);
    const silenced = silences.filter((at) => at < to && at + 20 * MINUTE >= from);
    expect(page.csv('silences').map(({ created_at }) => created_at)).toEqual(silenced.map(iso));
    expect(page.table('Evidence').map(({ Rows }) => Rows)).toEqual(
      [alerts, silenced, page.csv('rules'), changes, inForce].map(({ length }) => figure(length)),
    );
  }
});
