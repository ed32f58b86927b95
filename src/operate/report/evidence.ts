// The files of `report --evidence`, each as the rows of a CSV under its headings.
import { jsonCell } from '../../lib/csv';
import { truncate } from '../../lib/text';
import { iso, SECOND } from '../../lib/time';
import type { TimeRange } from '../../lib/time-range';
import type { HistoryEntry } from '../../model/alert';
import type { AuditEvent } from '../../model/event';
import { type Names, namesIn } from '../../model/names';
import type { RuleTerm } from '../../model/rule-history';
import { withoutPrompts } from '../../model/sample';
import { matchersText } from '../../model/silence';
import { SPELLINGS, speltValues } from '../../model/spellings';
import type { StoredAlert } from '../../model/stored/alert';
import type { Silence } from '../../model/stored/silence';
import type { Access } from '../archive/ledger';
import { accessText } from './access';
import { type PeriodAlert, wasHeard } from './period-alerts';
import { lastAnswer, ownFields } from './wording';

/** A CSV file: for each heading, how to fill that cell from a record. */
export type Columns<T> = Record<string, (record: T, names: Names) => unknown>;

const NOT_RECORDED = 'not recorded';
/** Excel breaks up a row whose cell is much longer. */
const MAX_CELL = 32_000;

const timeCell = (at: number | null | undefined): string => (typeof at === 'number' ? iso(at) : '');
const distinct = (values: unknown[]): unknown[] => [...new Set(values)].filter(Boolean);
const namesCell = (record: object, names: Names): string => jsonCell(namesIn(record, names));

const acknowledgement = ({ details }: StoredAlert): HistoryEntry | undefined =>
  details.history.find(({ action }) => action === 'acknowledged');

/** An alert that was reopened has none until it is resolved again. Its `history` cell keeps the earlier one. */
const resolution = ({ alert, details }: StoredAlert): HistoryEntry | undefined =>
  alert.status === 'resolved' ? lastAnswer(alert, details.history) : undefined;

/** Scripts read these by position, so a new column goes after all that a file has. */
export const ALERT_COLUMNS: Columns<StoredAlert> = {
  id: ({ alert }) => alert.id,
  raised_at: ({ raisedAt }) => iso(raisedAt),
  first_at: ({ alert }) => alert.first_at,
  last_at: ({ alert }) => alert.last_at,
  level: ({ alert }) => alert.level,
  rule: ({ alert }) => alert.rule.name,
  title: ({ alert }) => alert.rule.title,
  summary: ({ alert }) => alert.summary,
  count: ({ alert }) => alert.count,
  actors: ({ alert }) => distinct(alert.events.map(({ actor }) => actor)),
  org_ids: ({ alert }) => distinct(alert.events.map(({ org_id }) => org_id)),
  sent_to: ({ deliveries }) => distinct(deliveries.filter(wasHeard).map(({ destination }) => destination)),
  status: ({ alert }) => alert.status,
  acknowledged_by: (stored) => acknowledgement(stored)?.by,
  acknowledged_at: (stored) => acknowledgement(stored)?.at,
  resolved_by: (stored) => resolution(stored)?.by,
  resolved_at: (stored) => resolution(stored)?.at,
  verdict: ({ alert }) => alert.verdict,
  notes: ({ details }) => details.history.flatMap(({ by, note }) => (note ? `${by}: ${note}` : [])).join(' | '),
  history: ({ details }) => jsonCell(details.history),
  names: ({ alert }, names) => namesCell(alert, names),
};

/** In the evidence, actors and organizations come from all of an alert's matches, and not from its sample. */
export const PERIOD_ALERT_COLUMNS: Columns<PeriodAlert> = {
  ...ALERT_COLUMNS,
  actors: ({ actors }) => distinct(actors.map(({ actor }) => actor)),
  org_ids: ({ orgs }) => distinct(orgs),
  names: ({ alert, actors, orgs }, names) => namesCell({ alert, orgs, ids: actors.map(({ id }) => id) }, names),
  matches_in_period: ({ matches }) => matches,
  actor_ids: ({ actors }) => distinct(actors.map(({ id }) => id)),
  delivery: ({ fate }) => fate,
  first_sent_at: ({ fate, sentAt }) => (sentAt === undefined ? (fate === 'sent' ? NOT_RECORDED : '') : iso(sentAt)),
  seconds_to_message: ({ sentAt, delayMs }) => (sentAt === undefined ? '' : Math.round(delayMs / SECOND)),
  acknowledged_by_caller: (stored) => acknowledgement(stored)?.caller,
  resolved_by_caller: (stored) => resolution(stored)?.caller,
};

