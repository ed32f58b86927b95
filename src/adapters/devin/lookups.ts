import * as z from 'zod/mini';
import type { Config } from '../../config/schema';
import type { Secrets } from '../../config/secrets';
import { readStart } from '../../lib/http';
import { waitAtMost } from '../../lib/patience';
import { type Clock, HOUR, MINUTE, SECOND } from '../../lib/time';
import type { Alert } from '../../model/alert';
import type { AuditEvent } from '../../model/event';
import { knownNames, type Names, userIdsIn, withNames } from '../../model/names';
import { bareSessionId, sessionOf, sessionsOf } from '../../model/spellings';
import type { Lookups } from '../../model/stored/alert';

/** The v3 endpoints that add detail to a message. Each needs a permission that reading the log does not. */
export const LOOKUP_PATHS = {
  users: '/v3/enterprise/members/users',
  sessions: '/v3/enterprise/sessions',
  violations: '/v3beta1/enterprise/guardrail-violations',
};

export const userPath = (id: string): string => `${LOOKUP_PATHS.users}/${encodeURIComponent(id)}`;

/** The id comes from an event, so anything but a plain one is not asked about. */
export function sessionPath(id: string): string | undefined {
  return /^[\w-]{1,100}$/.test(id) ? `${LOOKUP_PATHS.sessions}/devin-${bareSessionId(id)}` : undefined;
}

export interface LookupOptions {
  devin: Pick<Config['devin'], 'url' | 'api' | 'apiKey' | 'lookups'>;
  secrets: Secrets;
  clock: Clock;
  fetch?: typeof fetch;
  /** The longest that an alert waits. Default: 300. */
  patienceMs?: number;
}

const REQUEST_TIMEOUT_MS = 3 * SECOND;
const MAX_REPLY_BYTES = 4 * 1024 * 1024;
const MAX_USERS = 5;
const MAX_SESSIONS = 3;
const MAX_CACHED = 2000;

/** Mildest first. */
const GUARDRAIL_ACTIONS = ['log_only', 'warn_user', 'block_message', 'kill_session'];

// Parsing drops every other field, and with them the user's prompt.
const text = z.nullish(z.string());
const userSchema = z.object({ name: text, email: text });
const sessionSchema = z.object({ title: text, user_id: text, service_user_id: text });
const violationsSchema = z.object({
  items: z.array(z.object({ event_id: text, session_id: text, action_taken: text })),
});

type Ask = (endpoint: keyof typeof LOOKUP_PATHS, path: string) => Promise<unknown>;

/** Asks Devin once. After a refusal or a fault it leaves that endpoint alone for a while, and answers undefined. */
function createAsk({ devin, secrets, clock, fetch: get = fetch }: LookupOptions): Ask {
  const closedUntil = new Map<string, number>();
  return async (endpoint, path) => {
    if (clock.now() < (closedUntil.get(endpoint) ?? 0)) return undefined;
    let pauseMs = 5 * MINUTE;
    try {
      const response = await get(`${devin.url.replace(/\/+$/, '')}${path}`, {
        headers: { authorization: `Bearer ${await secrets.read(devin.apiKey)}` },
        redirect: 'manual',
        signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS),
      });
      const body = await readStart(response, MAX_REPLY_BYTES);
      if (response.ok) return JSON.parse(body.toString()) as unknown;
      // A member who was just removed is unknown, as is a deleted session, which says nothing about the others.
      if (endpoint !== 'violations' && [404, 422].includes(response.status)) return undefined;
      // For sessions, a 403 may mean that too.
      if (endpoint !== 'sessions' && [401, 403, 404].includes(response.status)) pauseMs = HOUR;
    } catch {
      // The collector reports a bad key or an outage. Here they only cost the extra detail.
    }
    closedUntil.set(endpoint, clock.now() + pauseMs);
    return undefined;
  };
}

type Remember<T> = (key: string, load: () => Promise<T | undefined>) => Promise<T | undefined>;

/** Each answer is waited for once, briefly. One that comes late is there for the next message. */
function createCache<T>({ clock, patienceMs = 300 }: LookupOptions): Remember<T> {
  const entries = new Map<string, { value?: T; expiresAt: number; waited: Promise<unknown> }>();
  return async (key, load) => {
    let entry = entries.get(key);
    if (!entry || entry.expiresAt <= clock.now()) {
      const fresh: NonNullable<typeof entry> = {
        value: entry?.value,
        expiresAt: clock.now() + MINUTE,
        waited: waitAtMost(
          patienceMs,
          load()
            .then((value) => value && Object.assign(fresh, { value, expiresAt: clock.now() + HOUR }))
            .catch(() => undefined),
        ),
      };
      entries.delete(key);
      entries.set(key, (entry = fresh));
      if (entries.size > MAX_CACHED) entries.delete(entries.keys().next().value ?? '');
    }
    await entry.waited;
    return entry.value;
  };
}

