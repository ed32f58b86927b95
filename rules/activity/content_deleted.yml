title: Content deleted
id: a0941bee-4d39-460d-a570-a21018fb73f4
name: content_deleted
description: >-
  Something that people had set up in Devin was deleted: a secret, knowledge, a playbook, a repository or the like.
level: low
tags: [attack.t1485]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - delete_secret
      - delete_knowledge
      - delete_folder
      - delete_playbook
      - delete_repo_setup
      - remove_repo_from_devin
      - delete_automation
      - delete_blueprint
  condition: selection
falsepositives:
  - Tidying up
alert:
  summary: '{actor|Someone} {$did}[ ({knowledge_id})][ ({folder_id})][ ({playbook_id})][ in {org_id}]'
  next-steps:
    - If someone misses it, ask {actor|whoever did it} whether it was meant to go.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: a playbook is deleted
      match: true
      event: { action: delete_playbook, playbook_id: playbook-1 }
    - name: a playbook is edited
      match: false
      event: { action: update_playbook, playbook_id: playbook-1 }
