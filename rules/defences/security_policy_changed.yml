title: Security policy changed
id: ded202bd-3b8d-4fcb-a274-cc97326cc3d1
name: security_policy_changed
description: >-
  An enterprise setting or security policy changed. A control can be loosened this way without anything being deleted.
level: medium
tags: [attack.t1562, attack.t1685]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - update_enterprise_settings
      - update_pat_policy
      - update_service_user_key_policy
      - update_commit_signing_mode
      - update_local_controls
      - update_local_enterprise_config
      - secure_mode_profile_updated
      - secure_mode_binding_created # An opt-out is a binding too.
      - secure_mode_binding_updated
      - create_audit_log_export
      - purge_provider_sync_human_access
  condition: selection
falsepositives:
  - Planned administration
  - A setting that has nothing to do with security
alert:
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - 'Compare the setting in Devin with what you approved: the event may not hold the old value.'
    - Ask {actor|whoever did it}, by a channel other than Devin, whether they made this change and why.
  tests:
    - name: enterprise settings change
      match: true
      event: { action: update_enterprise_settings }
    - name: the token policy changes
      match: true
      event: { action: update_pat_policy }
    - name: one organization's settings change
      match: false
      event: { action: update_org_settings }
    - name: a secure mode binding is made
      match: true
      event: { action: secure_mode_binding_created }
