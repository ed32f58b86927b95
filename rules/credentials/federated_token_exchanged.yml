title: Federated token exchanged
id: c1a8a8e2-252c-4e2e-a16b-6aafbe2a304f
name: federated_token_exchanged
description: >-
  A workload traded its identity provider's token for access to Devin.
level: informational
tags: [attack.t1550.001]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - exchange_federated_token
  condition: selection
falsepositives:
  - Each run of a job that signs in this way
alert:
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  window: 1d
  next-steps:
    - Check that you know the workload and its identity provider.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: a token is exchanged
      match: true
      event: { action: exchange_federated_token }
    - name: a person logs in
      match: false
      event: { action: login }
