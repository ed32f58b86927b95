import * as z from 'zod/mini';
import { extent } from '../../lib/lists';
import { DAY, floorTo, iso, SECOND } from '../../lib/time';
import type { PendingRange } from '../../model/stored/collector';
import { type DevinClient, DevinError, isFault, mayBeLocal, type QueryParameters } from './client';
import {
  boundsOf,
  narrow,
  readRecords,
  type Records,
  type Source,
  type SourceReply,
  timesOf,
  within,
  withoutMargins,
} from './source';

/** One way that a server may want `after` and `before` written. The editions of the docs disagree. */
interface Dialect {
  name: string;
  unitMs: number;
  write: (ms: number) => string | number;
}

const MILLISECONDS: Dialect = { name: 'ms', unitMs: 1, write: (ms) => ms };
const DIALECTS: Dialect[] = [
  MILLISECONDS,
  { name: 'iso', unitMs: 1, write: iso },
  { name: 'seconds', unitMs: SECOND, write: (ms) => ms / SECOND },
  { name: 'date', unitMs: DAY, write: (ms) => iso(ms).slice(0, 10) },
];

/** Only the first edition of the docs has the older path, which may cover just one organization. */
export const V2_PATHS = { newer: '/v2/enterprise/audit-logs', older: '/v2/audit-logs' };

const [LIMIT, DOCUMENTED_LIMIT] = [1000, 100];
/** When nothing can show whether a reply was cut, we take it that no server caps its pages below this. */
const SMALLEST_LIKELY_CAP = 10;

const envelope = z.object({ audit_logs: z.array(z.unknown()) });

/** A reply, and the limit that was asked for. */
type Answer = Records & { limit: number };

const sizeOf = ({ entries, bad }: Records): number => entries.length + bad.length;

/**
 * One run's reading of the v2 log, which has no cursor and never says that it cut a reply. A reply is known whole only
 * when it is empty, or shorter than one that this server has already returned.
 */
export class V2Source implements Source {
  readonly api = 'v2';
  private path?: string;
  private limit = LIMIT;
  /** Undefined for a server that filters by none of them. */
  private dialect: Dialect | undefined = MILLISECONDS;
  private readonly untried = [...DIALECTS];
  private verified = false;
  private longest = 0;
  /** Whether some record's time has had a fraction of a second. */
  private showsFractions = false;

  constructor(
    readonly client: DevinClient,
    readonly learned: Source['learned'] = {},
  ) {}

  async read(range: PendingRange): Promise<SourceReply> {
    const records = await this.askInRightDialect(range);
    const reply = { entries: within(range, records.entries), bad: records.bad };
    if (sizeOf(records) === 0 || sizeOf(records) < Math.min(this.longest, records.limit)) return reply;

    // Unreadable records alone may give no time to narrow by, so there the short way to an answer comes first.
    const onlyBad = records.entries.length === 0;
    if (onlyBad && (await this.isBelowCap(range, records))) return reply;
    const splitInto = this.narrower(range, records);
    if (splitInto.length > 0) return { ...reply, splitInto };
    if (!onlyBad && ((await this.reachesBackPast(range, records)) || (await this.isBelowCap(range, records))))
      return reply;
    const { from, to, exact } = range;
    return records.limit < this.limit
      ? { ...reply, splitInto: [{ from, to, exact, fullPage: true }] }
      : { ...reply, gap: true };
  }

  /** A server that heeds no bounds still shows a range whole if it keeps its newest events, and they begin before it. */
  private async reachesBackPast({ from }: PendingRange, { entries }: Records): Promise<boolean> {
    if (this.dialect || entries.length === 0) return false;
    const [first, last] = extent(entries, ({ at }) => at);
    if (first >= from || first === last) return false;
    const [kept, another] = (await this.ask({}, 1)).entries;
    return kept !== undefined && kept.at >= last && !another;
  }

