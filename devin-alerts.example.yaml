# yaml-language-server: $schema=schemas/config.schema.json
# Copy this to devin-alerts.yaml and put in your own address. docs/reference.md has every key.
#
# A secret is a reference, never a value: { parameter: /name } for an SSM SecureString, which is free,
# or { secret: NAME } for Secrets Manager.
devin:
  apiKey: { parameter: /devin-alerts/devin-api-key }

destinations:
  security: { type: slack, webhookUrl: { parameter: /devin-alerts/slack-webhook } }
  # These addresses also hear when alerting itself is broken.
  oncall: { type: email, to: [oncall@example.com] }

# What someone has long done, or many here do, alerts one level lower.
rules:
  routine: lower

routes:
  - { minLevel: medium, to: [security] }
  - { minLevel: high, to: [oncall] }

# For this long after a page, that person's or service user's alerts join it and do not page again.
incidentWindow: 6h

# Once a day: what was raised, what was lowered, and that alerting works.
digest: { to: [security], every: day }

# What must stay true whatever is tuned. `devin-alerts rules test` plays these through the whole config.
# Give the actors your own domain, so that a filter which exempts the whole company fails them.
scenarios:
  - name: A guardrail violation is reported
    events: [{ action: ai_guardrail_violation, actor: someone@example.com }]
    to: [security]
  - name: A deleted audit export reaches on-call
    events: [{ action: delete_audit_log_export, actor: someone@example.com }]
    to: [oncall]
