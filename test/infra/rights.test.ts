import type { Stack } from 'aws-cdk-lib';
import { EventBus } from 'aws-cdk-lib/aws-events';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import { DevinAuditAlerts, type DevinAuditAlertsProps } from '../../infra';
import { arnOf, isAllowed, type ResolvedTemplate, type Statement } from '../support/aws/template';
import { BASIC, EVERYTHING, synth } from './stacks';

const { template } = synth(EVERYTHING);
const rightsOf = (id: string, from: ResolvedTemplate = template): Statement[] =>
  id.endsWith('Policy')
    ? from.one('IAM::ManagedPolicy', id).PolicyDocument.Statement
    : from.rightsOf(from.one('Lambda::Function', id));

const FUNCTIONS = ['Collector', 'Detector', 'Notifier', 'SlackActions', 'StopSession'];
const POLICIES = ['ReaderPolicy', 'ResponderPolicy', 'BackfillPolicy', 'StopSessionPolicy'];
const HOLDERS = [...FUNCTIONS, ...POLICIES];
const secret = (name: string) => arnOf('secretsmanager', `secret:${name}-AbCdEf`);
const fn = (id: string) => arnOf('lambda', `function:${template.one('Lambda::Function', id).name}`);
const table = arnOf('dynamodb', `table/${template.one('DynamoDB::Table').name}`);
const object = `arn:aws:s3:::${template.one('S3::Bucket').name}/events/day=2026-01-01/a.jsonl.gz`;

test.each([
  ['secretsmanager:GetSecretValue', secret('devin-apikey'), ['Collector', 'Notifier', 'BackfillPolicy']],
  ['secretsmanager:GetSecretValue', secret('response'), ['StopSession']],
  ['secretsmanager:GetSecretValue', secret('links'), ['Notifier', 'SlackActions']],
  ['secretsmanager:GetSecretValue', secret('devin-apikey-other'), []],
  ['secretsmanager:GetSecretValue', secret('heartbeat'), ['Collector']],
  ['secretsmanager:GetSecretValue', secret('bot'), ['Notifier']],
  ['secretsmanager:GetSecretValue', secret('signing'), ['Notifier', 'SlackActions']],
  ['ssm:GetParameter', arnOf('ssm', 'parameter/alerts/slack'), ['Notifier']],
  ['ssm:GetParameter', arnOf('ssm', 'parameter/teams'), ['Notifier']],
  ['ssm:GetParameter', arnOf('ssm', 'parameter/alerts/proxy'), FUNCTIONS],
  ['ssm:GetParameter', arnOf('ssm', `parameter${template.one('SSM::Parameter', 'ActionsUrl').Name}`), ['Notifier']],
  ['sns:Publish', arnOf('sns', 'existing'), ['Notifier']],
  ['sns:Publish', template.one('SNS::Topic', 'AlarmTopic').name, []],
  ['kms:GenerateDataKey', arnOf('kms', 'key/other'), ['Notifier']],
  ['kms:Decrypt', EVERYTHING.aws.kmsKeyArn, HOLDERS],
  ['events:PutEvents', arnOf('events', 'event-bus/security'), ['Notifier']],
  ['lambda:InvokeFunction', fn('Detector'), ['Collector', 'ResponderPolicy', 'BackfillPolicy']],
  [
    'lambda:InvokeFunction',
    fn('Notifier'),
    ['Detector', 'SlackActions', 'StopSession', 'ResponderPolicy', 'BackfillPolicy'],
  ],
  ['lambda:InvokeFunction', fn('StopSession'), ['SlackActions', 'StopSessionPolicy']],
  ['s3:PutObject', object, ['Collector', 'BackfillPolicy']],
  ['s3:GetObject', object, POLICIES],
  ['s3:DeleteObject', object, []],
  ['dynamodb:PutItem', table, [...FUNCTIONS, 'ResponderPolicy', 'BackfillPolicy']],
  ['cloudwatch:DescribeAlarms', arnOf('cloudwatch', 'alarm:*'), POLICIES],
  ['athena:ListWorkGroups', '*', POLICIES],
  ['athena:GetTableMetadata', arnOf('athena', 'datacatalog/AwsDataCatalog'), POLICIES],
  ['dynamodb:Query', `${table}/index/outbox`, expect.arrayContaining(['SlackActions'])],
  ['dynamodb:Query', `${table}/index/alerts`, expect.not.arrayContaining(['SlackActions'])],
  ['dynamodb:Scan', table, []],
])('%s on %s is allowed to %j alone', (action, resource, holders) => {
  expect(HOLDERS.filter((id) => isAllowed(rightsOf(id), action, resource))).toEqual(holders);
});

