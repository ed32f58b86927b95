import { Key } from 'aws-cdk-lib/aws-kms';
import { DevinAuditAlerts } from '../../infra';
import { arnOf, type ResolvedTemplate, watchedBy } from '../support/aws/template';
import { BASIC, EVERYTHING, synth } from './stacks';

const basic = synth(BASIC).template;
const addressesOf = (template: ResolvedTemplate) =>
  template.all('SNS::Subscription').flatMap(({ id, Endpoint }) => (id.startsWith('AlarmTopic') ? [Endpoint] : []));
const otherTopicsOf = (template: ResolvedTemplate) =>
  template.one('CloudWatch::Alarm', 'Trouble').AlarmActions.slice(1);

test('four alarms on three metrics breach on missing data in their stated time, and tell of recovery too', () => {
  const alarms = basic.all('CloudWatch::Alarm');
  const topic = [basic.one('SNS::Topic', 'AlarmTopic').name];
  expect(
    alarms.map((each) => {
      const { Stat, Metric, Period } = watchedBy(each);
      const minutes = (Period * each.EvaluationPeriods) / 60;
      const judged = each.Metrics.find(({ ReturnData }: any) => ReturnData !== false).Expression;
      return [each.AlarmName, Stat, Metric.MetricName, judged, each.ComparisonOperator, each.Threshold, minutes];
    }),
  ).toEqual([
    ['Security: No successful poll', 'SampleCount', 'LagSeconds', 'FILL(m, 0)', 'LessThanThreshold', 1, 10],
    ['Security: Falling behind', 'Minimum', 'LagSeconds', 'FILL(m, 900)', 'GreaterThanOrEqualToThreshold', 900, 15],
    ['Security: Undelivered alert', 'Maximum', 'Undelivered', 'FILL(m, 1)', 'GreaterThanOrEqualToThreshold', 1, 10],
    ['Security: Trouble', 'Maximum', 'Trouble', 'FILL(m, 1)', 'GreaterThanOrEqualToThreshold', 1, 10],
  ]);
  for (const alarm of alarms) {
    expect(alarm).toMatchObject({ TreatMissingData: 'breaching', AlarmActions: topic, OKActions: topic });
    expect(alarm.AlarmDescription).toContain(
      'npx --no-install devin-alerts status --stack Security --region us-east-1\n',
    );
  }
});

test('with alarms.runbookUrl, each alarm links to its entry', () => {
  const { template } = synth({ ...BASIC, alarms: { runbookUrl: 'https://wiki.example.com/runbook#top' } });
  expect(template.one('CloudWatch::Alarm', 'FallingBehind').AlarmDescription).toMatch(
    /\nRunbook: https:\/\/wiki.example.com\/runbook#falling-behind$/,
  );
});

test.each([
  ['by default', () => basic, 0],
  ['with an imported key, whose policy we cannot see', () => synth(EVERYTHING).template, 0],
  [
    "with the app's own key",
    () =>
      synth((stack) => new DevinAuditAlerts(stack, 'Default', { ...BASIC, encryptionKey: new Key(stack, 'Key') }))
        .template,
    1,
  ],
])('CloudWatch can publish to the alarm topic %s', (_, make, keyCount) => {
  const template = make();
  const cloudWatchMay = ({ Statement }: any) =>
    Statement.filter(
      (each: any) => each.Effect === 'Allow' && each.Principal.Service === 'cloudwatch.amazonaws.com',
    ).flatMap((each: any) => each.Action);
  for (const { AlarmActions } of template.all('CloudWatch::Alarm')) {
    const topic = template.all('SNS::Topic').find(({ name }) => name === AlarmActions[0]);
    const policy = template.all('SNS::TopicPolicy').find(({ Topics }) => Topics.includes(topic.name));
    expect(cloudWatchMay(policy.PolicyDocument)).toEqual(['sns:Publish']);

    const keys = template.all('KMS::Key').filter(({ name }) => topic.KmsMasterKeyId?.endsWith(name));
    expect([keys.length, Number('KmsMasterKeyId' in topic)]).toEqual([keyCount, keyCount]);
    for (const key of keys) expect(cloudWatchMay(key.KeyPolicy)).toEqual(['kms:Decrypt', 'kms:GenerateDataKey*']);
  }
});

describe('who hears', () => {
  const destinations = {
    ...BASIC.destinations,
    people: { type: 'sns', topicArn: arnOf('sns', 'people') },
    robots: { type: 'sns', topicArn: arnOf('sns', 'robots'), audience: 'machines' },
    abroad: { type: 'sns', topicArn: 'arn:aws:sns:eu-west-1:123456789012:abroad' },
  } as const;

  test("by default, the email addresses and the people's topics that an alarm can reach", () => {
    const { template } = synth({ ...BASIC, destinations }, { region: 'us-east-1' });
    expect(addressesOf(template)).toEqual(['oncall@example.com']);
    expect(otherTopicsOf(template)).toEqual([arnOf('sns', 'people')]);
  });

  test('alarms.to takes their place, and alarms.topicArns adds topics', () => {
    const { template } = synth({
      ...BASIC,
      destinations,
      alarms: { to: ['ops@example.com'], topicArns: [arnOf('sns', 'ops')] },
    });
    expect(addressesOf(template)).toEqual(['ops@example.com']);
    expect(otherTopicsOf(template)).toEqual([arnOf('sns', 'ops')]);
  });

  test('synth fails when nobody would, unless the config says so', () => {
    const unheard = { ...BASIC, destinations: { security: BASIC.destinations.security, robots: destinations.robots } };
    expect(() => synth(unheard)).toThrow('nobody would hear that alerting is broken');
    expect(() => synth({ ...BASIC, alarms: { to: [] } })).toThrow('nobody would hear');
    expect(synth({ ...unheard, alarms: { allowUnheard: true } }).template.all('CloudWatch::Alarm')).toHaveLength(4);
  });
});

test('the dashboard shows the alarms, the three metrics and every function', () => {
  const { DashboardBody } = synth(EVERYTHING).template.one('CloudWatch::Dashboard');
  const [status, ...graphs] = JSON.parse(DashboardBody).widgets;
  expect(status.properties.alarms).toHaveLength(4);
  expect(graphs.map((each: any) => each.properties.metrics.length)).toEqual([1, 1, 1, 5, 5, 5]);
});
