title: Repeated guardrail violations
id: 617d0af7-dca2-4ead-a3b7-813c84556bb3
name: guardrail_repeated
description: One actor tripped guardrails again and again, as someone does who rewords an attack until it passes.
level: high
tags: [attack.t1562, attack.t1685]
correlation:
  type: event_count
  rules: [guardrail_probe]
  group-by: [actor]
  timespan: 30m
  condition: { gte: 5 }
generate: true
falsepositives:
  - A red-team exercise
  - An automation that resends one blocked prompt
alert:
  routine: false
  summary: '{actor|Someone} tripped guardrails {count} times in quick succession[, last in session {$session}]'
  next-steps:
    - 'Read the messages after the last violation: the wording that passed raised no event.'
    - If one got through, end the session and rotate the secrets that it could reach.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: five in half an hour
      match: true
      events:
        - { action: ai_guardrail_violation, rule_name: secrets, repeat: 4 }
        - { action: ai_guardrail_violation, rule_name: pii, after: 29m }
    - name: the fifth comes too late
      match: false
      events:
        - { action: ai_guardrail_violation, rule_name: secrets, repeat: 4 }
        - { action: ai_guardrail_violation, rule_name: secrets, after: 31m }
    - name: the fifth is profanity
      match: false
      events:
        - { action: ai_guardrail_violation, rule_name: secrets, repeat: 4 }
        - { action: ai_guardrail_violation, rule_name: profanity }
    - name: the fifth is someone else's
      match: false
      events:
        - { action: ai_guardrail_violation, rule_name: secrets, repeat: 4 }
        - { action: ai_guardrail_violation, rule_name: secrets, user_email: bob@example.com }
