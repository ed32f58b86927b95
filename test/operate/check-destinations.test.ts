import { parseConfig } from '../../src/config/load';
import { checkConfig } from '../../src/operate/doctor/config';
import { checkDestinations } from '../../src/operate/doctor/destinations';
import { contextWith } from '../adapters/destinations/rig';

test.each([
  ['a readable secret', 'LINK_SECRET', 'https://alerts.example.com', ['ok']],
  ['a missing secret', 'NOT_SET', 'https://alerts.example.com', ['failed']],
  ['no URL, as before a deploy', 'LINK_SECRET', undefined, ['ok', 'warning']],
])('action links with %s', async (_, env, url, results) => {
  process.env.LINK_SECRET = 'a-secret';
  const checks = await checkDestinations({}, contextWith({ actionLinks: { signingSecret: { env }, url } }));
  expect(checks.map(({ result }) => result)).toEqual(results);
});

test('a Teams workflow that gets no digest is warned of, since it may be turned off for being idle', () => {
  const destinations = { teams: { type: 'teams', webhookUrl: { env: 'X' } } };
  const said = (more: object) => JSON.stringify(checkConfig(parseConfig({ destinations, ...more }).config, []));
  expect(said({})).toContain('add teams to digest.to');
  expect(said({ digest: { to: ['teams'] } })).not.toContain('Power Automate');
});
