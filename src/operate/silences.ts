import { randomUUID } from 'node:crypto';
import { truncate, valueText } from '../lib/text';
import { mapConcurrently } from '../lib/concurrency';
import { resumingAt } from '../model/delivery';
import { iso } from '../lib/time';
import { escapeWildcards } from '../lib/wildcard';
import { splitAlertId } from '../model/alert';
import {
  ALERT_FIELDS,
  EVERYONE,
  phaseOf,
  reasonsToAnnounce,
  type SilenceableRule,
  withSilence,
} from '../model/silence';
import type { Silence } from '../model/stored/silence';
import type { OnCallDeps } from '../pipeline/shared/alert-changes';
import { changeAlert, findAlert, NotFoundError } from './on-call';

export interface SilenceRequest {
  /** Default: now. It is never earlier, since what was sent cannot be held back. */
  from?: number;
  /** Counted from its start. */
  forMs: number;
  author: string;
  reason: string;
  group?: Silence['group'];
  /** The rules in force, to tell whether it covers every critical one. */
  rules?: SilenceableRule[];
}

/** A wide or long one is announced by the notifier's next run. */
export async function addSilence(
  { store, clock, caller }: OnCallDeps,
  where: Silence['where'],
  request: SilenceRequest,
): Promise<Silence> {
  const now = clock.now();
  const { from = now } = request;
  const silence = {
    id: randomUUID().slice(0, 8),
    where,
    ...(request.group && { group: request.group }),
    created_at: iso(now),
    ...(from > now && { starts_at: iso(from) }),
    expires_at: iso(from + request.forMs),
    author: truncate(request.author, 100),
    ...(caller && { author_caller: caller }),
    reason: truncate(request.reason, 300),
  };
  const announced = reasonsToAnnounce(silence, request.rules ?? []).length > 0;
  await store.silences.update(silence.id, () =>
    announced ? { ...silence, notices: [{ about: 'added', destination: EVERYONE, notBefore: now }] } : silence,
  );
  return silence;
}

/** Ends it now. It stays on record. */
export async function removeSilence({ store, clock, caller }: OnCallDeps, id: string, by: string): Promise<Silence> {
  const end = { expires_at: iso(clock.now()), removed_by: by, ...(caller && { removed_by_caller: caller }) };
  const silence =
    id &&
    (await store.silences.update(id, (found) =>
      found && phaseOf(found, clock.now()) !== 'ended' ? { ...found, ...end } : undefined,
    ));
  if (!silence)
    throw new NotFoundError(`No silence has the id ${truncate(id, 60)}. \`devin-alerts silence list\` shows the ids.`);
  await resumeAbsences({ store, clock });
  return silence;
}

/** Makes the absences that were waiting for a silence to end due. The notifier holds back those that another still covers. */
async function resumeAbsences({ store, clock }: OnCallDeps): Promise<void> {
  const now = clock.now();
  const later = (await store.alerts.outbox()).filter(({ kind, due }) => !kind && due.some(({ at }) => at > now));
  await mapConcurrently(later, ({ id }) =>
    store.alerts.update(id, (stored) => {
      if (!stored?.deliveries.some(({ settled }) => settled?.resumes)) return undefined;
      const deliveries = stored.deliveries.map((each) => (each.settled?.resumes ? resumingAt(each, now) : each));
      return { ...stored, deliveries };
    }),
  );
}

/** A matcher takes any one element of a list, and a value that was shortened or withheld stands for many. */
function isPlain([field, value]: [string, unknown]): boolean {
  return (
    !ALERT_FIELDS.includes(field) &&
    (value === null || typeof value !== 'object') &&
    !/…$|^\(withheld\)$/.test(valueText(value))
  );
}

/** Silences this alert's rule for this alert's group. */
export async function silenceAlert(deps: OnCallDeps, id: string, request: SilenceRequest): Promise<Silence> {
  const { alert } = await findAlert(deps.store, id);
  const literal = (value: unknown): string => escapeWildcards(valueText(value));
  const fields = Object.entries(alert.group);
  const where = Object.fromEntries([
    ...fields.map(([field, value]) => [
      ALERT_FIELDS.includes(field) ? `group.${field}` : field,
      [value].flat().map(literal),
    ]),
    ['rule', [literal(alert.rule.name)]],
  ]) as Silence['where'];
  const group = fields.every(isPlain) ? undefined : splitAlertId(alert.id).group;
  const silence = await addSilence(deps, where, { ...request, group });
  await changeAlert(deps.store, id, (stored) => withSilence(stored, silence, deps.clock.now()));
  return silence;
}
