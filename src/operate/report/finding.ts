// What an investigation found, in a few plain sentences.
import { Counts } from '../../lib/counts';
import { levelRank, LEVELS } from '../../lib/level';
import { uniqueBy } from '../../lib/lists';
import { plural, truncate } from '../../lib/text';
import { isCredential } from '../../model/access';
import { type AuditEvent, UNKNOWN_ACTOR } from '../../model/event';
import { day, describeAccess, isInForce, referenceText } from '../../model/left-behind';
import { type Names, withNames } from '../../model/names';
import { didOf, phraseOf } from '../../model/phrases';
import { withoutPrompts } from '../../model/sample';
import type { Activity, TimelineDigest } from '../archive/digest';
import type { Identity, Investigation } from '../archive/investigate';
import { type Access, holderOf } from '../archive/ledger';
import type { AlertEntry } from '../archive/timeline';
import { orgText, thingText } from './access';
import { alertCaveats, archiveCaveats, type Caveats, type Extent, KEY_LIMITS } from './caveats';
import { fateOf } from './period-alerts';
import { listText, standingOf, timeText } from './wording';

const MAX_NAMED = 3;

const when = (event: AuditEvent | undefined): string => timeText(Date.parse(event?.created_at ?? ''));
const times = (count: number): string => (count === 1 ? 'once' : count === 2 ? 'twice' : plural(count, 'time'));
const someone = (actor: string, names: Names): string =>
  actor === UNKNOWN_ACTOR ? 'someone' : withNames(actor, names);
const sentences = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join(' ');

/** Such as `started a session twice`, the commonest first. */
export const actsText = (actions: Counts, most = Infinity): string =>
  listText(
    actions.top(Infinity).map(([action, count]) => `${phraseOf(action)} ${times(count)}`),
    most,
  );

function spanText({ count, first, last, orgs }: Activity, names: Names): string {
  const span = when(first) === when(last) ? `on ${when(first)}` : `between ${when(first)} and ${when(last)}`;
  const where = listText(
    orgs.top(Infinity).map(([org]) => withNames(org, names)),
    MAX_NAMED,
  );
  return `${times(count)} ${span}${where && `, in ${where}`}`;
}

/** Such as `open, silenced`. */
export function outcomeText({ alert, history, deliveries }: Omit<AlertEntry, 'at'>): string {
  const fate = fateOf(deliveries);
  const standing = standingOf(alert, history);
  if (fate === 'sent') return alert.status === 'open' ? 'open, not answered' : standing;
  return `${standing}, ${fate === 'not routed' ? 'kept for the record' : fate}`;
}

export const isEmpty = ({ known }: Investigation, { all, alerts }: TimelineDigest): boolean =>
  !known && all.count + alerts.length === 0;

/** A paragraph for each topic. */
export function findingOf(found: Investigation, digest: TimelineDigest): string[] {
  const { alert: stored, identities, otherIdentities, names } = found;
  if (isEmpty(found, digest)) return [];
  const isOne = identities.length === 1 && !stored;
  const subjectOf = ({ label, isServiceUser }: Identity): string => (isOne ? (isServiceUser ? 'It' : 'They') : label);
  return [
    stored &&
      `This ${stored.alert.level} alert, "${stored.alert.rule.title}", holds ${plural(stored.alert.count, 'event')} from ${timeText(Date.parse(stored.alert.first_at))}. It is ${outcomeText({ ...stored, history: stored.details.history })}.`,
    !stored && identities.length === 0 && aboutSession(digest.all, names),
    ...identities.map((identity) => whoIs(identity, digest, found)),
    otherIdentities > 0 && `The timeline follows ${plural(otherIdentities, 'other')} too.`,
    ...identities.map((identity) => aboutRemoval(identity, digest, found)),
    ...identities.map((identity) => aboutHabits(identity, isOne, digest, found)),
    aboutAlerts(found, digest),
    ...identities.map((identity) => aboutGrants(identity, subjectOf(identity), found)),
  ].flatMap((paragraph) => paragraph || []);
}

function aboutSession(all: Activity, names: Names): string | undefined {
  const { first } = all;
  if (!first) return undefined;
  const start =
    first.action === 'create_session'
      ? `This is a session, one task given to Devin, which ${someone(first.actor, names)} started.`
      : 'This is a session, one task given to Devin. Its start is not among these events.';
  return `${start} The log names it ${spanText(all, names)}.`;
}

