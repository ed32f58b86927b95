import type { SecretRef } from '../../config/schema-values';
import { describeSecret, isBareToken, notBare, type Secrets } from '../../config/secrets';
import { isSafeUrl } from '../../config/url';
import { type Check, refusal, SendError } from './integration';

/** What a secret must look like before we send it anywhere. */
export interface SecretFormat {
  name: string;
  test(value: string): boolean;
}

export const URL_FORMAT: SecretFormat = { name: 'an https URL with no password in it', test: isSafeUrl };

export function tokenFormat(name: string): SecretFormat {
  return { name, test: isBareToken };
}

export interface Credential {
  /** Where the secret is kept, for the fix in an error. */
  place: string;
  /** Runs the action with the secret. If that is refused and the secret has been rotated, runs it with the new one. */
  use<Result>(action: (value: string) => Promise<Result>): Promise<Result>;
  check(): Promise<Check>;
}

export function createCredential(ref: SecretRef, format: SecretFormat, secrets: Secrets): Credential {
  const place = describeSecret(ref);

  function checked(value: string): string {
    if (format.test(value)) return value;
    throw refusal(notBare(ref, format.name));
  }

  return {
    place,
    async use(action) {
      const cached = await secrets.read(ref);
      try {
        return await action(checked(cached));
      } catch (error) {
        if (!(error instanceof SendError && error.verdict.permanent)) throw error;
        const fresh = await secrets.read(ref, { fresh: true }).catch(() => cached);
        if (fresh === cached) throw error;
        return action(checked(fresh));
      }
    },
    async check() {
      checked(await secrets.read(ref, { fresh: true }));
      return { ok: true, text: `The value of ${place} is readable and well formed.` };
    },
  };
}
