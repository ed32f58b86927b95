import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { DAY } from '../../src/lib/time';
import { aFolder, jsonLines } from '../support/cli';
import { openDeployedStack } from './stack';

test("a leaver's old key is in the removal's message, and a reader can investigate and gather evidence", async () => {
  const stack = await openDeployedStack();
  const happened = (daysAgo: number, name: string, action: string, data: Record<string, unknown>) =>
    stack.devin.add({
      ...{ action, data, at: Date.now() - daysAgo * DAY },
      ...{ user_id: `user_${name}`, user_email: `${name}@example.com` },
    });
  async function cli(...args: Parameters<typeof stack.cli>) {
    const { code, stdout, stderr } = await stack.cli(...args);
    expect({ code, stderr }).toMatchObject({ code: 0 });
    return jsonLines(stdout);
  }

  try {
    const bot = { service_user_id: 'su-1', service_user_name: 'deploy-bot' };
    happened(365, 'ada', 'login', {});
    happened(200, 'carol', 'create_service_user', bot);
    for (const api_key_id of ['key-kept', 'key-gone'])
      happened(200, 'carol', 'create_service_user_api_key', { ...bot, api_key_id });
    happened(100, 'ada', 'revoke_service_user_api_key', { ...bot, api_key_id: 'key-gone' });
    happened(5, 'ada', 'login', {});
    await cli('backfiller', 'backfill', '--since', '366d', '--format', 'json');
    happened(0, 'ada', 'delete_member', { target_user_id: 'user_carol' });
    await stack.minute();
    expect(stack.slack.messages).toHaveLength(1);
    expect(JSON.stringify(stack.slack.messages)).toMatch(/deploy-bot.*key-kept/);
    expect(JSON.stringify(stack.slack.messages)).not.toContain('key-gone');

    const lines = await cli('reader', 'investigate', 'carol@example.com', '--since', '1d', '--format', 'json');
    expect(lines.filter(({ kind }) => kind !== 'alert')).toMatchObject([
      { kind: 'event', action: 'delete_member' },
      { kind: 'left_behind', name: 'deploy-bot' },
      { kind: 'left_behind', id: 'key-kept' },
    ]);

    expect(await cli('reader', 'inventory', '--format', 'json')).toMatchObject(
      ['su-1', 'key-kept'].map((id) => ({ id, granter_removed: true })),
    );

    const removal = lines.find(({ rule }) => rule?.name === 'member_removed');
    await cli('responder', 'alerts', 'resolve', removal.id, '--as', 'benign', '--by', 'bob', '--format', 'json');
    const [{ history }] = await cli('reader', 'alerts', 'show', removal.id, '--format', 'json');
    expect(history).toMatchObject([{ by: 'bob', caller: expect.stringMatching(/^arn:aws:/) }]);
    expect(await cli('reader', 'rules', 'stats', '--format', 'json')).toContainEqual(
      expect.objectContaining({ rule: 'member_removed', verdicts: expect.objectContaining({ benign: 1 }) }),
    );
    const folder = aFolder();
    await cli('reader', 'report', '--evidence', folder);
    const rowOf = (file: string) =>
      parse<any>(readFileSync(join(folder, file)), { columns: true, bom: true }).find(
        ({ rule }) => rule === 'member_removed',
      );
    expect(rowOf('alerts.csv')).toMatchObject({
      resolved_by: 'bob',
      resolved_by_caller: history[0].caller,
      verdict: 'benign',
    });
    expect(rowOf('rules.csv')).toMatchObject({ began: 'first recorded' });
    expect(stack.denied()).toEqual([]);
  } finally {
    await stack.close();
  }
});
