import type { Command } from 'commander';
import { loadConfig } from '../../config/load';
import type { Config } from '../../config/schema';
import { secretsOf } from '../../config/secret-refs';
import { createSecrets, describeSecret, howToStore, isBareToken, type StoredRef } from '../../config/secrets';
import { ExplainedError, UsageError } from '../../lib/errors';
import { didYouMean } from '../../lib/suggest';
import { systemClock as clock } from '../../lib/time';
import { checkDevin } from '../../operate/doctor/devin';
import { checkResponseKey } from '../../operate/doctor/response-key';
import { storeSecret } from '../../operate/store-secret';
import { answer, type Check, checkKey, checkUrl } from '../interview';
import { formatOption, type StateOptions, withState } from '../options';
import { note, print, printJson } from '../output';
import { Questions } from '../questions';

interface SetOptions extends StateOptions {
  check: boolean;
  format: string;
}

export function register(program: Command): void {
  const secrets = program.command('secrets').description('store and rotate the secrets that the config names');
  withState(secrets.command('set'))
    .description('store a new value, typed unseen or piped in; a Devin key is tried first')
    .argument('<key>', 'its place in the config, such as devin.apiKey or destinations.security.webhookUrl')
    .option('--no-check', "store a Devin key untried, as when this machine is not on Devin's IP allowlist")
    .addOption(formatOption())
    .action(set);
}

async function set(key: string, options: SetOptions): Promise<void> {
  const config = await configFor(options);
  const ref = findSecret(config, key);
  const questions = new Questions();
  const ask = (): Promise<string | undefined> => questions.secret(`The new ${key} (not shown)`);
  const value = await answer(questions, undefined, ask, checkOf(key)).finally(() => questions.close());
  if (value === undefined) throw new UsageError('No value was given. Type it, or pipe it in on one line.');

  const refusal = options.check ? await tryInDevin(config, key, value) : undefined;
  if (refusal) throw new ExplainedError(`${refusal}\nNothing was stored. To store it untried, add --no-check.`);
  const warning = await storeSecret(createSecrets(clock), ref, value, true);
  if (warning) note(`warning: ${warning}`);
  if (options.format === 'json') return printJson({ key, stored: ref });
  await print(`Stored ${describeSecret(ref)}. No deploy is needed: it is in use within the hour.`);
}

/** A stack's own config, which a local file may no longer match. */
async function configFor({ stack, config }: StateOptions): Promise<Config> {
  if (stack === undefined) return loadConfig(config).config;
  const { describeInstall, findInstall } = await import('../../adapters/aws/stack.js');
  return (await describeInstall(await findInstall(stack))).config;
}

function findSecret(config: Config, key: string): StoredRef {
  const refs = new Map(secretsOf(config).map(({ path, ref }) => [path.join('.'), ref]));
  const ref = refs.get(key);
  if (!ref) {
    // The argument is not repeated: it may be the secret itself.
    const keys = [...refs.keys()];
    throw new UsageError(
      `The config names no secret under that key. It has ${keys.join(', ')}.${didYouMean(key, keys)}`,
    );
  }
  if ('env' in ref) {
    throw new UsageError(
      `${key} is ${describeSecret(ref)}, so there is nothing to store. Use ${howToStore(ref)}, or give --stack.`,
    );
  }
  if ('parameter' in ref && /:[\w.-]+$/.test(ref.parameter)) {
    throw new UsageError(
      `${key} names one version of a parameter, so a new value would go unused. Remove the part after the last colon.`,
    );
  }
  return ref;
}

function checkOf(key: string): Check {
  if (key.startsWith('devin.')) return checkKey;
  if (/\.(botToken|routingKey)$/.test(key))
    return (text) => !isBareToken(text) && `Give ${key} alone, with no quotes or JSON around it.`;
  return /^(alarms|destinations\.[^.]+)\.\w*url$/i.test(key) ? checkUrl(key) : () => false;
}

/** What Devin has against this key, if it is one of Devin's. */
async function tryInDevin({ devin }: Config, key: string, value: string): Promise<string | undefined> {
  const access = { devin, clock, secrets: { read: async () => value } };
  if (key === 'devin.apiKey') return (await checkDevin(access)).find(({ result }) => result === 'failed')?.text;
  if (key !== 'devin.responseKey') return undefined;
  const [first] = await checkResponseKey(devin, access.secrets);
  return first?.result === 'ok' ? undefined : first?.text;
}
