import { isFields } from '../lib/json';
import type { Path } from '../lib/yaml/document';
import type { Config } from './schema';
import type { SecretRef } from './schema-values';

export interface NamedSecret {
  ref: SecretRef;
  /** The config's key, such as `devin.apiKey`. */
  path: Path;
}

function isRef(value: unknown): value is SecretRef {
  const [[kind = '', name] = []] = Object.entries(typeof value === 'object' ? (value ?? {}) : {});
  return ['secret', 'parameter', 'env'].includes(kind) && typeof name === 'string';
}

function among(section: object | undefined, path: Path): NamedSecret[] {
  return Object.entries(section ?? {}).flatMap(([key, ref]) => (isRef(ref) ? [{ ref, path: [...path, key] }] : []));
}

/** The reference that this is and nothing more. */
const loneRef = (value: unknown): SecretRef | undefined =>
  isRef(value) && Object.keys(value).length === 1 ? value : undefined;

/** Each `{ $secret: REFERENCE }` in a webhook's body, and with `bare`, each reference that lacks that mark. */
export function bodySecrets(value: unknown, path: Path = [], bare = false): NamedSecret[] {
  if (typeof value !== 'object' || value === null) return [];
  const marked = isFields(value) && Object.keys(value).length === 1 ? loneRef(value.$secret) : undefined;
  const ref = marked ?? loneRef(value);
  if (ref) return bare === !marked ? [{ ref, path }] : [];
  return Object.entries(value).flatMap(([key, inner]) =>
    bodySecrets(inner, [...path, Array.isArray(value) ? Number(key) : key], bare),
  );
}

/** A webhook's body and headers hold keys of the user's choosing, so `{ env: prod }` there is not a reference. */
export function destinationSecrets({ destinations }: Config): NamedSecret[] {
  return Object.entries(destinations).flatMap(([name, destination]) => {
    const { body, headers, ...rest }: { type: string; body?: unknown; headers?: object } = destination;
    const path = ['destinations', name];
    return [...among(rest, path), ...among(headers, [...path, 'headers']), ...bodySecrets(body, [...path, 'body'])];
  });
}

/** Every secret that the config refers to. */
export function secretsOf(config: Config): NamedSecret[] {
  return [
    ...among(config.devin, ['devin']),
    ...destinationSecrets(config),
    ...among(config.alarms, ['alarms']),
    ...among(config.actionLinks, ['actionLinks']),
    ...among(config.aws.proxy, ['aws', 'proxy']),
  ];
}
