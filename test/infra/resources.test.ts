import { NestedStack, Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { SubnetType, Vpc } from 'aws-cdk-lib/aws-ec2';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Construct } from 'constructs';
import { DevinAuditAlerts } from '../../infra';
import { selectInstall } from '../../src/adapters/aws/stack';
import { LEASE_MARGIN_MS } from '../../src/pipeline/collect/exclusive';
import { FUNCTION_URL, watchedBy } from '../support/aws/template';
import { BASIC, EVERYTHING, KEY_ARN, synth } from './stacks';

const basic = synth(BASIC).template;
const everything = synth(EVERYTHING).template;
const pick = (resources: any[], property: string) => resources.map((each) => each[property]);

describe('data', () => {
  test('logical ids never change, since a new id replaces the resource', () => {
    const ids = (template: typeof basic) =>
      ['DynamoDB::Table', 'S3::Bucket', 'SNS::Topic', 'SNS::Subscription'].flatMap((type) =>
        pick(template.all(type), 'id'),
      );
    expect(ids(basic)).toEqual([
      'TableCD117FA1',
      'ArchiveDA4CB258',
      'EmailTooncallB7DA150A',
      'AlarmTopicD01E77F9',
      'EmailTooncalld876c66b230D4D56',
      'AlarmTopicd876c66bEB8C8CE0',
    ]);
    expect(ids(everything)).toEqual(ids(basic));
    expect(ids(synth(BASIC, { flags: true }).template)).toEqual(ids(basic));
  });

  test('the table and the bucket outlive the stack, and can be recovered', () => {
    const [table, bucket] = [basic.one('DynamoDB::Table'), basic.one('S3::Bucket')];
    for (const { id } of [table, bucket]) {
      expect(basic.resources[id]).toMatchObject({ DeletionPolicy: 'Retain', UpdateReplacePolicy: 'Retain' });
    }
    expect(table).toMatchObject({
      BillingMode: 'PAY_PER_REQUEST',
      DeletionProtectionEnabled: true,
      PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
      TimeToLiveSpecification: { AttributeName: 'expires', Enabled: true },
    });
    expect(bucket.VersioningConfiguration.Status).toBe('Enabled');
    expect(Object.values(bucket.PublicAccessBlockConfiguration)).toEqual([true, true, true, true]);
    expect(bucket.LifecycleConfiguration.Rules[0].ExpirationInDays).toBe(400);
  });

  test('destroyData empties and deletes them with the stack', () => {
    const { template } = synth({ ...BASIC, aws: { destroyData: true }, archive: { retentionDays: 7 } });
    const [table, bucket] = [template.one('DynamoDB::Table'), template.one('S3::Bucket')];
    expect([table, bucket].map(({ id }) => template.resources[id].DeletionPolicy)).toEqual(['Delete', 'Delete']);
    expect(table.DeletionProtectionEnabled).toBe(false);
    expect(pick(Object.values(template.resources), 'Type')).toContain('Custom::S3AutoDeleteObjects');
    expect(bucket.LifecycleConfiguration.Rules[0].ExpirationInDays).toBe(7);
  });

  test('Object Lock is opt-in', () => {
    expect(basic.one('S3::Bucket').ObjectLockEnabled).toBeUndefined();
    const { DefaultRetention } = everything.one('S3::Bucket').ObjectLockConfiguration.Rule;
    expect(DefaultRetention).toEqual({ Mode: 'COMPLIANCE', Days: 365 });
  });

  test('with the archive off there is no bucket and no Athena', () => {
    const { template } = synth({ ...BASIC, archive: { enabled: false } });
    expect(JSON.stringify(template.resources)).not.toMatch(/AWS::(S3|Athena|Glue)|s3:|DEVIN_ALERTS_BUCKET/);
    expect(basic.all('Athena::WorkGroup')).toHaveLength(1);
  });

  test('the bucket and every topic refuse plain HTTP', () => {
    const policies = [...basic.all('S3::BucketPolicy'), ...basic.all('SNS::TopicPolicy')];
    expect(policies).toHaveLength(3);
    for (const { PolicyDocument } of policies) {
      expect(PolicyDocument.Statement).toContainEqual(
        expect.objectContaining({ Effect: 'Deny', Condition: { Bool: { 'aws:SecureTransport': 'false' } } }),
      );
    }
  });

  test('email topics are encrypted, at no charge unless a customer key is asked for', () => {
    expect(basic.one('SNS::Topic', 'Email').KmsMasterKeyId).toMatch(/:alias\/aws\/sns$/);
    expect([...basic.all('KMS::Key'), ...basic.all('CloudWatch::Dashboard')]).toEqual([]);
  });

  test('a customer key covers the table, the bucket, the email topics and the logs', () => {
    expect(everything.one('DynamoDB::Table').SSESpecification.KMSMasterKeyId).toBe(KEY_ARN);
    expect(JSON.stringify(everything.one('S3::Bucket').BucketEncryption)).toContain(KEY_ARN);
    expect(everything.one('SNS::Topic', 'Email').KmsMasterKeyId).toBe(KEY_ARN);
    expect(pick(everything.all('Logs::LogGroup'), 'KmsKeyId')).toEqual(Array(5).fill(KEY_ARN));
  });

  test('a change to the addresses makes nobody else confirm again', () => {
    const to = ['new@example.com', 'oncall@example.com', 'OnCall@example.com'];
    const { template } = synth({ ...BASIC, destinations: { oncall: { type: 'email', to } } });
    expect(template.all('SNS::Subscription')).toHaveLength(4);
    expect(template.all('SNS::Subscription')).toEqual(expect.arrayContaining(basic.all('SNS::Subscription')));
  });
});