test("no action is a wildcard, and no resource but the archive's objects, a VPC's interfaces and some lists", () => {
  const statements = HOLDERS.flatMap((id) => rightsOf(id));
  expect(statements.flatMap((each) => each.Action).filter((action) => action.includes('*'))).toEqual([]);
  const wide = statements.filter((each) => [each.Resource].flat().some((arn) => arn.includes('*')));
  const known =
    /^(ec2:|s3:(Get|Put)Object$|cloudwatch:DescribeAlarms$|athena:List(WorkGroups|EngineVersions|DataCatalogs)$)/;
  expect(wide.flatMap((each) => each.Action).filter((action) => !known.test(action))).toEqual([]);
  expect(template.all('IAM::Role').filter((role) => role.ManagedPolicyArns)).toEqual([]);
});

test("each policy for people fits in IAM's 6,144 characters, with room for long names", () => {
  for (const id of POLICIES) expect(JSON.stringify(rightsOf(id)).length).toBeLessThan(4500);
});

test('the public function cannot stop a session unless Slack names who may', () => {
  const { app } = EVERYTHING.destinations;
  const { template } = synth({
    ...BASIC,
    devin: EVERYTHING.devin,
    destinations: { ...BASIC.destinations, app: { ...app, allowedUsers: undefined } },
  });
  expect(
    JSON.stringify([rightsOf('SlackActions', template), template.one('Lambda::Function', 'SlackActions')]),
  ).not.toContain('StopSession');
});

test("without look-ups the notifier cannot read Devin's key", () => {
  const { template } = synth({ ...BASIC, devin: { ...BASIC.devin, lookups: false } });
  expect(isAllowed(rightsOf('Notifier', template), 'secretsmanager:GetSecretValue', secret('devin-apikey'))).toBe(
    false,
  );
});

test('a secret may be an ARN or a token for one, and a bus a token for its name too', () => {
  const { template } = synth((stack) => {
    const destinations: DevinAuditAlertsProps['destinations'] = {
      ...BASIC.destinations,
      written: { type: 'teams', webhookUrl: { secret: secret('written') } },
      byArn: { type: 'teams', webhookUrl: { secret: new Secret(stack, 'ByArn').secretArn } },

      busByArn: { type: 'eventbridge', bus: new EventBus(stack, 'BusByArn').eventBusArn },
      busByName: { type: 'eventbridge', bus: new EventBus(stack, 'BusByName').eventBusName },
    };
    new DevinAuditAlerts(stack, 'Default', { ...BASIC, destinations });
  });
  const rights = rightsOf('Notifier', template);
  for (const arn of [secret('written'), ...template.all('SecretsManager::Secret').map(({ name }) => name)]) {
    expect([arn, isAllowed(rights, 'secretsmanager:GetSecretValue', arn)]).toEqual([arn, true]);
  }
  for (const { name } of template.all('Events::EventBus')) {
    expect([name, isAllowed(rights, 'events:PutEvents', arnOf('events', `event-bus/${name}`))]).toEqual([name, true]);
  }
});

test("a token for a secret's name is refused, since CDK may leave the ARN's suffix on it", () => {
  const build = (stack: Stack) =>
    new DevinAuditAlerts(stack, 'Default', {
      ...BASIC,
      devin: { apiKey: { secret: new Secret(stack, 'Key').secretName } },
    });
  expect(() => synth(build)).toThrow('Give its secretArn.');
});
