import { shortHash } from '../../lib/hash';
import { canonicalJson } from '../../lib/json';
import { toArray, uniqueBy } from '../../lib/lists';
import { truncate } from '../../lib/text';
import type { AuditEvent, BadRecord } from '../../model/event';
import { bytesOf, isWhole, recordWithoutPrompts, sampleOf } from '../../model/sample';
import type { Trouble } from '../../model/stored/collector';
import type { Timer } from '../../model/stored/detector';
import { decode, encode, endOf, expiring, replace, type StoreContext, timeKey } from './items';
import { joinPieces, toPieces } from './pieces';
import type { Key } from './table';

/** So many unreadable records get a trouble each, and the rest share one. */
const LISTED_RECORDS = 10;
const MORE_RECORDS = {
  id: 'record-more',
  kind: 'record',
  message: `Devin sent more than ${LISTED_RECORDS} records that cannot be read. The archive, if it is on, has them all under unreadable/. \`devin-alerts redrive --dismiss\` gives them up.`,
} as const;
/** An older one that comes again is reported again. */
const REMEMBERED_RECORDS = 100_000;

const keyOf = (id: string): Key => ({ pk: 'troubles', sk: id });
const dismissalOf = (id: string): Key => ({ pk: `dismissed#${id}`, sk: 'trouble' });
const copyOf = (id: string): string => `quarantined#${id}`;

/** What needs a person. Each stays, and keeps the trouble alarm red, until it is fixed or dismissed. */
export class TroubleStore {
  constructor(private readonly context: StoreContext) {}

  async keepEvent(kind: 'rule' | 'event', event: AuditEvent, message: string): Promise<void> {
    const id = `${kind}-${shortHash(event.audit_log_id)}`;
    const sample = sampleOf(event);
    // The trouble comes first and goes last, so that no crash leaves a copy that nothing points to.
    await this.put({ id, kind, message, event: sample });
    if (sample !== event) await this.context.table.putMany(toPieces(copyOf(id), '', event));
  }

  /** The event as Devin sent it, prompt and all. Undefined for one that an earlier release kept only in part. */
  async wholeEvent({ id, event }: Trouble): Promise<AuditEvent | undefined> {
    if (!event || isWhole(event)) return event;
    for await (const { value } of joinPieces<AuditEvent>(this.context.table.query({ partition: copyOf(id) }))) {
      // One too large for the detector is kept as the detector saw it, which is all that it can be given.
      if (value && (isWhole(value) || bytesOf(value) > bytesOf(event))) return value;
    }
    return undefined;
  }

  /** For an event that no `redrive` could do better on. */
  async keepOversized({ audit_log_id }: AuditEvent, message: string): Promise<void> {
    await this.put({ id: `oversized-${shortHash(audit_log_id)}`, kind: 'event', message });
  }

  async keepTimer(timer: Timer, message: string): Promise<void> {
    await this.put({ id: `window-${shortHash(JSON.stringify(timer))}`, kind: 'window', message, closing: timer });
  }

  /** The hashes of the unreadable records that were reported, since every cursor meets them again. */
  async knownRecords(): Promise<Set<string>> {
    const known = new Set<string>();
    for await (const item of this.context.table.query({ partition: 'unreadable', descending: true })) {
      for (const hash of decode<string[]>(item)) known.add(hash);
      if (known.size >= REMEMBERED_RECORDS) break;
    }
    return known;
  }

  /** Reports a page's unreadable records in a few requests, however many they are. Returns what it reported. */
  async keepRecords(records: BadRecord[], describe: (reason: string) => string): Promise<string[]> {
    const { table, clock } = this.context;
    const stored = new Set<string>();
    const query = { partition: 'troubles', from: 'record-', to: endOf('record-'), pageSize: LISTED_RECORDS + 1 };
    for await (const { sk } of table.query(query)) if (stored.add(sk).size > LISTED_RECORDS) break;

    const all = uniqueBy(records, ({ raw }) => recordHash(raw));
    const listed = all.slice(0, Math.max(0, LISTED_RECORDS - stored.size));
    const troubles = listed.map(({ raw, reason }) => recordTrouble(raw, describe(reason)));
    // An earlier release remembered a record only by its trouble or its dismissal.
    const dismissed = new Set((await table.getMany(troubles.map(({ id }) => dismissalOf(id)))).map(({ pk }) => pk));
    const reported = [
      ...troubles.filter(({ id }) => !dismissed.has(dismissalOf(id).pk)),
      ...(all.length > listed.length ? [MORE_RECORDS] : []),
    ];
    await this.put(...reported.filter(({ id }) => !stored.has(id)));

    const hashes = all.map(({ raw }) => recordHash(raw));
    const sk = `${timeKey(clock.now())}#${shortHash(hashes.join())}`;
    await table.putMany([encode({ pk: 'unreadable', sk }, hashes, expiring(this.context))]);
    return reported.map(({ message }) => message);
  }

  /** Sets the one note on a subject, or with no message clears it. */
  async note(subject: string, message: string | undefined): Promise<void> {
    const id = `note-${subject}`;
    await (message === undefined ? this.remove(id) : this.put({ id, kind: 'note', message }));
  }

  async *list(): AsyncIterable<Trouble> {
    for await (const item of this.context.table.query({ partition: 'troubles', pageSize: 25 })) {
      const trouble = decode<Trouble>(item);
      // An earlier release stored a record's prompt.
      yield trouble.raw ? { ...trouble, raw: recordWithoutPrompts(trouble.raw) } : trouble;
    }
  }

  async remove(id: string): Promise<void> {
    const { table } = this.context;
    if (/^(rule|event)-/.test(id)) await table.deleteMany(await toArray(table.query({ partition: copyOf(id) })));
    await table.deleteMany([keyOf(id)]);
  }

  /** Removes it for good: the same record will not be reported again. */
  async dismiss(trouble: Trouble): Promise<void> {
    await replace(this.context.table, encode(dismissalOf(trouble.id), trouble, expiring(this.context)), undefined);
    await this.remove(trouble.id);
  }

  private async put(...troubles: Omit<Trouble, 'at'>[]): Promise<void> {
    const at = this.context.clock.now();
    await this.context.table.putMany(
      troubles.map((trouble) =>
        encode(keyOf(trouble.id), { ...trouble, message: truncate(trouble.message, 1000), at }),
      ),
    );
  }
}

export function recordHash(raw: unknown): string {
  return shortHash(canonicalJson(raw));
}

function recordTrouble(raw: unknown, message: string): Omit<Trouble, 'at'> {
  const text = truncate(recordWithoutPrompts(canonicalJson(raw)), 8000);
  return { id: `record-${recordHash(raw)}`, kind: 'record', message, raw: text };
}
