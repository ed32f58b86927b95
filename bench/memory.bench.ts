import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { MINUTE } from '../src/lib/time';
import { startLocalStack } from '../test/support/aws/local-stack';

/** What the collector is deployed with. */
const TARGET_MB = 300;

interface Case {
  api: 'v2' | 'v3';
  events: number;
  bytes: number;
  archiveIsDown?: boolean;
  /** Past what the collector promises to hold, so it is measured with no target. */
  isLimit?: boolean;
}

/** The shipped collector's peak memory, from a cold start until it has read these events, whose text does not compress. */
async function peakMb({ api, events, bytes, archiveIsDown }: Case): Promise<number> {
  const stack = await startLocalStack((defaults) => ({ ...defaults, devin: { ...defaults.devin, api } }));
  const { devin, clock } = stack;
  await stack.invoke('Collector');
  if (archiveIsDown) stack.s3.denied.has = () => true;
  const from = clock.now();
  for (let n = 0; n < events; n++) {
    const data = { text: randomBytes(bytes * 0.75).toString('base64') };
    devin.add({ action: 'send_message', at: from + Math.floor((n * MINUTE) / events), data });
  }
  clock.aheadMs += MINUTE;
  for (;;) {
    const { payload, peakKb } = (await stack.invoke('Collector')) as any;
    if (payload.outcome === 'behind') continue;
    await stack.close();
    if (payload.outcome !== 'caught-up') throw new Error(JSON.stringify(payload));
    return Math.round(peakKb / 1024);
  }
}

export default async function benchmark({ quick }: { quick: boolean }) {
  process.env.NODE_OPTIONS += ` --require ${JSON.stringify(join(process.cwd(), 'bench/usage.js'))}`;
  const events = quick ? 200 : 1000;
  const cases: Case[] = [
    { api: 'v3', events: 200, bytes: 1000 },
    { api: 'v3', events, bytes: 70_000 },
    { api: 'v2', events, bytes: 70_000 },
    { api: 'v3', events, bytes: 70_000, archiveIsDown: true },
    { api: 'v3', events: 5, bytes: 3_500_000 },
    { api: 'v2', events: 1, bytes: 8_000_000 },
    { api: 'v3', events: 1, bytes: 8_000_000 },
    { api: 'v2', events: 3, bytes: 8_000_000, isLimit: true },
    { api: 'v3', events: 3, bytes: 8_000_000, isLimit: true },
    { api: 'v3', events: 1, bytes: 17_000_000 },
  ];
  const results = [];
  for (const each of cases) {
    const mb = await peakMb(each);
    results.push({
      what: `The collector's peak memory for ${each.events} ${each.api} events of ${each.bytes / 1000} KB${each.archiveIsDown ? ', with the archive down' : ''}`,
      measured: `${mb} MB`,
      target: each.isLimit ? 'none: a limit' : `under ${TARGET_MB} MB`,
      met: each.isLimit || mb < TARGET_MB,
    });
  }
  return results;
}
