import type { Store } from '../../adapters/store/store';
import { StoreError } from '../../adapters/store/table';
import { messageOf } from '../../lib/errors';
import { uniqueBy } from '../../lib/lists';
import type { Log } from '../../lib/log';
import type { Clock } from '../../lib/time';
import type { Detect, DetectRequest, DetectResponse } from '../../model/detect-request';
import type { AuditEvent } from '../../model/event';
import { isWithin } from '../../model/local-time';
import { type FieldAliases, withAliases } from '../../model/log-shape/aliases';
import type { Rule } from '../../model/rule';
import type { RecordOnly } from '../../model/rule-history';
import type { StoredAlert } from '../../model/stored/alert';
import { USUAL_KEY } from '../../model/traits';
import { createMatcher } from '../../sigma/matcher';
import { accessLostMatch, resolveAccessLost } from './access-lost';
import { createRuleRecorder, createShapeRecorder } from './bookkeeping';
import { correlate } from './correlation/live';
import { planCorrelations } from './correlation/plan';
import { indexCredentials, leftBehindIn } from './credentials';
import { Incidents } from './incidents';
import { applyKinds } from './kinds';
import type { LiveCall, LiveResult } from './kinds/kind';
import { byEventTime, type Match, type Timed } from './match';
import { NameIndex } from './names';
import { recentActionsIn } from './recent-actions';
import { recordMatches } from './record';
import { RevisionKeeper } from './revisions';
import { createRouter, type Routing } from './routes';
import { backlogOf, deferExcess, dueTimers } from './timers';
import { LiveUsual } from './usual/live';
import { needsUsual, type RoutineConfig } from './usual/routine';

const MAX_WAKE_IDS = 1000;

export interface DetectorDeps {
  rules: Rule[];
  config: Routing & RecordOnly & RoutineConfig & { devin?: { fieldAliases?: FieldAliases } };
  store: Store;
  clock: Clock;
  log: Log;
  /** Wakes the notifier. If that is lost, its next tick finds the same work. */
  wake: (alertIds: string[]) => Promise<void> | void;
  /** Hears of each alert that a match joins, routed or not. */
  onAlert?: (stored: StoredAlert) => void;
}

/** What a request asks for. Its optional fields are the wire format, which a collector of another release may send. */
type Job =
  | { name: 'evaluate' | 'learn' | 'ping' }
  | { name: 'access-lost'; outage: NonNullable<DetectRequest['accessLost']> }
  | { name: 'access-restored'; lastSuccessAt: number };

function jobOf({ events, learnOnly, completeUntil, accessLost, accessRestored }: DetectRequest): Job {
  if (learnOnly) return { name: 'learn' };
  if (events.length > 0 || completeUntil !== undefined) return { name: 'evaluate' };
  if (accessLost) return { name: 'access-lost', outage: accessLost };
  if (accessRestored) return { name: 'access-restored', lastSuccessAt: accessRestored.lastSuccessAt };
  return { name: 'ping' };
}

interface Call extends LiveCall {
  /** The page without field aliases. */
  asSent: Timed[];
  /** The events on which a rule threw. */
  failures: DetectResponse['failures'];
}

