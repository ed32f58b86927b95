// A correlation may name another as `obsolete` under Sigma's `related`. Where both alert on one event, the older rule
// still raises its alert, which is a part of the newer's (see model/parts.ts), so that people get one message.
import { levelRank } from '../../lib/level';
import type { NonEmpty } from '../../lib/lists';
import { MAX_PARTS } from '../../model/parts';
import type { Links } from './incidents';
import { idOf, type Match } from './match';

/** Adds such parts to `links`, and returns it. */
export function linkObsolete(
  alerts: { id: string; matches: NonEmpty<Match> }[],
  links = new Map<string, Links>(),
): Map<string, Links> {
  const linksOf = (id: string): Links => links.get(id) ?? links.set(id, { parents: [], members: [] }).get(id)!;
  const parents = new Map<string, (typeof alerts)[number]>();
  for (const parent of alerts) {
    const { rule } = parent.matches[0];
    for (const older of (rule.kind === 'correlation' && rule.obsoletes) || [])
      for (const match of parent.matches) parents.set(`${older} ${idOf(match)}`, parent);
  }
  for (const { id, matches } of parents.size > 0 ? alerts : []) {
    const { rule } = matches[0];
    if (rule.kind !== 'correlation' || rule.obsoletes) continue;
    const parent = matches.map((match) => parents.get(`${rule.id} ${idOf(match)}`)).find(Boolean);
    if (!parent || levelRank(rule.level) > levelRank(parent.matches[0].rule.level)) continue;
    if (linksOf(parent.id).members.length >= MAX_PARTS / 2) continue;
    linksOf(parent.id).members.push(id);
    linksOf(id).parents.push(parent.id);
  }
  return links;
}
