import type { Config } from '../../config/schema';
import { describeSecret, isBareToken, notBare, type Secrets } from '../../config/secrets';
import { ExplainedError, messageOf } from '../../lib/errors';
import { networkFix, readStart, retryAfterMs } from '../../lib/http';
import { type Fields, parseJson } from '../../lib/json';
import { oneLine, truncate } from '../../lib/text';
import { type Clock, formatDuration, MINUTE, SECOND } from '../../lib/time';

const ATTEMPTS = 3;
const REQUEST_TIMEOUT_MS = 30 * SECOND;
const LONGEST_WAIT_MS = 30 * SECOND;
const MB = 2 ** 20;
/** A reply takes well over ten times its size in memory on its way through a poll, and the collector has 300 MB. */
const [PAGE_BYTES, REPLY_BYTES] = [2 * MB, 8 * MB];
/** A page that is too large is asked for again at a quarter of its size. */
const SHRINK = 4;

/** Clocks that differ by no more than this agree. */
export const CLOCK_TOLERANCE_MS = MINUTE;

const AUDIT_PERMISSION = '"View Audit Logs" (ViewAccountAuditLogs, formerly ManageEnterpriseSettings)';

export interface DevinAccess {
  devin: Pick<Config['devin'], 'url' | 'api' | 'apiKey'>;
  secrets: Secrets;
  clock: Clock;
  /** No wait for a retry goes past this. */
  deadline?: number;
  requestTimeoutMs?: number;
  fetch?: typeof fetch;
  /** The v2 path that this install reads. */
  v2Path?: string;
  /** How v2 wanted its bounds written when that was last tested. */
  v2Dialect?: string;
  /** How many runs have lately crashed. Each makes replies smaller. */
  crashes?: number;
}

type Fault = 'access' | 'not-found' | 'refused' | 'too-large' | 'paging' | 'transient' | 'throttled' | 'other';

export class DevinError extends ExplainedError {
  constructor(
    readonly fault: Fault,
    message: string,
    readonly retryAfterMs?: number,
  ) {
    super(message);
  }
}

export function isFault(error: unknown, ...faults: Fault[]): boolean {
  return error instanceof DevinError && faults.includes(error.fault);
}

/** Whether Devin may have failed on just the time that was asked for, and would show any other. */
export function mayBeLocal(error: unknown): error is DevinError {
  return error instanceof DevinError && !isFault(error, 'access', 'throttled');
}

export type QueryParameters = Record<string, string | number | undefined>;

interface Answer {
  body: unknown;
  bytes: number;
}

/** GETs JSON from Devin. Every failure is one line with its cause and fix, and never holds the key. */
export class DevinClient {
  /** How many requests it has sent. */
  requests = 0;
  /** Turn it off to try each request only once. */
  retries = true;
  /** Devin's `Date` header less our clock: 0 if they agree or there is none, and undefined before any reply. */
  skewMs?: number;
  readonly clock: Clock;
  private readonly host: string;
  private pageSize = Infinity;
  /** A run meets one huge event many times, and each size that it tries in vain is a large download. */
  private shrunkTo = Infinity;

  constructor(private readonly access: DevinAccess) {
    this.clock = access.clock;
    this.host = new URL(access.devin.url).host;
  }

  async get(path: string, query: QueryParameters = {}): Promise<unknown> {
    return (await this.getUpTo(this.replyBytes, path, query)).body;
  }

  /** Asks for `most` records, or for as many as fit in memory, and says how many it asked for. */
  async getPage(
    path: string,
    most: number,
    query: (size: number) => QueryParameters,
  ): Promise<{ body: unknown; size: number }> {
    const pageBytes = PAGE_BYTES / SHRINK ** (this.access.crashes ?? 0);
    for (;;) {
      const size = Math.min(most, this.pageSize);
      try {
        const { body, bytes } = await this.getUpTo(size > 1 ? pageBytes : this.replyBytes, path, query(size));
        this.pageSize = bytes * SHRINK <= pageBytes ? size * SHRINK : size;
        return { body, size };
      } catch (error) {
        if (!isFault(error, 'too-large') || size === 1) throw error;
        this.pageSize = this.shrunkTo = Math.max(1, Math.min(Math.floor(size / SHRINK), this.shrunkTo));
      }
    }
  }

  /** One crash may be chance, and an event past this limit is not read at all. */
  private get replyBytes(): number {
    return (this.access.crashes ?? 0) > 1 ? REPLY_BYTES / 2 : REPLY_BYTES;
  }

  private async getUpTo(maxBytes: number, path: string, query: QueryParameters): Promise<Answer> {
    const { devin, secrets, clock, deadline = Infinity } = this.access;
    const url = new URL(devin.url.replace(/\/+$/, '') + path);
    for (const [name, value] of Object.entries(query))
      if (value !== undefined) url.searchParams.set(name, String(value));

    let key = await secrets.read(devin.apiKey);
    for (let attempt = 1, reread = false; ; attempt++) {
      try {
        return await this.request(url, key, maxBytes);
      } catch (error) {
        if (isFault(error, 'access') && !reread) {
          // The key may have been rotated since we read it.
          const fresh = await secrets.read(devin.apiKey, { fresh: true });
          if (fresh === key) throw error;
          [key, reread] = [fresh, true];
          continue;
        }
        if (!isFault(error, 'transient', 'throttled') || !this.retries || attempt >= ATTEMPTS) throw error;
        const wait = (error as DevinError).retryAfterMs ?? 250 * 2 ** attempt;
        if (wait > LONGEST_WAIT_MS || clock.now() + wait > deadline) throw error;
        await clock.sleep(wait);
      }
    }
  }

