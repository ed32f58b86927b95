import { MINUTE } from '../../../src/lib/time';
import type { Arrival } from '../world/world';
import type { AlertLife, Evidence } from './evidence';
import { isGrave, mayBeMember } from './incidents';
import { isAtMost, isUndisturbed, isUnknown, tellingsOf, wasCapFull, waysOf } from './policy';

// A correlation takes in its parts: alerts of single-event rules, no more severe, all of whose matches are its own too.

const versionAt = ({ versions }: AlertLife, at: number) => versions.findLast(({ from }) => from <= at)?.value;
const ruleOf = ({ edition }: Evidence, { final }: AlertLife) =>
  edition.rules.find(({ id }) => id === final.alert.rule.id);
const destinationsOf = ({ deliveries }: AlertLife['final']) => deliveries.map(({ destination }) => destination);

/** How many of the alert's matches the correlation had among its events at that time. */
export function sharedAt(part: AlertLife, correlation: AlertLife, at: number): number {
  const events = new Set(correlation.matches.flatMap(({ id, storedAt }) => (storedAt <= at ? id : [])));
  return part.matches.filter(({ id, storedAt }) => storedAt <= at && events.has(id)).length;
}

/** Whether it was a part at some moment of that time. */
function wasPart(evidence: Evidence, part: AlertLife, correlation: AlertLife, since: number, at = since): boolean {
  if (ruleOf(evidence, part)?.kind !== 'event' || ruleOf(evidence, correlation)?.kind !== 'correlation') return false;
  return (
    isAtMost(part.final.alert, correlation.final.alert) &&
    part.versions.some(
      ({ from, until, value }) => from <= at && until > since && value.alert.count <= sharedAt(part, correlation, at),
    )
  );
}

/** A correlation's message that named an alert as its part. */
export interface Listing extends Arrival {
  correlation: AlertLife;
}

export function listingsOf({ history, alerts }: Evidence, id: string, destination?: string): Listing[] {
  return history.arrivals.flatMap((arrival) => {
    const { message } = arrival;
    const lists = message.kind === 'alert' && message.parts?.some((part) => part.id === id);
    const isThere = arrival.destination === (destination ?? arrival.destination);
    return lists && isThere ? { ...arrival, correlation: alerts.get(message.alert.id)! } : [];
  });
}

/** Whether a message that listed the alert spoke for all its matches. A correlation speaks only for those that it has. */
export function isWholeIn(evidence: Evidence, part: AlertLife, { correlation, at }: Listing): boolean {
  const { count } = part.final.alert;
  if (mayBeMember(evidence, part, correlation) && versionAt(part, at)?.alert.count === count) return true;
  return sharedAt(part, correlation, at) >= count;
}

const wasShownBy = (evidence: Evidence, { final }: AlertLife, parent: AlertLife, until = Infinity) =>
  listingsOf(evidence, final.alert.id).some(({ correlation, at }) => correlation === parent && at <= until);

/** A correlation counts the events of all its parts, so one of a rule that it has shown is no news. */
function isRepeatIn(evidence: Evidence, part: AlertLife, parent: AlertLife): boolean {
  const isOfRule = (other: AlertLife) => other.final.alert.rule.id === part.final.alert.rule.id;
  const isShown = [...evidence.alerts.values()].some((other) => isOfRule(other) && wasShownBy(evidence, other, parent));
  return isShown && wasPart(evidence, part, parent, 0, evidence.endedAt);
}

/**
 * Whether a parent that rang the pager answers for the alert there. Once that parent is answered, it does so only for what
 * it has shown: all else must ring by itself, except a lesser alert while the incident is still being worked.
 */
export function isKeptFromPager(evidence: Evidence, part: AlertLife, { escalated = false } = {}): boolean {
  const { id, count, status } = part.final.alert;
  return [...evidence.alerts].some(([parentId, parent]) => {
    const { related, status: answer } = parent.final.alert;
    const isMember = mayBeMember(evidence, part, parent);
    if (!related?.includes(id) || !(isMember || sharedAt(part, parent, Infinity) >= count)) return false;
    const told = tellingsOf(evidence, parentId).filter(({ destination }) => destination === 'pager');
    if (!told.some(({ reason }) => (escalated ? reason === 'escalation' : reason !== 'summary'))) return false;
    if (answer === 'open' || status !== 'open' || (answer === 'acknowledged' && isMember && !isGrave(part)))
      return true;
    // An answer that died half-way leaves its parts to a second try.
    const isHalfDone = !isUndisturbed(evidence, parent.final.changedAt, parent.final.changedAt + MINUTE);
    return isHalfDone || wasShownBy(evidence, part, parent) || isRepeatIn(evidence, part, parent);
  });
}

