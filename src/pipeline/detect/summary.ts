import { type AuditEvent, UNKNOWN_ACTOR } from '../../model/event';
import { didOf, eachAction, gravestOf } from '../../model/phrases';
import type { Rule } from '../../model/rule';
import { sampleOf } from '../../model/sample';
import { SPELLINGS, speltValues } from '../../model/spellings';
import { fillTemplate } from './template';

const MAX_MEMBERS = 4;
const MAX_OTHER_ACTIONS = 2;

/** What an alert's text is written from. */
export interface Told {
  rule: Rule;
  group: Record<string, unknown>;
  count: number;
  /** The sample, and the last event if the sample lacks it. In order, and never empty. */
  events: AuditEvent[];
}

/** The event that a rule's text speaks of: the gravest, or for a correlation the one that came last. */
export function leadOf({ rule, events }: Told): AuditEvent {
  return (rule.kind === 'event' ? gravestOf(events) : events.at(-1)) as AuditEvent;
}

export function fillFor(told: Told, template: string, event = leadOf(told)): string {
  const $steps = template.includes('{$steps') ? eachAction(told.events).map(didOf).join(', then ') : undefined;
  return fillTemplate(template, [{ count: told.count, $steps }, told.group, sampleOf(event)]);
}

const listed = (items: string[]): string =>
  items.length < 2 ? items.join('') : `${items.slice(0, -1).join(', ')} and ${items.at(-1)}`;

/** The lead's line, naming too the members to whom the same was done. Returns the events that it speaks for. */
function leadLine(told: Told, template: string): { line: string; covered: AuditEvent[] } {
  const lead = leadOf(told);
  const memberOf = (event: AuditEvent): string => speltValues(event, SPELLINGS.$member).join(', ');
  const about = (members: string, event: AuditEvent): string =>
    fillFor(told, template, { ...event, [SPELLINGS.$member[0] as string]: members });
  if (told.count === 1 || !memberOf(lead) || !/\{\$(?:member|did)\b/.test(template))
    return { line: fillFor(told, template, lead), covered: [lead] };

  const line = about(memberOf(lead), lead);
  const alike = told.events.filter((event) => memberOf(event) && about(memberOf(lead), event) === line);
  const members = [...new Set([lead, ...alike].map(memberOf))].slice(0, MAX_MEMBERS);
  const withAll = about(listed(members), lead);
  const covered = withAll === line ? [lead] : alike.filter((event) => members.includes(memberOf(event)));
  return { line: withAll, covered };
}

/** A correlation's line, for all the members whom its events are about. Several events may be about one. */
function withMembers(told: Told, template: string): string {
  const members = [...new Set(told.events.flatMap((event) => speltValues(event, SPELLINGS.$member)))];
  const hasMore = members.length > MAX_MEMBERS || told.count > told.events.length;
  const named = listed([...members.slice(-MAX_MEMBERS), ...(hasMore && members.length > 1 ? ['others'] : [])]);
  const oneActor = told.events.every(({ actor }) => actor === leadOf(told).actor) || members.length < 2;
  const event = {
    ...leadOf(told),
    [SPELLINGS.$member[0] as string]: named,
    ...(!oneActor && { actor: UNKNOWN_ACTOR }),
  };
  return fillFor(told, template, event);
}

/** One line for the whole alert: its gravest event, any other kinds of act in it, and how many events are left unsaid. */
export function summaryOf(told: Told): string {
  const { rule, count, events } = told;
  const { summary, title } = rule;
  if (summary && rule.kind === 'correlation' && summary.includes('{$member')) return withMembers(told, summary);
  if (summary && (rule.kind === 'correlation' || /\{(?:count|\$steps)\}/.test(summary))) return fillFor(told, summary);

  // Another product's record has no action, and its id says where it is.
  const template = summary ?? (events.at(-1)?.action ? '{action} by {actor}' : '{audit_log_id}');
  const { line, covered } = leadLine(told, template);
  const lead = covered[0] as AuditEvent;
  const isOtherAct = ({ action, actor }: AuditEvent): boolean => actor === lead.actor && action !== lead.action;
  const others = template.includes('{$did')
    ? events.filter((event) => isOtherAct(event) && !covered.includes(event))
    : [];
  const also = eachAction(others)
    .slice(0, MAX_OTHER_ACTIONS)
    .map((event) => fillFor(told, '{$did}', event));
  const unsaid = count - covered.length - also.length;
  return [
    summary ? line : `${title}: ${line}`,
    also.length > 0 ? `, and also ${listed(also)}` : '',
    unsaid > 0 ? ` (and ${unsaid} more)` : '',
  ].join('');
}
