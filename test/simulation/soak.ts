import { MemoryTable } from '../support/memory-table';
import { simulateChanges } from './changes/simulate';
import { simulate, type Verdict } from './simulate';

export interface Share {
  seeds: number[];
  dynamo: boolean;
  trace: boolean;
}

/** One process's share of `npm run soak`. */
export default async function soak({ seeds, dynamo, trace }: Share, report: (verdict: Verdict) => void) {
  const server = dynamo ? await (await import('../support/dynalite.js')).startDynalite() : undefined;
  for (const seed of seeds) {
    const verdict: Verdict = { seed, violations: [], counters: {} };
    for (const run of [simulate, simulateChanges]) {
      const table = (await server?.newTable()) ?? new MemoryTable();
      const { violations, counters } = await run(seed, { table, print: trace ? console.log : undefined });
      verdict.violations.push(...violations);
      for (const [what, count] of Object.entries(counters))
        verdict.counters[what] = (verdict.counters[what] ?? 0) + count;
    }
    report(verdict);
  }
  await server?.close();
}
