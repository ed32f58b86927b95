import fc from 'fast-check';
import { iso } from '../../src/lib/time';

test('iso writes any time as toISOString does', () => {
  const times = fc.oneof(fc.integer({ min: -1e8, max: 2e8 }), fc.double({ min: -8e15, max: 8e15, noNaN: true }));
  fc.assert(
    fc.property(times, (ms) => iso(ms) === new Date(ms).toISOString()),
    { seed: 1, numRuns: 5000 },
  );
  expect(() => iso(NaN)).toThrow('Invalid time');
});
