import { ExplainedError } from '../lib/errors';
import { awsFailure, awsTimeouts } from '../lib/http';
import { type Clock, HOUR, SECOND } from '../lib/time';
import type { SecretRef } from './schema-values';

export interface Secrets {
  /** `fresh` skips the cache: use it once after a refusal, in case the secret was rotated. */
  read(ref: SecretRef, options?: { fresh: boolean }): Promise<string>;
}

export type StoredRef = Exclude<SecretRef, { env: string }>;

export class SecretError extends ExplainedError {}

const CACHE_MS = HOUR;

/** A secret that is named by its ARN is in that ARN's region. */
export function regionOf(ref: StoredRef): { region?: string } {
  const name = 'secret' in ref ? ref.secret : ref.parameter;
  return name.startsWith('arn:') ? { region: name.split(':')[3] } : {};
}

export function describeSecret(ref: SecretRef): string {
  if ('env' in ref) return `the environment variable ${ref.env}`;
  return 'secret' in ref ? `the secret ${ref.secret}` : `the parameter ${ref.parameter}`;
}

export function howToStore(ref: SecretRef): string {
  if ('env' in ref) return `export ${ref.env}=…`;
  if ('secret' in ref) return `aws secretsmanager create-secret --name ${ref.secret} --secret-string …`;
  return `aws ssm put-parameter --type SecureString --name ${ref.parameter} --value …`;
}

// Each client loads on first use, since an install needs at most one of them.
async function fetchSecret(ref: SecretRef): Promise<string | undefined> {
  if ('env' in ref) return process.env[ref.env];
  const options = { ...awsTimeouts(3 * SECOND, 5 * SECOND), ...regionOf(ref) };
  try {
    if ('secret' in ref) {
      const { SecretsManagerClient, GetSecretValueCommand } = await import('@aws-sdk/client-secrets-manager');
      const client = new SecretsManagerClient(options);
      return (await client.send(new GetSecretValueCommand({ SecretId: ref.secret }))).SecretString;
    }
    const { SSMClient, GetParameterCommand } = await import('@aws-sdk/client-ssm');
    const command = new GetParameterCommand({ Name: ref.parameter, WithDecryption: true });
    return (await new SSMClient(options).send(command)).Parameter?.Value;
  } catch (error) {
    if (['ResourceNotFoundException', 'ParameterNotFound', 'ParameterVersionNotFound'].includes((error as Error).name))
      return undefined;
    throw new SecretError(`Cannot read ${describeSecret(ref)}: ${awsFailure(error)}`);
  }
}

export function createSecrets(clock: Clock): Secrets {
  const cache = new Map<string, { value: string; readAt: number }>();
  return {
    async read(ref, options) {
      const name = describeSecret(ref);
      const cached = cache.get(name);
      if (cached && !options?.fresh && clock.now() - cached.readAt < CACHE_MS) return cached.value;
      // A pasted secret often brings a line break or a byte order mark with it.
      const value = (await fetchSecret(ref))?.trim();
      if (!value) throw new SecretError(`Cannot read ${name}: it is missing or empty. Set it with: ${howToStore(ref)}`);
      cache.set(name, { value, readAt: clock.now() });
      return value;
    },
  };
}

/** Secrets Manager's console stores a value as JSON unless told otherwise, and a `.env` file may keep its quotes. */
export const isBareToken = (value: string): boolean => /^[!-~]+$/.test(value) && !/["'{}]/.test(value);

export function notBare(ref: SecretRef, what: string): string {
  return `The value of ${describeSecret(ref)} is not ${what}. Store that alone, with no quotes or JSON around it.`;
}
