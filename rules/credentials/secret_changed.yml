title: Secret stored or changed
id: 8fb3d46b-15ed-44a5-a89d-df94151b5d2b
name: secret_changed
description: A credential was handed to the agent, or swapped for another.
level: low
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - create_secret
      - update_secret
  condition: selection
falsepositives:
  - Setting up a repository
  - Scheduled rotation
alert:
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Check that the credential allows no more than the agent needs.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: a secret is replaced
      match: true
      event: { action: update_secret, secret_key: NPM_TOKEN }
    - name: a secret is deleted
      match: false
      event: { action: delete_secret, secret_key: NPM_TOKEN }
