import { keyText } from '../../../src/adapters/store/table';
import { groupBy } from '../../../src/lib/lists';
import { MINUTE } from '../../../src/lib/time';
import type { AuditEvent } from '../../../src/model/event';
import type { StoredAlert } from '../../../src/model/stored/alert';
import type { CollectorState, Trouble } from '../../../src/model/stored/collector';
import type { StoredMatch } from '../../../src/model/stored/detector';
import type { Silence } from '../../../src/model/stored/silence';
import type { Edition, Scenario } from '../scenario';
import { tagOf } from '../scenario/log';
import type { Invocation } from '../world/invocation';
import type { DetectorCall, History, World } from '../world/world';

/** A state that was stored, the time during which it stood, and who wrote it. */
export interface Version<T> {
  from: number;
  until: number;
  by: Invocation;
  value: T;
}

export interface Match extends StoredMatch {
  storedAt: number;
  by: Invocation;
}

export interface AlertLife {
  final: StoredAlert;
  versions: Version<StoredAlert>[];
  matches: Match[];
}

export interface SilenceLife {
  id: string;
  where: Silence['where'];
  /** For a silence of one group exactly: how its alerts' ids begin. */
  group?: string;
  from: number;
  until: number;
  /** How long it was meant to last. */
  forMs: number;
}

/** What happened in a run, sorted for the checks. */
export class Evidence {
  readonly scenario: Scenario;
  readonly history: History;
  readonly count: World['count'];
  readonly endedAt: number;
  /** Each event as the detector was first given it, once for each identity that it had. */
  readonly evaluated: AuditEvent[];
  readonly matches: Match[];
  readonly alerts = new Map<string, AlertLife>();
  readonly silences: SilenceLife[];
  /** By message id: when it was composed, and the alert id, step and count of each member. */
  readonly summaries = new Map<string, { at: number; members: [string, number, number][] }>();
  readonly collector: CollectorState;
  /** What the last poll reported, and the last run of the notifier. */
  readonly problems: string[];
  readonly undelivered: number;
  /** Those that are left. */
  readonly troubles: Trouble[];
  /** What is deployed at the end. */
  readonly edition: Edition;

  constructor(
    world: World,
    /** The troubles that `redrive` found. */
    readonly redriven: Trouble[],
  ) {
    ({ scenario: this.scenario, history: this.history } = world);
    this.count = world.count.bind(world);
    [this.endedAt, this.edition] = [world.now(), world.edition()];
    const given = this.history.calls.flatMap(({ events }) => events);
    this.evaluated = [...groupBy(given, (event) => event.audit_log_id + event.created_at).values()].map(([e]) => e);
    this.matches = this.itemsIn<StoredMatch>('matches#').map((versions) => {
      return { ...versions.at(-1)!.value, storedAt: versions[0].from, by: versions[0].by };
    });
    this.collector = world.collector();
    this.problems = this.history.polls.at(-1)!.result?.problems ?? [];
    this.undelivered = this.history.notifierTicks.at(-1)!.result?.undelivered ?? 0;
    this.troubles = [...world.items.values()].flatMap(({ pk, body }) => (pk === 'troubles' ? JSON.parse(body) : []));

    for (const versions of this.itemsIn<StoredAlert>('alerts#')) {
      const final = versions.at(-1)!.value;
      const matches = this.matches.filter(({ alertId }) => alertId === final.alert.id);
      this.alerts.set(final.alert.id, { final, versions, matches });
    }
    this.silences = this.itemsIn<Silence>('silences').map((versions) => {
      const [{ from, value }] = versions;
      const [createdAt, expiresAt] = [value.created_at, value.expires_at].map(Date.parse);
      const removedAt = versions.find((each) => each.value.removed_by)?.from ?? Infinity;
      return {
        id: value.id,
        where: value.where,
        group: value.group,
        from,
        until: Math.min(removedAt, expiresAt),
        forMs: expiresAt - createdAt,
      };
    });
    for (const { from, by, value } of this.itemsIn<any>('destination#').flat()) {
      const { message, members } = value.state.summary ?? {};
      // A run that was suspended during the write had composed it within its own minute.
      const at = Math.min(from, by.startedAt + MINUTE);
      if (message && !this.summaries.has(message.id)) this.summaries.set(message.id, { at, members });
    }
  }

  /** The tag of the log's line that this is. With v3's `data` empty, only the id says. */
  tagOf({ target_user_id, audit_log_id }: AuditEvent): string {
    const line = this.scenario.log[Number(audit_log_id.slice(6)) - 1];
    return (target_user_id ?? (line && tagOf(line))) as string;
  }

  /** Whether the detector died over this match, and something else was deployed by the time that it was tried again. */
  isHalfDone({ by }: Match): boolean {
    const { calls } = this.history;
    if (by.edition === this.edition) return false;
    const index = calls.findIndex((call) => call.by === by);
    const ids = calls[index].events.map(({ audit_log_id }) => audit_log_id);
    const finishes = ({ events, outcome, by: other }: DetectorCall) =>
      outcome === 'answered' &&
      other.edition === by.edition &&
      ids.every((id) => events.some((e) => e.audit_log_id === id));
    return !(ids.length > 0 ? calls.slice(index) : [calls[index]]).some(finishes);
  }

  /** Whether the host's clock jumped in that time. What goes by the clock cannot then be right. */
  clockJumped(from: number, to = from): boolean {
    const { jump } = this.scenario.clock;
    return jump !== undefined && from < jump.until && to >= jump.from;
  }

  private itemsIn<T>(partition: string): Version<T>[][] {
    const writes = this.history.writes.filter(({ item }) => item.pk.startsWith(partition));
    return [...groupBy(writes, ({ item }) => keyText(item)).values()].map((all) =>
      all.map(({ at, item, by }, index) => {
        return { from: at, until: all[index + 1]?.at ?? Infinity, by, value: JSON.parse(item.body) };
      }),
    );
  }
}

/** The product's own alert, about a key that Devin refuses. It is no event's and no rule's. */
export const isAccessLost = ({ final }: AlertLife) => final.alert.rule.name === 'devin_access_lost';

/** What `a` has more often than `b`. */
export function surplus(a: string[], b: string[]): string[] {
  const left = new Map<string, number>();
  for (const each of b) left.set(each, (left.get(each) ?? 0) + 1);
  return a.filter((each) => left.set(each, (left.get(each) ?? 0) - 1).get(each)! < 0);
}
