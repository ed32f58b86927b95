import { Duration, Stack } from 'aws-cdk-lib';
import {
  Alarm,
  ComparisonOperator,
  type CreateAlarmOptions,
  MathExpression,
  Metric,
  Stats,
  TreatMissingData,
} from 'aws-cdk-lib/aws-cloudwatch';
import type { Construct } from 'constructs';
import {
  alarmName,
  type AlarmTitle,
  METRIC_DIMENSION,
  METRIC_NAMESPACE,
  type MetricName,
} from '../src/adapters/aws/alarms';

export interface Alarms {
  readonly noSuccessfulPoll: Alarm;
  readonly fallingBehind: Alarm;
  readonly undeliveredAlert: Alarm;
  readonly trouble: Alarm;
}

interface Watch extends Pick<CreateAlarmOptions, 'threshold' | 'comparisonOperator' | 'evaluationPeriods'> {
  title: AlarmTitle;
  meaning: string;
  metric: Metric;
  /** What a period with no data counts as: a value that breaches. */
  whenMissing: number;
  /** Default: 5. */
  periodMinutes?: number;
}

/** One period, long enough to hold a run of a function that runs every 5 minutes and is a little late. */
const AT_ONCE = { threshold: 1, whenMissing: 1, periodMinutes: 10, evaluationPeriods: 1 };

export function installMetric(install: string, metricName: MetricName, statistic: string): Metric {
  const dimensionsMap = { [METRIC_DIMENSION]: install };
  return new Metric({ namespace: METRIC_NAMESPACE, metricName, dimensionsMap, statistic, period: Duration.minutes(5) });
}

/** CloudWatch raises these by itself, and missing data breaches, so they need no part of the pipeline to work. */
export function createAlarms(scope: Construct, install: string, topicArns: string[], runbookUrl?: string): Alarms {
  const actions = topicArns.map((alarmActionArn) => ({ bind: () => ({ alarmActionArn }) }));
  const status = `npx --no-install devin-alerts status --stack ${install} --region ${Stack.of(scope).region}`;

  function watch(id: string, { title, meaning, metric, whenMissing, periodMinutes = 5, ...condition }: Watch): Alarm {
    const entry = runbookUrl
      ? `Runbook: ${runbookUrl.replace(/#.*/, '')}#${title.toLowerCase().replaceAll(' ', '-')}`
      : `The package's runbook has more, under "${title}".`;
    const alarm = new Alarm(scope, id, {
      ...condition,
      // Left to itself, CloudWatch makes up for missing periods with older ones, and so raises the alarm late.
      metric: new MathExpression({
        label: metric.metricName,
        expression: `FILL(m, ${whenMissing})`,
        usingMetrics: { m: metric },
        period: Duration.minutes(periodMinutes),
      }),
      alarmName: alarmName(install, title),
      alarmDescription: `${meaning} For the cause and the fix, run: ${status}\n${entry}`,
      treatMissingData: TreatMissingData.BREACHING,
    });
    alarm.addAlarmAction(...actions);
    alarm.addOkAction(...actions);
    return alarm;
  }

  return {
    noSuccessfulPoll: watch('NoSuccessfulPoll', {
      title: 'No successful poll',
      meaning: "Devin's audit log has not been read for 10 minutes, so nothing in it is raising alerts.",
      metric: installMetric(install, 'LagSeconds', Stats.SAMPLE_COUNT),
      comparisonOperator: ComparisonOperator.LESS_THAN_THRESHOLD,
      threshold: 1,
      whenMissing: 0,
      evaluationPeriods: 2,
    }),
    fallingBehind: watch('FallingBehind', {
      title: 'Falling behind',
      meaning: "Reading of Devin's audit log is over 15 minutes behind, or has stopped, so alerts will come late.",
      metric: installMetric(install, 'LagSeconds', Stats.MINIMUM),
      threshold: 15 * 60,
      whenMissing: 15 * 60,
      evaluationPeriods: 3,
    }),
    undeliveredAlert: watch('UndeliveredAlert', {
      title: 'Undelivered alert',
      meaning: 'An alert about Devin has not reached a destination, or the notifier has stopped. The alert is kept.',
      metric: installMetric(install, 'Undelivered', Stats.MAXIMUM),
      ...AT_ONCE,
    }),
    trouble: watch('Trouble', {
      title: 'Trouble',
      meaning:
        'Alerting on Devin needs attention: a failing rule, a quarantined event, a log silent for ' +
        'too long, an email that nobody confirmed, or a collector that has stopped.',
      metric: installMetric(install, 'Trouble', Stats.MAXIMUM),
      ...AT_ONCE,
    }),
  };
}
