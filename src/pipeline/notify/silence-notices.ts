import { silenceEntry } from '../../adapters/store/outbox';
import { policyOf } from '../../config/policies';
import { messageOf } from '../../lib/errors';
import { type Alert, messageId } from '../../model/alert';
import { RuleTotals, type SilenceMessage } from '../../model/message';
import { isGrave } from '../../model/parts';
import { EVERYONE, noticeDue, publicSilence } from '../../model/silence';
import type { Retry } from '../../model/stored/alert';
import type { Notice, StoredSilence } from '../../model/stored/silence';
import { sendBulletin } from './bulletin';
import { type DestinationRun, reportFailure, type Run } from './run';

// Messages about silences: a wide or long one is announced, and each reports at its end what it held back.

async function changeNotices(run: Run, id: string, change: (notices: Notice[]) => Notice[]): Promise<void> {
  const saved = await run.store.silences.update(id, (silence) => {
    const notices = change(silence?.notices ?? []);
    return silence && JSON.stringify(notices) !== JSON.stringify(silence.notices) ? { ...silence, notices } : undefined;
  });
  if (saved) run.outbox.set(id, silenceEntry(saved));
  else run.outbox.delete(id);
}

/** Turns each announcement to everyone into one for each destination that takes notices. */
export async function addressAnnouncements(run: Run): Promise<void> {
  const names = Object.entries(run.config.destinations).flatMap(([name, config]) =>
    policyOf(config).takesNotices ? name : [],
  );
  const address = (notice: Notice): Notice[] =>
    notice.destination === EVERYONE ? names.map((destination) => ({ ...notice, destination })) : [notice];
  for (const { id, due } of [...run.outbox.values()]) {
    if (!due.some(({ destination }) => destination === EVERYONE)) continue;
    await changeNotices(run, id, (notices) => notices.flatMap(address)).catch((error: unknown) =>
      reportFailure({ run, name: `the silence ${id}` }, messageOf(error)),
    );
  }
}

/** Notes an alert for the silence's closing notice. This comes before the delivery is marked, so that a crash loses nothing. */
export async function noteHeldBack(
  { run, name, policy }: DestinationRun,
  silence: StoredSilence,
  alert: Alert,
): Promise<void> {
  if (!policy.takesNotices || !isGrave(alert.level)) return;
  await run.store.silences.hold(silence, name, alert);
  await changeNotices(run, silence.id, (notices) =>
    notices.some(({ about, destination }) => about === 'ended' && destination === name)
      ? notices
      : [...notices, { about: 'ended', destination: name, notBefore: 0 }],
  );
}

/** Sends what is due to this destination about one silence, as far as the cap has room. */
export async function sendNotices(destinationRun: DestinationRun, id: string): Promise<void> {
  const { run, name, limiter, policy } = destinationRun;
  const silence = await run.store.silences.get(id);
  if (!silence) return void run.outbox.delete(id);
  run.outbox.set(id, silenceEntry(silence));
  for (const notice of silence.notices ?? []) {
    if (notice.destination !== name || noticeDue(silence, notice).at > run.clock.now()) continue;
    if (!limiter.isOpen() || !limiter.hasRoom(false)) return;
    const record = (retry?: Retry): Promise<void> =>
      changeNotices(run, id, (notices) =>
        notices.flatMap((each) => {
          if (each.destination !== name || each.about !== notice.about) return [each];
          return retry ? [{ ...notice, ...retry }] : [];
        }),
      );
    const compose = (): Promise<SilenceMessage> => messageFor(destinationRun, silence, notice);
    // A destination that has since been removed, or made a pager, is owed none.
    if (!policy.takesNotices) await record();
    else await sendBulletin(destinationRun, { what: 'the notice of a silence', compose, retry: notice, record });
  }
}

async function messageFor(
  { run, name }: DestinationRun,
  silence: StoredSilence,
  { about }: Notice,
): Promise<SilenceMessage> {
  const totals = new RuleTotals();
  if (about === 'ended') for await (const alert of run.store.silences.held(silence.id, name)) totals.add(alert);
  const installId = await run.store.installId();
  return {
    kind: 'silence',
    id: messageId(installId, name, silence.id, about),
    installId,
    about,
    silence: publicSilence(silence),
    totals: totals.list(),
    since: silence.created_at,
    mention: [],
  };
}
