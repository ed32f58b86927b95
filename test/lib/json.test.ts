import fc from 'fast-check';
import { canonicalJson, mapText } from '../../src/lib/json';

test('canonical JSON sorts keys as text, at every depth', () => {
  expect(canonicalJson({ b: [{ 9: null, 10: undefined }], '': {}, a: 1 })).toBe(
    '{"":{},"a":1,"b":[{"10":null,"9":null}]}',
  );
});

test('canonical JSON escapes any text as JSON.stringify does', () => {
  const text = fc.oneof(fc.string({ unit: 'binary-ascii' }), fc.string({ unit: 'binary' }), fc.constant('\ud800'));
  fc.assert(
    fc.property(text, (each) => canonicalJson({ [each]: each }) === JSON.stringify({ [each]: each })),
    { seed: 1, numRuns: 2000 },
  );
});

test('text is changed at every depth, whatever the keys, and not inside an instance of a class', () => {
  const url = new URL('https://example.com');
  const changed = mapText(
    { constructor: 'a', list: [1, { b: 'c' }], url },
    (text, path) => `${path.join('.')}=${text}`,
  );
  expect(changed).toEqual({ constructor: 'constructor=a', list: [1, { b: 'list.1.b=c' }], url });
});
