// What every function starts from. It is made once, as the bundle loads.
import { Logger } from '@aws-lambda-powertools/logger';
import type { Context } from 'aws-lambda';
import { ENVIRONMENT, readSettings, requiredVariable } from '../../src/adapters/aws/settings';
import { DynamoTable } from '../../src/adapters/store/dynamo-table';
import { Store } from '../../src/adapters/store/store';
import type { Log } from '../../src/lib/log';
import { useProxies } from '../../src/lib/proxy';
import { systemClock } from '../../src/lib/time';
import { watchConnections } from './connections';
import { proxiesOf } from './proxy';

export const clock = systemClock;
export const settings = readSettings(__dirname);
/** Ends each command that a message suggests. */
export const cliTarget = `--stack ${settings.install} --region ${requiredVariable('AWS_REGION')}`;
useProxies(proxiesOf(settings.config.aws));

export const store = new Store({
  table: new DynamoTable(requiredVariable(ENVIRONMENT.tableName)),
  clock,
  retentionDays: settings.config.aws.retentionDays,
});

const logger = new Logger({ serviceName: settings.install });

export const log: Log = {
  info: (message, fields = {}) => logger.info(message, fields),
  warn: (message, fields = {}) => logger.warn(message, fields),
  error: (message, fields = {}) => logger.error(message, fields),
};

const closeIdleConnections = watchConnections();

/** A handler whose log lines name their function and request, and which trusts no connection of an earlier run. */
export function handle<Event, Result>(
  work: (event: Event) => Promise<Result>,
): (event: Event, context: Context) => Promise<Result> {
  return async (event, context) => {
    logger.addContext(context);
    await closeIdleConnections();
    return work(event);
  };
}
