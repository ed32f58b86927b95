// Our local servers know only what we read in the services' docs. These are the vendors' own checkers.
import { join } from 'node:path';
import { AdaptiveCard, SerializationContext, Versions } from 'adaptivecards/dist/adaptivecards.js';
import ts from 'typescript';
import { ROOT } from '../../support/cli';
import { anEvent } from '../../support/events';
import { aDigest, aMessage, aSummary } from '../../support/messages';
import { rigs } from './rig';

const part = { id: 'a', title: 'Member removed', level: 'high' as const, summary: 'x', sent: false };
const MESSAGES = [
  aMessage({ events: [anEvent({ session_id: 'devin-abc' })] }, { mention: ['@here'], parts: [part] }),
  aMessage(
    { status: 'acknowledged', count: 2 },
    { reason: 'update', previousCount: 1, ref: 'C0SECURITY/1700000000.1' },
  ),
  aSummary(),
  aDigest(),
];

/** TypeScript's errors for this source, as if it were a file of the project. */
function typeErrors(source: string): string[] {
  const file = join(ROOT, 'payloads.ts');
  const options = {
    strict: true,
    noEmit: true,
    types: [],
    lib: ['lib.es5.d.ts'],
    module: ts.ModuleKind.Node16,
    skipLibCheck: true,
  };
  const host = ts.createCompilerHost(options);
  const { readFile } = host;
  host.readFile = (name) => (name === file ? source : readFile(name));
  const program = ts.createProgram([file], options, host);
  return program
    .getSemanticDiagnostics(program.getSourceFile(file))
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' '));
}

test("every block that we send to Slack has Slack's published type", async () => {
  const devin = { url: 'https://api.devin.ai', responseKey: { env: 'KEY' } };
  const { send, server } = await rigs['slack-app']({ signingSecret: { env: 'X' }, allowedUsers: ['U1'] }, { devin });
  for (const message of MESSAGES) expect(await send(message)).toMatchObject({ sent: true });
  const blocks = server.requests.flatMap(({ body }) => JSON.parse(body).blocks);
  expect(JSON.stringify(blocks)).toMatch(/static_select.*stop-session/);
  // The misspelt block shows that the check can fail.
  const source = `import type { KnownBlock } from '@slack/types';
    export const blocks: KnownBlock[] = ${JSON.stringify([...blocks, { type: 'divider', blockId: 'a' }])};`;
  expect(typeErrors(source)).toEqual([expect.stringContaining('blockId')]);
});

test("Microsoft's parser has nothing against a Teams card", async () => {
  const { send, received } = await rigs.teams({}, { actionLink: async () => 'https://example.com/a' });
  for (const message of MESSAGES) await send(message);
  function complaints(json: object) {
    const [card, context] = [new AdaptiveCard(), new SerializationContext(Versions.v1_4)];
    card.parse(json, context);
    const parsing = Array.from({ length: context.eventCount }, (_, index) => context.getEventAt(index));
    return [...parsing, ...card.validateProperties().validationEvents].map(({ message }) => message);
  }
  expect(received.map(complaints)).toEqual(MESSAGES.map(() => []));
  expect(complaints({ ...received[0], body: [{ type: 'RichTextBlock', spacing: 'Wide', inlines: [] }] })).not.toEqual(
    [],
  );
});
