// The functions cannot read the archive, so the detector keeps an index of credentials, from which it tells what a
// removed member left behind.
import type { CredentialStore } from '../../adapters/store/credentials';
import { StoreError } from '../../adapters/store/table';
import { mapConcurrently } from '../../lib/concurrency';
import { messageOf } from '../../lib/errors';
import { toArray } from '../../lib/lists';
import type { Log } from '../../lib/log';
import { waitAtMost } from '../../lib/patience';
import { plural, truncate } from '../../lib/text';
import { accessChangesOf, isCredential, membersRemovedBy } from '../../model/access';
import type { AuditEvent } from '../../model/event';
import { ChangesByTopic, describeStanding, leftAtRemoval, type Standing } from '../../model/left-behind';
import type { AccessChange } from '../../model/stored/access';
import type { StoredAlert } from '../../model/stored/alert';
import type { Timed } from './match';

/** How long one page's alerts wait for their lists, all together. */
const PATIENCE_MS = 1500;
/** An index that takes longer over one read has failed. */
const READ_MS = 3000;
const MAX_LINES = 20;
const MORE = 'There is more: `devin-alerts inventory` lists it all.';

export const credentialChangesOf = (event: AuditEvent): AccessChange[] => accessChangesOf(event).filter(isCredential);

/** Whether a backfill must show this event to the detector. */
export const changesCredentials = (event: AuditEvent): boolean => credentialChangesOf(event).length > 0;

/** Call it after the page's alerts are on their way. If it fails, the page is sent again. */
export function indexCredentials(index: CredentialStore, page: Timed[]): Promise<void> {
  return index.add(page.flatMap(({ event }) => credentialChangesOf(event)));
}

/** All that a read of the index gives. A read that hangs must not hold up the page's other alerts. */
export async function readInTime<T>(items: AsyncIterable<T>): Promise<T[]> {
  const read = await waitAtMost(READ_MS, toArray(items));
  if (!read) throw new StoreError('The index of credentials did not answer in time.');
  return read;
}

/** Changes to credentials: those that it is shown, and those that it has had to fetch from the index. */
export class Credentials {
  private readonly changes = new ChangesByTopic();
  private readonly fetches = new Map<string, Promise<void>>();
  private readonly fetched = new Set<string>();

  add(event: AuditEvent): void {
    for (const change of credentialChangesOf(event)) this.changes.add(change);
  }

  leftBy(member: string, at: number): Standing[] {
    return leftAtRemoval(member, at, this.changes.get);
  }

  /** Fetches all that bears on `leftBy`. What one topic holds decides which others do, so it takes a few rounds. */
  async fetch(index: CredentialStore, member: string, at: number): Promise<void> {
    for (;;) {
      const wanted = new Set<string>();
      leftAtRemoval(member, at, (topic) => {
        if (!this.fetched.has(topic)) wanted.add(topic);
        return this.changes.get(topic);
      });
      if (wanted.size === 0) return;
      await mapConcurrently([...wanted], (topic) => this.fetchTopic(index, topic));
    }
  }

  private fetchTopic(index: CredentialStore, topic: string): Promise<void> {
    const fetching =
      this.fetches.get(topic) ??
      readInTime(index.under(topic)).then((changes) => {
        for (const change of changes) this.changes.add(change);
        this.fetched.add(topic);
      });
    this.fetches.set(topic, fetching);
    return fetching;
  }
}

const ofPages = new WeakMap<Timed[], Credentials>();

/** One for each page, which is not indexed yet, so that a rule and its alert's list share their reads. */
export function credentialsIn(page: Timed[]): Credentials {
  let credentials = ofPages.get(page);
  if (!credentials) {
    ofPages.set(page, (credentials = new Credentials()));
    for (const { event } of page) credentials.add(event);
  }
  return credentials;
}

/** For an alert's matches, a line for each credential that the members whom they remove left behind. */
export type LeftBehindLookup = (matches: Timed[]) => Promise<string[]>;

/** It never throws, and says when it could not look. */
export function leftBehindIn(index: CredentialStore, page: Timed[], log: Log): LeftBehindLookup {
  let giveUpAt: number | undefined;
  // Real time, as the wait is.
  const timeLeft = (): number => (giveUpAt ??= performance.now() + PATIENCE_MS) - performance.now();

  return async (matches) => {
    const removedAt = new Map(matches.flatMap(({ event, at }) => membersRemovedBy(event).map((each) => [each, at])));
    if (removedAt.size === 0) return [];
    const credentials = credentialsIn(page);
    const found = new Map<string, string[]>();
    const lookUp = mapConcurrently([...removedAt], async ([member, at]) => {
      if (timeLeft() <= 0) return;
      await credentials.fetch(index, member, at);
      const lines = credentials.leftBy(member, at).map((each) => `${each.grant.actor}: ${describeStanding(each)}`);
      found.set(member, lines);
    }).catch((error: unknown) => log.warn(`Could not look up what a removed member left behind: ${messageOf(error)}`));
    await waitAtMost(Math.max(0, timeLeft()), lookUp);
    const members = [...removedAt.keys()];
    const unchecked = members.filter((member) => !found.has(member));
    return [...members.flatMap((member) => found.get(member) ?? []), ...notChecked(unchecked)];
  };
}

function notChecked([member, ...others]: string[]): string[] {
  if (member === undefined) return [];
  const who = others.length > 0 ? `${member} and ${plural(others.length, 'other')}` : member;
  return [`Could not check ${who} in time. \`devin-alerts investigate\` lists what a member left behind.`];
}

/** The alert with these lines added to those that it has, as when a second removal joins it. */
export function withLeftBehind(stored: StoredAlert | undefined, lines: string[]): StoredAlert | undefined {
  if (!stored || lines.length === 0) return stored;
  const all = [...new Set([...(stored.details.leftBehind ?? []), ...lines.map((line) => truncate(line, 400))])];
  const leftBehind = all.length > MAX_LINES ? [...all.slice(0, MAX_LINES - 1), MORE] : all;
  return { ...stored, details: { ...stored.details, leftBehind } };
}
