title: Account planted by someone under alert
id: 654d8f75-5b56-46c0-bdba-d9b7cdf04bff
name: planted_account_used
description: >-
  An identity that was just added or promoted did something rare, and whoever let it in has raised a grave alert. A
  newcomer is otherwise left to settle in.
level: high
tags: [attack.t1136.003]
correlation:
  type: temporal
  condition: >-
    newcomer_step and (unusual_chain or acted_after_removal or dormant_account_used or service_user_strayed or
    service_user_made_admin or identity_provider_changed or audit_export_changed or guardrail_changed or
    secure_mode_removed or hypervisor_debugging_enabled or self_role_assigned or all_api_keys_revoked)
  aliases:
    sponsor:
      newcomer_step: sponsor
      unusual_chain: actor
      acted_after_removal: actor
      dormant_account_used: actor
      service_user_strayed: actor
      service_user_made_admin: actor
      identity_provider_changed: actor
      audit_export_changed: actor
      guardrail_changed: actor
      secure_mode_removed: actor
      hypervisor_debugging_enabled: actor
      self_role_assigned: actor
      all_api_keys_revoked: actor
  group-by: [sponsor]
  timespan: 3d
generate: true
falsepositives:
  - An administrator's harmless alert, in the week in which they brought in a colleague
alert:
  routine: false
  window: 3d
  summary: An account that {sponsor} let in while under alert is doing rare things[ (the latest is by {actor})]
  next-steps:
    - Suspend the new account until you know who asked for it.
    - "See what else was set up: devin-alerts investigate '{sponsor}'"
  tests:
    - name: an identity provider is added, then a member, who reads a key
      match: true
      events:
        - { action: create_session }
        - { action: create_federated_identity_provider, after: 30d }
        - { action: add_enterprise_member, target_user_id: user_9, after: 30d }
        - { action: view_org_api_key, user_id: user_9, after: 32d }
    - name: someone else added the member
      match: false
      events:
        - { action: create_session }
        - { action: create_federated_identity_provider, after: 30d }
        - { action: login, user_email: bob@example.com, after: 10d }
        - { action: add_enterprise_member, user_email: bob@example.com, target_user_id: user_9, after: 30d }
        - { action: view_org_api_key, user_id: user_9, after: 32d }
