title: Git action denied
id: 47ec3d77-4d1a-4814-aa77-f3e557406fec
name: git_action_denied
description: >-
  Devin refused a merge or a write for lack of permission. Someone may be trying to use it to get round review.
level: low
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - git_pr_merge_denied
      - git_pr_author_collaborator_denied
      - automation_target_write_approver_denied
  condition: selection
falsepositives:
  - Someone who did not know that they lack the permission
alert:
  summary: '{actor|Someone} {$did}[ for {$repository}][ in {org_id}]'
  next-steps:
    - Look at the pull request, and check that it was not merged some other way without review.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: a merge is denied
      match: true
      event: { action: git_pr_merge_denied }
    - name: a merge goes through
      match: false
      event: { action: git_pr_merge }
