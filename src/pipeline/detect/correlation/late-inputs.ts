// An alert that says "this did not happen" resolves itself when it turns out to have happened, and was only shown late.
import { extent } from '../../../lib/lists';
import { shortHash } from '../../../lib/hash';
import { iso } from '../../../lib/time';
import type { WindowEntry, WindowGroup } from '../../../model/stored/detector';
import { type Correlation, isNegated } from '../../../sigma/correlation';
import { resolveItself } from '../../shared/alert-changes';
import type { LiveCall } from '../kinds/kind';
import { DerivedMatch, groupKey, idOf, inEventOrder } from '../match';
import { type Plan, remeasured } from './plan';
import { isOf } from './terms';
import { evaluate } from './windows';

/** The inputs that can make it false, where no further input would make it true again. */
function undoing(correlation: Correlation, inputs: WindowEntry[]): WindowEntry[] {
  const { anyOf, type, condition } = correlation;
  if (anyOf)
    return inputs.filter(
      isOf(
        correlation,
        anyOf.filter(isNegated).flatMap(({ none }) => none),
      ),
    );
  const isTooFew = condition.every(({ operator }) => operator === 'lt' || operator === 'lte');
  return isTooFew && type !== 'value_avg' ? inputs : [];
}

/** Resolves the alerts of which this page of one group leaves no match standing. Returns their ids. */
export async function resolveUndone(
  plan: Plan,
  page: WindowGroup,
  { store, clock, request }: LiveCall,
): Promise<string[]> {
  const { rule } = plan;
  const { correlation } = rule;
  // No window that holds a later input has been closed.
  const late = undoing(correlation, page.inputs).filter(({ at }) => at <= (request.liveFrom ?? Infinity));
  if (late.length === 0 || !rule.alerts) return [];

  const ownIds = new Set(page.inputs.map(idOf));
  /** What takes part in a window that holds, without the page and with it. */
  async function judge(from: number, to: number): Promise<{ held: WindowEntry[]; isUndone: (id: string) => boolean }> {
    const reachMs = 2 * correlation.timespanMs;
    const stored = remeasured(plan, await store.windows.inputs(page.key, from - reachMs, to + reachMs));
    const earlier = inEventOrder(stored.filter(({ id }) => !ownIds.has(id)));
    const all = inEventOrder([...earlier, ...page.inputs]);
    const undone = new Set(all.map(idOf));
    for (const { id } of evaluate(correlation, all).participants.keys()) undone.delete(id);
    const held = [...evaluate(correlation, earlier).participants.keys()].filter(({ at }) => at >= from && at <= to);
    return { held, isUndone: (id) => undone.has(id) };
  }

  const [from, to] = extent(late, ({ at }) => at);
  const near = await judge(from - 2 * correlation.timespanMs, to + 2 * correlation.timespanMs);
  const keys = near.held
    .filter(({ id }) => near.isUndone(id))
    .map((input) => {
      const group = shortHash(groupKey(new DerivedMatch(rule, input, input.at, page.group)));
      return { group, id: input.id, at: input.at };
    });
  const alertIds = new Set((await store.matches.alertIds(keys)).filter((id) => id !== undefined));

  const resolved: string[] = [];
  for await (const stored of store.alerts.each([...alertIds])) {
    const { id, status, first_at, last_at } = stored.alert;
    if (status === 'resolved') continue;
    const { isUndone } = await judge(Date.parse(first_at), Date.parse(last_at));
    let stands = false;
    for await (const match of store.matches.of(stored)) stands ||= !isUndone(match.id);
    if (stands) continue;
    await resolveItself({ store, clock }, id, `It does not hold after all: an event of ${iso(to)} was shown late.`);
    resolved.push(id);
  }
  return resolved;
}
