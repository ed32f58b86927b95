import type { Correlation } from '../../sigma/correlation';
import type { Expression } from '../../sigma/expression';
import type { AuditEvent } from '../event';
import type { Hours } from '../local-time';

/** An event, or another correlation's result, as one correlation sees it. */
export interface WindowEntry {
  id: string;
  at: number;
  /** The places in the correlation's `rules` that it fills. */
  steps: number[];
  /** What the correlation measures. A list gives `value_count` several values. */
  value?: string | string[] | number;
  readonly event: AuditEvent;
  /** For a stored one, the version of the correlation that evaluated it. */
  version?: string;
}

/** Some inputs of one group of one correlation. */
export interface WindowGroup {
  /** What they are stored under. It changes with what they mean, so an edited correlation starts afresh. */
  key: string;
  group: Record<string, unknown>;
  inputs: WindowEntry[];
}

/** The few inputs that decide the windows of a large group between two times. Their events are not stored with them. */
export interface Outline {
  from: number;
  to: number;
  version: string;
  inputs: WindowEntry[];
}

/** A reminder to evaluate a group's windows, for its inputs between `from` and `to`, once they have closed. */
export interface Timer {
  dueAt: number;
  ruleId: string;
  group: Record<string, unknown>;
  from: number;
  to: number;
  /** For an `expect` rule: the event that matches if no other has followed it. */
  event?: AuditEvent;
  /** No window, but packed matches that one call had no room to record. */
  backlog?: string;
  /** Of the rule, when it set the timer. Absent for 0. */
  revision?: number;
  /** When a backfill set it. What followed its events until then is known only if that backfill finished. */
  seededAt?: number;
}

/** A value that a `first-seen` rule has seen. */
export interface SeenValue {
  /** Of the event that first showed it. */
  firstId: string;
  samples: AuditEvent[];
  /** Of the rule, when it took the samples. */
  revision: number;
}

/** For one group of a `spike` rule: the candidates of one fixed period. */
export interface Period {
  count: number;
  /** All of them while they are few, which saves most pages a write. After that they are stored as window inputs. */
  events?: AuditEvent[];
  /** Of the rule, when it counted them. Absent for 0. */
  revision?: number;
}

/** For one group of an `expect` rule: events from `from` to `to`, both included, with no long wait between any two. */
export interface EventRun {
  from: number;
  to: number;
  lastId: string;
}

export interface MatchKey {
  /** The hash of the rule and the group. */
  group: string;
  /** The event's id and time. */
  id: string;
  at: number;
}

export interface StoredMatch {
  alertId: string;
  id: string;
  at: number;
  firedAt: number;
  event: AuditEvent;
}

/** Which events a rule takes. */
export interface Selection {
  detection: Expression;
  during?: Hours;
}

/** The part of a rule that decides what it stores. `pipeline/detect/definition.ts` makes and compares them. */
export interface Definition {
  /** Nothing that was stored under one key is of use under another. */
  key: string;
  /** By rule id: its own, and a correlation's for each rule that it refers to. */
  selections: Record<string, Selection>;
  /** The fields under whose values it stores events. */
  fields: string[];
  /** Those of `devin.fieldAliases` that bear on it. */
  aliases: Record<string, string[]>;
  /** How long after an event its timer falls due. */
  waitMs?: number;
  correlation?: Pick<Correlation, 'rules' | 'groupBy' | 'aliases' | 'fields'>;
}

/** One definition of a rule, in force from some time until the next. */
export interface Revision {
  number: number;
  /** Of the definition. Empty while the rule is not in force. */
  hash: string;
  /** The rule's trait of that name. */
  lookBackMs?: number;
  /** 0 for the oldest that is kept. */
  from: number;
  /** Where polling stood then, if it was behind. The log from there on was left for this revision. */
  shownFrom?: number;
  /** For an earlier one: how many it took of the events that the one in force takes. */
  took?: 'all' | 'some' | 'none';
  /** The time that finished backfills have shown it. With no `to`, up to the present. */
  backfilled?: { from: number; to?: number }[];
}

export interface Learnt {
  /** By the key in a rule's traits: the time from which it has been shown the log. */
  since: Record<string, number>;
  /** By rule id, oldest first. */
  revisions: Record<string, Revision[]>;
}

/** One action's part of the log's shape: names and days, never a value. `model/log-shape/shape.ts` says what they mean. */
export interface StoredAction {
  action: string;
  lastDay: number;
  dayBefore: number;
  fields: [path: string, keyDay: number, valueDay: number, textDay: number, runSince: number, isMap: 0 | 1][];
}

/** An alert that began one of an identity's incidents. */
export interface IncidentRef {
  id: string;
  /** Where it leads: the destinations, as `wayOf` names them, that no earlier incident had reached. */
  ways: string[];
  /** The ids of the critical rules for which the incident has rung. */
  criticalRules: string[];
}
