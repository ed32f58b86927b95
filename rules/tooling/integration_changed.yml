title: Integration changed
id: 83a87ea6-684f-48d6-937f-fd4486fe3df6
name: integration_changed
description: >-
  A connection to a Git host, a tracker, a chat service or an MCP server was made, edited or taken away.
level: low
tags: [attack.t1671]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - update_gitlab_integration
      - update_bitbucket_integration
      - update_perforce_integration
      - reconnect_gitlab_integration
      - reconnect_azure_devops_integration
      - create_gitlab_app_config
      - delete_gitlab_app_config
      - create_bitbucket_app_config
      - delete_bitbucket_app_config
      - install_gitlab_webhook
      - delete_git_permission
      - transfer_canonical_repo
      - update_provider_sync_policy
      - create_tracker_connection
      - update_tracker_connection
      - rotate_tracker_connection_token
      - delete_tracker_connection
      - link_jira_agent_installation
      - unlink_jira_agent_installation
      - connect_microsoft_teams_team
      - mcp_server_disable
      - mcp_server_delete
      - mcp_server_secret_unlink
      - mcp_server_credential_delete
      - mcp_enterprise_server_credential_delete
      - regenerate_automation_webhook_secret
      - regenerate_gateway_token
      - delete_gateway
  condition: selection
falsepositives:
  - An administrator renewing or tidying a connection
alert:
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Check that it still points at your own host and account.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: a Git integration is edited
      match: true
      event: { action: update_gitlab_integration }
    - name: a ticket is linked
      match: false
      event: { action: link_work_item }
