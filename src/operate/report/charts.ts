import { plural } from '../../lib/text';
import { DAY, HOUR } from '../../lib/time';
import type { TimeRange } from '../../lib/time-range';
import { html, type Html } from './html';
import type { Review } from './review';
import { timeText } from './wording';

const MAX_LABELS = 6;

const percent = (part: number, whole: number): string => `${((100 * part) / whole).toFixed(2)}%`;

/** The very day or hour at which a bar begins: `2 Mar`, `2 Mar 26` or `18:00`. */
function tickText(at: number, barMs: number): string {
  if (barMs < DAY && at % DAY !== 0) return timeText(at).slice(11);
  const [, day, month, year = ''] = new Date(at).toUTCString().split(' ');
  return `${Number(day)} ${month}${barMs > DAY ? ` ’${year.slice(2)}` : ''}`;
}

/**
 * Bars over time, with the `blank` time shaded. Its lengths are percentages, so it fits a phone or a sheet of paper with
 * its text unscaled.
 */
export function barChart(
  { bars, barMs, period }: Review,
  what: 'event' | 'alert',
  height: number,
  blank: { ranges: TimeRange[]; because: string },
): Html {
  const counts = bars.map((bar) => bar[`${what}s`]);
  const peak = Math.max(...counts);
  const lengthMs = period.to - period.from;
  const isShort = ({ from, to }: TimeRange): boolean => to - from < 0.95 * barMs;
  const days = bars.filter(({ from }) => from % DAY === 0);
  const ticks = days.length > 2 ? days : bars.filter(({ from }, index) => index > 0 || from % HOUR === 0);
  const labelled = new Set(ticks.filter((_, index) => index % Math.ceil(ticks.length / MAX_LABELS) === 0));

  const marks = bars.map((bar, index) => {
    const count = counts[index] ?? 0;
    const length = count && Math.max(1, Math.round((height * count) / peak));
    const [x, width] = [percent(bar.from - period.from, lengthMs), percent(0.8 * (bar.to - bar.from), lengthMs)];
    return [
      html`<rect class="${isShort(bar) && 'short'}" x="${x}" width="${width}" y="${height - length}" height="${length}">
        <title>${timeText(bar.from)} to ${timeText(bar.to)}: ${plural(count, what)}</title>
      </rect>`,
      labelled.has(bar) &&
        (bar.from - period.from) / lengthMs < 0.87 &&
        html`<line x1="${x}" x2="${x}" y1="${height}" y2="${height + 5}" />
          <text x="${x}" y="${height + 17}">${tickText(bar.from, barMs)}</text>`,
    ];
  });
  const unit = barMs < DAY ? plural(barMs / HOUR, 'hour') : plural(Math.round(barMs / DAY), 'day');
  const caption = [
    `${what === 'event' ? 'Events' : 'Alerts'}: each bar is ${unit}, and the tallest is ${plural(peak, what)}.`,
    bars.some((bar, index) => isShort(bar) && counts[index]) && 'A pale bar at either end covers less time.',
    blank.ranges.length > 0 && `Grey time ${blank.because}.`,
  ]
    .filter(Boolean)
    .join(' ');
  return html`<figure>
    <figcaption>${caption}</figcaption>
    <svg class="${what}s" role="img" aria-label="${caption}" height="${height + 22}">
      <g class="rest">${blocks(period, blank.ranges, height)}</g>
      ${marks}
      <line x2="100%" y1="${height}" y2="${height}" />
    </svg>
  </figure>`;
}

/** The period as a strip, with these parts of it filled. */
export function strip(period: TimeRange, filled: TimeRange[], tone: 'good' | 'bad'): Html {
  return html`<svg class="strip ${tone}" height="12" aria-hidden="true">
    <rect class="rest" width="100%" height="12" />
    ${blocks(period, filled, 12)}
  </svg>`;
}

/** However short a part is, it can be seen. */
function blocks({ from, to }: TimeRange, parts: TimeRange[], height: number): Html[] {
  const lengthMs = to - from;
  return parts.map((part) => {
    const widthMs = Math.max(part.to - part.from, parts.length < 100 ? lengthMs / 400 : 0);
    const x = percent(Math.min(part.from - from, lengthMs - widthMs), lengthMs);
    return html`<rect x="${x}" width="${percent(widthMs, lengthMs)}" height="${height}" />`;
  });
}
