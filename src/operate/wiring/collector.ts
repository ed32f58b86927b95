import type { Bucket } from '../../adapters/archive/bucket';
import { writeArchive } from '../../adapters/archive/write';
import type { Config } from '../../config/schema';
import { shortHash } from '../../lib/hash';
import type { Rule } from '../../model/rule';
import type { CollectorDeps } from '../../pipeline/collect/collector';

export interface CollectorParts extends Omit<CollectorDeps, 'config' | 'archive' | 'ruleSet'> {
  config: Config;
  /** The detector's. */
  rules: Rule[];
  /** The archive's bucket or folder, if there is one. */
  bucket?: Bucket;
}

/** Puts the collector together, alike in its Lambda, in the CLI and in the tests. */
export function wireCollector({ bucket, rules, ...parts }: CollectorParts): CollectorDeps {
  const archives = bucket && parts.config.archive.enabled;
  return {
    ...parts,
    ruleSet: shortHash(JSON.stringify([rules, parts.config])),
    archive: archives ? (entries, bad) => writeArchive(bucket, entries, bad) : undefined,
  };
}
