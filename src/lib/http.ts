import { ExplainedError, messageOf } from './errors';
import { SECOND } from './time';

/** The wait that a `Retry-After` header asks for, never negative; undefined when it is absent or unreadable. */
export function retryAfterMs(header: string | null, now: number): number | undefined {
  const text = header?.trim() ?? '';
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text) * SECOND;
  // Date.parse alone would read "-5" as a year.
  const date = /\d\d:\d\d/.test(text) ? Date.parse(text) : NaN;
  return Number.isNaN(date) ? undefined : Math.max(0, date - now);
}

/** The body, or as soon as it has reached `maxBytes`, what has come of it. */
export async function readStart({ body }: Response, maxBytes: number): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
    chunks.push(chunk);
    if ((size += chunk.length) >= maxBytes) break;
  }
  return Buffer.concat(chunks);
}

let awsAgents: (() => object) | undefined;

/** Gives each AWS client that is made from now on its own `httpAgent` and `httpsAgent`. */
export function setAwsAgents(make: () => object): void {
  awsAgents = make;
}

/**
 * How an AWS client connects. Every client that leaves this machine is made with it, and so uses any proxy.
 * Unless told to throw, the SDK only warns of a late answer and goes on waiting.
 */
export function awsTimeouts(connectMs: number, answerMs?: number): { requestHandler: object } {
  const agents = awsAgents?.();
  const limits = { connectionTimeout: connectMs, requestTimeout: answerMs, throwOnRequestTimeout: true };
  const requestHandler = { ...limits, ...agents };
  // The SDK hands `clientConfig` to the clients that fetch its credentials, such as single sign-on's.
  return { requestHandler, ...(agents && { clientConfig: { requestHandler } }) };
}

const UNTRUSTED = /^(UNABLE_TO_(VERIFY_LEAF_SIGNATURE|GET_ISSUER_CERT)|SELF_SIGNED_CERT_IN|DEPTH_ZERO_SELF_SIGNED)/;

/** The proxy is at fault, and not the service behind it. The message holds no address and no password. */
export class ProxyError extends ExplainedError {
  readonly code = 'PROXY_FAILED';
}

/** What to do about a request that failed at a proxy or on a certificate. It is safe to show. */
export function networkFix(error: unknown): string | undefined {
  for (let each = error; typeof each === 'object' && each !== null; each = (each as Error).cause) {
    if (each instanceof ProxyError) return each.message;
    const code = String((each as { code?: unknown }).code);
    if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
      return 'Its certificate was issued to another name, as a stock one such as SplunkServerDefaultCert is. It needs a certificate for the name in its URL; trusting the authority is not enough.';
    }
    if (/^CERT_(HAS_EXPIRED|NOT_YET_VALID)$/.test(code)) return 'Its certificate is out of date. Have it renewed.';
    if (UNTRUSTED.test(code)) {
      return "Its certificate's authority is not trusted. Name that authority's PEM file in NODE_EXTRA_CA_CERTS, or for a stack in aws.caFile.";
    }
  }
  return undefined;
}

/** The cause and the fix of a failed call to AWS, to follow a colon. */
export function awsFailure(error: unknown, fix = 'Check the AWS region, credentials and permissions.'): string {
  if (error instanceof ProxyError) return error.message;
  // The SDK's own words for this quote the reply, and name no fix.
  if (messageOf(error).includes('Deserialization error'))
    return "What answered is not AWS's API. Check the proxy, and AWS_ENDPOINT_URL if it is set.";
  return `${messageOf(error)}. ${networkFix(error) ?? fix}`;
}
