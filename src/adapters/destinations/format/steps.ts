import { valueText } from '../../../lib/text';
import type { Alert } from '../../../model/alert';
import { type CardItem, clip, command, type FormatContext, PROGRAM, unlink } from './card';

const MAX_PART = 250;

/** A step may end in one of our commands, after a colon or in backticks. */
const WITH_COMMAND =
  /^(.*?)(?:(?<=:) (?:npx (?:--no-install )?)?devin-alerts (.+)| ?`(?:npx (?:--no-install )?)?devin-alerts ([^`]+)`\.?)$/s;
const TAKES_TARGET =
  /^(alerts|silence|search|investigate|fields|rules (stats|coverage)|backtest|backfill|verify|report|doctor|status|redrive|test-alert)\b(?!.* --st(ack|ate)\b)/;

const PLAIN_WORDS = /^[\w .,=@:/+-]*$/;
const QUOTED = /'[^'`]*'|"[^"`$\\!]*"|\\'/g;

function splitCommand(line: string): { prose: string; words?: string } {
  const [, prose = line, afterColon, inBackticks] = WITH_COMMAND.exec(line.trim()) ?? [];
  return { prose, words: afterColon ?? inBackticks };
}

const targeted = (words: string, context: FormatContext): string =>
  command(words, TAKES_TARGET.test(words) ? context : {});

/** A line of the product's own, such as a problem in a digest, with the command that ends it set apart. */
export function adviceItem(line: string, context: FormatContext): CardItem {
  const { prose, words } = splitCommand(line);
  const textOf = (text: string): string => clip(unlink(text).replaceAll('`devin-alerts ', `\`${PROGRAM} `), 400);
  const isPlain = words !== undefined && words.length <= MAX_PART && PLAIN_WORDS.test(words);
  return isPlain ? { text: textOf(prose), command: targeted(unlink(words), context) } : { text: textOf(line) };
}

/**
 * A step is the rule's text with values from events filled in. Only the rule's own URLs stay links, and a command is
 * left out if one of those values could make a shell run something else.
 */
export function stepItems(
  steps: string[],
  { events, group, count }: Alert,
  named: (text: string) => string,
  context: FormatContext,
): CardItem[] {
  const values = [...events, group].flatMap((fields) => Object.values(fields).map(valueText)).join(' ');
  // Past the sample, a value may have come from an event that we cannot see.
  const unseen = count > events.length;
  const unlinked = (text: string): string =>
    text.replace(/(?:https?:\/\/|www\.)[\w.-]*\w/gi, (site) => (unseen || values.includes(site) ? unlink(site) : site));

  return steps.map((step) => {
    const { prose, words } = splitCommand(step);
    if (!words) return { text: clip(unlinked(named(step)), 2 * MAX_PART) };

    const text = clip(unlinked(named(prose)), MAX_PART - 50);
    const whole = targeted(unlinked(words), context);
    const harmless = PLAIN_WORDS.test(words.replace(QUOTED, '')) || (!unseen && PLAIN_WORDS.test(values));
    if (harmless && clip(words, MAX_PART) === words) return { text, command: whole };
    return { text: `${text} (command left out: not safe to paste)` };
  });
}
