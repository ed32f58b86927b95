import type { Config } from '../../config/schema';
import { mapConcurrently } from '../../lib/concurrency';
import { Counts } from '../../lib/counts';
import { csvLine } from '../../lib/csv';
import { type Level, levelRank } from '../../lib/level';
import { plural, readableTime, truncate } from '../../lib/text';
import { iso } from '../../lib/time';
import type { Alert, AlertStatus } from '../../model/alert';
import { namedJson, type Names, namesOfAlert, withNames } from '../../model/names';
import { coveringSilences } from '../../model/silence';
import type { StoredAlert } from '../../model/stored/alert';
import type { Silence } from '../../model/stored/silence';
import { anyOf } from '../../model/where';
import { waitsForPerson } from '../../operate/on-call';
import { ALERT_COLUMNS, type Columns } from '../../operate/report/evidence';
import { lastAnswer } from '../../operate/report/wording';
import type { Install } from '../install/install';
import { note, printJson, printRows, write } from '../output';
import { isUnheard, levelLabel, unheardText } from '../print/alert';
import { aboutUser } from './about-user';
import { configOrDefaults, withLookups } from './find';

export const TEXT_LIMIT = 50;
/** Lines are fitted to each other this many at a time, so that a long list never piles up in memory. */
const ROWS_PER_PAGE = 200;

export interface ListOptions {
  format: string;
  since?: number;
  status?: AlertStatus;
  waiting?: boolean;
  level?: Level;
  rule?: string;
  user?: string;
  limit?: number;
}

export async function listAlerts(install: Install, options: ListOptions): Promise<void> {
  const { since, status, waiting, level, rule, user, format } = options;
  const { limit = format === 'text' ? TEXT_LIMIT : Infinity } = options;
  const config = await configOrDefaults(install);
  const isRule = ruleTest(rule);
  const isAboutUser = user === undefined ? undefined : await aboutUser(install, config, user, since);
  const isFiltered = (status ?? waiting ?? level ?? rule ?? user) !== undefined;
  const canTotal = format === 'text' && !isFiltered && options.limit === undefined;
  let unheard = new Counts();
  let count = 0;

  async function* matching(): AsyncIterable<StoredAlert> {
    for await (const stored of install.store.alerts.list({ since })) {
      const { alert } = stored;
      if (!isRule(alert) || (status && alert.status !== status)) continue;
      if (level && levelRank(alert.level) < levelRank(level)) continue;
      if (waiting && !waitsForPerson(stored, config.destinations)) continue;
      if (isAboutUser && !(await isAboutUser(stored))) continue;
      yield stored;
    }
  }

  /** Low alerts that nobody hears come last, in the room that the others leave. If they do not fit, they are totalled. */
  async function* chosen(): AsyncIterable<StoredAlert> {
    const last: StoredAlert[] = [];
    for await (const stored of matching()) {
      if (canTotal && isUnheard(stored.alert.level, stored.deliveries)) {
        unheard.add(stored.alert.rule.name);
        if (last.length <= limit) last.push(stored);
      } else if (++count > limit) return;
      else yield stored;
    }
    if (count + last.length > limit) return;
    count += last.length;
    unheard = new Counts();
    yield* last;
  }
  await printAlerts(install, config, chosen(), format);
  if (count > limit) note(`These are the newest ${limit}. Raise --limit for more.`);
  const rest = unheardText(unheard);
  if (rest) note(`Left out${count > limit ? ', from the same time' : ''}: ${rest} --rule or --limit lists them.`);
  else if (count === 0) note(since !== undefined || isFiltered ? 'No alert matches.' : 'No alerts.');
}

export function ruleTest(pattern = '*'): (alert: Alert) => boolean {
  const fits = anyOf(pattern);
  return ({ rule }) => fits([rule.name, rule.id]);
}

export function namesFor({ alert, lookups }: StoredAlert, config: Config): Names {
  return namesOfAlert(config, alert, lookups?.names);
}

export function alertJson(stored: StoredAlert, config: Config): Alert {
  return namedJson(stored.alert, config, namesFor(stored, config));
}

/** One line an alert, in any format. */
export async function printAlerts(
  install: Install,
  config: Config,
  alerts: AsyncIterable<StoredAlert>,
  format: string,
): Promise<void> {
  if (format === 'text') return printLines(install, config, alerts);
  const columns: Columns<StoredAlert> = {
    ...ALERT_COLUMNS,
    related: ({ alert }) => alert.related,
    install: () => config.name,
  };
  if (format === 'csv') await write(csvLine(Object.keys(columns)));
  for await (const stored of alerts) {
    const names = namesFor(stored, config);
    if (format === 'json') await printJson(namedJson(stored.alert, config, names));
    else await write(csvLine(Object.values(columns).map((cell) => cell(stored, names))));
  }
}

async function printLines(install: Install, config: Config, alerts: AsyncIterable<StoredAlert>): Promise<void> {
  const silences = await install.store.silences.active();
  const row = (stored: StoredAlert): string[] => {
    const { id, level, rule, summary, count } = stored.alert;
    const saysCount = count === 1 || summary.endsWith(' more)');
    const what = withNames(summary, namesFor(stored, config)) + (saysCount ? '' : ` (${plural(count, 'event')})`);
    const raised = `${readableTime(iso(stored.raisedAt)).slice(0, 16)} UTC`;
    return [id, raised, levelLabel(level), statusText(stored, config, silences), rule.name, what];
  };
  const page: StoredAlert[] = [];
  // Devin is asked for names only as far as a person would read.
  let toLookUp = TEXT_LIMIT;
  async function flush(): Promise<void> {
    const first = await mapConcurrently(page.splice(0, toLookUp), (stored) => withLookups(install, stored));
    toLookUp -= first.length;
    await printRows([...first, ...page.splice(0)].map(row));
  }
  for await (const stored of alerts) if (page.push(stored) === ROWS_PER_PAGE) await flush();
  await flush();
}

/** Such as `open`, `acknowledged by bo, silenced` or `resolved by bo: benign`. */
export function statusText(stored: StoredAlert, { destinations }: Config, silences: Silence[]): string {
  const { status, verdict } = stored.alert;
  const by = lastAnswer(stored.alert, stored.details.history)?.by;
  const silenced =
    stored.deliveries.some(({ settled }) => settled?.as === 'silenced') ||
    (status !== 'resolved' && coveringSilences(stored, silences).length > 0);
  return [
    status,
    by && ` by ${truncate(by, 60)}`,
    verdict && `: ${verdict}`,
    status === 'open' && !waitsForPerson(stored, destinations) && ', routed to no person',
    silenced && ', silenced',
  ]
    .filter(Boolean)
    .join('');
}
