import { CreateTableCommand, DynamoDBClient } from '@aws-sdk/client-dynamodb';
import dynalite from 'dynalite';
import { DynamoTable } from '../../src/adapters/store/dynamo-table';
import { tableDefinition } from '../../src/adapters/store/schema';
import { listen } from './listen';

/** A DynamoDB in memory, on loopback. */
export async function startDynalite() {
  const { url, close } = await listen(dynalite({ createTableMs: 0 }));
  const client = new DynamoDBClient({ endpoint: url });
  const tables: DynamoTable[] = [];
  return {
    url,
    /** `endpoint` puts a proxy in front of it. */
    async newTable(name = `table-${tables.length}`, endpoint = url) {
      const table = new DynamoTable(name, { endpoint });
      tables.push(table);
      await client.send(new CreateTableCommand(tableDefinition(name)));
      return table;
    },
    async close() {
      tables.forEach((table) => table.close());
      client.destroy();
      await close();
    },
  };
}
