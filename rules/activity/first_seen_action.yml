title: Action never seen before
id: 1b1cd7ae-deff-4570-a83e-97221db62c11
name: first_seen_action
description: >-
  Devin logged an action that it has never logged here: a feature that nobody used before, or one that is new and has no
  rule yet.
level: low
logsource: { product: devin, service: audit }
detection:
  selection:
    action|exists: true
  condition: selection
falsepositives:
  - A new release of Devin
  - A rare administrative task
alert:
  first-seen:
    fields: [action]
    learn: 14d
  summary: '{actor|Someone} {$did}, which has never been logged here before'
  group-by: [action]
  next-steps:
    - "Read the event: devin-alerts search --where 'action={action}' --since 7d"
    - If the action bears on security, write a rule for it.
  tests:
    - name: a new action after the learning period
      match: true
      events:
        - { action: login }
        - { action: export_everything, after: 15d }
    - name: a known action, by someone else
      match: false
      events:
        - { action: login }
        - { action: login, user_email: bob@example.com, after: 15d }
    - name: a new action while still learning
      match: false
      events:
        - { action: login }
        - { action: export_everything, after: 13d }
