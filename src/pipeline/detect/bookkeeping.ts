// What the detector notes besides alerts: the log's shape, and the rules in force. Neither is worth failing a page for.
import type { RuleHistoryStore } from '../../adapters/store/rule-history';
import type { Store } from '../../adapters/store/store';
import { messageOf } from '../../lib/errors';
import { shortHash } from '../../lib/hash';
import type { Log } from '../../lib/log';
import type { Clock } from '../../lib/time';
import type { FieldAliases } from '../../model/log-shape/aliases';
import { wantedPaths } from '../../model/log-shape/coverage';
import { LogShape } from '../../model/log-shape/shape';
import type { Rule } from '../../model/rule';
import { type RecordOnly, termsOf, versionOf } from '../../model/rule-history';
import type { Timed } from './match';

/**
 * Keeps the stored shape of the log up to date, from events as Devin sent them. A warm function remembers what is
 * stored, so a page that shows nothing new costs no request. It never throws: a later event shows the same fields.
 */
export function createShapeRecorder(
  rules: Rule[],
  aliases: FieldAliases | undefined,
  log: Log,
): (store: Store, page: Timed[]) => Promise<void> {
  const wanted = wantedPaths(rules, aliases);
  let known: { shape: LogShape; version: string | undefined } | undefined;

  /** False if another process has written since we read. */
  async function record(store: Store, page: Timed[]): Promise<boolean> {
    if (!known) {
      const { value, version } = await store.shape.read();
      known = { shape: new LogShape(wanted, value), version };
    }
    const { shape } = known;
    if (page.filter(({ event, at }) => shape.add(event, at)).length === 0) return true;
    const stored = shape.toStored();
    const version = await store.shape.replace(stored, known.version);
    known = version === undefined ? undefined : { shape: new LogShape(wanted, stored), version };
    return version !== undefined;
  }

  return async (store, page) => {
    try {
      if (page.length > 0 && !(await record(store, page))) await record(store, page);
    } catch (error) {
      known = undefined;
      log.warn(`Could not record which fields the log has, so word of a blind rule may be late: ${messageOf(error)}`);
    }
  };
}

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
