// How a grant is shown, alike by `inventory`, `investigate` and the evidence.
import { iso } from '../../lib/time';
import { ACCESS_KINDS, isCredential } from '../../model/access';
import { day, describeStanding } from '../../model/left-behind';
import { namedJson, type Names, withNames } from '../../model/names';
import type { AccessChange } from '../../model/stored/access';
import type { Access } from '../archive/ledger';
import { timeText } from './wording';

export const ACCESS_CLASSES = ['Roles above plain membership', 'Credentials', 'Integrations'] as const;

export const classOf = (grant: AccessChange): (typeof ACCESS_CLASSES)[number] =>
  ACCESS_CLASSES[grant.kind === 'role' ? 0 : isCredential(grant) ? 1 : 2];

/** Such as `API key deploy`. */
export function thingText({ kind, id, name }: AccessChange): string {
  return `${ACCESS_KINDS[kind]?.label ?? kind} ${name ?? id ?? '(unnamed)'}`;
}

export const orgText = (org: string | undefined, names: Names): string =>
  org === undefined ? 'the enterprise' : withNames(org, names);

/** The log names who acted, and never with which key, so this says no more than that. */
export function lastUseText({ grant: { kind }, lastActedAt }: Access): string | undefined {
  if (lastActedAt === undefined) return undefined;
  if (kind === 'mcp-server') return `It was last used on ${timeText(lastActedAt ?? 0)}.`;
  const isForServiceUser = kind === 'api-key' || kind === 'federated-credential';
  const who = kind === 'service-user' ? 'It' : isForServiceUser ? 'Its service user' : 'Its holder';
  return lastActedAt === null
    ? `${who} has not acted in the archive.`
    : `${who} last acted on ${timeText(lastActedAt)}.`;
}

export function accessText(access: Access, names: Names): string {
  const { grant, undoneBy, doubt } = access;
  return [
    describeStanding({ grant, undoneBy }),
    grant.org && `Organization: ${withNames(grant.org, names)}.`,
    !undoneBy && lastUseText(access),
    doubt,
  ]
    .filter(Boolean)
    .join(' ');
}

/** Who granted it, and whether they have gone. */
export function granterText({ grant, granterRemoval }: Access, names: Names): string {
  const who = withNames(grant.actor, names);
  if (!granterRemoval) return who;
  const { org, at } = granterRemoval;
  return `${who} (removed${org === undefined ? '' : ` from ${orgText(org, names)}`} on ${day(at)})`;
}

export function accessJson(kind: 'left_behind' | 'inventory', access: Access, names: Names): object {
  const { grant, doubt, lastActedAt, granterRemoval } = access;
  const record = {
    kind,
    type: grant.kind,
    id: grant.id ?? null,
    name: grant.name ?? null,
    holder: grant.holder ?? null,
    org_id: grant.org ?? null,
    created_at: iso(grant.at),
    action: grant.action,
    actor: grant.actor,
    audit_log_id: grant.eventId,
    // What `investigate` has always left out, `inventory` gives as null, so that all of its lines have the same keys.
    last_acted_at: typeof lastActedAt === 'number' ? iso(lastActedAt) : kind === 'inventory' ? null : lastActedAt,
    granter_removed: granterRemoval !== undefined,
    doubt: doubt ?? null,
    summary: accessText(access, names),
  };
  return namedJson(record, {}, names);
}
