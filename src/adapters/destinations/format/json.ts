import { plural, truncate, valueText } from '../../../lib/text';
import type { Alert } from '../../../model/alert';
import type { AlertMessage, SummaryMessage } from '../../../model/message';
import { knownNames, namedJson, type Naming } from '../../../model/names';

/** Leaves room for the rest of a request under the 256 KiB of SNS, the smallest limit of any service that takes JSON. */
const MAX_BYTES = 200_000;
const MAX_RULES_NAMED = 5;
const SUMMARY_RULE = 'devin_alerts_summary';

// SNS carries the JSON inside a JSON string, where each quote and backslash doubles.
const fits = (alert: Alert): boolean => Buffer.byteLength(JSON.stringify(JSON.stringify(alert))) <= MAX_BYTES;

/** What machines get. The events already name their own actors, so `names` has only what they do not say. */
export function alertJson({ alert, lookups }: AlertMessage, naming: Naming): Alert {
  return namedJson(alert, naming, knownNames(naming, [], lookups.names));
}

/** A summary in the shape of an alert, so that a webhook's `body` and its receiver take it as they take any other. */
export function summaryJson({ id, totals, since }: SummaryMessage, naming: Naming): Alert {
  const count = totals.reduce((sum, { alerts }) => sum + alerts, 0);
  const rules = totals.slice(0, MAX_RULES_NAMED).map(({ title, alerts }) => `${title} (${alerts})`);
  const alert: Alert = {
    version: 1,
    id,
    rule: { id: SUMMARY_RULE, name: SUMMARY_RULE, title: 'Too many Devin alerts to send one by one', tags: [] },
    level: totals[0]?.level ?? 'informational',
    summary: `${plural(count, 'more Devin alert')}: ${rules.join(', ')}${totals.length > rules.length ? ', and others' : ''}`,
    status: 'open',
    group: {},
    count,
    first_at: since,
    last_at: since,
    events: [],
  };
  return namedJson(alert, naming, {});
}

/** The alert itself if it fits. Otherwise it loses sample events from the end, and `shortened` says so. */
export function fitAlert(alert: Alert): Alert & { shortened?: true } {
  if (fits(alert)) return alert;
  const cut = (value: unknown): unknown => (valueText(value).length > 1000 ? truncate(valueText(value), 1000) : value);
  const smaller = {
    ...alert,
    rule: { ...alert.rule, title: truncate(alert.rule.title, 1000) },
    summary: truncate(alert.summary, 1000),
    group: Object.fromEntries(Object.entries(alert.group).map(([field, value]) => [field, cut(value)])),
    events: [...alert.events],
    shortened: true as const,
  };
  while (smaller.events.length > 0 && !fits(smaller)) smaller.events.pop();
  return smaller;
}
