import type { Log } from '../lib/log';
import { type Clock, HOUR, systemClock } from '../lib/time';
import { note } from './output';

/** Messages that differ only in ids, times and counts are of one kind. */
const LINES_OF_A_KIND = 3;

/** The stages' warnings and errors on standard error. A repeat is left out for an hour. */
export class TerminalLog implements Log {
  /** Whether there has been an error, shown or not. */
  failed = false;
  private readonly said = new Map<string, { at: number; messages: Set<string> }>();

  constructor(
    private readonly show: (line: string) => void = note,
    private readonly clock: Clock = systemClock,
  ) {}

  info(): void {}

  warn(message: string): void {
    this.say('warning', message);
  }

  error(message: string): void {
    this.failed = true;
    this.say('error', message);
  }

  /** After a recovery the same fault is news again. */
  forget(message: string): void {
    this.said.delete(gistOf(message));
  }

  private say(label: string, message: string): void {
    const now = this.clock.now();
    for (const [kind, { at }] of this.said) if (now - at >= HOUR) this.said.delete(kind);
    const said = this.said.get(gistOf(message)) ?? { at: now, messages: new Set<string>() };
    this.said.set(gistOf(message), said);
    if (said.messages.has(message) || said.messages.size > LINES_OF_A_KIND) return;
    const isLast = said.messages.add(message).size > LINES_OF_A_KIND;
    this.show(`${label}: ${message}${isLast ? ' (More like this are left out; see `devin-alerts status`.)' : ''}`);
  }
}

/** The first word stays, since it may name a destination. */
function gistOf(message: string): string {
  return message.replace(/ \S*\d\S*/g, ' #');
}
