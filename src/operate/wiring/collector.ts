import type { Bucket } from '../../adapters/archive/bucket';
import { writeArchive } from '../../adapters/archive/write';
import type { Config } from '../../config/schema';
import type { CollectorDeps } from '../../pipeline/collect/collector';

export interface CollectorParts extends Omit<CollectorDeps, 'config' | 'archive'> {
  config: Config;
  /** The archive's bucket or folder, if there is one. */
  bucket?: Bucket;
}

/** Puts the collector together, alike in its Lambda, in the CLI and in the tests. */
export function wireCollector({ bucket, ...parts }: CollectorParts): CollectorDeps {
  const archives = bucket && parts.config.archive.enabled;
  return {
    ...parts,
    archive: archives ? (entries, bad) => writeArchive(bucket, entries, bad) : undefined,
  };
}
