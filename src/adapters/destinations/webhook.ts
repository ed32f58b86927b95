import { createHmac } from 'node:crypto';
import type { ConfigOf } from '../../config/schema-destinations';
import type { SecretRef } from '../../config/schema-values';
import { bodySecrets } from '../../config/secret-refs';
import { SECOND } from '../../lib/time';
import type { Path } from '../../lib/yaml/document';
import type { AlertMessage, SummaryMessage } from '../../model/message';
import { createCredential, type Credential, type SecretFormat, URL_FORMAT } from './credential';
import { cardOf } from './format';
import { fillBody } from './format/body-template';
import { alertJson, summaryJson } from './format/json';
import { post, statusError } from './http';
import { alertOnly, type DestinationContext, type Integration } from './integration';

const BASE64_KEY = /^(?:whsec_)?((?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{4}|[A-Za-z\d+/]{3}=|[A-Za-z\d+/]{2}==))$/;

const KEY_FORMAT: SecretFormat = {
  name: 'a signing key (whsec_ and base64)',
  test: (secret) => !secret.startsWith('whsec_') || BASE64_KEY.test(secret),
};

const HEADER_FORMAT: SecretFormat = {
  name: "a header's value (one line of ASCII)",
  test: (value) => /^[^"'{]/.test(value) && /^[ -~]+$/.test(value),
};

const BODY_FORMAT: SecretFormat = { name: 'a bare value', test: (value) => !/^["'{]/.test(value) };

/** The `ref` of an alert for which `send: opened` has made its one request. */
const OPENED = 'opened';

/** A setting that is either written in the config or kept as a secret. */
type Setting = string | Credential;

/** The alert's JSON or the user's own body, with the user's headers and those of Standard Webhooks. */
export function webhook(config: ConfigOf<'webhook'>, context: DestinationContext): Integration {
  const { secrets, clock } = context;
  const setting = (value: SecretRef | string | number | boolean, format: SecretFormat): Setting =>
    typeof value === 'object' ? createCredential(value, format, secrets) : String(value);
  const target = setting(config.url, URL_FORMAT);
  const key = config.signingSecret ? setting(config.signingSecret, KEY_FORMAT) : '';
  const ownHeaders = Object.entries(config.headers ?? {}).map(([name, value]) => ({
    name,
    value: setting(value, HEADER_FORMAT),
  }));
  const inBody = bodySecrets(config.body).map(({ path, ref }) => ({ path, value: setting(ref, BODY_FORMAT) }));
  const settings = [target, key, ...[...ownHeaders, ...inBody].map(({ value }) => value)];

  function contentOf(message: AlertMessage | SummaryMessage): unknown {
    const alert = message.kind === 'alert' ? alertJson(message, context) : summaryJson(message, context);
    return config.body ? fillBody(config.body, alert, () => cardOf(message, context)) : alert;
  }

  function fixFor(status: number): string {
    const places = ownHeaders.flatMap(({ name, value }) =>
      typeof value === 'string' ? [] : `${value.place} holds the whole of a current ${name} header`,
    );
    for (const { value } of inBody) if (typeof value !== 'string') places.push(`${value.place} is current`);
    if ([401, 403].includes(status) && places.length > 0) return `Check that ${places.join(', and that ')}.`;
    if ([400, 413, 422].includes(status) && config.body) return 'Check body against what the receiver requires.';
    return `Check the receiver and its URL${typeof key === 'string' ? '' : `, and that it has the key in ${key.place}`}.`;
  }

  return {
    prepare(message) {
      const once = config.send === 'opened';
      const taken = once && message.kind === 'summary' ? message : alertOnly(message);
      // An escalation to the same webhook, say. It would be a second ticket.
      if (once && taken.kind === 'alert' && (taken.ref || taken.previousCount > 0))
        return async () => ({ ref: OPENED });
      const content = JSON.stringify(contentOf(taken));
      return (signal) =>
        useAll(settings, async ([url = '', secret, ...values]) => {
          const body = withSecrets(content, inBody, values.slice(ownHeaders.length));
          const timestamp = String(Math.floor(clock.now() / SECOND));
          const headers = {
            ...Object.fromEntries(ownHeaders.map(({ name }, index) => [name.toLowerCase(), values[index]!])),
            'webhook-id': message.id,
            'webhook-timestamp': timestamp,
            ...(secret && { 'webhook-signature': sign(secret, `${message.id}.${timestamp}.${body}`) }),
          };
          const { status } = await post({ service: 'the webhook', url, body, headers, signal, clock });
          if (status >= 400) throw statusError('the webhook', status, fixFor(status));
          return once ? { ref: OPENED } : {};
        });
    },
    check: async () => [
      ...(typeof target === 'string' ? [{ ok: true, text: 'The URL is well-formed.' }] : []),
      ...(await Promise.all(settings.flatMap((each) => (typeof each === 'string' ? [] : each.check())))),
    ],
  };
}

/** By their places in the config, and never by shape: an event's own `{ $secret: … }` must stay data. */
function withSecrets(json: string, places: { path: Path }[], values: string[]): string {
  if (places.length === 0) return json;
  const root: Record<PropertyKey, unknown> = { body: JSON.parse(json) };
  places.forEach(({ path }, index) => {
    const steps = ['body', ...path];
    const parent = steps.slice(0, -1).reduce((outer, step) => outer[step] as typeof root, root);
    parent[steps.at(-1) ?? ''] = values[index];
  });
  return JSON.stringify(root.body);
}

/** Runs the action with every setting's value, and again after a refusal if any of the secrets has been rotated. */
function useAll<Result>([first, ...rest]: Setting[], action: (values: string[]) => Promise<Result>): Promise<Result> {
  if (first === undefined) return action([]);
  const next = (value: string): Promise<Result> => useAll(rest, (values) => action([value, ...values]));
  return typeof first === 'string' ? next(first) : first.use(next);
}

/** Decoded as the Standard Webhooks libraries do. What is not base64 is used as it stands: their "raw" format. */
function sign(secret: string, content: string): string {
  const encoded = BASE64_KEY.exec(secret)?.[1];
  const key = encoded ? Buffer.from(encoded, 'base64') : secret;
  return `v1,${createHmac('sha256', key).update(content).digest('base64')}`;
}
