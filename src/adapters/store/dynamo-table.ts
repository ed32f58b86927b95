import {
  type AttributeValue,
  BatchGetItemCommand,
  BatchWriteItemCommand,
  DynamoDBClient,
  type DynamoDBClientConfig,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
  type WriteRequest,
} from '@aws-sdk/client-dynamodb';
import { mapConcurrently } from '../../lib/concurrency';
import { messageOf } from '../../lib/errors';
import { awsTimeouts } from '../../lib/http';
import { chunks, uniqueBy } from '../../lib/lists';
import { SECOND, systemClock } from '../../lib/time';
import { TABLE } from './schema';
import { type IndexName, type Item, type Key, keyText, type Query, StoreError, type Table } from './table';

type Row = Record<string, AttributeValue>;

const BATCH_ATTEMPTS = 8;
const TOO_LARGE = /size|too large|exceed/i;

function toRow(item: Key): Row {
  const row: Row = {};
  for (const [name, value] of Object.entries(item) as [string, string | number | undefined][]) {
    if (value !== undefined) row[name] = typeof value === 'number' ? { N: String(value) } : { S: value };
  }
  return row;
}

function toItem(row: Row): Item {
  const fields = Object.entries(row).map(([name, value]) => [name, value.S ?? Number(value.N)]);
  return Object.fromEntries(fields) as Item;
}

const keyRow = ({ pk, sk }: Key): Row => toRow({ pk, sk });

export class DynamoTable implements Table {
  private readonly client: DynamoDBClient;

  constructor(
    private readonly name: string,
    config: DynamoDBClientConfig = {},
  ) {
    this.client = new DynamoDBClient({ maxAttempts: 4, ...awsTimeouts(3 * SECOND, 10 * SECOND), ...config });
  }

  close(): void {
    this.client.destroy();
  }

  async get(key: Key): Promise<Item | undefined> {
    const command = new GetItemCommand({ TableName: this.name, Key: keyRow(key), ConsistentRead: true });
    const { Item: row } = await this.client.send(command).catch(this.fail);
    return row && toItem(row);
  }

  async getMany(keys: Key[]): Promise<Item[]> {
    const items: Item[] = [];
    await this.inBatches(uniqueBy(keys, keyText).map(keyRow), 100, async (Keys) => {
      const command = new BatchGetItemCommand({ RequestItems: { [this.name]: { Keys, ConsistentRead: true } } });
      const reply = await this.client.send(command).catch(this.fail);
      items.push(...(reply.Responses?.[this.name] ?? []).map(toItem));
      return reply.UnprocessedKeys?.[this.name]?.Keys ?? [];
    });
    return items;
  }

  async replace(item: Item & { version: string }, expected: string | undefined): Promise<boolean> {
    const unchanged = expected === undefined ? 'attribute_not_exists(version)' : 'version = :expected';
    // The SDK sends a write again when its answer is lost, and that must not look like somebody else's write.
    const alreadyOurs = 'version = :ours';
    const command = new PutItemCommand({
      TableName: this.name,
      Item: toRow(item),
      ConditionExpression: `${unchanged} OR ${alreadyOurs}`,
      ExpressionAttributeValues: { ':ours': { S: item.version }, ...(expected && { ':expected': { S: expected } }) },
    });
    return this.client.send(command).then(
      () => true,
      (error: Error) => (error.name === 'ConditionalCheckFailedException' ? false : this.fail(error)),
    );
  }

  putMany(items: Item[]): Promise<void> {
    return this.write(uniqueBy(items, keyText).map((item) => ({ PutRequest: { Item: toRow(item) } })));
  }

  deleteMany(keys: Key[]): Promise<void> {
    return this.write(uniqueBy(keys, keyText).map((key) => ({ DeleteRequest: { Key: keyRow(key) } })));
  }

  query(query: Query): AsyncIterable<Item> {
    return this.queryIndex(undefined, query);
  }

  async *queryIndex(name: IndexName | undefined, query: Query): AsyncIterable<Item> {
    const { partitionKey, sortKey } = TABLE.indexes.find((index) => index.name === name) ?? TABLE;
    const { partition, from, to, descending, pageSize } = query;
    if (from && to && from > to) return;
    const range = from && to ? 'BETWEEN :from AND :to' : from ? '>= :from' : to && '<= :to';
    let start: Row | undefined;
    do {
      const command = new QueryCommand({
        TableName: this.name,
        IndexName: name,
        ConsistentRead: name === undefined,
        KeyConditionExpression: range ? `#partition = :partition AND #sort ${range}` : '#partition = :partition',
        ExpressionAttributeNames: { '#partition': partitionKey, ...(range && { '#sort': sortKey }) },
        ExpressionAttributeValues: {
          ':partition': { S: partition },
          ...(from && { ':from': { S: from } }),
          ...(to && { ':to': { S: to } }),
        },
        ScanIndexForward: !descending,
        Limit: pageSize,
        ExclusiveStartKey: start,
      });
      const reply = await this.client.send(command).catch(this.fail);
      yield* (reply.Items ?? []).map(toItem);
      start = reply.LastEvaluatedKey;
    } while (start);
  }

  private write(requests: WriteRequest[]): Promise<void> {
    return this.inBatches(requests, 25, async (batch) => {
      const command = new BatchWriteItemCommand({ RequestItems: { [this.name]: batch } });
      return (await this.client.send(command).catch(this.fail)).UnprocessedItems?.[this.name] ?? [];
    });
  }

  /** A batch can succeed and still leave part undone; `send` returns that part. */
  private async inBatches<T>(all: T[], size: number, send: (batch: T[]) => Promise<T[]>): Promise<void> {
    await mapConcurrently(chunks(all, size), async (batch) => {
      for (let stalls = 0, left = batch; ;) {
        const undone = await send(left);
        if (undone.length === 0) return;
        if (undone.length === left.length && ++stalls === BATCH_ATTEMPTS)
          this.fail(new Error('it keeps throttling us'));
        left = undone;
        await systemClock.sleep(10 * 2 ** stalls);
      }
    });
  }

  private readonly fail = (cause: unknown): never => {
    // Trying again cannot help, so this must not pass for an outage: the event behind it has to be quarantined.
    if ((cause as Error).name === 'ValidationException' && TOO_LARGE.test(messageOf(cause)))
      throw new Error(`The table ${this.name} refused an item as too large.`, { cause });
    throw new StoreError(`The table ${this.name} failed: ${messageOf(cause)}`, { cause });
  };
}
