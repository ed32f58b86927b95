title: Identity provider changed
id: 3a4bd367-444e-4d2b-affb-304ced813cfa
name: identity_provider_changed
description: >-
  A federated identity provider was added, changed or deleted. One that an intruder controls is a back door that
  survives every key rotation.
level: high
tags: [attack.t1484.002]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - create_federated_identity_provider
      - update_federated_identity_provider
      - delete_federated_identity_provider
  condition: selection
falsepositives:
  - Setting up keyless access for a CI system
alert:
  routine: false
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Check that each provider in Devin's settings is yours, and delete any that is not.
    - 'See who has used one: devin-alerts search --where action=exchange_federated_token --since 24h'
    - Ask {actor|whoever did it}, by a channel other than Devin, whether they made this change and why.
  tests:
    - name: a provider is added
      match: true
      event: { action: create_federated_identity_provider }
    - name: a provider is only used
      match: false
      event: { action: exchange_federated_token }
