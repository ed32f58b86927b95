import { Leased } from '../../../src/adapters/store/lease';
import { FakeClock } from '../../support/clock';
import { MemoryTable } from '../../support/memory-table';

test('a warm function that remembers how it left a lease still sees what another did since', async () => {
  const context = { table: new MemoryTable(), clock: new FakeClock(), retentionDays: 1 };
  const [warm, other] = [0, 1].map(() => new Leased<string[]>(context, { pk: 'lease', sk: 'state' }));
  const take = (leased: Leased<string[]>) => leased.acquire(context.clock.now() + 1000, () => []);

  await (await take(warm))!.release();
  const held = (await take(other))!;
  expect(await take(warm)).toBeUndefined();

  held.state.push('first');
  await held.release();
  const lease = (await take(warm))!;
  lease.state.push('second');
  await lease.release();
  expect((await take(other))?.state).toEqual(['first', 'second']);
});
