const SLOT = 3;

/**
 * 64 bits that stand in for a value. Among a million values, the chance that any two are confused is about one in 37
 * million. It is changed in place, since a scan takes one of every event.
 */
export class Fingerprint {
  low = 0;
  high = 0;

  ofText(text: string): this {
    this.low = this.high = 0;
    return this.mixText(text);
  }

  /** Of parsed JSON's fields, whatever their order. */
  ofFields(fields: object, isLeftOut?: (key: string) => boolean): this {
    let low = 0;
    let high = 0;
    for (const key in fields) {
      if (isLeftOut?.(key)) continue;
      const value = (fields as Record<string, unknown>)[key];
      // Each type ends with its own negative number, where text ends with its length.
      if (typeof value === 'string') this.ofText(value);
      else if (value === null || value === undefined) this.ofText('').mixNumber(-1);
      else if (typeof value === 'object') this.ofFields(value).mixNumber(Array.isArray(value) ? -2 : -3);
      else this.ofText(String(value as number | boolean)).mixNumber(-4);
      this.mixText(key);
      // A sum is the same in any order.
      low = (low + this.low) | 0;
      high = (high + this.high) | 0;
    }
    this.low = low;
    this.high = high;
    return this;
  }

  mixNumber(code: number): this {
    this.low = mixLow(this.low, code);
    this.high = mixHigh(this.high, code, this.low);
    return this;
  }

  private mixText(text: string): this {
    const { length } = text;
    let { low, high } = this;
    for (let index = 0; index < length; index += 2) {
      const code = text.charCodeAt(index) | (index + 1 < length ? text.charCodeAt(index + 1) << 16 : 0);
      low = mixLow(low, code);
      high = mixHigh(high, code, low);
    }
    this.low = low;
    this.high = high;
    return this.mixNumber(length);
  }
}

function mixLow(low: number, code: number): number {
  const mixed = Math.imul(low ^ code, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}

function mixHigh(high: number, code: number, low: number): number {
  const mixed = (Math.imul((high + code) ^ 0x6a09e667, 0x85ebca6b) + low) | 0;
  return mixed ^ (mixed >>> 13);
}

const scratch = new Fingerprint();

/**
 * Counts how often each value has come. It keeps only fingerprints, so a million ids take a quarter of a Set's memory
 * and no time from the garbage collector.
 */
export class Occurrences {
  /** Open addressing. A slot is two halves of a fingerprint and a count; a count of 0 marks it free. */
  private slots = new Int32Array(16 * SLOT);
  private size = 0;

  /** Counts it, and says how many times it came before. */
  add(value: string | Fingerprint): number {
    const { low, high } = typeof value === 'string' ? scratch.ofText(value) : value;
    if (this.size * SLOT * 4 >= this.slots.length * 3) this.grow();
    const slot = this.slotOf(low, high);
    const before = this.slots[slot + 2]!;
    if (before === 0) this.size++;
    this.slots[slot + 2] = before + 1;
    return before;
  }

  private slotOf(low: number, high: number): number {
    const { slots } = this;
    let slot = (high & (slots.length / SLOT - 1)) * SLOT;
    while (slots[slot + 2] !== 0 && (slots[slot] !== low || slots[slot + 1] !== high)) {
      slot = slot + SLOT === slots.length ? 0 : slot + SLOT;
    }
    slots[slot] = low;
    slots[slot + 1] = high;
    return slot;
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Int32Array(old.length * (old.length < 10_000 ? 4 : 2));
    for (let slot = 0; slot < old.length; slot += SLOT) {
      if (old[slot + 2] !== 0) this.slots[this.slotOf(old[slot]!, old[slot + 1]!) + 2] = old[slot + 2]!;
    }
  }
}
