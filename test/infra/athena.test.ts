import { App, Stack } from 'aws-cdk-lib';
import { Match, Template } from 'aws-cdk-lib/assertions';
import { AccountRootPrincipal, Role } from 'aws-cdk-lib/aws-iam';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { ArchiveAthena } from '../../infra/athena';

let template: Template;
const propertiesOf = (type: string) => Object.values(template.findResources(type)).map((each) => each.Properties);

beforeAll(() => {
  const app = new App({ context: { '@aws-cdk/core:validateAgainstDefaultRules': true } });
  const stack = new Stack(app, 'Security-Tools');
  const bucket = Bucket.fromBucketName(stack, 'Bucket', 'archive');
  const reader = new Role(stack, 'Reader', { assumedBy: new AccountRootPrincipal() });
  new ArchiveAthena(stack, 'One', { bucket }).grantQuery(reader);
  new ArchiveAthena(stack, 'Two', { bucket, key: new Key(stack, 'Key'), scanLimitGb: 0.5 });
  template = Template.fromStack(stack);
});

test('two instances have names of their own, which need no quoting', () => {
  const names = propertiesOf('AWS::Glue::Database').map((each) => each.DatabaseInput.Name);
  expect(new Set(names).size).toBe(2);
  for (const name of names) expect(name).toMatch(/^[a-z][a-z0-9_]+$/);
  expect(propertiesOf('AWS::Athena::WorkGroup').map((each) => each.Name)).toEqual(names);
});

test('a workgroup enforces its scan limit and encrypts results with the key given', () => {
  expect(propertiesOf('AWS::Athena::WorkGroup').map((each) => each.WorkGroupConfiguration)).toMatchObject([
    { EnforceWorkGroupConfiguration: true, BytesScannedCutoffPerQuery: 10e9 },
    {
      BytesScannedCutoffPerQuery: 0.5e9,
      ManagedQueryResultsConfiguration: { Enabled: true, EncryptionConfiguration: { KmsKey: expect.anything() } },
    },
  ]);
  template.hasResourceProperties('AWS::KMS::Key', {
    KeyPolicy: {
      Statement: Match.arrayWith([Match.objectLike({ Principal: { Service: 'encryption.athena.amazonaws.com' } })]),
    },
  });
});

test('a reader can query and can change nothing', () => {
  const actions = propertiesOf('AWS::IAM::Policy')[0].PolicyDocument.Statement.flatMap((each: any) => each.Action);
  expect(actions).toEqual(expect.arrayContaining(['athena:StartQueryExecution', 'glue:GetTable', 's3:GetObject']));
  expect(actions.filter((action: string) => !/:(Get|BatchGet|List|St(art|op)QueryExecution)/.test(action))).toEqual([]);
});
