// What is usual, worked out afresh for each event from the whole log before it. It shares no code with the detector.
import { DAY, floorTo, HOUR, MINUTE } from '../../../src/lib/time';
import type { AuditEvent } from '../../../src/model/event';
import type { Behaviours } from '../../../src/model/rule';

const timeOf = (event: AuditEvent) => Date.parse(event.created_at);
const who = (event: AuditEvent) => event.user_id ?? event.service_user_id;
const isEveryday = ({ action }: AuditEvent) => ['login', 'send_message'].includes(action);
const isActivity = (event: AuditEvent) => event.action !== 'send_message' || !event.user_id;
const distinct = (values: unknown[]) => new Set(values).size;

/** The log is in time order, shorter than 90 days, and no two of its events share an instant. */
export function isUnusual(asked: Behaviours['unusual'], log: AuditEvent[], event: AuditEvent): boolean {
  const [start, at, id] = [timeOf(log[0]), timeOf(event), who(event)];
  if (!id || at < start + asked.learnMs) return false;
  const before = log.filter((each) => timeOf(each) < at);
  const own = before.filter((each) => who(each) === id && isActivity(each));
  const changes = log.filter((each) => timeOf(each) <= at && each.target_user_id === id);

  if (asked.removed) {
    const sinceGrant = changes.slice(
      changes.findLastIndex((each) => each.action !== 'delete_member' && who(each) !== id) + 1,
    );
    return sinceGrant.some((each) => each.action === 'delete_member' && at - timeOf(each) >= MINUTE);
  }
  if (!isActivity(event)) return false;

  const unheardOfSince = (time: number) => Math.max(start, ...changes.map(timeOf).filter((each) => each <= time));
  if (asked.idleMs) {
    const last = own.map(timeOf).findLast((time) => time < floorTo(at, DAY) - DAY);
    if (at - (last === undefined ? unheardOfSince(at) : floorTo(last, DAY) + DAY) < asked.idleMs) return false;
  }
  if (asked.new) {
    const orgs = own.filter((each) => each.org_id && timeOf(each) < at - DAY).map(({ org_id }) => org_id);
    const isNew = {
      action: !(event.user_id && isEveryday(event)) && !own.some(({ action }) => action === event.action),
      org_id: event.org_id && !own.some(({ org_id }) => org_id === event.org_id) && distinct(orgs) < 4,
    };
    if (!asked.new.some((field) => isNew[field])) return false;
  }
  if (asked.knownMs) {
    const first = timeOf(own[0] ?? event);
    const since = first - unheardOfSince(first) >= 35 * DAY ? unheardOfSince(first) : first;
    const promotions = changes.filter((each) => each.roles && who(each) !== id).map(timeOf);
    if (at - Math.max(since, ...promotions) < asked.knownMs) return false;
  }
  if (asked.doneBy === undefined) return true;
  const others = before.filter((each) => each.user_id && each.user_id !== id && isActivity(each));
  const doers = distinct(others.filter(({ action }) => action === event.action).map(who));
  const people = distinct(others.map(who)) + (event.user_id ? 1 : 0);
  return !isEveryday(event) && (doers <= 2 || doers / people <= asked.doneBy);
}

/** `matches` are one medium rule's, and `pages` the events that raise a high alert. */
export function isRoutine(matches: AuditEvent[], pages: AuditEvent[], event: AuditEvent): boolean {
  const [at, id] = [timeOf(event), who(event)];
  if (!id || pages.some((page) => who(page) === id && timeOf(page) <= at && at - timeOf(page) < 6 * HOUR)) return false;
  const own = matches.filter((each) => who(each) === id && timeOf(each) < floorTo(at, DAY)).map(timeOf);
  const isHabit = at - own[0] >= 14 * DAY && floorTo(own.at(-1)!, DAY) - own[0] >= 7 * DAY;
  const others = matches.filter((each) => each.user_id && each.user_id !== id && timeOf(each) < at - 14 * DAY);
  return isHabit || distinct(others.map(who)) >= 5;
}
