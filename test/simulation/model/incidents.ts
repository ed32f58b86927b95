import { durationMs, MINUTE } from '../../../src/lib/time';
import type { AlertLife, Evidence } from './evidence';
import { isUndisturbed, tellingsOf, wasCapFull, waysOf } from './policy';

// Under `incidentWindow`, an alert of high or above takes in the same actor's alerts. That none is dropped is `checkDeliveries`.

export const isGrave = ({ final }: AlertLife) => ['high', 'critical'].includes(final.alert.level);
const firedAt = ({ versions }: AlertLife) => versions[0].value.span[0];

/** Only an alert that is grouped by actor is somebody's. */
function actorOf({ final }: AlertLife): unknown {
  const { actor } = final.alert.group;
  return actor === 'unknown' ? undefined : (actor as string | undefined)?.toLowerCase();
}

function windowsOf({ scenario }: Evidence): number[] {
  return scenario.editions.flatMap(({ config }) => (config.incidentWindow ? durationMs(config.incidentWindow) : []));
}

/** Whether the alert may be in the other's incident: as the same actor's, or as both were let go by an answered parent. */
export function mayBeMember(evidence: Evidence, part: AlertLife, parent: AlertLife): boolean {
  const [ofPart, ofParent] = [part.final.alert, parent.final.alert];
  if (!isGrave(parent) || (ofPart.level === 'critical' && ofParent.level !== 'critical')) return false;
  const wereLetGo = [...evidence.alerts.values()].some(
    ({ final, versions }) =>
      [ofPart.id, ofParent.id].every((id) => final.alert.related?.includes(id)) &&
      versions.some(({ value }) => value.alert.status !== 'open'),
  );
  // A critical alert carries on an incident that may have begun long before.
  const isNear = (windowMs: number) =>
    ofParent.level === 'critical' || Math.abs(firedAt(part) - firedAt(parent)) < windowMs + 10 * MINUTE;
  return (
    wereLetGo || (actorOf(part) !== undefined && actorOf(part) === actorOf(parent) && windowsOf(evidence).some(isNear))
  );
}

/** While an actor's page is unanswered and nothing is in the way, only a critical alert of theirs rings the pager. */
export function* checkIncidents(evidence: Evidence) {
  const { scenario, alerts, history } = evidence;
  const [windowMs] = windowsOf(evidence);
  if (!windowMs || new Set(scenario.editions.map(({ config }) => config)).size > 1) return;
  if (scenario.broken.destination === 'pager' || scenario.clock.jump) return;
  const ringOf = ({ final }: AlertLife) =>
    tellingsOf(evidence, final.alert.id).find(({ destination, reason }) => destination === 'pager' && reason === 'new');
  const isAbsence = ({ final }: AlertLife) =>
    ['expect', 'boolean'].some((name) => final.alert.rule.name.startsWith(name));

  for (const first of [...alerts.values()].filter((life) => isGrave(life) && actorOf(life) && !isAbsence(life))) {
    const page = ringOf(first);
    for (const later of page ? alerts.values() : []) {
      const waitedMs = firedAt(later) - firedAt(first);
      if (actorOf(later) !== actorOf(first) || later.versions[0].from <= page!.at) continue;
      if (later.final.alert.level === 'critical' || waitedMs < 0 || waitedMs >= windowMs - 10 * MINUTE) continue;
      const ring = ringOf(later);
      const [since, until] = [first.versions[0].from, ring?.at ?? evidence.endedAt];
      const isInTheWay =
        first.final.parents !== undefined ||
        !isUndisturbed(evidence, since, until) ||
        history.deeds.some(({ by }) => by.startedAt <= until) ||
        [first, later].some((life) => waysOf(evidence, life).allowed.some(({ quietHours }) => quietHours)) ||
        wasCapFull(evidence, 'pager', first.final.alert.level === 'critical', since, page!.at - 1);
      // It may be the only alert of a summary, which is then sent as that alert.
      if (ring && !ring.inPlaceOfSummary && !isInTheWay)
        yield `flood: ${later.final.alert.id} rang the pager within the incident ${first.final.alert.id}`;
    }
  }
}
