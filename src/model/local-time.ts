import type { Level } from '../lib/level';
import { DAY, floorTo, MINUTE } from '../lib/time';

/** Hours of the week by a wall clock. `from` may be later than `to`: they then run over midnight. */
export interface Hours {
  from: string;
  to: string;
  timeZone: string;
  /** Days, such as `sat`, that count from midnight to midnight. */
  allDay: string[];
}

export interface QuietHours extends Hours {
  holdCritical: boolean;
}

interface DigestSchedule {
  every: 'day' | 'week';
  on: string;
  at: string;
  timeZone: string;
}

const WEEKDAYS = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat'];
const formats = new Map<string, Intl.DateTimeFormat>();

/** What a wall clock in that zone shows, as if it were UTC. */
function wallClock(at: number, timeZone: string): number {
  const numeric = { year: 'numeric', month: 'numeric', day: 'numeric', hour: 'numeric', minute: 'numeric' } as const;
  const format = formats.get(timeZone) ?? new Intl.DateTimeFormat('en-US', { timeZone, hourCycle: 'h23', ...numeric });
  formats.set(timeZone, format);
  const parts = format.formatToParts(at);
  const part = (name: string): number => Number(parts.find(({ type }) => type === name)?.value);
  return Date.UTC(part('year'), part('month') - 1, part('day'), part('hour'), part('minute'));
}

const weekdayOf = (wall: number): string | undefined => WEEKDAYS[new Date(wall).getUTCDay()];

function timeOfDayMs(text: string): number {
  const [hours = 0, minutes = 0] = text.split(':').map(Number);
  return (hours * 60 + minutes) * MINUTE;
}

/** Whether a wall clock that shows this time is within the hours. */
function showsHours({ from: start, to: end, allDay }: Hours, wall: number): boolean {
  const [from, to, time] = [timeOfDayMs(start), timeOfDayMs(end), wall % DAY];
  const inHours = from <= to ? time >= from && time < to : time >= from || time < to;
  return inHours || allDay.some((day) => day === weekdayOf(wall));
}

const lastAnswers = new WeakMap<Hours, { minute: number; within: boolean }>();

/** True if no hours are given. Reading a zone's clock is slow, and events come in runs of one minute. */
export function isWithin(hours: Hours | undefined, at: number): boolean {
  if (!hours) return true;
  const minute = floorTo(at, MINUTE);
  const last = lastAnswers.get(hours);
  if (last?.minute === minute) return last.within;
  const within = showsHours(hours, wallClock(at, hours.timeZone));
  lastAnswers.set(hours, { minute, within });
  return within;
}

/** Such as `Sat 23:05`. */
export function localTimeText(at: number, timeZone: string): string {
  return new Date(wallClock(at, timeZone)).toUTCString().replace(/,.* (\d\d:\d\d):.*/, ' $1');
}

/** Hours from 00:00 to 24:00 would never end. In quiet hours they are taken to mean none, which leaves `allDay`. */
export const isWholeDay = ({ from, to }: Pick<Hours, 'from' | 'to'>): boolean =>
  timeOfDayMs(to) - timeOfDayMs(from) >= DAY;

/** Two weeks, since a change of the clocks may skip one week's only free minute. */
const LONGEST_QUIET_MS = 15 * DAY;

/** The first moment from `now` on at which people may be disturbed. */
export function endOfQuiet(given: QuietHours | undefined, level: Level, now: number): number {
  if (!given || (level === 'critical' && !given.holdCritical)) return now;
  const quiet = isWholeDay(given) ? { ...given, to: given.from } : given;
  const to = timeOfDayMs(quiet.to);
  for (let at = now; at < now + LONGEST_QUIET_MS;) {
    const wall = wallClock(at, quiet.timeZone);
    if (!showsHours(quiet, wall)) return at;
    const time = wall % DAY;
    // Short steps, because the clocks may change on the way.
    at = floorTo(at, MINUTE) + Math.min(30 * MINUTE, (time < to ? to : DAY) - time);
  }
  return now;
}

/** The local date of the latest digest that should have gone out by now. */
export function digestPeriod({ every, on, at, timeZone }: DigestSchedule, now: number): string {
  let wall = wallClock(now, timeZone) - timeOfDayMs(at);
  while (every === 'week' && weekdayOf(wall) !== on) wall -= DAY;
  return new Date(wall).toISOString().slice(0, 10);
}