describe('functions', () => {
  test('there are three, on arm64, and the lease outlasts the collector and the detector together', () => {
    const functions = basic.all('Lambda::Function');
    expect(functions.map((fn) => [fn.id.slice(0, -8), fn.MemorySize, fn.Runtime, ...fn.Architectures])).toEqual([
      ['Notifier', 256, 'nodejs24.x', 'arm64'],
      ['Detector', 512, 'nodejs24.x', 'arm64'],
      ['Collector', 300, 'nodejs24.x', 'arm64'],
    ]);
    expect(LEASE_MARGIN_MS).toBeGreaterThan((functions[1].Timeout + functions[2].Timeout) * 1000);
  });

  test('no concurrency is reserved unless asked for, since a new account has none to spare', () => {
    expect(JSON.stringify(basic.resources)).not.toContain('ReservedConcurrentExecutions');
    expect(pick(everything.all('Lambda::Function'), 'ReservedConcurrentExecutions')).toEqual([2, 2, 2, 2, 2]);
  });

  test.each([
    ['15s', 'rate(1 minute)'],
    ['60s', 'rate(1 minute)'],
    ['5m', 'rate(5 minutes)'],
  ])('pollEvery %s runs the collector at %s, and the notifier still each minute', (pollEvery, rate) => {
    const { template } = synth({ ...BASIC, pollEvery });
    expect(template.one('Events::Rule', 'Collector').ScheduleExpression).toBe(rate);
    expect(template.one('Events::Rule', 'Notifier').ScheduleExpression).toBe('rate(1 minute)');
  });

  test('a failed scheduled run is not retried', () => {
    expect(pick(basic.all('Lambda::EventInvokeConfig'), 'MaximumRetryAttempts')).toEqual([0, 0]);
  });

  test("a public URL exists only for Slack's buttons and action links", () => {
    const { signingSecret, ...app } = EVERYTHING.destinations.app;
    const { template } = synth({ ...BASIC, destinations: { ...BASIC.destinations, app } });
    expect(template.all('Lambda::Url')).toEqual([]);
    expect(template.all('Lambda::Function')).toHaveLength(3);
    expect(everything.one('Lambda::Url').TargetFunctionArn).toContain('SlackActions');
    expect(everything.outputs.SlackActionsUrl).toBe(FUNCTION_URL);
  });

  test('action links alone bring that function, and the notifier finds its URL with no cycle in the template', () => {
    const { template, raw } = synth({ ...BASIC, actionLinks: EVERYTHING.actionLinks });
    expect(template.one('SSM::Parameter', 'ActionsUrl').Value).toBe(FUNCTION_URL);
    expect(() => Template.fromJSON(raw, { skipCyclicalDependenciesCheck: false })).not.toThrow();
  });

  test('the functions that wait for people are kept active', () => {
    expect(everything.one('Events::Rule', 'SlackActions').ScheduleExpression).toBe('rate(5 minutes)');
    expect(everything.one('Events::Rule', 'StopSession')).toMatchObject({
      ScheduleExpression: 'rate(1 day)',
      Targets: [{ Input: '{"control":"doctor"}' }],
    });
  });
});

