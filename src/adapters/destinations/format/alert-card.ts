import { leavesOf } from '../../../lib/leaves';
import { plural, valueText } from '../../../lib/text';
import type { Alert } from '../../../model/alert';
import { type AuditEvent, COMMON_FIELDS, UNKNOWN_ACTOR } from '../../../model/event';
import type { AlertMessage, RelatedAlert } from '../../../model/message';
import { namesOfAlert, withNames } from '../../../model/names';
import { eachAction, gravityOf } from '../../../model/phrases';
import { sessionOf, sessionsOf, SPELLINGS } from '../../../model/spellings';
import { UNUSUAL_FIELDS } from '../../../model/traits';
import { unusualSteps } from '../../../model/unusual-steps';
import {
  type Card,
  type CardItem,
  type CardList,
  clip,
  command,
  firstOf,
  type FormatContext,
  MAX_LINE,
  unlink,
} from './card';
import { knownPartList, newPartList, newParts } from './part-lists';
import { countText, entryText, labelOf, statusText } from './progress';
import { sessionUrl } from './session-url';
import { stepItems } from './steps';
import { type Times, timesIn } from './times';

const MAX_VALUE = 120;
const MAX_SHOWN = 3;
const MAX_FIELDS = 6;
const MAX_ITEMS = 6;
const MAX_UNUSUAL = 10;
const MAX_RECENT = 5;
const NO_ACTOR = 'Not named in the log';

/** Said elsewhere on the card, or of no use to someone who has just been woken. */
const UNLISTED_FIELDS = new Set([
  ...COMMON_FIELDS,
  ...UNUSUAL_FIELDS,
  'enterprise_id',
  'offending_event_id',
  'event_id',
]);

const OF_WHOLE_INCIDENT = new Set(['Who', 'Status', 'Session stop', 'Runbook']);

const GUARDRAIL_ACTIONS = new Map([
  ['log_only', 'Not blocked, only logged'],
  ['warn_user', 'Not blocked, user warned'],
  ['block_message', 'Blocked the message'],
  ['kill_session', 'Blocked, and ended the session'],
]);

/** What every section of one card is written with. */
interface Writer {
  context: FormatContext;
  times: Times;
  /** Puts names in place of ids. A name is never a link. */
  named: (text: string) => string;
  /** Makes a value from an event fit to read: with names, no links, and a bounded length. */
  show: (value: unknown, max?: number) => string;
}

export function alertCard(message: AlertMessage, context: FormatContext): Card {
  const { alert } = message;
  const writer = writerFor(message, context);
  const sections = [newPartsOf, unusualList, stepList, leftBehindList, knownPartsOf, eventList, recentList];
  const lead = leadOf(message, writer);
  const tellsOfParts = message.reason === 'update' && newParts(message).length > 0;
  // Under a lead about a new part, "Guardrail: Blocked" would be read as being about that part.
  const labelled = <T extends { label: string }>(each: T): T =>
    tellsOfParts && !OF_WHOLE_INCIDENT.has(each.label) ? { ...each, label: `${each.label} (first alert)` } : each;
  return {
    label: labelOf(message),
    tone: alert.status === 'resolved' ? 'good' : alert.level,
    title: clip(alert.rule.title, 300),
    lead,
    leadSaysTitle: tellsOfParts || repeats(lead, alert.rule.title),
    actionUrl: context.actionUrl,
    facts: factsOf(message, writer).map(labelled),
    links: linksOf(message, context).map(labelled),
    lists: sections.map((section) => section(message, writer)).filter(({ items }) => items.length > 0),
    commands: commandsOf(alert, context),
    footer: clip(`Devin audit log · rule ${alert.rule.name}`, 200),
  };
}

function writerFor({ alert, lookups }: AlertMessage, context: FormatContext): Writer {
  const known = Object.entries(namesOfAlert(context, alert, lookups.names));
  const names = Object.fromEntries(known.map(([id, name]) => [id, unlink(name)]));
  const named = (text: string): string => withNames(text, names);
  const show: Writer['show'] = (value, max = MAX_VALUE) => clip(unlink(named(valueText(value))), max);
  return { context, times: timesIn(context.timeZone), named, show };
}

/** A rule with no summary of its own gets one that starts with its title. */
export function withoutTitle(summary: string, title: string): string {
  return summary.startsWith(`${title}: `) ? summary.slice(title.length + 2) : summary;
}