async function nameOf(id: string, ask: Ask): Promise<string | undefined> {
  const { name, email } = userSchema.safeParse(await ask('users', userPath(id))).data ?? {};
  // People choose their own names, so the email stays beside it.
  return name && email ? `${name} (${email})` : email || name || undefined;
}

type Session = z.output<typeof sessionSchema>;
type Violation = z.output<typeof violationsSchema>['items'][number];

async function readSession(id: string, ask: Ask): Promise<Session | undefined> {
  const path = sessionPath(id);
  return path ? sessionSchema.safeParse(await ask('sessions', path)).data : undefined;
}

const messageIdOf = (event: AuditEvent): unknown => event.offending_event_id || event.event_id;

/** By message. Nothing promises that the two endpoints' ids join, so where none does, by session. */
function violationsOf(events: AuditEvent[], items: Violation[]): Violation[] {
  const messages = new Set(events.map(messageIdOf));
  const joined = items.filter(({ event_id }) => event_id && messages.has(event_id));
  const unjoined = events.filter((event) => joined.length === 0 || !messageIdOf(event));
  const sessions = new Set(unjoined.map((event) => bareSessionId(sessionOf(event) ?? '')));
  return items.filter(
    (item) => joined.includes(item) || (item.session_id && sessions.has(bareSessionId(item.session_id))),
  );
}

/** Of several, the mildest: "blocked" must not stand for a message that got through, or of which we know nothing. */
async function guardrailAction(events: AuditEvent[], ask: Ask): Promise<string | undefined> {
  const times = events.map(({ created_at }) => Date.parse(created_at));
  const seconds = (ms: number): string => String(Math.floor(ms / SECOND));
  // It can filter by session too, but which spelling of the id it would take is unknown.
  const query = new URLSearchParams({
    time_after: seconds(Math.min(...times) - MINUTE),
    time_before: seconds(Math.max(...times) + MINUTE),
    first: '200',
  });
  const reply = await ask('violations', `${LOOKUP_PATHS.violations}?${query}`);
  const ours = violationsOf(events, violationsSchema.safeParse(reply).data?.items ?? []);
  const rank = (action: string): number => GUARDRAIL_ACTIONS.indexOf(action);
  const [mildest = ''] = ours.flatMap(({ action_taken }) => action_taken ?? []).sort((a, b) => rank(a) - rank(b));
  return ours.length < events.length && rank(mildest) >= rank('block_message') ? undefined : mildest;
}

/** What Devin can add to an alert, if it answers at once. It never throws. */
export function createLookups(options: LookupOptions): (alert: Alert) => Promise<Lookups> {
  if (options.devin.api !== 'v3' || !options.devin.lookups) return async () => ({ names: {} });
  const ask = createAsk(options);
  const remember = createCache<string>(options);
  const rememberSession = createCache<Session>(options);
  const user = (id: string): Promise<string | undefined> => remember(`user ${id}`, () => nameOf(id, ask));

  async function session(id: string, actors: Names): Promise<{ owner?: string; title?: string } | undefined> {
    const found = await rememberSession(id, () => readSession(id, ask));
    if (!found) return undefined;
    const { user_id, service_user_id, title } = found;
    // Most often the owner is the actor, whom the events name already.
    const looked = user_id && !Object.hasOwn(actors, user_id) ? await user(user_id) : undefined;
    const owner = looked ?? withNames(user_id ?? service_user_id ?? '', actors);
    return { ...(owner && { owner }), ...(title && { title }) };
  }

  return async (alert) => {
    const { events } = alert;
    const violations = events.filter(
      (event) => event.action === 'ai_guardrail_violation' && (messageIdOf(event) || sessionOf(event)),
    );
    const key = `violations ${violations.map(({ audit_log_id }) => audit_log_id).join(' ')}`;
    const [action, names, sessions] = await Promise.all([
      violations.length > 0 ? remember(key, () => guardrailAction(violations, ask)) : undefined,
      answersById(userIdsIn(events).slice(0, MAX_USERS), user),
      answersById(sessionsOf(alert).slice(0, MAX_SESSIONS), (id) => session(id, knownNames({}, events))),
    ]);
    return { names, ...(action && { guardrailAction: action }), ...(Object.keys(sessions).length > 0 && { sessions }) };
  };
}

async function answersById<T>(
  ids: string[],
  lookUp: (id: string) => Promise<T | undefined>,
): Promise<Record<string, T>> {
  const answers = await Promise.all(ids.map(async (id) => [id, await lookUp(id)] as const));
  return Object.fromEntries(answers.flatMap(([id, answer]) => (answer ? [[id, answer]] : [])));
}