describe('a platform', () => {
  test('tags, the boundary and the subnets reach every role and function, with no look-up', () => {
    for (const role of everything.all('IAM::Role')) expect(role.PermissionsBoundary).toMatch(/:policy\/Boundary$/);
    for (const fn of everything.all('Lambda::Function')) {
      expect(fn.VpcConfig.SubnetIds).toEqual(EVERYTHING.aws.vpc.subnetIds);
      expect(fn.Tags).toEqual([{ Key: 'team', Value: 'security' }]);
    }
    expect(everything.one('EC2::SecurityGroup').SecurityGroupIngress).toBeUndefined();
  });

  test('the role that CDK adds to empty the bucket has the boundary too', () => {
    const { template } = synth({ ...BASIC, aws: { destroyData: true, permissionsBoundary: 'Boundary' } });
    const boundaries = pick(template.all('IAM::Role'), 'PermissionsBoundary');
    expect(boundaries).toEqual(Array(4).fill(expect.stringMatching(/:policy\/Boundary$/)));
  });

  test('security groups can be given by id', () => {
    const vpc = { ...EVERYTHING.aws.vpc, securityGroupIds: ['sg-0123456789abcdef0'] };
    const { template } = synth({ ...BASIC, aws: { vpc } });
    expect(template.one('Lambda::Function', 'Collector').VpcConfig.SecurityGroupIds).toEqual(vpc.securityGroupIds);
    expect(template.all('EC2::SecurityGroup')).toEqual([]);
  });

  test('the key may be in another stack, and the install in a nested one', () => {
    const { app } = synth((stack) => {
      const encryptionKey = new Key(new Stack(stack.node.scope, 'Keys'), 'Key');
      new DevinAuditAlerts(new NestedStack(stack, 'Nested'), 'Alerts', { ...BASIC, encryptionKey });
    });
    expect(
      app
        .synth()
        .getStackByName('Security')
        .dependencies.map(({ id }) => id),
    ).toContain('Keys');
  });

  test("an app's own VPC can be given", () => {
    const { template } = synth((stack) => {
      const vpcSubnets = { subnetType: SubnetType.PRIVATE_WITH_EGRESS };
      new DevinAuditAlerts(stack, 'Default', { ...BASIC, vpc: new Vpc(stack, 'Net'), vpcSubnets });
    });
    const { SubnetIds } = template.one('Lambda::Function', 'Collector').VpcConfig;
    expect(SubnetIds).toEqual([expect.stringContaining('PrivateSubnet1'), expect.stringContaining('PrivateSubnet2')]);
  });
});

describe('two installs in one stack', () => {
  const { template } = synth((stack) => {
    new DevinAuditAlerts(stack, 'Eu', BASIC);
    new DevinAuditAlerts(new Construct(stack, 'Us-East'), 'Alerts', BASIC);
  });

  test('each function has its own auto-named log group with a finite retention, and no custom resource', () => {
    const groups = template.all('Logs::LogGroup');
    expect(groups.map((each) => [each.LogGroupName, each.RetentionInDays])).toEqual(Array(6).fill([undefined, 30]));
    expect(template.all('Lambda::Function').map((fn) => fn.LoggingConfig.LogGroup)).toEqual(pick(groups, 'name'));
    expect(JSON.stringify(template.resources)).not.toContain('Custom::');
  });

  test('they share no name and no metric', () => {
    const alarms = template.all('CloudWatch::Alarm');
    expect(new Set(pick(alarms, 'AlarmName')).size).toBe(8);
    expect(new Set(alarms.map((each) => watchedBy(each).Metric.Dimensions[0].Value))).toEqual(
      new Set(['Security/Eu', 'Security/Us-East/Alerts']),
    );
    expect(new Set(pick(template.all('Athena::WorkGroup'), 'Name')).size).toBe(2);
  });

  test("the CLI finds each from the stack's outputs", () => {
    expect(selectInstall('Security/Eu', template.outputs).tableName).toBe(template.one('DynamoDB::Table', 'Eu').name);
    const { collectorName } = selectInstall('Security/Us-East/Alerts', template.outputs);
    expect(collectorName).toBe(template.one('Lambda::Function', 'UsEastAlertsCollector').name);
  });
});
