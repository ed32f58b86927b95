import type { AuditEvent } from '../event';

/** Something as the log names it. Either part may be missing, or both. */
export interface Reference {
  id?: string;
  name?: string;
}

/** One event's effect on lasting access. Those that concern credentials are stored, in the index of credentials. */
export interface AccessChange extends Reference {
  /** `replace` undoes only what is older, since the same event also grants. `undo-all` needs no id. */
  effect: 'grant' | 'undo' | 'replace' | 'undo-all';
  /** A key of `ACCESS_KINDS`. */
  kind: string;
  /** Who can use it: a key's service user, a token's owner, or whoever has a role. */
  holder?: Reference;
  org?: string;
  at: number;
  action: string;
  eventId: string;
  actor: string;
  /** The actor's id and email or name, in lower case. */
  by: string[];
}

/** A candidate of a `left-behind` rule whose members had left nothing that was known when it was read. */
export interface Removal {
  ruleId: string;
  at: number;
  members: string[];
  event: AuditEvent;
}
