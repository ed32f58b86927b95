// Installs and builds what is missing or stale, so that `npm start` and `npm test` work on a fresh clone.
const { execFileSync, execSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..');
// Progress goes to stderr: stdout belongs to the command that follows.
const options = { cwd: root, stdio: ['ignore', 2, 2] };
const modifiedAt = (file) => fs.statSync(path.join(root, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (!modifiedAt('node_modules/esbuild')) {
  console.error('Installing dependencies (first run only)…');
  execSync('npm ci --include=dev --no-audit --no-fund', options);
}

const TOOLS = 'test/tools';
const toolsAreStale = modifiedAt(`${TOOLS}/package-lock.json`) > modifiedAt(`${TOOLS}/node_modules/.package-lock.json`);
if (process.argv.includes('--tools') && toolsAreStale) {
  execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund', { ...options, cwd: path.join(root, TOOLS) });
}

const sources = ['src', 'infra', 'functions', 'rules'].flatMap((folder) =>
  fs.readdirSync(path.join(root, folder), { recursive: true }).map((file) => path.join(folder, file)),
);
if (sources.some((file) => modifiedAt(file) > modifiedAt('dist/.built'))) {
  execFileSync(process.execPath, ['scripts/build.js'], options);
}
