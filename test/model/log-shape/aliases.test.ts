import { createEntryReader } from '../../../src/adapters/logfile/entries';
import { parseConfig } from '../../../src/config/load';
import { fieldValue } from '../../../src/lib/field';
import { entryWithAliases, withAliases } from '../../../src/model/log-shape/aliases';

const configWith = (fieldAliases: unknown) => parseConfig({ devin: { fieldAliases } }).config.devin.fieldAliases;

test('a field that is absent or null comes from the first source that is set, and the event stays as it was', () => {
  const aliases = { who: ['member.id', 'subject'], 'settings.debug': ['debug'], again: ['who'] };
  const event = Object.freeze({ who: null, member: { id: null }, subject: 'u', settings: {}, debug: false });
  const aliased = withAliases(event, aliases);
  expect(Object.keys(aliases).map((field) => fieldValue(aliased, field))).toEqual(['u', false, undefined]);
  const own = { who: '', again: 0, subject: 'u' };
  expect(withAliases(own, aliases)).toBe(own);
});

test("with --any-logsource, Devin's records get aliases and another product's do not", () => {
  const read = createEntryReader({ anyLogsource: true }, String);
  const seen = (raw: object) => entryWithAliases(read(raw, 1) as any, { who: ['subject'] }).subject?.who;
  expect(seen({ audit_log_id: 'a', action: 'x', created_at: 1772452800, data: { subject: 'u' } })).toBe('u');
  expect(seen({ action: 'x', subject: 'u' })).toBeUndefined();
});

test('one source needs no brackets', () => {
  expect(configWith({ target_user_id: 'member.id' })).toEqual({ target_user_id: ['member.id'] });
});

test.each(['user_message', 'Reasoning', 'data.USER_MESSAGE', 'user_message.text', 'a.reasoning.b'])(
  'the withheld %s cannot be a source',
  (source) => {
    expect(() => configWith({ note: ['a', source] })).toThrow(/fieldAliases\.note\[1\]: this field may hold a prompt/);
  },
);

test.each(['audit_log_id', 'action', 'created_at', 'actor', 'Actor', 'actor.name'])(
  '%s cannot be a target',
  (field) => {
    expect(() => configWith({ [field]: ['a'] })).toThrow(/id, action, time and actor cannot be aliased/);
  },
);

test.each(['', 'a..b', 'roles[0].name', 'by.*.role', 'a|contains', ' a'])('%j is no field', (source) => {
  expect(() => configWith({ who: [source] })).toThrow(/write a field as rules do/);
});
