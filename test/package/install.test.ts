// The package as a user installs it, in an empty project outside the checkout. `-t tarball` skips the slow git install.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { assetOf, ResolvedTemplate } from '../support/aws/template';
import { aFolder, forThisTest, ROOT } from '../support/cli';
import { startService } from '../support/services/server';
import { followFirstWeek } from './first-week';

const appUsing = (load: (names: string, from: string) => string) => `${load('App, Stack', 'aws-cdk-lib')}
${load('DevinAuditAlerts', 'devin-audit-alerts')}

const app = new App();
new DevinAuditAlerts(new Stack(app, 'Security'), 'Alerts', {
  devin: { apiKey: { secret: 'devin-alerts/devin-api-key' } },
  destinations: { oncall: { type: 'email', to: ['oncall@example.com'] } },
});
`;
const IMPORTING = appUsing((names, from) => `import { ${names} } from '${from}';`);
// The last line is no error if the props' type was lost on the way.
const TYPED = `${IMPORTING}// @ts-expect-error\nnew DevinAuditAlerts(app, 'Bad', { pollEvery: 1 });\n`;

const PROJECT = {
  'package.json': '{ "private": true }',
  'app.mjs': IMPORTING,
  'app.cjs': appUsing((names, from) => `const { ${names} } = require('${from}');`),
  'app.mts': TYPED,
  'app.cts': TYPED,
};

async function run(cwd: string, command: string, args: string[], env = process.env): Promise<string> {
  const { stdout } = await promisify(execFile)(command, args, { cwd, env }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout.trim();
}

const npm = (cwd: string, ...args: string[]) => run(cwd, 'npm', args, JSON.parse(process.env.ENVIRONMENT_FOR_NPM!));

/** With no PATH, neither Docker nor a bundler can be found. */
const bareNode = (cwd: string, args: string[], env = {}) =>
  run(cwd, process.execPath, args, { ...process.env, PATH: '', ...env });

/** A repository of the files as they are now, with nothing built or installed. */
async function freshClone(): Promise<string> {
  const folder = aFolder();
  const files = await run(ROOT, 'git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of files.split('\0').filter((each) => each && existsSync(join(ROOT, each)))) {
    cpSync(join(ROOT, file), join(folder, file));
  }
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
  for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'All']]) await run(folder, 'git', args);
  return folder;
}

async function pack(clone: string): Promise<string> {
  symlinkSync(join(ROOT, 'node_modules'), join(clone, 'node_modules'));
  return join(clone, (await npm(clone, 'pack', '--silent')).split('\n').at(-1)!);
}

describe.each([
  ['the tarball', pack],
  ['a git URL', async (clone: string) => `git+${pathToFileURL(clone)}`],
])('from %s', (_, specOf) => {
  let project: string;
  let spec: string;

  beforeAll(async () => {
    project = aFolder(PROJECT);
    spec = await specOf(await freshClone());
    await npm(project, 'install', '--no-audit', '--no-fund', '--prefer-offline', spec);
  });

  if (specOf === pack) {
    test('publint and arethetypeswrong find nothing', async () => {
      const tool = (name: string, ...args: string[]) =>
        run(project, join(ROOT, 'test/tools/node_modules/.bin', name), args);
      expect(await tool('publint', 'run', spec, '--strict')).toContain('All good');
      expect(await tool('attw', spec, '--no-definitely-typed')).toContain('No problems found');
    });

    test('"Your first week" works as it is printed, and the example workflow then stops a blinding filter', () =>
      followFirstWeek(project));
  }

  test('the CLI runs the demo', async () => {
    expect(await run(aFolder(), join(project, 'node_modules/.bin/devin-alerts'), ['demo'])).toMatch(/guardrail/i);
  });

  test('after init, cdk synth works with no file written by hand', async () => {
    const aws = forThisTest(await startService(() => ({ status: 200, body: {} })));
    const env = { ...process.env, AWS_ENDPOINT_URL: aws.url, CDK_HOME: aFolder(), CDK_VALIDATION: 'false' };
    const cli = join(project, 'node_modules/.bin/devin-alerts');
    await run(project, cli, ['init', '--email', 'oncall@example.com'], { ...env, DEVIN_API_KEY: 'cog_key' });
    const cdk = [join(ROOT, 'node_modules/aws-cdk/bin/cdk'), 'synth', '--no-notices'];
    expect(await run(project, process.execPath, cdk, env)).toContain('parameter/devin-alerts/devin-api-key');

    // As init writes it under Yarn's Plug'n'Play.
    const CDK_OUTDIR = aFolder();
    await bareNode(project, ['--require', 'devin-audit-alerts/app', '--eval', '0'], { ...env, CDK_OUTDIR });
    expect(readdirSync(CDK_OUTDIR)).toContain('DevinAuditAlerts.template.json');

    const read = (file: string) => readFileSync(join(project, file), 'utf8');
    expect(JSON.parse(read('cdk.json')).app).toBe('node node_modules/devin-audit-alerts/dist/infra/app.js');
    expect(read(/\$schema=(.*)/.exec(read('devin-alerts.yaml'))![1])).toContain('"pollEvery"');
  });

  test.each(['app.mjs', 'app.cjs'])(
    '%s synthesizes with no Docker or esbuild, and each asset holds a handler and the rules',
    async (app) => {
      expect(existsSync(join(project, 'node_modules/esbuild'))).toBe(false);
      const outdir = aFolder();
      // CDK's validation takes seconds, and the construct's own tests run it.
      await bareNode(project, [app], { CDK_OUTDIR: outdir, CDK_VALIDATION: 'false' });

      const file = readdirSync(outdir).find((name) => name.endsWith('.template.json'))!;
      const template = new ResolvedTemplate(JSON.parse(readFileSync(join(outdir, file), 'utf8')), 'Security');
      expect(template.all('Lambda::Function')).toHaveLength(3);
      for (const fn of template.all('Lambda::Function')) {
        const asset = assetOf(outdir, fn);
        expect(await bareNode(asset, ['-p', "typeof require('./').handler"], fn.Environment.Variables)).toBe(
          'function',
        );
        expect(readFileSync(join(asset, 'settings.json'), 'utf8')).toContain('"name":"member_removed"');
      }
    },
  );

  test('types resolve for import and for require', async () => {
    const options = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'node16'];
    expect(await bareNode(project, [require.resolve('typescript/bin/tsc'), ...options, 'app.mts', 'app.cts'])).toBe('');
  });
});
