import { DAY } from '../../lib/time';
import { isServiceUser } from '../../model/event';
import { EVERYDAY_ACTIONS } from '../../model/everyday';
import type { Timed } from '../../pipeline/detect/match';
import { type Finding, judge } from '../../pipeline/detect/usual/judge';
import { Usual } from '../../pipeline/detect/usual/usual';

const learnMs = 14 * DAY;

/** What is usual, by the archive. It asks what the built-in `unusual` rules ask, whichever of them are in force. */
export class Habits {
  private readonly usual = new Usual();

  /** Nothing before this is called unusual. */
  get knownFrom(): number {
    return this.usual.since + learnMs;
  }

  add(timed: Timed): void {
    if (timed.at < this.usual.since) this.usual.since = timed.at;
    this.usual.note(timed);
  }

  judge(timed: Timed): Finding | undefined {
    const { usual } = this;
    if (isServiceUser(timed.event))
      return judge({ new: ['org_id', 'action'], knownMs: learnMs, learnMs }, usual, timed);
    if (EVERYDAY_ACTIONS.has(timed.event.action)) return undefined;
    return (
      judge({ new: ['action'], knownMs: learnMs, doneBy: 0.25, learnMs }, usual, timed) ??
      // A newcomer does everything for the first time, so only what is rare counts.
      judge({ new: ['action'], doneBy: 0.08, learnMs }, usual, timed)
    );
  }
}
