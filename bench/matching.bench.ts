import { LogicEngine } from 'json-logic-engine';
import { Engine, type TopLevelCondition } from 'json-rules-engine';
import { chunks } from '../src/lib/lists';
import { DAY } from '../src/lib/time';
import { ACTIONS } from '../src/model/actions';
import { ordinaryActivity } from '../src/operate/demo/company';
import { between, pick, seededRandom } from '../src/operate/demo/random';
import { parseSelection } from '../src/sigma/detection';
import { createMatcher } from '../src/sigma/matcher';

type Event = Record<string, unknown>;
type Operator = 'in' | 'notIn' | 'contains' | 'endswith' | 'gte';
/** A rule is an AND of these, so that each engine can be given it in its own terms. */
type Clause = { field: string; operator: Operator; value: string[] | string | number };

const START = Date.parse('2026-03-02');
// What the simulated company does hundreds of times a week. Nobody would alert on one of these alone.
const ROUTINE =
  'send_message create_session sleep_session search_query login git_pr_merge terminate_session archive_session'.split(
    ' ',
  );
const OTHERS = [...ACTIONS.keys()].filter((action) => !ROUTINE.includes(action));

const random = seededRandom(1);
const below = (count: number) => between(random, 0, count - 1);

/** Every event has every field that the rules test, so that none is settled by an absence. */
function aLine(action: string, serial: number): string {
  const user = below(200);
  return JSON.stringify({
    audit_log_id: `audit-${serial}`,
    action,
    created_at: new Date(START + serial * 1000).toISOString(),
    org_id: `org-${user % 20}`,
    user_id: `user-${user}`,
    user_email: `person${user}@example.com`,
    actor: `person${user}@example.com`,
    session_id: `devin-${below(1e6)}`,
    repo_name: `example/service-${below(300)}-api`,
    confidence_score: random(),
  });
}

/** Of every ten rules, one watches an everyday action and one has a wildcard for its action, whatever the count. */
function aRule(serial: number): Clause[] {
  const is = (field: string, ...value: string[]): Clause => ({ field, operator: 'in', value });
  const actions = is('action', ...Array.from({ length: 1 + below(3) }, () => pick(random, OTHERS)));
  const repo: Clause = { field: 'repo_name', operator: 'contains', value: `service-${below(300)}-` };
  const shapes: Clause[][] = [
    [is('action', ROUTINE[(serial / 10) % ROUTINE.length] ?? ''), is('actor', `leaver${serial}@example.com`)],
    [{ field: 'action', operator: 'endswith', value: pick(random, OTHERS).replace(/^[a-z]+/, '') }, repo],
    [actions],
    [actions, { field: 'actor', operator: 'notIn', value: [`person${below(200)}@example.com`] }],
    [actions, { field: 'confidence_score', operator: 'gte', value: 0.9 }],
    [actions, repo],
    [actions, repo, is('org_id', `org-${below(20)}`)],
    [actions, is('org_id', `org-${below(20)}`)],
    [actions, is('user_id', `user-${below(200)}`, `user-${below(200)}`)],
    [actions, { field: 'actor', operator: 'endswith', value: `@contractor${below(50)}.example.com` }],
  ];
  return shapes[serial % shapes.length] as Clause[];
}

/** Counts the matches in some events. */
type Contender = (events: Event[]) => number | Promise<number>;

function ours(rules: Clause[][]): Contender {
  const key = ({ field, operator }: Clause) =>
    operator === 'in' ? field : `${field}|${operator === 'notIn' ? 'neq' : operator}`;
  const match = createMatcher(
    rules.map((rule) => ({
      detection: parseSelection(JSON.stringify(Object.fromEntries(rule.map((each) => [key(each), each.value])))),
    })),
  );
  return (events) => {
    let matches = 0;
    for (const event of events) matches += match(event).length;
    return matches;
  };
}

// The other two compare with case, which is less work than Sigma asks of ours.
function jsonLogic(rules: Clause[][]): Contender {
  const engine = new LogicEngine();
  const logic = ({ field, operator, value }: Clause): object => {
    const read = { var: field };
    if (operator === 'contains') return { in: [value, read] };
    if (operator === 'endswith') return { '===': [{ substr: [read, -String(value).length] }, value] };
    if (operator === 'gte') return { '>=': [read, value] };
    const oneOf = { or: (value as string[]).map((each) => ({ '===': [read, each] })) };
    return operator === 'in' ? oneOf : { '!': oneOf };
  };
  const compiled = rules.map((rule) => engine.build({ and: rule.map(logic) }) as (event: Event) => boolean);
  return (events) => {
    let matches = 0;
    for (const event of events) for (const rule of compiled) if (rule(event)) matches++;
    return matches;
  };
}

