import { join } from 'node:path';
import { parseConfig } from '../src/config/load';
import { levelRank } from '../src/lib/level';
import { DAY, durationMs, HOUR, MINUTE } from '../src/lib/time';
import type { LogEntry } from '../src/model/event';
import { createNormalizer } from '../src/model/normalize';
import { kindOf } from '../src/model/traits';
import type { SimulatedEvent } from '../src/operate/demo/simulated-event';
import type { Profile } from '../src/pipeline/detect/usual/profile';
import { type Journal, Usual } from '../src/pipeline/detect/usual/usual';
import { loadRules } from '../src/rules/load';
import { createMatcher } from '../src/sigma/matcher';
import type { AwsCall } from '../test/support/aws/gateway';
import { type LocalStack, startLocalStack } from '../test/support/aws/local-stack';
import { watchedBy } from '../test/support/aws/template';
import { v3Record } from '../test/support/devin/v3';
import { PRICES } from './prices';
import { alarming, steadyTraffic } from './traffic';

/** A twentieth of a day, which at 20 alerts a day holds exactly one. */
const SAMPLE_MINUTES = 72;
const SAMPLES_A_DAY = 20;
const SAMPLES_A_MONTH = (SAMPLES_A_DAY * 365) / 12;
const GB = 2 ** 30;

// What a local run cannot measure.
const FULL_CORE_MB = 1769;
const DEVIN_REPLY_MS = 250;
const AWS_REPLY_MS = 10;
const PLATFORM_LOG_BYTES = 300;
const ITEM_OVERHEAD_BYTES = 100;

const sum = <T>(items: T[], valueOf: (item: T) => number) => items.reduce((total, item) => total + valueOf(item), 0);
const sizeOf = (item: object) =>
  sum(Object.entries(item), ([name, { S, N }]) => name.length + Buffer.byteLength(S ?? N));

function itemsPut({ input }: AwsCall): any[] {
  const batch: any = Object.values(input.RequestItems ?? {})[0];
  return input.Item ? [input.Item] : Array.isArray(batch) ? batch.flatMap((each) => each.PutRequest?.Item ?? []) : [];
}

function writeUnits(item: any): number {
  const units = Math.ceil(sizeOf(item) / 1024);
  // Seen ids are paid for again when they are deleted, and an alert is written to two indexes.
  return item.pk.S.startsWith('seen#') ? 2 * units : item.list ? units + 2 : units;
}

function readUnits({ action, input, bytesOut }: AwsCall): number {
  if (!/Get|Query/.test(action)) return 0;
  const keys = (Object.values(input.RequestItems ?? {})[0] as any)?.Keys.length ?? 1;
  return Math.max(keys, Math.ceil(bytesOut / 4096));
}

/**
 * A profile is rewritten in place, and most often on the day that its identity is first seen, so a sample from a new
 * table says little of a month. This plays the same traffic in memory for three days, and prices the third.
 */
function profilesBill(eventsADay: number): number {
  const journal: Journal = { profiles: new Set(), doers: new Map() };
  const [usual, traffic, normalize] = [
    new Usual(journal),
    steadyTraffic(eventsADay, sendsNothing()),
    createNormalizer(),
  ];
  const bytesOf = (profile: Profile) => JSON.stringify(profile.toStored()).length + 2 * ITEM_OVERHEAD_BYTES;
  let units = 0;
  for (let at = DAY; at < 4 * DAY; at += MINUTE) {
    for (const event of traffic(at, at + MINUTE)) usual.note(normalize(v3Record(event)) as LogEntry);
    if (at >= 3 * DAY)
      units += journal.doers.size + sum([...journal.profiles], (each) => Math.ceil(bytesOf(each) / 1024));
    journal.profiles.clear();
    journal.doers.clear();
  }
  const stored = sum([...usual.profiles.values()], bytesOf);
  return (units * PRICES.tableWriteUnit * 365) / 12 + (stored / GB) * PRICES.tableGbMonth;
}

