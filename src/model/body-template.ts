import type { Alert } from './alert';

/** In a webhook's `body`: `{rule.name}`, or `{summary:130}` for one line of that length at most. */
export const PLACEHOLDER = /\{([A-Za-z_][\w.$-]*)(?::(\d+))?\}/g;

/** What a body may name besides the fields of the alert's JSON. */
const TEXT_PARTS = ['alert', 'headline', 'text', 'priority'] as const;

export type TextPart = (typeof TEXT_PARTS)[number];

/** What may follow each field of the alert's JSON, after a dot. `*` is whatever events hold. */
const FIELDS: Record<keyof Alert | 'install', string[]> = {
  version: [],
  id: [],
  rule: ['id', 'name', 'title', 'tags'],
  level: [],
  routine: [],
  summary: [],
  status: [],
  group: ['*'],
  count: [],
  first_at: [],
  last_at: [],
  events: ['*'],
  related: [],
  verdict: [],
  install: [],
  names: ['*'],
};

export const PLACEHOLDER_PATHS = [
  ...TEXT_PARTS,
  ...Object.entries(FIELDS).flatMap(([field, inner]) => [field, ...inner.map((name) => `${field}.${name}`)]),
];

export function isPlaceholderPath(path: string): boolean {
  return PLACEHOLDER_PATHS.includes(path) || PLACEHOLDER_PATHS.includes(path.replace(/\..+/, '.*'));
}
