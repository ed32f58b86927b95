import { plural } from '../../../lib/text';
import type {
  ByPerson,
  DigestMessage,
  Lowered,
  RuleTotal,
  SilenceMessage,
  SummaryMessage,
} from '../../../model/message';
import { isGrave } from '../../../model/parts';
import { matchersText } from '../../../model/silence';
import { knownNames, withNames } from '../../../model/names';
import { withoutTitle } from './alert-card';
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
import { adviceItem } from './steps';
import { timesIn } from './times';

const MAX_RULES = 25;
const MAX_WITH_EXAMPLES = 3;
const MAX_PROBLEMS = 5;
/** Each silence has a line, and a few of them must not crowd out the blind rules that follow. */
const MAX_CAVEATS = 20;

function alertsIn(totals: RuleTotal[]): number {
  return totals.reduce((sum, { alerts }) => sum + alerts, 0);
}

const shown = (text: string, max: number, context: FormatContext): string =>
  clip(unlink(withNames(text, knownNames(context))), max);

function totalText({ level, title, alerts, matches }: RuleTotal): string {
  const events = matches > alerts ? `, ${plural(matches, 'event')}` : '';
  return `${level.toUpperCase()} · ${clip(title, 100)}: ${plural(alerts, 'alert')}${events}`;
}

/** The most serious rules with their examples, then a line for each of the others. */
function totalLists(totals: RuleTotal[], context: FormatContext): CardList[] {
  const lists = totals.slice(0, MAX_WITH_EXAMPLES).map((total): CardList => ({
    heading: totalText(total),
    items: total.examples
      .slice(0, 3)
      .map((example) => ({ text: shown(withoutTitle(example, total.title), 200, context) })),
    style: 'bullets',
  }));
  const lines = totals.slice(MAX_WITH_EXAMPLES, MAX_RULES).map(totalText);
  const rest = totals.slice(MAX_RULES);
  if (rest.length > 0) lines.push(`${plural(rest.length, 'more rule')}: ${plural(alertsIn(rest), 'alert')}`);
  const items = lines.map((text) => ({ text }));
  return items.length > 0 ? [...lists, { heading: 'Also', items, style: 'bullets' }] : lists;
}

function listCommand(since: string, context: FormatContext): CardItem {
  return { text: 'See them all:', command: command(`alerts list --since ${since}`, context) };
}

export function summaryCard({ totals, since, waiting }: SummaryMessage, context: FormatContext): Card {
  const level = totals[0]?.level ?? 'informational';
  // First, since a subject or a notification shows little more.
  const worst = totals[0] ? `${clip(totals[0].title, 100)}${totals.length > 1 ? ', and others' : ''}. ` : '';
  return {
    label: `${level.toUpperCase()}, summary`,
    tone: level,
    title: plural(alertsIn(totals), 'more Devin alert'),
    lead: `${worst}Too many to send one by one since ${timesIn(context.timeZone).full(since)}. Every one is stored.${waiting ? ` ${plural(waiting, 'more is', 'more are')} waiting for the next summary.` : ''}`,
    facts: [],
    links: [],
    lists: totalLists(totals, context),
    commands: [listCommand(since, context)],
  };
}

export function silenceCard({ about, silence, totals, since }: SilenceMessage, context: FormatContext): Card {
  const show = (text: string): string => shown(text, 390, context);
  const times = timesIn(context.timeZone);
  const ending = silence.removed_by ? `, removed by ${silence.removed_by}` : '';
  const facts = [
    { label: 'Author', value: show(silence.author) },
    { label: 'Reason', value: show(silence.reason) },
    { label: 'Matches', value: show(matchersText(silence)) },
    ...(silence.starts_at ? [{ label: 'From', value: times.full(silence.starts_at) }] : []),
    { label: about === 'added' ? 'Ends' : 'Ended', value: show(times.full(silence.expires_at) + ending) },
  ];
  if (about === 'added') {
    return {
      label: 'SILENCE ADDED',
      tone: 'medium',
      title: `A wide or long silence ${silence.starts_at ? 'is set to hold' : 'is holding'} back Devin alerts`,
      lead: 'What it matches is stored, and sent to nobody.',
      facts,
      links: [],
      lists: [],
      commands: [{ text: 'If it should not be there:', command: command(`silence remove ${silence.id}`, context) }],
    };
  }
  return {
    label: 'SILENCE ENDED',
    tone: totals[0]?.level ?? 'high',
    title: `${plural(alertsIn(totals), 'high or critical Devin alert was', 'high or critical Devin alerts were')} held back`,
    lead: 'Every one is stored. None is sent now, unless it gets another match or is an absence that still lasts.',
    facts,
    links: [],
    lists: totalLists(totals, context),
    commands: [listCommand(since, context)],
  };
}

