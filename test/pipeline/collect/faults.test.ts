import { LeaseLostError } from '../../../src/adapters/store/lease';
import { StoreError } from '../../../src/adapters/store/table';
import { toArray } from '../../../src/lib/lists';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import { type Detect, UnknownOutcomeError } from '../../../src/model/detect-request';
import { forThisTest } from '../../support/cli';
import { json, problem, type SimulatedReply } from '../../support/devin/reply';
import { startDynalite } from '../../support/dynalite';
import { T0 } from '../../support/events';
import { type Pipeline, SLACK, startPipeline } from '../../support/pipeline';

async function withOneEvent(options = {}) {
  const p = await startPipeline(options);
  await p.poll();
  p.clock.advance(MINUTE);
  p.happen('delete_member');
  return p;
}

const liveCursor = async ({ store }: Pipeline) => (await store.collector.peek())?.cursors.live.at;

describe('a bad reply', () => {
  const html = { status: 200, headers: { 'content-type': 'text/html' }, body: '<html>Sign in</html>' };
  test.each<[string, (answer: SimulatedReply) => SimulatedReply, RegExp]>([
    ['HTML', () => html, /HTML, not JSON/],
    ['cut on the wire', (answer) => ({ ...answer, fault: 'cut' }), /cut short/],
    ['cut before it was sent', (answer) => ({ ...answer, body: answer.body.slice(0, 40) }), /cut short/],
    ['endless', (answer) => ({ ...answer, fault: 'endless' }), /endless/],
    ['of another shape', () => json({ audit_logs: [] }), /not a v3 page/],
    ['a redirect', () => problem(302, undefined, { location: 'https://elsewhere.invalid/' }), /302.*devin\.url/],
    [
      'always one more page, by one cursor',
      () => json({ items: [], has_next_page: true, end_cursor: 'same' }),
      /never ends/,
    ],
    [
      'always one more page, by new cursors',
      () => json({ items: [], has_next_page: true, end_cursor: `${Math.random()}` }),
      /never ends/,
    ],
  ])('that is %s names the cause, holds the cursor and loses nothing', async (_, spoil, cause) => {
    const p = await withOneEvent();
    p.devin.intercept = (_url, answer) => spoil(answer());
    expect(await p.poll()).toMatchObject({ outcome: 'failed', error: expect.stringMatching(cause) });
    expect(await liveCursor(p)).toBe(T0);
    p.devin.intercept = undefined;
    await p.runFor(MINUTE);
    expect(p.messages).toHaveLength(1);
  });

  test('that never comes is abandoned, and the lease is free for the next run', async () => {
    const p = await withOneEvent();
    p.devin.intercept = (_url, answer) => ({ ...answer(), fault: 'hang' });
    expect((await p.poll({ requestTimeoutMs: 50 })).error).toMatch(/did not answer/);
    p.devin.intercept = undefined;
    expect(await p.poll()).toMatchObject({ outcome: 'caught-up', events: 1 });
  });

  test('with one bad record keeps that record, says so once, and reads the rest', async () => {
    const p = await withOneEvent();
    const archived: unknown[] = [];
    const archive = async (_entries: unknown[], bad: { raw: unknown }[]) =>
      void archived.push(...bad.map(({ raw }) => raw));
    const bad = { action: 'delete_org', created_at: 'yesterday' };
    p.devin.intercept = (_url, answer) => json({ items: [bad, ...JSON.parse(answer().body).items] });
    expect(await p.poll({ archive })).toMatchObject({ events: 1, faults: [expect.stringContaining('created_at')] });
    expect(await p.poll({ archive })).toMatchObject({ faults: [], problems: [expect.stringContaining('quarantined')] });
    expect(archived).toEqual([bad]);

    const [trouble] = await toArray(p.store.troubles.list());
    expect(JSON.parse(trouble.raw!)).toEqual(bad);
    await p.store.troubles.dismiss(trouble);
    expect(await p.poll()).toMatchObject({ faults: [], problems: [] });
  });

  test('that echoes the key puts it in no error, log or stored record', async () => {
    const p = await withOneEvent();
    p.devin.intercept = () => problem(500, `Bad header: Bearer ${p.devin.apiKey}`);
    const everything = JSON.stringify([await p.poll(), p.logged, await p.store.collector.peek()]);
    expect(everything).toContain('Bad header');
    expect(everything).not.toContain(p.devin.apiKey);
  });
});

