import { uniqueBy } from '../../lib/lists';
import { accessChangesOf, folded, isCredential, isDirectoryRemoval, isNamed, mcpServerOf } from '../../model/access';
import type { AuditEvent, LogEntry } from '../../model/event';
import {
  changeId,
  ChangesByTopic,
  day,
  grantsBy,
  isInForce,
  oldestFirst,
  type Standing,
  standingOf,
} from '../../model/left-behind';
import type { Names } from '../../model/names';
import type { AccessChange, Reference } from '../../model/stored/access';
import type { MembershipChange } from '../../model/stored/usual';
import { membershipOf, removalInForce } from '../../pipeline/detect/usual/membership';
import { actorOf, Directory } from './person';

/** A grant, with all that the archive tells of it. */
export interface Access extends Standing {
  /** When its holder last acted, or an MCP server was last used. Null if never; absent if the log cannot show that. */
  lastActedAt?: number | null;
  /** Set if whoever granted it has been removed, and not added back. */
  granterRemoval?: MembershipChange;
}

/** Who was granted what, by whom, and what became of it. Add the archive's events, oldest first, and then ask. */
export class Ledger {
  readonly directory: Directory;
  /** The time of the first event. */
  from?: number;
  private readonly changes: AccessChange[] = [];
  /** By whom they are about, in lower case. */
  private readonly memberships = new Map<string, MembershipChange[]>();
  private readonly lastActed = new Map<string, number>();
  private readonly serversUsed = new Map<string, number>();
  private readonly deletedOrgs = new Map<string, AccessChange>();
  private indexed?: Index;

  constructor(orgs?: Names) {
    this.directory = new Directory(orgs);
  }

  add({ event, at }: Pick<LogEntry, 'event' | 'at'>): void {
    const { action, actor } = event;
    this.from ??= at;
    this.indexed = undefined;
    this.directory.add(event);
    this.lastActed.set(actorOf(event).id || actor, at);
    for (const change of accessChangesOf(event)) this.changes.push(change);
    this.noteMembership(event, at);
    if (action === 'mcp_server_connect_secrets_resolved') {
      const { id, name } = mcpServerOf(event);
      for (const key of [id, name]) if (key) this.serversUsed.set(`${event.org_id ?? ''} ${folded(key)}`, at);
    }
    if (action === 'delete_org' && event.org_id) {
      const eventId = event.audit_log_id;
      this.deletedOrgs.set(event.org_id, { effect: 'undo', kind: 'org', at, action, eventId, actor, by: [] });
    }
  }

  /** `also` hears of each event too, which saves reading the archive again. */
  async addAll(batches: AsyncIterable<LogEntry[]>, also?: (entry: LogEntry) => void): Promise<this> {
    for await (const batch of batches) {
      for (const entry of batch) {
        this.add(entry);
        also?.(entry);
      }
    }
    return this;
  }

  /** All that is in force, oldest first. What was granted again while in force counts once. */
  inventory(): Access[] {
    const all = this.standings(() => true).filter(isInForce);
    return uniqueBy(all, ({ grant }) => thingOf(grant));
  }

  /** In force or not, oldest first. `names` are in lower case, here and below. */
  grantedBy(names: Set<string>): Access[] {
    return grantsBy(names, this.index().changes.get).map((standing) => this.completed(standing));
  }

  /** What these identities were given. A service user counts as given to itself. */
  grantedTo(names: Set<string>): Access[] {
    return this.standings((grant) => {
      const { id, name } = holderOf(grant) ?? {};
      return names.has(folded(id ?? name));
    });
  }

  /** Whether an event names one of these as its actor, or as someone whose access changed. */
  mentions(names: Set<string>): boolean {
    const { lastActed } = this.index();
    return (
      [...names].some((name) => lastActed.has(name) || this.memberships.has(name)) || this.grantedTo(names).length > 0
    );
  }

  lastActOf(names: Set<string>): number | null {
    return latestOf([...names].flatMap((name) => this.index().lastActed.get(name) ?? []));
  }

  /** The removal that stands, from the enterprise or else from `org`. With no `org`, any organization will do. */
  removalOf(names: Iterable<string>, org?: string): MembershipChange | undefined {
    const changes = [...names].flatMap((name) => this.memberships.get(name) ?? []).sort((a, b) => a.at - b.at);
    const removals = changes.filter(({ kind }) => kind === 'removed');
    const orgs = org === undefined ? removals.map((removal) => removal.org).reverse() : [org];
    for (const each of new Set([undefined, ...orgs])) {
      const removal = removalInForce(changes, Infinity, each);
      if (removal) return removal;
    }
    return undefined;
  }

