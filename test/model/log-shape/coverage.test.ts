import { parseConfig } from '../../../src/config/load';
import { DAY } from '../../../src/lib/time';
import type { FieldAliases } from '../../../src/model/log-shape/aliases';
import { findBlind, wantedPaths } from '../../../src/model/log-shape/coverage';
import { LogShape } from '../../../src/model/log-shape/shape';
import { blindWarnings } from '../../../src/model/log-shape/suggest';
import type { Rule } from '../../../src/model/rule';
import { loadRules } from '../../../src/rules/load';
import { aFolder } from '../../support/cli';
import { anEvent, T0 } from '../../support/events';
import { rulesFrom } from '../../support/pipeline';

const rule = (name: string, detection: string, rest = '') =>
  `{ name: ${name}, title: ${name}, logsource: { product: devin }, detection: { ${detection} }, ${rest} }`;
const on = (name: string, action: string, fields = '', rest = '') =>
  rule(name, `s: { action: ${action}, ${fields} }, condition: s`, rest);
const correlation = (name: string, body: string) =>
  `{ name: ${name}, title: ${name}, correlation: { timespan: 1h, ${body} } }`;
const yaml = (...documents: string[]) => rulesFrom(documents.join('\n---\n'));

/** The events are `expose_port` on day 0, unless they say otherwise. */
function blindTo(events: Record<string, any>[], rules: Rule[], aliases?: FieldAliases) {
  const shape = new LogShape(wantedPaths(rules, aliases));
  for (const { day = 0, ...fields } of events) {
    const at = T0 + day * DAY;
    shape.add(anEvent({ action: 'expose_port', at, ...fields }), at);
  }
  // As the pipeline's record does.
  return findBlind(new LogShape(undefined, shape.toStored()), rules, aliases);
}

const missing = (...args: Parameters<typeof blindTo>) =>
  Object.fromEntries(blindTo(...args).map(({ rule, missingFields }) => [rule, missingFields]));

describe('a condition', () => {
  const PORT = 's: { action: expose_port }';
  test.each<[string, string, Record<string, unknown>, string[] | undefined]>([
    ['a field that is absent', 't: { port: 22 }, condition: s and t', {}, ['port']],
    ['one that is always null', 't: { port: 22 }, condition: s and t', { port: null }, ['port']],
    ['one that holds only objects', 't: { port: 22 }, condition: s and t', { port: [{ number: 22 }] }, ['port']],
    ['one with another value', 't: { port: 22 }, condition: s and t', { port: [80] }, undefined],
    ['one within a list', 't: { ports.n|gt: 1 }, condition: s and t', { ports: [{ n: 0 }] }, undefined],
    ['one whose key is masked', 't: { to.a-b: 1 }, condition: s and t', { to: { 'a-b': 2 } }, undefined],
    ['one beside a masked key', 't: { to.a-b: 1 }, condition: s and t', { to: { 'c-d': 2 } }, ['to.a-b']],
    ['one under a dotted key', 't: { to.host: a }, condition: s and t', { 'to.host': 'b' }, undefined],
    ['two fields, of which one is there', 't: { a: 1, b: 1 }, condition: s and t', { a: 1 }, ['b']],
    ['either spelling, with one there', 't: [{ a: 1 }, { b: 1 }], condition: s and t', { b: 2 }, undefined],
    ['either spelling, with neither', 't: [{ a: 1 }, { b: 1 }], condition: s and t', {}, ['a', 'b']],
    ['an exception', 't: { port: 80 }, condition: s and not t', {}, undefined],
    ['a value or nothing', 't: [{ port: 22 }, { port: null }], condition: s and t', {}, undefined],
    ['not null', 't: { port: null }, condition: s and not t', { port: null }, ['port']],
    ['a double negative', 't: { port: 22 }, condition: s and not (not t)', {}, ['port']],
    ['neither of two', 't: { a: 1 }, u: { b: null }, condition: s and not (t or u)', {}, ['b']],
    ['exists', 't: { port|exists: true }, condition: s and t', {}, ['port']],
    ['exists, which null passes', 't: { port|exists: true }, condition: s and t', { port: null }, undefined],
    ['does not exist', 't: { port|exists: false }, condition: s and t', {}, undefined],
    ['neq', 't: { port|neq: 80 }, condition: s and t', {}, ['port']],
    ['a reference', 't: { user_id|fieldref: owner }, condition: s and t', {}, ['owner']],
    ['a keyword', 't: [ssh], condition: s and t', {}, undefined],
    ['an action that has not occurred', 't: { port: 22 }, condition: s and t', { action: 'login' }, undefined],
    ['an action in capitals', 't: { port: 22 }, condition: s and t', { action: 'EXPOSE_PORT' }, ['port']],
    ['every action but one', 't: { port: 22 }, condition: t and not s', { port: 22 }, undefined],
    ['an arm for another action', 't: { port: 22 }, u: { action: login }, condition: s and t or u', {}, ['port']],
  ])('on %s', (_, detection, event, fields) => {
    expect(missing([event], yaml(rule('r', `${PORT}, ${detection}`))).r).toEqual(fields);
  });
});

