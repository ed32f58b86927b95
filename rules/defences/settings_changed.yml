title: Settings changed
id: 3227021b-2955-40ed-94b0-b30dd3f6ffb6
name: settings_changed
description: >-
  An organization's settings, or a control that no graver rule names, changed.
level: low
tags: [attack.t1685]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - update_org
      - update_org_settings
      - set_org_group_limits
      - update_commit_email
      - update_code_snippet_telemetry
      - update_local_org_config
      - update_local_tier_config
      - secure_mode_profile_created
      - customer_network_ca_bundle_delete
  condition: selection
falsepositives:
  - Everyday administration
alert:
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Compare the settings with what was agreed.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: an organization's settings change
      match: true
      event: { action: update_org_settings }
    - name: the enterprise's settings change
      match: false
      event: { action: update_enterprise_settings }
