// Nobody owns the name devin-alerts on npm, and on-call pastes our commands into a shell that holds AWS credentials.
import { execFile } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROGRAM } from '../../src/adapters/destinations/format/card';
import { aFolder, forThisTest, ROOT } from '../support/cli';
import { startService } from '../support/services/server';

const FOLDERS = ['src', 'infra', 'functions', 'rules', 'docs', 'examples', 'scripts'];
const FETCHES =
  /\bnpx +(?!--no-install\b|\(\?:)(?:-|(?:devin|cdk|aws-cdk)\b).*|(?:^ *|`|\$ )npx +(?!--no-install\b)\S.*|\b(?:npm (?:exec|x)|(?:pnpm|yarn) dlx|bunx) .*/gm;

test('no command in the source, the rules or the docs lets npx fetch a package', () => {
  const files = [
    ...readdirSync(ROOT).filter((name) => /\.(md|yaml)$/.test(name)),
    ...FOLDERS.flatMap((folder) =>
      readdirSync(join(ROOT, folder), { recursive: true }).map((name) => `${folder}/${name}`),
    ),
  ].filter((name) => /\.(md|ya?ml|[jt]s|json)$/.test(name));
  const found = files.flatMap((file) =>
    (readFileSync(join(ROOT, file), 'utf8').match(FETCHES) ?? []).map((line) => `${file}: ${line}`),
  );
  expect(files.length).toBeGreaterThan(100);
  expect(found).toEqual([]);
});

test('npx passes on every argument where we are installed, and elsewhere downloads nothing', async () => {
  const asked: string[] = [];
  const registry = forThisTest(
    await startService(({ path }) => {
      asked.push(path);
      const dist = { tarball: `${registry.url}/squatter.tgz` };
      const versions = { '1.0.0': { name: 'devin-alerts', version: '1.0.0', bin: { 'devin-alerts': 'x.js' }, dist } };
      return { status: 200, body: { name: 'devin-alerts', 'dist-tags': { latest: '1.0.0' }, versions } };
    }),
  );
  const env = {
    PATH: process.env.PATH,
    HOME: aFolder(),
    npm_config_registry: registry.url,
    npm_config_prefix: aFolder(),
    npm_config_update_notifier: 'false',
    npm_config_audit: 'false',
    npm_config_yes: 'true',
  };
  const run = (cwd: string) =>
    new Promise<string>((resolve) =>
      execFile('sh', ['-c', `${PROGRAM} --help --yes --stack A`], { cwd, env }, (_, out, errors) =>
        resolve(out + errors),
      ),
    );
  const installed = aFolder({ 'package.json': '{}', 'node_modules/.bin/devin-alerts': '#!/bin/sh\necho "$@"\n' });
  chmodSync(join(installed, 'node_modules/.bin/devin-alerts'), 0o755);

  const [here, elsewhere] = await Promise.all([run(installed), run(aFolder())]);
  expect(here).toBe('--help --yes --stack A\n');
  expect(elsewhere).toContain('npx canceled');
  expect(new Set(asked)).toEqual(new Set(['/devin-alerts']));
});
