title: Guardrail violations by many people
id: e4f44d88-b829-4bca-af9d-b688b04180cc
name: guardrail_campaign
description: >-
  Many people tripped guardrails at about the same time, which suggests one injected text that reached them all.
level: high
tags: [attack.t1080]
correlation:
  type: value_count
  rules: [guardrail_probe]
  # Every probe has the same action, so the whole enterprise is one group.
  group-by: [action]
  timespan: 15m
  condition: { field: actor, gte: 5 }
generate: true
falsepositives:
  - A training session
  - A guardrail that was just switched on or tightened
alert:
  routine: false
  summary: Five or more people tripped guardrails within 15 minutes[, most recently {actor}]
  next-steps:
    - 'List the sessions: devin-alerts search --where action=ai_guardrail_violation --since 2h'
    - 'Look for what they share: a ticket, a playbook, a knowledge note or a repository.'
    - Remove that text, and end the sessions that acted on it.
  tests:
    - name: five people
      match: true
      events:
        - { action: ai_guardrail_violation, rule_name: secrets, user_email: 'dev-{n}@example.com', repeat: 4 }
        - { action: ai_guardrail_violation, rule_name: secrets, user_email: bob@example.com, after: 14m }
    - name: four people, twice each
      match: false
      events:
        - { action: ai_guardrail_violation, rule_name: secrets, user_email: 'dev-{n}@example.com', repeat: 4 }
        - {
            action: ai_guardrail_violation,
            rule_name: secrets,
            user_email: 'dev-{n}@example.com',
            repeat: 4,
            after: 1m,
          }
    - name: the fifth comes too late
      match: false
      events:
        - { action: ai_guardrail_violation, rule_name: secrets, user_email: 'dev-{n}@example.com', repeat: 4 }
        - { action: ai_guardrail_violation, rule_name: secrets, user_email: bob@example.com, after: 16m }