export const SILENCE_COLUMNS: Columns<Silence> = {
  id: ({ id }) => id,
  where: matchersText,
  author: ({ author }) => author,
  reason: ({ reason }) => reason,
  created_at: ({ created_at }) => created_at,
  starts_at: ({ starts_at, created_at }) => starts_at ?? created_at,
  expires_at: ({ expires_at }) => expires_at,
  removed_by: ({ removed_by }) => removed_by,
  names: ({ where }, names) => namesCell(where, names),
  author_caller: ({ author_caller }) => author_caller,
  removed_by_caller: ({ removed_by_caller }) => removed_by_caller,
};

export function silencesIn(silences: Silence[], { from, to }: TimeRange): Silence[] {
  return silences
    .filter(({ created_at, expires_at }) => Date.parse(created_at) < to && Date.parse(expires_at) >= from)
    .sort((a, b) => a.created_at.localeCompare(b.created_at));
}

/** A rule of the config has no dates while the detector has recorded none. */
export type RuleRow = Omit<RuleTerm, 'from' | 'began'> &
  Partial<Pick<RuleTerm, 'from' | 'began'>> & {
    /** Absent for a version that ended before this was kept. */ said?: {
      matches: string;
      filters: string;
      summary?: string;
    };
  };

export const RULE_COLUMNS: Columns<RuleRow> = {
  rule: ({ name }) => name,
  id: ({ id }) => id,
  title: ({ title }) => title,
  level: ({ level }) => level,
  mode: ({ mode }) => mode,
  in_force_from: ({ from }) => timeCell(from),
  began: ({ began }) => began ?? NOT_RECORDED,
  in_force_until: ({ to }) => timeCell(to),
  ended: ({ ended }) => ended,
  hash: ({ hash }) => hash,
  matches: ({ said }) => truncate(said?.matches ?? NOT_RECORDED, MAX_CELL),
  filters: ({ said }) => truncate(said?.filters ?? NOT_RECORDED, MAX_CELL),
  summary: ({ said }) => (said ? said.summary : NOT_RECORDED),
};

/** The first rules on record stand in for any earlier period, as the nearest that is known. */
export function termsIn(terms: RuleTerm[], period: TimeRange): RuleTerm[] {
  return terms.filter(
    ({ from, to = Infinity, began }) => (from < period.to || began === 'first recorded') && to > period.from,
  );
}

function targetsOf(event: AuditEvent): string[] {
  const targets = [SPELLINGS.$member, SPELLINGS.$service_user, SPELLINGS.$group];
  return targets.flatMap((spellings) => speltValues(event, spellings));
}

export const ACCESS_COLUMNS: Columns<AuditEvent> = {
  created_at: ({ created_at }) => created_at,
  action: ({ action }) => action,
  actor: ({ actor }) => actor,
  org_id: ({ org_id }) => org_id,
  target: targetsOf,
  roles: (event) => speltValues(event, SPELLINGS.$role),
  audit_log_id: ({ audit_log_id }) => audit_log_id,
  data: (event) => jsonCell(Object.fromEntries(ownFields(withoutPrompts(event)))),
  names: namesCell,
};

export const INVENTORY_COLUMNS: Columns<Access> = {
  type: ({ grant }) => grant.kind,
  id: ({ grant }) => grant.id,
  name: ({ grant }) => grant.name,
  holder: ({ grant }) => grant.holder?.id ?? grant.holder?.name,
  holder_name: ({ grant }) => grant.holder?.name,
  org_id: ({ grant }) => grant.org,
  created_at: ({ grant }) => iso(grant.at),
  action: ({ grant }) => grant.action,
  actor: ({ grant }) => grant.actor,
  audit_log_id: ({ grant }) => grant.eventId,
  granter_removed: ({ granterRemoval }) => granterRemoval !== undefined,
  granter_removed_at: ({ granterRemoval }) => timeCell(granterRemoval?.at),
  last_acted_at: ({ lastActedAt }) => timeCell(lastActedAt),
  doubt: ({ doubt }) => doubt,
  summary: accessText,
  names: ({ grant }, names) => namesCell({ org: grant.org }, names),
};
