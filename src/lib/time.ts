export interface Clock {
  /** Milliseconds since 1970. */
  now(): number;
  sleep(ms: number): Promise<void>;
}

export const systemClock: Clock = {
  now: () => Date.now(),
  sleep: (ms) => new Promise((resolve) => setTimeout(resolve, ms)),
};

const digits = (value: number, width: number): string => String(value).padStart(width, '0');
const SECONDS = Array.from({ length: 60 }, (_, second) => `${digits(second, 2)}.`);
const MILLISECONDS = Array.from({ length: 1000 }, (_, ms) => `${digits(ms, 3)}Z`);
let latest = { minute: 0, text: '1970-01-01T00:00:' };

/** `toISOString`, which alone would take a quarter of a scan's time. Events come in runs of one minute. */
export function iso(ms: number): string {
  const minute = Math.floor(Math.trunc(ms) / 60_000);
  if (minute !== latest.minute) latest = { minute, text: new Date(ms).toISOString().slice(0, -7) };
  const rest = (Math.trunc(ms) - minute * 60_000) | 0;
  return latest.text + (SECONDS[(rest / 1000) | 0]! + MILLISECONDS[rest % 1000]!);
}

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const UNITS = { d: DAY, h: HOUR, m: MINUTE, s: SECOND };

export const DURATION = /^(\d{1,6})([smhd])$/;

/** `90m` in milliseconds; NaN for anything but a whole number and one of s, m, h, d. */
export function durationMs(text: string): number {
  const [, amount, unit] = DURATION.exec(text) ?? [];
  return Number(amount) * UNITS[unit as keyof typeof UNITS];
}

/** As a config would write it, such as `150m`: in the largest unit that divides it at least twice. */
export function durationText(ms: number): string {
  const [unit, size] = Object.entries(UNITS).find(([, each]) => ms >= 2 * each && ms % each === 0) ?? ['s', SECOND];
  return `${Math.round(ms / size)}${unit}`;
}

/** For people to read, such as `2d 11h`: in the largest unit of which there are at least two, and the next one. */
export function formatDuration(ms: number): string {
  const units = Object.entries(UNITS);
  const [large, small] = units.filter(([, size], index) => ms >= 2 * size || index === units.length - 1);
  if (!large || !small) return durationText(ms);
  const rounded = Math.round(ms / small[1]) * small[1];
  const rest = (rounded % large[1]) / small[1];
  return rest === 0 ? durationText(rounded) : `${Math.floor(rounded / large[1])}${large[0]} ${rest}${small[0]}`;
}

export function floorTo(ms: number, unitMs: number): number {
  return Math.floor(ms / unitMs) * unitMs;
}
