import { fieldValue } from '../lib/field';
import type { Level } from '../lib/level';
import { DAY } from '../lib/time';
import { literalOf } from '../lib/wildcard';
import { isOwnAlert, splitAlertId } from './alert';
import { retryDue } from './delivery';
import { withHistory } from './history';
import type { Due, StoredAlert } from './stored/alert';
import type { Notice, Silence, StoredSilence } from './stored/silence';
import { anyOf, whereMatcher } from './where';

/** Stands for every destination that takes notices, until the notifier, which knows the config, names them. */
export const EVERYONE = '*';

const LONG_DAYS = 30;

export function publicSilence({ notices: _, ...silence }: StoredSilence): Silence {
  return silence;
}

function startOf({ starts_at, created_at }: Silence): number {
  return Date.parse(starts_at ?? created_at);
}

/** Adding one, or removing one, takes effect at once, even if its author's clock is ahead of this one. */
export function phaseOf(
  { starts_at, expires_at, removed_by }: Silence,
  now: number,
): 'scheduled' | 'in force' | 'ended' {
  if (removed_by !== undefined || Date.parse(expires_at) <= now) return 'ended';
  return starts_at && Date.parse(starts_at) > now ? 'scheduled' : 'in force';
}

export function noticeDue({ expires_at }: Silence, notice: Notice): Due {
  const due = retryDue(notice.destination, notice);
  return notice.about === 'ended' ? { ...due, at: Math.max(due.at, Date.parse(expires_at)) } : due;
}

export function noticesDue(silence: StoredSilence): Due[] {
  return (silence.notices ?? []).map((notice) => noticeDue(silence, notice));
}

/** In a message, one word stands for all the values of a withheld field. */
export function matchersText({ where, group }: Silence): string {
  return Object.entries(where)
    .map(([field, values]) => `${field}=${[values].flat().join(group ? '+' : '|')}`)
    .join(' ');
}

/** In a silence these are the alert's own, whatever fields its events have. */
export const ALERT_FIELDS = ['rule', 'level', 'alert'];

export interface SilenceableRule {
  id: string;
  name: string;
  level: Level;
  alerts: boolean;
}

/** Why people must be told of this silence, as the ends of sentences about it; none for an ordinary one. */
export function reasonsToAnnounce(silence: Silence, rules: SilenceableRule[]): string[] {
  const { where, expires_at } = silence;
  const wide =
    !silence.group && Object.entries(where).every(([field, values]) => mayCoverAllCritical(field, values, rules));
  const long = Date.parse(expires_at) - startOf(silence) > LONG_DAYS * DAY;
  return [...(wide ? ['could cover every critical alert'] : []), ...(long ? [`lasts over ${LONG_DAYS} days`] : [])];
}

/** It errs towards yes: `actor=*@example.com`, `org_id=org-*` and `no_such_field=` each match every event of a company. */
function mayCoverAllCritical(field: string, patterns: string[], rules: SilenceableRule[]): boolean {
  const fits = anyOf(patterns);
  if (field === 'level') return fits('critical');
  const critical = rules.filter(({ level, alerts }) => alerts && level === 'critical');
  if (field === 'rule' && critical.length > 0) return critical.every(({ name, id }) => fits([name, id]));
  const namesSome = (pattern: string): boolean =>
    Boolean(literalOf(pattern)) || (/^(rule|action|actor|user_email)$/.test(field) && /^[^*?]{3}/.test(pattern));
  return !patterns.every(namesSome);
}

/**
 * The silences that between them cover every match of the alert; none if one match is left uncovered. An alert keeps
 * only a sample of its events: with more matches than that, only the fields that all of them share can silence it.
 * An alert about alerting itself is
 * covered only by a silence that names its rule in full.
 */
export function coveringSilences<T extends Silence>({ alert, common }: StoredAlert, silences: T[]): T[] {
  const { name, id } = alert.rule;
  const namesRule = ({ where }: T): boolean =>
    (where.rule ?? []).some((rule) => [name, id].includes(rule.toLowerCase()));
  const ofGroup = silences.find(({ group }) => group === splitAlertId(alert.id).group);
  if (ofGroup) return [ofGroup];
  const usable = silences.filter((silence) => !silence.group && (!isOwnAlert(alert) || namesRule(silence)));
  const ofAlert = { ...alert.group, rule: [name, id], level: alert.level, alert: alert.id };
  const whole = alert.count <= alert.events.length;
  const records = (whole ? alert.events : [common]).map((event) => ({ ...event, ...ofAlert }));
  const covering = new Set<T>();
  for (const record of records) {
    const known = ({ where }: T): boolean =>
      whole || Object.keys(where).every((field) => fieldValue(record, field) !== undefined);
    const silence = usable.find((each) => known(each) && whereMatcher(each.where)(record));
    if (!silence) return [];
    covering.add(silence);
  }
  return [...covering];
}

/** Records a silence on an alert, once. */
export function withSilence(stored: StoredAlert, silence: Silence, now: number): StoredAlert {
  const note = `${silence.reason} (silence ${silence.id}, until ${silence.expires_at})`;
  if (stored.details.history.some((entry) => entry.note === note)) return stored;
  return withHistory(stored, now, { action: 'silenced', by: silence.author, caller: silence.author_caller, note });
}
