title: Git integration removed
id: dafee09f-fae5-49c1-ae3a-ff335f8cd85a
name: git_integration_removed
description: Devin was disconnected from a Git host. Work there stops, or someone is tidying up after a theft.
level: medium
tags: [attack.t1070]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - delete_github_integration
      - github_integration_deleted
      - delete_gitlab_integration
      - delete_azure_devops_integration
      - delete_bitbucket_integration
      - delete_gerrit_integration
      - delete_perforce_integration
  condition: selection
falsepositives:
  - A move to another host
  - Reinstalling a broken integration
alert:
  summary: '{actor|Someone} {$did}[ for {$git_host}][ in {org_id}]'
  next-steps:
    - Check with the team that used it that this was planned.
    - "If it was added only lately, see what was done in between: devin-alerts search --user '{actor}' --since 7d"
  tests:
    - name: removed in Devin
      match: true
      event: { action: delete_gitlab_integration }
    - name: removed on GitHub
      match: true
      event: { action: github_integration_deleted, github_org_name: example }
    - name: one repository is removed
      match: false
      event: { action: remove_repo_from_devin }
