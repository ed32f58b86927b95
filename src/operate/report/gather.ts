// Reads all that a report says, and writes the evidence's CSV files from the same reading.
import type { Store } from '../../adapters/store/store';
import type { Config } from '../../config/schema';
import { groupBy } from '../../lib/lists';
import { clampTo, type TimeRange, without } from '../../lib/time-range';
import { changesAccess } from '../../model/access';
import type { AuditEvent } from '../../model/event';
import type { Names } from '../../model/names';
import type { Rule } from '../../model/rule';
import { type RuleTerm, termsOf, versionOf } from '../../model/rule-history';
import type { CollectorState } from '../../model/stored/collector';
import type { Silence } from '../../model/stored/silence';
import { type Access, Ledger } from '../archive/ledger';
import type { ReadEvents } from '../archive/person';
import { type Extent, extentOf } from './caveats';
import { type Coverage, coverageOf, type Retention } from './coverage';
import {
  ACCESS_COLUMNS,
  PERIOD_ALERT_COLUMNS,
  INVENTORY_COLUMNS,
  RULE_COLUMNS,
  type RuleRow,
  SILENCE_COLUMNS,
  silencesIn,
  termsIn,
} from './evidence';
import type { EvidenceFolder } from './evidence-folder';
import { alertsIn, type PeriodAlert } from './period-alerts';
import { Review } from './review';
import { filtersText, matchesText } from './rule-text';

export interface ReportSources {
  store: Store;
  state: CollectorState | undefined;
  read: ReadEvents;
  config: Config;
  /** Those in force now. */
  rules: Rule[];
  retention: Retention;
  now: number;
}

export interface Gathered {
  names: Names;
  review: Review;
  coverage: Coverage;
  retention: Retention;
  /** Those that were in force during the period. */
  silences: (Silence & TimeRange)[];
  /** When alerts were stored and not sent: those of every rule, and those of single rules. */
  recordOnly: { all: TimeRange[]; rules: (TimeRange & { title: string })[] };
  evidence?: { silences: number; accessChanges: number; rules: RuleRow[]; inventory: Access[]; extent: Extent };
}

/** `filesUntil`: a report up to now may end at the last poll, but a newer silence or rule belongs in its files. */
export async function gatherReport(
  sources: ReportSources,
  period: TimeRange,
  files?: { folder: EvidenceFolder; filesUntil: number },
): Promise<Gathered> {
  const { store, state, read, config, rules, retention, now } = sources;
  const ledger = new Ledger(config.orgs);
  const { directory } = ledger;
  const review = new Review(period, directory);
  const accessChanges: AuditEvent[] = [];
  // What is in force at the period's end may have been granted at any time before.
  for await (const batch of read({ since: files ? 0 : period.from, until: period.to })) {
    for (const entry of batch) {
      if (files) ledger.add(entry);
      else directory.add(entry.event);
      if (entry.at < period.from) continue;
      review.addEvent(entry);
      if (files && changesAccess(entry.event)) accessChanges.push(entry.event);
    }
  }

  const { names } = directory;
  const [allSilences, terms] = [await store.silences.all(), termsOf(await store.ruleHistory.all())];
  const gathered = {
    ...{ names, review, retention },
    coverage: await coverageOf(store, state, period),
    silences: silencesIn(allSilences, period).flatMap((silence) => {
      const inForce = { from: Date.parse(silence.starts_at ?? silence.created_at), to: Date.parse(silence.expires_at) };
      return clampTo([inForce], period).map((range) => ({ ...silence, ...range }));
    }),
    recordOnly: recordOnlyIn(terms, period),
  };
  const alerts = alertsIn(period, { store, rules, destinations: config.destinations, directory, now });
  if (!files) {
    for await (const alert of alerts) review.addAlert(alert);
    return gathered;
  }

  async function* counted(): AsyncGenerator<PeriodAlert> {
    for await (const alert of alerts) yield (review.addAlert(alert), alert);
  }
  const { folder, filesUntil } = files;
  const upToNow = { from: period.from, to: filesUntil };
  const silences = silencesIn(allSilences, upToNow);
  const ruleRows = await ruleRowsOf(sources, terms, upToNow);
  const inventory = ledger.inventory();
  await folder.writeCsv('alerts.csv', PERIOD_ALERT_COLUMNS, counted(), names);
  await folder.writeCsv('silences.csv', SILENCE_COLUMNS, silences, names);
  await folder.writeCsv('rules.csv', RULE_COLUMNS, ruleRows, names);
  await folder.writeCsv('access-changes.csv', ACCESS_COLUMNS, accessChanges, names);
  await folder.writeCsv('inventory.csv', INVENTORY_COLUMNS, inventory, names);
  const extent = await extentOf(store, { firstEventAt: ledger.from, until: period.to, now }, retention);
  const counts = { silences: silences.length, accessChanges: accessChanges.length };
  return { ...gathered, evidence: { ...counts, rules: ruleRows, inventory, extent } };
}

function recordOnlyIn(terms: RuleTerm[], period: TimeRange): Gathered['recordOnly'] {
  const inMode = (wanted: RuleTerm['mode']): (TimeRange & { title: string })[] =>
    terms.flatMap(({ mode, title, from, to = Infinity }) => (mode === wanted ? { title, from, to } : []));
  const held = inMode('record-only');
  const all = without(clampTo(held, period), inMode('alerts'));
  const byTitle = groupBy(held, ({ title }) => title);
  const rules = [...byTitle].flatMap(([title, ofRule]) =>
    without(clampTo(ofRule, period), all).map((range) => ({ ...range, title })),
  );
  return { all, rules };
}

async function ruleRowsOf(
  { store, config, rules }: ReportSources,
  terms: RuleTerm[],
  period: TimeRange,
): Promise<RuleRow[]> {
  // A version that is still in force needs no stored definition.
  const current = new Map(rules.map((rule) => [versionOf(rule, config).hash, rule]));
  const versions = terms.length > 0 ? termsIn(terms, period) : rules.map((rule) => versionOf(rule, config));
  const ruleNames = new Map([...rules, ...terms].map(({ id, name }) => [id, name]));
  const rows: RuleRow[] = [];
  for (const version of versions) {
    const rule = current.get(version.hash) ?? (await store.ruleHistory.definition(version.hash));
    const said = rule && {
      matches: matchesText(rule, (id) => ruleNames.get(id) ?? id),
      filters: filtersText(rule),
      summary: rule.summary,
    };
    rows.push({ ...version, said });
  }
  return rows;
}
