import {
  type Card,
  type CardItem,
  type CardLink,
  type CardList,
  command,
} from '../../adapters/destinations/format/card';
import { type Times, timesIn } from '../../adapters/destinations/format/times';
import { plural, truncate } from '../../lib/text';
import { formatDuration, iso, MINUTE } from '../../lib/time';
import type { StoredAlert } from '../../model/stored/alert';
import { cardOfStored } from '../alert-view';
import { type Content, html, type Html } from '../report/html';
import { page } from './page';
import { escalationsLeft, type Related } from './related';
import type { EndpointDeps, EndpointResponse } from './request';

export const MAX_NAME = 40;
const MAX_RELATED = 10;
const PHONE_LINE = 32;
/** These are on the first screen. */
const LEADING_FACTS = ['When', 'Status', 'Routine'];

/** What every section of one page is written with. */
interface View {
  deps: EndpointDeps;
  /** Where the link was sent. */
  destination: string;
  times: Times;
  now: number;
  cardOf: (stored: StoredAlert) => Card;
}

/** Changes each time that the alert is opened again. A form sends it back, to say which opening it acknowledges. */
export const openingOf = ({ details }: StoredAlert): string =>
  String(details.history.findLast(({ action }) => action === 'reopened')?.revision ?? 0);

/** What happened and when, how it stands, the one thing that can be done here, and then what to do next. */
export function alertPage(
  stored: StoredAlert,
  related: Related | undefined,
  destination: string,
  deps: EndpointDeps,
): EndpointResponse {
  const sentTo = deps.config.destinations[destination];
  const timeZone = sentTo && 'timeZone' in sentTo ? sentTo.timeZone : undefined;
  const cardOf: View['cardOf'] = (each) => cardOfStored(withoutSessionTitles(each), { ...deps, timeZone });
  const view: View = { deps, destination, times: timesIn(timeZone), now: deps.clock.now(), cardOf };
  const card = cardOf(stored);
  const { status, last_at, count } = stored.alert;
  const steps = card.lists.filter(({ style }) => style === 'steps');
  // What the card puts before its steps, such as why this is unusual, stays before them.
  const reasons = card.lists.slice(0, Math.max(0, card.lists.indexOf(steps[0] as CardList)));
  const background = card.lists.filter((each) => !steps.includes(each) && !reasons.includes(each));
  const age = `${count > 1 ? 'Last happened' : 'Happened'} ${span(view.now - Date.parse(last_at))} ago`;
  const [session, ...otherLinks] = card.links;
  const routine = factOf(card, 'Routine');
  return page(
    200,
    `${card.label}: ${card.title}`,
    html`<p class="aside">
        <span class="level ${card.tone}">${card.label}</span> ${card.install ?? 'Devin audit alerts'}
      </p>
      <h1>${card.title}</h1>
      <p>${text(card.lead)}</p>
      <p><strong>${age}</strong> <span class="aside address">${factOf(card, 'When')}</span></p>
      ${routine && html`<p class="aside">${text(routine)}</p>`} ${session && anchor(session)}
      ${status === 'open' ? form(stored, card, view) : statusBox(stored, card, related)}
      ${relatedList('Part of', related?.incidents, view)} ${reasons.map(list)}
      ${status !== 'resolved' && steps.map(list)}
      ${relatedList('Alerts that are part of this one', related?.parts, view, related?.unread)}
      <h2>Details</h2>
      <dl>${card.facts.filter(({ label }) => !LEADING_FACTS.includes(label)).map(fact)}</dl>
      ${otherLinks.map(anchor)}
      ${status === 'resolved' && steps.map((each) => list({ ...each, heading: 'The steps that it advised' }))}
      ${background.map(list)}
      <footer>
        ${card.commands.slice(0, 1).map(item)}
        <p>${card.footer}</p>
      </footer>`,
  );
}

const span = (ms: number): string =>
  ms < MINUTE ? 'under a minute' : formatDuration(Math.round(ms / MINUTE) * MINUTE);

const factOf = ({ facts }: Card, label: string): string | undefined =>
  facts.find((each) => each.label === label)?.value;

/** Devin makes a session's title from its prompt, and whoever holds a link is anonymous. */
function withoutSessionTitles({ lookups, ...stored }: StoredAlert): StoredAlert {
  const owners = Object.entries(lookups?.sessions ?? {}).map(([id, { owner }]) => [id, { owner }] as const);
  return { ...stored, lookups: lookups && { ...lookups, sessions: Object.fromEntries(owners) } };
}

function nextEscalation(stored: StoredAlert, { now }: View): string | undefined {
  const [next] = escalationsLeft(stored);
  return (
    next && `Escalates to ${next.destination} ${next.notBefore > now ? `in ${span(next.notBefore - now)}` : 'now'}.`
  );
}