function adviceList(lines: string[], title: string, context: FormatContext, max = MAX_PROBLEMS): CardList[] {
  const { heading, shown: first } = firstOf(lines, max, title);
  return lines.length > 0 ? [{ heading, items: first.map((line) => adviceItem(line, context)), style: 'bullets' }] : [];
}

function loweredList(lowered: Lowered | undefined, context: FormatContext): CardList[] {
  if (!lowered) return [];
  const whoOf = ({ top, people }: ByPerson): string => {
    const named = top.map(({ actor, alerts }) => `${shown(actor, 80, context)} (${alerts.toLocaleString('en-US')})`);
    return named.join(', ') + (people > top.length ? ` and ${plural(people - top.length, 'other')}` : '');
  };
  const { rules, alerts, people } = lowered;
  const lines = rules.map((rule) => `${clip(rule.title, 100)}, to ${rule.level}: ${whoOf(rule)}`);
  const unlisted = alerts - rules.reduce((sum, rule) => sum + rule.alerts, 0);
  if (unlisted > 0) lines.push(`Other rules: ${plural(unlisted, 'alert')}`);
  if (lines.length > 1 && people > 1) lines.push(`In all: ${whoOf(lowered)}`);
  const items = lines.map((text) => ({ text: clip(text, MAX_LINE) }));
  return [{ heading: `Lowered as routine: ${plural(alerts, 'alert')}`, items, style: 'bullets' }];
}

export function digestCard(digest: DigestMessage, context: FormatContext): Card {
  const { totals, problems, caveats = [], lastPollAt, noisiest } = digest;
  const times = timesIn(context.timeZone);
  const well = problems.length === 0 && lastPollAt !== undefined;
  const counted = plural(alertsIn(totals), 'Devin alert');
  const working = caveats.length > 0 ? 'Alerting is running, but may not tell you everything.' : 'Alerting is working.';
  const grave = totals.filter(({ level }) => isGrave(level));
  const ofNote = grave.length > 0 ? `, ${alertsIn(grave).toLocaleString('en-US')} high or critical` : '';
  return {
    label: digest.every === 'day' ? 'DAILY DIGEST' : 'WEEKLY DIGEST',
    // A green tick over a real attack would say that there was nothing to see.
    tone: grave[0]?.level ?? (well ? 'good' : 'high'),
    title: digest.partial ? `Over ${counted}` : totals.length > 0 ? counted + ofNote : 'No Devin alerts',
    lead: well ? working : 'Alerting needs attention, so alerts may be missing.',
    facts: [
      { label: 'Period', value: times.span(digest.since, digest.until) },
      { label: 'Log last read', value: lastPollAt ? times.full(lastPollAt) : 'Never' },
    ],
    links: [],
    lists: [
      ...adviceList(problems, 'What is wrong', context),
      ...adviceList(caveats, 'What may keep alerts from you', context, MAX_CAVEATS),
      ...totalLists(totals, context),
      ...loweredList(digest.lowered, context),
      ...adviceList(noisiest ? [withoutTitle(noisiest, 'Noisiest rule')] : [], 'Noisiest rule', context),
    ],
    commands: [
      ...(well ? [] : [{ text: 'Find the cause:', command: command('doctor', context) }]),
      ...(totals.length > 0 ? [listCommand(digest.since, context)] : []),
    ],
  };
}
