import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FolderBucket } from '../src/adapters/archive/bucket';
import { writeArchive } from '../src/adapters/archive/write';
import { readRecords } from '../src/adapters/devin/source';
import { createState, LAYOUT } from '../src/adapters/local/folder';
import { DAY } from '../src/lib/time';
import { ordinaryActivity } from '../src/operate/demo/company';
import { seededRandom } from '../src/operate/demo/random';
import { v3Record } from '../test/support/devin/v3';
import { runOnState } from './on-state';

const START = Date.parse('2026-01-05');
const random = seededRandom(1);

/** When each event happened. In the last two every object overlaps every other, which is the reader's worst case. */
const SHAPES: Record<string, (at: number) => number> = {
  'over six weeks': (at) => at,
  'in one day, in no order': () => START + Math.floor(random() * DAY),
  'in one second': () => START,
};

async function fill(state: string, count: number, timeOf: (at: number) => number) {
  createState(state);
  const bucket = new FolderBucket(join(state, LAYOUT.archive));
  const page: unknown[] = [];
  for (const event of ordinaryActivity({ users: 1000, from: START })) {
    if (page.push(v3Record({ ...event, at: timeOf(event.at) })) < 200) continue;
    await writeArchive(bucket, readRecords(page.splice(0)).entries);
    if ((count -= 200) <= 0) break;
  }
}

export default async function benchmark({ quick }: { quick: boolean }) {
  const count = quick ? 100_000 : 1_000_000;
  const events = `${count.toLocaleString('en-US')} events`;
  const results = [];
  for (const [shape, timeOf] of Object.entries(SHAPES)) {
    const state = mkdtempSync(join(tmpdir(), 'devin-alerts-bench-'));
    try {
      await fill(state, count, timeOf);
      const { seconds, said, peakMb } = runOnState(state, 'search');
      if (said !== `Found ${events}.\n`) throw new Error(said);
      const measured = `${peakMb.toFixed(0)} MB, ${seconds.toFixed(1)} s`;
      results.push({ what: `search printing ${events} ${shape}`, measured, target: 'under 200 MB', met: peakMb < 200 });
      if (timeOf !== SHAPES['over six weeks']) continue;
      const fields = runOnState(state, 'fields');
      if (!fields.said.startsWith(`Read ${events}`)) throw new Error(fields.said);
      results.push({
        what: `fields over those events`,
        measured: `${fields.peakMb.toFixed(0)} MB, ${fields.seconds.toFixed(1)} s`,
        target: 'under 200 MB',
        met: fields.peakMb < 200,
      });
    } finally {
      rmSync(state, { recursive: true });
    }
  }
  return results;
}
