import { z } from 'zod';
import { didYouMean, safeWord } from '../lib/suggest';
import { isPlaceholderPath, PLACEHOLDER, PLACEHOLDER_PATHS } from '../model/body-template';
import { secretRef } from './schema-values';

// No message here repeats a value, which may be a secret that was pasted in by mistake.

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
/** The signature's, and those that the HTTP client works out for each request. */
const RESERVED_HEADER =
  /^(host|content-length|content-encoding|transfer-encoding|connection|keep-alive|upgrade|expect|webhook-.*)$/i;
export const SECRET_NAME = /auth|key|token|secret|passw|credential|cookie|signature/i;
const SECRET_VALUE = /^(Bearer|Basic|Splunk|GenieKey) \S+$/i;
const AS_REFERENCE =
  'Store the whole value, such as "Bearer TOKEN", and write { secret: NAME }, { parameter: /name } or { env: NAME }';

function headerError(name: string, value: unknown, earlier: string[]): string | undefined {
  if (!HEADER_NAME.test(name)) return "is no header's name. Use letters, digits and -";
  if (RESERVED_HEADER.test(name)) return 'is worked out for each request, and cannot be set. Remove it';
  if (earlier.some((other) => other.toLowerCase() === name.toLowerCase())) return 'is given twice, in two letter cases';
  if (typeof value === 'object') return undefined;
  const text = String(value);
  if (SECRET_NAME.test(name) || SECRET_VALUE.test(text))
    return `looks like a secret, so it cannot be text. ${AS_REFERENCE}`;
  if (text.match(PLACEHOLDER)) return 'is sent as it stands. Placeholders work only in body';
  return /^[ -~]*$/.test(text) ? undefined : 'must be one line of ASCII';
}

export const headers = z
  .record(
    z.string(),
    z.union([secretRef, z.string(), z.number(), z.boolean()], `must be text or a secret. ${AS_REFERENCE}`),
  )
  .superRefine((all, context) => {
    const names = Object.keys(all);
    names.forEach((name, index) => {
      const message = headerError(name, all[name], names.slice(0, index));
      if (message) context.addIssue({ code: 'custom', path: [name], message });
    });
  });

function placeholderError(text: string): string | undefined {
  for (const { 0: whole, 1: path = '', 2: max, index } of text.matchAll(PLACEHOLDER)) {
    if (!isPlaceholderPath(path)) {
      const hint =
        didYouMean(path.replace(/^alert\./, ''), PLACEHOLDER_PATHS) || ` There are: ${PLACEHOLDER_PATHS.join(', ')}.`;
      return `an alert has no {${safeWord(path)}}.${hint} To send the braces themselves, as in GraphQL, write {${safeWord(path)},}.`;
    }
    if (text[index - 1] === '{' && text[index + whole.length] === '}') return `write ${whole}, in single braces`;
    if (max !== undefined && Number(max) === 0) return `${whole} would be empty. Give a length of 1 or more`;
  }
  const spaced = /\{\s*([\w.]+)\s*(?::\s*\d+\s*)?\}/.exec(text.replace(PLACEHOLDER, ''))?.[1];
  return spaced && isPlaceholderPath(spaced)
    ? `write {${spaced}} with no spaces in it. To send the braces themselves, as in GraphQL, write {${spaced},}`
    : undefined;
}

function* bodyErrors(value: unknown, path: PropertyKey[]): Generator<{ path: PropertyKey[]; message: string }> {
  if (typeof value === 'string') {
    const message = placeholderError(value);
    if (message) yield { path, message };
  }
  if (typeof value !== 'object' || value === null) return;
  const entries = Object.entries(value);
  const [key = '', only] = entries[0] ?? [];
  // Without quotes, YAML reads {summary} as a map with one empty key.
  if (entries.length === 1 && only === null && isPlaceholderPath(key.replace(/:\d+$/, '')))
    yield { path, message: `put it in quotes: '{${key}}'` };
  for (const [name, inner] of entries) yield* bodyErrors(inner, [...path, Array.isArray(value) ? Number(name) : name]);
}

export const body = z.unknown().superRefine((template, context) => {
  for (const error of bodyErrors(template, [])) context.addIssue({ code: 'custom', ...error });
});
