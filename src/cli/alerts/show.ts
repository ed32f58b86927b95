import { itemText } from '../../adapters/destinations/format/card';
import { stepItems } from '../../adapters/destinations/format/steps';
import type { Config } from '../../config/schema';
import { toArray } from '../../lib/lists';
import { plural, readableTime, valueText } from '../../lib/text';
import { durationText, iso } from '../../lib/time';
import type { HistoryEntry } from '../../model/alert';
import { deliveryState, dueOf } from '../../model/delivery';
import type { AuditEvent } from '../../model/event';
import { type Names, withNames } from '../../model/names';
import type { Delivery, StoredAlert } from '../../model/stored/alert';
import { unusualSteps } from '../../model/unusual-steps';
import { cardOfStored } from '../../operate/alert-view';
import type { Install } from '../install/install';
import { print, printJson, printRows } from '../output';
import { levelLabel, printAlert } from '../print/alert';
import { configOrDefaults, withLookups } from './find';
import { alertJson, namesFor, statusText } from './list';

/** A delivery as `alerts show` gives it. */
interface DeliveryView {
  destination: string;
  state: ReturnType<typeof deliveryState>;
  escalates_after?: string;
  /** The correlation or incident whose message stands in for this one. */
  part_of?: string;
  settled_at?: string;
  due_at?: string;
  attempts?: number;
  error?: string;
}

function viewOf(stored: StoredAlert, delivery: Delivery): DeliveryView {
  const { destination, step, settled, failure } = delivery;
  const due = dueOf(stored, delivery);
  return {
    destination,
    state: deliveryState(stored, delivery),
    escalates_after: step > 0 ? durationText(step) : undefined,
    part_of: settled?.as === 'summarized' ? settled.by : undefined,
    settled_at: settled && iso(settled.at),
    due_at: due && iso(due.at),
    attempts: failure?.attempts,
    error: failure?.error,
  };
}

function deliveryLine({
  destination,
  state,
  escalates_after,
  settled_at,
  due_at,
  attempts,
  error,
}: DeliveryView): string {
  const when = due_at ? `, due ${readableTime(due_at)}` : ` ${readableTime(settled_at ?? '')}`;
  const why = error ? `, after ${plural(attempts ?? 1, 'attempt')}: ${error}` : '';
  return `${destination}${escalates_after ? ` (escalation after ${escalates_after})` : ''}: ${state}${when}${why}`;
}

function matchLine({ created_at, action, actor, ...rest }: AuditEvent, names: Names): string {
  const fields = Object.entries(rest).filter(([, value]) => valueText(value) !== '' && value !== actor);
  // This is the evidence, so an id stays, with its name beside it.
  const named = (text: string): string => (Object.hasOwn(names, text) ? `${text} (${names[text]})` : text);
  const shown = fields.map(
    ([field, value]) => `${field}=${field === 'user_id' ? valueText(value) : named(valueText(value))}`,
  );
  return `${readableTime(created_at)}  ${withNames(actor, names)}  ${action}  ${shown.join(' ')}`;
}

function historyLine({ at, action, by, caller, note, verdict }: HistoryEntry): string {
  return `${readableTime(at)}  ${action}${verdict ? ` as ${verdict}` : ''} by ${by}${caller ? ` (AWS caller ${caller})` : ''}${note ? `: ${note}` : ''}`;
}

async function section(heading: string, lines: string[]): Promise<void> {
  if (lines.length === 0) return;
  for (const line of [heading, ...lines.map((each) => `  ${each}`), '']) await print(line);
}

/** The alert's heading has these already, or its status line says more. */
const SHOWN_ELSEWHERE = ['When', 'Count', 'Status', 'Routine'];

export async function showAlert(install: Install, found: StoredAlert, format: string): Promise<void> {
  const [config, stored] = [await configOrDefaults(install), await withLookups(install, found)];
  if (format !== 'json') return printDetails(install, config, stored);
  await printJson({
    ...alertJson(stored, config),
    part_of: stored.partOf,
    matches: (await toArray(install.store.matches.of(stored))).map(({ event }) => event),
    deliveries: stored.deliveries.map((delivery) => viewOf(stored, delivery)),
    history: stored.details.history,
  });
}

async function printDetails(install: Install, config: Config, stored: StoredAlert): Promise<void> {
  const { store, target: cliTarget } = install;
  const { alert, details, partOf } = stored;
  const names = namesFor(stored, config);
  const named = (text: string): string => withNames(text, names);
  const { facts, links } = cardOfStored(stored, { config, cliTarget });
  const steps = stepItems(details.nextSteps, alert, named, { ...config, cliTarget });
  const deliveries = stored.deliveries.map((delivery) => deliveryLine(viewOf(stored, delivery)));
  const relatives = async (ids: string[] = []): Promise<string[]> =>
    (await toArray(store.alerts.each(ids))).map(
      ({ alert: { id, level, status, summary } }) => `${id}  ${levelLabel(level)}  ${status}  ${named(summary)}`,
    );

  await printAlert(alert, 'text', config, stored.lookups?.names);
  await printRows([
    ['Status', statusText(stored, config, await store.silences.active())],
    ...facts.filter(({ label }) => !SHOWN_ELSEWHERE.includes(label)).map(({ label, value }) => [label, value]),
    ...links.map(({ label, url }) => [label, url]),
    [],
  ]);
  await section('About', details.description ? [details.description.trim()] : []);
  await section(
    'Why this is unusual',
    unusualSteps(alert).map(({ at, text }) => `${readableTime(at)}  ${named(text)}`),
  );
  await section('Left behind', details.leftBehind?.map(named) ?? []);
  await section(
    'What to do',
    steps.map((step, index) => `${index + 1}. ${itemText(step)}`),
  );
  await section('Usual false alarms', details.falsePositives);
  await section('Part of', await relatives(partOf ? [partOf] : []));
  await section('Related alerts, which are part of this one', await relatives(alert.related));
  await section(
    'Just before, by the same actor',
    details.recentActions.map(({ at, action }) => `${readableTime(at)}  ${action}`),
  );
  await section('Deliveries', deliveries.length > 0 ? deliveries : ['None: no route takes it.']);
  await section('History', [`${readableTime(iso(stored.raisedAt))}  raised`, ...details.history.map(historyLine)]);
  await print(`Matches (${alert.count.toLocaleString('en-US')})`);
  for await (const { event } of store.matches.of(stored)) await print(`  ${matchLine(event, names)}`);
}
