title: An actor's first key
id: e7d7ded5-283f-480c-a53e-e731d876a79f
name: first_key_for_actor
description: Someone who has never been seen to create a key, shared or personal, created one.
level: low
tags: [attack.t1098.001]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - create_org_api_key
      - create_service_api_key
      - create_service_user_api_key
      - create_federated_credential
      - create_user_api_key
      - create_pat
      - enroll_ssh_key
  condition: selection
falsepositives:
  - A new colleague
  - Someone whose earlier keys are older than this install
alert:
  first-seen:
    fields: [actor]
    learn: 14d
  summary: '{actor|Someone} {$did}, the first key of theirs that has been seen'
  next-steps:
    - Ask {actor|whoever did it}, by a channel other than Devin, whether the key is theirs.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: a first key after the learning period
      match: true
      events:
        - { action: create_pat, user_email: bob@example.com }
        - { action: create_pat, after: 15d }
    - name: a second key, of another kind
      match: false
      events:
        - { action: create_pat }
        - { action: create_service_api_key, after: 15d }
    - name: a first key while still learning
      match: false
      events:
        - { action: login }
        - { action: create_pat, after: 13d }
