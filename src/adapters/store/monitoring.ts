import { toArray } from '../../lib/lists';
import type { MonitoredStretch } from '../../model/stored/monitoring';
import { decode, encode, timeKey } from './items';
import type { Table } from './table';

const PARTITION = 'monitoring';

/** The stretches that have left the collector's state, for `report`. They never expire. */
export class MonitoringStore {
  constructor(private readonly table: Table) {}

  /** A stretch that is added again, as after a crash, replaces itself. */
  add({ from, to, late }: MonitoredStretch): Promise<void> {
    return this.table.putMany([encode({ pk: PARTITION, sk: timeKey(from) }, { from, to, late })]);
  }

  async all(): Promise<MonitoredStretch[]> {
    return (await toArray(this.table.query({ partition: PARTITION }))).map(decode<MonitoredStretch>);
  }
}
