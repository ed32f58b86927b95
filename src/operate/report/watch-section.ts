// The part of the report that says how far its figures can be relied on.
import { plural } from '../../lib/text';
import { lengthOf, type TimeRange, union } from '../../lib/time-range';
import { ON_TIME_MS } from '../../model/cursors';
import { withNames } from '../../model/names';
import { isGrave } from '../../model/parts';
import { matchersText } from '../../model/silence';
import { expiryWarnings, stretchesText } from './caveats';
import { strip } from './charts';
import type { Watch } from './coverage';
import type { Gathered } from './gather';
import { type Content, html } from './html';
import { footnote, section, table } from './layout';
import { listText, lengthText, rangeText, timeText } from './wording';

const ON_TIME = lengthText(ON_TIME_MS);

/** The gravest first. */
const WATCHES: Record<Watch, { name: string; meaning: string }> = {
  unread: { name: 'Not read', meaning: 'Its events may be missing here, and unseen by any rule.' },
  unmonitored: {
    name: 'Not monitored',
    meaning: 'Its events were loaded afterwards and no rule ran on them, so it has no alerts, whatever happened.',
  },
  late: {
    name: 'Monitored late',
    meaning: `The rules saw its events over ${ON_TIME} after they happened, as after an outage.`,
  },
  unrecorded: {
    name: 'Not recorded',
    meaning: 'The rules saw its events, but the release that ran then kept no record of how soon.',
  },
  onTime: { name: 'Monitored on time', meaning: `The log was read, and the rules run, within ${ON_TIME}.` },
};

const ALL_WATCHES = Object.keys(WATCHES) as Watch[];

/** 0% means none and 100% means all. */
export function share(ranges: TimeRange[], period: TimeRange): string {
  const part = lengthOf(ranges) / (period.to - period.from);
  if (part > 0 && part < 0.001) return '<0.1%';
  return `${part < 1 ? Math.min(99.9, Math.round(1000 * part) / 10) : 100}%`;
}

export const monitoredTime = ({ coverage }: Gathered): TimeRange[] =>
  union([...coverage.onTime, ...coverage.late, ...coverage.unrecorded]);

/** Every way in which the period was watched less than fully, for the top of the page. */
export function shortfalls(report: Gathered): string[] {
  const { review, coverage, retention, silences, recordOnly } = report;
  const { period } = review;
  const { late, fates } = review.total();
  const severe = review.byLevel().filter(({ level }) => isGrave(level));
  const unrouted = severe.reduce((sum, row) => sum + row.fates['not routed'], 0);
  const were = (count: number): string => plural(count, 'alert was', 'alerts were');
  const heldRules = [...new Set(recordOnly.rules.map(({ title }) => `"${title}"`))];
  const isHeld = recordOnly.all.length + heldRules.length + fates['only recorded'] > 0;
  const sentences = (...parts: (string | false)[]): string => parts.filter(Boolean).join(' ');
  return [
    ...ALL_WATCHES.filter((watch) => watch !== 'onTime' && coverage[watch].length > 0).map((watch) => {
      const { name, meaning } = WATCHES[watch];
      return `${name}: ${share(coverage[watch], period)} of this period (${stretchesText(coverage[watch])}). ${meaning}`;
    }),
    late.count > 0 &&
      `${were(late.count)} sent over ${ON_TIME} after the event. The longest delay was ${lengthText(late.slowestMs ?? 0)}.`,
    unrouted > 0 &&
      `${plural(unrouted, 'high or critical alert was', 'high or critical alerts were')} routed to nobody.`,
    fates['not delivered'] > 0 && `${were(fates['not delivered'])} meant for someone, and did not reach them.`,
    silences.length + fates.silenced > 0 &&
      sentences(
        silences.length > 0 && `Some alerts were muted on purpose by a silence, for ${stretchesText(union(silences))}.`,
        `${were(fates.silenced)} silenced, and so sent to nobody.`,
      ),
    isHeld &&
      sentences(
        recordOnly.all.length > 0 && `Alerting was in record-only mode for ${stretchesText(recordOnly.all)}.`,
        heldRules.length > 0 &&
          `${plural(heldRules.length, 'rule was', 'rules were')} in record-only mode: ${listText(heldRules, 3)}.`,
        `${were(fates['only recorded'])} only recorded, and so sent to nobody.`,
      ),
    ...expiryWarnings(monitoredTime(report), retention),
    coverage.whole.some(({ from }) => from < retention.eventsFrom) &&
      `The archive keeps events from ${timeText(retention.eventsFrom)} on. Earlier ones have been deleted, and are not counted.`,
    coverage.differing.length > 0 &&
      `When last verified, the archive differed from Devin's own log, for ${stretchesText(coverage.differing)}.`,
  ].filter((line) => line !== false);
}

