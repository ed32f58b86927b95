title: Agent's machine changed
id: fbbf6431-e803-473a-8d48-67b525dab14b
name: agent_machine_changed
description: >-
  A blueprint, a build, an environment or a script changed. What they install runs in every later session.
level: low
tags: [attack.t1195]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - create_blueprint
      - create_blueprint_version
      - create_blueprint_pr
      - rollback_blueprint_version
      - reorder_blueprints
      - upload_blueprint_file
      - delete_blueprint_file
      - sync_repo_blueprints
      - detach_blueprint_from_git
      - update_blueprint_settings
      - delete_enterprise_blueprint
      - pin_build
      - unpin_build
      - delete_build
      - create_environment
      - update_environment
      - delete_environment
      - create_snapshot_script
      - schedule_snapshot_script
      - execute_snapshot_script
      - create_maintenance_task
      - update_maintenance_task
      - delete_maintenance_task
      - create_outpost_pool
      - update_outpost_pool
      - delete_outpost_pool
  condition: selection
falsepositives:
  - Everyday upkeep of a repository's set-up
alert:
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Read the change for anything that fetches code or sends data elsewhere.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: a file is added to a blueprint
      match: true
      event: { action: upload_blueprint_file }
    - name: a blueprint is only built
      match: false
      event: { action: trigger_blueprint_build }
