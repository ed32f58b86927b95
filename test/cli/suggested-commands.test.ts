// People paste the commands that rules and messages suggest, during an incident.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { createProgram } from '../../src/cli/program';
import { loadConfig } from '../../src/config/load';
import { loadRules } from '../../src/rules/load';
import { ROOT } from '../support/cli';
import { aRig } from './rig';

const wordsOf = (line: string) => [...line.matchAll(/'([^']*)'|(\S+)/g)].map(([, quoted, bare]) => quoted ?? bare);

/** Parses as the CLI does, and stops short of the command's action. */
async function complaintAbout(line: string): Promise<string[]> {
  const words = wordsOf(line);
  const program = await createProgram(words[0]);
  (function disarm(command: Command) {
    command.configureOutput({ writeErr: () => {} });
    if (command.commands.length === 0) command.action(() => {});
    command.commands.forEach(disarm);
  })(program);
  return program.parseAsync(words, { from: 'user' }).then(
    () => [],
    (error) => [`${line}: ${error.message}`],
  );
}

const inRules = loadRules(loadConfig(join(ROOT, 'examples/devin-alerts.yaml')))
  .rules.flatMap(({ nextSteps }) => nextSteps)
  .flatMap((step) => /\bdevin-alerts ([^`]+)/.exec(step)?.[1].replace(/\{[^}]*\}/g, 'ada@example.com') ?? []);

test("every command in a rule's steps runs", async () => {
  expect(inRules.length).toBeGreaterThan(40);
  expect((await Promise.all([...new Set(inRules)].map(complaintAbout))).flat()).toEqual([]);

  const rig = await aRig();
  rig.configure({ destinations: { security: rig.toSlack } });
  rig.happen('delete_member');
  await rig.run('watch --once --since 1h');
  // Their values have been parsed, so one command with each set of flags is enough.
  const kinds = new Map(
    inRules.map((line) => [
      wordsOf(line)
        .filter((word, index) => !index || word.startsWith('--'))
        .join(),
      line,
    ]),
  );
  for (const line of kinds.values()) expect([line, (await rig.run(wordsOf(line))).code]).toEqual([line, 0]);
});

test('every command that the source suggests exists, with its flags', async () => {
  const files = ['src', 'infra', 'functions'].flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true }).map((name) => join(ROOT, folder, String(name))),
  );
  const SUGGESTED =
    /(?:(?:`|--no-install|: )\s?devin-alerts |runner\(\)\} devin-alerts |\b(?<!\.)(?:command|suggest)\([`'])([a-z][^`'\\\n]*)/g;
  const lines = files
    .filter((file) => file.endsWith('.ts'))
    .flatMap((file) =>
      [...readFileSync(file, 'utf8').matchAll(SUGGESTED)].map(([whole, line]) => ({ file, whole, line })),
    )
    // In the CLI's own folder, command() declares one.
    .filter(({ file, whole }) => !(file.includes(join('src', 'cli')) && whole.startsWith('command(')))
    .map(({ line }) =>
      line.replace(/ ?\$\{(?:[\w.]*[tT]arget|flag)[^}]*\}|(?:,| {2}).*/g, '').replace(/\$\{[^}]*\}?/g, '1h'),
    );
  expect(lines.length).toBeGreaterThan(20);
  const complaints = (await Promise.all([...new Set(lines)].map(complaintAbout))).flat();
  // Prose may name a command without all that it needs, and a value that the source works out is unknown here.
  expect(
    complaints.filter((text) => !/missing required argument|required option|argument missing|'(1h|…)'/.test(text)),
  ).toEqual([]);
});
