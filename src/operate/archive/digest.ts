import { Counts } from '../../lib/counts';
import { accessChangesOf, changesAccess, folded } from '../../model/access';
import type { AuditEvent } from '../../model/event';
import { EVERYDAY_ACTIONS } from '../../model/everyday';
import type { Finding } from '../../pipeline/detect/usual/judge';
import type { Identity, Investigation } from './investigate';
import { actorOf } from './person';
import type { AlertEntry, TimelineEntry } from './timeline';

/** A browser struggles with more rows than this. */
const MAX_EVENTS = 2000;

/** Some events, counted. */
export class Activity {
  count = 0;
  first?: AuditEvent;
  last?: AuditEvent;
  readonly actions = new Counts();
  readonly orgs = new Counts();

  add(event: AuditEvent): void {
    this.count++;
    this.first ??= event;
    this.last = event;
    this.actions.add(event.action);
    if (event.org_id) this.orgs.add(String(event.org_id));
  }
}

/** What one identity did itself. */
interface Acts {
  all: Activity;
  afterRemoval: Activity;
  unusual: (Finding & { event: AuditEvent })[];
}

/** What a timeline comes to: its counts, its alerts, and the events that are worth a row. */
export class TimelineDigest {
  readonly all = new Activity();
  /** Everyday use, which is only counted. */
  readonly unlisted = new Activity();
  readonly alerts: AlertEntry[] = [];
  readonly acts: Map<Identity, Acts>;
  /** Why, by event id. */
  readonly unusual = new Map<string, string>();
  /** How many events were worth a row and found no room. */
  dropped = 0;
  private kept: { entry: TimelineEntry; worth: number }[] = [];

  /** With `listsAll`, everyday use has rows too. */
  constructor(
    private readonly investigation: Investigation,
    private readonly listsAll = false,
  ) {
    const fresh = (): Acts => ({ all: new Activity(), afterRemoval: new Activity(), unusual: [] });
    this.acts = new Map(investigation.identities.map((identity) => [identity, fresh()]));
  }

  add(entry: TimelineEntry): void {
    if ('alert' in entry) this.alerts.push(entry);
    else {
      const { event } = entry;
      const identity = this.actorOf(event);
      const acts = identity && this.acts.get(identity);
      this.all.add(event);
      acts?.all.add(event);
      if (this.isAfterRemoval(entry)) acts?.afterRemoval.add(event);
      const finding = acts && this.investigation.habits.judge(entry);
      // Of several such events in one instant, each seems the first.
      const isSame = (other: AuditEvent): boolean => other.action === event.action && other.org_id === event.org_id;
      if (finding && !acts.unusual.some((each) => isSame(each.event))) {
        acts.unusual.push({ ...finding, event });
        this.unusual.set(event.audit_log_id, finding.unusual);
      }
      if (!this.isListed(entry)) return this.unlisted.add(event);
    }
    if (this.kept.push({ entry, worth: this.worthOf(entry) }) >= this.alerts.length + 2 * MAX_EVENTS) this.makeRoom();
  }

  isListed(entry: TimelineEntry): boolean {
    return this.listsAll || this.worthOf(entry) > 0;
  }

  isAfterRemoval({ at, event }: { at: number; event: AuditEvent }): boolean {
    return at > (this.actorOf(event)?.removal?.at ?? Infinity);
  }

  /** Oldest first: every alert, and as many events as a page can hold. */
  rows(): TimelineEntry[] {
    this.makeRoom();
    return this.kept.map(({ entry }) => entry);
  }

  private actorOf(event: AuditEvent): Identity | undefined {
    const { id, actor } = actorOf(event);
    const who = folded(id || actor);
    return this.investigation.identities.find(({ names }) => names.has(who));
  }

  private worthOf(entry: TimelineEntry): number {
    if ('alert' in entry) return Infinity;
    const { event } = entry;
    if (this.unusual.has(event.audit_log_id)) return 3;
    if (!EVERYDAY_ACTIONS.has(event.action)) return changesAccess(event) ? 3 : 2;
    if (this.investigation.isCentral(event) || this.isAfterRemoval(entry)) return 1;
    return accessChangesOf(event).length > 0 ? 3 : 0;
  }

  /** The least worth goes first, and of equal worth the oldest. */
  private makeRoom(): void {
    const excess = this.kept.length - this.alerts.length - MAX_EVENTS;
    if (excess <= 0) return;
    const going = new Set(this.kept.toSorted((a, b) => a.worth - b.worth || 0).slice(0, excess));
    this.kept = this.kept.filter((row) => !going.has(row));
    this.dropped += excess;
  }
}
