// A prompt may be the very secret that a guardrail caught, so under no name may it reach a message or the table.
import { HOUR, MINUTE } from '../../../src/lib/time';
import { withoutAliasedPrompts } from '../../../src/model/log-shape/aliases';
import { withoutPrompts } from '../../../src/model/sample';
import { anEvent } from '../../support/events';
import { rulesFrom, startPipeline } from '../../support/pipeline';

const PROMPT = 'my password is hunter2';

const rulesOn = (field: string) => `
title: Reads it
logsource: { product: devin }
detection: { s: { ${field}|contains: password }, condition: s }
alert: { summary: 'Said {${field}}', group-by: [${field}], next-steps: ['Read {${field}}'] }
---
title: Counts it
generate: true
correlation: { type: event_count, rules: [reads_it], group-by: [${field}], timespan: 1h, condition: { gte: 2 } }
alert: { summary: 'Twice {${field}}' }`;

test.each<[string, object, object?]>([
  ['prompt_text', { prompt_text: PROMPT }, { user_message: ['prompt_text'] }],
  ['user_message', { a: PROMPT, b: [{ c: PROMPT }] }, { user_message: ['a', 'b.c'] }],
  ['why.text', { why: { text: PROMPT }, reasoning: 'Its own' }, { reasoning: ['why'] }],
  ['note', { said: PROMPT }, { user_message: ['said'], note: ['said'] }],
  ['note.text', { said: { text: PROMPT } }, { user_message: ['said.text'], note: ['said'] }],
  ['note', { userMessage: PROMPT }, { note: ['userMessage'] }],
  ['user.message', { user: { message: PROMPT } }],
  ['user_message.text', { user_message: { text: PROMPT } }],
  ['violation.guardrailReasoning', { violation: { guardrailReasoning: PROMPT } }],
])('rules can read %s of %j, and nothing shows it', async (...[field, data, fieldAliases]) => {
  const p = await startPipeline({ config: { devin: { fieldAliases } }, rules: rulesFrom(rulesOn(field)) });
  await p.poll();
  for (let n = 0; n < 2; n++) {
    p.happen('ai_guardrail_violation', { data });
    await p.runFor(MINUTE);
  }
  await p.runFor(HOUR, HOUR / 2);
  expect((await p.alerts()).map(({ rule }) => rule.name).sort()).toEqual(['counts_it', 'reads_it']);
  expect(JSON.stringify([p.messages, await p.stored(), p.logged])).not.toMatch(/hunter2|_prompts/);
  expect(JSON.stringify(withoutAliasedPrompts(anEvent(data), p.config.devin.fieldAliases))).not.toContain('hunter2');
});

test('a field that is only named like a prompt stays', () => {
  const event = { user_message_id: 'm1', reasoning_effort: 'high', error: { message: 'No' } };
  expect(withoutPrompts(event)).toBe(event);
});
