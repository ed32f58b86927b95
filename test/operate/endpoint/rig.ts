import { createHmac } from 'node:crypto';
import { Store } from '../../../src/adapters/store/store';
import { parseConfig } from '../../../src/config/load';
import { createSecrets } from '../../../src/config/secrets';
import { SECOND } from '../../../src/lib/time';
import type { Alert } from '../../../src/model/alert';
import type { StoredAlert } from '../../../src/model/stored/alert';
import { answer, type EndpointDeps, type EndpointRequest } from '../../../src/operate/endpoint';
import { FakeClock } from '../../support/clock';
import { T0 } from '../../support/events';
import { MemoryTable } from '../../support/memory-table';
import { aMessage } from '../../support/messages';

export const ID = '0123456789abcdef-00mm94s8w01234';
export const APP = {
  type: 'slack-app',
  botToken: { env: 'TOKEN' },
  channel: '#security',
  signingSecret: { env: 'SIGNING' },
};

export function signedBySlack(rawBody: string, { secret = 'first', at = T0 } = {}) {
  const timestamp = String(Math.floor(at / SECOND));
  const signature = `v0=${createHmac('sha256', secret).update(`v0:${timestamp}:${rawBody}`).digest('hex')}`;
  return { rawBody, headers: { 'X-Slack-Request-Timestamp': timestamp, 'X-Slack-Signature': signature } };
}

/** A press of a button, or with `selected` a choice from a menu. */
export function slackPress(action_id: string, options: any = {}) {
  const { user = 'U0ONCALL', block_id = 'security', value = ID, selected, responseUrl, ...signing } = options;
  const choice = selected ? { type: 'static_select', selected_option: { value: selected } } : { type: 'button', value };
  const payload = {
    type: 'block_actions',
    user: { id: user, username: 'grâce' },
    actions: [{ action_id, block_id, ...choice }],
    response_url: responseUrl,
  };
  return signedBySlack(new URLSearchParams({ payload: JSON.stringify(payload) }).toString(), signing);
}

/** The endpoint, on a store that holds one alert. */
export async function anEndpoint(config: object, fields: Partial<Alert> = {}, more: Partial<StoredAlert> = {}) {
  process.env.SIGNING = 'first';
  const clock = new FakeClock();
  const store = new Store({ table: new MemoryTable(), clock, retentionDays: 400 });
  const { alert, details } = aMessage({ id: ID, ...fields });
  const times = { raisedAt: T0, changedAt: T0, span: [T0, T0] as [number, number] };
  const stored = { alert, details, ...times, lastEvent: alert.events[0]!, common: {}, deliveries: [], ...more };
  await store.alerts.update(ID, () => stored);

  const woken: string[] = [];
  const logged: string[] = [];
  const write = (message: string, extra = {}) => void logged.push(JSON.stringify({ message, ...extra }));
  const deps: EndpointDeps = {
    store,
    clock,
    config: parseConfig(config).config,
    secrets: createSecrets(clock),
    log: { info: write, warn: write, error: write },
    wake: async (ids) => woken.push(...ids),
  };
  return {
    clock,
    deps,
    logged,
    state: async () => ({
      stored: (await store.alerts.get(ID))!,
      silences: await store.silences.all(),
      woken: [...woken],
    }),
    request: (request: Partial<EndpointRequest>) =>
      answer({ method: 'POST', path: '/', headers: {}, rawBody: '', ...request }, deps),
  };
}
