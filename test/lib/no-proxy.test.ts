import { parseNoProxy } from '../../src/lib/no-proxy';
import { proxiesIn } from '../../src/lib/proxy';

test.each([
  ['', 'localhost', false],
  ['', '127.0.0.1', false],
  ['*', 'api.corp.test', true],
  ['corp.test', 'corp.test', true],
  ['corp.test', 'api.corp.test', true],
  ['corp.test', 'evilcorp.test', false],
  ['a.test, .CORP.test', 'API.corp.test.', true],
  ['a.test *.corp.test', 'api.corp.test', true],
  ['corp.test:443', 'api.corp.test', true],
  ['corp.test:8443', 'api.corp.test', false],
  ['10.0.0.0/8', '10.2.3.4', true],
  ['10.0.0.0/8', '11.2.3.4', false],
  ['10.0.0.0/8', 'api.corp.test', false],
  ['10.0.0.0/,10.0.0.0/99,10.0.0.0/x,.', '11.2.3.4', false],
  ['127.0.0.1', '127.0.0.1', true],
  ['::1', '::1', true],
  ['[::1]:443', '::1', true],
])('NO_PROXY=%j and the host %s: %s', (list, host, exempt) => {
  expect(parseNoProxy([list])(host, 443)).toBe(exempt);
});

test('the lower case wins, unless it is empty', () => {
  const env = { https_proxy: 'a', HTTPS_PROXY: 'b', http_proxy: ' ', HTTP_PROXY: 'c', NO_PROXY: 'd' };
  expect(proxiesIn(env)).toMatchObject({
    https: { setting: 'https_proxy' },
    http: { setting: 'HTTP_PROXY' },
    noProxy: ['d'],
  });
});
