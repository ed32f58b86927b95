import { command } from '../adapters/destinations/format/card';
import { archiveSession, type Archiving, isPlainId, type Session } from '../adapters/devin/archive-session';
import type { Store } from '../adapters/store/store';
import type { Config } from '../config/schema';
import type { Secrets } from '../config/secrets';
import { ExplainedError, messageOf } from '../lib/errors';
import type { Log } from '../lib/log';
import { oneLine, truncate } from '../lib/text';
import { bareSessionId, SPELLINGS, speltValues } from '../model/spellings';
import type { StoredAlert } from '../model/stored/alert';
import type { OnCallDeps } from '../pipeline/shared/alert-changes';
import { findAlert, recordInHistory } from './on-call';

const MAX_LISTED = 5;

export const NO_RESPONSE_KEY =
  'Stopping a session needs a second key, with ManageOrgSessions. Set devin.responseKey in the config, and deploy or restart.';

/** A person's request. Nothing else stops a session. */
export interface StopRequest {
  alertId: string;
  by: string;
  /** The AWS caller of the command that asks. */
  caller?: string;
  /** One of the alert's own sessions. */
  session?: string;
}

export interface StopResult {
  outcome: Archiving['outcome'];
  session?: Session;
  /** What happened, as it stands in the alert's history. */
  text: string;
  /** Why it does not stand there. */
  unrecorded?: string;
}

export interface StopDeps extends OnCallDeps {
  devin: Config['devin'];
  secrets: Secrets;
  log: Log;
  cliTarget?: string;
  wake(alertIds: string[]): Promise<unknown>;
}

/** Archives the alert's session, and records who asked and what came of it, whether or not it was stopped. */
export async function stopSession(request: StopRequest, deps: StopDeps): Promise<StopResult> {
  const { alertId, by, caller } = request;
  const result = await tryToStop(await findAlert(deps.store, alertId), request, deps);
  deps.log.info('Asked to stop a session', { alertId, outcome: result.outcome, session: result.session?.id });
  try {
    await recordInHistory(deps, alertId, { action: 'stop-session', by, caller, note: result.text });
  } catch (error) {
    // What Devin did must reach the caller all the same.
    deps.log.error(`Cannot record it: ${messageOf(error)}`, { alertId });
    return { ...result, unrecorded: messageOf(error) };
  }
  await deps.wake([alertId]).catch((error: unknown) => deps.log.warn(`Cannot wake the notifier: ${messageOf(error)}`));
  return result;
}

async function tryToStop(stored: StoredAlert, request: StopRequest, deps: StopDeps): Promise<StopResult> {
  const { url, responseKey } = deps.devin;
  let session: Session;
  try {
    if (!responseKey) throw new ExplainedError(NO_RESPONSE_KEY);
    session = await sessionToStop(deps.store, stored, { ...request, cliTarget: deps.cliTarget });
  } catch (error) {
    return { outcome: 'refused', text: `Nothing was stopped. ${messageOf(error)}` };
  }
  const archiving = await archiveSession(session, { url, responseKey, secrets: deps.secrets });
  return { outcome: archiving.outcome, session, text: outcomeText(session, archiving) };
}

function outcomeText({ id }: Session, archiving: Archiving): string {
  if (archiving.outcome === 'stopped') {
    const { answer, children } = archiving;
    const others = children.length > 0 ? ` Its child sessions may still run: ${listed(children)}.` : '';
    return `Stopped session ${id} by archiving it. ${answer}${others}`;
  }
  return archiving.outcome === 'refused'
    ? `Session ${id} is still as it was. ${archiving.answer}`
    : `Session ${id} may still be running. ${archiving.answer} Look in Devin, or try again.`;
}

/** The one session that the alert is about, or the one chosen among several. It never guesses. */
export async function sessionToStop(
  store: Store,
  stored: StoredAlert,
  { session: chosen, cliTarget }: { session?: string; cliTarget?: string },
): Promise<Session> {
  const sessions = await sessionsOf(store, stored);
  const names = listed([...sessions.values()].map(({ id }) => id));
  if (sessions.size === 0) throw new ExplainedError("This alert's events name no session.");
  if (chosen === undefined && sessions.size > 1) {
    const choose = command(`alerts stop-session ${stored.alert.id} --session ID`, { cliTarget });
    throw new ExplainedError(`This alert has ${sessions.size} sessions: ${names}. Choose one: ${choose}`);
  }
  const found = chosen === undefined ? [...sessions.values()][0] : sessions.get(bareSessionId(chosen.trim()));
  if (!found) throw new ExplainedError(`The session ${listed([chosen ?? ''])} is not one of this alert's: ${names}.`);

  const { id, orgIds } = found;
  const refuse = (why: string): Error => new ExplainedError(`The session ${listed([id])} ${why}. Stop it in Devin.`);
  const [orgId] = orgIds;
  if (!isPlainId(bareSessionId(id))) throw refuse('has an id that is not safe to send');
  if (orgId === undefined) throw refuse('has no organization in the log, and Devin needs one');
  if (orgIds.size > 1) throw refuse(`has several organizations in the log: ${listed([...orgIds])}`);
  if (!isPlainId(orgId)) throw refuse(`has an organization whose id is not safe to send: ${listed([orgId])}`);
  return { id, orgId };
}

/** By bare id. Every match counts, since the alert's own sample may show only one session of several. */
async function sessionsOf(
  store: Store,
  stored: StoredAlert,
): Promise<Map<string, { id: string; orgIds: Set<string> }>> {
  const sessions = new Map<string, { id: string; orgIds: Set<string> }>();
  for await (const event of store.matches.eventsOf(stored)) {
    for (const id of speltValues(event, SPELLINGS.$session)) {
      const session = sessions.get(bareSessionId(id)) ?? { id, orgIds: new Set() };
      if (event.org_id) session.orgIds.add(event.org_id);
      sessions.set(bareSessionId(id), session);
    }
  }
  return sessions;
}

function listed(ids: string[]): string {
  const shown = ids.slice(0, MAX_LISTED).map((id) => truncate(oneLine(id), 60));
  return `${shown.join(', ')}${ids.length > MAX_LISTED ? ` and ${ids.length - MAX_LISTED} more` : ''}`;
}
