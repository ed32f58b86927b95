import { spawnSync } from 'node:child_process';
import { appendFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { FolderBucket } from '../src/adapters/archive/bucket';
import { writeArchive } from '../src/adapters/archive/write';
import { readRecords } from '../src/adapters/devin/source';
import { createState, LAYOUT } from '../src/adapters/local/folder';
import { ordinaryActivity } from '../src/operate/demo/company';
import type { SimulatedEvent } from '../src/operate/demo/simulated-event';
import { v2Record } from '../test/support/devin/v2';
import { v3Record } from '../test/support/devin/v3';
import { busyMonth } from './traffic';

interface Run {
  seconds: number;
  cpuSeconds: number;
  peakMb: number;
  stderr: string;
}

const REPORT_USAGE = `process.on('exit', () => require('node:fs').writeSync(3, JSON.stringify(process.resourceUsage())));`;

const bareLoop = (file: string) => `
  const input = require('node:fs').createReadStream(${JSON.stringify(file)});
  require('node:readline').createInterface({ input }).on('line', (line) => JSON.parse(line));`;

const cli = (...args: string[]) => `
  process.argv = ${JSON.stringify(['node', 'devin-alerts', ...args, '--format', 'json'])};
  require(${JSON.stringify(join(__dirname, '../bin/devin-alerts.js'))});`;

const allRemovals = (event: SimulatedEvent) => v3Record({ ...event, action: 'delete_member' });

type Traffic = (count: number) => Iterable<SimulatedEvent>;

/** A company of 1,000 makes a million events in about six weeks. */
const company: Traffic = () => ordinaryActivity({ users: 1000, from: Date.parse('2026-01-05') });

function* pagesOf(count: number, size: number, traffic = company): Generator<SimulatedEvent[]> {
  const page: SimulatedEvent[] = [];
  for (const event of traffic(count)) {
    page.push(event);
    if (--count === 0 || page.length === size) yield page.splice(0);
    if (count === 0) return;
  }
}

function writeLog(file: string, count: number, render: (event: SimulatedEvent) => unknown, traffic: Traffic): string {
  for (const page of pagesOf(count, 10_000, traffic))
    appendFileSync(file, page.map((event) => `${JSON.stringify(render(event))}\n`).join(''));
  return file;
}

/** As polls write it at 10,000 events a day: seven events to an object. */
async function writeState(state: string, count: number): Promise<string> {
  createState(state);
  const folder = join(state, LAYOUT.archive);
  const bucket = new FolderBucket(folder);
  // Its own `put` waits for the disk each time.
  bucket.put = async (key, body) => {
    mkdirSync(dirname(bucket.locate(key)), { recursive: true });
    writeFileSync(bucket.locate(key), body);
  };
  for (const page of pagesOf(count, 7))
    await writeArchive(bucket, readRecords(page.map((each) => v3Record(each))).entries);
  return folder;
}

function run(script: string, cwd: string, status = 0): Run {
  const start = performance.now();
  const child = spawnSync(process.execPath, ['-e', REPORT_USAGE + script], {
    cwd,
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
  });
  const seconds = (performance.now() - start) / 1000;
  if (child.status !== status) throw new Error(`A measured process failed: ${child.stderr}`);
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(String(child.output[3]));
  const cpuSeconds = (userCPUTime + systemCPUTime) / 1e6;
  return { seconds, cpuSeconds, peakMb: (maxRSS * 1024) / 1e6, stderr: String(child.stderr) };
}

export default async function benchmark({ quick }: { quick: boolean }) {
  const count = quick ? 200_000 : 1_000_000;
  const events = count.toLocaleString('en-US');
  const folder = mkdtempSync(join(tmpdir(), 'devin-alerts-bench-'));

  /** The two take turns. Each is given its best time, and `scan` its worst memory. */
  function compare(other: string, path: string, expected: number, rounds = quick ? 1 : 3) {
    const pairs = Array.from({ length: rounds }, () => [run(other, folder), run(cli('scan', path), folder)]);
    rmSync(path, { recursive: true });
    const { stderr } = pairs[0][1];
    if (!stderr.includes(`Scanned ${expected.toLocaleString('en-US')} events`)) throw new Error(stderr);
    const best = (side: number, what: 'seconds' | 'cpuSeconds') => Math.min(...pairs.map((pair) => pair[side][what]));
    const [ratio, cpuRatio] = (['seconds', 'cpuSeconds'] as const).map((what) => best(1, what) / best(0, what));
    const cpu = `CPU ${cpuRatio.toFixed(2)}×, ${best(1, 'cpuSeconds').toFixed(1)} s`;
    const measured = `${ratio.toFixed(2)}× (${best(1, 'seconds').toFixed(2)} s against ${best(0, 'seconds').toFixed(2)} s; ${cpu})`;
    return {
      ratio,
      measured,
      cpuSeconds: best(1, 'cpuSeconds'),
      peakMb: Math.max(...pairs.map((pair) => pair[1].peakMb)),
    };
  }

  function againstBareLoop(
    size: number,
    render: (event: SimulatedEvent) => unknown,
    traffic = company,
    rounds?: number,
  ) {
    const file = writeLog(join(folder, 'log.jsonl'), size, render, traffic);
    return compare(bareLoop(file), file, size, rounds);
  }

  function refuseBadRows(): number {
    const file = join(folder, 'bad.csv');
    writeFileSync(file, 'created_at,action,user_email\n');
    const megabyte = 'yesterday,"login,ada@example.com\n'.repeat(30_000);
    for (let written = 0; written < (quick ? 30 : 300); written++) appendFileSync(file, megabyte);
    return run(cli('scan', file), folder, 1).cpuSeconds;
  }

  try {
    const v3 = againstBareLoop(count, v3Record);
    const v2 = againstBareLoop(count, v2Record);
    const busyV2 = againstBareLoop(count, v2Record, busyMonth);
    const busyV3 = againstBareLoop(count, v3Record, busyMonth);
    const growth = v3.cpuSeconds / againstBareLoop(count / 10, v3Record).cpuSeconds;
    const matches = againstBareLoop(count, allRemovals, company, 1);
    const state = join(folder, 'state');
    const archive = compare(cli('backtest', '--state', state), await writeState(state, count / 4), count / 4);
    const refusal = refuseBadRows();
    const ratioRow = (what: string, { ratio, measured }: typeof v3, most: number) => {
      return { what, measured, target: `at most ${most}×`, met: ratio <= most };
    };
    const memoryRow = (what: string, peakMb: number, most: number, more = '') => {
      return { what, measured: `${peakMb.toFixed(0)} MB${more}`, target: `under ${most} MB`, met: peakMb < most };
    };
    return [
      ratioRow(`scan of ${events} v2 events with no ids, against a bare loop`, v2, 2),
      ratioRow(`scan of ${events} v3 events, against a bare loop`, v3, 2),
      ratioRow('scan of a busy month in v2, where one event in seven starts a session', busyV2, 4),
      ratioRow('scan of the same month in v3', busyV3, 2),
      memoryRow(
        'scan, peak memory on any of these',
        Math.max(...[v2, v3, busyV2, busyV3].map(({ peakMb }) => peakMb)),
        300,
      ),
      memoryRow('scan, peak memory when every event matches', matches.peakMb, 400, `, ${matches.measured}`),
      {
        what: 'scan at 10× the size, CPU',
        measured: `${growth.toFixed(1)}×`,
        target: 'at most 11×',
        met: growth <= 11,
      },
      ratioRow('scan of an archive folder, against backtest', archive, 1),
      {
        what: `scan giving up on ${quick ? 30 : 300} MB of bad CSV rows`,
        measured: `${refusal.toFixed(1)} s of CPU`,
        target: 'under 5 s',
        met: refusal < 5,
      },
    ];
  } finally {
    rmSync(folder, { recursive: true });
  }
}
