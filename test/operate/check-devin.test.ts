import { V2_PATHS } from '../../src/adapters/devin/v2';
import { parseConfig } from '../../src/config/load';
import { MINUTE } from '../../src/lib/time';
import { checkDevin } from '../../src/operate/doctor/devin';
import { FakeClock } from '../support/clock';
import { SimulatedDevin } from '../support/devin/devin';
import { problem } from '../support/devin/reply';
import { T0 } from '../support/events';

function setUp(settings = {}, event: object = { action: 'login' }) {
  const clock = new FakeClock(T0 + MINUTE);
  const devin = new SimulatedDevin({ clock });
  devin.add({ action: 'login', at: T0, ...event });
  const access = {
    devin: parseConfig({ devin: { url: 'http://127.0.0.1', ...settings } }).config.devin,
    secrets: { read: async () => devin.apiKey },
    clock,
    fetch: devin.fetch,
  };
  const faults = async (more = {}) =>
    (await checkDevin({ ...access, ...more })).flatMap(({ result, text }) =>
      result === 'ok' ? [] : `${result}: ${text}`,
    );
  return { devin, faults };
}

describe.each([
  ['nothing to look up', {}],
  [
    'a user and a session',
    { action: 'create_session', user_id: 'u1', user_email: 'a@example.com', data: { session_id: 'devin-1' } },
  ],
  ['a user and a session that are gone', { user_id: 'u1', data: { session_id: 'devin-1' } }],
])('when the log has %s', (_, event) => {
  test('a key with every permission gets no warning', async () => {
    expect(await setUp({}, event).faults()).toEqual([]);
  });

  test.each([
    ['ViewAccountMembership', /^warning: .*as ids.*ViewAccountMembership/],
    ['ViewAccountSessions', /^warning: .*session's owner.*ViewAccountSessions/],
    ['ManageEnterpriseSettings', /^warning: .*blocked the message.*ManageEnterpriseSettings.*ViewAccountSessions/],
  ])('one without %s is told what it loses', async (permission, warning) => {
    const { devin, faults } = setUp({}, event);
    devin.permissions.delete(permission);
    expect(await faults()).toEqual([expect.stringMatching(warning)]);
  });
});

test.each([
  [404, /no such endpoint/],
  [400, /answered 400/],
])('a look-up that answers %i is a warning, and no permission is blamed', async (status, why) => {
  const { devin, faults } = setUp();
  devin.intercept = (url) => (url.pathname.includes('guardrail') ? problem(status) : undefined);
  expect(await faults()).toEqual([expect.stringMatching(new RegExp(`^warning: Looking up guardrail.*${why.source}`))]);
});

test.each([{ lookups: false }, { api: 'v2' }])('no look-up is tried with %j', async (settings) => {
  const { devin, faults } = setUp(settings);
  expect(await faults()).toEqual([]);
  expect(devin.requests.filter(({ pathname }) => !pathname.endsWith('audit-logs'))).toEqual([]);
});

test.each([
  [V2_PATHS.older, 'both', true],
  [V2_PATHS.older, 'plain', false],
  [V2_PATHS.newer, 'both', false],
  [undefined, 'both', false],
] as const)(
  'an install that reads v2 at %s, of a Devin that answers at %s, is warned: %s',
  async (v2Path, served, warned) => {
    const { devin, faults } = setUp({ api: 'v2' });
    devin.quirks.v2Path = served;
    const warning = expect.stringMatching(
      /^warning: .*only one organization.*\/v2\/enterprise\/audit-logs.*devin.api to v3/,
    );
    expect(await faults({ v2Path })).toEqual(warned ? [warning] : []);
  },
);

test('a key that may not read the log is given both names of the permission', async () => {
  const { devin, faults } = setUp();
  devin.permissions.clear();
  expect(await faults()).toEqual([expect.stringMatching(/^failed: .*ViewAccountAuditLogs.*ManageEnterpriseSettings/)]);
});

test.each(['{"apiKey":"cog_a"}', '"cog_a"', "'cog_a'"])('a key stored as %s is not blamed on Devin', async (key) => {
  const { faults } = setUp();
  expect(await faults({ secrets: { read: async () => key } })).toEqual([
    'failed: The value of the environment variable DEVIN_API_KEY is not a bare API key. Store that alone, with no quotes or JSON around it.',
  ]);
});
