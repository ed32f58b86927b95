title: Service user strayed from its job
id: 0f08b3f4-1020-4681-9882-43d1ffc83d1b
name: service_user_strayed
description: >-
  A service user turned up in a new organization or did a new kind of thing, as a stolen key would. It is given two weeks
  after it was made or got a role, unless whoever made it has left.
level: high
tags: [attack.t1078.004, attack.t1550.001]
logsource: { product: devin, service: audit }
detection:
  # An event that names nobody is never unusual, so what is left is a service user's.
  person:
    - user_id: '?*'
    - user_email: '?*'
  # Sooner or later any session leads to these.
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
      - expose_port
      - share_preview
      - permission_response
      - acknowledge_session_hard_cap
  # A directory sync may go for weeks without a leaver.
  directory:
    action|contains: [scim_user, idp_group, delete_member]
  condition: not person and not by_product and not directory
falsepositives:
  - An integration that was given a new job, or one that runs only now and then
alert:
  unusual: { new: [org_id, action], known-for: 14d }
  routine: false
  group-by: [actor, service_user_id]
  summary: 'The service user {actor} {$did}[ in {org_id}] ({unusual})'
  next-steps:
    - Ask whoever runs {actor} whether it was given this job.
    - If it was not, revoke its keys and end its sessions.
    - "See the whole story: devin-alerts investigate '{actor}'"
  tests:
    - name: a session in another organization
      match: true
      events:
        - { action: create_session, service_user_id: bot_1, org_id: org-web }
        - { action: create_session, service_user_id: bot_1, org_id: org-pay, after: 30d }
    - name: a new kind of thing
      match: true
      events:
        - { action: create_session, service_user_id: bot_1, org_id: org-web }
        - { action: search_query, service_user_id: bot_1, org_id: org-web, after: 30d }
    - name: it is a day old, and its maker has left
      match: true
      events:
        - { action: login, user_id: user_9 }
        - { action: create_service_user, user_id: user_9, target_service_user_id: bot_1, after: 30d }
        - { action: delete_member, target_user_id: user_9, after: 730h }
        - { action: create_session, service_user_id: bot_1, org_id: org-web, after: 31d }
    - name: it is a day old
      match: false
      events:
        - { action: login, user_id: user_9 }
        - { action: create_service_user, user_id: user_9, target_service_user_id: bot_1, after: 30d }
        - { action: create_session, service_user_id: bot_1, org_id: org-web, after: 31d }
    - name: a person changes teams
      match: false
      events:
        - { action: create_session, org_id: org-web }
        - { action: create_session, org_id: org-pay, after: 30d }