/** The rules engine. Every request is idempotent: made again at any point, it changes no alert and no count. */
export function createDetector({ rules, config, clock, log, wake, onAlert, ...deps }: DetectorDeps): Detect {
  const plans = planCorrelations(rules);
  const route = createRouter(config);
  const incidents = Incidents.of(config, route);
  const aliases = config.devin?.fieldAliases;
  const names = new NameIndex(clock, log);
  const recordShape = createShapeRecorder(rules, aliases, log);
  const recordRules = createRuleRecorder(rules, config, clock, log);
  const keeper = new RevisionKeeper(rules, aliases);
  const findCandidates = createPageMatcher(rules);
  const learnsUsual = needsUsual(rules, config);

  async function detect(request: DetectRequest): Promise<DetectResponse> {
    const job = jobOf(request);
    const store = request.leaseUntil ? deps.store.until(request.leaseUntil) : deps.store;
    const failures: Call['failures'] = [];
    let more = false;
    switch (job.name) {
      case 'learn':
        await learn(await startCall(store, request, failures));
        return { failures: [] };
      case 'evaluate':
        more = await evaluate(await startCall(store, request, failures));
        break;
      case 'access-lost':
        await wakeNotifier(await record({ store, page: [] }, [accessLostMatch(job.outage)]));
        break;
      case 'access-restored':
        await wakeNotifier(await resolveAccessLost({ store, clock }, job.lastSuccessAt));
        break;
      case 'ping':
        break;
    }
    await recordRules(store.ruleHistory);
    return { failures, more };
  }

  /** A page, or the timers that are due: match, correlate, weigh, record, wake, commit. True if work is left for another call. */
  async function evaluate(call: Call): Promise<boolean> {
    const { store, timers } = call;
    const matched = await match(call);
    const correlated = await correlate(rules, plans, matched.matches, call);

    const { now, deferred } = await deferExcess(store, correlated.matches);
    const raised = await record(call, await weigh(call, [...backlogOf(store, rules, timers.due), ...now]));

    // The rules' state is saved after the alerts, or a retry after a crash would skip them.
    await wakeNotifier([...raised, ...(await matched.finish())]);
    await wakeNotifier(await correlated.finish());
    await store.windows.unschedule(timers.due);
    await afterPage(call);
    return deferred || timers.more || (timers.due.length > 0 && correlated.setsTimers);
  }

  /** A page of history: the rules remember it, and raise nothing. */
  async function learn(call: Call): Promise<void> {
    const matched = await match(call);
    const correlated = await correlate(rules, plans, matched.matches, call);
    await weigh(call, matched.matches);
    await wakeNotifier([...(await matched.finish()), ...(await correlated.finish())]);
    await afterPage({ ...call, failures: [] });
  }

  /** What the detector keeps of a page besides its matches. */
  async function afterPage(call: Call): Promise<void> {
    await call.usual.save();
    await indexCredentials(call.store.credentials, call.page);
    await names.save(call.store.names, call.page);
    await keepFailures(call);
    await recordShape(call.store, call.asSent);
  }

  async function startCall(store: Store, request: DetectRequest, failures: Call['failures']): Promise<Call> {
    const asSent = uniqueBy(request.events, ({ audit_log_id }) => audit_log_id)
      .map((event) => ({ event, at: Date.parse(event.created_at) }))
      .sort(byEventTime);
    const page = asSent.map(({ event, at }) => ({ event: withAliases(event, aliases), at }));
    // Before the timers are read, since an edit may bring some forward.
    const revisions = await keeper.update({ store, clock, request, asSent });
    const timers = await dueTimers(store, request);
    return { store, clock, request, page, asSent, revisions, timers, usual: new LiveUsual(store), failures };
  }

  /** The page against each rule's detection, and then against what the stateful rules remember. */
  async function match(call: Call): Promise<Required<LiveResult>> {
    if (learnsUsual && call.page.length > 0) await call.usual.notePage(call.page, call.revisions.startOf(USUAL_KEY));
    return applyKinds(rules, findCandidates(call), call);
  }

  /** Learns whose habit each match is, and lowers those that are routine. */
  async function weigh({ usual }: Call, matches: Match[]): Promise<Match[]> {
    return learnsUsual ? usual.applyRoutine(matches, config) : matches;
  }

  /** Stores the matches and their alerts. Returns the alerts that have something to send. */
  async function record({ store, page }: Pick<Call, 'store' | 'page'>, matches: Match[]): Promise<string[]> {
    await names.attach(store.names, page, matches);
    const recentActions = recentActionsIn(store, page);
    const leftBehind = leftBehindIn(store.credentials, page, log);
    return recordMatches({ store, clock, log, route, incidents, rules, recentActions, leftBehind, onAlert }, matches);
  }

  async function wakeNotifier(alertIds: string[]): Promise<void> {
    try {
      if (alertIds.length > 0) await wake(alertIds.slice(0, MAX_WAKE_IDS));
    } catch (error) {
      log.warn(`Could not wake the notifier, so its next tick will send: ${messageOf(error)}`);
    }
  }

  /** Keeps each event as it was sent, since its aliases may be the very thing that is fixed before the redrive. */
  async function keepFailures({ store, asSent, failures }: Call): Promise<void> {
    for (const { eventId, message } of failures) {
      log.error(message, { eventIds: [eventId] });
      const sent = asSent.find(({ event }) => event.audit_log_id === eventId);
      if (sent) await store.troubles.keepEvent('rule', sent.event, message);
    }
  }

  return (request) =>
    detect(request).catch((error: unknown) => {
      if (error instanceof StoreError) return { failures: [], unavailable: error.message };
      throw error;
    });
}

function createPageMatcher(rules: Rule[]): (call: Call) => Match[] {
  let failures: Call['failures'] = [];
  const rulesFor = createMatcher(
    rules.filter((rule) => rule.kind === 'event'),
    (rule, record, error) => {
      const eventId = (record as AuditEvent).audit_log_id;
      const message = `The rule ${rule.name} failed on the event ${eventId} (${messageOf(error)}). Fix it, then run \`devin-alerts redrive\`.`;
      failures.push({ eventId, message });
    },
  );
  return (call) => {
    ({ failures } = call);
    return call.page.flatMap(({ event, at }) =>
      rulesFor(event)
        .filter(({ during }) => isWithin(during, at))
        .map((rule) => ({ rule, event, at, firedAt: at })),
    );
  };
}
