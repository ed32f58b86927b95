title: Agent's skills or reviews changed
id: da06da28-970a-49c3-a04a-712c70725e56
name: agent_behaviour_changed
description: >-
  A skill, a plugin, a persona, steering knowledge, or how Devin reviews and scans code changed.
level: low
tags: [attack.t1080]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - accept_skill_pr
      - set_user_managed_plugins
      - delete_managed_plugin_bundle
      - enable_persona
      - disable_persona
      - delete_persona
      - update_repo_setup_steering_knowledge
      - delete_repo_setup_steering_knowledge
      - update_merge_manager_memory
      - delete_merge_manager_memory
      - create_review_profile
      - update_review_profile
      - update_review_settings
      - create_review_trigger
      - update_review_trigger
      - delete_review_trigger
      - create_code_scan_profile
      - update_code_scan_profile
      - update_code_scan_platform
      - update_code_scan_finding_content
      - rehost_code_scan
      - archive_code_scan
      - create_oncall_config
      - update_oncall_config
      - delete_oncall_config
  condition: selection
falsepositives:
  - A team tuning how Devin works for it
alert:
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Read the change for orders to fetch, send or overlook anything.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: a skill is accepted
      match: true
      event: { action: accept_skill_pr }
    - name: a scan is started
      match: false
      event: { action: start_code_scan }