  private narrower(range: PendingRange, records: Answer): PendingRange[] {
    if (!this.dialect || !this.verified) return [];
    const { unitMs } = this.dialect;
    const ranges = narrow(range, records, unitMs);
    const isCutByUs = records.limit < this.limit && sizeOf(records) >= records.limit;
    // A date's margin stays: an inclusive one may mean the whole day or only its midnight.
    if (ranges.length > 0 || unitMs === DAY || isCutByUs) return ranges;
    const telling = timesOf(records).filter((at) => !this.isOnUpperBound(range, at));
    return withoutMargins(range, telling, unitMs);
  }

  /** Where the log's times are finer than the bounds, such an event says nothing of the rest of its second. */
  private isOnUpperBound(range: PendingRange, at: number): boolean {
    return this.dialect?.unitMs === SECOND && this.showsFractions && at === boundsOf(range, SECOND).before;
  }

  /** Whether the server would have returned more than this, found by asking for one more from the whole log. */
  private async isBelowCap(range: PendingRange, records: Answer): Promise<boolean> {
    const size = sizeOf(records);
    if (size >= records.limit) return false;
    if (size === 1) return true;
    try {
      if (sizeOf(await this.ask({}, size + 1)) > size) return true;
      // A margin that could not be dropped may have crowded the reply, so its small size proves nothing.
      const keptMargin = timesOf(records).some((at) => this.isOnUpperBound(range, at));
      return size < SMALLEST_LIKELY_CAP && !keptMargin && !(await this.hasEventsBesides(range, records));
    } catch (error) {
      // A broken record elsewhere must not cost the events in hand. In doubt, the reply counts as cut.
      if (mayBeLocal(error)) return false;
      throw error;
    }
  }

  private async hasEventsBesides({ from, to }: PendingRange, { entries }: Records): Promise<boolean> {
    if (!this.dialect || !this.verified) return false;
    const { unitMs, write } = this.dialect;
    const [first, last] = entries.length > 0 ? extent(entries, ({ at }) => at) : [from, to - 1];
    const earlier = await this.ask({ before: write(floorTo(first, unitMs) - unitMs) }, 1);
    const later = await this.ask({ after: write(floorTo(last, unitMs) + unitMs) }, 1);
    return timesOf(earlier).length + timesOf(later).length > 0;
  }

  /** A server that misreads our bounds may answer with nothing, or with only some, so no reply is trusted at first. */
  private async askInRightDialect(range: PendingRange): Promise<Answer> {
    let records: Answer | undefined;
    try {
      records = await this.askFor(range, this.dialect);
      return records && this.verified ? records : await this.findDialect(range, records);
    } catch (error) {
      // The test reads other time than the range's. Where that time is broken, an earlier run's result must do.
      const known = DIALECTS.find(({ name }) => name === this.learned.v2Dialect);
      if (this.verified || !known || !mayBeLocal(error)) throw error;
      const again = records && known === MILLISECONDS ? records : await this.askFor(range, known);
      if (!again) throw error;
      [this.dialect, this.verified] = [known, true];
      return again;
    }
  }

  private async findDialect(range: PendingRange, records: Answer | undefined): Promise<Answer> {
    let sampleAt = (records?.entries[0] ?? (await this.sampleLog(records === undefined)).entries[0])?.at;
    if (sampleAt === undefined) {
      const all = await this.ask({}, range.fullPage ? this.limit : undefined);
      [sampleAt] = timesOf(all);
      // Records without a time can fill the end of the log that the server keeps.
      if (sampleAt === undefined && sizeOf(all) > 0) sampleAt = await this.findSample(range);
      if (sampleAt === undefined) return (sizeOf(all) > 0 && (await this.askAsBefore(range))) || all;
    }
    // One event can fit a wrong dialect by chance, so the next is tried if this range's reply does not fit too.
    for (;;) {
      this.dialect = await this.nextDialect(sampleAt);
      this.verified = true;
      this.learned.v2Dialect = this.dialect?.name;
      const again = records && this.dialect === MILLISECONDS ? records : await this.askFor(range, this.dialect);
      if (again) return again;
    }
  }

  /** The time of an event that some way of writing the range's bounds brings up. */
  private async findSample(range: PendingRange): Promise<number | undefined> {
    for (const dialect of DIALECTS) {
      const [entry] = (await this.askFor(range, dialect))?.entries ?? [];
      if (entry) return entry.at;
    }
    return undefined;
  }