test('a filter counts as part of the condition', () => {
  const filter = (selection: string) =>
    `{ title: f, logsource: { product: devin }, filter: { rules: [r], f: { port: 22 }, condition: ${selection} } }`;
  expect(missing([{}], yaml(on('r', 'expose_port'), filter('f')))).toEqual({ r: ['port'] });
  expect(missing([{}], yaml(on('r', 'expose_port'), filter('not f')))).toEqual({});
});

test('first-seen needs one of its fields, and alert.group-by none', () => {
  const rules = yaml(
    on('first', 'expose_port', '', 'alert: { first-seen: { fields: [a, b], learn: 1d } }'),
    on('grouped', 'expose_port', '', 'alert: { group-by: [a] }'),
  );
  expect(missing([{}], rules)).toEqual({ first: ['a', 'b'] });
  expect(missing([{ b: 1 }], rules)).toEqual({});
});

test('a disabled rule and a building block are not named, but what they feed is', () => {
  const file = [
    on('off', 'expose_port', 'port: 1'),
    on('block', 'expose_port', 'port: 1', 'alert: { building-block: true }'),
    correlation('burst', 'type: event_count, rules: [block, off], condition: { gte: 2 }'),
  ].join('\n---\n');
  const config = parseConfig({ rules: { builtin: false, paths: [aFolder({ 'r.yml': file })], disable: ['off'] } });
  expect(missing([{}], loadRules(config).rules)).toEqual({ burst: ['port'] });
});

describe('a correlation', () => {
  const [A, B] = [on('a', 'expose_port'), on('b', 'share_app')];
  const SHARE = { action: 'share_app' };
  test.each<[string, string, Record<string, unknown>[], string[] | undefined]>([
    ['its group', 'type: event_count, rules: [a], group-by: [actor, x], condition: { gte: 2 }', [{}], ['x']],
    ['what it counts', 'type: value_count, rules: [a], condition: { field: x, gte: 2 }', [{}], ['x']],
    ['what it sums', 'type: value_sum, rules: [a], condition: { field: x, gte: 2 }', [{ x: 1 }], undefined],
    [
      'only one input, to count',
      'type: event_count, rules: [a, b], group-by: [x], condition: { gte: 2 }',
      [{}, { ...SHARE, x: 1 }],
      undefined,
    ],
    ['every step', 'type: temporal_ordered, rules: [a, b], group-by: [x]', [{}, { ...SHARE, x: 1 }], ['x']],
    ['a step, though the next has yet to occur', 'type: temporal, rules: [a, b], group-by: [x]', [{}], ['x']],
    ['nothing of a step that has yet to occur', 'type: temporal, rules: [a, b], group-by: [x]', [{ x: 1 }], undefined],
    [
      'only as many steps as its condition',
      'type: temporal, rules: [a, b], group-by: [x], condition: { gte: 1 }',
      [{}, { ...SHARE, x: 1 }],
      undefined,
    ],
    [
      "each input's own name for an alias",
      'type: temporal, rules: [a, b], aliases: { who: { a: x, b: y } }, group-by: [who]',
      [{ x: 1 }, { ...SHARE, x: 1 }],
      ['y'],
    ],
  ])('needs %s', (_, body, events, fields) => {
    expect(missing(events, yaml(A, B, correlation('c', body))).c).toEqual(fields);
  });

  test('is blind through a chain', () => {
    const inner = correlation('inner', 'type: event_count, rules: [a], group-by: [actor, x], condition: { gte: 2 }');
    const outer = correlation('outer', 'type: temporal, rules: [inner, b], group-by: [actor]');
    expect(missing([{}, SHARE], yaml(A, B, inner, outer))).toEqual({ outer: ['x'] });
  });
});