/** What the sample that just ran would cost if it went on for a month, with storage full to its retention. */
function monthlyBill(stack: LocalStack, pollEveryMs: number, eventsADay: number): Record<string, number> {
  const { template, calls, lambda, devin } = stack;
  const callsTo = (action: string) => calls.filter((call) => call.action.startsWith(action));
  const written = callsTo('dynamodb')
    .flatMap(itemsPut)
    .filter(({ pk }) => !/^(profile|doers)#/.test(pk.S));

  const isUsage = (line: string) => line.startsWith('CPU ');
  /** A function's CPU time at its share of a core, and its waits. */
  function billedMs(name: string): number {
    const { MemorySize } = template.all('Lambda::Function').find((fn: any) => fn.name === name);
    const cpuMs = sum(lambda.logs, (log) => (log.name === name && isUsage(log.line) ? Number(log.line.slice(4)) : 0));
    const own =
      (cpuMs * FULL_CORE_MB) / MemorySize + calls.filter(({ caller }) => caller === name).length * AWS_REPLY_MS;
    if (name !== stack.nameOf('Collector')) return own;
    const busy = own + devin.requests.length * DEVIN_REPLY_MS + billedMs(stack.nameOf('Detector'));
    // Polling faster than the schedule, it also waits from the first poll of each minute to the last.
    return Math.max(busy, SAMPLE_MINUTES * (MINUTE - pollEveryMs) + (busy * pollEveryMs) / MINUTE);
  }
  const gbSeconds = sum(
    template.all('Lambda::Function'),
    ({ name, MemorySize }: any) => (billedMs(name) / 1000) * (MemorySize / 1024),
  );

  const kept = [
    ...new Map(written.filter(({ expires }) => expires).map((item) => [item.pk.S + item.sk.S, item])).values(),
  ];
  const samplesKept = (item: any) => (item.expires.N * 1000 - stack.clock.now()) / (SAMPLE_MINUTES * MINUTE);
  const archiveDays = template.one('S3::Bucket').LifecycleConfiguration.Rules[0].ExpirationInDays;
  const alarms = template.all('CloudWatch::Alarm');
  const logBytes =
    sum(lambda.logs, ({ line }) => (isUsage(line) ? 0 : line.length)) + lambda.runs.length * PLATFORM_LOG_BYTES;

  return {
    metrics: new Set(alarms.map((alarm) => watchedBy(alarm).Metric.MetricName)).size * PRICES.customMetricMonth,
    alarms: alarms.length * PRICES.alarmMonth,
    Lambda: SAMPLES_A_MONTH * (gbSeconds * PRICES.lambdaGbSecond + lambda.runs.length * PRICES.lambdaRequest),
    DynamoDB:
      SAMPLES_A_MONTH *
        (sum(written, writeUnits) * PRICES.tableWriteUnit +
          sum(callsTo('dynamodb'), readUnits) * PRICES.tableReadUnit) +
      (sum(kept, (item) => (sizeOf(item) + ITEM_OVERHEAD_BYTES) * samplesKept(item)) / GB) * PRICES.tableGbMonth,
    'writing profiles': profilesBill(eventsADay),
    S3:
      SAMPLES_A_MONTH * callsTo('s3:PutObject').length * PRICES.s3Put +
      ((sum(callsTo('s3:PutObject'), ({ bytesIn }) => bytesIn) * SAMPLES_A_DAY * archiveDays) / GB) * PRICES.s3GbMonth,
    logs: ((SAMPLES_A_MONTH * logBytes) / GB) * PRICES.logGb,
    SNS: SAMPLES_A_MONTH * callsTo('sns:Publish').length * (PRICES.snsPublish + PRICES.snsEmail),
  };
}

/** The company's own alerts are left out, but for the low ones, so that the number sent is the number stated. */
function sendsNothing(): (event: SimulatedEvent) => boolean {
  const rules = loadRules(parseConfig({})).rules.filter((rule) => rule.kind === 'event');
  const rulesFor = createMatcher(
    // A stateful rule's candidates are ordinary events, such as every new session, and judging them is a part of the bill.
    rules.filter((rule) => rule.alerts && kindOf(rule) === 'single' && levelRank(rule.level) >= levelRank('medium')),
  );
  return ({ action, data }) => rulesFor({ ...data, action }).length === 0;
}

/** Runs the shipped bundles for a while, with a day behind them so that the trailing cursors have work too. */
async function measure(eventsADay: number, pollEvery: string) {
  const stack = await startLocalStack(({ devin, destinations }) => ({
    devin: { ...devin, since: '26h' },
    destinations,
    pollEvery,
  }));
  const { devin, clock, lambda, calls } = stack;
  try {
    clock.skipSleep = true;
    const traffic = steadyTraffic(eventsADay, sendsNothing());
    const now = clock.now();
    const stretches = [traffic(now - 25 * HOUR, now - 23 * HOUR), traffic(now - HOUR, now + 2 * HOUR)];
    for (const stretch of stretches) for (const event of stretch) devin.add(event);
    while ((await stack.invoke('Collector')).payload.outcome !== 'caught-up');
    await stack.minute();

    const start = clock.now();
    const alerts = eventsADay / 10_000;
    for (let n = 0; n < alerts; n++) devin.add(alarming(start + Math.floor((n * SAMPLE_MINUTES * MINUTE) / alerts)));
    for (const list of [calls, lambda.runs, lambda.logs, devin.requests]) list.length = 0;
    for (let minute = 1; minute <= SAMPLE_MINUTES; minute++) {
      clock.aheadMs = start + minute * MINUTE - Date.now();
      await stack.invoke('Collector');
      await stack.invoke('Notifier');
    }
    return monthlyBill(stack, durationMs(pollEvery), eventsADay);
  } finally {
    await stack.close();
  }
}

export default async function benchmark({ quick }: { quick: boolean }) {
  process.env.NODE_OPTIONS += ` --require ${JSON.stringify(join(process.cwd(), 'bench/usage.js'))}`;
  const loads: [eventsADay: number, pollEvery: string, limit?: number][] = [
    [10_000, '1m', 2.25],
    [10_000, '15s'],
    [1_000_000, '1m', 30],
  ];
  const results = [];
  for (const [eventsADay, pollEvery, limit] of quick ? loads.slice(0, 1) : loads) {
    const bill = Object.entries(await measure(eventsADay, pollEvery));
    const total = sum(bill, ([, dollars]) => dollars);
    results.push({
      what: `A month at ${eventsADay.toLocaleString('en-US')} events a day, polled every ${pollEvery}`,
      measured: `$${total.toFixed(2)} (${bill.map(([part, dollars]) => `${part} ${dollars.toFixed(2)}`).join(', ')})`,
      target: limit ? `under $${limit}` : 'none',
      met: total < (limit ?? Infinity),
    });
  }
  return results;
}
