import { outboxEntry } from '../../adapters/store/outbox';
import type { Config } from '../../config/schema';
import { mapConcurrently } from '../../lib/concurrency';
import { messageOf, UsageError } from '../../lib/errors';
import type { Level } from '../../lib/level';
import { chunks } from '../../lib/lists';
import { plural } from '../../lib/text';
import type { Alert, Verdict } from '../../model/alert';
import { withNames } from '../../model/names';
import type { StoredAlert } from '../../model/stored/alert';
import { acknowledge, addNote, changedIds, MAX_NOTE, reopen, resolve } from '../../operate/on-call';
import type { Install } from '../install/install';
import { note, print, printJson, suggest } from '../output';
import { aboutUser } from './about-user';
import { configOrDefaults, findByStarts } from './find';
import { alertJson, namesFor, printAlerts, ruleTest } from './list';

const CHANGED_AT_ONCE = 25;
/** A wake has a limited size. The notifier's next tick finds the rest. */
const MAX_WOKEN = 1000;

export interface ChangeOptions {
  format: string;
  by: string;
  note?: string;
  as?: Verdict;
  rule?: string;
  until?: number;
  level?: Level;
  user?: string;
  yes?: boolean;
}

/** As much of an alert as tells what a command then did to it. */
type Before = Pick<Alert, 'id' | 'status' | 'verdict'>;

interface Change {
  apply(id: string): Promise<StoredAlert>;
  /** Which alerts a filter may select. */
  takes?: (alert: Alert) => boolean;
  /** Ends "Alert ID …". Default: what became of its status. */
  outcome?: string;
}

export function acknowledgeAlerts(install: Install, ids: string[], options: ChangeOptions): Promise<void> {
  return changeAlerts(install, ids, options, {
    apply: (id) => acknowledge(install, id, options.by, options.note),
    takes: ({ status }) => status === 'open',
  });
}

/** A filter leaves resolved alerts alone, so that it overwrites nobody's verdict. */
export function resolveAlerts(install: Install, ids: string[], options: ChangeOptions): Promise<void> {
  return changeAlerts(install, ids, options, {
    apply: (id) => resolve(install, id, options.by, options.note, options.as),
    takes: ({ status }) => status !== 'resolved',
  });
}

export function reopenAlert(install: Install, id: string, options: ChangeOptions): Promise<void> {
  return changeAlerts(install, [id], options, { apply: (whole) => reopen(install, whole, options.by, options.note) });
}

export function noteAlert(install: Install, id: string, options: ChangeOptions & { note: string }): Promise<void> {
  if (options.note.trim() === '') throw new UsageError('The note is empty. Write it after the id.');
  if (options.note.length > MAX_NOTE)
    throw new UsageError(`A note holds ${plural(MAX_NOTE, 'character')}. Split this one, or link to a ticket.`);
  return changeAlerts(install, [id], options, {
    apply: (whole) => addNote(install, whole, options.by, options.note),
    outcome: 'has your note',
  });
}

async function changeAlerts(install: Install, ids: string[], options: ChangeOptions, change: Change): Promise<void> {
  const filtered = checkUsage(install, ids, options);
  const config = await configOrDefaults(install);
  const chosen = filtered
    ? await select(install, config, options, change)
    : (await findByStarts(install, ids)).map(({ alert }) => alert);
  if (chosen.length === 0) return note('No alert that is left to change matches.');
  if (filtered && !options.yes) {
    await printAlerts(install, config, install.store.alerts.each(chosen.map(({ id }) => id)), options.format);
    return note(`Nothing has changed. Add --yes to change ${plural(chosen.length, 'alert')}.`);
  }

  const toWake: string[] = [];
  try {
    for (const some of chunks(chosen, CHANGED_AT_ONCE)) {
      const changed = await mapConcurrently(some, async (before) => ({ before, after: await change.apply(before.id) }));
      for (const { before, after } of changed) {
        if (after.alert.related || outboxEntry(after).due.length > 0) toWake.push(...changedIds(after));
        const summary = withNames(after.alert.summary, namesFor(after, config));
        const outcome = change.outcome ?? outcomeOf(before, after.alert, options);
        await (options.format === 'json'
          ? printJson(alertJson(after, config))
          : print(`Alert ${before.id} ${outcome}: ${summary}`));
      }
    }
  } finally {
    if (toWake.length > 0) await install.wake(toWake.slice(0, MAX_WOKEN)).catch(warnOfWake);
  }
}

/** Returns whether the alerts are chosen by a filter. */
function checkUsage(install: Install, ids: string[], options: ChangeOptions): boolean {
  const { rule, until, level, user, note: text = '' } = options;
  const filtered = (rule ?? until ?? level ?? user) !== undefined;
  if (filtered && ids.length > 0)
    throw new UsageError('Give ids, or --rule, --user, --until and --level, but not both.');
  if (!filtered && ids.length === 0) {
    throw new UsageError(
      `Give an alert's id, or choose by --rule, --user, --until or --level. ${suggest('alerts list', install)} shows the ids.`,
    );
  }
  // A long note must not keep an alert escalating.
  if (text.length > MAX_NOTE)
    note(
      `warning: only the first ${plural(MAX_NOTE, 'character')} of the note are kept. Add the rest with alerts note.`,
    );
  return filtered;
}

async function select(install: Install, config: Config, options: ChangeOptions, change: Change): Promise<Before[]> {
  const { rule, until, level, user } = options;
  const isRule = ruleTest(rule);
  const isAboutUser = user === undefined ? undefined : await aboutUser(install, config, user);
  const chosen: Before[] = [];
  for await (const stored of install.store.alerts.list({ until })) {
    const { alert } = stored;
    if (!isRule(alert) || (level && alert.level !== level) || !change.takes?.(alert)) continue;
    if (isAboutUser && !(await isAboutUser(stored))) continue;
    chosen.push({ id: alert.id, status: alert.status, verdict: alert.verdict });
  }
  return chosen;
}

function outcomeOf(before: Before, { status, verdict }: Alert, options: ChangeOptions): string {
  const state = verdict ? `${status} as ${verdict}` : status;
  if (before.status !== status || before.verdict !== verdict) return `is now ${state}`;
  return `was already ${state}${options.note ? ', and has your note' : ''}`;
}

function warnOfWake(error: unknown): void {
  note(`warning: could not wake the notifier (${messageOf(error)}). It passes the change on within a minute.`);
}
