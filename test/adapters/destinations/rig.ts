import { checkDestination, createDestination, type DestinationContext } from '../../../src/adapters/destinations';
import { destination as destinationSchema } from '../../../src/config/schema-destinations';
import { createSecrets } from '../../../src/config/secrets';
import { systemClock } from '../../../src/lib/time';
import { startEventBridge } from '../../support/services/eventbridge';
import { startPagerDuty } from '../../support/services/pagerduty';
import type { Service } from '../../support/services/server';
import { startSlack } from '../../support/services/slack';
import { startSns, TOPIC_ARN } from '../../support/services/sns';
import { startTeams } from '../../support/services/teams';
import { startWebhook } from '../../support/services/webhook';

/** In every secret, so that a leak shows. */
export const MARKER = 'hushhushhush';
const SECRET = { env: 'TEST_SECRET' };

const running: Service[] = [];
afterEach(() => Promise.all(running.splice(0).map((service) => service.close())));

type Overrides = Partial<DestinationContext>;

export function contextWith(overrides: Overrides = {}): DestinationContext {
  const devin = { url: 'https://api.devin.ai' };
  return {
    secrets: createSecrets(systemClock),
    clock: systemClock,
    devin,
    emailTopicArn: () => TOPIC_ARN,
    ...overrides,
  };
}

function rig<Server extends Service>(
  server: Server,
  config: object,
  env: Record<string, string>,
  overrides?: Overrides,
) {
  running.push(server);
  Object.assign(process.env, env);
  const parsed = destinationSchema.parse(config);
  const context = contextWith(overrides);
  return {
    server,
    context,
    ...createDestination('test', parsed, context),
    check: () => checkDestination('test', parsed, context),
  };
}

/** Each kind of destination, wired to a local server of its service. `rotate` changes the secret at both ends. */
export const rigs = {
  async slack(config = {}, overrides?: Overrides) {
    const server = await startSlack({ webhookPath: `/services/${MARKER}` });
    return {
      ...rig(server, { type: 'slack', webhookUrl: SECRET, ...config }, { TEST_SECRET: server.webhookUrl }, overrides),
      received: server.messages,
      rotate: () => (process.env.TEST_SECRET = server.url + (server.settings.webhookPath = '/services/new')),
    };
  },
  async 'slack-app'(config = {}, overrides?: Overrides) {
    const server = await startSlack({ token: `xoxb-${MARKER}` });
    const { apiUrl, channel, token } = server;
    return {
      ...rig(
        server,
        { type: 'slack-app', botToken: SECRET, apiUrl, channel, ...config },
        { TEST_SECRET: token },
        overrides,
      ),
      received: server.messages,
      rotate: () => (process.env.TEST_SECRET = server.settings.token = 'xoxb-new'),
    };
  },
  async teams(config = {}, overrides?: Overrides) {
    const server = await startTeams({ signature: MARKER });
    return {
      ...rig(server, { type: 'teams', webhookUrl: SECRET, ...config }, { TEST_SECRET: server.webhookUrl }, overrides),
      received: server.cards,
      rotate: () => (process.env.TEST_SECRET = server.webhookUrl.replace(MARKER, (server.settings.signature = 'new'))),
    };
  },
  async pagerduty(config = {}, overrides?: Overrides) {
    const server = await startPagerDuty({ routingKey: MARKER });
    return {
      ...rig(
        server,
        { type: 'pagerduty', routingKey: SECRET, url: server.eventsUrl, ...config },
        { TEST_SECRET: MARKER },
        overrides,
      ),
      received: server.incidents,
      rotate: () => (process.env.TEST_SECRET = server.settings.routingKey = 'new'),
    };
  },
  async webhook(config = {}, overrides?: Overrides) {
    const server = await startWebhook({ secret: `whsec_${MARKER}` });
    const env = { TEST_SECRET: `whsec_${MARKER}`, TEST_URL: `${server.url}/${MARKER}` };
    return {
      ...rig(server, { type: 'webhook', url: { env: 'TEST_URL' }, signingSecret: SECRET, ...config }, env, overrides),
      received: server.alerts,
      rotate: () => (process.env.TEST_SECRET = server.settings.secret = 'whsec_bmV3IGtleQ=='),
    };
  },
  async email(config = {}, overrides?: Overrides) {
    const server = await startSns();
    const env = { AWS_ENDPOINT_URL_SNS: server.url };
    return {
      ...rig(server, { type: 'email', to: ['oncall@example.com'], ...config }, env, overrides),
      received: server.published,
    };
  },
  async sns(config = {}, overrides?: Overrides) {
    const server = await startSns();
    const env = { AWS_ENDPOINT_URL_SNS: server.url };
    return {
      ...rig(server, { type: 'sns', topicArn: TOPIC_ARN, ...config }, env, overrides),
      received: server.published,
    };
  },
  async eventbridge(config = {}, overrides?: Overrides) {
    const server = await startEventBridge({
      buses: ['default', 'arn:aws:events:eu-west-1:123456789012:event-bus/soc'],
    });
    const env = { AWS_ENDPOINT_URL_EVENTBRIDGE: server.url };
    return { ...rig(server, { type: 'eventbridge', ...config }, env, overrides), received: server.events };
  },
};
