import { parseConfig } from '../../../src/config/load';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/lib/time';
import type { CorrelationRule, EventRule, Rule } from '../../../src/model/rule';
import { between, pick, type Random, seededRandom } from '../../../src/operate/demo/random';
import { applyFilter } from '../../../src/rules/tune';
import type { Correlation } from '../../../src/sigma/correlation';
import type { Expression } from '../../../src/sigma/expression';
import { DEFAULT_QUIRKS } from '../../support/devin/quirks';
import { shuffle } from '../../support/devin/shuffle';
import type { Edition, Scenario } from '../scenario';
import { drawFaults, type Fault } from '../scenario/faults';
import type { Line } from '../scenario/log';
import { ACTIONS, ACTORS, ORGS } from '../scenario/rules';

export const HISTORY_MS = 4 * DAY;
/** Those that can leave the detector's work half done. The run that checks all six promises has the rest. */
const FAULTS: string[] = [
  'crash before a write',
  'crash after a write',
  'throttling',
  'write unconfirmed',
  'partial batch',
  'detector answer lost',
  'page delivered twice',
] satisfies Fault[];

/**
 * What an edit does to the events that a rule stores. `keeps`: it takes the same or fewer, so nothing need be learnt.
 * `adds`: it takes some that were never stored. `regroups`: it stores them under other values. `outgrows`: it looks further
 * back, or drops a part of a group of an `expect` rule, which stores only the events' times.
 */
export type Effect = 'keeps' | 'adds' | 'regroups' | 'outgrows';

/** Somebody changes something, and the install then runs until `until`. */
export interface Phase {
  edits?: boolean;
  switchesApi?: boolean;
  /** `cut`: it is stopped after so many slices. */
  backfill?: 'whole' | { cut: number };
  until: number;
}

export interface Changes {
  scenario: Scenario;
  phases: Phase[];
  edited: Omit<Edition, 'from'>;
  /** By rule id, for those that are edited. */
  edits: Map<string, { name: string; effect: Effect }>;
}

const oneOf = (field: string, ...patterns: string[]): Expression => ({ kind: 'text', field, patterns });
const COMMON = { level: 'high' as const, tags: [], falsePositives: [], nextSteps: [], alerts: true, windowMs: HOUR };

/** A rule as its author sets it: `excepted` is a list that a filter reads. */
interface Source {
  actions: string[];
  excepted: string[];
  org?: string;
}

function eventRule(id: string, { actions, excepted, org }: Source, rest: Partial<EventRule> = {}): EventRule {
  const detection = oneOf('action', ...actions);
  const rule: EventRule = { ...COMMON, id, name: id, title: id, kind: 'event', groupBy: [], detection, ...rest };
  const dropped = [oneOf('actor', ...excepted), ...(org ? [oneOf('org_id', org)] : [])];
  for (const of of dropped)
    applyFilter(rule, { title: 'known', detection: { kind: 'not', of }, keepCorrelations: false });
  return rule;
}

function correlationRule(id: string, settings: Partial<Correlation>): CorrelationRule {
  const correlation = { aliases: {}, fields: [], condition: [], ...settings } as Correlation;
  return { ...COMMON, id, name: id, title: id, kind: 'correlation', groupBy: correlation.groupBy, correlation };
}

type Edit<T> = [name: string, effect: Effect, change: Partial<T>];

