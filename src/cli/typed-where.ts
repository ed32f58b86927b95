// `--where`, as people type it: often with the names that we print in place of ids.
import type { Config } from '../config/schema';
import { DAY } from '../lib/time';
import { escapeWildcards, literalOf } from '../lib/wildcard';
import { isEmailForId, namesOfAlert, orgIdsNamed } from '../model/names';
import { Directory } from '../operate/archive/person';
import { ArchiveReading } from './archive';
import type { Install } from './install/install';
import { note } from './output';

type Where = Record<string, string[]>;

/** How far back the alerts go whose names are known. */
const RECENT_MS = 30 * DAY;

/** What other tools' matchers mean by this, and ours does not. Each may be a real value, so it is only a warning. */
function slipIn(field: string, value: string): string | undefined {
  if (/[!<>~]$/.test(field) || /^[=~]/.test(value)) return 'There is only =, with the wildcards * and ?.';
  if (/\.[*+]|^\^|\$$/.test(value)) return 'It is no regular expression: * is any text, and ? one character.';
  if (/^(["']).*\1$|^\s|\s$/.test(value)) return 'Its quotes or spaces are part of the value.';
  if (/\||, /.test(value)) return `To match any of several values, give each its own ${field}=VALUE.`;
  return undefined;
}

/** The same matchers with each name replaced by its ids, which are what events hold. It warns of likely slips. */
export async function withIds(where: Where, install: Install, config?: Config): Promise<Where> {
  const resolved: [string, string[]][] = [];
  for (const [field, values] of Object.entries(where)) {
    const found: string[] = [];
    for (const value of values) {
      const text = literalOf(value) ?? '';
      const isEmail = isEmailForId(field, text);
      const ids = isEmail ? await idsOfPerson(text, install, config) : orgIdsNamed(field, text, config?.orgs);
      const slip = isEmail ? `${field} holds ids, and no event links that address to one.` : slipIn(field, value);
      if (ids.length > 0) note(`Reading ${field}=${value} as ${ids.join(' or ')}.`);
      else if (slip) note(`warning: ${field}=${value} may match nothing. ${slip}`);
      // Some logs do give an address in place of an id.
      found.push(...(isEmail || ids.length === 0 ? [value] : []), ...ids.map(escapeWildcards));
    }
    resolved.push([field, found]);
  }
  return Object.fromEntries(resolved);
}

/** From the names in recent alerts, or else from the archive. */
async function idsOfPerson(email: string, install: Install, config?: Config): Promise<string[]> {
  const [address, now] = [email.toLowerCase(), install.clock.now()];
  const ids = new Set<string>();
  for await (const { alert, lookups } of install.store.alerts.list({ since: now - RECENT_MS })) {
    const names = Object.entries(namesOfAlert({}, alert, lookups?.names));
    for (const [id, name] of names) if (name.toLowerCase() === address) ids.add(id);
  }
  const bucket = ids.size === 0 && (await install.bucket());
  if (!bucket) return [...ids];
  const directory = new Directory();
  const read = new ArchiveReading(bucket).events(config?.devin.fieldAliases);
  await directory.lookOutside(email, { since: now, until: Infinity }, read);
  return [...directory.namesOf(email)].filter((name) => name !== address);
}
