import { join } from 'node:path';
import { loadConfig } from '../src/config/load';
import { DAY } from '../src/lib/time';
import type { LogEntry } from '../src/model/event';
import { createNormalizer } from '../src/model/normalize';
import { Backtest, type BacktestAlert } from '../src/operate/backtest';
import { loadRules } from '../src/rules/load';

/** What a generator in bench/companies/ returns. An attack's indexes point into `events`. */
export interface Company {
  events: Record<string, any>[];
  attacks: { name: string; indexes: number[] }[];
}

const LEARNING_MS = 28 * DAY;

/** What the example config makes of a company's log. Noise is counted once the first four weeks are over. */
export function judgeCompany({ events, attacks }: Company, change = (config: any) => config) {
  const loaded = loadConfig(join(process.cwd(), 'devin-alerts.example.yaml'));
  const config = change(loaded.config);
  const [start, end] = [events[0].created_at, events.at(-1).created_at];
  const backtest = new Backtest(
    { config, rules: loadRules({ ...loaded, config }).rules },
    { since: start, learnSince: start },
  );
  const normalize = createNormalizer();
  events.forEach((event, index) => backtest.add(normalize({ ...event, audit_log_id: `event-${index}` }) as LogEntry));
  const { alerts } = backtest.finish();

  const attackOf = new Map(attacks.flatMap(({ name, indexes }) => indexes.map((index) => [`event-${index}`, name])));
  const attacksIn = ({ matches }: BacktestAlert) =>
    matches.flatMap(({ event }) => attackOf.get(event.audit_log_id) ?? []);
  const caught = new Set(alerts.filter(({ pages }) => pages).flatMap(attacksIn));
  const harmless = alerts.filter(
    (each) => attacksIn(each).length === 0 && each.matches[0].firedAt >= start + LEARNING_MS,
  );
  return {
    missed: attacks.map(({ name }) => name).filter((name) => !caught.has(name)),
    falsePages: harmless.filter(({ pages }) => pages),
    // An alert that joins an incident is counted too, since the chat is told of it.
    chat: harmless.filter(({ destinations }) => destinations.includes('security')),
    weeks: (end - start - LEARNING_MS) / (7 * DAY),
  };
}
