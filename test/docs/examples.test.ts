import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Command } from 'commander';
import { createProgram } from '../../src/cli/program';
import { loadConfig } from '../../src/config/load';
import { loadRules } from '../../src/rules/load';
import { aFolder, ROOT, runCli } from '../support/cli';

const inDocs = readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`);
const BESIDE_CODE = ['test/simulation/README.md', 'src/adapters/store/README.md'];
const PAGES = [...readdirSync(ROOT), ...inDocs, ...BESIDE_CODE].filter((name) => name.endsWith('.md'));
const textOf = (page: string) => readFileSync(join(ROOT, page), 'utf8');
const findAll = (pattern: RegExp) =>
  PAGES.flatMap((page) => [...textOf(page).matchAll(pattern)].map(([, found]) => [page, found]));

const blocks = findAll(/^```ya?ml\n([^]*?)^```/gm);
const isRule = ([, yaml]: string[]) => /^title:/m.test(yaml);
const configs = [...blocks.filter((block) => !isRule(block)), ['the example', textOf('devin-alerts.example.yaml')]];

const A_RULE = '{ title: Mine, logsource: { product: devin }, detection: { s: { action: login }, condition: s } }';

test.each(configs)('a config in %s loads, with the rules that it names (%#)', (_, yaml) => {
  const folder = aFolder({ 'devin-alerts.yaml': yaml, 'my-rules/mine.yml': A_RULE });
  expect(loadRules(loadConfig(join(folder, 'devin-alerts.yaml'))).warnings).toEqual([]);
});

test.each(blocks.filter(isRule))('a rule in %s loads with no warning, and passes its tests (%#)', async (_, yaml) => {
  const cwd = aFolder({ 'rule.yml': yaml, 'devin-alerts.yaml': 'rules: { paths: [rule.yml] }' });
  expect(loadRules(loadConfig(join(cwd, 'devin-alerts.yaml'))).warnings).toEqual([]);
  if (yaml.includes('tests:')) expect(await runCli(['rules', 'test', 'rule.yml'], { cwd })).toMatchObject({ code: 0 });
});

test('every command in the docs exists, with its flags', async () => {
  const program = await createProgram();
  const lines = findAll(/(?:^|`|npx --no-install )devin-alerts ([a-z][^`#|\n]*)/gm);
  const unknown = lines.filter(([, line]) => {
    let command: Command | undefined = program;
    for (const word of line.trim().split(' ')) {
      if (command?.commands.length) command = command.commands.find((each) => each.name() === word);
    }
    return (
      !command ||
      line
        .match(/(?<= )--[a-z-]+/g)
        ?.some((flag) => flag !== '--help' && !command.options.some(({ long }) => long === flag))
    );
  });
  expect(lines.length).toBeGreaterThan(20);
  expect(unknown).toEqual([]);
});

test('every link within the project leads to a page and a heading', () => {
  const anchorsOf = (file: string) =>
    [...textOf(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const links = findAll(/\]\((?!https?:)([^)\s]+)\)/g);
  const broken = links.filter(([page, link]) => {
    const [path, anchor] = link.split('#');
    const file = path ? join(dirname(page), path) : page;
    return !existsSync(join(ROOT, file)) || (anchor && !anchorsOf(file).includes(anchor));
  });
  expect(links.length).toBeGreaterThan(20);
  expect(broken).toEqual([]);
});

test('every source file and folder that a page names exists', () => {
  const paths = findAll(/`((?:src|test|infra|functions|bench|collect|detect|notify)\/[a-z/.-]*)`/g);
  const missing = paths.filter(([, path]) => !['', 'src/pipeline'].some((base) => existsSync(join(ROOT, base, path))));
  expect(paths.length).toBeGreaterThan(20);
  expect(missing).toEqual([]);
});

test("a link to a whole page uses that page's title", () => {
  const misnamed = PAGES.flatMap((page) =>
    [...textOf(page).matchAll(/\[([^\]]+)\]\((?!https?:)([^)#\s]+\.md)\)/g)]
      .filter(([, text, path]) => !textOf(join(dirname(page), path)).startsWith(`# ${text.replace(/\s+/g, ' ')}\n`))
      .map(([link]) => `${page}: ${link}`),
  );
  expect(misnamed).toEqual([]);
});
