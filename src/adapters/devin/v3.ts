import * as z from 'zod/mini';
import { shortHash } from '../../lib/hash';
import { Occurrences } from '../../lib/occurrences';
import { floorTo, SECOND } from '../../lib/time';
import { cutAt } from '../../lib/time-range';
import type { PendingRange } from '../../model/stored/collector';
import { type DevinClient, DevinError, isFault, type QueryParameters } from './client';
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

const PATH = '/v3/enterprise/audit-logs';
const PAGE_SIZE = 200;
const MAX_RESTARTS = 3;
/** Paging goes nowhere after so many pages that stay at one time. One that is empty or came before counts for more. */
const [MAX_STALE_PAGES, REPEATED_PAGE] = [1000, 20];

const envelope = z.object({
  items: z.array(z.unknown()),
  has_next_page: z.nullish(z.boolean()),
  end_cursor: z.nullish(z.string()),
});

/** One run's reading of the v3 log. */
export class V3Source implements Source {
  readonly api = 'v3';
  readonly learned = {};
  private readonly restarts = new Occurrences();
  /** The cursors and pages of the pass under way, to notice paging that goes nowhere. */
  private pass = { name: '', cursors: new Set<string>(), pages: new Set<string>() };

  constructor(readonly client: DevinClient) {}

  async read(range: PendingRange): Promise<SourceReply> {
    const name = `${range.from} ${range.to}`;
    if (!range.page || name !== this.pass.name) this.pass = { name, cursors: new Set(), pages: new Set() };
    const body = await this.ask(range).catch((error: unknown) => {
      if (!range.page || !isFault(error, 'refused', 'not-found') || this.restarts.add(name) >= MAX_RESTARTS)
        throw error;
    });
    if (!body) return { entries: [], bad: [], splitInto: restart(range) };

    const records = readRecords(body.items);
    const reply = { entries: within(range, records.entries), bad: records.bad };
    const full = body.items.length >= body.size;
    if (!(body.has_next_page ?? (body.items.length > 0 && (Boolean(body.end_cursor) || full)))) return reply;
    if (body.end_cursor) return { ...reply, nextPage: this.nextPage(range, body.end_cursor, records) };

    // More remain and no cursor leads to them, so ask by time.
    const narrower = narrow(range, records, SECOND);
    if (narrower.length > 0) return { ...reply, splitInto: narrower };
    const { from, to, exact } = range;
    const splitInto =
      body.size < PAGE_SIZE ? [{ from, to, exact, fullPage: true }] : withoutMargins(range, timesOf(records), SECOND);
    return splitInto.length > 0 ? { ...reply, splitInto } : { ...reply, gap: true };
  }

  private async ask(range: PendingRange): Promise<z.infer<typeof envelope> & { size: number }> {
    const { after, before } = boundsOf(range, SECOND);
    const query = (first: number): QueryParameters => ({
      time_after: after / SECOND,
      time_before: before / SECOND,
      order: 'asc',
      first,
      after: range.page?.cursor,
    });
    const { body, size } = range.fullPage
      ? { body: await this.client.get(PATH, query(PAGE_SIZE)), size: PAGE_SIZE }
      : await this.client.getPage(PATH, PAGE_SIZE, query);
    const { data } = envelope.safeParse(body);
    if (!data)
      throw new DevinError(
        'other',
        'Devin\'s reply is not a v3 page with a list of "items". Check devin.url and devin.api.',
      );
    return { ...data, size };
  }

  private nextPage({ from, page }: PendingRange, cursor: string, records: Records): PendingRange['page'] {
    const { cursors, pages } = this.pass;
    const { entries, bad } = records;
    const hash = shortHash(JSON.stringify([entries.map(({ event }) => event.audit_log_id), bad]));
    const reached = timesOf(records).at(-1) ?? page?.reached ?? from;
    const before = page?.stale ?? 0;
    const isRepeated = pages.has(hash) || hash === page?.hash;
    const stale = isRepeated ? before + REPEATED_PAGE : reached === page?.reached ? before + 1 : 0;
    if (cursors.has(cursor) || stale > MAX_STALE_PAGES) {
      throw new DevinError(
        'paging',
        "Devin's paging never ends: it repeats a cursor or a page. The next poll starts that window again.",
      );
    }
    cursors.add(cursor);
    pages.add(hash);
    return { cursor, reached, hash, stale };
  }
}

/** Starts over after a refused cursor, in two ranges, so that cursors which always expire cannot stall us for ever. */
function restart({ from, to, page }: PendingRange): PendingRange[] {
  const reached = floorTo(page?.reached ?? from, SECOND);
  const ranges = cutAt({ from, to }, [reached, reached + SECOND]);
  return ranges.length > 0 ? ranges.reverse() : [{ from, to }];
}
