title: Network trust changed
id: c8efa8c2-a212-4e5f-a174-7e45a0aadcdb
name: network_trust_changed
description: >-
  The IP access list of webhooks or Git outposts, a gateway or the trusted certificates changed. That can open a path
  into your network, or let traffic be intercepted. The enterprise's own IP access list has no action.
level: medium
tags: [attack.t1562.007, attack.t1553.004, attack.t1686.001]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - update_webhook_ip_access_list
      - update_git_manager_outpost_ip_access_list
      - customer_network_ca_bundle_set
      - create_gateway
      - update_gateway_hostnames
      - update_gateway_dial_address
  condition: selection
falsepositives:
  - Planned network work
  - Renewal of a certificate authority
alert:
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Check that each address, host and certificate now in Devin's settings is yours.
    - Confirm the change with the team that owns the network.
  tests:
    - name: a CA bundle is set
      match: true
      event: { action: customer_network_ca_bundle_set }
    - name: a gateway is created
      match: true
      event: { action: create_gateway }
    - name: a gateway is deleted
      match: false
      event: { action: delete_gateway }
