title: Role changed, then an API key created
id: 6a2c17eb-0ccd-4894-a387-69f6b0c1b41f
name: role_changed_then_key_created
description: >-
  One actor changed a role and then created an API key. This needs no field from the event, so it works when Devin sends
  no data.
level: medium
tags: [attack.t1098.003, attack.t1098.001]
correlation:
  type: temporal_ordered
  rules: [role_changed, api_key_created]
  group-by: [actor]
  timespan: 1h
generate: true
falsepositives:
  - An administrator working through a queue of requests
alert:
  routine: false
  summary: '{actor|Someone} {$steps}[ in {org_id}]'
  next-steps:
    - Check that both the role and the key were asked for.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: a key soon after a role change
      match: true
      events:
        - { action: assign_roles }
        - { action: create_service_api_key, after: 59m }
    - name: the other way round
      match: false
      events:
        - { action: create_service_api_key }
        - { action: assign_roles, after: 5m }
    - name: too far apart
      match: false
      events:
        - { action: assign_roles }
        - { action: create_service_api_key, after: 61m }
    - name: two different people
      match: false
      events:
        - { action: assign_roles }
        - { action: create_service_api_key, user_email: bob@example.com, after: 5m }