function whoIs(identity: Identity, { acts }: TimelineDigest, { names }: Investigation): string {
  const { label, isServiceUser, received } = identity;
  const all = acts.get(identity)?.all;
  const creation = received.find(({ grant }) => grant.kind === 'service-user')?.grant;
  const roles = received
    .filter((each) => each.grant.kind === 'role' && isInForce(each))
    .map(({ grant }) => `${grant.name ?? 'an unnamed one'} in ${orgText(grant.org, names)}`);
  const they = isServiceUser ? 'It' : 'They';
  return sentences(
    isServiceUser
      ? `${label} is a service user, an account for a program${creation ? `, which ${someone(creation.actor, names)} made on ${day(creation.at)}` : ''}.`
      : `${label} is a person's account.`,
    roles.length > 0 &&
      `The log shows ${isServiceUser ? 'it' : 'them'} holding the ${roles.length > 1 ? 'roles' : 'role'} ${listText([...new Set(roles)], MAX_NAMED)}.`,
    all?.count
      ? `${they} acted ${spanText(all, names)}.`
      : `The log shows no act of ${isServiceUser ? 'its own' : 'theirs'} in this period.`,
  );
}

function aboutHabits(
  identity: Identity,
  isOne: boolean,
  { acts }: TimelineDigest,
  found: Investigation,
): string | false {
  const { habits, names, isWhole } = found;
  const { all, unusual = [] } = acts.get(identity) ?? {};
  if (!all?.last) return false;
  const whom = isOne ? (identity.isServiceUser ? 'it' : 'them') : identity.label;
  if (Date.parse(all.last.created_at) < habits.knownFrom)
    return isWhole && `The archive has too little history to say what is unusual for ${whom}.`;
  if (unusual.length === 0)
    return `Nothing${found.since > 0 || found.until < Infinity ? ' in this period' : ''} was both new for ${whom} and uncommon here. That weighs what was done, and not how often.`;
  // The rarest, and of those the latest.
  const chosen = new Set(unusual.toSorted((a, b) => (a.rarity ?? 0) - (b.rarity ?? 0)).slice(-MAX_NAMED));
  const steps = unusual
    .filter((each) => chosen.has(each))
    .map(({ event, unusual: why }) => {
      const where = event.org_id ? ` in ${event.org_id}` : '';
      return withNames(`${didOf(withoutPrompts(event))}${where} on ${when(event).slice(0, 10)} (${why})`, names);
    });
  const more = unusual.length - steps.length;
  return `Unusual for ${whom}: ${listText(steps)}.${more > 0 ? ` The timeline marks ${more} more.` : ''}`;
}

function aboutAlerts({ alert: asked, names }: Investigation, digest: TimelineDigest): string {
  const alerts = digest.alerts.filter(({ alert }) => alert.id !== asked?.alert.id);
  const noun = asked ? 'other alert' : 'alert';
  const ranked = alerts.toSorted((a, b) => levelRank(b.alert.level) - levelRank(a.alert.level) || b.at - a.at);
  const [gravest] = ranked;
  if (!gravest) return `No ${noun} is on record.`;
  const levels = new Counts();
  for (const { alert } of alerts) levels.add(alert.level);
  const counts = LEVELS.toReversed().flatMap((level) => (levels.has(level) ? `${levels.get(level)} ${level}` : []));
  const summary = truncate(withNames(gravest.alert.summary, names), 300);
  const others = new Counts();
  for (const { alert } of ranked.slice(1))
    if (levelRank(alert.level) >= levelRank('medium')) others.add(alert.rule.title);
  const titles = [...others].map(([title, count]) => `"${title}"${count > 1 ? ` ${times(count)}` : ''}`);
  return sentences(
    `${plural(alerts.length, `${noun} is`, `${noun}s are`)} on record: ${listText(counts)}.`,
    `${alerts.length > 1 ? 'The gravest' : 'It'} was on ${day(gravest.at)}: "${summary}" (${outcomeText(gravest)}).`,
    titles.length > 0 && `Also raised: ${listText(titles, MAX_NAMED)}.`,
  );
}