  private async request(url: URL, key: string, maxBytes: number): Promise<Answer> {
    const { devin, clock, fetch: send = fetch, requestTimeoutMs = REQUEST_TIMEOUT_MS } = this.access;
    // Devin would answer 401 and seem to blame the key itself, and fetch quotes a header that it cannot send.
    if (!isBareToken(key)) throw new DevinError('access', notBare(devin.apiKey, 'a bare API key'));
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), requestTimeoutMs);
    let response: Response | undefined;
    let body: Buffer;
    const sentAt = clock.now();
    this.requests++;
    try {
      const headers = { authorization: `Bearer ${key}`, accept: 'application/json' };
      response = await send(url, { headers, redirect: 'manual', signal: abort.signal });
      if (response.ok) this.noteDate(response.headers.get('date'), sentAt);
      body = await readStart(response, maxBytes + 1);
    } catch (error) {
      if (abort.signal.aborted) {
        const what = response ? 'finish its reply' : 'answer';
        throw new DevinError(
          'other',
          `Devin at ${this.host} did not ${what} within ${formatDuration(requestTimeoutMs)}. Check the network; the next poll tries again.`,
        );
      }
      const cause = messageOf((error as Error).cause ?? error);
      if (response)
        throw new DevinError('transient', `Devin's reply was cut short (${cause}). The next poll tries again.`);
      const fix = networkFix(error) ?? 'Check devin.url (or DEVIN_API_URL) and the network.';
      // A proxy's error is its own fix.
      throw new DevinError(
        'transient',
        `Cannot reach Devin at ${this.host}${cause === fix ? '' : ` (${cause})`}. ${fix}`,
      );
    } finally {
      clearTimeout(timer);
    }
    if (body.length > maxBytes) {
      throw new DevinError(
        'too-large',
        `Devin's reply is too large or endless (past ${maxBytes / MB} MB). Check devin.url and any proxy in between.`,
      );
    }
    const text = new TextDecoder().decode(body);
    if (!response.ok) throw this.refusal(response, url, detailOf(text.replaceAll(key, '…')));
    return { body: this.parse(text), bytes: body.length };
  }

  private noteDate(header: string | null | undefined, sentAt: number): void {
    this.skewMs ??= 0;
    // Date.parse alone would read "0" as a year, and a time with no zone as local.
    const date = header?.endsWith(' GMT') ? Date.parse(header) : NaN;
    if (Number.isNaN(date)) return;
    // It was written at some time between the request and now.
    const skewMs = date - Math.min(Math.max(date, sentAt), this.clock.now());
    this.skewMs = Math.abs(skewMs) > CLOCK_TOLERANCE_MS ? skewMs : 0;
  }

  private parse(text: string): unknown {
    try {
      return JSON.parse(text);
    } catch {
      if (text.trimStart().startsWith('<')) {
        throw new DevinError(
          'other',
          `${this.host} answered with HTML, not JSON. Check that devin.url is the API, and that no proxy or sign-in page is in the way.`,
        );
      }
      throw new DevinError('transient', "Devin's reply is cut short or is not valid JSON. The next poll tries again.");
    }
  }

  private refusal({ status, headers }: Response, url: URL, detail: string): DevinError {
    const { devin, clock } = this.access;
    const answered = `Devin answered ${status}${detail}`;
    if (status === 401 || status === 403) {
      const needs =
        devin.api === 'v3'
          ? `a service user's key (cog_…) with ${AUDIT_PERMISSION}`
          : "an enterprise admin's key (apk_user_…)";
      const causes =
        "The API key is wrong or revoked, lacks permission, or this address is not on Devin's IP allowlist";
      return new DevinError('access', `${answered}. ${causes}. Put ${needs} in ${describeSecret(devin.apiKey)}.`);
    }
    if (status === 429 || status === 408 || status >= 500) {
      const wait = retryAfterMs(headers.get('retry-after'), clock.now());
      const why = status === 429 ? `: rate limited${wait ? ` for ${formatDuration(wait)}` : ''}` : '';
      const fault = status === 429 || wait ? 'throttled' : 'transient';
      return new DevinError(fault, `${answered}${why}. The next poll tries again.`, wait);
    }
    const fault = status === 404 || status === 410 ? 'not-found' : status >= 400 ? 'refused' : 'other';
    return new DevinError(fault, `${answered} for ${url.pathname}. Check devin.url and devin.api (now ${devin.api}).`);
  }
}

/** The explanation in an RFC 9457 body, ready to follow a status code. */
function detailOf(body: string): string {
  const { detail, title } = (parseJson(body) ?? {}) as Fields;
  const text = [detail, title].find((each) => typeof each === 'string');
  return text ? ` (${truncate(oneLine(text), 160)})` : '';
}
