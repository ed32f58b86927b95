title: Spike in guardrail violations
id: c75f1d2e-916f-43a6-8d17-a473bdc0146b
name: guardrail_spike
description: >-
  Guardrails tripped far more often than is usual for the whole enterprise: an attack spread over many accounts, or a
  guardrail that has started to block ordinary work.
level: medium
tags: [attack.t1685]
logsource: { product: devin, service: audit }
detection:
  selection:
    action: ai_guardrail_violation
  condition: selection
falsepositives:
  - A new guardrail that is still being tuned
  - A red-team exercise
alert:
  routine: false
  spike: { times: 5, per: 1h, baseline: 14d, min: 10 }
  group-by: []
  window: 6h
  summary: 'Guardrails tripped {count} times, against a usual {usual} in an hour[, first for {actor}]'
  next-steps:
    - 'See who and which guardrails: devin-alerts search --where action=ai_guardrail_violation --since 24h'
    - If one guardrail is behind them, check whether it was just changed. If one source of prompts is, cut it off.
  tests:
    - name: one a day, then ten people in an hour
      match: true
      events:
        - { action: ai_guardrail_violation, repeat: 15, every: 1d }
        - { action: ai_guardrail_violation, user_email: 'user-{n}@example.com', after: 15d, repeat: 10, every: 5m }
    - name: the ten are spread over two hours
      match: false
      events:
        - { action: ai_guardrail_violation, repeat: 15, every: 1d }
        - { action: ai_guardrail_violation, user_email: 'user-{n}@example.com', after: 15d, repeat: 10, every: 12m }
