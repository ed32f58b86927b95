import { z } from 'zod';

/** Ids, pairing and ordering have used these before any alias applies. */
const FIXED = /^(audit_log_id|action|created_at|actor|__proto__)(\.|$)/i;

/** Earlier releases took a prompt's other spellings as a source, so those load, and the alias is withheld too. */
const PROMPT = /(^|\.)(user_message|reasoning)(\.|$)/i;

const isPath = (text: string): boolean =>
  !/[|*[\]]/.test(text) && text.split('.').every((key) => key !== '' && key === key.trim());

const path = z.string().max(200).refine(isPath, {
  error: 'write a field as rules do, such as member.id, with no wildcard, modifier or [index]',
  abort: true,
});

export const fieldAliases = z.record(
  path.refine((field) => !FIXED.test(field), "an event's id, action, time and actor cannot be aliased. Remove it"),
  z
    .array(
      path.refine(
        (source) => !PROMPT.test(source),
        'this field may hold a prompt, so alerts withhold it, and an alias would reveal it. Remove it',
      ),
    )
    .min(1),
);
