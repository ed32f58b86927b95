import { type DestinationContext, inTime, SendError } from '../../adapters/destinations/integration';
import { strangers, topic } from '../../adapters/destinations/sns';
import type { Store } from '../../adapters/store/store';
import type { DestinationConfig } from '../../config/schema-destinations';
import { shortHash } from '../../lib/hash';
import { HOUR, MINUTE } from '../../lib/time';
import { isOver } from '../../model/timeouts';

export interface WatchedTopic {
  arn: string;
  /** Who ought to be subscribed. With none, any one subscriber will do. */
  addresses: string[];
  /** No other address may be. */
  exclusive?: boolean;
}

/** Troubles' messages, by the subject of their note. */
type Notes = Map<string, string>;

interface Watched extends WatchedTopic {
  name: string;
  /** How the subjects of its notes begin. */
  prefix: string;
  /** What SNS last showed to be wrong. Until it has answered, the stored notes stand. */
  notes?: Notes;
  /** SNS will not list it, as it may not for another account's topic. */
  unlistable?: boolean;
}

const SUBJECT = 'subscribers';
const SOON_MS = 2 * MINUTE;

/**
 * SNS accepts a message that nobody will get, so the notifier asks who is subscribed, and keeps a trouble on record for
 * each address that is not, or that is and should not be. Call it every tick. It asks about each topic hourly, sooner while something is wrong, and
 * about one a minute, so that an idle minute stays cheap.
 */
export function watchSubscribers(
  store: Store,
  context: DestinationContext,
  topics: Record<string, WatchedTopic>,
): () => Promise<void> {
  const watched: Watched[] = Object.entries(topics).map(([name, each]) => ({
    ...each,
    name,
    prefix: `${SUBJECT}-${shortHash(name, 8)}`,
  }));
  let stored: Notes | undefined;
  // Another instance of the function may have written notes meanwhile.
  const readAgain = async (): Promise<number> => ((stored = await readNotes(store)), HOUR);
  const jobs = [...watched.map((each) => () => ask(each, context)), readAgain].map((run) => ({ run, dueAt: 0 }));
  let lastAt = -Infinity;

  return async () => {
    const now = context.clock.now();
    const minutes = Math.max(1, Math.floor((now - lastAt) / MINUTE));
    lastAt = now;
    const due = jobs.filter(({ dueAt }) => isOver(dueAt, now, HOUR)).sort((a, b) => a.dueAt - b.dueAt);
    await Promise.all(due.slice(0, minutes).map(async (job) => (job.dueAt = now + (await job.run()))));
    if (stored) await writeNotes(store, stored, watched);
  };
}

/** Brings what is known of the topic up to date, and returns how long to wait before asking again. */
async function ask(each: Watched, context: DestinationContext): Promise<number> {
  try {
    const found = await inTime(context, topic(each.arn, context).subscribers);
    each.notes = notesOn(each, found.confirmed, `\`devin-alerts doctor ${context.cliTarget}\``);
    for (const { address, text } of each.exclusive ? strangers(found, each.addresses) : [])
      each.notes.set(`${each.prefix}-${shortHash(address.toLowerCase(), 8)}`, `${each.name}: ${text}`);
    return each.notes.size > 0 ? SOON_MS : HOUR;
  } catch (error) {
    if (!(error instanceof SendError && error.verdict.permanent)) return SOON_MS;
    each.unlistable = true;
    if (error.verdict.code?.startsWith('NotFound')) {
      each.notes = new Map([[each.prefix, `Nobody hears ${each.name}: ${error.message}`]]);
    }
    return each.notes?.size ? SOON_MS : HOUR;
  }
}

function notesOn({ name, prefix, addresses }: Watched, confirmed: string[], doctor: string): Notes {
  if (addresses.length === 0) {
    const message = `No confirmed subscriber hears ${name}. Subscribe to its topic, or confirm a subscription; ${doctor} counts them.`;
    return new Map(confirmed.length === 0 ? [[prefix, message]] : []);
  }
  const heard = new Set(confirmed.map((address) => address.toLowerCase()));
  return new Map(
    addresses
      .filter((address) => !heard.has(address.toLowerCase()))
      .map((address) => [
        `${prefix}-${shortHash(address.toLowerCase(), 8)}`,
        `${address} is no confirmed subscriber of ${name}, and gets nothing. Follow the link in the email from AWS ` +
          `Notifications, or take the address out of the config; ${doctor} shows how to send that email again.`,
      ]),
  );
}

async function readNotes(store: Store): Promise<Notes> {
  const notes: Notes = new Map();
  for await (const { id, message } of store.troubles.list()) {
    if (id.startsWith(`note-${SUBJECT}`)) notes.set(id.slice('note-'.length), message);
    // They come in the order of their ids.
    else if (id > `note-${SUBJECT}`) break;
  }
  return notes;
}

/** Writes what differs. A note is cleared only on SNS's word, never because a call failed. */
async function writeNotes(store: Store, stored: Notes, watched: Watched[]): Promise<void> {
  const wanted: Notes = new Map(watched.flatMap(({ notes }) => [...(notes ?? [])]));
  const allAnswered = watched.every(({ notes, unlistable }) => notes ?? unlistable);
  for (const [subject, message] of wanted) {
    if (stored.get(subject) === message) continue;
    await store.troubles.note(subject, message);
    stored.set(subject, message);
  }
  for (const subject of stored.keys()) {
    // One with no owner is of a destination that has gone, or of a release that kept one note for all topics.
    const owner = watched.find(({ prefix }) => subject.startsWith(prefix));
    if (wanted.has(subject) || !(owner ? owner.notes : allAnswered)) continue;
    await store.troubles.note(subject, undefined);
    stored.delete(subject);
  }
}

/** The topic of each email and sns destination that has one, by the destination's name. */
export function topicsOf(
  destinations: Record<string, DestinationConfig>,
  context: DestinationContext,
): Record<string, WatchedTopic> {
  return Object.fromEntries(
    Object.entries(destinations).flatMap(([name, config]) => {
      const arn = config.type === 'sns' ? config.topicArn : config.type === 'email' && context.emailTopicArn(name);
      return arn
        ? [
            [
              name,
              { arn, ...(config.type === 'email' ? { addresses: config.to, exclusive: true } : { addresses: [] }) },
            ],
          ]
        : [];
    }),
  );
}
