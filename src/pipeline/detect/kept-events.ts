// An offline run must hold each matching event to the end of the log, since any may prove to be an alert's first.
import { setFlagsFromString } from 'node:v8';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { AuditEvent } from '../../model/event';
import type { Rule } from '../../model/rule';
import type { WindowEntry } from '../../model/stored/detector';
import type { Match } from './match';

const BLOCK_EVENTS = 64;
const OPEN_BLOCKS = 128;
/** Packing takes longer than reading did, so it starts only when the events come to this much JSON. */
const PACK_ABOVE_BYTES = 55_000_000;

/** Holds events as they are while they are few, and as compressed JSON once they are many. */
export class KeptEvents {
  private readonly opened = new Map<Block, string[]>();
  private block = new Block(this.opened);
  /** The full blocks, until packing starts. */
  private unpacked?: Block[] = [];

  constructor(private bytesLeft = PACK_ABOVE_BYTES) {}

  keep({ rule, event, at, derivedId = false }: Match): Match {
    // An event that several rules match is kept once.
    if (this.block.events.at(-1) !== event) {
      if (this.block.events.length === BLOCK_EVENTS) this.startBlock();
      this.block.events.push(event);
      this.block.times.push(at);
      this.block.allDerived &&= derivedId;
    }
    return new KeptMatch(rule, this.block, this.block.events.length - 1);
  }

  private startBlock(): void {
    const { block, unpacked } = this;
    if (unpacked) {
      unpacked.push(block);
      this.bytesLeft -= BLOCK_EVENTS * JSON.stringify(block.events[0]).length;
    } else block.pack();
    if (unpacked && this.bytesLeft < 0) {
      // Left alone, V8 lets the heap grow to four times what is in use.
      setFlagsFromString('--heap-growing-percent=10');
      for (const each of unpacked) each.pack();
      this.unpacked = undefined;
    }
    this.block = new Block(this.opened);
  }
}

class Block {
  events: AuditEvent[] = [];
  readonly times: number[] = [];
  allDerived = true;
  private packed?: Uint8Array;
  /** Ids are read too often to be compressed. In one string they take half the room. */
  private ids = '';
  private idEnds: number[] = [];

  /** `opened` holds the lines of the blocks that were read last. */
  constructor(private readonly opened: Map<Block, string[]>) {}

  pack(): void {
    const lines = this.events.map((event) => JSON.stringify({ ...event, audit_log_id: '' })).join('\n');
    // A copy, since zlib's answer is a view of a larger buffer.
    this.packed = new Uint8Array(deflateRawSync(lines, { level: 4 }));
    const ids = this.events.map(({ audit_log_id }) => audit_log_id);
    let end = 0;
    this.ids = ids.join('');
    this.idEnds = ids.map(({ length }) => (end += length));
    this.events = [];
  }

  id(index: number): string {
    return (
      this.events[index]?.audit_log_id ?? this.ids.slice(index > 0 ? this.idEnds[index - 1] : 0, this.idEnds[index])
    );
  }

  event(index: number): AuditEvent {
    if (!this.packed) return this.events[index] as AuditEvent;
    let lines = this.opened.get(this);
    if (!lines) {
      if (this.opened.size === OPEN_BLOCKS) this.opened.clear();
      lines = inflateRawSync(this.packed).toString().split('\n');
      this.opened.set(this, lines);
    }
    const event = JSON.parse(lines[index] as string) as AuditEvent;
    event.audit_log_id = this.id(index);
    return event;
  }
}

const ONLY_STEP = [0];

class KeptMatch implements Match, WindowEntry {
  constructor(
    readonly rule: Rule,
    private readonly block: Block,
    private readonly index: number,
  ) {}

  get at(): number {
    return this.block.times[this.index] as number;
  }

  get id(): string {
    return this.block.id(this.index);
  }

  get derivedId(): boolean {
    return this.block.allDerived;
  }

  get event(): AuditEvent {
    return this.block.event(this.index);
  }

  /** With this it can be a plain count's input as it is, which saves an object an event. */
  get steps(): number[] {
    return ONLY_STEP;
  }

  get firedAt(): number {
    return this.at;
  }
}
