import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CfnParameter, type Stack } from 'aws-cdk-lib';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { DevinAuditAlerts } from '../../infra';
import { readSettings } from '../../src/adapters/aws/settings';
import { arnOf, assetOf } from '../support/aws/template';
import { aFolder, ROOT } from '../support/cli';
import { BASIC, synth } from './stacks';

const RULE = `title: Key made
name: key_made
level: high
logsource: { product: devin }
detection:
  selection: { action: create_pat }
  condition: selection
`;
const CONFIG = `devin:
  apiKey: { secret: devin-apikey }
rules: { builtin: false, paths: [rules] }
alarms: { to: [ops@example.com] }
`;

/** What the deployed collector would read. */
function deployedSettings({ template, outdir }: ReturnType<typeof synth>) {
  const collector = template.one('Lambda::Function', 'Collector');
  Object.assign(process.env, collector.Environment.Variables);
  return readSettings(assetOf(outdir, collector));
}

describe('the asset', () => {
  const configFile = () => join(aFolder({ 'config.yaml': CONFIG, 'rules/key.yml': RULE }), 'config.yaml');
  const hashes = ({ template }: ReturnType<typeof synth>) =>
    template.all('Lambda::Function').map((fn) => fn.Code.S3Key);
  const result = synth({ configFile: configFile() });

  test("holds the bundle, the compiled rules and a secret's plain name", () => {
    const folder = assetOf(result.outdir, result.template.one('Lambda::Function', 'Detector'));
    expect(readdirSync(folder)).toEqual(['index.js', 're2js.js', 'settings.json']);
    expect(deployedSettings(result)).toMatchObject({
      install: 'Security',
      version: JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).version,
      config: { devin: { apiKey: { secret: 'devin-apikey' } } },
      rules: [{ name: 'key_made', kind: 'event' }],
    });
  });

  test('has the same hash from another folder, and a new one for a new config', () => {
    expect(hashes(synth({ configFile: configFile() }))).toEqual(hashes(result));
    expect(hashes(synth(BASIC))).not.toContain(hashes(result)[0]);
  });
});

test("CDK tokens pass the schema, and reach the function with the deploy's values", () => {
  const result = synth((stack) => {
    const parameter = (id: string, value: string) => new CfnParameter(stack, id, { default: value }).valueAsString;
    new DevinAuditAlerts(stack, 'Default', {
      ...BASIC,
      devin: { ...BASIC.devin, url: `https://${parameter('Host', 'devin.example.com')}/api` },
      destinations: {
        existing: { type: 'sns', topicArn: new Topic(stack, 'Existing').topicArn },
        oncall: { type: 'email', to: [parameter('Address', 'late@example.com')] },
      },
    });
  });
  const topic = (id: string) => result.template.one('SNS::Topic', id).name;
  expect(deployedSettings(result)).toMatchObject({
    config: {
      devin: { url: 'https://devin.example.com/api' },
      destinations: { existing: { topicArn: topic('Existing') }, oncall: { to: ['late@example.com'] } },
    },
    emailTopics: { oncall: topic('Email') },
  });
  expect(result.template.one('CloudWatch::Alarm', 'Trouble').AlarmActions).toContain(topic('Existing'));
});

const many = (count: number, make: (index: number) => object) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`d${index}`, make(index)]));

const ABROAD = 'arn:aws:kms:eu-west-1:123456789012:key/abroad';