/** A parent stands in only for true parts, and does so when it can. That none is dropped is `checkDeliveries`. */
export function* checkParts(evidence: Evidence) {
  for (const [id, part] of evidence.alerts) {
    for (const { correlation, destination, sender, at } of listingsOf(evidence, id)) {
      evidence.count('parts listed by their correlation');
      const isMember = mayBeMember(evidence, part, correlation);
      evidence.count('alerts listed by their incident', Number(isMember));
      if (!isMember && !wasPart(evidence, part, correlation, sender.startedAt, at))
        yield `parts: ${correlation.final.alert.id} listed ${id}, which is no part of it`;
      if (destination === 'siem' || !waysOf(evidence, part).allowed.some((way) => way.destination === destination))
        yield `sent astray: ${id} was listed to ${destination}`;
    }
    yield* checkStatuses(evidence, part);
    for (const correlation of evidence.alerts.values()) {
      if (!isFindable(evidence, part) || !wasPart(evidence, part, correlation, 0, evidence.endedAt)) continue;
      if (firedLater(evidence, part, correlation)) continue;
      yield* checkOnePage(evidence, part, correlation);
      yield* checkPassedOn(evidence, part, correlation);
    }
  }
}

/** Parts are found from a correlation's stored events, which hold no prompt and no huge field. */
function isFindable(evidence: Evidence, part: AlertLife): boolean {
  const { lasting } = evidence.scenario;
  return !lasting.huge && !JSON.stringify(ruleOf(evidence, part) ?? '').match(/user_message|fragile/);
}

/** A limit in ../README.md: a spike or an absence can be judged after the correlation has looked for its parts. */
function firedLater(evidence: Evidence, part: AlertLife, correlation: AlertLife): boolean {
  const rule = ruleOf(evidence, part);
  if (rule?.kind !== 'event' || !(rule.spike ?? rule.expect)) return false;
  return part.matches.some(({ id, by, storedAt }) =>
    correlation.matches.some((other) => other.id === id && other.by !== by && other.storedAt < storedAt),
  );
}

/** Where one page raised both and nothing is in the way, people get the correlation alone. */
function* checkOnePage(evidence: Evidence, part: AlertLife, correlation: AlertLife) {
  const [[ofPart], [ofCorrelation]] = [part.versions, correlation.versions];
  const [{ id, count }, { level }, raisedAt] = [ofPart.value.alert, correlation.final.alert, ofCorrelation.from];
  // A correlation that is itself a part sends no message to stand in for others.
  const isMember = [...evidence.alerts.values()].some(({ versions }) =>
    versions[0].value.members?.includes(correlation.final.alert.id),
  );
  if (ofCorrelation.value.parents || isMember) return evidence.count('parts whose correlation is in an incident');
  if (ofPart.by !== ofCorrelation.by || !wasPart(evidence, part, correlation, raisedAt)) return;
  const routes = [part, correlation].flatMap((life) => waysOf(evidence, life).allowed);
  for (const { destination, reason, at, sender, ...told } of tellingsOf(evidence, id)) {
    if (reason !== 'new' || told.count !== count || destination === 'siem' || sender.startedAt <= raisedAt) continue;
    // It began an incident, which has news that is not the correlation's.
    const listed = (told.message.kind === 'alert' && told.message.parts) || [];
    const isOther = ({ id }: { id: string }) => !versionAt(correlation, sender.startedAt)!.alert.related?.includes(id);
    if (listed.some(isOther)) continue;
    const isDueThere = ofCorrelation.value.deliveries.some(
      (each) => each.destination === destination && each.step === 0,
    );
    const isInTheWay =
      !isUndisturbed(evidence, raisedAt, at + MINUTE) ||
      evidence.clockJumped(raisedAt - MINUTE, at) ||
      destination === evidence.scenario.broken.destination ||
      routes.some((way) => way.destination === destination && way.quietHours) ||
      evidence.silences.some(({ from, until }) => from <= at && until > raisedAt - MINUTE) ||
      wasCapFull(evidence, destination, level === 'critical', raisedAt, at) ||
      versionAt(part, at)!.revision !== undefined ||
      versionAt(part, at + MINUTE)!.alert.count !== count;
    if (isDueThere && !isInTheWay) yield `flood: ${id} went to ${destination} beside its correlation`;
  }
}

