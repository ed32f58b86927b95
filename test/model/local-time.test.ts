import { iso } from '../../src/lib/time';
import { digestPeriod, endOfQuiet } from '../../src/model/local-time';

const NIGHT = { from: '22:00', to: '07:00', timeZone: 'Europe/Berlin', allDay: [], holdCritical: false };

test.each<[string, string, object, string]>([
  ['by day', '2026-01-14T12:00:30.000Z', {}, '2026-01-14T12:00:30.000Z'],
  ['from their first minute', '2026-01-14T21:00:00.000Z', {}, '2026-01-15T06:00:00.000Z'],
  ['over the night on which the clocks go forward', '2026-03-28T22:10:00.000Z', {}, '2026-03-29T05:00:00.000Z'],
  ['over the night on which they go back', '2026-10-24T22:10:00.000Z', {}, '2026-10-25T06:00:00.000Z'],
  ['over a weekend', '2026-01-16T23:00:00.000Z', { allDay: ['sat', 'sun'] }, '2026-01-19T06:00:00.000Z'],
  [
    'within one day',
    '2026-01-14T06:50:00.000Z',
    { from: '12:00', to: '13:10', timeZone: 'Asia/Kathmandu' },
    '2026-01-14T07:25:00.000Z',
  ],
])('quiet hours %s', (_, now, change, end) => {
  expect(iso(endOfQuiet({ ...NIGHT, ...change }, 'high', Date.parse(now)))).toBe(end);
});

test('a weekly digest is due from its time on its day', () => {
  const weekly = { to: [], every: 'week', on: 'mon', at: '09:00', timeZone: 'Pacific/Auckland' } as any;
  expect(digestPeriod(weekly, Date.parse('2026-01-11T19:59:00Z'))).toBe('2026-01-05');
  expect(digestPeriod(weekly, Date.parse('2026-01-11T20:00:00Z'))).toBe('2026-01-12');
});