/** With a `most`, only so many stretches of each kind are listed: the longest. */
export function watchSection({ review: { period }, coverage, retention }: Gathered, most: number): Content {
  const present = ALL_WATCHES.toReversed().filter((watch) => coverage[watch].length > 0);
  const row = (name: string, meaning: string, ranges: TimeRange[], tone: 'good' | 'bad'): Content[] => [
    [name, footnote(meaning)],
    strip(period, ranges, tone),
    share(ranges, period),
  ];
  const rows = present.map((watch) => {
    const { name, meaning } = WATCHES[watch];
    return row(name, meaning, coverage[watch], watch === 'onTime' ? 'good' : 'bad');
  });
  const verified = "A later comparison found the same events in the archive as in Devin's own log.";
  rows.push(
    row(
      'Verified against Devin',
      coverage.verified.length > 0 ? verified : "No comparison with Devin's own log has confirmed this period.",
      coverage.verified,
      'good',
    ),
  );

  const kinds: [string, TimeRange[]][] = [
    ...present
      .filter((watch) => watch !== 'onTime')
      .map((watch): [string, TimeRange[]] => [WATCHES[watch].name, coverage[watch]]),
    ['The archive differs from Devin', coverage.differing],
    ['Verified', most === Infinity ? coverage.verified : []],
  ];
  const listed = kinds.flatMap(([name, ranges]) =>
    ranges
      .toSorted((a, b) => b.to - b.from - (a.to - a.from))
      .slice(0, most)
      .map((range) => ({ ...range, name })),
  );
  const unlisted = kinds.flatMap(([, ranges]) => ranges).length - listed.length;
  return section('How well the period was watched', [
    table(['How', 'From start to end', 'Share'], rows),
    listed.length > 0 &&
      table(
        ['Stretch', 'Length', 'State'],
        listed
          .sort((a, b) => a.from - b.from)
          .map((each) => [rangeText(each), lengthText(each.to - each.from), each.name]),
      ),
    footnote([
      unlisted > 0 &&
        `${plural(unlisted, 'shorter stretch is', 'shorter stretches are')} listed only in the evidence. `,
      `Alerts are kept for ${retention.alertDays} days, which reaches back to ${timeText(retention.alertsFrom).slice(0, 10)}.`,
    ]),
  ]);
}

export function heldBackSection({ silences, recordOnly, names }: Gathered, most: number): Content {
  const held = [
    ...silences.map((silence) => ({
      ...silence,
      what: html`Silence on ${withNames(matchersText(silence), names)}
      ${footnote(`${silence.author}: ${silence.reason}`)}`,
    })),
    ...recordOnly.all.map((range) => ({ ...range, what: 'Record-only mode, for every rule' })),
    ...recordOnly.rules.map((range) => ({ ...range, what: `Record-only mode, for "${range.title}"` })),
  ].sort((a, b) => a.from - b.from);
  const rows = held.slice(0, most).map(({ from, to, what }) => [timeText(from), what, lengthText(to - from)]);
  return (
    held.length > 0 &&
    section('When alerts were held back on purpose', [
      table(['From', 'What, and why', 'For'], rows, 'text'),
      held.length > most &&
        footnote(`${plural(held.length - most, 'more is', 'more are')} listed only in the evidence.`),
    ])
  );
}
