import { type Link, readToken } from '../../adapters/action-link';
import { messageOf } from '../../lib/errors';
import { oneLine, truncate } from '../../lib/text';
import { acknowledge, changedIds } from '../on-call';
import { alertPage, MAX_NAME, openingOf } from './alert-page';
import { INVALID_PAGE, NOT_STORED_PAGE, seeOther, TEST_PAGE } from './page';
import { relatedTo } from './related';
import { type EndpointDeps, type EndpointRequest, type EndpointResponse, signers, wakeBriefly } from './request';

/** Undefined unless the path is a link's. A proxy may leave any prefix before it. */
export function tokenIn(path: string): string | undefined {
  return /\/alert\/([^/]*)\/?$/.exec(path)?.[1];
}

/** Shows the link's alert. Mail scanners open links, so only a POST acknowledges it, and nothing does more. */
export async function answerLink(
  token: string,
  { method, path, rawBody }: EndpointRequest,
  deps: EndpointDeps,
): Promise<EndpointResponse> {
  const link = await verify(token, deps);
  if (!link) return INVALID_PAGE;
  const { alertId, destination } = link;
  const stored = await deps.store.alerts.get(alertId);
  if (!stored) return alertId.startsWith('test') ? TEST_PAGE : NOT_STORED_PAGE;
  if (method !== 'POST') {
    const related = await relatedTo(stored, deps.store).catch((error: unknown) => {
      deps.log.error(`Cannot read an alert's related alerts: ${messageOf(error)}`, { alertId });
      return undefined;
    });
    return alertPage(stored, related, destination, deps);
  }

  // Relative, since a proxy may have taken a prefix off the path.
  const here = `${path.endsWith('/') ? '../' : './'}${token}`;
  const form = new URLSearchParams(rawBody);
  if ((form.get('opening') ?? '0') !== openingOf(stored)) return seeOther(`${here}#changed`);
  const after = await acknowledge(deps, alertId, holderOf(link, form));
  if (after.alert.status !== stored.alert.status) {
    deps.log.info('Acknowledged by link', { alertId, destination });
    await wakeBriefly(changedIds(after), deps);
  }
  // With no fragment of its own, a redirect would keep the one above.
  return seeOther(openingOf(stored) === '0' ? here : `${here}#`);
}

/** A link also ends with its destination, which is how to call back those that went to the wrong place. */
async function verify(token: string, deps: EndpointDeps): Promise<Link | undefined> {
  const { actionLinks, destinations } = deps.config;
  const claimed = readToken(token);
  if (!actionLinks || !claimed || claimed.expiresAt <= deps.clock.now()) return undefined;
  const signed = await signers([actionLinks], claimed.isSignedWith, deps);
  return signed.length > 0 && Object.hasOwn(destinations, claimed.destination) ? claimed : undefined;
}

/** What we know comes first, so that no name can hide it or pass for a signed-in user's. */
function holderOf({ destination }: Link, form: URLSearchParams): string {
  const name = truncate(oneLine(form.get('name') ?? '').trim(), MAX_NAME);
  return `link sent to ${destination}${name && ` (name given: ${name})`}`;
}
