import { Metrics, MetricUnit } from '@aws-lambda-powertools/metrics';
import { METRIC_NAMESPACE, type MetricName } from '../../src/adapters/aws/alarms';
import { settings } from './runtime';

const metrics = new Metrics({ namespace: METRIC_NAMESPACE, serviceName: settings.install });

/** One log line in the embedded metric format: it takes no request, so it works when AWS's APIs do not. */
export function publish(values: Partial<Record<MetricName, number>>): void {
  for (const [name, value] of Object.entries(values)) {
    metrics.addMetric(name, name === 'LagSeconds' ? MetricUnit.Seconds : MetricUnit.Count, value);
  }
  metrics.publishStoredMetrics();
}