/** Hidden, unless the address names it. */
const STALE_FORM = html`<p id="changed" class="open" role="alert">
  <strong>Not acknowledged.</strong> The alert was opened again after you loaded this page.
</p>`;

function form(stored: StoredAlert, card: Card, view: View): Html {
  const { history } = stored.details;
  const since = history.slice(history.findLastIndex(({ action }) => action === 'reopened') + 1);
  const escalated = since.findLast(({ action }) => action === 'escalated');
  const status = factOf(card, 'Status');
  const lines = [
    status === 'Open' ? 'Nobody has acknowledged it.' : `${status}`,
    escalated && `Escalated at ${view.times.zoned(escalated.at, iso(view.now))}, ${escalated.note}.`,
    nextEscalation(stored, view),
  ];
  return html`${openingOf(stored) !== '0' && STALE_FORM}
    <form method="post">
      ${lines.map((line) => line && html`<div>${text(line)}</div>`)}
      <input type="hidden" name="opening" value="${openingOf(stored)}" />
      <label>Your name (optional)<input name="name" maxlength="${MAX_NAME}" autocomplete="name" /></label>
      <button>Acknowledge</button>
      <p class="aside">This says that you have it, and stops this alert's escalation.</p>
    </form>`;
}

const isWaiting = ({ alert, deliveries }: StoredAlert): boolean => alert.status === 'open' && deliveries.length > 0;

/** It says that escalation has stopped only when that is known of everything related too. */
function statusBox({ alert }: StoredAlert, card: Card, related: Related | undefined): Html {
  const all = related ? [...related.incidents, ...related.parts] : [];
  const escalating = all.filter((each) => escalationsLeft(each).length > 0).length;
  const open = all.filter(isWaiting).length;
  const caveat = [
    !related && 'its related alerts could not be checked',
    escalating > 0 && `${plural(escalating, 'related alert is', 'related alerts are')} still escalating`,
    open > 0 && `${plural(open, 'related alert is', 'related alerts are')} still open`,
  ].find(Boolean);
  const status = factOf(card, 'Status');
  const isResolved = alert.status === 'resolved';
  const calm = isResolved ? undefined : 'Escalation has stopped.';
  const headline = caveat ? `${isResolved ? 'Resolved' : 'Acknowledged'}, but ${caveat}.` : calm;
  return html`<p class="${caveat ? 'open' : 'done'}" role="status">
    <strong>${text(headline ?? status)}</strong> ${headline && text(status)}
  </p>`;
}

/** An alert that was not routed to the link's destination may be another team's. Its rule alone is named, while it waits. */
function relatedList(title: string, related: StoredAlert[] = [], view: View, unread = 0): Content {
  const isOurs = ({ deliveries }: StoredAlert): boolean =>
    deliveries.some(({ destination }) => destination === view.destination);
  const listed = related.filter((stored) => isOurs(stored) || isWaiting(stored));
  const [shown, total] = [listed.slice(0, MAX_RELATED), listed.length + unread];
  const heading = total > shown.length ? `${title} (${shown.length} of ${total}, the most urgent first)` : title;
  const items = shown.map((stored): CardItem => {
    const { alert } = stored;
    const card = view.cardOf(stored);
    const what = `${alert.level.toUpperCase()} · ${card.title}${isOurs(stored) ? `: ${truncate(card.lead, 200)}` : ''}`;
    const escalation = nextEscalation(stored, view);
    return escalation
      ? { text: `${what}. ${escalation} To stop that:`, command: command(`alerts ack ${alert.id}`, view.deps) }
      : { text: `${what} (${alert.status})` };
  });
  return items.length > 0 && list({ heading, items, style: 'bullets' });
}

/** A browser would break an address at any hyphen, so it stays whole, or if it is longer than a line parts at its @. */
function text(line = ''): Content {
  return line.split(/( )/).map((word) => {
    const isLong = word.length > PHONE_LINE;
    if (!word.includes('@') || !(isLong || word.includes('-'))) return word;
    return (isLong ? word.split(/(?=@)/) : [word]).map((part) => html`<span class="address">${part}</span>`);
  });
}

const anchor = ({ label, url }: CardLink): Html => html`<div><a href="${url}" rel="noreferrer">${label}</a></div>`;

const item = (each: CardItem): Html =>
  html`${text(each.text)}${each.command && html`<code>${each.command}</code>`}${each.link && anchor(each.link)}`;

// prettier-ignore
const fact = ({ label, value }: Card['facts'][number]): Html => html`<dt>${label}</dt><dd>${text(value)}</dd>`;

// prettier-ignore
function list({ heading, items, style }: CardList): Html {
  const rows = items.map((each) => html`<li>${item(each)}</li>`);
  return html`<h2>${heading}</h2>${style === 'steps' ? html`<ol>${rows}</ol>` : html`<ul class="${style}">${rows}</ul>`}`;
}
