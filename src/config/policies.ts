import { durationMs, SECOND } from '../lib/time';
import type { DestinationPolicy, Limits } from '../model/message';
import type { ConfigOf, DestinationType } from './schema-destinations';

/** People's channels take about a message a second, in short bursts. */
const CHANNEL_PACE = { messages: 3, perMs: 3 * SECOND };
/** Any topic may have email subscribers, whom SNS suspends past ten messages a second. */
const TOPIC_PACE = { messages: 1, perMs: SECOND / 5 };

/** A program hears every change, with no cap. */
const MACHINE: DestinationPolicy = {
  audience: 'machines',
  looksUp: false,
  pages: false,
  followsStatus: true,
  followsCount: true,
  takesNotices: false,
};

/** A place where people read, and whose messages cannot be edited. `messages` is its default cap. */
function channel(
  { cap, updateAfter }: Pick<ConfigOf<'slack'>, 'cap' | 'updateAfter'>,
  messages: number,
): DestinationPolicy {
  const limits: Limits = {
    messages: cap?.messages ?? messages,
    criticalMessages: cap?.critical ?? cap?.messages ?? messages,
    periodMs: durationMs(cap?.per ?? '10m'),
    updateAfterMs: durationMs(updateAfter ?? '5m'),
  };
  return {
    audience: 'people',
    looksUp: true,
    pages: false,
    followsStatus: false,
    followsCount: true,
    takesNotices: true,
    pace: CHANNEL_PACE,
    limits,
  };
}

/** One row for each type of destination. The notifier asks the policy how to treat one. */
const POLICIES: { [Type in DestinationType]: (config: ConfigOf<Type>) => DestinationPolicy } = {
  slack: (config) => channel(config, 20),
  'slack-app': (config) => ({ ...channel(config, 20), followsStatus: true }),
  teams: (config) => channel(config, 20),
  email: (config) => ({ ...channel(config, 10), pages: true }),
  sns: (config) =>
    config.audience === 'people' ? { ...channel(config, 10), pages: true } : { ...MACHINE, pace: TOPIC_PACE },
  pagerduty: (config) => ({
    ...channel(config, 20),
    pages: true,
    followsStatus: true,
    followsCount: false,
    takesNotices: false,
  }),
  // With `send: opened`, each request makes a ticket or a page, so people read it and it takes no updates.
  webhook: (config) =>
    config.send === 'opened'
      ? { ...channel(config, 20), followsCount: false, takesNotices: false, pace: undefined }
      : MACHINE,
  eventbridge: () => MACHINE,
};

export function policyOf<Type extends DestinationType>(config: ConfigOf<Type> & { type: Type }): DestinationPolicy {
  return POLICIES[config.type](config);
}

/** For what is still owed to a destination that has left the config. Every send to it fails. */
export const REMOVED_POLICY: DestinationPolicy = { ...MACHINE, followsStatus: false };
