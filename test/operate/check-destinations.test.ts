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