/** Rules as they are made from some settings, before and after one edit of those. */
function family<T extends Source & { groupBy: string[] }>(
  random: Random,
  settings: T,
  ownEdits: Edit<T>[],
  make: (settings: T) => Rule[],
) {
  const { actions, excepted, groupBy } = settings;
  const edits = [
    ['its text', 'keeps', {}],
    ['one more exception', 'keeps', { excepted: [...excepted, pick(random, ACTORS)] }],
    ['a filter', 'keeps', { org: pick(random, ORGS) }],
    ['one exception fewer', 'adds', { excepted: ['nobody@example.com'] }],
    ['one more action', 'adds', { actions: [...actions, ACTIONS.findLast((each) => !actions.includes(each))] }],
    ['finer groups', 'regroups', { groupBy: [...groupBy, 'org_id'] }],
    ['other groups', 'regroups', { groupBy: groupBy.length > 0 ? [] : ['actor'] }],
    ...ownEdits,
    ...ownEdits,
  ] as Edit<T>[];
  const [name, effect, change] = pick(random, edits);
  const after = make({ ...settings, ...change }).map((rule) => ({ ...rule, title: `${rule.title}, edited` }));
  const before = make(settings);
  const isThinned = after[0].id === 'expect' && (name === 'a filter' || (name === 'one more exception' && !groupBy[0]));
  const isLonger = Object.entries(change).some(([key, ms]) => key.endsWith('Ms') && ms > settings[key as keyof T]);
  return { before, after, name, effect: isThinned || isLonger ? 'outgrows' : effect };
}

function drawFamilies(random: Random) {
  const base = () => {
    const [action, other, third] = shuffle(random, [...ACTIONS]);
    const excepted = [pick(random, ['nobody@example.com', ACTORS[2]])];
    return {
      actions: [action],
      other,
      third,
      excepted,
      groupBy: pick(random, [['actor'], ['actor'], []] as string[][]),
    };
  };
  const block = (id: string, source: Source) => eventRule(id, source, { alerts: false });
  const plain = (action: string): Source => ({ actions: [action], excepted: ['nobody@example.com'] });
  const hours = (...choices: number[]) => pick(random, choices) * HOUR;
  return [
    family(
      random,
      { ...base(), everyMs: hours(2.5, 7, 26) },
      [['another wait', 'keeps', { everyMs: hours(2.5, 7, 26) }]],
      (each) => [eventRule('expect', each, { groupBy: each.groupBy, windowMs: 1, expect: { everyMs: each.everyMs } })],
    ),
    family(
      random,
      { ...base(), min: between(random, 4, 6), baselineMs: 30 * HOUR },
      [
        ['another least count', 'keeps', { min: 5 }],
        ['another baseline', 'keeps', { baselineMs: hours(26, 50) }],
      ],
      (each) => {
        const spike = { times: 2, perMs: HOUR, baselineMs: each.baselineMs, min: each.min };
        return [eventRule('spike', each, { groupBy: each.groupBy, spike })];
      },
    ),
    family(random, base(), [], (each) => [
      eventRule('first_seen', each, { firstSeen: { fields: ['host', ...each.groupBy], learnMs: 20 * HOUR } }),
    ]),
    family(
      random,
      { ...base(), none: ['ended'], timespanMs: hours(2, 6) },
      [
        ['one more rule', 'adds', { none: ['excused', 'ended'] }],
        ['another wait', 'keeps', { timespanMs: hours(2, 6) }],
      ],
      ({ none, groupBy, timespanMs, ...each }) => {
        const [rules, anyOf] = [[...none, 'began'], [{ all: ['began'], none }]];
        return [
          block('began', each),
          block('ended', plain(each.other)),
          block('excused', { ...plain(each.third), org: ORGS[0] }),
          correlationRule('boolean', { type: 'temporal', rules, groupBy, timespanMs, anyOf }),
        ];
      },
    ),
    family(
      random,
      {
        ...base(),
        rules: ['counted'],
        value: between(random, 3, 6),
        timespanMs: 8 * HOUR,
        fields: pick(random, [[], ['host']] as string[][]),
      },
      [
        ['one more rule', 'adds', { rules: ['counted_too', 'counted'] }],
        ['another threshold', 'keeps', { value: 4 }],
        ['another timespan', 'keeps', { timespanMs: hours(3, 30) }],
      ],
      ({ rules, groupBy, value, fields, timespanMs, ...each }) => [
        block('counted', each),
        block('counted_too', plain(each.other)),
        correlationRule('count', {
          type: fields.length > 0 ? 'value_count' : 'event_count',
          ...{ rules, groupBy, fields, timespanMs, condition: [{ operator: 'gte', value }] },
        }),
      ],
    ),
  ];
}

