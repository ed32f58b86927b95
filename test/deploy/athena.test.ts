import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { ArchiveAthena } from '../../infra/athena';
import { FolderBucket } from '../../src/adapters/archive/bucket';
import { writeArchive } from '../../src/adapters/archive/write';
import { DAY } from '../../src/lib/time';
import { anEntry } from '../support/archive';
import { aFolder } from '../support/cli';
import { T0 } from '../support/events';

const stack = new Stack();
new ArchiveAthena(stack, 'Athena', { bucket: Bucket.fromBucketName(stack, 'Bucket', 'archive') });
const template = Template.fromStack(stack);
const propertiesOf = (type: string) => Object.values(template.findResources(type)).map((each) => each.Properties);

describe('the saved queries, on DuckDB over archive files', () => {
  let db: DuckDBConnection;
  const HOSTILE = "x' OR '1'='1";

  async function run(name: string, ...parameters: string[]) {
    const { QueryString } = propertiesOf('AWS::Athena::NamedQuery').find((each) => each.Name === name);
    return (await db.runAndReadAll(QueryString, ['2026-03-02', '2026-03-03', ...parameters])).getRowObjectsJson();
  }

  beforeAll(async () => {
    const root = aFolder();
    const violation = { action: 'ai_guardrail_violation', actor: 'eve@example.com', user_id: 'user_3' };
    const entries = [
      { action: 'create_org_api_key' },
      { action: 'update_service_user_key_policy' },
      { action: 'assign_roles', actor: 'bob@example.com', user_id: 'user_2', target_user_id: 'user_1' },
      { action: 'bulk_revoke_pats', actor: HOSTILE, user_id: 'user_4' },
      { ...violation, rule_name: 'pii', session_id: 's1' },
      { ...violation, guardrail_id: 'pii', session_id: 's2' },
      { ...violation, at: T0 + DAY },
      { action: 'view_org_api_key', at: T0 + 2 * DAY },
    ].map((fields, index) => anEntry({ at: T0 + index, ...fields }));
    await writeArchive(new FolderBucket(root), entries);
    await writeArchive(new FolderBucket(root), entries.slice(0, 5));

    // The view takes its place and columns from the Glue table, and the macros are Athena's names for DuckDB's functions.
    const { Parameters, StorageDescriptor } = propertiesOf('AWS::Glue::Table')[0].TableInput;
    const files = Parameters['storage.location.template'].replace('s3://archive', root).replace('${day}', '*');
    const columns = StorageDescriptor.Columns.map(({ Name }: any) => `'${Name}': 'VARCHAR'`);
    db = await (await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' })).connect();
    await db.run(`
      CREATE MACRO json_extract_scalar(json, path) AS json_extract_string(json, path);
      CREATE MACRO regexp_like(text, pattern) AS regexp_matches(text, pattern);
      CREATE VIEW events AS FROM read_json('${files}*', format = 'newline_delimited', columns = {${columns}},
        hive_partitioning = true, hive_types = {'day': 'VARCHAR'})`);
  });
  afterAll(() => db.closeSync());

  test.each([
    ['Ada@example.com', ['create_org_api_key', 'update_service_user_key_policy']],
    ['user_1', ['create_org_api_key', 'update_service_user_key_policy', 'assign_roles']],
    [HOSTILE, ['bulk_revoke_pats']],
  ])('the timeline of %s has each of their events once', async (who, actions) => {
    expect((await run('Actor timeline', who)).map((row) => row.action)).toEqual(actions);
  });

  test('key activity keeps to the days asked for', async () => {
    expect((await run('Key activity')).map((row) => row.action)).toEqual(['create_org_api_key', 'bulk_revoke_pats']);
  });

  test('guardrail trends count a retried event once', async () => {
    expect(await run('Guardrail trends')).toEqual([
      { day: '2026-03-02', guardrail: 'pii', violations: '2', actors: '1', sessions: '2' },
      { day: '2026-03-03', guardrail: 'unknown', violations: '1', actors: '1', sessions: '0' },
    ]);
  });
});
