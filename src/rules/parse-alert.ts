// The keys under `alert` that change when a rule matches.
import { UsageError } from '../lib/errors';
import { fieldValue } from '../lib/field';
import { isFields } from '../lib/json';
import { didYouMean, safeWord } from '../lib/suggest';
import { durationMs } from '../lib/time';
import type { Hours } from '../model/local-time';
import type { Behaviours, EventRule } from '../model/rule';
import type { Context } from '../sigma/detection';
import type { AlertKeys } from './schema';

const KEEP = 'keep-correlations';
/** Each period in which a group was active is an item to read when it may be spiking. */
const MAX_BASELINE_PERIODS = 50_000;

type Described = Pick<EventRule, 'title' | 'summary' | 'groupBy'>;

/** Each stateful kind's key under `alert`, and what that key makes of a rule. */
const BEHAVIOURS: { [K in keyof Behaviours]: Behaviour<K> } = {
  firstSeen: behaviour('first-seen', ({ fields, learn }) => ({ firstSeen: { fields, learnMs: durationMs(learn) } })),
  spike: behaviour('spike', spikeOf),
  expect: behaviour('expect', expectOf),
  unusual: behaviour('unusual', unusualOf),
  leftBehind: behaviour('left-behind', () => ({ leftBehind: true })),
};

type Parsed<K extends keyof Behaviours> = Partial<EventRule> & Pick<Behaviours, K>;

interface Behaviour<K extends keyof Behaviours> {
  key: keyof AlertKeys;
  parse(alert: AlertKeys, rule: Described, context: Context): Parsed<K>;
}

function behaviour<Key extends keyof AlertKeys, K extends keyof Behaviours>(
  key: Key,
  parse: (written: NonNullable<AlertKeys[Key]>, rule: Described, context: Context) => Parsed<K>,
): Behaviour<K> {
  return { key, parse: (alert, rule, context) => parse(alert[key]!, rule, context) };
}

const behavioursIn = (alert: AlertKeys): (typeof BEHAVIOURS)[keyof Behaviours][] =>
  Object.values(BEHAVIOURS).filter(({ key }) => alert[key]);

function refuse({ document }: Context, key: string, message: string): never {
  throw new UsageError(`${document.locate(['alert', key], 'key')}: ${message}`);
}

export function duringOf({ during }: AlertKeys, context: Context): Hours | undefined {
  if (!during) return undefined;
  const [from, to] = [during.from, during.to].map((time) => time.padStart(5, '0'));
  if (from === to && during.allDay.length === 0) {
    refuse(context, 'during', 'this can never hold: from and to are the same time, and allDay names no day.');
  }
  return during;
}

/** An empty key counts as absent, which here would leave a rule that alerts on every event. */
export function warnOfEmptyKeys({ document, warn }: Context): void {
  for (const key of ['during', ...Object.values(BEHAVIOURS).map((each) => each.key)]) {
    if (fieldValue(document.value, `alert.${key}`) !== null) continue;
    warn(
      ['alert', key],
      `${key} is empty, so it has no effect.${key === 'spike' ? ' For its defaults, write spike: {}.' : ''}`,
    );
  }
}

export function refuseBehaviour(alert: AlertKeys, context: Context): void {
  const key = behavioursIn(alert)[0]?.key;
  if (key) refuse(context, key, `${key} is for rules with a detection.`);
}

/** What `first-seen`, `spike` or `expect` makes of a rule. */
export function behaviourOf(alert: AlertKeys, rule: Described, context: Context): Partial<EventRule> {
  const [first, second] = behavioursIn(alert);
  if (first && second)
    refuse(context, second.key, `a rule has ${first.key} or ${second.key}, not both. Write a rule for each.`);
  return first?.parse(alert, rule, context) ?? {};
}

function unusualOf(unusual: NonNullable<AlertKeys['unusual']>, rule: Described, context: Context): Parsed<'unusual'> {
  const { 'known-for': known, 'done-by': doneBy, 'idle-for': idle, removed, learn } = unusual;
  if (!(unusual.new || doneBy || idle || removed)) {
    refuse(context, 'unusual', 'say what is unusual, with new, done-by, idle-for or removed.');
  }
  return {
    unusual: {
      new: unusual.new,
      knownMs: known === undefined ? undefined : durationMs(known),
      doneBy: doneBy === undefined ? undefined : parseFloat(doneBy) / 100,
      idleMs: idle === undefined ? undefined : durationMs(idle),
      removed: removed || undefined,
      learnMs: durationMs(learn ?? (unusual.new || doneBy || idle ? '14d' : '0s')),
    },
    summary: rule.summary ?? `${subjectOf(rule)}: {$did} ({unusual})`,
  };
}

function expectOf(expect: NonNullable<AlertKeys['expect']>, rule: Described, context: Context): Parsed<'expect'> {
  if (context.document.written(['alert', 'window']) !== undefined) {
    context.warn(['alert', 'window'], 'window has no effect with expect: each absence is an alert of its own.');
  }
  return {
    expect: { everyMs: durationMs(expect.every) },
    windowMs: 1,
    summary: rule.summary ?? `${subjectOf(rule)}: nothing for ${expect.every}, since {action} at {created_at}`,
  };
}

function spikeOf(spike: NonNullable<AlertKeys['spike']>, rule: Described, context: Context): Parsed<'spike'> {
  const { times, min } = spike;
  const [perMs, baselineMs] = [durationMs(spike.per), durationMs(spike.baseline)];
  if (baselineMs < perMs) refuse(context, 'spike', 'baseline must be at least as long as per.');
  if (baselineMs > perMs * MAX_BASELINE_PERIODS) {
    refuse(context, 'spike', 'baseline may be at most 50,000 times per. Shorten baseline, or lengthen per.');
  }
  // Whatever its author wrote, the message gives the count and the usual.
  const line = rule.summary ?? subjectOf(rule);
  const counted = line.includes('{count}') ? line : `${line}: {count} in all`;
  const summary = counted.includes('{usual}') ? counted : `${counted}, against a usual {usual} in ${spike.per}`;
  return { spike: { times, perMs, baselineMs, min }, summary };
}

/** A template for the title and the group. Messages leave out a title that is followed by a colon, as they show it above. */
function subjectOf({ title, groupBy }: Described): string {
  const group = groupBy.map((field) => `{${field}}`).join(', ');
  return title.replaceAll('{', '(').replaceAll('}', ')') + (group && `: ${group}`);
}

/** A filter's `alert`. Sigma lets a filter have any key, so whatever is wrong here is only a warning. */
export function keepsCorrelations({ document, warn }: Context): boolean {
  const { alert } = document.value as { alert?: unknown };
  if (alert === undefined || alert === null) return false;
  const keys = isFields(alert) ? Object.keys(alert) : [];
  if (!isFields(alert)) warn(['alert'], `this has no effect. A filter takes only alert: { ${KEEP}: true }.`);
  for (const key of keys.filter((each) => each !== KEEP)) {
    warn(['alert', key], `the key "${safeWord(key)}" has no effect on a filter.${didYouMean(key, [KEEP])}`);
  }
  if (!keys.includes(KEEP)) return false;
  const written = document.written(['alert', KEEP])?.trim() ?? '';
  if (/^(true|yes|on)$/i.test(written)) return true;
  if (!/^(false|no|off)$/i.test(written))
    warn(['alert', KEEP], `${KEEP} must be true or false, so it is taken as false.`);
  return false;
}