test.each([
  ['2', 2 * SECOND, 'caught-up'],
  ['Mon, 01 Jan 2001 00:00:00 GMT', 0, 'caught-up'],
  ['soon', 500, 'caught-up'],
  ['-5', 500, 'caught-up'],
  ['3600', 0, 'failed'],
])('Retry-After: %s waits %d ms, and the run ends %s', async (header, waitMs, outcome) => {
  const p = await withOneEvent();
  let requests = 0;
  p.devin.intercept = () => (requests++ === 0 ? problem(429, undefined, { 'retry-after': header }) : undefined);
  expect((await p.poll()).outcome).toBe(outcome);
  expect(p.clock.now()).toBe(T0 + MINUTE + waitMs);
  await p.poll();
  expect(p.evaluated).toHaveLength(1);
});

describe('the key', () => {
  test('is read again when Devin refuses it, so a rotation needs no deploy', async () => {
    const p = await withOneEvent();
    process.env.KEY = p.devin.apiKey = 'cog_rotated';
    expect(await p.poll()).toMatchObject({ outcome: 'caught-up', events: 1 });
  });

  test('once revoked tells people once, and leaves a gap that is read later', async () => {
    const p = await withOneEvent({ config: { recordOnly: true } });
    p.devin.apiKey = 'cog_other';
    await p.runFor(3 * HOUR, 20 * MINUTE);
    expect(p.messages.map(({ alert }) => [alert.rule.name, alert.count])).toEqual([['devin_access_lost', 1]]);
    expect(await liveCursor(p)).toBe(T0);

    process.env.KEY = 'cog_other';
    await p.poll();
    expect(await p.alerts('member_removed')).toHaveLength(1);
  });

  test.each<[string, object[], string[]]>([
    ['each name an organization', [{ orgs: ['org-1'], to: ['slack'] }], ['slack', 'team']],
    ['take only critical alerts', [{ minLevel: 'critical', to: ['slack'] }], ['slack', 'team']],
    ['take it only to a machine', [{ to: ['siem'] }, { tags: ['x'], to: ['slack'] }], ['siem', 'slack', 'team']],
    ['take it to one person', [{ to: ['slack'] }, { orgs: ['org-1'], to: ['team'] }], ['slack']],
    ['spare someone by its name', [{ to: ['team'], except: { rules: ['devin_access_lost'] } }], ['slack']],
  ])('once revoked is heard of when the routes %s', async (_, routes, heard) => {
    const destinations = { slack: SLACK, team: SLACK, siem: { type: 'webhook', url: { env: 'SIEM' } } };
    const p = await withOneEvent({ config: { destinations, routes } });
    p.devin.apiKey = 'cog_other';
    await p.runFor(2 * MINUTE);
    expect(p.messages.map(({ to }) => to).sort()).toEqual(heard);
  });

  test.each([false, true])(
    'that is accepted again resolves its alert, and says so once (recordOnly: %s)',
    async (recordOnly) => {
      const p = await startPipeline({ config: { recordOnly } });
      await p.poll();
      const { apiKey } = p.devin;
      p.devin.apiKey = 'cog_other';
      await p.runFor(MINUTE);
      p.devin.apiKey = apiKey;
      await p.poll({ detect: () => Promise.reject(new Error('Init failed')) });
      expect(await p.alerts()).toMatchObject([{ status: 'open' }]);
      await p.runFor(10 * MINUTE);
      expect(p.messages.map(({ alert }) => alert.status)).toEqual(['open', 'resolved']);
      expect(await p.store.collector.peek()).not.toHaveProperty('accessLost');
    },
  );

  test('that never worked gives its fix, and wakes nobody', async () => {
    const p = await startPipeline({ env: { KEY: 'cog_wrong' } });
    expect((await p.poll()).error).toMatch(
      /401.*IP allowlist.*View Audit Logs.*ManageEnterpriseSettings.*variable KEY/,
    );
    expect(await p.alerts()).toEqual([]);
  });
});

