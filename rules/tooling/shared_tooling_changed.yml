title: Shared tooling changed
id: 42d7a870-74f8-4a37-a75b-9d331ee1fe50
name: shared_tooling_changed
description: Managed plugins or the enterprise blueprint changed. Code put there runs on everyone's agent.
level: medium
tags: [attack.t1072]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - set_account_managed_plugins
      - set_org_managed_plugins
      - set_managed_plugin_bundle
      - create_enterprise_blueprint
      - create_enterprise_blueprint_version
      - rollback_enterprise_blueprint_version
  condition: selection
falsepositives:
  - Planned work by the platform team
alert:
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Compare it with the version before, looking for new downloads, scripts and hosts.
    - Ask {actor|whoever did it}, by a channel other than Devin, whether they made this change and why.
  tests:
    - name: an organization's plugins change
      match: true
      event: { action: set_org_managed_plugins }
    - name: one user's plugins change
      match: false
      event: { action: set_user_managed_plugins }