/** Jobs that run on a schedule and may stop, bursts, and single events. Some name their host otherwise. */
function drawLog(random: Random, from: number, to: number): Line[] {
  const log: Line[] = [];
  const someone = () => ({
    action: pick(random, ACTIONS),
    user_email: pick(random, ACTORS),
    org_id: pick(random, ORGS),
  });
  const add = (time: number, who: object) => {
    // In whole seconds, which is all that v3 shows.
    const at = Math.floor(time / SECOND) * SECOND;
    const host = { [random() < 0.8 ? 'host' : 'hostname']: `host-${Math.floor(8 * random() ** 2)}` };
    const data = { ...host, target_user_id: `e${log.length}` };
    if (at < to) log.push({ ...(who as Line), at, visibleAt: at, data });
  };
  for (let jobs = between(random, 2, 3); jobs > 0; jobs--) {
    const [who, endsAt] = [someone(), between(random, from + HISTORY_MS, to + DAY)];
    const [everyMs, size] = pick(random, [
      [2 * HOUR, 1],
      [6 * HOUR, 1],
      [DAY, 3],
      [DAY, 6],
    ]);
    for (let at = from + between(random, 0, everyMs); at < endsAt; at += everyMs)
      for (let index = 0; index < size; index++) add(at + index * 7 * SECOND, who);
  }
  for (let bursts = between(random, 3, 6); bursts > 0; bursts--) {
    const [who, at] = [
      random() < 0.6 ? { ...pick(random, log), data: undefined } : someone(),
      between(random, to - 3 * DAY, to),
    ];
    for (let left = pick(random, [4, 8, 10]); left > 0; left--) add(at + between(random, 0, 20 * MINUTE), who);
  }
  for (let left = between(random, 10, 30); left > 0; left--)
    add(between(random, random() < 0.3 ? from : from + HISTORY_MS, to), someone());
  return log;
}

export function drawChanges(seed: number): Changes {
  const random = seededRandom(seed ^ 0x5eed);
  const startAt = Date.parse('2026-03-12') + between(random, 0, 24 * 3600) * SECOND;
  const backfill = () => pick(random, [undefined, 'whole', 'whole', { cut: between(random, 1, 2) }]);
  let until = startAt;
  const hoursLater = () => (until += between(random, 5, 30) * HOUR);
  const v3From = pick(random, [0, Infinity, Infinity]);
  const switchesApi = v3From > 0 && random() < 0.7;
  const phases: Phase[] = [
    { backfill: backfill(), until: hoursLater() },
    { edits: random() < 0.85, until: hoursLater() },
    { switchesApi, backfill: backfill(), until: hoursLater() },
  ];

  const families = drawFamilies(random);
  const edits: Changes['edits'] = new Map(
    families.map(({ after, name, effect }) => [after.at(-1)!.id, { name, effect }]),
  );
  const configWith = (fieldAliases?: object) => parseConfig({ devin: { fieldAliases } }).config;
  const aliases = random() < 0.2 ? { host: ['hostname'] } : undefined;
  for (const rule of aliases ? families.flatMap(({ after }) => after) : []) {
    const readsHost = rule.kind === 'event' ? rule.firstSeen : rule.correlation.fields.length > 0;
    const { name, effect } = edits.get(rule.id) ?? {};
    if (readsHost)
      edits.set(rule.id, { name: `${name} and an alias`, effect: effect === 'regroups' ? effect : 'adds' });
  }
  const faults = Object.fromEntries(Object.entries(drawFaults(random)).filter(([fault]) => FAULTS.includes(fault)));
  return {
    phases,
    edits,
    edited: { rules: families.flatMap(({ after }) => after), config: configWith(aliases) },
    scenario: {
      ...{
        seed,
        startAt,
        v3From,
        faults,
        ticks: [],
        deeds: [],
        lasting: {},
        broken: { rule: '' },
        clock: { skewMs: 0 },
      },
      log: drawLog(random, startAt - HISTORY_MS, until),
      quirks: { ...DEFAULT_QUIRKS, v2Ids: random() < 0.3 },
      editions: [{ from: 0, rules: families.flatMap(({ before }) => before), config: configWith() }],
    },
  };
}