function jsonRules(rules: Clause[][]): Contender {
  const engine = new Engine([], { allowUndefinedFacts: true });
  engine.addOperator('includes', (fact: string, value: string) => fact.includes(value));
  engine.addOperator('endswith', (fact: string, value: string) => fact.endsWith(value));
  const names: Partial<Record<Operator, string>> = { contains: 'includes', gte: 'greaterThanInclusive' };
  for (const rule of rules) {
    const all = rule.map(({ field, operator, value }) => ({
      fact: field,
      operator: names[operator] ?? operator,
      value,
    }));
    engine.addRule({ conditions: { all } as TopLevelCondition, event: { type: 'match' } });
  }
  return async (events) => {
    let matches = 0;
    for (const event of events) matches += (await engine.run(event)).events.length;
    return matches;
  };
}

/**
 * Nanoseconds an event for two contenders. They take turns page by page, and each page counts at its best of the
 * rounds, so other work on the machine favours neither. Events are parsed anew for each turn, as a log's are.
 */
async function race(contenders: [Contender, Contender], lines: string[], rounds: number) {
  const pages = chunks(lines, 200);
  const runs = contenders.map((contender) => ({ contender, bestMs: pages.map(() => Infinity), matches: 0 }));
  for (let round = 0; round < rounds; round++) {
    for (const [index, page] of pages.entries()) {
      for (const run of runs) {
        const events = page.map((line) => JSON.parse(line) as Event);
        const start = performance.now();
        const matches = await run.contender(events);
        run.bestMs[index] = Math.min(run.bestMs[index], performance.now() - start);
        if (round === 0) run.matches += matches;
      }
    }
  }
  return runs.map(({ bestMs, matches }) => ({ ns: (bestMs.reduce((a, b) => a + b) * 1e6) / lines.length, matches }));
}

export default async function matching({ quick }: { quick: boolean }) {
  const rules = Array.from({ length: 1000 }, (_, serial) => aRule(serial));
  const few = rules.slice(0, 50);
  const activity = ordinaryActivity({ users: 200, from: START, to: START + (quick ? 7 : 28) * DAY });
  const lines = [...activity].map(({ action }, serial) => aLine(action, serial));
  const rounds = quick ? 5 : 9;
  const mine = ours(few);

  const many = ours(rules);
  async function growth(sample: string[]) {
    const [small, large] = await race([mine, many], sample, rounds);
    const ratio = large.ns / small.ns;
    const figures = `${large.ns.toFixed(0)} and ${small.ns.toFixed(0)} ns an event; ${large.matches} and ${small.matches} matches`;
    return { ratio, measured: `${ratio.toFixed(2)}× (${figures})` };
  }
  const ordinary = await growth(lines);
  const hardest = await growth(lines.slice(0, 20_000).map((_, serial) => aLine(pick(random, OTHERS), serial)));
  const results = [
    {
      what: 'Matching with 1,000 rules against 50',
      measured: ordinary.measured,
      target: 'none: a limit',
      met: true,
    },
    // Here twenty times the rules find twenty times the matches, and no index saves the cost of those.
    { what: 'The same, with only rare actions', measured: hardest.measured, target: 'none', met: true },
  ];

  const rivals: [string, Contender, string[], number, number][] = [
    ['json-rules-engine', jsonRules(few), lines.slice(0, quick ? 500 : 2000), 3, 50],
    ['json-logic-engine (compiled)', jsonLogic(few), lines, rounds, 2],
  ];
  for (const [name, rival, sample, turns, target] of rivals) {
    const [us, them] = await race([mine, rival], sample, turns);
    if (us.matches !== them.matches) throw new Error(`${name} found ${them.matches} matches, and we ${us.matches}.`);
    const speed = them.ns / us.ns;
    results.push({
      what: `Matching 50 rules against ${name}`,
      measured: `${speed.toFixed(1)}× (${us.ns.toFixed(0)} and ${them.ns.toFixed(0)} ns an event)`,
      target: `at least ${target}× its speed`,
      met: speed >= target,
    });
  }
  return results;
}
