// Builds dist/: the library and CLI file by file, and each Lambda as one bundle, so that users' synth needs no bundler.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const esbuild = require('esbuild');
const { HANDLER_OPTIONS } = require('./handler-options.js');

const root = path.join(__dirname, '..');
const common = { absWorkingDir: root, logLevel: 'warning' };
const HANDLERS = fs
  .readdirSync(path.join(root, 'functions'))
  .filter((file) => file.endsWith('.ts'))
  .map((file) => path.basename(file, '.ts'));

fs.rmSync(path.join(root, 'dist'), { recursive: true, force: true });

esbuild.buildSync({
  ...common,
  entryPoints: ['src/**/*.ts', 'infra/**/*.ts'],
  outbase: '.',
  outdir: 'dist',
  platform: 'node',
  format: 'cjs',
  target: 'node20',
  supported: { 'dynamic-import': false },
  // esbuild makes each export a getter, which V8 cannot inline: plain values make a scan a tenth faster.
  footer: { js: 'module.exports = Object.defineProperty({ ...module.exports }, "__esModule", { value: true });' },
});

fs.cpSync(path.join(root, 'rules/routine-actions.json'), path.join(root, 'dist/rules/routine-actions.json'));

esbuild.buildSync({
  ...common,
  ...HANDLER_OPTIONS,
  entryPoints: [
    ...HANDLERS.map((name) => ({ in: `functions/${name}.ts`, out: `${name}/index` })),
    { in: 'functions/shared/proxy-secret.ts', out: 'proxy-secret' },
  ],
  outdir: 'dist/functions',
});

const { rules } = require('../dist/src/rules/load.js').loadRules(require('../dist/src/config/load.js').parseConfig({}));
require('../dist/src/rules/pack.js').saveParsedPack(rules);

if (process.argv.includes('--types')) {
  const tsc = require.resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '--project', 'tsconfig.types.json'], { cwd: root, stdio: 'inherit' });
}

fs.writeFileSync(path.join(root, 'dist/.built'), '');
