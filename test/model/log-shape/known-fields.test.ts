import { unknownFieldWarnings } from '../../../src/model/log-shape/known-fields';
import type { StoredAction } from '../../../src/model/stored/detector';

const logged: StoredAction[] = [{ action: 'a', lastDay: 1, dayBefore: 0, fields: [['cost_centre', 1, 1, 1, 1, 0]] }];

test('a misspelt field is named with the likely one', () => {
  expect(unknownFieldWarnings(['actr', 'sesion_id', 'Actor', 'data.role', 'cost_center'], {}, logged)).toEqual([
    'No event has the field "actr". Did you mean "actor"?',
    'No event has the field "sesion_id". Did you mean "session_id"?',
    'No event has the field "Actor". Did you mean "actor"?',
    expect.stringMatching(/^No event has the field "data.role". Did you mean "roles?"\?$/),
    'No event has the field "cost_center". Did you mean "cost_centre"?',
  ]);
});

test('a field that is documented, logged or aliased passes, as does one inside it', () => {
  expect(unknownFieldWarnings(['actor', 'cost_centre.id', 'team'], { team: ['x'] }, logged)).toEqual([]);
});

test("a field like no other is named only when the log's shape is known", () => {
  expect(unknownFieldWarnings(['business_unit'])).toEqual([]);
  expect(unknownFieldWarnings(['business_unit'], {}, logged)).toEqual([expect.stringContaining('devin-alerts fields')]);
});
