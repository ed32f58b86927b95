// Each revision of a correlation stores its inputs under keys of its own. The table cannot list groups, so after an edit
// a group's earlier inputs are carried over when a page or a timer first needs them, and read as the rules now would.
import { isDeepStrictEqual } from 'node:util';
import { mapConcurrently } from '../../../lib/concurrency';
import { extent, groupBy } from '../../../lib/lists';
import { type TimeRange, union, without } from '../../../lib/time-range';
import type { Rule } from '../../../model/rule';
import type { Definition, WindowEntry, WindowGroup, Timer } from '../../../model/stored/detector';
import { kindOf } from '../../../model/traits';
import { waitsForClose } from '../../../sigma/correlation';
import { realiased, selects } from '../definition';
import type { LiveCall } from '../kinds/kind';
import { CLOCK_MARGIN_MS, type Earlier } from '../revisions';
import { atRevision, gatherInputs, groupId, groupOfSource, type Plan, type SourceMatch, storageKey } from './plan';

/** In place of a version, on inputs that meant something else when they were evaluated. */
export const RESHAPED = 'reshaped';

type Group = WindowGroup['group'];

/** An earlier revision of the correlation. */
interface Origin {
  plan: Plan;
  definition: Definition;
  to: number;
}

export class CarryOver {
  private readonly now: Definition;

  constructor(
    private readonly plan: Plan,
    private readonly rules: Rule[],
    private readonly call: Pick<LiveCall, 'store' | 'revisions'>,
  ) {
    this.now = call.revisions.current(plan.rule).definition;
  }

  /** Stores under the keys in force all that earlier revisions hold near these inputs. */
  async around(groups: WindowGroup[]): Promise<void> {
    const { plan } = this;
    const { correlation } = plan.rule;
    const reachMs = waitsForClose(correlation) ? 2 * correlation.timespanMs + plan.delayMs : correlation.timespanMs;
    for (const origin of this.call.revisions.earlier(plan.rule).flatMap((each) => this.originOf(each) ?? [])) {
      const end = origin.to + CLOCK_MARGIN_MS;
      const near = groups.flatMap(({ group, inputs }) =>
        inputs.filter(({ at }) => at - reachMs <= end).flatMap((input) => this.earlierGroups(origin, group, input)),
      );
      await mapConcurrently([...groupBy(near, ({ group }) => groupId(origin.plan, group)).values()], (all) => {
        const [from, to] = extent(all, ({ at }) => at);
        return this.carry(origin, all[0].group, { from: from - reachMs, to: Math.min(to + reachMs, end) + 1 });
      });
    }
  }

  /** The inputs for which an earlier revision set this timer, in the groups that they now belong to. */
  async inputsOf({ group, from, to }: Timer, maker: Earlier): Promise<WindowGroup[]> {
    const origin = this.originOf(maker);
    return origin ? this.regroup(origin, group, await this.read(origin, group, from, to)) : [];
  }

  private async carry(origin: Origin, group: Group, wanted: TimeRange): Promise<void> {
    const { plan } = this;
    const { windows } = this.call.store;
    const move = `${storageKey(origin.plan, groupId(origin.plan, group))} ${plan.signature}`;
    const done = await windows.carried(move);
    const ranges = without([wanted], done);
    if (ranges.length === 0) return;
    const stored = (await mapConcurrently(ranges, ({ from, to }) => this.read(origin, group, from, to - 1))).flat();
    if (stored.length === 0) return;

    const isAlike = isDeepStrictEqual(origin.definition.correlation, this.now.correlation);
    const timespanMs = Math.max(plan.rule.correlation.timespanMs, plan.delayMs);
    const groups = [...groupBy(stored, ({ version }) => (isAlike ? version : RESHAPED))].flatMap(([version, inputs]) =>
      this.regroup(origin, group, inputs).map((each) => ({ ...each, version, timespanMs })),
    );
    await windows.dropOutlines([...new Set(groups.map(({ key }) => key))]);
    await windows.add(groups);
    await windows.setCarried(move, union([...done, wanted]), timespanMs);
  }

  private read({ plan }: Origin, group: Group, from: number, to: number): Promise<WindowEntry[]> {
    return this.call.store.windows.inputs(storageKey(plan, groupId(plan, group)), from, to);
  }

  private originOf({ definition, number, to }: Earlier): Origin | undefined {
    if (!definition?.correlation) return undefined;
    const { rule } = this.plan;
    const correlation = { ...rule.correlation, ...definition.correlation };
    return { plan: atRevision({ ...this.plan, rule: { ...rule, correlation } }, number), definition, to };
  }

  /** Where that revision would have stored this input. */
  private earlierGroups(origin: Origin, group: Group, input: WindowEntry): { group: Group; at: number }[] {
    const { at, steps } = input;
    const kept = { group: this.unchanged(origin, group) };
    const event = realiased(input.event, this.now.aliases, origin.definition.aliases);
    return steps.flatMap((step) => {
      const ruleId = this.plan.rule.correlation.rules[step] ?? '';
      const earlier = groupOfSource(origin.plan, ruleId, { event, at, kept });
      return earlier ? { group: earlier, at } : [];
    });
  }

  /** Each input as a match of the rules that take it now. One that cannot be tried keeps the steps that it had. */
  private regroup(origin: Origin, group: Group, inputs: WindowEntry[]): WindowGroup[] {
    const [was, is] = [origin.plan.rule.correlation, this.plan.rule.correlation];
    const measuresSame = isDeepStrictEqual([was.fields, was.aliases], [is.fields, is.aliases]);
    const keptGroup = this.unchanged(origin, group);
    const referred = this.rules.filter(({ id }) => is.rules.includes(id));
    const sources = new Map(referred.map(({ id }): [string, SourceMatch[]] => [id, []]));
    const ids = new Set<string>();
    for (const input of inputs.filter(({ id }) => ids.size < ids.add(id).size)) {
      const { id, at, steps, value } = input;
      const event = realiased(input.event, origin.definition.aliases, this.now.aliases);
      const source = { id, at, event, kept: { group: keptGroup, value: measuresSame ? value : undefined } };
      for (const rule of referred) {
        const isTaken = selects(this.now.selections[rule.id]!, event);
        const wasStep = steps.some((step) => was.rules[step] === rule.id);
        const isNewStep = isTaken && kindOf(rule) === 'single' && !id.startsWith('result-');
        if (wasStep ? isTaken !== false : isNewStep) sources.get(rule.id)?.push(source);
      }
    }
    return [...gatherInputs(this.plan, sources).values()];
  }

  /** Those of a group's values that both revisions read alike. A stored event may have lost them, as it does a prompt. */
  private unchanged({ plan }: Origin, group: Group): Group {
    const [was, is] = [plan.rule.correlation.aliases, this.plan.rule.correlation.aliases];
    return Object.fromEntries(Object.entries(group).filter(([name]) => isDeepStrictEqual(was[name], is[name])));
  }
}
