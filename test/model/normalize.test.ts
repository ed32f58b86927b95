import { createNormalizer } from '../../src/model/normalize';

const eventOf = (raw: object) => (createNormalizer()(raw) as any).event;
const BASE = { audit_log_id: 'id-1', action: 'new_action', user_id: 'u1', user_email: null };

test('v2 and v3 give one flat shape, with unknown actions and fields kept', () => {
  const flat = { ...BASE, actor: 'u1', created_at: '2024-01-01T00:00:00.000Z', novel: { deep: 1 } };
  expect(eventOf({ ...BASE, created_at: 1704067200000, novel: { deep: 1 } })).toEqual(flat);
  expect(eventOf({ ...BASE, created_at: 1704067200, data: { novel: { deep: 1 } } })).toEqual(flat);
});

test("an action's fields never overwrite the record's own, and are never dropped", () => {
  const data = JSON.parse('{"action":"a","actor":"b","org_id":"c","__proto__":{"polluted":1}}');
  const event = eventOf({ ...BASE, created_at: 1, data });
  expect(event).toMatchObject({ action: 'new_action', actor: 'u1', data: { action: 'a', actor: 'b', org_id: 'c' } });
  expect([event.org_id, event.polluted]).toEqual([undefined, undefined]);
});

test.each([
  [{ user_email: 'e', service_user_name: 'n', user_id: 'u' }, 'e'],
  [{ user_email: '', service_user_name: 'n', user_id: 'u' }, 'n'],
  [{ service_user_id: 's' }, 's'],
  [{}, 'unknown'],
])('the actor of %j is %s', (who, actor) => {
  expect(eventOf({ action: 'a', created_at: 1, ...who }).actor).toBe(actor);
});

test('a derived id does not depend on the order of keys', () => {
  expect(eventOf({ action: 'a', created_at: 1, x: 1 }).audit_log_id).toBe(
    eventOf({ x: 1, created_at: 1, action: 'a' }).audit_log_id,
  );
});
