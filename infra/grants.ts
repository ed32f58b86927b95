import { Stack, Token, Tokenization, Validations } from 'aws-cdk-lib';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import { Grant, type IGrantable } from 'aws-cdk-lib/aws-iam';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { IConstruct } from 'constructs';
import { TABLE } from '../src/adapters/store/schema';
import type { Config } from '../src/config/schema';

// CDK's own grants go further than we need: they add Scan, every index and every version of a function.

export type Grantee = IGrantable & IConstruct;

export const READ_ITEMS = ['dynamodb:GetItem', 'dynamodb:BatchGetItem', 'dynamodb:Query'];
export const WRITE_ITEMS = ['dynamodb:PutItem', 'dynamodb:BatchWriteItem'];
export const PUBLISH_KEY_ACTIONS = ['kms:Decrypt', 'kms:GenerateDataKey'];

export function allow(grantee: IGrantable, actions: string[], resourceArns: string[]): void {
  if (resourceArns.length > 0) Grant.addToPrincipal({ grantee, actions, resourceArns });
}

export const isLoneToken = (text: string): boolean =>
  Token.isUnresolved(text) && Tokenization.reverseString(text).length === 1;

/** For a setting that takes a name or an ARN. A lone token is an ARN, unless CDK cut it out of one. */
export function isArn(stack: Stack, text: string): boolean {
  if (!isLoneToken(text)) return text.startsWith('arn:');
  return !JSON.stringify(stack.resolve(text)).includes('Fn::Split');
}

export function grantTable(grantee: IGrantable, table: ITable, actions: string[]): void {
  allow(grantee, actions, [table.tableArn]);
  table.encryptionKey?.grantDecrypt(grantee);
}

export function grantIndexes(grantee: IGrantable, table: ITable, only?: string): void {
  allow(
    grantee,
    ['dynamodb:Query'],
    TABLE.indexes.filter(({ name }) => name === (only ?? name)).map(({ name }) => `${table.tableArn}/index/${name}`),
  );
}

export function grantInvoke(grantee: IGrantable, fn: IFunction): void {
  allow(grantee, ['lambda:InvokeFunction'], [fn.functionArn]);
}

export function grantArchive(grantee: Grantee, bucket: IBucket, access: 'read' | 'write'): void {
  if (access === 'write') {
    allow(grantee, ['s3:PutObject'], [bucket.arnForObjects('*')]);
    bucket.encryptionKey?.grant(grantee, 'kms:GenerateDataKey');
  } else {
    allow(grantee, ['s3:ListBucket'], [bucket.bucketArn]);
    allow(grantee, ['s3:GetObject'], [bucket.arnForObjects('*')]);
    bucket.encryptionKey?.grantDecrypt(grantee);
  }
  Validations.of(grantee).acknowledge({
    id: 'AwsSolutions-IAM5',
    reason: "The archive's objects are named as they are written, so only a wildcard within its bucket covers them.",
  });
}

/** Lets the grantee send to each destination that is an AWS resource, and check that somebody is there. */
export function grantDestinations(
  grantee: Grantee,
  { destinations }: Config,
  emailTopics: Record<string, ITopic>,
): void {
  const topicActions = ['sns:Publish', 'sns:ListSubscriptionsByTopic'];
  allow(
    grantee,
    topicActions,
    Object.values(emailTopics).map((topic) => topic.topicArn),
  );
  for (const each of Object.values(destinations)) {
    if (each.type === 'sns') {
      allow(grantee, topicActions, [each.topicArn]);
      if (each.kmsKeyArn) allow(grantee, PUBLISH_KEY_ACTIONS, [each.kmsKeyArn]);
    } else if (each.type === 'eventbridge') {
      const stack = Stack.of(grantee);
      const named = stack.formatArn({ service: 'events', resource: 'event-bus', resourceName: each.bus });
      // A bus's Ref is its name, unlike a secret's.
      const isName = !isArn(stack, each.bus) || JSON.stringify(stack.resolve(each.bus)).startsWith('{"Ref"');
      allow(grantee, ['events:PutEvents', 'events:DescribeEventBus'], [isName ? named : each.bus]);
    }
  }
}
