import { posix } from 'node:path';
import { stringify } from 'yaml';
import type { SecretRef } from './schema-values';

export interface Starter {
  url: string;
  api: string;
  apiKey: SecretRef;
  slack?: SecretRef;
  emails: string[];
  stackName?: string;
  recordOnly: boolean;
}

const inline = (value: unknown): string => stringify(value, { collectionStyle: 'flow', lineWidth: 0 }).trim();

/** The actor is of the company's own domain, so that a filter which exempts the whole company fails these. */
function scenarios(chat: string, pager: string, [address = 'oncall@example.com']: string[]): string[] {
  const actor = `someone@${address.split('@').at(-1)}`;
  const scenario = (name: string, action: string, to: string): string[] => [
    `  - name: ${name}`,
    `    events: [${inline({ action, actor })}]`,
    `    to: [${to}]`,
  ];
  return [
    '# What must stay true whatever is tuned. `devin-alerts rules test` plays these through the whole config.',
    'scenarios:',
    ...scenario('A guardrail violation is reported', 'ai_guardrail_violation', chat),
    ...scenario('A revoked key is reported', 'revoke_enterprise_api_key', chat),
    ...scenario('A removed member is reported', 'delete_member', chat),
    ...scenario(
      `A deleted audit export ${pager === 'oncall' ? 'reaches on-call' : 'is reported'}`,
      'delete_audit_log_export',
      pager,
    ),
  ];
}

/** A first config, with a word on what people change next. `home` is the way from the config to this package. */
export function starterConfig(
  { url, api, apiKey, slack, emails, stackName, recordOnly }: Starter,
  home?: string,
): string {
  const page = (name: string): string =>
    home === undefined ? `the package's docs/${name}` : posix.join(home, 'docs', name);
  const email = emails.length > 0;
  const destinations = [
    slack && `  security: ${inline({ type: 'slack', webhookUrl: slack })}`,
    email && `  oncall: ${inline({ type: 'email', to: emails })}`,
  ].filter(Boolean);
  const routes = [
    slack && '  - { minLevel: medium, to: [security] }',
    email && `  - { minLevel: ${slack ? 'high' : 'medium'}, to: [oncall] }`,
  ].filter(Boolean);
  const sections = [
    [
      ...(home === undefined
        ? []
        : [`# yaml-language-server: $schema=${posix.join(home, 'schemas/config.schema.json')}`]),
      `# Every setting is in ${page('reference.md')}.`,
      '# Secrets are only named here, so this file is safe to commit.',
    ],
    ['devin:', `  url: ${inline(url)}`, `  api: ${api}`, `  apiKey: ${inline(apiKey)}`],
    destinations.length > 0
      ? ['destinations:', ...destinations]
      : [`# Add a destination: see ${page('destinations.md')}.`, 'destinations: {}'],
    routes.length > 0
      ? ['# Every route that matches applies. Lower levels are stored and not sent.', 'routes:', ...routes]
      : [],
    [
      "# For this long after a page, that person's or service user's alerts join it and do not page again.",
      'incidentWindow: 6h',
    ],
    slack
      ? ['# Once a day: what was raised, what was lowered, and that alerting works.', 'digest: { to: [security] }']
      : [],
    routes.length > 0 ? scenarios(slack ? 'security' : 'oncall', email ? 'oncall' : 'security', emails) : [],
    ['# What someone has long done, or many here do, alerts one level lower.', 'rules:', '  routine: lower'],
    ['# true stores alerts and sends none, to see what a first week would have paged.', `recordOnly: ${recordOnly}`],
    stackName ? ['aws:', `  stackName: ${inline(stackName)}`] : [],
  ];
  return `${sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')}\n`;
}
