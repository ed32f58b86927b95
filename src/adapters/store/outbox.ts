import { toArray } from '../../lib/lists';
import { dueOf, isStampedAhead } from '../../model/delivery';
import { noticesDue } from '../../model/silence';
import type { OutboxEntry, StoredAlert } from '../../model/stored/alert';
import type { StoredSilence } from '../../model/stored/silence';
import type { StoreContext } from './items';
import type { Attributes, Key } from './table';

export function outboxEntry(stored: StoredAlert): OutboxEntry {
  const due = stored.deliveries.flatMap((delivery) => dueOf(stored, delivery) ?? []);
  const { id, level, related = [] } = stored.alert;
  const entry = { id, level, due, writtenAt: stored.writtenAt };
  return related.length > 0 ? { ...entry, hasParts: true, ...(stored.candidates && { correlates: true }) } : entry;
}

export function silenceEntry(silence: StoredSilence): OutboxEntry {
  return { id: silence.id, kind: 'silence', level: 'high', due: noticesDue(silence) };
}

/** Puts an item in the index while it has something to send. Such an item never expires. */
export function outboxAttributes({ id: _, ...entry }: OutboxEntry, otherwise: Attributes): Attributes {
  return entry.due.length > 0 ? { outbox: 'outbox', due: JSON.stringify(entry) } : otherwise;
}

/** Waits that were counted from a clock that ran ahead are due now, so that the notifier finds and corrects them. */
export function asOf(now: number, entry: OutboxEntry): OutboxEntry {
  return isStampedAhead(entry, now) ? { ...entry, due: entry.due.map((due) => ({ ...due, at: now })) } : entry;
}

export async function readOutbox(
  { table, clock }: StoreContext,
  alertIdOf: (key: Key) => string,
): Promise<OutboxEntry[]> {
  const rows = await toArray(table.queryIndex('outbox', { partition: 'outbox' }));
  return rows.map((row) => {
    const entry = JSON.parse(row.due ?? '') as Omit<OutboxEntry, 'id'>;
    return asOf(clock.now(), { ...entry, id: entry.kind ? row.sk : alertIdOf(row) });
  });
}
