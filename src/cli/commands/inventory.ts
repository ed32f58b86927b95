import type { Command } from 'commander';
import { groupBy } from '../../lib/lists';
import { didYouMean } from '../../lib/suggest';
import { plural } from '../../lib/text';
import { folded } from '../../model/access';
import { day, referenceText } from '../../model/left-behind';
import type { Names } from '../../model/names';
import { type Access, Ledger } from '../../operate/archive/ledger';
import { ACCESS_CLASSES, accessJson, classOf, granterText, orgText, thingText } from '../../operate/report/access';
import { archiveCaveats, extentOf, KEY_LIMITS, ROLE_LIMITS } from '../../operate/report/caveats';
import { timeText } from '../../operate/report/wording';
import { ArchiveReading, keepHeapSmall, printCaveats, requireBucket, retentionOf } from '../archive';
import type { Install } from '../install/install';
import { withInstall } from '../install/open';
import { formatOption, parseTime, type StateOptions, withState } from '../options';
import { print, printJson, printRows, suggest } from '../output';

interface InventoryOptions extends StateOptions {
  at?: number;
  org?: string;
  format: string;
}

export function register(program: Command): void {
  withState(program.command('inventory'))
    .description('list the administrators, credentials and integrations that the log shows in force')
    .option(
      '--at <time>',
      'as it stood just before this: a length of time ago, or a UTC date or time (default: now)',
      parseTime,
    )
    .option('--org <org>', "only this organization's, by id or by its name in the config")
    .addOption(formatOption())
    .action((options: InventoryOptions) => withInstall(options, (install) => inventory(install, options)));
}

async function inventory(install: Install, { at = Infinity, org, format }: InventoryOptions): Promise<void> {
  keepHeapSmall();
  const [config, now] = [await install.config(), install.clock.now()];
  const read = new ArchiveReading(await requireBucket(install)).events(config.devin.fieldAliases);
  const ledger = await new Ledger(config.orgs).addAll(read({ since: 0, until: at }));
  const { names } = ledger.directory;
  const all = ledger.inventory();
  const isWanted = ({ grant }: Access): boolean =>
    [grant.org, names[grant.org ?? '']].map(folded).includes(folded(org));
  const items = org === undefined ? all : all.filter((item) => item.grant.org !== undefined && isWanted(item));

  const extent = await extentOf(
    install.store,
    { firstEventAt: ledger.from, until: at, now },
    retentionOf(install, config),
  );
  const where = org === undefined ? '' : ` in ${org}`;
  const since = extent.from === undefined ? '' : `, of those made since ${timeText(extent.from)}`;
  const heading = `In force${where} at ${timeText(Math.min(at, now))} UTC, as far as the log shows: ${plural(items.length, 'grant')}${since}.`;
  if (format === 'json') for (const item of items) await printJson(accessJson('inventory', item, names));
  else await printTables(items, heading, names);

  const { warnings, limits } = archiveCaveats(extent, 0, suggest('backfill --since 365d', install));
  if (org !== undefined) {
    const known = [...Object.entries(config.orgs ?? {}).flat(), ...all.flatMap(({ grant }) => grant.org ?? [])];
    if (!known.map(folded).includes(folded(org)))
      warnings.push(`No grant in force, and nothing in the config's orgs, names "${org}".${didYouMean(org, known)}`);
    const wide = all.filter(({ grant }) => grant.org === undefined).length;
    if (wide > 0)
      limits.push(
        `${plural(wide, 'more grant names', 'more grants name')} no organization, and may reach this one. Leave out --org to see all.`,
      );
  }
  printCaveats({ warnings, limits: [...limits, KEY_LIMITS, ROLE_LIMITS] });
}

async function printTables(items: Access[], heading: string, names: Names): Promise<void> {
  const orphaned = items.filter(({ granterRemoval }) => granterRemoval).length;
  await print(heading);
  if (orphaned > 0) await print(`${plural(orphaned, 'was', 'were')} made by someone who has since been removed.`);
  const byClass = groupBy(items, ({ grant }) => classOf(grant));
  const doubts = [...new Set(items.flatMap(({ doubt }) => doubt ?? []))];
  const row = (item: Access): string[] => {
    const { grant, lastActedAt, doubt } = item;
    return [
      thingText(grant) + (doubt ? ` [${doubts.indexOf(doubt) + 1}]` : ''),
      grant.kind === 'service-user' ? (grant.id ?? '') : holderText(item),
      orgText(grant.org, names),
      day(grant.at),
      lastActedAt === undefined ? '-' : lastActedAt === null ? 'never' : day(lastActedAt),
      granterText(item, names),
    ];
  };
  for (const name of ACCESS_CLASSES) {
    const ofClass = byClass.get(name) ?? [];
    await print('');
    await print(`${name}: ${ofClass.length > 0 ? ofClass.length.toLocaleString('en-US') : 'none'}`);
    const used = name === 'Integrations' ? 'LAST USED' : 'HOLDER ACTED';
    if (ofClass.length > 0)
      await printRows([['WHAT', 'HOLDER', 'WHERE', 'GRANTED', used, 'GRANTED BY'], ...ofClass.map(row)]);
  }
  if (doubts.length > 0) await print('');
  for (const [index, doubt] of doubts.entries()) await print(`[${index + 1}] ${doubt}`);
}

function holderText({ grant: { holder, action } }: Access): string {
  if (action.includes('group')) return `the group ${referenceText(holder)}`;
  return (holder?.name?.includes('@') ? holder.name : referenceText(holder)) || '-';
}
