import { isUnset } from '../lib/field';
import { compile, fieldReader, type Predicate } from './compile';
import { type Expression, fieldsRead, testsOf } from './expression';
import { exactValues, requiredBy } from './required';

/** One of the things that must all hold for a rule to match. */
interface Check {
  passes: Predicate;
  /** Set when it reads this field alone, so that the field's value settles it. */
  field?: string;
}

interface Candidate {
  position: number;
  /** Those that the way to this node has not settled. */
  checks: Check[];
  /** The fields that it needs some text in, each with the lower-case values that will do, if they can be listed. */
  needs: Map<string, string[] | undefined>;
}

/** A record meets the rules of a node, then follows each branch by its own value of a field. */
export interface Node {
  candidates: Candidate[];
  branches: Branch[];
}

/** How much more the tree may grow, in values and in the rules kept under them. */
interface Room {
  entries: number;
}

const MAX_ENTRIES = 200_000;
const MAX_VALUES_PER_BRANCH = 4096;
const MAX_VALUE_LENGTH = 100;
const EMPTY: Node = { candidates: [], branches: [] };

export function buildTree(detections: Expression[]): Node {
  const candidates = detections.map((detection, position) => ({
    position,
    checks: checksOf(detection),
    needs: new Map([...requiredBy(detection)].map(([field, patterns]) => [field, exactValues(patterns)])),
  }));
  return buildNode(candidates, [], { entries: MAX_ENTRIES });
}

function checksOf(expression: Expression): Check[] {
  if (expression.kind === 'named') return checksOf(expression.of);
  if (expression.kind === 'and') return expression.of.flatMap(checksOf);
  const [field, ...others] = new Set(testsOf(expression).flatMap(fieldsRead));
  const check: Check = {
    // Compiled on first use, since a cold start meets few of the rules.
    passes: (record) => (check.passes = compile(expression))(record),
    field: others.length === 0 ? field : undefined,
  };
  return [check];
}

/** Branches on the fields that the most rules need, so that few are read. */
function buildNode(candidates: Candidate[], used: string[], room: Room): Node {
  if (candidates.length === 0) return EMPTY;
  const left = new Set(candidates);
  const branches: Branch[] = [];
  const byField = groupByEach(candidates, ({ needs }) => [...needs.keys()].filter((field) => !used.includes(field)));
  // A value that is listed rules out far more than a wildcard does.
  const ranked = [...byField].map(([field, users]) => {
    return { field, users, worth: users.length + 4 * users.filter(({ needs }) => needs.get(field)).length };
  });
  for (const { field, users } of ranked.sort((a, b) => b.worth - a.worth)) {
    const members = users.filter((candidate) => left.has(candidate));
    // One rule is tested as quickly as it is looked up.
    if (members.length < 2) continue;
    // A rule that only rules values out, such as "any action but these", is settled by the same look-up.
    for (const each of left) {
      if (each.needs.size === 0 && each.checks.some((check) => check.field === field)) members.push(each);
    }
    for (const member of members) left.delete(member);
    branches.push(new Branch(field, members, [...used, field], room));
  }
  return { candidates: [...left], branches };
}

/** Grows a node for each value as it is first met. A log repeats its values, so one look-up soon settles each. */
class Branch {
  private readonly nodes = new Map<unknown, Node>();
  private readonly read: (record: object) => unknown;
  private readonly listed: Map<string, Candidate[]>;
  private readonly unlisted: Candidate[];
  /** For a list, which no one value stands for, and for the values that there is no room to remember. */
  private readonly fallback: { all?: Node; unlisted?: Node } = {};

  constructor(
    private readonly field: string,
    private readonly members: Candidate[],
    private readonly used: string[],
    private readonly room: Room,
  ) {
    this.read = fieldReader(field);
    this.listed = groupByEach(members, ({ needs }) => needs.get(field) ?? []);
    this.unlisted = members.filter(({ needs }) => !needs.get(field));
  }

  follow(record: object): Node {
    try {
      const value = this.read(record);
      if (typeof value !== 'object' || value === null) return this.nodes.get(value) ?? this.grow(value, record);
    } catch {
      // The rule at fault then meets it again, and reports it as its own.
    }
    return (this.fallback.all ??= buildNode(this.members, this.used, this.room));
  }

  private grow(value: unknown, record: object): Node {
    const { field, room, unlisted } = this;
    const text = String(value).toLowerCase();
    const listed = isUnset(value) ? undefined : this.listed.get(text);
    const crowded = this.nodes.size >= MAX_VALUES_PER_BRANCH || text.length > MAX_VALUE_LENGTH || room.entries <= 0;
    if (crowded && !listed) return (this.fallback.unlisted ??= buildNode(unlisted, this.used, room));
    const possible = [...(listed ?? []), ...unlisted.filter(({ needs }) => !isUnset(value) || !needs.has(field))];
    if (room.entries <= 0) return { candidates: possible, branches: [] };

    const candidates = possible
      .filter(({ checks }) => checks.every((check) => check.field !== field || check.passes(record)))
      .map(({ position, checks, needs }) => ({
        position,
        checks: checks.filter((check) => check.field !== field),
        needs,
      }));
    room.entries -= 1 + candidates.length;
    const node = buildNode(candidates, this.used, room);
    this.nodes.set(value, node);
    return node;
  }
}

function groupByEach<T>(items: T[], keysOf: (item: T) => string[]): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    for (const key of keysOf(item)) {
      const group = groups.get(key);
      if (group) group.push(item);
      else groups.set(key, [item]);
    }
  }
  return groups;
}
