import { oneLine, plural, readableTime } from '../../lib/text';
import { iso } from '../../lib/time';
import { namedJson, type Naming, withNames } from '../../model/names';
import type { TimelineDigest } from '../../operate/archive/digest';
import type { Investigation } from '../../operate/archive/investigate';
import type { Access } from '../../operate/archive/ledger';
import type { TimelineEntry } from '../../operate/archive/timeline';
import { accessJson, accessText } from '../../operate/report/access';
import { actsText, findingOf, isEmpty, outcomeText } from '../../operate/report/finding';
import { jsonLine, write } from '../output';
import { EVENT_FORMATS, namedEvent } from './events';

const lines = (...texts: string[]): string => texts.map((text) => `${oneLine(text)}\n`).join('');

export function entryJson(entry: TimelineEntry, { names }: Investigation, naming: Naming): string {
  if ('alert' in entry)
    return jsonLine({ kind: 'alert', ...namedJson(entry.alert, naming, names), history: entry.history });
  // As with any field of an action's own whose name is taken.
  const { kind, ...fields } = namedEvent(entry.event, names);
  return jsonLine({ kind: 'event', ...fields, ...(kind !== undefined && { 'data.kind': kind }) });
}

export function leftBehindJson({ leftBehind, names }: Investigation): string {
  return (leftBehind?.items ?? []).map((item) => jsonLine(accessJson('left_behind', item, names))).join('');
}

export async function printText(found: Investigation, digest: TimelineDigest): Promise<void> {
  const { title, names, leftBehind } = found;
  if (isEmpty(found, digest)) return;
  const entryText = (entry: TimelineEntry): string => {
    if ('event' in entry) {
      const why = digest.unusual.get(entry.event.audit_log_id);
      return EVENT_FORMATS.text.line(entry.event, names) + (why ? lines(`${' '.repeat(24)}unusual: ${why}`) : '');
    }
    const { at, alert } = entry;
    return lines(
      `${readableTime(iso(at))}  >> ${alert.level.toUpperCase()} ALERT  ${withNames(alert.summary, names)}`,
      `${' '.repeat(24)}${outcomeText(entry)} · rule ${alert.rule.name} · alert ${alert.id}`,
    );
  };
  const rows = digest.rows();
  await write(lines(title, '', ...findingOf(found, digest)));
  if (rows.length > 0) await write(lines('') + EVENT_FORMATS.text.header);
  // A terminal has room for the rows that a page has not.
  for await (const entries of digest.dropped > 0 ? found.timeline() : [rows])
    await write(
      entries
        .filter((entry) => digest.isListed(entry))
        .map(entryText)
        .join(''),
    );

  const { count, actions } = digest.unlisted;
  if (count > 0)
    await write(lines('', `Everyday use, in ${plural(count, 'event')} that --all lists: ${actsText(actions)}.`));
  if (!leftBehind) return;
  const list = (heading: string, items: Access[]): string =>
    lines('', heading, ...items.map((item) => `  - ${accessText(item, names)}`));
  const { by, items, undone } = leftBehind;
  if (undone.length > 0) await write(list('Granted, and since undone:', undone));
  await write(list(`Left behind by ${by}:${items.length === 0 ? ' nothing that the archive shows.' : ''}`, items));
}