test('an action that is documented without a field says nothing of it, where the rule has one that is', () => {
  const rules = yaml(
    on('both', '[assign_roles, add_group_membership]', 'target_user_id: u'),
    on('wrong', 'add_group_membership', 'target_user_id: u'),
    rule('anywhere', 's: { secret_key: k }, condition: s'),
    rule('misspelt', 's: { secert_key: k }, condition: s'),
  );
  const events = [{}, { action: 'add_group_membership' }];
  expect(Object.keys(missing(events, rules))).toEqual(['wrong', 'misspelt']);
  const more = [...events, { action: 'assign_roles' }, { action: 'create_secret' }];
  expect(Object.keys(missing(more, rules))).toEqual(['both', 'wrong', 'anywhere', 'misspelt']);
});

test('an undocumented action should have the field, unless the rule needs none where it is documented', () => {
  const named = 'a: { action: assign_roles }, b: { action: create_scim_user }, t: { roles: admin }';
  const rules = yaml(
    rule('needs', `${named}, condition: (a or b) and t`),
    rule('extra', `${named}, condition: a or b and t`),
  );
  expect(missing([{ action: 'create_scim_user' }], rules)).toEqual({ needs: ['roles'] });
});

test('of the many spellings of a $ field, only the documented one is named', () => {
  const rules = yaml(on('r', 'assign_roles', '$target|fieldref: user_id'));
  expect(missing([{ action: 'assign_roles' }], rules)).toEqual({ r: ['target_user_id'] });
  expect(missing([{ action: 'assign_roles', target: { user_id: 'u' } }], rules)).toEqual({});
});

describe('over time', () => {
  const rules = () => yaml(on('r', '[expose_port, share_app]', 'port: 22'));
  const daily = (days: number, has: (day: number) => boolean) =>
    Array.from({ length: days + 1 }, (_, day) => ({ day, ...(has(day) && { port: 1 }) }));
  const isBlind = (events: Record<string, unknown>[]) => blindTo(events, rules()).length > 0;

  test('a field that came for months is missed on the fourth day, and for good', () => {
    expect([103, 104, 300].map((days) => isBlind(daily(days, (day) => day <= 100)))).toEqual([false, true, true]);
    expect(isBlind(daily(110, (day) => day <= 100 || day === 110))).toBe(false);
  });

  test('one that comes and goes is given a month', () => {
    const has = (day: number) => day % 10 === 5 && day < 50;
    expect([14, 44, 75, 76].map((days) => isBlind(daily(days, has)))).toEqual([false, false, false, true]);
  });

  test('a rare action loses nothing by waiting, and is missed with its first event', () => {
    expect(isBlind([{ port: 1 }, { day: 60, action: 'login' }])).toBe(false);
    expect(isBlind([{ port: 1 }, { day: 30, port: 1 }, { day: 60 }])).toBe(true);
  });

  test('another action vouches for a lost field only if it has had it since', () => {
    const renamed = daily(20, (day) => day <= 10);
    expect(isBlind([{ day: 2, action: 'share_app', port: 1 }, ...renamed])).toBe(true);
    expect(isBlind([...renamed, { day: 12, action: 'share_app', port: 1 }])).toBe(false);
  });

  test("a service user's event does not take user_id away", () => {
    expect(missing([{}, { day: 50, user_id: null }], yaml(on('r', 'expose_port', 'user_id: u')))).toEqual({});
  });
});

test('an alias gives sight, also within an object, but only where the event lacks the field', () => {
  const rules = yaml(on('r', 'expose_port', 'to.port: 22'));
  const blindWith = (event: Record<string, unknown>, aliases: FieldAliases) => blindTo([event], rules, aliases).length;
  expect(blindWith({ n: 1 }, { 'to.port': ['m', 'n'] })).toBe(0);
  expect(blindWith({ n: 1 }, { 'to.port': ['m'] })).toBe(1);
  expect(blindWith({ target: { port: 1 } }, { to: ['target'] })).toBe(0);
  expect(blindWith({ target: { port: 1 }, to: { host: 'h' } }, { to: ['target'] })).toBe(1);
});

