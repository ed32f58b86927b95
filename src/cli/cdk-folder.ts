// What `init` adds to a folder so that `cdk deploy` works in it.
import { existsSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join, posix, relative, resolve, sep } from 'node:path';
import { messageOf, UsageError } from '../lib/errors';
import { PACKAGE_ROOT } from '../lib/package-root';

/** The nearest node_modules that leads to this package. Its real path may hold a version, and so change on upgrade. */
function installedAbove(folder: string): string | undefined {
  const link = join(folder, 'node_modules/devin-audit-alerts');
  if (existsSync(link) && realpathSync(link) === PACKAGE_ROOT) return link;
  return folder === dirname(folder) ? undefined : installedAbove(dirname(folder));
}

/** Yarn's Plug'n'Play keeps a package in an archive whose path changes with each version, and has no bin folder for npx. */
const isPlugAndPlay = (): boolean => 'pnp' in process.versions;

/** What starts a program of this folder's packages, and never downloads one. */
export const runner = (): string => (isPlugAndPlay() ? 'yarn' : 'npx --no-install');

/** Relative, so that the folder can be committed and used on another machine. Undefined if no path would last. */
export function pathToPackage(from: string): string | undefined {
  if (isPlugAndPlay()) return undefined;
  const folder = resolve(from);
  return relative(folder, installedAbove(folder) ?? PACKAGE_ROOT).replaceAll(sep, '/') || '.';
}

function appCommand(): string {
  const home = pathToPackage('.');
  if (home === undefined) return 'yarn node --require devin-audit-alerts/app --eval 0';
  const script = posix.join(home, 'dist/infra/app.js');
  return `node ${/^[\w@./-]+$/.test(script) ? script : `"${script}"`}`;
}

/** It replaces no file. Where cdk.json is another app's, `deployFlags` points CDK at ours. */
export function prepareForCdk(): { written: string[]; deployFlags: string } {
  const app = appCommand();
  if (existsSync('cdk.json')) {
    const isOurs = readFileSync('cdk.json', 'utf8').includes(isPlugAndPlay() ? app : 'dist/infra/app.js');
    return { written: [], deployFlags: isOurs ? '' : ` --app '${app}'` };
  }
  const files = {
    'cdk.json': `${JSON.stringify({ app }, null, 2)}\n`,
    ...(!existsSync('.gitignore') && { '.gitignore': 'node_modules\ncdk.out\n.devin-alerts\n' }),
  };
  for (const [name, text] of Object.entries(files)) {
    try {
      writeFileSync(name, text, { flag: 'wx' });
    } catch (error) {
      throw new UsageError(`Cannot write ${name} (${messageOf(error)}). Run init in a folder that you may write to.`);
    }
  }
  return { written: Object.keys(files), deployFlags: '' };
}
