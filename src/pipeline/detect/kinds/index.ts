import type { Behaviours, EventRule, Rule, StatefulRule } from '../../../model/rule';
import { kindOf } from '../../../model/traits';
import type { Match } from '../match';
import { expect } from './expect';
import { firstSeen } from './first-seen';
import type { LiveCall, LiveResult, StatefulKind } from './kind';
import { leftBehind } from './left-behind';
import { spike } from './spike';
import { unusual } from './unusual';

/** In the order in which they run. */
const KINDS: { [K in keyof Behaviours]: StatefulKind<StatefulRule<K>> } = {
  firstSeen,
  spike,
  expect,
  unusual,
  leftBehind,
};

export function statefulKindOf(rule: Rule): StatefulKind | undefined {
  const kind = kindOf(rule);
  return kind === 'single' || kind === 'correlation' ? undefined : KINDS[kind];
}

/** Replaces the stateful rules' candidates with their matches. Any other rule's candidate is a match as it stands. */
export async function applyKinds(rules: Rule[], candidates: Match[], call: LiveCall): Promise<Required<LiveResult>> {
  const results: LiveResult[] = [{ matches: candidates.filter(({ rule }) => !statefulKindOf(rule)) }];
  for (const kind of Object.values<StatefulKind>(KINDS)) {
    const isOwn = (rule: Rule): rule is EventRule => statefulKindOf(rule) === kind;
    if (!rules.some(isOwn)) continue;
    const own = candidates.filter(({ rule }) => isOwn(rule));
    results.push(await kind.live(rules.filter(isOwn), own, call));
  }
  return {
    matches: results.flatMap(({ matches }) => matches),
    async finish() {
      const changedAlerts: string[] = [];
      for (const result of results) changedAlerts.push(...((await result.finish?.()) ?? []));
      return changedAlerts;
    },
  };
}
