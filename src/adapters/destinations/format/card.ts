import type { Config } from '../../../config/schema';
import type { Level } from '../../../lib/level';
import { oneLine, truncate } from '../../../lib/text';
import type { Naming } from '../../../model/names';

/**
 * What a message tells a person, before any service's markup. Every string is one line of plain text, which a layout
 * must escape. The card's builders bound its size, so that it fits every service.
 */
export interface Card {
  /** The level or the kind of message, such as `HIGH` or `DAILY DIGEST`. */
  label: string;
  tone: Level | 'good';
  /** The install's name, if the config gives one. */
  install?: string;
  title: string;
  /** Who did what to what. */
  lead: string;
  /** The lead says what the title does, so where room is short it can stand alone. */
  leadSaysTitle?: boolean;
  /** Whoever holds this link can acknowledge the alert. */
  actionUrl?: string;
  facts: { label: string; value: string }[];
  links: CardLink[];
  lists: CardList[];
  /** For an alert, the first one shows it and any other changes it. */
  commands: CardItem[];
  footer?: string;
}

export interface CardLink {
  label: string;
  url: string;
}

export interface CardList {
  heading: string;
  items: CardItem[];
  /** `steps` are numbered. `aside` is background, which a layout may set small. */
  style: 'steps' | 'bullets' | 'aside';
}

export interface CardItem {
  text: string;
  /** Follows the text, ready to paste into a shell. */
  command?: string;
  /** Follows the text. */
  link?: CardLink;
}

/** A `Config` will do for one. */
export interface FormatContext extends Naming {
  devin: Pick<Config['devin'], 'url' | 'appUrl' | 'responseKey'>;
  /** Ends each command that a message suggests, such as `--stack DevinAuditAlerts`. */
  cliTarget?: string;
  /** Default: UTC. */
  timeZone?: string;
  /** This message's action link, at a destination that takes one. */
  actionUrl?: string;
  /** Where an earlier message can be read, by the `ref` that its send returned. */
  urlOfMessage?: (ref: string) => string;
}

/** The most that any string of a card holds. Slack's escapes can make it five times as long, and a block takes 3,000. */
export const MAX_LINE = 500;

/** One line of at most `max` characters, which says how many were left out. */
export function clip(text: string, max: number): string {
  const line = oneLine(text).trim();
  if (line.length <= max) return line;
  const kept = truncate(line, max - 40);
  return `${kept} [shortened by ${(line.length - kept.length + 1).toLocaleString('en-US')} characters]`;
}

/** Mail and chat programs turn a bare URL into a link, which one from an event must not become. */
export function unlink(text: string): string {
  return text.replaceAll('://', '[:]//').replace(/\b(www)\./gi, '$1[.]');
}

/** The start of a list, under a heading that says so if there is more. */
export function firstOf<T>(all: T[], max: number, heading: string): { heading: string; shown: T[] } {
  return {
    heading: all.length > max ? `${heading} (first ${max} of ${all.length})` : heading,
    shown: all.slice(0, max),
  };
}

/** As the README runs it. Without the flag, npx would offer to download whichever package has taken this name. */
export const PROGRAM = 'npx --no-install devin-alerts';

export function command(words: string, { cliTarget }: Pick<FormatContext, 'cliTarget'>): string {
  return [PROGRAM, words, cliTarget].filter(Boolean).join(' ');
}

/** Above the message. */
export function heading({ label, install, title }: Card): string {
  return [label, install, title].filter(Boolean).join(' · ');
}

/** A whole card in one line, for a notification. */
export function headline({ label, install, title, lead }: Card): string {
  return `[${label}] ${install ? `[${install}] ` : ''}${[title, lead].filter(Boolean).join(': ')}`;
}

/** The same for a subject, which has no room to say anything twice. */
export function shortHeadline(card: Card): string {
  return headline(card.leadSaysTitle ? { ...card, title: '' } : card);
}

export function itemText({ text, command, link }: CardItem): string {
  return [text, command, link && `${link.label}: ${link.url}`].filter(Boolean).join(' ');
}

/** A list's items with their numbers or bullets. */
export function itemLines({ items, style }: CardList, write = itemText): string[] {
  return items.map((item, index) => `${style === 'steps' ? `${index + 1}.` : '•'} ${write(item)}`);
}
