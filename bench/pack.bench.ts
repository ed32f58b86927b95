import { existsSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, parse, resolve } from 'node:path';
import { parseConfig } from '../src/config/load';
import { DAY } from '../src/lib/time';
import type { LogEntry } from '../src/model/event';
import { createNormalizer } from '../src/model/normalize';
import { kindOf } from '../src/model/traits';
import { ordinaryActivity } from '../src/operate/demo/company';
import { OfflineDetector } from '../src/pipeline/detect/offline';
import { loadRules } from '../src/rules/load';
import { DIALECTS } from '../test/support/devin/dialects';
import { v3Record } from '../test/support/devin/v3';
import { type Company, judgeCompany } from './companies';

const COMPANIES = join(__dirname, 'companies');
const isOnUnusual = (rule: string) => existsSync(join(__dirname, `../rules/unusual/${rule}.yml`));
const from = Date.parse('2026-03-02T12:00:00Z');

/** `COMPANIES=a.js,b.js` measures those generators instead. */
function companies(quick: boolean) {
  const files = process.env.COMPANIES?.split(',') ?? readdirSync(COMPANIES).map((name) => join(COMPANIES, name));
  return files.flatMap((file) => {
    const logs: Company[] = (quick ? [1] : [1, 2, 3]).map((seed) => createRequire(COMPANIES)(resolve(file))({ seed }));
    const results = logs.map((log) => judgeCompany(log));
    const total = (valueOf: (result: (typeof results)[number]) => number) =>
      results.reduce((sum, result) => sum + valueOf(result), 0);
    const [attacks, missed] = [logs.flatMap((log) => log.attacks).length, results.flatMap((result) => result.missed)];
    const weeks = total((result) => result.weeks);
    const falsePages = total((result) => result.falsePages.length) / weeks;
    const ofUnusual =
      total((result) => result.falsePages.filter(({ alert }) => isOnUnusual(alert.rule.name)).length) / weeks;
    const chat = total((result) => result.chat.length) / weeks;
    const name = parse(file).name;
    return [
      {
        what: `${name}: attacks that page`,
        measured: `${attacks - missed.length} of ${attacks}${missed.length > 0 ? ` (not ${[...new Set(missed)].join(', ')})` : ''}`,
        target: '13 in 16',
        met: missed.length / attacks <= 3 / 16,
      },
      {
        what: `${name}: false pages a week`,
        measured: `${falsePages.toFixed(2)}, of which ${ofUnusual.toFixed(2)} by the rules in rules/unusual`,
        target: 'at most 0.5 by those',
        met: ofUnusual <= 0.5,
      },
      {
        what: `${name}: harmless chat messages a week`,
        measured: chat.toFixed(1),
        target: 'at most 15',
        met: chat <= 15,
      },
    ];
  });
}

/** How loud the built-in pack is when nothing is wrong, over more weeks than the tests can afford. */
export default async function ({ quick }: { quick: boolean }) {
  const { rules } = loadRules(parseConfig({}));
  const weeks = Array.from({ length: quick ? 10 : 100 }, (_, week) => {
    const events = [...ordinaryActivity({ users: 200, from, to: from + 7 * DAY, seed: week + 1 })];
    return DIALECTS.map((dialect) => {
      const detector = new OfflineDetector(rules);
      const normalize = createNormalizer();
      for (const event of events) detector.add(normalize(v3Record(event, { dialect })) as LogEntry);
      return detector.finish().map(({ level }) => level);
    });
  });
  const rows = DIALECTS.map((dialect, index) => {
    const levelsByWeek = weeks.map((week) => week[index]);
    const paged = levelsByWeek.filter((levels) => levels.includes('high') || levels.includes('critical')).length;
    const medium = levelsByWeek.flat().filter((level) => level === 'medium').length / weeks.length;
    return {
      what: `Ordinary weeks of 200 users with an alert at high or above (${dialect})`,
      measured: `${paged} of ${weeks.length} (and ${Math.round(medium)} medium alerts a week)`,
      target: 'none in a typical week',
      met: paged < weeks.length / 2,
    };
  });

  // A spike rule is silent for its first two weeks, so these weeks follow one another.
  const detector = new OfflineDetector(rules.filter((rule) => kindOf(rule) === 'spike'));
  const normalize = createNormalizer();
  for (const event of ordinaryActivity({ users: 200, from, to: from + (2 + weeks.length) * 7 * DAY, seed: 1 })) {
    detector.add(normalize(v3Record(event, { dialect: 'v3' })) as LogEntry);
  }
  const spikes = detector.finish().length;
  const what = 'Spike alerts in ordinary weeks of 200 users, once the rules have learnt';
  return [
    ...companies(quick),
    ...rows,
    { what, measured: `${spikes} in ${weeks.length} weeks`, target: 'under 1 a week', met: spikes < weeks.length },
  ];
}
