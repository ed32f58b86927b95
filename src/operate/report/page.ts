import type { Counts } from '../../lib/counts';
import { groupBy } from '../../lib/lists';
import { plural, truncate } from '../../lib/text';
import { type TimeRange, union } from '../../lib/time-range';
import { type Names, withNames } from '../../model/names';
import { phraseOf } from '../../model/phrases';
import { ACCESS_CLASSES, classOf } from './access';
import { archiveCaveats, damageWarnings, KEY_LIMITS, ROLE_LIMITS } from './caveats';
import { barChart } from './charts';
import type { Gathered } from './gather';
import { type Content, html, type Html } from './html';
import { footnote, levelMark, number, type Origin, prose, renderPage, section, table } from './layout';
import { FATES, type PeriodAlert } from './period-alerts';
import type { Review, Times } from './review';
import { heldBackSection, monitoredTime, share, shortfalls, watchSection } from './watch-section';
import { capitalized, lastAnswer, lengthText, rangeText, standingOf, timeText } from './wording';

const TOP = 10;
const MAX_LISTED = 50;

export interface Report extends Origin, Gathered {
  /** Each damaged object's name. */
  damaged: string[];
  /** How alerting stands as the report is made, in words. */
  status: { problems: string[]; warnings: string[] };
}

export function renderReport(report: Report): string {
  const { review, coverage, damaged, status, names, evidence } = report;
  const { period } = review;
  const total = review.total();
  // Where no rule ran, a zero would read as all clear.
  const hasAlerts = total.alerts > 0 || monitoredTime(report).length > 0;
  const onlyUnrecorded = coverage.unrecorded.length > 0 && coverage.onTime.length === 0;
  const headline = {
    'Monitored on time': onlyUnrecorded ? 'Not recorded' : share(coverage.onTime, period),
    Events: review.events > 0 || coverage.whole.length > 0 ? number(review.events) : 'Unknown',
    Alerts: hasAlerts ? number(total.alerts) : 'No rule ran',
    ...(hasAlerts && {
      'High or critical': number(review.severe.count),
      'Awaiting an answer': number(total.waiting),
    }),
  };
  const top = (counts: Counts): Content[][] => counts.top(TOP).map(([name, count]) => [truncate(name, 200), count]);
  const warnings = [...shortfalls(report), ...damageWarnings(damaged)];
  const opening = warnings.length === 0 && html`<p>The whole period was monitored on time.</p>`;
  if (status.problems.length > 0) warnings.push('Alerting needs attention now. The end of this page says why.');
  const most = evidence ? Infinity : TOP;
  const unwatched = union([...coverage.unread, ...coverage.unmonitored]);
  const noAlerts = unwatched.length > 0 ? 'in the time that was monitored' : 'in this period';

  const title = 'Devin audit log review';
  return renderPage({ ...report, title, subtitle: `${rangeText(period)} UTC`, warnings, opening, headline }, [
    watchSection(report, most),
    review.severe.count > 0 && section('High and critical alerts', severeAlerts(review, names, evidence !== undefined)),
    heldBackSection(report, most),
    section('Activity over time', [
      barChart(review, 'event', 110, { ranges: coverage.unread, because: 'was not read' }),
      total.alerts > 0 && barChart(review, 'alert', 50, { ranges: unwatched, because: 'was seen by no rule' }),
    ]),
    total.alerts > 0
      ? alertSections(review)
      : hasAlerts && section('Alerts', html`<p>No alert is on record ${noAlerts}.</p>`),
    section('By organization', organizations(review, names, hasAlerts)),
    html`<div class="pair">
      ${section('Most active', table(['Person or service user', 'Events'], top(review.actors())))}
      ${total.alerts > 0 && section('In most alerts', table(['Person or service user', 'Alerts'], top(review.alertsByActor)))}
      ${section(
        'Commonest actions',
        table(
          ['Someone…', 'Events'],
          review.actions.top(TOP).map(([action, count]) => [phraseOf(action), count]),
        ),
      )}
    </div>`,
    evidence && [inventorySection(evidence), section('Evidence', evidenceTable(evidence, total.alerts, period))],
    section('How alerting stands now', statusLines(status)),
  ]);
}

function deliveryText({ fate, sentAt, delayMs, isLate }: PeriodAlert): Content {
  if (fate === 'waiting to be sent') return capitalized(fate);
  if (fate !== 'sent') return html`<strong>${capitalized(fate)}: nobody was told</strong>`;
  const text = `${sentAt === undefined ? 'Sent; raised' : 'Sent'} ${lengthText(delayMs)} after the event`;
  return isLate ? html`<strong>${text}</strong>` : text;
}

function severeAlerts({ severe: { listed, count } }: Review, names: Names, hasFiles: boolean): Content {
  const rows = listed.map((counted) => {
    const { alert, details } = counted;
    const answer = lastAnswer(alert, details.history);
    const note = details.history.findLast((entry) => entry.note)?.note;
    return [
      [timeText(counted.firstAt), html`<br />`, levelMark(alert.level)],
      [withNames(alert.summary, names), footnote(`${alert.rule.title} · ${alert.id}`)],
      [
        counted.isWaiting ? 'Not answered' : capitalized(standingOf(alert, details.history)),
        footnote([answer && timeText(Date.parse(answer.at)), note].filter(Boolean).join(' · ')),
        footnote(deliveryText(counted)),
      ],
    ];
  });
  const unlisted = count - listed.length;
  return [
    table(['When', 'What', 'Outcome'], rows, 'text'),
    unlisted > 0 &&
      footnote(`${plural(unlisted, 'more is', 'more are')} in ${hasFiles ? '' : "the evidence's "}alerts.csv.`),
  ];
}

