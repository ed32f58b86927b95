import { chunks, toArray } from '../../lib/lists';
import type { Rule } from '../../model/rule';
import type { RuleSetChange } from '../../model/stored/rule-history';
import { decode, encode, endOf, read, timeKey } from './items';
import { joinPieces, toPieces } from './pieces';
import type { Key, Table } from './table';

const PARTITION = 'rule-history';
const DEFINITIONS = 'rule-definitions';
const LATEST: Key = { pk: 'rule-set', sk: 'hash' };
/** Keeps an item far below the table's limit, however many rules there are. */
const RULES_PER_ITEM = 100;

/** Which rules were in force when, for `report --evidence`. It never expires. */
export class RuleHistoryStore {
  constructor(private readonly table: Table) {}

  /** The hash of the last rule set recorded, so that a cold start need not read the history. */
  async latestHash(): Promise<string | undefined> {
    return (await read<string>(this.table, LATEST))?.value;
  }

  /** Oldest first. */
  async all(): Promise<RuleSetChange[]> {
    return (await toArray(this.table.query({ partition: PARTITION }))).map(decode<RuleSetChange>);
  }

  /** Keeps what each version says, under its hash. */
  define(rules: Map<string, Rule>): Promise<void> {
    return this.table.putMany([...rules].flatMap(([hash, rule]) => toPieces(DEFINITIONS, `${hash}-`, rule)));
  }

  /** Undefined for a version that ended before definitions were kept. */
  async definition(hash: string): Promise<Rule | undefined> {
    const query = { partition: DEFINITIONS, from: `${hash}-`, to: endOf(`${hash}-`) };
    for await (const { value } of joinPieces<Rule>(this.table.query(query))) if (value) return value;
    return undefined;
  }

  /** Adds to a history of `length` items. Each write is a true change by itself, so a crash leaves only less to add. */
  async append(length: number, { at, set, removed }: RuleSetChange, hash: string): Promise<void> {
    const parts = [
      ...chunks(set, RULES_PER_ITEM).map((some) => ({ at, set: some, removed: [] })),
      ...chunks(removed, RULES_PER_ITEM).map((some) => ({ at, set: [], removed: some })),
    ];
    // Until the history is whole, no rule set may pass for recorded.
    if (length > 0) await this.table.putMany([encode(LATEST, '')]);
    for (const [index, part] of parts.entries())
      await this.table.putMany([encode({ pk: PARTITION, sk: timeKey(length + index) }, part)]);
    await this.table.putMany([encode(LATEST, hash)]);
  }
}