function aboutGrants({ granted }: Identity, subject: string, { names, isWhole, alert }: Investigation): string | false {
  if (granted.length === 0)
    return !alert && `${subject} granted no credential, role or integration that the log shows.`;
  const [left, undone] = [granted.filter(isInForce), granted.filter((each) => !isInForce(each))];
  const thing = ({ grant }: Access): string =>
    grant.kind === 'role'
      ? describeAccess({ ...grant, holder: { name: grant.holder?.name ?? grant.holder?.id } })
      : thingText(grant);
  const undoing = (each: Access): string =>
    `${thing(each)} (by ${someone(each.undoneBy?.actor ?? UNKNOWN_ACTOR, names)} on ${day(each.undoneBy?.at ?? 0)})`;
  const nouns = new Counts();
  for (const { grant } of granted)
    nouns.add(grant.kind === 'role' ? 'role' : isCredential(grant) ? 'credential' : 'integration');
  return sentences(
    `${subject} made or granted ${listText([...nouns].map(([noun, count]) => plural(count, noun)))}${isWhole ? '' : ' since this period began'}.`,
    undone.length > 0 && `Since revoked or replaced: ${listText(undone.map(undoing), MAX_NAMED)}.`,
    left.length > 0
      ? `Still in force, as far as the log shows: ${listText(left.map(thing), MAX_NAMED)}.`
      : 'None is still in force.',
  );
}

function aboutRemoval(identity: Identity, { acts }: TimelineDigest, { names }: Investigation): string | undefined {
  const { label, removal, granted, isServiceUser } = identity;
  if (!removal) return undefined;
  const { at, org, by: { actor } = { actor: UNKNOWN_ACTOR } } = removal;
  const lastAt = identity.lastActedAt ?? 0;
  const after = acts.get(identity)?.afterRemoval;
  const [they, whose] = isServiceUser ? ['it', 'its'] : ['they', 'their'];
  const isElsewhere = org !== undefined && after !== undefined && after.orgs.size > 0 && !after.orgs.has(org);
  const stillActing = granted.filter(({ grant, lastActedAt, undoneBy }) => {
    const isServiceUsers = /^(service-user|api-key|federated-credential)$/.test(grant.kind);
    return isServiceUsers && (lastActedAt ?? 0) > at && (undoneBy?.at ?? Infinity) > at;
  });
  const serviceUsers = uniqueBy(stillActing, ({ grant }) => referenceText(holderOf(grant))).map(
    ({ grant, lastActedAt }) => `${referenceText(holderOf(grant))}, last on ${timeText(lastActedAt ?? 0)}`,
  );
  return sentences(
    `On ${timeText(at)}, ${someone(actor, names)} removed ${label.replace(/ \(.*\)$/, '')}${org === undefined ? '' : ` from ${orgText(org, names)}`}.`,
    after !== undefined &&
      after.count > 0 &&
      `After the removal ${they} still acted ${spanText(after, names)}: ${they} ${actsText(after.actions, MAX_NAMED)}.`,
    lastAt <= at && `The log shows no act of ${whose} own account after that.`,
    lastAt > Math.max(at, Date.parse(after?.last?.created_at ?? '') || 0) &&
      `Outside this period, and after the removal, ${they} acted as late as ${timeText(lastAt)}.`,
    isElsewhere && 'That was all in other organizations, of which they may still be a member.',
    serviceUsers.length > 0 &&
      `${serviceUsers.length > 1 ? 'Service users' : 'A service user'} that ${they} made, or made a key for, acted after the removal: ${listText(serviceUsers, MAX_NAMED)}.`,
  );
}

/** `backfill` is the command to suggest. */
export function caveatsOf(found: Investigation, digest: TimelineDigest, extent: Extent, backfill: string): Caveats {
  const { title, since, until, suggestion, identities, alert, leftBehind, isWhole } = found;
  // What was left behind rests on more of the archive than the timeline does.
  const archive = archiveCaveats(extent, isWhole ? 0 : since, backfill);
  const inPeriod = since > 0 || until < Infinity ? ' in this period' : '';
  const warnings = [
    isEmpty(found, digest) &&
      `No archived event and no alert names ${title}${inPeriod}, so this clears nobody.${suggestion || ' Check the spelling.'}`,
    !alert &&
      identities.length > 1 &&
      `Several service users have this name, and all of their events are here. For one alone, investigate its id: ${title.replace(/^.*\((.*)\)$/, '$1')}.`,
    ...archive.warnings,
    ...alertCaveats(extent, { from: since, to: until }),
  ];
  const limits = [
    ...archive.limits,
    leftBehind &&
      !isWhole &&
      `Only what was granted since ${timeText(since)} is listed. Investigate the person for the rest, and for what is unusual for them.`,
    leftBehind && leftBehind.items.length > 0 && KEY_LIMITS,
  ];
  return { warnings: warnings.flatMap((line) => line || []), limits: limits.flatMap((line) => line || []) };
}
