import fc from 'fast-check';
import { durationMs, durationText, formatDuration, iso } from '../../src/lib/time';

test('iso writes any time as toISOString does', () => {
  const times = fc.oneof(fc.integer({ min: -1e8, max: 2e8 }), fc.double({ min: -8e15, max: 8e15, noNaN: true }));
  fc.assert(
    fc.property(times, (ms) => iso(ms) === new Date(ms).toISOString()),
    { seed: 1, numRuns: 5000 },
  );
  expect(() => iso(NaN)).toThrow('Invalid time');
});

test.each([
  ['45s', '45s'],
  ['60m', '60m'],
  ['150m', '2h 30m'],
  ['36h', '36h'],
  ['59h', '2d 11h'],
  ['4319m', '3d'],
  ['7199s', '119m 59s'],
])('%s reads %s, and in JSON stays as it is', (written, read) => {
  expect([formatDuration(durationMs(written)), durationText(durationMs(written))]).toEqual([read, written]);
});
