import type { Alert } from '../alert';
import type { Retry } from './alert';

/** The public JSON of a silence. */
export interface Silence {
  id: string;
  /** Event fields, and `rule` (a name or id), `level` and `alert` (an id). */
  where: Record<string, string[]>;
  /** For a group that `where` can only describe: how its alerts' ids begin. It then decides in place of `where`. */
  group?: string;
  created_at: string;
  /** Absent if it started when it was created. */
  starts_at?: string;
  expires_at: string;
  author: string;
  reason: string;
  removed_by?: string;
  /** On a stack: the AWS callers behind `author` and `removed_by`. */
  author_caller?: string;
  removed_by_caller?: string;
}

/** A message about a silence that is still to be sent. */
export interface Notice extends Retry {
  /** `added`: it is wide or long. `ended`: what it held back, due when it ends. */
  about: 'added' | 'ended';
  destination: string;
}

/** As much of an alert as a summary needs. */
export type HeldAlert = Pick<Alert, 'rule' | 'level' | 'count' | 'summary'>;

export interface StoredSilence extends Silence {
  notices?: Notice[];
}
