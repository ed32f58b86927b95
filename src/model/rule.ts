import type { Level } from '../lib/level';
import type { Correlation } from '../sigma/correlation';
import type { Expression } from '../sigma/expression';
import type { Hours } from './local-time';

interface RuleBase {
  /** Sigma's id, or one derived from the name. */
  id: string;
  /** Sigma's name, or one derived from the title. */
  name: string;
  title: string;
  level: Level;
  tags: string[];
  description?: string;
  falsePositives: string[];
  /** False for a rule that only feeds correlations: a building block, or one that is muted or disabled. */
  alerts: boolean;
  /** `alert.summary`: one line with `{field}` or `{field|fallback text}` places, and `{count}`. */
  summary?: string;
  /** `alert.next-steps` */
  nextSteps: string[];
  /** `alert.runbook` */
  runbook?: string;
  /** `alert.group-by`, defaults applied. */
  groupBy: string[];
  /** `alert.window`, default applied. */
  windowMs: number;
  /** `alert.during`: only events within these hours count. */
  during?: Hours;
  /** `alert.routine`: whose alerts `rules.routine` may lower. Absent for anyone's. */
  routine?: false | 'service-users';
}

/**
 * The stateful kinds of rule, each with its settings. A rule has at most one. Add a kind here, and the compiler asks
 * for its traits, its parser and its module in the detector.
 */
export interface Behaviours {
  /** `alert.first-seen`: match only the first event with these fields' values, and none while still learning. */
  firstSeen: { fields: string[]; learnMs: number };
  /** `alert.spike`: match only when a group's count within `perMs` reaches `min`, and `times` its usual. */
  spike: { times: number; perMs: number; baselineMs: number; min: number };
  /** `alert.expect`: match a group's latest event once no other has followed for this long. */
  expect: { everyMs: number };
  /** `alert.unusual`: match only an event that departs from what is usual, in every way given. */
  unusual: {
    /** Any one of these is new for the identity. */
    new?: ('action' | 'org_id')[];
    knownMs?: number;
    /** The greatest share of people who may do it, from 0 to 1. */
    doneBy?: number;
    idleMs?: number;
    removed?: true;
    learnMs: number;
  };
  /** `alert.left-behind`: match only if the event's `$member` had made a credential that was not yet revoked. */
  leftBehind: true;
}

export interface EventRule extends RuleBase, Partial<Behaviours> {
  kind: 'event';
  detection: Expression;
  /** The filters with `alert.keep-correlations`. A match that fails them raises no alert, but feeds correlations. */
  alertsIf?: Expression;
}

export type StatefulRule<K extends keyof Behaviours> = EventRule & Pick<Behaviours, K>;

export interface CorrelationRule extends RuleBase {
  kind: 'correlation';
  correlation: Correlation;
  /** The ids that Sigma's `related` calls `obsolete`. */
  obsoletes?: string[];
}

/** A checked rule as plain JSON, so that the detector needs no parser. In a list, each follows those it refers to. */
export type Rule = EventRule | CorrelationRule;
