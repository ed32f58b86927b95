title: Dormant account did something sensitive
id: c0f93caa-613d-45c8-9b88-8e3fd16eb6a7
name: dormant_account_used
description: An identity that had done nothing for six weeks made a key, changed access, or changed what Devin runs or trusts.
level: high
tags: [attack.t1078.004]
logsource: { product: devin, service: audit }
detection:
  everyday:
    action|expand: '%everyday_actions%'
  # Where anyone might pick up their work after a holiday.
  ordinary_work:
    action:
      - ai_guardrail_violation
      - git_pr_merge_denied
      - git_pr_author_collaborator_denied
      - automation_target_write_approver_denied
      - expose_port
      - share_preview
      - share_app
      - deploy_app
      - publish_artifact_version
      - enroll_ssh_key
      - authorize_ssh_access
      - authorize_local_tools_access
      - schedule_session_deletion
      - create_knowledge
      - edit_knowledge
      - delete_knowledge
      - create_playbook
      - update_playbook
      - delete_folder
      - create_secret
      - update_secret
      - revoke_pat
      - rotate_pat
      - policy_revoke_pat
  # A directory sync may go for weeks without a leaver. Removals have rules of their own.
  directory:
    action|contains: [scim_user, idp_group, delete_member]
  condition: not everyday and not ordinary_work and not directory
falsepositives:
  - Someone back from leave who sets up a new laptop
  - An administrator or a job that comes in once a quarter
alert:
  unusual: { idle-for: 42d }
  summary: '{actor|Someone} {$did}[ in {org_id}] ({unusual})'
  next-steps:
    - Ask {actor|them}, or whoever runs it, by phone or in person, whether this was meant.
    - If it was not, suspend the account and undo what it did.
    - "See the whole story: devin-alerts investigate '{actor}'"
  tests:
    - name: a login and a token, after two months
      match: true
      events:
        - { action: create_session }
        - { action: login, after: 1440h }
        - { action: create_pat, after: 1441h }
    - name: never seen before, and never added
      match: true
      events:
        - { action: create_session, user_email: bob@example.com }
        - { action: create_pat, after: 60d }
    - name: they were here last week
      match: false
      events:
        - { action: create_session }
        - { action: login, after: 53d }
        - { action: create_pat, after: 60d }
    - name: never seen before, but someone has just joined
      match: false
      events:
        - { action: create_session, user_email: bob@example.com }
        - { action: add_member, user_id: null, after: 59d }
        - { action: create_pat, after: 60d }
    - name: a quiet directory sync removes a leaver
      match: false
      events:
        - { action: create_scim_user, service_user_id: sync }
        - { action: delete_scim_user, service_user_id: sync, after: 60d }
        - { action: delete_member, service_user_id: sync, after: 60d }
    - name: back to everyday work
      match: false
      events:
        - { action: create_session }
        - { action: create_session, after: 60d }
