// What a card says of its parts. This may be all that people are told of them, and one acknowledgement covers them all.
import { levelRank } from '../../../lib/level';
import { groupBy } from '../../../lib/lists';
import { plural } from '../../../lib/text';
import type { AlertMessage, RelatedAlert } from '../../../model/message';
import { type CardItem, type CardList, clip, command, type FormatContext } from './card';

const MAX_NAMED = 6;
const MAX_TOTALS = 6;
/** In an update, where the new parts matter most. */
const MAX_EARLIER = 3;

/** Makes a part's summary fit to read. */
type Show = (part: RelatedAlert) => string;

const gravestFirst = (parts: RelatedAlert[]): RelatedAlert[] =>
  parts.toSorted((a, b) => levelRank(b.level) - levelRank(a.level));

/** The parts that have joined or grown since the destination's last message, gravest first. */
export const newParts = ({ parts = [] }: AlertMessage): RelatedAlert[] =>
  gravestFirst(parts.filter(({ isNew }) => isNew));

const titleOf = ({ level, title }: RelatedAlert): string => `${level.toUpperCase()} · ${clip(title, 100)}`;

/** The gravest by name, and among equals one of each rule before a second of any. The rest are totalled by rule. */
function itemsOf(parts: RelatedAlert[], maxNamed: number, show: Show, context: FormatContext): CardItem[] {
  const turns = [...groupBy(parts, titleOf).values()].flatMap((same) => same.map((part, turn) => ({ part, turn })));
  const ordered = gravestFirst(turns.sort((a, b) => a.turn - b.turn).map(({ part }) => part));
  const named = ordered.slice(0, maxNamed).map((part): CardItem => {
    const text = `${titleOf(part)}: ${show(part)}`;
    if (part.isNew) return { text, command: command(`alerts show ${part.id}`, context) };
    const url = part.sent && part.ref ? context.urlOfMessage?.(part.ref) : undefined;
    return url ? { text, link: { label: 'Sent earlier', url } } : { text: part.sent ? `${text} (sent earlier)` : text };
  });
  const rules = [...groupBy(ordered.slice(maxNamed), titleOf)];
  const totals = rules.slice(0, MAX_TOTALS).map(([title, same]) => `${title}: ${plural(same.length, 'more alert')}`);
  const others = rules.slice(MAX_TOTALS).flatMap(([, same]) => same);
  if (others.length > 0)
    totals.push(`${plural(others.length, 'more alert')}, of ${plural(rules.length - MAX_TOTALS, 'other rule')}`);
  return [...named, ...totals.map((text) => ({ text }))];
}

export function newPartList(message: AlertMessage, show: Show, context: FormatContext): CardList {
  const items = itemsOf(newParts(message), MAX_NAMED, show, context);
  return { heading: 'New in this incident', items, style: 'bullets' };
}

export function knownPartList({ parts = [] }: AlertMessage, show: Show, context: FormatContext): CardList {
  const known = parts.filter(({ isNew }) => !isNew);
  const isUpdate = known.length < parts.length;
  return {
    heading: isUpdate ? 'Earlier in this incident' : 'Alerts that are part of this one',
    items: itemsOf(known, isUpdate ? MAX_EARLIER : MAX_NAMED, show, context),
    style: 'bullets',
  };
}
