import { type Answer, type Request, startService } from '../../support/services/server';

export const RESPONSE_KEY = 'cog_may_write';

const problem = (status: number, detail: string): Answer => ({ status, body: { status, title: 'Error', detail } });

/**
 * Devin's `POST /v3/organizations/{org_id}/sessions/{devin_id}/archive`, as its OpenAPI file describes it. Any other
 * request goes on to `auditLog`, so that one address can stand for all of Devin.
 */
export async function startDevinSessions(auditLog?: string) {
  /** By `org/devin-id`. */
  const sessions = new Map<string, { is_archived: boolean; child_session_ids?: string[] }>();

  async function forward({ path, headers }: Request): Promise<Answer> {
    if (!auditLog) return problem(404, 'Not Found');
    const reply = await fetch(auditLog + path, { headers: { authorization: headers.authorization ?? '' } });
    return { status: reply.status, body: await reply.text(), headers: { 'content-type': 'application/json' } };
  }

  const service = await startService((request) => {
    const [, org_id, id] = /^\/v3\/organizations\/([^/]+)\/sessions\/([^/]+)\/archive$/.exec(request.path) ?? [];
    if (!id) return forward(request);
    if (request.method !== 'POST') return problem(405, 'Method Not Allowed');
    if (request.headers.authorization !== `Bearer ${RESPONSE_KEY}`) return problem(403, 'Missing permission');
    const session = sessions.get(`${org_id}/${id}`);
    if (!session) return problem(404, 'Session not found');
    session.is_archived = true;
    const about = { session_id: id.replace('devin-', ''), org_id, title: 'Made from the prompt', status: 'suspended' };
    return { status: 200, body: { ...about, ...session } };
  });

  return {
    ...service,
    run: (place: string, more = {}) => void sessions.set(place, { is_archived: false, ...more }),
    archived: () => [...sessions].flatMap(([place, { is_archived }]) => (is_archived ? place : [])),
  };
}
