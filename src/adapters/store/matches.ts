import { shortHash } from '../../lib/hash';
import { splitAlertId } from '../../model/alert';
import type { AuditEvent } from '../../model/event';
import type { StoredAlert } from '../../model/stored/alert';
import type { MatchKey, StoredMatch } from '../../model/stored/detector';
import { decode, encode, endOf, expiring, type StoreContext, timeKey } from './items';
import { type Key, keyText } from './table';

const MAX_COUNTED = 5000;

function keyOf({ group, id, at }: MatchKey): Key {
  return { pk: `matches#${group}`, sk: `${timeKey(at)}#${shortHash(id, 24)}` };
}

/** One small item a match, sorted by event time. Counts come from these. */
export class MatchStore {
  constructor(private readonly context: StoreContext) {}

  /** For each key, the alert that it was put in, if it is stored. */
  async alertIds(keys: MatchKey[]): Promise<(string | undefined)[]> {
    const wanted = keys.map(keyOf);
    const items = await this.context.table.getMany(wanted);
    const found = new Map(items.map((item) => [keyText(item), decode<StoredMatch>(item).alertId]));
    return wanted.map((key) => found.get(keyText(key)));
  }

  async add(matches: StoredMatch[]): Promise<void> {
    const attributes = expiring(this.context);
    const items = matches.map((match) =>
      encode(keyOf({ ...match, group: splitAlertId(match.alertId).group }), match, attributes),
    );
    await this.context.table.putMany(items);
  }

  /** An alert's matches between two event times, oldest first. */
  async *between(alertId: string, from: number, to: number): AsyncIterable<StoredMatch> {
    const partition = `matches#${splitAlertId(alertId).group}`;
    for await (const item of this.context.table.query({ partition, from: timeKey(from), to: endOf(timeKey(to)) })) {
      const match = decode<StoredMatch>(item);
      if (match.alertId === alertId) yield match;
    }
  }

  /** How many matches the group's other alerts have between two event times. It stops counting at a burst's worth. */
  async countOthers(alertId: string, from: number, to: number): Promise<number> {
    const partition = `matches#${splitAlertId(alertId).group}`;
    let count = 0;
    for await (const item of this.context.table.query({ partition, from: timeKey(from), to: endOf(timeKey(to)) })) {
      if (decode<StoredMatch>(item).alertId !== alertId && ++count === MAX_COUNTED) break;
    }
    return count;
  }

  /** Every event of an alert: its sample, and then its stored matches if there are more. Some may come twice. */
  async *eventsOf(stored: StoredAlert): AsyncIterable<AuditEvent> {
    const { events, count } = stored.alert;
    yield* events;
    if (count > events.length) for await (const { event } of this.of(stored)) yield event;
  }

  of({ alert }: StoredAlert): AsyncIterable<StoredMatch> {
    return this.between(alert.id, Date.parse(alert.first_at), Date.parse(alert.last_at));
  }
}
