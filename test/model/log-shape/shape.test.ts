import { ShapeStore } from '../../../src/adapters/store/shape';
import { DAY } from '../../../src/lib/time';
import { ACTIONS } from '../../../src/model/actions';
import { isActionName, isFieldName } from '../../../src/model/log-shape/names';
import { carries, LogShape } from '../../../src/model/log-shape/shape';
import { anEvent, T0 } from '../../support/events';
import { MemoryTable } from '../../support/memory-table';

function shapeOf(events: Record<string, unknown>[], wanted: string[] = []) {
  const shape = new LogShape(new Set(wanted));
  for (const { at = T0, ...fields } of events as any[]) shape.add(anEvent({ at, ...fields }), at);
  return shape;
}

function ownFields(shape: LogShape) {
  const common = Object.keys(anEvent());
  const fields = [...shape.actions.get('delete_member')!.fields].filter(([path]) => !common.includes(path));
  return Object.fromEntries(fields.map(([path, { types, events }]) => [path, `${[...types].join('|')} ${events}`]));
}

/** A different pronounceable word for each number. */
const word = (n: number) => `n${[...String(n)].map((digit) => `${'bdgklmprst'[Number(digit)]}o`).join('')}`;

test('paths go through objects and lists, and count an event once', () => {
  const shape = shapeOf([
    { member: { id: 'u', admin: true }, roles: [{ name: 'a' }, { name: 'b', rank: 1 }] },
    { member: null, roles: ['a'] },
  ]);
  expect(ownFields(shape)).toEqual({
    member: 'object|null 2',
    'member.id': 'string 1',
    'member.admin': 'boolean 1',
    roles: 'array 2',
    'roles.name': 'string 1',
    'roles.rank': 'number 1',
  });
});

test.each([
  'ada@example.com',
  'user-a8d12773a42f',
  'user_1',
  'org_4f1c',
  'email|65a1',
  '3f2b8c1e-6c1f-4a55-9b53-5d2f0c7a41e8',
  'deadbeefcafe',
  'https://git.example.com/acme',
  'git.example.com',
  'acme/payments',
  'payments-api',
  '10.0.0.1',
  '12345',
  'cog_abcdefghij',
  'sk_live_abcdef',
  'AKIAIOSFODNNEXAMPLE',
  'qXbTzLmWpRaKeVoN',
  'STRIPE_SECRET_KEY',
  'my password is swordfish',
  'Ада',
  '\u001b[2Jrole',
  '',
  'a'.repeat(100),
])('the key %j is masked', (key) => {
  expect(ownFields(shapeOf([{ by: { [key]: { role: 'x' } } }]))).toEqual({
    by: 'object 1',
    'by.*': 'object 1',
    'by.*.role': 'string 1',
  });
});

test("Devin's own names, and their likely respellings, are shown", () => {
  const names = [...[...ACTIONS.values()].flat().flatMap((path) => path.split('.')), 'targetUserID', 'ipv4', 'ID'];
  expect(names.filter((name) => !isFieldName(name, true))).toEqual([]);
  expect(isFieldName('TARGET_USER_ID', false)).toBe(true);
  expect([...ACTIONS.keys(), 'Member.Added'].filter((action) => !isActionName(action))).toEqual([]);
  expect([...shapeOf([{ action: 'mail ada@example.com' }]).actions.keys()]).toEqual(['*']);
});

test('keys within a withheld field are masked', () => {
  expect(ownFields(shapeOf([{ User_Message: { swordfish: 1 } }]))).toEqual({
    User_Message: 'object 1',
    'User_Message.*': 'number 1',
  });
});

test('an object keyed by plain words is masked whole, but for what a rule names', () => {
  const events = Array.from({ length: 300 }, (_, n) => ({ seats: { [word(n)]: n } }));
  expect(ownFields(shapeOf(events))).toEqual({ seats: 'object 300', 'seats.*': 'number 300' });
  const wanted = [`seats.${word(3)}`, `seats.${word(250)}`];
  expect(Object.keys(ownFields(shapeOf(events, wanted)))).toEqual(expect.arrayContaining(wanted));
});

test('a log of thousands of actions and fields fits an item, and still shows what a rule needs', async () => {
  const crowd = (from: number) =>
    Object.fromEntries(Array.from({ length: 400 }, (_, n) => [`${word(from + n)}_${word(n * 7919)}`, n]));
  const shape = shapeOf(
    [
      ...Array.from({ length: 1100 }, (_, n) => ({ action: word(n), ...(n < 60 && crowd(n * 400)) })),
      { at: T0 + DAY, action: word(0), ...crowd(1e6), target_user_id: 'u' },
    ],
    ['target_user_id'],
  );
  expect(shape.actions.size).toBe(1001);
  expect(Math.max(...[...shape.actions.values()].map(({ fields }) => fields.size))).toBeLessThanOrEqual(251);
  expect(JSON.stringify(shape.toStored()).length).toBeLessThan(310_000);

  const store = new ShapeStore(new MemoryTable());
  await store.replace(shape.toStored(), undefined);
  const stored = new LogShape(undefined, (await store.read()).value);
  expect(carries(stored.actions.get(word(0))!, 'target_user_id', 'text')).toBe(true);
});

test('only an action, a field or a day is news', () => {
  const shape = new LogShape();
  const add = (at: number, fields = {}) => shape.add(anEvent({ at, ...fields }), at);
  expect([
    add(T0, { a: null }),
    add(T0 + 1, { a: null, actor: 'bob@example.com' }),
    add(T0 + 2, { a: 1 }),
    add(T0 - DAY, { a: 2 }),
    add(T0 + DAY),
    add(T0 + DAY, { action: 'login' }),
  ]).toEqual([true, false, true, false, true, true]);
});