/** Whether the text has half of the title's words or more. Their first letters count, so "removal" is "removed". */
function repeats(text: string, title: string): boolean {
  const stemsOf = (words: string): string[] =>
    (words.toLowerCase().match(/\p{L}{3,}/gu) ?? []).map((word) => word.slice(0, 4));
  const [said, wanted] = [new Set(stemsOf(text)), stemsOf(title)];
  return wanted.length > 0 && 2 * wanted.filter((stem) => said.has(stem)).length >= wanted.length;
}

function distinct(values: unknown[]): unknown[] {
  return [...new Set(values)].filter((value) => valueText(value) !== '');
}

const actorsOf = ({ events }: Alert): unknown[] => distinct(events.map(({ actor }) => actor));

function factsOf(message: AlertMessage, { show, times }: Writer): Card['facts'] {
  const { alert, details, lookups } = message;
  const { guardrailAction = '' } = lookups;
  const sessions = Object.values(lookups.sessions ?? {});
  const someOf = (values: unknown[]): string => {
    const all = distinct(values);
    const shown = all.slice(0, MAX_SHOWN).map((value) => show(value));
    return `${shown.join(', ')}${all.length > MAX_SHOWN ? ' and others' : ''}`;
  };
  const silence = details.history.findLast(({ action }) => action === 'silenced');
  const stop = details.history.findLast(({ action }) => action === 'stop-session');
  return [
    { label: 'Who', value: someOf(actorsOf(alert).map((actor) => (actor === UNKNOWN_ACTOR ? NO_ACTOR : actor))) },
    { label: 'Session', value: someOf(sessions.map(({ title }) => title)) },
    { label: 'Session owner', value: someOf(sessions.map(({ owner }) => owner)) },
    { label: 'Organization', value: someOf(alert.events.map(({ org_id }) => org_id)) },
    { label: 'When', value: times.span(alert.first_at, alert.last_at) },
    { label: 'Routine', value: show(alert.routine, 390) },
    { label: 'Count', value: alert.count > 1 ? countText(message) : '' },
    {
      label: `Guardrail${alert.count > alert.events.length ? `, first ${alert.events.length}` : ''}`,
      value: GUARDRAIL_ACTIONS.get(guardrailAction) ?? show(guardrailAction),
    },
    { label: 'Status', value: show(statusText(message, times), 200) },
    { label: 'Session stop', value: stop ? show(entryText(stop, alert, times), 390) : '' },
    {
      label: 'Silenced',
      value: silence ? show(`By ${silence.by}${silence.note ? `: ${silence.note}` : ''}`, 200) : '',
    },
  ]
    .filter(({ value }) => value !== '')
    .map(({ label, value }) => ({ label, value: clip(value, 390) }));
}

function linksOf({ alert, details }: AlertMessage, { devin }: FormatContext): Card['links'] {
  const ids = sessionsOf(alert);
  const urls = [...new Set(ids.flatMap((id) => sessionUrl(id, devin) ?? []))];
  const isNamed = sessionUrl(ids[0], devin) !== undefined && alert.summary.includes(`session ${ids[0]}`);
  const labelAt = (index: number): string => {
    if (isNamed && index > 0) return `Other session ${index}`;
    return isNamed || urls.length === 1 ? 'Devin session' : `Devin session ${index + 1}`;
  };
  const sessions = urls.slice(0, MAX_SHOWN).map((url, index) => ({ label: labelAt(index), url }));
  // Parsing encodes any space, which would end the link early in an email.
  return details.runbook ? [...sessions, { label: 'Runbook', url: new URL(details.runbook).href }] : sessions;
}

function commandsOf({ id, status, events }: Alert, context: FormatContext): CardItem[] {
  const canStop = context.devin.responseKey && events.some((event) => sessionOf(event));
  const offered = [
    { text: 'See it all:', verb: 'show', when: true },
    { text: 'Acknowledge:', verb: 'ack', when: status === 'open' },
    { text: 'Resolve:', verb: 'resolve', when: status === 'acknowledged' },
    { text: 'Stop the session:', verb: 'stop-session', when: canStop && status !== 'resolved' },
  ];
  return offered.flatMap(({ text, verb, when }) =>
    when ? { text, command: command(`alerts ${verb} ${id}`, context) } : [],
  );
}

function unusualList({ alert }: AlertMessage, { show, times }: Writer): CardList {
  const { heading, shown } = firstOf(unusualSteps(alert), MAX_UNUSUAL, 'Why this is unusual');
  const items = shown.map(({ at, text }) => ({ text: `${times.beside(at, alert.first_at)} ${show(text, 420)}` }));
  return { heading, items, style: 'bullets' };
}

