import { parseConfig } from '../../src/config/load';
import { checkConfig } from '../../src/operate/doctor/config';
import { rulesFrom, SLACK } from '../support/pipeline';

test.each<[object[], RegExp | undefined]>([
  [[], undefined],
  [[{ orgs: ['org-1'] }, { minLevel: 'high', except: { rules: ['member_removed'] } }], undefined],
  [[{ maxLevel: 'high' }], /^No route takes critical alerts/],
  [[{ orgs: ['org-1'] }, { maxLevel: 'medium' }], /any other critical alert reaches nobody/],
])('doctor on whether the routes %j take every critical alert', (routes, warning) => {
  const { config } = parseConfig({
    destinations: { slack: SLACK },
    routes: routes.map((each) => ({ ...each, to: ['slack'] })),
  });
  const warnings = checkConfig(config, rulesFrom()).filter(({ result }) => result === 'warning');
  expect(warnings).toMatchObject(warning ? [{ text: expect.stringMatching(warning) }] : []);
});
