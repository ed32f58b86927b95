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
import type { EventRule, Rule } from '../../model/rule';
import type { RecordOnly } from '../../model/rule-history';
import type { StoredAlert } from '../../model/stored/alert';
import { createMatcher } from '../../sigma/matcher';
import { accessLostMatch, resolveAccessLost } from './access-lost';
import { Findings } from './correlation/findings';
import { LiveCorrelation } from './correlation/live';
import { planCorrelations } from './correlation/plan';
import { indexCredentials, leftBehindIn } from './credentials';
import { STATEFUL_KINDS, statefulKindOf } from './kinds';
import type { LiveCall, LiveResult } from './kinds/kind';
import { byEventTime, type Match, type Timed } from './match';
import { recentActionsIn } from './recent-actions';
import { recordMatches } from './record';
import { createRuleRecorder } from './record-rules';
import { createShapeRecorder } from './record-shape';
import { createRouter, type Routing } from './routes';
import { backlogOf, deferExcess, dueTimers } from './timers';

const MAX_WAKE_IDS = 1000;

export interface DetectorDeps {
  rules: Rule[];
  config: Routing & RecordOnly & { devin?: { fieldAliases?: FieldAliases } };
  store: Store;
  clock: Clock;
  log: Log;
  /** Wakes the notifier. If that is lost, its next tick finds the same work. */
  wake: (alertIds: string[]) => Promise<void> | void;
  /** Hears of each alert that a match joins, routed or not. */
  onAlert?: (stored: StoredAlert) => void;
}

interface Call extends LiveCall {
  /** The page without field aliases. */
  asSent: Timed[];
  /** The events on which a rule threw. */
  failures: DetectResponse['failures'];
  unfinished: LiveResult[];
}

/** The rules engine. Every request is idempotent: made again at any point, it changes no alert and no count. */
export function createDetector({ rules, config, clock, log, wake, onAlert, ...deps }: DetectorDeps): Detect {
  const plans = planCorrelations(rules);
  const route = createRouter(config);
  const aliases = config.devin?.fieldAliases;
  const recordShape = createShapeRecorder(rules, aliases, log);
  const recordRules = createRuleRecorder(rules, config, clock, log);
  const matchPage = createPageMatcher(rules);

  /**
   * A request is one of five jobs. A *page* has events, and *closing windows* has `completeUntil`. *Lost access* brings
   * a match of our own, and a *ping* has nothing, so that every step finds nothing to do. *Seeding a baseline* stops
   * before anything is raised.
   */
  async function detect(request: DetectRequest): Promise<DetectResponse> {
    const call = await startCall(request);
    if (request.learnOnly) return seedBaseline(call);
    const { store, timers } = call;

    const findings = new Findings(rules);
    for (const match of await findMatches(call)) findings.addMatch(match);
    for (const match of await trackAccess(call)) findings.addMatch(match);
    const correlation = new LiveCorrelation(store, request, findings);
    await correlation.run(plans, timers);

    const { now, deferred } = await deferExcess(store, findings.matches);
    const raised = await raiseAlerts(call, [...backlogOf(store, rules, timers.due), ...now]);
    // The rules' state is saved after the alerts, or a retry after a crash would skip them.
    await wakeNotifier([...raised, ...(await finishKinds(call))]);
    const scheduled = await correlation.save();
    await store.windows.close(timers.due);
    await indexCredentials(store.credentials, call.page);

    await keepFailures(call);
    await recordShape(store, call.asSent);
    await recordRules(store.ruleHistory);
    return { failures: call.failures, more: deferred || timers.more || (timers.due.length > 0 && scheduled > 0) };
  }

  async function seedBaseline(call: Call): Promise<DetectResponse> {
    await findMatches(call);
    await finishKinds(call);
    await indexCredentials(call.store.credentials, call.page);
    await recordShape(call.store, call.asSent);
    return { failures: [] };
  }

  async function startCall(request: DetectRequest): Promise<Call> {
    const store = request.leaseUntil ? deps.store.until(request.leaseUntil) : deps.store;
    const asSent = uniqueBy(request.events, ({ audit_log_id }) => audit_log_id)
      .map((event) => ({ event, at: Date.parse(event.created_at) }))
      .sort(byEventTime);
    const page = asSent.map(({ event, at }) => ({ event: withAliases(event, aliases), at }));
    return {
      store,
      clock,
      request,
      page,
      asSent,
      timers: await dueTimers(store, request),
      failures: [],
      unfinished: [],
    };
  }

  /** The page against each rule's detection, and then against what the stateful rules remember. */
  async function findMatches(call: Call): Promise<Match[]> {
    const candidates = matchPage(call);
    let matches = candidates.filter(({ rule }) => !statefulKindOf(rule));
    for (const kind of STATEFUL_KINDS) {
      const own = rules.filter((rule) => rule.kind === 'event' && statefulKindOf(rule) === kind) as EventRule[];
      if (own.length === 0) continue;
      const result = await kind.live(
        own,
        candidates.filter(({ rule }) => statefulKindOf(rule) === kind),
        call,
      );
      call.unfinished.push(result);
      matches = matches.concat(result.matches);
    }
    return matches;
  }

  async function trackAccess({ store, request: { accessLost, accessRestored } }: Call): Promise<Match[]> {
    if (accessRestored) await wakeNotifier(await resolveAccessLost({ store, clock }, accessRestored.lastSuccessAt));
    return accessLost ? [accessLostMatch(accessLost)] : [];
  }

  /** Returns the alerts that have something to send. */
  function raiseAlerts({ store, page }: Call, matches: Match[]): Promise<string[]> {
    const recentActions = recentActionsIn(store, page);
    const leftBehind = leftBehindIn(store.credentials, page, log);
    return recordMatches({ store, clock, log, route, rules, recentActions, leftBehind, onAlert }, matches);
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

async function finishKinds({ unfinished }: Call): Promise<string[]> {
  const changedAlerts: string[] = [];
  for (const result of unfinished) changedAlerts.push(...((await result.finish?.()) ?? []));
  return changedAlerts;
}
