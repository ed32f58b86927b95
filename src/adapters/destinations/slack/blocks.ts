import { chunks } from '../../../lib/lists';
import { truncate } from '../../../lib/text';
import {
  type Card,
  type CardItem,
  type CardLink,
  type CardList,
  heading,
  itemLines,
  shortHeadline,
} from '../format/card';

export type Block = Record<string, unknown>;

export interface SlackPayload {
  /** Shown in notifications, and in place of the blocks where there are none. */
  text: string;
  blocks: Block[];
  unfurl_links: false;
  unfurl_media: false;
}

const MAX_HEADER = 150;
const MAX_TEXT = 3000;
const MAX_FIELDS = 10;

const ICONS = { critical: '🚨', high: '🔴', medium: '🟠', low: '🟡', informational: '🔵', good: '✅' };

export function escapeSlack(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

// An underscore inside a word opens nothing, and nor do the colons of a time.
const MARKUP = /[*~`]|(?<![a-z\d])_|_(?![a-z\d])|(?<!\d):[\w+-]+:/i;

/** Slack has no escape for its Markdown, so a word that could be read as some is set as code. */
function literal(text: string): string {
  return escapeSlack(text).replace(/\S+/g, (word) => (MARKUP.test(word) ? `\`${word.replaceAll('`', "'")}\`` : word));
}

// A bar would end the URL.
const linkMarkup = ({ label, url }: CardLink): string => `<${escapeSlack(url).replaceAll('|', '%7C')}|${label}>`;

function itemMarkup({ text, command, link }: CardItem): string {
  return [literal(text), command && `\`${escapeSlack(command)}\``, link && linkMarkup(link)].filter(Boolean).join(' ');
}

// Without `verbatim`, Slack makes links and mentions of whatever looks like one.
const mrkdwn = (text: string): Block => ({ type: 'mrkdwn', text, verbatim: true });
const section = (text: string): Block => ({ type: 'section', text: mrkdwn(text) });
const smallPrint = (text: string): Block => ({ type: 'context', elements: [mrkdwn(text)] });

function mentionText(mention: string[]): string {
  const markup = (who: string): string => {
    if (who.startsWith('@')) return `<!${who.slice(1)}>`;
    return who.startsWith('S') ? `<!subteam^${who}>` : `<@${who}>`;
  };
  return mention.map(markup).join(' ');
}

/** Joins lines into as few texts as fit a block each. */
function pack(lines: string[], separator = '\n'): string[] {
  const texts: string[] = [];
  for (const line of lines.filter(Boolean)) {
    const last = texts.at(-1);
    if (last !== undefined && last.length + separator.length + line.length <= MAX_TEXT) {
      texts[texts.length - 1] = last + separator + line;
    } else texts.push(line);
  }
  return texts;
}

function header(card: Card): Block {
  let text = `${ICONS[card.tone]} ${heading(card)}`;
  while (escapeSlack(text).length > MAX_HEADER) text = truncate(text, text.length - 1);
  return { type: 'header', text: { type: 'plain_text', text: escapeSlack(text), emoji: false } };
}

function listBlocks(list: CardList): Block[] {
  const lines = itemLines(list, itemMarkup);
  return pack([`*${literal(list.heading)}*`, ...lines]).map(list.style === 'aside' ? smallPrint : section);
}

const payload = (text: string, blocks: Block[]): SlackPayload => ({
  text,
  blocks,
  unfurl_links: false,
  unfurl_media: false,
});

export function slackPayload(card: Card, mention: string[], buttons: Block[] = []): SlackPayload {
  const links = [
    ...(card.actionUrl ? [`*${linkMarkup({ label: 'Acknowledge', url: card.actionUrl })}*`] : []),
    ...card.links.map(({ label, url }) => linkMarkup({ label: `Open ${label}`, url })),
  ];
  const fields = card.facts.map(({ label, value }) => mrkdwn(`*${label}*\n${literal(value)}`));
  // The buttons stand for the commands that change an alert.
  const commands = buttons.length > 0 ? card.commands.slice(0, 1) : card.commands;
  return payload(`${mentionText(mention)} ${literal(shortHeadline(card))}`.trim(), [
    header(card),
    ...pack([mentionText(mention), literal(card.lead)], ' ').map(section),
    ...chunks(fields, MAX_FIELDS).map((some) => ({ type: 'section', fields: some })),
    ...pack(links, '  ·  ').map(section),
    ...card.lists.flatMap(listBlocks),
    ...buttons,
    ...pack([...commands.map(itemMarkup), literal(card.footer ?? '')]).map(smallPrint),
  ]);
}

/** A few lines with no layout, as for a reply in a thread. */
export function slackLines(items: CardItem[], mention: string[] = []): SlackPayload {
  const lines = items.map((item, index) => `${index === 0 ? mentionText(mention) : ''} ${itemMarkup(item)}`.trim());
  return payload(lines.join('\n'), pack(lines).map(section));
}
