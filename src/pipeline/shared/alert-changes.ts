import type { Store } from '../../adapters/store/store';
import type { Clock } from '../../lib/time';
import { PRODUCT } from '../../model/alert';
import { withHistory } from '../../model/history';
import type { StoredAlert } from '../../model/stored/alert';

/** What on-call does, from the CLI or from Slack. The notifier carries each change to the destinations. */
export interface OnCallDeps {
  store: Store;
  clock: Clock;
  /** Who AWS says is asking. It goes on record with each change. */
  caller?: string;
}

/** Resolves an alert whose cause has gone, and makes that due at every destination that was sent the alert. */
export async function resolveItself({ store, clock }: OnCallDeps, id: string, note: string): Promise<void> {
  await store.alerts.update(id, (stored) => {
    if (!stored || stored.alert.status === 'resolved') return undefined;
    const now = clock.now();
    const resolved: StoredAlert = {
      ...stored,
      alert: { ...stored.alert, status: 'resolved' },
      deliveries: stored.deliveries.map((each) => (each.told && !each.failure ? { ...each, notBefore: now } : each)),
      changedAt: now,
      resolvedItself: true,
    };
    return withHistory(resolved, now, { action: 'resolved', by: PRODUCT, note });
  });
}