function organizations({ orgs: { events, alerts, severe } }: Review, names: Names, hasAlerts: boolean): Content {
  const columns = hasAlerts ? [events, alerts, severe] : [events];
  const all = [...new Set([...severe.top(Infinity), ...events.top(Infinity), ...alerts].map(([org]) => org))];
  const label = (org: string): string => (org === '' ? 'None in particular' : truncate(withNames(org, names), 200));
  const rows = all.slice(0, MAX_LISTED).map((org) => [label(org), ...columns.map((each) => each.get(org) ?? 0)]);
  return [
    table(['Organization', 'Events', 'Alerts', 'High or critical'].slice(0, columns.length + 1), rows),
    all.length > rows.length && footnote(`${plural(all.length - rows.length, 'more is', 'more are')} not listed.`),
    alerts.size > 1 && footnote('An alert counts in each organization that one of its events is in.'),
  ];
}

function inventorySection({ inventory, extent }: NonNullable<Report['evidence']>): Html {
  const byClass = groupBy(inventory, ({ grant }) => classOf(grant));
  const rows = ACCESS_CLASSES.map((name) => {
    const items = byClass.get(name) ?? [];
    const [orphaned, doubtful] = [items.filter((each) => each.granterRemoval), items.filter((each) => each.doubt)];
    return [name, items.length, orphaned.length, doubtful.length];
  });
  const { warnings, limits } = archiveCaveats(extent, 0, '`devin-alerts backfill --since 365d`');
  return section("Access in force at the period's end, as far as the log shows", [
    html`<p>${prose([...limits, ...warnings].join(' '))}</p>`,
    table(['Kind', 'In force', 'Granted by someone since removed', 'May be gone'], rows),
    footnote(`${KEY_LIMITS} ${ROLE_LIMITS}`),
  ]);
}

function evidenceTable(evidence: NonNullable<Report['evidence']>, alerts: number, period: TimeRange): Content {
  const { silences, accessChanges, rules, inventory } = evidence;
  const recordedFrom = rules.find(({ began }) => began === 'first recorded')?.from;
  return [
    table(
      ['File', 'Rows'],
      [
        ['alerts.csv: each alert, whether it was sent, who answered it, when and why', alerts],
        ['silences.csv: each time that someone muted alerts', silences],
        ['rules.csv: each version of each rule, what it said, and when it was in force', rules.length],
        ['access-changes.csv: changes to members, roles, keys, secrets and integrations', accessChanges],
        ["inventory.csv: the roles, credentials and integrations in force at the period's end", inventory.length],
      ],
    ),
    rules.some(({ began }) => began === undefined) &&
      footnote('No rule is on record as having run, so rules.csv lists those that are set up now, with no dates.'),
    recordedFrom !== undefined &&
      recordedFrom > period.from &&
      footnote(`The record of rules begins at ${timeText(recordedFrom)}. Which were in force before is not known.`),
  ];
}

function timesText({ count, medianMs = 0, slowestMs = 0 }: Times): string {
  if (count === 0) return '–';
  return count === 1 ? lengthText(medianMs) : `${lengthText(medianMs)} (slowest: ${lengthText(slowestMs)})`;
}

function alertSections(review: Review): Html[] {
  const [total, levels] = [review.total(), review.byLevel()];
  const fates = FATES.filter((fate) => fate === 'sent' || total.fates[fate] > 0);
  const unrecorded = total.fates.sent - total.sending.count;
  const rules = review.byRule().map((row) => [row.title, levelMark(row.level), row.alerts, row.matches, row.waiting]);
  return [
    section('Who heard of the alerts, and how soon', [
      table(
        ['Level', 'Alerts', ...fates.map(capitalized)],
        levels.map((row) => [levelMark(row.level), row.alerts, ...fates.map((fate) => row.fates[fate])]),
      ),
      total.fates['not routed'] > 0 &&
        footnote('Not routed: kept for the record. Nobody is set up to be told of these.'),
      total.fates.sent + total.answering.count > 0 && [
        table(
          ['Level', 'Event to message', 'Answered', 'Alert to answer'],
          levels
            .filter((row) => row.fates.sent + row.answering.count > 0)
            .map((row) => [
              levelMark(row.level),
              timesText(row.sending),
              row.answering.count,
              timesText(row.answering),
            ]),
        ),
        footnote([
          'Times are medians. An alert is answered once someone has acknowledged or resolved it.',
          unrecorded > 0 && ` For ${plural(unrecorded, 'alert')}, the time of the message was not recorded.`,
        ]),
      ],
    ]),
    section('Alerts by rule', [
      table(['Rule', 'Level', 'Alerts', 'Matches', 'Awaiting an answer'], rules),
      footnote(
        "Matches are the period's events in those alerts. An alert awaits an answer only if a person was meant to be told.",
      ),
    ]),
  ];
}

function statusLines({ problems, warnings }: Report['status']): Html[] {
  if (problems.length + warnings.length === 0)
    return [html`<p>Nothing is known to be wrong, and no silence is in force.</p>`];
  return [
    ...problems.map((line) => html`<p class="warning">${prose(line)}</p>`),
    ...warnings.map((line) => html`<p>${prose(line)}</p>`),
  ];
}
