// Which events of a scan were read before, as when two exports overlap.
import type { Fields } from '../../lib/json';
import { Fingerprint, Occurrences } from '../../lib/occurrences';
import { HOUR } from '../../lib/time';
import type { LogEntry } from '../../model/event';
import { contentHash, derivedId, type DeriveId, hashingEach } from '../../model/normalize';

/** Copies of an event share its time, and one hour's fingerprints fit in the processor's cache. */
class OccurrencesByHour {
  private readonly hours = new Map<number, Occurrences>();

  add(at: number, value: string | Fingerprint): number {
    const hour = Math.floor(at / HOUR);
    let ofHour = this.hours.get(hour);
    if (!ofHour) this.hours.set(hour, (ofHour = new Occurrences()));
    return ofHour.add(value);
  }
}

/** The time is mixed in as a number, which is quicker than its text, and the actor is a copy of another field. */
const isLeftOut = (key: string): boolean => key === 'created_at' || key === 'audit_log_id' || key === 'actor';

/** Holds an event's occurrence until its id is first read, and from then on the id. */
const ID = Symbol('id');
type Deferred = Fields & { [ID]?: number | string | null };

const DEFERRED_ID: PropertyDescriptor = {
  enumerable: true,
  configurable: true,
  get(this: Deferred) {
    const occurrence = this[ID];
    if (typeof occurrence !== 'number') return occurrence;
    // What is hashed is the event with a null id.
    this[ID] = null;
    return (this[ID] = derivedId(contentHash(this), occurrence));
  },
};

/**
 * An event with no id gets one from a SHA-256 of its content, which takes longer than all the rest of its scan. With
 * `deferIds` that is put off until something reads the id, as for most events nothing does, and repeats are told by a
 * quick fingerprint of the content.
 */
export class Repeats {
  private readonly seen = new OccurrencesByHour();
  /** Of the event that was last given a deferred id, with its occurrence. */
  private readonly content = new Fingerprint();

  constructor(private readonly deferIds: boolean) {}

  /** For one file, reply or array: within it, two identical records are two events. */
  idsOfBatch(): DeriveId {
    if (!this.deferIds) return hashingEach();
    const occurrences = new OccurrencesByHour();
    return (event: Deferred, at) => {
      const occurrence = occurrences.add(at, this.ofContent(event, at));
      this.content.mixNumber(occurrence);
      event[ID] = occurrence;
      Object.defineProperty(event, 'audit_log_id', DEFERRED_ID);
    };
  }

  /** Call it for each entry as soon as it is made. */
  isRepeat({ event, at }: LogEntry): boolean {
    const { seen, content, deferIds } = this;
    if (ID in event) return seen.add(at, content) > 0;
    const id = event.audit_log_id;
    if (seen.add(at, id) > 0) return true;
    if (!deferIds || !id.startsWith('derived-')) return false;
    // The archive and `search` have written the id that a copy straight from Devin has yet to be given.
    return seen.add(at, this.ofContent(event, at).mixNumber(Number(id.slice(id.lastIndexOf('-') + 1)))) > 0;
  }

  private ofContent(event: Fields, at: number): Fingerprint {
    return this.content.ofFields(event, isLeftOut).mixNumber(at % HOUR);
  }
}
