import { DAY, HOUR, SECOND } from '../../../src/lib/time';
import { seededRandom } from '../../../src/operate/demo/random';
import { FakeClock } from '../clock';
import { serve, SimulatedDevin } from './devin';
import { type Quirks, randomQuirks } from './quirks';
import { problem } from './reply';
import { T0 } from '../events';

const V3 = '/v3/enterprise/audit-logs';
const V2 = '/v2/audit-logs';
const S0 = T0 / SECOND;
const headers = { Authorization: 'Bearer cog_simulated' };

/** One event for each offset from T0, numbered from 0 in its `n`. */
function devinWith(quirks: Partial<Quirks> = {}, offsets = [0, 1000, 2000, 2500, 3000]) {
  const clock = new FakeClock(T0 + HOUR);
  const devin = new SimulatedDevin({ clock, quirks });
  offsets.forEach((offset, n) => devin.add({ action: 'login', at: T0 + offset, org_id: 'org-1', data: { n } }));
  const get = (path: string) => {
    const { status, body } = devin.handle(path, headers);
    const parsed = JSON.parse(body);
    return { status, ...parsed, numbers: (parsed.items ?? parsed.audit_logs)?.map((e) => (e.data ?? e).n) };
  };
  const readAll = (query: string) => {
    let page = get(`${V3}?${query}`);
    const numbers = page.numbers;
    while (page.has_next_page) numbers.push(...(page = get(`${V3}?${query}&after=${page.end_cursor}`)).numbers);
    return numbers;
  };
  return { clock, devin, get, readAll };
}

describe('v3', () => {
  test.each<[Partial<Quirks>, number[]]>([
    [{}, [1, 2, 3]],
    [{ lowerBound: 'exclusive' }, [2, 3]],
    [{ upperBound: 'exclusive' }, [1]],
    [{ boundCovers: 'instant' }, [1, 2]],
    [{ order: 'desc' }, [3, 2, 1]],
    [{ cursor: 'offset', pageCap: 1 }, [1, 2, 3]],
  ])('pages through a window under %j', (quirks, expected) => {
    expect(devinWith(quirks).readAll(`time_after=${S0 + 1}&time_before=${S0 + 2}&order=asc&first=2`)).toEqual(expected);
  });

  test.each([
    'first=0',
    'first=201',
    'order=up',
    'time_before=5',
    'time_after=1.5',
    'time_after=0&time_before=8640001',
  ])('refuses %s', (query) =>
    expect(devinWith().get(`${V3}?${query}`)).toMatchObject({ status: 422, title: expect.any(String) }),
  );

  test('shows a late event from its time on, in its place', () => {
    const { devin, clock, get } = devinWith();
    devin.add({ action: 'login', at: T0 + 1500, visibleAt: T0 + DAY, data: { n: 9 } });
    expect(get(V3).numbers).toEqual([4, 3, 2, 1, 0]);
    clock.advance(DAY);
    expect(get(V3).numbers).toEqual([4, 3, 2, 9, 1, 0]);
  });

  test('reshuffled ties lose events across offset pages, and none across keyset pages', () => {
    const distinct = (quirks) => new Set(devinWith(quirks, Array(100).fill(0)).readAll('first=10')).size;
    expect(distinct({ reshuffleTies: true, cursor: 'offset' })).toBeLessThan(100);
    expect(distinct({ reshuffleTies: true })).toBe(100);
    expect(distinct({ order: 'shuffled' })).toBe(100);
  });

  test('a cursor can expire, outstay the last page, or be missing', () => {
    const { clock, get } = devinWith({ cursorLifeMs: SECOND });
    const { end_cursor } = get(`${V3}?first=1`);
    clock.advance(2 * SECOND);
    expect(get(`${V3}?after=${end_cursor}`).status).toBe(400);
    expect(devinWith({ endCursor: 'always' }).get(V3)).toMatchObject({
      has_next_page: false,
      end_cursor: expect.any(String),
    });
    expect(devinWith({ endCursor: 'never' }).get(`${V3}?first=1`)).toMatchObject({
      has_next_page: true,
      end_cursor: null,
    });
  });

  test.each([
    ['v2', { rule_name: 'evasion', roles: ['org_admin'] }],
    [
      'v3',
      {
        guardrail_id: 'prompt_injection',
        guardrail_name: 'Prompt Injection',
        roles: [{ role_id: 'org_admin', role_name: 'Admin', role_type: 'org' }],
      },
    ],
    ['renamed', { guardrail: { name: 'PROMPT INJECTION' }, new_role_id: 'org_admin' }],
    ['empty', {}],
  ] as const)('speaks the dialect %s', (dialect, data) => {
    const { devin, get } = devinWith();
    devin.dialect = dialect;
    devin.add({ action: 'anything', at: T0, data: { rule_name: 'evasion', roles: ['org_admin'] } });
    expect(get(`${V3}?action=anything`).items[0].data).toEqual(data);
  });

  test('looks up users and guardrail violations, as far as the key may', () => {
    const { devin, get } = devinWith();
    const who = { user_id: 'sso|1', user_email: 'ada@example.com' };
    devin.add({ action: 'ai_guardrail_violation', at: T0, ...who, violation: { action_taken: 'log_only' } });
    expect(get('/v3beta1/enterprise/guardrail-violations').items).toMatchObject([{ action_taken: 'log_only' }]);
    expect(get('/v3/enterprise/members/users/sso%7C1').email).toBe('ada@example.com');
    devin.permissions.clear();
    expect([get(V3).status, get('/v3/self').status]).toEqual([403, 200]);
    devin.apiKey = 'cog_rotated';
    expect(get('/v3/self').status).toBe(401);
  });
});

