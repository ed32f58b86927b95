import { apiVersionFor } from '../config/load';
import { DEFAULT_URL } from '../config/schema';
import { email as emailAddress, type SecretRef } from '../config/schema-values';
import { isBareToken } from '../config/secrets';
import type { Starter } from '../config/starter';
import { isSafeUrl } from '../config/url';
import { UsageError } from '../lib/errors';
import { note } from './output';
import type { Questions } from './questions';

export interface InitOptions {
  config?: string;
  store: 'ssm' | 'secrets-manager' | 'env';
  prefix: string;
  url?: string;
  api?: string;
  email?: string[];
  slack?: boolean;
  stackName?: string;
  recordOnly?: boolean;
  force?: boolean;
  region?: string;
}

/** A secret that the config names under `key`, and its value if we were given one. */
export type Secret = { key: string; ref: SecretRef; value?: string };

/** The answers that `init` needs: from a flag, else from the environment, else by asking. */
export async function interview(
  questions: Questions,
  options: InitOptions,
): Promise<{ starter: Starter; secrets: Secret[] }> {
  const { store, stackName, recordOnly = false } = options;
  const fromEnv = (name: string): string | undefined => process.env[name]?.trim() || undefined;
  const refTo = (name: string, env: string): SecretRef => {
    const path = `${options.prefix.replace(/^\/+|\/+$/g, '')}/${name}`;
    return store === 'env' ? { env } : store === 'ssm' ? { parameter: `/${path}` } : { secret: path };
  };
  // With the key in the environment, nobody may be writing to standard input.
  const mayRead = store !== 'env' && (questions.interactive || !fromEnv('DEVIN_API_KEY') || options.slack === true);
  const secret = async (variable: string, question: string, check: Check): Promise<string | undefined> => {
    if (fromEnv(variable) && questions.interactive) note(`Using ${variable} from the environment.`);
    return answer(questions, fromEnv(variable), async () => (mayRead ? questions.secret(question) : undefined), check);
  };

  const key = await secret('DEVIN_API_KEY', 'Devin API key (not shown; Enter to store it later)', checkKey);
  if (key === undefined && store !== 'env' && !questions.interactive)
    throw new UsageError('No key was given. Set DEVIN_API_KEY, pipe the key in, or use --store env.');
  const webhook =
    options.slack === false
      ? undefined
      : await secret(
          'SLACK_WEBHOOK_URL',
          'Slack incoming webhook URL (not shown; Enter for none)',
          checkUrl('The Slack webhook'),
        );
  const slack =
    options.slack ??
    (webhook !== undefined || (store === 'env' && /^y/i.test((await questions.ask('Post to Slack? (y/N)')) ?? '')));
  const emails = await answer(
    questions,
    options.email?.join(),
    () => questions.ask('On-call email addresses (Enter for none)'),
    checkEmails,
  );
  const url = await answer(
    questions,
    options.url ?? fromEnv('DEVIN_API_URL'),
    () => questions.ask(`Devin's API (Enter for ${DEFAULT_URL})`),
    checkUrl("Devin's API"),
  );

  const [apiKey, webhookUrl] = [refTo('devin-api-key', 'DEVIN_API_KEY'), refTo('slack-webhook', 'SLACK_WEBHOOK_URL')];
  const api = options.api ?? (apiVersionFor(key, fromEnv('DEVIN_API_VERSION')) === 'v2' ? 'v2' : 'v3');
  return {
    starter: {
      url: url ?? DEFAULT_URL,
      api,
      apiKey,
      slack: slack ? webhookUrl : undefined,
      emails: addressesIn(emails),
      stackName,
      recordOnly,
    },
    secrets: [
      { key: 'devin.apiKey', ref: apiKey, value: key },
      ...(slack ? [{ key: 'destinations.security.webhookUrl', ref: webhookUrl, value: webhook }] : []),
    ],
  };
}

/** Says what is wrong with an answer, without repeating it: it may be a secret in the wrong place. */
export type Check = (text: string) => string | false;

const addressesIn = (text = ''): string[] => text.split(/[\s,;]+/).filter(Boolean);

export const checkKey: Check = (text) =>
  (!isBareToken(text) || text.includes('://')) &&
  'That is not a Devin API key. Give the bare key, such as cog_…, with no quotes or JSON around it.';
const checkEmails: Check = (text) =>
  !addressesIn(text).every((each) => emailAddress.safeParse(each).success) &&
  'Write email addresses, such as oncall@example.com.';
export const checkUrl =
  (what: string): Check =>
  (text) =>
    !isSafeUrl(text) && `${what} must be an https URL.`;

/** The answer given in advance, or else one that is asked for: on a terminal, until it is sound. */
export async function answer(
  { interactive }: Questions,
  given: string | undefined,
  ask: () => Promise<string | undefined>,
  check: Check,
): Promise<string | undefined> {
  for (;;) {
    const text = given ?? (await ask());
    const fault = text !== undefined && check(text);
    if (!fault) return text;
    if (given !== undefined || !interactive) throw new UsageError(fault);
    note(fault);
  }
}
