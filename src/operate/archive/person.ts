import { didYouMean } from '../../lib/suggest';
import { valueText } from '../../lib/text';
import { DAY } from '../../lib/time';
import { folded, serviceUserOf } from '../../model/access';
import type { AuditEvent, LogEntry } from '../../model/event';
import { type Names, withNames } from '../../model/names';

/** `user_email`, `target_user_id`, `service_user_name` and whatever new actions call a person. */
const NAMES_A_PERSON = /actor|user|email|member/i;

/** The archive's events in a period, oldest first, with field aliases applied. */
export type ReadEvents = (period: { since: number; until: number }) => AsyncIterable<LogEntry[]>;

/** An event's actor, and the id that tells it from another of that name. */
export interface Actor {
  actor: string;
  id: string;
}

export function actorOf({ actor, user_id, user_email, service_user_id, service_user_name }: AuditEvent): Actor {
  return { actor, id: valueText(service_user_name && !user_email ? service_user_id : user_id || service_user_id) };
}

/**
 * Who is who, as the log tells it. Devin names a target by id alone, so an email finds what was done to someone only
 * through an event in which they acted. One email can have several ids.
 */
export class Directory {
  /** For each id, what people call it. */
  readonly names: Names;
  private readonly links = new Map<string, Set<string>>();
  /** Each id as the log spells it, by its lower case. */
  private readonly ids = new Map<string, string>();
  /** The service users' names, by id. Both are in lower case. */
  private readonly serviceUsers = new Map<string, string>();

  constructor(private readonly orgs: Names = {}) {
    this.names = Object.assign(Object.create(null) as Names, orgs);
  }

  add(event: AuditEvent): void {
    this.pair(event.user_id, event.user_email, true);
    this.pair(event.service_user_id, event.service_user_name, false);
    if (!event.action.includes('service_user')) return;
    const { id, name } = serviceUserOf(event);
    this.pair(id, name, false);
  }

  async addAll(batches: AsyncIterable<LogEntry[]>): Promise<void> {
    for await (const batch of batches) for (const { event } of batch) this.add(event);
  }

  /**
   * Reads outside a period until an event links `who` to an id or an email: backwards in steps that double, and then
   * what came after. Someone who was removed today may last have acted months ago.
   */
  async lookOutside(who: string, { since, until }: Parameters<ReadEvents>[0], read: ReadEvents): Promise<void> {
    for (let end = since, stepMs = DAY; end > 0 && !this.knows(who); end -= stepMs, stepMs *= 2)
      await this.addAll(read({ since: Math.max(0, end - stepMs), until: end }));
    if (this.knows(who) || until === Infinity) return;
    for await (const batch of read({ since: until, until: Infinity })) {
      for (const { event } of batch) this.add(event);
      if (this.knows(who)) return;
    }
  }

  knows(who: string): boolean {
    return this.links.has(folded(who));
  }

  /** Every id, email and name of `who`, in lower case. A service user's id leads to its name only if no other has it. */
  namesOf(who: string): Set<string> {
    const names = new Set([folded(who)]);
    for (const name of names) {
      for (const other of this.links.get(name) ?? []) names.add(other);
      const own = this.serviceUsers.get(name);
      if (own !== undefined && this.links.get(own)?.size === 1) names.add(own);
    }
    return names;
  }

  /** The ids that an email, a name or an id stands for, as the log spells them. */
  idsOf(who: string): string[] {
    return [...this.namesOf(who)].flatMap((name) => this.ids.get(name) ?? []);
  }

  isServiceUser(id: string): boolean {
    return this.serviceUsers.has(folded(id));
  }

  /** What people call an actor, with the id if several go by that name. */
  labelOf({ actor, id }: Actor): string {
    const name = withNames(actor, this.names);
    return id && (this.links.get(folded(name))?.size ?? 0) > 1 ? `${name} (${id})` : name;
  }

  /** ` Did you mean …?`, or nothing. */
  suggest(who: string): string {
    return this.knows(who) ? '' : didYouMean(who, this.links.keys());
  }

  private pair(id: unknown, name: unknown, isPerson: boolean): void {
    if ((typeof id !== 'string' && typeof id !== 'number') || typeof name !== 'string' || this.names[id] === name)
      return;
    const [foldedId, foldedName] = [folded(id), folded(name)];
    if (!foldedId || !foldedName) return;
    if (!Object.hasOwn(this.orgs, id)) this.names[id] = name;
    this.linksOf(foldedName).add(foldedId);
    this.linksOf(foldedId).add(isPerson ? foldedName : foldedId);
    this.ids.set(foldedId, String(id));
    if (!isPerson) this.serviceUsers.set(foldedId, foldedName);
  }

  private linksOf(name: string): Set<string> {
    return this.links.get(name) ?? this.links.set(name, new Set()).get(name)!;
  }
}

/** Whether one of `names` is the event's actor or its target. */
export function involves(event: object, names: Set<string>): boolean {
  const holdsName = (value: unknown, namesPerson: boolean): boolean => {
    if (typeof value !== 'object' || value === null) return namesPerson && names.has(folded(value));
    return Object.entries(value).some(([field, inner]) => holdsName(inner, namesPerson || NAMES_A_PERSON.test(field)));
  };
  return holdsName(event, false);
}
