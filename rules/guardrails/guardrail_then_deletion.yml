title: Guardrail violation, then a session deleted
id: 3e56ba63-ce66-4518-ac67-d040e9d99a19
name: guardrail_then_deletion
description: >-
  An actor tripped a guardrail and then had a session scheduled for deletion, which may be the covering of tracks.
level: high
tags: [attack.t1070]
correlation:
  type: temporal_ordered
  rules: [guardrail_probe, session_deletion_scheduled]
  group-by: [actor]
  timespan: 24h
generate: true
falsepositives:
  - Someone who pasted a secret by mistake and is cleaning up
alert:
  routine: false
  summary: '{actor|Someone} tripped a guardrail, then scheduled {$session|a session} for deletion'
  next-steps:
    - Cancel the deletion in Devin while you still can, and save a copy of the session.
    - Read what was asked and answered around the violation.
    - "See what else they did: devin-alerts search --user '{actor}' --since 2d"
  tests:
    - name: a deletion the next morning
      match: true
      events:
        - { action: ai_guardrail_violation, rule_name: secrets }
        - { action: schedule_session_deletion, after: 23h }
    - name: the other way round
      match: false
      events:
        - { action: schedule_session_deletion }
        - { action: ai_guardrail_violation, rule_name: secrets, after: 5m }
    - name: too far apart
      match: false
      events:
        - { action: ai_guardrail_violation, rule_name: secrets }
        - { action: schedule_session_deletion, after: 25h }
    - name: two different people
      match: false
      events:
        - { action: ai_guardrail_violation, rule_name: secrets }
        - { action: schedule_session_deletion, user_email: bob@example.com, after: 5m }
