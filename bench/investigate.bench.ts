import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FolderBucket } from '../src/adapters/archive/bucket';
import { writeArchive } from '../src/adapters/archive/write';
import { readRecords } from '../src/adapters/devin/source';
import { createState, LAYOUT } from '../src/adapters/local/folder';
import { LocalState } from '../src/adapters/local/state';
import { parseConfig } from '../src/config/load';
import { silentLog } from '../src/lib/log';
import { systemClock } from '../src/lib/time';
import { ordinaryActivity } from '../src/operate/demo/company';
import { createDetector } from '../src/pipeline/detect/detector';
import { loadRules } from '../src/rules/load';
import { v3Record } from '../test/support/devin/v3';
import { runOnState } from './on-state';

/** These raise no alert by themselves, and to run the detector on them all would take most of an hour. */
const EVERYDAY = /^(send_message|search_query|login|git_pr_merge|(create|sleep|terminate|archive)_session)$/;

/** An administrator, who grants access, and the service user that has the most events. */
const SUBJECTS = ['it-admin-1@example.com', 'ci-pipeline'];

/** A company of 1,000: its archive, and the alerts that the built-in rules raise. Returns how many those are. */
async function fill(folder: string, count: number): Promise<number> {
  createState(folder);
  const bucket = new FolderBucket(join(folder, LAYOUT.archive));
  const state = new LocalState(folder);
  const loaded = parseConfig({});
  const alerts = new Set<string>();
  const detect = createDetector({
    ...{ rules: loadRules(loaded).rules, config: loaded.config, store: state.store },
    ...{ clock: systemClock, log: silentLog, wake() {} },
    onAlert: ({ alert }) => alerts.add(alert.id),
  });
  const page: unknown[] = [];
  const notable = [];
  for (const event of ordinaryActivity({ users: 1000, from: Date.parse('2026-01-05') })) {
    if (page.push(v3Record(event)) < 200) continue;
    const { entries } = readRecords(page.splice(0));
    await writeArchive(bucket, entries);
    notable.push(...entries.map((entry) => entry.event).filter(({ action }) => !EVERYDAY.test(action)));
    if ((count -= 200) <= 0 || notable.length >= 200) await state.run(() => detect({ events: notable.splice(0) }));
    if (count <= 0) break;
  }
  await state.close();
  return alerts.size;
}

type Run = ReturnType<typeof runOnState>;

function compared(what: string, { cpuSeconds, peakMb }: Run, other: string, baseline: Run) {
  const ratio = cpuSeconds / baseline.cpuSeconds;
  return {
    what,
    measured: `${ratio.toFixed(2)}× (${cpuSeconds.toFixed(1)} s of CPU), ${peakMb.toFixed(0)} MB`,
    target: `at most 2× ${other}, under 300 MB`,
    met: ratio <= 2 && peakMb < 300,
  };
}

export default async function benchmark({ quick }: { quick: boolean }) {
  const count = quick ? 100_000 : 1_000_000;
  const state = mkdtempSync(join(tmpdir(), 'devin-alerts-bench-'));
  try {
    const alerts = await fill(state, count);
    const size = `${count.toLocaleString('en-US')} events and ${alerts.toLocaleString('en-US')} alerts`;
    const [all, inventory] = [runOnState(state, 'search'), runOnState(state, 'inventory')];
    if (!all.said.includes('Found') || !inventory.said.includes('The archive begins'))
      throw new Error(all.said + inventory.said);
    const investigations = SUBJECTS.map((who) => {
      const [search, investigate] = [runOnState(state, 'search', '--user', who), runOnState(state, 'investigate', who)];
      const found = /Found [\d,]+ events/.exec(search.said)?.[0];
      if (!found || !investigate.said.includes(found)) throw new Error(search.said + investigate.said);
      return compared(`investigate ${who}, in ${size}`, investigate, 'search --user', search);
    });
    return [...investigations, compared(`inventory, in ${size}`, inventory, 'search', all)];
  } finally {
    rmSync(state, { recursive: true });
  }
}
