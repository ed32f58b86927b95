import { type DateOrder, readDate } from '../../../src/adapters/logfile/dates';

const AT = Date.parse('2024-01-22T15:04:05Z');

test.each([
  ...['1705935845', '1705935845000', '1705935845000.0', '1,705,935,845,000', '1.705.935.845', '1 705 935 845'],
  ...['1.705935845E+12', "'1705935845000", '="1705935845000"', '/Date(1705935845000)/', '20240122T150405Z'],
  ...['20240122150405', '2024-01-22 15:04:05', '2024-01-22 15:04:05.000 UTC', '2024-01-22T16:04:05,000+01:00'],
  ...['2024-01-22 10:04:05-05', '2024/1/22 15:04:05', '22/01/2024 15:04:05', '22.01.24 15:04:05'],
  ...['1/22/2024, 3:04:05\u202fPM', '22-Jan-24 15:04:05', 'January 22nd, 2024 at 3:04:05 p.m.', '2024-Jan-22 15:04:05'],
  ...['Mon, 22 Jan 2024 15:04:05 GMT', 'Mon Jan 22 2024 20:34:05 GMT+0530 (India Standard Time)'],
  ...['Mon Jan 22 15:04:05 UTC 2024', '45313.62783564815', '45313,62783564815', 'Jan 22, 2024 @ 15:04:05.000'],
])('%s is read', (text) => expect(readDate(text)).toBe(AT));

test.each([
  ['01/02/2024', 'dmy', '2024-02-01T00:00Z'],
  ['01/02/2024 12:30 AM', 'mdy', '2024-01-02T00:30Z'],
  ['24/01/02 12:30 PM', 'ymd', '2024-01-02T12:30Z'],
  ['2024-01-02', 'dmy', '2024-01-02T00:00Z'],
  ['02/02/2024', undefined, '2024-02-02T00:00Z'],
])('%s in the order %s is %s', (text, order, expected) => {
  expect(readDate(text, order as DateOrder)).toBe(Date.parse(expected));
});

test.each([
  ['01/02/2024', undefined, '--date-order dmy'],
  ['22/01/2024', 'mdy', 'not a date in the order mdy'],
  ['1.70407E+12', undefined, 'rounded by a spreadsheet'],
  ['1,70407E+12', undefined, 'rounded by a spreadsheet'],
  ['2024-02-30', undefined, 'not a date'],
  ['2024-01-22 15:04:05 CST', undefined, 'not a date'],
  ['2024-01-22 15:04 PM', undefined, 'not a date'],
  ['04:05.0', undefined, 'not a date'],
  ['########', undefined, 'not a date'],
])('%s is not guessed at', (text, order, message) => expect(readDate(text, order as DateOrder)).toContain(message));
