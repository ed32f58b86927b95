title: API key revoked
id: ff4d20f5-c3d1-4bca-a50b-b4528e3a8bdf
name: api_key_revoked
description: >-
  A shared credential was revoked, or many personal tokens at once. An integration may now be broken, or someone is
  handling a leak without telling you.
level: medium
tags: [attack.t1531]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - revoke_enterprise_api_key
      - revoke_service_user_api_key
      - revoke_federated_credential
      - bulk_revoke_pats
  condition: selection
falsepositives:
  - An integration retired
  - A key replaced by hand
alert:
  routine: false
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Ask {actor|whoever did it} why. If the key leaked, find out what it was used for while it was exposed. Check that nothing still depends on it.
    - "See what the key's service user did: devin-alerts search --user '{$service_user}' --since 7d"
    - "See what else whoever revoked it did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: an enterprise key
      match: true
      event: { action: revoke_enterprise_api_key }
    - name: a service user's key
      match: true
      event: { action: revoke_service_user_api_key }
    - name: one personal token
      match: false
      event: { action: revoke_pat }
    - name: every key at once
      match: false
      event: { action: revoke_all_enterprise_api_keys }
