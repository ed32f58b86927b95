title: Git integration added
id: 391beb3b-b627-4727-a27c-f78feb416896
name: git_integration_added
description: Devin was connected to a Git host. If an outsider controls it, it is a route for your code to leave by.
level: medium
tags: [attack.t1567.001, attack.t1671]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - create_github_integration
      - create_gitlab_integration
      - create_azure_devops_integration
      - create_bitbucket_integration
      - create_gerrit_integration
      - create_perforce_integration
  condition: selection
falsepositives:
  - A team connecting its own repositories
alert:
  summary: '{actor|Someone} {$did}[ for {$git_host}][ in {org_id}]'
  next-steps:
    - Check that the host and the account on it belong to your company.
    - If not, remove the integration and review the sessions run since.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: a GitLab host is connected
      match: true
      event: { action: create_gitlab_integration, gitlab_host: git.example.com }
    - name: no data at all
      match: true
      event: { action: create_github_integration }
    - name: an integration is refreshed
      match: false
      event: { action: refresh_github_integration }
