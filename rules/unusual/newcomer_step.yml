title: Newcomer's rare step
id: 22cfcc1f-b743-4ca7-b9c0-38ce1c7a045d
name: newcomer_step
description: A sensitive action that hardly anyone here does, by an identity for which it is new, however new the identity is.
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
  unusual: { new: action, done-by: 8% }
  tests:
    - name: a new member reads the organization's key
      match: true
      events:
        - { action: create_session }
        - { action: add_member, user_id: null, target_user_id: user_9, after: 30d }
        - { action: view_org_api_key, user_id: user_9, after: 31d }
    - name: a new member starts a session
      match: false
      events:
        - { action: create_session }
        - { action: add_member, user_id: null, target_user_id: user_9, after: 30d }
        - { action: create_session, user_id: user_9, after: 31d }
