import type { LogEntry } from '../model/event';
import { entryWithAliases } from '../model/log-shape/aliases';
import { OfflineDetector, type OfflineOptions } from '../pipeline/detect/offline';
import { createRouter } from '../pipeline/detect/routes';
import type { Setup } from './backtest';
import { routeAlerts, type RoutedAlert } from './routed-alerts';

/** Plays a log through a whole config and sends nothing, for `routes test` and the config's scenarios alike. */
export class DryRun {
  private readonly detector: OfflineDetector;

  constructor(
    private readonly setup: Setup,
    onFailure: OfflineOptions['onFailure'],
  ) {
    const { rules, config } = setup;
    this.detector = new OfflineDetector(rules, { config, route: createRouter(config), onFailure });
  }

  add(entry: LogEntry): void {
    this.detector.add(entryWithAliases(entry, this.setup.config.devin.fieldAliases));
  }

  /** `endAt` is when the log ends, if that is after its last event. */
  finish(endAt = 0): RoutedAlert[] {
    this.detector.completeUntil(endAt);
    return routeAlerts(this.detector.finishWithMatches(), this.setup.config);
  }
}
