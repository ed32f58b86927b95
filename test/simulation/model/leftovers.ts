import { gunzipSync } from 'node:zlib';
import { PROMPT } from '../scenario/rules';
import type { World } from '../world/world';

/** Where work waits that is not done. These alone may hold a whole event, and only until it is. */
export const COPY = /^(unfinished|unarchived|untried|alike|suspect|quarantined#.*)$/;

/** Also inside what is gzipped. */
function holdsPrompt(text: string): boolean {
  const packed = text.match(/H4sI[\w+/]+/g) ?? [];
  return [text, ...packed.map((each) => gunzipSync(Buffer.from(each, 'base64')).toString())].some((each) =>
    each.includes(PROMPT),
  );
}

/** The table ends with no stray copy and no work left, and no prompt was stored elsewhere or sent. */
export function* checkLeftovers({ items, history }: World) {
  for (const { pk, sk } of items.values())
    if (COPY.test(pk) || pk === 'closings') yield `stray: ${pk} ${sk} is still in the table`;
  const leak = history.writes.find(({ item }) => !COPY.test(item.pk) && holdsPrompt(item.body));
  if (leak) yield `prompt: ${leak.item.pk} ${leak.item.sk} was stored with one`;
  const sent = history.attempts.find(({ message }) => holdsPrompt(JSON.stringify(message)));
  if (sent) yield `prompt: a message to ${sent.destination} held one`;
}
