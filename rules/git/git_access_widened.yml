title: Git access widened
id: d79da1ed-301d-4449-ae61-b81f4bfa8c66
name: git_access_widened
description: >-
  Devin's Git permissions changed, which may put more repositories in its reach, or let strangers' text in public ones
  drive automations.
level: medium
tags: [attack.t1213.003]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - create_git_permission
      - update_git_permission
      - update_github_owned_public_repos_in_automations
  condition: selection
falsepositives:
  - A team bringing in a new repository
  - A permission narrowed
alert:
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Review the Git permissions in Devin's settings for repositories that should stay out of reach.
    - If public repositories now trigger automations, check which secrets those automations hold.
  tests:
    - name: a permission is added
      match: true
      event: { action: create_git_permission }
    - name: a permission is removed
      match: false
      event: { action: delete_git_permission }
