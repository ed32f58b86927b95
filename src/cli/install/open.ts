import type { StateOptions } from '../options';
import type { Install } from './install';
import type { LocalOptions } from './local';

async function openInstall(options: StateOptions, local?: LocalOptions): Promise<Install> {
  const attests = 'by' in options;
  if (options.stack !== undefined) return (await import('./stack.js')).openStack(options.stack, { attests });
  return (await import('./local.js')).openLocal(options, local);
}

/** Opens the install for one piece of work, and closes it however that ends. */
export async function withInstall<T>(
  options: StateOptions,
  work: (install: Install) => Promise<T>,
  local?: LocalOptions,
): Promise<T> {
  const install = await openInstall(options, local);
  try {
    return await work(install);
  } finally {
    await install.close();
  }
}
