import type { Config } from '../../config/schema';
import { UsageError } from '../../lib/errors';
import type { StoredAlert } from '../../model/stored/alert';
import { Directory, involves } from '../../operate/archive/person';
import { ArchiveReading, keepHeapSmall } from '../archive';
import type { Install } from '../install/install';
import { note } from '../output';

/** Whether an alert is about this person. An event names its target by id alone, so the archive says whose id that is. */
export async function aboutUser(
  install: Install,
  { devin }: Config,
  who: string,
  since = 0,
): Promise<(stored: StoredAlert) => Promise<boolean>> {
  if (who.trim() === '') throw new UsageError('Give --user an email, an id or a name.');
  const { store } = install;
  const [directory, bucket] = [new Directory(), await install.bucket()];
  for await (const { alert } of store.alerts.list({ since })) alert.events.forEach((event) => directory.add(event));
  if (bucket) {
    keepHeapSmall();
    const [read, period] = [new ArchiveReading(bucket).events(devin.fieldAliases), { since, until: Infinity }];
    await directory.addAll(read(period));
    await directory.lookOutside(who, period, read);
  }
  if (!directory.knows(who))
    note(
      `warning: no event links ${who} to an email or id, so only alerts that name them so are found.${directory.suggest(who)}`,
    );
  const names = directory.namesOf(who);

  return async (stored) => {
    for await (const event of store.matches.eventsOf(stored)) if (involves(event, names)) return true;
    return false;
  };
}