  private noteMembership(event: AuditEvent, at: number): void {
    const membership = membershipOf(event, event.action);
    if (!membership) return;
    const isWide = isDirectoryRemoval(event) || event.action === 'delete_service_user';
    const change = { at, kind: membership.kind, org: (!isWide && event.org_id) || undefined, by: actorOf(event) };
    for (const who of membership.subjects.map(folded))
      if (!this.memberships.get(who)?.push(change)) this.memberships.set(who, [change]);
  }

  private standings(isWanted: (grant: AccessChange) => boolean): Access[] {
    const { grants, changes } = this.index();
    return grants.filter(isWanted).map((grant) => this.completed(standingOf(grant, changes.get)));
  }

  private completed(standing: Standing): Access {
    const { grant } = standing;
    // An id decides, since two service users may share a name.
    const granter = grant.by[0] === undefined ? [] : this.directory.namesOf(grant.by[0]);
    const granterRemoval = this.removalOf(granter, grant.org);
    return { ...this.afterOrg(standing), lastActedAt: this.lastUseOf(grant), granterRemoval };
  }

  /** An organization takes its roles and integrations with it. Devin does not say what becomes of its credentials. */
  private afterOrg(standing: Standing): Standing {
    const { grant, undoneBy } = standing;
    const deletion = this.deletedOrgs.get(grant.org ?? '');
    if (!deletion || undoneBy || deletion.at < grant.at) return standing;
    if (!isCredential(grant)) return { grant, undoneBy: deletion };
    return { grant, doubt: `It may be gone: its organization was deleted on ${day(deletion.at)}.` };
  }

  private lastUseOf(grant: AccessChange): number | null | undefined {
    if (grant.kind === 'mcp-server') {
      const key = ` ${folded(grant.id ?? grant.name)}`;
      const isIt = (used: string): boolean => (grant.org ? used === grant.org + key : used.endsWith(key));
      return latestOf([...this.serversUsed].flatMap(([used, at]) => (isIt(used) ? at : []))) ?? undefined;
    }
    const { id, name } = holderOf(grant) ?? {};
    const who = id ?? name;
    if (who === undefined || grant.action.includes('group')) return undefined;
    return this.lastActOf(this.directory.namesOf(who));
  }

  /** One event names someone by id and another by email, so changes can be compared only once all are known. */
  private index(): Index {
    if (this.indexed) return this.indexed;
    const whole = (thing: Reference): Reference => {
      const ids = thing.id === undefined && thing.name ? this.directory.idsOf(thing.name) : [];
      const id = thing.id ?? (ids.length === 1 ? ids[0] : undefined);
      return { id, name: thing.name ?? this.directory.names[id ?? ''] };
    };
    const resolved = this.changes.map((change) => ({
      ...change,
      ...(change.kind === 'service-user' && whole(change)),
      holder: change.holder && (change.action.includes('group') ? change.holder : whole(change.holder)),
    }));
    const changes = new ChangesByTopic();
    for (const change of resolved) changes.add(change);
    return (this.indexed = {
      changes,
      grants: resolved.filter(({ effect }) => effect === 'grant').sort(oldestFirst),
      lastActed: new Map([...this.lastActed].map(([who, at]) => [folded(who), at])),
    });
  }
}

interface Index {
  changes: ChangesByTopic;
  grants: AccessChange[];
  lastActed: Map<string, number>;
}

const latestOf = (times: number[]): number | null => (times.length > 0 ? Math.max(...times) : null);

export const holderOf = (grant: AccessChange): Reference | undefined =>
  grant.kind === 'service-user' ? grant : grant.holder;

/** The same for two grants of one thing. Two keys may have one name, so a credential needs an id for that. */
function thingOf(grant: AccessChange): string {
  const { kind, id, name, holder, org } = grant;
  if (isCredential(grant)) return id ? `${kind} ${id}` : changeId(grant);
  const isKnown = kind === 'role' ? isNamed(holder) : isNamed(grant);
  return isKnown ? JSON.stringify([kind, id ?? name, holder?.id ?? holder?.name, org]) : changeId(grant);
}
