import { parseConfig } from '../../../src/config/load';
import type { Config, ConfigInput } from '../../../src/config/schema';
import { HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import { between, pick, type Random } from '../../../src/operate/demo/random';
import { shuffle } from '../../support/devin/shuffle';
import { ACTORS, ORGS } from './rules';

type Destinations = NonNullable<ConfigInput['destinations']>;

/** The model works out quiet hours by arithmetic, so the zone has no summer time. */
export const ZONE = { name: 'Asia/Kolkata', offsetMs: 5.5 * HOUR };

const localTime = (at: number) => new Date(at + ZONE.offsetMs).toISOString().slice(11, 16);

/** All that a run may have. A name keeps its settings when the config is edited. */
export function drawDestinations(random: Random): Destinations {
  const secret = { env: 'UNUSED' };
  const forPeople = () => ({
    cap: {
      messages: pick(random, [1, 2, 3, 4, 20]),
      critical: between(random, 1, 2),
      per: pick(random, ['4m', '10m']),
    },
    updateAfter: pick(random, ['1m', '5m']),
  });
  return {
    chat: { type: 'slack', webhookUrl: secret, ...forPeople() },
    pager: { type: 'pagerduty', routingKey: secret, ...forPeople() },
    siem: { type: 'webhook', url: secret },
  };
}

/** Some of the destinations, and routes to them. Quiet hours begin, and the digest is due, at busy moments. */
export function drawConfig(random: Random, all: Destinations, busyMoment: () => number): Config {
  const destinations = Object.fromEntries(shuffle(random, Object.entries(all)).slice(0, between(random, 1, 3)));
  const names = Object.keys(destinations);
  const quietAt = busyMoment();
  const quietHours = {
    from: localTime(quietAt),
    to: localTime(quietAt + pick(random, [3 * MINUTE, 9 * HOUR])),
    timeZone: ZONE.name,
    holdCritical: random() < 0.3,
  };
  const routes = Array.from({ length: between(random, 1, 3) }, (_, index) => ({
    minLevel: pick(random, [undefined, 'medium', index > 0 ? 'high' : undefined]),
    orgs: index > 0 && random() < 0.6 ? [pick(random, ORGS)] : undefined,
    except: random() < 0.15 ? { where: { actor: pick(random, ACTORS) } } : undefined,
    to: shuffle(random, [...names]).slice(0, between(random, 1, 2)),
    quietHours: random() < 0.25 ? quietHours : undefined,
    escalate: random() < 0.4 ? [{ after: pick(random, ['2m', '5m']), to: [pick(random, names)] }] : [],
  }));
  const digest = { to: ['chat'], at: localTime(busyMoment()), timeZone: ZONE.name };
  return parseConfig({
    destinations,
    routes,
    incidentWindow: [undefined, '30m', '6h'][Math.floor(quietAt / SECOND) % 3],
    digest: 'chat' in destinations && random() < 0.3 ? digest : undefined,
  }).config;
}
