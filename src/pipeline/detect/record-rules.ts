import type { RuleHistoryStore } from '../../adapters/store/rule-history';
import { messageOf } from '../../lib/errors';
import { shortHash } from '../../lib/hash';
import type { Log } from '../../lib/log';
import type { Clock } from '../../lib/time';
import type { Rule } from '../../model/rule';
import { type RecordOnly, termsOf, versionOf } from '../../model/rule-history';

/**
 * Adds the detector's rules to the stored history if they differ from the last recorded. A process does so once, which
 * is one read when nothing changed. It never throws: the next call tries again.
 */
export function createRuleRecorder(
  rules: Rule[],
  config: RecordOnly,
  clock: Clock,
  log: Log,
): (store: RuleHistoryStore) => Promise<void> {
  let recorded = false;

  async function record(ruleHistory: RuleHistoryStore): Promise<void> {
    const versions = rules.map((rule) => versionOf(rule, config));
    // The prefix makes the first run after a release that kept no definitions store them.
    const hash = shortHash(`defined ${String(versions.map((version) => version.hash).sort())}`);
    if ((await ruleHistory.latestHash()) === hash) return;
    const history = await ruleHistory.all();
    const before = new Map(termsOf(history).flatMap((term) => (term.ended ? [] : [[term.id, term.hash]])));
    const ids = new Set(versions.map(({ id }) => id));
    const set = versions.filter((version) => before.get(version.id) !== version.hash);
    const removed = [...before.keys()].filter((id) => !ids.has(id));
    await ruleHistory.define(new Map(versions.map((version, index) => [version.hash, rules[index] as Rule])));
    await ruleHistory.append(history.length, { at: clock.now(), set, removed }, hash);
  }

  return async (store) => {
    try {
      if (!recorded) await record(store);
      recorded = true;
    } catch (error) {
      log.warn(`Could not record which rules are in force, so the next run will: ${messageOf(error)}`);
    }
  };
}
