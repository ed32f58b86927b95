// Whatever we print can be typed back, or a warning gives the id.
import { parseConfig } from '../../src/config/load';
import { loadRules } from '../../src/rules/load';
import { aFolder, jsonLines } from '../support/cli';
import { aRig } from './rig';

const orgs = { 'org-1': 'Payments' };

test('search and silence add read the names that we print, and warn of other kinds of matcher', async () => {
  const rig = await aRig();
  rig.configure({ orgs });
  rig.happen('login', 'bo');
  rig.happen('delete_member', 'ada', { target_user_id: 'user_bo' });
  await rig.run('watch --once --since 1h');
  const where = '--where org_id=payments target_user_id=bo@example.com';
  const found = await rig.run(`search ${where}`);
  expect([found.stdout, found.stderr]).toEqual([
    expect.stringContaining('target_user_id=bo@example.com'),
    expect.stringMatching(/Reading org_id=payments as org-1\.[^]*Found 1 event/),
  ]);

  const slips = ['actor=~ada.*', 'action!=login', 'rule=a|b', 'user_id=nobody@example.com'];
  const { stdout, stderr } = await rig.run(`silence add ${where} ${slips.join(' ')} --for 1h --reason x --format json`);
  expect(jsonLines(stdout)[0].where).toMatchObject({
    org_id: ['org-1'],
    target_user_id: ['bo@example.com', 'user_bo'],
  });
  expect([...stderr.matchAll(/^warning: (\S+) may match nothing/gm)].map(([, slip]) => slip)).toEqual(slips);
});

test('a name in a filter, a list or a route changes nothing, and its warning gives the id', () => {
  const folder = aFolder({
    'a.yml': `title: Ours
logsource: { product: devin }
filter:
  rules: [member_removed]
  a: { org_id: Payments }
  b: { target_user_id|expand: '%people%' }
  condition: not (a or b)
alert: { keep-correlations: true }`,
  });
  const config = {
    orgs,
    lists: { people: ['bo@example.com', 'cy@example.com'] },
    rules: { paths: ['a.yml'] },
    destinations: { chat: { type: 'slack', webhookUrl: { env: 'X' } } },
    routes: [{ to: ['chat'], except: { where: { org_id: 'payments' } } }],
  };
  expect(loadRules(parseConfig(config, folder)).warnings).toEqual([
    expect.stringMatching(/a.yml:5:\d+: "Payments" is only a name from orgs.* Write org-1\.$/),
    expect.stringMatching(/a.yml:6:\d+: target_user_id holds ids.*search --user bo@example.com/),
    expect.stringMatching(/"payments" .* Write org-1\.$/),
  ]);
});