function stepList({ alert, details }: AlertMessage, { named, context }: Writer): CardList {
  const { heading, shown } = firstOf(details.nextSteps.filter(Boolean), MAX_ITEMS, 'What to do');
  return { heading, items: stepItems(shown, alert, named, context), style: 'steps' };
}

function leftBehindList({ details }: AlertMessage, { show }: Writer): CardList {
  const { heading, shown } = firstOf(details.leftBehind ?? [], MAX_ITEMS, 'Left behind, as far as the log shows');
  return { heading, items: shown.map((line) => ({ text: show(line, 420) })), style: 'bullets' };
}

const partText = ({ show }: Writer, { summary, title }: RelatedAlert): string =>
  show(withoutTitle(summary, title), 200);

const newPartsOf = (message: AlertMessage, writer: Writer): CardList =>
  newPartList(message, (part) => partText(writer, part), writer.context);
const knownPartsOf = (message: AlertMessage, writer: Writer): CardList =>
  knownPartList(message, (part) => partText(writer, part), writer.context);

/** A notification shows little more than the lead, so in an incident's update that names the gravest news too. */
function leadOf(message: AlertMessage, writer: Writer): string {
  const { summary, rule } = message.alert;
  const [gravest, ...others] = message.reason === 'update' ? newParts(message) : [];
  if (!gravest) return writer.show(withoutTitle(summary, rule.title), MAX_LINE);
  const more = others.length > 0 ? `, and ${plural(others.length, 'more alert')}` : '';
  return `Now: ${partText(writer, gravest)}${more}. At first: ${writer.show(withoutTitle(summary, rule.title), 250)}`;
}

/** Of too many to list, the gravest of each action and then the earliest. They stay in the order of time. */
function shownEvents({ events, count }: Alert): AuditEvent[] {
  if (count <= MAX_SHOWN + 2) return events;
  const gravest = eachAction(events).sort((a, b) => gravityOf(b) - gravityOf(a));
  const chosen = [...new Set([...gravest, ...events])].slice(0, MAX_SHOWN);
  return events.filter((event) => chosen.includes(event));
}

function eventList({ alert }: AlertMessage, { show, times, context }: Writer): CardList {
  const { events, count, first_at } = alert;
  const oneActor = actorsOf(alert).length < 2;
  const shown = shownEvents(alert);
  const items = shown.map((event) => {
    const fields = leavesOf(event)
      .filter(([field, value]) => !UNLISTED_FIELDS.has(field) && valueText(value) !== '')
      .filter(([field, value]) => !SPELLINGS.$session.includes(field) || !sessionUrl(value, context.devin))
      .map(([field, value]) => `${show(field)}: ${show(value)}`);
    const rest = fields.length > MAX_FIELDS ? [plural(fields.length - MAX_FIELDS, 'more field')] : [];
    const what = `${times.beside(event.created_at, first_at)} ${show(event.action)}`;
    const who = oneActor || event.actor === UNKNOWN_ACTOR ? '' : ` by ${show(event.actor)}`;
    return { text: clip([what + who, ...fields.slice(0, MAX_FIELDS), ...rest].join(' · '), MAX_LINE) };
  });
  const some = `${shown.every((event, index) => event === events[index]) ? 'First ' : ''}${shown.length}`;
  const whole = count === 1 ? 'Event' : 'Events';
  return {
    heading: items.length < count ? `${some} of ${plural(count, 'event')}` : whole,
    items,
    style: 'aside',
  };
}

/** Each action once, and none that is the alert's own: a correlation fires on its last event, after all its others. */
function recentList({ alert, details }: AlertMessage, { show, times }: Writer): CardList {
  const isOwn = (at: string, action: string): boolean =>
    at >= alert.first_at && alert.events.some((event) => event.action === action);
  const recent: { at: string; action: string; times?: number }[] = details.recentActions;
  const byAction = new Map<string, { at: string; count: number }>();
  for (const { at, action, times: count = 1 } of recent) {
    const newer = byAction.get(action);
    if (!isOwn(at, action)) byAction.set(action, { at: newer?.at ?? at, count: (newer?.count ?? 0) + count });
  }
  const actions = [...byAction]
    .slice(0, MAX_RECENT)
    .map(
      ([action, { at, count }]) =>
        `${times.beside(at, alert.first_at)} ${show(action)}${count > 1 ? ` (${plural(count, 'time')})` : ''}`,
    );
  const items = actions.length > 0 ? [{ text: clip(actions.join(' · '), MAX_LINE) }] : [];
  return { heading: 'Just before, by the same actor', items, style: 'aside' };
}
