import { fieldValue } from '../../lib/field';
import { oneLine, truncate, valueText } from '../../lib/text';
import { type AuditEvent, UNKNOWN_ACTOR } from '../../model/event';
import { didOf, PHRASE_FIELDS } from '../../model/phrases';
import { spellingsOf, speltValues } from '../../model/spellings';

const PLACE = /('?)\{([^{}|]+)(?:\|([^{}]*))?\}\1/g;
const OPTIONAL_PART_OR_PLACE = new RegExp(`\\[([^[\\]{]*\\{[^[\\]]*)\\]|'?\\{[^{}]*\\}'?`, 'g');
const COMMAND = /(?:: |`)devin-alerts /;
const MAX_VALUE = 200;
const MAX_LINE = 1000;

/** Empty when the record does not say. */
function textOf(record: object, field: string): string {
  const spellings = spellingsOf(field);
  const text = valueText(spellings ? speltValues(record, spellings) : fieldValue(record, field));
  return field === 'actor' && text === UNKNOWN_ACTOR ? '' : text;
}

/** `$steps` is supplied by the first record, or else it is the one step that `$did` is: that of the last event given. */
function phraseText(records: object[], field: string): string {
  const event = records.findLast((record): record is AuditEvent => textOf(record, 'action') !== '');
  return textOf(records[0] ?? {}, field) || (event ? didOf(event) : '');
}

/**
 * Fills `{field}` and `{field|fallback}` from the first record that has the field. A part in square brackets is left
 * out when a field in it is absent, and `'{field}'` is quoted for a shell, since people paste such commands. A step
 * whose command lacks a field is of no use, and comes back empty. It is one pass, so braces in an event's own text stay
 * text.
 */
export function fillTemplate(template: string, records: object[]): string {
  function fill(part: string): { text: string; whole: boolean } {
    let whole = true;
    const text = part.replace(PLACE, (_, quote: string, field: string, fallback?: string) => {
      const isPhrase = PHRASE_FIELDS.includes(field);
      const texts = isPhrase ? [phraseText(records, field)] : records.map((record) => textOf(record, field));
      const value = texts.find(Boolean) ?? fallback;
      whole &&= value !== undefined;
      const shown = truncate(value ?? 'unknown', isPhrase ? MAX_LINE : MAX_VALUE);
      return quote ? `'${shown.replaceAll("'", "'\\''")}'` : shown;
    });
    return { text, whole };
  }

  const commandAt = COMMAND.exec(template)?.index ?? Infinity;
  let usable = true;
  const line = template.replace(OPTIONAL_PART_OR_PLACE, (place, optional: string | undefined, at: number) => {
    const { text, whole } = fill(optional ?? place);
    if (optional !== undefined) return whole ? text : '';
    usable &&= whole || at < commandAt;
    return text;
  });
  return usable ? truncate(oneLine(line).trim(), MAX_LINE) : '';
}
