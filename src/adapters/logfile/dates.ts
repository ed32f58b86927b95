import { DAY } from '../../lib/time';
import { timestampMs } from '../../model/timestamp';

export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const TIME =
  /(?:^|[\st])(?:at |@ )?(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?: ?([ap])\.?m\.?)?(?: ?(?:z|utc|gmt))?(?: ?([+-])(\d\d?):?(\d\d)?)?/;
const COMPACT = /^((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _]?(\d\d)(\d\d)(\d\d)(\D.*)?)?$/;
/** Days from a spreadsheet's day 0 to 1970. */
const SPREADSHEET_EPOCH = 25_569;

const NOT_A_DATE = 'is not a date. Write it as 2026-01-31T09:30:00Z, or in Unix seconds or milliseconds';
const ROUNDED = 'was rounded by a spreadsheet. Export again, with that column formatted as a whole number or as text';

function fromNumber(text: string): number | string | undefined {
  const [, mantissa] = /^(\d[.,]?\d*)e\+?\d+$/.exec(text) ?? [];
  // Ten digits and the point reach the second.
  if (mantissa && mantissa.length < 11) return ROUNDED;
  if (/^\d{5}([.,]\d+)?$/.test(text)) {
    const days = Number(text.replace(',', '.')) - SPREADSHEET_EPOCH;
    return days > 0 ? Math.round(days * DAY) : NOT_A_DATE;
  }
  const grouped = /^\d{1,3}([,.' ’])\d{3}(\1\d{3}){2,}([.,]\d+)?$/.exec(text)?.[1];
  const plain = (grouped ? text.replaceAll(grouped, '') : text).replace(',', '.');
  if (!mantissa && !/^\d{9,}(\.\d+)?$/.test(plain)) return undefined;
  return timestampMs(Number(plain)) ?? NOT_A_DATE;
}

/** Year, month and day; or what keeps them from being known. */
function calendarDay(text: string, order: DateOrder | undefined): number[] | string {
  const words = text
    .replace(/\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\bof\b|\(.*\)/g, '')
    .split(/[\s,./-]+/)
    .filter(Boolean);
  const named = words.findIndex((word) => MONTHS.includes(word.slice(0, 3)));
  const numbers = words.filter((_, index) => index !== named);
  if (words.length !== 3 || !numbers.every((word) => /^(\d\d?|\d{4})$/.test(word))) return NOT_A_DATE;

  const [first = 0, second = 0, third = 0] = numbers.map(Number);
  const yearFirst = first > 31 || order === 'ymd';
  if (named >= 0) {
    const month = MONTHS.indexOf(words[named]!.slice(0, 3)) + 1;
    return yearFirst && second <= 31 ? [first, month, second] : [second, month, first];
  }
  if (yearFirst) return [first, second, third];
  if (!order && first <= 12 && second <= 12 && first !== second) {
    return 'could be day first or month first. Add --date-order dmy or --date-order mdy';
  }
  return (order ? order === 'dmy' : first > 12) ? [third, second, first] : [third, first, second];
}

/**
 * A time as people and spreadsheets write it, in milliseconds; UTC unless it gives an offset. When it cannot be known,
 * the end of a sentence that begins with the value and gives the fix.
 */
export function readDate(written: string, order?: DateOrder): number | string {
  if (written.length > 100) return NOT_A_DATE;
  const text = written
    .trim()
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .replace(/^'|^="(.*)"$|^\/date\((\d+)[\d+-]*\)\/$/, '$1$2')
    .replace(COMPACT, (_, ...[y, m, d, h = '00', min = '00', s = '00', rest = '']: string[]) => {
      return `${y}-${m}-${d} ${h}:${min}:${s}${rest}`;
    });
  const number = fromNumber(text);
  if (number !== undefined) return number;

  const [time = '', hour = '0', minute = '0', second = '0', fraction = '', half, sign, zoneHours = 0, zoneMinutes = 0] =
    TIME.exec(text) ?? [];
  const date = calendarDay(text.replace(time, ' '), order);
  if (typeof date === 'string') return date;
  const [year = 0, month = 0, day = 0] = date;
  const two = (value: string | number): string => String(value).padStart(2, '0');
  if (half && Number(hour) > 12) return NOT_A_DATE;
  const hours = half ? (Number(hour) % 12) + (half === 'p' ? 12 : 0) : hour;
  const clock = `${two(hours)}:${minute.padStart(2, '0')}:${two(second)}.${fraction || 0}`;
  const zone = `${sign ?? '+'}${two(zoneHours)}:${two(zoneMinutes)}`;
  const at = timestampMs(`${year < 100 ? 2000 + year : year}-${two(month)}-${two(day)}T${clock}${zone}`);
  return at ?? (order ? `is not a date in the order ${order}. Check --date-order` : NOT_A_DATE);
}
