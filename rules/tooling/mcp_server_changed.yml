title: MCP server changed
id: d8aca4aa-795c-46ca-a9fa-e3054a8278f4
name: mcp_server_changed
description: >-
  An MCP server was installed, enabled, changed or given a credential. A poisoned tool can steer the agent and read
  what it is sent.
level: medium
tags: [attack.t1195, attack.t1671]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - mcp_server_install
      - mcp_server_update
      - mcp_server_enable
      - mcp_server_credential_set
      - mcp_server_secret_link
      - mcp_enterprise_server_credential_set
      - mcp_enterprise_server_targets_update
  condition: selection
falsepositives:
  - A team adopting an approved tool
alert:
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Check the server's address and publisher against the tools that you allow.
    - If you do not trust it, disable it and rotate the secrets linked to it.
  tests:
    - name: a server is installed
      match: true
      event: { action: mcp_server_install }
    - name: a server is given a secret
      match: true
      event: { action: mcp_server_secret_link }
    - name: a server loses a secret
      match: false
      event: { action: mcp_server_secret_unlink }
    - name: a server is enabled
      match: true
      event: { action: mcp_server_enable }
