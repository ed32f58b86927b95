import { FolderBucket } from '../../src/adapters/archive/bucket';
import { writeArchive } from '../../src/adapters/archive/write';
import { openSource } from '../../src/adapters/devin/open';
import { toArray } from '../../src/lib/lists';
import type { BadRecord, LogEntry } from '../../src/model/event';
import { backfill, baselineSeeder } from '../../src/operate/archive/backfill';
import { verify } from '../../src/operate/archive/verify';
import { feedEvents, readRange } from '../../src/pipeline/collect/history';
import { readAll } from './archive';
import { aFolder } from './cli';
import { type Pipeline, startPipeline } from './pipeline';

/** A new pipeline with an archive, after its first poll. */
export async function startArchiving(options?: Parameters<typeof startPipeline>[0]) {
  const archiving = withArchive(await startPipeline(options), new FolderBucket(aFolder()));
  await archiving.poll();
  return archiving;
}

/** Polls that fill this archive, and the jobs that compare it with Devin. */
export function withArchive(pipeline: Pipeline, bucket: FolderBucket) {
  const { store, clock, secrets } = pipeline;
  const archive = (entries: LogEntry[], bad: BadRecord[]) => writeArchive(bucket, entries, bad);
  const poll = () => pipeline.poll({ archive });
  const collector = { ...pipeline, archive };
  const api = () => pipeline.config.devin.api;
  const sources = () => ({
    store,
    clock,
    bucket,
    api: api(),
    readDevin: (range: any, most: number) =>
      readRange(openSource({ devin: pipeline.config.devin, secrets, clock }), range, most),
  });

  return {
    pipeline,
    bucket,
    poll,
    archived: async () => (await readAll(bucket)).ids,
    async backfill(from: number) {
      const seeder = baselineSeeder(collector, pipeline.config, pipeline.rules);
      return toArray(backfill({ ...sources(), seeder }, { from, to: clock.now() }, (await store.collector.peek())!));
    },
    async verify(from: number, { repair = false } = {}) {
      const reprocess = repair ? (entries: LogEntry[]) => feedEvents(collector, api(), entries) : undefined;
      const steps = await toArray(verify({ ...sources(), reprocess }, { from, to: clock.now() }));
      return { steps, findings: steps.flatMap(({ findings }) => findings) };
    },
  };
}
