import type { Config } from '../../../src/config/schema';
import { groupBy } from '../../../src/lib/lists';
import { durationMs, iso, MINUTE, SECOND } from '../../../src/lib/time';
import type { Arrival } from '../world/world';
import type { AlertLife, Evidence, SilenceLife } from './evidence';
import { allowanceOf, isEscalation, isQuiet, isUnknown, silences, type Telling, tellingsOf, waysOf } from './policy';

/** A run acts on what it read, and that may be this old. */
const STALE_MS = MINUTE;
/** The alerts of one page start their waits together, so that a correlation and its parts escalate as one. */
const SHARED_START_MS = SECOND;
/** A message that gets no answer is tried at most so often in seven minutes. */
const TRIES_BEFORE_BACKOFF = 4;

/** Promise 4: caps, silences and quiet hours hold, and an escalation goes only when it is called for. */
export function* checkRestraint(evidence: Evidence) {
  const { scenario, history } = evidence;
  const destinations = Object.assign({}, ...scenario.editions.map(({ config }) => config.destinations));
  // `redrive` asks for another try at once, and a message that a silence held back starts its tries afresh.
  const restartsOf = ({ message }: Arrival) => {
    const holds = (silence: SilenceLife) =>
      message.kind === 'alert' && message.alert.events.some((event) => silences(silence, message.alert, event));
    return [...history.redrives, ...evidence.silences.filter(holds).map(({ until }) => until)];
  };
  for (const [name, config] of Object.entries(destinations as Config['destinations'])) {
    if (!('cap' in config)) continue;
    const { messages, critical, per } = config.cap!;
    const arrivals = history.arrivals.filter(({ destination }) => destination === name);
    const using = (allowance: string) => arrivals.filter((arrival) => allowanceOf(arrival) === allowance);
    yield* checkRate(evidence, `messages to ${name}`, using('ordinary'), messages!, durationMs(per!));
    yield* checkRate(evidence, `critical messages to ${name}`, using('critical'), critical!, durationMs(per!));
    yield* checkRate(evidence, `summaries to ${name}`, using('summary'), 1, durationMs(per!) / 2);
    const unanswered = arrivals.filter(({ replyLost, sender }) => replyLost && sender.harmedAt === -Infinity);
    const roundOf = (each: Arrival) => `${each.message.id} ${restartsOf(each).filter((at) => at < each.at).length}`;
    for (const same of groupBy(unanswered, roundOf).values())
      yield* checkRate(
        evidence,
        `tries of one ${same[0].message.kind} to ${name}`,
        same,
        TRIES_BEFORE_BACKOFF,
        7 * MINUTE,
      );
  }

  for (const [id, life] of evidence.alerts) {
    const tellings = tellingsOf(evidence, id);
    for (const telling of tellings) {
      const earlier = tellings.filter(({ destination, at }) => destination === telling.destination && at < telling.at);
      for (const fault of checkTelling(evidence, life, telling, earlier))
        yield `${fault} (${telling.reason} ${id} to ${telling.destination} at ${iso(telling.at)})`;
    }
  }
}

function* checkRate(evidence: Evidence, what: string, arrivals: Arrival[], most: number, periodMs: number) {
  const over = arrivals.find(({ at }, index) => {
    const since = arrivals[index - most]?.at ?? -Infinity;
    return at - since < periodMs && !evidence.clockJumped(since, at);
  });
  if (over) yield `flood: more than ${most} ${what} in the period up to ${iso(over.at)}`;
}

function* checkTelling(evidence: Evidence, life: AlertLife, telling: Telling, earlier: Telling[]) {
  const { message, destination, count } = telling;
  // A summary is fixed once composed, so that a repeat of it is the same message.
  const at = evidence.summaries.get(message.id)?.at ?? telling.at;
  const { alert, raisedAt } = life.final;
  if (evidence.clockJumped(at - STALE_MS, at)) return;
  const ways = waysOf(evidence, life).allowed.filter((way) => way.destination === destination);

  if (isEscalation(telling) && !earlier.some(isEscalation)) {
    const recent = life.versions.filter(({ from, until }) => from <= at && until >= at - STALE_MS);
    if (!recent.some(({ value }) => value.alert.status === 'open')) yield 'escalated though acknowledged';
    const since = Math.min(raisedAt, life.versions[0].from) - SHARED_START_MS;
    const isDue = ways.some(({ afterMs }) => afterMs > 0 && at >= since + afterMs);
    if (!isDue && !evidence.clockJumped(since, at)) yield 'escalated too soon';
  }

  // A change of status always goes out, unless it rings a pager: one that missed it would go on ringing.
  const rings = destination === 'pager' && message.kind === 'alert' && message.alert.status === 'open';
  if (message.kind === 'alert' && telling.reason !== 'new' && telling.reason !== 'escalation' && !rings) {
    const heard = earlier.flatMap((each) =>
      each.message.kind === 'alert' ? { ...each, status: each.message.alert.status } : [],
    );
    const sure = Math.max(
      0,
      heard.findLastIndex((each) => !isUnknown(each)),
    );
    // An escalation that went there first keeps a delivery of its own, and each tells of the change.
    const others = new Set(ways.map(({ afterMs }) => afterMs)).size - 1;
    if (heard.slice(Math.max(0, sure - others)).some(({ status }) => status !== message.alert.status)) return;
    if (telling.reason === 'status' || message.news) return;
  }
  if (ways.every((way) => isQuiet(way, alert, at) && isQuiet(way, alert, at - STALE_MS))) yield 'sent in quiet hours';

  const inForce = evidence.silences.filter(({ from, until }) => from < at - STALE_MS && until > at);
  const events =
    message.kind === 'alert' && count <= 20 ? message.alert.events : life.matches.map(({ event }) => event);
  // Past the sample, a silence holds only by fields that all the matches share.
  const isShared = (field: string) => new Set(events.map((event) => event[field])).size === 1;
  const covered =
    count <= 20
      ? events.every((event) => inForce.some((silence) => silences(silence, alert, event)))
      : inForce.some((silence) => Object.keys(silence.where).every(isShared) && silences(silence, alert, events[0]));
  if (covered) yield 'sent under a silence';
}
