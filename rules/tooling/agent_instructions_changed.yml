title: Agent's instructions changed
id: d4259e46-b43c-412e-acdc-ed37b55398d2
name: agent_instructions_changed
description: >-
  Knowledge, a playbook or an automation was written. An instruction injected there reaches later sessions too.
level: low
tags: [attack.t1080]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - create_knowledge
      - edit_knowledge
      - create_playbook
      - update_playbook
      - create_automation
      - update_automation
  condition: selection
falsepositives:
  - Everyday upkeep of knowledge and playbooks
alert:
  summary: '{actor|Someone} {$did}[ ({knowledge_id})][ ({playbook_id})][ in {org_id}]'
  next-steps:
    - Read the new text for orders to fetch, send or reveal anything.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: knowledge is edited
      match: true
      event: { action: edit_knowledge, knowledge_id: note-1 }
    - name: a folder is renamed
      match: false
      event: { action: update_folder }
