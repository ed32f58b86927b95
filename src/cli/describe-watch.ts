import { loadConfig } from '../config/load';
import type { Config } from '../config/schema';
import { messageOf } from '../lib/errors';
import { canonicalJson } from '../lib/json';
import { packageVersion } from '../lib/version';
import type { Staleness } from '../model/health';
import type { Rule } from '../model/rule';
import { loadRules } from '../rules/load';
import type { Install, Running } from './install/install';

/** Each top-level setting as text. `rules` covers the rule files too. */
function settingsOf(config: Config, rules: Rule[]): Map<string, string> {
  const settings = { ...config, rules: [config.rules, rules] };
  return new Map(Object.entries(settings).map(([name, value]) => [name, canonicalJson([value])]));
}

/**
 * Call it as `watch` starts. The function that it returns says what that process runs, and what a restart would change.
 * The process reads its files again itself, since only it knows its own `--config`, folder and environment.
 */
export async function describeWatch(install: Install, configFile: string | undefined): Promise<() => Running> {
  const running = { config: await install.config(), rules: await install.rules(), version: packageVersion() };
  const atStart = settingsOf(running.config, running.rules);

  function staleness(): Staleness | undefined {
    try {
      // A later release's files are not for this code to judge.
      if (packageVersion() !== running.version) return { changed: ['the installed version'] };
      const loaded = loadConfig(configFile);
      const now = settingsOf(loaded.config, loadRules(loaded).rules);
      const changed = [...new Set([...atStart.keys(), ...now.keys()])].filter(
        (name) => atStart.get(name) !== now.get(name),
      );
      return changed.length > 0 ? { changed } : undefined;
    } catch (error) {
      return { error: messageOf(error) };
    }
  }
  return () => ({ ...running, staleness: staleness() });
}
