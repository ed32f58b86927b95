title: Personal key created
id: 9a63c92e-251d-45c0-a4f0-dd8fc2ffd0e1
name: personal_key_created
description: >-
  Someone made a personal API key or token, or enrolled an SSH key. After an account takeover, this is how the intruder
  stays.
level: low
tags: [attack.t1098.001, attack.t1098.004]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - create_user_api_key
      - create_pat
      - enroll_ssh_key
  condition: selection
falsepositives:
  - A developer setting up a script or a new laptop
alert:
  summary: '{actor|Someone} {$did}'
  next-steps:
    - 'If the account is under suspicion, revoke the key: a password reset may leave it working.'
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: a personal access token
      match: true
      event: { action: create_pat }
    - name: a personal API key
      match: true
      event: { action: create_user_api_key }
    - name: a token is only asked for
      match: false
      event: { action: create_pat_request }
