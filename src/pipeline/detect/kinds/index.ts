import type { Behaviours, Rule, StatefulRule } from '../../../model/rule';
import { kindOf } from '../../../model/traits';
import { expect } from './expect';
import { firstSeen } from './first-seen';
import type { StatefulKind } from './kind';
import { spike } from './spike';

/** In the order in which they run. */
const KINDS: { [K in keyof Behaviours]: StatefulKind<StatefulRule<K>> } = { firstSeen, spike, expect };

export const STATEFUL_KINDS: StatefulKind[] = Object.values(KINDS);

export function statefulKindOf(rule: Rule): StatefulKind | undefined {
  const kind = kindOf(rule);
  return kind === 'single' || kind === 'correlation' ? undefined : KINDS[kind];
}
