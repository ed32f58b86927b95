title: Defence changed, then an API key created
id: 8c4f1f09-d8e6-4816-aa33-89fb3c104642
name: defence_changed_then_key_created
description: >-
  An actor changed a guardrail, the audit export or secure mode, and then created an API key: blinding the watchers
  before settling in.
level: critical
tags: [attack.t1562, attack.t1098.001, attack.t1685]
correlation:
  type: temporal_ordered
  rules: [defence_changed, api_key_created]
  group-by: [actor]
  timespan: 1h
generate: true
falsepositives:
  - An administrator setting up a new enterprise or a new SIEM feed
alert:
  summary: '{actor|Someone} {$steps}[ in {org_id}]'
  next-steps:
    - >-
      Call {actor|whoever did it}. Unless they confirm both steps, revoke the new key and suspend the account at
      your identity provider.
    - Restore the guardrail, export or secure mode setting.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: a key soon after the export is deleted
      match: true
      events:
        - { action: delete_audit_log_export }
        - { action: create_service_api_key, after: 59m }
    - name: the other way round
      match: false
      events:
        - { action: create_service_api_key }
        - { action: delete_audit_log_export, after: 5m }
    - name: too far apart
      match: false
      events:
        - { action: delete_audit_log_export }
        - { action: create_service_api_key, after: 61m }
    - name: two different people
      match: false
      events:
        - { action: delete_audit_log_export }
        - { action: create_service_api_key, user_email: bob@example.com, after: 5m }
