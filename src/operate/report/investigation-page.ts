import { plural, readableTime, truncate } from '../../lib/text';
import { iso } from '../../lib/time';
import { UNKNOWN_ACTOR } from '../../model/event';
import { describeAccess, describeUndoing } from '../../model/left-behind';
import { type Names, withNames } from '../../model/names';
import { didOf, phraseOf } from '../../model/phrases';
import { withoutPrompts } from '../../model/sample';
import type { TimelineDigest } from '../archive/digest';
import type { Investigation } from '../archive/investigate';
import type { Access } from '../archive/ledger';
import type { TimelineEntry } from '../archive/timeline';
import { lastUseText, orgText } from './access';
import type { Caveats } from './caveats';
import { findingOf, isEmpty, outcomeText } from './finding';
import { type Content, html } from './html';
import { footnote, levelMark, type Origin, prose, renderPage, section, table } from './layout';
import { capitalized, eventDetails, timeText } from './wording';

export function renderInvestigation(
  found: Investigation,
  digest: TimelineDigest,
  origin: Origin,
  caveats: Caveats,
): string {
  const { title, since, until, names, leftBehind } = found;
  const rows = digest.rows().map((entry) => cellsOf(entry, digest, names));
  const { dropped, unlisted } = digest;
  const period = `${since > 0 ? timeText(since) : 'The start of the archive'} to ${timeText(Math.min(until, origin.madeAt))}`;
  const finding = findingOf(found, digest).map((paragraph) => html`<p>${paragraph}</p>`);
  const page = {
    ...{ ...origin, title: `Investigation: ${truncate(title, 200)}`, subtitle: `${period} UTC` },
    warnings: caveats.warnings,
    opening: [finding.length > 0 && section('Finding', finding), caveats.limits.map((limit) => footnote(prose(limit)))],
    headline: {},
  };
  if (isEmpty(found, digest)) return renderPage(page, []);

  const grants = (heading: string, items: Access[]): Content =>
    items.length > 0 &&
    section(
      heading,
      table(
        ['Granted', 'What', 'Since then'],
        items.map((item) => grantCells(item, names)),
        'text',
      ),
    );
  const hasLeft = found.otherIdentities > 0 || found.identities.some(({ removal }) => removal);
  const by = truncate(leftBehind?.by ?? '', 200);
  return renderPage(page, [
    leftBehind && [
      grants(hasLeft ? `Left behind by ${by}` : `Granted by ${by}, and still in force`, leftBehind.items),
      grants('Granted, and since undone', leftBehind.undone),
    ],
    section('Timeline', [
      dropped > 0 &&
        footnote(
          `${plural(dropped, 'more event has', 'more events have')} no room here. Everyday use went first, then the oldest, and changes to access last.`,
        ),
      rows.length > 0 ? table(['Time', 'What'], rows, 'text') : html`<p>Nothing but everyday use, if anything.</p>`,
    ]),
    unlisted.count > 0 &&
      section(
        'Everyday use, counted and not listed',
        table(
          ['What', 'Times'],
          unlisted.actions.top(Infinity).map(([action, count]) => [capitalized(phraseOf(action)), count]),
        ),
      ),
  ]);
}

function grantCells(access: Access, names: Names): Content[] {
  const { grant, undoneBy, doubt } = access;
  return [
    timeText(grant.at),
    [
      capitalized(describeAccess(grant)),
      footnote(`In ${orgText(grant.org, names)}, by ${withNames(grant.actor, names)}`),
    ],
    undoneBy
      ? describeUndoing(undoneBy)
      : ['The log shows no end to it. ', lastUseText(access), doubt && footnote(doubt)],
  ];
}

function cellsOf(entry: TimelineEntry, digest: TimelineDigest, names: Names): Content[] {
  const time = readableTime(iso(entry.at));
  if ('event' in entry) {
    const event = withoutPrompts(entry.event);
    const details = `${truncate(event.action, 200)} ${truncate(eventDetails(event, names), 600)}`;
    const actor = event.actor === UNKNOWN_ACTOR ? 'Someone' : truncate(withNames(event.actor, names), 200);
    const why = digest.unusual.get(event.audit_log_id);
    const mark = digest.isAfterRemoval(entry) && html`<strong class="high">After removal:</strong> `;
    return [
      time,
      [
        mark,
        `${actor} ${withNames(didOf(event), names)}`,
        why && footnote(html`<strong>Unusual: ${why}</strong>`),
        footnote(details),
      ],
    ];
  }
  const { alert, history } = entry;
  const notes = history.flatMap(({ by, note }) => (note ? footnote(`${by}: ${note}`) : []));
  return [
    time,
    [
      html`${levelMark(alert.level)} <strong>Alert: ${alert.rule.title}</strong>: ${withNames(alert.summary, names)}`,
      footnote(`${capitalized(outcomeText(entry))} · ${alert.id}`),
      notes,
    ],
  ];
}
