import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DeleteItemCommand, type DynamoDBClient, paginateScan } from '@aws-sdk/client-dynamodb';
import { mapConcurrently } from '../../lib/concurrency';
import { parseJson } from '../../lib/json';
import { DAY, SECOND } from '../../lib/time';
import { followsRetention } from '../store/items';
import { TABLE_NAME } from './client';
import { LAYOUT } from './folder';
import * as z from 'zod/mini';

const DEFAULT_DAYS = 400;

const retentionSchema = z.object({
  days: z.number(),
  /** Items written before this were given a shorter life, by an earlier config or by a release that dropped nothing. */
  since: z.number(),
  sweptAt: z.optional(z.number()),
});

type Retention = z.output<typeof retentionSchema>;

/** Stands in for DynamoDB's time to live, which the embedded server lacks. */
export class Expiry {
  private readonly file: string;
  private known?: Retention;

  constructor(folder: string) {
    this.file = join(folder, LAYOUT.retention);
  }

  /** As `watch` last recorded it, since most commands read no config. */
  get days(): number {
    return (this.known ??= this.read())?.days ?? DEFAULT_DAYS;
  }

  keepFor(days: number, now: number): void {
    const before = (this.known = this.read());
    if (before?.days !== days) this.write({ days, since: before && before.days > days ? before.since : now });
  }

  /** Deletes what has expired, unless that was done within a day. */
  async sweep(client: DynamoDBClient, now: number): Promise<void> {
    const retention = this.read();
    if (!retention || Math.abs(now - (retention.sweptAt ?? 0)) < DAY) return;
    // Until a whole period has passed, an item's own date may be too early. Only those whose life does not depend on
    // the retention go by theirs from the start.
    const hasRightDate = (pk = ''): boolean => now >= retention.since + retention.days * DAY || !followsRetention(pk);
    const expired = { ':now': { N: String(Math.floor(now / SECOND)) } };
    const scan = {
      TableName: TABLE_NAME,
      ProjectionExpression: 'pk, sk',
      FilterExpression: 'expires < :now',
      ExpressionAttributeValues: expired,
    };
    for await (const { Items = [] } of paginateScan({ client }, scan)) {
      await mapConcurrently(
        Items.filter(({ pk }) => hasRightDate(pk?.S)),
        // One that has been written again since the scan stays.
        (Key) =>
          client
            .send(
              new DeleteItemCommand({
                TableName: TABLE_NAME,
                Key,
                ConditionExpression: 'expires < :now',
                ExpressionAttributeValues: expired,
              }),
            )
            .catch((error: Error) => error.name === 'ConditionalCheckFailedException' || Promise.reject(error)),
      );
    }
    this.write({ ...(this.read() ?? retention), sweptAt: now });
  }

  private read(): Retention | undefined {
    try {
      return retentionSchema.safeParse(parseJson(readFileSync(this.file, 'utf8'))).data;
    } catch {
      return undefined;
    }
  }

  private write(retention: Retention): void {
    const draft = `${this.file}.${process.pid}`;
    writeFileSync(draft, `${JSON.stringify(retention)}\n`, { mode: 0o600 });
    renameSync(draft, this.file);
    this.known = retention;
  }
}