test.each<[string, object, string]>([
  ['no key', { devin: {} }, 'devin.apiKey: a deploy cannot read your environment'],
  [
    'a secret in the environment',
    { destinations: { ...BASIC.destinations, env: { type: 'webhook', url: { env: 'URL' } } } },
    'destinations.env.url: a deploy cannot read your environment',
  ],
  ['a partial ARN', { devin: { apiKey: { secret: arnOf('secretsmanager', 'secret:key') } } }, 'is a partial ARN'],
  [
    'a partial ARN that ends in six letters',
    { devin: { apiKey: { secret: arnOf('secretsmanager', 'secret:slack-signing-secret') } } },
    'is a partial ARN',
  ],
  ['an ampersand in a tag', { aws: { tags: { owner: 'R&D, Security' } } }, 'aws.tags.owner: AWS allows only letters'],
  ['a reserved tag', { aws: { tags: { 'aws:team': 'a' } } }, 'keeps the prefix aws:'],
  ['a long tag', { aws: { tags: { team: 'é'.repeat(257) } } }, 'its value at most 256'],
  ['a wildcard for a name', { devin: { apiKey: { secret: 'devin/*' } } }, 'is not a name that AWS allows'],
  ['a misspelt prop', { pollEvry: '1m' }, 'unknown key "pollEvry". Did you mean'],
  ['a file beside keys', { configFile: 'a.yaml' }, 'not both. Move devin, rules, destinations there.'],
  ['a key alias', { aws: { kmsKeyArn: 'alias/mine' } }, 'aws.kmsKeyArn: must be the ARN of a KMS key'],
  ['an odd log retention', { aws: { logRetentionDays: 45 } }, 'takes only 1, 3, 5, 7, 14, 30, 60'],
  [
    'a lock past the retention',
    { archive: { objectLock: { mode: 'governance', days: 500 } } },
    "outlasts the archive's 400 days",
  ],
  [
    'destroying locked data',
    { archive: { objectLock: { mode: 'governance', days: 5 } }, aws: { destroyData: true } },
    'cannot delete locked objects',
  ],
  [
    "a topic's name",
    { alarms: { topicArns: ['ops'] } },
    'alarms.topicArns[0]: must be the ARN of a standard SNS topic',
  ],
  [
    "another region's alarm topic",
    { alarms: { topicArns: ['arn:aws:sns:eu-west-1:123456789012:a'] } },
    'Name one in us-east-1',
  ],
  [
    'too many alarm topics',
    { destinations: many(5, (index) => ({ type: 'sns', topicArn: arnOf('sns', `t${index}`) })) },
    'an alarm can act on 4 topics, not 5',
  ],
  [
    'more topics than the environment holds',
    { destinations: many(20, () => ({ type: 'email', to: ['a@example.com'] })) },
    '20 email destinations and CDK tokens are more than the 19',
  ],
  ['a key in another region', { aws: { kmsKeyArn: ABROAD } }, 'only in its own region. Name one in us-east-1'],
  [
    "a topic's key in another region",
    { destinations: { topic: { type: 'sns', topicArn: arnOf('sns', 'a'), kmsKeyArn: ABROAD } } },
    "destinations.topic.kmsKeyArn: a topic's key is in the topic's own region",
  ],
  [
    'a queue in another region',
    { archive: { notify: { queueArn: 'arn:aws:sqs:eu-west-1:123456789012:a' } } },
    'archive.notify.queueArn: a bucket can notify only within its own region',
  ],
  [
    'a feed with no archive',
    { archive: { enabled: false, notify: { topicArn: arnOf('sns', 'a') } } },
    'needs the archive',
  ],
  ['a key within a secret', { devin: { apiKey: { secret: 'devin:apiKey' } } }, 'cannot pick a key or a version'],
  ['one key for both jobs', { devin: { ...BASIC.devin, responseKey: BASIC.devin.apiKey } }, 'Store a second key'],
  [
    'a link secret in the environment',
    { actionLinks: { signingSecret: { env: 'A' } } },
    'actionLinks.signingSecret: a deploy cannot',
  ],
  [
    "a proxy's password in the open",
    { aws: { proxy: { url: 'http://a:b@proxy.corp.test' } } },
    'no password, or a reference',
  ],
  [
    'destroying kept data',
    { aws: { existing: { table: 'Old' }, destroyData: true } },
    'cannot be set with aws.existing',
  ],
  ['an ARN for a kept table', { aws: { existing: { table: arnOf('dynamodb', 'table/Old') } } }, 'not its ARN'],
  ['subnets with no VPC', { vpcSubnets: {} }, 'need a vpc'],
])('synth refuses %s', (_, props, message) => {
  expect(() => synth({ ...BASIC, ...props }, { region: 'us-east-1' })).toThrow(message);
});

test('synth refuses a token where rules would compile it', () => {
  const build = (stack: Stack) => new DevinAuditAlerts(stack, 'Default', { ...BASIC, lists: { ids: [stack.account] } });
  expect(() => synth(build)).toThrow('lists.ids[0]: rules compile at synth');
});

describe('the CDK app', () => {
  function runApp(files: Record<string, string>, context = {}) {
    const cwd = aFolder(files);
    const CDK_CONTEXT_JSON = JSON.stringify(context);
    const env = { ...process.env, CDK_OUTDIR: 'out', CDK_VALIDATION: 'false', CDK_CONTEXT_JSON };
    return { cwd, ...spawnSync(process.execPath, [join(ROOT, 'dist/infra/app.js')], { cwd, env, encoding: 'utf8' }) };
  }

  test('synthesizes the example config, named with -c config, under its stack name', () => {
    const example = readFileSync(join(ROOT, 'devin-alerts.example.yaml'), 'utf8');
    const { cwd, status, stderr } = runApp(
      { 'prod.yaml': `${example}aws: { stackName: Prod }\n` },
      { config: 'prod.yaml' },
    );
    expect([status, stderr]).toEqual([0, '']);
    const { Outputs } = JSON.parse(readFileSync(join(cwd, 'out/Prod.template.json'), 'utf8'));
    expect(Outputs.DevinAlertsInstall.Value).toBe('Prod');
  });

  test.each([
    ['no config', {}, /^error: There is no devin-alerts.yaml here\. Run `npx --no-install devin-alerts init`.*\n$/],
    [
      'a secret in the environment',
      { 'devin-alerts.yaml': CONFIG.replace('secret:', 'env:') },
      /^error: devin-alerts.yaml:2:3: devin.apiKey: a deploy cannot read your environment.*\n$/,
    ],
    [
      'a bad rule',
      { 'devin-alerts.yaml': CONFIG, 'rules/key.yml': RULE.replace('condition: selection', 'condition: selektion') },
      /^error: rules.key.yml:7:\d+: .*selektion.*\n$/,
    ],
  ])('says in one line what is wrong with %s', (_, files, line) => {
    const { status, stderr } = runApp(files);
    expect(stderr).toMatch(line);
    expect(status).toBe(2);
  });
});
