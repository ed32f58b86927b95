title: Removed identity is still active
id: 6ec49721-65b0-4b0a-9b84-15a0beb2e015
name: acted_after_removal
description: Someone acted after they were removed, and nobody had added them back. A key or a login has outlived them.
level: high
tags: [attack.t1078.004]
logsource: { product: devin, service: audit }
detection:
  # Devin may log these in the owner's name while it winds down what they left running.
  by_product:
    action:
      - sleep_session
      - terminate_session
      - archive_session
      - ai_guardrail_violation
      - mcp_server_connect_secrets_resolved
      - mcp_server_tools_list_secrets_resolved
      - git_pr_author_collaborator
      - git_pr_author_collaborator_denied
      - git_pr_merge
      - git_pr_merge_denied
      - link_work_item
      - create_artifact
      - update_artifact
      - trigger_automation
      - update_automation_scratch
      - claim_outpost_session
      - release_outpost_session
      - fail_outpost_session
      - policy_revoke_pat
      - revoke_pat
      - mcp_server_oauth_tokens_revoked
      - delete_member
      - delete_scim_user
      - remove_idp_group_member
      - update_scim_user
  condition: not by_product
falsepositives:
  - An account that the directory restored without a new addition in the log
  - A scheduled session that still runs in a leaver's name
alert:
  unusual: { removed: true }
  routine: false
  window: 1d
  summary: '{actor|Someone}, who has been removed, {$did}[ in {org_id}]'
  next-steps:
    - Revoke their keys and tokens, and end the sessions that they have started since.
    - "See what they left behind and did: devin-alerts investigate '{actor}'"
  tests:
    - name: a session three days after the directory removed them
      match: true
      events:
        - { action: delete_scim_user, target_user_id: user_9 }
        - { action: create_session, user_id: user_9, after: 3d }
    - name: the removal names them by address
      match: true
      events:
        - { action: delete_member, target_user_email: bob@example.com }
        - { action: login, user_id: user_9, user_email: bob@example.com, after: 1h }
    - name: they were added back
      match: false
      events:
        - { action: delete_member, target_user_id: user_9 }
        - { action: add_member, target_user_id: user_9, after: 1d }
        - { action: create_session, user_id: user_9, after: 3d }
    - name: they left only another organization
      match: false
      events:
        - { action: delete_member, target_user_id: user_9, org_id: org-web }
        - { action: create_session, user_id: user_9, org_id: org-data, after: 3d }
    - name: their last session goes to sleep
      match: false
      events:
        - { action: delete_member, target_user_id: user_9 }
        - { action: sleep_session, user_id: user_9, after: 30m }
