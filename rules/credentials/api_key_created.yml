title: API key created
id: 14efdd95-4ad3-48b9-a0ed-2170fe1a0f88
name: api_key_created
description: A shared credential was created. It gives lasting access that does not pass through your single sign-on.
level: medium
tags: [attack.t1098.001]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - create_org_api_key
      - create_service_api_key
      - create_service_user_api_key
      - create_federated_credential
  condition: selection
falsepositives:
  - A new integration
  - A key replaced by hand
alert:
  routine: false
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Ask {actor|whoever did it} what the key is for and where it is kept. Revoke it if they did not make it.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: an organization key
      match: true
      event: { action: create_org_api_key }
    - name: a service user's key
      match: true
      event: { action: create_service_user_api_key }
    - name: a personal key
      match: false
      event: { action: create_user_api_key }
