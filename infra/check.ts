import { isDeepStrictEqual } from 'node:util';
import { type Stack, Token } from 'aws-cdk-lib';
import { RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { LoadedConfig } from '../src/config/load';
import type { Config } from '../src/config/schema';
import { secretsOf } from '../src/config/secret-refs';
import type { Path } from '../src/lib/yaml/document';
import { faultsError, pathText } from '../src/lib/yaml/validate';
import { alarmAudience, isInAnotherRegion } from './audience';
import { isArn, isLoneToken } from './grants';

type Fault = [path: Path, message: string];

/** CloudWatch allows five actions, and one is our own topic. */
const MAX_OTHER_ALARM_TOPICS = 4;

const NAME_ENDINGS = /^(secret|apikey|tokens|alerts|oncall|bearer|header|signer|access|events|splunk|server|client)$/i;

/** What IAM, Lambda, DynamoDB, S3 and SNS all allow in a tag. */
const TAG_TEXT = /^[\p{L}\p{Z}\p{N}_.:/=+@-]*$/u;

const LOG_RETENTION_DAYS = Object.values(RetentionDays).filter(
  (days) => typeof days === 'number' && days !== RetentionDays.INFINITE,
);

/** The last six characters are random. A name that itself ends like one, as `slack-signing-secret` does, must not pass. */
function isCompleteArn(arn: string): boolean {
  const suffix = /:secret:.+-([A-Za-z0-9]{6})$/.exec(arn)?.[1];
  return suffix !== undefined && !NAME_ENDINGS.test(suffix);
}

function* secretFaults(stack: Stack, config: Config): Generator<Fault> {
  for (const { ref, path } of secretsOf(config)) {
    if ('env' in ref) {
      yield [
        path,
        'a deploy cannot read your environment. Store it in AWS, and write { secret: NAME } or { parameter: /name }.',
      ];
    } else if ('secret' in ref && ref.secret.startsWith('arn:') && !isCompleteArn(ref.secret)) {
      yield [path, "is a partial ARN. Give the secret's name, or its complete ARN with the six last characters."];
    } else if ('secret' in ref && isLoneToken(ref.secret) && !isArn(stack, ref.secret)) {
      yield [path, "a new secret's secretName does not always resolve to its name. Give its secretArn."];
    } else if ('secret' in ref && !Token.isUnresolved(ref.secret) && /^(?!arn:).*:/.test(ref.secret)) {
      yield [path, 'cannot pick a key or a version of a secret. Give its name alone, and store the bare value in it.'];
    } else if (!Object.values(ref).every((name) => Token.isUnresolved(name) || /^[\w/+=.@:-]+$/.test(name))) {
      yield [path, 'is not a name that AWS allows. Use letters, digits and / _ + = . @ -.'];
    }
  }
  if (isDeepStrictEqual(config.devin.responseKey, config.devin.apiKey)) {
    const fix = 'Store a second key, so that the functions that read the log cannot write to Devin.';
    yield [['devin', 'responseKey'], `is the same secret as devin.apiKey. ${fix}`];
  }
}

function* arnFaults(path: Path, arn: string | undefined, shape: RegExp, what: string): Generator<Fault> {
  if (arn !== undefined && !Token.isUnresolved(arn) && !shape.test(arn)) yield [path, `must be the ARN of ${what}.`];
}

function* regionFaults(stack: Stack, path: Path, arn: string | undefined, why: string): Generator<Fault> {
  if (arn?.startsWith('arn:') && isInAnotherRegion(stack, arn)) yield [path, `${why}. Name one in ${stack.region}.`];
}

function* keyFaults(stack: Stack, { aws, destinations }: Config): Generator<Fault> {
  const key = [/^arn:[\w-]+:kms:[\w-]+:\d{12}:key\/[\w-]+$/, 'a KMS key, not an alias or an id'] as const;
  yield* arnFaults(['aws', 'kmsKeyArn'], aws.kmsKeyArn, ...key);
  yield* regionFaults(stack, ['aws', 'kmsKeyArn'], aws.kmsKeyArn, 'a key can encrypt only in its own region');
  for (const [name, each] of Object.entries(destinations)) {
    if (each.type !== 'sns') continue;
    const path = ['destinations', name, 'kmsKeyArn'];
    yield* arnFaults(path, each.kmsKeyArn, ...key);
    const [keyRegion, topicRegion] = [each.kmsKeyArn, each.topicArn].map(
      (arn) => /^arn:[\w-]+:\w+:([\w-]+):/.exec(arn ?? '')?.[1],
    );
    if (keyRegion && topicRegion && keyRegion !== topicRegion) {
      yield [path, `a topic's key is in the topic's own region. Name the one in ${topicRegion}.`];
    }
  }
}

function* archiveFaults(stack: Stack, { archive, aws }: Config): Generator<Fault> {
  for (const [key, arn] of Object.entries(archive.notify ?? {})) {
    yield* regionFaults(stack, ['archive', 'notify', key], arn, 'a bucket can notify only within its own region');
  }
  if (archive.enabled) return;
  const off = 'needs the archive. Remove it, or set archive.enabled to true.';
  if (archive.notify) yield [['archive', 'notify'], off];
  if (archive.readers?.length) yield [['archive', 'readers'], off];
  if (aws.existing?.bucket) yield [['aws', 'existing', 'bucket'], off];
}

function* alarmFaults(stack: Stack, config: Config): Generator<Fault> {
  for (const [index, arn] of (config.alarms.topicArns ?? []).entries()) {
    const path = ['alarms', 'topicArns', index];
    yield* arnFaults(path, arn, /^arn:[\w-]+:sns:[\w-]+:\d{12}:[\w-]+$/, 'a standard SNS topic');
    yield* regionFaults(stack, path, arn, 'an alarm can act only on a topic in its own region');
  }
  const { addresses, topicArns } = alarmAudience(stack, config);
  if (addresses.length + topicArns.length === 0 && !config.alarms.allowUnheard) {
    const fix = "Add alarms: { to: [ADDRESS] }, or topicArns in the stack's region, or allowUnheard: true.";
    yield [['alarms'], `nobody would hear that alerting is broken. ${fix}`];
  }
  if (topicArns.length > MAX_OTHER_ALARM_TOPICS) {
    const fix = 'Set alarms.to, which leaves out the sns destinations, and choose with alarms.topicArns.';
    yield [['alarms'], `an alarm can act on ${MAX_OTHER_ALARM_TOPICS} topics, not ${topicArns.length}. ${fix}`];
  }
}

function* tagFaults({ aws: { tags } }: Config): Generator<Fault> {
  for (const [key, value] of Object.entries(tags)) {
    const path = ['aws', 'tags', key];
    const [name = '', text = ''] = [key, value].map((each) => (Token.isUnresolved(each) ? 'token' : each));
    if (!TAG_TEXT.test(name + text))
      yield [path, 'AWS allows only letters, digits, spaces and _ . : / = + - @ in a tag.'];
    else if (/^aws:/i.test(name)) yield [path, 'AWS keeps the prefix aws: for its own tags. Rename it.'];
    else if (!name || [...name].length > 128 || [...text].length > 256)
      yield [path, "a tag's key has 1 to 128 characters, and its value at most 256."];
  }
  if (Object.keys(tags).length > 50) yield [['aws', 'tags'], 'AWS allows at most 50 tags.'];
}

function* retentionFaults({ aws, archive }: Config): Generator<Fault> {
  if (!LOG_RETENTION_DAYS.includes(aws.logRetentionDays)) {
    yield [['aws', 'logRetentionDays'], `CloudWatch Logs takes only ${LOG_RETENTION_DAYS.join(', ')}.`];
  }
  if (!archive.enabled || !archive.objectLock) return;
  const days = archive.retentionDays ?? aws.retentionDays;
  if (archive.objectLock.days > days) {
    yield [['archive', 'objectLock', 'days'], `outlasts the archive's ${days} days. Raise archive.retentionDays.`];
  }
  if (aws.destroyData) {
    yield [['aws', 'destroyData'], 'cannot delete locked objects. Remove it, or archive.objectLock.'];
  }
}

/** Refuses what a local run accepts but AWS would reject, or would accept and leave broken. */
export function checkDeployable(stack: Stack, { config, locate }: LoadedConfig): void {
  const faults = [
    ...secretFaults(stack, config),
    ...keyFaults(stack, config),
    ...archiveFaults(stack, config),
    ...alarmFaults(stack, config),
    ...tagFaults(config),
    ...retentionFaults(config),
  ];
  if (faults.length === 0) return;
  throw faultsError(faults.map(([path, message]) => `${locate(path)}: ${pathText(path)}: ${message}`));
}
