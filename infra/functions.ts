import { Duration } from 'aws-cdk-lib';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import { Rule, RuleTargetInput, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import type { Function as Lambda } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { Construct } from 'constructs';
import type { ControlRequest } from '../src/adapters/aws/invoke';
import { ENVIRONMENT, type Settings } from '../src/adapters/aws/settings';
import { destinationSecrets } from '../src/config/secret-refs';
import { DAY, durationMs, MINUTE } from '../src/lib/time';
import { packSettings } from './asset';
import {
  allow,
  grantArchive,
  grantDestinations,
  grantIndexes,
  grantInvoke,
  grantTable,
  PUBLISH_KEY_ACTIONS,
  READ_ITEMS,
  WRITE_ITEMS,
} from './grants';
import { allowLogsToUse, Handler, type HandlerProps } from './handler';
import type { Platform } from './platform';
import { grantSecrets } from './secrets';

export interface Functions {
  readonly collector: Lambda;
  readonly detector: Lambda;
  readonly notifier: Lambda;
  /** Answers Slack's buttons and action links. It exists only with a `slack-app`'s `signingSecret`, or `actionLinks`. */
  readonly slackActions?: Lambda;
  /** Archives a session in Devin. It exists only with `devin.responseKey`, which it alone can read. */
  readonly stopSession?: Lambda;
}

export interface Resources extends Platform {
  settings: Settings;
  table: ITable;
  bucket?: IBucket;
  emailTopics: Record<string, ITopic>;
  /** PEM certificates for the functions to trust. */
  authorities?: string;
  /** No function exists until the install has the table to itself. */
  claim: Construct;
}

type Create = (id: string, props: Pick<HandlerProps, 'name' | 'description' | 'memoryMb' | 'environment'>) => Handler;

function runEvery(handler: Handler, everyMs: number, event: object = {}): void {
  // The next tick is the retry: runs that piled up would only queue for the same work.
  handler.function.configureAsyncInvoke({ retryAttempts: 0, maxEventAge: Duration.minutes(1) });
  new Rule(handler, 'Schedule', {
    schedule: Schedule.rate(Duration.minutes(Math.ceil(everyMs / MINUTE))),
    targets: [new LambdaFunction(handler.function, { event: RuleTargetInput.fromObject(event), retryAttempts: 0 })],
  });
}

function createNotifier(create: Create, { settings, table, emailTopics, key }: Resources): Lambda {
  const { config } = settings;
  const handler = create('Notifier', { name: 'notifier', description: 'Sends alerts that are due', memoryMb: 256 });
  const { role } = handler;
  grantTable(role, table, [...READ_ITEMS, ...WRITE_ITEMS]);
  grantIndexes(role, table);
  grantDestinations(role, config, emailTopics);
  allow(role, ['sns:ListSubscriptionsByTopic'], [settings.alarmTopic.arn]);
  if (Object.keys(emailTopics).length > 0) key?.grant(role, ...PUBLISH_KEY_ACTIONS);
  grantSecrets(role, ...destinationSecrets(config).map(({ ref }) => ref));
  grantSecrets(role, config.actionLinks?.signingSecret, settings.actionsUrl);
  if (config.devin.lookups && config.devin.api === 'v3') grantSecrets(role, config.devin.apiKey);
  runEvery(handler, MINUTE);
  return handler.function;
}

function createDetector(create: Create, { table }: Resources, notifier: Lambda): Lambda {
  const { role, function: fn } = create('Detector', {
    name: 'detector',
    description: 'Runs the rules over a page of events and raises alerts',
    memoryMb: 512,
    environment: { [ENVIRONMENT.notifierName]: notifier.functionName },
  });
  grantTable(role, table, [...READ_ITEMS, ...WRITE_ITEMS]);
  grantInvoke(role, notifier);
  return fn;
}

function createCollector(create: Create, { settings, table, bucket }: Resources, detector: Lambda): Lambda {
  const { devin, alarms, pollEvery } = settings.config;
  const handler = create('Collector', {
    name: 'collector',
    description: "Reads what is new in Devin's audit log",
    // One event of 8 MB on v2 takes about 270 MB.
    memoryMb: 300,
    environment: {
      [ENVIRONMENT.detectorName]: detector.functionName,
      ...(bucket && { [ENVIRONMENT.bucketName]: bucket.bucketName }),
    },
  });
  const { role } = handler;
  grantTable(role, table, [...READ_ITEMS, ...WRITE_ITEMS]);
  grantInvoke(role, detector);
  grantSecrets(role, devin.apiKey, alarms.heartbeatUrl);
  if (bucket) grantArchive(role, bucket, 'write');
  runEvery(handler, durationMs(pollEvery));
  return handler.function;
}

function createStopSession(create: Create, { settings, table }: Resources, notifier: Lambda): Lambda | undefined {
  const { responseKey } = settings.config.devin;
  if (!responseKey) return undefined;
  const handler = create('StopSession', {
    name: 'stop-session',
    description: "Archives an alert's session in Devin, when a person asks",
    memoryMb: 256,
    environment: { [ENVIRONMENT.notifierName]: notifier.functionName },
  });
  const { role } = handler;
  grantTable(role, table, ['dynamodb:GetItem', 'dynamodb:Query', 'dynamodb:PutItem', 'dynamodb:BatchWriteItem']);
  grantInvoke(role, notifier);
  grantSecrets(role, responseKey);
  // This tries the key. It also keeps the function active: after two idle weeks, Lambda would fail its next call.
  runEvery(handler, DAY, { control: 'doctor' } satisfies ControlRequest);
  return handler.function;
}

function createSlackActions(
  create: Create,
  { settings, table }: Resources,
  notifier: Lambda,
  stopSession?: Lambda,
): Lambda | undefined {
  const { destinations, actionLinks } = settings.config;
  const apps = Object.values(destinations).flatMap((each) =>
    each.type === 'slack-app' && each.signingSecret ? [each] : [],
  );
  if (apps.length === 0 && !actionLinks) return undefined;
  // Only named people get the button that stops a session.
  const stopper = apps.some(({ allowedUsers }) => allowedUsers?.length) ? stopSession : undefined;
  const handler = create('SlackActions', {
    name: 'slack-actions',
    description: "Answers Slack's buttons and action links",
    // More memory brings more processor, and Slack waits three seconds even for a cold start.
    memoryMb: 512,
    environment: {
      [ENVIRONMENT.notifierName]: notifier.functionName,
      ...(stopper && { [ENVIRONMENT.stopSessionName]: stopper.functionName }),
    },
  });
  const { role } = handler;
  grantTable(role, table, ['dynamodb:GetItem', 'dynamodb:PutItem']);
  // A link's page looks there for an incident that still escalates.
  if (actionLinks) grantIndexes(role, table, 'outbox');
  grantInvoke(role, notifier);
  if (stopper) grantInvoke(role, stopper);
  grantSecrets(role, ...apps.map(({ signingSecret }) => signingSecret), actionLinks?.signingSecret);
  // This keeps it active, and as a rule warm.
  runEvery(handler, 5 * MINUTE);
  return handler.function;
}

/** Each function, with its schedule and just the rights that it uses. */
export function createFunctions(scope: Construct, resources: Resources): Functions {
  const { key, network, table, settings, authorities, claim } = resources;
  const common = { key, network, aws: settings.config.aws, settings: packSettings(settings, authorities) };
  const create: Create = (id, props) => {
    const environment = { [ENVIRONMENT.tableName]: table.tableName, ...props.environment };
    const handler = new Handler(scope, id, { ...common, ...props, environment });
    grantSecrets(handler.role, common.aws.proxy?.url);
    handler.function.node.addDependency(claim);
    return handler;
  };
  if (key) allowLogsToUse(scope, key);

  const notifier = createNotifier(create, resources);
  const detector = createDetector(create, resources, notifier);
  const collector = createCollector(create, resources, detector);
  const stopSession = createStopSession(create, resources, notifier);
  const slackActions = createSlackActions(create, resources, notifier, stopSession);
  return { collector, detector, notifier, slackActions, stopSession };
}