describe('the fix', () => {
  test.each<[string, Record<string, unknown>, string | undefined]>([
    ['target_user_id', { member: { id: 'u', email: 'e' }, role: { id: 'r' } }, 'member.id'],
    ['target_user_id', { targetUserId: 'u', target_group_id: 'g' }, 'targetUserId'],
    ['target_user_id', { data: { user_id: 'u' } }, 'data.user_id'],
    ['target_user_id', { granted_by_user_id: 'u', member_email: 'e', user_message: 'm' }, undefined],
    ['rule_name', { guardrail_id: 'i', guardrail_name: 'n' }, 'guardrail_name'],
    ['settings.debugging_enabled', { config: { debug_mode: true, updates_enabled: true } }, 'config.debug_mode'],
    ['gitlab_host', { gitlab: { user: 'u', base_url: 'b' } }, 'gitlab.base_url'],
    ['roles', { old_roles: ['a'], grants: [{ role_id: 'i', role_name: 'n' }] }, 'grants.role_name'],
  ])('for %s in %j is %s', (field, event, source) => {
    const [{ likelyAliases }] = blindTo([event], yaml(on('r', 'expose_port', `${field}: x`)));
    expect(likelyAliases).toEqual(source ? { [field]: [source] } : {});
  });

  test.each<[Record<string, unknown>, string]>([
    [{ member: { id: 'u' } }, '. The likely fix, in the config: devin.fieldAliases: { target_user_id: [member.id] }'],
    [{ whom: 'u' }, '. They do have whom: if one means the same, name it under devin.fieldAliases in the config.'],
    [
      { 'target-user': 'u' },
      '. They do have keys that only `search` shows: if one means the same, name it under devin.fieldAliases in the config.',
    ],
    [{}, ', and nothing in its place. No alias can fix that: ask Devin to log it.'],
    [
      { target_user_id: { id: 'u' } },
      ' to compare, since target_user_id holds objects or nothing. Have the rule read a field inside: the events have target_user_id.id.',
    ],
  ])('is told once for the rules that share it, given %j', (event, fix) => {
    const rules = yaml(on('a', 'expose_port', 'target_user_id: x'), on('b', 'expose_port', 'target_user_id: y'));
    expect(blindWarnings(blindTo([event], rules))).toEqual([
      `The rules a and b are blind: expose_port events come with no target_user_id${fix}`,
    ]);
  });
});

describe('the newer kinds of rule', () => {
  const events = [{ action: 'expose_port', port: 22 }, { action: 'login' }];

  test.each(['spike: { times: 5, per: 1h, baseline: 14d, min: 20 }', 'expect: { every: 1d }'])(
    'one with %s needs what its condition needs',
    (kind) => {
      const rules = yaml(
        on('a', 'expose_port', 'port: 1', `alert: { ${kind} }`),
        on('b', 'expose_port', 'x: 1', `alert: { ${kind} }`),
      );
      expect(missing(events, rules)).toEqual({ b: ['x'] });
    },
  );

  test.each([
    ['a and not b', {}],
    ['a or b', {}],
    ['a and b', { c: ['port'] }],
    ['b and not a', { c: ['port'] }],
  ])('%s needs its group in the inputs that must occur', (condition, expected) => {
    const body = `type: temporal, rules: [a, b], group-by: [port], condition: ${condition}`;
    expect(missing(events, yaml(on('a', 'expose_port'), on('b', 'login'), correlation('c', body)))).toEqual(expected);
  });

  test('a filter that keeps correlations can blind only its rule', () => {
    const rules = yaml(
      on('a', 'expose_port'),
      correlation('c', 'type: event_count, rules: [a], condition: { gte: 2 }, generate: true'),
      '{ title: f, logsource: { product: devin }, filter: { rules: [a], s: { x: 1 }, condition: s }, alert: { keep-correlations: true } }',
    );
    expect(missing(events, rules)).toEqual({ a: ['x'] });
  });
});
