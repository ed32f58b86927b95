import * as z from 'zod/mini';
import type { SecretRef } from '../../config/schema-values';
import { describeSecret, isBareToken, notBare, type Secrets } from '../../config/secrets';
import { ExplainedError, messageOf } from '../../lib/errors';
import { networkFix, readStart } from '../../lib/http';
import { parseJson } from '../../lib/json';
import { oneLine, truncate } from '../../lib/text';
import { SECOND } from '../../lib/time';
import { bareSessionId } from '../../model/spellings';

const TIMEOUT_MS = 10 * SECOND;
const MAX_REPLY_BYTES = 1024 * 1024;
/** No connection was made, so Devin cannot have acted. */
const NEVER_SENT =
  /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|UND_ERR_CONNECT_TIMEOUT|PROXY_FAILED)$|CERT|SIGNATURE/;

export interface Session {
  id: string;
  orgId: string;
}

/** `unknown`: the request may have reached Devin, and no answer says what became of it. */
export type Archiving =
  { outcome: 'stopped'; answer: string; children: string[] } | { outcome: 'refused' | 'unknown'; answer: string };

export interface ResponseAccess {
  url: string;
  responseKey: SecretRef;
  secrets: Secrets;
}

const sessionSchema = z.object({
  is_archived: z.nullish(z.boolean()),
  status: z.catch(z.optional(z.string()), undefined),
  child_session_ids: z.catch(z.array(z.string()), []),
});
const selfSchema = z.object({ org_id: z.catch(z.nullish(z.string()), undefined) });
const problemSchema = z.object({ detail: z.string() });

/** Ids come from events. Anything but a plain one could turn a request into another. */
export const isPlainId = (id: string): boolean => /^[a-z\d][\w-]{0,99}$/i.test(id);

const quoted = (text: string | undefined): string => (text ? ` (${truncate(oneLine(text), 120)})` : '');

/** The one write that we make to Devin. It puts a running session to sleep, and can be undone there. It never throws. */
export async function archiveSession(session: Session, access: ResponseAccess): Promise<Archiving> {
  let key = '';
  try {
    const path = pathOf(session);
    key = await readKey(access);
    const response = await send('POST', path, key, access);
    const body = parseJson((await readStart(response, MAX_REPLY_BYTES)).toString().replaceAll(key, '…'));
    return response.ok ? acceptance(response.status, body) : refusal(response.status, body, access);
  } catch (error) {
    if (!key) return { outcome: 'refused', answer: messageOf(error) };
    const code = String((error as { cause?: { code?: unknown } }).cause?.code ?? 'no answer');
    return NEVER_SENT.test(code)
      ? {
          outcome: 'refused',
          answer: `Cannot reach Devin (${code}). ${networkFix(error) ?? 'Check devin.url and the network.'}`,
        }
      : { outcome: 'unknown', answer: `Devin gave no whole answer (${code}).` };
  }
}

/** `unknown`: Devin did not say. A key that is `accepted` may be for one organization only. */
export type KeyTrial = { outcome: 'accepted'; orgId?: string } | { outcome: 'refused' | 'unknown'; answer: string };

/** Whether Devin knows the key. Only stopping a session would prove its permission. It never throws. */
export async function tryResponseKey(access: ResponseAccess): Promise<KeyTrial> {
  let key = '';
  try {
    key = await readKey(access);
    const response = await send('GET', '/v3/self', key, access);
    const body = parseJson((await readStart(response, MAX_REPLY_BYTES)).toString().replaceAll(key, '…'));
    const self = response.ok ? selfSchema.safeParse(body).data : undefined;
    if (self) return { outcome: 'accepted', orgId: self.org_id && isPlainId(self.org_id) ? self.org_id : undefined };
    const answer = `Devin answered ${response.status}${quoted(problemSchema.safeParse(body).data?.detail)}.`;
    if (response.status !== 401) return { outcome: 'unknown', answer };
    const causes = `The key in ${describeSecret(access.responseKey)} is wrong, expired or revoked, or this address is not on Devin's IP allowlist.`;
    return { outcome: 'refused', answer: `${answer} ${causes}` };
  } catch (error) {
    if (!key) return { outcome: 'refused', answer: messageOf(error) };
    return {
      outcome: 'unknown',
      answer: `Cannot reach Devin. ${networkFix(error) ?? 'Check devin.url and the network.'}`,
    };
  }
}

function send(method: string, path: string, key: string, { url }: ResponseAccess): Promise<Response> {
  return fetch(url.replace(/\/+$/, '') + path, {
    method,
    headers: { authorization: `Bearer ${key}`, accept: 'application/json' },
    redirect: 'manual',
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
}

function pathOf({ id, orgId }: Session): string {
  const bare = bareSessionId(id);
  if (!isPlainId(bare) || !isPlainId(orgId))
    throw new ExplainedError('Its id, or its organization, is not a plain id.');
  return `/v3/organizations/${orgId}/sessions/devin-${bare}/archive`;
}

async function readKey({ secrets, responseKey }: ResponseAccess): Promise<string> {
  // It is used seldom, and then must be the current one.
  const key = await secrets.read(responseKey, { fresh: true });
  if (isBareToken(key)) return key;
  throw new ExplainedError(notBare(responseKey, 'a bare API key'));
}

function acceptance(status: number, body: unknown): Archiving {
  const session = sessionSchema.safeParse(status === 204 ? {} : body).data;
  // A proxy's sign-in page comes with a 200 too.
  if (!session) return { outcome: 'unknown', answer: `The answer was ${status}, but was not Devin's session.` };
  if (session.is_archived === false)
    return { outcome: 'refused', answer: `Devin answered ${status}, but says that the session is not archived.` };
  const answer = `Devin answered ${status}${quoted(session.status)}.`;
  return { outcome: 'stopped', answer, children: session.child_session_ids };
}

function refusal(status: number, body: unknown, { responseKey }: ResponseAccess): Archiving {
  const answered = `Devin answered ${status}${quoted(problemSchema.safeParse(body).data?.detail)}.`;
  if (status >= 500) return { outcome: 'unknown', answer: answered };
  const needs = `The key in ${describeSecret(responseKey)} needs ManageOrgSessions in that organization, and this address must be on Devin's IP allowlist.`;
  const fixes: Record<number, string> = {
    401: needs,
    403: needs,
    404: 'The session may have been deleted, or devin.url is wrong.',
    429: 'Try again in a minute.',
  };
  return { outcome: 'refused', answer: `${answered} ${fixes[status] ?? ''}`.trimEnd() };
}