describe('v2', () => {
  test.each<[Partial<Quirks>, string, number[] | undefined]>([
    [{}, 'limit=2', [4, 3]],
    [{ v2Keeps: 'oldest', order: 'asc' }, 'limit=2', [0, 1]],
    [{ v2MaxLimit: 1 }, 'limit=2', [4]],
    [{ v2MaxLimit: 1, v2OverLimit: 'refused' }, 'limit=2', undefined],
    [{ v2Path: 'enterprise' }, '', undefined],
    [{}, `after=${T0 + 2500}`, [4, 3]],
    [{ v2Bounds: 'seconds' }, `after=${S0 + 3}`, [4]],
    [{ v2Bounds: 'iso' }, 'before=2026-03-02T12:00:01Z', [1, 0]],
    [{ v2Bounds: 'date', lowerBound: 'exclusive' }, 'after=2026-03-02', []],
    [{ v2Bounds: 'date' }, `after=${T0}`, undefined],
    [{ v2Bounds: 'date', v2OtherBounds: 'ignored' }, `before=${T0}`, [4, 3, 2, 1, 0]],
    [{ v2Bounds: 'seconds', v2OtherBounds: 'misread' }, `after=${T0}`, []],
  ])('under %j answers %s', (quirks, query, expected) => {
    expect(devinWith(quirks).get(`${V2}?${query}`).numbers).toEqual(expected);
  });

  test('sends flat records in milliseconds, with ids and organizations by quirk', () => {
    const record = (quirks) => devinWith(quirks, [5]).get(V2).audit_logs[0];
    const always = { action: 'login', created_at: T0 + 5, user_id: null, user_email: null, n: 0 };
    expect(record({})).toEqual({ ...always, org_id: 'org-1' });
    expect(record({ v2Ids: true, v2OrgId: false })).toEqual({ ...always, audit_log_id: 'audit-1' });
  });
});

describe.each(['in process', 'over HTTP'])('%s', (way) => {
  const { devin } = devinWith({ pathPrefix: '/api' });
  let server;
  beforeAll(async () => (server = await serve(devin)));
  afterAll(() => server.close());
  const get = (signal?) => (way === 'in process' ? devin.fetch : fetch)(server.url + V3, { headers, signal });

  test('answers under the path prefix, and records the request', async () => {
    expect((await (await get()).json()).items).toHaveLength(5);
    expect(devin.requests.map((url) => url.pathname)).toEqual([`/api${V3}`]);
  });

  test('plays the faults that it is told to', async () => {
    devin.intercept = () => problem(429, 'Slow down', { 'retry-after': '2' });
    expect((await get()).headers.get('retry-after')).toBe('2');
    devin.intercept = () => {
      throw new Error('reset');
    };
    await expect(get()).rejects.toThrow('fetch failed');
    devin.intercept = (_, answer) => ({ ...answer(), fault: 'cut' });
    await expect(get().then((response) => response.text())).rejects.toThrow();
    devin.intercept = (_, answer) => ({ ...answer(), fault: 'hang' });
    await expect(get(AbortSignal.timeout(20))).rejects.toMatchObject({ name: 'TimeoutError' });
    devin.intercept = (_, answer) => ({ ...answer(), fault: 'endless' });
    let bytes = 0;
    for await (const chunk of (await get()).body) if ((bytes += chunk.length) > 1e6) break;
    expect(bytes).toBeGreaterThan(1e6);
  });
});

test('a seed always draws the same quirks, and another seed others', () => {
  expect(randomQuirks(seededRandom(1))).toEqual(randomQuirks(seededRandom(1)));
  expect(randomQuirks(seededRandom(1))).not.toEqual(randomQuirks(seededRandom(2)));
});
