// The one address that the outside can reach: Slack's buttons, and the page behind each action link.
import { messageOf } from '../../lib/errors';
import { answerLink, tokenIn } from './link';
import { FAULT_PAGE, INVALID_PAGE } from './page';
import { type EndpointDeps, type EndpointRequest, type EndpointResponse, plainText } from './request';
import { answerSlack, appsOf } from './slack';

export type { EndpointDeps, EndpointRequest, EndpointResponse } from './request';

/** It never throws, and never logs a path, since that may be a link. */
export async function answer(request: EndpointRequest, deps: EndpointDeps): Promise<EndpointResponse> {
  const token = tokenIn(request.path);
  // Slack signs all that it sends, so this is a person whose link was cut short.
  if (token === undefined && request.method === 'GET' && !request.headers['x-slack-signature']) return INVALID_PAGE;
  try {
    return await (token === undefined ? answerSlack(request, deps) : answerLink(token, request, deps));
  } catch (error) {
    deps.log.error(`${token === undefined ? "A button's" : "A link's"} request failed: ${messageOf(error)}`);
    return token === undefined ? plainText(500, "The request failed. The function's log has the cause.") : FAULT_PAGE;
  }
}

/** Reads the signing secrets ahead of need, so that a press does not wait for them. Returns what went wrong. */
export async function preloadSecrets({ config, secrets }: EndpointDeps): Promise<string[]> {
  const signing = [...appsOf(config), ...(config.actionLinks ? [config.actionLinks] : [])];
  const reads = await Promise.allSettled(signing.map(({ signingSecret }) => secrets.read(signingSecret)));
  return reads.flatMap((read) => (read.status === 'rejected' ? messageOf(read.reason) : []));
}
