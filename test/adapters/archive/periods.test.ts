import fc from 'fast-check';
import { readPeriods, recordPeriods } from '../../../src/adapters/archive/periods';
import { Store } from '../../../src/adapters/store/store';
import { clampTo, type TimeRange, without } from '../../../src/lib/time-range';
import { FakeClock } from '../../support/clock';
import { MemoryTable } from '../../support/memory-table';

const range = fc.record({ from: fc.nat(30), to: fc.nat(30) });
const instants = (ranges: TimeRange[]) =>
  Array.from({ length: 31 }, (_, at) => at).filter((at) => ranges.some(({ from, to }) => at >= from && at < to));

test('periods less their holes, within a range, are those instants and no others, in order and apart', () => {
  fc.assert(
    fc.property(fc.array(range), fc.array(range, { maxLength: 3 }), range, (periods, holes, within) => {
      const left = clampTo(without(periods, holes), within);
      expect(instants(left)).toEqual(
        instants(periods).filter((at) => !instants(holes).includes(at) && instants([within]).includes(at)),
      );
      left.slice(1).forEach(({ from }, index) => expect(from).toBeGreaterThan(left[index].to));
    }),
    { seed: 1 },
  );
});

test('a record replaces what was known of its own range, and keeps the rest', async () => {
  const store = new Store({ table: new MemoryTable(), clock: new FakeClock() });
  await recordPeriods(store, 'verified', { from: 0, to: 30 }, [{ from: 0, to: 30 }]);
  await recordPeriods(store, 'verified', { from: 10, to: 40 }, [{ from: 20, to: 50 }]);
  expect(await readPeriods(store, 'verified')).toEqual([
    { from: 0, to: 10 },
    { from: 20, to: 40 },
  ]);
});
