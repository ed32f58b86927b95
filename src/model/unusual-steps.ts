import { uniqueBy } from '../lib/lists';
import type { Alert } from './alert';
import { didOf } from './phrases';

/** What was done and why it is unusual, in order. Empty where the summary has said it all, and for any other alert. */
export function unusualSteps({ events, summary }: Alert): { at: string; text: string }[] {
  const unusual = events.filter((event) => typeof event.unusual === 'string');
  const oneActor = events.every(({ actor }) => actor === events[0]?.actor);
  const steps = uniqueBy(unusual, ({ actor, action, org_id }) => `${actor} ${action} ${org_id}`);
  if (steps.length === 1 && summary.includes(String(steps[0]?.unusual))) return [];
  return steps.map((event) => {
    const what = [!oneActor && event.actor, didOf(event), event.org_id && `in ${event.org_id}`];
    return { at: event.created_at, text: `${what.filter(Boolean).join(' ')} (${String(event.unusual)})` };
  });
}
