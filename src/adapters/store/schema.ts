import type { CreateTableInput, KeySchemaElement } from '@aws-sdk/client-dynamodb';

/** The table's shape, for the construct and the embedded server. Changing a key here would replace users' tables. */
export const TABLE = {
  partitionKey: 'pk',
  sortKey: 'sk',
  ttlAttribute: 'expires',
  indexes: [
    /**
     * Alerts with something left to send. The due times are projected rather than sorted on: the embedded server moves
     * an index entry by deleting it first, so a kill in between would lose it.
     */
    { name: 'outbox', partitionKey: 'outbox', sortKey: 'sk', include: ['due'] },
    /** Every alert, by when it was raised. */
    { name: 'alerts', partitionKey: 'list', sortKey: 'listAt', include: [] },
  ],
} as const;

function keySchema({ partitionKey, sortKey }: { partitionKey: string; sortKey: string }): KeySchemaElement[] {
  return [
    { AttributeName: partitionKey, KeyType: 'HASH' },
    { AttributeName: sortKey, KeyType: 'RANGE' },
  ];
}

/** The table as `CreateTable` takes it, for a server that no stack sets up. */
export function tableDefinition(name: string): CreateTableInput {
  const keys = new Set([TABLE, ...TABLE.indexes].flatMap(({ partitionKey, sortKey }) => [partitionKey, sortKey]));
  return {
    TableName: name,
    BillingMode: 'PAY_PER_REQUEST',
    AttributeDefinitions: [...keys].map((AttributeName) => ({ AttributeName, AttributeType: 'S' })),
    KeySchema: keySchema(TABLE),
    GlobalSecondaryIndexes: TABLE.indexes.map((index) => ({
      IndexName: index.name,
      KeySchema: keySchema(index),
      Projection:
        index.include.length > 0
          ? { ProjectionType: 'INCLUDE', NonKeyAttributes: [...index.include] }
          : { ProjectionType: 'KEYS_ONLY' },
    })),
  };
}
