import { Store } from '../../src/adapters/store/store';
import type { Table } from '../../src/adapters/store/table';
import { parseConfig } from '../../src/config/load';
import { createSecrets } from '../../src/config/secrets';
import { toArray } from '../../src/lib/lists';
import { MINUTE } from '../../src/lib/time';
import type { Detect } from '../../src/model/detect-request';
import type { Message, SendResult } from '../../src/model/message';
import type { Rule } from '../../src/model/rule';
import { wireCollector } from '../../src/operate/wiring/collector';
import { wireNotifier } from '../../src/operate/wiring/notifier';
import { collect, type CollectorDeps } from '../../src/pipeline/collect/collector';
import { createDetector } from '../../src/pipeline/detect/detector';
import { notify } from '../../src/pipeline/notify/notifier';
import { loadRules } from '../../src/rules/load';
import { aFolder, forThisTest } from './cli';
import { FakeClock } from './clock';
import { serve, SimulatedDevin } from './devin/devin';
import type { Quirks } from './devin/quirks';
import { MemoryTable } from './memory-table';

let pack: Rule[] | undefined;

/** The rules in this YAML, or the built-in pack. */
export function rulesFrom(yaml?: string): Rule[] {
  if (!yaml) return (pack ??= loadRules(parseConfig({})).rules);
  return loadRules(parseConfig({}), { paths: [aFolder({ 'rules.yml': yaml })] }).rules;
}

interface Options {
  config?: any;
  rules?: Rule[];
  quirks?: Partial<Quirks>;
  table?: Table;
  clock?: FakeClock;
  /** Secrets, as `{ env }` references find them. */
  env?: Record<string, string>;
  /** Send through the real destinations, to local servers. Otherwise each destination is an inbox. */
  realDestinations?: boolean;
}

export const SLACK = { type: 'slack', webhookUrl: { env: 'SLACK' } };

/** The three real stages on one store and a fake clock, reading a simulated Devin over HTTP. Every poll starts cold. */
export async function startPipeline({ clock = new FakeClock(), table = new MemoryTable(), ...options }: Options = {}) {
  const devin = new SimulatedDevin({ clock, quirks: options.quirks });
  const server = forThisTest(await serve(devin));
  Object.assign(process.env, { KEY: devin.apiKey }, options.env);
  const configure = ({ devin: settings, ...rest }: any = {}) =>
    parseConfig({
      destinations: { slack: SLACK },
      ...rest,
      devin: { url: server.url, apiKey: { env: 'KEY' }, ...settings },
    }).config;

  const logged: string[] = [];
  const write = (message: string, fields = {}) => void logged.push(JSON.stringify({ message, ...fields }));
  const store = new Store({ table, clock, retentionDays: 400 });
  const base = { store, clock, log: { info: write, warn: write, error: write }, secrets: createSecrets(clock) };

  const pipeline = {
    ...base,
    devin,
    table,
    logged,
    config: configure(options.config),
    rules: options.rules ?? rulesFrom(),
    /** The id of each event that the detector answered for, as often as it did. */
    evaluated: [] as string[],
    /** What the inboxes took. */
    messages: [] as (Message & { to: string; at: number; alert?: any; reason?: string })[],
    /** Lets an inbox refuse a message. */
    refuse: (_to: string, _message: Message): SendResult | undefined => undefined,

    reconfigure: (config: any) => void (pipeline.config = configure(config)),
    detect: ((request) => createDetector({ ...pipeline, wake: () => {} })(request)) as Detect,

    poll({ forMs = 50_000, since, ...deps }: Partial<CollectorDeps> & { forMs?: number; since?: number } = {}) {
      const detect: Detect = async (request) => {
        const response = await (deps.detect ?? pipeline.detect)(request);
        if (!response.unavailable) pipeline.evaluated.push(...request.events.map(({ audit_log_id }) => audit_log_id));
        return response;
      };
      const wired = wireCollector({ ...base, config: pipeline.config, rules: pipeline.rules, detect });
      return collect({ ...wired, ...deps, detect }, { deadline: clock.now() + forMs, since });
    },

    send({ forMs = 40_000 } = {}) {
      const inbox = (to: string) => ({
        async send(message: Message): Promise<SendResult> {
          const refusal = pipeline.refuse(to, message);
          if (!refusal) pipeline.messages.push({ ...message, to, at: clock.now() });
          return refusal ?? { sent: true, ref: `${to}-ref` };
        },
      });
      const { config, rules } = pipeline;
      const wired = wireNotifier({ ...base, config, rules, emailTopicArn: () => undefined });
      const inboxes = new Map(Object.keys(config.destinations).map((name) => [name, inbox(name)]));
      const destinations = options.realDestinations ? wired.destinations : inboxes;
      return notify({ ...wired, destinations, lookUp: undefined }, { deadline: clock.now() + forMs });
    },

    /** Lets time pass, with a poll and a run of the notifier after each step. */
    async runFor(ms: number, stepMs = MINUTE) {
      for (const end = clock.now() + ms; clock.now() < end;) {
        clock.advance(stepMs);
        await pipeline.poll();
        await pipeline.send();
      }
    },

    /** Something that ada does in Devin, now unless told otherwise. */
    happen: (action: string, fields: any = {}) =>
      devin.add({
        action,
        at: clock.now(),
        org_id: 'org-1',
        user_id: 'user_1',
        user_email: 'ada@example.com',
        ...fields,
      }),
    to: (name: string) => pipeline.messages.filter(({ to }) => to === name),
    stored: async () => (await toArray(store.alerts.list())).reverse(),
    alerts: async (rule?: string) =>
      (await pipeline.stored()).map(({ alert }) => alert).filter((alert) => !rule || alert.rule.name === rule),
  };
  return pipeline;
}

export type Pipeline = Awaited<ReturnType<typeof startPipeline>>;
