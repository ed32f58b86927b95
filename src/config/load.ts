import { dirname, isAbsolute, relative, resolve } from 'node:path';
import { UsageError } from '../lib/errors';
import { isFields } from '../lib/json';
import type { Path, SourceDocument } from '../lib/yaml/document';
import { readYaml } from '../lib/yaml/read';
import { pathText, validate } from '../lib/yaml/validate';
import { isWholeDay } from '../model/local-time';
import { defaultConfigFile } from './find';
import { isFile, readLists } from './lists';
import { type Config, type ConfigInput, configSchema, IGNORED_KEY } from './schema';
import type { Scenario } from './schema-scenarios';
import { SECRET_NAME } from './schema-webhook';
import { bodySecrets } from './secret-refs';

export interface LoadedConfig {
  config: Config;
  /** Apart from `config`, so that they reach no stack. */
  scenarios?: Scenario[];
  /** Absent when the config came from the environment or from props. */
  file?: string;
  /** What the config's relative paths start from. */
  baseDir: string;
  /** Where a setting was written, such as `devin-alerts.yaml:12:5`, to begin an error with. */
  locate: SourceDocument['locate'];
  /** `loadRules` reports these with its own. */
  warnings: string[];
}

/** The file named, else the one in this folder, else what the environment says. */
export function loadConfig(file = defaultConfigFile()): LoadedConfig {
  if (file === undefined) return check(fromEnvironment(process.env), process.cwd());
  const [document = inMemory({}, () => file), second] = readYaml(file);
  if (second) throw new UsageError(`${second.locate([])}: a config is one YAML document. Remove the --- above.`);
  const loaded = check(document, dirname(resolve(file)));
  const { devin } = loaded.config;
  // A key from the environment goes to the host that the environment names, unless the file names one.
  if ('env' in devin.apiKey && !(document.value as ConfigInput | null)?.devin?.url) {
    devin.url = check(fromEnvironment({ DEVIN_API_URL: process.env.DEVIN_API_URL }), '').config.devin.url;
  }
  return { ...loaded, file };
}

/** A config given as an object, as the construct's props are. */
export function parseConfig(input: unknown, baseDir = process.cwd()): LoadedConfig {
  const document = inMemory(input ?? {}, () => 'config');
  return check(document, resolve(baseDir));
}

function check(document: SourceDocument, baseDir: string): LoadedConfig {
  const { value, locate } = document;
  const settings = isFields(value)
    ? Object.fromEntries(Object.entries(value).filter(([key]) => !IGNORED_KEY.test(key)))
    : value;
  const { scenarios, ...config } = validate(configSchema, { ...document, value: settings });
  const { lists, warnings } = readLists(config.lists, document, (path) => pathFrom(baseDir, path));
  return {
    config: { ...config, lists },
    scenarios,
    baseDir,
    locate,
    warnings: [...warnings, ...bodyWarnings(config, locate), ...quietWarnings(config, locate)],
  };
}

function quietWarnings({ routes }: Pick<Config, 'routes'>, locate: LoadedConfig['locate']): string[] {
  return routes.flatMap(({ quietHours: quiet }, index) => {
    const place = `${locate(['routes', index, 'quietHours'])}: routes[${index}].quietHours`;
    if (!quiet) return [];
    const hasDays = quiet.allDay.length > 0;
    if (isWholeDay(quiet))
      return hasDays
        ? `${place}: ${quiet.from} to ${quiet.to} would never end, so only allDay applies. Remove from and to.`
        : `${place}: ${quiet.from} to ${quiet.to} would never end, so nothing waits. Give shorter hours, or days in allDay.`;
    return quiet.from === quiet.to && !hasDays
      ? `${place}: is empty, so nothing waits. Give from and to, or allDay.`
      : [];
  });
}

/** Such a body loads and is posted as it stands, since `{ env: prod }` may well be data. */
function bodyWarnings({ destinations }: Pick<Config, 'destinations'>, locate: LoadedConfig['locate']): string[] {
  return Object.entries(destinations)
    .flatMap(([name, each]) =>
      each.type === 'webhook' ? bodySecrets(each.body, ['destinations', name, 'body'], true) : [],
    )
    .filter(
      ({ ref, path }) => !('env' in ref) || /^[A-Z][A-Z\d_]*$/.test(ref.env) || SECRET_NAME.test(String(path.at(-1))),
    )
    .map(({ ref, path }) => {
      const written = `{ ${Object.keys(ref).join()}: NAME }`;
      return `${locate(path)}: ${pathText(path)}: ${written} is posted as it stands. To post the secret's value, write { $secret: ${written} }.`;
    });
}

/** A path in a config, as the user would type it from here. */
export function pathFrom(baseDir: string, path: string): string {
  // A config written on Windows is also read on Linux, in CI.
  const absolute = resolve(baseDir, path.replaceAll('\\', '/'));
  return isAbsolute(path) ? absolute : relative('.', absolute) || '.';
}

/** Whether a YAML file is a config rather than rules. */
export function isConfigFile(file: string): boolean {
  const value = isFile(file) ? readYaml(file)[0]?.value : undefined;
  if (!isFields(value) || ['title', 'detection', 'correlation', 'filter'].some((key) => key in value)) return false;
  return Object.keys(value).some((key) => Object.hasOwn(configSchema.shape, key));
}

function inMemory(value: unknown, locate: (path: Path) => string): SourceDocument {
  return { value, locate, written: () => undefined };
}

/** The version that was asked for, as `2` or `v2`, else the only one that takes this kind of key. */
export function apiVersionFor(key: string | undefined, asked: string | undefined): string {
  return asked?.replace(/^(?=\d)/, 'v') ?? (key?.startsWith('apk_') ? 'v2' : 'v3');
}

function fromEnvironment(env: NodeJS.ProcessEnv): SourceDocument {
  const read = (name: string): string | undefined => env[name]?.trim() || undefined;
  const variables: Record<string, string> = { 'devin.url': 'DEVIN_API_URL', 'devin.api': 'DEVIN_API_VERSION' };
  const value = {
    devin: { url: read('DEVIN_API_URL'), api: apiVersionFor(read('DEVIN_API_KEY'), read('DEVIN_API_VERSION')) },
    destinations: read('SLACK_WEBHOOK_URL') && { slack: { type: 'slack', webhookUrl: { env: 'SLACK_WEBHOOK_URL' } } },
  };
  return inMemory(value, (path) => variables[path.join('.')] ?? 'the environment');
}
