title: Unusual step
id: 5cfd37bd-b984-47be-bad4-54e7f1fdbc26
name: unusual_step
description: A sensitive action that is new for a settled identity, and that few people here do.
level: informational
logsource: { product: devin, service: audit }
detection:
  everyday:
    action|expand: '%everyday_actions%'
  # Accidents and housekeeping: alone they alert as ever, but they take an attacker no further.
  no_step:
    action:
      - ai_guardrail_violation
      - git_pr_merge_denied
      - git_pr_author_collaborator_denied
      - automation_target_write_approver_denied
      - mcp_server_enable
      - revoke_pat
      - rotate_pat
      - policy_revoke_pat
      - revoke_service_user_api_key
      - rotate_service_user_api_key
      - rotate_tracker_connection_token
  condition: not everyday and not no_step
alert:
  building-block: true
  unusual: { new: action, known-for: 14d, done-by: 25% }
  tests:
    - name: a first secret, after a month of sessions
      match: true
      events:
        - { action: create_session }
        - { action: create_secret, after: 30d }
    - name: an action that nobody has heard of
      match: true
      events:
        - { action: create_session }
        - { action: export_everything, after: 30d }
    - name: they have done it before
      match: false
      events:
        - { action: create_secret }
        - { action: create_secret, after: 30d }
    - name: most people here do it
      match: false
      events:
        - { action: create_session }
        - { action: create_secret, user_email: 'user-{n}@example.com', repeat: 3 }
        - { action: create_secret, after: 30d }
    - name: a new joiner
      match: false
      events:
        - { action: create_session, user_email: bob@example.com }
        - { action: add_member, user_id: null, target_user_id: user_9, after: 40d }
        - { action: create_secret, user_id: user_9, after: 41d }
    - name: a new administrator's first week
      match: false
      events:
        - { action: create_session, user_id: user_9 }
        - { action: assign_roles, target_user_id: user_9, roles: [org_admin], after: 13d }
        - { action: create_secret, user_id: user_9, after: 18d }
    - name: while the rule is still learning
      match: false
      events:
        - { action: create_session }
        - { action: create_secret, after: 13d }
