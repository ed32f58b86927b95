title: New role used to create an API key
id: 2298f66b-667f-4bb9-af5f-295efc6ef435
name: role_granted_then_key_created
description: >-
  Someone was given a role and promptly created an API key, which keeps the privilege after the role is taken back.
  Needs target_user_id in the event.
level: high
tags: [attack.t1098.003, attack.t1098.001]
correlation:
  type: temporal_ordered
  rules: [role_changed, api_key_created]
  aliases:
    grantee:
      role_changed: target_user_id
      api_key_created: user_id
  group-by: [grantee]
  timespan: 1h
generate: true
falsepositives:
  - Someone given the role in order to set up an integration
alert:
  routine: false
  summary: '{actor|Someone} was given a role, then created an API key[ in {org_id}]'
  next-steps:
    - Ask whoever granted the role whether this key was its purpose.
    - If not, revoke the key as well as the role.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: the grantee creates a key
      match: true
      events:
        - { action: assign_roles, target_user_id: user_789 }
        - { action: create_service_api_key, user_id: user_789, user_email: bob@example.com, after: 59m }
    - name: someone else creates the key
      match: false
      events:
        - { action: assign_roles, target_user_id: user_789 }
        - { action: create_service_api_key, user_id: user_790, after: 5m }
    - name: the key came first
      match: false
      events:
        - { action: create_service_api_key, user_id: user_789 }
        - { action: assign_roles, target_user_id: user_789, after: 5m }
    - name: too far apart
      match: false
      events:
        - { action: assign_roles, target_user_id: user_789 }
        - { action: create_service_api_key, user_id: user_789, after: 61m }
    - name: neither event names the user
      match: false
      events:
        - { action: assign_roles }
        - { action: create_service_api_key, user_id: null, after: 5m }