/** Acknowledging or resolving a correlation does the same to each part whose destinations it also has. */
function* checkPassedOn(evidence: Evidence, part: AlertLife, correlation: AlertLife) {
  const { deeds } = evidence.history;
  for (const { deed, alertId, by, endedAt } of deeds) {
    if (alertId !== correlation.final.alert.id || !['acknowledgements', 'resolutions'].includes(deed)) continue;
    const [before, whole] = [part, correlation].map((life) => versionAt(life, by.startedAt));
    if (!before || !whole || !wasPart(evidence, part, correlation, by.startedAt)) continue;
    const isRaced = [part, correlation].some(({ versions }) =>
      versions.some(
        (each) =>
          each.from > by.startedAt - MINUTE &&
          each.from < endedAt &&
          ![by.name, 'notifier'].some((name) => each.by.name.startsWith(name)),
      ),
    );
    // Its parts are looked for when a correlation grows.
    const grewAt = (life: AlertLife) =>
      life.versions.find(({ value }) => value.alert.count === versionAt(life, by.startedAt)!.alert.count)!.from;
    if (isRaced || grewAt(part) > grewAt(correlation) || !isUndisturbed(evidence, part.versions[0].from, endedAt))
      continue;
    // A part that waits for the correlation's next message has not been shown.
    const isShown = listingsOf(evidence, part.final.alert.id).some(
      (each) => each.correlation === correlation && each.at <= by.startedAt - MINUTE && !isUnknown(each),
    );
    if ((before.parents ?? whole.members?.includes(before.alert.id)) && !isShown) continue;
    if (!destinationsOf(before).every((name) => destinationsOf(whole).includes(name))) continue;
    const { id, status } = versionAt(part, endedAt)!.alert;
    const wanted = versionAt(correlation, endedAt)!.alert.status;
    if (deed === 'acknowledgements' && wanted === 'resolved') continue;
    if (status !== wanted && status !== 'resolved')
      yield `parts: ${id} stayed ${status} when its correlation was ${wanted}`;
  }
}

/** Nobody closes an alert but by working it, or a correlation of which it is a part and which reaches all its people. */
function* checkStatuses(evidence: Evidence, part: AlertLife) {
  const { id } = part.final.alert;
  /** The correlation through which it was last acknowledged. */
  let through: AlertLife | undefined;
  for (const [index, { value, by, from }] of part.versions.entries()) {
    const [before, { status, count }] = [part.versions[index - 1]?.value.alert, value.alert];
    const worked = evidence.history.deeds.find((deed) => deed.by === by)?.alertId;
    if (status === 'open' || worked === id) through = undefined;
    else if (worked && status !== before.status) {
      through = evidence.alerts.get(worked)!;
      evidence.count('parts closed with their correlation');
      const isMember = mayBeMember(evidence, part, through) && wasShownBy(evidence, part, through, from);
      evidence.count('alerts closed with their incident', Number(isMember));
      if (!isMember && !wasPart(evidence, part, through, by.startedAt, from))
        yield `parts: ${id} was closed with ${worked}, of which it is no part that was shown`;
      if (!destinationsOf(value).every((name) => destinationsOf(through!.final).includes(name)))
        yield `parts: ${id} was closed by somebody who does not stand in for all its people`;
      // An incident's acknowledgement covers later matches too.
      if (isMember) through = undefined;
    } else if (through && count > before.count && count > sharedAt(part, through, Infinity))
      yield `alert dropped: a match of ${id} outside its correlation fell under that one's acknowledgement`;
  }
}