  /** In the dialect that an earlier run found, if one did. */
  private async askAsBefore(range: PendingRange): Promise<Answer | undefined> {
    const known = DIALECTS.find(({ name }) => name === this.learned.v2Dialect);
    const records = known && (await this.askFor(range, known));
    if (records) [this.dialect, this.verified] = [known, true];
    return records;
  }

  /** After a refusal it asks for a full page, which shows whether the limit was the cause. */
  private async sampleLog(refused: boolean): Promise<Records> {
    try {
      return await this.ask({}, refused ? undefined : 1);
    } catch (error) {
      // One broken record anywhere in the log may fail a full page.
      if (refused && mayBeLocal(error) && !isFault(error, 'refused')) return this.ask({}, 1);
      if (!isFault(error, 'refused') || this.limit === DOCUMENTED_LIMIT) throw error;
      this.limit = DOCUMENTED_LIMIT;
      return this.ask({}, 1);
    }
  }

  /** The next dialect in which the server shows a known record when asked for its time, and not just after it. */
  private async nextDialect(at: number): Promise<Dialect | undefined> {
    for (let [dialect] = this.untried; dialect; [dialect] = this.untried) {
      const around = await this.askFor({ from: at, to: at + 1 }, dialect);
      const justAfter = at + 3 * dialect.unitMs;
      const fits =
        around &&
        (around.entries.length > 0 || timesOf(around).includes(at)) &&
        (await this.askFor({ from: justAfter, to: justAfter + 1 }, dialect));
      // Only now: a request that fails says nothing of the dialect.
      this.untried.shift();
      if (fits) return dialect;
    }
    return undefined;
  }

  /** Undefined if the server refused the bounds, or plainly did not heed them. */
  private async askFor(range: PendingRange, dialect: Dialect | undefined): Promise<Answer | undefined> {
    const limit = range.fullPage ? this.limit : undefined;
    if (!dialect) return this.ask({}, limit);
    const { after, before } = boundsOf(range, dialect.unitMs);
    try {
      const records = await this.ask({ after: dialect.write(after), before: dialect.write(before) }, limit);
      return timesOf(records).every((at) => at >= after && at < before + dialect.unitMs) ? records : undefined;
    } catch (error) {
      if (isFault(error, 'refused')) return undefined;
      throw error;
    }
  }

  /** With no limit, it asks for as many as fit in memory. */
  private async ask(bounds: QueryParameters, limit?: number): Promise<Answer> {
    const { body, size } = await this.onRightPath(async (path) =>
      limit === undefined
        ? this.client.getPage(path, this.limit, (fitting) => ({ limit: fitting, ...bounds }))
        : { body: await this.client.get(path, { limit, ...bounds }), size: limit },
    );
    const { data } = envelope.safeParse(body);
    if (!data)
      throw new DevinError('other', 'Devin\'s reply has no list of "audit_logs". Check devin.url and devin.api.');
    const records = readRecords(data.audit_logs);
    this.longest = Math.max(this.longest, sizeOf(records));
    this.showsFractions ||= timesOf(records).some((at) => at % SECOND !== 0);
    return { ...records, limit: size };
  }

  /** An install keeps to the path that it has read, since the two may show different logs. */
  private async onRightPath<T>(request: (path: string) => Promise<T>): Promise<T> {
    if (this.path) return request(this.path);
    const { newer, older } = V2_PATHS;
    const { v2Path } = this.learned;
    let refusal: unknown;
    for (const path of v2Path === older ? [older, newer] : [newer, older]) {
      try {
        const answer = await request(path);
        this.path = path;
        // One stray 404 must not move an install to the narrower log for good.
        if (v2Path !== newer) this.learned.v2Path = path;
        return answer;
      } catch (error) {
        // A new install's key may be good for only one of them.
        if (isFault(error, 'access') && !v2Path) refusal ??= error;
        else if (!isFault(error, 'not-found')) throw error;
      }
    }
    throw (
      refusal ??
      new DevinError(
        'not-found',
        `Devin answered 404 or 410 for both ${newer} and ${older}. Check devin.url and devin.api (now v2).`,
      )
    );
  }
}
