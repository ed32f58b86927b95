import { Counts } from '../lib/counts';
import type { Level } from '../lib/level';
import { median } from '../lib/median';
import { plural } from '../lib/text';
import { type Verdict, VERDICTS } from './alert';
import type { StoredAlert } from './stored/alert';

const TOP_ACTORS = 3;
const NOISY_ALERTS = 5;

/** One line of `rules stats --format json`. */
export interface RuleFigures {
  rule: string;
  title: string;
  level: Level;
  alerts: number;
  /** Alerts that were sent to a destination that pages. */
  pages: number;
  verdicts: Record<Verdict, number>;
  /** Alerts that someone acknowledged or resolved. */
  acknowledged: number;
  median_seconds_to_acknowledge: number | null;
  /** Who is in most of its false positives. */
  false_positive_actors: { actor: string; alerts: number }[];
}

interface Tally extends Pick<RuleFigures, 'rule' | 'title' | 'level' | 'alerts' | 'pages' | 'verdicts'> {
  /** Those that were routed to somebody, and are no other alert's part. */
  alone: number;
  answerMs: number[];
  actors: Counts;
}

/** From its raising until a person first acknowledged or resolved it. */
export function timeToAnswer({ details, raisedAt, resolvedItself }: StoredAlert): number | undefined {
  const answers = details.history.filter(({ action }) => action === 'acknowledged' || action === 'resolved');
  const [answer] = resolvedItself ? answers.slice(0, -1) : answers;
  return answer && Math.max(0, Date.parse(answer.at) - raisedAt);
}

/** Adds alerts up by rule without keeping them, for `rules stats` and the digest. */
export class RuleStats {
  private readonly tallies = new Map<string, Tally>();

  /** `pages` says whether a message at this destination interrupts someone. */
  constructor(private readonly pages: (destination: string) => boolean) {}

  /** The first title and level given for a name are those shown. */
  private tallyOf({ name, title }: { name: string; title: string }, level: Level): Tally {
    const verdicts = Object.fromEntries(VERDICTS.map((verdict) => [verdict, 0])) as Tally['verdicts'];
    const none = { alerts: 0, pages: 0, alone: 0, verdicts, answerMs: [], actors: new Counts() };
    const tally = this.tallies.get(name) ?? { rule: name, title, level, ...none };
    this.tallies.set(name, tally);
    return tally;
  }

  add(stored: StoredAlert): void {
    const { alert, deliveries } = stored;
    const tally = this.tallyOf(alert.rule, alert.level);
    tally.alerts++;
    if (deliveries.length > 0 && !stored.partOf) tally.alone++;
    if (deliveries.some(({ told, destination }) => told && this.pages(destination))) tally.pages++;
    const answerMs = timeToAnswer(stored);
    if (answerMs !== undefined) tally.answerMs.push(answerMs);
    if (alert.verdict) tally.verdicts[alert.verdict]++;
    if (alert.verdict !== 'false-positive') return;
    for (const actor of new Set(alert.events.map((event) => event.actor))) tally.actors.add(actor);
  }

  /** Most alerts first. */
  list(): RuleFigures[] {
    return [...this.tallies.values()].sort(byAlerts).map(({ alone: _, answerMs, actors, ...figures }) => {
      const middle = median(answerMs);
      return {
        ...figures,
        acknowledged: answerMs.length,
        median_seconds_to_acknowledge: middle === undefined ? null : Math.round(middle / 1000),
        false_positive_actors: actors.top(TOP_ACTORS).map(([actor, alerts]) => ({ actor, alerts })),
      };
    });
  }

  /**
   * The digest's line. Noise is what people were sent and called false, or were sent often and did not call true. An alert
   * that is routed nowhere, or that came in another's message, is none.
   */
  noisiest(): string | undefined {
    const noiseOf = ({ alone, verdicts }: Tally): number => {
      const unconfirmed = alone - verdicts['true-positive'];
      return Math.max(verdicts['false-positive'], unconfirmed >= NOISY_ALERTS ? unconfirmed : 0);
    };
    const noisy = [...this.tallies.values()].filter((tally) => noiseOf(tally) > 0);
    const [top] = noisy.sort((a, b) => noiseOf(b) - noiseOf(a) || byAlerts(a, b));
    if (!top) return undefined;
    const wrong = top.verdicts['false-positive'];
    const figures = [
      plural(top.alerts, 'alert'),
      top.pages > 0 && plural(top.pages, 'page'),
      wrong > 0 && plural(wrong, 'false positive'),
    ];
    return `Noisiest rule: ${top.title} (${top.rule}), with ${figures.filter(Boolean).join(', ')}.`;
  }
}

const byAlerts = (a: Tally, b: Tally): number => b.alerts - a.alerts || b.pages - a.pages || (a.rule < b.rule ? -1 : 1);