describe('the lease', () => {
  test('of a killed run keeps others out until it expires, and then they catch up', async () => {
    const p = await withOneEvent();
    await new Promise((reached) => void p.poll({ detect: () => new Promise(() => reached(0)) }));
    p.clock.advance(3 * MINUTE);
    expect((await p.poll()).outcome).toBe('busy');
    p.clock.advance(MINUTE + SECOND);
    expect(await p.poll()).toMatchObject({ outcome: 'caught-up', events: 1 });
  });

  test('stops a run that outlasted it from moving the cursor back', async () => {
    const p = await withOneEvent();
    const stalled: Detect = async (request) => {
      p.clock.advance(10 * MINUTE);
      await p.poll();
      return p.detect(request);
    };
    await expect(p.poll({ detect: stalled })).rejects.toThrow(LeaseLostError);
    expect(await liveCursor(p)).toBe(T0 + 11 * MINUTE);
    expect(await p.alerts()).toMatchObject([{ count: 1 }]);
  });

  test('is kept when the detector may still be running', async () => {
    const p = await withOneEvent();
    await p.poll({ detect: () => Promise.reject(new UnknownOutcomeError('cut off')) });
    expect((await p.poll()).outcome).toBe('busy');
  });

  test('lets two instances on one DynamoDB table send each destination one message', async () => {
    const table = await forThisTest(await startDynalite()).newTable();
    const p = await withOneEvent({ table, config: { destinations: { a: SLACK, b: SLACK } } });
    const outcomes = (await Promise.all([p.poll(), p.poll()])).map(({ outcome }) => outcome);
    await Promise.all([p.send(), p.send()]);
    await p.send();
    expect(outcomes.sort()).toEqual(['busy', 'caught-up']);
    expect(p.messages.map(({ to }) => to).sort()).toEqual(['a', 'b']);
  });
});

describe('when the detector fails', () => {
  async function withPage() {
    const p = await startPipeline();
    const ids = Array.from({ length: 50 }, () => p.happen('delete_member').id);
    return { p, ids };
  }

  test('on one event, that event alone is quarantined, over as many runs as its time-outs take', async () => {
    const { p, ids } = await withPage();
    const detect: Detect = (request) => {
      if (!request.events.some(({ audit_log_id }) => audit_log_id === ids[31])) return p.detect(request);
      p.clock.advance(MINUTE);
      throw new Error('Task timed out');
    };
    for (let run = 0; run < 10; run++) await p.poll({ detect });
    expect(await p.alerts('member_removed')).toMatchObject([{ count: 49 }]);
    expect(await toArray(p.store.troubles.list())).toMatchObject([{ kind: 'event', event: { audit_log_id: ids[31] } }]);
    expect((await p.poll({ detect })).problems).toEqual([expect.stringContaining('redrive')]);
  });

  test('on everything, nothing is quarantined and the cursor holds', async () => {
    const { p } = await withPage();
    expect((await p.poll({ detect: () => Promise.reject(new Error('Init failed')) })).error).toMatch(
      /even with no events/,
    );
    expect(await p.poll()).toMatchObject({ events: 50, problems: [] });
  });

  test('to store an alert, the page is read again and counted once', async () => {
    const { p } = await withPage();
    const replace = p.table.replace.bind(p.table);
    p.table.replace = (item, version) =>
      item.pk.startsWith('alerts#') ? Promise.reject(new StoreError('throttled')) : replace(item, version);
    expect(await p.poll()).toMatchObject({ outcome: 'failed', error: 'throttled', events: 0 });
    p.table.replace = replace;
    await p.poll();
    expect(await p.alerts('member_removed')).toMatchObject([{ count: 50 }]);
  });
});

test('a log that stays empty for days is trouble, until an event comes', async () => {
  const p = await startPipeline();
  await p.poll();
  p.clock.advance(3 * DAY + HOUR);
  expect((await p.poll()).problems).toEqual([expect.stringContaining('no event for 3d')]);
  p.happen('login');
  expect((await p.poll()).problems).toEqual([]);
});
