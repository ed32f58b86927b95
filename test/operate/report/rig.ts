import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { readArchive } from '../../../src/adapters/archive/read';
import { DAY } from '../../../src/lib/time';
import { TimelineDigest } from '../../../src/operate/archive/digest';
import { investigate } from '../../../src/operate/archive/investigate';
import { Ledger } from '../../../src/operate/archive/ledger';
import type { ReadEvents } from '../../../src/operate/archive/person';
import { extentOf } from '../../../src/operate/report/caveats';
import { EvidenceFolder } from '../../../src/operate/report/evidence-folder';
import { caveatsOf, findingOf } from '../../../src/operate/report/finding';
import { gatherReport } from '../../../src/operate/report/gather';
import { renderInvestigation } from '../../../src/operate/report/investigation-page';
import { renderReport } from '../../../src/operate/report/page';
import { startArchiving } from '../../support/archiving';
import { aFolder } from '../../support/cli';
import { problem } from '../../support/devin/reply';

/** A page's words, as its reader sees them. */
export const textOf = (html: string) =>
  html
    .replace(/<(style|svg|title)[^]*?<\/\1>/g, '')
    .replace(/<[^>]*>/g, ' ')
    .replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code))
    .replace(/\s+/g, ' ')
    .trim();

const all = (html: string, tag: string) =>
  [...html.matchAll(new RegExp(`<${tag}(?: [^>]*)?>([^]*?)</${tag}>`, 'g'))].map(([, inner]) => inner);

function pageOf(html: string) {
  const section = (heading: string) => all(html, 'section').find((each) => textOf(each).startsWith(heading)) ?? '';
  return {
    html,
    text: textOf(html),
    top: textOf(/<div class="warning">[^]*?<\/div>/.exec(html)?.[0] ?? ''),
    headline: Object.fromEntries(all(html, 'dt').map((name, index) => [name, all(html, 'dd')[index]])),
    /** The rows of a section's table, each by the table's headings. */
    table(heading: string, index = 0): Record<string, string>[] {
      const [head = '', ...rows] = all(all(section(heading), 'table')[index] ?? '', 'tr');
      const headings = all(head, 'th').map(textOf);
      return rows.map((row) => Object.fromEntries(all(row, 'td').map((cell, at) => [headings[at], textOf(cell)])));
    },
  };
}

/** The pipeline with an archive, and the pages and files that are made from it. */
export async function startEvidence(options?: Parameters<typeof startArchiving>[0]) {
  const archiving = await startArchiving(options);
  const { pipeline, bucket, poll } = archiving;
  const { store, clock } = pipeline;
  const read: ReadEvents = (period) => readArchive(bucket, { ...period, onDamage() {} });
  const origin = () => ({ source: 'a test', madeAt: clock.now() });
  const retention = (alertDays = 400) => ({ alertDays, alertsFrom: clock.now() - alertDays * DAY, eventsFrom: 0 });

  return {
    ...archiving,
    /** Lets time pass, and then polls and sends. */
    async after(ms: number, { devinIsDown = false } = {}) {
      clock.advance(ms);
      pipeline.devin.intercept = devinIsDown ? () => problem(503) : undefined;
      await poll();
      pipeline.devin.intercept = undefined;
      await pipeline.send();
    },

    async report(from: number, to = clock.now(), { alertDays = 400 } = {}) {
      const path = aFolder();
      const { config, rules } = pipeline;
      const state = await store.collector.peek();
      const sources = { store, state, read, config, rules, retention: retention(alertDays), now: clock.now() };
      const files = { folder: await EvidenceFolder.open(path), filesUntil: to };
      const gathered = await gatherReport(sources, { from, to }, files);
      const html = renderReport({ ...gathered, ...origin(), damaged: [], status: { problems: [], warnings: [] } });
      const file = (name: string) => readFileSync(join(path, `${name}.csv`));
      return {
        ...pageOf(html),
        gathered,
        file,
        csv: (name: string) => parse<any>(file(name), { columns: true, bom: true }),
      };
    },

    async investigate(query: string, { listsAll = false, until = undefined as number | undefined } = {}) {
      const found = await investigate({ store, read, orgs: pipeline.config.orgs }, query, { until });
      const digest = new TimelineDigest(found, listsAll);
      for await (const entries of found.timeline()) for (const entry of entries) digest.add(entry);
      const now = clock.now();
      const extent = await extentOf(store, { firstEventAt: found.from, until: now, now }, retention());
      const caveats = caveatsOf(found, digest, extent, '`devin-alerts backfill`');
      const page = pageOf(renderInvestigation(found, digest, origin(), caveats));
      return { ...page, caveats, finding: findingOf(found, digest).join('\n') };
    },

    inventory: async (until = Infinity) => (await new Ledger().addAll(read({ since: 0, until }))).inventory(),
  };
}

export const person = (name: string) => ({ user_id: `user_${name}`, user_email: `${name}@example.com` });

export const serviceUser = (service_user_id: string, service_user_name: string) => ({
  ...{ user_id: null, user_email: null },
  ...{ service_user_id, service_user_name },
});
